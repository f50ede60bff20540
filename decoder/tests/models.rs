//! Small models in each configuration format, with their right results and their errors.

mod common;

use common::open;
use mori_decoder::{Decoder, Glossary, Input, Request, Stage, Translation};
use mori_text::{LineReader, split_words};

const TOML: &str = "[[grammar]]\npath = \"g\"\n[weights]\np = 1\nglue = -0.1\nunknown = -5\nwords = 0\nrules = 0\n";
const ARPA: &str =
    "\\data\\\nngram 1=5\n\\1-grams:\n-3 <unk>\n-99 <s>\n-1 </s>\n-1 x\n-2 y\n\\end\\\n";

fn native(grammar: &str) -> Decoder {
    open(&[("mori.toml", TOML), ("g", grammar)]).unwrap()
}

fn best(decoder: &Decoder, input: &Input) -> Translation {
    decoder.session().translate(input, &Request::default().explained()).unwrap().remove(0)
}

fn words(text: &str) -> Vec<String> {
    split_words(text).map(String::from).collect()
}

#[test]
fn distinct_lists_skip_repeated_strings() {
    let decoder = native(
        "[X] ||| a ||| x\n[X] ||| b ||| y\n[X] ||| a b ||| x y\n[X] ||| a b ||| z ||| p=-90",
    );
    let texts = |request| {
        decoder
            .session()
            .translate(&Input::from_text("a b"), &request)
            .unwrap()
            .into_iter()
            .map(|one| one.text)
            .collect::<Vec<_>>()
    };
    assert_eq!(texts(Request::k_best(2)), ["x y", "x y"]);
    assert_eq!(texts(Request::k_best(2).distinct()), ["x y", "z"]);
}

#[test]
fn links_and_trees_follow_reordering() {
    let rules = "[X] ||| a ||| x ||| p=0 ||| 0-0\n[X] ||| b ||| y ||| p=0 ||| 0-0\n";
    assert_eq!(best(&native(rules), &Input::from_text("a b")).links, [(0, 0), (1, 1)]);
    let swapped = best(
        &native(&format!("{rules}[X] ||| [X,1] b ||| y [X,1] ||| p=1 ||| 1-0")),
        &Input::from_text("a b"),
    );
    assert_eq!((&*swapped.text, &swapped.links[..]), ("y x", &[(0, 1), (1, 0)][..]));
    let [_, swap, leaf] = &swapped.derivation[..] else { panic!("{swapped:?}") };
    assert_eq!(
        (&*swap.source, &*swap.target, &swap.children[..]),
        ("[X,1] b", "y [X,1]", &[2][..])
    );
    assert_eq!((leaf.source_span.clone(), leaf.target_span.clone()), (0..1, 1..2));
}

#[test]
fn every_token_is_a_word() {
    let line = r"a [q] [X] [X,1] [] ||| <s> </s> <unk> &amp; \<s> ((( 1 < 2";
    let translation = best(&native("[X] ||| a ||| x ||| p=0"), &Input::from_text(line));
    assert_eq!(translation.text, line.replacen('a', "x", 1));
    assert_eq!(translation.unknown_words, words(&line[2..]));
}

#[test]
fn a_very_long_line_loses_no_word() {
    let translation = best(
        &native("[X] ||| a ||| x ||| p=-1 ||| 0-0"),
        &Input::from_text(&"a b . ".repeat(3000)),
    );
    assert_eq!(translation.text, "x b . ".repeat(3000).trim_end());
    assert_eq!(translation.features.get("p"), -3000.0);
    assert!(translation.links.into_iter().eq((0..9000).zip(0..9000)));
}

#[test]
fn unary_chains_work_in_any_order_and_cycles_are_reported() {
    let config = "[[grammar]]\npath = 'one'\n[[grammar]]\npath = 'two'\n[glue]\nlabels = ['X']";
    let (top, rest) = ("[X] ||| [Q] ||| [1]", "[Q] ||| [P] ||| [1]\n[P] ||| w ||| v");
    for (one, two) in [(top, rest), (rest, top)] {
        assert_eq!(
            best(
                &open(&[("mori.toml", config), ("one", one), ("two", two)]).unwrap(),
                &Input::from_text("w")
            )
            .text,
            "v"
        );
    }
    let error =
        open(&[("mori.toml", config), ("one", rest), ("two", "[P] ||| [Q] ||| [1]")]).unwrap_err();
    assert_eq!(error, "two: unary rules form a cycle: [Q] -> [P] -> [Q]");
}

