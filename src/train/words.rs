//! The stages that learn about words: how to spell, split and join them, and which may be left out.

use std::path::PathBuf;

use mori_decoder::Config;
use mori_text::{Link, Result, Sentences, Subwords, Tokenization, WordId, unescape};

use super::Data;
use super::stages::Stages;
use crate::directory::write_text;
use crate::words::{compounds, function_words, joint, transliterator};

const JOINT_ORDER: usize = 8;
/// The weights of a model that spells, before tuning. The joint model does most of the work.
const SPELLING_WEIGHTS: [(&str, f32); 6] = [
    (joint::FEATURE, 4.0),
    (joint::PATTERN_FEATURE, 1.2),
    ("lm", 1.0),
    ("words", 2.0),
    ("rules", 0.0),
    ("glue", 0.0),
];
/// The beam goes by estimates that know little of the joint model. Words are short enough to do
/// without it.
const SPELLING_POP_LIMIT: usize = 30;
/// Pieces of words are tried where at least this share of the target's words occur only once.
const LEAST_SINGLETON_SHARE: f64 = 0.1;
/// A smaller text teaches no pieces, and a larger one takes too long to train on twice.
const WORDS_FOR_PIECES: std::ops::Range<usize> = 20_000..3_000_000;
const MERGES: usize = 1500;

impl Stages<'_> {
    fn write(&self, name: &str, text: &str) -> Result<PathBuf> {
        let path = self.file(name);
        write_text(&path, text).map(|()| path)
    }

    pub(super) fn study_words(&self, data: &Data, config: &mut Config) -> Result<()> {
        let (options, sides, links) =
            (&self.trainer.options, [&data.source, &data.target], &data.links[0]);
        if data.is_monotone {
            let text = joint::tokens(sides, links.iter().map(Vec::as_slice));
            self.estimate_quietly(
                &text,
                JOINT_ORDER,
                config.words.joint_lm.insert(self.file("joint-lm.bin")),
            )?;
            let path = config.words.pattern_lm.insert(self.file("pattern-lm.bin"));
            self.estimate_quietly(&joint::patterns(&text), JOINT_ORDER, path)?;
            config
                .input
                .features
                .extend([joint::FEATURE, joint::PATTERN_FEATURE].map(String::from));
            config.weights.overlay(&SPELLING_WEIGHTS.into_iter().collect());
            (config.search.beam, config.search.pop_limit) =
                (Some(f32::INFINITY), SPELLING_POP_LIMIT);
            config.input.guess_unknown = false;
        }
        if data.is_monotone || options.has_characters() {
            return Ok(());
        }
        let words = &mut config.words;
        words.function_words =
            Some(self.write("function-words.txt", &function_words::learn(sides[0], links))?);
        let modifiers =
            compounds::learn(sides[1]).filter(|_| options.tokenize == Tokenization::Words);
        words.compounds = modifiers.map(|text| self.write("compounds.txt", &text)).transpose()?;
        if let Some(names) = transliterator::mine(sides, links) {
            tracing::info!(
                "unknown words will be transliterated as {} names of the corpus are",
                names.len()
            );
            self.estimate_quietly(
                &names,
                transliterator::ORDER,
                words.transliterator.insert(self.file("transliterator.bin")),
            )?;
        }
        Ok(())
    }

    /// Replaces the target's words by their pieces. Returns the language model's text in words.
    pub(super) fn split_target(
        &self,
        data: &mut Data,
        merges: usize,
        config: &mut Config,
    ) -> Result<Sentences> {
        let subwords = Subwords::learn(&data.target, merges);
        subwords.save(config.words.subwords.insert(self.file("pieces.txt")))?;
        let words = data.target.vocabulary().words();
        let lengths = Vec::from_iter(words.map(|word| subwords.split(unescape(word)).len()));
        let to_pieces = |links: &[Link], words: &[WordId]| {
            let start =
                |word: usize| words[..word].iter().map(|own| lengths[own.index()]).sum::<usize>();
            let pieces = |&Link { source, target }: &Link| {
                let places = start(target.into())..start(usize::from(target) + 1);
                places.map(move |target| Link { source, target: target as u16 })
            };
            // The aligner leaves a longer sentence without links too.
            let fits = start(words.len()) <= mori_align::MAX_WORDS;
            Vec::from_iter(links.iter().filter(|_| fits).flat_map(pieces))
        };
        let of_words = data.links[0].iter().zip(data.target.iter());
        let of_words = Vec::from_iter(of_words.map(|(links, words)| to_pieces(links, words)));
        for (links, words) in data.certain_links.iter_mut().zip(data.target.iter()) {
            *links = to_pieces(links, words).into();
        }
        let [target, text] = [Some(&mut data.target), data.lm_text.as_mut()]
            .map(|text| text.map(|text| std::mem::replace(text, subwords.split_text(text))));
        // Corrections are linked word by word, so the model keeps the aligner that it has.
        self.align(data, &mut Config::default())?;
        // The links of pieces make new forms, and those of words keep the known ones whole.
        data.links.push(of_words);
        Ok(text.or(target).unwrap_or_default())
    }
}

/// How many pieces are worth a try for a target text, if it has so many forms that any are.
pub(super) fn merges_to_try(text: &Sentences) -> Option<usize> {
    let mut counts = vec![0; text.vocabulary().len()];
    text.iter().flatten().for_each(|word| counts[word.index()] += 1);
    let singletons = counts.iter().filter(|&&count| count == 1).count();
    let is_rich = singletons as f64 >= LEAST_SINGLETON_SHARE * text.word_count() as f64;
    (is_rich && WORDS_FOR_PIECES.contains(&text.word_count())).then_some(MERGES)
}
