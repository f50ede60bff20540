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

    /// Removes the files of the model that the configuration does not name.
    pub(crate) fn remove_unused(&self, config: &mut Config) -> Result<()> {
        let (used, folder) =
            (Vec::from_iter(config.paths_mut().map(|path| &*path)), self.scratch(MODEL));
        let remove = |entry: io::Result<fs::DirEntry>| {
            let path = entry?.path();
            if used.contains(&&path) { Ok(()) } else { fs::remove_file(path) }
        };
        fs::read_dir(&folder)
            .and_then(|mut all| all.try_for_each(remove))
            .map_err(|error| Error::io(folder, error))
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
    let ranked = decoder.with_ranked_tables()?;
    for (index, (grammar, table)) in config.grammars.iter_mut().zip(ranked.tables()).enumerate() {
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
    let Config { input, memory, words, rescoring, .. } = &mut config;
    for (path, name) in [
        (&mut input.spelling, "spelling.txt"),
        (&mut input.parser, "parser.bin"),
        (&mut memory.pairs, "memory.bin"),
        (&mut memory.aligner, "aligner.bin"),
        (&mut words.joint_lm, "joint-lm.bin"),
        (&mut words.pattern_lm, "pattern-lm.bin"),
        (&mut words.subwords, "subwords.txt"),
        (&mut words.function_words, "function-words.txt"),
        (&mut words.transliterator, "transliterator.bin"),
        (&mut words.compounds, "compounds.txt"),
        (&mut rescoring.class_lm, "rescoring-class-lm.bin"),
        (&mut rescoring.classes, "rescoring-classes.txt"),
        (&mut rescoring.word_lm, "rescoring-word-lm.bin"),
        (&mut rescoring.joint_lm, "rescoring-joint-lm.bin"),
        (&mut rescoring.network, "network.bin"),
    ] {
        let Some(path) = path else { continue };
        let from = std::mem::replace(path, staging.file(name));
        if name.ends_with(".txt") {
            copy_text(&from, path, original)?
        } else {
            copy_binary(&from, path)?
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
    edit_config(config.as_ref(), weights, |_| ())
}

/// The same, after any other changes.
pub(crate) fn edit_config(
    path: &Path,
    weights: &Weights,
    change: impl FnOnce(&mut toml_edit::DocumentMut),
) -> Result<()> {
    let text = LineReader::open(path)?.read_all()?.join("\n") + "\n";
    let mut document: toml_edit::DocumentMut =
        text.parse().map_err(|error| Error::in_file(path, error))?;
    change(&mut document);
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
