//! The algorithm LA: rules from skeletons, and their assignments from f-trees.

use std::fmt::Display;

use hashbrown::HashMap;
use mori_trees::Tree;

use super::example::{Example, ExampleError, skeleton_text};
use super::grammar::{
    Assignment, Assignments, DOLLAR, Grammar, MAX_WIDTH, Nonterminal, Rule, Symbol,
    default_assignments,
};
use super::merge::{Merger, Occurrence};

/// Two examples that use one rule, and give it different assignments. No grammar of the kind that
/// can be learned has both.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{} contradicts {}: it has `{}` where that has `{}`", places[1], places[0], rules[1], rules[0])]
#[non_exhaustive]
pub struct Contradiction {
    /// Where the examples are, the earlier first. The conjecture follows that one.
    pub places: [String; 2],
    /// The right side of the rule in each, with `_` for a nonterminal.
    pub rules: [String; 2],
}

/// Learns a grammar from one example after another. Without f-trees it is Sakakibara's learner of
/// reversible context-free grammars.
#[derive(Debug)]
pub struct Learner {
    /// Holds the vocabularies that the conjecture will use, and no rules.
    blank: Grammar,
    merger: Merger,
    start: Nonterminal,
    /// The rules of sentences that are one word or ε. They take no part in merging, or else
    /// every such word would make its category the start symbol.
    whole_words: Vec<Occurrence>,
    whole_word_indexes: HashMap<Symbol, usize>,
    has_f_trees: Option<bool>,
}

impl Default for Learner {
    fn default() -> Self {
        let (blank, whole_words, whole_word_indexes) = Default::default();
        let mut merger = Merger::default();
        let start = merger.fresh();
        Self { blank, merger, start, whole_words, whole_word_indexes, has_f_trees: None }
    }
}

impl Learner {
    /// A bolder learner. It also takes two rules of one nonterminal for the same if they have the
    /// same words and assignments in the same places, however many nonterminals differ.
    pub fn by_assignments() -> Self {
        let mut learner = Self::default();
        learner.merger.by_assignments = true;
        learner
    }

    /// Learns from an example, and says whether the conjecture changed. `place` names the example
    /// in contradictions. After an error the conjecture is as it was.
    pub fn add(&mut self, example: &Example, place: &dyn Display) -> Result<bool, ExampleError> {
        let has_f_tree = example.f_tree.is_some();
        if self.has_f_trees == Some(!has_f_tree) {
            return Err(ExampleError("either every example has an f-tree, or none".into()));
        }
        let mut rules = Vec::new();
        self.collect(&example.skeleton, example.f_tree.as_ref(), &mut rules)
            .map_err(ExampleError)?;
        self.has_f_trees = Some(has_f_tree);

        let (place, before) = (|| place.to_string(), self.changes());
        if rules.len() == 1 && rules[0].is_lexical() {
            self.add_whole_word(rules.remove(0), &place);
            return Ok(self.changes() > before);
        }
        let mut lefts = Vec::new();
        for rule in rules {
            lefts.push(self.merger.add(rule.renamed(|child| lefts[child.index()]), &place));
        }
        self.merger.merge(self.start, lefts[lefts.len() - 1]);
        Ok(self.changes() > before)
    }

    /// Takes up the rules of a grammar, such as an earlier conjecture, to go on from there.
    pub fn add_grammar(&mut self, grammar: &Grammar, place: &dyn Display) {
        let mut classes: Vec<_> =
            grammar.nonterminals.words().map(|_| self.merger.fresh()).collect();
        classes[grammar.start.index()] = self.start;
        let place = || place.to_string();
        for rule in &grammar.rules {
            let mut rule = rule.clone().renamed(|own| classes[own.index()]);
            let words = rule.right.iter_mut().filter_map(|symbol| match symbol {
                Symbol::Word(word) => Some(word),
                _ => None,
            });
            let assignments = rule.assignments.iter_mut().flatten();
            let names =
                assignments.flat_map(|Assignment { path, value }| path.iter_mut().chain(value));
            words
                .chain(names)
                .for_each(|id| *id = self.blank.names.intern(grammar.names.word(*id)));
            if rule.left == grammar.start && rule.is_lexical() {
                self.add_whole_word(rule, &place);
            } else {
                let (left, found) = (classes[rule.left.index()], self.merger.add(rule, &place));
                self.merger.merge(left, found);
            }
        }
        let Grammar { governable, names, .. } = &mut self.blank;
        governable
            .extend(grammar.governable.iter().map(|&id| names.intern(grammar.names.word(id))));
    }

    fn changes(&self) -> usize {
        self.merger.changes + self.whole_words.len()
    }

    fn add_whole_word(&mut self, rule: Rule, place: &dyn Fn() -> String) {
        let index = *self.whole_word_indexes.entry(rule.right[0]).or_insert(self.whole_words.len());
        let own = Occurrence { rule: Rule { left: self.start, ..rule }, place: place() };
        match self.whole_words.get(index) {
            Some(known) if known.agrees_with(&own.rule) => {}
            Some(known) => self.merger.conflicts.push([known.clone(), own]),
            None => self.whole_words.push(own),
        }
    }

