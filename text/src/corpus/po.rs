//! gettext's PO files.

use super::{Fault, Pair};

#[derive(Default)]
struct Entry {
    is_fuzzy: bool,
    /// Each keyword with its string.
    fields: Vec<(String, String)>,
}

impl Entry {
    fn is_translated(&self) -> bool {
        self.fields.iter().any(|(keyword, _)| keyword.starts_with("msgstr"))
    }

    /// A fuzzy entry is no translation yet, so it gets an empty target. The header is no pair.
    fn pairs(&self) -> impl Iterator<Item = Pair> {
        let get = |wanted: &[&str]| {
            self.fields
                .iter()
                .find(|(keyword, _)| wanted.contains(&&**keyword))
                .map(|(_, text)| text.clone())
        };
        let singular =
            get(&["msgid"]).filter(|source| !source.is_empty()).zip(get(&["msgstr", "msgstr[0]"]));
        let plural =
            get(&["msgid_plural"]).zip(get(&["msgstr[1]"]).or_else(|| get(&["msgstr[0]"])));
        singular
            .into_iter()
            .chain(plural)
            .map(|(source, target)| (source, if self.is_fuzzy { String::new() } else { target }))
    }
}

pub(super) fn read(lines: &[String]) -> Result<Vec<Pair>, Fault> {
    let (mut pairs, mut entry) = (Vec::new(), Entry::default());
    for (number, line) in (1..).zip(lines).map(|(number, line)| (number, line.trim())) {
        if entry.is_translated()
            && ["#", "msgid", "msgctxt"].iter().any(|start| line.starts_with(start))
        {
            pairs.extend(std::mem::take(&mut entry).pairs());
        }
        if line.starts_with("#~") {
            entry.is_fuzzy = false;
        }
        if line.is_empty() || line.starts_with('#') {
            entry.is_fuzzy |= line.starts_with("#,") && line.contains("fuzzy");
            continue;
        }
        let (keyword, quoted) = line.split_at(line.find('"').unwrap_or(0));
        let text = unquote(quoted)
            .ok_or((number, "expected a keyword and a string in double quotes".to_owned()))?;
        match (keyword.trim(), entry.fields.last_mut()) {
            ("", Some((_, so_far))) => *so_far += &text,
            (keyword, _) if keyword.starts_with("msg") => {
                entry.fields.push((keyword.to_owned(), text))
            }
            _ => return Err((number, "expected msgctxt, msgid, msgid_plural or msgstr".into())),
        }
    }
    if !entry.fields.is_empty() && !entry.is_translated() {
        return Err((lines.len() as u64, "the last entry has no msgstr".into()));
    }
    pairs.extend(entry.pairs());
    Ok(pairs)
}

/// Line breaks and other controls become spaces, since a pair is one line.
fn unquote(quoted: &str) -> Option<String> {
    let (mut text, mut letters) =
        (String::new(), quoted.strip_prefix('"')?.strip_suffix('"')?.chars());
    while let Some(letter) = letters.next() {
        text.push(match letter {
            '\\' => letters
                .next()
                .map(|escaped| if "ntrabfv".contains(escaped) { ' ' } else { escaped })?,
            '"' => return None,
            letter => letter,
        });
    }
    Some(text)
}
