//! `mori tree`: the worked examples, the tutorial, and agreement with Tiburon.

mod common;

use std::collections::BTreeMap;

use common::{Folder, assert_near, number, repository};

/// Runs `mori tree` commands joined by ` | `. In an argument, `^` starts a path in `folder`.
fn pipe(folder: &str, commands: &str, input: &str) -> String {
    let run = |input: String, command: &str| {
        Folder::new().ok(&format!("tree {}", command.replace('^', &format!("@{folder}/"))), &input)
    };
    commands.split(" | ").fold(input.to_owned(), run)
}

fn example(commands: &str, input: &str) -> String {
    pipe("testdata/trees", commands, input)
}

/// The lines that have a weight. A tie is kept with the rule.
fn weighted(text: &str) -> Vec<(String, f64)> {
    let entry = |line: &str| {
        let (item, rest) = line.rsplit_once(" # ")?;
        let (weight, tie) = rest.split_once(' ').unwrap_or((rest, ""));
        Some((format!("{item} {tie}").trim().to_owned(), number(weight)))
    };
    text.lines().filter_map(entry).collect()
}

#[test]
fn the_three_best_of_the_lecture() {
    assert_eq!(
        example("best -k 3 ^paper/three-best.rtg", ""),
        "X(a1 b1) # 0.27\nY(c1 d1) # 0.192\nX(a1 b2) # 0.18\n"
    );
}

#[test]
fn the_composition_of_the_lecture() {
    let expected = "q0
q0.σ(x1: x2:) -> γ(q1.x1 λ q2.x2) # 1
q1.σ(x1: x2:) -> ξ(q2.x1 q2.x2) # 1
q2.α -> λ # 1
q2.β -> δ(λ) # 1
";
    assert_eq!(example("compose ^paper/first.xr ^paper/second.xr", ""), expected);
    let through_both = example("apply -k 5 - ^paper/first.xr ^paper/second.xr", "σ(σ(α β) α)");
    assert_eq!(through_both, "γ(ξ(λ δ(λ)) λ λ) # 1\n");
}

#[test]
fn copying_makes_perfect_trees_and_has_no_regular_range() {
    let outputs =
        example("best -k 6 ^paper/chains.rtg | apply - ^paper/copy.xr | best -k 10 --yield -", "");
    let lengths: Vec<_> =
        weighted(&outputs).iter().map(|(words, _)| words.split(' ').count()).collect();
    assert_eq!(lengths, [1, 2, 4, 8, 16, 32]);
    let (copy, chains) = ("@testdata/trees/paper/copy.xr", "@testdata/trees/paper/chains.rtg");
    Folder::new().fails(&format!("tree range {copy}"), "copies");
    Folder::new().fails(&format!("tree apply {chains} {copy}"), "need not be regular");
    assert_eq!(
        example("domain ^paper/copy.xr | equivalent - ^paper/chains.rtg", ""),
        "equivalent\n"
    );
}

