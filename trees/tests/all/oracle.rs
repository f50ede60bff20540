//! Random machines, and what they mean by the definitions, in plain probabilities.

use std::collections::BTreeMap;
use std::fmt::Write;

use mori_text::LineReader;
use mori_trees::{Budget, Grammar, Machine, Semiring, Term, Transducer, Tree};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

pub(crate) type Random = rand_xoshiro::Xoshiro256PlusPlus;
/// Trees, each with the sum of its weights.
pub(crate) type Weighted = BTreeMap<Tree, f64>;

pub(crate) const SYMBOLS: [(&str, usize); 4] = [("a", 0), ("b", 0), ("g", 1), ("f", 2)];
const STATES: usize = 3;

pub(crate) fn seeds(count: u64) -> impl Iterator<Item = Random> {
    (0..count).map(Random::seed_from_u64)
}

pub(crate) fn budget() -> Budget {
    Budget::new(20_000)
}

pub(crate) fn read(text: &str) -> mori_text::Result<Machine> {
    Machine::read(&mut LineReader::from_text("test", text)?, Semiring::Probability)
}

pub(crate) fn grammar(text: &str) -> Grammar {
    match read(text).unwrap() {
        Machine::Grammar(grammar) => grammar,
        Machine::List(list) => list.to_grammar().unwrap(),
        _ => panic!("not a grammar: {text}"),
    }
}

pub(crate) fn transducer(text: &str) -> Transducer {
    let Machine::Transducer(transducer) = read(text).unwrap() else {
        panic!("not a transducer: {text}")
    };
    transducer
}

#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, context: impl std::fmt::Display) {
    assert!(
        (found - expected).abs() <= 1e-6 * expected.abs(),
        "{found} is not {expected}: {context}"
    );
}

/// Checks a grammar's weight for each of some trees.
#[track_caller]
pub(crate) fn assert_weights(found: &Grammar, trees: &[Tree], expected: impl Fn(&Tree) -> f64) {
    let terms: Vec<_> = trees.iter().map(Term::from).collect();
    for (tree, weight) in trees.iter().zip(found.weights_of(&terms, &Budget::default()).unwrap()) {
        assert_close(
            weight.score().exp(),
            expected(tree),
            format_args!("{} in\n{found}", show(tree)),
        );
    }
}

pub(crate) fn show(tree: &Tree) -> String {
    match tree.is_leaf() {
        true => tree.label.clone(),
        false => {
            format!("{}({})", tree.label, Vec::from_iter(tree.children.iter().map(show)).join(" "))
        }
    }
}

/// Every tree of up to `most` nodes.
pub(crate) fn all_trees(most: usize) -> Vec<Tree> {
    let mut by_size = vec![Vec::new(), vec![Tree::leaf("a"), Tree::leaf("b")]];
    for size in 2..=most {
        let mut own: Vec<Tree> =
            by_size[size - 1].iter().map(|only| Tree::new("g", [only.clone()])).collect();
        for (left, right) in (1..size - 1).map(|left| (&by_size[left], &by_size[size - 1 - left])) {
            own.extend(
                left.iter()
                    .flat_map(|a| right.iter().map(|b| Tree::new("f", [a.clone(), b.clone()]))),
            );
        }
        by_size.push(own);
    }
    by_size.concat()
}

/// A tree of the symbols, whose leaves may be what `hole` gives.
fn random_tree(
    random: &mut Random,
    depth: usize,
    hole: &mut impl FnMut(&mut Random) -> Option<String>,
) -> Tree {
    let (label, rank) = *SYMBOLS[..if depth == 0 { 2 } else { 4 }].choose(random).unwrap();
    let child = |_| match random.random_bool(0.75).then(|| hole(random)).flatten() {
        Some(hole) => Tree::leaf(hole),
        None => random_tree(random, depth - 1, hole),
    };
    Tree::new(label, Vec::from_iter((0..rank).map(child)))
}

/// Every way to replace the leaves for which `choices` has something.
fn fill(tree: &Tree, choices: &impl Fn(&str) -> Option<Vec<(Tree, f64)>>) -> Vec<(Tree, f64)> {
    choices(&tree.label).unwrap_or_else(|| {
        tree.children.iter().fold(vec![(Tree::leaf(&tree.label), 1.0)], |so_far, child| {
            let mut longer = Vec::new();
            for (below, own) in fill(child, choices) {
                for (mut tree, weight) in so_far.clone() {
                    tree.children.push(below.clone());
                    longer.push((tree, weight * own));
                }
            }
            longer
        })
    })
}

