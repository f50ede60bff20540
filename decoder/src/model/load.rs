//! Reads the files that a configuration names.

use std::path::PathBuf;

use mori_grammar::{Estimator, Grammar, RuleTable};
use mori_text::{Encoding, Error, LineReader, Result};
use rayon::prelude::*;

use super::joshua_pack;
use super::language_model::{LmEstimator, LoadedLm};
use crate::config::{Config, GrammarConfig};

/// Opens the language models and the rule tables, side by side.
pub(crate) fn open_files(config: &Config) -> Result<(Vec<LoadedLm>, Vec<RuleTable>)> {
    let Config { language_models, grammars, encoding, .. } = config;
    let (lms, tables): (Vec<_>, Vec<_>) = rayon::join(
        || language_models.par_iter().map(|lm| LoadedLm::open(lm, *encoding)).collect(),
        || grammars.par_iter().map(|table| UnpackedTable::open(table, *encoding)).collect(),
    );
    let lms = lms.into_iter().collect::<Result<Vec<_>>>()?;
    let tables = tables.into_iter().map(|table| Ok(table?.pack(&lms))).collect::<Result<_>>()?;
    Ok((lms, tables))
}

/// A text table is read beside the language models, and packed once they are there.
pub(crate) enum UnpackedTable {
    Packed(Box<RuleTable>),
    Text(PathBuf, Box<Grammar>),
}

impl UnpackedTable {
    pub(crate) fn open(config: &GrammarConfig, encoding: Encoding) -> Result<Self> {
        if RuleTable::is_packed(&config.path) {
            return Ok(Self::Packed(Box::new(RuleTable::open(&config.path)?)));
        }
        let mut lines = if joshua_pack::is_pack(&config.path) {
            joshua_pack::open(&config.path)?
        } else if config.path.is_dir() {
            return Err(Error::in_file(
                &config.path,
                "this is a directory; name the text rule table that it was made from",
            ));
        } else {
            LineReader::open_in(&config.path, encoding)?
        };
        let grammar = Grammar::read(&mut lines, &config.format)?;
        Ok(Self::Text(config.path.clone(), Box::new(grammar)))
    }

    pub(crate) fn pack(self, lms: &[LoadedLm]) -> RuleTable {
        match self {
            Self::Packed(table) => *table,
            Self::Text(path, grammar) => {
                let lm = lms.iter().find(|lm| !lm.has_classes());
                let mut estimator =
                    lm.map(|lm| LmEstimator::new(&lm.model, &grammar.names.target_words));
                grammar
                    .pack(estimator.as_mut().map(|estimator| estimator as &mut dyn Estimator))
                    .with_path(path)
            }
        }
    }
}
