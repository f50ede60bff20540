//! Sources of rules, features and rescorers: what they see, and what is refused.

mod common;

use std::sync::{Arc, Mutex};

use mori_decoder::Symbol::{Gap, Word};
use mori_decoder::config::{GrammarConfig, Weights};
use mori_decoder::{
    Decoder, Feature, Input, InputRules, KBestList, MinimumRisk, NewRule, Request, Rescorer, Rule,
    RuleSource, TableSource, Translation, Values,
};
use mori_grammar::{Grammar, TextFormat};
use mori_text::{LineReader, Result};

const RULES: &str = "[X] ||| a ||| one two ||| p=-1 ||| 0-1\n[X] ||| a ||| three ||| p=-2\n\
    [X] ||| b ||| four ||| p=-1";

fn decoder() -> Decoder {
    let config = "[[grammar]]\npath = 'g'\n[weights]\np = 1\nglue = -1\nunknown = -10";
    common::open(&[("mori.toml", config), ("g", RULES)]).unwrap()
}

fn best(decoder: &Decoder, input: &Input) -> Translation {
    decoder.session().translate(input, &Request::default().explained()).unwrap().remove(0)
}

struct Maker<F>(F);

impl<F: Fn(&[&str], &mut InputRules) -> Result<()> + Send + Sync> RuleSource for Maker<F> {
    fn add_rules(&self, words: &[&str], rules: &mut InputRules) -> Result<()> {
        self.0(words, rules)
    }
}

fn with_rules(line: &str, make: fn(&[&str], &mut InputRules) -> Result<()>) -> Input {
    let mut input = Input::from_text(line);
    input.add_rules(Maker(make));
    input
}

#[test]
fn a_made_rule_may_be_long_and_has_its_own_links() {
    let line = format!("{} a b", ["x"; 30].join(" "));
    let input = with_rules(&line, |_, rules| {
        let target = [Word("[new]"), Gap(0), Word("<s>")];
        let gap = 30..31;
        rules.add_at(0..32, &[gap], NewRule::new(&target).links(&[(31, 0), (0, 2)]))
    });
    let found = best(&decoder(), &input);
    assert_eq!(
        (&*found.text, &found.links),
        ("[new] one two <s>", &vec![(0, 3), (30, 2), (31, 0)])
    );
}

#[test]
fn made_rules_give_way_to_exclusive_terms_and_zones() {
    let mut input = with_rules("a b", |_, rules| {
        rules.add(&[Word("a"), Word("b")], NewRule::new(&[Word("pattern")]))?;
        rules.add_at(0..2, &[], NewRule::new(&[Word("tied")]))
    });
    assert!(["pattern", "tied"].contains(&&*best(&decoder(), &input).text));
    let mut zoned = input.clone();
    zoned.keep_together(1..2).unwrap();
    input.add_term(1..2, "term", 1.0, true).unwrap();
    assert_eq!(best(&decoder(), &zoned).text, "one two four");
    assert_eq!(best(&decoder(), &input).text, "one two term");
}

#[test]
fn each_piece_of_long_text_is_shown_to_the_source() {
    let input = with_rules(&["x"; 600].join(" "), |words, rules| {
        rules.add_at(0..words.len(), &[], NewRule::new(&[Word("piece")]))
    });
    assert_eq!(best(&decoder(), &input).text, "piece piece piece");
}

#[test]
fn a_bad_made_rule_is_an_error() {
    type Make = fn(&[&str], &mut InputRules) -> Result<()>;
    let cases: [(Make, &str); 9] = [
        (|_, rules| rules.add(&[Gap(0)], NewRule::new(&[Gap(0)])), "needs a word or two gaps"),
        (|_, rules| rules.add(&[Word("a"), Gap(1)], NewRule::new(&[])), "numbered from 0"),
        (|_, rules| rules.add(&[Word("a"), Gap(0)], NewRule::new(&[Gap(256)])), "gaps once"),
        (|_, rules| rules.add(&[Word("a b")], NewRule::new(&[])), "not one word"),
        (|_, rules| rules.add_at(0..3, &[], NewRule::new(&[])), "not a span"),
        (|_, rules| rules.add_at(0..2, &[1..2, 0..1], NewRule::new(&[])), "in order"),
        (|_, rules| rules.add_at(0..1, &[], NewRule::new(&[]).links(&[(0, 0)])), "two words"),
        (|_, rules| rules.add_at(0..1, &[], NewRule::new(&[]).features(&[("q", 1.0)])), "`q`"),
        (
            |_, rules| rules.add_at(0..1, &[], NewRule::new(&[]).features(&[("p", f32::NAN)])),
            "finite",
        ),
    ];
    for (make, cause) in cases {
        let found = decoder().session().translate(&with_rules("a b", make), &Request::default());
        let error = found.unwrap_err();
        assert!(error.cause().contains(cause) && error.line() == Some(1), "{error}");
    }
}

