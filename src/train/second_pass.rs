//! The stage that estimates the n-gram models of the second pass. Tuning decides which of them stay.

use mori_decoder::Config;
use mori_text::{Result, Sentences};

use super::Data;
use super::data::{sample, sample_step};
use super::language_model::has_words_for;
use super::stages::Stages;
use crate::rescoring::CANDIDATES;
use crate::words::joint;

/// A smaller development set cannot show what they gain.
const LEAST_SENTENCES: usize = 200;
/// They make up for a lack of data, so they learn from at most about this many words.
const MOST_WORDS: usize = 1_500_000;
const CLASSES: usize = 100;
const JOINT_ORDER: usize = 3;
const WORD_ORDER: usize = 4;

impl Stages<'_> {
    /// `whole_words` is the language model's text before it was split into pieces, if it was.
    pub(super) fn model_second_pass(
        &self,
        data: &Data,
        whole_words: Option<Sentences>,
        config: &mut Config,
    ) -> Result<()> {
        let (options, files) = (&self.trainer.options, &mut config.rescoring);
        if !options.second_pass
            || self.trainer.development.len() < LEAST_SENTENCES
            || data.is_monotone
        {
            return Ok(());
        }
        files.candidates = files.candidates.max(CANDIDATES);
        let [text] = sample([data.lm_text.as_ref().unwrap_or(&data.target)], MOST_WORDS);
        if options.classes == 0 && has_words_for(&text, CLASSES) {
            let model = files.class_lm.insert(self.file("rescoring-class-lm.bin"));
            self.model_classes(
                &text,
                CLASSES,
                model,
                files.classes.insert(self.file("rescoring-classes.txt")),
            )?;
        }
        if let Some(text) = whole_words {
            self.estimate_quietly(
                &text,
                WORD_ORDER,
                files.word_lm.insert(self.file("rescoring-word-lm.bin")),
            )?;
        }
        let links = data.links[0].iter().step_by(sample_step(&data.source, MOST_WORDS));
        let [source, target] = sample([&data.source, &data.target], MOST_WORDS);
        let text = joint::tokens([&source, &target], links.map(Vec::as_slice));
        self.estimate_quietly(
            &text,
            JOINT_ORDER,
            files.joint_lm.insert(self.file("rescoring-joint-lm.bin")),
        )
    }
}
