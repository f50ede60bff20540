//! Writing a file so that readers see all of it or none.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::TempPath;

use crate::{Error, Result};

/// A buffered output that appears under its name only on [`commit`](Self::commit).
/// Dropped before that, it leaves nothing behind.
///
/// A name that ends in `.gz` is compressed. Standard output (`-`), pipes and devices cannot
/// be replaced, so they are written directly.
pub struct Output {
    name: PathBuf,
    writer: BufWriter<Encoder>,
    staged: Option<Staged>,
}

struct Staged {
    file: File,
    /// `None` for a file with no name at all, which not even a kill leaves behind.
    temporary: Option<TempPath>,
    destination: PathBuf,
}

enum Encoder {
    Plain(Box<dyn Write + Send>),
    Gzip(Box<GzEncoder<Box<dyn Write + Send>>>),
}

impl Output {
    /// Starts writing to `path`, or to standard output for `-`.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Self::with_buffer(path.as_ref(), 1 << 16)
    }

    pub(crate) fn with_buffer(path: &Path, bytes: usize) -> Result<Self> {
        if path == Path::new("-") {
            let writer = BufWriter::new(Encoder::Plain(Box::new(io::stdout())));
            return Ok(Self { name: "standard output".into(), writer, staged: None });
        }
        let extension = path.extension().and_then(|extension| extension.to_str());
        if matches!(extension, Some("bz2" | "xz" | "zst")) {
            return Err(Error::in_file(
                path,
                "compressed output must be gzip: end the name in .gz",
            ));
        }
        let (file, staged) = open(path).map_err(|error| Error::io(path, error))?;
        let encoder = match extension {
            Some("gz") => {
                Encoder::Gzip(Box::new(GzEncoder::new(Box::new(file), Compression::new(2))))
            }
            _ => Encoder::Plain(Box::new(file)),
        };
        Ok(Self { name: path.to_owned(), writer: BufWriter::with_capacity(bytes, encoder), staged })
    }

    /// What errors call this output.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// Appends bytes.
    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.writer.write_all(bytes.as_ref()).map_err(|error| Error::io(&self.name, error))
    }

    /// Appends bytes so that the system is only ever handed a full buffer.
    pub(crate) fn write_aligned(&mut self, bytes: &[u8]) -> Result<()> {
        let room = self.writer.capacity() - self.writer.buffer().len();
        let (first, rest) = bytes.split_at(room.min(bytes.len()));
        self.write(first)?;
        rest.chunks(self.writer.capacity()).try_for_each(|chunk| self.write(chunk))
    }

    /// Appends a line and its line feed.
    pub fn write_line(&mut self, line: &str) -> Result<()> {
        self.write(line)?;
        self.write("\n")
    }

    /// Hands what was written to a reader that may be waiting. A staged file has none.
    pub fn flush(&mut self) -> Result<()> {
        match self.staged {
            Some(_) => Ok(()),
            None => self.writer.flush().map_err(|error| Error::io(&self.name, error)),
        }
    }

    /// Finishes the file, syncs it and gives it its name.
    pub fn commit(self) -> Result<()> {
        let finish = || -> io::Result<()> {
            match self.writer.into_inner()? {
                Encoder::Plain(mut sink) => sink.flush()?,
                Encoder::Gzip(encoder) => encoder.finish()?.flush()?,
            }
            if let Some(staged) = self.staged {
                staged.file.sync_all()?;
                let temporary = staged
                    .temporary
                    .map_or_else(|| nameless::link(&staged.file, &staged.destination), Ok)?;
                temporary.persist(staged.destination)?;
            }
            Ok(())
        };
        finish().map_err(|error| Error::io(&self.name, error))
    }
}

fn open(path: &Path) -> io::Result<(File, Option<Staged>)> {
    let existing = fs::metadata(path).ok();
    let is_stream = path.starts_with("/dev/fd") || path == Path::new("/dev/stdout");
    if is_stream || existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return Ok((File::options().append(true).open(path)?, None));
    }
    // Replace what a symbolic link points at, and leave the link.
    let destination = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let (file, temporary) = match nameless::create(folder_of(&destination)) {
        Some(file) => (file, None),
        None => beside(&destination, |name| File::create_new(name))
            .map(|(file, name)| (file, Some(name)))?,
    };
    if let Some(existing) = existing {
        file.set_permissions(existing.permissions())?;
    }
    Ok((file.try_clone()?, Some(Staged { file, temporary, destination })))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new("."))
}

/// Lets `make` create something under an unused name beside `destination`.
fn beside<T>(
    destination: &Path,
    make: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, TempPath)> {
    Ok(tempfile::Builder::new()
        .prefix(".mori-")
        .make_in(folder_of(destination), make)?
        .into_parts())
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};

    use super::{File, Path, TempPath, beside, io};

    pub(super) fn create(folder: &Path) -> Option<File> {
        let file = open(
            folder,
            OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC,
            Mode::from_raw_mode(0o666),
        );
        file.ok().filter(|_| Path::new("/proc/self/fd").exists()).map(File::from)
    }

    pub(super) fn link(file: &File, destination: &Path) -> io::Result<TempPath> {
        let own = format!("/proc/self/fd/{}", file.as_raw_fd());
        Ok(beside(destination, |name| Ok(linkat(CWD, &own, CWD, name, AtFlags::SYMLINK_FOLLOW)?))?
            .1)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::{File, Path, TempPath, io};

    pub(super) fn create(_: &Path) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Path) -> io::Result<TempPath> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

impl Write for Encoder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(sink) => sink.write(bytes),
            Self::Gzip(encoder) => encoder.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Plain(sink) => sink.flush(),
            Self::Gzip(encoder) => encoder.flush(),
        }
    }
}