pub(crate) fn summed(all: impl IntoIterator<Item = (Tree, f64)>) -> Weighted {
    let mut sums = Weighted::new();
    all.into_iter().for_each(|(tree, weight)| *sums.entry(tree).or_default() += weight);
    sums
}

fn state_of(label: &str) -> Option<usize> {
    label.strip_prefix('q')?.parse().ok()
}

fn call_of(label: &str) -> Option<(usize, usize)> {
    let (state, variable) = label.split_once(".x")?;
    state_of(state).zip(variable.parse().ok())
}

/// Rules from a state to a tree whose leaves may be states, such as `q1`.
#[derive(Clone)]
pub(crate) struct Rules(pub(crate) Vec<(usize, Tree, f64)>);

impl Rules {
    /// With epsilon rules and rules such as `f(q1 q1)`. The sums are finite.
    pub(crate) fn random(random: &mut Random, is_cyclic: bool) -> Self {
        let mut rules = Vec::new();
        for state in 0..STATES {
            let lowest = if is_cyclic { 0 } else { state + 1 };
            let mut hole = |random: &mut Random| {
                (lowest < STATES).then(|| format!("q{}", random.random_range(lowest..STATES)))
            };
            for _ in 0..random.random_range(1..=4) {
                let epsilon = random.random_bool(0.15).then(|| hole(random)).flatten();
                let right = epsilon.map_or_else(|| random_tree(random, 2, &mut hole), Tree::leaf);
                rules.push((state, right, f64::from(random.random_range(1..=24)) / 100.0));
            }
        }
        Self(rules)
    }

    pub(crate) fn grammar(&self) -> Grammar {
        let rules = self
            .0
            .iter()
            .map(|(state, right, weight)| format!("q{state} -> {} # {weight}\n", show(right)));
        grammar(&format!("q0\n{}", String::from_iter(rules)))
    }

    pub(crate) fn weight(&self, tree: &Tree) -> f64 {
        self.weights(tree, &|a, b| a + b)[0]
    }

    /// The weight of a tree in each state, with `plus` for alternatives.
    pub(crate) fn weights(&self, tree: &Tree, plus: &impl Fn(f64, f64) -> f64) -> [f64; STATES] {
        let mut direct = [0.0; STATES];
        for (state, right, weight) in self.0.iter().filter(|rule| state_of(&rule.1.label).is_none())
        {
            direct[*state] = plus(direct[*state], weight * self.fit(right, tree, plus));
        }
        let epsilons: Vec<_> = self
            .0
            .iter()
            .filter_map(|rule| Some((rule.0, state_of(&rule.1.label)?, rule.2)))
            .collect();
        (0..60).fold(direct, |last, _| {
            let mut next = direct;
            epsilons
                .iter()
                .for_each(|&(from, to, weight)| next[from] = plus(next[from], weight * last[to]));
            next
        })
    }

    fn fit(&self, right: &Tree, tree: &Tree, plus: &impl Fn(f64, f64) -> f64) -> f64 {
        match state_of(&right.label) {
            Some(state) => self.weights(tree, plus)[state],
            None if right.label != tree.label => 0.0,
            None => right
                .children
                .iter()
                .zip(&tree.children)
                .map(|(a, b)| self.fit(a, b, plus))
                .product(),
        }
    }

    /// Every derivation that weighs at least `floor`, which must be above 0 if there are cycles.
    pub(crate) fn derivations(&self, state: usize, floor: f64) -> Vec<(Tree, f64)> {
        let mut all = Vec::new();
        for (_, right, weight) in self.0.iter().filter(|rule| rule.0 == state && rule.2 >= floor) {
            let below =
                fill(right, &|label| Some(self.derivations(state_of(label)?, floor / weight)));
            all.extend(
                below
                    .into_iter()
                    .map(|(tree, own)| (tree, own * weight))
                    .filter(|own| own.1 >= floor),
            );
        }
        all
    }
}

/// What a random transducer may do.
#[derive(Clone, Copy, Default)]
pub(crate) struct Powers {
    pub(crate) copies: bool,
    pub(crate) deletes: bool,
    pub(crate) extended: bool,
    pub(crate) weighted: bool,
    pub(crate) deterministic: bool,
    pub(crate) total: bool,
}

/// Rules with leaves such as `x0:` and `x0:f` on the left, and `q1.x0` on the right.
#[derive(Clone)]
pub(crate) struct Rewrites(pub(crate) Vec<(usize, Tree, Tree, f64)>);

