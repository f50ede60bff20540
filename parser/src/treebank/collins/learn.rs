//! Counting the choices that built a treebank's trees, and smoothing the counts.

use std::collections::BTreeMap;

use mori_lm::interpolation::{Interpolation, Level};
use mori_text::WordId;
use mori_trees::Tree;
use rayon::prelude::*;

use super::annotate::is_complement;
use super::events::{Event, Frame, Gap, Growing, Kind, Phrase, Role};
use super::{Choices, Collins};
use crate::treebank::derivation::{Label, Labels, Side};
use crate::treebank::lexicon::Lexicon;
use crate::treebank::read::{Node, tagged_words};
use crate::treebank::table::{Key, Numbers, Table};

impl Collins {
    /// Learns Model 1, 2 or 3 from annotated trees in their root brackets. With `knows_parents`, its
    /// choices have Charniak's conditions.
    pub(in crate::treebank) fn learn(
        trees: &[Tree<Node>],
        labels: &Labels,
        lexicon: &Lexicon,
        (model, knows_parents): (u8, bool),
        smoothing: Interpolation,
    ) -> Self {
        let roles: Vec<Role> = labels.all().map(|label| Role::of(labels.name(label))).collect();
        let History { choices, events, .. } =
            History::of(trees, labels, lexicon, &roles, (model, knows_parents));
        let entries: Vec<_> =
            events.par_iter().flat_map_iter(|events| estimate(events, smoothing)).collect();
        Self { model, roles, choices, estimates: Table::new(&entries) }
    }
}

/// For each label, the labels that its phrases have been seen under.
pub(in crate::treebank) fn parents(trees: &[Tree<Node>], labels: &Labels) -> Vec<Vec<Label>> {
    let mut parents = vec![Vec::new(); labels.len()];
    for tree in trees.iter().flat_map(Tree::subtrees).filter(|tree| !tree.is_preterminal()) {
        for child in tree.children.iter().filter(|child| !child.is_preterminal()) {
            note(&mut parents[labels.id(&child.label.name).index()], labels.id(&tree.label.name));
        }
    }
    parents
}

/// The table entries for the events of one distribution.
fn estimate(events: &[Event], smoothing: Interpolation) -> Vec<(Key, u32)> {
    let Some(first) = events.first() else { return Vec::new() };
    let (mut levels, mut keys) = (Vec::new(), Vec::new());
    for level in 0..first.contexts().len() {
        let (mut pairs, mut contexts, mut owners) =
            (Numbers::default(), Numbers::default(), vec![]);
        let pair = |event: &Event| {
            let context = event.contexts()[level];
            let pair = pairs.of(context.and(event.outcome));
            if pair as usize == owners.len() {
                owners.push(contexts.of(context));
            }
            pair
        };
        levels.push(Level::new(events.iter().map(pair).collect(), owners));
        keys.extend(pairs.keys.into_iter().chain(contexts.keys));
    }
    let mixtures = smoothing.smooth(&levels, first.kind.uniform().into());
    let values =
        mixtures.into_iter().flat_map(|mixture| mixture.own.into_iter().chain(mixture.rest));
    keys.into_iter().zip(values.map(f32::to_bits)).collect()
}

/// Something beside a head.
#[derive(Clone, Copy)]
enum Modifier {
    Child(usize),
    Trace,
}

/// What stands on one side of a phrase's head, from the inside out.
fn modifiers(tree: &Tree<Node>, side: Side, trace: Option<usize>) -> Vec<Modifier> {
    let mut all: Vec<Modifier> = (0..tree.children.len()).map(Modifier::Child).collect();
    let mut head = tree.label.head;
    if let Some(position) = trace {
        all.insert(position, Modifier::Trace);
        head += usize::from(position <= head);
    }
    match side {
        Side::Left => all[..head].iter().rev().copied().collect(),
        Side::Right => all.split_off(head + 1),
    }
}

/// Replays how trees were generated.
pub(super) struct History<'a> {
    model: u8,
    knows_parents: bool,
    labels: &'a Labels,
    lexicon: &'a Lexicon,
    roles: &'a [Role],
    choices: BTreeMap<(Label, Label), Choices>,
    pub(super) events: [Vec<Event>; Kind::ALL.len()],
    /// The rest of the current sentence.
    words: std::vec::IntoIter<Option<WordId>>,
}

