//! Spans that are kept together, against a filter over all derivations.

use std::ops::Range;

use super::*;

/// Whether every rule but glue lies inside the zone, lies outside it, or has it in one gap.
fn keeps(translation: &Translation, zone: &Range<usize>) -> bool {
    let holds = |outer: &Range<usize>, inner: &Range<usize>| {
        outer.start <= inner.start && inner.end <= outer.end
    };
    let steps = &translation.derivation;
    steps.iter().filter(|step| step.label != "GOAL").all(|step| {
        let span = &step.source_span;
        holds(zone, span)
            || span.clone().all(|word| !zone.contains(&word))
            || step.children.iter().any(|&child| holds(&steps[child].source_span, zone))
    })
}

#[test]
fn zones_leave_exactly_the_derivations_that_keep_them() {
    let (mut random, mut kept, mut dropped) = (Random::seed_from_u64(7), 0, 0);
    for _ in 0..800 {
        let case = Case::random(&mut random);
        let words = random_input(&mut random, false).1.remove(0).0;
        let (mut input, length) = (Input::from_words(&words), words.len());
        let span = |random: &mut Random| {
            let start = random.random_range(0..length);
            start..random.random_range(start + 1..=length)
        };
        if random.random_bool(0.3) {
            input.add_term(span(&mut random), "w u", 1.0, false).unwrap();
        }
        let (mut session, request) = (case.decoder.session(), Request::k_best(2000));
        let all = session.translate(&input, &request.explained()).unwrap();
        if all.len() == request.count {
            continue;
        }
        let zones = [span(&mut random), span(&mut random)];
        zones.iter().for_each(|zone| input.keep_together(zone.clone()).unwrap());
        let expected: Vec<_> = all
            .iter()
            .filter(|one| zones.iter().all(|zone| keeps(one, zone)))
            .map(|one| (one.text.clone(), one.score))
            .collect();
        case.check(&session.translate(&input, &request).unwrap(), &expected);
        (kept, dropped) = (kept + expected.len(), dropped + all.len() - expected.len());
    }
    assert!(kept > 1000 && dropped > 1000, "the cases are too easy: {kept} and {dropped}");
}