#[test]
fn reorder_insert_and_translate() {
    let reorder = 0.723 * 0.749 * 0.893;
    let insert = (0.652 * 0.219)
        * (0.252 * 0.094)
        * (0.252 * 0.062)
        * (0.252 * 0.0007)
        * 0.735
        * 0.709
        * 0.9
        * 0.8;
    let translate = 0.952 * 0.9 * 0.038 * 0.333;
    for flag in ["", "--on-the-fly"] {
        let stages = "^reordering/reorder.xr ^reordering/insert.xr ^reordering/translate.xrs";
        let commands = format!(
            "apply {flag} ^reordering/english.tree {stages} | intersect - ^reordering/japanese.string | best -k 500 -"
        );
        let all = weighted(&example(&commands, ""));
        assert!(all.iter().all(|(words, _)| words == "kare ha ongaku wo kiku no ga daisuki desu"));
        assert!(
            all.iter()
                .any(|(_, weight)| (weight / (reorder * insert * translate) - 1.0).abs() < 1e-6)
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn yamada_and_knights_model_learns_that_japanese_verbs_follow_their_objects() {
    let folder = Folder::new();
    let treebanks = ["masc", "gum"]
        .map(|name| format!("--treebank {}/treebanks/{name}.train.ptb.gz", common::CORPORA));
    folder.ok(&format!("parser train {} --lowercase --output parser", treebanks.join(" ")), "");
    let [english, japanese] = ["en", "ja"]
        .map(|own| common::head(&common::shared(&format!("corpora/tanaka/train.{own}")), 5000));
    folder.write("trees", folder.ok("parser run --model parser", &english));
    folder.write("strings", japanese);
    let finished = folder.run(
        "tree yamada-knight --trees trees --strings strings --iterations 6 --output model",
        "",
    );
    let likelihoods = Vec::from_iter(
        finished.err.lines().filter_map(|line| Some(number(line.split_once("log likelihood")?.1))),
    );
    assert!(likelihoods.len() == 6 && likelihoods.is_sorted_by(|a, b| a < b), "{}", finished.err);
    for order in ["VBD NP -> NP VBD", "VB NP -> NP VB", "IN NP -> NP IN", "NP VP . -> NP VP ."] {
        assert!(finished.out.contains(order), "{}", finished.out);
    }
}

#[test]
fn a_translation_forest_is_searched_again_under_a_constraint() {
    let (folder, sentence) = (Folder::new(), "犬 が 本 の 上に 座った\n");
    let listed = folder.ok("translate -m @configs/mori.toml --k-best 100", sentence);
    let translations: Vec<_> =
        common::rows(&listed).iter().map(|row| (row[1].to_owned(), number(row[3]))).collect();
    folder.write("forest", folder.ok("tree forest -m @configs/mori.toml", sentence));
    let exported = weighted(&folder.ok("tree best -k 100 --yield forest", ""));
    assert_eq!(exported.len(), translations.len());
    for (found, expected) in exported.iter().zip(&translations).take(3) {
        assert_eq!(found.0, expected.0);
        assert_near(found.1, expected.1, 1e-3);
    }

    // Any string of these words that has `upper` in it.
    let any = |state| {
        ["the", "dog", "sat", "on", "of", "book"]
            .map(|word| format!("{state} -> {word} {state}\n"))
            .concat()
    };
    folder.write(
        "constraint",
        format!("before\nbefore -> upper after\nafter -> *e*\n{}{}", any("before"), any("after")),
    );
    let found = weighted(
        &folder.ok("tree best --yield -", &folder.ok("tree intersect forest constraint", "")),
    );
    let rank = translations.iter().position(|(text, _)| text.contains("upper")).unwrap();
    assert!(rank > 0 && found[0].0 == translations[rank].0);
    assert_near(found[0].1, translations[rank].1, 1e-3);

    // A tree model: the third best tree, with a log weight of its own.
    let (tree, score) = weighted(&folder.ok("tree best -k 3 forest", "")).remove(2);
    let both = folder.ok("tree intersect forest - --semiring log", &format!("{tree} # -1"));
    assert_near(weighted(&folder.ok("tree best", &both))[0].1, score - 1.0, 1e-4);
}

#[test]
fn failures_name_the_file_and_leave_none_behind() {
    let folder = Folder::new();
    folder.write("open.rtg", "q\nq -> f(a\n");
    folder.write(
        "twins.rtg",
        "s\ns -> l(p)\ns -> r(q)\np -> g(p) # 0.5\nq -> g(q) # 0.25\np -> a\nq -> a\n",
    );
    folder.write("tree", "f(a)\n");
    folder.fails("tree trim open.rtg -o out", "open.rtg:2: the tree ends");
    folder.fails(
        "tree determinize twins.rtg --budget 500 -o out",
        "twins.rtg: the budget of 500 steps ran out",
    );
    folder.fails("tree apply tree twins.rtg", "twins.rtg: expected a transducer");
    folder.fails("tree train tree twins.rtg", "derives none of the examples");
    folder.fails("tree sample @testdata/trees/paper/chains.rtg", "does not converge");
    assert_eq!(folder.run("tree intersect tree", "").status, Some(2));
}

#[test]
fn the_same_seed_and_any_number_of_threads_give_the_same_bytes() {
    let run = |threads| {
        let trees =
            example(&format!("sample -n 600 --seed 7 --threads {threads} ^phrases.rtg"), "");
        example(&format!("train --threads {threads} - ^phrases.rtg"), &trees)
    };
    assert_eq!(run(1), run(3));
}

/// Each `$` line of the page is run in `testdata/trees`, and must print the lines below it.
#[cfg(unix)]
#[test]
fn the_tutorial_is_true() {
    let page = std::fs::read_to_string(repository("docs/tree-automata.md")).unwrap();
    let blocks = page.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap());
    let steps: Vec<_> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
    assert!(steps.len() > 15);
    for step in steps {
        let step = step.replace("\\\n", "");
        let (command, expected) = step.split_once('\n').unwrap_or((&step, ""));
        let script = format!("mori() {{ \"$0\" \"$@\"; }}; exec 2>&1; {command}");
        let mut shell = std::process::Command::new("sh");
        let output = shell
            .args(["-c", &script])
            .arg(common::binary())
            .current_dir(repository("testdata/trees"))
            .output();
        assert_eq!(
            String::from_utf8(output.unwrap().stdout).unwrap().trim_end(),
            expected.trim_end(),
            "{command}"
        );
    }
}

mod tiburon {
    use super::*;

    const FOLDER: &str = "../shared/conformance/tiburon";

    enum Check {
        /// The counts of states, rules, terminals and derivations, in the last report.
        Counts,
        /// The same lines in any order.
        Lines,
        /// The same lines under some renaming of the states, which start with `q`.
        Renamed,
        /// A list that is cut among equal weights. What stands there only in Tiburon's must come
        /// up in this longer one.
        Best(&'static str),
    }

    const CASES: [(&str, &str, Check); 20] = [
        ("finite-info", "info ^unweighted_finite.rtg", Check::Counts),
        ("finite-determinized", "determinize ^unweighted_finite.rtg | info -", Check::Counts),
        ("even-100", "best -k 100 ^weighted_infinite_even.rtg", Check::Best("-k 200")),
        (
            "even-three-20",
            "intersect ^weighted_infinite_even.rtg ^weighted_infinite_three.rtg | best -k 20 -",
            Check::Lines,
        ),
        ("rtg-yields-10", "best -k 10 --yield ^weighted_trainable.rtg", Check::Lines),
        (
            "rtg-em-10",
            "train --iterations 10 ^weighted_trainable.trees ^weighted_trainable.rtg",
            Check::Lines,
        ),
        ("cfg-em-10", "train --iterations 10 ^trainable.strings ^trainable.cfg", Check::Lines),
        (
            "xr-apply-90",
            "apply ^xr_applicable.tree ^unweighted_trainable.xr | best -k 90 -",
            Check::Lines,
        ),
        (
            "xr-apply-det-9",
            "apply ^xr_applicable.tree ^unweighted_trainable.xr | normalize - | determinize - | best -k 9 -",
            Check::Lines,
        ),
        (
            "xrs-apply-5",
            "apply --encoding euc-jp ^xrs_applicable.tree ^weighted_tied_eucjp_trainable.xrs | best -k 5 -",
            Check::Lines,
        ),
        ("xr-em-5", "train --iterations 5 ^trainable.ttp ^unweighted_trainable.xr", Check::Lines),
        (
            "xrs-em-5",
            "train --encoding euc-jp --iterations 5 ^eucjp_trainable.tsp ^unweighted_tied_eucjp_trainable.xrs",
            Check::Lines,
        ),
        ("compose", "compose ^comp1.xr ^comp2.rln", Check::Renamed),
        ("xr-domain-5", "domain ^domain.xr | best -k 5 -", Check::Best("-k 50")),
        (
            "xrs-backward-20",
            "apply --backward ^parse.string ^parse.xrs | best -k 20 -",
            Check::Lines,
        ),
        ("go-backward-1", "apply --backward ^go.string ^go.xrs | best -k 1 -", Check::Lines),
        ("cfg-parse-info", "intersect ^parse.cfg ^ab.string | info -", Check::Counts),
        ("tough-rtg", "convert ^tough.rtg", Check::Lines),
        ("tough-xr", "convert ^tough.xr", Check::Lines),
        ("tough-xrs", "convert ^tough.xrs", Check::Lines),
    ];

    fn run(commands: &str) -> String {
        pipe(&format!("{FOLDER}/input"), commands, "")
    }

    fn read(path: &str) -> String {
        let lines = mori_text::LineReader::open_in(
            repository(&format!("{FOLDER}/{path}")),
            "euc-jp".parse().unwrap(),
        );
        lines.unwrap().read_all().unwrap().join("\n")
    }

    /// Tiburon prints six decimals, and seven digits of a weight that would not show in them.
    fn agrees(found: f64, expected: f64) -> bool {
        (found - expected).abs()
            <= f64::max(1e-4 * expected, if expected < 1e-6 { 0.0 } else { 5.01e-7 })
    }

    fn same_lines(found: &str, expected: &str) -> bool {
        let [found, expected] = [found, expected].map(|text| {
            let mut lines = weighted(text);
            lines.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            lines
        });
        found.len() == expected.len()
            && found.iter().zip(&expected).all(|(a, b)| a.0 == b.0 && agrees(a.1, b.1))
    }

    fn counts(report: &str) -> Vec<&str> {
        report
            .lines()
            .map(str::trim)
            .filter(|line| line.starts_with(|first: char| first.is_ascii_digit()))
            .collect()
    }

    /// Names the states by the order in which they are first mentioned.
    fn renamed(text: &str) -> String {
        let mut names = BTreeMap::new();
        let rename = |piece: &str| match piece.starts_with('q') {
            true => {
                let ((name, end), next) = (piece.split_at(piece.len() - 1), names.len());
                format!("s{}{end}", names.entry(name.to_owned()).or_insert(next))
            }
            false => piece.to_owned(),
        };
        text.split_inclusive([' ', '(', '.', '\n']).map(rename).collect()
    }

    #[test]
    #[ignore = "reads ../shared"]
    fn every_case_agrees() {
        let listed = read("cases.tsv");
        let listed: Vec<_> =
            listed.lines().skip(1).map(|row| row.split_once(".txt").unwrap().0).collect();
        assert_eq!(listed, CASES.map(|(name, ..)| name));
        for (name, commands, check) in CASES {
            let (found, expected) = (run(commands), read(&format!("expected/{name}.txt")));
            let (ours, theirs) = (weighted(&found), weighted(&expected));
            if commands.contains("best") {
                assert!(
                    ours.len() == theirs.len()
                        && ours.iter().zip(&theirs).all(|(a, b)| agrees(a.1, b.1)),
                    "{name}: {found}"
                );
            }
            let is_right = match check {
                Check::Counts => {
                    counts(&found).len() == 4 && counts(&expected).ends_with(&counts(&found))
                }
                Check::Lines => {
                    same_lines(&found, &expected)
                        && (commands.contains("best")
                            || found.lines().next() == expected.lines().next())
                }
                Check::Renamed => same_lines(&renamed(&found), &renamed(&expected)),
                Check::Best(more) => {
                    let longer =
                        weighted(&run(&commands.replace(&format!("-k {}", theirs.len()), more)));
                    longer.starts_with(&ours)
                        && theirs
                            .iter()
                            .all(|b| longer.iter().any(|a| a.0 == b.0 && agrees(a.1, b.1)))
                }
            };
            assert!(is_right, "{name}:\n{}", common::head(&found, 30));
        }
    }

    #[test]
    #[ignore = "reads ../shared"]
    fn the_counts_before_each_operation_agree() {
        for (name, commands) in [
            ("cfg-parse-info", "info ^parse.cfg"),
            ("finite-determinized", "info ^unweighted_finite.rtg"),
        ] {
            assert_eq!(counts(&run(commands)), counts(&read(&format!("expected/{name}.txt")))[..4]);
        }
        let normal = run("normal-form ^unweighted_finite.rtg | info -");
        assert_eq!(counts(&normal), counts(&read("expected/finite-determinized.txt"))[4..8]);
    }

    #[test]
    #[ignore = "reads ../shared"]
    fn every_input_is_read_and_what_is_written_reads_back() {
        for entry in std::fs::read_dir(repository(&format!("{FOLDER}/input"))).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            if name != "type.bad" {
                let written = run(&format!("convert --encoding euc-jp ^{name}"));
                assert!(pipe(FOLDER, "convert -", &written) == written, "{name}");
            }
        }
    }
}
