//! Translation memories in TMX.

use std::error::Error;

use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::{Fault, Pair};

/// The variants of one unit: each a language and a text.
type Unit = Vec<(String, String)>;

#[derive(Default)]
struct Memory {
    source_language: Option<String>,
    units: Vec<Unit>,
}

pub(super) fn read(text: &str, languages: [Option<&str>; 2]) -> Result<Vec<Pair>, Fault> {
    let mut reader = Reader::from_str(text);
    let memory = parse(&mut reader).map_err(|error| {
        let before = text.bytes().take(reader.buffer_position() as usize);
        (before.filter(|&byte| byte == b'\n').count() as u64 + 1, error.to_string())
    })?;

    let mut present: Vec<&str> = Vec::new();
    for (language, _) in memory.units.iter().flatten() {
        present.extend(Some(&**language).filter(|language| !present.contains(language)));
    }
    let undecided = || {
        (
            1,
            format!(
                "the file has the languages {}; choose two with --source-language and --target-language",
                present.join(", ")
            ),
        )
    };
    let [source, target] = languages.map(|language| language.map(str::to_lowercase));
    let others = |taken: Option<&str>| {
        present
            .iter()
            .filter(|language| taken.is_none_or(|taken| !is_kind_of(language, taken)))
            .map(|language| language.to_string())
            .collect::<Vec<_>>()
    };
    let declared = memory.source_language.filter(|declared| {
        others(target.as_deref()).iter().any(|other| is_kind_of(other, declared))
    });
    let source = source
        .or(declared)
        .or_else(|| others(target.as_deref()).into_iter().next())
        .ok_or_else(undecided)?;
    let target = target
        .or_else(|| <[String; 1]>::try_from(others(Some(&source))).ok().map(|[only]| only))
        .ok_or_else(undecided)?;
    if [&source, &target]
        .iter()
        .any(|wanted| !present.iter().any(|language| is_kind_of(language, wanted)))
    {
        return Err(undecided());
    }
    let pick = |unit: &Unit, wanted: &str| {
        unit.iter()
            .find(|(language, _)| is_kind_of(language, wanted))
            .map(|(_, text)| text.trim().to_owned())
            .unwrap_or_default()
    };
    Ok(memory.units.iter().map(|unit| (pick(unit, &source), pick(unit, &target))).collect())
}

/// Whether `language` is `wanted` or a variety of it, as `en-gb` is of `en`.
fn is_kind_of(language: &str, wanted: &str) -> bool {
    language
        .strip_prefix(wanted)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(['-', '_']))
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let found = tag
        .attributes()
        .flatten()
        .find(|attribute| attribute.key.local_name().as_ref() == name.as_bytes())?;
    Some(String::from_utf8_lossy(&found.value).to_lowercase())
}

fn parse(reader: &mut Reader<&[u8]>) -> Result<Memory, Box<dyn Error>> {
    let (mut memory, mut in_segment) = (Memory::default(), false);
    loop {
        let event = reader.read_event()?;
        let text = match &event {
            Event::Start(tag) | Event::Empty(tag) => {
                let has_content = matches!(event, Event::Start(_));
                match (tag.name().as_ref(), memory.units.last_mut()) {
                    (b"header", _) => memory.source_language = attribute(tag, "srclang"),
                    (b"tu", _) => memory.units.push(Unit::new()),
                    (b"tuv", Some(unit)) => unit.push((
                        attribute(tag, "lang").ok_or("a <tuv> has no xml:lang")?,
                        String::new(),
                    )),
                    (b"seg", _) => in_segment = has_content,
                    // These hold the original document's formatting codes, and no text.
                    (b"bpt" | b"ept" | b"it" | b"ut", _) if has_content => {
                        _ = reader.read_to_end(tag.name())?
                    }
                    _ => {}
                }
                continue;
            }
            Event::End(tag) if tag.name().as_ref() == b"tmx" => return Ok(memory),
            Event::End(tag) => {
                in_segment &= tag.name().as_ref() != b"seg";
                continue;
            }
            Event::Eof => return Err("the file ends before </tmx>".into()),
            Event::Text(text) if in_segment => String::from_utf8_lossy(text).into_owned(),
            Event::CData(text) if in_segment => String::from_utf8_lossy(text).into_owned(),
            Event::GeneralRef(entity) if in_segment => match entity.resolve_char_ref()? {
                Some(letter) => letter.into(),
                None => resolve_predefined_entity(&String::from_utf8_lossy(entity))
                    .ok_or("an entity that XML does not define")?
                    .into(),
            },
            _ => continue,
        };
        let variant = memory
            .units
            .last_mut()
            .and_then(|unit| unit.last_mut())
            .ok_or("a <seg> is outside any <tuv>")?;
        variant.1 += &text.replace(['\n', '\r', '\t'], " ");
    }
}
