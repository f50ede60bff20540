//! Tree-to-string decoding equals a recursive list of the ways to cover a tree with fragments.

use std::ops::Range;

use mori_decoder::{Decoder, Input, Request};
use mori_trees::Tree;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

use super::{Random, common, random_arpa};

/// A leaf of `source` in square brackets is a gap, and so is a number in `target`.
struct Rule {
    source: Tree,
    target: Vec<String>,
    p: f64,
}

impl Rule {
    fn spelled(&self) -> String {
        format!("{} ||| {} ||| p={}\n", self.source.to_penn(), self.target.join(" "), self.p)
    }
}

fn random_tree(depth: usize, random: &mut Random) -> Tree {
    let label = *["A", "B"].choose(random).unwrap();
    if depth == 0 || random.random_bool(0.3) {
        return Tree::new(label, [Tree::leaf(*["a", "b"].choose(random).unwrap())]);
    }
    Tree::new(
        label,
        (0..random.random_range(1..4)).map(|_| random_tree(depth - 1, random)).collect::<Vec<_>>(),
    )
}

fn cut(tree: &Tree, random: &mut Random) -> Tree {
    let child = |child: &Tree| match !child.is_leaf() && random.random_bool(0.7) {
        true => Tree::leaf(format!("[{}]", child.label)),
        false => cut(child, random),
    };
    Tree::new(&tree.label, tree.children.iter().map(child))
}

fn random_rule(tree: &Tree, random: &mut Random) -> Rule {
    let subtrees: Vec<&Tree> = tree.subtrees().filter(|subtree| !subtree.is_leaf()).collect();
    let source = cut(subtrees.choose(random).unwrap(), random);
    let gaps = source.leaves().filter(|leaf| leaf.starts_with('[')).count();
    let mut target: Vec<String> = (1..=gaps).map(|gap| format!("[{gap}]")).collect();
    target.extend(
        (0..random.random_range(0..3)).map(|_| ["u", "v", "w"].choose(random).unwrap().to_string()),
    );
    target.shuffle(random);
    Rule { source, target, p: random.random_range(-2.0..0.0) }
}

fn fits<'a>(fragment: &Tree, tree: &'a Tree, gaps: &mut Vec<&'a Tree>) -> bool {
    if !tree.is_leaf() && fragment.label == format!("[{}]", tree.label) {
        gaps.push(tree);
        return true;
    }
    (&fragment.label, fragment.children.len()) == (&tree.label, tree.children.len())
        && fragment
            .children
            .iter()
            .zip(&tree.children)
            .all(|(fragment, tree)| fits(fragment, tree, gaps))
}

/// Each translation of `tree` with its score but for the language model.
fn derive(tree: &Tree, rules: &[Rule]) -> Vec<(Vec<String>, f64)> {
    let mut applied: Vec<(Vec<String>, f64, Vec<&Tree>)> = Vec::new();
    for rule in rules {
        let mut gaps = Vec::new();
        if fits(&rule.source, tree, &mut gaps) {
            applied.push((rule.target.clone(), rule.p, gaps));
        }
    }
    if applied.is_empty() && tree.is_preterminal() {
        applied.push((vec![tree.children[0].label.clone()], -3.0, Vec::new()));
    } else if applied.is_empty() {
        let in_order = (1..=tree.children.len()).map(|gap| format!("[{gap}]")).collect();
        applied.push((in_order, -1.0, tree.children.iter().collect()));
    }
    let mut all = Vec::new();
    for (target, score, gaps) in applied {
        let mut partial = vec![(Vec::new(), score)];
        for symbol in target {
            let choices = match symbol.trim_matches(['[', ']']).parse::<usize>() {
                Ok(gap) => derive(gaps[gap - 1], rules),
                Err(_) => vec![(vec![symbol], 0.0)],
            };
            let longer = |(words, sum): &(Vec<String>, f64)| {
                choices
                    .iter()
                    .map(|(more, own)| ([&words[..], more].concat(), sum + own))
                    .collect::<Vec<_>>()
            };
            partial = partial.iter().flat_map(longer).collect();
        }
        all.extend(partial);
    }
    all
}

