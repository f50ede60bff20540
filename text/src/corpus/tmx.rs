//! Translation memories in TMX.

use std::error::Error;
use std::path::Path;

use hashbrown::HashMap;
use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::heading::is_kind_of;
use super::inline::{self, Code, Part, Segment};
use super::{Fault, Numbered, Pair};
use crate::Encoding;

type Parsed<T> = Result<T, Box<dyn Error>>;

/// The variants of one unit: each a language and a text.
type Unit = Vec<(String, Segment)>;

#[derive(Default)]
struct Memory {
    source_language: Option<String>,
    units: Vec<Numbered<Unit>>,
}

pub(super) fn is_start(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head);
    let lines = || {
        head.trim_start_matches('\u{feff}').lines().map(str::trim).filter(|line| !line.is_empty())
    };
    lines().next().is_some_and(|first| first.starts_with('<'))
        && lines().take(50).any(|line| line.contains("<tmx"))
}

/// The encoding in the XML declaration, if it has one that is known.
pub(super) fn declared_encoding(head: &[u8]) -> Encoding {
    let declared = match Reader::from_reader(head).read_event() {
        Ok(Event::Decl(declaration)) => declaration.encoding().and_then(Result::ok).map(Vec::from),
        _ => None,
    };
    declared.and_then(|name| str::from_utf8(&name).ok()?.parse().ok()).unwrap_or_default()
}

pub(super) fn read(
    text: &str,
    languages: &[Option<String>; 2],
    name: &Path,
) -> Result<Vec<Numbered<Pair>>, Fault> {
    let mut reader = Reader::from_str(text);
    let (mut counted, mut line) = (0, 1);
    let mut line_at = |position: u64| {
        let passed = text.as_bytes().get(counted..position as usize).unwrap_or_default();
        line += memchr::memchr_iter(b'\n', passed).count() as u64;
        counted += passed.len();
        line
    };
    let memory = parse(&mut reader, &mut line_at)
        .map_err(|error| (line_at(reader.buffer_position()), error.to_string()))?;
    let [source, target] = memory.choose(languages).map_err(|cause| (1, cause))?;

    let (empty, mut is_warned) = (Segment::default(), false);
    let mut pairs = Vec::new();
    for (line, unit) in &memory.units {
        let segments = [(&source, &target), (&target, &source)].map(|(wanted, other)| {
            if let Some((_, exact)) = unit.iter().find(|(language, _)| language == wanted) {
                return exact;
            }
            let mut varieties = unit
                .iter()
                .filter(|(language, _)| is_kind_of(language, wanted) && language != other);
            let Some((first, segment)) = varieties.next() else { return &empty };
            if varieties.any(|(language, _)| language != first) && !is_warned {
                is_warned = true;
                let name = name.display();
                tracing::warn!(
                    "{name}:{line}: several varieties are {wanted}, and {first} is taken"
                );
            }
            segment
        });
        pairs.push((*line, inline::texts(segments).into()));
    }
    Ok(pairs)
}

impl Memory {
    /// The source and target language: those that are asked for, or that the file leaves.
    fn choose(&self, asked: &[Option<String>; 2]) -> Result<[String; 2], String> {
        let mut seen = hashbrown::HashSet::new();
        let all = self.units.iter().flat_map(|(_, unit)| unit).map(|(language, _)| &**language);
        let present: Vec<&str> = all.filter(|&language| seen.insert(language)).collect();
        let undecided = || {
            format!(
                "the file has the languages {}; choose two with --source-language and --target-language",
                present.join(", ")
            )
        };
        let others = |taken: Option<&str>| -> Vec<String> {
            // A file that has only `pt` and `pt-br` translates between those.
            let is_taken = |language: &str, taken: &str| match present.len() {
                2 if present.contains(&taken) => language == taken,
                _ => is_kind_of(language, taken),
            };
            let rest = present.iter().filter(|own| taken.is_none_or(|taken| !is_taken(own, taken)));
            rest.map(|language| language.to_string()).collect()
        };
        let [source, target] = asked.each_ref().map(|code| code.as_deref().map(normal_code));
        let candidates = others(target.as_deref());
        let declared = (self.source_language.clone())
            .filter(|declared| candidates.iter().any(|other| is_kind_of(other, declared)));
        let source = source.or(declared).or(candidates.first().cloned()).ok_or_else(undecided)?;
        let target = target
            .or_else(|| <[String; 1]>::try_from(others(Some(&source))).ok().map(|[only]| only))
            .ok_or_else(undecided)?;
        let is_present = |wanted: &str| present.iter().any(|language| is_kind_of(language, wanted));
        if is_present(&source) && is_present(&target) {
            Ok([source, target])
        } else {
            Err(undecided())
        }
    }
}

