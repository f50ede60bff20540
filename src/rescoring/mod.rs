//! The second pass, which chooses among the best translations of the search.
//!
//! Its models see whole translations, so they cost the search nothing. Each is a feature with a
//! weight, and one whose weight is 0 is not computed.

mod fit;

use std::f32::consts::LN_10;
use std::fmt;
use std::sync::Arc;

use mori_decoder::config::{Config, RescoringConfig};
use mori_decoder::{ClassModel, Decoder, KBestList, Request, Rescorer, Symbol};
use mori_lm::LanguageModel;
use mori_neural::Network;
use mori_text::{Error, Result, Subwords, split_words};

use crate::Translation;
use crate::words::joint::JointModel;
pub(crate) use fit::fit;

/// How many translations the pass chooses among, without a network and with one.
pub(crate) const CANDIDATES: usize = 30;
pub(crate) const NEURAL_CANDIDATES: usize = 100;
/// The log probability of a translation, for each nat of its score.
const SHARPNESS: f64 = 0.5;

/// A feature of the second pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Part {
    /// These two repeat features of the search, so that the pass can weigh them anew.
    Length,
    Lm,
    ClassLm,
    WordLm,
    JointLm,
    LeftToRight,
    RightToLeft,
    /// Minimum Bayes risk: agreement with the other translations, as all the rest have scored them.
    Consensus,
}

impl Part {
    const ALL: [Self; 8] = [
        Self::Length,
        Self::Lm,
        Self::ClassLm,
        Self::WordLm,
        Self::JointLm,
        Self::LeftToRight,
        Self::RightToLeft,
        Self::Consensus,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Length => "rescored_words",
            Self::Lm => "rescored_lm",
            Self::ClassLm => "rescored_class_lm",
            Self::WordLm => "rescored_word_lm",
            Self::JointLm => "rescored_joint_lm",
            Self::LeftToRight => "neural_left_to_right",
            Self::RightToLeft => "neural_right_to_left",
            Self::Consensus => "consensus",
        }
    }

    /// Whether a configuration has the files that it needs.
    fn is_in(self, files: &RescoringConfig) -> bool {
        match self {
            Self::Length | Self::Lm | Self::Consensus => true,
            Self::ClassLm => files.class_lm.is_some(),
            Self::WordLm => files.word_lm.is_some(),
            Self::JointLm => files.joint_lm.is_some(),
            Self::LeftToRight | Self::RightToLeft => files.network.is_some(),
        }
    }

    fn is_log_probability(self) -> bool {
        !matches!(self, Self::Length | Self::Consensus)
    }
}

/// A number for each [`Part`].
type Row = [f32; Part::ALL.len()];

/// Names the features of the pass in a configuration, so that they can have weights. A network
/// that has none gets those that suit most corpora.
pub(crate) fn declare_features(config: &mut Config, nat: f32) {
    let is_new_network = config.rescoring.network.is_some()
        && config.weights.get(Part::LeftToRight.name()).is_none();
    for part in Part::ALL.into_iter().filter(|part| part.is_in(&config.rescoring)) {
        if !config.input.features.iter().any(|name| name == part.name()) {
            config.input.features.push(part.name().into());
        }
        let weight = match is_new_network {
            true => nat * fit::usual_weight_beside_network(part),
            false => config.weights.get(part.name()).unwrap_or(0.0),
        };
        config.weights.set(part.name(), weight);
    }
}

/// Takes the n-gram models that have no weight out of a configuration, and the whole pass if
/// nothing has any.
pub(crate) fn drop_idle_models(config: &mut Config) {
    let Config { rescoring: files, weights, .. } = config;
    let is_idle = |part: Part| weights.get(part.name()).unwrap_or(0.0) == 0.0;
    files.class_lm.take_if(|_| is_idle(Part::ClassLm));
    files.classes.take_if(|_| is_idle(Part::ClassLm));
    files.word_lm.take_if(|_| is_idle(Part::WordLm));
    files.joint_lm.take_if(|_| is_idle(Part::JointLm));
    if files.network.is_none() && Part::ALL.into_iter().all(is_idle) {
        files.candidates = 0;
    }
    let is_gone = |name: &str| {
        let part = Part::ALL.into_iter().find(|part| part.name() == name);
        part.is_some_and(|part| files.candidates == 0 || !part.is_in(files))
    };
    config.input.features.retain(|name| !is_gone(name));
    *weights = weights.iter().filter(|(name, _)| !is_gone(name)).collect();
}

/// The files under `[rescoring]`.
pub(crate) struct Models {
    class_lm: Option<ClassModel>,
    word_lm: Option<LanguageModel>,
    joint_lm: Option<JointModel>,
    network: Option<Network>,
}

impl Models {
    /// There are none if the configuration has no second pass.
    pub(crate) fn open(files: &RescoringConfig) -> Result<Option<Arc<Self>>> {
        if files.candidates == 0 {
            return Ok(None);
        }
        let class_lm = match (&files.class_lm, &files.classes) {
            (Some(model), Some(classes)) => Some(ClassModel::open(model, classes)?),
            (None, None) => None,
            (Some(only), _) | (_, Some(only)) => {
                return Err(Error::in_file(only, "`class-lm` and `classes` go together"));
            }
        };
        Ok(Some(Arc::new(Self {
            class_lm,
            word_lm: files.word_lm.as_ref().map(LanguageModel::open).transpose()?,
            joint_lm: files
                .joint_lm
                .as_deref()
                .map(|path| JointModel::open(path, Part::JointLm.name()))
                .transpose()?,
            network: files.network.as_ref().map(Network::open).transpose()?,
        })))
    }

