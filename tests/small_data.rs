//! Spellings, names in other scripts, pieces of words and the second pass, on invented languages.

mod common;

use common::{Folder, number, rows};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

/// An invented word of two to four syllables.
fn word(random: &mut Random) -> String {
    let length = random.random_range(2..5);
    let mut pick = |letters: &[&'static str]| *letters.choose(random).unwrap();
    let syllable =
        |_| [pick(&["c", "ph", "x", "t", "m", "l"]), pick(&["a", "e", "i", "o"])].concat();
    (0..length).map(syllable).collect()
}

/// `c` depends on the next letter, `ph` is one sound, `x` is two, and a last `e` is silent.
fn sounds(word: &str) -> String {
    let said = word.strip_suffix('e').unwrap_or(word).replace("ce", "se").replace("ci", "si");
    let said = said.replace('c', "k").replace("ph", "f").replace('x', "ks").to_uppercase();
    Vec::from_iter(said.chars().map(|sound| format!("{sound}H"))).join(" ")
}

fn lines(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().map(|line| line + "\n").collect()
}

#[test]
fn a_pronouncing_dictionary_trains_as_it_is() {
    let (folder, random) = (Folder::new(), &mut Random::seed_from_u64(1));
    let words: Vec<String> = (0..700).map(|_| word(random)).collect();
    let (known, new) = words.split_at(600);
    folder.write(
        "words.tsv",
        lines(known.iter().map(|own| format!("{}\t{}", own.to_uppercase(), sounds(own)))),
    );
    folder.ok("train --corpus words.tsv --output model", "");
    folder.write("reference", lines(new.iter().map(|own| sounds(own))));
    let output = folder.ok("translate --model model --no-memory", &lines(new.to_vec()));
    assert!(
        number(&folder.ok("score --reference reference --metric accuracy --score-only", &output))
            >= 95.0
    );

    // The search's value for the joint model is that of the whole word, however the rules cut it.
    let list = folder.ok("translate --model model --no-memory --k-best 4", "tama");
    let joint = |row: &Vec<&str>| {
        row[2].split(' ').find_map(|own| own.strip_prefix("joint_lm=")).map(number)
    };
    let whole = number(&folder.ok("lm score --model model/joint-lm.bin", "TH│t AH│a MH│m AH│a"));
    for row in rows(&list) {
        assert!((joint(&row).unwrap() - whole * 10f64.ln()).abs() < 1e-2, "{row:?}");
    }
    folder.ok("pack --model model --output copy", "");
    assert_eq!(folder.ok("translate --model copy", "Phoxice"), sounds("phoxice") + "\n");
    folder.fails(
        "train --corpus words.tsv --output other --tokenize words --tokenize-target none",
        "for both languages",
    );
}

#[test]
fn unknown_names_are_written_in_the_script_of_the_target() {
    let (folder, random) = (Folder::new(), &mut Random::seed_from_u64(2));
    let greek = |name: &str| {
        let letter = |own| "κπηξτμλαειο".chars().nth("cphxtmlaeio".find(own).unwrap()).unwrap();
        String::from_iter(name.chars().map(letter))
    };
    let pair = |at: usize| {
        let (name, verb) = (word(random), [["τρέχει", "runs"], ["γράφει", "writes"]][at % 2]);
        format!("{} {} ||| {name} {}", greek(&name), verb[0], verb[1])
    };
    folder.write("pairs", lines((0..400).map(pair)));
    folder.ok("train --corpus pairs --tokenize none --no-guess --output model", "");
    let input = format!("{} τρέχει\nψψψ τρέχει\n", greek("xolamitela"));
    assert_eq!(folder.ok("translate --model model", &input), "xolamitela runs\nψψψ runs\n");
}

#[test]
fn pieces_make_a_form_that_the_corpus_lacks() {
    let (folder, random) = (Folder::new(), &mut Random::seed_from_u64(3));
    let stems: Vec<String> = (0..30).map(|_| word(random)).collect();
    let endings = [("in", "ssu"), ("from", "stu"), ("with", "nyu")];
    let forms = stems.iter().enumerate().flat_map(|stem| endings.map(|ending| (stem, ending)));
    let seen = forms.filter(|&((at, _), (before, _))| (at, before) != (0, "with"));
    let pairs =
        seen.map(|((at, stem), (before, ending))| format!("{before} thing{at} ||| {stem}{ending}"));
    let bare = stems.iter().enumerate().map(|(at, stem)| format!("thing{at} ||| {stem}"));
    folder.write("pairs", lines(pairs.chain(bare)));
    folder.ok("train --corpus pairs --tokenize none --subwords 30 --output model", "");
    let wanted = format!("{}nyu", stems[0]);
    let list =
        folder.ok("translate --model model --k-best 20 --distinct --show links", "with thing0");
    assert!(!list.contains('￭'));
    assert!(
        rows(&list)
            .iter()
            .any(|row| row[1] == wanted && row[4].split(' ').all(|link| link.ends_with("-0"))),
        "{list}"
    );
    let forced =
        folder.ok("translate --model model --forced", &format!("with thing0 ||| {wanted}"));
    assert_eq!(forced.trim(), wanted);
}

#[test]
fn a_content_word_with_no_link_is_reported() {
    let folder = Folder::new();
    let pairs = (0..40)
        .map(|at| format!("ga noun{at} ||| word{at}"))
        .chain(["rare noun0 x ||| word0 y".into()]);
    folder.write("pairs", lines(pairs));
    folder.write("links", "1-0\n".repeat(40) + "1-0 2-1\n");
    folder.ok(
        "train --corpus pairs --alignment links --tokenize none --no-memory --output model",
        "",
    );
    let dropped = |line| {
        let json = folder.ok("translate --model model --format json", line);
        serde_json::from_str::<serde_json::Value>(&json).unwrap()["translations"][0]["dropped_words"].to_string()
    };
    assert_eq!(dropped("ga noun3"), "[]");
    folder.write("weights", "deleted 0\nunknown -100\n");
    let json = folder.ok("translate --model model --format json --weights weights", "rare noun0");
    assert!(json.contains(r#""dropped_words":[0]"#), "{json}");
}

#[test]
fn a_network_can_be_added_and_skipped_and_corrections_still_win() {
    let folder = Folder::new();
    let corpus = "--source @testdata/corpus/train.ja --target @testdata/corpus/train.en";
    assert!(folder.run(&format!("train {corpus} --output model"), "").err.contains("--neural"));
    let (line, list) = ("猫が手紙を読んだ。", "translate --model model --k-best 1");
    let before = folder.ok(list, line);
    folder.ok("learn --model model --corpus -", "鳥が走った。 ||| The bird ran.");
    assert_eq!(folder.run("train --neural 2 --lm-order 3 --output model", "").status, Some(2));
    folder.ok("train --neural 2 --output model", "");
    folder.fails("train --neural 2 --output model", "--force");

    assert!(folder.ok(list, line).contains("neural_left_to_right=-"));
    assert_eq!(
        folder.ok(&format!("{list} --fast --no-memory"), line).split(" ||| ").nth(1),
        before.split(" ||| ").nth(1)
    );
    assert!(!folder.ok(&format!("{list} --fast"), line).contains("neural_left_to_right=-"));
    assert!(folder.ok("translate --model model", "鳥が手紙を読んだ。").contains("bird"));
    assert_eq!(folder.ok("translate --model model", "犬が走った。"), "The dog ran.\n");
    folder.write("terms.tsv", "猫\tRex\n");
    assert!(folder.ok("translate --model model --glossary terms.tsv", line).contains("Rex"));

    folder.ok(&format!("train {corpus} --neural 2 --output whole"), "");
    folder.ok("pack --model whole --output copy", "");
    let [whole, copy] = ["whole", "copy"]
        .map(|name| folder.ok(&format!("translate --model {name} --k-best 3"), line));
    assert!(whole == copy && whole.contains("neural_right_to_left=-"));
}

#[test]
fn tuning_turns_on_a_model_that_knows_what_the_search_does_not() {
    // With single words for rules and a unigram model, only the second pass sees any context.
    let (folder, random) = (Folder::new(), &mut Random::seed_from_u64(4));
    let mut pair = |_| {
        let side =
            |at: &usize| (format!("noun{at} is"), format!("word{at} {}", ["el", "la"][at % 2]));
        let nouns: Vec<usize> = (0..3).map(|_| random.random_range(0..10)).collect();
        let (source, target): (Vec<_>, Vec<_>) = nouns.iter().map(side).unzip();
        format!("{} ||| {}", source.join(" "), target.join(" "))
    };
    folder.write("pairs", lines((0..200).map(&mut pair)));
    folder.write("dev", lines((0..200).map(&mut pair)));
    folder.write("links", "0-0 1-1 2-2 3-3 4-4 5-5\n".repeat(200));
    let flags =
        "--alignment links --tokenize none --no-memory --lm-order 1 --max-span 1 --rounds 1";
    let log = folder
        .run(&format!("train --corpus pairs --dev-corpus dev {flags} --output model"), "")
        .err;
    assert!(log.contains("rescoring  joint n-gram model"), "{log}");
    let (line, right) = ("noun1 is noun2 is noun3 is", "word1 la word2 el word3 la\n");
    assert_eq!(folder.ok("translate --model model", line), right);
    assert_ne!(folder.ok("translate --model model --fast", line), right);
    folder.ok(&format!("train --corpus pairs --dev-corpus dev {flags} --fast --output fast"), "");
    assert!(!folder.read("fast/mori.toml").contains("rescor"));
}
