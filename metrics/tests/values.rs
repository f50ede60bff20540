//! Scores that can be worked out on paper.

use mori_metrics::{AlignmentErrors, GoldLinks, Metric, Scorer, Tokenize, bootstrap, minimum_risk};

const BLEU: Metric = Metric::Bleu(Tokenize::None);

#[track_caller]
fn assert_score(metric: Metric, hypothesis: &str, references: &[&str], expected: f64) {
    let found = metric.score(&Scorer::new(metric, [references]).statistics(0, hypothesis));
    assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
}

#[test]
fn bleu_clips_smooths_and_penalises_brevity() {
    assert_score(BLEU, "a b c d e", &["a b c d x"], 100.0 * 0.2f64.powf(0.25));
    assert_score(
        BLEU,
        "a a a a",
        &["a b", "a a c d e f g"],
        100.0 * (1.0f64 / 2.0 / 3.0 / 4.0 / 4.0).powf(0.25),
    );
    assert_score(BLEU, "a b c d", &["a b c d e f g h"], 100.0 / 1f64.exp());
    assert_score(BLEU, "", &["a"], 0.0);
    assert_score(BLEU, "a b", &["a b"], 0.0);
    assert_eq!(BLEU.sentence_score(&Scorer::new(BLEU, [["a b"]]).statistics(0, "a b")), 100.0);
}

#[test]
fn each_tokeniser_finds_its_words() {
    for (name, text, words) in [
        ("13a", "It's 3.5, (a-b) 1-2 &amp;.", "It's 3.5 , ( a-b ) 1 - 2 & ."),
        ("intl", "«It's» 3,5€ a-b", "« It ' s » 3,5 € a - b"),
        ("zh", "我喜欢 pop音乐。", "我 喜 欢 pop 音 乐 。"),
        ("char", "ab cd", "a b c d"),
    ] {
        let statistics =
            Scorer::new(Metric::Bleu(name.parse().unwrap()), [[words]]).statistics(0, text);
        assert_eq!(statistics, Scorer::new(BLEU, [[words]]).statistics(0, words), "{name}");
    }
    assert_eq!(Tokenize::V13a.better_for("犬が本の上に座った。"), Some(Tokenize::Characters));
    assert_eq!(Tokenize::V13a.better_for("我们都喜欢听音乐。"), Some(Tokenize::Chinese));
    assert_eq!(Tokenize::V13a.better_for("犬 が 座っ た"), None);
}

#[test]
fn chrf_weighs_recall_and_takes_the_best_reference() {
    let recall = (2.0 / 3.0 + 1.0 / 2.0) / 2.0;
    assert_score(Metric::Chrf, "a b", &["x", "abc"], 100.0 * 5.0 * recall / (4.0 + recall));
    assert_score(Metric::ChrfPlusPlus, "a b.", &["a b ."], 100.0);
}

#[test]
fn ter_counts_a_moved_phrase_as_one_edit() {
    assert_score(Metric::Ter, "d e A b c", &["a b c d e"], 20.0);
    assert_score(Metric::Ter, "c a x", &["a b c d", "q"], 120.0);
    assert_score(Metric::Ter, "a", &[""], 100.0);
}

#[test]
fn resampling_tells_a_real_gain_from_none() {
    let scorer = Scorer::new(BLEU, vec![["a b c d e"]; 100]);
    let system = |right: usize| {
        (0..100)
            .map(|line| {
                scorer.statistics(line, if line < right { "a b c d e" } else { "a b x d e" })
            })
            .collect()
    };
    let [first, same, near, far] =
        bootstrap(BLEU, &[system(40), system(40), system(41), system(70)], 500, 1)[..]
    else {
        panic!()
    };
    assert!(first.p_value.is_none() && first.margin > 5.0 && first.margin < 15.0);
    assert!(same.p_value == Some(1.0) && near.p_value > Some(0.05) && far.p_value < Some(0.01));
}

#[test]
fn consensus_prefers_what_many_candidates_share() {
    assert_eq!(minimum_risk([("w x y z", 0.1), ("a b c d", 0.0), ("a b c e", -0.1)]), Some(1));
    assert_eq!(minimum_risk([("w x y z", 9.0), ("a b c d", 0.0), ("a b c e", -0.1)]), Some(0));
    assert_eq!(minimum_risk([]), None);
}

#[test]
fn possible_links_help_precision_only() {
    let mut errors = AlignmentErrors::default();
    errors.add(
        &mori_text::parse_links("0-0 1-2 2-0", 3, 3).unwrap(),
        &GoldLinks::parse("0-0 1-1 1?2 2?2", 3, 3).unwrap(),
    );
    assert_eq!(
        (errors.precision().round(), errors.recall(), errors.error_rate()),
        (67.0, 50.0, 40.0)
    );
}

#[test]
fn error_rates_count_edits_against_the_nearest_reference() {
    let score = |metric| {
        let scorer = Scorer::new(metric, [vec!["K AE T"], vec!["R IY D", "R EH D"], vec!["A B"]]);
        let lines = ["K  AE T", "R EH D", "B A C"].into_iter().enumerate();
        let each = Vec::from_iter(lines.map(|(at, line)| scorer.statistics(at, line)));
        metric.score(&each.iter().sum::<mori_metrics::Statistics>())
    };
    assert!((score(Metric::Accuracy) - 200.0 / 3.0).abs() < 1e-9);
    assert_eq!(score(Metric::Wer), 100.0 * 2.0 / 8.0);
    assert!((score(Metric::Cer) - 100.0 * 3.0 / 15.0).abs() < 1e-9);
}
