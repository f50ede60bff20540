//! The stages of training. Each ends in a file, and is skipped if that is already there.

use std::path::Path;

use mori_align::{Aligner, Symmetrization};
use mori_decoder::config::{GrammarConfig, LmConfig};
use mori_decoder::{Config, Decoder, LmEstimator};
use mori_grammar::{
    EncodedSides, Layout, Names, Rule, RuleTable, Rules, Source, TableWriter, Target,
};
use mori_lm::{LanguageModel, Ngrams};
use mori_ruleextract::{AlignedCorpus, Extraction, Feature, GrammarKind, Resources};
use mori_text::{
    Error, LineReader, Link, Output, Result, Sentences, Tokenization, format_links, is_verbatim,
};

use super::{Data, Trainer};
use crate::directory::{Workshop, write_text};
use crate::{Progress, Translator, TuneOptions, Tuned};

const CLASS_LM_ORDER: usize = 7;

/// Weights that serve before tuning: about the mean of those tuned for Japanese and for German.
/// Their scale is the one at which MIRA settles.
const WEIGHTS: [(&str, f32); 5] =
    [("lm", 3.5), ("words", 3.0), ("rules", -0.3), ("glue", -0.7), ("unknown", -3.0)];
const CLASS_LM_WEIGHT: f32 = 0.7;

fn default_weight(feature: Feature) -> f32 {
    match feature {
        Feature::SourceGivenTarget => 2.6,
        Feature::LexSourceGivenTarget => 0.8,
        Feature::TargetGivenSource => 2.3,
        Feature::LexTargetGivenSource => 0.2,
        Feature::Count | Feature::UnlinkedSource | Feature::UnlinkedTarget | Feature::Gaps => 0.5,
        Feature::SourceCount => -0.5,
        _ => 0.0,
    }
}

pub(super) struct Stages<'a> {
    pub(super) trainer: &'a Trainer,
    pub(super) workshop: &'a Workshop,
    pub(super) progress: Progress<'a>,
}

