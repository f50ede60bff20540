//! Applying transducers one after another.

use super::Transducer;
use super::backward::{Backward, Goal};
use super::forward::Forward;
use super::lazy::{Input, Lazy, drain};
use crate::error::{Budget, Result};
use crate::weights::ONE;
use crate::{Grammar, Semiring, Shape};

/// How the stages of a cascade take turns. The weights of the result are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Each stage's result is built and trimmed before the next begins.
    #[default]
    StageByStage,
    /// A stage builds only the states that the next one asks for. A stage that reads strings
    /// still takes all of its input first, and so does one that copies or deletes, going forward.
    OnTheFly,
}

/// Transducers of which each reads what the one before it writes. A string is read as a
/// monadic tree.
#[derive(Clone, Copy, Debug)]
pub struct Cascade<'a> {
    stages: &'a [Transducer],
    strategy: Strategy,
}

/// The result so far.
enum Partial<'a> {
    Whole(Grammar),
    Lazy(Box<dyn Lazy + 'a>, Shape),
}

impl Partial<'_> {
    fn whole(self, semiring: Semiring, budget: &mut Budget) -> Result<Grammar> {
        match self {
            Self::Whole(grammar) => Ok(Grammar { semiring, ..grammar }),
            Self::Lazy(mut lazy, shape) => {
                Ok(drain(&mut *lazy, shape, semiring, budget)?.trimmed())
            }
        }
    }
}

impl<'a> Cascade<'a> {
    /// The transducers in the order in which they apply going forward.
    pub fn new(stages: &'a [Transducer], strategy: Strategy) -> Self {
        Self { stages, strategy }
    }

    /// The grammar of what the cascade makes of an input's trees or strings. An output weighs the
    /// sum, over the inputs, of the input's weight times the pair's.
    ///
    /// A stage that copies must be given finitely many trees.
    pub fn forward(&self, input: &Grammar, budget: &mut Budget) -> Result<Grammar> {
        let (semiring, _) = self.weights(input)?;
        let reads_strings = self.stages.first().is_some_and(Transducer::reads_monadic_trees);
        let mut partial = Partial::Whole(input.words_as_strings(reads_strings).into_owned());
        for stage in self.stages {
            let is_lazy =
                self.strategy == Strategy::OnTheFly && stage.is_linear() && stage.is_non_deleting();
            let forward = match partial {
                Partial::Lazy(lazy, Shape::Trees) if is_lazy => {
                    Forward::new(stage, Input::new(lazy, semiring))
                }
                earlier => {
                    let input = earlier.whole(semiring, budget)?;
                    if input.shape == Shape::Strings
                        && !input.is_right_linear()
                        && stage.is_of_strings()
                    {
                        partial = Partial::Whole(stage.apply_to_strings(&input, budget)?);
                        continue;
                    }
                    Forward::of_grammar(stage, input.monadic(budget)?, budget)?
                }
            };
            partial = Partial::Lazy(Box::new(forward), stage.shape);
        }
        partial.whole(semiring, budget)
    }

    /// The grammar of the trees from which the cascade makes an output's trees or strings,
    /// weighted likewise. A subtree that is deleted may be any tree of the stage's symbols.
    ///
    /// Strings must come from a grammar that is right-linear or finite. If a stage copies and
    /// nothing has weights, the result is Boolean.
    pub fn backward(&self, output: &Grammar, budget: &mut Budget) -> Result<Grammar> {
        let semiring = match self.weights(output)? {
            (_, false) if !self.stages.iter().all(Transducer::is_linear) => Semiring::Boolean,
            (semiring, _) => semiring,
        };
        let writes_strings = self.stages.last().is_some_and(Transducer::writes_monadic_trees);
        let mut partial = Partial::Whole(output.words_as_strings(writes_strings).into_owned());
        for (index, stage) in self.stages.iter().enumerate().rev() {
            let goal = match (partial, stage.shape) {
                (partial, Shape::Strings) => {
                    Goal::strings(stage, &partial.whole(semiring, budget)?, budget)?
                }
                (Partial::Lazy(lazy, _), _) if self.strategy == Strategy::OnTheFly => {
                    Goal::trees(stage, Input::new(lazy, semiring))
                }
                (partial, _) => match partial.whole(semiring, budget)?.trimmed() {
                    strings if strings.shape == Shape::Strings && !stage.writes_monadic_trees() => {
                        Goal::strings(stage, &strings, budget)?
                    }
                    output => {
                        let trees = output.monadic(budget)?;
                        let starts = vec![(trees.start, ONE)];
                        Goal::trees(stage, Input::stored(trees, starts))
                    }
                },
            };
            let given = self.stages[..index].last().map_or(Vec::new(), Transducer::output_alphabet);
            partial =
                Partial::Lazy(Box::new(Backward::new(stage, goal, semiring, given)), Shape::Trees);
        }
        partial.whole(semiring, budget)
    }

    /// The semiring of the result, and whether anything has weights.
    fn weights(&self, grammar: &Grammar) -> Result<(Semiring, bool)> {
        self.stages.iter().try_fold((grammar.semiring, grammar.is_weighted()), |so_far, stage| {
            let weighs = stage.is_weighted();
            Ok((Semiring::shared(so_far, (stage.semiring, weighs))?, so_far.1 || weighs))
        })
    }
}

impl Transducer {
    /// [`Cascade::forward`] for one transducer.
    pub fn apply(&self, input: &Grammar, budget: &mut Budget) -> Result<Grammar> {
        Cascade::new(std::slice::from_ref(self), Strategy::default()).forward(input, budget)
    }

    /// [`Cascade::backward`] for one transducer.
    pub fn apply_backward(&self, output: &Grammar, budget: &mut Budget) -> Result<Grammar> {
        Cascade::new(std::slice::from_ref(self), Strategy::default()).backward(output, budget)
    }
}