fn normal_code(code: &str) -> String {
    code.to_lowercase().replace('_', "-")
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let found = tag
        .attributes()
        .flatten()
        .find(|attribute| attribute.key.local_name().as_ref() == name.as_bytes())?;
    Some(normal_code(&String::from_utf8_lossy(&found.value)))
}

fn parse(reader: &mut Reader<&[u8]>, line_at: &mut impl FnMut(u64) -> u64) -> Parsed<Memory> {
    reader.config_mut().expand_empty_elements = true;
    let mut memory = Memory::default();
    loop {
        match next_event(reader)? {
            Event::Start(tag) => match (tag.name().as_ref(), memory.units.last_mut()) {
                (b"header", _) => memory.source_language = attribute(&tag, "srclang"),
                (b"tu", _) => memory.units.push((line_at(reader.buffer_position()), Unit::new())),
                (b"tuv", Some((_, unit))) => {
                    let language = attribute(&tag, "lang").ok_or("a <tuv> has no xml:lang")?;
                    unit.push((language, Segment::default()));
                }
                (b"seg", unit) => {
                    let variant = unit.and_then(|(_, unit)| unit.last_mut());
                    parse_segment(reader, &mut variant.ok_or("a <seg> is outside any <tuv>")?.1)?;
                }
                _ => {}
            },
            Event::End(tag) if tag.name().as_ref() == b"tmx" => return Ok(memory),
            _ => {}
        }
    }
}

fn next_event<'a>(reader: &mut Reader<&'a [u8]>) -> Parsed<Event<'a>> {
    match reader.read_event()? {
        Event::Eof => Err("the file ends before </tmx>".into()),
        event => Ok(event),
    }
}

/// The characters that an event stands for, on one line.
fn text_of(event: &Event) -> Parsed<String> {
    let text = match event {
        Event::Text(text) => String::from_utf8_lossy(text).into_owned(),
        Event::CData(text) => String::from_utf8_lossy(text).into_owned(),
        Event::GeneralRef(entity) => match entity.resolve_char_ref()? {
            Some(letter) => letter.into(),
            None => resolve_predefined_entity(&String::from_utf8_lossy(entity))
                .ok_or("an entity that XML does not define")?
                .into(),
        },
        _ => String::new(),
    };
    Ok(text.replace(['\n', '\r', '\t'], " "))
}

/// Reads up to `</seg>`.
fn parse_segment(reader: &mut Reader<&[u8]>, segment: &mut Segment) -> Parsed<()> {
    let Segment { parts, codes } = segment;
    // The `<hi>`s that are open, and for each attribute `i` the `<bpt>`s that await an `<ept>`.
    let (mut highlights, mut begun) = (Vec::new(), HashMap::<_, Vec<usize>>::new());
    loop {
        let tag = match next_event(reader)? {
            Event::Start(tag) => tag,
            Event::End(_) => {
                let Some(code) = highlights.pop() else { return Ok(()) };
                parts.push(Part::End(code));
                continue;
            }
            event => {
                let text = text_of(&event)?;
                match parts.last_mut() {
                    Some(Part::Text(so_far)) => *so_far += &text,
                    _ => parts.push(Part::Text(text)),
                }
                continue;
            }
        };
        let mut code = Code { id: attribute(&tag, "x"), ..Code::default() };
        if [&b"bpt"[..], b"ept", b"ph", b"it", b"ut"].contains(&tag.name().as_ref()) {
            code.markup = parse_markup(reader)?;
        } else {
            // `<hi>`, like any element of a tool's own, stands around text.
            code.end = Some(String::new());
            highlights.push(codes.len());
        }
        match tag.name().as_ref() {
            b"bpt" => begun.entry(attribute(&tag, "i")).or_default().push(codes.len()),
            b"ept" => {
                if let Some(start) = begun.get_mut(&attribute(&tag, "i")).and_then(Vec::pop) {
                    codes[start].end = Some(code.markup);
                    parts.push(Part::End(start));
                    continue;
                }
            }
            _ => {}
        }
        parts.push(Part::Start(codes.len()));
        codes.push(code);
    }
}

/// Reads the content of a code, up to its end tag.
fn parse_markup(reader: &mut Reader<&[u8]>) -> Parsed<String> {
    let mut markup = String::new();
    loop {
        match next_event(reader)? {
            Event::Start(sub) => _ = reader.read_to_end(sub.name())?,
            Event::End(_) => return Ok(markup),
            event => markup += &text_of(&event)?,
        }
    }
}
