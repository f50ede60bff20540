//! Alignment of a made-up language pair whose links are known.

use mori_align::{Aligner, Options, Symmetrization};
use mori_text::{Link, Sentences, parse_links};
use rand::seq::index::sample;
use rand::{Rng, SeedableRng};

/// The target swaps the first two words, and ends in a word with no counterpart.
fn corpus(seed: u64, pairs: usize) -> (Sentences, Sentences, Vec<Vec<Link>>) {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let (mut source, mut target, mut links) =
        (Sentences::default(), Sentences::default(), Vec::new());
    for _ in 0..pairs {
        let length = random.random_range(3..12);
        let mut words = sample(&mut random, 60, length).into_vec();
        source.push(words.iter().map(|word| format!("f{word}")));
        words.swap(0, 1);
        target.push(words.iter().map(|word| format!("e{word}")).chain(["!".into()]));
        links.push(
            (0..length as u16)
                .map(|source| Link { source, target: if source < 2 { 1 - source } else { source } })
                .collect(),
        );
    }
    (source, target, links)
}

#[test]
fn links_are_found_in_new_text_whatever_the_threads_and_after_saving() {
    let ((source, target, _), (new_source, new_target, expected)) =
        (corpus(1, 1000), corpus(2, 50));
    let folder = tempfile::tempdir().unwrap();
    let saved = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let aligner =
            pool.install(|| Aligner::train(&source, &target, &Options::default(), &|_| ()));
        assert_eq!(
            aligner.align(&new_source, &new_target, Symmetrization::Intersection, &|_| ()),
            expected
        );
        aligner.save(folder.path().join("aligner")).unwrap();
        std::fs::read(folder.path().join("aligner")).unwrap()
    });
    assert!(saved[0] == saved[1]);
    let aligner = Aligner::open(folder.path().join("aligner")).unwrap();
    assert_eq!(
        aligner.align(&new_source, &new_target, Symmetrization::Intersection, &|_| ()),
        expected
    );

    let [source, target] =
        [["", "f1", "f1 f2 f3 new f4"], ["e1", "", "e2 e1 e3 neu e4 !"]].map(Sentences::from_iter);
    let links = aligner.align(&source, &target, Symmetrization::Intersection, &|_| ());
    assert_eq!(links, [vec![], vec![], parse_links("0-1 1-0 2-2 3-3 4-4", 9, 9).unwrap()]);
}

#[test]
fn each_heuristic_combines_two_directions() {
    let links = |text| parse_links(text, 9, 9).unwrap();
    let (one, other) = (links("0-0 1-1 2-1 5-5 7-0"), links("0-0 1-1 0-1 3-2"));
    assert_eq!(Symmetrization::Intersection.combine(&one, &other), links("0-0 1-1"));
    assert_eq!(Symmetrization::Union.combine(&one, &other), links("0-0 0-1 1-1 2-1 3-2 5-5 7-0"));
    assert_eq!(
        Symmetrization::GrowDiagFinalAnd.combine(&one, &other),
        links("0-0 1-1 2-1 3-2 5-5")
    );
}
