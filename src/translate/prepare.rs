//! From a line to a single input of the decoder, and back.

use std::time::Instant;

use mori_decoder::Input;
use mori_decoder::config::{InputConfig, Markup};
use mori_memory::Memory;
use mori_segment::{Segmenter, Unit, Word};
use mori_text::Language;

use super::adapt::Adapted;
use super::combine::{self, Candidates};
use super::{Outcome, Translator, conventions};
use crate::Translation;

/// What input lines hold. It is never guessed from the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputFormat {
    /// Plain text.
    Text,
    /// Text with Moses's `<n translation="…">` markup, perhaps inside cdec's `<seg>`.
    Xml,
    /// Word lattices.
    Plf,
    /// Penn trees over tokenised words.
    Tree,
}

impl InputFormat {
    /// What a model reads unless it is told otherwise.
    pub(super) fn of(settings: &InputConfig) -> Self {
        match settings {
            InputConfig { trees: true, parser: None, .. } => Self::Tree,
            InputConfig { lattices: true, .. } => Self::Plf,
            InputConfig { markup: Some(_), .. } => Self::Xml,
            _ => Self::Text,
        }
    }
}

/// A line that is ready for the decoder.
#[derive(Clone, Debug)]
pub struct Prepared {
    pub(super) adapted: Adapted,
    source: Source,
    /// The words as the line had them, if the model spells them another way.
    written: Option<Vec<String>>,
    projects_case: bool,
    pub(super) has_grammars: bool,
    warning: Option<String>,
}

/// What is needed to write a line's translation.
#[derive(Clone, Debug)]
enum Source {
    /// Text, read as one sentence.
    Unit(Unit),
    /// Any other line.
    Line(String),
}

impl Translator {
    /// Parses and tokenises a line as one input, however many sentences it has. The error says
    /// what is wrong with it.
    pub fn prepare(&self, line: &str) -> Result<Prepared, String> {
        self.prepare_with(line, &Memory::default(), None)
    }

    /// The same, but no guess is made at a word that the memory has learned. The deadline is for
    /// the parser of a tree-to-string model.
    pub(super) fn prepare_with(
        &self,
        line: &str,
        memory: &Memory,
        deadline: Option<Instant>,
    ) -> Result<Prepared, String> {
        let settings = &self.decoder.config().input;
        let (grammars, line) = match settings.segments || self.format == InputFormat::Xml {
            true => Input::split_segment(line).map_err(|error| error.to_string())?,
            false => (Vec::new(), line),
        };
        let (source, target) = match line.split_once(" ||| ").or_else(|| line.split_once("|||")) {
            Some((source, target)) if self.forced => (source, Some(target)),
            None if self.forced && !line.trim().is_empty() => {
                return Err("expected `source ||| target`".into());
            }
            _ => (line, None),
        };
        let (mut adapted, source) = match self.segmenter() {
            Some(segmenter) => self.read_text(segmenter, source, deadline)?,
            None => self.read_words(source, memory, deadline)?,
        };
        let input = &mut adapted.input;
        let dropped = if settings.cut_after > 0 { input.truncate(settings.cut_after) } else { 0 };
        let warning = (dropped > 0).then(|| {
            format!(
                "the configuration cuts lines after {} words, so {dropped} are dropped",
                settings.cut_after
            )
        });
        let is_respelled = conventions::apply_to(settings) && self.segmenter().is_none();
        let written = is_respelled.then(|| input.words().map(String::from).collect());
        let projects_case = is_respelled && settings.lowercase && settings.project_case;
        if projects_case && input.is_lattice() {
            return Err("`project-case` is for sentences, not for lattices".into());
        } else if is_respelled {
            conventions::respell_source(settings, input);
        }
        if let Some(target) = target {
            let target = match (self.format_of(target), self.segmenter().zip(source.words())) {
                (InputFormat::Plf, _) => Input::from_plf(target),
                (_, Some((segmenter, source))) => {
                    let target = segmenter.words(Language::Target, target);
                    Ok(Input::from_words(segmenter.pair(source, &target).target))
                }
                _ => Ok(Input::from_words(self.tokenizer.split(Language::Target, target))),
            };
            let mut target = target.map_err(|error| error.to_string())?;
            if let Some(subwords) = self.words.subwords.as_ref().filter(|_| !target.is_lattice()) {
                target = Input::from_words(target.words().flat_map(|word| subwords.split(word)));
            }
            if is_respelled {
                conventions::respell_target(settings, &mut target);
            }
            input.force(target).map_err(|error| error.to_string())?;
        }
        for path in &grammars {
            input.add_grammar(
                Some(self.grammar_folder.join(path))
                    .filter(|beside| beside.exists())
                    .unwrap_or_else(|| path.into()),
            );
        }
        Ok(Prepared {
            adapted,
            source,
            written,
            projects_case,
            has_grammars: !grammars.is_empty(),
            warning,
        })
    }

    /// cdec tells a lattice from a sentence by how it starts.
    pub(super) fn format_of(&self, text: &str) -> InputFormat {
        let detects = self.decoder.config().input.detect_lattices && !self.is_format_given;
        let is_lattice = self.format == InputFormat::Text && text.trim_start().starts_with("((('");
        if detects && is_lattice { InputFormat::Plf } else { self.format }
    }

