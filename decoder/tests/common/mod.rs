//! Models from a few lines of text.

use std::fs;

use mori_decoder::Decoder;

/// Writes the files and opens the first. Errors lose the folder's name.
pub(crate) fn open(files: &[(&str, &str)]) -> Result<Decoder, String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let prefix = format!("{}/", folder.path().display());
    Decoder::open(folder.path().join(files[0].0))
        .map_err(|error| error.to_string().replace(&prefix, ""))
}
