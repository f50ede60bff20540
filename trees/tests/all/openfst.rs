use std::collections::BTreeMap;

use mori_trees::{Budget, Cascade, Grammar, Machine, Strategy};
use rand::Rng;

use crate::oracle::{Random, assert_close, grammar, read, seeds, transducer};

const LABELS: [&str; 3] = ["a", "b", "<eps>"];
const STATES: usize = 4;

/// Arcs as their states, labels and cost. Those that read nothing go forwards, so all sums are finite.
struct Arcs(Vec<([usize; 4], f64)>);

type Strings = BTreeMap<String, f64>;

impl Arcs {
    fn random(random: &mut Random) -> Self {
        let arc = |number| {
            let [from, to, input, output] =
                [STATES, STATES, 3, 3].map(|count| random.random_range(0..count));
            let from = if number == 0 { 0 } else { from };
            (
                [from, to, if to > from { input } else { input % 2 }, output],
                random.random_range(0.0..2.0),
            )
        };
        Self((0..8).map(arc).collect())
    }

    /// The odd states are final, at a cost of 0.5.
    fn text(&self) -> String {
        let line = |&([from, to, input, output], cost): &([usize; 4], f64)| {
            format!("{from}\t{to}\t{}\t{}\t{cost}\n", LABELS[input], LABELS[output])
        };
        format!("% TYPE FST\n{}1 0.5\n3 0.5\n", String::from_iter(self.0.iter().map(line)))
    }

    fn follow(
        &self,
        state: usize,
        input: &[&str],
        (written, weight): (&str, f64),
        all: &mut Strings,
    ) {
        if input.is_empty() && state % 2 == 1 {
            *all.entry(written.trim().to_owned()).or_default() += weight * (-0.5f64).exp();
        }
        for &([_, to, read, output], cost) in self.0.iter().filter(|arc| arc.0[0] == state) {
            let written = if output == 2 {
                written.to_owned()
            } else {
                format!("{written} {}", LABELS[output])
            };
            if let Some(rest) =
                if read == 2 { Some(input) } else { input.strip_prefix(&[LABELS[read]]) }
            {
                self.follow(to, rest, (&written, weight * (-cost).exp()), all);
            }
        }
    }

    fn apply(&self, inputs: &Strings) -> Strings {
        let mut all = Strings::new();
        for (input, &weight) in inputs {
            self.follow(0, &Vec::from_iter(input.split_whitespace()), ("", weight), &mut all);
        }
        all
    }
}

#[track_caller]
fn assert_strings(found: &Grammar, expected: &Strings) {
    let mut sums = Strings::new();
    for (term, weight) in found.yields().best(usize::MAX, &mut Budget::default()).unwrap() {
        *sums.entry(term.to_string().replace("*e*", "")).or_default() += weight.value();
    }
    assert!(sums.keys().eq(expected.keys()), "{sums:?} is not {expected:?}");
    sums.values()
        .zip(expected.values())
        .for_each(|(&found, &expected)| assert_close(found, expected, ""));
}

#[test]
fn a_cascade_with_a_tree_transducer_equals_following_every_path() {
    let flatten = transducer(
        "q\nq.f(x: y:) -> q.y q.x # 0.5\nq.f(x: y:) -> q.x b q.y # 0.25\nq.a -> a\nq.b -> b",
    );
    let flattened = Strings::from([("b a".into(), 0.5), ("a b b".into(), 0.25)]);
    let (tree, mut outputs) = (grammar("f(a b)"), 0);
    for mut random in seeds(200) {
        let (budget, arcs) = (&mut Budget::default(), [(); 2].map(|()| Arcs::random(&mut random)));
        let [first, second] = arcs.each_ref().map(|own| transducer(&own.text()));
        let expected = arcs[1].apply(&arcs[0].apply(&flattened));
        let rewritten = transducer(&format!("% TYPE FST\n{}", second.to_openfst().unwrap()));
        let stages = [flatten.clone(), first, rewritten];
        let cascade = Cascade::new(&stages, Strategy::default());
        let found = cascade.forward(&tree, budget).unwrap();
        assert_strings(&found, &expected);
        assert_strings(
            &grammar(&format!("% TYPE FSA\n{}", found.to_openfst(budget).unwrap())),
            &expected,
        );
        if let Some((output, &weight)) = expected.iter().find(|(output, _)| !output.is_empty()) {
            let inputs =
                cascade.backward(&grammar(&format!("% TYPE STRING\n{output}")), budget).unwrap();
            assert_close(
                inputs.intersection(&tree, budget).unwrap().total_weight().unwrap().value(),
                weight,
                output,
            );
        }
        outputs += expected.len();
    }
    assert!(outputs > 100, "{outputs}");
}

#[test]
fn a_string_transducer_takes_a_grammar_that_is_not_regular() {
    let nested = grammar("s\ns -> a s b # 0.5\ns -> *e* # 0.5");
    let pairs = transducer("q\nq.a(a(x:)) -> A(q.x)\nq.b(x:) -> c(q.x) # 0.1\nq.*end* -> *end*");
    let found = pairs
        .apply(&nested, &mut Budget::default())
        .unwrap()
        .best(3, &mut Budget::default())
        .unwrap();
    let lines = Vec::from_iter(found.iter().map(|(term, weight)| format!("{term} # {weight}")));
    assert_eq!(lines, ["*e* # 0.5", "A c c # 0.00125", "A A c c c c # 3.125e-6"]);
}

#[test]
fn the_kind_of_a_file_is_told_from_its_lines() {
    let kind = |text| {
        read(text).map(|machine: Machine| machine.describe()).map_err(|error| error.to_string())
    };
    assert!(kind("0 1 a\n1").unwrap().starts_with("context-free grammar"));
    assert!(kind("0 1 a 0.5\n1").unwrap().starts_with("context-free grammar"));
    assert!(kind("0 1 a b\n1 2.5").unwrap().starts_with("tree-to-string transducer"));
    assert!(kind("1 2 3\n4").unwrap().contains("trees or strings"));
    assert_eq!(
        kind("% TYPE FST\n0 1 a\n1").unwrap_err(),
        "test:2: expected `from to input output [cost]` or `state [cost]`"
    );
    assert!(kind("0 1 a b heavy\n1").unwrap_err().starts_with("test:1: `heavy` is not a weight"));
}
