//! A loaded model.

use std::path::PathBuf;

use mori::{Config, Decoder};
use pyo3::prelude::*;
use serde_json::Value;

use crate::job;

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
    ) -> PyResult<Self> {
        job::run(py, None, None, move |_| {
            let mut config = Config::read(&path)?;
            config.search.pop_limit = pop_limit.unwrap_or(config.search.pop_limit);
            let plain = mori::Translator::new(Decoder::load(config)?)?.with_grammars_beside(path);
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

    /// The outcome as JSON, and the picture of each translation.
    fn k_best(&self, py: Python, line: String, count: usize) -> PyResult<(String, Vec<String>)> {
        let translator = self.0.clone();
        job::run(py, Some(1), None, move |_| {
            let outcome = translator.k_best(&line, count)?;
            let pictures = (0..).map_while(|rank| outcome.draw(rank)).collect();
            Ok((Value::Object(mori::json::outcome(&outcome)).to_string(), pictures))
        })
    }
}