fn open(rules: &str, search: &str, lm: &str) -> Result<Decoder, String> {
    let config = format!(
        "[input]\ntrees = true\n[search]\npop-limit = 0\n{search}\n[[grammar]]\npath = 'g'\ntable-limit = 0\n\
         [[lm]]\npath = 'lm'\nlog10 = true\n[weights]\np = 1\nlm = 0.5\nglue = -1\nunknown = -3\nwords = 0\nrules = 0"
    );
    common::open(&[("mori.toml", &config), ("g", rules), ("lm", lm)])
}

fn input(tree: &Tree) -> Input {
    let mut input = Input::from_words(tree.leaves());
    input.set_tree(tree).unwrap();
    input
}

#[test]
fn matching_fragments_equals_enumeration() {
    let (mut random, mut derivations) = (Random::seed_from_u64(5), 0);
    for round in 0..150 {
        let tree = random_tree(2, &mut random);
        let rules: Vec<Rule> = (0..6).map(|_| random_rule(&tree, &mut random)).collect();
        let search = ["", "algorithm = 'incremental'"][round % 2];
        let decoder = open(
            &rules.iter().map(Rule::spelled).collect::<String>(),
            search,
            &random_arpa(&mut random),
        )
        .unwrap();
        let lm = decoder.language_models().next().unwrap();
        let scored = |(words, score): (Vec<String>, f64)| {
            (words.join(" "), score + 0.5 * lm.score_line(&words.join(" ")))
        };
        let mut expected: Vec<(String, f64)> =
            derive(&tree, &rules).into_iter().map(scored).collect();
        let found = decoder
            .session()
            .translate(&input(&tree), &Request::k_best(expected.len() + 5))
            .unwrap();
        let mut found: Vec<(String, f64)> =
            found.into_iter().map(|one| (one.text, one.score)).collect();
        [&mut expected, &mut found]
            .into_iter()
            .for_each(|all| all.sort_by(|a, b| a.partial_cmp(b).unwrap()));
        assert_eq!(found.len(), expected.len());
        assert!(found.iter().zip(&expected).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() < 1e-3));
        derivations += found.len();
    }
    assert!(derivations > 2000, "the cases are too easy: {derivations} derivations");
}

/// The scores of the phrases over some words, when `[X] ||| [1] [2]` and one rule for each word
/// stand beside the fragments.
fn back_off(tree: &Tree, words: Range<usize>, rules: &[Rule]) -> Vec<f64> {
    let times = |a: Vec<f64>, b: Vec<f64>| {
        Vec::from_iter(a.iter().flat_map(|a| b.iter().map(move |b| a + b)))
    };
    let below = |words| back_off(tree, words, rules);
    let phrases =
        Vec::from_iter(tree.subtrees().filter(|own| !own.is_leaf()).zip(tree.constituents()));
    let span_of = |own: &Tree| {
        phrases.iter().find(|(other, _)| std::ptr::eq(*other, own)).unwrap().1.1.clone()
    };
    let mut all = Vec::from_iter((words.len() == 1).then_some(-0.75));
    for middle in words.start + 1..words.end {
        all.extend(times(times(vec![-0.5], below(words.start..middle)), below(middle..words.end)));
    }
    for (phrase, _) in phrases.iter().filter(|(_, own)| own.1 == words) {
        for (rule, mut gaps) in rules.iter().map(|rule| (rule, Vec::new())) {
            if fits(&rule.source, phrase, &mut gaps) && gaps.iter().all(|gap| span_of(gap) != words)
            {
                all.extend(
                    gaps.iter()
                        .fold(vec![rule.p], |so_far, gap| times(so_far, below(span_of(gap)))),
                );
            }
        }
    }
    let crosses =
        |a: &Range<usize>, b: &Range<usize>| a.start < b.start && b.start < a.end && a.end < b.end;
    let is_crossing =
        phrases.iter().any(|(_, (_, own))| crosses(own, &words) || crosses(&words, own));
    let is_constituent = words.len() > 1 && phrases.iter().any(|(_, own)| own.1 == words);
    times(all, vec![0.25 * f64::from(is_constituent) - 2.0 * f64::from(is_crossing)])
}

