use std::collections::BTreeMap;
use std::fmt::Write;

use mori_parser::categorial::{Address, LeftRightTree, Lexicon, Rejection};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::{Random, assert_refused, lines, seeded, strings};

pub(crate) const WORDS: [&str; 3] = ["a", "b", "c"];

fn lexicon(text: &str) -> Lexicon {
    Lexicon::read(&mut lines(text)).unwrap()
}

/// A type as a plain value. Its places are listed nearest first.
#[derive(Clone, Debug, PartialEq)]
struct Type {
    core: Core,
    places: [Vec<Type>; 2],
}

#[derive(Clone, Debug, PartialEq)]
enum Core {
    Atom(&'static str),
    /// The side of its target, the target, and the result.
    Arrow(usize, Box<Type>, Box<Type>),
}

impl Type {
    fn atom(random: &mut Random) -> Self {
        Self { core: Core::Atom(["s", "n"].choose(random).unwrap()), places: Default::default() }
    }

    /// An atom, or one of the few other types that are asked for.
    fn operand(random: &mut Random, is_rich: bool) -> Self {
        let mut kind = Self::atom(random);
        if is_rich && random.random_bool(0.3) {
            kind.places[random.random_range(0..2)]
                .push(Self { core: Core::Atom("n"), ..kind.clone() });
        } else if is_rich && random.random_bool(0.1) {
            kind.core = Core::Arrow(1, kind.clone().into(), kind.clone().into());
        }
        kind
    }

    fn arrow(random: &mut Random, side: usize) -> Self {
        let target = Self::operand(random, true);
        let mut result = target.clone();
        if matches!(target.core, Core::Atom(_)) && random.random_bool(0.3) {
            result.core = Self::atom(random).core;
        }
        Self { core: Core::Arrow(side, target.into(), result.into()), places: Default::default() }
    }

    fn random(random: &mut Random, is_rich: bool) -> Self {
        let side = random.random_range(0..2);
        let is_arrow = is_rich && random.random_bool(0.3);
        let mut kind = if is_arrow { Self::arrow(random, side) } else { Self::atom(random) };
        for _ in 0..*[0, 0, 1, 1, 2, 3].choose(random).unwrap() {
            kind.places[random.random_range(0..2)].push(Self::operand(random, is_rich));
        }
        kind
    }

    /// In the notation of the definition, with a bracket for each slash.
    fn text(&self) -> String {
        let core = match &self.core {
            Core::Atom(name) => name.to_string(),
            Core::Arrow(side, target, result) => {
                format!("({}{}:{})", ["<-", "->"][*side], target.text(), result.text())
            }
        };
        let [left, right] = &self.places;
        let text = left.iter().rev().fold(core, |rest, own| format!("({}\\{rest})", own.text()));
        right.iter().rev().fold(text, |rest, own| format!("({rest}/{})", own.text()))
    }

