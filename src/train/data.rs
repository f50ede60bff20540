//! The corpus, tokenised and cleaned.

use std::borrow::Cow;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use hashbrown::HashMap;
use mori_decoder::config::InputConfig;
use mori_parser::treebank::clean;
use mori_ruleextract::{AlignedCorpus, GrammarKind, Parses, read_trees};
use mori_segment::{Segmenter, SentencePair, Word};
use mori_text::{
    Error, Language, LineReader, Link, Pair, Result, Sentences, Tokenization, Tokenizer,
    split_words, unescape,
};
use rayon::prelude::*;

use super::selection::{Fate, fate, hold_out, keep, report_dropped};
use super::syntax::tree_line;
use super::{TrainOptions, Trainer, spelling};
use crate::{Progress, links};

/// Lines are tokenised this many at a time, so that their words are never all in memory as text.
const BATCH: usize = 10_000;

#[derive(Clone)]
pub(super) struct Data {
    pub(super) splitter: Splitter,
    /// Whether the splitter puts the source into lower case.
    pub(super) folds_case: bool,
    /// A pair of texts may have given several pairs of sentences.
    pub(super) source: Sentences,
    pub(super) target: Sentences,
    /// The target side and then the monolingual text, if there is any of that.
    pub(super) lm_text: Option<Sentences>,
    /// For each way of linking, the links of each pair.
    pub(super) links: Vec<Vec<Vec<Link>>>,
    /// Whether the pairs are spellings, whose links never cross.
    pub(super) is_monotone: bool,
    /// For each pair, the links between its codes.
    pub(super) certain_links: Vec<Box<[Link]>>,
    /// The trees that the grammar needs, if any.
    pub(super) parses: Parses,
    /// The pairs as they were given, each with the number of its sentences, if they are to be stored.
    pub(super) texts: Vec<(Pair, usize)>,
    /// A number that stands for all the pairs, also those that are not in use.
    fingerprint: u64,
    /// Whether some were held out for tuning.
    pub(super) is_partial: bool,
    /// The numbers of the corpus's own pairs that were kept and dropped.
    pub(super) kept: usize,
    pub(super) dropped: usize,
}

/// How the corpus becomes words.
#[derive(Clone)]
pub(super) enum Splitter {
    /// Text as people write it.
    Text(Arc<Segmenter>),
    /// Words between spaces, or characters.
    Prepared(Arc<Tokenizer>),
}

impl Splitter {
    fn new(options: &TrainOptions, pairs: &[Pair], folds_case: bool) -> Result<Self> {
        let mut settings = InputConfig::default();
        (settings.tokenize, settings.tokenize_target) = (options.tokenize, options.tokenize_target);
        settings.fold_case = folds_case;
        let tokenizer = settings.tokenizer()?;
        Ok(match options.tokenize {
            Tokenization::Words => Self::Text(Arc::new(Segmenter::learn(pairs))),
            _ => Self::Prepared(Arc::new(tokenizer)),
        })
    }

    pub(super) fn split_pair(&self, (source, target): &Pair) -> Vec<SentencePair> {
        match self {
            Self::Text(segmenter) => segmenter.split_pair(source, target),
            Self::Prepared(tokenizer) => {
                let mut pair = SentencePair::default();
                pair.source = tokenizer.split(Language::Source, source);
                pair.target = tokenizer.split(Language::Target, target);
                vec![pair]
            }
        }
    }

    /// Adds the sentences of a line in the target language.
    fn push_target(&self, line: &str, text: &mut Sentences) {
        match self {
            Self::Text(segmenter) => {
                let sentences = segmenter.sentences(Language::Target, line);
                sentences.iter().for_each(|words| text.push(words.iter().map(Word::text)));
            }
            Self::Prepared(_) if split_words(line).next().is_none() => {}
            Self::Prepared(tokenizer) => text.push(tokenizer.split(Language::Target, line)),
        }
    }
}

