//! The settings and conventions of Moses, cdec and Joshua, each against what its source does.

mod common;

use common::{Folder, assert_near, number, repository, rows};

const OPENED: &str = "犬 が ドア を 開けた";

/// A folder with an example configuration as `model`, changed by `edit`.
fn example(name: &str, edit: impl FnOnce(String) -> String) -> Folder {
    let text = std::fs::read_to_string(repository(&format!("configs/{name}"))).unwrap();
    let text = edit(text).replace("../", &repository("").display().to_string());
    let folder = Folder::new();
    folder.write(
        "model",
        text.replace("=cdec.", &format!("={}", repository("configs/cdec.").display())),
    );
    folder
}

fn with_lines(name: &str, lines: &str) -> Folder {
    example(name, |text| text + lines)
}

fn translate(folder: &Folder, line: &str) -> String {
    folder.ok("translate --model model", line).trim_end().to_owned()
}

/// The value after `name` in the best derivation's features.
fn feature(folder: &Folder, line: &str, name: &str) -> f64 {
    let list = folder.ok("translate --model model --k-best 1", line);
    number(rows(&list)[0][2].split_once(name).unwrap().1.trim_start().split(' ').next().unwrap())
}

/// The sum of the unigrams of `the dog </s>` in the example model.
const UNIGRAMS: f64 = -0.6244586 - 1.2149367 - 0.74809515;

mod moses {
    use super::*;

    const MARKED: &str = "<n translation=\"Rex\" prob=\"1e-30\">犬</n>";

    #[test]
    fn markup_follows_the_configuration() {
        for (lines, expected) in [
            ("[xml-input]\nexclusive", "Rex"),
            ("[xml-input]\ninclusive", "the dog"),
            ("[xml-input]\nignore", "the dog"),
            ("[inputtype]\n3", "the dog"),
            ("[inputtype]\n3\n[xml-input]\nexclusive", "Rex"),
            ("[xml-input]\npass-through", MARKED),
        ] {
            let folder = with_lines("moses.ini", lines);
            assert_eq!(
                translate(&folder, &format!("<seg id=7> {MARKED} </seg>")),
                expected,
                "{lines}"
            );
        }
        let folder = with_lines("moses.ini", "[xml-input]\ninclusive");
        assert!(folder.ok("translate --model model --k-best 9", MARKED).contains("Rex"));
        with_lines("moses.ini", "[xml-input]\nconstraint")
            .fails("translate --model model", "[xml-input] constraint is not supported");
    }

    #[test]
    fn a_span_overrules_the_place_of_its_tag() {
        let folder = with_lines("moses.ini", "[xml-input]\nexclusive");
        let line = |span| format!("a b c <n translation=\"x\" span=\"{span}\"/>");
        for (span, expected) in [("0,0", "x b c"), ("2", "a b x"), ("1-2", "a x")] {
            assert_eq!(translate(&folder, &line(span)), expected);
        }
        for span in ["0,1", "3", "2-1", "z"] {
            assert_eq!(folder.run("translate --model model", &line(span)).status, Some(1));
        }
    }

    #[test]
    fn the_first_table_shares_a_terms_probability() {
        let folder = with_lines("moses.ini", "[xml-input]\nexclusive");
        let line = |prob| format!("<n translation=\"Rex\" prob=\"{prob}\">犬</n>");
        let total =
            |prob| number(rows(&folder.ok("translate --model model -k 1", &line(prob)))[0][3]);
        let share = 0.8f64.ln() / 2.0;
        assert_near(feature(&folder, &line(0.8), "TranslationModel0="), share, 1e-5);
        assert_near(total(0.8) - total(1.0), share * (0.3 + 0.2), 1e-5);
    }

    #[test]
    fn the_flags_of_its_own_scripts_are_accepted() {
        let flags = "moses -f @configs/moses.ini -text-type test -cbls -cbd 5 -dl 6";
        assert_eq!(Folder::new().ok(flags, "犬"), "the dog\n");
    }

    #[test]
    fn srilm_takes_its_order_from_the_configuration_and_kenlm_from_the_file() {
        let score = |kind, order| {
            let folder =
                example("moses.ini", |text| text.replace("KENLM", kind).replace("order=2", order));
            feature(&folder, "犬", "LM0=") / 10f64.ln()
        };
        assert_near(score("SRILM", "order=1"), UNIGRAMS, 1e-4);
        assert_eq!(score("KENLM", "order=1"), score("SRILM", "order=2"));
        assert!(score("SRILM", "order=2") > UNIGRAMS + 0.1);
    }
}

