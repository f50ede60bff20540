//! Regular tree grammars and tree transducers. Trees and strings come and go in Tiburon's notation.

use std::sync::Arc;

use mori_text::{Error, LineReader};
use mori_trees::{Budget, Grammar, Grouping, List, Machine, Semiring, Term, Transducer, Weight};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rand::{Rng, SeedableRng};

use crate::{Text, exception, job};

/// Runs an operation with a budget of `steps`. `name` stands for it in an error.
fn operate<T: Send + 'static>(
    py: Python,
    (name, steps): (&'static str, usize),
    work: impl FnOnce(&mut Budget) -> mori_trees::Result<T> + Send + 'static,
) -> PyResult<T> {
    job::run(py, None, None, move |_| {
        work(&mut Budget::new(steps)).map_err(|cause| Error::in_file(name, cause))
    })
}

/// Reads a machine. `take` gives what is wanted of it, or why it is of the wrong kind.
fn read<T: Send + 'static>(
    py: Python,
    text: Text,
    semiring: &str,
    take: fn(Machine) -> Result<T, String>,
) -> PyResult<T> {
    let semiring: Semiring = semiring.parse().map_err(PyValueError::new_err)?;
    job::run(py, Some(1), None, move |_| {
        let mut lines: LineReader = text.open()?;
        take(Machine::read(&mut lines, semiring)?)
            .map_err(|cause| Error::in_file(lines.name(), cause))
    })
}

fn examples(py: Python, text: Text) -> PyResult<List> {
    read(py, text, "probability", |machine| match machine {
        Machine::List(list) => Ok(list),
        _ => Err("expected trees or strings, and found rules".into()),
    })
}

fn listed(found: Vec<(Term, Weight)>) -> Vec<(String, f64)> {
    found.into_iter().map(|(term, weight)| (term.to_string(), weight.value())).collect()
}

fn warn_of_underivable(examples: &[usize]) {
    for example in examples {
        tracing::warn!("the model does not derive example {}, so it is left out", example + 1);
    }
}

#[pyclass(frozen, module = "mori._mori")]
pub(crate) struct TreeGrammar(Arc<Grammar>);

impl TreeGrammar {
    fn derive(
        &self,
        py: Python,
        operation: (&'static str, usize),
        work: impl FnOnce(&Grammar, &mut Budget) -> mori_trees::Result<Grammar> + Send + 'static,
    ) -> PyResult<Self> {
        let own = Arc::clone(&self.0);
        operate(py, operation, move |budget| Ok(Self(work(&own, budget)?.into())))
    }
}

#[pymethods]
impl TreeGrammar {
    #[new]
    fn new(py: Python, text: Text, semiring: &str) -> PyResult<Self> {
        let grammar = read(py, text, semiring, |machine| match machine {
            Machine::Grammar(grammar) => Ok(grammar),
            Machine::List(list) => list.to_grammar().map_err(|error| error.cause().into()),
            _ => Err("expected a grammar, trees or strings, and found a transducer".into()),
        });
        Ok(Self(grammar?.into()))
    }

    fn text(&self) -> String {
        self.0.to_string()
    }

    fn describe(&self, py: Python) -> String {
        py.detach(|| Machine::Grammar(Grammar::clone(&self.0)).describe())
    }

    fn draw(&self) -> Option<String> {
        self.0.to_svg().ok()
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn best(
        &self,
        py: Python,
        count: usize,
        distinct: bool,
        steps: usize,
    ) -> PyResult<Vec<(String, f64)>> {
        let (own, best) =
            (Arc::clone(&self.0), if distinct { Grammar::best_distinct } else { Grammar::best });
        operate(py, ("best", steps), move |budget| best(&own, count, budget).map(listed))
    }

    fn sample(
        &self,
        py: Python,
        count: usize,
        seed: u64,
        steps: usize,
    ) -> PyResult<Vec<(String, f64)>> {
        let (own, mut random) =
            (Arc::clone(&self.0), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed));
        operate(py, ("sample", steps), move |budget| {
            own.sample(count, || random.random(), budget).map(listed)
        })
    }

    fn weights(&self, py: Python, terms: Text, steps: usize) -> PyResult<Vec<f64>> {
        let terms = Vec::from_iter(examples(py, terms)?.entries().map(|(term, _)| term.clone()));
        let own = Arc::clone(&self.0);
        operate(py, ("weight", steps), move |budget| {
            Ok(own.weights_of(&terms, budget)?.into_iter().map(Weight::value).collect())
        })
    }

