//! The layer around a stand-in for the decoder, which may do anything to the words.

use mori_segment::{Segmenter, Sentence, Word};
use mori_text::Language;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

type Links = Vec<(usize, usize)>;

fn english_german() -> Segmenter {
    Segmenter::learn(&[
        ("Open the “file” today.", "Die »Datei« heute öffnen."),
        ("We print the selected page in a new window.", "Wir drucken die Seite im Fenster."),
        ("We save and close the program at once.", "Wir speichern das Programm sofort."),
        ("It takes approx. two days to open it.", "Es dauert ca. zwei Tage."),
        ("The playback of a snake case is approx. the same.", "Die Wiedergabe ist ca. gleich."),
    ])
}

fn texts(sentence: &Sentence) -> Vec<&str> {
    sentence.words().iter().map(Word::text).collect()
}

/// The words of each sentence, with ` | ` between sentences.
fn read(segmenter: &Segmenter, text: &str) -> String {
    let unit = segmenter.read(text);
    unit.sentences().iter().map(|one| texts(one).join(" ")).collect::<Vec<_>>().join(" | ")
}

fn translate(
    segmenter: &Segmenter,
    text: &str,
    mut decode: impl FnMut(Vec<&str>) -> (String, Links),
) -> String {
    let unit = segmenter.read(text);
    let outputs: Vec<_> = unit.sentences().iter().map(|one| decode(texts(one))).collect();
    let drafts = unit.sentences().iter().zip(&outputs);
    let drafts: Vec<_> =
        drafts.map(|(one, (words, links))| segmenter.draft(one, words, links)).collect();
    segmenter.write(&unit, &Vec::from_iter(&drafts))
}

fn copy(words: Vec<&str>) -> (String, Links) {
    (words.join(" "), (0..words.len()).map(|at| (at, at)).collect())
}

fn reverse(mut words: Vec<&str>) -> (String, Links) {
    words.reverse();
    (words.join(" "), (0..words.len()).rev().zip(0..).collect())
}

#[test]
fn lines_are_split_where_sentences_end() {
    let segmenter = english_german();
    for (text, count) in [
        ("Open it. Close it! Why? We save.", 4),
        ("Dr. Who paid 3.50 e.g. at 5 p.m. today.", 1),
        ("Wir kommen am 3. Mai zurück.", 1),
        ("It is approx. Friday.", 1),
        ("犬が来た。猫も来た。", 2),
        ("वह आया। वह गया।", 2),
        ("We said, “Why?” The file is new.", 2),
        ("“Why?” we said.", 1),
        ("First line\\nSecond line", 2),
        ("<p>Open it</p><p>close it</p>", 2),
        ("Sets the mode (0 = off, 1 = on)", 3),
        ("%s: %d", 0),
    ] {
        assert_eq!(segmenter.read(text).sentences().len(), count, "{text}");
    }
}

#[test]
fn sentences_are_spaced_as_the_target_has_them() {
    let to_english = Segmenter::learn(&[("犬が来た。猫も来た。", "It came. It left.")]);
    let english = |_: Vec<&str>| ("it came .".to_owned(), Links::new());
    assert_eq!(translate(&to_english, "犬が来た。猫も来た。", english), "It came. It came.");
    let to_japanese = Segmenter::learn(&[("It came. It left.", "犬が来た。猫も来た。")]);
    let japanese = |_: Vec<&str>| ("来 た 。".to_owned(), Links::new());
    assert_eq!(translate(&to_japanese, "It came. It left.", japanese), "来た。来た。");
}

#[test]
fn training_pairs_are_split_where_both_sides_agree() {
    let count = |source, target| english_german().split_pair(source, target).len();
    assert_eq!(count("Open the file. Close it.", "Die Datei öffnen. Sie schließen."), 2);
    assert_eq!(count("Open the file. Close it.", "Die Datei öffnen und schließen."), 1);
    assert_eq!(count("%s", "%s"), 0);
}

#[test]
fn running_text_is_read_in_passages() {
    let joining = Segmenter::learn(&[("We came. We saw.", "Safika, sabona.")]);
    assert_eq!(read(&joining, "We saw. We came.\tWe saw."), "we saw . we came . | we saw .");
}

#[test]
fn codes_and_style_do_not_change_the_words() {
    let segmenter = english_german();
    for text in [
        "Print the <b>selected</b> page",
        "<a href=\"open file.html\" title=\"Open\">Print the selected page</a>",
        "Print [the selected](help/open-file.md) **page**",
        "Pri_nt the selected page",
        "P&rint the selected page",
        "Print the selected page(_P)",
        "  Print the se\u{ad}lected&nbsp;page\t",
        "PRINT THE SELECTED PAGE",
        "Print the Selected Page",
    ] {
        assert_eq!(read(&segmenter, text), "print the selected page", "{text}");
    }
    for text in ["Open \"the file\"", "Open 'the file'", "Open «the file»", "Open „the file“"]
    {
        assert_eq!(read(&segmenter, text), "open “ the file ”", "{text}");
    }
}

