//! Looking into the forest of a line: pruning it, summing over it and sampling from it.

use mori_decoder::{ForestEdge, ForestStatistics, Stage, TranslationForest};
use rand::{Rng, SeedableRng};

use crate::{Outcome, Prepared, Request, Result, Translator, Worker};

/// The most edges that are listed. With their JSON they take about half a gigabyte.
const MAX_EDGES: usize = 700_000;

/// What to do with the forest of each line.
///
/// ```
/// let translator = mori::Translator::open("configs/mori.toml")?;
/// let mut examination = mori::Examination::default();
/// examination.statistics = true;
/// let (line, request) = ("犬 が ドア を 開けた", mori::Request::default());
/// let found = examination.run(&translator, &mut translator.worker(), line, &request, 1)?;
/// assert_eq!(found.outcome.text(), "the dog opened the door");
/// assert!(found.statistics.unwrap().derivations > 1.0);
/// # Ok::<(), mori::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Examination {
    /// Uses the whole forest of the parse, without the language models.
    pub unrescored: bool,
    /// First removes the edges whose posterior probability is below this.
    pub prune: Option<f64>,
    /// What scores are multiplied by to give log probabilities.
    pub scale: f64,
    /// Draws the translations at random, in place of taking the best.
    pub sample: bool,
    /// Finds the forest's size, partition function and feature expectations.
    pub statistics: bool,
    /// Lists the forest's edges.
    pub edges: bool,
}

impl Default for Examination {
    fn default() -> Self {
        Self {
            unrescored: false,
            prune: None,
            scale: 1.0,
            sample: false,
            statistics: false,
            edges: false,
        }
    }
}

/// What an [`Examination`] found. A line with no derivation has only an outcome.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Examined {
    /// The translations that were taken from the forest.
    pub outcome: Outcome,
    /// The totals over the forest, if they were asked for.
    pub statistics: Option<ForestStatistics>,
    /// The edges from the bottom up, if they were asked for.
    pub edges: Option<Vec<ForestEdge>>,
}

impl Examination {
    /// The forest of a prepared line, pruned as asked, if the line has any derivation.
    pub fn forest<'a>(
        &self,
        worker: &'a mut Worker,
        prepared: &'a Prepared,
    ) -> Result<Option<TranslationForest<'a>>> {
        let stage = if self.unrescored { Stage::Parsed } else { Stage::Rescored };
        let mut forest = worker.forest(prepared, stage)?;
        if let Some((forest, threshold)) = forest.as_mut().zip(self.prune) {
            forest.prune(threshold, self.scale);
        }
        Ok(forest)
    }

    /// Takes a line's translations from its forest, and describes the forest as asked. `worker` is
    /// one of `translator`'s, and `seed` decides what is sampled.
    pub fn run(
        &self,
        translator: &Translator,
        worker: &mut Worker,
        line: &str,
        request: &Request,
        seed: u64,
    ) -> Result<Examined> {
        let prepared = translator.prepare(line).ok();
        let found = prepared.as_ref().map(|prepared| (prepared, self.forest(worker, prepared)));
        let (prepared, forest) = match found {
            Some((prepared, Ok(Some(forest)))) => (prepared, forest),
            // Plain translation gives the right result or report for a line with no forest.
            other => {
                let cause = other.and_then(|(_, forest)| forest.err());
                let mut outcome = worker.translate(line, request)?;
                outcome.failure = outcome.failure.or(cause.map(|error| error.cause().to_owned()));
                return Ok(Examined { outcome, statistics: None, edges: None });
            }
        };
        let request = &if prepared.needs_links() { request.linked() } else { *request };
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        let translations = match self.sample {
            true => forest.sample(request, self.scale, || random.random()),
            false => forest.k_best(request),
        };
        let mut outcome = match translations {
            Ok(translations) => prepared.finish(translator, translations),
            Err(error) => Outcome::of_error(line, error)?,
        };
        if request.distinct {
            outcome.remove_repeats();
        }
        let (count, lists_edges) =
            (forest.edge_count(), self.edges && forest.edge_count() <= MAX_EDGES);
        if self.edges && !lists_edges {
            let cause = format!("the forest has {count} edges, and at most {MAX_EDGES} are listed");
            outcome.failure = Some(cause + "; prune it");
        }
        Ok(Examined {
            outcome,
            statistics: self.statistics.then(|| forest.statistics(self.scale)).transpose()?,
            edges: lists_edges.then(|| forest.edges().collect()).transpose()?,
        })
    }
}
