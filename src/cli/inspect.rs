//! `mori inspect`

use std::path::Path;

use anyhow::Result;
use clap::Args;
use mori::Translator;
use mori_grammar::{RuleTable, Source, TextFormat, fragment};
use mori_text::{Language, Output, escape, split_words};

use super::Context;
use super::arguments::ModelFlags;

/// Describe a model and verify its checksums, or list the rules for a phrase
#[derive(Args)]
pub(super) struct Inspect {
    #[command(flatten)]
    model: ModelFlags,
    /// List the rules with this source side, best first; write a gap as [X], and a tree
    /// fragment as (NP (DT the) [NN])
    #[arg(long, value_name = "TEXT")]
    phrase: Option<String>,
}

impl Inspect {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let translator = self.model.translator(self.model.config(context)?)?;
        let mut output = Output::create("-")?;
        match &self.phrase {
            Some(phrase) => list_rules(&translator, phrase, &mut output)?,
            None => describe(&translator, &mut output)?,
        }
        Ok(output.commit()?)
    }
}

fn file(path: &Path) -> String {
    format!(
        "{} ({:.1} MB)",
        path.display(),
        path.metadata().map_or(0.0, |file| file.len() as f64 / 1e6)
    )
}

fn describe(translator: &Translator, output: &mut Output) -> Result<()> {
    let (decoder, config) = (translator.decoder(), translator.decoder().config());
    let mut row = |name: &str, value: String| output.write_line(&format!("{name:<16}{value}"));
    row("tokenizer", format!("{:?}", config.input.tokenize).to_lowercase())?;
    row("pop limit", config.search.pop_limit.to_string())?;
    for (grammar, table) in config.grammars.iter().zip(decoder.tables()) {
        table.verify()?;
        let (source, target) = (table.source_words().len(), table.target_words().len());
        row("grammar", file(&grammar.path))?;
        row(
            "",
            format!(
                "{} rules, {} labels, {source} source and {target} target words",
                table.rule_count(),
                table.labels().len()
            ),
        )?;
    }
    for (lm, model) in config.language_models.iter().zip(decoder.language_models()) {
        model.verify()?;
        row(
            "language model",
            format!("{}, order {}, feature {}", file(&lm.path), model.order(), lm.feature),
        )?;
    }
    decoder
        .weights()
        .iter()
        .try_for_each(|(name, weight)| row("weight", format!("{name} {weight}")))?;
    Ok(row("checksums", "ok".into())?)
}

/// The phrase in a table's numbers, if it has them all.
fn source_side(translator: &Translator, table: &RuleTable, phrase: &str) -> Option<Vec<Source>> {
    let label = |word: &str| {
        let inside = word.strip_prefix('[')?.strip_suffix(']')?;
        table.label(inside).or_else(|| table.label(inside.rsplit_once(',')?.0))
    };
    if translator.decoder().config().input.trees {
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
                for word in translator.tokenizer().split(Language::Source, &run.join(" ")) {
                    side.push(Source::Word(table.source_words().get(&escape(&word))?));
                }
            }
        }
    }
    Some(side)
}

fn list_rules(translator: &Translator, phrase: &str, output: &mut Output) -> Result<()> {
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
    if found.is_empty() {
        tracing::warn!("no rule has the source side `{phrase}`");
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(found.into_iter().try_for_each(|(_, line)| output.write(line))?)
}
