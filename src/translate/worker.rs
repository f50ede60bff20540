//! One thread's translations: a line's sentences one by one, each with its pairs kept together.

use mori_decoder::{Input, Request, Stage, TranslationForest};
use mori_memory::Memory;
use mori_segment::{Segmenter, Sentence, Word};
use mori_text::{Language, Result, composed, split_words};

use super::adapt::Adapted;
use super::combine::{self, Candidates};
use super::outcome::NO_DERIVATION;
use super::pool::Lease;
use super::recall::Lookup;
use super::{InputFormat, Outcome, Prepared, Translator};
use crate::Translation;

/// The most score, in nats of the language model, that is given up to keep a pair's words
/// together or placeholders in order. Past that, the links place the pair, and the placeholders
/// are numbered.
const MOST_LOSS: f64 = 6.0;
/// Keeping some pairs together may break others, so there can be this many further searches.
const MOST_RETRIES: usize = 2;
/// How many translations are looked through for one with its placeholders in order.
const ORDER_CANDIDATES: usize = 50;

/// One thread's share of a [`Translator`].
pub struct Worker<'a> {
    translator: &'a Translator,
    session: Lease<'a>,
}

impl<'a> Worker<'a> {
    pub(super) fn new(translator: &'a Translator) -> Self {
        Self { translator, session: translator.sessions.lease(&translator.searcher) }
    }
}