mod joshua {
    use super::*;

    fn with_rules(rules: &str, lines: &str) -> Folder {
        let folder = example("joshua.config", |text| {
            text.replace("../testdata/peers/hiero-rules", "rules") + lines
        });
        folder.write("rules", rules);
        folder
    }

    #[test]
    fn brackets_and_bars_have_names_inside_the_model() {
        let folder =
            with_rules("[X] ||| -lsb- a-pipe-b -rsb- ||| -lsb- x-pipe-y -rsb- ||| 0 0\n", "");
        assert_eq!(translate(&folder, "[ a|b ] [c]"), "[ x|y ] [c]");
        let forced = folder.ok("translate --model model --forced", "[ a|b ] ||| [ x|y ]");
        assert_eq!(forced, "[ x|y ]\n");
    }

    #[test]
    fn case_is_removed_and_projected() {
        let rules = "[X] ||| ein ||| a ||| 0 0 ||| 0-0\n[X] ||| rotes haus ||| house red ||| 0 0 ||| 0-1 1-0\n";
        let line = "Ein ROTES Haus Zz";
        assert_eq!(translate(&with_rules(rules, ""), line), line);
        assert_eq!(translate(&with_rules(rules, "lower-case = true"), line), "a house red zz");
        let projecting = with_rules(rules, "lowercase = true\nproject-case = true");
        assert_eq!(translate(&projecting, line), "a House RED Zz");
    }

    #[test]
    fn the_order_applies_unless_states_are_minimised() {
        let score = |kind| {
            let lower = |text: String| text.replace("LanguageModel -lm_order 2", kind);
            feature(&example("joshua.config", lower), "犬", "lm_0=")
        };
        assert_near(score("LanguageModel -lm_order 1"), UNIGRAMS, 1e-3);
        assert_eq!(
            score("StateMinimizingLanguageModel -lm_order 1"),
            score("LanguageModel -lm_order 2")
        );
    }

    #[test]
    fn berkeleylm_has_a_fixed_score_only_if_the_model_lacks_unk() {
        let arpa = std::fs::read_to_string(repository("testdata/paper/lm.arpa")).unwrap();
        let score = |arpa: &str| {
            let own = "own.arpa -lm_type berkeleylm";
            let folder =
                example("joshua.config", |text| text.replace("../testdata/paper/lm.arpa", own));
            folder.write("own.arpa", arpa);
            feature(&folder, "zz", "lm_0=")
        };
        assert_near(score(&arpa), -0.42596874 - 1.4267435 - 0.74809515, 1e-3);
        assert_near(score(&arpa.replace("<unk>", "other")), -100.0 - 0.74809515, 1e-3);
    }

    #[test]
    fn parse_is_forced_decoding() {
        let folder = with_lines("joshua.config", "parse = true");
        assert_eq!(folder.ok("translate --model model", "犬 ||| 犬\n犬 ||| cat"), "犬\n\n");
    }