impl Rewrites {
    pub(crate) fn random(random: &mut Random, powers: Powers) -> Self {
        let mut rules = Vec::new();
        for (state, (label, rank)) in (0..2).flat_map(|state| SYMBOLS.map(|symbol| (state, symbol)))
        {
            let most = if powers.deterministic { 1 } else { 2 };
            let least = usize::from(powers.total || random.random_bool(0.7));
            for _ in 0..random.random_range(least..=most) {
                let mut count = 0;
                let mut variable = |random: &mut Random| {
                    let label = if powers.extended && random.random_bool(0.2) {
                        SYMBOLS.choose(random).unwrap().0
                    } else {
                        ""
                    };
                    count += 1;
                    Some(format!("x{}:{label}", count - 1))
                };
                // A rule that reads nothing leads only to the last state, so that all runs end.
                let reads_nothing = powers.extended && state == 0 && random.random_bool(0.15);
                let left = match reads_nothing {
                    true => Tree::leaf(variable(random).unwrap()),
                    false => Tree::new(
                        label,
                        Vec::from_iter((0..rank).map(|_| {
                            match powers.extended && random.random_bool(0.2) {
                                true => random_tree(random, 1, &mut variable),
                                false => Tree::leaf(variable(random).unwrap()),
                            }
                        })),
                    ),
                };
                let mut parts = Vec::new();
                for variable in 0..count {
                    let (least, most) = (
                        usize::from(!powers.deletes || random.random()),
                        1 + usize::from(powers.copies && random.random()),
                    );
                    for _ in 0..random.random_range(least..=most) {
                        parts.push(Tree::leaf(format!(
                            "q{}.x{variable}",
                            random.random_range(usize::from(reads_nothing)..2)
                        )));
                    }
                }
                if parts.is_empty() || random.random_bool(0.2) {
                    parts.push(random_tree(random, 1, &mut |_| None));
                }
                parts.shuffle(random);
                let right = parts.into_iter().reduce(|a, b| Tree::new("f", [a, b])).unwrap();
                let right = if random.random_bool(0.3) { Tree::new("g", [right]) } else { right };
                let weight = if powers.weighted {
                    f64::from(random.random_range(1..=40)) / 100.0
                } else {
                    1.0
                };
                rules.push((state, left, right, weight));
            }
        }
        Self(rules)
    }

    /// An unused state makes sure that every symbol is in the alphabet.
    pub(crate) fn transducer(&self) -> Transducer {
        let mut text =
            String::from("q0\nz.a -> a\nz.b -> b\nz.g(x:) -> g(z.x)\nz.f(x: y:) -> f(z.x z.y)\n");
        for (state, left, right, weight) in &self.0 {
            writeln!(text, "q{state}.{} -> {} # {weight}", show(left), show(right)).unwrap();
        }
        transducer(&text)
    }

    /// Whether a tree has few enough derivations to list them. Copying makes very many.
    pub(crate) fn can_list(&self, input: &Tree) -> bool {
        self.count(0, input) <= 100.0
    }

    fn count(&self, state: usize, input: &Tree) -> f64 {
        let of_rule = |(_, left, right, _): &(usize, Tree, Tree, f64)| {
            let bound = bind(left, input)?;
            let calls = right.leaves().filter_map(|leaf| call_of(leaf));
            Some(
                calls
                    .map(|(state, variable)| self.count(state, bound[variable]).max(1.0))
                    .product::<f64>(),
            )
        };
        self.0.iter().filter(|rule| rule.0 == state).filter_map(of_rule).sum()
    }

    /// The outputs of a state, each once.
    pub(crate) fn outputs(&self, state: usize, input: &Tree) -> Weighted {
        let mut all = Vec::new();
        for (_, left, right, weight) in self.0.iter().filter(|rule| rule.0 == state) {
            let Some(bound) = bind(left, input) else { continue };
            let call = |label: &str| {
                let (state, variable) = call_of(label)?;
                Some(Vec::from_iter(self.outputs(state, bound[variable])))
            };
            all.extend(fill(right, &call).into_iter().map(|(tree, own)| (tree, own * weight)));
        }
        summed(all)
    }

    pub(crate) fn apply(&self, inputs: &Weighted) -> Weighted {
        let outputs = |(tree, weight)| {
            self.outputs(0, tree).into_iter().map(move |(output, own)| (output, own * weight))
        };
        summed(inputs.iter().flat_map(outputs))
    }
}

/// The subtree of each variable, if a left side fits.
pub(crate) fn bind<'a>(left: &Tree, input: &'a Tree) -> Option<Vec<&'a Tree>> {
    if let Some((_, label)) = left.label.split_once(':') {
        return (label.is_empty() || label == input.label).then(|| vec![input]);
    }
    (left.label == input.label).then_some(())?;
    let below = left.children.iter().zip(&input.children).map(|(left, input)| bind(left, input));
    below.collect::<Option<Vec<_>>>().map(|all| all.concat())
}
