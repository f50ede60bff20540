//! `mori categorial` and `mori lfg`, from end to end.

mod common;

use common::{Folder, binary, repository, rows, shared};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

const LEXICON: &str = "--lexicon @testdata/categorial/english-japanese.lexicon";

/// Runs each `$ command` of a page's console blocks, which must print the lines below it.
#[cfg(unix)]
fn run_page(page: &str) {
    let folder = Folder::new();
    std::os::unix::fs::symlink(repository("testdata"), folder.path("testdata")).unwrap();
    let text = std::fs::read_to_string(repository(page)).unwrap();
    let blocks = text.split("```console").skip(1).map(|rest| rest.split("\n```").next().unwrap());
    let steps: Vec<&str> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
    assert!(steps.len() > 5);
    let mut faults = String::new();
    for step in steps {
        let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
        let script = format!("exec 2>&1; mori() {{ \"$MORI\" \"$@\"; }}; {command}");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script]).env("MORI", binary()).current_dir(folder.path(""));
        let output = shell.output().unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        if printed.trim_end() != expected.trim_end()
            || output.status.success() == expected.contains("error: ")
        {
            faults += &format!("$ {command}\n{printed}");
        }
    }
    assert!(faults.is_empty(), "{faults}");
}

#[test]
#[cfg(unix)]
fn the_categorial_page_is_true() {
    run_page("docs/categorial.md");
}

#[test]
#[cfg(unix)]
fn the_lfg_page_is_true() {
    run_page("docs/lfg.md");
}

#[test]
#[ignore = "reads ../shared"]
fn the_sentences_of_the_left_right_paper_get_its_translations() {
    // The scan has carried one full stop over to the next line.
    let paper = shared("papers/left-right-trees.txt").replace("\n. ", ".\n");
    let lines: Vec<&str> = paper.lines().filter(|line| !line.is_empty()).collect();
    let appendix = lines.iter().position(|line| line.starts_with("APPENDIX")).unwrap();
    let mut pairs = Vec::new();
    for (index, &[line, next]) in lines.array_windows().enumerate() {
        if line.starts_with("例文") && next.starts_with("(訳") {
            let [source, target] = [line, next].map(|text| text.split_once(": ").unwrap().1);
            pairs.push((source, target.split_inclusive('。').next().unwrap()));
        } else if index > appendix && line.is_ascii() && next.ends_with('。') {
            pairs.push((line.trim_start_matches("- "), next));
        }
    }
    assert_eq!(pairs.len(), 14);
    assert_translates(&pairs);
}

#[track_caller]
fn assert_translates(pairs: &[(&str, &str)]) {
    let (sources, targets): (Vec<_>, Vec<_>) = pairs.iter().copied().unzip();
    let output = Folder::new().ok(&format!("categorial translate {LEXICON}"), &sources.join("\n"));
    assert_eq!(output.lines().collect::<Vec<_>>(), targets);
}

#[test]
fn new_sentences_are_translated() {
    assert_translates(&[
        (
            "The nurse urged Miss Nancy to read the letter.",
            "看護婦はナンシーさんにその手紙を読むように熱心に説いた。",
        ),
        (
            "They dared Dr. Brown to sell his car.",
            "彼らはブラウン博士に車を売れるならやってみろと言った。",
        ),
        ("", ""),
        ("We want to see the film.", "私たちは映画を見たいと思っている。"),
        ("Mary began reading", "メアリーは読みはじめた"),
        ("The car was sold by one of her friends.", "車は友達に売られた。"),
        (
            "There’s time for John to talk about chest diseases.",
            "ジョンが胸部疾患について話す時間はある。",
        ),
        (
            "She owes it to the police to be merciful.",
            "彼女は寛大であるという義務を警察に対し負っている。",
        ),
        ("The judge left the criminals to do all the work.", "判事は犯人に仕事をみんなさせた。"),
    ]);
}

#[test]
fn the_lexicons_weights_are_learned_and_help_on_held_out_sentences() {
    let folder = Folder::new();
    let stored = |name: &str| {
        std::fs::read_to_string(repository(&format!("testdata/categorial/{name}"))).unwrap()
    };
    let (lexicon, held_out) = (stored("english-japanese.lexicon"), stored("held-out.tsv"));
    let unweighted = lexicon.split(' ').filter(|own| !own.starts_with('@'));
    folder.write("flat", Vec::from_iter(unweighted).join(" "));
    folder.ok("categorial learn --lexicon flat --corpus @testdata/categorial/examples.tsv --output learned", "");
    assert!(folder.read("learned").split_whitespace().eq(lexicon.split_whitespace()));

    let (sources, targets): (Vec<_>, Vec<_>) =
        held_out.lines().filter_map(|line| line.split_once('\t')).unzip();
    let right = ["flat", "learned"].map(|name| {
        let found =
            folder.ok(&format!("categorial translate --lexicon {name}"), &sources.join("\n"));
        found.lines().zip(&targets).filter(|(found, target)| found == *target).count()
    });
    assert!(right[0] + 4 <= right[1] && right[1] >= 20, "{right:?}");

    let [mut chart, mut pushdown] = ["", "--pushdown"].map(|search| {
        let trees = folder
            .ok(&format!("categorial parse --lexicon learned --all {search}"), &sources.join("\n"));
        Vec::from_iter(rows(&trees).iter().map(|row| row[..2].concat()))
    });
    chart.sort();
    pushdown.sort();
    assert!(chart.len() > sources.len() && chart == pushdown);
}

