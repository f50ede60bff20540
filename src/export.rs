//! mori's models, written for Moses and for cdec.

use std::f32::consts::{LN_10, LOG10_E};
use std::fmt::Write;
use std::path::Path;

use mori_decoder::Decoder;
use mori_decoder::config::{Config, PassThrough};
use mori_grammar::{Rule, RuleTable, Source, Target, TextFormat};
use mori_text::{Error, Output, Result};

use crate::directory::{Staging, copy_text, write_text};

/// Another decoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Peer {
    /// Moses's chart decoder.
    Moses,
    /// cdec.
    Cdec,
}

/// Moses counts both sentence markers as words and their glue rules as rules. The second score
/// is 1 once in every sentence, and its weight takes that back.
const MOSES_GLUE: &str = "\
<s> [X] ||| <s> [S] ||| 0.36787944 2.7182818 ||| 0-0
[X][S] </s> [X] ||| [X][S] </s> [S] ||| 1 1 ||| 0-0 1-1
[X][S] [X][X] [X] ||| [X][S] [X][X] [S] ||| 2.7182818 1 ||| 0-0 1-1
";

/// Writes a model that `mori train` made as a peer's directory of text files.
pub fn export(decoder: &Decoder, peer: Peer, output: impl AsRef<Path>, force: bool) -> Result<()> {
    let (config, usual) = (decoder.config(), Config::default());
    let is_native = !config.markers_in_grammar
        && !config.input.trees
        && (&config.glue, &config.unknown, &config.counters)
            == (&usual.glue, &usual.unknown, &usual.counters)
        && config.unknown.pass_through == PassThrough::Unknown;
    let (Some(table), 1) = (
        decoder.tables().find(|table| is_native && table.labels().eq(["X"])),
        decoder.tables().len(),
    ) else {
        return Err(Error::in_file(
            output,
            "only a model with one Hiero grammar and mori's own conventions can be exported",
        ));
    };
    if config.input.tokenize != mori_text::Tokenization::None {
        tracing::warn!("the exported model expects text that `mori tokenize` has prepared");
    }
    if config.rescoring.candidates > 0 {
        tracing::info!("the second pass is not exported, so the peer translates as `--fast` does");
    }
    if config.words.subwords.is_some() {
        tracing::warn!(
            "the exported model writes pieces of words: remove each ` ￭` from its output"
        );
    }
    if config.words.joint_lm.is_some() {
        tracing::warn!("the joint n-gram model is not exported, so the peer will spell worse");
    }
    if config.memory.pairs.is_some() {
        tracing::info!("the memory is not exported, so the peer translates as `--no-memory` does");
    }
    let staging = Staging::open(output.as_ref(), force)?;
    let exporter = Exporter { decoder, table, staging: &staging };
    match peer {
        Peer::Moses => exporter.moses()?,
        Peer::Cdec => exporter.cdec()?,
    }
    staging.commit()
}

struct Exporter<'a> {
    decoder: &'a Decoder,
    table: &'a RuleTable,
    staging: &'a Staging,
}

