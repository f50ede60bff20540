//! A decoder's words, with each code and sign of the source in its place exactly once.

use std::borrow::Cow;
use std::ops::Range;

use mori_text::split_words;
use mori_text::tokenizer_parts::is_unspaced;

use crate::placement::{self, Links};
use crate::quotes;
use crate::segmenter::Segmenter;
use crate::signs::{HYPHEN, has_letters, is_kept, is_stop};
use crate::spans::{Edge, Shape};
use crate::unit::{Accelerator, Sentence};
use crate::word::{Delimiter, Kind, Word};

/// One thing to write.
#[derive(Clone, Debug)]
pub(crate) enum Item<'a> {
    /// A word that the decoder wrote, with the source word that it translates.
    Word(Cow<'a, str>, Option<usize>),
    /// A code, symbol, bracket or quote of the source, by its place among the words.
    Source(usize),
    /// By its place among the sentence's marks.
    Mark(usize),
}

/// The translation of a sentence, ready to be [written](Segmenter::write).
#[derive(Clone, Debug)]
pub struct Draft<'a> {
    pub(crate) items: Vec<Item<'a>>,
    /// For each accelerator, the item that should carry it, if any can.
    pub(crate) carriers: Vec<Option<usize>>,
    /// The decoder's words, each with the source code that it stands for.
    words: Vec<(&'a str, Option<usize>)>,
    broken_spans: Vec<Range<usize>>,
    has_empty_span: bool,
    swaps_arguments: bool,
}

/// The translation's words while they are being matched with the source's.
struct Target<'a> {
    items: Vec<Item<'a>>,
    links: Vec<Links>,
}

impl Segmenter {
    /// Puts the codes of a sentence into its translation. `words` are the decoder's, with spaces
    /// between, and each link is a source and a target position. With no links, the words are
    /// taken to be in the source's order.
    pub fn draft<'a>(
        &self,
        sentence: &Sentence,
        words: &'a str,
        links: &[(usize, usize)],
    ) -> Draft<'a> {
        let (source, words): (_, Vec<&str>) = (&sentence.words[..], split_words(words).collect());
        let links = link(source, &words, links);
        let claims = claim(source, &words, &links);
        let mut target = Target { items: Vec::new(), links: Vec::new() };
        for (at, mut links) in links.into_iter().enumerate() {
            let item = match claims[at] {
                Some(claimed) => {
                    links = Links { sources: [claimed].into_iter().collect(), ..Links::default() };
                    Some(Item::Source(claimed))
                }
                None => self.translated(source, &words[..=at], &links),
            };
            // What is copied is linked to its copy alone.
            links.sources.retain(|word| claims[at].is_some() || is_translated(&source[*word]));
            target.links.extend(item.is_some().then_some(links));
            target.items.extend(item);
        }
        target.add_missing(source, &claims);
        target.free_literals(source);
        target.drop_stray_commas(source);

        let places = placement::place(&sentence.spans, &target.links);
        let (mut broken_spans, mut has_empty_span) = (Vec::new(), false);
        for (span, place) in sentence.spans.iter().zip(&places) {
            if matches!(span.shape, Shape::Pair(..))
                && source[span.inside()].iter().any(Word::is_wordlike)
            {
                let is_own =
                    |word: &Links| word.sources.iter().any(|at| span.inside().contains(at));
                let is_empty = !target.links[place.clone()].iter().any(is_own);
                has_empty_span |= is_empty;
                if is_empty || !placement::is_intact(span, place, &target.links) {
                    broken_spans.push(span.inside());
                }
            }
        }
        broken_spans.dedup();
        let carriers: Vec<_> =
            sentence.accelerators.iter().map(|one| target.carrier(one, source)).collect();
        let (items, positions) = target.with_edges(sentence, &places);
        let arguments = items.iter().filter_map(|item| match item {
            Item::Source(word) => sentence.arguments.binary_search(word).ok(),
            _ => None,
        });
        Draft {
            swaps_arguments: !arguments.is_sorted(),
            carriers: carriers.into_iter().map(|carrier| carrier.map(|at| positions[at])).collect(),
            words: words.into_iter().zip(claims).collect(),
            items,
            broken_spans,
            has_empty_span,
        }
    }

    /// The last of `words`, unless it is a code or a sign that the source does not have.
    fn translated<'a>(
        &self,
        source: &[Word],
        words: &[&'a str],
        links: &Links,
    ) -> Option<Item<'a>> {
        let (&word, before) = words.split_last()?;
        let copied = source.iter().position(|own| own.text == word && is_translated(own));
        let linked =
            links.sources.iter().find(|&&at| source[at].text == word).or(links.sources.first());
        let origin = linked.copied().or(copied);
        if origin.is_some_and(|at| source[at].kind == Kind::Term) {
            return Some(Item::Word(word.into(), origin));
        }
        // A model with no classes learned quotes in all their glyphs, and markers as parts of words.
        let is_old_quote = !self.has_classes() && copied.is_none() && is_quote(word) && {
            !(matches!(word, "'" | "’") && before.last().is_some_and(|last| last.ends_with('s')))
        };
        let word = match word.contains('_') && copied.is_none() {
            true if has_letters(word) => word.replace('_', "").into(),
            _ => Cow::Borrowed(word),
        };
        (!is_kept(&word) && !is_old_quote).then_some(Item::Word(word, origin))
    }
}

