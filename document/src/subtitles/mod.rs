//! SRT and WebVTT. A sentence that runs over several cues is one unit, and its translation is shared
//! out over them again. Times are never touched.

mod cues;
mod share;

use std::ops::Range;
use std::path::Path;

use mori_text::{Result, escape_xml};

use crate::segment::{Part, Segment, texts};
use crate::source::Source;
use crate::unit::{Options, Parsed, Skeleton, Target, Unit, Written};
pub(crate) use cues::Dialect;
use cues::Turn;

/// After a longer silence, in milliseconds, a new unit starts.
const MAX_PAUSE: u64 = 2000;
/// Captions with no punctuation would otherwise be one unit, whose words drift from their times.
const MAX_CUES: usize = 6;
/// An invisible character that keeps text in SRT, which has no escapes, from reading as markup.
const WORD_JOINER: char = '\u{2060}';

struct Subtitles {
    source: Source,
    dialect: Dialect,
    turns: Vec<Turn>,
    /// Each unit's segment, and which turns it joins.
    sentences: Vec<(Segment, Range<usize>)>,
}

/// Whether the sentence of one turn goes on in the next.
fn goes_on(turn: &Turn, next: &Turn) -> bool {
    let [text, next_text] = [turn, next].map(|own| texts(&own.segment.parts).collect::<String>());
    let text = text.trim_end_matches(['"', '\'', '”', '’', '»', '«', '“', '」', '』', ' ']);
    let is_trailing_off =
        (text.ends_with("...") || text.ends_with('…')) && next_text.starts_with(char::is_lowercase);
    let has_ended =
        text.ends_with(['.', '!', '?', '…', '。', '！', '？', '।', '؟', '۔', '።', '♪', ']', ')']);
    (!has_ended || is_trailing_off)
        && !next.is_new_speaker
        && !next_text.starts_with(['[', '(', '♪'])
        && (turn.time.start..=turn.time.end + MAX_PAUSE).contains(&next.time.start)
}

impl Subtitles {
    fn read(name: &Path, bytes: &[u8], options: &Options, dialect: Dialect) -> Result<Self> {
        let source = Source::decode(name, bytes, options, |_| None)?;
        let (turns, mut sentences, mut start) = (cues::turns(&source, dialect)?, Vec::new(), 0);
        for own in turns.chunk_by(goes_on).flat_map(|all| all.chunks(MAX_CUES)) {
            sentences.push((
                Segment::join(own.iter().map(|turn| &turn.segment)),
                start..start + own.len(),
            ));
            start += own.len();
        }
        Ok(Self { source, dialect, turns, sentences })
    }

    fn parsed(self) -> Parsed {
        let unit = |(segment, _): &(Segment, _)| Unit {
            text: segment.unit_text(),
            line: self.source.line(segment.range.start),
        };
        (self.sentences.iter().map(unit).collect(), Box::new(self))
    }

    fn escape(&self, line: &str) -> String {
        if self.dialect == Dialect::Vtt {
            return escape_xml(line).into();
        }
        let mut escaped = String::new();
        for (at, letter) in line.char_indices() {
            // Players hide any tag, not only those that they know.
            let starts_code = |dialect| cues::code(&line[at..], dialect).is_some();
            let is_code = starts_code(Dialect::Srt) || starts_code(Dialect::Vtt);
            let is_arrow = line[at..].starts_with("->")
                && line[..at].trim_end_matches([' ', '-']).ends_with(char::is_numeric);
            escaped.push(letter);
            escaped.extend((is_code || is_arrow).then_some(WORD_JOINER));
        }
        escaped
    }
}

pub(crate) fn read_srt(name: &Path, bytes: &[u8], options: &Options) -> Result<Parsed> {
    Subtitles::read(name, bytes, options, Dialect::Srt).map(Subtitles::parsed)
}

pub(crate) fn read_vtt(name: &Path, bytes: &[u8], options: &Options) -> Result<Parsed> {
    Subtitles::read(name, bytes, options, Dialect::Vtt).map(Subtitles::parsed)
}

impl Skeleton for Subtitles {
    fn write(&self, targets: &[Option<Target>]) -> Result<Written> {
        let (source, mut file) = (&self.source, self.source.splicer());
        for ((sentence, turns), target) in self.sentences.iter().zip(targets) {
            let Some(mut parts) = sentence.translated(target.as_ref()) else { continue };
            // A line of only a space would end the cue.
            for part in &mut parts {
                let Part::Text(text) = part else { continue };
                *text = text
                    .split_inclusive(' ')
                    .enumerate()
                    .filter(|&(n, own)| n == 0 || own != " ")
                    .map(|(_, own)| own)
                    .collect();
            }
            let turns = &self.turns[turns.clone()];
            let length = |turn: &Turn| texts(&turn.segment.parts).flat_map(str::chars).count();
            let shares = share::shares(&parts, sentence, &Vec::from_iter(turns.iter().map(length)));
            for (Turn { segment: Segment { range, .. }, .. }, share) in turns.iter().zip(shares) {
                let lines = (source.line(range.end) - source.line(range.start) + 1) as usize;
                let escape = |text: &str| {
                    Vec::from_iter(text.split('\n').map(|line| self.escape(line)))
                        .join(source.newline)
                };
                let text = sentence.render(&share::wrapped(&share, lines), &file, escape);
                let lines = text.split(source.newline).filter(|line| !line.trim().is_empty());
                let text = Vec::from_iter(lines).join(source.newline);
                file.replace(range.clone(), if text.is_empty() { "…".into() } else { text });
            }
        }
        Ok(Written { bytes: source.encode(file), refused: Vec::new() })
    }
}

/// Each sentence, with the time in milliseconds for which it is shown.
pub(crate) fn sentences(
    name: &Path,
    bytes: &[u8],
    options: &Options,
    dialect: Dialect,
) -> Result<Vec<(Range<u64>, String)>> {
    let Subtitles { turns, sentences, .. } = Subtitles::read(name, bytes, options, dialect)?;
    let timed = |(segment, own): &(Segment, Range<usize>)| {
        (turns[own.start].time.start..turns[own.end - 1].time.end, segment.unit_text())
    };
    Ok(sentences.iter().map(timed).collect())
}
