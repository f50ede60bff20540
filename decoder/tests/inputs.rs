//! What a program can ask of one input, on a grammar built in memory.

use mori_decoder::config::GrammarConfig;
use mori_decoder::{Config, Decoder, Glossary, Input, Request, Translation};
use mori_grammar::{Grammar, Rule, Source, Target, TextFormat};
use mori_text::LineReader;

const RULES: &str = "\
[X] ||| a ||| A ||| p=-1 ||| 0-0
[X] ||| b ||| B ||| p=-1 ||| 0-0
[X] ||| c ||| C ||| p=-1 ||| 0-0
[X] ||| b c ||| C B ||| p=-0.5 ||| 0-1 1-0
[X] ||| d [X,1] ||| [X,1] D ||| p=0 ||| 0-1
";

fn grammar() -> Grammar {
    Grammar::read(&mut LineReader::from_text("rules", RULES).unwrap(), &TextFormat::hiero())
        .unwrap()
}

fn load(grammar: Grammar) -> mori_text::Result<Decoder> {
    let mut config = Config::default();
    config.weights.set("p", 1.0);
    config.weights.set("unknown", -10.0);
    Decoder::builder(config).grammar(grammar, GrammarConfig::new("built")).load()
}

fn best(input: &Input, request: Request) -> Translation {
    load(grammar()).unwrap().session().translate(input, &request).unwrap().remove(0)
}

#[test]
fn a_faulty_rule_in_memory_is_an_error_with_its_number() {
    let mut grammar = grammar();
    let label = grammar.names.intern_label("X");
    let source = &[Source::Word(grammar.names.source_words.intern("e"))];
    grammar.rules.push(Rule {
        label,
        source,
        target: &[Target::Gap(0)],
        features: &[],
        links: &[],
    });
    assert!(load(grammar).unwrap_err().to_string().starts_with("built:6: "));
}

#[test]
fn a_zone_survives_rewriting_truncating_and_cutting() {
    let text = |input: &Input| best(input, Request::default()).text;
    let mut input = Input::from_text("aa b c a");
    input.keep_together(0..2).unwrap();
    input.rewrite_words(|word| (word == "aa").then(|| vec!["a".into(); 2]));
    assert_eq!(text(&input), "A A B C A");

    let mut input = Input::from_text("b c a a");
    input.keep_together(1..4).unwrap();
    input.truncate(3);
    assert_eq!(text(&input), "B C A");

    let mut long = Input::from_text(&("a ".repeat(300) + "b c"));
    assert!(text(&long).ends_with("A C B"));
    long.keep_together(200..301).unwrap();
    assert!(text(&long).ends_with("A B C"));
    assert!(long.keep_together(3..3).is_err() && long.keep_together(300..303).is_err());
}

#[test]
fn links_alone_are_those_of_an_explanation() {
    let (mut input, mut glossary) = (Input::from_text("d b c new x y"), Glossary::default());
    glossary.insert(&["x".into(), "y".into()], "P Q").unwrap();
    assert!(glossary.insert(&[], "P").is_err());
    glossary.apply(&mut input, true).unwrap();
    assert_eq!(input.terms().collect::<Vec<_>>(), [(4..6, "P Q")]);

    let [linked, explained] =
        [Request::linked, Request::explained].map(|ask| best(&input, ask(Request::default())));
    assert_eq!(linked.text, "C B D new P Q");
    assert_eq!(linked.links, [(0, 2), (1, 1), (2, 0), (3, 3), (4, 4), (4, 5), (5, 4), (5, 5)]);
    assert_eq!(linked.links, explained.links);
    let spans = |one: &Translation| -> Vec<_> {
        let steps = one.derivation.iter().cloned();
        steps.map(|step| (step.source_span, step.target_span, step.children, step.score)).collect()
    };
    assert_eq!(spans(&linked), spans(&explained));
}

#[test]
fn translations_join_end_to_end() {
    let linked = |line| best(&Input::from_text(line), Request::default().linked());
    let mut joined = linked("a");
    joined.append(linked("b c"), 1, 1);
    assert_eq!((&*joined.text, joined.score, joined.features.get("p")), ("A C B", -1.5, -1.5));
    assert_eq!(joined.links, [(0, 0), (1, 2), (2, 1)]);
    assert_eq!(joined.derivation.last().unwrap().source_span, 1..3);
}
