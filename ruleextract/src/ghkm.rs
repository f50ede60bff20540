//! Tree-to-string rules: minimal ones (Galley et al. 2004) and their compositions (2006).
//!
//! A constituent is on the *frontier* if it and the target words between its links are a phrase
//! pair. Cutting the tree at every such node gives the minimal rules, and leaving some cuts
//! unmade composes them. The tree is read as a row of brackets and words, so that a rule is a
//! phrase of that row with gaps in it, and is encoded as any other.

use mori_text::{Link, WordId};

use crate::Options;
use crate::alphabet::Alphabet;
use crate::options::MAX_SPAN;
use crate::phrases::{LinkSpans, Phrase, Span};
use crate::syntax::Constituent;

/// A node of the frontier.
struct Cut {
    /// Its source span counts the tokens of the row.
    phrase: Phrase,
    words: usize,
    /// The nearest cuts below it, from left to right.
    below: Vec<usize>,
}

/// The fragments of the current sentence pair.
#[derive(Default)]
pub(crate) struct Fragments {
    pub(crate) row: Vec<WordId>,
    /// The pair's links, from tokens of the row.
    pub(crate) links: Vec<Link>,
    cuts: Vec<Cut>,
    /// Each cut with each target span that its rules may have.
    pub(crate) roots: Vec<(usize, Phrase)>,
}

impl Fragments {
    pub(crate) fn find(
        &mut self,
        tree: &[Constituent],
        (source, target, links): (&[WordId], &[WordId], &[Link]),
        alphabet: &Alphabet,
        options: &Options,
    ) {
        self.cuts.clear();
        self.roots.clear();
        self.links.clear();
        let (extents, positions) = self.spell_row(tree, source, alphabet);
        if self.row.len() > usize::from(u16::MAX) || links.is_empty() {
            return;
        }
        let in_row =
            |link: &Link| Link { source: positions[usize::from(link.source)] as u16, ..*link };
        self.links.extend(links.iter().map(in_row));

        let spans = LinkSpans::new(source.len(), target.len(), links);
        let room = if options.tight { 0 } else { options.max_loose_words[1] };
        let mut above: Vec<usize> = Vec::new();
        for (index, (node, extent)) in tree.iter().zip(extents).enumerate() {
            let words = node.words();
            let linked = if index == 0 {
                Some(Span { start: 0, end: target.len() })
            } else {
                spans.partner(words)
            };
            let is_dropped = !options.tight && extent.len() == 3 && spans.is_unlinked(words.start);
            let Some(target) = linked.or(is_dropped.then_some(Span { start: 0, end: 0 })) else {
                continue;
            };
            let (phrase, own) = (Phrase::new(extent, target, node.label), self.cuts.len());
            self.cuts.push(Cut { phrase, words: words.len(), below: Vec::new() });
            // A word with no link can be dropped by a rule of its own, but is no gap of another.
            if linked.is_none() {
                self.roots.push((own, phrase));
                continue;
            }
            while above.pop_if(|cut| self.cuts[*cut].phrase.source.end <= extent.start).is_some() {}
            if let Some(&parent) = above.last() {
                self.cuts[parent].below.push(own);
            }
            above.push(own);
            let widened = spans.widenings(target, room);
            self.roots.extend(widened.map(|target| (own, Phrase::new(extent, target, node.label))));
        }
    }

    /// Returns the tokens of each constituent, and the token of each word.
    fn spell_row(
        &mut self,
        tree: &[Constituent],
        words: &[WordId],
        alphabet: &Alphabet,
    ) -> (Vec<Span>, Vec<usize>) {
        self.row.clear();
        let (mut extents, mut positions, mut open) = (Vec::new(), Vec::new(), Vec::new());
        for (position, &word) in words.iter().enumerate() {
            while let Some(node) =
                tree.get(extents.len()).filter(|node| node.words().start == position)
            {
                open.push(extents.len());
                extents.push(Span { start: self.row.len(), end: 0 });
                self.row.push(alphabet.opening_bracket(node.label));
            }
            positions.push(self.row.len());
            self.row.push(word);
            while let Some(node) = open.pop_if(|node| tree[*node].words().end == position + 1) {
                self.row.push(alphabet.closing_bracket());
                extents[node].end = self.row.len();
            }
        }
        (extents, positions)
    }

    /// The links of these tokens.
    pub(crate) fn links_of(&self, tokens: Span) -> &[Link] {
        let before = |at: usize| self.links.partition_point(|link| usize::from(link.source) < at);
        &self.links[before(tokens.start)..before(tokens.end)]
    }

    /// Shows `visit` each set of gaps, in source order, that makes one of the roots a rule.
    pub(crate) fn for_each_rule(
        &self,
        (cut, root): (usize, Phrase),
        options: &Options,
        visit: &mut impl FnMut(&[Phrase]),
    ) {
        let mut gaps = Vec::new();
        self.compose(&mut self.cuts[cut].below.clone(), (0, 1), options, &mut |cuts, size| {
            gaps.clear();
            gaps.extend(cuts.iter().map(|&cut| self.cuts[cut].phrase));
            let symbols = |whole: usize, own: &dyn Fn(&Cut) -> usize| {
                cuts.iter().fold(whole + cuts.len(), |left, &cut| left - own(&self.cuts[cut]))
            };
            let tokens = symbols(root.source.len(), &|cut| cut.phrase.source.len());
            let leaves = symbols(self.cuts[cut].words, &|cut| cut.words);
            let written = symbols(root.target.len(), &|cut| cut.phrase.target.len());
            // A tree needs its minimal rules however large they are.
            let is_small = gaps.len() <= options.max_gaps
                && leaves <= options.max_source_symbols
                && written <= options.max_target_symbols;
            if tokens.max(written) <= MAX_SPAN && (size == 1 || is_small) {
                visit(&gaps);
            }
        });
    }

    /// The first `kept` of `gaps` are settled, in a rule of `size` minimal ones. Each of the rest
    /// stays a gap, or gives way to the cuts below it.
    fn compose(
        &self,
        gaps: &mut Vec<usize>,
        (kept, size): (usize, usize),
        options: &Options,
        visit: &mut impl FnMut(&[usize], usize),
    ) {
        visit(gaps, size);
        if size >= options.max_composed {
            return;
        }
        for at in kept..gaps.len().min(options.max_gaps.saturating_add(1)) {
            let (cut, below) = (gaps[at], &self.cuts[gaps[at]].below);
            gaps.splice(at..=at, below.iter().copied());
            // Every gap will leave at least one symbol.
            if gaps.len() <= options.max_source_symbols {
                self.compose(gaps, (at, size + 1), options, visit);
            }
            gaps.splice(at..at + below.len(), [cut]);
        }
    }
}