impl Stages<'_> {
    pub(super) fn unless_done(
        &self,
        stage: &str,
        file: &Path,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        if file.exists() {
            tracing::info!("resuming: the {stage} stage was already done");
            return Ok(());
        }
        (self.progress)(stage, 0.0);
        work()
    }

    pub(super) fn configure(&self, data: &Data) -> Result<Config> {
        let (mut config, options) = (Config::default(), &self.trainer.options);
        config.input.tokenize = options.tokenize;
        config.input.guess_unknown =
            options.guess_unknown && options.tokenize != Tokenization::Characters;
        if options.tokenize == Tokenization::Words {
            data.tokenizer
                .spelling()
                .save(config.input.spelling.insert(self.workshop.file("spelling.txt")))?;
        }
        if options.grammar == GrammarKind::TreeToString {
            self.configure_trees(&mut config)?;
        }
        config.weights = WEIGHTS.into_iter().collect();
        Ok(config)
    }

    pub(super) fn align(&self, data: &Data) -> Result<Vec<Vec<Vec<Link>>>> {
        let (options, Data { source, target, .. }) = (&self.trainer.options, data);
        let file = |index: usize| self.workshop.scratch(&format!("links-{index}"));
        let (mut settings, mut ways) = (options.align.clone(), options.symmetrize.clone());
        settings.agreement &= options.tokenize != Tokenization::Characters;
        if ways.is_empty() {
            ways.push(if settings.agreement {
                Symmetrization::Posterior
            } else {
                Symmetrization::GrowDiagFinalAnd
            });
        }
        self.unless_done("align", &file(ways.len() - 1), || {
            let aligner = Aligner::train(source, target, &settings, &|done| {
                (self.progress)("align", 0.9 * done)
            });
            for (index, &symmetrization) in ways.iter().enumerate() {
                let (mut output, mut line) = (Output::create(file(index))?, String::new());
                for links in aligner.align(source, target, symmetrization, &|done| {
                    (self.progress)("align", 0.9 + 0.1 * done)
                }) {
                    line.clear();
                    format_links(&links, &mut line);
                    output.write_line(&line)?;
                }
                output.commit()?;
            }
            Ok(())
        })?;
        let lengths = || {
            source.iter().zip(target.iter()).map(|(source, target)| (source.len(), target.len()))
        };
        (0..ways.len())
            .map(|index| {
                AlignedCorpus::read_links(
                    &mut LineReader::open(file(index))?,
                    &self.trainer.name,
                    lengths(),
                )
            })
            .collect()
    }

    pub(super) fn model_language(&self, data: &mut Data, config: &mut Config) -> Result<()> {
        let (options, lm_text) = (&self.trainer.options, data.lm_text.take());
        let (text, is_characters) = (
            lm_text.as_ref().unwrap_or(&data.target),
            options.tokenize == Tokenization::Characters,
        );
        let estimate = |text: &Sentences, order, path: &Path| {
            Ngrams::estimate(text, order)
                .map_err(|error| Error::in_file(&self.trainer.name, error))?
                .pack()
                .save(path)
        };
        let lm = LmConfig::new(self.workshop.file("lm.bin"));
        self.unless_done("language model", &lm.path, || {
            estimate(text, options.lm_order.unwrap_or(if is_characters { 8 } else { 5 }), &lm.path)
        })?;
        config.language_models.push(lm);

        // With few words to a class, a class model would only repeat the other.
        if options.classes > 0 && text.vocabulary().len() > 4 * options.classes {
            let mut lm = LmConfig::new(self.workshop.file("class-lm.bin"));
            lm.feature = "class_lm".into();
            let list = lm.classes.insert(self.workshop.file("classes.txt"));
            self.unless_done("word classes", &lm.path, || {
                let classes: Vec<String> = mori_lm::word_classes(text, options.classes)
                    .iter()
                    .map(u32::to_string)
                    .collect();
                write_text(
                    list,
                    &text
                        .vocabulary()
                        .words()
                        .zip(&classes)
                        .flat_map(|(word, class)| [word, " ", class, "\n"])
                        .collect::<String>(),
                )?;
                let mut by_class = Sentences::default();
                text.iter().for_each(|sentence| {
                    by_class.push(sentence.iter().map(|word| &classes[word.index()]))
                });
                (self.progress)("word classes", 0.5);
                // No class is rare, so its unigram discounts always fall back, and that is no news.
                tracing::subscriber::with_default(tracing::subscriber::NoSubscriber::new(), || {
                    estimate(&by_class, CLASS_LM_ORDER, &lm.path)
                })
            })?;
            config.weights.set(&lm.feature, CLASS_LM_WEIGHT);
            config.language_models.push(lm);
        }
        Ok(())
    }

    /// Returns the number of rules.
    pub(super) fn extract(&self, data: Data, config: &mut Config) -> Result<u64> {
        let options = &self.trainer.options.extract;
        let mut grammar = GrammarConfig::new(self.workshop.file("rules.bin"));
        grammar.max_span = options.max_span;
        self.unless_done("extract", &grammar.path, || {
            self.write_rules(data, &config.language_models[0].path, &grammar.path)
        })?;
        options
            .features
            .iter()
            .for_each(|&feature| config.weights.set(feature.name(), default_weight(feature)));
        let count = RuleTable::open(&grammar.path)?.rule_count();
        if count == 0 {
            return Err(Error::in_file(
                self.trainer.alignment.as_ref().unwrap_or(&self.trainer.name),
                "no rule can be extracted: there are no usable word links",
            ));
        }
        config.grammars.push(grammar);
        Ok(count)
    }

    fn write_rules(&self, data: Data, lm: &Path, path: &Path) -> Result<()> {
        let Trainer { options, memory, temporary_folder, .. } = self.trainer;
        let mut resources = Resources::default();
        // Each word stands in memory with about one link, and scoring maps the language model.
        let resident = 16 * (data.source.word_count() + data.target.word_count())
            + lm.metadata().map_or(0, |file| file.len() as usize);
        resources.memory = (memory.saturating_sub(resident) / 4 * 3).max(32 << 20);
        resources.temporary_folder =
            temporary_folder.clone().unwrap_or_else(|| self.workshop.scratch(""));
        let corpus = AlignedCorpus::pooled(data.source, data.target, data.links)
            .and_then(|corpus| corpus.with_syntax(options.grammar, data.parses))
            .expect("links and trees that were checked as they were read");
        let extraction = Extraction::count(&corpus, &options.extract, &resources, &|done| {
            (self.progress)("extract", 0.6 * done)
        })?;
        drop(corpus);

        let (names, steps) = (extraction.names().clone(), extraction.steps());
        let layout =
            Layout::quantised(if options.exact_features { vec![0.0; steps.len()] } else { steps });
        let lm = LanguageModel::open(lm)?;
        let estimator = LmEstimator::new(&lm, &names.target_words);
        let is_useful = usefulness(&names, options.tokenize);
        let mut table = TableWriter::create(path)?;
        extraction.score(
            || (EncodedSides::new(&names, &layout), estimator.clone()),
            |(sides, estimator), rules: &Rules| {
                sides.push(rules.iter().filter(&is_useful), Some(estimator))
            },
            |(sides, _)| table.append(&sides),
            &|done| (self.progress)("extract", 0.6 + 0.4 * done),
        )?;
        lm.check()?;
        table.commit(&names, &layout, Some(lm.fingerprint())).map(drop)
    }

    pub(super) fn tune(&self, config: &Config, options: &TuneOptions) -> Result<Tuned> {
        crate::tune(
            &Translator::new(Decoder::load(config.clone())?)?,
            &self.trainer.development,
            options,
            self.progress,
        )
    }
}

/// With `words`, verbatim tokens are always copied. A rule that matches one can then never
/// apply, and one that writes a placeholder or an address would be making it up.
fn usefulness(names: &Names, tokenize: Tokenization) -> impl Fn(&Rule) -> bool + Sync {
    let is_banned = |word: &str| tokenize == Tokenization::Words && is_verbatim(word);
    let in_source: Vec<bool> = names.source_words.words().map(is_banned).collect();
    let in_target: Vec<bool> = names
        .target_words
        .words()
        .map(|word| is_banned(word) && !word.bytes().all(|byte| byte.is_ascii_digit()))
        .collect();
    move |rule| {
        !rule
            .source
            .iter()
            .any(|symbol| matches!(symbol, Source::Word(word) if in_source[word.index()]))
            && !rule
                .target
                .iter()
                .any(|symbol| matches!(symbol, Target::Word(word) if in_target[word.index()]))
    }
}
