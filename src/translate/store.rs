//! A model's memory as it changes: the snapshot that readers take, and the files behind it.

use std::sync::{Mutex, OnceLock};

use mori_align::{Aligner, OnlineAligner};
use mori_decoder::config::MemoryConfig;
use mori_memory::{Entry, Journal, Memory, News};
use mori_text::{Error, Result};

use super::stream::lock;

/// Clones of a translator share one, so each sees what another has learned.
#[derive(Debug)]
pub(super) struct Store {
    files: MemoryConfig,
    /// It is locked only to be copied or replaced, so no reader waits for learning.
    current: Mutex<Memory>,
    /// Whoever changes the memory holds this. With no journal, corrections are not saved.
    journal: Mutex<Option<Journal>>,
    /// It is read for the first correction.
    aligner: OnceLock<OnlineAligner>,
}

fn open_trained(files: &MemoryConfig) -> Result<Memory> {
    Ok(files.pairs.as_ref().map(Memory::open).transpose()?.unwrap_or_default())
}

impl Store {
    pub(super) fn open(files: &MemoryConfig) -> Result<Self> {
        let store = Self::unsaved(files, open_trained(files)?);
        *lock(&store.journal) = files.corrections.as_ref().map(Journal::new);
        store.refresh().map(|()| store)
    }

    /// A store that starts from `memory`, and writes nothing.
    pub(super) fn unsaved(files: &MemoryConfig, memory: Memory) -> Self {
        let (journal, aligner) = Default::default();
        Self { files: files.clone(), current: Mutex::new(memory), journal, aligner }
    }

    pub(super) fn current(&self) -> Memory {
        lock(&self.current).clone()
    }

    pub(super) fn aligner(&self) -> Result<&OnlineAligner> {
        if let Some(aligner) = self.aligner.get() {
            return Ok(aligner);
        }
        let trained = self.files.aligner.as_ref().map(Aligner::open).transpose()?;
        Ok(self.aligner.get_or_init(|| OnlineAligner::new(trained)))
    }

    pub(super) fn has_aligner(&self) -> bool {
        self.files.aligner.is_some()
    }

    /// Takes in what other processes have written. A thread that is learning has just done so.
    pub(super) fn refresh(&self) -> Result<()> {
        match self.journal.try_lock().as_deref_mut() {
            Ok(Some(journal)) => self.take_in(journal.read()?).map(drop),
            _ => Ok(()),
        }
    }

    fn take_in(&self, news: News) -> Result<Memory> {
        // Whoever forgets a correction may have removed training pairs too.
        let before = if news.is_restart { open_trained(&self.files)? } else { self.current() };
        let memory = before.with(&news.entries);
        lock(&self.current).clone_from(&memory);
        Ok(memory)
    }

    /// `teach` is given the latest memory. It adds to that, and returns what it added. Nobody
    /// sees those entries until they are on the disk.
    pub(super) fn learn(
        &self,
        teach: impl FnOnce(&mut Memory) -> Result<Vec<Entry>>,
    ) -> Result<usize> {
        let mut journal = lock(&self.journal);
        let (writer, news) = journal.as_mut().map(Journal::lock).transpose()?.unzip();
        let mut memory = self.take_in(news.unwrap_or_default())?;
        let entries = teach(&mut memory)?;
        writer.map(|mut writer| writer.append(&entries)).transpose()?;
        *lock(&self.current) = memory;
        Ok(entries.len())
    }

    /// Removes the pairs that pass a test from the files, and returns their number.
    pub(super) fn forget(&self, is_forgotten: impl Fn(&str, &str) -> bool) -> Result<usize> {
        let mut journal = lock(&self.journal);
        let (Some(journal), Some(path)) = (journal.as_mut(), &self.files.corrections) else {
            return Err(Error::in_file("the memory", "only a memory that is saved can forget"));
        };
        let (writer, news) = journal.lock()?;
        self.take_in(news)?;
        let mut entries = Journal::new(path).read()?.entries;
        let mut count =
            entries.extract_if(.., |own| is_forgotten(&own.source, &own.target)).count();
        if let Some(path) = &self.files.pairs {
            count += Memory::open(path)?.save_without(path, &is_forgotten)?;
        }
        writer.replace(&entries)?;
        let mut news = journal.read()?;
        news.is_restart = true;
        self.take_in(news).map(|_| count)
    }
}
