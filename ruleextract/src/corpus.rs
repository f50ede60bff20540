//! Sentence pairs with their word links.

use std::path::Path;

use mori_text::{Error, LineReader, Link, Result, Sentences, parse_links};

/// Sentence pairs with links that are known to be in range.
#[derive(Clone, Debug)]
pub struct AlignedCorpus {
    pub(crate) source: Sentences,
    pub(crate) target: Sentences,
    pub(crate) links: Vec<Vec<Link>>,
}

impl AlignedCorpus {
    /// Puts sentences and links together, or returns `None` if their numbers differ or a link
    /// is out of range.
    pub fn new(source: Sentences, target: Sentences, mut links: Vec<Vec<Link>>) -> Option<Self> {
        if source.len() != target.len() || source.len() != links.len() {
            return None;
        }
        for ((source, target), links) in source.iter().zip(target.iter()).zip(&mut links) {
            links.sort_unstable();
            links.dedup();
            let fits = |link: &Link| {
                usize::from(link.source) < source.len() && usize::from(link.target) < target.len()
            };
            links.iter().all(fits).then_some(())?;
        }
        Some(Self { source, target, links })
    }

    /// Reads tokenised text and `i-j` links from three files of equal length.
    pub fn read(source: &Path, target: &Path, alignment: &Path) -> Result<Self> {
        let read = |path| Sentences::read(&mut LineReader::open(path)?);
        let (sources, targets) = rayon::join(|| read(source), || read(target));
        let (sources, targets) = (sources?, targets?);
        if sources.len() != targets.len() {
            return Err(Error::unequal_lengths((source, sources.len()), (target, targets.len())));
        }
        let lengths =
            sources.iter().zip(targets.iter()).map(|(source, target)| (source.len(), target.len()));
        let links = Self::read_links(alignment, source, lengths)?;
        Ok(Self { source: sources, target: targets, links })
    }

    /// Reads one line of links for each pair of sentence lengths, which come from `corpus`.
    pub fn read_links(
        alignment: &Path,
        corpus: &Path,
        mut lengths: impl ExactSizeIterator<Item = (usize, usize)>,
    ) -> Result<Vec<Vec<Link>>> {
        let (expected, mut lines) = (lengths.len(), LineReader::open(alignment)?);
        let (mut links, mut first_fault) = (Vec::new(), None);
        while let Some(line) = lines.next_line()? {
            let parsed =
                lengths.next().map(|(source, target)| parse_links(line.text, source, target));
            links.push(parsed.unwrap_or(Ok(Vec::new())).unwrap_or_else(|cause| {
                first_fault.get_or_insert_with(|| line.error(cause));
                Vec::new()
            }));
        }
        // A missing line puts later links out of range, so the count is the better report.
        if links.len() != expected {
            return Err(Error::unequal_lengths((alignment, links.len()), (corpus, expected)));
        }
        first_fault.map_or(Ok(links), Err)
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
