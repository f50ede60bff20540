//! The links between codes, which are certain whatever an aligner says.

use mori_segment::SentencePair;
use mori_text::Link;

pub(crate) fn certain(pair: &SentencePair) -> Box<[Link]> {
    let link = |&(source, target)| Link { source: source as u16, target: target as u16 };
    pair.links.iter().map(link).collect()
}

/// Makes each certain link the only one of its two words.
pub(crate) fn pin(links: &mut Vec<Link>, certain: &[Link]) {
    links.retain(|link| {
        certain.iter().all(|pin| pin.source != link.source && pin.target != link.target)
    });
    links.extend(certain);
}
