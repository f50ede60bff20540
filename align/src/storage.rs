//! A saved aligner.

use std::path::Path;

use bytemuck::cast_slice;
use mori_text::packed::{Format, Section};
use mori_text::{PackedVocabulary, Result};

use crate::aligner::{Aligner, Side};
use crate::jumps::{CONTEXTS, Jumps};
use crate::lexicon::Lexicon;
use crate::stems::{Stems, UNSEEN};

const FORMAT: Format = Format::new(*b"moriALGN", 1, "saved aligner");

impl Aligner {
    /// Writes the aligner to a file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let stems = self.stems.each_ref().map(|stems| stems.vocabulary.pack());
        let mut sections: Vec<&[u8]> =
            vec![cast_slice(&self.lexicon.starts), cast_slice(&self.lexicon.cells)];
        for (stems, side) in stems.iter().zip(&self.sides) {
            sections.extend([
                stems.section(),
                cast_slice(&side.scales),
                cast_slice(&side.unlinked),
                cast_slice(side.jumps.0.as_flattened()),
            ]);
        }
        FORMAT.save(path.as_ref(), &sections)
    }

    /// Reads what [`save`](Self::save) wrote.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::assemble(&FORMAT.open(path.as_ref())?).ok_or_else(|| FORMAT.damaged(path.as_ref()))
    }

    fn assemble(sections: &[Section; 10]) -> Option<Self> {
        sections.iter().all(Section::verify).then_some(())?;
        let lexicon =
            Lexicon { starts: sections[0].items().to_vec(), cells: sections[1].items().to_vec() };
        // Lookups rely on a vacant cell in every row, and in the row of unseen words.
        let has_room = |&[start, end]: &[u64; 2]| {
            lexicon
                .cells
                .get(start as usize..end as usize)
                .is_some_and(|row| row.iter().any(|cell| cell.target == UNSEEN))
        };
        lexicon.starts.array_windows().chain([&[0, 1]]).all(has_room).then_some(())?;
        let read_side = |sections: &[Section]| {
            let vocabulary = PackedVocabulary::from_section(sections[0].clone())?.unpack()?;
            let jumps = Jumps(sections[3].items::<f32>().as_chunks().0.to_vec());
            let side = Side {
                scales: sections[1].items().to_vec(),
                unlinked: sections[2].items().to_vec(),
                jumps,
            };
            (side.jumps.0.len() == CONTEXTS).then_some((Stems { vocabulary }, side))
        };
        let (source, target) = (read_side(&sections[2..6])?, read_side(&sections[6..])?);
        Some(Self { stems: [source.0, target.0], lexicon, sides: [source.1, target.1] })
    }
}
