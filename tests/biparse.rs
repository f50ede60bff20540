//! `mori biparse`, as a user runs it.

mod common;

use common::{CORPORA, Folder, head, number, numbers, rows, shared};

const CORPUS: &str = "--source f --target e";

/// Every noun with every adjective, which the target puts first, and then the given pairs.
fn folder_with(pairs: &[(&str, &str)]) -> Folder {
    let (mut source, mut target) = (String::new(), String::new());
    for (nom, noun) in [("chat", "cat"), ("chien", "dog"), ("vin", "wine"), ("lit", "bed")] {
        for (adjectif, adjective) in [("noir", "black"), ("blanc", "white"), ("rouge", "red")] {
            source += &format!("le {nom} {adjectif}\n{nom}\n{adjectif}\n");
            target += &format!("the {adjective} {noun}\n{noun}\n{adjective}\n");
        }
    }
    for pair in pairs {
        source += &format!("{}\n", pair.0);
        target += &format!("{}\n", pair.1);
    }
    let folder = Folder::new();
    folder.write("f", source);
    folder.write("e", target);
    folder
}

#[test]
fn every_search_prints_the_derivation_and_its_links() {
    let folder = folder_with(&[]);
    for flags in ["", "--search spans", "--search exact", "--decode viterbi", "--iterations 0"] {
        let out = folder.ok(&format!("biparse {CORPUS} --format derivation {flags}"), "");
        let rows = rows(&out);
        assert_eq!(rows.len(), 36);
        assert_eq!(rows[0][..2], ["[ le/the < chat/cat noir/black > ]", "0-0 1-2 2-1"], "{flags}");
        assert_eq!(rows[1][..2], ["chat/cat", "0-0"]);
        assert!(number(rows[0][2]) < number(rows[1][2]) && number(rows[1][2]) < 0.0);
    }
}

#[test]
fn the_links_are_scored_and_extracted_from() {
    let folder = folder_with(&[("", "cat")]);
    folder.write("gold", "0-0 1-2 2-1\n0?0\n");
    let report =
        folder.run(&format!("biparse {CORPUS} --gold gold --output links --quiet"), "").err;
    assert_eq!(report, "AER = 0.00 (precision 100.00, recall 100.00, 2 pairs)\n");
    assert_eq!(folder.run(&format!("align {CORPUS} --links links --gold gold"), "").err, report);
    let rules = folder.ok(&format!("extract {CORPUS} --alignment links"), "");
    assert!(rules.contains("chat noir ||| black cat"), "{rules}");
}

#[test]
fn em_raises_the_probability_whatever_the_threads() {
    let folder = folder_with(&[("le chat noir dort", "the cat"), ("vin", "some red wine")]);
    let command = format!("biparse {CORPUS} --search exact --iterations 3 --format derivation");
    let [one, three] = [1, 3].map(|count| folder.run(&format!("{command} --threads {count}"), ""));
    assert_eq!((&one.out, &one.err), (&three.out, &three.err));
    let passes = numbers(&one.err);
    assert!(passes.len() == 3 && passes.is_sorted() && passes[0] < passes[2], "{}", one.err);
    assert_ne!(folder.run(&format!("{command} --sample 5"), "").err, one.err);
}

#[test]
fn empty_and_long_pairs_keep_their_lines() {
    let (long, longest, too_long) = ("chat ".repeat(21), "x ".repeat(250), "x ".repeat(251));
    let pairs = [("", ""), ("chat", ""), (&too_long, "cat"), (&long, &long), ("chat", &longest)];
    let folder = folder_with(&[&pairs[..], &[("lit", "bed")]].concat());
    let finished = folder
        .run(&format!("biparse {CORPUS} --search exact --iterations 0 --format derivation"), "");
    let rows = &rows(&finished.out)[36..];
    assert_eq!(rows.iter().map(Vec::len).collect::<Vec<_>>(), [1, 1, 1, 3, 3, 3]);
    assert_eq!(rows[..3], [[""]; 3]);
    assert_eq!(rows[4][0].matches("/x").count(), 250);
    assert_eq!(rows[5][0], "lit/bed");
    for warning in ["f: pair 39 has over 250 words", "in 1 of 42 pairs, first in pair 40"] {
        assert!(finished.err.contains(warning), "{}", finished.err);
    }
}

#[test]
fn new_words_go_unlinked_and_stay_words() {
    let folder = folder_with(&[]);
    folder.ok(&format!("align {CORPUS} --save aligner"), "");
    folder.write("new.f", "chat ||| ] a/b\\ ε\n");
    folder.write("new.e", "cat\n");
    let out = folder.ok(
        "biparse --source new.f --target new.e --model aligner --format derivation --iterations 0",
        "",
    );
    assert_eq!(rows(&out)[0][..2], [r"[ [ [ [ chat/cat |||/ε ] ]/ε ] a\/b\\/ε ] \ε/ε ]", "0-0"]);
}

#[test]
fn bad_input_and_wrong_usage_are_refused() {
    let folder = folder_with(&[]);
    folder.write("blank", "\n");
    folder.write("gold", "0-0\n0-7\n");
    folder.fails("biparse --source blank --target blank -o out", "no sentence pairs");
    folder.fails("biparse --source f --target gold -o out", "gold");
    folder.fails(&format!("biparse {CORPUS} --gold gold -o out"), "gold:2: link 0-7");
    folder.fails(&format!("biparse {CORPUS} --model gold -o out"), "aligner");
    for flags in ["--beam-width 0", "--search best", "--span-margin nan"] {
        assert_eq!(folder.run(&format!("biparse {CORPUS} {flags}"), "").status, Some(2));
    }
}

#[test]
#[ignore = "reads ../shared"]
fn hansards_is_biparsed_with_few_errors() {
    let (folder, files) = (Folder::new(), format!("{CORPORA}/hansards"));
    let corpus = format!("--source {files}/corpus.fr.gz --target {files}/corpus.en.gz");
    folder.ok(&format!("align {corpus} --save aligner"), "");
    folder.write("f", head(&shared("corpora/hansards/corpus.fr.gz"), 447));
    folder.write("e", head(&shared("corpora/hansards/corpus.en.gz"), 447));
    for search in ["beam", "spans"] {
        let flags = format!("--model aligner --gold {files}/gold.align --search {search} --quiet");
        let report = folder.run(&format!("biparse {CORPUS} {flags} --iterations 1"), "").err;
        println!("{search}: {report}");
        assert!(numbers(report.lines().last().unwrap())[0] <= 8.6);
    }
}

#[test]
fn a_grammar_of_ones_own_parses_the_pairs_that_it_derives() {
    let (folder, command) =
        (Folder::new(), "biparse --corpus pairs --grammar @testdata/paper/grammar");
    folder.write(
        "pairs",
        "犬 が 本 の 上に 座った ||| the dog sat on the book\n犬 が 座った ||| a cat\n",
    );
    let finished = folder.run(command, "");
    assert_eq!((finished.status, &*finished.out), (Some(0), "0-1 2-5 4-3 5-2\n\n"));
    assert!(
        finished.err.contains("pairs: pair 2: ") && finished.err.contains("no derivation"),
        "{}",
        finished.err
    );
    folder.fails(&format!("{command} --goal Q"), "no rule has the label `Q`");
    assert_eq!(folder.run(&format!("{command} --search exact"), "").status, Some(2));
}
