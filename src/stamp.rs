//! Noticing that a model was replaced while work on it went on.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use mori_decoder::config::Weights;

use crate::{Config, Error, Result};

/// Which files a `mori.toml` named at some moment. Take one before loading a model to tune it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModelStamp {
    config: PathBuf,
    files: Vec<(PathBuf, u64, Option<SystemTime>)>,
}

impl ModelStamp {
    /// Notes the size and the time of each file that a `mori.toml` names.
    pub fn of(config: impl AsRef<Path>) -> Result<Self> {
        let note = |path: &mut PathBuf| {
            let metadata = path.metadata().map_err(|error| Error::io(&*path, error))?;
            Ok((path.clone(), metadata.len(), metadata.modified().ok()))
        };
        let files = Config::read(&config)?.paths_mut().map(note).collect::<Result<_>>()?;
        Ok(Self { config: config.as_ref().to_owned(), files })
    }

    /// As [`save_weights`](crate::save_weights), unless the files are no longer those that were
    /// noted. Weights fit only the model that they were tuned on.
    pub fn save_weights(&self, weights: &Weights) -> Result<()> {
        self.while_unchanged(|| crate::save_weights(&self.config, weights))
    }

    /// Runs `write` if the files are still those that were noted, and keeps them so meanwhile.
    pub(crate) fn while_unchanged(&self, write: impl FnOnce() -> Result<()>) -> Result<()> {
        let path = self.config.canonicalize().map_err(|error| Error::io(&self.config, error))?;
        let _lock = path.parent().and_then(lock_name);
        if Self::of(&self.config)? != *self {
            let cause = "the model was replaced while it was being tuned, so nothing is written";
            return Err(Error::in_file(&self.config, cause));
        }
        write()
    }
}

/// Keeps other runs from replacing a model directory, where the system can lock its parent.
pub(crate) fn lock_name(model: &Path) -> Option<File> {
    File::open(model.parent()?).ok().filter(|parent| parent.lock().is_ok())
}