fn is_translated(word: &Word) -> bool {
    !word.is_copied() && !word.is_delimiter()
}

fn is_quote(word: &str) -> bool {
    word.chars().all(|glyph| quotes::level(glyph).is_some())
}

fn is_delimiter(item: &Item, source: &[Word]) -> bool {
    matches!(item, Item::Source(word) if source[*word].is_delimiter())
}

/// The links of each target word.
fn link(source: &[Word], words: &[&str], links: &[(usize, usize)]) -> Vec<Links> {
    let unlinked = |word: &&str| Links {
        is_sign: !has_letters(word),
        is_short: word.len() < 5,
        ..Links::default()
    };
    let mut linked: Vec<Links> = words.iter().map(unlinked).collect();
    for &(from, to) in links.iter().filter(|link| link.0 < source.len() && link.1 < words.len()) {
        linked[to].sources.push(from);
    }
    if links.is_empty() {
        for (at, word) in linked.iter_mut().enumerate() {
            let same = source.iter().position(|own| {
                own.text == words[at] && own.kind != Kind::Punctuation && is_translated(own)
            });
            word.sources.push(same.unwrap_or(at * source.len() / words.len()));
        }
    }
    linked
}

/// For each target word, the code, symbol, bracket or quote of the source that it stands for:
/// one that it is linked to, or else the first like it that is left.
fn claim(source: &[Word], words: &[&str], links: &[Links]) -> Vec<Option<usize>> {
    let (mut claims, mut is_claimed) = (vec![None; words.len()], vec![false; source.len()]);
    let kept: Vec<usize> = (0..source.len()).filter(|&at| !is_translated(&source[at])).collect();
    for by_link in [true, false] {
        for (at, &word) in words.iter().enumerate() {
            let fits = |&&own: &&usize| {
                let is_other_glyph =
                    by_link && source[own].quote_level().is_some() && is_quote(word);
                !is_claimed[own]
                    && !is_translated(&source[own])
                    && (source[own].text == word || is_other_glyph)
            };
            let in_term = links[at].sources.iter().any(|&own| source[own].kind == Kind::Term);
            let candidates = if by_link { &links[at].sources[..] } else { &kept };
            if let Some(&own) =
                candidates.iter().find(fits).filter(|_| claims[at].is_none() && !in_term)
            {
                (claims[at], is_claimed[own]) = (Some(own), true);
            }
        }
    }
    claims
}

impl<'a> Target<'a> {
    /// Inserts the codes and symbols that the decoder dropped, beside their neighbours.
    fn add_missing(&mut self, source: &[Word], claims: &[Option<usize>]) {
        for word in
            (0..source.len()).filter(|&at| source[at].is_copied() && !claims.contains(&Some(at)))
        {
            let is_last = word + 1 == source.len();
            let cut =
                placement::best_cut(&self.links, 0..self.links.len(), word, is_last, |_| true);
            self.items.insert(cut, Item::Source(word));
            self.links
                .insert(cut, Links { sources: [word].into_iter().collect(), ..Links::default() });
        }
    }

    /// A model learns `%s-Datei` from placeholders, but a hyphen would change an option or a path.
    fn free_literals(&mut self, source: &[Word]) {
        let is_literal = |item: Option<&Item>| {
            matches!(item, Some(Item::Source(word)) if source[*word].kind == Kind::Code
                && source[*word].surface.contains(['-', '/', '\\', '@']))
        };
        for at in (0..self.items.len()).rev() {
            let has_no_origin =
                |origin: &Option<usize>| origin.is_none_or(|own| source[own].text != HYPHEN);
            if matches!(&self.items[at], Item::Word(word, origin) if word == HYPHEN && has_no_origin(origin))
                && (is_literal(self.items[..at].last()) || is_literal(self.items.get(at + 1)))
            {
                self.items.remove(at);
                self.links.remove(at);
            }
        }
    }

