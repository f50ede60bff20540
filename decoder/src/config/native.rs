//! `mori.toml`.

use std::collections::BTreeMap;
use std::path::Path;

use mori_text::{Error, Result};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use toml::Spanned;

use super::file::{ConfigFile, suggestion};
use super::schema::Config;

fn line_at(text: &str, offset: usize) -> u64 {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() as u64 + 1
}

/// Reads the TOML `text` of the file at `path`. An error names the line, and for an unknown
/// key the nearest known one.
pub fn parse_toml<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T> {
    toml::from_str(text).map_err(|error| {
        let message = error.message().trim_end();
        let mut quoted = message.split('`').skip(1).step_by(2);
        let hint = match quoted.next() {
            Some(name) if message.starts_with("unknown ") => Some((name, suggestion(name, quoted))),
            _ => None,
        };
        let cause = match hint.filter(|(_, hint)| !hint.is_empty()) {
            Some((name, hint)) if message.starts_with("unknown field") => {
                format!("unknown key `{name}`{hint}")
            }
            Some((name, hint)) => format!("unknown value `{name}`{hint}"),
            None => message.to_owned(),
        };
        let Some(span) = error.span() else { return Error::in_file(path, cause) };
        let first = first_use(text, span.clone()).filter(|_| message.starts_with("duplicate key"));
        Error::at_line(path, line_at(text, span.start), cause + &first.unwrap_or_default())
    })
}

/// Says where the key at `span` was set before.
fn first_use(text: &str, span: std::ops::Range<usize>) -> Option<String> {
    let key = text.get(span.clone())?;
    let sets_key = |line: &str| line.split_once('=').is_some_and(|(name, _)| name.trim() == key);
    let (_, line) =
        text[..span.start].lines().zip(1..).filter(|(line, _)| sets_key(line)).last()?;
    Some(format!(": `{key}` is already set on line {line}"))
}

pub(super) fn read(file: &ConfigFile) -> Result<Config> {
    #[derive(Deserialize)]
    struct Spans {
        #[serde(default)]
        weights: BTreeMap<String, Spanned<IgnoredAny>>,
        #[serde(default)]
        grammar: Vec<Spanned<toml::Table>>,
        #[serde(default)]
        lm: Vec<Spanned<toml::Table>>,
    }

    let text = file.text.join("\n");
    let mut config: Config = parse_toml(&file.path, &text)?;
    let checksums = config.checksums.take();
    if std::mem::take(&mut config.sealed) && checksums.is_none() {
        let cause = "this file is truncated: it is `sealed`, but does not end with [checksums]";
        return Err(Error::in_file(&file.path, cause));
    }
    let line_starts: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let spans: Spans = parse_toml(&file.path, &text)?;
    let has_path =
        |section: &toml::Table| section.get("path").is_some_and(|path| path.as_str() != Some(""));
    if let Some(section) =
        spans.grammar.iter().chain(&spans.lm).find(|section| !has_path(section.get_ref()))
    {
        return Err(file
            .place(line_at(&text, section.span().start))
            .error("this section needs a `path`"));
    }
    for (name, value) in spans.weights {
        let line = line_starts.partition_point(|&start| start < value.span().start) as u64 + 1;
        config.weights.note_origin(&name, file.place(line))?;
    }
    if config.grammars.is_empty() && !config.input.segments {
        return Err(Error::in_file(&file.path, "there is no [[grammar]]"));
    }
    for path in config.paths_mut() {
        let offset = text.find(&format!("\"{}\"", path.display())).unwrap_or(0);
        *path = file.place(line_at(&text, offset)).locate(&path)?;
    }
    config.verify_checksums(&checksums.unwrap_or_default())?;
    Ok(config)
}

impl Config {
    /// The configuration as the text of a `mori.toml`, or `None` if a path is not Unicode.
    pub fn to_toml(&self) -> Option<String> {
        toml::to_string(self).ok()
    }
}
