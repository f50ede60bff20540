//! The translations of a line, from those of its sentences.

use mori_forest::{Forest, KBest, NodeId};
use mori_segment::{Draft, Segmenter, Sentence, Unit};
use mori_text::split_words;

use super::Outcome;
use super::adapt::Adapted;
use crate::Translation;

/// What the decoder made of one sentence, best first.
pub(super) struct Candidates<'a> {
    pub(super) adapted: &'a Adapted,
    pub(super) translations: Vec<Translation>,
}

/// The best `count` ways to choose one translation from each list, as a rank for each. They are
/// the derivations of a small forest: a node for each list, joined two by two.
fn best_choices(lists: &[Candidates], count: usize) -> Vec<Vec<usize>> {
    if let [only] = lists {
        return (0..only.translations.len().min(count)).map(|rank| vec![rank]).collect();
    } else if lists.iter().any(|list| list.translations.is_empty()) {
        return Vec::new();
    }
    let (mut forest, mut nodes) = (Forest::<Option<(usize, f64)>>::default(), Vec::<NodeId>::new());
    for Candidates { translations, .. } in lists {
        // A rescorer may have put first one that does not have the best score.
        let mut ceiling = f64::INFINITY;
        for (rank, translation) in translations.iter().enumerate() {
            ceiling = translation.score.min(ceiling - 1e-6);
            forest.add_edge(Some((rank, ceiling)), []);
        }
        nodes.push(forest.finish_node());
    }
    while nodes.len() > 1 {
        let join = |pair: &[NodeId]| {
            forest.add_edge(None, pair.iter().copied());
            forest.finish_node()
        };
        nodes = nodes.chunks(2).map(join).collect();
    }
    let mut best = KBest::new(&forest, |edge| forest.label(edge).map_or(0.0, |(_, score)| score));
    let ranks = |edges: Vec<_>| {
        edges.into_iter().filter_map(|edge| forest.label(edge).map(|(rank, _)| rank)).collect()
    };
    (0..count).map_while(|rank| best.edges(nodes[0], rank)).map(ranks).collect()
}

/// Writes at most `count` translations of a unit. There is a list for each of its sentences, or
/// if it has none, one list that holds an empty translation.
pub(super) fn outcome(
    segmenter: &Segmenter,
    unit: &Unit,
    lists: Vec<Candidates>,
    count: usize,
) -> Outcome {
    let mut outcome = Outcome::of_words(Vec::<String>::new());
    for (sentence, Candidates { adapted, .. }) in unit.sentences().iter().zip(&lists) {
        let start = outcome.source_words.len();
        outcome.source_words.extend(source_words(sentence, adapted));
        outcome.sentences.push(start..outcome.source_words.len());
        outcome.guesses.extend_from_slice(&adapted.guesses);
    }
    let used = |list: &Candidates| list.adapted.recalled.used_by(list.translations.first()?);
    outcome.matches = lists.iter().filter_map(used).collect();
    outcome.matches.dedup();
    outcome.is_stored = lists.iter().all(|list| list.adapted.recalled.is_stored());
    let choices = best_choices(&lists, count);
    let mut texts = Vec::new();
    for ranks in &choices {
        let mut drafts = Vec::<Draft>::new();
        for ((sentence, list), &rank) in unit.sentences().iter().zip(&lists).zip(ranks) {
            drafts.push(list.adapted.draft(segmenter, sentence, &list.translations[rank]));
        }
        let words = unit
            .sentences()
            .iter()
            .zip(&drafts)
            .map(|(sentence, draft)| draft.literal_words(sentence));
        texts.push((segmenter.write(unit, &Vec::from_iter(&drafts)), words.collect::<Vec<_>>()));
    }
    for (mut whole, (text, words)) in joined(lists, &choices, &outcome).into_iter().zip(texts) {
        whole.text = text;
        whole.unknown_words.retain(|word| !mori_segment::is_kept(word));
        whole.unknown_words.extend(outcome.guesses.iter().map(|guess| guess.word.clone()));
        outcome.target_words.push(words.join(" "));
        outcome.translations.push(whole);
    }
    outcome
}

/// For each choice, its translations as one, with links and spans that count the whole line's words.
fn joined(
    mut lists: Vec<Candidates>,
    choices: &[Vec<usize>],
    outcome: &Outcome,
) -> Vec<Translation> {
    if let [only] = &mut lists[..] {
        only.translations.truncate(choices.len());
        return std::mem::take(&mut only.translations);
    }
    let join = |ranks: &Vec<usize>| {
        let mut parts =
            lists.iter().zip(ranks).map(|(list, &rank)| list.translations[rank].clone());
        let mut whole = parts.next()?;
        let mut written = split_words(&whole.text).count();
        for (part, sentence) in parts.zip(&outcome.sentences[1..]) {
            let words = split_words(&part.text).count();
            whole.append(part, sentence.start, written);
            written += words;
        }
        Some(whole)
    };
    choices.iter().filter_map(join).collect()
}

/// The decoder's words, with each code in place of its class.
fn source_words<'a>(
    sentence: &'a Sentence,
    adapted: &'a Adapted,
) -> impl Iterator<Item = String> + 'a {
    adapted.input.words().zip(&adapted.origins).map(|(word, &origin)| {
        match &sentence.words()[origin] {
            code if code.is_copied() => code.literal(),
            _ => word.to_owned(),
        }
    })
}
