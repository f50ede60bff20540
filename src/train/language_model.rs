//! The stage that estimates the language models.

use std::path::Path;

use mori_decoder::Config;
use mori_decoder::config::LmConfig;
use mori_lm::Ngrams;
use mori_text::{Error, Result, Sentences, Tokenization};

use super::Data;
use super::stages::Stages;
use crate::directory::write_text;

const CLASS_LM_ORDER: usize = 7;
/// Its weight before tuning.
const CLASS_LM_WEIGHT: f32 = 0.7;

impl Stages<'_> {
    pub(super) fn model_language(&self, data: &mut Data, config: &mut Config) -> Result<()> {
        let (options, lm_text) = (&self.trainer.options, data.lm_text.take());
        let (text, is_characters) = (
            lm_text.as_ref().unwrap_or(&data.target),
            options.tokenize == Tokenization::Characters,
        );
        let estimate = |text: &Sentences, order, path: &Path| {
            Ngrams::estimate(text, order)
                .map_err(|error| Error::in_file(&self.trainer.name, error))?
                .pack()
                .save(path)
        };
        let lm = LmConfig::new(self.file("lm.bin"));
        self.unless_done("language model", &lm.path, || {
            estimate(text, options.lm_order.unwrap_or(if is_characters { 8 } else { 5 }), &lm.path)
        })?;
        config.language_models.push(lm);

        // With few words to a class, a class model would only repeat the other.
        if options.classes > 0 && text.vocabulary().len() > 4 * options.classes {
            let mut lm = LmConfig::new(self.file("class-lm.bin"));
            lm.feature = "class_lm".into();
            let list = lm.classes.insert(self.file("classes.txt"));
            self.unless_done("word classes", &lm.path, || {
                let classes: Vec<String> = mori_lm::word_classes(text, options.classes)
                    .iter()
                    .map(u32::to_string)
                    .collect();
                write_text(
                    list,
                    &text
                        .vocabulary()
                        .words()
                        .zip(&classes)
                        .flat_map(|(word, class)| [word, " ", class, "\n"])
                        .collect::<String>(),
                )?;
                let mut by_class = Sentences::default();
                text.iter().for_each(|sentence| {
                    by_class.push(sentence.iter().map(|word| &classes[word.index()]))
                });
                (self.progress)("word classes", 0.5);
                // No class is rare, so its unigram discounts always fall back, and that is no news.
                tracing::subscriber::with_default(tracing::subscriber::NoSubscriber::new(), || {
                    estimate(&by_class, CLASS_LM_ORDER, &lm.path)
                })
            })?;
            config.weights.set(&lm.feature, CLASS_LM_WEIGHT);
            config.language_models.push(lm);
        }
        Ok(())
    }
}
