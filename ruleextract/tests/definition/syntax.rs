//! Tree-to-string rules against every way of cutting a tree, and SAMT's labels.

use std::collections::BTreeMap;
use std::ops::Range;

use mori_grammar::{Grammar, Names, RuleTable, Rules, TextFormat};
use mori_ruleextract::{
    Extraction, Feature, GrammarKind, LabelFree, Options, Parses, SoftLabels, read_trees,
};
use mori_text::LineReader;
use mori_trees::Tree;
use rand::{Rng, SeedableRng};

use super::{Pair, Random, corpus, extract, random_pair};

fn random_tree(words: &[String], random: &mut Random) -> Tree {
    let label = ["A", "B"][random.random_range(0..2)];
    match words {
        [] => Tree::default(),
        [word] if random.random_bool(0.8) => Tree::new(label, [Tree::leaf(word)]),
        _ => {
            let mut cuts: Vec<usize> =
                (1..words.len()).filter(|_| random.random_bool(0.5)).collect();
            cuts.insert(0, 0);
            cuts.push(words.len());
            Tree::new(label, cuts.windows(2).map(|cut| random_tree(&words[cut[0]..cut[1]], random)))
        }
    }
}

fn parsed(pairs: &[Pair], kind: GrammarKind, trees: &[Tree]) -> mori_ruleextract::AlignedCorpus {
    let mut parses = Parses::default();
    trees.iter().for_each(|tree| parses.push(tree));
    corpus(pairs).with_syntax(kind, parses).unwrap()
}

fn table(pairs: &[Pair], kind: GrammarKind, trees: &[Tree], options: &Options) -> String {
    extract(&parsed(pairs, kind, trees), options, 1 << 30, 1)
}

/// The target words of a constituent that is on the frontier.
fn partner(pair: &Pair, words: &Range<usize>) -> Option<Range<usize>> {
    let linked = || pair.links.iter().filter(|(i, _)| words.contains(i)).map(|link| link.1);
    let target = linked().min()?..linked().max()? + 1;
    pair.links.iter().all(|(i, j)| words.contains(i) == target.contains(j)).then_some(target)
}

#[derive(Clone, Default)]
struct Fragment {
    text: String,
    gaps: Vec<Range<usize>>,
    leaves: usize,
    /// The frontier nodes inside it.
    size: usize,
}

/// Every fragment under the root of `tree`, whose first word is at `start`.
fn fragments(tree: &Tree, mut start: usize, pair: &Pair) -> Vec<Fragment> {
    if tree.is_leaf() {
        return vec![Fragment { text: tree.label.clone(), leaves: 1, ..Fragment::default() }];
    }
    let mut all = vec![Fragment { text: format!("({}", tree.label), ..Fragment::default() }];
    for child in &tree.children {
        let words = start..start + child.leaves().count();
        let mut choices = fragments(child, start, pair);
        if let Some(target) = partner(pair, &words).filter(|_| !child.is_leaf()) {
            choices.iter_mut().for_each(|choice| choice.size += 1);
            choices.push(Fragment {
                text: format!("[{}]", child.label),
                gaps: vec![target],
                leaves: 1,
                size: 0,
            });
        }
        let join = |a: &Fragment, b: &Fragment| Fragment {
            text: format!("{} {}", a.text, b.text),
            gaps: [&a.gaps[..], &b.gaps].concat(),
            leaves: a.leaves + b.leaves,
            size: a.size + b.size,
        };
        all = all.iter().flat_map(|a| choices.iter().map(move |b| join(a, b))).collect();
        start = words.end;
    }
    all.iter_mut().for_each(|fragment| fragment.text.push(')'));
    all
}

