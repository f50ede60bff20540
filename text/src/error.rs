//! The error for bad input: which file, which line, what cause.

use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

/// A result whose error names a place in a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A fault in a file, or in reading or writing it. Shown as `file:line: cause`.
#[derive(Clone, Debug)]
pub struct Error {
    file: PathBuf,
    line: Option<u64>,
    cause: String,
    io_kind: Option<io::ErrorKind>,
}

impl Error {
    /// A fault in the file as a whole.
    pub fn in_file(file: impl AsRef<Path>, cause: impl Display) -> Self {
        Self { file: file.as_ref().to_owned(), line: None, cause: cause.to_string(), io_kind: None }
    }

    /// A fault on one line, counted from 1.
    pub fn at_line(file: impl AsRef<Path>, line: u64, cause: impl Display) -> Self {
        Self { line: Some(line), ..Self::in_file(file, cause) }
    }

    /// A failure to read or write the file.
    pub fn io(file: impl AsRef<Path>, error: io::Error) -> Self {
        Self { io_kind: Some(error.kind()), ..Self::in_file(file, error) }
    }

    /// Two files that should run line by line beside each other, and do not.
    pub fn unequal_lengths(first: (&Path, usize), second: (&Path, usize)) -> Self {
        let cause = format!(
            "has {} lines, but {} has {}; they must match line for line",
            first.1,
            second.0.display(),
            second.1
        );
        Self::in_file(first.0, cause)
    }

    /// The file at fault.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// The line at fault, counted from 1, if there is one.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// What is wrong, without the place.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// The operating system's reason, if the fault was not in the content.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.io_kind
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.cause)
    }
}

impl std::error::Error for Error {}
