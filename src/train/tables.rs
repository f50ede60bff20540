//! Packs the rules that were extracted, with the language model's estimates.

use std::path::Path;

use mori_decoder::LmEstimator;
use mori_grammar::{
    EncodedSides, Layout, Names, Rule, RuleTable, Rules, Source, TableWriter, Target, fragment,
};
use mori_lm::LanguageModel;
use mori_ruleextract::{Extraction, LabelFree, Options, SoftLabels};
use mori_text::{Result, Tokenization, Vocabulary, unescape};

use super::TrainOptions;

/// The part of the progress bar that counting takes, before scoring.
const COUNTING: f64 = 0.6;

pub(super) struct Tables<'a> {
    pub(super) options: &'a TrainOptions,
    pub(super) lm: &'a Path,
    pub(super) progress: &'a (dyn Fn(f64) + Sync),
}

impl Tables<'_> {
    pub(super) fn counting(&self) -> impl Fn(f64) + Sync {
        |done| (self.progress)(COUNTING * done)
    }

    /// Scores rules into a table. Fragments take their label-free features from `hiero`.
    pub(super) fn write(
        &self,
        extraction: Extraction,
        hiero: Option<&RuleTable>,
        path: &Path,
    ) -> Result<()> {
        let label_free = hiero.map(|hiero| LabelFree::new(hiero, extraction.names().clone()));
        let names = label_free.as_ref().map_or(extraction.names(), LabelFree::names).clone();
        let added = hiero.iter().flat_map(|_| LabelFree::FEATURES).map(|(_, step)| step);
        let layout = self.layout(extraction.steps().into_iter().chain(added));
        let lm = LanguageModel::open(self.lm)?;
        let estimator = LmEstimator::new(&lm, &names.target_words);
        let is_balanced = balance_test(&names, self.options);
        let mut table = TableWriter::create(path)?;
        extraction.score(
            || (EncodedSides::new(&names, &layout), estimator.clone(), Ok(())),
            |(sides, estimator, outcome), rules: &Rules| match label_free
                .as_ref()
                .map(|own| own.rescore(rules))
            {
                None => sides.push(rules.iter().filter(&is_balanced), Some(estimator)),
                Some(Ok(rules)) => sides.push(rules.iter(), Some(estimator)),
                Some(Err(error)) => *outcome = Err(error),
            },
            |(sides, _, outcome)| outcome.and_then(|()| table.append(&sides)),
            &|done| (self.progress)(COUNTING + (1.0 - COUNTING) * done),
        )?;
        lm.check()?;
        table.commit(&names, &layout, Some(lm.fingerprint())).map(drop)
    }

    pub(super) fn write_labelled(
        &self,
        labels: &SoftLabels,
        extract: &Options,
        path: &Path,
    ) -> Result<()> {
        let (names, lm) = (labels.names(), LanguageModel::open(self.lm)?);
        let step = |name: &str| {
            let usual = extract.features.iter().map(|feature| (feature.name(), feature.step()));
            usual.chain(SoftLabels::FEATURES).find(|own| own.0 == name).map_or(0.0, |own| own.1)
        };
        let layout = self.layout(names.features.words().map(step));
        let mut estimator = LmEstimator::new(&lm, &names.target_words);
        let mut sides = EncodedSides::new(names, &layout);
        labels.for_each_side(|rules| sides.push(rules.iter(), Some(&mut estimator)))?;
        lm.check()?;
        sides.sort();
        let mut table = TableWriter::create(path)?;
        table.append(&sides)?;
        table.commit(names, &layout, Some(lm.fingerprint())).map(drop)
    }

    fn layout(&self, steps: impl Iterator<Item = f32>) -> Layout {
        let step = |step| if self.options.exact_features { 0.0 } else { step };
        Layout::quantised(Vec::from_iter(steps.map(step)))
    }
}

/// In text, each code, symbol, bracket and quote comes out exactly once. So a rule is of use only
/// if it writes the same ones that it matches.
fn balance_test(names: &Names, options: &TrainOptions) -> impl Fn(&Rule) -> bool + Sync + use<> {
    // The brackets of a tree fragment are words of its source side, and are never written.
    let applies = options.tokenize == Tokenization::Words
        && names.source_words.get(fragment::CLOSE).is_none();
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
