//! Hierarchical phrase-based translation: train a model from parallel text, and translate.
//!
//! A [`Trainer`] makes a model directory, and a [`Translator`] opens that, or a model of Moses,
//! cdec or Joshua.
//!
//! ```
//! use mori::{Trainer, Translator};
//!
//! # let folder = tempfile::tempdir()?;
//! # let model = folder.path().join("model");
//! let pairs = [("das haus", "the house"), ("das buch", "the book"), ("ein buch", "a book")];
//! Trainer::new(pairs).train(&model, &|_stage, _done| ())?;
//! assert_eq!(Translator::open(&model)?.translate("ein haus")?, "a house");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A trainer's fields are its settings, and [`read_parallel`] reads a corpus from files:
//!
//! ```
//! use mori::{LineReader, Trainer, Translator, read_parallel};
//!
//! # let folder = tempfile::tempdir()?;
//! # let model = folder.path().join("model");
//! let mut source = LineReader::open("testdata/corpus/train.ja")?;
//! let mut target = LineReader::open("testdata/corpus/train.en")?;
//! let mut trainer = Trainer::new(read_parallel(&mut source, &mut target)?);
//! trainer.options.lm_order = Some(3);
//! let summary = trainer.train(&model, &|stage, done| eprintln!("{stage}: {done:.2}"))?;
//! assert_eq!(summary.pairs, 80);
//!
//! // Each word of a translation can be traced to the rule that wrote it.
//! let outcome = Translator::open(&model)?.k_best("猫が手紙を読んだ。", 5)?;
//! let best = &outcome.translations[0];
//! assert_eq!(best.text, "The cat read the letter.");
//! let cat = best.derivation.iter().find(|rule| rule.target.contains("cat")).unwrap();
//! assert!(cat.source.contains('猫'));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Work runs on the current rayon pool, and logs go to `tracing`. Bad input is an [`Error`] that
//! names a file, a line and a cause.
//!
//! | Cargo feature, on by default | what it adds |
//! |---|---|
//! | `cli` | the `mori` command, which the library does not need |
//! | `server` | the HTTP server, in `mori::serve` |
//! | `kenlm` | opening KenLM's binary files |
//! | `xlsx` | reading Excel's workbooks as corpora and glossaries |

pub mod biparse;
pub mod categorial;
mod directory;
pub mod documents;
mod examine;
mod export;
pub mod inspect;
pub mod json;
mod languages;
mod links;
pub mod page;
pub mod render;
mod rescoring;
#[cfg(feature = "server")]
pub mod serve;
mod shard;
mod stamp;
mod train;
mod translate;
mod tune;
mod words;

pub use directory::{pack, save_weights};
pub use examine::{Examination, Examined};
pub use export::{Peer, export};
pub use languages::model_languages;
pub use mori_decoder::{Config, Decoder, FeatureValues, Request, Step, Translation};
pub use mori_document::{read_corpus, read_parallel_files};
pub use mori_neural::Training as NeuralOptions;
pub use mori_ruleextract::GrammarKind;
pub use mori_text::{CorpusOptions, Error, LineReader, Result, Tokenization, read_parallel};
pub use shard::{LineRange, Shard};
pub use stamp::ModelStamp;
pub use train::{Summary, TrainOptions, Trainer};
pub use translate::{Guess, InputFormat, Match, Outcome, Prepared, Translator, Worker};
pub use tune::{TuneOptions, Tuned, tune};

/// The stack that a decoding thread needs for the deepest derivation that the limits allow.
pub const STACK_BYTES: usize = 16 << 20;

/// Hears the name of the stage that is running, and the fraction of it that is done.
pub type Progress<'a> = &'a (dyn Fn(&str, f64) + Sync);
