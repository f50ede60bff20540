//! What the commands of lexicalised grammars share: an answer for each line, and pictures.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::{Args, value_parser};
use mori_text::Output;
use mori_trees::Tree;

use crate::cli::Context;

const MAX_ANALYSES: u32 = 100_000;
const MAX_DRAWN_NODES: usize = 500_000;

#[derive(Args)]
pub(in crate::cli) struct Streams {
    /// What to read, line by line
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    pub(super) input: PathBuf,
    /// Where the results go
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    pub(super) output: PathBuf,
}

#[derive(Args)]
pub(in crate::cli) struct HowMany {
    /// List up to N analyses of each line, each after the line's number from 0 and |||
    #[arg(long, short, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(MAX_ANALYSES)))]
    k_best: Option<u32>,
    /// List them all, up to 100,000
    #[arg(long, conflicts_with = "k_best")]
    all: bool,
}

impl HowMany {
    pub(in crate::cli) fn is_list(&self) -> bool {
        self.all || self.k_best.is_some()
    }

    pub(in crate::cli) fn count(&self) -> usize {
        self.k_best.unwrap_or(if self.all { MAX_ANALYSES } else { 1 }) as usize
    }

    /// Says so if `--all` may not have been all.
    pub(in crate::cli) fn check(&self, found: usize, answer: &mut Answer) {
        if self.all && found == self.count() {
            answer.warning =
                Some(format!("the list stops at the limit of {MAX_ANALYSES} analyses"));
        }
    }
}

/// What becomes of one line.
pub(in crate::cli) struct Answer<'a> {
    /// The line's number, from 0.
    pub(in crate::cli) id: u64,
    output: &'a mut Output,
    written: mori_text::Result<()>,
    /// They are drawn side by side, in one picture for the whole input.
    drawings: Vec<Tree>,
    /// How many more nodes that picture has room for.
    room: usize,
    warning: Option<String>,
    is_rejected: bool,
}

impl Answer<'_> {
    /// Writes at once, since a long list of analyses may not fit in memory.
    pub(in crate::cli) fn line(&mut self, line: impl Display) {
        if self.written.is_ok() {
            self.written = self.output.write_line(&line.to_string());
        }
    }

    pub(in crate::cli) fn draw(&mut self, tree: Tree) {
        match self.room.checked_sub(tree.subtrees().count()) {
            Some(room) => {
                self.room = room;
                self.drawings.push(tree);
            }
            None => self.reject(format!("a picture is limited to {MAX_DRAWN_NODES} nodes")),
        }
    }

    pub(in crate::cli) fn reject(&mut self, cause: impl Display) {
        (self.warning, self.is_rejected) = (Some(cause.to_string()), true);
    }
}

impl Streams {
    /// Writes each line's answer as soon as it is ready. A rejected line gets a warning, and fails
    /// the run only once all are written.
    pub(in crate::cli) fn answer(
        &self,
        context: &Context,
        mut work: impl FnMut(&str, &mut Answer),
    ) -> Result<()> {
        let mut output = Output::create(&self.output)?;
        let mut lines = context.open(&self.input)?;
        let (mut count, mut rejected, mut drawings) = (0, 0, Vec::new());
        let mut room = MAX_DRAWN_NODES;
        while let Some(line) = lines.next_line()? {
            let mut answer = Answer {
                id: count,
                output: &mut output,
                written: Ok(()),
                drawings: Vec::new(),
                room,
                warning: None,
                is_rejected: false,
            };
            work(line.text, &mut answer);
            answer.written?;
            room = answer.room;
            (count, rejected) = (count + 1, rejected + u64::from(answer.is_rejected));
            answer.warning.inspect(|cause| tracing::warn!("{}", line.error(cause)));
            if !answer.drawings.is_empty() {
                drawings.push(Tree::new(format!("line {count}"), answer.drawings));
            }
            output.flush()?;
        }
        if !drawings.is_empty() {
            let all = Tree::new("", drawings);
            // A lone line, or a lone tree, needs no node above it.
            let first_fork = all.subtrees().take(3).find(|tree| tree.children.len() > 1);
            output.write(first_fork.unwrap_or(&all.children[0].children[0]).to_svg())?;
        }
        output.commit()?;
        if rejected > 0 {
            bail!("{rejected} of {count} lines are rejected");
        }
        Ok(())
    }
}

/// Writes one whole result.
pub(in crate::cli) fn write_file(path: &Path, content: impl Display) -> Result<()> {
    let mut output = Output::create(path)?;
    output.write(content.to_string())?;
    Ok(output.commit()?)
}
