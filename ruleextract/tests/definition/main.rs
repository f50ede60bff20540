//! Extraction against its definition, tried span by span, on seeded random corpora.

mod shards;
mod syntax;

use std::collections::BTreeMap;
use std::ops::Range;

use mori_grammar::TextFormat;
use mori_ruleextract::{AlignedCorpus, Extraction, Feature, Options, Resources, Smoothing};
use mori_text::{Link, parse_links};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

struct Pair {
    source: Vec<String>,
    target: Vec<String>,
    links: Vec<(usize, usize)>,
}

type Phrase = (Range<usize>, Range<usize>);

/// A rule's two sides, and the positions of its words on each.
type Placed = ((String, String), [Vec<usize>; 2]);

fn random_pair(random: &mut Random) -> Pair {
    let mut side = |letter| {
        (0..random.random_range(0..7))
            .map(|_| format!("{letter}{}", random.random_range(0..3)))
            .collect::<Vec<_>>()
    };
    let (source, target) = (side('f'), side('e'));
    let all = (0..source.len()).flat_map(|i| (0..target.len()).map(move |j| (i, j)));
    let links = all.filter(|&(i, j)| random.random_bool(if i == j { 0.5 } else { 0.07 })).collect();
    Pair { source, target, links }
}

/// The unlinked words at the edges of each side, if there is a link at all.
fn loose_words(pair: &Pair, (f, e): &Phrase) -> Option<[usize; 2]> {
    let (sources, targets): (Vec<usize>, Vec<usize>) =
        pair.links.iter().filter(|(i, _)| f.contains(i)).copied().unzip();
    let extent = |positions: &[usize]| Some(positions.iter().max()? + 1 - positions.iter().min()?);
    Some([f.len() - extent(&sources)?, e.len() - extent(&targets)?])
}

fn phrases(pair: &Pair, options: &Options) -> Vec<Phrase> {
    let spans =
        |len: usize| (0..len).flat_map(move |start| (start + 1..=len).map(move |end| start..end));
    let most = if options.tight { [0, 0] } else { options.max_loose_words };
    let is_phrase = |phrase @ (f, e): &Phrase| {
        f.len().max(e.len()) <= options.max_span
            && pair.links.iter().all(|(i, j)| f.contains(i) == e.contains(j))
            && loose_words(pair, phrase)
                .is_some_and(|[source, target]| source <= most[0] && target <= most[1])
    };
    spans(pair.source.len())
        .flat_map(|f| spans(pair.target.len()).map(move |e| (f.clone(), e)))
        .filter(is_phrase)
        .collect()
}

fn spell(words: &[String], whole: &Range<usize>, gaps: Vec<&Range<usize>>) -> Vec<String> {
    let symbol = |at| match gaps.iter().position(|gap| gap.contains(&at)) {
        Some(gap) => (gaps[gap].start == at).then(|| format!("[X,{}]", gap + 1)),
        None => Some(words[at].clone()),
    };
    whole.clone().filter_map(symbol).collect()
}

