//! The stage that links the words of each pair.

use mori_align::{Aligner, Symmetrization};
use mori_decoder::Config;
use mori_ruleextract::AlignedCorpus;
use mori_text::{LineReader, Link, Output, Result, Tokenization, format_links};

use super::Data;
use super::stages::Stages;
use crate::links::pin;

impl Stages<'_> {
    /// For each way of linking, the links of each pair.
    pub(super) fn align(&self, data: &Data, config: &mut Config) -> Result<Vec<Vec<Vec<Link>>>> {
        let (options, Data { source, target, .. }) = (&self.trainer.options, data);
        let file = |index: usize| self.scratch(&format!("links-{index}"));
        let (mut settings, mut ways) = (options.align.clone(), options.symmetrize.clone());
        settings.agreement &= options.tokenize != Tokenization::Characters;
        if ways.is_empty() {
            ways.push(if settings.agreement {
                Symmetrization::Posterior
            } else {
                Symmetrization::GrowDiagFinalAnd
            });
        }
        let saved = config.memory.aligner.insert(self.file("aligner.bin"));
        self.unless_done("align", &file(ways.len() - 1), || {
            let aligner = Aligner::train(source, target, &settings, &|done| {
                (self.progress)("align", 0.9 * done)
            });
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
        (0..ways.len()).map(read).collect()
    }
}
