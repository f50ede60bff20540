//! Hierarchical phrase-based translation: train a model from parallel text, and translate.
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

mod directory;
mod export;
mod train;
mod translate;
mod tune;

pub use directory::{pack, save_weights};
pub use export::{Peer, export};
pub use mori_decoder::{Config, Decoder, Request, Translation};
pub use mori_ruleextract::GrammarKind;
pub use mori_text::{Error, Result, Tokenization};
pub use train::{Summary, TrainOptions, Trainer};
pub use translate::{InputFormat, Outcome, Prepared, Translator, Worker};
pub use tune::{TuneOptions, Tuned, tune};

/// Hears the name of the stage that is running, and the fraction of it that is done.
pub type Progress<'a> = &'a (dyn Fn(&str, f64) + Sync);
