//! Training the neural network of the second pass, with a new model or for one that exists.

use std::path::Path;

use mori_decoder::config::FILE_NAME;
use mori_decoder::{Config, Decoder};
use mori_neural::{Corpus, Network, Training};
use mori_text::{Error, Language, Result, Sentences};

use super::stages::Stages;
use super::{Clock, Data, Summary, Trainer};
use crate::directory::edit_config;
use crate::rescoring::{NEURAL_CANDIDATES, declare_features};
use crate::{InputFormat, ModelStamp, Progress, Translator};

const FILE: &str = "network.bin";
const CHECKPOINT: &str = "network.partial";
const STAGE: &str = "neural network";

fn train(
    settings: &Training,
    corpus: Corpus,
    checkpoint: &Path,
    progress: Progress,
) -> Result<Network> {
    let mut settings = settings.clone();
    settings.checkpoint.get_or_insert(checkpoint.to_owned());
    if checkpoint.exists() {
        tracing::info!(
            "resuming: the network goes on from its last checkpoint, if that is of this run"
        );
    }
    let mut is_announced = false;
    settings.run(corpus, |status| {
        progress(STAGE, status.done);
        let (minutes, epochs) = (status.time_left.as_secs_f64() / 60.0, status.epochs);
        if let Some(loss) = status.loss {
            let pass = status.done * epochs as f64;
            tracing::info!("network: pass {pass:.1} of {epochs}, {loss:.3} nats a token on the development set, {minutes:.0} minutes left");
        } else if status.done >= 0.01 && !std::mem::replace(&mut is_announced, true) {
            tracing::info!("network: {epochs} passes will take about {minutes:.0} minutes");
        }
        Ok(())
    })
}

impl Stages<'_> {
    /// The network of a trial model is also that of the final one, since it takes so long to train.
    pub(super) fn train_network(&self, data: &Data, config: &mut Config) -> Result<()> {
        let Some(settings) = &self.trainer.options.neural else { return Ok(()) };
        config.rescoring.candidates = NEURAL_CANDIDATES;
        let path = config.rescoring.network.insert(self.staging.file(FILE));
        if path.exists() {
            return Ok(());
        }
        let pairs = self.trainer.development.iter().filter(|_| !self.trainer.reads_trees());
        let pairs =
            pairs.filter_map(|(source, targets)| Some((source.clone(), targets.first()?.clone())));
        let sentences = pairs.flat_map(|pair| data.splitter.split_pair(&pair));
        let development =
            Vec::from_iter(sentences.map(|own| (own.source.join(" "), own.target.join(" "))));
        let mut corpus = Corpus::new(&data.source, &data.target);
        (corpus.links, corpus.development) = (&data.links[0], &development);
        train(settings, corpus, &self.staging.scratch(CHECKPOINT), self.progress)?.save(path)
    }
}

impl Trainer {
    /// Adds a neural network to the model directory `model`, and leaves its rules and corrections
    /// as they are. The network learns from the trainer's pairs, or if there are none from those
    /// that the model has stored. With a development set, the second pass is tuned again.
    pub fn add_network(self, model: impl AsRef<Path>, progress: Progress) -> Result<Summary> {
        let (model, mut clock) = (model.as_ref(), Clock::start());
        let file = model.join(FILE_NAME);
        let (stamp, mut config) = (ModelStamp::of(&file)?, Config::read(&file)?);
        if config.rescoring.network.take().is_some() && !self.force {
            return Err(Error::in_file(
                model,
                "this model has a network; pass --force to replace it",
            ));
        }
        let translator = Translator::new(Decoder::load(config.clone())?)?;
        let memory = translator.memory().trained();
        let link = |(source, target): &(String, String)| translator.entry(&memory, source, target);
        let entries = match &self.pairs[..] {
            [] => memory.trained_entries()?,
            pairs => pairs.iter().map(link).collect::<Result<_>>()?,
        };
        let (mut source, mut target, mut links) =
            (Sentences::default(), Sentences::default(), Vec::new());
        for pair in entries.iter().flat_map(|entry| &entry.sentences) {
            source.push(pair.source());
            target.push(pair.target());
            links.push(pair.links().to_vec());
        }
        if source.is_empty() {
            return Err(Error::in_file(
                model,
                "this model has stored no pairs, so the network needs a corpus",
            ));
        }
        let words = |language, line: &str| translator.words(language, line).join(" ");
        let development = self
            .development
            .iter()
            .filter(|_| translator.format() == InputFormat::Text)
            .filter_map(|(source, targets)| {
                Some((words(Language::Source, source), words(Language::Target, targets.first()?)))
            });
        let development = Vec::from_iter(development);
        let mut corpus = Corpus::new(&source, &target);
        (corpus.links, corpus.development) = (&links, &development);
        let (settings, checkpoint) =
            (self.options.neural.clone().unwrap_or_default(), model.join(CHECKPOINT));
        let network = train(&settings, corpus, &checkpoint, progress)?;
        clock.lap(STAGE);

        // The model goes on working as it was until the network has its weights.
        let draft = tempfile::Builder::new()
            .prefix(".network")
            .tempdir_in(model)
            .map_err(|error| Error::io(model, error))?;
        network.save(config.rescoring.network.insert(draft.path().join(FILE)))?;
        config.rescoring.candidates = config.rescoring.candidates.max(NEURAL_CANDIDATES);
        declare_features(&mut config, translator.decoder().nat());
        let rules = translator.decoder().tables().map(|table| table.rule_count()).sum();
        let mut summary =
            Summary { pairs: entries.len(), rules, has_network: true, ..Summary::default() };
        if let Some(options) = self.options.tune.as_ref().filter(|_| !self.development.is_empty()) {
            let translator = Translator::new(Decoder::load(config.clone())?)?;
            let tuned =
                crate::tune::tune_second_pass(&translator, &self.development, options, &|done| {
                    progress("tune", done)
                })?;
            config.weights.overlay(&tuned.weights);
            summary.note_tuning(&tuned, self.development.len());
            clock.lap("tune");
        }
        stamp.while_unchanged(|| {
            network.save(model.join(FILE))?;
            edit_config(&file, &config.weights, |document| {
                let rescoring = document.entry("rescoring").or_insert_with(toml_edit::table);
                rescoring["candidates"] = toml_edit::value(config.rescoring.candidates as i64);
                rescoring["network"] = toml_edit::value(FILE);
                let features = toml_edit::Array::from_iter(&config.input.features);
                document.entry("input").or_insert_with(toml_edit::table)["features"] =
                    toml_edit::value(features);
            })
        })?;
        let _ = std::fs::remove_file(checkpoint);
        Ok(Summary { seconds: clock.seconds, ..summary })
    }
}
