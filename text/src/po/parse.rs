//! The syntax of PO files: keywords, strings in C's notation, and comments.

use super::Entry;
use crate::{Encoding, Error, LineReader, Result, composed};

/// The charset in the header. It has to be found before the file can be decoded, which works
/// because every charset that gettext allows writes ASCII as ASCII.
pub(super) fn charset(head: &[u8]) -> Option<Encoding> {
    let head = String::from_utf8_lossy(head);
    let lines = head.split(['\n', '\r']).map(str::trim).filter(|line| !line.starts_with('#'));
    let first_translation = lines.skip_while(|line| !line.contains("msgstr"));
    let header: String = first_translation
        .enumerate()
        .take_while(|(index, line)| *index == 0 || !line.starts_with("msg"))
        .map(|(_, line)| line.trim_matches('"'))
        .collect();
    let name = header.split_once("Content-Type:")?.1.split_once("charset=")?.1;
    let name = name.split(['\\', '"', ';', ' ']).next()?;
    // gettext's names for Windows's East Asian code pages.
    let aliases =
        [("CP936", "gbk"), ("CP949", "euc-kr"), ("CP950", "big5"), ("CP874", "windows-874")];
    let alias = aliases.iter().find(|(own, _)| own.eq_ignore_ascii_case(name));
    let name = alias.map_or(name, |(_, label)| label).to_lowercase();
    // The web's label `ascii` means windows-1252, but here it promises nothing beyond ASCII.
    name.parse().ok().filter(|_| !name.ends_with("ascii"))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Keyword {
    Domain,
    Context,
    Id,
    PluralId,
    /// `msgstr`, with the index of a plural form.
    Translation(Option<usize>),
}

/// A keyword with the strings that have followed it so far.
struct Field {
    keyword: Keyword,
    line: u64,
    text: Option<String>,
    /// Bytes from octal and hex escapes. One character can take several, even across strings.
    escaped: Vec<u8>,
}

struct Parser {
    encoding: Encoding,
    entries: Vec<Entry>,
    entry: Entry,
    field: Option<Field>,
    /// The entry's latest keyword.
    previous: Option<Keyword>,
}

/// A line number and a cause.
type Fault = (u64, String);

pub(super) fn entries(reader: &mut LineReader, encoding: Encoding) -> Result<Vec<Entry>> {
    let (entries, entry) = Default::default();
    let mut parser = Parser { encoding, entries, entry, field: None, previous: None };
    let name = reader.name().to_owned();
    let placed = |(line, cause): Fault| Error::at_line(&name, line, cause);
    while let Some(line) = reader.next_line()? {
        parser.read_line(line.text, line.number).map_err(placed)?;
    }
    parser.end_translated_entry().map_err(placed)?;
    if parser.previous.is_some() {
        return Err(placed((reader.line_number(), "the last entry has no msgstr".into())));
    }
    Ok(parser.entries)
}

impl Parser {
    fn read_line(&mut self, line: &str, number: u64) -> Result<(), Fault> {
        let fault = |cause: &str| (number, cause.to_owned());
        let mut rest = line.trim_start();
        if rest.starts_with('#') {
            return self.read_comment(rest, number);
        }
        while !rest.is_empty() && !rest.starts_with('#') {
            if let Some(inside) = rest.strip_prefix('"') {
                let field = self.field.as_mut().ok_or_else(|| fault("a string has no keyword"))?;
                rest = field.read_string(inside, self.encoding).map_err(fault)?;
                self.entry.lines.end = number + 1;
            } else {
                let (word, after) = rest.split_at(rest.find(['"', '#']).unwrap_or(rest.len()));
                let unknown = || fault("expected msgctxt, msgid, msgid_plural, msgstr or a string");
                self.start_field(keyword(word.trim()).ok_or_else(unknown)?, number)?;
                rest = after;
            }
            rest = rest.trim_start();
        }
        Ok(())
    }

    fn read_comment(&mut self, comment: &str, number: u64) -> Result<(), Fault> {
        self.end_translated_entry()?;
        if comment.starts_with("#~") && self.previous.is_none() {
            // The comments and flags so far were those of an obsolete entry.
            self.entry = Entry::default();
            return Ok(());
        }
        self.mark_start(number);
        let flags = comment.strip_prefix("#,").unwrap_or_default().split([',', ' ', '\t']);
        self.entry.flags.extend(flags.filter(|flag| !flag.is_empty()).map(String::from));
        Ok(())
    }

    fn mark_start(&mut self, number: u64) {
        if self.entry.lines.start == 0 {
            self.entry.lines.start = number;
        }
    }

    fn start_field(&mut self, keyword: Keyword, line: u64) -> Result<(), Fault> {
        use Keyword::{Context, Domain, Id, PluralId, Translation};
        if matches!(keyword, Domain | Context | Id) {
            self.end_translated_entry()?;
        }
        self.end_field()?;
        let expected = match (self.previous, keyword) {
            (None, Domain | Context | Id)
            | (Some(Context), Id)
            | (Some(Id), PluralId | Translation(None))
            | (Some(PluralId), Translation(Some(0))) => None,
            (Some(Translation(Some(last))), Translation(Some(next))) if next == last + 1 => None,
            (Some(Translation(Some(last))), _) => Some(format!("msgstr[{}] or msgid", last + 1)),
            (Some(Id), _) => Some("msgstr or msgid_plural".into()),
            (Some(PluralId), _) => Some("msgstr[0]".into()),
            _ => Some("msgid".into()),
        };
        if let Some(expected) = expected {
            return Err((line, format!("expected {expected}")));
        }
        if keyword != Domain {
            self.mark_start(line);
            self.previous = Some(keyword);
        }
        if matches!(keyword, Translation(None | Some(0))) {
            self.entry.translation_lines.start = line;
        }
        self.field = Some(Field { keyword, line, text: None, escaped: Vec::new() });
        Ok(())
    }

    fn end_field(&mut self) -> Result<(), Fault> {
        let Some(mut field) = self.field.take() else { return Ok(()) };
        let line = field.line;
        field.decode_escaped(self.encoding).map_err(|cause| (line, cause.to_owned()))?;
        let text = field.text.ok_or((line, "expected a string in double quotes".to_owned()))?;
        let text = composed(&text).into_owned();
        match field.keyword {
            Keyword::Domain => {}
            Keyword::Context => self.entry.context = Some(text),
            Keyword::Id => self.entry.source = text,
            Keyword::PluralId => self.entry.plural_source = Some(text),
            Keyword::Translation(_) => self.entry.translations.push(text),
        }
        Ok(())
    }

    fn end_translated_entry(&mut self) -> Result<(), Fault> {
        if matches!(self.previous, Some(Keyword::Translation(_))) {
            self.end_field()?;
            self.entry.translation_lines.end = self.entry.lines.end;
            self.entries.push(std::mem::take(&mut self.entry));
            self.previous = None;
        }
        Ok(())
    }
}

fn keyword(word: &str) -> Option<Keyword> {
    Some(match word {
        "domain" => Keyword::Domain,
        "msgctxt" => Keyword::Context,
        "msgid" => Keyword::Id,
        "msgid_plural" => Keyword::PluralId,
        "msgstr" => Keyword::Translation(None),
        _ => {
            let index = word.strip_prefix("msgstr")?.trim_start().strip_prefix('[')?;
            Keyword::Translation(Some(index.strip_suffix(']')?.trim().parse().ok()?))
        }
    })
}

impl Field {
    /// Reads from after an opening quote, and returns what follows the closing one.
    fn read_string<'a>(
        &mut self,
        mut rest: &'a str,
        encoding: Encoding,
    ) -> Result<&'a str, &'static str> {
        self.text.get_or_insert_default();
        loop {
            let end = rest.find(['"', '\\']).ok_or("a string has no closing quote")?;
            if end > 0 {
                self.decode_escaped(encoding)?;
                self.text.get_or_insert_default().push_str(&rest[..end]);
            }
            if rest[end..].starts_with('"') {
                return Ok(&rest[end + 1..]);
            }
            let (byte, after) =
                escape(&rest[end + 1..]).ok_or("an escape that PO does not have")?;
            self.escaped.push(byte);
            rest = after;
        }
    }

    fn decode_escaped(&mut self, encoding: Encoding) -> Result<(), &'static str> {
        if !self.escaped.is_empty() {
            let decoded = (encoding.legacy().unwrap_or(encoding_rs::UTF_8))
                .decode_without_bom_handling_and_without_replacement(&self.escaped)
                .ok_or("the escapes are not characters of the header's charset")?;
            self.text.get_or_insert_default().push_str(&decoded);
            self.escaped.clear();
        }
        Ok(())
    }
}

/// The byte of the escape whose backslash stands just before `text`, and what follows it.
fn escape(text: &str) -> Option<(u8, &str)> {
    let (digits, radix, most) = match *text.as_bytes().first()? {
        b'0'..=b'7' => (text, 8, 3),
        b'x' => (&text[1..], 16, usize::MAX),
        letter => {
            let index = b"ntrabfv\\\"'?".iter().position(|&own| own == letter)?;
            return Some((b"\n\t\r\x07\x08\x0c\x0b\\\"'?"[index], &text[1..]));
        }
    };
    let values = digits.chars().take(most).map_while(|digit| digit.to_digit(radix));
    // As in C, a hex escape takes every digit that follows, and the lowest byte counts.
    let (byte, length) = values.fold((0u8, 0), |(byte, length), digit| {
        (byte.wrapping_mul(radix as u8).wrapping_add(digit as u8), length + 1)
    });
    (length > 0).then(|| (byte, &digits[length..]))
}
