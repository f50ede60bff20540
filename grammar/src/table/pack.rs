//! From a list of rules to a table in memory.

use mori_text::packed::Section;

use super::writer::TrieBuilder;
use super::{EncodedSides, Estimator, Layout, RuleTable};
use crate::Grammar;

impl Grammar {
    /// Packs the rules, with every feature value exact. Rules of one source side keep their order.
    pub fn pack(&self, mut estimator: Option<&mut (dyn Estimator + '_)>) -> RuleTable {
        let source = |index: &usize| self.rules.get(*index).source;
        let mut order: Vec<usize> = (0..self.rules.len()).collect();
        order.sort_by_key(source);

        let layout = self.layout();
        let mut trie = TrieBuilder::new();
        let mut sides = EncodedSides::new(&self.names, &layout);
        for side in order.chunk_by(|a, b| source(a) == source(b)) {
            sides.push(side.iter().map(|&index| self.rules.get(index)), estimator.as_deref_mut());
        }
        trie.append(&sides);
        drop(sides);
        let rest =
            trie.finish(&self.names, &layout, estimator.map(|estimator| estimator.fingerprint()));
        RuleTable::assemble("rules in memory".as_ref(), Section::copy_of(&trie.bytes), rest)
            .expect("a table that was just built")
    }

    /// Stores densely the leading features that most rules have.
    fn layout(&self) -> Layout {
        let mut uses = vec![0; self.names.features.len()];
        self.rules
            .iter()
            .flat_map(|rule| rule.features)
            .for_each(|(feature, _)| uses[feature.0 as usize] += 1);
        Layout::quantised(vec![
            0.0;
            uses.iter().take_while(|&&uses| 2 * uses > self.rules.len()).count()
        ])
    }
}
