//! What a memory holds.

use mori_text::{Link, split_words};

/// A text and its translation, as the user gave them and as the model's words.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// The source text.
    pub source: String,
    /// Its translation.
    pub target: String,
    /// Their sentences. There are none if the pair can only be found by its exact text.
    pub sentences: Vec<LinkedPair>,
}

impl Entry {
    /// An entry with these fields.
    pub fn new(
        source: impl Into<String>,
        target: impl Into<String>,
        sentences: Vec<LinkedPair>,
    ) -> Self {
        Self { source: source.into(), target: target.into(), sentences }
    }
}

/// The words of a sentence and of its translation, with the links between them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LinkedPair {
    /// The words of each side, with spaces between.
    pub(crate) sides: [String; 2],
    pub(crate) links: Vec<Link>,
}

impl LinkedPair {
    /// No word may hold a space. A link that lies outside the words is dropped.
    pub fn new<'a>(
        source: impl IntoIterator<Item = &'a str>,
        target: impl IntoIterator<Item = &'a str>,
        mut links: Vec<Link>,
    ) -> Self {
        let sides = [Vec::from_iter(source), Vec::from_iter(target)];
        links.retain(|link| {
            usize::from(link.source) < sides[0].len() && usize::from(link.target) < sides[1].len()
        });
        links.sort_unstable();
        Self { sides: sides.map(|words| words.join(" ")), links }
    }

    /// The source words.
    pub fn source(&self) -> impl Iterator<Item = &str> {
        split_words(&self.sides[0])
    }

    /// The target words.
    pub fn target(&self) -> impl Iterator<Item = &str> {
        split_words(&self.sides[1])
    }

    /// The links, sorted.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// Several sentences as one.
    pub fn joined(parts: &[Self]) -> Self {
        let (mut source, mut target, mut links) = (Vec::new(), Vec::new(), Vec::new());
        for part in parts {
            links.extend(part.links.iter().filter_map(|link| {
                Some(Link {
                    source: (usize::from(link.source) + source.len()).try_into().ok()?,
                    target: (usize::from(link.target) + target.len()).try_into().ok()?,
                })
            }));
            source.extend(part.source());
            target.extend(part.target());
        }
        Self::new(source, target, links)
    }
}
