//! What the readers of all configuration formats share: lines, places and their errors.

use std::path::{Path, PathBuf};

use mori_text::{Encoding, Error, LineReader, Result};

/// What to do in place of phrase-based search.
pub(super) const HIERARCHICAL_ONLY: &str = "mori is a hierarchical decoder; train a model from the \
    same corpus and links with `mori train --tokenize none --source F --target E --alignment LINKS \
    --output DIR`";

/// The text of a configuration.
#[derive(Clone, Debug)]
pub(super) struct ConfigFile {
    pub(super) path: PathBuf,
    pub(super) text: Vec<String>,
}

/// Where a setting came from. Line 0 is the command line.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) path: &'a Path,
    pub(super) line: u64,
}

impl ConfigFile {
    pub(super) fn read(path: &Path) -> Result<Self> {
        Self::read_in(path, Encoding::default())
    }

    pub(super) fn read_in(path: &Path, encoding: Encoding) -> Result<Self> {
        Ok(Self { path: path.to_owned(), text: LineReader::open_in(path, encoding)?.read_all()? })
    }

    pub(super) fn place(&self, line: u64) -> Place<'_> {
        Place { path: &self.path, line }
    }

    /// The trimmed lines that are neither blank nor comments.
    pub(super) fn lines(&self) -> impl Iterator<Item = (Place<'_>, &str)> {
        let lines = (1..).zip(&self.text).map(|(number, line)| (self.place(number), line.trim()));
        lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
    }
}

impl Place<'_> {
    pub(super) fn error(self, cause: impl std::fmt::Display) -> Error {
        match self.line {
            0 => Error::in_file("the command line", cause),
            line => Error::at_line(self.path, line, cause),
        }
    }

    /// The error for something that would change results and that mori lacks.
    pub(super) fn refuse(self, what: &str, instead: &str) -> Error {
        self.error(format!("{what} is not supported: {instead}"))
    }

    /// Names a setting that would change what the peer writes, and that does nothing here.
    pub(super) fn warn_unapplied(self, what: &str, instead: &str) {
        tracing::warn!("{}", self.error(format!("{what} is not applied: {instead}")));
    }

    pub(super) fn number<T: std::str::FromStr>(self, text: &str) -> Result<T> {
        text.trim()
            .parse()
            .map_err(|_| self.error(format!("`{text}` is not a number that fits here")))
    }

    pub(super) fn flag(self, text: &str) -> Result<bool> {
        match text.trim().to_lowercase().as_str() {
            "" | "1" | "true" | "yes" | "on" => Ok(true),
            "0" | "false" | "no" | "off" => Ok(false),
            _ => Err(self.error(format!("`{text}` is neither true nor false"))),
        }
    }

    /// Looks beside the configuration first, then from the working directory. Moses's habit of
    /// leaving `.gz` off is allowed.
    pub(super) fn locate(self, name: impl AsRef<Path>) -> Result<PathBuf> {
        let name = name.as_ref();
        let places = [self.path.parent().unwrap_or(Path::new("")).join(name), name.to_owned()];
        let candidates =
            places.into_iter().flat_map(|path| [path.clone(), path.with_added_extension("gz")]);
        candidates
            .into_iter()
            .find(|path| path.exists() && !name.as_os_str().is_empty())
            .ok_or_else(|| {
                self.error(format!(
                    "cannot find `{}`, beside this file or from the working directory",
                    name.display()
                ))
            })
    }
}

/// Lists of names, each with what a user who gave one of them can do instead.
pub(super) type Advice = [(&'static str, &'static str)];

pub(super) fn advice_for(name: &str, advice: &Advice) -> Option<&'static str> {
    let has_name = |names: &str| mori_text::split_words(names).any(|own| own == name);
    advice.iter().find(|(names, _)| has_name(names)).map(|&(_, instead)| instead)
}

/// "; did you mean `x`?" for the nearest of `known`, or nothing if none is near.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let rated = known
        .into_iter()
        .map(|known| (strsim::jaro(&name.to_lowercase(), &known.to_lowercase()), known));
    let nearest =
        rated.filter(|&(similarity, _)| similarity > 0.6).max_by(|a, b| a.0.total_cmp(&b.0));
    nearest.map_or(String::new(), |(_, nearest)| format!("; did you mean `{nearest}`?"))
}