    /// Where the decoder dropped a word, the signs around it meet, as in `a,, b` or `a,.`. The comma
    /// goes, unless the source has such signs too.
    fn drop_stray_commas(&mut self, source: &[Word]) {
        let is_pause = |word: &str| matches!(word, "," | ";" | ":") || is_stop(word);
        let own = Vec::from_iter(source.iter().filter(|word| !word.is_delimiter()));
        let is_sign = |word: &Word| is_pause(&word.text);
        if own.first().is_none_or(|first| is_sign(first))
            || own.array_windows().any(|[a, b]| is_sign(a) && is_sign(b))
        {
            return;
        }
        let is_closer = |item: &&Item| matches!(item, Item::Source(at) if matches!(source[*at].kind, Kind::Close(Delimiter::Quote(_))));
        let is_sign = |item: &Item| matches!(item, Item::Word(word, _) if is_pause(word));
        for at in (0..self.items.len()).rev() {
            if !matches!(&self.items[at], Item::Word(word, _) if word == ",") {
                continue;
            }
            let before = self.items[..at].iter().rev().find(|item| !is_closer(item));
            let after = self.items[at + 1..].iter().find(|item| !is_closer(item));
            let opens = |item: &Item| matches!(item, Item::Source(at) if matches!(source[*at].kind, Kind::Open(_)));
            if before.is_none_or(|item| is_sign(item) || opens(item)) || after.is_some_and(is_sign)
            {
                self.items.remove(at);
                self.links.remove(at);
            }
        }
    }

    /// The word that should carry an accelerator: the translation of the marked word, or else any.
    fn carrier(&self, accelerator: &Accelerator, source: &[Word]) -> Option<usize> {
        let merit = |at: usize| {
            let text = match &self.items[at] {
                Item::Word(text, _) => &**text,
                Item::Source(word) if *word == accelerator.word && source[*word].is_wordlike() => {
                    &source[*word].surface
                }
                _ => return None,
            };
            let can_carry = |letter: char| letter.is_alphanumeric() && !is_unspaced(letter);
            let is_linked = self.links[at].sources.contains(&accelerator.word);
            let has_letter =
                text.to_lowercase().starts_with(&accelerator.letter.to_lowercase().to_string());
            text.contains(can_carry).then_some((
                is_linked,
                has_letter,
                is_linked && text.len() > 3,
                std::cmp::Reverse(at),
            ))
        };
        (0..self.items.len()).filter_map(merit).max().map(|(.., at)| at.0)
    }

    /// The items with the edges of all spans among them, and where each item has gone. The
    /// decoder's own brackets and quotes have shown where those belong, and now give way to them.
    fn with_edges(
        self,
        sentence: &Sentence,
        places: &[Range<usize>],
    ) -> (Vec<Item<'a>>, Vec<usize>) {
        let (mut all, mut positions, mut items) = (Vec::new(), Vec::new(), self.items.into_iter());
        // Tags may be nested too deeply for recursion.
        let mut steps = vec![(0, false)];
        while let Some((index, is_end)) = steps.pop() {
            let (span, place) = (&sentence.spans[index], &places[index]);
            let until = if is_end { place.end } else { place.start };
            for item in items.by_ref().take(until - positions.len()) {
                positions.push(all.len());
                all.extend((!is_delimiter(&item, &sentence.words)).then_some(item));
            }
            all.extend(span.edges()[usize::from(is_end)].map(|edge| match edge {
                Edge::Mark(mark) => Item::Mark(mark),
                Edge::Word(word) => Item::Source(word),
            }));
            if !is_end {
                let mut children = span.children.clone();
                children.sort_by_key(|&child| (places[child].start, places[child].end));
                steps.push((index, true));
                steps.extend(children.into_iter().rev().map(|child| (child, false)));
            }
        }
        (all, positions)
    }
}

impl Draft<'_> {
    /// The source words of each pair of tags, brackets or quotes whose translations are not side
    /// by side. A derivation that keeps these together would be better.
    pub fn broken_spans(&self) -> &[Range<usize>] {
        &self.broken_spans
    }

    /// Whether one of those pairs has no words left at all.
    pub fn has_empty_span(&self) -> bool {
        self.has_empty_span
    }

    /// Whether placeholders such as `%s` and `%d` have changed places, and so will be numbered.
    pub fn swaps_arguments(&self) -> bool {
        self.swaps_arguments
    }

    /// The decoder's words, with each code in place of its class.
    pub fn literal_words(&self, sentence: &Sentence) -> String {
        let literal =
            |&(word, claim): &(_, Option<usize>)| match claim.map(|at| &sentence.words[at]) {
                Some(code) if code.is_copied() => Cow::Owned(code.literal()),
                _ => Cow::Borrowed(word),
            };
        self.words.iter().map(literal).collect::<Vec<_>>().join(" ")
    }
}
