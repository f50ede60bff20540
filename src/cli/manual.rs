//! `mori completions` and `mori man`, both made from the definitions of the flags.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, Command, CommandFactory};
use clap_complete::Shell;
use mori_text::{Error, Output};

use super::Cli;

/// Print a script that completes mori's commands and flags in a shell
#[derive(Args)]
pub(super) struct Completions {
    /// The shell
    shell: Shell,
}

/// Print the man page, or write one for each command
#[derive(Args)]
pub(super) struct Man {
    /// A folder for mori.1, mori-train.1 and the rest, such as ~/.local/share/man/man1
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
}

fn write(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
    let mut output = Output::create(path)?;
    output.write(bytes)?;
    Ok(output.commit()?)
}

impl Completions {
    pub(super) fn run(self) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "mori", &mut script);
        write("-", &script)
    }
}

impl Man {
    pub(super) fn run(self) -> Result<()> {
        let mut command = Cli::command().disable_help_subcommand(true);
        command.build();
        let Some(folder) = self.output else { return write("-", &page(&command)?.1) };
        std::fs::create_dir_all(&folder).map_err(|error| Error::io(&folder, error))?;
        let mut commands = vec![&command];
        while let Some(command) = commands.pop() {
            let (name, page) = page(command)?;
            write(folder.join(name), &page)?;
            commands.extend(command.get_subcommands());
        }
        Ok(())
    }
}

/// The file name and the content of a command's page.
fn page(command: &Command) -> Result<(String, Vec<u8>)> {
    let source = concat!("mori ", env!("CARGO_PKG_VERSION"));
    let (page, mut roff) = (clap_mangen::Man::new(command.clone()).source(source), Vec::new());
    page.render(&mut roff)?;
    Ok((page.get_filename(), roff))
}
