//! Groups of flags that several commands share.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use clap::builder::BoolishValueParser;
use mori::documents::Format;
use mori::{Config, Decoder, Translator};
use mori_decoder::config::{Algorithm, Weights};
use mori_text::{CorpusOptions, Pair, Sentences};
use serde::de::{DeserializeOwned, IntoDeserializer, value};

use super::Context;

/// The source and target length of each pair.
type Lengths = Vec<(usize, usize)>;

/// Reads a value by the name that it has in configuration files.
pub(super) fn by_name<T: DeserializeOwned>(name: &str) -> Result<T, String> {
    T::deserialize(name.into_deserializer()).map_err(|error: value::Error| {
        error.to_string().replace("unknown variant", "unknown value")
    })
}

/// Reads a size such as `4G` or `512MB`.
pub(super) fn size(text: &str) -> Result<usize, String> {
    let number = text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    let unit = text[number.len()..].to_uppercase();
    let power =
        ["K", "M", "G", "T"].iter().position(|&prefix| unit.trim_end_matches(['B', 'I']) == prefix);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => {
            Ok((number * 1024f64.powi(power as i32 + 1)) as usize)
        }
        _ => Err("expected a size such as 512M or 4G".into()),
    }
}

pub(super) fn non_negative(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|number: &f64| *number >= 0.0)
        .ok_or_else(|| "expected a number that is 0 or more".into())
}

#[derive(Args)]
pub(super) struct CorpusFlags {
    /// Source text, one sentence a line; or USFM or subtitles
    #[arg(long, value_name = "FILE", requires = "target", required_unless_present = "corpus")]
    source: Option<PathBuf>,
    /// Its translation, line for line
    #[arg(long, value_name = "FILE", requires = "source")]
    target: Option<PathBuf>,
    /// Both together, in files or folders: CSV, TSV, xlsx, TMX, XLIFF, gettext PO or `source ||| target`
    #[arg(long, value_name = "PATH", num_args = 1.., conflicts_with_all = ["source", "target"])]
    corpus: Vec<PathBuf>,
    /// The source language of a TMX file, or of a table whose header names languages, such as ja
    #[arg(long, value_name = "CODE")]
    source_language: Option<String>,
    /// The target language of such a file
    #[arg(long, value_name = "CODE")]
    target_language: Option<String>,
    /// The source column of a table, by its number from 1 or its name in the header
    #[arg(long, value_name = "COLUMN", conflicts_with = "source")]
    source_column: Option<String>,
    /// The target column of a table
    #[arg(long, value_name = "COLUMN", conflicts_with = "source")]
    target_column: Option<String>,
    /// Whether a table starts with a header: yes or no [default: yes if its cells name columns]
    #[arg(long, value_name = "YES|NO", value_parser = BoolishValueParser::new(), hide_possible_values = true, conflicts_with = "source")]
    header: Option<bool>,
    /// The sheet to read, in a workbook that has several
    #[arg(long, value_name = "NAME", conflicts_with = "source")]
    sheet: Option<String>,
}

impl CorpusFlags {
    /// What errors call the corpus.
    pub(super) fn name(&self) -> &Path {
        match (&self.source, &self.corpus[..]) {
            (Some(only), _) | (None, [only]) => only,
            _ => Path::new("the corpus"),
        }
    }

    pub(super) fn is_given(&self) -> bool {
        self.source.is_some() || !self.corpus.is_empty()
    }

    pub(super) fn read(&self, context: &Context) -> Result<Vec<Pair>> {
        Ok(match &self.target {
            Some(target) => mori::read_parallel_files(self.name(), target, context.encoding)?,
            None => mori::read_corpus(&self.corpus, context.encoding, &self.options())?,
        })
    }

    fn options(&self) -> CorpusOptions {
        let mut options = CorpusOptions::default();
        options.languages = [self.source_language.clone(), self.target_language.clone()];
        options.columns = [self.source_column.clone(), self.target_column.clone()];
        (options.header, options.sheet) = (self.header, self.sheet.clone());
        options
    }

    /// Both sides, split at spaces, and the lengths of each pair.
    pub(super) fn read_tokenized(&self, context: &Context) -> Result<([Sentences; 2], Lengths)> {
        let pairs = self.read(context)?;
        let (source, target): (Sentences, Sentences) = rayon::join(
            || pairs.iter().map(|pair| &pair.0).collect(),
            || pairs.iter().map(|pair| &pair.1).collect(),
        );
        let lengths = source
            .iter()
            .zip(target.iter())
            .map(|(source, target)| (source.len(), target.len()))
            .collect();
        Ok(([source, target], lengths))
    }

    pub(super) fn read_pairs(&self, path: &Path, context: &Context) -> Result<Vec<Pair>> {
        if Format::of_path(path) == Some(Format::Xliff) {
            return Ok(mori::read_corpus(&[path], context.encoding, &CorpusOptions::default())?);
        }
        Ok(mori_text::read_pairs_with(&mut context.open(path)?, &self.options())?)
    }
}

#[derive(Args)]
pub(super) struct ModelFlags {
    /// A model directory, mori.toml, moses.ini, cdec.ini or joshua.config
    #[arg(long, short, value_name = "PATH")]
    pub(super) model: PathBuf,
    /// Weights that replace the model's, as lines of `name value`
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,
    /// The search algorithm: cube or incremental [default: the model's]
    #[arg(long, value_name = "KIND", value_parser = by_name::<Algorithm>)]
    search: Option<Algorithm>,
    /// The most hypotheses tried for a span; 0 turns this limit and the beam off, but not
    /// --table-limit [default: the model's]
    #[arg(long, value_name = "N")]
    pop_limit: Option<usize>,
    /// Skip hypotheses whose estimated total is this far below the best, in nats of the language
    /// model; `inf` is plain cube pruning [default: follows the pop limit]
    #[arg(long, value_name = "NATS", value_parser = non_negative)]
    beam: Option<f64>,
    /// The most target sides tried for a source side; 0 is no limit [default: the model's]
    #[arg(long, value_name = "N")]
    table_limit: Option<usize>,
    /// Leave out the model's second pass, with its neural network
    #[arg(long)]
    fast: bool,
}

impl ModelFlags {
    pub(super) fn config(&self, context: &Context) -> Result<Config> {
        let mut config = Config::read_in(&self.model, context.encoding)?;
        if let Some(path) = &self.weights {
            config.weights.overlay(&Weights::read(path)?);
        }
        config.search.algorithm = self.search.unwrap_or(config.search.algorithm);
        config.search.pop_limit = self.pop_limit.unwrap_or(config.search.pop_limit);
        config.search.beam = self.beam.map(|beam| beam as f32).or(config.search.beam);
        config.grammars.iter_mut().for_each(|grammar| {
            grammar.table_limit = self.table_limit.unwrap_or(grammar.table_limit)
        });
        if self.fast {
            config.rescoring = Default::default();
        }
        Ok(config)
    }

    pub(super) fn decoder(&self, context: &Context) -> Result<Decoder> {
        Ok(Decoder::load(self.config(context)?)?)
    }

    pub(super) fn translator(&self, config: Config) -> Result<Translator> {
        Ok(Translator::new(Decoder::load(config)?)?.with_grammars_beside(&self.model))
    }
}