/// Every so many sentences of some parallel texts, so that the first has at most about `most` words.
pub(super) fn sample<const N: usize>(
    sides: [&Sentences; N],
    most: usize,
) -> [Cow<'_, Sentences>; N] {
    let step = sample_step(sides[0], most);
    sides.map(|text| {
        if step == 1 {
            return Cow::Borrowed(text);
        }
        let mut part = Sentences::default();
        for words in text.iter().step_by(step) {
            part.push(words.iter().map(|&word| unescape(text.vocabulary().word(word))));
        }
        Cow::Owned(part)
    })
}

pub(super) fn sample_step(text: &Sentences, most: usize) -> usize {
    text.word_count().div_ceil(most.max(1)).max(1)
}

impl Data {
    /// Gives the trainer a development set, if it needs one.
    pub(super) fn prepare(
        trainer: &mut Trainer,
        pairs: &[Pair],
        progress: Progress,
    ) -> Result<Self> {
        progress("prepare", 0.0);
        let kind = trainer.options.tokenize;
        if (trainer.alignment.is_some() || trainer.trees.is_some()) && kind == Tokenization::Words {
            tracing::warn!(
                "the given links or trees count words between spaces, so the text is taken as prepared, as with --tokenize none"
            );
            trainer.options.tokenize = Tokenization::None;
        }
        let options = &mut trainer.options;
        let is_open = options.tokenize == Tokenization::Words && options.tokenize_target.is_none();
        if options.detect_spellings
            && is_open
            && options.grammar == GrammarKind::Hiero
            && let Some([source, target]) = spelling::tokenization(pairs)
        {
            tracing::info!("the pairs look like spellings, so they are split into their symbols");
            (options.tokenize, options.tokenize_target) =
                (source, Some(target).filter(|&own| own != source));
        }
        let is_prepared = [options.tokenize, options.tokenize_target.unwrap_or(options.tokenize)]
            == [Tokenization::None; 2];
        if !is_prepared
            && (trainer.alignment.is_some() || trainer.trees.is_some())
            && options.tokenize_target.is_some()
        {
            return Err(Error::in_file(
                &trainer.name,
                "given links or trees need the same tokeniser for both sides",
            ));
        }
        let folds_case = options.tokenize != Tokenization::Words
            && spelling::has_one_case(pairs, options.tokenize);
        let splitter = Splitter::new(options, pairs, folds_case)?;
        let count =
            |(source, target): &Pair| (split_words(source).count(), split_words(target).count());
        let lengths: Vec<(usize, usize)> = pairs.par_iter().map(count).collect();
        let read_links = |path| {
            AlignedCorpus::read_links(
                &mut LineReader::open_in(path, trainer.encoding)?,
                &trainer.name,
                lengths.iter().copied(),
            )
        };
        let links = trainer.alignment.as_ref().map(read_links).transpose()?;

        // Other words than those between spaces are counted once they have been split.
        let first_fate = |&(source, target): &(usize, usize)| match is_prepared {
            true => fate((source, target), &trainer.options),
            false => fate((source.min(1), target.min(1)), &trainer.options),
        };
        let mut fates: Vec<Fate> = lengths.iter().map(first_fate).collect();
        let mut held_out = Vec::new();
        match &trainer.options.tune {
            Some(tune) if trainer.development.is_empty() => {
                held_out = hold_out(pairs, &mut fates, tune.search.seed)
            }
            Some(_) => trainer.read_development_trees()?,
            None => {}
        }
        let (mut parses, mut tree_lines) = (Parses::default(), HashMap::new());
        if let Some(path) = &trainer.trees {
            let parsed = |&(source, target)| trainer.options.grammar.pick_parsed(source, target);
            let lengths = lengths.iter().map(|lengths| parsed(lengths).unwrap_or_default());
            read_trees(
                LineReader::open_in(path, trainer.encoding)?,
                lengths,
                clean,
                |pair, tree| match fates[pair] {
                    Fate::Kept => trainer.push_tree(&mut parses, tree),
                    Fate::HeldOut if trainer.reads_trees() => {
                        tree_lines.insert(pair, tree_line(tree, &pairs[pair].0));
                    }
                    _ => {}
                },
            )?;
        }
        let is_partial = !held_out.is_empty();
        trainer.development.extend(held_out.into_iter().map(|pair| {
            let (source, target) = pairs[pair].clone();
            (tree_lines.remove(&pair).unwrap_or(source), vec![target])
        }));

        let mut hasher = DefaultHasher::new();
        pairs.hash(&mut hasher);
        let (source, target, lm_text, certain_links) = Default::default();
        let mut data = Self {
            splitter,
            folds_case,
            source,
            target,
            lm_text,
            links: Vec::new(),
            is_monotone: false,
            certain_links,
            parses,
            texts: Vec::new(),
            fingerprint: hasher.finish(),
            is_partial,
            kept: 0,
            dropped: 0,
        };
        for (number, (pairs, fates)) in pairs.chunks(BATCH).zip(fates.chunks_mut(BATCH)).enumerate()
        {
            progress("prepare", (number * BATCH) as f64 / lengths.len() as f64);
            data.push(pairs, fates, &trainer.options);
        }
        if !is_partial {
            data.dropped = report_dropped(&fates, &trainer.options);
        }
        if data.kept == 0 {
            return Err(Error::in_file(&trainer.name, "there are no usable sentence pairs"));
        }
        for path in &trainer.monolingual {
            let mut lines = LineReader::open_in(path, trainer.encoding)?;
            let text = data.lm_text.get_or_insert_with(|| data.target.clone());
            while let Some(line) = lines.next_line()? {
                data.splitter.push_target(line.text, text);
            }
        }
        data.links = links.into_iter().map(|links| keep(links, &fates).collect()).collect();
        Ok(data)
    }