fn rules_of(pair: &Pair, whole: &Phrase, all: &[Phrase], options: &Options) -> Vec<Placed> {
    let inside = |inner: &Range<usize>, outer: &Range<usize>| {
        outer.start <= inner.start && inner.end <= outer.end
    };
    let mut sets: Vec<Vec<&Phrase>> = vec![vec![]];
    for gap in all
        .iter()
        .filter(|gap| options.loose_gaps || loose_words(pair, gap) == Some([0, 0]))
        .filter(|(f, e)| {
            inside(f, &whole.0)
                && inside(e, &whole.1)
                && f.len() >= options.min_gap_source
                && e.len() >= options.min_gap_target
        })
    {
        let is_apart = |other: &&Phrase| {
            other.0.end + usize::from(!options.adjacent_gaps) <= gap.0.start
                && (other.1.end <= gap.1.start || gap.1.end <= other.1.start)
        };
        let longer: Vec<_> = sets
            .iter()
            .filter(|set| set.len() < options.max_gaps && set.iter().all(is_apart))
            .map(|set| [&set[..], &[gap]].concat())
            .collect();
        sets.extend(longer);
    }
    let rule = |gaps: Vec<&Phrase>| {
        let source = spell(&pair.source, &whole.0, gaps.iter().map(|gap| &gap.0).collect());
        let target = spell(&pair.target, &whole.1, gaps.iter().map(|gap| &gap.1).collect());
        let has_link = pair
            .links
            .iter()
            .any(|(i, _)| whole.0.contains(i) && !gaps.iter().any(|gap| gap.0.contains(i)));
        let words = |side: fn(&Phrase) -> &Range<usize>| {
            side(whole)
                .clone()
                .filter(|at| !gaps.iter().any(|gap| side(gap).contains(at)))
                .collect()
        };
        let is_allowed = match target.len() > gaps.len() {
            true => has_link || !options.require_link,
            false => !options.require_target_word.unwrap_or(options.require_link),
        };
        ((gaps.len() + 1..=options.max_source_symbols).contains(&source.len())
            && target.len() <= options.max_target_symbols
            && is_allowed)
            .then(|| {
                (
                    (source.join(" "), target.join(" ")),
                    [words(|part| &part.0), words(|part| &part.1)],
                )
            })
    };
    sets.into_iter().filter_map(rule).collect()
}

fn corpus(pairs: &[Pair]) -> AlignedCorpus {
    let links = |pair: &Pair| {
        pair.links.iter().map(|&(i, j)| Link { source: i as u16, target: j as u16 }).collect()
    };
    let (source, target) = (
        pairs.iter().map(|pair| pair.source.join(" ")),
        pairs.iter().map(|pair| pair.target.join(" ")),
    );
    AlignedCorpus::new(source.collect(), target.collect(), pairs.iter().map(links).collect())
        .unwrap()
}

fn extract(corpus: &AlignedCorpus, options: &Options, memory: usize, threads: usize) -> String {
    let mut resources = Resources::default();
    resources.memory = memory;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    pool.install(|| table(Extraction::count(corpus, options, &resources, &|_| ()).unwrap()))
}

fn table(extraction: Extraction) -> String {
    let (names, mut all) = (extraction.names().clone(), String::new());
    let deliver = |text: String| {
        all += &text;
        Ok(())
    };
    let add = |text: &mut String, side: &mori_grammar::Rules| {
        side.iter().for_each(|rule| TextFormat::hiero().write(rule, &names, text))
    };
    extraction.score(String::new, add, deliver, &|_| ()).unwrap();
    all
}

fn features(table: &str) -> BTreeMap<(String, String), Vec<f64>> {
    let row = |line: &str| {
        let fields: Vec<&str> = line.split(" ||| ").collect();
        let values =
            fields[3].split(' ').map(|item| item.split_once('=').unwrap().1.parse().unwrap());
        ((fields[1].to_owned(), fields[2].to_owned()), values.collect())
    };
    table.lines().map(row).collect()
}

#[test]
fn rules_and_counts_follow_the_definition_under_every_option() {
    let mut random = Random::seed_from_u64(1);
    for _ in 0..150 {
        let pairs: Vec<Pair> = (0..25).map(|_| random_pair(&mut random)).collect();
        let mut options = Options::default();
        [options.max_span, options.max_source_symbols, options.max_target_symbols] =
            [(); 3].map(|()| random.random_range(2..8));
        [options.min_gap_source, options.min_gap_target] =
            [(); 2].map(|()| random.random_range(1..3));
        [options.adjacent_gaps, options.require_link, options.tight, options.share_counts] =
            random.random();
        options.loose_gaps = random.random();
        options.require_target_word = random.random::<bool>().then(|| random.random());
        options.count_places = !options.share_counts && random.random();
        options.max_loose_words = [(); 2].map(|()| random.random_range(0..4));
        options.max_gaps = random.random_range(0..4);
        options.features =
            vec![Feature::Count, Feature::TargetGivenSource, Feature::SourceGivenTarget];

        let unindexed = |side: &str| side.replace(",2]", ",1]").replace(",3]", ",1]");
        let (mut counts, mut totals) = (BTreeMap::new(), BTreeMap::new());
        for pair in &pairs {
            let (all, mut places) = (phrases(pair, &options), std::collections::BTreeSet::new());
            for rules in all.iter().map(|whole| rules_of(pair, whole, &all, &options)) {
                let count = if options.share_counts { 1.0 / rules.len() as f64 } else { 1.0 };
                for (rule, _) in rules
                    .into_iter()
                    .filter(|found| places.insert(found.clone()) || !options.count_places)
                {
                    [rule.0.clone(), unindexed(&rule.1)]
                        .into_iter()
                        .for_each(|side| *totals.entry(side).or_insert(0.0) += count);
                    *counts.entry(rule).or_insert(0.0) += count;
                }
            }
        }
        let table = extract(&corpus(&pairs), &options, 1 << 30, 1);
        assert_eq!(table.lines().count(), counts.len());
        let found = features(&table);
        for (rule, count) in counts {
            let expected =
                [1.0 + count, count / totals[&rule.0], count / totals[&unindexed(&rule.1)]];
            assert!(
                found[&rule]
                    .iter()
                    .zip(expected)
                    .all(|(found, expected)| (found - expected.ln()).abs() < 1e-4),
                "{rule:?}"
            );
        }
    }
}

