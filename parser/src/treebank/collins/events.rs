//! The choices that build a phrase, and what each depends on at each level of back-off.

use mori_text::WordId;
use serde::{Deserialize, Serialize};

use super::RARE;
use super::annotate::{BASE_NP, is_conjunction};
use crate::treebank::derivation::{Label, Side, unmarked};
use crate::treebank::lexicon::Lexicon;
use crate::treebank::read::is_punctuation;
use crate::treebank::table::Key;

/// What the models know of a label from its name.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Role {
    is_verb: bool,
    is_base: bool,
    /// What the next modifier remembers of this one.
    class: Previous,
    /// The subcategorisation frame that holds only this complement.
    pub(super) frame: Frame,
}

impl Role {
    pub(super) fn of(name: &str) -> Self {
        let class = match name {
            _ if is_conjunction(name) => Previous::Conjunction,
            _ if is_punctuation(name) => Previous::Punctuation,
            _ => Previous::Other,
        };
        let slot = ["NP", "S", "SBAR", "VP"].iter().position(|&slot| slot == unmarked(name));
        let frame = Frame(1 << (Frame::BITS * slot.unwrap_or(4)));
        Self {
            is_verb: name.starts_with("VB") || name == "MD",
            is_base: name == BASE_NP,
            class,
            frame,
        }
    }
}

/// The complements that one side still needs: how many each of NP, S, SBAR, VP and others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Frame(u16);

impl Frame {
    const BITS: usize = 3;
    pub(super) const EMPTY: Self = Self(0);
    pub(super) const NOUN_PHRASE: Self = Self(1);

    fn count(self, one: Self) -> u16 {
        (self.0 >> one.0.trailing_zeros()) % (1 << Self::BITS)
    }

    /// With one more complement, if there is room.
    pub(super) fn with(self, one: Self) -> Option<Self> {
        (self.count(one) + 1 < 1 << Self::BITS).then(|| Self(self.0 + one.0))
    }

    pub(super) fn without(self, one: Self) -> Option<Self> {
        (self.count(one) > 0).then(|| Self(self.0 - one.0))
    }
}

/// Which child of a phrase holds a gap. If the phrase itself has none, it binds that one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Gap {
    pub(super) in_phrase: bool,
    pub(super) in_head: bool,
    pub(super) on_side: Option<Side>,
}

/// A head word, or `None` for a rare one, with its tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Head {
    word: Option<WordId>,
    tag: Label,
}

impl Head {
    fn word(self) -> u64 {
        self.word.map_or(0, |word| u64::from(word.0) + 1)
    }
}

/// A complete phrase, or a tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::treebank) struct Phrase {
    pub(super) label: Label,
    head: Head,
    has_verb: bool,
    pub(super) has_gap: bool,
    /// In Charniak's model, the label of the phrase above. A tag has none.
    pub(super) parent: Option<Label>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Previous {
    None,
    Conjunction,
    Punctuation,
    Other,
}

/// A phrase that is taking its modifiers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::treebank) struct Growing {
    pub(super) phrase: Phrase,
    /// The child that modifiers depend on: the head, or in a base noun phrase the latest.
    anchor: (Label, Head),
    pub(super) head_child: Label,
    pub(super) side: Side,
    pub(super) frame: Frame,
    /// The side that has yet to generate the gap.
    pub(super) owes_gap: Option<Side>,
    /// The distance from the head: what came last on this side, and whether a verb has.
    previous: Previous,
    crossed_verb: bool,
    /// The labels of the latest modifiers on this side. The root's stands for none.
    latest: [Label; 3],
}

/// The distributions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    HeadChild,
    Gap,
    Frame,
    Modifier,
    Word,
    /// The head tag of a label. It guides the beam, and is no part of the model.
    Prior,
}

impl Kind {
    pub(super) const ALL: [Self; 6] =
        [Self::HeadChild, Self::Gap, Self::Frame, Self::Modifier, Self::Word, Self::Prior];

    /// The probability of any outcome before the first level.
    pub(super) fn uniform(self) -> f32 {
        match self {
            Self::Gap => 0.2,
            Self::HeadChild | Self::Frame | Self::Prior => 1e-2,
            Self::Modifier | Self::Word => 1e-4,
        }
    }
}

