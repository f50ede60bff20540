//! The cues of SRT and WebVTT, and the markup in their text.

use std::ops::Range;

use mori_text::Result;

use crate::inline::{Kind, Stream};
use crate::segment::Segment;
use crate::source::Source;

const DASHES: [char; 3] = ['-', '–', '—'];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    Srt,
    Vtt,
}

/// What one speaker says in one cue.
pub(super) struct Turn {
    pub(super) segment: Segment,
    /// When the cue is shown, in milliseconds.
    pub(super) time: Range<u64>,
    /// Whether it is marked as another speaker's than the turn before it.
    pub(super) is_new_speaker: bool,
}

/// `hh:mm:ss,ttt`. The hours may be missing, and either format's sign may start the fraction.
fn milliseconds(time: &str) -> Option<u64> {
    let (whole, fraction) = time.split_once([',', '.']).unwrap_or((time, "0"));
    let fields = whole.split(':').map(|field| field.parse::<u32>().ok().map(u64::from));
    let fields = fields.collect::<Option<Vec<_>>>().filter(|own| matches!(own.len(), 2 | 3))?;
    let thousandths: u64 = format!("{fraction:0<3.3}").parse().ok()?;
    Some(fields.iter().fold(0, |sum, field| 60 * sum + field) * 1000 + thousandths)
}

fn timing(line: &str) -> Option<Range<u64>> {
    let (start, rest) = line.split_once("-->")?;
    Some(milliseconds(start.trim())?..milliseconds(rest.split_whitespace().next()?)?)
}

pub(super) fn turns(source: &Source, dialect: Dialect) -> Result<Vec<Turn>> {
    let (file, lines) = (&*source.text, Vec::from_iter(source.lines()));
    let line = |index: usize| lines.get(index).map_or("", |range| file[range.clone()].trim());
    let starts_with = |index, word| line(index).split([' ', '\t']).next() == Some(word);
    if dialect == Dialect::Vtt && !starts_with(0, "WEBVTT") {
        return Err(source.error(0, "expected WEBVTT"));
    }
    let is_timing = |index| timing(line(index)).is_some();
    let is_number = |index| line(index).bytes().all(|byte| byte.is_ascii_digit());
    // Some files lack the blank line between cues.
    let ends_block = |&index: &usize| {
        line(index).is_empty() || is_timing(index) || is_number(index) && is_timing(index + 1)
    };
    let (mut turns, mut index) = (Vec::new(), 0);
    while index < lines.len() {
        let is_aside =
            ["WEBVTT", "NOTE", "STYLE", "REGION"].iter().any(|word| starts_with(index, word));
        let cue = (index..index + 2).find_map(|index| Some((index, timing(line(index))?)));
        index = match cue {
            _ if line(index).is_empty() => index + 1,
            Some((timing, time)) => {
                let mut end = (timing + 1..).find(ends_block).unwrap_or(lines.len());
                // In WebVTT a line of spaces is part of a cue, as in YouTube's captions.
                while dialect == Dialect::Vtt
                    && lines.get(end).is_some_and(|own| !own.is_empty())
                    && line(end).is_empty()
                    && !ends_block(&(end + 1))
                    && !is_timing(end + 2)
                {
                    end = (end + 1..).find(ends_block).unwrap_or(lines.len());
                }
                add_turns(file, &lines[timing + 1..end], time, dialect, &mut turns);
                end
            }
            None if is_aside && dialect == Dialect::Vtt => {
                (index + 1..).find(ends_block).unwrap_or(lines.len())
            }
            None => {
                let wrong =
                    index + usize::from(!line(index).contains("->") && !line(index + 1).is_empty());
                let cause = "expected the times of a cue, such as 00:00:01,000 --> 00:00:04,000";
                return Err(source.error(lines[wrong].start, cause));
            }
        };
    }
    Ok(turns)
}

fn add_turns(
    file: &str,
    lines: &[Range<usize>],
    time: Range<u64>,
    dialect: Dialect,
    turns: &mut Vec<Turn>,
) {
    let (mut stream, mut is_new_speaker, mut previous_end) = (Stream::default(), false, None);
    let mut flush = |stream: &mut Stream, is_new_speaker: bool| {
        for (index, segment) in std::mem::take(stream).segments().into_iter().enumerate() {
            turns.push(Turn {
                segment,
                time: time.clone(),
                is_new_speaker: is_new_speaker || index > 0,
            });
        }
    };
    for line in lines {
        if let Some(end) = previous_end.replace(line.end) {
            stream.push(Kind::Space(" ".into()), end..line.start);
        }
        let (mut at, mut has_text) = (line.start, false);
        while at < line.end {
            let rest = &file[at..line.end];
            let is_dash = !has_text && rest.starts_with(DASHES) && !rest.starts_with("--");
            let dash = || (Kind::Cut, rest.len() - rest.trim_start_matches(DASHES).len());
            let (kind, length) = match is_dash.then(dash).or_else(|| code(rest, dialect)) {
                Some(found) => found,
                None => {
                    let mut signs = rest.match_indices(['<', '{']).map(|(at, _)| at);
                    let length = signs
                        .find(|&at| code(&rest[at..], dialect).is_some())
                        .unwrap_or(rest.len());
                    let plain = match dialect {
                        Dialect::Srt => rest[..length].to_owned(),
                        Dialect::Vtt => crate::html::unescape(&rest[..length]),
                    };
                    stream.text(file, at..at + length, &plain);
                    (at, has_text) = (at + length, has_text || !plain.trim().is_empty());
                    continue;
                }
            };
            if is_dash || kind == Kind::Open("v".into()) {
                flush(&mut stream, std::mem::replace(&mut is_new_speaker, true));
            }
            stream.push(kind, at..at + length);
            at += length;
        }
    }
    flush(&mut stream, is_new_speaker);
}

/// The kind and the length of the tag or the positioning code that starts `text`.
pub(super) fn code(text: &str, dialect: Dialect) -> Option<(Kind, usize)> {
    const MAX_BYTES: usize = 300;
    let text = &text[..text.floor_char_boundary(MAX_BYTES)];
    if dialect == Dialect::Srt && text.starts_with("{\\") {
        return Some((Kind::Cut, text.find('}')? + 1));
    }
    let (inside, _) = text.strip_prefix('<')?.split_once('>')?;
    let name = inside.trim_start_matches('/').split([' ', '.', '\t']).next()?.to_lowercase();
    let kind = match dialect {
        Dialect::Srt if !["b", "font", "i", "s", "u"].contains(&&*name) => return None,
        Dialect::Vtt if milliseconds(inside).is_some() => Kind::Standalone,
        Dialect::Vtt if !name.starts_with(|first: char| first.is_ascii_alphabetic()) => {
            return None;
        }
        _ if inside.starts_with('/') => Kind::Close(name),
        _ => Kind::Open(name),
    };
    Some((kind, inside.len() + 2))
}
