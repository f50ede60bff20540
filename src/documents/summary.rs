//! What became of each unit, and the counts that a run ends with.

use std::fmt::{self, Display};

use mori_document::{Document, Target};

use super::layout::Layout;
use crate::{Error, Outcome, Result};

/// What a run over files did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileSummary {
    /// The files that were translated.
    pub files: usize,
    /// The other files of a folder, which were copied.
    pub copied: usize,
    /// The units that were translated.
    pub units: usize,
    /// Those of them that were taken whole from the model's memory.
    pub from_memory: usize,
    /// Those of them that hold a word that the model does not know.
    pub with_unknown_words: usize,
    /// The units that were left as they were, since their format could not hold the translation.
    pub left: usize,
    /// The units that were left as they were, since the model had no translation.
    pub failed: usize,
}

impl Display for FileSummary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        let Self { files, units, from_memory, with_unknown_words, .. } = *self;
        write!(f, "translated {units} unit{} in {files} file{}", plural(units), plural(files))?;
        write!(f, ": {from_memory} from the memory, {with_unknown_words} with unknown words")?;
        if self.left + self.failed > 0 {
            write!(f, "; left {} untranslated", self.left + self.failed)?;
        }
        if self.copied > 0 {
            write!(f, "; copied {} other file{}", self.copied, plural(self.copied))?;
        }
        Ok(())
    }
}

/// One unit's translation, or why it has none.
#[derive(Clone)]
pub(crate) struct Translated {
    target: Result<Target, String>,
    has_unknown_words: bool,
}

impl Translated {
    /// From the outcome of each line of the unit.
    pub(crate) fn new(layout: &Layout, outcomes: &[Outcome]) -> Self {
        let mut target = Target::from(layout.fill(outcomes.iter().map(Outcome::text)));
        target.is_exact_match = !outcomes.is_empty() && outcomes.iter().all(|own| own.is_stored);
        let failure = outcomes.iter().find_map(|outcome| outcome.failure.clone());
        let mut best = outcomes.iter().filter_map(|outcome| outcome.translations.first());
        let has_unknown_words = best.any(|own| !own.unknown_words.is_empty());
        Self { target: failure.map_or(Ok(target), Err), has_unknown_words }
    }
}

impl FileSummary {
    /// Writes a document, counts it, and warns of each unit that stays untranslated.
    pub(crate) fn write(&mut self, document: &Document, units: &[Translated]) -> Result<Vec<u8>> {
        let targets: Vec<_> = units.iter().map(|unit| unit.target.clone().ok()).collect();
        let written = document.write(&targets)?;
        let mut refused = written.refused.iter().peekable();
        for (index, (unit, source)) in units.iter().zip(document.units()).enumerate() {
            let (count, cause) = match (&unit.target, refused.next_if(|own| own.0 == index)) {
                (Err(cause), _) => (&mut self.failed, cause),
                (_, Some((_, cause))) => (&mut self.left, cause),
                (Ok(target), None) => {
                    self.units += 1;
                    self.from_memory += usize::from(target.is_exact_match);
                    self.with_unknown_words += usize::from(unit.has_unknown_words);
                    continue;
                }
            };
            *count += 1;
            tracing::warn!("{}", Error::at_line(document.name(), source.line, cause));
        }
        self.files += 1;
        Ok(written.bytes)
    }
}
