//! Word links in the Pharaoh `i-j` notation.

use crate::split_words;

/// A link between a source word and a target word, by their positions from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Link {
    /// The source position.
    pub source: u16,
    /// The target position.
    pub target: u16,
}

impl Link {
    /// Reads `i-j` between sides of the given lengths. The error is a cause, for the caller
    /// to place in its file.
    pub fn parse(word: &str, source_len: usize, target_len: usize) -> Result<Self, String> {
        let link = word
            .split_once('-')
            .and_then(|(i, j)| Some(Self { source: i.parse().ok()?, target: j.parse().ok()? }))
            .ok_or_else(|| format!("`{word}` is not a link of the form i-j"))?;
        if usize::from(link.source) >= source_len || usize::from(link.target) >= target_len {
            return Err(format!(
                "link {word} is out of range for {source_len} source and {target_len} target words \
                 (positions count from 0, source first)"
            ));
        }
        Ok(link)
    }
}

/// Reads `i-j i-j …` with [`Link::parse`]. The result is sorted and has no repeats.
pub fn parse_links(text: &str, source_len: usize, target_len: usize) -> Result<Vec<Link>, String> {
    let links = split_words(text).map(|word| Link::parse(word, source_len, target_len));
    let mut links = links.collect::<Result<Vec<_>, _>>()?;
    links.sort_unstable();
    links.dedup();
    Ok(links)
}

/// Appends `i-j i-j …` to `out`.
pub fn format_links(links: &[Link], out: &mut String) {
    let mut digits = itoa::Buffer::new();
    for (index, link) in links.iter().enumerate() {
        if index > 0 {
            out.push(' ');
        }
        out.push_str(digits.format(link.source));
        out.push('-');
        out.push_str(digits.format(link.target));
    }
}