#[test]
fn backing_off_to_rules_for_strings_equals_enumeration() {
    let config = "goal = 'X'\n[input]\ntrees = true\n[glue]\nlabels = []\n[[grammar]]\npath = 'g'\n[[grammar]]\npath = 'h'\n\
                  [weights]\np = 1\nconstituent = 0.25\ncrossing = -2\nunknown = 0\nwords = 0\nrules = 0";
    let strings = "[X] ||| [X] [X] ||| [1] [2] ||| p=-0.5\n[X] ||| a ||| u ||| p=-0.75\n[X] ||| b ||| v ||| p=-0.75";
    let (mut random, mut derivations) = (Random::seed_from_u64(6), 0);
    for _ in 0..100 {
        let tree = Some(random_tree(2, &mut random)).filter(|own| own.leaves().count() <= 4);
        let Some(tree) = tree else { continue };
        let rules: Vec<Rule> = (0..4).map(|_| random_rule(&tree, &mut random)).collect();
        let fragments = String::from_iter(rules.iter().map(Rule::spelled));
        let decoder =
            common::open(&[("mori.toml", config), ("g", &fragments), ("h", strings)]).unwrap();
        let mut expected = back_off(&tree, 0..tree.leaves().count(), &rules);
        expected.sort_by(|a, b| b.total_cmp(a));
        let found = decoder
            .session()
            .translate(&input(&tree), &Request::k_best(expected.len() + 5))
            .unwrap();
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            let weights = decoder.weights();
            let weighed = weights.iter().map(|(name, weight)| weight * found.features.get(name));
            assert!(
                (found.score - expected).abs() < 1e-3
                    && (f64::from(weighed.sum::<f32>()) - expected).abs() < 1e-3
            );
            derivations += 1;
        }
    }
    assert!(derivations > 500, "the cases are too easy: {derivations} derivations");
}

#[test]
fn trees_have_links_terms_and_any_length() {
    let rules = "(S [NP] (VP (V saw) [NP])) ||| [1] ga [2] o mita ||| p=0 ||| 1-4\n(NP (N -LRB-)) ||| kakko ||| p=0 ||| 0-0";
    let decoder = open(rules, "", &random_arpa(&mut Random::seed_from_u64(1))).unwrap();
    let best = |input: &Input| {
        decoder.session().translate(input, &Request::default().explained()).unwrap().remove(0)
    };
    let tree = Tree::from_penn("(S (NP (N Ann)) (VP (V saw) (NP (N _))))").unwrap();
    let mut sentence = Input::from_text("Ann saw (");
    sentence.set_tree(&tree).unwrap();
    let found = best(&sentence);
    assert_eq!(
        (&*found.text, &found.links[..]),
        ("Ann ga kakko o mita", &[(0, 0), (1, 4), (2, 2)][..])
    );
    assert_eq!(found.derivation[0].source, "(S [NP,1] (VP (V saw) [NP,2]))");

    // The term crosses the verb phrase.
    sentence.add_term(0..2, "TERM", 1.0, true).unwrap();
    assert_eq!(best(&sentence).text, "TERM kakko");
    assert_eq!(best(&input(&Tree::new("X", vec![tree; 200]))).text.matches("Ann").count(), 200);
    assert!(Input::from_text("two words").set_tree(&Tree::from_penn("(N one)").unwrap()).is_err());
}

#[test]
fn faults_in_fragments_name_their_line() {
    let lm = random_arpa(&mut Random::seed_from_u64(1));
    for (rule, message) in [
        ("(A (B b) ||| x", "g:2: the fragment lacks a `)`"),
        ("(A a) (B b) ||| x", "g:2: the fragment goes on after its last `)`"),
        ("(A (B)) ||| x", "g:2: a constituent of the fragment is empty"),
        (
            "(A [B]) ||| [2]",
            "g:2: the target side uses [2], but the source side has 1 nonterminals",
        ),
        ("a ||| x", "g:2: the source side must be a tree fragment, such as (NP [DT] (NN dog))"),
    ] {
        assert_eq!(open(&format!("(A a) ||| u ||| p=0\n{rule}"), "", &lm).unwrap_err(), message);
    }
    assert!(
        open("[X] ||| a ||| u", "", &lm).unwrap_err().ends_with("but these rules match strings")
    );
    let error = common::open(&[("mori.toml", "[[grammar]]\npath = 'g'"), ("g", "(A a) ||| u")])
        .unwrap_err();
    assert!(error.ends_with("needs `trees = true` under [input]"));
}
