//! The stage that estimates the language models.

use std::borrow::Cow;
use std::path::Path;

use mori_decoder::Config;
use mori_decoder::config::LmConfig;
use mori_lm::Ngrams;
use mori_text::{Error, Result, Sentences, Tokenization};
use tracing::subscriber::NoSubscriber;

use super::data::sample;
use super::stages::Stages;
use crate::directory::write_text;

const CLASS_LM_ORDER: usize = 7;
/// Its weight before tuning.
const CLASS_LM_WEIGHT: f32 = 0.7;
/// What estimating a model takes at most, for each word of its text and each order.
const BYTES_AN_NGRAM: usize = 26;
/// To stay within the memory, the order is lowered this far before any text is left out.
const LEAST_ORDER: usize = 3;

impl Stages<'_> {
    pub(super) fn model_language(&self, text: &Sentences, config: &mut Config) -> Result<()> {
        let estimate =
            if config.words.joint_lm.is_some() { Self::estimate_quietly } else { Self::estimate };
        let options = &self.trainer.options;
        let is_characters =
            options.tokenize_target.unwrap_or(options.tokenize) == Tokenization::Characters;
        let lm = LmConfig::new(self.file("lm.bin"));
        self.unless_done("language model", &lm.path, || {
            estimate(
                self,
                text,
                options.lm_order.unwrap_or(if is_characters { 8 } else { 5 }),
                &lm.path,
            )
        })?;
        config.language_models.push(lm);

        if has_words_for(text, options.classes) {
            let mut lm = LmConfig::new(self.file("class-lm.bin"));
            lm.feature = "class_lm".into();
            self.model_classes(
                text,
                options.classes,
                &lm.path,
                lm.classes.insert(self.file("classes.txt")),
            )?;
            config.weights.set(&lm.feature, CLASS_LM_WEIGHT);
            config.language_models.push(lm);
        }
        Ok(())
    }

    /// Saves a model of a text, or of as much of it as the memory allows.
    pub(super) fn estimate(&self, text: &Sentences, order: usize, path: &Path) -> Result<()> {
        let (part, order) = self.within_memory(text, order);
        self.save_model(&part, order, path)
    }

    /// The same for a text whose discounts are expected to fall back, so that is no news.
    pub(super) fn estimate_quietly(
        &self,
        text: &Sentences,
        order: usize,
        path: &Path,
    ) -> Result<()> {
        let ((part, order), silence) = (self.within_memory(text, order), NoSubscriber::new());
        tracing::subscriber::with_default(silence, || self.save_model(&part, order, path))
    }

    fn save_model(&self, text: &Sentences, order: usize, path: &Path) -> Result<()> {
        let model = Ngrams::estimate(text, order)
            .map_err(|error| Error::in_file(&self.trainer.name, error))?;
        model.pack().save(path)
    }

    /// The part of a text, and the order, for which there is room.
    fn within_memory<'a>(&self, text: &'a Sentences, order: usize) -> (Cow<'a, Sentences>, usize) {
        let room = self.trainer.memory_for_a_stage() / BYTES_AN_NGRAM;
        let fitting = (room / text.word_count().max(1)).max(LEAST_ORDER).min(order);
        let [part] = sample([text], room / fitting.max(1));
        if (fitting, part.len()) != (order, text.len()) {
            let (kept, all) = (part.len(), text.len());
            tracing::warn!(
                "to stay within --memory, a language model has order {fitting} and learns from {kept} of {all} sentences"
            );
        }
        (part, fitting)
    }

    /// Sorts the words into `count` classes, and saves the list of those and a model of them.
    pub(super) fn model_classes(
        &self,
        text: &Sentences,
        count: usize,
        model: &Path,
        list: &Path,
    ) -> Result<()> {
        self.unless_done("word classes", model, || {
            let classes =
                Vec::from_iter(mori_lm::word_classes(text, count).iter().map(u32::to_string));
            let lines = text
                .vocabulary()
                .words()
                .zip(&classes)
                .flat_map(|(word, class)| [word, " ", class, "\n"]);
            write_text(list, &lines.collect::<String>())?;
            let mut by_class = Sentences::default();
            text.iter().for_each(|sentence| {
                by_class.push(sentence.iter().map(|word| &classes[word.index()]))
            });
            (self.progress)("word classes", 0.5);
            self.estimate_quietly(&by_class, CLASS_LM_ORDER, model)
        })
    }
}

/// With few words to a class, a class model would only repeat the model of words.
pub(super) fn has_words_for(text: &Sentences, classes: usize) -> bool {
    classes > 0 && text.vocabulary().len() > 4 * classes
}
