//! The stage that extracts and scores the rules.

use std::path::Path;

use mori_decoder::config::GrammarConfig;
use mori_decoder::{Config, LmEstimator};
use mori_grammar::{
    EncodedSides, Layout, Names, Rule, RuleTable, Rules, Source, TableWriter, Target,
};
use mori_lm::LanguageModel;
use mori_ruleextract::{AlignedCorpus, Extraction, Feature, GrammarKind, Options, Resources};
use mori_text::{Error, Result, Tokenization, Vocabulary, unescape};

use super::stages::Stages;
use super::{Data, TrainOptions, Trainer};

/// A feature's weight before tuning.
fn default_weight(feature: Feature, is_spelling: bool, will_be_tuned: bool) -> f32 {
    match feature {
        Feature::SourceGivenTarget | Feature::TargetGivenSource if is_spelling => 0.7,
        _ if is_spelling => 0.0,
        Feature::SourceGivenTarget => 2.6,
        Feature::LexSourceGivenTarget => 0.8,
        Feature::TargetGivenSource => 2.3,
        Feature::LexTargetGivenSource => 0.2,
        Feature::Count | Feature::UnlinkedSource | Feature::UnlinkedTarget | Feature::Gaps => 0.5,
        Feature::SourceCount => -0.5,
        // This one is never tuned. It can be heavier if the other weights adjust to it.
        Feature::Deleted if will_be_tuned => -26.0,
        Feature::Deleted => -8.0,
        _ => 0.0,
    }
}

/// A corpus of this many source words has most long rules only once, and loses nothing without them.
const LARGE_CORPUS: usize = 1_000_000;
/// One of this many has little use for phrases with several unlinked words at their edges.
const VERY_LARGE_CORPUS: usize = 5_000_000;

/// The options that suit a corpus, unless the user has chosen some.
fn suitable(given: &TrainOptions, data: &Data) -> Options {
    let mut options = given.extract.clone();
    if given.grammar != GrammarKind::Hiero || options != TrainOptions::default().extract {
        return options;
    } else if data.is_monotone {
        (options.max_gaps, options.max_span) = (0, 8);
    } else if data.source.word_count() >= LARGE_CORPUS && !given.has_characters() {
        (options.max_span, options.max_loose_words, options.max_target_symbols) = (10, [1, 2], 7);
        if data.source.word_count() >= VERY_LARGE_CORPUS {
            options.max_loose_words = [1, 1];
        }
    }
    options
}

impl Stages<'_> {
    /// Returns the number of rules.
    pub(super) fn extract(&self, data: Data, config: &mut Config) -> Result<u64> {
        let (options, is_spelling) = (&suitable(&self.trainer.options, &data), data.is_monotone);
        let will_be_tuned = !self.trainer.development.is_empty();
        let mut grammar = GrammarConfig::new(self.file("rules.bin"));
        grammar.max_span = self.trainer.options.extract.max_span;
        self.unless_done("extract", &grammar.path, || {
            self.write_rules(data, options, &config.language_models[0].path, &grammar.path)
        })?;
        options.features.iter().for_each(|&feature| {
            config.weights.set(feature.name(), default_weight(feature, is_spelling, will_be_tuned))
        });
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

    fn write_rules(&self, data: Data, extract: &Options, lm: &Path, path: &Path) -> Result<()> {
        let Trainer { options, memory, temporary_folder, .. } = self.trainer;
        let mut resources = Resources::default();
        // Each word stands in memory with about one link, and scoring maps the language model.
        let resident = 16 * (data.source.word_count() + data.target.word_count())
            + lm.metadata().map_or(0, |file| file.len() as usize);
        resources.memory = (memory.saturating_sub(resident) / 4 * 3).max(32 << 20);
        resources.temporary_folder =
            temporary_folder.clone().unwrap_or_else(|| self.staging.scratch(""));
        let corpus = AlignedCorpus::pooled(data.source, data.target, data.links)
            .and_then(|corpus| corpus.with_syntax(options.grammar, data.parses))
            .expect("links and trees that were checked as they were read");
        let extraction = Extraction::count(&corpus, extract, &resources, &|done| {
            (self.progress)("extract", 0.6 * done)
        })?;
        drop(corpus);

        let (names, steps) = (extraction.names().clone(), extraction.steps());
        let layout =
            Layout::quantised(if options.exact_features { vec![0.0; steps.len()] } else { steps });
        let lm = LanguageModel::open(lm)?;
        let estimator = LmEstimator::new(&lm, &names.target_words);
        let is_balanced = balance_test(&names, options);
        let mut table = TableWriter::create(path)?;
        extraction.score(
            || (EncodedSides::new(&names, &layout), estimator.clone()),
            |(sides, estimator), rules: &Rules| {
                sides.push(rules.iter().filter(&is_balanced), Some(estimator))
            },
            |(sides, _)| table.append(&sides),
            &|done| (self.progress)("extract", 0.6 + 0.4 * done),
        )?;
        lm.check()?;
        table.commit(&names, &layout, Some(lm.fingerprint())).map(drop)
    }
}

/// In text, each code, symbol, bracket and quote comes out exactly once. So a rule is of use only
/// if it writes the same ones that it matches.
fn balance_test(names: &Names, options: &TrainOptions) -> impl Fn(&Rule) -> bool + Sync + use<> {
    // The brackets of a tree fragment are words of its source side, and are never written.
    let applies =
        options.tokenize == Tokenization::Words && options.grammar != GrammarKind::TreeToString;
    let mut kept = Vocabulary::default();
    let [in_source, in_target] = [&names.source_words, &names.target_words].map(|words| {
        let is_kept = |word| applies && mori_segment::is_kept(unescape(word));
        words.words().map(|word| is_kept(word).then(|| kept.intern(word))).collect::<Vec<_>>()
    });
    move |rule| {
        let matched = rule.source.iter().filter_map(|symbol| match symbol {
            Source::Word(word) => in_source[word.index()],
            Source::Gap(_) => None,
        });
        let written = rule.target.iter().filter_map(|symbol| match symbol {
            Target::Word(word) => in_target[word.index()],
            Target::Gap(_) => None,
        });
        matched.clone().chain(written.clone()).all(|word| {
            matched.clone().filter(|&own| own == word).count()
                == written.clone().filter(|&own| own == word).count()
        })
    }
}