    /// Splits the pairs that are still kept, and adds those whose sentences are all of use.
    fn push(&mut self, pairs: &[Pair], fates: &mut [Fate], options: &TrainOptions) {
        let split = |(pair, own): (&Pair, &mut Fate)| {
            let sentences = (*own == Fate::Kept).then(|| self.splitter.split_pair(pair))?;
            let fates =
                sentences.iter().map(|one| fate((one.source.len(), one.target.len()), options));
            *own = fates.max_by_key(|&fate| fate != Fate::Kept).unwrap_or(Fate::OnlyCodes);
            (*own == Fate::Kept).then_some(sentences)
        };
        let split: Vec<_> = pairs.par_iter().zip(&mut *fates).map(split).collect();
        for ((pair, fate), sentences) in pairs.iter().zip(fates).zip(split) {
            self.kept += usize::from(sentences.is_some());
            let sentences = sentences.unwrap_or_default();
            // A pair that is of no use for rules can still be given back whole.
            if options.store_pairs && ![Fate::Empty, Fate::HeldOut, Fate::Skipped].contains(fate) {
                self.texts.push((pair.clone(), sentences.len()));
            }
            for sentence in sentences {
                self.certain_links.push(links::certain(&sentence));
                self.source.push(sentence.source);
                self.target.push(sentence.target);
            }
        }
    }

    /// A number that stands for all that the stages before tuning depend on.
    pub(super) fn recipe(&self, trainer: &Trainer) -> Result<u64> {
        let mut hasher = DefaultHasher::new();
        for text in [&self.source, &self.target].into_iter().chain(&self.lm_text) {
            text.iter().for_each(|sentence| sentence.hash(&mut hasher));
            text.vocabulary().words().for_each(|word| word.hash(&mut hasher));
        }
        // The seed of tuning chooses which pairs are held out, and those have been hashed above.
        let options = TrainOptions { tune: None, ..trainer.options.clone() };
        (
            self.fingerprint,
            &self.links,
            &self.parses,
            trainer.memory_for_a_stage(),
            format!("{options:?}"),
            env!("CARGO_PKG_VERSION"),
        )
            .hash(&mut hasher);
        if let Some(path) = &trainer.parser {
            std::fs::read(path).map_err(|error| Error::io(path, error))?.hash(&mut hasher);
        }
        Ok(hasher.finish())
    }
}