    fn counterexample(
        &self,
        py: Python,
        other: &Self,
        weighted: bool,
        steps: usize,
    ) -> PyResult<Option<String>> {
        let (own, other) = (Arc::clone(&self.0), Arc::clone(&other.0));
        let compare =
            if weighted { Grammar::weighted_counterexample } else { Grammar::counterexample };
        operate(py, ("counterexample", steps), move |budget| {
            Ok(compare(&own, &other, budget)?.map(|term| term.to_string()))
        })
    }

    fn determinize(&self, py: Python, steps: usize) -> PyResult<Self> {
        self.derive(py, ("determinize", steps), Grammar::determinized)
    }

    fn disambiguate(&self, py: Python, steps: usize) -> PyResult<Self> {
        self.derive(py, ("disambiguate", steps), Grammar::disambiguated)
    }

    fn minimize(&self, py: Python, steps: usize) -> PyResult<Self> {
        self.derive(py, ("minimize", steps), Grammar::minimized)
    }

    fn complement(&self, py: Python, steps: usize) -> PyResult<Self> {
        self.derive(py, ("complement", steps), |own, budget| own.complement(&[], budget))
    }

    fn normalize(&self) -> Self {
        Self(Grammar::clone(&self.0).normalized().into())
    }

    fn yields(&self) -> Self {
        Self(self.0.yields().into())
    }

    fn union(&self, py: Python, other: &Self) -> PyResult<Self> {
        let other = Arc::clone(&other.0);
        self.derive(py, ("union", 0), move |own, _| own.union(&other))
    }

    fn intersect(&self, py: Python, other: &Self, steps: usize) -> PyResult<Self> {
        let other = Arc::clone(&other.0);
        self.derive(py, ("intersect", steps), move |own, budget| own.intersection(&other, budget))
    }

    fn train(&self, py: Python, data: Text, iterations: usize, steps: usize) -> PyResult<Self> {
        let data = examples(py, data)?.examples().map_err(exception)?;
        let data = Vec::from_iter(data.into_iter().map(|(_, example)| example));
        self.derive(py, ("train", steps), move |own, budget| {
            let mut trained = own.clone();
            warn_of_underivable(&trained.train(&data, iterations, budget)?.underivable);
            Ok(trained)
        })
    }
}

#[pyclass(frozen, module = "mori._mori")]
pub(crate) struct TreeTransducer(Arc<Transducer>);

#[pymethods]
impl TreeTransducer {
    #[new]
    fn new(py: Python, text: Text, semiring: &str) -> PyResult<Self> {
        read(py, text, semiring, |machine| match machine {
            Machine::Transducer(transducer) => Ok(Self(transducer.into())),
            _ => Err("expected a transducer".into()),
        })
    }

    fn text(&self) -> String {
        self.0.to_string()
    }

    fn describe(&self, py: Python) -> String {
        py.detach(|| Machine::Transducer(Transducer::clone(&self.0)).describe())
    }

    fn apply(
        &self,
        py: Python,
        input: &TreeGrammar,
        backward: bool,
        steps: usize,
    ) -> PyResult<TreeGrammar> {
        let own = Arc::clone(&self.0);
        let apply = if backward { Transducer::apply_backward } else { Transducer::apply };
        input.derive(py, ("apply", steps), move |input, budget| apply(&own, input, budget))
    }

    fn compose(&self, py: Python, second: &Self, steps: usize) -> PyResult<Self> {
        let (own, second) = (Arc::clone(&self.0), Arc::clone(&second.0));
        operate(py, ("compose", steps), move |budget| {
            Ok(Self(own.compose(&second, budget)?.into()))
        })
    }

    fn domain(&self, py: Python, steps: usize) -> PyResult<TreeGrammar> {
        let own = Transducer::clone(&self.0).with_semiring(Semiring::Boolean);
        operate(py, ("domain", steps), move |budget| Ok(TreeGrammar(own.domain(budget)?.into())))
    }

    fn range(&self, py: Python, steps: usize) -> PyResult<TreeGrammar> {
        let own = Arc::clone(&self.0);
        operate(py, ("range", steps), move |budget| Ok(TreeGrammar(own.range(budget)?.into())))
    }

    fn train(&self, py: Python, data: Text, iterations: usize, steps: usize) -> PyResult<Self> {
        let data = examples(py, data)?.pairs().map_err(exception)?;
        let data = Vec::from_iter(data.into_iter().map(|(_, pair)| pair));
        let mut own = Transducer::clone(&self.0);
        operate(py, ("train", steps), move |budget| {
            warn_of_underivable(
                &own.train(&data, Grouping::Joint, iterations, budget)?.underivable,
            );
            Ok(Self(own.into()))
        })
    }
}
