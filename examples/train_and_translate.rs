//! Trains a model on two files of parallel text, and translates standard input with it.
//!
//! ```sh
//! cargo run --example train_and_translate -- testdata/corpus/train.ja testdata/corpus/train.en \
//!     < testdata/corpus/test.ja
//! ```

use std::error::Error;

use mori::{LineReader, Trainer, Translator, read_parallel};

fn main() -> Result<(), Box<dyn Error>> {
    let [_, source, target] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: train_and_translate SOURCE TARGET < INPUT".into());
    };
    let pairs = read_parallel(&mut LineReader::open(source)?, &mut LineReader::open(target)?)?;
    let folder = tempfile::tempdir()?;
    let model = folder.path().join("model");
    let summary = Trainer::new(pairs).train(&model, &|_stage, _done| ())?;
    eprintln!("{summary}");

    let lines = LineReader::open("-")?.read_all()?;
    for translation in Translator::open(&model)?.translate_batch(&lines)? {
        println!("{translation}");
    }
    Ok(())
}
