//! Where the fields of an entry are in its file, and how a field is written.

use std::ops::Range;

use mori_text::po::Entry;

use crate::source::Source;

/// As in gettext's own output, with the quotes.
const COLUMNS: usize = 79;

/// The start of the entry's first line that is no comment.
pub(super) fn first_keyword(source: &Source, entry: &Entry) -> usize {
    let mut lines = entry.lines.clone().map(|line| source.line_range(line));
    let is_comment = |line: &str| line.trim_start().chars().next().is_none_or(|first| first == '#');
    lines.find(|line| !is_comment(&source.text[line.clone()])).map_or(0, |line| line.start)
}

/// From the entry's first `msgstr` to its last quote.
pub(super) fn translations(source: &Source, entry: &Entry) -> Range<usize> {
    let Range { start: first, end } = entry.translation_lines;
    let start = outside_strings(source, first)
        .find(|&at| source.text.as_bytes()[at..].starts_with(b"msgstr"));
    let last =
        outside_strings(source, end - 1).filter(|&at| source.text.as_bytes()[at] == b'"').last();
    let start = start.unwrap_or(source.line_range(first).start);
    start..last.map_or(start, |quote| quote + 1).max(start)
}

/// The positions of a line before any comment, without those between quotes.
fn outside_strings(source: &Source, line: u64) -> impl Iterator<Item = usize> {
    let (bytes, mut is_inside, mut is_escaped) = (source.text.as_bytes(), false, false);
    let outside = source.line_range(line).filter(move |&at| {
        is_inside ^= bytes[at] == b'"' && !is_escaped;
        is_escaped = is_inside && bytes[at] == b'\\' && !is_escaped;
        !is_inside
    });
    outside.take_while(|&at| bytes[at] != b'#')
}

fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for letter in text.chars() {
        match "\n\t\r\x07\x08\x0c\x0b\\\"".find(letter) {
            Some(index) => escaped.extend(["\\", &"ntrabfv\\\""[index..=index]]),
            None => escaped.push(letter),
        }
    }
    escaped
}

/// The lines of a keyword with its text, broken after line feeds and at spaces.
pub(super) fn field(keyword: &str, text: &str) -> Vec<String> {
    let (whole, width) = (format!("{keyword} \"{}\"", escaped(text)), |s: &str| s.chars().count());
    if width(&whole) <= COLUMNS && text.split_inclusive('\n').count() < 2 {
        return vec![whole];
    }
    let mut lines = vec![format!("{keyword} \"\"")];
    for paragraph in text.split_inclusive('\n') {
        let mut line = String::new();
        for word in paragraph.split_inclusive(' ').map(escaped) {
            if !line.is_empty() && width(&line) + width(&word) + 2 > COLUMNS {
                lines.push(format!("\"{}\"", std::mem::take(&mut line)));
            }
            line += &word;
        }
        lines.push(format!("\"{line}\""));
    }
    lines
}
