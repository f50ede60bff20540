//! What a model is made of, and which rules it has for a phrase.
//!
//! ```
//! let translator = mori::Translator::open("configs/mori.toml")?;
//! assert!(mori::inspect::rules(&translator, "犬")?[0].contains("||| the dog |||"));
//! assert!(mori::inspect::describe(&translator)?.contains(&("checksums", "ok".into())));
//! # Ok::<(), mori::Error>(())
//! ```

use std::path::Path;

use mori_grammar::{RuleTable, Source, TextFormat, fragment};
use mori_text::{Language, escape, split_words};

use crate::{Result, Translator};

fn file(path: &Path) -> String {
    format!(
        "{} ({:.1} MB)",
        path.display(),
        path.metadata().map_or(0.0, |file| file.len() as f64 / 1e6)
    )
}

/// The parts of a model, as rows of a name and a value. A row with no name continues the one
/// before it. This reads every file through, and fails if a checksum is wrong.
pub fn describe(translator: &Translator) -> Result<Vec<(&'static str, String)>> {
    let (decoder, config) = (translator.decoder(), translator.decoder().config());
    let mut rows = vec![
        ("tokenizer", format!("{:?}", config.input.tokenize).to_lowercase()),
        ("pop limit", config.search.pop_limit.to_string()),
    ];
    for (grammar, table) in config.grammars.iter().zip(decoder.tables()) {
        table.verify()?;
        let (rules, labels) = (table.rule_count(), table.labels().len());
        let (source, target) = (table.source_words().len(), table.target_words().len());
        let sizes =
            format!("{rules} rules, {labels} labels, {source} source and {target} target words");
        rows.extend([("grammar", file(&grammar.path)), ("", sizes)]);
    }
    for (lm, model) in config.language_models.iter().zip(decoder.language_models()) {
        model.verify()?;
        let value = format!("{}, order {}, feature {}", file(&lm.path), model.order(), lm.feature);
        rows.push(("language model", value));
    }
    let (words, second) = (&config.words, &config.rescoring);
    let of_words = [
        &words.joint_lm,
        &words.pattern_lm,
        &words.subwords,
        &words.function_words,
        &words.transliterator,
        &words.compounds,
    ];
    rows.extend(of_words.into_iter().flatten().map(|path| ("words", file(path))));
    if second.candidates > 0 {
        rows.push(("second pass", format!("{} candidates", second.candidates)));
        let models = [&second.class_lm, &second.word_lm, &second.joint_lm, &second.network];
        rows.extend(models.into_iter().flatten().map(|path| ("", file(path))));
    }
    let weights = decoder.weights();
    rows.extend(weights.iter().map(|(name, weight)| ("weight", format!("{name} {weight}"))));
    rows.push(("checksums", "ok".into()));
    Ok(rows)
}

/// The phrase in a table's numbers, if it has them all.
fn source_side(translator: &Translator, table: &RuleTable, phrase: &str) -> Option<Vec<Source>> {
    let label = |word: &str| {
        let inside = word.strip_prefix('[')?.strip_suffix(']')?;
        table.label(inside).or_else(|| table.label(inside.rsplit_once(',')?.0))
    };
    if table.source_words().get(fragment::CLOSE).is_some() {
        let symbol = |text: &str| {
            label(text)
                .map(Source::Gap)
                .or_else(|| table.source_words().get(text).map(Source::Word))
        };
        return split_words(phrase).flat_map(fragment::symbols).map(|text| symbol(&text)).collect();
    }
    let (words, mut side): (Vec<&str>, _) = (split_words(phrase).collect(), Vec::new());
    for run in words.chunk_by(|a, b| label(a).is_none() && label(b).is_none()) {
        match label(run[0]) {
            Some(label) => side.push(Source::Gap(label)),
            None => {
                for word in translator.words(Language::Source, &run.join(" ")) {
                    side.push(Source::Word(table.source_words().get(&escape(&word))?));
                }
            }
        }
    }
    Some(side)
}

/// The rules with this source side in the Hiero format, best first. A gap is written as `[X]`, and
/// a tree fragment as `(NP (DT the) [NN])`.
pub fn rules(translator: &Translator, phrase: &str) -> Result<Vec<String>> {
    let (decoder, mut found) = (translator.decoder(), Vec::new());
    for table in decoder.tables() {
        let Some(side) = source_side(translator, table, phrase) else { continue };
        let weights: Vec<f32> = table
            .features()
            .map(|name| decoder.config().weights.get(name).unwrap_or(0.0))
            .collect();
        let names = table.names()?;
        table.for_each_rule_of(&side, |rule| {
            let mut line = String::new();
            TextFormat::hiero().write(rule, &names, &mut line);
            found.push((
                rule.features
                    .iter()
                    .map(|&(feature, value)| weights[feature.0 as usize] * value)
                    .sum::<f32>(),
                line,
            ));
            Ok(())
        })?;
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(found.iter().map(|(_, line)| line.trim_end_matches('\n').to_owned()).collect())
}
