//! The corpus, tokenised and cleaned.

use std::hash::{DefaultHasher, Hash, Hasher};

use hashbrown::HashMap;
use mori_parser::treebank::clean;
use mori_ruleextract::{AlignedCorpus, GrammarKind, Parses, read_trees};
use mori_text::{
    Error, Language, LineReader, Link, Pair, Result, Sentences, Tokenization, Tokenizer,
    split_words,
};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::syntax::tree_line;
use super::{TrainOptions, Trainer};
use crate::Progress;

/// Fewer sentences than this tune worse than the default weights do.
const LEAST_HELD_OUT: usize = 100;
const MOST_HELD_OUT: usize = 1000;
/// Lines are tokenised this many at a time, so that their words are never all in memory as text.
const BATCH: usize = 10_000;

pub(super) struct Data {
    pub(super) tokenizer: Tokenizer,
    pub(super) source: Sentences,
    pub(super) target: Sentences,
    /// The target side and then the monolingual text, if there is any of that.
    pub(super) lm_text: Option<Sentences>,
    /// For each way of linking, the links of each pair.
    pub(super) links: Vec<Vec<Vec<Link>>>,
    /// The trees that the grammar needs, if any.
    pub(super) parses: Parses,
    pub(super) dropped: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Kept,
    HeldOut,
    Empty,
    TooLong,
    Unequal,
}

fn fate((source, target): (usize, usize), options: &TrainOptions) -> Fate {
    let most = options.max_words.saturating_mul(if options.tokenize == Tokenization::Characters {
        4
    } else {
        1
    });
    match (source.min(target), source.max(target)) {
        (0, _) => Fate::Empty,
        (_, longer) if longer > most.min(mori_align::MAX_WORDS) => Fate::TooLong,
        (shorter, longer) if longer as f64 > options.max_ratio * shorter as f64 => Fate::Unequal,
        _ => Fate::Kept,
    }
}

