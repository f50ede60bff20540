//! Uses the memory for one line: its stored translation, or else rules from similar pairs.

use mori_decoder::Input;
use mori_memory::{Found, LinkedPair, Memory, Recall};
use mori_segment::is_kept;
use mori_text::{Result, escape, split_words, unescape};

use super::adapt::Adapted;
use super::{InputFormat, Match, Outcome, Translator};
use crate::Translation;

/// A memory, with what it has for the exact text of one line.
#[derive(Default)]
pub(super) struct Lookup {
    pub(super) memory: Memory,
    /// Whether stored translations are given as they are. In tuning they would hide the search.
    gives_stored: bool,
    of_line: Option<Found>,
    /// How many sentences have been looked up.
    sentences: usize,
    /// How many of those were answered by their own part of `of_line`.
    from_line: usize,
}

/// What the memory gave for one sentence.
#[derive(Clone, Debug, Default)]
pub(super) struct Recalled {
    stored: Option<Found>,
    near: Recall,
}

impl Recalled {
    pub(super) fn is_stored(&self) -> bool {
        self.stored.is_some()
    }

    /// The stored pair that a translation of the sentence was made from.
    pub(super) fn used_by(&self, translation: &Translation) -> Option<Match> {
        self.stored.as_ref().or_else(|| self.near.used_by(&translation.features)).map(Match::new)
    }
}

/// Whether both sides have the same codes, so that those of another text can take their places.
fn is_balanced(pair: &LinkedPair) -> bool {
    let [mut source, mut target] = [Vec::from_iter(pair.source()), Vec::from_iter(pair.target())];
    for words in [&mut source, &mut target] {
        words.retain(|word| is_kept(word));
        words.sort_unstable();
    }
    source == target
}

fn has_term(pair: &LinkedPair, term: &str) -> bool {
    let fold = |words: &mut dyn Iterator<Item = &str>| {
        format!(" {} ", Vec::from_iter(words).join(" ").to_lowercase())
    };
    fold(&mut pair.target()).contains(&fold(&mut split_words(term).map(unescape)))
}

impl Lookup {
    pub(super) fn new(translator: &Translator, memory: Memory, line: Option<&str>) -> Result<Self> {
        let is_text = translator.format == InputFormat::Text && !translator.forced;
        let memory = if is_text { memory } else { Memory::default() };
        let of_line = line.map(|line| memory.find(line)).transpose()?.flatten();
        Ok(Self { memory, gives_stored: line.is_some(), of_line, ..Self::default() })
    }

    /// The input that gives the next sentence its stored translation, if it has one. `literal`
    /// is the sentence as a glossary sees it.
    pub(super) fn stored(
        &mut self,
        translator: &Translator,
        words: &[&str],
        literal: impl FnOnce() -> Input,
    ) -> Result<Option<Adapted>> {
        if !self.gives_stored || self.memory.is_empty() {
            return Ok(None);
        }
        let has_classes = translator.segmenter.as_ref().is_some_and(|own| own.has_classes());
        let found = self.memory.find_sentence(words)?;
        let found = found.filter(|(pair, _)| !has_classes || is_balanced(pair));
        // A correction overrules training, even if it was made in other codes or capitals.
        let is_corrected = found.as_ref().is_some_and(|(_, found)| found.is_learned);
        self.of_line.take_if(|line| is_corrected && !line.is_learned);
        let of_line = self.of_line.as_ref().and_then(|line| {
            let pair = line.entry.sentences.get(self.sentences)?;
            pair.source().eq(words.iter().copied()).then(|| (pair.clone(), line.clone()))
        });
        self.sentences += 1;
        self.from_line += usize::from(of_line.is_some());
        let found = of_line.or(found);

        // A glossary overrules the memory.
        if let Some(glossary) = translator.glossary.as_ref().filter(|_| !translator.inclusive_terms)
        {
            let mut input = literal();
            let is_met = |(_, term)| found.as_ref().is_some_and(|(pair, _)| has_term(pair, term));
            if glossary.apply(&mut input, true).is_err() || !input.terms().all(is_met) {
                self.of_line = None;
                return Ok(None);
            }
        }
        let Some((pair, found)) = found.filter(|_| words.len() <= Input::MAX_PIECE) else {
            return Ok(None);
        };
        let mut input = Input::from_words(words);
        if translator.decoder.matches_strings() {
            Recall::stored(&pair).attach(&mut input);
        } else if input
            .add_term(0..words.len(), &Vec::from_iter(pair.target()).join(" "), 1.0, true)
            .is_err()
        {
            return Ok(None);
        }
        let recalled = Recalled { stored: Some(found), near: Recall::default() };
        let origins = (0..words.len()).collect();
        Ok(translator.parsed(Adapted { input, origins, guesses: Vec::new(), recalled }, None).ok())
    }

    /// Adds the rules and the cache that the memory has for an input.
    pub(super) fn add_near(&self, translator: &Translator, adapted: &mut Adapted) -> Result<()> {
        let words: Vec<&str> = adapted.input.words().collect();
        let takes_rules = words.len() <= Input::MAX_PIECE && translator.decoder.matches_strings();
        if self.memory.is_empty() || !takes_rules {
            return Ok(());
        }
        let lm = translator.decoder.language_models().next();
        let is_new = |word: &str| lm.is_some_and(|lm| lm.is_unknown(lm.word_id(&escape(word))));
        adapted.recalled.near = match &translator.words.subwords {
            Some(subwords) => {
                let has_new_piece = |word: &str| subwords.split(word).iter().any(|own| is_new(own));
                self.memory.recall(&words, has_new_piece)?.in_pieces(subwords)
            }
            None => self.memory.recall(&words, is_new)?,
        };
        adapted.recalled.near.attach(&mut adapted.input);
        Ok(())
    }

    /// Makes the stored translation of the whole line the best, letter for letter. If the decoder
    /// did not write its words, `blank` makes a translation to hold it, which has no derivation.
    pub(super) fn put_stored_first(
        self,
        line: &str,
        outcome: &mut Outcome,
        blank: impl FnOnce() -> Result<Option<Translation>>,
    ) -> Result<()> {
        let Some(found) = self.of_line else { return Ok(()) };
        let entry = &found.entry;
        let is_decoded = self.from_line > 0
            && [self.sentences, entry.sentences.len()] == [self.from_line; 2]
            && !outcome.translations.is_empty();
        if !is_decoded {
            let Some(translation) = blank()? else { return Ok(()) };
            let words = entry.sentences.iter().flat_map(LinkedPair::target);
            outcome.target_words.insert(0, Vec::from_iter(words).join(" "));
            outcome.translations.insert(0, translation);
            (outcome.failure, outcome.guesses) = Default::default();
        }
        let mut text = entry.target.clone();
        if entry.source != line {
            let (start, end) = (line.len() - line.trim_start().len(), line.trim_end().len());
            text = [&line[..start], text.trim(), &line[end..]].concat();
        }
        // One line in is one line out.
        outcome.translations[0].text = match line.contains('\n') {
            false if text.contains(['\n', '\r']) => {
                Vec::from_iter(text.split(['\n', '\r']).filter(|part| !part.is_empty())).join(" ")
            }
            _ => text,
        };
        (outcome.matches, outcome.is_stored) = (vec![Match::new(&found)], true);
        Ok(())
    }
}
