//! Structural equivalence, by the equivalence test of tree automata.

use mori_trees::{Budget, Label, Semiring, Tree};

use super::example::skeleton_text;
use super::grammar::{Grammar, Symbol};

/// What starts the label of a constituent, as no word can.
const CONSTITUENT: &str = " ";

/// How two grammars differ.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Difference {
    /// A skeleton of just one.
    #[error("only one of them has the skeleton {0}")]
    Skeleton(String),
    /// A skeleton of both, which they annotate differently.
    #[error("they have the same skeletons, and different assignments in {0}")]
    Assignments(String),
}

impl Grammar {
    /// A skeleton on which two grammars differ. With none they are structurally equivalent: they
    /// have the same skeletons, and the same assignments at each node of each.
    pub fn difference(&self, other: &Self) -> mori_trees::Result<Option<Difference>> {
        let find = |with_assignments| {
            let [own, other] = [self, other].map(|grammar| grammar.automaton(with_assignments));
            let found = own.counterexample(&other, &mut Budget::default())?;
            let text = |tree| skeleton_text(&unlabelled(tree));
            Ok(found.map(|term| term.to_tree().map_or("(too deep to show)".into(), text)))
        };
        match find(false)? {
            Some(skeleton) => Ok(Some(Difference::Skeleton(skeleton))),
            None => find(true).map(|found| found.map(Difference::Assignments)),
        }
    }

    /// The automaton of the skeletons, whose constituents may be labelled with their assignments.
    fn automaton(&self, with_assignments: bool) -> mori_trees::Grammar {
        let mut automaton = mori_trees::Grammar::new(Semiring::Probability);
        let mut states: Vec<_> =
            self.nonterminals.words().map(|name| automaton.add_state(name)).collect();
        states[self.start.index()] = automaton.start();
        for rule in &self.rules {
            let mut label = CONSTITUENT.to_owned();
            for assignments in rule.assignments.iter().filter(|_| with_assignments) {
                let mut texts: Vec<String> =
                    assignments.iter().map(|own| self.assignment_text(own)).collect();
                texts.sort_unstable();
                label += &format!("{{{}}}", texts.join(", "));
            }
            let children = rule.right.iter().filter_map(|symbol| match *symbol {
                Symbol::Nonterminal(child) => Some(Tree::leaf(states[child.index()])),
                Symbol::Word(word) => Some(Tree::leaf(self.names.word(word))),
                Symbol::Empty => None,
            });
            automaton.add_rule(
                states[rule.left.index()],
                &Tree::new(Label::Symbol(label), children),
                1.0,
            );
        }
        automaton
    }
}

fn unlabelled(Tree { label, children }: Tree) -> Tree {
    let label = if label.starts_with(CONSTITUENT) { String::new() } else { label };
    Tree::new(label, children.into_iter().map(unlabelled))
}
