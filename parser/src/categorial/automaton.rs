//! The file of either kind of automaton.

use mori_text::{Error, LineReader, Result};

use super::basic::{BasicGrammar, TooLarge};
use super::pushdown::{self, Pushdown};
use super::tokens;
use super::tree_automaton::{self, TreeAutomaton};

/// An automaton of either kind.
#[derive(Clone, Debug)]
pub enum Automaton {
    /// One that reads trees bottom-up.
    Tree(TreeAutomaton),
    /// One that reads sentences.
    Pushdown(Pushdown),
}

impl Automaton {
    /// Reads an automaton, whose first line says of which kind it is.
    pub fn read(lines: &mut LineReader) -> Result<Self> {
        let no_header = format!(
            "an automaton starts with `{}` or `{}`",
            tree_automaton::HEADER,
            pushdown::HEADER
        );
        let mut automaton = None;
        while let Some(line) = lines.next_line()? {
            let outcome = match (&mut automaton, &tokens(line.text)[..]) {
                (_, []) => continue,
                (Some(Self::Tree(automaton)), tokens) => automaton.read_line(tokens),
                (Some(Self::Pushdown(automaton)), tokens) => automaton.read_line(tokens),
                (None, tokens) => {
                    automaton = Some(match tokens {
                        [tree_automaton::HEADER] => Self::Tree(TreeAutomaton::default()),
                        [pushdown::HEADER] => Self::Pushdown(Pushdown::default()),
                        _ => return Err(line.error(no_header)),
                    });
                    continue;
                }
            };
            outcome.map_err(|cause| line.error(cause))?;
        }
        automaton.ok_or_else(|| Error::in_file(lines.name(), no_header))
    }

    /// A grammar of the same sentences.
    pub fn to_grammar(&self) -> Result<BasicGrammar, TooLarge> {
        match self {
            Self::Tree(automaton) => Ok(automaton.to_grammar()),
            Self::Pushdown(automaton) => automaton.to_grammar(),
        }
    }
}
