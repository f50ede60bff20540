//! Trains a network on tokenised text, and compares its arithmetic with the processor's peak.
//!
//! ```sh
//! cargo run --release -p mori-neural --example training_rate -- EPOCHS SOURCE TARGET LINKS DEV_SOURCE DEV_TARGET
//! ```

use std::error::Error;
use std::fs::read_to_string;

use mori_neural::{Corpus, Training, peak_rate};
use mori_text::{Sentences, parse_links};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (epochs, paths) = arguments.split_first().ok_or("the arguments are missing")?;
    let texts: Vec<String> = paths.iter().map(read_to_string).collect::<Result<_, _>>()?;
    let [source, target, links, dev_source, dev_target] = &texts[..] else {
        return Err("expected five files after the number of passes".into());
    };
    let [source, target]: [Sentences; 2] = [source, target].map(|text| text.lines().collect());
    let links = links.lines().zip(source.iter().zip(target.iter()));
    let links: Vec<_> = links
        .map(|(line, (a, b))| parse_links(line, a.len(), b.len()))
        .collect::<Result<_, _>>()?;
    let development = dev_source.lines().zip(dev_target.lines());
    let development: Vec<_> = development.map(|(a, b)| (a.to_owned(), b.to_owned())).collect();

    let (mut corpus, mut training) = (Corpus::new(&source, &target), Training::default());
    (corpus.links, corpus.development) = (&links, &development);
    training.epochs = Some(epochs.parse()?);
    let peak = peak_rate() * rayon::current_num_threads() as f64;
    training.run(corpus, |status| {
        if let Some(loss) = status.loss {
            let (rate, share) = (status.rate / 1e9, 100.0 * status.rate / peak);
            println!("{loss:.3} nats a token, {rate:.0} GFLOPS, {share:.0}% of the peak");
        }
        Ok(())
    })?;
    Ok(())
}