#[test]
fn codes_are_copied_whole() {
    let segmenter = english_german();
    for code in [
        "%Y-%m-%d",
        "%jd",
        "%@",
        "{{ count }}",
        "--force",
        "/usr/share/new-folder/a.png",
        "C:\\New\\Open",
        "snake_case",
        "Q&A",
        "MP&4",
        "sap://",
        "localhost:4212",
        "&&",
        "−5",
        "🇩🇪",
        "1️⃣",
        "`open the file`",
    ] {
        let found = translate(&segmenter, &format!("open {code} today"), reverse);
        assert_eq!(found, format!("today {code} open"));
    }
}

#[test]
fn tags_around_a_word_with_no_link_find_its_likeliest_translation() {
    let written = |source, words: &str, links: &[_]| {
        translate(&english_german(), source, |_| (words.to_owned(), links.to_vec()))
    };
    assert_eq!(
        written("<b>save</b> page", "die Seite speichern", &[(1, 1)]),
        "die Seite <b>speichern</b>"
    );
    assert_eq!(written("open <img/> it.", "öffnen .", &[(0, 0), (2, 1)]), "öffnen <img/>.");
    assert_eq!(written("<b>file</b> name", "der Dateiname", &[(1, 1)]), "der <b>Dateiname</b>");
}

#[test]
fn placeholders_that_change_places_are_numbered() {
    let reversed = |text| translate(&english_german(), text, reverse);
    assert_eq!(reversed("page %s of %d"), "%2$d of %1$s page");
    assert_eq!(reversed("page {} of {}"), "{1} of {0} page");
    assert_eq!(reversed("page %1$s of %2$d"), "%2$d of %1$s page");
}

#[test]
fn accelerators_follow_the_habit_of_the_target() {
    assert_eq!(translate(&english_german(), "&open page", reverse), "page &open");
    let japanese = Segmenter::learn(&[("_Open", "開く(_O)"), ("_Save", "保存(_S)")]);
    assert_eq!(japanese.split_pair("_Open", "開く(_O)")[0].target.concat(), "開く");
    let open = |_: Vec<&str>| ("開 く".to_owned(), vec![(0, 0), (0, 1)]);
    assert_eq!(translate(&japanese, "O_pen", open), "開く(_P)");
    assert_eq!(translate(&japanese, "Open", open), "開く");
}

#[test]
fn quotes_capitals_and_edges_come_out_as_the_target_has_them() {
    let mut pairs = vec![("We said, “Come.”", "Sathi: “Woza.”"); 20];
    pairs.push(("We said, “Come.”", "Sathi: “Woza. ”"));
    let zulu = Segmenter::learn(&pairs);
    let words = |_: Vec<&str>| ("sathi : “ woza . ”".to_owned(), (0..7).zip(0..7).collect());
    assert_eq!(translate(&zulu, "We said \"Come.\"", words), "Sathi: “Woza.”");

    let stray = |_: Vec<&str>| (", woza , , sathi , .".to_owned(), Links::new());
    assert_eq!(translate(&zulu, "Come, we said.", stray), "Woza, sathi.");

    let copied = |text| translate(&english_german(), text, copy);
    assert_eq!(copied(" \tOpen \"the file\"  "), " \tOpen »the file«  ");
    assert_eq!(translate(&english_german(), "open \"..\" today", reverse), "today »..« open");
    assert_eq!(copied("OPEN THE SELECTED FILE"), "OPEN THE SELECTED FILE");
}

#[test]
fn nouns_get_capitals_and_are_joined_where_the_target_has_them_so() {
    let german = Segmenter::learn(&[
        ("Open the audio track", "Die Audio-Spur in der Ausgabe öffnen"),
        ("Use a video filter", "Den Videofilter für Video als Filter nehmen"),
    ]);
    let written = |source, words: &'static str| {
        translate(&german, source, |own| (words.to_owned(), copy(own).1))
    };
    assert_eq!(written("the stream output", "die stream Ausgabe"), "die Stream-Ausgabe");
    assert_eq!(written("in the stream", "in der stream"), "in der Stream");
    assert_eq!(written("he paid today", "he paid today"), "he paid today");
    assert_eq!(written("a video filter", "den Video Filter"), "den Videofilter");
    assert_eq!(written("the Black Forest", "der Black Forest"), "der Black Forest");
    assert_eq!(written("--all tracks", "%s \u{2010} Spur"), "--all Spur");
}

const PAIRS: [(&str, &str); 7] = [
    ("<b>", "</b>"),
    ("<i class=\"a b\">", "</i>"),
    ("<g7>", "</g7>"),
    ("[", "](a/b.md)"),
    ("**", "**"),
    ("(", ")"),
    ("»", "«"),
];
const CODES: [&str; 9] =
    ["%1$s", "%2$d", "{name}", "<img/>", "--all", "/tmp/a.txt", "&amp;", "a_b_c", "4711"];