    /// Reads text as people write it.
    fn read_text(
        &self,
        segmenter: &Segmenter,
        text: &str,
        deadline: Option<Instant>,
    ) -> Result<(Adapted, Source), String> {
        let (mut unit, input) = match self.format {
            InputFormat::Xml => self.read_markup(segmenter, text)?,
            _ => (segmenter.read_whole(text), None),
        };
        let adapted = match unit.sentences_mut() {
            [sentence] => {
                self.adapt_sentence(segmenter, sentence, input, &Memory::default(), deadline)?
            }
            _ => Adapted::default(),
        };
        Ok((adapted, Source::Unit(unit)))
    }

    /// Reads the text without its markup, and then gives each term the words that start inside it.
    fn read_markup(
        &self,
        segmenter: &Segmenter,
        line: &str,
    ) -> Result<(Unit, Option<Input>), String> {
        let read = |split: &mut dyn FnMut(&str) -> Vec<String>| {
            let split_term = |term: &str| self.tokenizer.split_term(term);
            Input::from_markup(line, !self.inclusive_terms, split, split_term)
                .map_err(|error| error.to_string())
        };
        let (mut text, mut ends) = (String::new(), Vec::new());
        read(&mut |stretch| {
            // A term's edge is always the edge of a word.
            if text.ends_with(char::is_alphanumeric) && stretch.starts_with(char::is_alphanumeric) {
                text.push(' ');
            }
            text += stretch;
            ends.push(text.len());
            vec![String::from("word")]
        })?;
        let unit = segmenter.read_whole(&text);
        let mut words = unit.sentences().iter().flat_map(|sentence| sentence.words()).peekable();
        let mut ends = ends.into_iter();
        let input = read(&mut |_| {
            let end = ends.next().unwrap_or_default();
            std::iter::from_fn(|| words.next_if(|word| word.bytes().start < end))
                .map(Word::literal)
                .collect()
        })?;
        Ok((unit, Some(input)))
    }

    /// Reads prepared text, a lattice or a tree.
    fn read_words(
        &self,
        text: &str,
        memory: &Memory,
        deadline: Option<Instant>,
    ) -> Result<(Adapted, Source), String> {
        let split = |text: &str| self.tokenizer.split(Language::Source, text);
        let input = match self.format_of(text) {
            InputFormat::Text => Ok(Input::from_words(split(text))),
            InputFormat::Xml => Input::from_markup(text, !self.inclusive_terms, split, |text| {
                self.tokenizer.split_term(text)
            }),
            InputFormat::Plf => Input::from_plf(text),
            InputFormat::Tree => Ok(self.read_tree(text)?),
        };
        let mut input = input.map_err(|error| error.to_string())?;
        let ignores_terms = self.decoder.config().input.markup == Some(Markup::Ignore);
        if ignores_terms && self.format == InputFormat::Xml && !self.is_format_given {
            input = Input::from_words(input.words());
        }
        let line = match self.format {
            InputFormat::Tree => input.words().collect::<Vec<_>>().join(" "),
            _ => text.to_owned(),
        };
        Ok((self.adapt_words(input, memory, deadline)?, Source::Line(line)))
    }
}

impl Source {
    fn words(&self) -> Option<&[Word]> {
        let Self::Unit(unit) = self else { return None };
        Some(unit.sentences().first().map_or(&[], |sentence| sentence.words()))
    }
}

impl Prepared {
    /// Prepared text that has its input already.
    pub(super) fn of_words(adapted: Adapted, line: &str) -> Self {
        Self {
            adapted,
            source: Source::Line(line.to_owned()),
            written: None,
            projects_case: false,
            has_grammars: false,
            warning: None,
        }
    }

    /// Whether [`finish`](Self::finish) may have codes to place, which it does better with links.
    pub fn needs_links(&self) -> bool {
        self.projects_case || matches!(self.source, Source::Unit(_))
    }

    /// Turns the decoder's translations of this line into text.
    pub fn finish(&self, translator: &Translator, mut translations: Vec<Translation>) -> Outcome {
        translations.iter_mut().for_each(|translation| translator.words.join_pieces(translation));
        let mut outcome = match (&self.source, translator.segmenter()) {
            (Source::Unit(unit), Some(segmenter)) => {
                let lists = vec![Candidates { adapted: &self.adapted, translations }];
                combine::outcome(segmenter, unit, lists, usize::MAX)
            }
            (source, _) => {
                let line = match source {
                    Source::Unit(unit) => unit.text(),
                    Source::Line(line) => line,
                };
                let detokenize = |translation: &mut Translation| {
                    if let Some(written) = &self.written {
                        conventions::restore(
                            &translator.decoder.config().input,
                            written,
                            translation,
                        );
                    }
                    let text = translator.tokenizer.join(&translation.text, line);
                    std::mem::replace(&mut translation.text, text)
                };
                let (best, recalled) = (translations.first(), &self.adapted.recalled);
                Outcome {
                    matches: Vec::from_iter(best.and_then(|best| recalled.used_by(best))),
                    is_stored: recalled.is_stored(),
                    target_words: translations.iter_mut().map(detokenize).collect(),
                    translations,
                    guesses: self.adapted.guesses.clone(),
                    ..match &self.written {
                        Some(written) => Outcome::of_words(written),
                        None => Outcome::of_words(self.adapted.input.words()),
                    }
                }
            }
        };
        outcome.warning = self.warning.clone();
        if outcome.translations.is_empty() && translator.forced {
            outcome.warning = Some("the target is unreachable".into());
        } else if outcome.translations.is_empty() {
            outcome.failure = Some(super::outcome::NO_DERIVATION.into());
        }
        outcome
    }
}