#[test]
fn threads_and_spilling_change_nothing() {
    let mut random = Random::seed_from_u64(2);
    let corpus = corpus(&(0..1500).map(|_| random_pair(&mut random)).collect::<Vec<_>>());
    let mut options = Options::moses();
    (options.smoothing, options.max_targets) = (Smoothing::KneserNey, 5);
    let table = extract(&corpus, &options, 1 << 30, 1);
    assert!(table.lines().count() > 1000);
    assert!(table == extract(&corpus, &options, 0, 3));
}

#[test]
fn dropping_singletons_leaves_the_other_rules_as_they_were() {
    let mut random = Random::seed_from_u64(5);
    let corpus = corpus(&(0..500).map(|_| random_pair(&mut random)).collect::<Vec<_>>());
    let mut options = Options::default();
    (options.smoothing, options.tight) = (Smoothing::KneserNey, false);
    let all = extract(&corpus, &options, 1 << 30, 1);
    let is_kept = |line: &&str| {
        let source = line.split(" ||| ").nth(1).unwrap();
        !(line.contains(" singleton=1") && source.contains('[') && source.matches('f').count() > 1)
    };
    let kept: Vec<&str> = all.lines().filter(is_kept).collect();
    assert!(kept.len() < all.lines().count());
    options.max_singleton_words = 1;
    for least in [0, all.lines().count() / 2, all.lines().count() - 1] {
        options.min_rules_to_prune = least as u64;
        assert!(extract(&corpus, &options, 0, 2).lines().eq(kept.iter().copied()));
    }
    options.min_rules_to_prune = all.lines().count() as u64;
    assert!(extract(&corpus, &options, 0, 2) == all);
}

#[test]
fn a_worked_example_has_every_feature() {
    let (source, target) = (["a b c", "a"], ["z x y", "x w"]);
    let links = vec![parse_links("0-1 0-2 2-0", 3, 3).unwrap(), parse_links("0-0", 1, 2).unwrap()];
    let corpus =
        AlignedCorpus::new(source.into_iter().collect(), target.into_iter().collect(), links)
            .unwrap();
    let mut options = Options::default();
    options.features = Feature::ALL.to_vec();
    let table = extract(&corpus, &options, 1 << 30, 1);
    assert!(table.lines().any(|line| line.starts_with("[X] ||| a b [X,1] ||| [X,1] x y |||")
        && line.ends_with("||| 0-1 0-2")));
    // p(x | a) = 2/3 and p(y | a) = 1/3; `b` is the only source word that was ever unlinked.
    let expected =
        [0.0, 0.0, 0.0, (2.0f64 / 9.0).ln(), 2f64.ln(), 2f64.ln(), 1.0, 1.0, 1.0, 0.0, 1.0, 1.0];
    let found = &features(&table)[&("a b [X,1]".into(), "[X,1] x y".into())];
    assert!(
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6),
        "{found:?}"
    );
}
