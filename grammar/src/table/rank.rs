//! Putting the rules of each source side in the order in which a decoder will want them.

use mori_text::Result;
use mori_text::packed::Section;

use super::{Node, PackedRule, RuleTable};

impl RuleTable {
    /// A copy in memory in which each node has its rules from the highest `key` down. Equal ones
    /// keep their order. `ranking` is whatever the keys depend on, such as the weights: a reader
    /// that finds its own [`ranking`](Self::ranking) there need only look at the first rules.
    pub fn ranked(
        &self,
        ranking: Vec<f32>,
        key: impl Fn(Node, &PackedRule) -> Option<f32>,
    ) -> Result<Self> {
        self.verify()?;
        let mut outcome = Ok(());
        let trie = Section::build(self.trie.len(), |copy: &mut [u8]| {
            copy.copy_from_slice(&self.trie);
            outcome = self.rank_into(copy, key);
        });
        let mut table = self.clone();
        (table.trie, table.ranking) = (trie, ranking);
        outcome.map(|()| table)
    }

    /// What the rules were [ranked](Self::ranked) by. It is empty if they never were.
    pub fn ranking(&self) -> &[f32] {
        &self.ranking
    }

    /// Rules only change places within their node, so every node stays where it is.
    fn rank_into(
        &self,
        copy: &mut [u8],
        key: impl Fn(Node, &PackedRule) -> Option<f32>,
    ) -> Result<()> {
        let (mut nodes, mut rules) =
            (vec![self.root()], Vec::<(f32, std::ops::Range<usize>)>::new());
        // Every node has bytes of its own, unless the table is damaged.
        for _ in 0..self.trie.len() {
            let Some(node) = nodes.pop() else { return Ok(()) };
            for child in self.children(node) {
                nodes.push(child?.1);
            }
            let all = node.rules();
            self.scan(node, |offset, rule| {
                let start = all.start + offset.0 as usize;
                rules.last_mut().into_iter().for_each(|previous| previous.1.end = start);
                key(node, &rule).map(|key| rules.push((key, start..all.end)))
            })?;
            rules.sort_by(|a, b| b.0.total_cmp(&a.0));
            let mut at = all.start;
            for (_, bytes) in rules.drain(..) {
                copy[at..][..bytes.len()].copy_from_slice(&self.trie[bytes.clone()]);
                at += bytes.len();
            }
        }
        Err(self.damaged())
    }
}