fn rules_of(pair: &Pair, tree: &Tree, options: &Options) -> Vec<String> {
    let mut rules = Vec::new();
    let subtrees = tree.subtrees().filter(|subtree| !subtree.is_leaf() && !pair.links.is_empty());
    for (index, (subtree, (_, words))) in subtrees.zip(tree.constituents()).enumerate() {
        let Some(tight) = partner(pair, &words) else {
            if subtree.is_preterminal()
                && !options.tight
                && pair.links.iter().all(|link| link.0 != words.start)
            {
                rules.push(format!("{} |||", subtree.to_penn()));
            }
            continue;
        };
        let is_allowed = |target: &Range<usize>| match index {
            0 => target.len() == pair.target.len(),
            _ => {
                pair.links.iter().all(|(i, j)| words.contains(i) == target.contains(j))
                    && target.len() - tight.len()
                        <= if options.tight { 0 } else { options.max_loose_words[1] }
            }
        };
        let targets = (0..=tight.start)
            .flat_map(|start| (tight.end..=pair.target.len()).map(move |end| start..end));
        for target in targets.filter(is_allowed) {
            for Fragment { text, gaps, leaves, size } in fragments(subtree, words.start, pair) {
                let written = super::spell(&pair.target, &target, gaps.iter().collect());
                let is_small = size < options.max_composed
                    && gaps.len() <= options.max_gaps
                    && leaves <= options.max_source_symbols
                    && written.len() <= options.max_target_symbols;
                if size == 0 || is_small {
                    rules.push(format!("{text} ||| {}", written.join(" ").replace("[X,", "[")));
                }
            }
        }
    }
    rules
}

#[test]
fn tree_to_string_rules_are_the_cuts_at_the_frontier() {
    let (mut random, mut total) = (Random::seed_from_u64(3), 0);
    for _ in 0..40 {
        let pairs: Vec<Pair> = (0..20).map(|_| random_pair(&mut random)).collect();
        let trees: Vec<Tree> =
            pairs.iter().map(|pair| random_tree(&pair.source, &mut random)).collect();
        let mut options = Options::default();
        [options.max_composed, options.max_source_symbols, options.max_target_symbols] =
            [(); 3].map(|()| random.random_range(1..7));
        (options.max_gaps, options.tight) = (random.random_range(0..4), random.random());
        (options.max_loose_words[1], options.features) =
            (random.random_range(0..3), vec![Feature::Count]);
        let mut expected = BTreeMap::new();
        for rule in pairs.iter().zip(&trees).flat_map(|(pair, tree)| rules_of(pair, tree, &options))
        {
            *expected.entry(rule).or_insert(0) += 1;
        }
        let row = |line: &str| {
            let (rule, rest) = line.split_once(" ||| count=").unwrap();
            (
                rule.to_owned(),
                rest.split(' ').next().unwrap().parse::<f64>().unwrap().exp_m1().round() as usize,
            )
        };
        let found = table(&pairs, GrammarKind::TreeToString, &trees, &options);
        assert_eq!(found.lines().map(row).collect::<BTreeMap<_, _>>(), expected);
        total += expected.len();
    }
    assert!(total > 2000, "the cases are too easy: {total} rules");
}

#[test]
fn samt_labels_phrases_by_the_constituents_around_them() {
    let words = |text: &str| text.split(' ').map(String::from).collect();
    let links = vec![(0, 0), (1, 1), (2, 3), (3, 4), (4, 2), (5, 5)];
    let pair = Pair {
        source: words("sono inu ano doa aketa kinou"),
        target: words("the dog opened a door yesterday"),
        links,
    };
    let tree =
        "(S (NP (DT the) (NN dog)) (VP (VBD opened) (NP (DT a) (NN door)) (ADVP (RB yesterday))))";
    let mut options = Options::default();
    options.features = Vec::new();
    let found = table(&[pair], GrammarKind::Samt, &[Tree::from_penn(tree).unwrap()], &options);
    for rule in [
        "[NP] ||| sono inu ||| the dog |||",
        "[ADVP] ||| kinou ||| yesterday |||",
        "[VBD+NP] ||| [NP,1] aketa ||| opened [NP,1] |||",
        "[S/ADVP] ||| sono inu [VBD+NP,1] ||| the dog [VBD+NP,1] |||",
        "[NN+VP] ||| inu [VP,1] ||| dog [VP,1] |||",
        "[X] ||| inu ano doa aketa ||| dog opened a door |||",
    ] {
        assert!(found.lines().any(|line| line.starts_with(rule)), "{rule}\n{found}");
    }

    let pair = Pair {
        source: words("a b c d"),
        target: words("a b c d"),
        links: (0..4).map(|at| (at, at)).collect(),
    };
    let tree = Tree::from_penn("(S (NP a) (V b) (NP c) (PP d))").unwrap();
    assert!(
        table(&[pair], GrammarKind::Samt, &[tree], &options)
            .contains("[NP\\S] ||| b c d ||| b c d |||")
    );
}

