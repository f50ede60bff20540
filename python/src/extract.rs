//! Rule extraction: all of it, one shard, or the merge.

use std::path::PathBuf;

use mori_grammar::TextFormat;
use mori_ruleextract::{AlignedCorpus, Extraction, Options, Resources};
use mori_text::{Encoding, LineReader, Output, Sentences};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::{Map, Value};

use crate::job;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Extracting {
    source: PathBuf,
    target: PathBuf,
    alignment: PathBuf,
    output: PathBuf,
    preset: String,
    /// A JSON object of the options that differ from the preset's.
    options: String,
    memory: usize,
    shard: Option<(usize, usize)>,
    merge: Vec<PathBuf>,
}

fn options(preset: &str, changes: &str) -> Result<Options, Box<dyn std::error::Error>> {
    let mut options = match preset {
        "hiero" => Options::default(),
        "moses" => Options::moses(),
        "train" => mori::TrainOptions::default().extract,
        _ => {
            return Err(format!("unknown preset `{preset}`, expected hiero, moses or train").into());
        }
    };
    let changes: Map<String, Value> = serde_json::from_str(changes)?;
    if changes.contains_key("max-singleton-words") {
        options.min_rules_to_prune = 0;
    }
    let mut fields: Map<String, Value> = serde_json::from_value(serde_json::to_value(options)?)?;
    fields.extend(changes);
    Ok(serde_json::from_value(fields.into())?)
}

/// Returns the number of rules that were written, which for a shard is 0.
#[pyfunction]
pub(crate) fn extract(py: Python, given: Extracting, threads: Option<usize>) -> PyResult<usize> {
    let options = options(&given.preset, &given.options)
        .map_err(|error| PyValueError::new_err(error.to_string()))?;
    job::run(py, threads, None, move |job| {
        let pairs = mori::read_parallel_files(&given.source, &given.target, Encoding::default())?;
        let source: Sentences = pairs.iter().map(|pair| &pair.0).collect();
        let target: Sentences = pairs.into_iter().map(|pair| pair.1).collect();
        let lengths = source.iter().zip(target.iter()).map(|(one, other)| (one.len(), other.len()));
        let mut lines = LineReader::open(&given.alignment)?;
        let links = AlignedCorpus::read_links(&mut lines, &given.source, lengths)?;
        let corpus = AlignedCorpus::new(source, target, links).expect("links that were checked");

        let (mut resources, check) = (Resources::default(), &|_| job.check());
        resources.memory = given.memory / 4 * 3;
        resources.temporary_folder = given.output.with_file_name("");
        if let Some(shard) = given.shard {
            Extraction::count_shard(&corpus, &options, &resources, shard, &given.output, check)?;
            return Ok(0);
        }
        let mut output = Output::create(&given.output)?;
        let extraction = match given.merge.is_empty() {
            true => Extraction::count(&corpus, &options, &resources, check)?,
            false => Extraction::merge(&corpus, &options, &resources, &given.merge, check)?,
        };
        let format =
            if given.preset == "moses" { TextFormat::moses() } else { TextFormat::hiero() };
        let count = extraction.write_text(&format, &mut output, check)?;
        output.commit().map(|()| count)
    })
}
