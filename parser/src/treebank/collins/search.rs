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

/// A phrase that has made some of the choices of one step, with their probability.
#[derive(Clone, Copy)]
struct Hypothesis {
    growing: Growing,
    weight: f32,
    trace: Option<TracePlace>,
}

/// The search for one sentence. Each method makes one choice, and calls `then` with every
/// hypothesis that results.
#[derive(Clone, Copy)]
pub(in crate::treebank) struct Search<'a> {
    collins: &'a Collins,
    /// For each label, those that it may stand under. Only Charniak's model has any.
    parents: &'a [Vec<Label>],
    lexicon: &'a Lexicon,
    tokens: &'a [Token],
}

type Then<'a> = &'a mut dyn FnMut(Hypothesis);

impl Collins {
    pub(in crate::treebank) fn search<'a>(
        &'a self,
        parents: &'a [Vec<Label>],
        lexicon: &'a Lexicon,
        tokens: &'a [Token],
    ) -> Search<'a> {
        Search { collins: self, parents, lexicon, tokens }
    }
}

impl Search<'_> {
    fn weigh(&self, hypothesis: Hypothesis, event: Event) -> Hypothesis {
        Hypothesis { weight: hypothesis.weight * self.collins.probability(&event), ..hypothesis }
    }

    fn choices(&self, phrase: Label, head_child: Label) -> Option<&Choices> {
        self.collins.choices.get(&(phrase, head_child))
    }

    /// Starts a phrase over its head child, unless it has started.
    fn start(&self, label: Label, head: &State, goes_right: bool, then: Then) {
        let child = match *head {
            State::Complete(child) => child,
            State::Partial(growing) => {
                return then(Hypothesis { growing, weight: 1.0, trace: None });
            }
        };
        match self.parents.get(label.index()) {
            _ if child.parent.is_some_and(|own| own != label) => {}
            // The search goes upwards, so it has to guess what this phrase will be part of.
            Some(parents) => parents
                .iter()
                .for_each(|&own| self.start_under(Some(own), label, &child, goes_right, then)),
            None => self.start_under(None, label, &child, goes_right, then),
        }
    }

    fn start_under(
        &self,
        parent: Option<Label>,
        label: Label,
        child: &Phrase,
        goes_right: bool,
        then: Then,
    ) {
        let gaps = self.choices(label, child.label).map_or(&[][..], |choices| &choices.gaps);
        for &gap in gaps.iter().filter(|gap| gap.in_head == child.has_gap) {
            let growing = Growing::new(label, parent, child, gap);
            let mut hypothesis = Hypothesis { growing, weight: 1.0, trace: None };
            hypothesis = self.weigh(hypothesis, growing.head_child_event());
            if self.collins.model == 3 {
                hypothesis = self.weigh(hypothesis, growing.gap_event(gap));
            }
            self.choose_frame(hypothesis, goes_right, then);
        }
    }

    /// A side that will get no modifier needs a frame that is empty, or that a trace alone can
    /// fill.
    fn choose_frame(&self, mut hypothesis: Hypothesis, gets_modifier: bool, then: Then) {
        let Growing { phrase, head_child, side, .. } = hypothesis.growing;
        let frames =
            self.choices(phrase.label, head_child).map_or(&[][..], |it| &it.frames[side as usize]);
        let bare =
            if hypothesis.growing.is_owing_gap() { Frame::NOUN_PHRASE } else { Frame::EMPTY };
        for &frame in frames.iter().filter(|&&frame| gets_modifier || frame == bare) {
            hypothesis.growing.frame = frame;
            then(if self.collins.model > 1 {
                self.weigh(hypothesis, hypothesis.growing.frame_event())
            } else {
                hypothesis
            });
        }
    }

    /// Goes on without a trace, and with one if it may stand here.
    fn allow_trace(&self, hypothesis: Hypothesis, place: TracePlace, then: Then) {
        then(hypothesis);
        if let Some(growing) = hypothesis.growing.after_trace() {
            then(Hypothesis {
                growing,
                trace: Some(place),
                ..self.weigh(hypothesis, hypothesis.growing.trace_event())
            });
        }
    }

    fn stop(&self, hypothesis: Hypothesis, then: Then) {
        self.allow_trace(hypothesis, TracePlace::End(hypothesis.growing.side), &mut |hypothesis| {
            if hypothesis.growing.frame == Frame::EMPTY && !hypothesis.growing.is_owing_gap() {
                then(self.weigh(hypothesis, hypothesis.growing.stop_event()));
            }
        });
    }

    /// Ends the right side and begins the left, unless that has been done.
    fn turn(&self, hypothesis: Hypothesis, goes_left: bool, then: Then) {
        if hypothesis.growing.side == Side::Left {
            return then(hypothesis);
        }
        self.stop(hypothesis, &mut |hypothesis| {
            self.choose_frame(
                Hypothesis { growing: hypothesis.growing.turned(), ..hypothesis },
                goes_left,
                then,
            );
        });
    }

    fn attach(&self, hypothesis: Hypothesis, modifier: &Phrase, is_last: bool, then: Then) {
        self.allow_trace(hypothesis, TracePlace::Between, &mut |hypothesis| {
            for is_complement in [false, true] {
                let next = hypothesis.growing.after(modifier, is_complement, &self.collins.roles);
                let can_stop = |next: &Growing| next.frame == Frame::EMPTY || next.is_owing_gap();
                if let Some(growing) = next.filter(|next| !is_last || can_stop(next)) {
                    let [label, word] = hypothesis.growing.modifier_events(modifier, is_complement);
                    then(Hypothesis { growing, ..self.weigh(self.weigh(hypothesis, label), word) });
                }
            }
        });
    }
}

