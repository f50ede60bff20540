//! Which files of a folder belong to a corpus.

use std::path::{Path, PathBuf};

use crate::{Error, Result};

pub(super) const KINDS: [&str; 7] = ["csv", "po", "tab", "tmx", "tsv", "txt", "xlsx"];
const COMPRESSIONS: [&str; 4] = ["bz2", "gz", "xz", "zst"];

/// The extension that tells a file's format, in lower case: `csv` for `a.CSV.gz`.
pub fn format_extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let extensions: Vec<&str> = name.split('.').skip(1).collect();
    let last = extensions.into_iter().rfind(|extension| !COMPRESSIONS.contains(extension));
    last.unwrap_or_default().to_owned()
}

/// The path itself, or the files of a folder that have one of these extensions. A warning counts
/// the other files, and it is an error if there are only those.
pub fn corpus_files(path: &Path, kinds: &[&str]) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let all = files_below(path)?;
    let (files, others): (Vec<_>, Vec<_>) = all
        .into_iter()
        .partition(|file| file.is_file() && kinds.contains(&&*format_extension(file)));
    let kinds = kinds.join(", .");
    if files.is_empty() {
        let cause = format!("no file here ends in .{kinds}; name the files to read");
        return Err(Error::in_file(path, cause));
    }
    if let Some(first) = others.first() {
        let (count, first) = (others.len(), first.display());
        tracing::warn!("left out {count} files that do not end in .{kinds}; the first is {first}");
    }
    Ok(files)
}

/// The files at any depth of a folder, in the order of their names, without the hidden ones.
pub fn files_below(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut all = Vec::new();
    list(folder, &mut all)?;
    all.sort();
    Ok(all)
}

fn list(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let failed = |error| Error::io(folder, error);
    for entry in folder.read_dir().map_err(failed)? {
        let entry = entry.map_err(failed)?;
        // Excel and Word keep a `~$` file beside each one that is open.
        if [".", "~$"].iter().any(|start| entry.file_name().to_string_lossy().starts_with(start)) {
            continue;
        }
        // A link to a folder is not followed, since it could lead in a circle.
        if entry.file_type().map_err(failed)?.is_dir() {
            list(&entry.path(), files)?;
        } else {
            files.push(entry.path());
        }
    }
    Ok(())
}
