//! Fits a source to the model: marks terms, and finds known words for unknown ones.

use std::ops::Range;
use std::time::Instant;

use mori_decoder::Input;
use mori_memory::Memory;
use mori_segment::{Draft, Segmenter, Sentence, Word, is_kept};
use mori_text::{Language, Tokenization, is_verbatim};

use super::recall::Recalled;
use super::{Guess, InputFormat, Translator};
use crate::Translation;

/// An input of the decoder, with what is needed to relate its words to the source's.
#[derive(Clone, Debug, Default)]
pub(super) struct Adapted {
    pub(super) input: Input,
    /// For each word of the input, the word of the sentence that it came from. A guess may make
    /// several of one.
    pub(super) origins: Vec<usize>,
    pub(super) guesses: Vec<Guess>,
    pub(super) recalled: Recalled,
}

impl Adapted {
    /// The words of the input that came from these words of the sentence.
    pub(super) fn positions(&self, words: &Range<usize>) -> Range<usize> {
        let first_from = |word| self.origins.partition_point(|&origin| origin < word);
        first_from(words.start)..first_from(words.end)
    }

    /// Puts the sentence's codes into one of the decoder's translations.
    pub(super) fn draft<'a>(
        &self,
        segmenter: &Segmenter,
        sentence: &Sentence,
        translation: &'a Translation,
    ) -> Draft<'a> {
        let links =
            translation.links.iter().filter_map(|&(from, to)| Some((*self.origins.get(from)?, to)));
        segmenter.draft(sentence, &translation.text, &links.collect::<Vec<_>>())
    }
}

impl Translator {
    /// The ways in which a text may have a glossary's phrase: in the words' usual case, as at the
    /// start of a sentence, and with the capitals that the glossary gave it.
    pub(super) fn term_spellings(&self, phrase: &str) -> Vec<Vec<String>> {
        let Some(segmenter) = &self.segmenter else {
            return vec![self.tokenizer.split(Language::Source, phrase)];
        };
        let words = segmenter.words(Language::Source, phrase);
        let as_written =
            |word: &Word| match word.surface().to_lowercase() == word.text().to_lowercase() {
                true => word.surface().to_owned(),
                false => word.literal(),
            };
        let mut spellings =
            vec![words.iter().map(Word::literal).collect(), words.iter().map(as_written).collect()];
        spellings.dedup();
        spellings
    }

    /// Adapts a sentence of text. `marked` is its words with the terms of its markup, if it had any.
    pub(super) fn adapt_sentence(
        &self,
        segmenter: &Segmenter,
        sentence: &mut Sentence,
        marked: Option<Input>,
        memory: &Memory,
        deadline: Option<Instant>,
    ) -> Result<Adapted, String> {
        let mut input =
            marked.unwrap_or_else(|| Input::from_words(sentence.words().iter().map(Word::literal)));
        if let Some(glossary) = &self.glossary {
            glossary.apply(&mut input, !self.inclusive_terms).map_err(|error| error.to_string())?;
        }
        let mut in_term = vec![false; sentence.words().len()];
        input.terms().for_each(|(words, _)| in_term[words].fill(true));
        sentence.leave_to_terms(input.terms().map(|(words, _)| words));

        for (at, word) in sentence.words().iter().enumerate().filter(|(_, word)| word.is_copied()) {
            let has_rules =
                segmenter.has_classes() && is_kept(word.text()) && self.decoder.knows(word.text());
            if !has_rules {
                input
                    .add_term(at..at + 1, word.text(), 1.0, true)
                    .map_err(|error| error.to_string())?;
                in_term[at] = true;
            }
        }
        let (mut counts, mut guesses) = (vec![1; in_term.len()], Vec::new());
        let mut free = (0..in_term.len()).filter(|&at| !in_term[at]);
        input.rewrite_words(|_| {
            let at = free.next()?;
            let word = &sentence.words()[at];
            let known = (!word.follows_title())
                .then(|| self.known_words(word.text(), !word.is_name(), memory))
                .flatten();
            let (known, is_guess) = known.unwrap_or_else(|| (vec![word.text().to_owned()], false));
            guesses.extend(
                is_guess.then(|| Guess { word: word.surface().to_owned(), read_as: known.clone() }),
            );
            counts[at] = known.len();
            Some(known)
        });
        let origins =
            counts.into_iter().enumerate().flat_map(|(at, count)| std::iter::repeat_n(at, count));
        let adapted = Adapted { input, origins: origins.collect(), guesses, ..Adapted::default() };
        let mut adapted = self.parsed(adapted, deadline)?;
        for at in (1..sentence.words().len()).filter(|&at| sentence.words()[at].follows_title()) {
            // A sentence with a parse tree takes no such span.
            let _ = adapted.input.keep_together(adapted.positions(&(at - 1..at + 1)));
        }
        Ok(adapted)
    }

    /// Adapts prepared text, a lattice or a tree.
    pub(super) fn adapt_words(
        &self,
        mut input: Input,
        memory: &Memory,
        deadline: Option<Instant>,
    ) -> Result<Adapted, String> {
        if let Some(glossary) = &self.glossary {
            glossary.apply(&mut input, !self.inclusive_terms).map_err(|error| error.to_string())?;
        }
        let is_words = self.tokenizer.kind() == Tokenization::Words;
        if is_words {
            input.keep_verbatim(is_verbatim);
        }
        let mut guesses = Vec::new();
        if is_words || self.decoder.config().input.guess_unknown {
            input.rewrite_words(|word| {
                let (known, is_guess) = self.known_words(word, true, memory)?;
                guesses.extend(
                    is_guess.then(|| Guess { word: word.to_owned(), read_as: known.clone() }),
                );
                Some(known)
            });
        }
        self.parsed(Adapted { input, guesses, ..Adapted::default() }, deadline)
    }

    /// What to translate in place of an unknown word, and whether that is a guess rather than the
    /// same word in its usual case.
    fn known_words(
        &self,
        word: &str,
        may_guess: bool,
        memory: &Memory,
    ) -> Option<(Vec<String>, bool)> {
        if self.decoder.knows(word) || memory.has_learned(word) {
            return None;
        }
        if let Some(usual) =
            self.tokenizer.usual_case(word).filter(|usual| self.decoder.knows(usual))
        {
            return Some((vec![usual.to_owned()], false));
        }
        let may_guess = may_guess && self.decoder.config().input.guess_unknown;
        Some((may_guess.then(|| self.guesser.guess(word, self))??, true))
    }

    /// Adds a parse tree, if the model's rules match trees and the line was none.
    pub(super) fn parsed(
        &self,
        mut adapted: Adapted,
        deadline: Option<Instant>,
    ) -> Result<Adapted, String> {
        let needs_tree = self.decoder.config().input.trees && self.format != InputFormat::Tree;
        if needs_tree && !adapted.input.is_empty() {
            self.add_parse(&mut adapted.input, deadline)?;
        }
        Ok(adapted)
    }
}