#[test]
fn a_table_serves_a_model_or_one_input_with_its_own_labels() {
    let mut lines = LineReader::from_text("more", "[NEW] ||| a b ||| five ||| q=1").unwrap();
    let grammar = Grammar::read(&mut lines, &TextFormat::hiero()).unwrap();
    let table = TableSource::from_grammar(grammar, GrammarConfig::new("more")).unwrap();
    let mut input = Input::from_text("a b");
    let of_model = best(&decoder().with_rules(table.clone()).unwrap(), &input);
    input.add_rules(table);
    for found in [of_model, best(&decoder(), &input)] {
        assert_eq!((&*found.text, found.features.get("q")), ("five", 1.0));
    }
}

#[derive(Default)]
struct Spy(Mutex<Vec<String>>);

impl Feature for Spy {
    type State = ();

    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    fn apply(&self, rule: &Rule, _: &[&()], _: &mut Values) {
        let links: Vec<_> = rule.links().collect();
        self.0.lock().unwrap().push(format!("{rule:?} {links:?} {}", rule.is_goal()));
    }
}

#[test]
fn a_feature_sees_both_sides_and_the_links() {
    let spy = Arc::new(Spy::default());
    best(&decoder().with_feature(Arc::clone(&spy)).unwrap(), &Input::from_text("a [c]"));
    for rule in [
        r#"source: [Word("a")], target: [Word("one"), Word("two")], .. } [(0, 1)] false"#,
        r#"source: [Word("[c]")], target: [Word("[c]")], .. } [(0, 0)] false"#,
        r#"source: [Gap(0)], target: [Word("<s>"), Gap(0), Word("</s>")], .. } [] true"#,
    ] {
        assert!(spy.0.lock().unwrap().iter().any(|seen| seen.ends_with(rule)), "{rule}");
    }
}

struct Letters(&'static str);

impl Rescorer for Letters {
    fn names(&self) -> Vec<String> {
        vec![self.0.into()]
    }

    fn rescore(&self, list: &mut KBestList) -> Result<()> {
        for (index, translation) in list.translations().iter().enumerate() {
            list.values(index).add(0, translation.text.len() as f32);
        }
        Ok(())
    }
}

#[test]
fn a_rescorer_reorders_a_longer_list_than_was_asked_for() {
    let weights = Weights::from_iter([("letters", -2.0)]);
    assert!(decoder().with_weights(&weights).is_err());
    assert!(decoder().with_rescorer(Letters("two words")).is_err());
    let rescoring = decoder().with_rescorer(Letters("letters")).unwrap();
    let rescoring = rescoring.with_weights(&weights).unwrap();
    let found = best(&rescoring, &Input::from_text("a"));
    assert_eq!((&*found.text, found.score, found.features.get("letters")), ("three", -12.0, 5.0));
    assert_eq!(found.derivation.iter().map(|step| step.score).sum::<f32>(), -12.0);
}

#[test]
fn minimum_risk_moves_the_consensus_to_the_front_and_changes_no_score() {
    let rules = "[X] ||| a ||| lone wolf here now ||| p=0\n[X] ||| a ||| we all say this ||| p=-0.1\n\
        [X] ||| a ||| we all say that ||| p=-0.2\n[X] ||| a ||| we all say so ||| p=-0.3";
    let config = "[[grammar]]\npath = 'g'\n[weights]\np = 1";
    let decoder = common::open(&[("mori.toml", config), ("g", rules)]).unwrap();
    let mut session = decoder.with_rescorer(MinimumRisk::default()).unwrap().session();
    let found = session.translate(&Input::from_text("a"), &Request::k_best(2)).unwrap();
    let found: Vec<_> = found.iter().map(|one| (&*one.text, one.score as f32)).collect();
    assert_eq!(found, [("we all say this", -0.1), ("lone wolf here now", 0.0)]);
}
