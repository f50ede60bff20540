//! The source words that often go without a translation, and so the others that must not.

use std::path::Path;

use hashbrown::HashSet;
use mori_text::{LineReader, Link, Result, Sentences, unescape};

use crate::Translation;

/// A word that has no link this often is a function word.
const LEAST_RATE: f32 = 0.1;

#[derive(Debug)]
pub(crate) struct FunctionWords(HashSet<String>);

/// The text of the file, which has one word on each line.
pub(crate) fn learn(source: &Sentences, links: &[Vec<Link>]) -> String {
    let mut counts = vec![[0; 2]; source.vocabulary().len()];
    for (words, links) in source.iter().zip(links) {
        for (at, word) in (0..).zip(words) {
            let [unlinked, all] = &mut counts[word.index()];
            *unlinked += u32::from(links.iter().all(|link| link.source != at));
            *all += 1;
        }
    }
    let is_loose =
        |[unlinked, all]: [u32; 2]| mori_ruleextract::unlinked_rate(unlinked, all) >= LEAST_RATE;
    let words = source.vocabulary().words().zip(counts).filter(|&(_, counts)| is_loose(counts));
    words.flat_map(|(word, _)| [unescape(word), "\n"]).collect()
}

impl FunctionWords {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        Ok(Self(LineReader::open(path)?.read_all()?.into_iter().collect()))
    }

    /// The positions of the content words that have no link. Numbers and signs are none.
    pub(crate) fn dropped(&self, source: &[String], translation: &Translation) -> Vec<usize> {
        let is_content =
            |word: &str| word.starts_with(char::is_alphabetic) && !self.0.contains(word);
        let is_linked = |at| translation.links.iter().any(|link| link.0 == at);
        (0..source.len()).filter(|&at| is_content(&source[at]) && !is_linked(at)).collect()
    }
}
