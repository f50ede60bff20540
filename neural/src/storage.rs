//! A saved network. Each weight takes one byte, and each run of them has a scale.

use std::path::Path;

use bytemuck::cast_slice;
use mori_text::packed::{Format, Section};
use mori_text::{PackedVocabulary, Result, Subwords};

use crate::network::{Layers, Network};
use crate::pieces::Pieces;

const FORMAT: Format = Format::new(*b"moriNEUR", 1, "neural network");
const RUN: usize = 32;
pub(crate) const WIDEST: usize = 4096;

fn quantize(weights: &[f32]) -> (Vec<f32>, Vec<i8>) {
    let largest = |run: &[f32]| run.iter().fold(f32::MIN_POSITIVE, |most, own| most.max(own.abs()));
    let scales: Vec<f32> = weights.chunks(RUN).map(|run| largest(run) / 127.0).collect();
    let code = |(at, weight): (usize, &f32)| (weight / scales[at / RUN]).round() as i8;
    let codes = weights.iter().enumerate().map(code).collect();
    (scales, codes)
}

impl Network {
    /// Writes the network to a file, with its weights rounded to eight bits.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let ((scales, codes), width) = (quantize(&self.weights), [self.layers.width as u64]);
        let words = self.pieces.iter().flat_map(|own| [own.subwords.pieces(), &own.known]);
        let words: Vec<_> = words.map(|own| own.pack()).collect();
        let mut sections = vec![cast_slice(&width), cast_slice(&scales), cast_slice(&codes)];
        sections.extend(words.iter().map(|own| &own.section()[..]));
        FORMAT.save(path.as_ref(), &sections)
    }

    /// Reads what [`save`](Self::save) wrote, and checks it against its checksums.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::assemble(FORMAT.open(path.as_ref())?).ok_or_else(|| FORMAT.damaged(path.as_ref()))
    }

    fn assemble(sections: [Section; 7]) -> Option<Self> {
        sections.iter().all(Section::verify).then_some(())?;
        let [width, scales, codes, words @ ..] = sections;
        let [a, b, c, d] = words.map(|own| PackedVocabulary::from_section(own)?.unpack());
        let side = |merged, known| Pieces { subwords: Subwords::from_pieces(merged), known };
        let pieces = [side(a?, b?), side(c?, d?)];
        let width = usize::try_from(*width.items::<u64>().first()?).ok()?;
        ((8..=WIDEST).contains(&width) && width % 8 == 0).then_some(())?;
        let layers = Layers::new(pieces.each_ref().map(Pieces::len), width);
        let runs = codes.items::<i8>().chunks(RUN).zip(scales.items::<f32>());
        let weights: Vec<f32> = runs
            .flat_map(|(run, scale)| run.iter().map(move |&code| f32::from(code) * scale))
            .collect();
        let is_sound =
            weights.len() == layers.layout.len() && weights.iter().all(|own| own.is_finite());
        is_sound.then_some(Self { pieces, layers, weights })
    }
}