fn note<T: PartialEq>(seen: &mut Vec<T>, choice: T) {
    if !seen.contains(&choice) {
        seen.push(choice);
    }
}

impl<'a> History<'a> {
    pub(super) fn of(
        trees: &[Tree<Node>],
        labels: &'a Labels,
        lexicon: &'a Lexicon,
        roles: &'a [Role],
        (model, knows_parents): (u8, bool),
    ) -> Self {
        let (choices, events, words) = Default::default();
        let mut history =
            Self { model, knows_parents, labels, lexicon, roles, choices, events, words };
        trees.iter().for_each(|tree| history.sentence(tree));
        history
    }

    fn record(&mut self, events: impl IntoIterator<Item = Event>) {
        events.into_iter().for_each(|event| self.events[event.kind as usize].push(event));
    }

    fn sentence(&mut self, root: &Tree<Node>) {
        let words: Vec<&str> = tagged_words(root).map(|(_, word)| word).collect();
        self.words = self.lexicon.ids(&words).into_iter();
        let top = self.phrase(&root.children[0], Label::ROOT, false);
        self.record(Growing::root(self.knows_parents).modifier_events(&top, false));
    }

    fn phrase(&mut self, tree: &Tree<Node>, parent: Label, has_gap: bool) -> Phrase {
        let (label, head) = (self.labels.id(&tree.label.name), tree.label.head);
        if tree.is_preterminal() {
            return Phrase::word(self.words.next().flatten(), label, self.lexicon, self.roles);
        }
        // A phrase holds one gap at most: of several, the head's or else the first is followed.
        let follows_gap = self.model == 3 && has_gap == tree.label.has_gap;
        let mut candidates = [head].into_iter().chain(0..tree.children.len());
        let carrier = candidates.find(|&child| follows_gap && tree.children[child].label.has_gap);
        let trace = tree.label.traces.first().copied().filter(|_| follows_gap && carrier.is_none());
        let children: Vec<Phrase> = (tree.children.iter().enumerate())
            .map(|(position, child)| self.phrase(child, label, carrier == Some(position)))
            .collect();
        let is_left = carrier.filter(|&child| child != head).map(|child| child < head);
        let on_side = (is_left.or(trace.map(|position| position <= head)))
            .map(|is_left| if is_left { Side::Left } else { Side::Right });
        let gap = Gap { in_phrase: has_gap, in_head: carrier == Some(head), on_side };

        let mut growing =
            Growing::new(label, self.knows_parents.then_some(parent), &children[head], gap);
        note(&mut self.choices.entry((label, growing.head_child)).or_default().gaps, gap);
        self.record([growing.phrase.prior(), growing.head_child_event()]);
        self.record((self.model == 3).then(|| growing.gap_event(gap)));
        growing = self.side(growing, tree, &children, trace);
        self.side(growing.turned(), tree, &children, trace).finished(self.roles)
    }

    fn side(
        &mut self,
        mut growing: Growing,
        tree: &Tree<Node>,
        children: &[Phrase],
        trace: Option<usize>,
    ) -> Growing {
        let modifiers = modifiers(tree, growing.side, trace);
        if modifiers.iter().any(|modifier| matches!(modifier, Modifier::Trace)) {
            growing.frame = Frame::NOUN_PHRASE;
        }
        let mut complements = Vec::new();
        for &modifier in &modifiers {
            if let Modifier::Child(child) = modifier
                && self.model > 1
                && is_complement(tree, child)
                && let Some(frame) =
                    growing.frame.with(self.roles[children[child].label.index()].frame)
            {
                growing.frame = frame;
                complements.push(child);
            }
        }
        let choices = self.choices.entry((growing.phrase.label, growing.head_child)).or_default();
        note(&mut choices.frames[growing.side as usize], growing.frame);
        self.record((self.model > 1).then(|| growing.frame_event()));
        for modifier in modifiers {
            let next = match modifier {
                Modifier::Trace => {
                    self.record([growing.trace_event()]);
                    growing.after_trace()
                }
                Modifier::Child(child) => {
                    let is_complement = complements.contains(&child);
                    self.record(growing.modifier_events(&children[child], is_complement));
                    growing.after(&children[child], is_complement, self.roles)
                }
            };
            growing = next.expect("the frame and the gap were read off these modifiers");
        }
        self.record([growing.stop_event()]);
        growing
    }
}
