//! Model directories, which appear whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use mori_decoder::config::{CORRECTIONS_FILE, FILE_NAME, Weights};
use mori_decoder::{Config, Decoder};
use mori_memory::Journal;
use mori_text::{Error, LineReader, Output, Result};

const LOCK: &str = "mori.lock";
const RECIPE: &str = "recipe";
const MODEL: &str = "model";

/// `NAME.partial`, where a model is built beside its destination.
///
/// After a kill it stays, and a run with the same recipe finds its finished files there.
/// Dropping it removes it.
pub(crate) struct Staging {
    folder: PathBuf,
    destination: PathBuf,
    force: bool,
    _lock: File,
}

/// Refuses a destination that holds something, unless that is a model and `force` is set.
pub(crate) fn check_destination(path: &Path, force: bool) -> Result<()> {
    match fs::read_dir(path).map(|mut entries| entries.next().is_none()) {
        Ok(true) => Ok(()),
        Ok(false)
            if ![FILE_NAME, "moses.ini", "cdec.ini"]
                .iter()
                .any(|name| path.join(name).is_file()) =>
        {
            Err(Error::in_file(
                path,
                "this directory is not empty and holds no model, so it is never replaced",
            ))
        }
        Ok(false) if !force => {
            Err(Error::in_file(path, "a model is already there; pass --force to replace it"))
        }
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(Error::io(path, error)),
        _ => Ok(()),
    }
}

impl Staging {
    /// For a model that takes nothing over from the one that it may replace.
    pub(crate) fn open(output: &Path, force: bool) -> Result<Self> {
        check_destination(output, force)?;
        let corrections = output.join(CORRECTIONS_FILE);
        if !Journal::new(&corrections).read()?.entries.is_empty() {
            let cause =
                "these corrections would be lost; move this file away, or choose another output";
            return Err(Error::in_file(corrections, cause));
        }
        Self::start(output, force, None)
    }

    /// `recipe` identifies the inputs and options, so that the work can be resumed.
    pub(crate) fn open_for_training(output: &Path, force: bool, recipe: u64) -> Result<Self> {
        Self::start(output, force, Some(recipe))
    }

    fn start(output: &Path, force: bool, recipe: Option<u64>) -> Result<Self> {
        check_destination(output, force)?;
        let destination = output
            .canonicalize()
            .or_else(|_| std::path::absolute(output))
            .map_err(|error| Error::io(output, error))?;
        let folder = destination.with_added_extension("partial");
        if fs::read_dir(&folder).is_ok_and(|mut entries| entries.next().is_some())
            && !folder.join(LOCK).exists()
        {
            return Err(Error::in_file(
                &folder,
                "mori needs this name for its work, but it holds other files",
            ));
        }
        let lock = fs::create_dir_all(&folder)
            .and_then(|()| File::create(folder.join(LOCK)))
            .map_err(|error| Error::io(output, error))?;
        if matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            return Err(Error::in_file(output, "another run is writing this model"));
        }
        let staging = Self { folder, destination, force, _lock: lock };

        let recipe = recipe.map(|recipe| format!("{recipe:016x}"));
        let is_same =
            recipe.is_some() && fs::read_to_string(staging.scratch(RECIPE)).ok() == recipe;
        staging.clean(is_same).map_err(|error| Error::io(&staging.folder, error))?;
        write_text(&staging.scratch(RECIPE), &recipe.unwrap_or_default())?;
        Ok(staging)
    }

    /// Removes half-written files, and unless `keep_finished` all others too.
    fn clean(&self, keep_finished: bool) -> io::Result<()> {
        fs::create_dir_all(self.scratch(MODEL))?;
        for entry in fs::read_dir(self.scratch(MODEL))?.chain(fs::read_dir(&self.folder)?) {
            let entry = entry?;
            let name = entry.file_name();
            if name != LOCK
                && entry.path() != self.scratch(MODEL)
                && (!keep_finished || name.as_encoded_bytes().starts_with(b"."))
            {
                if entry.file_type()?.is_dir() {
                    fs::remove_dir_all(entry.path())?
                } else {
                    fs::remove_file(entry.path())?
                }
            }
        }
        Ok(())
    }

    /// Where a file of the model goes.
    pub(crate) fn file(&self, name: impl AsRef<Path>) -> PathBuf {
        self.scratch(MODEL).join(name)
    }

    /// Where a file goes that the model does not keep.
    pub(crate) fn scratch(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Writes the configuration, with each path cut to its name.
    pub(crate) fn write_config(&self, mut config: Config) -> Result<()> {
        config.paths_mut().for_each(|path| *path = path.file_name().unwrap_or_default().into());
        write_text(&self.file(FILE_NAME), &config.to_sealed_toml(&self.scratch(MODEL))?)
    }

    /// Moves the model to its destination in one step.
    pub(crate) fn commit(self) -> Result<()> {
        check_destination(&self.destination, self.force)?;
        let (built, _lock) = (self.scratch(MODEL), crate::stamp::lock_name(&self.destination));
        let finish = || {
            // The old model is about to land here, and must not pass for finished work.
            fs::remove_file(self.scratch(RECIPE))?;
            sync_folder(&built);
            fs::rename(&built, &self.destination).or_else(|_| self.exchange(&built))?;
            sync_folder(self.destination.parent().unwrap_or(&built));
            Ok(())
        };
        finish().map_err(|error| Error::io(&self.destination, error))
    }

    fn exchange(&self, built: &Path) -> io::Result<()> {
        #[cfg(any(target_os = "linux", target_os = "macos"))]
        {
            use rustix::fs::{CWD, RenameFlags, renameat_with};
            if renameat_with(CWD, built, CWD, &self.destination, RenameFlags::EXCHANGE).is_ok() {
                return Ok(());
            }
        }
        // This file system cannot swap, so for an instant the name has no model.
        let old = self.scratch("old");
        fs::rename(&self.destination, &old)?;
        fs::rename(built, &self.destination)
            .inspect_err(|_| _ = fs::rename(&old, &self.destination))
    }
}

