//! One set of links from the beliefs of two directions.

use std::collections::BTreeSet;

use mori_text::Link;
use serde::{Deserialize, Serialize};

use crate::posteriors::Posteriors;

/// A direction leaves a word unlinked if no link of it is more probable than this.
const LEAST_CHOICE: f32 = 0.4;

/// How the two directions are combined.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Symmetrization {
    /// The links that both directions choose.
    Intersection,
    /// The links that either chooses.
    Union,
    /// The intersection, grown into the union where a word would have no link (Koehn 2005).
    GrowDiagFinalAnd,
    /// The links whose mean posterior probability is over a half.
    #[default]
    Posterior,
}

impl Symmetrization {
    pub(crate) fn links(self, posteriors: &Posteriors) -> Vec<Link> {
        let link =
            |source: usize, target: usize| Link { source: source as u16, target: target as u16 };
        let [sources, targets] = [0, 1].map(|side| posteriors.pair[side].len());
        if self == Self::Posterior {
            let all =
                (0..sources).flat_map(|source| (0..targets).map(move |target| (source, target)));
            let is_likely = |&(source, target): &(usize, usize)| {
                posteriors.of(source, target).iter().sum::<f32>() > 1.0
            };
            return all.filter(is_likely).map(|(source, target)| link(source, target)).collect();
        }
        // Each word takes its likeliest link, if that is likely at all.
        let chosen = |side: usize, width| {
            posteriors.links[side].chunks_exact(width).enumerate().filter_map(move |(word, row)| {
                let (partner, best) = row.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
                (*best > LEAST_CHOICE)
                    .then(|| if side == 0 { link(word, partner) } else { link(partner, word) })
            })
        };
        self.combine(
            &chosen(0, targets).collect::<Vec<_>>(),
            &chosen(1, sources).collect::<Vec<_>>(),
        )
    }

    /// Combines the links of two directions, each given source first. Links alone have no
    /// posteriors, so `Posterior` gives their union.
    pub fn combine(self, one: &[Link], other: &[Link]) -> Vec<Link> {
        let [one, other]: [BTreeSet<Link>; 2] =
            [one, other].map(|links| links.iter().copied().collect());
        match self {
            Self::Intersection => one.intersection(&other).copied().collect(),
            Self::Union | Self::Posterior => one.union(&other).copied().collect(),
            Self::GrowDiagFinalAnd => grow(&one & &other, &one ^ &other),
        }
    }
}

fn grow(mut links: BTreeSet<Link>, mut disputed: BTreeSet<Link>) -> Vec<Link> {
    let free_ends = |links: &BTreeSet<Link>, link: &Link| {
        usize::from(links.iter().all(|other| other.source != link.source))
            + usize::from(links.iter().all(|other| other.target != link.target))
    };
    let touches =
        |a: &Link, b: &Link| a.source.abs_diff(b.source) <= 1 && a.target.abs_diff(b.target) <= 1;
    loop {
        let before = links.len();
        disputed.retain(|link| {
            !(links.iter().any(|other| touches(link, other))
                && free_ends(&links, link) > 0
                && links.insert(*link))
        });
        if links.len() == before {
            break;
        }
    }
    for link in disputed {
        if free_ends(&links, &link) == 2 {
            links.insert(link);
        }
    }
    links.into_iter().collect()
}
