use mori_trees::{Budget, Cascade, ChannelModel, Strategy, Term, Tree};
use rand::Rng;

use crate::oracle::{Random, grammar, seeds};

fn random_tree(depth: usize, random: &mut Random) -> Tree {
    let label = ["A", "B"][random.random_range(0..2)];
    if depth == 0 || random.random_bool(0.4) {
        return Tree::new(label, [Tree::leaf(["a", "b"][random.random_range(0..2)])]);
    }
    Tree::new(
        label,
        Vec::from_iter((0..random.random_range(1..4)).map(|_| random_tree(depth - 1, random))),
    )
}

#[test]
fn the_likelihood_rises_and_is_that_of_the_three_transducers() {
    for mut random in seeds(8) {
        let mut model = ChannelModel::default();
        let pair = |_| {
            let words = Vec::from_iter((0..2).map(|_| ["u", "v", "w"][random.random_range(0..3)]));
            (random_tree(2, &mut random), words)
        };
        let pairs = Vec::from_iter((0..4).map(pair));
        pairs.iter().for_each(|(tree, words)| model.add(tree, words).unwrap());
        let mut before = f64::NEG_INFINITY;
        for _ in 0..2 {
            before = Some(model.iterate().unwrap().0).filter(|&now| now > before).unwrap();
        }

        let stages = model.transducers();
        let probability = |(tree, words): &(Tree, Vec<&str>)| {
            let (input, budget) = (grammar(&Term::from(tree).to_string()), &mut Budget::default());
            let outputs =
                Cascade::new(&stages, Strategy::default()).forward(&input, budget).unwrap();
            outputs.weights_of(&[Term::from_words(words)], budget).unwrap()[0].score()
        };
        let (expected, found): (f64, _) =
            (pairs.iter().map(probability).sum(), model.iterate().unwrap().0);
        assert!(found > before - 1e-9, "{found} is below {before}");
        assert!((found - expected).abs() < 1e-3, "{found} is not {expected}");
    }
}

#[test]
fn a_string_that_is_too_long_for_its_tree_is_left_out() {
    let (mut model, tree) = (ChannelModel::default(), Tree::from_penn("(N dog)").unwrap());
    model.add(&tree, &["a", "b", "c"]).unwrap();
    assert!(model.iterate().is_err());
    model.add(&tree, &["inu", "ga"]).unwrap();
    assert_eq!(model.iterate().unwrap().1, [0]);
    assert!(model.add(&Tree::from_penn("(S (N dog) barks)").unwrap(), &["a"]).is_err());
}
