//! Runs the `mori` command in a folder of its own.

#![allow(dead_code, reason = "each test file uses a part of this")]

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub(crate) struct Folder(tempfile::TempDir);

pub(crate) struct Finished {
    pub(crate) status: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

/// A path in the repository.
pub(crate) fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The binary under test. `MORI` names another, such as a release build for the slow checks.
pub(crate) fn binary() -> PathBuf {
    std::env::var_os("MORI").map_or(env!("CARGO_BIN_EXE_mori").into(), PathBuf::from)
}

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = fs::read_dir(self.0.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// Arguments are split at spaces. In one, `@` starts a path in the repository and `~` is a space.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let expand = |argument: &str| {
            argument.strip_prefix('@').map_or_else(|| argument.replace('~', " ").into(), repository)
        };
        let mut command = Command::new(binary());
        command.args(arguments.split_whitespace().map(expand)).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn run(&self, arguments: &str, input: &str) -> Finished {
        let mut child = self.command(arguments).spawn().unwrap();
        let (mut pipe, input) = (child.stdin.take().unwrap(), input.to_owned());
        std::thread::spawn(move || pipe.write_all(input.as_bytes()));
        let output = child.wait_with_output().unwrap();
        Finished {
            status: output.status.code(),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// The output of a command that must succeed.
    #[track_caller]
    pub(crate) fn ok(&self, arguments: &str, input: &str) -> String {
        let finished = self.run(arguments, input);
        assert_eq!(finished.status, Some(0), "mori {arguments}: {}", finished.err);
        finished.out
    }

    /// Checks that a command fails with this message, and leaves no file behind.
    #[track_caller]
    pub(crate) fn fails(&self, arguments: &str, message: &str) {
        let (before, finished) = (self.names(), self.run(arguments, ""));
        assert!(
            finished.status == Some(1) && finished.err.contains(message),
            "mori {arguments}: {}",
            finished.err
        );
        assert_eq!(self.names(), before);
    }
}

/// The fields of each line of a k-best list or a rule table.
pub(crate) fn rows(text: &str) -> Vec<Vec<&str>> {
    text.lines().map(|line| line.split(" ||| ").map(str::trim).collect()).collect()
}

/// The numbers of a field, with or without names.
pub(crate) fn numbers(field: &str) -> Vec<f64> {
    field.split([' ', '=', '\n', '\t']).filter_map(|word| word.parse().ok()).collect()
}

pub(crate) fn number(field: &str) -> f64 {
    field.trim().parse().unwrap()
}

pub(crate) const CORPORA: &str = "@../shared/corpora";
pub(crate) const CONFORMANCE: &str = "@../shared/conformance";

/// A text file of `../shared`.
pub(crate) fn shared(path: &str) -> String {
    mori_text::LineReader::open(repository(&format!("../shared/{path}")))
        .unwrap()
        .read_all()
        .unwrap()
        .join("\n")
        + "\n"
}

pub(crate) fn head(text: &str, lines: usize) -> String {
    text.split_inclusive('\n').take(lines).collect()
}

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}
