//! Plain text, in which each line is a unit.

use std::path::Path;

use mori_text::Result;

use crate::inline::Stream;
use crate::prose::Prose;
use crate::segment::Content;
use crate::source::Source;
use crate::unit::{Options, Parsed, Skeleton, Target, Written};

struct Plain {
    source: Source,
    lines: Prose<()>,
}

pub(crate) fn read(name: &Path, bytes: &[u8], options: &Options) -> Result<Parsed> {
    let source = Source::decode(name, bytes, options, |_| None)?;
    let lines = source.lines().filter_map(|line| {
        let mut stream = Stream::default();
        stream.text(&source.text, line.clone(), &source.text[line]);
        Some((stream.into_one(Content::Message)?, ()))
    });
    let lines = Prose::new(lines.collect());
    Ok((lines.units(&source), Box::new(Plain { source, lines })))
}

impl Skeleton for Plain {
    fn write(&self, targets: &[Option<Target>]) -> Result<Written> {
        let mut file = self.source.splicer();
        let refused = self.lines.write(targets, &mut file, |segment, (), parts, file| {
            Ok(segment.render(parts, file, |text| text.replace(['\n', '\r', '\0'], " ")))
        });
        Ok(Written { bytes: self.source.encode(file), refused })
    }
}
