//! The layer between text as people write it and the words that a model knows.
//!
//! [`Segmenter::read`] makes a [`Unit`] of a line or a message, in five steps:
//!
//! 1. `codes` finds tags, placeholders, paths and the like, and `letters` lifts them out;
//! 2. `quotes` tells quotes from apostrophes, and `tokens` splits words from signs;
//! 3. `boundaries` finds the sentences;
//! 4. `case` removes the capitals that are only due to a word's place;
//! 5. `spans` nests the tags, brackets and quotes of each sentence.
//!
//! A decoder translates each [`Sentence`]. [`Segmenter::draft`] follows its word links to put each
//! code back, and [`Segmenter::write`] joins the drafts in the target language's style. Training
//! text goes through the same steps, in [`Segmenter::learn`] and [`Segmenter::split_pair`].
//!
//! ```
//! use mori_segment::{Segmenter, Word};
//!
//! let segmenter = Segmenter::learn(&[("Open the “file”.", "Die »Datei« öffnen.")]);
//! let unit = segmenter.read("<b>Open</b> the \"file\" %1$s.");
//! let sentence = &unit.sentences()[0];
//! let words: Vec<&str> = sentence.words().iter().map(Word::text).collect();
//! assert_eq!(words, ["open", "the", "“", "file", "”", "%s", "."]);
//!
//! let links = [(0, 5), (1, 0), (2, 1), (3, 2), (4, 3), (5, 4), (6, 6)];
//! let draft = segmenter.draft(sentence, "die “ Datei ” %s öffnen .", &links);
//! assert_eq!(segmenter.write(&unit, &[&draft]), "Die »Datei« %1$s <b>öffnen</b>.");
//! ```

mod boundaries;
mod case;
mod codes;
mod draft;
mod letters;
mod nouns;
mod placement;
mod quotes;
mod segmenter;
mod signs;
mod spans;
mod style;
mod tokens;
mod training;
mod unit;
mod word;
mod write;

pub use draft::Draft;
pub use segmenter::Segmenter;
pub use signs::is_kept;
pub use training::SentencePair;
pub use unit::{Sentence, Unit};
pub use word::Word;
