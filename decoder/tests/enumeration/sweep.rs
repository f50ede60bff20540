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
