//! The stage that links the words of each pair.

use mori_align::{Aligner, Symmetrization, monotone};
use mori_decoder::Config;
use mori_ruleextract::{AlignedCorpus, GrammarKind};
use mori_text::{LineReader, Output, Result, Tokenization, format_links};

use super::data::sample;
use super::stages::Stages;
use super::{Data, spelling};
use crate::links::pin;

/// What training the aligner takes at most, for each word of the source.
const BYTES_A_WORD: usize = 200;
/// With this many source words, EM settles in fewer passes.
const LARGE_CORPUS: usize = 2_000_000;
/// Whether spellings keep their order is judged by about this many letters.
const LETTERS_TO_JUDGE: usize = 30_000;

impl Stages<'_> {
    /// Fills in the links of each pair, for each way of linking.
    pub(super) fn align(&self, data: &mut Data, config: &mut Config) -> Result<()> {
        let (options, Data { source, target, .. }) = (&self.trainer.options, &*data);
        let file = |index: usize| self.scratch(&format!("links-{index}"));
        let (mut settings, mut ways) = (options.align.clone(), options.symmetrize.clone());
        if source.word_count() >= LARGE_CORPUS && settings == mori_align::Options::default() {
            (settings.model1_iterations, settings.hmm_iterations) = (2, 3);
        }
        settings.agreement &= options.tokenize != Tokenization::Characters;
        let may_be_monotone = ways.is_empty()
            && options.grammar == GrammarKind::Hiero
            && options.tokenize != Tokenization::Words;
        if ways.is_empty() {
            ways.push(if settings.agreement {
                Symmetrization::Posterior
            } else {
                Symmetrization::GrowDiagFinalAnd
            });
        }
        let saved = config.memory.aligner.insert(self.file("aligner.bin"));
        if may_be_monotone && spelling::is_spelled([source, target]) {
            let [a, b] = sample([source, target], LETTERS_TO_JUDGE);
            let aligner = Aligner::train(&a, &b, &settings, &|_| ());
            if spelling::is_monotone(&aligner.align(&a, &b, Symmetrization::Intersection, &|_| ()))
            {
                tracing::info!("the two sides keep their order, so they are aligned as spellings");
                let links =
                    monotone::align(source, target).into_iter().map(|own| own.links).collect();
                (data.links, data.is_monotone) = (vec![links], true);
                return aligner.save(saved);
            }
        }
        self.unless_done("align", &file(ways.len() - 1), || {
            let most = self.trainer.memory_for_a_stage() / BYTES_A_WORD;
            if source.word_count() > most {
                tracing::warn!("to stay within --memory, the aligner learns from only {most} of the source words");
            }
            let [a, b] = sample([source, target], most);
            let aligner = Aligner::train(&a, &b, &settings, &|done| (self.progress)("align", 0.9 * done));
            aligner.save(saved)?;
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
        let read = |index| {
            let mut lines = LineReader::open(file(index))?;
            let mut links = AlignedCorpus::read_links(&mut lines, &self.trainer.name, lengths())?;
            links
                .iter_mut()
                .zip(&data.certain_links)
                .for_each(|(links, certain)| pin(links, certain));
            Ok(links)
        };
        data.links = (0..ways.len()).map(read).collect::<Result<_>>()?;
        Ok(())
    }
}
