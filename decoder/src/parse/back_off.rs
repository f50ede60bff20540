//! Tree fragments among the rules for strings.
//!
//! Where a model has both, the sentence is parsed as a string. A fragment that matches a constituent
//! is then one more edge of the phrase over its words, and its gaps take any such phrases. Each
//! phrase also has a feature if it is a constituent or crosses one (Marton and Resnik 2008).

use mori_forest::NodeId;
use mori_text::Result;

use super::parser::Parser;
use super::tree::Row;

impl Parser<'_> {
    /// The constituents that start at the current position, shortest first.
    pub(super) fn constituents_from_start(&self) -> std::iter::Rev<std::ops::Range<usize>> {
        let before = |at| self.chart.tree.partition_point(|node| node.words.start < at);
        (before(self.start)..before(self.start + 1)).rev()
    }

    /// Matches the fragments of the constituents from the current start to `end`.
    pub(super) fn match_fragments_to(&mut self, row: &Row, end: u32) -> Result<()> {
        for constituent in self.constituents_from_start() {
            if self.chart.tree[constituent].words.end == end {
                self.match_fragments(row, constituent)?;
            }
        }
        Ok(())
    }

    /// Lets the phrase that has just been finished fill the gaps that stand for those constituents.
    pub(super) fn offer_phrase(&self, row: &mut Row, end: u32) {
        let own = self.buffers.spans[self.start as usize].clone().rev();
        let phrase = (own.take_while(|&node| self.chart.items[node].end == end)).find(|&node| {
            Some(self.chart.items[node].label) == self.model.back_off.map(|own| own.label)
        });
        for constituent in self.constituents_from_start() {
            if self.chart.tree[constituent].words.end == end {
                row.nodes[constituent] = phrase.map(NodeId::new);
            }
        }
    }
}
