//! Sentence pairs with their word links.

use std::path::Path;

use mori_text::{Error, LineReader, Link, Result, Sentences, WordId, parse_links};

use crate::syntax::{Constituent, GrammarKind, Parses};

/// Sentence pairs with links that are known to be in range.
#[derive(Clone, Debug)]
pub struct AlignedCorpus {
    pub(crate) source: Sentences,
    pub(crate) target: Sentences,
    /// For each way of linking in turn, the links of each pair.
    pub(crate) links: Vec<Vec<Link>>,
    pub(crate) kind: GrammarKind,
    pub(crate) parses: Parses,
}

impl AlignedCorpus {
    /// Puts sentences and links together, or returns `None` if their numbers differ or a link
    /// is out of range.
    pub fn new(source: Sentences, target: Sentences, links: Vec<Vec<Link>>) -> Option<Self> {
        Self::pooled(source, target, vec![links])
    }

    /// The same, with several ways of linking the pairs. Each counts as a copy of the corpus.
    pub fn pooled(source: Sentences, target: Sentences, ways: Vec<Vec<Vec<Link>>>) -> Option<Self> {
        if source.len() != target.len() || ways.iter().any(|links| links.len() != source.len()) {
            return None;
        }
        let mut links: Vec<Vec<Link>> = ways.into_iter().flatten().collect();
        for (index, links) in links.iter_mut().enumerate() {
            let (source, target) =
                (source.get(index % source.len()), target.get(index % target.len()));
            links.sort_unstable();
            links.dedup();
            let fits = |link: &Link| {
                usize::from(link.source) < source.len() && usize::from(link.target) < target.len()
            };
            links.iter().all(fits).then_some(())?;
        }
        Some(Self { source, target, links, kind: GrammarKind::Hiero, parses: Parses::default() })
    }

    /// The corpus for another kind of grammar, with the trees of the side that this kind needs.
    /// It is `None` unless each sentence has a tree over as many words.
    pub fn with_syntax(self, kind: GrammarKind, parses: Parses) -> Option<Self> {
        let fits = |side: &Sentences| side.iter().map(<[_]>::len).eq(parses.lengths());
        let fits = kind.pick_parsed(&self.source, &self.target).is_none_or(fits);
        fits.then_some(Self { kind, parses, ..self })
    }

    /// Reads one line of links for each pair of sentence lengths, which come from `corpus`.
    pub fn read_links(
        lines: &mut LineReader,
        corpus: &Path,
        mut lengths: impl ExactSizeIterator<Item = (usize, usize)>,
    ) -> Result<Vec<Vec<Link>>> {
        let expected = lengths.len();
        let (mut links, mut first_fault) = (Vec::new(), None);
        while let Some(line) = lines.next_line()? {
            let parsed =
                lengths.next().map(|(source, target)| parse_links(line.text, source, target));
            if parsed.is_none() && links.len() == expected && line.text.trim().is_empty() {
                continue;
            }
            links.push(parsed.unwrap_or(Ok(Vec::new())).unwrap_or_else(|cause| {
                first_fault.get_or_insert_with(|| line.error(cause));
                Vec::new()
            }));
        }
        // A missing line puts later links out of range, so the count is the better report.
        if links.len() != expected {
            return Err(Error::unequal_lengths((lines.name(), links.len()), (corpus, expected)));
        }
        first_fault.map_or(Ok(links), Err)
    }

    /// The words and links of one pair under one way of linking.
    pub(crate) fn get(&self, index: usize) -> (&[WordId], &[WordId], &[Link]) {
        let pair = index % self.source.len();
        (self.source.get(pair), self.target.get(pair), &self.links[index])
    }

    pub(crate) fn tree(&self, index: usize) -> &[Constituent] {
        self.parses.get(index % self.source.len())
    }

    /// The source sentences.
    pub fn source(&self) -> &Sentences {
        &self.source
    }

    /// The target sentences.
    pub fn target(&self) -> &Sentences {
        &self.target
    }
}