    /// The decoder with the second pass, if that has any weight.
    pub(crate) fn attach(self: &Arc<Self>, decoder: Decoder) -> Result<Decoder> {
        let config = decoder.config();
        let weights = Part::ALL.map(|part| config.weights.get(part.name()).unwrap_or(0.0));
        if weights == Row::default() {
            return Ok(decoder);
        }
        let parts = Part::ALL.into_iter().filter(|&part| weights[part as usize] != 0.0).collect();
        let (candidates, has_pieces) =
            (config.rescoring.candidates, config.words.subwords.is_some());
        decoder.with_rescorer(SecondPass {
            models: Arc::clone(self),
            parts,
            weights,
            candidates,
            has_pieces,
        })
    }
}

impl fmt::Debug for Models {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Models").finish_non_exhaustive()
    }
}

struct SecondPass {
    models: Arc<Models>,
    /// Those that have a weight.
    parts: Vec<Part>,
    weights: Row,
    candidates: usize,
    has_pieces: bool,
}

fn dot(weights: &Row, values: &Row) -> f64 {
    weights.iter().zip(values).map(|(weight, value)| f64::from(weight * value)).sum()
}

/// The value of [`Part::Consensus`] for each text and its score, in points of BLEU for each word.
fn consensus<'a>(texts: impl Iterator<Item = (&'a str, f64)>, weights: &Row, nat: f32) -> Vec<f32> {
    // The models of this pass spread the scores as those of the search do.
    let models = Part::ALL.into_iter().filter(|part| part.is_log_probability());
    let nat = f64::from(
        models.fold(nat, |sum, part| sum + weights[part as usize]).max(0.5 * nat).max(1e-6),
    );
    let texts = Vec::from_iter(texts.map(|(text, score)| (text, SHARPNESS * score / nat)));
    let words = texts.first().map_or(0, |first| split_words(first.0).count()) as f64;
    mori_metrics::consensus(texts).into_iter().map(|gain| (words * gain.exp()) as f32).collect()
}

impl SecondPass {
    fn has(&self, part: Part) -> bool {
        self.weights[part as usize] != 0.0
    }

    /// The values of all parts but the consensus. `texts` has the translations in whole words.
    fn measure(&self, source: &[&str], translations: &[Translation], texts: &[String]) -> Vec<Row> {
        let Models { class_lm, word_lm, joint_lm, network } = &*self.models;
        let symbols = Vec::from_iter(source.iter().copied().map(Symbol::Word));
        let network =
            network.as_ref().filter(|_| self.has(Part::LeftToRight) || self.has(Part::RightToLeft));
        let neural = network.map(|network| network.score(&source.join(" "), texts));
        let value = |part: Part, index: usize| {
            let (own, text) = (&translations[index], &texts[index]);
            Some(match part {
                Part::Length => split_words(text).count() as f32,
                Part::Lm => own.features.get("lm"),
                Part::ClassLm => LN_10 * class_lm.as_ref()?.score_line(&own.text) as f32,
                Part::WordLm => LN_10 * word_lm.as_ref()?.score_line(text) as f32,
                Part::JointLm => joint_lm.as_ref()?.score(&symbols, &own.text, &own.links),
                Part::LeftToRight => neural.as_ref()?[index][0],
                Part::RightToLeft => neural.as_ref()?[index][1],
                Part::Consensus => 0.0,
            })
        };
        let row = |index| {
            Part::ALL
                .map(|part| self.has(part).then(|| value(part, index)).flatten().unwrap_or(0.0))
        };
        (0..translations.len()).map(row).collect()
    }
}

impl Rescorer for SecondPass {
    fn names(&self) -> Vec<String> {
        self.parts.iter().map(|part| part.name().into()).collect()
    }

    fn request(&self) -> Request {
        let mut request = Request::k_best(self.candidates).distinct().roughly();
        request.links = self.has(Part::JointLm);
        request
    }

    fn rescore(&self, list: &mut KBestList) -> Result<()> {
        // Its models read one source sentence, and a lattice has many.
        if list.input().is_lattice() {
            return Ok(());
        }
        let (source, translations) = (Vec::from_iter(list.input().words()), list.translations());
        let whole = |own: &Translation| {
            if self.has_pieces { Subwords::join(&own.text).0 } else { own.text.clone() }
        };
        let texts = Vec::from_iter(translations.iter().map(whole));
        let mut rows = self.measure(&source, translations, &texts);
        self.models.word_lm.iter().try_for_each(LanguageModel::check)?;
        let score = |index: usize, rows: &[Row]| {
            translations[index].score + dot(&self.weights, &rows[index])
        };
        if self.has(Part::Consensus) {
            // A caller's longer list has no vote, so that asking for it changes no choice.
            let vote = |index| if index < self.candidates { score(index, &rows) } else { f64::MIN };
            let scored = texts.iter().enumerate().map(|(index, text)| (text.as_str(), vote(index)));
            let agreements = consensus(scored, &self.weights, list.nat());
            rows.iter_mut()
                .zip(agreements)
                .for_each(|(row, own)| row[Part::Consensus as usize] = own);
        }
        for (index, row) in rows.iter().enumerate() {
            for (name, &part) in self.parts.iter().enumerate() {
                list.values(index).add(name, row[part as usize]);
            }
        }
        // These models have not learned the corrections, so they may not undo one.
        let corrected = |index: usize| mori_memory::corrected_words(&translations[index].features);
        let keeps_corrections = |&index: &usize| {
            corrected(index).iter().zip(corrected(0)).all(|(own, least)| *own >= least)
        };
        let eligible = (0..translations.len().min(self.candidates)).filter(keeps_corrections);
        let best = eligible.rev().max_by(|&a, &b| score(a, &rows).total_cmp(&score(b, &rows)));
        list.put_first(best.unwrap_or(0));
        Ok(())
    }
}