impl Exporter<'_> {
    fn weight(&self, name: &str) -> f32 {
        self.decoder.config().weights.get(name).unwrap_or(0.0)
    }

    /// The weight of a language model's natural logarithms.
    fn lm_weight(&self, index: usize) -> f32 {
        let lm = &self.decoder.config().language_models[index];
        self.weight(&lm.feature) * if lm.log10 { LOG10_E } else { 1.0 }
    }

    fn write_rules(&self, name: &str, format: &TextFormat) -> Result<()> {
        let (names, mut output) = (self.table.names()?, Output::create(self.staging.file(name))?);
        let (mut line, mut skipped) = (String::new(), 0);
        // The peers cut a line at every `|||`, even inside a word.
        let is_writable = |rule: &Rule| {
            let source = rule.source.iter().filter_map(|symbol| {
                if let Source::Word(word) = *symbol {
                    Some(names.source_words.word(word))
                } else {
                    None
                }
            });
            let target = rule.target.iter().filter_map(|symbol| {
                if let Target::Word(word) = *symbol {
                    Some(names.target_words.word(word))
                } else {
                    None
                }
            });
            source.chain(target).all(|word| !word.contains("|||"))
        };
        self.table.for_each_rule(|rule| {
            line.clear();
            if is_writable(&rule) {
                format.write(rule, &names, &mut line)
            } else {
                skipped += 1
            }
            output.write(&line)
        })?;
        if skipped > 0 {
            tracing::warn!("{skipped} rules are left out, because a word of theirs holds |||");
        }
        output.commit()
    }

    fn write_lm(&self, index: usize, model: &mori_lm::LanguageModel) -> Result<String> {
        let name = format!("lm{index}.arpa.gz");
        let mut output = Output::create(self.staging.file(&name))?;
        model.unpack()?.write_arpa(&mut output)?;
        output.commit().map(|()| name)
    }

    fn moses(&self) -> Result<()> {
        let config = self.decoder.config();
        self.write_rules("rule-table.gz", &TextFormat::moses())?;
        write_text(&self.staging.file("glue-grammar"), MOSES_GLUE)?;
        let (words, rules, glue) =
            (self.weight("words"), self.weight("rules"), self.weight("glue"));
        let scores: Vec<String> =
            self.table.features().map(|name| self.weight(name).to_string()).collect();
        let (span, limit) = [config.grammars[0].max_span, config.grammars[0].table_limit]
            .map(|limit| if limit == 0 { 100_000 } else { limit })
            .into();
        let mut features = format!(
            "UnknownWordPenalty\nWordPenalty\nPhrasePenalty\n\
             PhraseDictionaryMemory name=TranslationModel0 num-features={} path=rule-table.gz input-factor=0 output-factor=0 table-limit={limit}\n\
             PhraseDictionaryMemory name=TranslationModel1 num-features=2 path=glue-grammar input-factor=0 output-factor=0\n",
            scores.len()
        );
        let mut weights = format!(
            "UnknownWordPenalty0= {}\nWordPenalty0= {}\nPhrasePenalty0= {rules}\nTranslationModel0= {}\nTranslationModel1= {glue} {}\n",
            self.weight("unknown") / -100.0,
            -words,
            scores.join(" "),
            -2.0 * (words + rules)
        );
        for (index, (lm, model)) in
            config.language_models.iter().zip(self.decoder.language_models()).enumerate()
        {
            if lm.classes.is_some() {
                tracing::warn!(
                    "Moses cannot use the word class model `{}`, so it is left out: retune, or train with --classes 0",
                    lm.feature
                );
                continue;
            }
            let _ = writeln!(
                features,
                "KENLM name=LM{index} factor=0 path={} order={}",
                self.write_lm(index, model)?,
                model.order()
            );
            let _ = writeln!(weights, "LM{index}= {}", self.lm_weight(index));
        }
        let pop_limit = config.search.pop_limit;
        let text = format!(
            "[input-factors]\n0\n\n[factor-delimiter]\nnone\n\n[mapping]\n0 T 0\n1 T 1\n\n[non-terminals]\nX\n\n[search-algorithm]\n3\n\n\
             [max-chart-span]\n{span}\n100000\n\n[cube-pruning-pop-limit]\n{pop_limit}\n\n[feature]\n{features}\n[weight]\n{weights}"
        );
        write_text(&self.staging.file("moses.ini"), &text)
    }

    fn cdec(&self) -> Result<()> {
        let config = self.decoder.config();
        self.write_rules("grammar.gz", &TextFormat::hiero())?;
        let mut text = format!(
            "formalism=scfg\ngrammar=grammar.gz\nweights=weights\nadd_pass_through_rules=true\nscfg_max_span_limit={}\n\
             cubepruning_pop_limit={}\nfeature_function=WordPenalty\nfeature_function=ArityPenalty\n",
            config.grammars[0].max_span, config.search.pop_limit
        );
        let mut weights: mori_decoder::config::Weights =
            self.table.features().map(|name| (name, self.weight(name))).collect();
        weights.set("WordPenalty", -LN_10 * self.weight("words"));
        (0..10)
            .for_each(|rank| weights.set(format!("Arity_{rank}"), -LN_10 * self.weight("rules")));
        weights.set("Glue", self.weight("glue"));
        weights.set("PassThrough", self.weight("unknown"));
        for (index, (lm, model)) in
            config.language_models.iter().zip(self.decoder.language_models()).enumerate()
        {
            let mut options = format!("-n LanguageModel{index}");
            if let Some(classes) = &lm.classes {
                copy_text(classes, &self.staging.file(format!("classes{index}")), config)?;
                let _ = write!(options, " -m classes{index}");
            }
            let _ = writeln!(
                text,
                "feature_function=KLanguageModel {options} {}",
                self.write_lm(index, model)?
            );
            weights.set(format!("LanguageModel{index}"), LN_10 * self.lm_weight(index));
        }
        write_text(&self.staging.file("weights"), &weights.to_text())?;
        write_text(&self.staging.file("cdec.ini"), &text)
    }
}
