//! gettext's PO and POT. Only empty entries are filled, and each is marked fuzzy.

mod directives;
mod header;
mod syntax;

use std::io::Cursor;
use std::path::Path;

use mori_text::po::{Catalogue, Entry, PluralForms};
use mori_text::{Error, LineReader, Result};

use crate::source::Source;
use crate::splice::Splicer;
use crate::unit::{Options, Parsed, Skeleton, Target, Unit, Written};
use header::Header;

const EXACT_MATCH: &str = "# Exact match from the translation memory.";

struct Po {
    source: Source,
    header: Header,
    /// The empty entries, each with the index of its first unit.
    entries: Vec<(Entry, usize)>,
}

pub(crate) fn read(name: &Path, bytes: &[u8], options: &Options) -> Result<Parsed> {
    let source = Source::decode(name, bytes, options, header::find_charset)?;
    let catalogue = Catalogue::read(&mut LineReader::new(
        name,
        Cursor::new(bytes.to_vec()),
        options.encoding,
    )?)?;
    if let Some([_, next]) =
        catalogue.entries.array_windows().find(|[a, b]| a.lines.end > b.lines.start)
    {
        return Err(Error::at_line(name, next.lines.start, "two entries share this line"));
    }
    let header = Header::of(&catalogue, options);
    let (mut units, mut entries) = (Vec::new(), Vec::new());
    for entry in catalogue.entries {
        if entry.source.is_empty() || entry.translations.iter().any(|text| !text.is_empty()) {
            continue;
        } else if entry.plural_source.is_some() {
            header.plural_forms().map_err(|cause| Error::at_line(name, header.line(), cause))?;
        }
        let (first, line) = (units.len(), source.line(syntax::first_keyword(&source, &entry)));
        units.extend(sources(&entry).map(|text| Unit { text: text.trim_ascii().into(), line }));
        entries.push((entry, first));
    }
    Ok((units, Box::new(Po { source, header, entries })))
}

/// The singular, and the plural if there is one.
fn sources(entry: &Entry) -> impl Iterator<Item = &String> {
    [&entry.source].into_iter().chain(&entry.plural_source)
}

impl Skeleton for Po {
    fn write(&self, targets: &[Option<Target>]) -> Result<Written> {
        let (mut file, mut refused) = (self.source.splicer(), Vec::new());
        let plural_forms = self.header.plural_forms().unwrap_or_default();
        let (mut has_plurals, mut is_ascii) = (false, true);
        for (entry, first) in &self.entries {
            let own = targets[*first..].iter().take(sources(entry).count());
            let Some(own) = own.map(Option::as_ref).collect::<Option<Vec<_>>>() else { continue };
            match translations(entry, &own, &plural_forms) {
                Ok(texts) => {
                    has_plurals |= entry.plural_source.is_some();
                    is_ascii &= texts.iter().all(|text| text.is_ascii());
                    self.fill(entry, &texts, &mut file);
                    self.mark(entry, own.iter().all(|target| target.is_exact_match), &mut file);
                }
                Err(cause) => refused.extend((0..own.len()).map(|n| (first + n, cause.clone()))),
            }
        }
        if !file.is_unchanged() {
            self.header.complete(&self.source, has_plurals, is_ascii, &mut file);
        }
        Ok(Written { bytes: self.source.encode(file), refused })
    }
}

/// The entry's `msgstr`s. The error says why they would not do for the program.
fn translations(
    entry: &Entry,
    targets: &[&Target],
    forms: &PluralForms,
) -> Result<Vec<String>, String> {
    let mut texts = Vec::new();
    for (source, target) in sources(entry).zip(targets) {
        // A message keeps the space at its edges. `msgfmt` insists on that for line breaks.
        let (core, start) = (source.trim_ascii(), source.len() - source.trim_ascii_start().len());
        let text = Some(target.text.trim_ascii()).filter(|text| !text.is_empty()).unwrap_or(core);
        let text = directives::checked(&entry.flags, core, &text.replace(['\0', '\u{4}'], " "))?;
        texts.push([&source[..start], &text, &source[start + core.len()..]].concat());
    }
    let ([singular, plural], Some(plural_source)) = (&texts[..], &entry.plural_source) else {
        return Ok(texts);
    };
    // Russian's form for 1 is also its form for 21, so it cannot do without the number.
    let for_one = forms.form(1)?;
    let is_only_for_one = (2..=200).all(|count| forms.form(count) != Ok(for_one));
    let takes_singular =
        forms.count() > 1 && (is_only_for_one || directives::agree(&entry.source, plural_source));
    let text = |form| if form == for_one && takes_singular { singular } else { plural };
    Ok((0..forms.count()).map(text).cloned().collect())
}

impl Po {
    fn fill(&self, entry: &Entry, texts: &[String], file: &mut Splicer) {
        let field = |(form, text): (usize, &String)| match entry.plural_source {
            Some(_) => syntax::field(&format!("msgstr[{form}]"), text),
            None => syntax::field("msgstr", text),
        };
        let lines: Vec<String> = texts.iter().enumerate().flat_map(field).collect();
        file.replace(syntax::translations(&self.source, entry), lines.join(self.source.newline));
    }

    /// Adds the flag and the comment where gettext's own tools would put them.
    fn mark(&self, entry: &Entry, is_exact_match: bool, file: &mut Splicer) {
        let (source, text) = (&self.source, &self.source.text);
        let keyword = syntax::first_keyword(source, entry);
        let comments =
            (entry.lines.start..source.line(keyword)).map(|line| source.line_range(line));
        let first_of = |marks: &[&str]| {
            let is_marked =
                |line: &str| marks.iter().any(|mark| line.trim_start().starts_with(mark));
            comments.clone().find(|line| is_marked(&text[line.clone()])).map(|line| line.start)
        };
        if is_exact_match && !comments.clone().any(|line| text[line] == *EXACT_MATCH) {
            let at = first_of(&["#.", "#:", "#,", "#|"]).unwrap_or(keyword);
            file.insert(at, &[EXACT_MATCH, source.newline].concat());
        }
        match first_of(&["#,"]) {
            _ if entry.is_fuzzy() => {}
            Some(line) => file.insert(line + text[line..].find(',').unwrap_or(0), ", fuzzy"),
            None => {
                let at = first_of(&["#|"]).unwrap_or(keyword);
                file.insert(at, &["#, fuzzy", source.newline].concat());
            }
        }
    }
}