#[test]
fn terms_are_forced_or_offered() {
    let decoder =
        native("[X] ||| a b ||| x ||| p=-1\n[X] ||| a ||| y ||| p=-1\n[X] ||| b ||| z ||| p=-1");
    let marked = |line, exclusive| {
        Input::from_markup(line, exclusive, words, words).map(|input| best(&decoder, &input).text)
    };
    let line = r#"a <n translation="t u||v" prob="0.4||0.1">b</n> < 2"#;
    assert_eq!(
        (marked(line, true).unwrap(), marked(line, false).unwrap()),
        ("y t u < 2".into(), "x < 2".into())
    );
    for bad in [
        "<n translation='t'>a",
        "a</n>",
        "<n translation=t>a</n>",
        "<n translation='t'/>",
        "a <wall/> b",
    ] {
        assert!(marked(bad, true).is_err(), "{bad}");
    }

    let glossary = Glossary::read(
        &mut LineReader::from_text("terms", "b\tshort\nb c ||| long one\n").unwrap(),
        words,
        words,
    )
    .unwrap();
    let mut input = Input::from_text("a b c b");
    glossary.apply(&mut input, true).unwrap();
    assert_eq!(best(&decoder, &input).text, "y long one short");
}

#[test]
fn bad_lattices_are_refused() {
    for (line, cause) in [
        ("((('a',0,2),),)", "beyond the end"),
        ("((('a',0,0),),)", "whole distance"),
        ("((('a',x,1),),)", "a number at column 8"),
        ("((('a,0,1),),)", "closing quote"),
        ("((('a',0,1),),(),)", "no path"),
        (&format!("({})", "(('a',0,1),),".repeat(1001)), "limited to 1000 positions"),
    ] {
        assert!(Input::from_plf(line).unwrap_err().to_string().contains(cause), "{line}");
    }
}

#[test]
fn forests_give_expectations_samples_and_prune() {
    let decoder = native("[X] ||| a ||| x ||| p=0\n[X] ||| a ||| y ||| p=-1.0986123");
    let (mut session, input) = (decoder.session(), Input::from_text("a"));
    let mut forest = session.forest(&input, Stage::Parsed).unwrap().unwrap();
    assert!((forest.statistics(1.0).unwrap().expectations.get("p") + 3f32.ln() / 4.0).abs() < 1e-6);
    let drawn =
        |uniform: f64| forest.sample(&Request::default(), 1.0, || uniform).unwrap().remove(0).text;
    assert_eq!([drawn(0.74), drawn(0.76)], ["x", "y"]);
    forest.prune(0.3, 1.0);
    let targets: Vec<_> = forest.edges().map(|edge| edge.unwrap().target).collect();
    assert_eq!(targets, ["x", "[X,1]", "<s> [GOAL,1] </s>"]);
}

const MOSES_GLUE: &str = "<s> [X] ||| <s> [S] ||| 1 |||\n[X][S] </s> [X] ||| [X][S] </s> [S] ||| 1 ||| 0-0\n\
    [X][S] [X][X] [X] ||| [X][S] [X][X] [S] ||| 2.718 ||| 0-0 1-1\n";
const MOSES_INI: &str = "[search-algorithm]\n3\n[mapping]\n0 T 0\n1 T 1\n[max-chart-span]\n20\n1000\n[feature]\n\
    UnknownWordPenalty\nWordPenalty\nPhraseDictionaryMemory name=TranslationModel0 num-features=2 path=g\n\
    PhraseDictionaryMemory name=TranslationModel1 num-features=1 path=glue\nKENLM name=LM0 factor=0 path=lm order=1\n\
    [weight]\nLM0= 0.5\nWordPenalty0= -1\nTranslationModel0= 0.25 2\nTranslationModel1= 1\nUnknownWordPenalty0= 1\n";
const OLD_MOSES_INI: &str = "[search-algorithm]\n3\n[ttable-file]\n6 0 0 2 g\n6 0 0 1 glue\n[lmodel-file]\n8 0 1 lm\n\
    [weight-l]\n0.5\n[weight-t]\n0.25\n2\n1\n[weight-w]\n-1\n[weight-d]\n0.3\n";

fn moses(ini: &str) -> Result<Decoder, String> {
    open(&[
        ("moses.ini", ini),
        ("my g", "a [X] ||| x [X] ||| 0.5 1"),
        ("g", "a [X] ||| x [X] ||| 0.5 1 ||| 0-0"),
        ("glue", MOSES_GLUE),
        ("lm", ARPA),
    ])
}

