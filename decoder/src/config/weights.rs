//! Feature weights, and the files that hold nothing else.

use std::path::{Path, PathBuf};

use hashbrown::HashMap;
use indexmap::IndexMap;
use mori_text::{Error, Result, parse_number, push_number, split_words};
use serde::{Deserialize, Serialize};

use super::file::{ConfigFile, Place};

/// The name under which Moses prints a feature: `Name` for each of `Name_0`, `Name_1`, …, and
/// any other name as it is.
pub fn moses_group(name: &str) -> &str {
    name.rsplit_once('_')
        .filter(|(_, index)| index.parse::<u16>().is_ok())
        .map_or(name, |(group, _)| group)
}

/// Weights by feature name, in the order in which they were given.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Weights {
    values: IndexMap<String, f32>,
    /// The file and line of each, so that a wrong name can be reported once the tables are read.
    #[serde(skip)]
    origins: HashMap<String, (PathBuf, u64)>,
}

impl PartialEq for Weights {
    fn eq(&self, other: &Self) -> bool {
        self.values == other.values
    }
}

impl Weights {
    /// Reads lines of `name value`, `name = value` or Moses's `Name= value value …`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (file, mut weights) = (ConfigFile::read(path.as_ref())?, Self::default());
        for (place, line) in
            file.lines().filter(|&(_, line)| line != "[weights]" && line != "[weight]")
        {
            weights.read_line(line, place)?;
        }
        Ok(weights)
    }

    /// The weight of a feature, if it has one.
    pub fn get(&self, name: &str) -> Option<f32> {
        self.values.get(name).copied()
    }

    /// Sets a weight. A name that is already there keeps its position.
    pub fn set(&mut self, name: impl Into<String>, value: f32) {
        self.values.insert(name.into(), value);
    }

    /// Sets each of `other`'s weights, and keeps the rest.
    pub fn overlay(&mut self, other: &Self) {
        self.values.extend(other.values.clone());
        self.origins.extend(other.origins.clone());
    }

    /// Every name with its weight.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, f32)> {
        self.values.iter().map(|(name, &value)| (name.as_str(), value))
    }

    /// Lines of `name value`, as [`read`](Self::read) takes them.
    pub fn to_text(&self) -> String {
        let mut text = String::new();
        for (name, value) in self.iter() {
            text.extend([name, " "]);
            push_number(&mut text, value);
            text.push('\n');
        }
        text
    }

    pub(super) fn read_line(&mut self, line: &str, place: Place) -> Result<()> {
        let mut words: Vec<&str> = split_words(line)
            .take_while(|word| !word.starts_with('#'))
            .filter(|&word| word != "=")
            .collect();
        if let [Some((name, value))] =
            words.iter().map(|word| word.rsplit_once('=')).collect::<Vec<_>>()[..]
        {
            words = vec![name, value];
        }
        match words[..] {
            [name, value] => self.add(name.trim_end_matches('='), value, place),
            [name, ref values @ ..] if name.ends_with('=') && !values.is_empty() => {
                let mut numbered = values.iter().enumerate();
                numbered.try_for_each(|(index, value)| {
                    self.add(&format!("{}_{index}", name.trim_end_matches('=')), value, place)
                })
            }
            _ => Err(place.error("expected a feature's name and its weight")),
        }
    }

    /// Adds a weight that must be new.
    pub(super) fn add(&mut self, name: &str, value: &str, place: Place) -> Result<()> {
        if let Some((path, line)) = self.origins.get(name) {
            let file =
                if path == place.path { String::new() } else { format!(" of {}", path.display()) };
            return Err(
                place.error(format!("the weight `{name}` is already set on line {line}{file}"))
            );
        }
        self.set(name, parse_number(value).map_err(|cause| place.error(cause))?);
        self.note_origin(name, place)
    }

    pub(super) fn note_origin(&mut self, name: &str, place: Place) -> Result<()> {
        if !self.get(name).is_some_and(f32::is_finite) {
            return Err(place.error(format!("the weight `{name}` is not a finite number")));
        }
        self.origins.insert(name.to_owned(), (place.path.to_owned(), place.line));
        Ok(())
    }

    /// An error at the place where a weight was given.
    pub(crate) fn error(&self, name: &str, cause: String) -> Error {
        match self.origins.get(name) {
            Some((path, line)) => Place { path, line: *line }.error(cause),
            None => Error::in_file("weights", cause),
        }
    }
}

impl<S: Into<String>> FromIterator<(S, f32)> for Weights {
    fn from_iter<I: IntoIterator<Item = (S, f32)>>(pairs: I) -> Self {
        let values = pairs.into_iter().map(|(name, value)| (name.into(), value)).collect();
        Self { values, origins: HashMap::new() }
    }
}
