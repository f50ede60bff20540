//! Prints the rules behind a translation, and the features by which it beat the second best.
//!
//! ```sh
//! cargo run --example explain -- configs/mori.toml '犬 が ドア を 開けた'
//! ```

use std::error::Error;

use mori::{Step, Translator};

fn print_rule(derivation: &[Step], index: usize, depth: usize) {
    let Step { label, source, target, score, children, .. } = &derivation[index];
    println!("{score:8.2}  {}{label} → {source} | {target}", "  ".repeat(depth));
    children.iter().for_each(|&child| print_rule(derivation, child, depth + 1));
}

fn main() -> Result<(), Box<dyn Error>> {
    let [_, model, line] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: explain MODEL SENTENCE".into());
    };
    let translator = Translator::open(model)?;
    let translations = translator.k_best(line, 2)?.translations;
    if let Some(best) = translations.first().filter(|best| !best.derivation.is_empty()) {
        println!("{:8.2}  {}\n", best.score, best.text);
        print_rule(&best.derivation, 0, 0);
    }
    if let [best, second] = &translations[..] {
        println!("\n{:8.2}  {}\n", second.score, second.text);
        for (name, weight) in translator.decoder().weights().iter() {
            let lead = weight * (best.features.get(name) - second.features.get(name));
            if lead != 0.0 {
                println!("{lead:+8.2}  {name}");
            }
        }
    }
    Ok(())
}
