//! What the formats share whose translations simply take the places of their sources.

use crate::segment::{Part, Segment};
use crate::source::Source;
use crate::splice::Splicer;
use crate::unit::{Target, Unit};

/// The segments of a file in order, each with what its format must know to write it.
pub(crate) struct Prose<Style>(Vec<(Segment, Style)>);

impl<Style> Prose<Style> {
    pub(crate) fn new(mut segments: Vec<(Segment, Style)>) -> Self {
        segments.sort_by_key(|(segment, _)| segment.range.start);
        Self(segments)
    }

    pub(crate) fn units(&self, source: &Source) -> Vec<Unit> {
        let unit = |(segment, _): &(Segment, Style)| Unit {
            text: segment.unit_text(),
            line: source.line(segment.range.start),
        };
        self.0.iter().map(unit).collect()
    }

    pub(crate) fn is_changed_by(&self, targets: &[Option<Target>]) -> bool {
        self.0
            .iter()
            .zip(targets)
            .any(|((own, _), target)| own.translated(target.as_ref()).is_some())
    }

    /// Replaces each segment by what `render` makes of its translation, and returns the refusals.
    pub(crate) fn write(
        &self,
        targets: &[Option<Target>],
        file: &mut Splicer,
        render: impl Fn(&Segment, &Style, &[Part], &Splicer) -> Result<String, String>,
    ) -> Vec<(usize, String)> {
        let mut refused = Vec::new();
        // Going backwards writes a footnote or an attribute before the sentence that copies it.
        for (index, (segment, style)) in self.0.iter().enumerate().rev() {
            let Some(parts) = segment.translated(targets[index].as_ref()) else { continue };
            match render(segment, style, &parts, file) {
                Ok(text) => file.replace(segment.range.clone(), text),
                Err(cause) => refused.push((index, cause)),
            }
        }
        refused.reverse();
        refused
    }
}
