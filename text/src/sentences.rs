//! One side of a corpus in memory.

use crate::{LineReader, Result, Vocabulary, WordId, escape, split_words};

/// Sentences as word numbers in one flat array, with the vocabulary that numbers them.
#[derive(Clone, Debug, Default)]
pub struct Sentences {
    vocabulary: Vocabulary,
    words: Vec<WordId>,
    ends: Vec<usize>,
}

impl Sentences {
    /// Reads tokenised text, one sentence a line.
    pub fn read(lines: &mut LineReader) -> Result<Self> {
        let mut sentences = Self::default();
        while let Some(line) = lines.next_line()? {
            sentences.push(split_words(line.text));
        }
        Ok(sentences)
    }

    /// Appends a sentence. The vocabulary holds its words [`escape`]d.
    pub fn push(&mut self, words: impl IntoIterator<Item = impl AsRef<str>>) {
        self.words
            .extend(words.into_iter().map(|word| self.vocabulary.intern(&escape(word.as_ref()))));
        self.ends.push(self.words.len());
    }

    /// The sentence at `index`.
    ///
    /// # Panics
    /// If there is none.
    #[inline]
    pub fn get(&self, index: usize) -> &[WordId] {
        let start = index.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.words[start..self.ends[index]]
    }

    /// Every sentence, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[WordId]> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The number of sentences.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are no sentences.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The number of words in all sentences together.
    pub fn word_count(&self) -> usize {
        self.words.len()
    }

    /// The words behind the numbers.
    pub fn vocabulary(&self) -> &Vocabulary {
        &self.vocabulary
    }
}

impl<S: AsRef<str>> FromIterator<S> for Sentences {
    /// Collects lines of tokenised text.
    fn from_iter<I: IntoIterator<Item = S>>(lines: I) -> Self {
        let mut sentences = Self::default();
        for line in lines {
            sentences.push(split_words(line.as_ref()));
        }
        sentences
    }
}
