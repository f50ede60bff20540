//! The phrases that corrections have for the words of a sentence, extracted when it needs them.

use std::ops::Range;

use hashbrown::HashMap;

use crate::features::*;
use crate::index::Stored;
use crate::retrieval::{Neighbour, Query};
use crate::rule::{SpanRule, Target};

const LONGEST_SOURCE: usize = 7;
/// How many translations of one span are offered.
const MOST_TARGETS: usize = 4;

/// A place where a correction has a span of the input, and the target words that it has for it.
struct Occurrence<'a> {
    neighbour: Neighbour<'a>,
    source: Range<usize>,
    target: Range<usize>,
}

impl<'a> Occurrence<'a> {
    fn words(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        let stored = self.neighbour.stored;
        stored.words(&stored.target[self.target.clone()])
    }
}

/// One translation of a span.
struct Phrase<'a> {
    latest: Occurrence<'a>,
    count: f32,
    context: f32,
}

/// All that the corrections say of one span.
#[derive(Default)]
struct Tally<'a> {
    /// How often they have it, whether or not it has a translation of its own there.
    count: f32,
    /// The age of the latest that has a translation.
    age: Option<usize>,
    phrases: Vec<Phrase<'a>>,
}

/// The first and the last position that each word is linked to.
type Extents = Vec<Option<(usize, usize)>>;

fn widen(extent: &mut Option<(usize, usize)>, (first, last): (usize, usize)) {
    *extent = Some(extent.map_or((first, last), |own| (own.0.min(first), own.1.max(last))));
}

fn extents(stored: Stored) -> [Extents; 2] {
    let mut extents = [vec![None; stored.source.len()], vec![None; stored.target.len()]];
    for (from, to) in stored.links() {
        widen(&mut extents[0][from], (to, to));
        widen(&mut extents[1][to], (from, from));
    }
    extents
}

/// The target spans that are consistent with a source span (Och and Ney 2004): the words linked
/// to it, and the same with an unlinked word before them, after them, or both.
fn translations(extents: &[Extents; 2], source: &Range<usize>) -> Vec<Range<usize>> {
    let mut linked = None;
    extents[0][source.clone()].iter().flatten().for_each(|&own| widen(&mut linked, own));
    let is_inside = |&(first, last): &(usize, usize)| source.start <= first && last < source.end;
    let Some((first, last)) =
        linked.filter(|&(a, b)| extents[1][a..=b].iter().flatten().all(is_inside))
    else {
        return Vec::new();
    };
    let is_unlinked = |at: usize| extents[1].get(at).is_some_and(Option::is_none);
    let starts = first - usize::from(first > 0 && is_unlinked(first - 1))..=first;
    let ends = last + 1..=last + 1 + usize::from(is_unlinked(last + 1));
    starts.flat_map(|start| ends.clone().map(move |end| start..end)).collect()
}

impl<'a> Tally<'a> {
    /// Occurrences come latest first.
    fn add(&mut self, occurrence: Occurrence<'a>, context: f32) {
        self.age.get_or_insert(occurrence.neighbour.age);
        let is_same = |phrase: &&mut Phrase| {
            phrase.latest.target.len() == occurrence.target.len()
                && phrase.latest.words().eq(occurrence.words())
        };
        match self.phrases.iter_mut().find(is_same) {
            Some(own) => (own.count, own.context) = (own.count + 1.0, own.context.max(context)),
            None => self.phrases.push(Phrase { latest: occurrence, count: 1.0, context }),
        }
    }

    fn rule(&self, span: Range<usize>, phrase: &Phrase, query: &Query) -> SpanRule {
        let Phrase { latest, count, context } = phrase;
        let Occurrence { neighbour, source, target } = latest;
        let links = neighbour.stored.links().filter(|link| source.contains(&link.0));
        let links: Vec<_> =
            links.map(|link| (link.0 - source.start, link.1 - target.start)).collect();
        let unlinked = |length: usize, side: fn(&(usize, usize)) -> usize| {
            (0..length).filter(|&at| links.iter().all(|link| side(link) != at)).count() as f32
        };
        let rarest = latest.words().map(|word| query.target_count(word)).min().unwrap_or(1) as f32;
        let words = span.len() as f32;
        let features = vec![
            (PHRASE, 1.0),
            (PHRASE_WORDS, words),
            (COUNT, count.ln()),
            (SHARE, (count / self.count).ln()),
            (TARGET_SHARE, (count / rarest.clamp(*count, 20.0f32.max(*count))).ln()),
            (LATEST, if self.age == Some(neighbour.age) { words } else { 0.0 }),
            (RECENCY, words / (1.0 + neighbour.age as f32).powf(0.25)),
            (CONTEXT, words * context),
            (UNLINKED_SOURCE, unlinked(source.len(), |link| link.0)),
            (UNLINKED_TARGET, unlinked(target.len(), |link| link.1)),
        ];
        let target = latest.words().map(|word| Target::Word(word.to_owned())).collect();
        SpanRule { span, gaps: Vec::new(), target, links, features }
    }
}

/// A rule for each of the commonest translations that the neighbours have of each span.
pub(crate) fn rules(query: &Query, neighbours: &[Neighbour]) -> Vec<SpanRule> {
    let (mut neighbours, mut tallies) = (neighbours.to_vec(), HashMap::<_, Tally>::new());
    neighbours.sort_by_key(|neighbour| neighbour.age);
    for neighbour in neighbours {
        let (input, words) = (neighbour.input, neighbour.stored.source);
        let shared = input.iter().filter(|word| words.contains(word)).count();
        let context = shared as f32 / input.len().max(words.len()) as f32;
        let extents = extents(neighbour.stored);
        for (i, j) in (0..input.len()).flat_map(|i| (0..words.len()).map(move |j| (i, j))) {
            let same = input[i..].iter().zip(&words[j..]).take_while(|(a, b)| a == b);
            for length in 1..=same.take(LONGEST_SOURCE).count() {
                let (tally, source) = (tallies.entry((i, length)).or_default(), j..j + length);
                tally.count += 1.0;
                for target in translations(&extents, &source) {
                    tally.add(Occurrence { neighbour, source: source.clone(), target }, context);
                }
            }
        }
    }
    let (mut tallies, mut rules) = (Vec::from_iter(tallies), Vec::new());
    tallies.sort_unstable_by_key(|&(span, _)| span);
    for ((start, length), mut tally) in tallies {
        let is_latest = |phrase: &Phrase| tally.age == Some(phrase.latest.neighbour.age);
        tally
            .phrases
            .sort_by(|a, b| is_latest(b).cmp(&is_latest(a)).then(b.count.total_cmp(&a.count)));
        let best = tally.phrases.iter().take(MOST_TARGETS);
        rules.extend(best.map(|phrase| tally.rule(start..start + length, phrase, query)));
    }
    rules
}
