//! `mori._mori`, the compiled part of the Python package. `mori/__init__.py` is its public face.

#![cfg(feature = "extension")]

mod automata;
mod extract;
mod job;
mod parsers;
mod tools;
mod translator;

use std::path::PathBuf;

use mori_text::{Encoding, LineReader};
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use serde::de::{DeserializeOwned, IntoDeserializer, value};

pyo3::create_exception!(mori, Error, PyException, "Bad input. It names the place and the cause.");

/// A failure to read or write is the usual `OSError`; a fault in the content is an `Error`.
fn exception(error: mori::Error) -> PyErr {
    match error.io_kind() {
        Some(kind) => std::io::Error::new(kind, error.to_string()).into(),
        None => Error::new_err(error.to_string()),
    }
}

/// Reads a value by the name that it has in configuration files.
fn by_name<T: DeserializeOwned>(name: &str) -> PyResult<T> {
    T::deserialize(name.into_deserializer()).map_err(|error: value::Error| {
        PyValueError::new_err(error.to_string().replace("unknown variant", "unknown value"))
    })
}

/// Sentences, one a line: a file, or what errors should call them and the lines themselves.
#[derive(FromPyObject)]
enum Text {
    File(PathBuf),
    Lines(PathBuf, Vec<String>),
}

/// A text's name and its lines.
type Lines = (PathBuf, Vec<String>);

impl Text {
    fn read(self, encoding: Encoding) -> mori::Result<Lines> {
        match self {
            Self::File(path) => {
                Ok((path.clone(), LineReader::open_in(path, encoding)?.read_all()?))
            }
            Self::Lines(name, lines) => Ok((name, lines)),
        }
    }

    /// The lines in whatever Unicode form they have.
    fn without_composing(self) -> mori::Result<Self> {
        let Self::File(path) = self else { return Ok(self) };
        let lines = LineReader::open(&path)?.without_composing().read_all()?;
        Ok(Self::Lines(path, lines))
    }

    fn open(self) -> mori::Result<LineReader> {
        match self {
            Self::File(path) => LineReader::open(path),
            Self::Lines(name, lines) => LineReader::from_text(name, lines.join("\n")),
        }
    }

    /// The lines of a text that must run beside `first`, line for line.
    fn read_beside(self, first: &Lines, encoding: Encoding) -> mori::Result<Vec<String>> {
        let ((name, lines), count) = (self.read(encoding)?, first.1.len());
        let shared = count.min(lines.len());
        if !mori_text::fits(&lines, shared) || !mori_text::fits(&first.1, shared) {
            return Err(mori::Error::unequal_lengths((&first.0, count), (&name, lines.len())));
        }
        Ok(lines.into_iter().chain(std::iter::repeat(String::new())).take(count).collect())
    }
}

#[pymodule]
mod _mori {
    #[pymodule_export]
    use super::Error;
    #[pymodule_export]
    use super::automata::{TreeGrammar, TreeTransducer};
    #[pymodule_export]
    use super::extract::extract;
    #[pymodule_export]
    use super::parsers::{Lexicon, LfgGrammar, Parser, draw_tree, read_penn, write_penn};
    #[pymodule_export]
    use super::tools::{LanguageModel, align, read_corpus, score, train, train_language_model};
    #[pymodule_export]
    use super::translator::Translator;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