const MOST_LEVELS: usize = 7;

/// One choice.
#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    pub(super) kind: Kind,
    pub(super) outcome: Key,
    contexts: [Key; MOST_LEVELS],
    levels: usize,
}

fn key<const N: usize>(parts: [u64; N]) -> Key {
    parts.into_iter().fold(Key::default(), Key::and)
}

impl Event {
    /// Each level of back-off knows its own `details` and those of the levels before.
    #[inline]
    fn new<const N: usize>(kind: Kind, outcome: Key, details: [Key; N]) -> Self {
        let (mut contexts, mut context) = ([Key::default(); MOST_LEVELS], key([kind as u64]));
        for (level, detail) in details.into_iter().enumerate() {
            context = context.and(detail);
            contexts[level] = context;
        }
        // Hashing one more number keeps the key of an outcome apart from the keys of contexts.
        Self { kind, outcome: outcome.and(u64::MAX), contexts, levels: N }
    }

    /// An event that depends on `general`, then on a head's tag too, and then on its word.
    fn lexicalised(kind: Kind, outcome: Key, general: Key, head: Head) -> Self {
        Self::new(kind, outcome, [general, key([head.tag.into()]), key([head.word()])])
    }

    /// From the most general.
    pub(super) fn contexts(&self) -> &[Key] {
        &self.contexts[..self.levels]
    }
}

impl Phrase {
    pub(super) fn word(
        word: Option<WordId>,
        tag: Label,
        lexicon: &Lexicon,
        roles: &[Role],
    ) -> Self {
        let head = Head { word: word.filter(|_| lexicon.frequency(word) >= RARE), tag };
        Self {
            label: tag,
            head,
            has_verb: roles[tag.index()].is_verb,
            has_gap: false,
            parent: None,
        }
    }

    pub(super) fn prior(&self) -> Event {
        let outcome = self.parent.into_iter().fold(key([self.head.tag.into()]), Key::and);
        Event::new(Kind::Prior, outcome, [key([self.label.into()])])
    }
}

impl Growing {
    /// The start of a phrase, on the right of its head child.
    pub(super) fn new(label: Label, parent: Option<Label>, child: &Phrase, gap: Gap) -> Self {
        Self {
            phrase: Phrase { label, parent, has_gap: gap.in_phrase, ..*child },
            anchor: (child.label, child.head),
            head_child: child.label,
            side: Side::Right,
            frame: Frame::EMPTY,
            owes_gap: gap.on_side,
            previous: Previous::None,
            latest: [Label::ROOT; 3],
            crossed_verb: false,
        }
    }

    /// The bracket around a sentence has no head, and generates the sentence as its modifier.
    pub(super) fn root(knows_parents: bool) -> Self {
        let head = Head { word: None, tag: Label::ROOT };
        let nothing =
            Phrase { label: Label::ROOT, head, has_verb: false, has_gap: false, parent: None };
        Self::new(Label::ROOT, knows_parents.then_some(Label::ROOT), &nothing, Gap::default())
    }

    /// The start of the left side.
    pub(super) fn turned(self) -> Self {
        let anchor = (self.head_child, self.phrase.head);
        Self {
            side: Side::Left,
            anchor,
            previous: Previous::None,
            latest: [Label::ROOT; 3],
            crossed_verb: false,
            ..self
        }
    }

    pub(super) fn is_owing_gap(&self) -> bool {
        self.owes_gap == Some(self.side)
    }

    /// After a modifier, unless this side has no place for it.
    pub(super) fn after(
        mut self,
        modifier: &Phrase,
        is_complement: bool,
        roles: &[Role],
    ) -> Option<Self> {
        let role = roles[modifier.label.index()];
        if is_complement {
            self.frame = self.frame.without(role.frame)?;
        }
        if modifier.has_gap {
            self.owes_gap.take().filter(|&side| side == self.side)?;
        }
        let is_base = roles[self.phrase.label.index()].is_base;
        // After a comma or a conjunction, what came before it is likely to come again.
        let looks_further = is_base || role.class != Previous::Other;
        self.latest = match (self.phrase.parent, self.latest) {
            (Some(_), [last, before, _]) => [modifier.label, last, before],
            (None, [last, ..]) if looks_further => [modifier.label, last, Label::ROOT],
            (None, _) => [modifier.label, Label::ROOT, Label::ROOT],
        };
        self.previous = role.class;
        self.crossed_verb |= modifier.has_verb;
        self.phrase.has_verb |= modifier.has_verb;
        if is_base {
            self.anchor = (modifier.label, modifier.head);
            self.crossed_verb = false;
        }
        Some(self)
    }

