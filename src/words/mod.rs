//! What a model knows of words beside its rules, and what that does to the decoder's translations.

pub(crate) mod compounds;
pub(crate) mod function_words;
pub(crate) mod joint;
pub(crate) mod transliterator;

use std::path::PathBuf;
use std::sync::Arc;

use mori_decoder::config::WordsConfig;
use mori_decoder::{Decoder, Input};
use mori_text::{Result, Subwords, split_words};

use crate::Translation;
use compounds::Compounds;
use function_words::FunctionWords;
use joint::JointModel;
use transliterator::Transliterator;

/// The files under `[words]`.
#[derive(Debug)]
pub(crate) struct Words {
    pub(crate) joint_models: Vec<Arc<JointModel>>,
    pub(crate) subwords: Option<Subwords>,
    pub(crate) function_words: Option<FunctionWords>,
    transliterator: Option<Transliterator>,
    compounds: Option<Compounds>,
}

impl Words {
    pub(crate) fn open(files: &WordsConfig) -> Result<Self> {
        let models =
            [(&files.joint_lm, joint::FEATURE), (&files.pattern_lm, joint::PATTERN_FEATURE)];
        let open = |(path, feature): (&Option<PathBuf>, _)| {
            Some(JointModel::open(path.as_ref()?, feature).map(Arc::new))
        };
        Ok(Self {
            joint_models: models.into_iter().filter_map(open).collect::<Result<_>>()?,
            subwords: files.subwords.as_ref().map(Subwords::open).transpose()?,
            function_words: files.function_words.as_deref().map(FunctionWords::open).transpose()?,
            transliterator: files
                .transliterator
                .as_deref()
                .map(Transliterator::open)
                .transpose()?,
            compounds: files.compounds.as_deref().map(Compounds::open).transpose()?,
        })
    }

    /// Makes whole words of the pieces that the rules wrote.
    pub(crate) fn join_pieces(&self, translation: &mut Translation) {
        if self.subwords.is_some() {
            let (text, places) = Subwords::join(&translation.text);
            translation.merge_words(text, &places);
        }
    }

    /// Respells the translations of one input. What the user gave, as a term or a correction, stays.
    pub(crate) fn respell(
        &self,
        input: &Input,
        translations: &mut [Translation],
        decoder: &Decoder,
    ) {
        let terms = Vec::from_iter(input.terms().flat_map(|(_, target)| split_words(target)));
        if let Some(transliterator) = &self.transliterator {
            transliterator.replace_unknown(translations, &terms, decoder);
        }
        let Some(compounds) = &self.compounds else { return };
        for translation in
            translations.iter_mut().filter(|own| !mori_memory::is_given(&own.features))
        {
            if let Some((text, places)) = compounds.join(&translation.text, &terms) {
                translation.merge_words(text, &places);
            }
        }
    }
}
