//! The peers' markup: Moses's forced terms, and cdec's `<seg>`. It is XML only in looks, since
//! the text around the tags is not escaped.

use std::ops::Range;

use super::sentence::{Input, InputError};

struct Tag<'a> {
    name: &'a str,
    attributes: Vec<(&'a str, &'a str)>,
    is_closing: bool,
    is_whole: bool,
}

/// Reads the tag that `text` starts with, and returns it with what follows.
fn tag(text: &str) -> Result<(Tag<'_>, &str), InputError> {
    let malformed =
        || InputError(format!("bad markup at `{}`", text.chars().take(30).collect::<String>()));
    let rest = text.strip_prefix('<').ok_or_else(malformed)?;
    let (is_closing, rest) = rest.strip_prefix('/').map_or((false, rest), |rest| (true, rest));
    let (name, mut rest) = rest.split_at(rest.find([' ', '\t', '>', '/']).ok_or_else(malformed)?);
    let mut attributes = Vec::new();
    loop {
        rest = rest.trim_start();
        if let Some(after) = rest.strip_prefix('>').or_else(|| rest.strip_prefix("/>")) {
            return Ok((
                Tag { name, attributes, is_closing, is_whole: rest.starts_with('/') },
                after,
            ));
        }
        let (key, value) = rest
            .split_once('=')
            .filter(|(key, _)| !key.contains(['<', '>']))
            .ok_or_else(malformed)?;
        let quoted = ['"', '\'']
            .into_iter()
            .find_map(|quote| value.trim_start().strip_prefix(quote)?.split_once(quote));
        // `<seg id=1>` is SGML, which needs no quotes.
        let bare = || value.find([' ', '\t', '>']).map(|end| value.split_at(end));
        let is_quoted = name != "seg" || value.trim_start().starts_with(['"', '\'']);
        let (value, after) = if is_quoted { quoted } else { bare() }.ok_or_else(malformed)?;
        attributes.push((key.trim(), value));
        rest = after;
    }
}

impl<'a> Tag<'a> {
    fn get(&self, key: &str) -> Option<&'a str> {
        self.attributes.iter().find(|(known, _)| *known == key).map(|(_, value)| *value)
    }
}

/// The words of a `span` attribute, which overrules the place of its tag. Moses documents `i,j`,
/// but reads only `i` of it, so that form is taken only where the two agree.
fn parse_span(text: &str) -> Result<Range<usize>, InputError> {
    let (first, last) = text.split_once(['-', ',']).unwrap_or((text, text));
    match [first, last].map(|number| number.trim().parse::<u16>().map(usize::from)) {
        [Ok(first), Ok(last)] if first == last || !text.contains(',') => Ok(first..last + 1),
        _ => Err(InputError(format!("expected span=\"i\" or span=\"i-j\", not `{text}`"))),
    }
}

/// Where the next tag starts. A `<` with no name after it is text.
fn next_tag(text: &str) -> Option<usize> {
    let starts_name = |at: &usize| {
        text[at + 1..]
            .trim_start_matches('/')
            .starts_with(|letter: char| letter.is_ascii_alphabetic())
    };
    text.match_indices('<').map(|(at, _)| at).find(starts_name)
}

impl Input {
    /// Reads text with terms marked as `<n translation="a||b" prob="0.8||0.2">words</n>`.
    /// `source` splits the text between tags into words, and `target` the translations.
    pub fn from_markup(
        line: &str,
        exclusive: bool,
        mut source: impl FnMut(&str) -> Vec<String>,
        mut target: impl FnMut(&str) -> Vec<String>,
    ) -> Result<Self, InputError> {
        let (mut words, mut open, mut closed, mut rest) =
            (Vec::new(), Vec::new(), Vec::new(), line);
        while let Some(at) = next_tag(rest) {
            words.extend(source(&rest[..at]));
            let (tag, after) = tag(&rest[at..])?;
            rest = after;
            if matches!(tag.name, "wall" | "zone") {
                return Err(InputError(format!(
                    "<{}> belongs to phrase-based search; remove it",
                    tag.name
                )));
            } else if tag.is_closing {
                let opening =
                    open.pop().filter(|(opening, _): &(Tag, usize)| opening.name == tag.name);
                let (opening, start) = opening
                    .ok_or_else(|| InputError(format!("</{}> closes no open tag", tag.name)))?;
                closed.push((opening, start..words.len()));
            } else if tag.is_whole {
                closed.push((tag, words.len()..words.len()));
            } else {
                open.push((tag, words.len()));
            }
        }
        if let Some((tag, _)) = open.last() {
            return Err(InputError(format!("<{}> is never closed", tag.name)));
        }
        words.extend(source(rest));

        let mut input = Self::from_words(words);
        for (tag, span) in closed {
            let Some(translations) = tag.get("translation").or(tag.get("english")) else {
                continue;
            };
            if tag.get("label").is_some() {
                return Err(InputError("a term's `label` is not supported; remove it".into()));
            }
            let span = tag.get("span").map_or(Ok(span), parse_span)?;
            let mut probabilities = tag.get("prob").into_iter().flat_map(|all| all.split("||"));
            for translation in translations.split("||") {
                let probability = probabilities
                    .next()
                    .map_or(Ok(1.0), |text| mori_text::parse_number(text.trim()))
                    .map_err(InputError)?;
                input.add_term(
                    span.clone(),
                    &target(translation).join(" "),
                    probability,
                    exclusive,
                )?;
            }
        }
        Ok(input)
    }

    /// Takes `<seg grammar="…">` and `</seg>` off a line, if they are there. Returns the
    /// grammars that they name, and the text between them.
    pub fn split_segment(line: &str) -> Result<(Vec<&str>, &str), InputError> {
        let trimmed = line.trim();
        if !trimmed.starts_with("<seg ") && !trimmed.starts_with("<seg>") {
            return Ok((Vec::new(), line));
        }
        let (tag, rest) = tag(trimmed)?;
        let is_grammar =
            |key: &str| key.trim_end_matches(|letter: char| letter.is_ascii_digit()) == "grammar";
        let grammars = tag
            .attributes
            .iter()
            .filter(|(key, _)| is_grammar(key))
            .map(|(_, path)| *path)
            .collect();
        // cdec's tuning files have their references after the closing tag.
        Ok((
            grammars,
            rest.rsplit_once("</seg>").ok_or_else(|| InputError("<seg> is never closed".into()))?.0,
        ))
    }
}
