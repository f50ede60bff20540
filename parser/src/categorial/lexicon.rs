//! A tree categorial grammar: words, their types, and their inflected forms.

use std::path::PathBuf;

use hashbrown::HashSet;
use mori_text::{Language, Spelling, Tokenization, Tokenizer, Vocabulary, WordId, split_words};

use super::pattern::Pattern;
use super::types::{Modifier, Side, Sides, TypeId, Types};

/// One type of one word.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub(super) kind: TypeId,
    /// The natural logarithm of its weight.
    pub(super) score: f32,
    pub(super) pattern: Pattern,
    pub(super) line: u64,
}

/// An inflected form: a stem between morphemes, which are listed nearest first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Form {
    pub(super) stem: WordId,
    pub(super) morphemes: Sides<Vec<WordId>>,
}

/// The morphemes of a form that have yet to join the phrase of its stem, nearest first. Nothing
/// else can join from their side until they have.
pub(super) type Pending<'a> = Sides<&'a [WordId]>;

/// The entries and inflected forms of one word.
#[derive(Clone, Debug, Default)]
pub(super) struct Lexeme {
    pub(super) entries: Vec<Entry>,
    pub(super) forms: Vec<Form>,
}

/// A tree categorial grammar, with a translation for each entry.
#[derive(Debug)]
pub struct Lexicon {
    pub(super) path: PathBuf,
    pub(super) types: Types,
    pub(super) words: Vocabulary,
    /// One for each of the words.
    pub(super) lexemes: Vec<Lexeme>,
    pub(super) target_words: Vocabulary,
    pub(super) finals: Vec<TypeId>,
    /// The types, other than final ones, whose translations can stand alone.
    pub(super) phrases: Vec<TypeId>,
    pub(super) is_unspaced: bool,
    tokenizer: Tokenizer,
}

impl Lexicon {
    pub(super) fn empty(path: PathBuf) -> Self {
        let (types, words, lexemes, target_words, finals, phrases) = Default::default();
        Self {
            path,
            types,
            words,
            lexemes,
            target_words,
            finals,
            phrases,
            is_unspaced: false,
            tokenizer: Tokenizer::new(Tokenization::Words, Spelling::default()),
        }
    }

    pub(super) fn article_mut(&mut self, word: &str) -> &mut Lexeme {
        let id = self.words.intern(word);
        self.lexemes.resize_with(self.words.len(), Lexeme::default);
        &mut self.lexemes[id.index()]
    }

    /// Every word that may stand in a sentence, inflected forms included.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.words.words()
    }

    /// Whether the lexicon asks that target words be joined with no spaces.
    pub fn is_unspaced(&self) -> bool {
        self.is_unspaced
    }

    /// The words of raw text. Punctuation and clitics are split from whatever the lexicon lacks
    /// as it stands, and the first word loses its capital if only then it is known.
    pub fn split(&self, line: &str) -> Vec<String> {
        let known = |word: &str, is_first: bool| {
            let spellings = [Some(word.to_owned()), is_first.then(|| word.to_lowercase())];
            spellings.into_iter().flatten().find(|word| self.words.get(word).is_some())
        };
        let mut words: Vec<String> = Vec::new();
        for token in split_words(line) {
            let pieces = match known(token, words.is_empty()) {
                Some(word) => vec![word],
                None => self.tokenizer.split(Language::Source, token),
            };
            for piece in pieces {
                let piece = known(&piece, words.is_empty())
                    .or_else(|| known(&piece.replace('’', "'"), false))
                    .unwrap_or(piece);
                words.push(piece);
            }
        }
        words
    }

    /// Each way to read a word: a stem, the morphemes around it, and one of its entries.
    pub(super) fn readings(
        &self,
        word: WordId,
    ) -> impl Iterator<Item = (WordId, Pending<'_>, &Entry)> {
        let forms = self.lexemes[word.index()].forms.iter();
        let forms = forms.map(|form| (form.stem, form.morphemes.as_slices()));
        std::iter::once((word, Pending::default())).chain(forms).flat_map(|(stem, pending)| {
            self.entries(stem).iter().map(move |entry| (stem, pending, entry))
        })
    }

    pub(super) fn entries(&self, word: WordId) -> &[Entry] {
        &self.lexemes[word.index()].entries
    }

    /// Each way for a pending morpheme to join a phrase of this type.
    pub(super) fn inflections<'a>(
        &'a self,
        kind: TypeId,
        pending: Pending<'a>,
    ) -> impl Iterator<Item = Inflection<'a>> {
        let nearest = Side::BOTH.map(|side| Some((side, pending[side].split_first()?)));
        nearest.into_iter().flatten().flat_map(move |(side, (&morpheme, outer))| {
            let mut pending = pending;
            pending[side] = outer;
            self.entries(morpheme).iter().filter_map(move |entry| {
                let result = self.types.modify(kind, side, entry.kind)?;
                Some(Inflection { side, morpheme, entry, result, pending })
            })
        })
    }

    /// The types that some place takes or some arrow points at, and those that stand alone.
    pub(super) fn wanted_types(&self) -> HashSet<TypeId> {
        let mut wanted: HashSet<TypeId> =
            self.finals.iter().chain(&self.phrases).copied().collect();
        for kind in self.phrase_types() {
            wanted.extend(self.types.places(kind).0.iter().flatten());
            wanted.extend(self.types.modifier(self.types.core(kind)).map(|arrow| arrow.target));
        }
        wanted
    }

    /// The types that entries have, and those that their arrows leave behind.
    pub(super) fn phrase_types(&self) -> HashSet<TypeId> {
        let entries = self.lexemes.iter().flat_map(|lexeme| &lexeme.entries);
        let left_behind = |&kind: &TypeId| {
            self.types.modifier(self.types.core(kind)).map(|Modifier { result, .. }| result)
        };
        entries.flat_map(|entry| std::iter::successors(Some(entry.kind), left_behind)).collect()
    }
}

/// A morpheme that joins a phrase, and the phrase afterwards.
pub(super) struct Inflection<'a> {
    pub(super) side: Side,
    pub(super) morpheme: WordId,
    pub(super) entry: &'a Entry,
    pub(super) result: TypeId,
    pub(super) pending: Pending<'a>,
}
