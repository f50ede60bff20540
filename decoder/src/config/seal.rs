//! Checks on the text files of a model directory, which have no checksums of their own.
//!
//! A `mori.toml` that mori writes starts with `sealed = true` and ends with `[checksums]`. So it cannot
//! be cut short unnoticed, and may still be edited in between.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;

use mori_text::{Error, LineReader, Result};

use super::schema::Config;

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn checksum(path: &Path) -> Result<String> {
    Ok(format!("{:016x}", LineReader::open(path)?.checksum()?))
}

impl Config {
    fn text_files(&self) -> impl Iterator<Item = &Path> {
        let classes = self.language_models.iter().filter_map(|lm| lm.classes.as_deref());
        let (words, of_second_pass) = (&self.words, &self.rescoring.classes);
        let others = [
            &self.input.spelling,
            of_second_pass,
            &words.subwords,
            &words.function_words,
            &words.compounds,
        ];
        others.into_iter().filter_map(Option::as_deref).chain(classes)
    }

    /// As [`to_toml`](Self::to_toml), with checks against damage. Relative paths start at `folder`.
    pub fn to_sealed_toml(&self, folder: &Path) -> Result<String> {
        let text =
            self.to_toml().ok_or_else(|| Error::in_file(folder, "a file name is not Unicode"))?;
        let mut text = format!("sealed = true\n{text}\n[checksums]\n");
        for path in self.text_files() {
            let _ = writeln!(text, "{:?} = \"{}\"", file_name(path), checksum(&folder.join(path))?);
        }
        Ok(text)
    }

    pub(super) fn verify_checksums(&self, checksums: &BTreeMap<String, String>) -> Result<()> {
        for path in self.text_files() {
            if let Some(expected) = checksums.get(&file_name(path))
                && *expected != checksum(path)?
            {
                let cause = "this file is truncated or damaged; if you changed it on purpose, \
                    remove its line under [checksums] in mori.toml";
                return Err(Error::in_file(path, cause));
            }
        }
        Ok(())
    }
}
