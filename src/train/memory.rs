//! The stage that stores the pairs, and the corrections that a new model inherits from an old one.

use std::path::Path;

use hashbrown::HashMap;
use mori_decoder::Config;
use mori_decoder::config::{CORRECTIONS_FILE, FILE_NAME};
use mori_memory::{Entry, IndexBuilder, Journal, LinkedPair};
use mori_text::{Pair, Result, Sentences};

use super::Data;
use super::stages::Stages;
use crate::Translator;
use crate::directory::Staging;

impl Stages<'_> {
    /// Takes the texts out of `data`.
    pub(super) fn remember(&self, data: &mut Data, config: &mut Config) -> Result<()> {
        let (texts, path) = (std::mem::take(&mut data.texts), self.file("memory.bin"));
        self.unless_done("memory", &path, || {
            let (mut index, mut sentences) = (IndexBuilder::default(), 0..);
            for ((source, target), count) in texts {
                let pair = |at| {
                    LinkedPair::new(
                        words(&data.source, at),
                        words(&data.target, at),
                        data.links[0][at].clone(),
                    )
                };
                let sentences = sentences.by_ref().take(count).map(pair).collect();
                index.push(&Entry::new(source, target, sentences));
            }
            index.save(&path)
        })?;
        config.memory.pairs = Some(path);
        Ok(())
    }
}

fn words(text: &Sentences, sentence: usize) -> impl Iterator<Item = &str> {
    text.get(sentence).iter().map(|&word| text.vocabulary().word(word))
}

/// The corrections of the model at `directory`: for each source, the latest.
pub(super) fn corrections(directory: &Path) -> Result<Vec<Pair>> {
    let entries = Journal::new(directory.join(CORRECTIONS_FILE)).read()?.entries;
    let latest: HashMap<&str, usize> =
        entries.iter().enumerate().map(|(at, entry)| (&*entry.source, at)).collect();
    let kept = entries.iter().enumerate().filter(|(at, entry)| latest[&*entry.source] == *at);
    Ok(kept.map(|(_, entry)| (entry.source.clone(), entry.target.clone())).collect())
}

/// Teaches the new model all that the old one was taught, also during training, and then puts it
/// in the old one's place. Whoever is waiting to add a correction adds it to the new model.
pub(super) fn commit_with_corrections(staging: Staging, output: &Path) -> Result<()> {
    if !output.join(FILE_NAME).exists() {
        return staging.commit();
    }
    let mut journal = Journal::new(output.join(CORRECTIONS_FILE));
    let (_writer, news) = journal.lock()?;
    if !news.entries.is_empty() {
        let pairs = news.entries.iter().map(|entry| (&entry.source, &entry.target));
        Translator::open(staging.file(FILE_NAME))?.learn_batch(pairs)?;
    }
    staging.commit()
}