#[test]
fn samt_without_its_labels_is_hiero() {
    let mut random = Random::seed_from_u64(4);
    let pairs: Vec<Pair> = (0..200).map(|_| random_pair(&mut random)).collect();
    let trees: Vec<Tree> =
        pairs.iter().map(|pair| random_tree(&pair.target, &mut random)).collect();
    let mut options = Options::default();
    (options.tight, options.features) = (false, vec![Feature::Count]);
    let counts = |kind| {
        let mut counts = BTreeMap::new();
        for line in table(&pairs, kind, &trees, &options).lines() {
            let (rule, rest) = line.split_once(" ||| count=").unwrap();
            let unlabelled: Vec<&str> =
                rule.split(' ').skip(1).map(|symbol| symbol.rsplit(',').next().unwrap()).collect();
            let count = rest.split(' ').next().unwrap().parse::<f64>().unwrap().exp_m1().round();
            *counts.entry(unlabelled.join(" ")).or_insert(0.0) += count;
        }
        counts
    };
    assert_eq!(counts(GrammarKind::Samt), counts(GrammarKind::Hiero));
}

#[test]
fn trees_stay_in_step_with_their_sentences() {
    let read = |text: &str, lengths: &[usize]| {
        let mut words = Vec::new();
        let clean =
            |tree: Tree| Some(tree).filter(|tree| tree.leaves().all(|word| !word.is_empty()));
        let lines = LineReader::from_text("trees", text).unwrap();
        read_trees(lines, lengths.iter().copied(), clean, |_, tree| {
            words.push(tree.constituents().len())
        })
        .map(|()| words)
        .map_err(|error| error.to_string())
    };
    assert_eq!(
        read("(A a)\n\n(A (B b)\n (C c))\n()\n(())", &[1, 0, 2, 0, 3]),
        Ok(vec![1, 0, 3, 0, 4])
    );
    assert_eq!(
        read("(A a)\n(A b)", &[1, 2]),
        Err("trees:2: this tree has 1 words, but sentence 2 has 2".into())
    );
    assert_eq!(read("(A a)", &[1, 1]), Err("trees: the trees end before sentence 2".into()));
    assert_eq!(
        read("(A a)\n(A b)", &[1]),
        Err("trees:2: there is no sentence for this tree".into())
    );
}

fn hiero_table(pairs: &[Pair], options: &Options) -> RuleTable {
    let extraction =
        Extraction::count(&corpus(pairs), options, &Default::default(), &|_| ()).unwrap();
    let mut grammar = Grammar::default();
    grammar.names = extraction.names().clone();
    let deliver = |batch: Vec<Rules>| {
        batch.iter().flat_map(Rules::iter).for_each(|rule| grammar.rules.push(rule));
        Ok(())
    };
    extraction.score(Vec::new, |batch, rules| batch.push(rules.clone()), deliver, &|_| ()).unwrap();
    grammar.pack(None)
}

fn spell(rules: &Rules, names: &Names, text: &mut String) {
    rules.iter().for_each(|rule| TextFormat::hiero().write(rule, names, text));
}

fn value(line: &str, name: &str) -> f64 {
    line.split(' ')
        .find_map(|own| own.strip_prefix(name)?.strip_prefix('='))
        .map_or(0.0, |own| own.parse().unwrap())
}

/// The two sides of a rule that is in any text format, without brackets and labels.
fn unlabelled(line: &str) -> [String; 2] {
    let mut fields = line.split("|||").map(str::trim).skip(usize::from(line.starts_with('[')));
    [true, false].map(|is_source| {
        let symbols = fields.next().unwrap().split(' ').filter(|own| !own.starts_with('('));
        let plain =
            symbols.map(|own| own.trim_end_matches(')')).map(|own| match own.strip_suffix(']') {
                Some(_) if is_source => "[]",
                Some(gap) => &gap[gap.len() - 1..],
                None => own,
            });
        Vec::from_iter(plain).join(" ")
    })
}

