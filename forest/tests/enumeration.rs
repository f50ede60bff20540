//! Every algorithm against a plain list of all derivations, on seeded random forests.

use std::collections::HashSet;

use mori_forest::semiring::{Counting, Expectation, Log, MaxPlus, Real, Tropical, Viterbi};
use mori_forest::{EdgeId, Forest, KBest, NodeId, Sampler, edge_posteriors, inside};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// An edge's score and the letter that it writes.
type Toy = Forest<(f64, char)>;

fn random_forests() -> impl Iterator<Item = (Toy, NodeId)> {
    (0..300)
        .map(|seed| {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
            let mut forest = Toy::default();
            for node in 0..4 {
                // Some nodes get no edge, and some edges the same tail twice.
                for _ in 0..random.random_range(usize::from(node == 0)..=3) {
                    let rank = if node == 0 { 0 } else { random.random_range(0..=2) };
                    let tails: Vec<_> =
                        (0..rank).map(|_| NodeId::new(random.random_range(0..node))).collect();
                    forest.add_edge(
                        (random.random_range(-3.0..1.0), random.random_range('a'..='b')),
                        tails,
                    );
                }
                forest.finish_node();
            }
            (forest, NodeId::new(3))
        })
        .filter(|(forest, root)| inside(forest, |_| Counting(1.0))[root.index()].0 < 3000.0)
}

/// Each derivation as its edges in preorder, best first.
fn enumerate(forest: &Toy, node: NodeId) -> Vec<Vec<EdgeId>> {
    let mut all = Vec::new();
    for edge in forest.edges(node) {
        all.extend(forest.tails(edge).iter().fold(vec![vec![edge]], |starts, &tail| {
            let ends = enumerate(forest, tail);
            starts
                .iter()
                .flat_map(|start| ends.iter().map(move |end| [&start[..], end].concat()))
                .collect()
        }));
    }
    all.sort_by(|a, b| score(forest, b).total_cmp(&score(forest, a)));
    all
}

fn score(forest: &Toy, edges: &[EdgeId]) -> f64 {
    edges.iter().map(|&edge| forest.label(edge).0).sum()
}

fn text(forest: &Toy, edges: &[EdgeId]) -> String {
    edges.iter().map(|&edge| forest.label(edge).1).collect()
}

#[track_caller]
fn assert_close(a: f64, b: f64) {
    assert!(a == b || (a - b).abs() <= 1e-5 * b.abs().max(1.0), "{a} is not {b}");
}

#[test]
fn each_semiring_sums_what_it_should() {
    for (forest, root) in random_forests() {
        let all = enumerate(&forest, root);
        let of = |edge| forest.label(edge).0;
        let best = all.first().map_or(f64::NEG_INFINITY, |best| score(&forest, best));
        let total: f64 = all.iter().map(|one| score(&forest, one).exp()).sum();
        let at = root.index();
        assert_eq!(inside(&forest, |_| Counting(1.0))[at].0, all.len() as f64);
        assert_close(inside(&forest, |edge| Viterbi(of(edge).exp()))[at].0, best.exp());
        assert_close(inside(&forest, |edge| Tropical(-of(edge)))[at].0, -best);
        assert_close(inside(&forest, |edge| MaxPlus(of(edge) as f32))[at].0.into(), best);
        assert_close(inside(&forest, |edge| Real(of(edge).exp()))[at].0, total);
        assert_close(inside(&forest, |edge| Log(of(edge)))[at].0, total.ln());
        if !all.is_empty() {
            let size: f64 =
                all.iter().map(|one| score(&forest, one).exp() / total * one.len() as f64).sum();
            assert_close(
                inside(&forest, |edge| Expectation { log_probability: of(edge), mean: 1.0 })[at]
                    .mean,
                size,
            );
        }
    }
}

#[test]
fn posteriors_are_expected_counts() {
    for (forest, root) in random_forests() {
        let all = enumerate(&forest, root);
        let total: f64 = all.iter().map(|one| score(&forest, one).exp()).sum();
        let mut expected = vec![0.0; forest.edge_count()];
        for one in &all {
            one.iter().for_each(|edge| expected[edge.index()] += score(&forest, one).exp() / total);
        }
        for (found, expected) in
            edge_posteriors(&forest, root, |edge| forest.label(edge).0).into_iter().zip(expected)
        {
            assert_close(found, expected);
        }
    }
}

#[test]
fn k_best_lists_every_derivation_once_and_in_order() {
    for (forest, root) in random_forests() {
        let all = enumerate(&forest, root);
        let mut k_best = KBest::new(&forest, |edge| forest.label(edge).0);
        let listed: Vec<_> = (0..).map_while(|rank| k_best.edges(root, rank)).collect();
        assert_eq!(listed.len(), all.len());
        assert_eq!(listed.iter().collect::<HashSet<_>>(), all.iter().collect());
        for (rank, expected) in all.iter().enumerate() {
            assert_close(score(&forest, &listed[rank]), score(&forest, expected));
            assert_close(k_best.score(root, rank).unwrap(), score(&forest, expected));
        }
    }
}

#[test]
fn distinct_k_best_keeps_the_best_derivation_of_each_string() {
    for (forest, root) in random_forests() {
        let (mut expected, mut seen) = (enumerate(&forest, root), HashSet::new());
        expected.retain(|one| seen.insert(text(&forest, one)));
        let concatenate = |edge, below: &[&String]| {
            below.iter().fold(forest.label(edge).1.to_string(), |all, one| all + one)
        };
        let mut k_best = KBest::distinct(&forest, |edge| forest.label(edge).0, concatenate);
        let listed: Vec<_> = (0..).map_while(|rank| k_best.edges(root, rank)).collect();
        assert_eq!(listed.len(), expected.len());
        assert_eq!(listed.iter().map(|one| text(&forest, one)).collect::<HashSet<_>>(), seen);
        for (found, expected) in listed.iter().zip(&expected) {
            assert_close(score(&forest, found), score(&forest, expected));
        }
    }
}

#[test]
fn pruning_keeps_exactly_the_derivations_of_kept_edges() {
    for (forest, root) in random_forests() {
        let keep = |edge: EdgeId| forest.label(edge).0 > -2.2;
        let mut expected = enumerate(&forest, root);
        expected.retain(|one| one.iter().all(|&edge| keep(edge)));
        let pruned = forest.prune(root, keep);
        let left = pruned.nodes().next_back().map_or(Vec::new(), |root| enumerate(&pruned, root));
        assert_eq!(left.len(), expected.len());
        assert_eq!(left.concat().into_iter().collect::<HashSet<_>>().len(), pruned.edge_count());
    }
}

#[test]
fn samples_follow_the_distribution() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for (forest, root) in random_forests().take(30) {
        let all = enumerate(&forest, root);
        let sampler = Sampler::new(&forest, |edge| forest.label(edge).0);
        let drawn: Vec<_> =
            (0..4000).filter_map(|_| sampler.sample(root, || random.random())).collect();
        assert_eq!(drawn.is_empty(), all.is_empty());
        let total: f64 = all.iter().map(|one| score(&forest, one).exp()).sum();
        for one in all.iter().take(3) {
            let share = drawn.iter().filter(|&other| other == one).count() as f64 / 4000.0;
            assert!((share - score(&forest, one).exp() / total).abs() < 0.04);
        }
    }
}
