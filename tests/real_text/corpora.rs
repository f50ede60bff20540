//! Models of raw corpora, which are in `../shared`.

use crate::common::{CORPORA, Folder, number, repository, shared};

/// Translates `source` with these flags, and gives the output.
fn translate(folder: &Folder, flags: &str, source: &str, reference: &str) -> String {
    folder.write("reference", reference);
    folder.ok(&format!("translate --model model {flags}"), source)
}

fn score(folder: &Folder, metric: &str, output: &str, reference: &str) -> f64 {
    folder.write("scored", reference);
    let score = number(
        &folder.ok(&format!("score --reference scored --metric {metric} --score-only"), output),
    );
    println!("{metric} {score}");
    score
}

#[test]
#[ignore = "reads ../shared"]
fn the_bible_needs_no_curly_quotes_and_gains_by_learning() {
    let (folder, bible) = (Folder::new(), format!("{CORPORA}/bible"));
    let train = format!("--source {bible}/train.en --target {bible}/train.zu");
    let dev = format!("--dev-source {bible}/dev.en --dev-target {bible}/dev.zu");
    folder.ok(&format!("train {train} {dev} --output model"), "");
    let [source, reference] =
        ["en", "zu"].map(|code| shared(&format!("corpora/bible/test.{code}")));
    let bleu = |flags, source: &str| {
        let output = translate(&folder, flags, source, &reference);
        assert!(!output.contains(". ”") && !output.contains('"'));
        score(&folder, "bleu", &output, &reference)
    };
    let clean = bleu("", &source);
    let straight = bleu("", &source.replace(['“', '”'], "\"").replace(['‘', '’'], "'"));
    assert!(clean >= 30.5 && clean - straight <= 0.3);
    assert!(bleu("--learn-from reference", &source) > clean);
}

#[test]
#[ignore = "reads ../shared"]
fn five_captions_to_a_line_are_as_good_as_one() {
    let (folder, raw) = (Folder::new(), format!("{CORPORA}/multi30k/raw"));
    folder.ok(
        &format!(
            "train --source {raw}/train.de.gz --target {raw}/train.en.gz --no-tune --output model"
        ),
        "",
    );
    let by_five = |text: &str| {
        String::from_iter(Vec::from_iter(text.lines()).chunks(5).map(|five| five.join(" ") + "\n"))
    };
    let [source, reference] =
        ["de", "en"].map(|code| shared(&format!("corpora/multi30k/raw/test.{code}")));
    let outputs = [
        by_five(&translate(&folder, "", &source, "")),
        translate(&folder, "", &by_five(&source), ""),
    ];
    let [single, joined] =
        outputs.map(|output| score(&folder, "bleu", &output, &by_five(&reference)));
    assert!(single >= 43.5 && single - joined <= 0.3);
    assert!(
        translate(&folder, "", "Herr Steinberg sitzt auf einer Bank.", "").contains("Steinberg")
    );
}

#[test]
#[ignore = "reads ../shared"]
fn software_strings_keep_their_codes_and_gain_by_learning() {
    let names = ["gedit", "gimp20", "gimp20-std-plug-ins", "gtk30", "gtk30-properties", "nautilus"];
    let (folder, corpus) =
        (Folder::new(), names.map(|name| format!("{CORPORA}/software/{name}.de.po")));
    folder.ok(&format!("train --corpus {} --output model", corpus.join(" ")), "");
    let vlc = [repository("../shared/corpora/software/vlc.de.po")];
    let mut pairs = mori::read_corpus(&vlc, Default::default(), &Default::default()).unwrap();
    pairs.retain(|(source, target)| !source.is_empty() && !target.is_empty());
    let (source, reference): (String, String) =
        pairs.into_iter().map(|(a, b)| (a + "\n", b + "\n")).unzip();

    let output = translate(&folder, "", &source, &reference);
    assert!(score(&folder, "bleu", &output, &reference) >= 20.0);
    let signs = |line: &str| {
        ['%', '&', '<', '>', '(', ')', '[', ']', '{', '}'].map(|sign| line.matches(sign).count())
    };
    let changed =
        Vec::from_iter(source.lines().zip(output.lines()).filter(|(a, b)| signs(a) != signs(b)));
    assert!(changed.len() <= 5, "{changed:?}");

    let learned = translate(&folder, "--learn-from reference", &source, &reference).to_lowercase();
    assert!(score(&folder, "bleu", &learned, &reference.to_lowercase()) >= 33.0);
    assert!(score(&folder, "chrf", &learned, &reference.to_lowercase()) >= 56.5);
}