impl Data {
    /// Takes the trainer's pairs, and gives it a development set if it needs one.
    pub(super) fn prepare(trainer: &mut Trainer, progress: Progress) -> Result<Self> {
        progress("prepare", 0.0);
        let (pairs, kind) = (std::mem::take(&mut trainer.pairs), trainer.options.tokenize);
        if (trainer.alignment.is_some() || trainer.trees.is_some()) && kind == Tokenization::Words {
            tracing::warn!(
                "the given links or trees count words between spaces, so the text is taken as prepared, as with --tokenize none"
            );
            trainer.options.tokenize = Tokenization::None;
        }
        let tokenizer = Tokenizer::learn(
            trainer.options.tokenize,
            pairs.iter().map(|pair| &*pair.0),
            pairs.iter().map(|pair| &*pair.1),
        );
        let split = |(source, target): &Pair| {
            (tokenizer.split(Language::Source, source), tokenizer.split(Language::Target, target))
        };
        let count = |pair: &Pair| match tokenizer.kind() {
            Tokenization::None => (split_words(&pair.0).count(), split_words(&pair.1).count()),
            _ => {
                let (source, target) = split(pair);
                (source.len(), target.len())
            }
        };
        let lengths: Vec<(usize, usize)> = pairs.par_iter().map(count).collect();
        let read_links = |path| {
            AlignedCorpus::read_links(
                &mut LineReader::open_in(path, trainer.encoding)?,
                &trainer.name,
                lengths.iter().copied(),
            )
        };
        let links = trainer.alignment.as_ref().map(read_links).transpose()?;

        let mut fates: Vec<Fate> =
            lengths.iter().map(|&lengths| fate(lengths, &trainer.options)).collect();
        let dropped = report_dropped(&fates, &trainer.options);
        if dropped == pairs.len() {
            return Err(Error::in_file(&trainer.name, "there are no usable sentence pairs"));
        }
        let mut held_out = Vec::new();
        match &trainer.options.tune {
            Some(tune) if trainer.development.is_empty() => {
                held_out = hold_out(&pairs, &mut fates, tune.search.seed)
            }
            Some(_) => trainer.read_development_trees()?,
            None => trainer.development.clear(),
        }
        let (mut parses, mut tree_lines) = (Parses::default(), HashMap::new());
        if let Some(path) = &trainer.trees {
            let is_samt = trainer.options.grammar == GrammarKind::Samt;
            let lengths =
                lengths.iter().map(|&(source, target)| if is_samt { target } else { source });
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
        trainer.development.extend(held_out.into_iter().map(|pair| {
            let (source, target) = pairs[pair].clone();
            (tree_lines.remove(&pair).unwrap_or(source), vec![target])
        }));

        let kept: Vec<&Pair> = keep(&pairs, &fates).collect();
        let (mut source, mut target) = (Sentences::default(), Sentences::default());
        for batch in kept.chunks(BATCH) {
            for words in batch.par_iter().map(|pair| split(pair)).collect::<Vec<_>>() {
                source.push(words.0);
                target.push(words.1);
            }
            progress("prepare", source.len() as f64 / kept.len() as f64);
        }
        let mut lm_text = None;
        for path in &trainer.monolingual {
            let (mut lines, text) = (
                LineReader::open_in(path, trainer.encoding)?,
                lm_text.get_or_insert_with(|| target.clone()),
            );
            while let Some(line) = lines.next_line()? {
                let words = tokenizer.split(Language::Target, line.text);
                if !words.is_empty() {
                    text.push(words);
                }
            }
        }
        let links = links.into_iter().map(|links| keep(links, &fates).collect()).collect();
        Ok(Self { tokenizer, source, target, lm_text, links, parses, dropped })
    }

    /// A number that stands for all that the stages before tuning depend on.
    pub(super) fn recipe(&self, trainer: &Trainer) -> Result<u64> {
        let mut hasher = DefaultHasher::new();
        for text in [&self.source, &self.target].into_iter().chain(&self.lm_text) {
            text.iter().for_each(|sentence| sentence.hash(&mut hasher));
            text.vocabulary().words().for_each(|word| word.hash(&mut hasher));
        }
        let options = TrainOptions { tune: None, ..trainer.options.clone() };
        (&self.links, &self.parses, format!("{options:?}"), env!("CARGO_PKG_VERSION"))
            .hash(&mut hasher);
        if let Some(path) = &trainer.parser {
            std::fs::read(path).map_err(|error| Error::io(path, error))?.hash(&mut hasher);
        }
        Ok(hasher.finish())
    }
}

fn keep<T>(items: impl IntoIterator<Item = T>, fates: &[Fate]) -> impl Iterator<Item = T> {
    items.into_iter().zip(fates).filter(|(_, fate)| **fate == Fate::Kept).map(|(item, _)| item)
}

fn report_dropped(fates: &[Fate], options: &TrainOptions) -> usize {
    let reasons = [
        (Fate::Empty, "a side is empty".to_owned()),
        (Fate::TooLong, format!("a side is longer than --max-words {}", options.max_words)),
        (
            Fate::Unequal,
            format!("one side is over {} times as long as the other", options.max_ratio),
        ),
    ];
    let report = |(fate, reason): (Fate, String)| {
        let count = fates.iter().filter(|&&own| own == fate).count();
        if let Some(first) = fates.iter().position(|&own| own == fate) {
            tracing::warn!(
                "dropped {count} of {} pairs because {reason}; the first is pair {}",
                fates.len(),
                first + 1
            );
        }
        count
    };
    reasons.into_iter().map(report).sum()
}

/// Sets aside a twentieth of the pairs. A source that is repeated stays, or tuning would learn
/// to trust rules that cover whole sentences.
fn hold_out(pairs: &[Pair], fates: &mut [Fate], seed: u64) -> Vec<usize> {
    let mut repeats = HashMap::<&str, usize>::new();
    pairs.iter().for_each(|(source, _)| *repeats.entry(source).or_default() += 1);
    let mut candidates: Vec<usize> =
        keep(0..pairs.len(), fates).filter(|&index| repeats[&*pairs[index].0] == 1).collect();
    if candidates.len() < 10 * LEAST_HELD_OUT {
        tracing::info!(
            "the corpus is too small to hold out a development set, so the model keeps the default weights"
        );
        return Vec::new();
    }
    candidates.shuffle(&mut rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed));
    candidates.truncate((candidates.len() / 20).clamp(LEAST_HELD_OUT, MOST_HELD_OUT));
    tracing::info!("held out {} pairs as the development set", candidates.len());
    candidates.iter().for_each(|&index| fates[index] = Fate::HeldOut);
    candidates
}
