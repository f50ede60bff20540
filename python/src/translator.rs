//! A loaded model.

use std::path::PathBuf;

use mori::documents::FileOptions;
use mori::{Config, Decoder, Outcome, Request};
use mori_decoder::config::GrammarConfig;
use mori_grammar::{Grammar, TextFormat};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::Value;

use crate::{Text, job};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Files {
    model: PathBuf,
    input: PathBuf,
    output: PathBuf,
    format: Option<String>,
    target_language: Option<String>,
    encoding: Option<String>,
}

#[pyclass(frozen, module = "mori._mori")]
pub(crate) struct Translator(mori::Translator);

#[pymethods]
impl Translator {
    #[new]
    fn new(
        py: Python,
        path: PathBuf,
        pop_limit: Option<usize>,
        terms: Vec<(String, String)>,
        grammar: Option<Text>,
        weights: Vec<(String, f32)>,
        fast: bool,
    ) -> PyResult<Self> {
        job::run(py, None, None, move |_| {
            let mut config = Config::read(&path)?;
            config.search.pop_limit = pop_limit.unwrap_or(config.search.pop_limit);
            if fast {
                config.rescoring = Default::default();
            }
            weights.iter().for_each(|(name, weight)| config.weights.set(name, *weight));
            let mut builder = Decoder::builder(config);
            if let Some(mut lines) = grammar.map(Text::open).transpose()? {
                let rules = Grammar::read(&mut lines, &TextFormat::detect())?;
                builder = builder.grammar(rules, GrammarConfig::new(lines.name()));
            }
            let plain = mori::Translator::new(builder.load()?)?.with_grammars_beside(path);
            Ok(Self(if terms.is_empty() { plain } else { plain.with_terms(terms)? }))
        })
    }

    fn translate(&self, py: Python, line: String) -> PyResult<String> {
        let translator = self.0.clone();
        job::run(py, Some(1), None, move |_| translator.translate(&line))
    }

    fn translate_batch(
        &self,
        py: Python,
        lines: Vec<String>,
        threads: Option<usize>,
    ) -> PyResult<Vec<String>> {
        let translator = self.0.clone();
        job::run(py, threads, None, move |job| {
            translator.translate_batch(lines.iter().inspect(|_| job.check()))
        })
    }

    /// The counts of a summary: files, copied, units, from the memory, with unknown words, left.
    fn translate_file(
        &self,
        py: Python,
        given: Files,
        threads: Option<usize>,
        progress: Option<&Bound<PyAny>>,
    ) -> PyResult<[usize; 6]> {
        let (translator, mut options) = (self.0.clone(), FileOptions::default());
        options.format =
            given.format.as_deref().map(str::parse).transpose().map_err(PyValueError::new_err)?;
        let encoding = given.encoding.as_deref().map(str::parse).transpose();
        options.document.encoding = encoding.map_err(PyValueError::new_err)?.unwrap_or_default();
        let of_model = || mori::model_languages(&given.model).map(|(_, target)| target);
        options.document.target_language = given.target_language.or_else(of_model);
        job::run(py, threads, progress, move |job| {
            let report = |stage: &str, done| job.progress(stage, done);
            let own = translator.translate_file(given.input, given.output, &options, &report)?;
            let left = own.left + own.failed;
            Ok([own.files, own.copied, own.units, own.from_memory, own.with_unknown_words, left])
        })
    }

    fn learn_batch(&self, py: Python, pairs: Vec<(String, String)>) -> PyResult<usize> {
        let translator = self.0.clone();
        job::run(py, Some(1), None, move |job| {
            translator.learn_batch(pairs.into_iter().inspect(|_| job.check()))
        })
    }

    fn forget(&self, py: Python, pairs: Vec<(String, String)>) -> PyResult<usize> {
        let translator = self.0.clone();
        job::run(py, Some(1), None, move |_| translator.forget(pairs))
    }

    fn refresh(&self, py: Python) -> PyResult<()> {
        let translator = self.0.clone();
        job::run(py, Some(1), None, move |_| translator.refresh())
    }

    fn k_best(&self, py: Python, line: String, count: usize) -> PyResult<Explained> {
        let translator = self.0.clone();
        job::run(py, Some(1), None, move |_| Ok(explained(&translator.k_best(&line, count)?)))
    }

    /// The best derivations of `target`, which are none if it is out of reach.
    fn force(&self, py: Python, line: &str, target: &str, count: usize) -> PyResult<Explained> {
        let (translator, pair) = (self.0.clone().forced(), format!("{line} ||| {target}"));
        job::run(py, Some(1), None, move |_| {
            let request = Request::k_best(count).explained();
            let outcome = translator.worker().translate(&pair, &request)?;
            match &outcome.failure {
                Some(cause) => Err(mori::Error::in_file("input", cause)),
                None => Ok(explained(&outcome)),
            }
        })
    }
}

/// An outcome as JSON, and the picture of each translation.
type Explained = (String, Vec<String>);

fn explained(outcome: &Outcome) -> Explained {
    let pictures = (0..).map_while(|rank| outcome.draw(rank)).collect();
    (Value::Object(mori::json::outcome(outcome)).to_string(), pictures)
}
