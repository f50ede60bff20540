//! Word links in the Pharaoh `i-j` notation.

use std::fmt::Write;

use crate::split_words;

/// A link between a source word and a target word, by their positions from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Link {
    /// The source position.
    pub source: u16,
    /// The target position.
    pub target: u16,
}

/// Reads `i-j i-j …` between sides of the given lengths. The result is sorted and has no
/// repeats. The error is a cause, for the caller to place in its file.
pub fn parse_links(text: &str, source_len: usize, target_len: usize) -> Result<Vec<Link>, String> {
    let mut links = Vec::new();
    for word in split_words(text) {
        let link = word
            .split_once('-')
            .and_then(|(i, j)| Some(Link { source: i.parse().ok()?, target: j.parse().ok()? }))
            .ok_or_else(|| format!("`{word}` is not a link of the form i-j"))?;
        if usize::from(link.source) >= source_len || usize::from(link.target) >= target_len {
            return Err(format!(
                "link {word} is out of range for {source_len} source and {target_len} target words \
                 (positions count from 0, source first)"
            ));
        }
        links.push(link);
    }
    links.sort_unstable();
    links.dedup();
    Ok(links)
}

/// Appends `i-j i-j …` to `out`.
pub fn format_links(links: &[Link], out: &mut String) {
    for (index, link) in links.iter().enumerate() {
        let space = if index == 0 { "" } else { " " };
        let _ = write!(out, "{space}{}-{}", link.source, link.target);
    }
}