/// Not every system can sync a folder, and the files in it are synced already.
fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

impl Drop for Staging {
    fn drop(&mut self) {
        // The lock goes last, since it marks the folder as ours.
        let _ = self.clean(false).and_then(|()| fs::remove_dir_all(&self.folder));
    }
}

pub(crate) fn write_text(path: &Path, text: &str) -> Result<()> {
    let mut output = Output::create(path)?;
    output.write(text)?;
    output.commit()
}

/// Copies a text file as plain UTF-8.
pub(crate) fn copy_text(from: &Path, to: &Path, config: &Config) -> Result<()> {
    write_text(to, &(LineReader::open_in(from, config.encoding)?.read_all()?.join("\n") + "\n"))
}

pub(crate) fn copy_binary(from: &Path, to: &Path) -> Result<()> {
    let mut output = Output::create(to)?;
    output.write(fs::read(from).map_err(|error| Error::io(from, error))?)?;
    output.commit()
}

/// Writes any loaded model as a directory of mapped files, which translates the same.
pub fn pack(decoder: &Decoder, output: impl AsRef<Path>, force: bool) -> Result<()> {
    let (staging, original) = (Staging::open(output.as_ref(), force)?, decoder.config());
    let mut config = original.clone();
    let file = |stem: &str, index: usize, extension: &str| match index {
        0 => staging.file(format!("{stem}.{extension}")),
        _ => staging.file(format!("{stem}-{}.{extension}", index + 1)),
    };
    for (index, (grammar, table)) in config.grammars.iter_mut().zip(decoder.tables()).enumerate() {
        grammar.path = file("rules", index, "bin");
        table.save(&grammar.path)?;
    }
    for (index, (lm, model)) in
        config.language_models.iter_mut().zip(decoder.language_models()).enumerate()
    {
        lm.path = file("lm", index, "bin");
        model.save(&lm.path)?;
        if let Some(classes) = &mut lm.classes {
            copy_text(
                &std::mem::replace(classes, file("classes", index, "txt")),
                classes,
                original,
            )?;
        }
    }
    if let Some(spelling) = &mut config.input.spelling {
        copy_text(&std::mem::replace(spelling, file("spelling", 0, "txt")), spelling, original)?;
    }
    if let Some(parser) = &mut config.input.parser {
        copy_binary(&std::mem::replace(parser, file("parser", 0, "bin")), parser)?;
    }
    let memory = &mut config.memory;
    for (path, name) in [(&mut memory.pairs, "memory"), (&mut memory.aligner, "aligner")] {
        if let Some(path) = path {
            copy_binary(&std::mem::replace(path, file(name, 0, "bin")), path)?;
        }
    }
    if let Some(path) = memory.corrections.as_ref().filter(|path| path.exists()) {
        copy_binary(path, &staging.file(CORRECTIONS_FILE))?;
    }
    staging.write_config(config)?;
    staging.commit()
}

/// Puts weights into a `mori.toml`, and leaves the rest of it as it is, comments included.
pub fn save_weights(config: impl AsRef<Path>, weights: &Weights) -> Result<()> {
    let path = config.as_ref();
    let text = LineReader::open(path)?.read_all()?.join("\n") + "\n";
    let mut document: toml_edit::DocumentMut =
        text.parse().map_err(|error| Error::in_file(path, error))?;
    let table = document.entry("weights").or_insert_with(toml_edit::table).as_table_like_mut();
    let table = table.ok_or_else(|| Error::in_file(path, "`weights` is not a table"))?;
    for (name, weight) in weights.iter() {
        // Going through text keeps 0.1 from becoming 0.10000000149.
        let mut value =
            toml_edit::Value::from(weight.to_string().parse().unwrap_or(f64::from(weight)));
        let item = table.entry(name).or_insert(toml_edit::value(0.0));
        item.as_value().inspect(|old| value.decor_mut().clone_from(old.decor()));
        *item = value.into();
    }
    write_text(path, &document.to_string())
}
