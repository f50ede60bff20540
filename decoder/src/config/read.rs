//! Tells the formats of configurations apart.

use std::path::Path;

use mori_text::{Encoding, Error, Result};

use super::file::ConfigFile;
use super::moses_ini::{self, MosesIni};
use super::schema::Config;
use super::{cdec, joshua, native};

/// The name of the configuration inside a model directory.
pub const FILE_NAME: &str = "mori.toml";
/// The name of the file in which such a directory keeps the corrections that it was taught.
pub const CORRECTIONS_FILE: &str = "corrections.bin";

impl Config {
    /// Reads a model directory, a `mori.toml`, a `moses.ini`, a `cdec.ini` or a
    /// `joshua.config`. The content decides which it is.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_in(path, Encoding::default())
    }

    /// The same, for a model whose text files are in `encoding` if they are not Unicode.
    pub fn read_in(path: impl AsRef<Path>, encoding: Encoding) -> Result<Self> {
        let path = path.as_ref();
        let file = if path.is_dir() { path.join(FILE_NAME) } else { path.to_owned() };
        let file = ConfigFile::read_in(&file, encoding)?;
        let corrections =
            file.path.ends_with(FILE_NAME).then(|| file.path.with_file_name(CORRECTIONS_FILE));
        let has = |test: fn(&str) -> bool| file.lines().any(|(_, line)| test(line));
        let config = if file.path.extension().is_some_and(|extension| extension == "toml") {
            native::read(&file)
        } else if has(moses_ini::is_telltale) {
            let ini = MosesIni::parse(file)?;
            ini.to_config().inspect(|_| ini.warn_of_output_sections())
        } else if has(cdec::is_telltale) {
            cdec::read(&file)
        } else if has(joshua::is_telltale) {
            joshua::read(&file)
        } else if has(|line| line == "[[grammar]]") {
            native::read(&file)
        } else {
            Err(Error::in_file(
                path,
                "this is not a mori.toml, a moses.ini, a cdec.ini or a joshua.config",
            ))
        };
        let mut config = Self { encoding, ..config? };
        config.memory.corrections = corrections;
        Ok(config)
    }
}