    /// `[X] ||| a [X,1] ||| [X,1] 𝔟 ||| 0 1.5 rare=2 ||| 0-1` and `[X] ||| a ||| 𝔟 ||| 0.25 ||| 0-0`.
    fn pack() -> [(&'static str, Vec<u8>); 6] {
        let ints = |all: &[i32]| Vec::from_iter(all.iter().flat_map(|own| own.to_be_bytes()));
        let text = |own: &[u8]| [&[0, own.len() as u8], own].concat();
        let float = |value: f32| value.to_be_bytes().to_vec();
        let words = [&b"[X]"[..], b"a", b"\xed\xa0\xb5\xed\xb4\x9f"];
        let words = (1..).zip(words).flat_map(|(number, word)| [ints(&[number]), text(word)]);
        let encoding = [
            vec![text(b"byte"), vec![1], ints(&[2]), text(b"float")],
            vec![text(b"8bit"), ints(&[2]), float(0.0), float(2.0), ints(&[3])],
            vec![
                text(b"0"),
                ints(&[0, 0]),
                text(b"1"),
                ints(&[1, 0]),
                text(b"rare"),
                ints(&[2, 1]),
            ],
        ];
        let features =
            [ints(&[2, 0, 16, 22]), vec![1, 0], float(0.25), vec![2, 1], float(1.5), vec![2, 0x81]];
        [
            ("vocabulary", [ints(&[3])].into_iter().chain(words).flatten().collect()),
            ("encoding", encoding.concat().concat()),
            ("slice_00000.source", ints(&[1, 2, 4, 0, 1, -1, 11, 1, -1, 2, 0, 0, 1, -1, 4, 1])),
            ("slice_00000.target", ints(&[-1, 0, 0, 3, 2, -1])),
            ("slice_00000.features", features.concat()),
            ("slice_00000.alignments", [ints(&[2, 0, 16, 19]), vec![1, 0, 0, 1, 0, 1]].concat()),
        ]
    }

    #[test]
    fn a_packed_grammar_reads_as_its_text() {
        let rules = "[X] ||| a ||| 𝔟 ||| 0.25 ||| 0-0\n[X] ||| a [X,1] ||| [X,1] 𝔟 ||| 0 1.5 rare=2 ||| 0-1\n";
        let (folder, command) =
            (with_rules(rules, "rare 1"), "translate --model model -k 9 --show links");
        let expected = folder.ok(command, "a q a");
        assert!(expected.contains("rare=2") && expected.contains("q 𝔟"), "{expected}");
        std::fs::remove_file(folder.path("rules")).unwrap();
        std::fs::create_dir(folder.path("rules")).unwrap();
        pack().iter().for_each(|(name, bytes)| folder.write(&format!("rules/{name}"), bytes));
        assert_eq!(folder.ok(command, "a q a"), expected);

        for (name, bytes) in pack() {
            folder.write(&format!("rules/{name}"), &bytes[..bytes.len() - 1]);
            folder.fails(command, "is damaged");
            folder.write(&format!("rules/{name}"), bytes);
        }
    }
}

mod cdec {
    use super::*;

    #[test]
    fn a_line_that_starts_as_a_lattice_is_one() {
        let (folder, lattice) = (with_lines("cdec.ini", ""), "((('犬',0,1),),)");
        assert_eq!(translate(&folder, &format!("{lattice}\n((( 犬")), "the dog\n((( the dog");
        assert_eq!(
            folder.ok("translate --model model --input-format text", lattice).trim(),
            lattice
        );
    }

    #[test]
    fn the_aligner_links_all_the_words_of_each_rule() {
        let folder = with_lines("cdec.ini", "aligner=true\naligner_use_viterbi=true");
        let links = translate(&folder, &format!("{OPENED} ||| the dog opened the door"));
        assert_eq!(links, "0-0 0-1 1-2 2-3 2-4 3-2 4-2");
    }
}

#[test]
fn a_setting_that_is_not_applied_is_named() {
    for (name, lines, setting) in [
        ("moses.ini", "[stack]\n5", "[stack]"),
        ("moses.ini", "[n-best-list]\nlist 5", "[n-best-list]"),
        ("moses.ini", "[time-out]\n5", "[time-out]"),
        ("cdec.ini", "k_best=5", "k_best"),
        ("cdec.ini", "beam_prune=5", "beam_prune"),
        ("cdec.ini", "intersection_strategy=cube_growing", "intersection_strategy=cube_growing"),
        ("joshua.config", "top-n = 5", "top-n"),
    ] {
        let finished = with_lines(name, lines).run("translate --model model", "犬");
        assert_eq!((finished.status, &*finished.out), (Some(0), "the dog\n"));
        assert!(finished.err.contains(&format!("{setting} is not applied: ")), "{}", finished.err);
    }
    let advice = "`mori train --tokenize none --source F --target E --alignment LINKS";
    for (name, old, new, cause) in [
        (
            "moses.ini",
            "\nPhrasePenalty\n",
            "\nPhrasePenalty per-phrase-table=1\n",
            "per-phrase-table=",
        ),
        ("moses.ini", "[weight]", "[labeled-n-best-list]\nfalse\n[weight]", "without labels"),
        ("moses.ini", "[search-algorithm]\n3", "[search-algorithm]\n1", advice),
        ("cdec.ini", "=scfg", "=pb", advice),
        ("joshua.config", "lm_0 1", "search = stack", advice),
        ("joshua.config", "-lm_order", "-other 1 -lm_order", "-other is not supported"),
    ] {
        example(name, |text| text.replace(old, new)).fails("translate --model model", cause);
    }
}
