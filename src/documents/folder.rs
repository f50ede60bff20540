//! A folder of files into a folder of their translations.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use mori_text::Output;

use super::{Document, FileOptions, FileSummary, Format, STAGE};
use crate::{Error, Progress, Result, Translator};

/// Files are read until they have this many units or bytes, and are then translated together. So
/// small files keep all the threads busy, and a large folder need not fit in memory.
const BATCH_UNITS: usize = 5000;
const BATCH_BYTES: u64 = 32 << 20;

/// A file to translate, by its path within the folder.
struct Job {
    path: PathBuf,
    format: Format,
    bytes: u64,
}

fn create(path: &Path) -> Result<Output> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
    Output::create(path)
}

/// Copies a file that may be far larger than memory, so that it appears whole or not at all.
fn copy(from: &Path, to: &Path) -> Result<()> {
    let failed = |error| Error::io(from, error);
    let folder = to.parent().unwrap_or(to);
    fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
    let mut file = File::open(from).map_err(failed)?;
    let mut staged =
        tempfile::Builder::new().prefix(".mori-").tempfile_in(folder).map_err(failed)?;
    std::io::copy(&mut file, &mut staged).map_err(failed)?;
    staged
        .as_file()
        .set_permissions(file.metadata().map_err(failed)?.permissions())
        .map_err(failed)?;
    staged.persist(to).map(drop).map_err(|error| Error::io(to, error.error))
}

/// The files to translate, and the others.
fn list(input: &Path, output: &Path, only: Option<Format>) -> Result<(Vec<Job>, Vec<PathBuf>)> {
    let real = |path: &Path| path.canonicalize().map_err(|error| Error::io(path, error));
    let (folder, earlier) = (real(input)?, real(output).ok());
    if output == "-" || output.is_file() || earlier.as_ref() == Some(&folder) {
        return Err(Error::in_file(input, "a folder needs another folder as its output"));
    }
    // An output inside the input may hold the results of an earlier run.
    let inner = earlier.as_deref().and_then(|earlier| earlier.strip_prefix(&folder).ok());
    let (mut jobs, mut others) = (Vec::new(), Vec::new());
    for file in mori_text::files_below(input)? {
        let path = file.strip_prefix(input).unwrap_or(&file).to_owned();
        match (Format::of_path(&path), file.metadata().ok().filter(|own| own.is_file())) {
            _ if inner.is_some_and(|inner| path.starts_with(inner)) => {}
            (_, None) => tracing::warn!("left out {}, which is no plain file", file.display()),
            (Some(format), Some(own)) if only.is_none_or(|only| only == format) => {
                jobs.push(Job { path, format, bytes: own.len() + 1 });
            }
            _ => others.push(path),
        }
    }
    match jobs.is_empty() {
        true => Err(Error::in_file(input, "no file here has the name of a format to translate")),
        false => Ok((jobs, others)),
    }
}

impl Translator {
    pub(super) fn translate_folder(
        &self,
        input: &Path,
        output: &Path,
        options: &FileOptions,
        progress: Progress,
    ) -> Result<FileSummary> {
        let (jobs, others) = list(input, output, options.format)?;
        let total = jobs.iter().map(|job| job.bytes).sum::<u64>() as f64;
        let (mut summary, mut broken, mut done) = (FileSummary::default(), Vec::new(), 0);
        let mut waiting = jobs.iter().peekable();
        while waiting.peek().is_some() {
            let (mut batch, mut units, mut bytes) = (Vec::new(), 0, 0);
            while units < BATCH_UNITS
                && bytes < BATCH_BYTES
                && let Some(job) = waiting.next()
            {
                bytes += job.bytes;
                match Document::open(input.join(&job.path), job.format, &options.document) {
                    Ok(document) => {
                        units += document.units().len();
                        batch.push((job, document));
                    }
                    Err(error) => broken.push(error),
                }
            }
            let report = |share: f64| progress(STAGE, (done as f64 + share * bytes as f64) / total);
            let translated =
                self.translate_units(batch.iter().flat_map(|own| own.1.units()), &report)?;
            let mut rest = &translated[..];
            for (job, document) in &batch {
                let own = rest.split_off(..document.units().len()).unwrap_or_default();
                let (content, mut file) =
                    (summary.write(document, own)?, create(&output.join(&job.path))?);
                file.write(content).and_then(|()| file.commit())?;
            }
            done += bytes;
        }
        others.iter().try_for_each(|path| copy(&input.join(path), &output.join(path)))?;
        summary.copied = others.len();
        broken.iter().for_each(|error| tracing::warn!("{error}"));
        let Some(first) = broken.first() else { return Ok(summary) };
        tracing::info!("{summary}");
        let cause = format!(
            "{} of {} files could not be read; the first is {first}",
            broken.len(),
            jobs.len()
        );
        Err(Error::in_file(input, cause))
    }
}