    /// Appends the rules of a constituent, each after those below it, which it names by index.
    fn collect(
        &mut self,
        node: &Tree,
        f_tree: Option<&Tree>,
        rules: &mut Vec<Rule>,
    ) -> Result<Nonterminal, String> {
        let misfit = |f_tree: &Tree, cause: &str| {
            format!("{} does not fit {}: {cause}", f_tree.to_penn(), skeleton_text(node))
        };
        if node.children.len() > MAX_WIDTH {
            return Err(format!("a bracket is limited to {MAX_WIDTH} parts"));
        }
        let is_word = |child: &Tree| !child.label.is_empty();
        let is_lexical = node.children.len() <= 1 && node.children.iter().all(is_word);
        match f_tree {
            Some(f_tree) if f_tree.label != DOLLAR => {
                return Err(misfit(f_tree, "the f-tree of a bracket starts with `$`"));
            }
            Some(f_tree) if !is_lexical && f_tree.children.len() != node.children.len() => {
                return Err(misfit(f_tree, "it needs one branch for each part"));
            }
            _ => {}
        }
        let (mut right, mut assignments) = (Vec::new(), Vec::new());
        for position in 0..node.children.len().max(1) {
            let child = node.children.get(position);
            let (mut own, mut below) = (Assignments::new(), None);
            if let Some(f_tree) = f_tree {
                let all = &f_tree.children[..];
                for branch in if is_lexical { all } else { &all[position..=position] } {
                    let (assignment, end) =
                        self.follow(branch).map_err(|cause| misfit(f_tree, cause))?;
                    match (child.is_none_or(is_word), assignment.value) {
                        (true, None) if branch.is_leaf() => continue,
                        (true, None) => {
                            return Err(misfit(f_tree, "a word's branch ends in a value"));
                        }
                        _ => own.push(assignment),
                    }
                    below = Some(end);
                }
            }
            let symbol = match child {
                Some(word) if is_word(word) => Symbol::Word(self.blank.names.intern(&word.label)),
                Some(bracket) => Symbol::Nonterminal(self.collect(bracket, below, rules)?),
                None => Symbol::Empty,
            };
            right.push(symbol);
            assignments.push(if f_tree.is_some() { own } else { default_assignments(symbol) });
        }
        let left = Nonterminal(rules.len() as u32);
        rules.push(Rule { left, right, assignments });
        Ok(left)
    }

    /// The assignment that made a branch, and the value or `$` at the end of its functions.
    fn follow<'a>(&mut self, mut branch: &'a Tree) -> Result<(Assignment, &'a Tree), &'static str> {
        let mut assignment = Assignment::default();
        while branch.label != DOLLAR {
            if branch.label.is_empty() {
                return Err("a bracket has no label");
            }
            let name = self.blank.names.intern(&branch.label);
            match &branch.children[..] {
                [] if !self.blank.may_assign(&assignment.path, &branch.label) => {
                    return Err("a semantic form must be the value of PRED");
                }
                [] => return Ok((Assignment { value: Some(name), ..assignment }, branch)),
                [_] if assignment.path.len() == 2 => return Err("a branch has over two functions"),
                [only] => branch = only,
                _ => return Err("a function has more than one child"),
            }
            assignment.path.push(name);
        }
        Ok((assignment, branch))
    }

    /// The rule that merging has given the start symbol for this whole sentence too, if any.
    fn twin(&self, whole_word: &Occurrence) -> Option<&Occurrence> {
        let twin = self.merger.with_right(&whole_word.rule.right);
        twin.filter(|twin| twin.rule.left == self.merger.class(self.start))
    }

    /// All that contradicts so far.
    pub fn contradictions(&self) -> Vec<Contradiction> {
        let late = self.whole_words.iter().filter_map(|own| {
            self.twin(own).filter(|twin| !twin.agrees_with(&own.rule)).map(|twin| [twin, own])
        });
        let describe = |both: [&Occurrence; 2]| Contradiction {
            places: both.map(|own| own.place.clone()),
            rules: both.map(|own| self.blank.right_text(&own.rule, true, |_| "_")),
        };
        self.merger.conflicts.iter().map(<[_; 2]>::each_ref).chain(late).map(describe).collect()
    }

    /// The grammar for the examples so far, if there have been any. Its start is `S`, and its
    /// other nonterminals are numbered from the top down.
    pub fn conjecture(&self) -> Option<Grammar> {
        let mut rules_of: HashMap<Nonterminal, Vec<&Rule>> = HashMap::new();
        let whole_words = self.whole_words.iter().filter(|own| self.twin(own).is_none());
        for Occurrence { rule, .. } in self.merger.rules().chain(whole_words) {
            rules_of.entry(self.merger.class(rule.left)).or_default().push(rule);
        }
        let (mut grammar, mut order) = (self.blank.clone(), vec![self.merger.class(self.start)]);
        let mut numbers: HashMap<_, _> = HashMap::from([(order[0], Nonterminal(0))]);
        while let Some(&class) = order.get(grammar.nonterminals.len()) {
            let left = numbers[&class];
            grammar.nonterminals.intern(&if left.0 == 0 {
                "S".into()
            } else {
                format!("N{}", left.0)
            });
            for &rule in rules_of.get(&class)? {
                let number = |child| {
                    *numbers.entry(child).or_insert_with(|| {
                        order.push(child);
                        Nonterminal(order.len() as u32 - 1)
                    })
                };
                grammar.rules.push(Rule { left, ..rule.clone().renamed(number) });
            }
        }
        Some(grammar)
    }
}
