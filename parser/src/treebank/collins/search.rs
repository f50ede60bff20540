//! The models as a refinement of the coarse forest.

use super::events::{Event, Frame, Growing, Phrase};
use super::{Choices, Collins};
use crate::treebank::derivation::{Edge, Label, Side, Step, TracePlace};
use crate::treebank::lexicon::{Lexicon, Token};
use crate::treebank::refine::Refinement;

/// The guess at how much less often a phrase is wanted with a gap than without.
const GAP_PRIOR: f32 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::treebank) enum State {
    Complete(Phrase),
    Partial(Growing),
}

/// Part of the way through one step.
#[derive(Clone, Copy)]
struct Way {
    growing: Growing,
    weight: f32,
    trace: Option<TracePlace>,
}

/// The search for one sentence. Each of its choices calls `then` with every way to go on.
#[derive(Clone, Copy)]
pub(in crate::treebank) struct Search<'a> {
    collins: &'a Collins,
    lexicon: &'a Lexicon,
    tokens: &'a [Token],
}

type Then<'a> = &'a mut dyn FnMut(Way);

impl Collins {
    pub(in crate::treebank) fn search<'a>(
        &'a self,
        lexicon: &'a Lexicon,
        tokens: &'a [Token],
    ) -> Search<'a> {
        Search { collins: self, lexicon, tokens }
    }
}

impl Search<'_> {
    fn weigh(&self, way: Way, event: Event) -> Way {
        Way { weight: way.weight * self.collins.probability(&event), ..way }
    }

    fn choices(&self, phrase: Label, head_child: Label) -> Option<&Choices> {
        self.collins.choices.get(&(phrase, head_child))
    }

    /// Starts a phrase over its head child, unless it has started.
    fn start(&self, label: Label, head: &State, goes_right: bool, then: Then) {
        let child = match *head {
            State::Complete(child) => child,
            State::Partial(growing) => return then(Way { growing, weight: 1.0, trace: None }),
        };
        let gaps = self.choices(label, child.label).map_or(&[][..], |choices| &choices.gaps);
        for &gap in gaps.iter().filter(|gap| gap.in_head == child.has_gap) {
            let growing = Growing::new(label, &child, gap);
            let mut way = Way { growing, weight: 1.0, trace: None };
            way = self.weigh(way, growing.head_child_event());
            if self.collins.model == 3 {
                way = self.weigh(way, growing.gap_event(gap));
            }
            self.choose_frame(way, goes_right, then);
        }
    }

    /// A side that will get no modifier needs a frame that a trace at most can fill.
    fn choose_frame(&self, mut way: Way, gets_modifier: bool, then: Then) {
        let Growing { phrase, head_child, side, .. } = way.growing;
        let frames =
            self.choices(phrase.label, head_child).map_or(&[][..], |it| &it.frames[side as usize]);
        let bare = if way.growing.is_owing_gap() { Frame::NOUN_PHRASE } else { Frame::EMPTY };
        for &frame in frames.iter().filter(|&&frame| gets_modifier || frame == bare) {
            way.growing.frame = frame;
            then(if self.collins.model > 1 {
                self.weigh(way, way.growing.frame_event())
            } else {
                way
            });
        }
    }

    /// Goes on without a trace, and with one if it may stand here.
    fn allow_trace(&self, way: Way, place: TracePlace, then: Then) {
        then(way);
        if let Some(growing) = way.growing.after_trace() {
            then(Way { growing, trace: Some(place), ..self.weigh(way, way.growing.trace_event()) });
        }
    }

    fn stop(&self, way: Way, then: Then) {
        self.allow_trace(way, TracePlace::End(way.growing.side), &mut |way| {
            if way.growing.frame == Frame::EMPTY && !way.growing.is_owing_gap() {
                then(self.weigh(way, way.growing.stop_event()));
            }
        });
    }

    /// Ends the right side and begins the left, unless that has been done.
    fn turn(&self, way: Way, goes_left: bool, then: Then) {
        if way.growing.side == Side::Left {
            return then(way);
        }
        self.stop(way, &mut |way| {
            self.choose_frame(Way { growing: way.growing.turned(), ..way }, goes_left, then);
        });
    }

    fn attach(&self, way: Way, modifier: &Phrase, is_last: bool, then: Then) {
        self.allow_trace(way, TracePlace::Between, &mut |way| {
            for is_complement in [false, true] {
                let next = way.growing.after(modifier, is_complement, &self.collins.roles);
                let can_stop = |next: &Growing| next.frame == Frame::EMPTY || next.is_owing_gap();
                if let Some(growing) = next.filter(|next| !is_last || can_stop(next)) {
                    let [label, word] = way.growing.modifier_events(modifier, is_complement);
                    then(Way { growing, ..self.weigh(self.weigh(way, label), word) });
                }
            }
        });
    }
}

impl Refinement for Search<'_> {
    type State = State;

    fn extend(&mut self, coarse: &Edge, tails: &[State], ways: &mut Vec<(State, Edge)>) {
        let roles = &self.collins.roles;
        let mut reach = |state, Way { growing, weight, trace }| {
            ways.push((state, Edge { weight, trace, has_gap: growing.phrase.has_gap, ..*coarse }));
        };
        let mut go_on = |way: Way, completes: bool| match completes {
            true => self.turn(way, false, &mut |way| {
                self.stop(way, &mut |way| reach(State::Complete(way.growing.finished(roles)), way));
            }),
            false => reach(State::Partial(way.growing), way),
        };
        match (coarse.step, tails) {
            (Step::Tag(tag), []) => {
                let word = self.tokens[usize::from(coarse.start)].word;
                ways.push((State::Complete(Phrase::word(word, tag, self.lexicon, roles)), *coarse));
            }
            (Step::Unary(Label::ROOT), [State::Complete(top)]) => {
                let growing = Growing::root();
                let way = Way { growing, weight: 1.0, trace: None };
                self.attach(way, top, true, &mut |way| go_on(Way { growing, ..way }, false));
            }
            (Step::Unary(phrase), [child]) => {
                self.start(phrase, child, false, &mut |way| go_on(way, true));
            }
            (Step::Attach { phrase, side, completes }, [head, State::Complete(modifier)]) => {
                let mut attach =
                    |way| self.attach(way, modifier, completes, &mut |way| go_on(way, completes));
                self.start(phrase, head, side == Side::Right, &mut |way| match side {
                    Side::Right => attach(way),
                    Side::Left => self.turn(way, true, &mut attach),
                });
            }
            _ => unreachable!("the coarse grammar takes no other step"),
        }
    }

    fn prior(&self, state: &State) -> f32 {
        let (State::Complete(phrase) | State::Partial(Growing { phrase, .. })) = state;
        self.collins.probability(&phrase.prior()) * if phrase.has_gap { GAP_PRIOR } else { 1.0 }
    }
}
