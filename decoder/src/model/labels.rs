//! One numbering of the labels of all tables, in which unary rules only lead upwards.
//! Finishing a span's labels in this order lets every unary rule find its child ready.

use mori_grammar::{RuleTable, Source};
use mori_text::{Error, Result, Vocabulary, WordId};

use crate::ids::{Id, LabelId};

/// This bounds the depth of derivations, and so the stack that reading them out needs.
const LONGEST_CHAIN: usize = 32;

pub(crate) struct Labels(Vocabulary);

impl Labels {
    /// Fails if unary rules form a cycle, which would give a span endless derivations.
    pub(crate) fn new<'a>(
        tables: impl Iterator<Item = &'a RuleTable>,
        others: impl Iterator<Item = &'a str>,
    ) -> Result<Self> {
        let mut names = Vocabulary::default();
        // For each label, those that a unary rule makes it from.
        let mut below: Vec<Vec<(usize, &RuleTable)>> = Vec::new();
        for table in tables {
            let ids: Vec<usize> = table.labels().map(|name| names.intern(name).index()).collect();
            below.resize(names.len(), Vec::new());
            for child in table.children(table.root()) {
                let (Source::Gap(label), node) = child? else { break };
                table.scan(node, |_, rule| {
                    below[ids[rule.label().0 as usize]].push((*ids.get(label.0 as usize)?, table));
                    Some(())
                })?;
            }
        }
        others.for_each(|name| _ = names.intern(name));
        below.resize(names.len(), Vec::new());

        let name = |label: usize| names.word(WordId(label as u32));
        let (mut ordered, mut on_path) = (Vocabulary::default(), vec![false; names.len()]);
        let mut chains = vec![0; names.len()];
        for start in 0..names.len() {
            let mut path = vec![(start, below[start].iter())];
            while let Some((label, rest)) = path.last_mut() {
                on_path[*label] = true;
                match rest.next() {
                    Some(&(next, table)) if on_path[next] => {
                        let cycle = path
                            .iter()
                            .map(|step| step.0)
                            .skip_while(|&label| label != next)
                            .chain([next]);
                        let cycle: Vec<String> =
                            cycle.map(|label| format!("[{}]", name(label))).collect();
                        return Err(Error::in_file(
                            table.path(),
                            format!("unary rules form a cycle: {}", cycle.join(" -> ")),
                        ));
                    }
                    Some(&(next, _)) if ordered.get(name(next)).is_none() => {
                        path.push((next, below[next].iter()))
                    }
                    Some(_) => {}
                    None => {
                        if let Some(&(deepest, table)) =
                            below[*label].iter().max_by_key(|(next, _)| chains[*next])
                        {
                            chains[*label] = chains[deepest] + 1;
                            if chains[*label] > LONGEST_CHAIN {
                                return Err(Error::in_file(
                                    table.path(),
                                    format!(
                                        "a chain of unary rules is longer than the limit of {LONGEST_CHAIN}"
                                    ),
                                ));
                            }
                        }
                        ordered.intern(name(*label));
                        on_path[*label] = false;
                        path.pop();
                    }
                }
            }
        }
        Ok(Self(ordered))
    }

    pub(crate) fn get(&self, name: &str) -> Option<LabelId> {
        self.0.get(name).map(|id| LabelId::new(id.index()))
    }

    pub(crate) fn name(&self, label: LabelId) -> &str {
        self.0.word(WordId(label.index() as u32))
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.words()
    }
}