impl Refinement for Search<'_> {
    type State = State;

    fn extend(&mut self, coarse: &Edge, tails: &[State], ways: &mut Vec<(State, Edge)>) {
        let roles = &self.collins.roles;
        let mut reach = |state, Hypothesis { growing, weight, trace }| {
            ways.push((state, Edge { weight, trace, has_gap: growing.phrase.has_gap, ..*coarse }));
        };
        let mut go_on = |hypothesis: Hypothesis, completes: bool| match completes {
            true => self.turn(hypothesis, false, &mut |hypothesis| {
                self.stop(hypothesis, &mut |hypothesis| {
                    reach(State::Complete(hypothesis.growing.finished(roles)), hypothesis)
                });
            }),
            false => reach(State::Partial(hypothesis.growing), hypothesis),
        };
        match (coarse.step, tails) {
            (Step::Tag(tag), []) => {
                let word = self.tokens[usize::from(coarse.start)].word;
                ways.push((State::Complete(Phrase::word(word, tag, self.lexicon, roles)), *coarse));
            }
            (Step::Unary(phrase) | Step::Attach { phrase, .. }, [.., State::Complete(child)])
                if child.parent.is_some_and(|own| own != phrase) => {}
            (Step::Unary(Label::ROOT), [State::Complete(top)]) => {
                let growing = Growing::root(!self.parents.is_empty());
                let hypothesis = Hypothesis { growing, weight: 1.0, trace: None };
                self.attach(hypothesis, top, true, &mut |hypothesis| {
                    go_on(Hypothesis { growing, ..hypothesis }, false)
                });
            }
            (Step::Unary(phrase), [child]) => {
                self.start(phrase, child, false, &mut |hypothesis| go_on(hypothesis, true));
            }
            (Step::Attach { phrase, side, completes }, [head, State::Complete(modifier)]) => {
                let mut attach = |hypothesis| {
                    self.attach(hypothesis, modifier, completes, &mut |hypothesis| {
                        go_on(hypothesis, completes)
                    })
                };
                self.start(phrase, head, side == Side::Right, &mut |hypothesis| match side {
                    Side::Right => attach(hypothesis),
                    Side::Left => self.turn(hypothesis, true, &mut attach),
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