    /// After a trace, which fills the gap and counts as a complement, unless neither is due.
    pub(super) fn after_trace(self) -> Option<Self> {
        let frame = self.frame.without(Frame::NOUN_PHRASE).filter(|_| self.is_owing_gap())?;
        Some(Self { frame, owes_gap: None, ..self })
    }

    pub(super) fn finished(&self, roles: &[Role]) -> Phrase {
        // A participle inside a base noun phrase does not count as a verb for the distance measure.
        let has_verb = self.phrase.has_verb && !roles[self.phrase.label.index()].is_base;
        Phrase { has_verb, ..self.phrase }
    }

    pub(super) fn head_child_event(&self) -> Event {
        let Phrase { label, head, parent, .. } = self.phrase;
        let (outcome, general) = (key([self.head_child.into()]), key([label.into()]));
        let Some(parent) = parent else {
            return Event::lexicalised(Kind::HeadChild, outcome, general, head);
        };
        let [tag, parent, word] =
            [head.tag.into(), parent.into(), head.word()].map(|own| key([own]));
        Event::new(Kind::HeadChild, outcome, [general, tag, parent, word])
    }

    pub(super) fn gap_event(&self, gap: Gap) -> Event {
        let outcome = key([gap.in_head.into(), gap.on_side.map_or(2, |side| side as u64)]);
        let general = key([self.phrase.label.into(), self.head_child.into(), gap.in_phrase.into()]);
        Event::lexicalised(Kind::Gap, outcome, general, self.phrase.head)
    }

    pub(super) fn frame_event(&self) -> Event {
        let general = self.place().and(self.head_child);
        Event::lexicalised(Kind::Frame, key([self.frame.0.into()]), general, self.phrase.head)
    }

    fn place(&self) -> Key {
        key([self.phrase.label.into(), self.side as u64, self.is_owing_gap().into()])
    }

    fn next_event(&self, outcome: Key) -> Event {
        let (anchor, head) = self.anchor;
        let general = self.place().and(self.frame.0).and(self.previous as u64);
        let distance = key([anchor.into(), self.crossed_verb.into(), self.latest[0].into()]);
        let [second, third, tag, word] =
            [self.latest[1].into(), self.latest[2].into(), head.tag.into(), head.word()]
                .map(|own| key([own]));
        match self.phrase.parent {
            None => Event::new(Kind::Modifier, outcome, [general, distance, second, tag, word]),
            Some(parent) => {
                let parent = key([parent.into()]);
                Event::new(
                    Kind::Modifier,
                    outcome,
                    [general, distance, tag, second, parent, third, word],
                )
            }
        }
    }

    pub(super) fn stop_event(&self) -> Event {
        self.next_event(key([0]))
    }

    pub(super) fn trace_event(&self) -> Event {
        self.next_event(key([1]))
    }

    /// The choice of a modifier's label and head tag, and then of its head word.
    pub(super) fn modifier_events(&self, modifier: &Phrase, is_complement: bool) -> [Event; 2] {
        let (anchor, head) = self.anchor;
        let (label, tag) = (modifier.label.into(), modifier.head.tag.into());
        let outcome = key([2, label, tag, is_complement.into(), modifier.has_gap.into()]);
        let [tag, place, context, word] = [
            key([tag]),
            key([label, is_complement.into(), self.phrase.label.into(), self.side as u64]),
            key([anchor.into(), head.tag.into(), self.previous as u64, self.frame.0.into()]),
            key([head.word()]),
        ];
        let own = key([modifier.head.word()]);
        let word = match self.phrase.parent {
            None => Event::new(Kind::Word, own, [tag, place, context, word]),
            Some(parent) => {
                Event::new(Kind::Word, own, [tag, place, context, word, key([parent.into()])])
            }
        };
        [self.next_event(outcome), word]
    }
}
