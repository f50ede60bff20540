//! The sweep, which only runs under a beam, against enumeration.

use super::*;

#[test]
fn a_sweep_with_a_wide_beam_equals_enumeration() {
    let (mut random, mut derivations) = (Random::seed_from_u64(3), 0);
    for _ in 0..300 {
        let case = Case::random(&mut random);
        if case.decoder.language_models().len() != 1 {
            continue;
        }
        // So high a pop limit allows a beam of thousands of nats to be swept.
        let mut search = case.decoder.config().search;
        (search.pop_limit, search.beam, search.sweep) = (usize::MAX, Some(40_000.0), true);
        search.algorithm = mori_decoder::config::Algorithm::Cube;
        let mut session = case.decoder.with_search(search).unwrap().session();
        for _ in 0..3 {
            let (input, paths) = random_input(&mut random, false);
            let mut count = |stage| {
                let forest = session.forest(&input, stage).unwrap().unwrap();
                forest.statistics(1.0).unwrap().derivations
            };
            if count(Stage::Parsed) > MOST_DERIVATIONS {
                continue;
            }
            let all = case.enumerate(&paths);
            assert_eq!(count(Stage::Rescored), all.len() as f64);
            derivations += all.len();
            case.check(&session.translate(&input, &Request::default()).unwrap(), &all[..1]);
            case.check(&session.translate(&input, &Request::k_best(all.len())).unwrap(), &all);
        }
    }
    assert!(derivations > 2_000, "the cases are too easy: {derivations} derivations");
}

/// It has no value, but a model with any feature of a program's is parsed in full.
struct Nothing;

impl mori_decoder::Feature for Nothing {
    type State = ();

    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    fn apply(&self, _: &mori_decoder::Rule, _: &[&()], _: &mut mori_decoder::Values) {}
}

#[test]
fn what_the_parser_leaves_out_the_beam_would_not_have_searched() {
    let mut random = Random::seed_from_u64(4);
    for _ in 0..300 {
        let case = Case::random(&mut random);
        let mut search = case.decoder.config().search;
        (search.pop_limit, search.beam) = (50, Some(random.random_range(0.0..4.0)));
        let pruning = case.decoder.with_search(search).unwrap();
        let (input, _) = random_input(&mut random, false);
        let [pruned, whole] = [pruning.clone(), pruning.with_feature(Nothing).unwrap()]
            .map(|decoder| decoder.session().translate(&input, &Request::k_best(5)).unwrap());
        assert_eq!(pruned.len(), whole.len());
        assert!(pruned.iter().zip(&whole).all(|(a, b)| (a.score - b.score).abs() < 1e-3));
    }
}

#[test]
fn a_rough_list_starts_with_the_best_and_has_only_true_derivations() {
    let mut random = Random::seed_from_u64(5);
    for _ in 0..200 {
        let (case, (input, _)) = (Case::random(&mut random), random_input(&mut random, false));
        let mut session = case.decoder.session();
        let forest = session.forest(&input, Stage::Parsed).unwrap().unwrap();
        if forest.statistics(1.0).unwrap().derivations > MOST_DERIVATIONS {
            continue;
        }
        let exact = session.translate(&input, &Request::k_best(3000).distinct()).unwrap();
        let rough = session.translate(&input, &Request::k_best(10).distinct().roughly()).unwrap();
        assert!((rough[0].score - exact[0].score).abs() < 1e-3);
        for entry in rough {
            assert!(
                exact.iter().any(|own| own.text == entry.text && own.score > entry.score - 1e-3)
            );
        }
    }
}