impl Worker<'_> {
    /// Translates one line. A fault in the line is part of the outcome; an error means that the
    /// model is damaged, or that the request's deadline has passed.
    pub fn translate(&mut self, line: &str, request: &Request) -> Result<Outcome> {
        // Models are made of composed text, as `LineReader` gives it.
        let line = &*composed(line);
        let lookup = Lookup::new(self.translator, self.translator.memory(), Some(line))?;
        self.translate_with(line, request, lookup)
    }

    /// Translates with the rules of this memory, but with no stored translation, as tuning must.
    pub(crate) fn search(
        &mut self,
        line: &str,
        request: &Request,
        memory: &Memory,
    ) -> Result<Outcome> {
        let lookup = Lookup::new(self.translator, memory.clone(), None)?;
        self.translate_with(&composed(line), request, lookup)
    }

    fn translate_with(
        &mut self,
        line: &str,
        request: &Request,
        mut lookup: Lookup,
    ) -> Result<Outcome> {
        let outcome = match self.translator.splitter() {
            Some(segmenter) => self.translate_sentences(segmenter, line, request, &mut lookup),
            None => self.translate_whole(line, request, &mut lookup),
        };
        let mut outcome = outcome.or_else(|error| Outcome::of_error(line, error))?;
        if outcome.failure.is_some() {
            request.check_time()?;
        }
        let blank = || Ok(self.decode(&Input::default(), request)?.pop());
        lookup.put_stored_first(line, &mut outcome, blank)?;
        let is_text = self.translator.segmenter().is_some();
        if request.distinct {
            outcome.remove_repeats();
        }
        if outcome.is_stored {
            outcome.translations.truncate(request.count);
            outcome.target_words.truncate(request.count);
        }
        if let Some(function_words) = &self.translator.words.function_words
            && (request.links || request.explain)
            && self.translator.format != InputFormat::Plf
        {
            outcome.find_dropped_words(function_words);
        }
        if is_text {
            // Links may have been found only to place the codes.
            for translation in
                outcome.translations.iter_mut().filter(|_| !request.links && !request.explain)
            {
                (translation.links, translation.derivation) = Default::default();
            }
        }
        Ok(outcome)
    }

    /// The forest of a prepared line, if it has any derivation.
    pub fn forest<'a>(
        &'a mut self,
        prepared: &'a Prepared,
        stage: Stage,
    ) -> Result<Option<TranslationForest<'a>>> {
        self.session.forest(&prepared.adapted.input, stage)
    }

    fn decode(&mut self, input: &Input, request: &Request) -> Result<Vec<Translation>> {
        // A search that was given up may have grown the buffers without bound.
        let (translator, found) = (self.translator, self.session.translate(input, request));
        let mut found = found.inspect_err(|_| *self.session = translator.searcher.session())?;
        found.iter_mut().for_each(|translation| translator.words.join_pieces(translation));
        if !translator.forced {
            translator.words.respell(input, &mut found, &translator.decoder);
        }
        Ok(found)
    }

    fn translate_whole(
        &mut self,
        line: &str,
        request: &Request,
        lookup: &mut Lookup,
    ) -> Result<Outcome> {
        let (translator, settings) = (self.translator, &self.translator.decoder.config().input);
        let is_marked = settings.segments && line.trim_start().starts_with("<seg")
            || translator.format_of(line) != translator.format;
        let is_prepared = translator.segmenter().is_none() && !is_marked && settings.cut_after == 0;
        let mut stored = None;
        if is_prepared && !lookup.memory.is_empty() {
            let words = translator.words(Language::Source, line);
            let texts = Vec::from_iter(words.iter().map(String::as_str));
            stored = lookup.stored(translator, &texts, || Input::from_words(&words))?;
        } else if translator.glossary.is_some() {
            // Nothing here could tell whether a stored translation has the glossary's terms.
            *lookup = Lookup::default();
        }
        let prepared = match stored {
            Some(adapted) => Prepared::of_words(adapted, line),
            None => match translator.prepare_with(line, &lookup.memory, request.deadline) {
                Ok(mut prepared) if is_prepared => {
                    lookup.add_near(translator, &mut prepared.adapted).map(|()| prepared)?
                }
                Ok(prepared) => prepared,
                Err(cause) => return Ok(Outcome::failed(split_words(line), cause)),
            },
        };
        let (input, request) = (
            &prepared.adapted.input,
            if prepared.needs_links() { request.linked() } else { *request },
        );
        match self.decode(input, &request) {
            Err(error) if prepared.has_grammars => {
                Ok(Outcome::failed(input.words(), error.to_string()))
            }
            translations => Ok(prepared.finish(self.translator, translations?)),
        }
    }

    fn translate_sentences(
        &mut self,
        segmenter: &Segmenter,
        line: &str,
        request: &Request,
        lookup: &mut Lookup,
    ) -> Result<Outcome> {
        let translator = self.translator;
        let mut unit = segmenter.read(line);
        if unit.sentences().is_empty() && translator.glossary.is_some() {
            // A code with no words around it may still be a term.
            return self.translate_whole(line, request, lookup);
        }
        let mut inputs = Vec::new();
        for sentence in unit.sentences_mut() {
            let words = Vec::from_iter(sentence.words().iter().map(Word::text));
            let literal = || Input::from_words(sentence.words().iter().map(Word::literal));
            inputs.push(match lookup.stored(translator, &words, literal)? {
                Some(stored) => stored,
                None => {
                    match translator.adapt_sentence(
                        segmenter,
                        sentence,
                        None,
                        &lookup.memory,
                        request.deadline,
                    ) {
                        Ok(mut adapted) => {
                            lookup.add_near(translator, &mut adapted).map(|()| adapted)?
                        }
                        Err(cause) => return Ok(Outcome::failed(split_words(line), cause)),
                    }
                }
            });
        }
        let (mut lists, nothing) = (Vec::new(), Adapted::default());
        for (sentence, adapted) in unit.sentences().iter().zip(&inputs) {
            lists.push(Candidates {
                adapted,
                translations: self.decode_sentence(segmenter, sentence, adapted, request)?,
            });
        }
        if lists.is_empty() {
            lists.push(Candidates {
                adapted: &nothing,
                translations: self.decode(&nothing.input, request)?,
            });
        }
        let mut outcome = combine::outcome(segmenter, &unit, lists, request.count);
        outcome.failure = outcome.translations.is_empty().then(|| NO_DERIVATION.into());
        Ok(outcome)
    }

    /// Searches as if the sentence had no pairs, so that tags change no word where they need not.
    /// If that tears a pair apart, it searches again among the derivations that keep the pair together.
    fn decode_sentence(
        &mut self,
        segmenter: &Segmenter,
        sentence: &Sentence,
        adapted: &Adapted,
        request: &Request,
    ) -> Result<Vec<Translation>> {
        if !segmenter.needs_links(sentence) {
            return self.decode(&adapted.input, request);
        }
        let request = request.linked();
        let (mut input, mut found) =
            (adapted.input.clone(), self.decode(&adapted.input, &request)?);
        let Some(best) = found.first().filter(|_| !adapted.recalled.is_stored()) else {
            return Ok(found);
        };
        let least = best.score - MOST_LOSS * f64::from(self.translator.decoder.nat());
        for _ in 0..MOST_RETRIES {
            let (draft, mut stricter) =
                (adapted.draft(segmenter, sentence, &found[0]), input.clone());
            let mut spans = draft.broken_spans().iter();
            // A sentence with a parse tree takes no such spans.
            if spans.len() == 0
                || !spans.all(|span| stricter.keep_together(adapted.positions(span)).is_ok())
            {
                break;
            }
            let others = self.decode(&stricter, &request)?;
            if !others.first().is_some_and(|other| other.score >= least || draft.has_empty_span()) {
                break;
            }
            (input, found) = (stricter, others);
        }
        let swaps = |one: &Translation| adapted.draft(segmenter, sentence, one).swaps_arguments();
        if swaps(&found[0]) {
            let mut wider = request.distinct();
            wider.count = request.count.max(ORDER_CANDIDATES);
            let mut others = self.decode(&input, &wider)?;
            others.retain(|other| !swaps(other));
            others.truncate(request.count);
            if others.first().is_some_and(|other| other.score >= least) {
                found = others;
            }
        }
        Ok(found)
    }
}