#[test]
fn soft_labels_are_the_commonest_and_every_gap_can_do_without_its_own() {
    let (mut random, options) = (Random::seed_from_u64(7), Options::default());
    let pairs = Vec::from_iter((0..200).map(|_| random_pair(&mut random)));
    let trees = Vec::from_iter(pairs.iter().map(|pair| random_tree(&pair.target, &mut random)));
    let (hiero, corpus) =
        (hiero_table(&pairs, &options), parsed(&pairs, GrammarKind::Samt, &trees));
    let labels =
        SoftLabels::count(&hiero, &corpus, &options, &Default::default(), &|_| ()).unwrap();
    let mut soft = String::new();
    labels.for_each_side(|rules| spell(rules, labels.names(), &mut soft)).unwrap();

    let (hard, plain) = (
        table(&pairs, GrammarKind::Samt, &trees, &options),
        extract(&super::corpus(&pairs), &options, 1 << 30, 1),
    );
    let [hard, soft] = [&hard, &soft].map(|table| {
        let mut by_sides = BTreeMap::<_, Vec<&str>>::new();
        table.lines().for_each(|line| by_sides.entry(unlabelled(line)).or_default().push(line));
        by_sides
    });
    assert_eq!(soft.len(), plain.lines().count() + 1);
    assert_eq!(soft[&["[]".into(), "1".into()]].len(), labels.names().labels.len() - 1);
    for line in plain.lines() {
        let (variants, labelled) = (&soft[&unlabelled(line)], &hard[&unlabelled(line)]);
        let whole = variants.iter().find(|own| value(own, "label_mismatch") == 0.0).unwrap();
        assert_eq!(variants.len(), 1 << value(whole, "label_match") as u32);
        assert!(
            variants
                .iter()
                .all(|own| value(own, "target_given_source") == value(line, "target_given_source"))
        );
        let same = labelled
            .iter()
            .find(|own| own.split(" ||| ").take(3).eq(whole.split(" ||| ").take(3)))
            .unwrap();
        assert!(labelled.iter().all(|other| value(other, "count") <= value(same, "count")));
    }
}

#[test]
fn a_fragment_has_the_features_of_its_hiero_rule() {
    let (mut random, options) = (Random::seed_from_u64(8), Options::default());
    let pairs = Vec::from_iter((0..200).map(|_| random_pair(&mut random)));
    let trees = Vec::from_iter(pairs.iter().map(|pair| random_tree(&pair.source, &mut random)));
    let (hiero, with_trees) =
        (hiero_table(&pairs, &options), parsed(&pairs, GrammarKind::TreeToString, &trees));
    let extraction =
        Extraction::count(&with_trees, &options, &Default::default(), &|_| ()).unwrap();
    let (label_free, mut found) =
        (LabelFree::new(&hiero, extraction.names().clone()), String::new());
    let add = |text: &mut String, rules: &Rules| {
        spell(&label_free.rescore(rules).unwrap(), label_free.names(), text)
    };
    let deliver = |text: String| {
        found += &text;
        Ok(())
    };
    extraction.score(String::new, add, deliver, &|_| ()).unwrap();

    let (plain, own) = (
        extract(&corpus(&pairs), &options, 1 << 30, 1),
        table(&pairs, GrammarKind::TreeToString, &trees, &options),
    );
    let twins = BTreeMap::from_iter(plain.lines().map(|line| (unlabelled(line), line)));
    for (found, own) in found.lines().zip(own.lines()) {
        let twin = twins.get(&unlabelled(own)).copied();
        assert_eq!(value(found, "fragment_only"), f64::from(twin.is_none()), "{found}");
        assert_eq!(value(found, "count"), value(twin.unwrap_or(own), "count"));
        assert_eq!(value(found, "target_given_fragment"), value(own, "target_given_source"));
    }
    assert!(found.contains("fragment_only=1") && found.contains("fragment_only=0"));
}

#[test]
fn the_lectures_rules_with_no_target_word_are_extracted() {
    let side = |text: &str| Vec::from_iter(text.split(' ').map(String::from));
    let pairs = [Pair {
        source: side("ドア を 開けた"),
        target: side("opened the door"),
        links: vec![(0, 1), (0, 2), (2, 0)],
    }];
    let trees = [Tree::from_penn("(S (X (VBD opened) (NP (DT the) (NN door))))").unwrap()];
    let mut options = Options::default();
    options.require_link = false;
    assert!(
        extract(&corpus(&pairs), &options, 1 << 30, 1)
            .contains("[X] ||| [X,1] を [X,2] ||| [X,2] [X,1] |||")
    );
    assert!(
        table(&pairs, GrammarKind::Samt, &trees, &options)
            .contains("[S] ||| [NP,1] を [VBD,2] ||| [VBD,2] [NP,1] |||")
    );
}
