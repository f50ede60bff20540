//! The model that is queried: opening and saving it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use mori_text::packed::{Format, Section};
use mori_text::{
    Encoding, Error, LineReader, PackedVocabulary, Result, SENTENCE_END, SENTENCE_START, WordId,
    escape, split_words,
};

use crate::ngrams::{Ngrams, UNKNOWN_ID};
use crate::table::{self, Entry, Table};
use crate::{MAX_ORDER, SentenceScorer};

const FORMAT: Format = Format::new(*b"moriLM\0\0", 1, "packed language model");

/// A backoff n-gram model, ready for queries. Clones share the data.
#[derive(Clone, Debug)]
pub struct LanguageModel {
    path: PathBuf,
    vocabulary: PackedVocabulary,
    pub(crate) start: WordId,
    pub(crate) end: WordId,
    pub(crate) storage: Storage,
}

#[derive(Clone, Debug)]
pub(crate) enum Storage {
    Packed(Packed),
    #[cfg(feature = "kenlm")]
    Probing(std::sync::Arc<crate::kenlm::Probing>),
}

#[derive(Clone, Debug)]
pub(crate) struct Packed {
    starts: Vec<u32>,
    entries: Section,
    corrections: Section,
}

/// Evaluates `$body` with `$store` as whichever [`Store`](crate::boundary::Store) a model has.
macro_rules! with_store {
    ($model:expr, |$store:ident| $body:expr) => {
        match &$model.storage {
            $crate::model::Storage::Packed(packed) => {
                let $store = &packed.table();
                $body
            }
            #[cfg(feature = "kenlm")]
            $crate::model::Storage::Probing(probing) => {
                let $store = &&**probing;
                $body
            }
        }
    };
}
pub(crate) use with_store;

impl Packed {
    #[inline]
    pub(crate) fn table(&self) -> Table<'_> {
        let unverified = (!self.entries.is_verified()).then_some(&self.entries);
        Table {
            entries: self.entries.items(),
            starts: &self.starts,
            corrections: self.corrections.items(),
            unverified,
        }
    }
}

impl Ngrams {
    /// Packs the model for queries.
    pub fn pack(&self) -> LanguageModel {
        let (starts, entries, corrections) = table::pack(&self.levels);
        LanguageModel::new(
            Path::new("the language model"),
            self.vocabulary.pack(),
            Storage::Packed(Packed { starts, entries, corrections }),
        )
    }
}

fn is_kenlm_binary(path: &Path) -> bool {
    let mut head = [0; 8];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
        && head == *b"mmap lm "
}

impl LanguageModel {
    pub(crate) fn new(path: &Path, vocabulary: PackedVocabulary, storage: Storage) -> Self {
        let [start, end] =
            [SENTENCE_START, SENTENCE_END].map(|word| vocabulary.get(word).unwrap_or(UNKNOWN_ID));
        Self { path: path.to_owned(), vocabulary, start, end, storage }
    }

    /// Opens a packed model, an ARPA file or a KenLM binary, whichever `path` holds.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_in(path, Encoding::default())
    }

    /// The same, for an ARPA file that is in `encoding` if it is not Unicode.
    pub fn open_in(path: impl AsRef<Path>, encoding: Encoding) -> Result<Self> {
        let path = path.as_ref();
        if is_kenlm_binary(path) {
            #[cfg(feature = "kenlm")]
            return crate::kenlm::open(path);
            #[cfg(not(feature = "kenlm"))]
            return Err(Error::in_file(
                path,
                "this is a KenLM binary, and mori was built without the `kenlm` feature that opens them; use the ARPA file",
            ));
        }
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
            Some(vocabulary) if is_sound => Ok(Self::new(
                path,
                vocabulary,
                Storage::Packed(Packed { starts, entries, corrections }),
            )),
            _ => Err(FORMAT.damaged(path)),
        }
    }

    pub(crate) fn packed(&self) -> Option<&Packed> {
        match &self.storage {
            Storage::Packed(packed) => Some(packed),
            #[cfg(feature = "kenlm")]
            Storage::Probing(_) => None,
        }
    }

    /// Fails if a query so far has met damaged bytes. A mapped model is verified as it is
    /// used, so ask this before trusting a score.
    pub fn check(&self) -> Result<()> {
        if self.packed().is_some_and(|packed| packed.entries.is_damaged()) {
            Err(FORMAT.damaged(&self.path))
        } else {
            Ok(())
        }
    }

    /// Reads the whole model and compares it with its checksums.
    pub fn verify(&self) -> Result<()> {
        self.packed().inspect(|packed| _ = packed.entries.verify());
        self.check()
    }

    /// Writes the packed form. KenLM's probing layout, which is mapped too, is copied as it is.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.verify()?;
        match &self.storage {
            Storage::Packed(Packed { starts, entries, corrections }) => FORMAT.save(
                path.as_ref(),
                &[bytemuck::cast_slice(starts), self.vocabulary.section(), entries, corrections],
            ),
            #[cfg(feature = "kenlm")]
            Storage::Probing(probing) => {
                let mut output = mori_text::Output::create(path)?;
                output.write(&probing.bytes()[..]).and_then(|()| output.commit())
            }
        }
    }

    /// The model in the form that can be written as ARPA.
    pub fn unpack(&self) -> Result<Ngrams> {
        self.verify()?;
        let packed = self.packed().ok_or_else(|| {
            Error::in_file(
                &self.path,
                "KenLM's probing layout keeps no words of its n-grams, so it cannot be converted",
            )
        })?;
        match (self.vocabulary.unpack(), table::unpack(packed.table(), self.vocabulary.len())) {
            (Some(vocabulary), Some(levels)) if levels[0].len() == vocabulary.len() => {
                Ok(Ngrams { vocabulary, levels })
            }
            _ => Err(FORMAT.damaged(&self.path)),
        }
    }

    /// The length of the longest n-grams.
    pub fn order(&self) -> usize {
        match &self.storage {
            Storage::Packed(packed) => packed.starts.len() - 1,
            #[cfg(feature = "kenlm")]
            Storage::Probing(probing) => probing.order(),
        }
    }

    /// A number that differs between models that score differently.
    pub fn fingerprint(&self) -> u64 {
        let own = match &self.storage {
            Storage::Packed(packed) => {
                packed.entries.fingerprint() ^ packed.corrections.fingerprint()
            }
            #[cfg(feature = "kenlm")]
            Storage::Probing(probing) => probing.bytes().fingerprint(),
        };
        own ^ self.vocabulary.section().fingerprint()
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
}
