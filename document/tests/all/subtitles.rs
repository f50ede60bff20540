use mori_document::Format::{Srt, Vtt};

use crate::{error, parse, rewrite};

fn srt(cues: &[&str]) -> String {
    let cue = |(n, text)| format!("{n}\n00:00:0{n},000 --> 00:00:0{n},900\n{text}\n\n");
    (1..).zip(cues).map(cue).collect()
}

#[test]
fn a_sentence_over_cues_is_translated_whole_and_shared_out() {
    let file = srt(&[
        "<i>When we came home</i>",
        "the <b>red door</b>\nwas wide open.",
        "{\\an8}- Why?\n- No idea",
    ]);
    let pairs = [
        (
            "When we came home the <g1>red door</g1> was wide open.",
            "Als wir heimkamen, stand die <g1>rote Tür</g1> weit offen.",
        ),
        ("Why?", "Warum?"),
        ("No idea", "Keine Ahnung"),
    ];
    let expected = srt(&[
        "<i>Als wir heimkamen,</i>",
        "stand die <b>rote</b>\n<b>Tür</b> weit offen.",
        "{\\an8}- Warum?\n- Keine Ahnung",
    ]);
    assert_eq!(rewrite(&parse(Srt, file), &pairs), expected.replace("</b>\n<b>", "\n"));
}

#[test]
fn every_cue_keeps_some_text_and_its_tags_stay_paired() {
    let document = parse(Srt, srt(&["one <i>two</i>", "three four."]));
    for (target, expected) in [
        ("<g1>eins zwei drei vier</g1>", ["<i>eins zwei</i>", "<i>drei vier</i>"]),
        ("<g1>Ja</g1>", ["<i>Ja</i>", "<i>Ja</i>"]),
        ("<g1>一つ</g1>、二つと三つ。", ["<i>一つ</i>、", "二つと三つ。"]),
    ] {
        assert_eq!(rewrite(&document, &[("one <g1>two</g1> three four.", target)]), srt(&expected));
    }
}

#[test]
fn webvtt_keeps_its_header_notes_voices_and_settings() {
    let file = |[one, other, last]: [&str; 3]| {
        format!(
            "WEBVTT - a talk\nKind: captions\n\nNOTE not this\nnor this\n\nSTYLE\n::cue {{ color: red }}\n\n\
             intro\n00:01.000 --> 00:02.000 line:0\n<v Ann>{one}\n\n00:02.000 --> 00:03.000\n<v Bo>{other}</v>\n\n\
             00:09.000 --> 00:10.000\n{last}\n"
        )
    };
    let pairs =
        [("Tom &amp; Jerry", "a --> b"), ("and me", "und ich"), ("after a pause", "danach")];
    let written =
        rewrite(&parse(Vtt, file(["Tom &amp; Jerry", "and me", "after a pause"])), &pairs);
    assert_eq!(written, file(["a --&gt; b", "und ich", "danach"]));
}

#[test]
fn broken_times_are_refused_with_their_line() {
    assert!(
        error(Srt, srt(&["a", "b"]).replace("02,000 -->", "02,000 ->"))
            .starts_with("f:6: expected the times")
    );
    assert!(error(Vtt, srt(&["a"])).starts_with("f:1: expected WEBVTT"));
}