#[test]
fn ill_formed_sentences_get_a_cause_and_an_empty_line() {
    let bad = [
        "He admit his guilt.",
        "They loves Mary.",
        "He were here.",
        "Him sold the car.",
        "She urged he to be merciful.",
        "The the judge left.",
        "Judge left.",
        "He sold a cars.",
        "He urged the judge.",
        "He wants to sold the car.",
        "Guilt his admitted he.",
    ];
    let input =
        format!("{}\nHe sold the piano.\n{}\nHe left.\n", bad.join("\n"), "He left. ".repeat(100));
    for command in ["translate", "parse"] {
        let run = Folder::new().run(&format!("categorial {command} {LEXICON}"), &input);
        let is_empty: Vec<bool> = run.out.lines().map(str::is_empty).collect();
        assert_eq!(
            (run.status, is_empty),
            (Some(1), [vec![true; bad.len() + 2], vec![false]].concat())
        );
        assert_eq!(run.err.matches("no analysis; the longest parts are [").count(), bad.len());
        assert!(
            run.err.contains(":12: the lexicon lacks `piano`")
                && run.err.contains(":13: the sentence is longer")
        );
    }
}

/// With no patterns each word is copied, so a sentence's translation is its stems, and has the
/// score of its best tree.
#[test]
fn the_decoder_takes_just_the_sentences_that_the_parser_does() {
    let kinds = r"s n n n\s s/n n\s/n s/(n\s) n;n\s ->n <-s ->n:s ->(n\s) <-(s/n):(n/n) (<-n)/n n\(->s) ->(->n) n/(->n)";
    let kinds: Vec<&str> = kinds.split(' ').collect();
    let words = ["a", "b", "c", "as", "b-d"];
    let sentences =
        (1..=4).flat_map(|length| (0..5usize.pow(length)).map(move |code| (length, code)));
    let sentences: Vec<String> = sentences
        .map(|(length, code)| {
            (0..length).map(|at| words[code / 5usize.pow(at) % 5]).collect::<Vec<_>>().join(" ")
        })
        .collect();
    let (folder, mut accepted) = (Folder::new(), 0);
    for seed in 0..12 {
        let random = &mut rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut lexicon = "%final s\nas = -s a\nb-d = -s b -d\n-s : ->(n\\s) | ->n:s | ->(->n) @0.5\n-d : <-n | <-(n\\s/n)\n".to_owned();
        for word in words[..3].repeat(5) {
            lexicon += &format!(
                "{word} : {} @{}\n",
                kinds.choose(random).unwrap(),
                random.random_range(0.1..2.0)
            );
        }
        folder.write("lexicon", &lexicon);
        let run = |command| {
            folder.run(&format!("categorial {command} -l lexicon -k 1"), &sentences.join("\n")).out
        };
        let (parses, translations) = (run("parse"), run("translate"));
        let (parses, translations) = (rows(&parses), rows(&translations));
        assert_eq!([parses.len(), translations.len()], [sentences.len(); 2]);
        for ((sentence, parse), translation) in sentences.iter().zip(parses).zip(translations) {
            let [parsed, translated] = [parse[2], translation[3]].map(common::number);
            assert!(
                parsed == translated || (parsed - translated).abs() < 1e-4,
                "{lexicon}{sentence}"
            );
            if parsed.is_finite() {
                assert_eq!(translation[1], sentence.replace("as", "a").replace("-d", ""));
                accepted += 1;
            }
        }
    }
    assert!(accepted > 500, "{accepted}");
}

#[test]
fn words_of_the_lexicon_do_not_stop_a_model_beside_it() {
    let folder = Folder::new();
    folder.write("lexicon", "%phrase np\n象 : np = elephant\n踊 : np\\sen = $1 danc\n");
    let output = folder.ok(
        "categorial translate -l lexicon --model @configs/mori.toml",
        "象 が 本 の 上に 座った\n踊\n",
    );
    let alone = folder.ok("translate --model @configs/mori.toml", "象 が 本 の 上に 座った\n");
    assert!(alone.contains('象'));
    assert_eq!(output, alone.replace('象', "elephant") + "踊\n");
}

#[test]
fn pictures_keep_words_as_text() {
    let folder = Folder::new();
    folder.write("lexicon", "<b> : sen/n\n& : n\n");
    folder.write("grammar", "S -> \"<b>\" \"&\"\n");
    for command in ["categorial parse -l lexicon --format svg", "lfg parse -g grammar --svg"] {
        let picture = folder.ok(command, "<b> &\n\n<b> &\n");
        assert_eq!([picture.matches("<svg").count(), picture.matches("&lt;b&gt;").count()], [1, 2]);
    }
}

#[test]
fn bad_files_are_named_and_leave_no_output() {
    let folder = Folder::new();
    folder.write("lexicon", "\u{feff}a : sen\r\n\r\nb : sen/\r\n");
    folder.write("grammar", "S -> S\n");
    folder.write("examples", "(a) ||| ($ x)\n# Again.\n(a) ||| ($ y)\n");
    folder.write("other", "S -> \"a\"\n");
    for command in ["parse", "translate", "compile", "convert --to pushdown"] {
        folder.fails(
            &format!("categorial {command} -l lexicon -o out"),
            "lexicon:3: expected a name",
        );
    }
    folder.fails("categorial accept -a lexicon -o out", "lexicon:1: an automaton starts");
    folder.fails("lfg generate -g grammar -o out", "no complete c-tree");
    folder.fails("lfg learn -i examples -o out", "examples:3 contradicts examples:1");
    folder.fails("lfg learn -i grammar -o out", "grammar:1: in the skeleton");
    folder.fails("lfg learn -o out", "no examples");
    folder.fails("lfg compare grammar other", "not structurally equivalent");
    assert_eq!(
        folder.ok("lfg learn -i examples --keep-first", ""),
        "%start S\nS -> \"a\" {↑ := x}\n"
    );
}