#[test]
fn each_peer_keeps_its_conventions() {
    let input = Input::from_text("a q");
    for ini in
        [MOSES_INI, OLD_MOSES_INI, &MOSES_INI.replace("path=g\n", "path=my g table-limit=5\n")]
    {
        let found = best(&moses(ini).unwrap(), &input);
        assert_eq!(
            found.features.to_string(),
            "LM0= -11.512926 WordPenalty0= -4 TranslationModel0= -0.6931472 0 TranslationModel1= 1.9997926"
        );
        assert!((found.score - (-5.756463 + 4.0 - 0.173287 + 1.999793 - 100.0)).abs() < 1e-4);
    }

    let ini = "formalism=scfg\ngrammar=g\nweights=w\nadd_pass_through_rules=true\nfeature_function=WordPenalty\nfeature_function=KLanguageModel lm\n";
    let weights =
        "LanguageModel 1\nLanguageModel_OOV -2\nPassThrough -10\nPhraseModel_0 -1\nNeverUsed 3\n";
    let found = best(
        &open(&[("cdec.ini", ini), ("w", weights), ("g", "[X] ||| a ||| x ||| 0.5"), ("lm", ARPA)])
            .unwrap(),
        &input,
    );
    assert_eq!(
        found.features.to_string(),
        "LanguageModel=-5 LanguageModel_OOV=1 PassThrough=1 PhraseModel_0=0.5 Glue=1 WordPenalty=-0.868589"
    );
    assert_eq!(found.score, -17.5);

    let config = "tm = thrax -owner pt -maxspan 12 -path g\ntm = thrax glue -1 glue\nmark_oovs = true\nfeature-function = OOVPenalty\n\
        feature_function = LanguageModel -lm_order 1 -lm_file lm\nlm_0 1\ntm_pt_0 2\ntm_glue_0 1\nOOVPenalty 1\n";
    let glue = "[GOAL] ||| <s> ||| <s> ||| 0\n[GOAL] ||| [GOAL,1] [X,2] ||| [GOAL,1] [X,2] ||| -1\n[GOAL] ||| [GOAL,1] </s> ||| [GOAL,1] </s> ||| 0";
    let found = best(
        &open(&[
            ("joshua.config", config),
            ("glue", glue),
            ("g", "[X] ||| a ||| x ||| 0.5"),
            ("lm", ARPA),
        ])
        .unwrap(),
        &input,
    );
    assert_eq!(
        found.features.to_string(),
        "lm_0=-5.000 tm_pt_0=-0.500 tm_glue_0=2.000 OOVPenalty=-100.000"
    );
    assert_eq!((&*found.text, found.score), ("x q_OOV", -104.0));
}

#[test]
fn faults_in_configurations_name_their_line() {
    for (from, to, message) in [
        ("0.25 2", "0.25", "moses.ini:18: TranslationModel0 has 2 scores but 1 weights"),
        (
            "LM0= 0.5",
            "LM0= 0.5\nLM0= 0",
            "moses.ini:17: the weight `LM0` is already set on line 16",
        ),
        (
            "LM0= 0.5",
            "LM0= 0.5\nWordPenality0= 1",
            "moses.ini:17: no feature is named `WordPenality0`; did you mean `WordPenalty0`?",
        ),
        ("path=lm", "path=missing", "moses.ini:14: cannot find `missing`"),
        ("]\n3", "]\n1", "moses.ini:2: phrase-based search"),
        ("factor=0", "factor=1", "moses.ini:14: a factored model"),
        (
            "\nWordPenalty\n",
            "\nLexicalReordering\n",
            "moses.ini:11: LexicalReordering is not supported",
        ),
        (
            "PhraseDictionaryMemory",
            "ProbingPT",
            "moses.ini:12: the binary rule table ProbingPT is not supported",
        ),
        (
            "[mapping]",
            "[maping]",
            "moses.ini:3: mori has no option [maping]; remove it; did you mean `mapping`?",
        ),
    ] {
        let error = moses(&MOSES_INI.replace(from, to)).unwrap_err();
        assert!(error.starts_with(message), "{error}");
    }
    for (from, to, message) in [
        ("glue =", "glu =", "mori.toml:5: no feature is named `glu`; did you mean `glue`?"),
        (
            "[weights]",
            "max-spam = 3\n[weights]",
            "mori.toml:3: unknown key `max-spam`; did you mean `max-span`?",
        ),
        ("rules = 0", "p = 2", "mori.toml:8: duplicate key: `p` is already set on line 4"),
        ("path = \"g\"", "", "mori.toml:1: this section needs a `path`"),
        ("p = 1", "p = nan", "mori.toml:4: the weight `p` is not a finite number"),
        ("\"g\"", "\"h\"", "mori.toml:2: cannot find `h`"),
    ] {
        let error =
            open(&[("mori.toml", &TOML.replace(from, to)), ("g", "[X] ||| a ||| x ||| p=1")])
                .unwrap_err();
        assert!(error.starts_with(message), "{error}");
    }
}
