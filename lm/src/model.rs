//! The packed model: opening, saving, and scoring whole sentences.

use std::path::{Path, PathBuf};

use mori_text::packed::{Format, Section};
use mori_text::{Encoding, LineReader, PackedVocabulary, Result, WordId, escape, split_words};

use crate::MAX_ORDER;
use crate::ngrams::{END_ID, Ngrams, START_ID, UNKNOWN_ID};
use crate::table::{self, Entry, Slot, Table};

const FORMAT: Format = Format::new(*b"moriLM\0\0", 1, "packed language model");

/// A backoff n-gram model, packed for queries. Clones share the data.
#[derive(Clone, Debug)]
pub struct LanguageModel {
    path: PathBuf,
    vocabulary: PackedVocabulary,
    starts: Vec<u32>,
    entries: Section,
    corrections: Section,
}

impl Ngrams {
    /// Packs the model for queries.
    pub fn pack(&self) -> LanguageModel {
        let (starts, entries, corrections) = table::pack(&self.levels);
        LanguageModel {
            path: PathBuf::new(),
            vocabulary: self.vocabulary.pack(),
            starts,
            entries,
            corrections,
        }
    }
}

impl LanguageModel {
    /// Maps a packed model or reads an ARPA file, whichever `path` holds.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_in(path, Encoding::default())
    }

    /// The same, for an ARPA file that is in `encoding` if it is not Unicode.
    pub fn open_in(path: impl AsRef<Path>, encoding: Encoding) -> Result<Self> {
        let path = path.as_ref();
        if !FORMAT.matches(path) {
            return Ok(Ngrams::read_arpa(&mut LineReader::open_in(path, encoding)?)?.pack());
        }
        let [starts, vocabulary, entries, corrections] = FORMAT.open(path)?;
        let is_intact = starts.verify() && corrections.verify();
        let starts = starts.items::<u32>().to_vec();
        let is_sound = is_intact
            && (2..=MAX_ORDER + 1).contains(&starts.len())
            && starts.is_sorted()
            && starts.last().map(|&end| end as usize) == Some(entries.items::<Entry>().len())
            && entries.verified(0..starts[1] as usize * size_of::<Entry>()).is_some();
        match PackedVocabulary::from_section(vocabulary) {
            Some(vocabulary) if is_sound => {
                Ok(Self { path: path.to_owned(), vocabulary, starts, entries, corrections })
            }
            _ => Err(FORMAT.damaged(path)),
        }
    }

    /// Fails if a query so far has met damaged bytes. A mapped model is verified as it is
    /// used, so ask this before trusting a score.
    pub fn check(&self) -> Result<()> {
        if self.entries.is_damaged() { Err(FORMAT.damaged(&self.path)) } else { Ok(()) }
    }

    /// Reads the whole model and compares it with its checksums.
    pub fn verify(&self) -> Result<()> {
        self.entries.verify();
        self.check()
    }

    /// Writes the packed form.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.verify()?;
        let starts = bytemuck::cast_slice(&self.starts);
        FORMAT.save(
            path.as_ref(),
            &[starts, self.vocabulary.section(), &self.entries, &self.corrections],
        )
    }

    /// The model in the form that can be written as ARPA.
    pub fn unpack(&self) -> Result<Ngrams> {
        self.verify()?;
        match (self.vocabulary.unpack(), table::unpack(self.table(), self.vocabulary.len())) {
            (Some(vocabulary), Some(levels)) if levels[0].len() == vocabulary.len() => {
                Ok(Ngrams { vocabulary, levels })
            }
            _ => Err(FORMAT.damaged(&self.path)),
        }
    }

    /// The length of the longest n-grams.
    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// A number that differs between models that score differently.
    pub fn fingerprint(&self) -> u64 {
        self.entries.fingerprint()
            ^ self.corrections.fingerprint()
            ^ self.vocabulary.section().fingerprint()
    }

    /// The number of a word as the model spells it, or that of `<unk>`.
    pub fn word_id(&self, word: &str) -> WordId {
        self.vocabulary.get(word).unwrap_or(UNKNOWN_ID)
    }

    /// Whether this is the number of `<unk>`.
    pub fn is_unknown(&self, word: WordId) -> bool {
        word == UNKNOWN_ID
    }

    /// The log10 probability of a line of tokenised text, between sentence markers.
    pub fn score_line(&self, line: &str) -> f64 {
        let words: Vec<WordId> =
            split_words(line).map(|word| self.word_id(&escape(word))).collect();
        SentenceScorer::new(self).score(&words)
    }

    #[inline]
    pub(crate) fn table(&self) -> Table<'_> {
        Table {
            entries: self.entries.items(),
            starts: &self.starts,
            corrections: self.corrections.items(),
            unverified: (!self.entries.is_verified()).then_some(&self.entries),
        }
    }
}

/// Scores whole sentences, and keeps its buffers between them.
pub struct SentenceScorer<'a> {
    table: Table<'a>,
    /// The n-grams of the current length, each with the position of its last word.
    found: Vec<(usize, Slot, Entry)>,
    longer: Vec<(usize, Slot, Entry)>,
}

impl<'a> SentenceScorer<'a> {
    /// Makes a scorer for a model.
    pub fn new(model: &'a LanguageModel) -> Self {
        Self { table: model.table(), found: Vec::new(), longer: Vec::new() }
    }

    /// The log10 probability of the words and `</s>`, given `<s>`.
    ///
    /// It goes order by order instead of word by word, because the probes of one order do
    /// not depend on each other and their cache misses can overlap.
    pub fn score(&mut self, words: &[WordId]) -> f64 {
        let Self { table, found, longer } = self;
        let slots =
            [&START_ID].into_iter().chain(words).chain([&END_ID]).map(|&word| Slot::of_word(word));
        found.clear();
        found.extend(slots.enumerate().map(|(position, slot)| (position, slot, table.entry(slot))));
        let mut total: f64 =
            found[1..].iter().map(|(_, _, entry)| f64::from(entry.probability)).sum();

        for length in 2..table.starts.len() {
            // Every context is charged its backoff here, and refunded if the n-gram is found.
            let contexts = found.iter().filter(|&&(position, ..)| position <= words.len());
            total += contexts.map(|(_, _, entry)| f64::from(entry.backoff)).sum::<f64>();
            let pairs = found.array_windows().filter(|[prefix, suffix]| {
                (prefix.0 + 1 == suffix.0) & prefix.2.extends_right() & suffix.2.extends_left()
            });
            pairs.clone().for_each(|[prefix, suffix]| table.prefetch(length, prefix.1, suffix.1));
            longer.clear();
            for [prefix, suffix] in pairs {
                if let Some((slot, entry)) = table.find(length, prefix.1, suffix.1) {
                    total += f64::from(entry.probability)
                        - f64::from(suffix.2.probability)
                        - f64::from(prefix.2.backoff);
                    longer.push((suffix.0, slot, entry));
                }
            }
            std::mem::swap(found, longer);
        }
        total
    }
}
