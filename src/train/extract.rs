//! The stage that extracts and scores the rules.

use std::path::{Path, PathBuf};

use mori_decoder::Config;
use mori_decoder::config::{GrammarConfig, SPAN_FEATURES};
use mori_grammar::RuleTable;
use mori_ruleextract::{
    AlignedCorpus, Extraction, Feature, GrammarKind, LabelFree, Options, Resources, SoftLabels,
};
use mori_text::{Error, Result};

use super::stages::Stages;
use super::tables::Tables;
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
    if !given.has_hiero_rules() || options != TrainOptions::default().extract {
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

/// The weights, before tuning, of the features that come with trees. Any other starts at 0.
const SYNTAX_WEIGHTS: [(&str, f32); 9] = [
    ("label_mismatch", -0.7),
    ("label_probability", -1.0),
    ("constituent", 0.2),
    ("fragment", 4.5),
    ("fragment_only", -3.5),
    ("fragment_given_target", 0.5),
    ("target_given_fragment", 0.8),
    ("crossing", -1.0),
    ("glue_crossing", -2.0),
];

impl Stages<'_> {
    /// Returns the number of rules.
    pub(super) fn extract(&self, data: Data, config: &mut Config) -> Result<u64> {
        let given = &self.trainer.options;
        let (options, is_spelling) = (&suitable(given, &data), data.is_monotone);
        let will_be_tuned = !self.trainer.development.is_empty();
        let (mut paths, mut added) = (vec![self.file("rules.bin")], Vec::new());
        match given.grammar {
            GrammarKind::Samt if given.soft_syntax => {
                config.glue.labels = vec![SoftLabels::ANY.to_owned()];
                added.extend(SoftLabels::FEATURES.map(|(name, _)| name));
            }
            GrammarKind::TreeToString if given.soft_syntax => {
                paths.push(self.file("rules-2.bin"));
                added.extend(LabelFree::FEATURES.map(|(name, _)| name));
                added.extend(SPAN_FEATURES);
            }
            _ => {}
        }
        self.unless_done("extract", &paths[0], || {
            self.write_rules(data, options, &config.language_models[0].path, &paths)
        })?;
        options.features.iter().for_each(|&feature| {
            config.weights.set(feature.name(), default_weight(feature, is_spelling, will_be_tuned))
        });
        for name in added {
            let weight = SYNTAX_WEIGHTS.iter().find(|own| own.0 == name);
            config.weights.set(name, weight.map_or(0.0, |own| own.1));
        }
        let mut count = 0;
        for path in paths {
            let own = RuleTable::open(&path)?.rule_count();
            if own == 0 {
                return Err(Error::in_file(
                    self.trainer.alignment.as_ref().unwrap_or(&self.trainer.name),
                    "no rule can be extracted: there are no usable word links",
                ));
            }
            count += own;
            let mut grammar = GrammarConfig::new(path);
            grammar.max_span = given.extract.max_span;
            config.grammars.push(grammar);
        }
        Ok(count)
    }

    /// Writes the table at the first of `paths`, and before it Hiero's rules at the second.
    fn write_rules(
        &self,
        data: Data,
        extract: &Options,
        lm: &Path,
        paths: &[PathBuf],
    ) -> Result<()> {
        let Trainer { options, memory, temporary_folder, .. } = self.trainer;
        let mut resources = Resources::default();
        // Each word stands in memory with about one link, and scoring maps the language model.
        let resident = 16 * (data.source.word_count() + data.target.word_count())
            + lm.metadata().map_or(0, |file| file.len() as usize);
        resources.memory = (memory.saturating_sub(resident) / 4 * 3).max(32 << 20);
        resources.temporary_folder =
            temporary_folder.clone().unwrap_or_else(|| self.staging.scratch(""));
        let checked = "links and trees that were checked as they were read";
        let corpus = AlignedCorpus::pooled(data.source, data.target, data.links).expect(checked);
        let is_soft = options.grammar != GrammarKind::Hiero && options.soft_syntax;
        let share = if is_soft { 0.5 } else { 1.0 };
        let mut tables =
            Tables { options, lm, progress: &|done| (self.progress)("extract", share * done) };
        let mut hiero = None;
        if is_soft {
            let path = paths.get(1).cloned().unwrap_or_else(|| self.scratch("hiero.bin"));
            let extraction = Extraction::count(&corpus, extract, &resources, &tables.counting())?;
            tables.write(extraction, None, &path)?;
            hiero = Some(RuleTable::open(path)?);
        }

        let rest = |done| (self.progress)("extract", 1.0 - share + share * done);
        tables.progress = &rest;
        let corpus = corpus.with_syntax(options.grammar, data.parses).expect(checked);
        match &hiero {
            Some(hiero) if options.grammar == GrammarKind::Samt => {
                let labels =
                    SoftLabels::count(hiero, &corpus, extract, &resources, &tables.counting())?;
                tables.write_labelled(&labels, extract, &paths[0])
            }
            _ => {
                let extraction =
                    Extraction::count(&corpus, extract, &resources, &tables.counting())?;
                drop(corpus);
                tables.write(extraction, hiero.as_ref(), &paths[0])
            }
        }
    }
}
