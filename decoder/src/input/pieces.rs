//! Cuts text that is too long to parse at once.

use mori_text::unescape;

use super::sentence::Input;
use super::terms::Term;

impl Input {
    /// The pieces of an overlong sentence, each with the position of its first word. Cuts go
    /// after sentence ends where there are any, and through no term or zone if that can be helped.
    pub(crate) fn pieces(&self) -> Option<impl Iterator<Item = (usize, Self)>> {
        if !self.is_overlong() {
            return None;
        }
        let mut terms: Vec<&Term> = self.terms.iter().collect();
        terms.sort_by_key(|term| term.words.start);
        let mut start = 0;
        Some(std::iter::from_fn(move || {
            let furthest = self.arcs.len().min(start + Self::MAX_PIECE);
            let before = |position: usize| {
                terms.partition_point(|term| (term.words.start as usize) < position)
            };
            let nearby = &terms[before(start)..before(furthest)];
            let merit = |&end: &usize| {
                let splits_term = nearby
                    .iter()
                    .any(|term| (term.words.start as usize) < end && end < term.words.end as usize);
                let splits_zone = self
                    .zones
                    .iter()
                    .any(|zone| (zone.start + 1..zone.end).contains(&(end as u32)));
                let word = self.arcs[end - 1].word.as_str();
                (
                    !splits_term,
                    !splits_zone,
                    end == self.arcs.len(),
                    matches!(word, "." | "!" | "?" | "。" | "！" | "？"),
                    matches!(word, "," | ";" | "、"),
                )
            };
            let end = (furthest.min(start + Self::MAX_PIECE / 5).max(start + 1)..=furthest)
                .max_by_key(merit)?;
            let mut piece =
                Self::from_words(self.arcs[start..end].iter().map(|arc| unescape(&arc.word)));
            let shifted = |term: &&Term| Term {
                words: term.words.start - start as u32..term.words.end - start as u32,
                ..(*term).clone()
            };
            piece.terms =
                nearby.iter().filter(|term| term.words.end as usize <= end).map(shifted).collect();
            piece.attached = self.attached.clone();
            piece.zones = self.zones_over(start as u32..end as u32);
            piece.tree = self.tree_over(start as u32..end as u32);
            Some((std::mem::replace(&mut start, end), piece))
        }))
    }
}