const WORDS: [&str; 8] = ["open", "the", "file", "page", "new", "today", "zork", "print"];

/// Random words and codes, with each code and pair used at most once.
fn random_text(
    random: &mut impl Rng,
    codes: &mut Vec<&str>,
    pairs: &mut Vec<(&str, &str)>,
) -> String {
    let word = |random: &mut _| WORDS.choose(random).unwrap().to_string();
    let mut parts = vec![word(random)];
    for _ in 0..random.random_range(0..5) {
        match random.random_range(0..4) {
            0 => parts.extend(codes.pop().map(String::from)),
            1 if let Some((open, close)) = pairs.pop() => {
                parts.push(format!("{open}{}{close}", random_text(random, codes, pairs)))
            }
            _ => {}
        }
        parts.push(word(random));
    }
    parts.join(" ")
}

/// Reorders, drops and repeats words, invents codes, and gives some wrong links.
fn garble(random: &mut impl Rng, words: Vec<&str>) -> (String, Links) {
    let mut picks: Vec<usize> = (0..words.len()).filter(|_| random.random_bool(0.85)).collect();
    picks.extend((0..random.random_range(0..3)).map(|_| random.random_range(0..words.len())));
    let end = random.random_range(0..=picks.len());
    picks[..end].shuffle(random);
    let mut target: Vec<&str> = picks.iter().map(|&at| words[at]).collect();
    target.extend(["%s", "(", "”", "%d"].choose(random));
    let mut links: Links = picks.into_iter().zip(0..).collect();
    links.retain(|_| random.random_bool(0.9));
    links.push((random.random_range(0..words.len()), random.random_range(0..target.len())));
    (target.join(" "), links)
}

#[test]
fn each_code_comes_out_once_and_pairs_are_well_nested() {
    let (segmenter, mut random) = (english_german(), Xoshiro256PlusPlus::seed_from_u64(1));
    for _ in 0..5000 {
        let (mut codes, mut pairs) = (CODES.to_vec(), PAIRS.to_vec());
        codes.shuffle(&mut random);
        pairs.shuffle(&mut random);
        let source = random_text(&mut random, &mut codes, &mut pairs);
        let target = translate(&segmenter, &source, |words| garble(&mut random, words));
        for code in CODES.into_iter().chain(PAIRS.into_iter().flat_map(|(a, b)| [a, b])) {
            let count = |text: &str| text.matches(code).count();
            assert_eq!(count(&target), count(&source), "{code} in\n{source}\n{target}");
        }
        // A link's end has round brackets of its own.
        let plain = target.replace("](a/b.md)", "]");
        let spans: Vec<_> = PAIRS
            .iter()
            .filter_map(|(open, close)| {
                plain.find(open).zip(plain.rfind(close.split("(a").next()?))
            })
            .collect();
        for (one, other) in spans.iter().flat_map(|one| spans.iter().map(move |other| (one, other)))
        {
            let crosses = one.0 < other.0 && other.0 < one.1 && one.1 < other.1;
            assert!(one.0 < one.1 && !crosses, "\n{source}\n{target}");
        }
    }
}

#[test]
fn any_text_is_read_and_written() {
    let (segmenter, mut random) = (english_german(), Xoshiro256PlusPlus::seed_from_u64(2));
    let parts: Vec<&str> = "<b>|</b>|<|>|&|_|*|`|[|]|(|)|\"|'|“|%|s|d|{|}|\\|n|.|. |?| | |\t|\n|\u{ad}|\u{301}|犬|。|é|Open|file|3|-|/|;|#|&lt;|(_O)"
        .split('|')
        .collect();
    for _ in 0..30_000 {
        let length = random.random_range(0..14);
        let text: String = (0..length).map(|_| *parts.choose(&mut random).unwrap()).collect();
        let words = segmenter.words(Language::Source, &text);
        assert!(words.iter().all(|word| !word.literal().contains([' ', '\t', '\n'])), "{text:?}");
        let target = translate(&segmenter, &text, |words| garble(&mut random, words));
        let tags = text.matches("<b>").count() - text.matches("\\<b>").count();
        assert!(target.matches("<b>").count() >= tags, "{text:?}");
    }
}

#[test]
fn a_line_of_a_hundred_thousand_brackets_or_tags_comes_back() {
    let segmenter = english_german();
    for (open, close) in [("(", ")"), ("<b>", "</b>"), ("<b>", ""), ("", "]"), ("<a ", "")] {
        let text = format!("{}open{}", open.repeat(50_000), close.repeat(50_000));
        let signs = |text: &str| text.matches(['(', ')', '<', '>', ']']).count();
        assert_eq!(signs(&translate(&segmenter, &text, copy)), signs(&text));
    }
}