    fn with_child(&self, side: usize, child: &Self) -> Vec<Self> {
        let mut results = Vec::new();
        if self.places[side].first() == Some(child) {
            results.push(self.clone());
            results[0].places[side].remove(0);
        }
        if let (Core::Arrow(towards, target, result), [[], []]) =
            (&child.core, child.places.each_ref().map(Vec::as_slice))
            && *towards != side
            && **target == *self
        {
            results.push((**result).clone());
        }
        results
    }
}

type Entry = (&'static str, Type, f64);

fn random_entries(random: &mut Random, is_rich: bool) -> Vec<Entry> {
    let entry = |&word| (word, Type::random(random, is_rich), random.random_range(0.1..2.0));
    WORDS.iter().cycle().take(9).map(entry).collect()
}

fn entries_text(entries: &[Entry]) -> String {
    let mut text = "%final s\n".to_owned();
    for (word, kind, weight) in entries {
        writeln!(text, "{word} : {} @{weight}", kind.text()).unwrap();
    }
    text
}

/// With arrows and complex arguments if it `is_rich`.
pub(crate) fn random_lexicon(random: &mut Random, is_rich: bool) -> Lexicon {
    lexicon(&entries_text(&random_entries(random, is_rich)))
}

/// Every derivation of every type, by trying every cut.
fn derive(entries: &[Entry], words: &[&str]) -> Vec<(Type, LeftRightTree, f64)> {
    let own = entries.iter().filter(|entry| words == [entry.0]);
    let mut found: Vec<_> = own
        .map(|(word, kind, weight)| {
            (kind.clone(), LeftRightTree::leaf(word.to_string()), weight.ln())
        })
        .collect();
    for cut in 1..words.len() {
        let rights = derive(entries, &words[cut..]);
        for left in &derive(entries, &words[..cut]) {
            for (head, side, child) in
                rights.iter().flat_map(|right| [(right, 0, left), (left, 1, right)])
            {
                for kind in head.0.with_child(side, &child.0) {
                    let mut tree = head.1.clone();
                    (if side == 0 { &mut tree.left } else { &mut tree.right })
                        .push(child.1.clone());
                    found.push((kind, tree, head.2 + child.2));
                }
            }
        }
    }
    found
}

/// The parser must list just the final trees that `keep` takes, once each and best first.
#[track_caller]
fn assert_lists(
    (lexicon, words): (&Lexicon, &[&str]),
    derivations: Vec<(Type, LeftRightTree, f64)>,
    keep: impl Fn(&LeftRightTree) -> bool,
) -> usize {
    let mut expected = BTreeMap::new();
    for (_, tree, score) in
        derivations.into_iter().filter(|own| own.0.text() == "s" && keep(&own.1))
    {
        let best = expected.entry(tree).or_insert(score);
        *best = score.max(*best);
    }
    let parse = lexicon.parse(words);
    let found: Vec<_> = parse.iter().flat_map(|parse| parse.analyses()).collect();
    assert_eq!(found.len(), expected.len(), "{words:?}");
    assert!(found.is_sorted_by(|a, b| a.score() >= b.score() - 1e-9));
    for analysis in &found {
        let score = expected.remove(&analysis.tree()).unwrap();
        assert!((analysis.score() - score).abs() < 1e-5, "{words:?}");
    }
    found.len()
}

#[test]
fn the_chart_finds_the_trees_that_trying_every_cut_does() {
    let mut trees = 0;
    for seed in 0..150 {
        let entries = random_entries(&mut seeded(seed), seed % 3 > 0);
        let lexicon = lexicon(&entries_text(&entries));
        for words in strings(&WORDS, 4) {
            trees += assert_lists((&lexicon, &words), derive(&entries, &words), |_| true);
        }
    }
    assert!(trees > 1000, "{trees}");
}

#[test]
fn a_form_is_its_stem_with_the_morphemes_as_nearest_children() {
    let mut trees = 0;
    for seed in 0..400 {
        let random = &mut seeded(seed);
        let mut entries = random_entries(random, true);
        entries.push(("stem", Type::random(random, false), 1.0));
        for (morpheme, side) in [("-x", 1), ("-y", 0)].repeat(4) {
            entries.push((morpheme, Type::arrow(random, side), 0.5));
        }
        let lexicon = lexicon(&(entries_text(&entries) + "form = -x stem -y"));
        let is_inflected = |tree: &LeftRightTree| {
            let mut stems = tree.nodes().into_iter().filter(|(_, node)| node.word == "stem");
            stems.all(|(_, node)| {
                let nearest = [node.left.first(), node.right.first()];
                nearest.map(|own| own.map(ToString::to_string))
                    == [Some("-x".into()), Some("-y".into())]
            })
        };
        for words in strings(&["a", "b", "form"], 3) {
            let split = words.join(" ").replace("form", "-x stem -y");
            let split: Vec<&str> = split.split(' ').collect();
            if split.len() == words.len() + 2 {
                trees += assert_lists((&lexicon, &words), derive(&entries, &split), is_inflected);
            }
        }
    }
    assert!(trees > 60, "{trees}");
}

#[test]
fn a_sentence_with_more_trees_than_could_be_listed_is_parsed() {
    let lexicon = lexicon("%final s\na : s | s/s | s\\s | s\\s/s | ->s | <-s");
    let parse = lexicon.parse(&["a"; 60]).unwrap();
    let trees: std::collections::HashSet<_> =
        parse.analyses().take(50).map(|own| own.tree()).collect();
    assert_eq!(trees.len(), 50);
    assert!(trees.iter().all(|tree| tree.press().len() == 60));
    assert_eq!(lexicon.parse(&["a"; 251]).err(), Some(Rejection::TooLong));
}

#[test]
fn lists_of_places_are_in_the_order_of_the_sentence() {
    for kind in ["a;b\\sen/c;d", "b\\a\\sen/d/c", "(b\\(a\\(sen/d)))/c", "a;b\\t/c"] {
        let lexicon = lexicon(&format!("%type t = sen/d\na : a\nb : b\nc : c\nd : d\nv : {kind}"));
        let is_sentence = |words: &Vec<&str>| lexicon.parse(words).is_ok();
        let sentences: Vec<_> =
            strings(&["a", "b", "c", "d", "v"], 5).into_iter().filter(is_sentence).collect();
        assert_eq!(sentences, [["a", "b", "v", "c", "d"]], "{kind}");
    }
}

#[test]
fn the_most_specific_rule_spells_a_form() {
    let lexicon = lexicon(
        "walk : sen\nlove : sen\nsell : sen\nthe : ->np\n-ed : =>sen\n\
         *ed = -ed *\n*ed = -ed *e\nsold = -ed sell\nDr. : np\n's : np",
    );
    let forms: Vec<&str> =
        lexicon.words().filter(|word| word.ends_with('d') && *word != "-ed").collect();
    assert_eq!(forms, ["walked", "loved", "sold"]);
    assert_eq!(
        lexicon.split("The’s Dr. -ed Sold, (x)."),
        ["the", "'s", "Dr.", "-ed", "Sold", ",", "(", "x", ")", "."]
    );
}

#[test]
fn trees_are_addressed_cut_joined_and_pressed() {
    let mut tree: LeftRightTree =
        "((the *cat) -ed *ask (a *dog) (*to (*be quiet)))".parse().unwrap();
    let at = |text: &str| text.parse::<Address>().unwrap();
    assert_eq!(tree.valence(), (2, 2));
    for (address, word) in [("0", "ask"), ("-1", "-ed"), ("-2.-1", "the"), ("2.1.1", "quiet")] {
        assert_eq!(tree.subtree(&at(address)).unwrap().word, word);
    }
    assert!(
        tree.nodes()
            .iter()
            .all(|(address, node)| tree.subtree(&at(&address.to_string())) == Some(node))
    );
    assert_eq!(tree.subtree(&at("3")), None);
    let old = tree.substitute(&at("2.1"), "((very) go)".parse().unwrap());
    assert_eq!(old.unwrap().to_string(), "(*be quiet)");
    assert_eq!(tree.press(), ["the", "cat", "-ed", "ask", "a", "dog", "to", "very", "go"]);

    let odd = ["(", "*", "*a", "\\", "|||", ")x"].map(|word| LeftRightTree::leaf(word.to_owned()));
    for head in &odd {
        let tree = LeftRightTree { left: odd.to_vec(), right: odd.to_vec(), ..head.clone() };
        assert_eq!(tree.to_string().parse(), Ok(tree));
    }
    for text in ["(a b)", "(*a *b)", "()", "(*a", "(*a) (*b)", &"(".repeat(100_000)] {
        assert!(text.parse::<LeftRightTree>().is_err(), "{text}");
    }
    assert!("1.0".parse::<Address>().is_err());
}

#[test]
fn faults_in_a_lexicon_name_their_line() {
    let deep = format!("a : {}sen", "(".repeat(10_000));
    let wide = format!("a : sen{}", "/a".repeat(33));
    let many = format!("a : sen{}", "/(a|b)".repeat(10));
    assert_refused(
        Lexicon::read,
        &[
            ("a : sen\nb sen", "expected an entry"),
            ("a : sen/", "expected a name"),
            ("a : (sen", "expected `)`"),
            ("a : sen np", "should end before `np`"),
            ("a : a;b", "belongs after"),
            ("a : ->(a\\b):c", "other open places"),
            ("a : sen @0", "above 0"),
            ("a : sen @x", "not a finite number"),
            ("a : sen/a = x", "uses $1 0 times"),
            ("a : sen/a = $1 $1", "uses $1 2 times"),
            ("a : sen = $0", "no such place"),
            ("a : sen/a = $1は", "put spaces"),
            ("a : sen/a = {$1", "not closed"),
            ("a : sen/a = {x} $1", "exactly one place"),
            ("a : vp\n%type vp = a\\b", "before any use"),
            ("%final a/b", "takes atoms"),
            ("%finale a", "expected `%type"),
            ("a : sen\nas = -s a", "`-s` has no entry"),
            ("a : sen\n-s : <-sen\nas = -s a", "points at the stem"),
            ("a : sen\nas = a a", "one stem"),
            (&deep, "levels of nesting"),
            (&wide, "open places"),
            (&many, "alternatives"),
        ],
    );
    let uncuttable = "n : np\nvery : ->(np\\sen)\nv : np\\sen/np = V $1 $2";
    assert_refused(|lines| Lexicon::read(lines)?.compile("GOAL"), &[(uncuttable, "at the ends")]);
}

/// With two readings and a weak prior, the learned odds come near those of the examples.
#[test]
fn learned_weights_follow_the_examples_and_leave_the_rest_of_the_file_alone() {
    let text = "# Two readings.\nhot  : ->sen @5   = atsui $0 # of weather\nhot: ->sen = karai $0\nday : sen @0.5 = hi\n";
    let lexicon = Lexicon::read(&mut lines(text)).unwrap();
    let mut pairs = [
        ("Hot day", "karai hi"),
        ("hot day", "karaihi"),
        ("hot day", "karai hi"),
        ("hot day", "atsui hi"),
    ]
    .repeat(5);
    pairs.push(("hot day", "samui hi"));
    let learned = lexicon.learn(&pairs).unwrap();
    assert_eq!(learned.underivable, [20]);
    assert!((2.0..4.0).contains(&(learned.by_line[&3] / learned.by_line[&2])), "{learned:?}");
    let rewritten = learned.rewrite(&Vec::from_iter(text.lines().map(String::from)));
    let unweighted = |text: &str| {
        Vec::from_iter(text.split_whitespace().filter(|own| !own.starts_with('@'))).join(" ")
    };
    assert_eq!(unweighted(&rewritten), unweighted(text));
    assert!(
        rewritten.ends_with("day : sen @0.5 = hi\n")
            && Lexicon::read(&mut lines(&rewritten)).is_ok()
    );
}
