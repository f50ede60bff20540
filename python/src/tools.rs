//! Training, alignment, language models and scoring.

use std::path::PathBuf;

use mori::{CorpusOptions, Trainer};
use mori_align::{Aligner, MAX_WORDS, Options};
use mori_lm::{MAX_ORDER, Ngrams};
use mori_metrics::{Metric, Scorer, Statistics, Tokenize};
use mori_text::{Encoding, Error, Output, Sentences, split_words};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::{Lines, Text, by_name, exception, job};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Training {
    source: Text,
    target: Text,
    output: PathBuf,
    development: Option<(Text, Text)>,
    alignment: Option<PathBuf>,
    monolingual: Vec<PathBuf>,
    grammar: String,
    trees: Option<PathBuf>,
    dev_trees: Option<PathBuf>,
    parser: Option<PathBuf>,
    tokenize: String,
    lm_order: Option<usize>,
    tune: bool,
    memory: bool,
    neural: bool,
    epochs: Option<usize>,
    fast: bool,
    seed: u64,
    encoding: Option<String>,
    force: bool,
}

/// The pairs learned from and dropped, the rules, and the metric and its score if it was tuned.
type Summary = (usize, usize, u64, Option<(&'static str, f64)>);

fn check_order(order: usize) -> PyResult<usize> {
    let cause = || PyValueError::new_err(format!("the order must be from 1 to {MAX_ORDER}"));
    (1..=MAX_ORDER).contains(&order).then_some(order).ok_or_else(cause)
}

/// The name and lines of one text, and each line of it with that line of the others.
fn read_beside(
    first: Text,
    others: Vec<Text>,
    encoding: Encoding,
) -> mori::Result<(Lines, Vec<Vec<String>>)> {
    let first = first.read(encoding)?;
    let mut rows = vec![Vec::new(); first.1.len()];
    for other in others {
        let lines = other.read_beside(&first, encoding)?;
        rows.iter_mut().zip(lines).for_each(|(row, line)| row.push(line));
    }
    Ok((first, rows))
}

#[pyfunction]
pub(crate) fn train(
    py: Python,
    given: Training,
    threads: Option<usize>,
    progress: Option<&Bound<PyAny>>,
) -> PyResult<Summary> {
    let (tokenize, lm_order) =
        (by_name(&given.tokenize)?, given.lm_order.map(check_order).transpose()?);
    let grammar = by_name(&given.grammar)?;
    let encoding = given.encoding.as_deref().map(str::parse).transpose();
    let encoding: Encoding = encoding.map_err(PyValueError::new_err)?.unwrap_or_default();
    job::run(py, threads, progress, move |job| {
        let (name, pairs) = match (given.source, given.target) {
            (Text::File(source), Text::File(target)) => {
                (source.clone(), mori::read_parallel_files(source, target, encoding)?)
            }
            (source, target) => {
                let source = source.read(encoding)?;
                let target = target.read_beside(&source, encoding)?;
                (source.0, source.1.into_iter().zip(target).collect())
            }
        };
        let mut trainer = Trainer::new(pairs);
        if let Some((source, target)) = given.development {
            let ((name, lines), references) = read_beside(source, vec![target], encoding)?;
            if lines.iter().all(|line| line.trim().is_empty()) {
                return Err(Error::in_file(name, "there are no sentences to tune on"));
            }
            trainer.development = lines.into_iter().zip(references).collect();
        }
        (trainer.name, trainer.encoding, trainer.force) = (name, encoding, given.force);
        (trainer.alignment, trainer.monolingual) = (given.alignment, given.monolingual);
        (trainer.trees, trainer.development_trees) = (given.trees, given.dev_trees);
        trainer.parser = given.parser;
        let options = &mut trainer.options;
        (options.grammar, options.tokenize, options.lm_order) = (grammar, tokenize, lm_order);
        (options.store_pairs, options.second_pass) = (given.memory, !given.fast);
        options.neural = given.neural.then(mori::NeuralOptions::default);
        options
            .neural
            .iter_mut()
            .for_each(|own| (own.epochs, own.seed) = (given.epochs, given.seed));
        options.tune.take_if(|_| !given.tune);
        options.tune.iter_mut().for_each(|tune| tune.search.seed = given.seed);
        let summary = trainer.train(given.output, &|stage, done| job.progress(stage, done))?;
        Ok((summary.pairs, summary.dropped, summary.rules, summary.score))
    })
}

#[pyfunction]
pub(crate) fn read_corpus(
    py: Python,
    paths: Vec<PathBuf>,
    languages: [Option<String>; 2],
    encoding: Option<&str>,
) -> PyResult<Vec<(String, String)>> {
    let encoding = encoding.map(str::parse).transpose().map_err(PyValueError::new_err)?;
    let mut options = CorpusOptions::default();
    options.languages = languages;
    job::run(py, Some(1), None, move |_| {
        mori::read_corpus(&paths, encoding.unwrap_or_default(), &options)
    })
}

#[pyfunction]
pub(crate) fn align(
    py: Python,
    source: Text,
    target: Text,
    symmetrize: &str,
    threads: Option<usize>,
) -> PyResult<Vec<Vec<(u16, u16)>>> {
    let symmetrization = by_name(symmetrize)?;
    job::run(py, threads, None, move |job| {
        let source = source.read(Encoding::default())?;
        let target: Sentences = target.read_beside(&source, Encoding::default())?.iter().collect();
        let (name, source): (_, Sentences) = (source.0, source.1.iter().collect());
        let longest = source.iter().zip(target.iter()).map(|pair| pair.0.len().max(pair.1.len()));
        for (number, _) in (1..).zip(longest).filter(|&(_, length)| length > MAX_WORDS) {
            let cause = format!("a side has over {MAX_WORDS} words, so the pair gets no links");
            tracing::warn!("{}", Error::at_line(&name, number, cause));
        }
        let aligner = Aligner::train(&source, &target, &Options::default(), &|_| job.check());
        let links = aligner.align(&source, &target, symmetrization, &|_| job.check());
        Ok(links.iter().map(|pair| pair.iter().map(|l| (l.source, l.target)).collect()).collect())
    })
}

#[pyfunction]
pub(crate) fn score(
    py: Python,
    hypotheses: Text,
    references: Vec<Text>,
    metric: &str,
    tokenize: &str,
) -> PyResult<f64> {
    let tokenize: Tokenize = tokenize.parse().map_err(PyValueError::new_err)?;
    let metric = match metric {
        "bleu" => Metric::Bleu(tokenize),
        "chrf" => Metric::Chrf,
        "chrf++" => Metric::ChrfPlusPlus,
        "ter" => Metric::Ter,
        "accuracy" => Metric::Accuracy,
        "wer" => Metric::Wer,
        "cer" => Metric::Cer,
        _ => {
            return Err(PyValueError::new_err(
                "the metric must be bleu, chrf, chrf++, ter, accuracy, wer or cer",
            ));
        }
    };
    job::run(py, None, None, move |job| {
        let references = references.into_iter().map(Text::without_composing);
        let references = references.collect::<mori::Result<_>>()?;
        let ((name, lines), references) =
            read_beside(hypotheses.without_composing()?, references, Encoding::default())?;
        if lines.is_empty() {
            return Err(Error::in_file(name, "there are no lines to score"));
        } else if mori_text::forms_differ(&lines, &Vec::from_iter(references.iter().flatten())) {
            tracing::warn!("the texts are in different Unicode forms; convert both to NFC");
        }
        let sample: Vec<&str> = references.iter().flatten().take(200).map(|r| &**r).collect();
        if let (Metric::Bleu(_), Some(better)) = (metric, tokenize.better_for(&sample.join(" "))) {
            let name = better.name();
            tracing::warn!("the references have no spaces between words: use tokenize={name:?}");
        }
        let scorer = Scorer::new(metric, references.iter().inspect(|_| job.check()));
        let statistics: Vec<Statistics> = (lines.par_iter().enumerate())
            .inspect(|_| job.check())
            .map(|(index, line)| scorer.statistics(index, line))
            .collect();
        Ok(metric.score(&statistics.iter().sum::<Statistics>()))
    })
}

#[pyfunction]
pub(crate) fn train_language_model(
    py: Python,
    text: Text,
    output: PathBuf,
    order: usize,
) -> PyResult<()> {
    let order = check_order(order)?;
    job::run(py, None, None, move |job| {
        let (name, lines) = text.read(Encoding::default())?;
        let ngrams = Ngrams::estimate(&lines.into_iter().collect(), order)
            .map_err(|cause| Error::in_file(name, cause))?;
        job.check();
        if !output.to_string_lossy().trim_end_matches(".gz").ends_with(".arpa") {
            return ngrams.pack().save(output);
        }
        let mut arpa = Output::create(output)?;
        ngrams.write_arpa(&mut arpa).and_then(|()| arpa.commit())
    })
}

#[pyclass(frozen, module = "mori._mori")]
pub(crate) struct LanguageModel(mori_lm::LanguageModel);

#[pymethods]
impl LanguageModel {
    #[new]
    fn new(py: Python, path: PathBuf) -> PyResult<Self> {
        job::run(py, None, None, |_| mori_lm::LanguageModel::open(path).map(Self))
    }

    fn order(&self) -> usize {
        self.0.order()
    }

    fn score(&self, py: Python, line: &str) -> PyResult<f64> {
        let score = py.detach(|| self.0.score_line(line));
        self.0.check().map(|()| score).map_err(exception)
    }

    fn perplexity(&self, py: Python, text: Text) -> PyResult<f64> {
        let model = self.0.clone();
        job::run(py, Some(1), None, move |job| {
            let (name, lines) = text.read(Encoding::default())?;
            let total: f64 =
                lines.iter().inspect(|_| job.check()).map(|line| model.score_line(line)).sum();
            model.check()?;
            // The end of each sentence is predicted too.
            match lines.iter().map(|line| split_words(line).count() + 1).sum::<usize>() {
                0 => Err(Error::in_file(name, "there are no lines to score")),
                predicted => Ok(10f64.powf(-total / predicted as f64)),
            }
        })
    }
}
