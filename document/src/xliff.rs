//! XLIFF 1.2 and 2. A unit that lacks a target gets one, with a state that asks for review.

use std::ops::Range;
use std::path::Path;

use mori_text::{Pair, Result};

use crate::inline::{Kind, Stream};
use crate::segment::{Content, Segment};
use crate::source::Source;
use crate::unit::{Options, Parsed, Skeleton, Target, Unit, Written};
use crate::xml::{self, Edit, Element, Node};

/// XLIFF 2 has no state between `initial` and `translated`, and leaves finer ones to each tool.
const SUB_STATE: &str = "mori:needs-review";

/// A `<trans-unit>` of version 1, or a `<segment>` of version 2.
struct Item<'e, 'a> {
    element: &'e Element<'a>,
    source: &'e Element<'a>,
    target: Option<&'e Element<'a>>,
    /// The element that names the target language.
    file: &'e Element<'a>,
    is_translatable: bool,
    keeps_space: bool,
}

/// Where one translation goes.
struct Slot {
    segment: Segment,
    /// The content of the source, whose outer space the target repeats.
    source: Range<usize>,
    /// What the translation replaces, and the markup to put before and after it.
    place: (Range<usize>, String, String),
    /// The attributes of a machine translation, and those of an exact match.
    states: [Vec<Edit>; 2],
    /// Names the target language, where the file does not yet.
    language: Option<Edit>,
}

struct Xliff {
    source: Source,
    slots: Vec<Slot>,
}

/// Whether the file is of version 2, and its items in order.
fn items<'e, 'a>(source: &Source, root: &'e Element<'a>) -> Result<(bool, Vec<Item<'e, 'a>>)> {
    let is_second = match (root.local_name(), root.attribute("version").unwrap_or("1")) {
        ("xliff", version) if version.starts_with(['1', '2']) => version.starts_with('2'),
        _ => return Err(source.error(root.range.start, "expected <xliff> of version 1 or 2")),
    };
    let (mut items, mut open) = (Vec::new(), vec![(root, root, true, false)]);
    while let Some((element, file, is_translatable, keeps_space)) = open.pop() {
        let is_translatable =
            element.attribute("translate").map_or(is_translatable, |own| own != "no");
        let space = |own: &Element, outer| {
            own.attribute("xml:space").map_or(outer, |own| own == "preserve")
        };
        let keeps_space = space(element, keeps_space);
        match element.local_name() {
            "trans-unit" | "segment" => {
                let missing = || source.error(element.range.start, "this unit has no <source>");
                let source =
                    element.child("seg-source").or(element.child("source")).ok_or_else(missing)?;
                let (target, keeps_space) = (element.child("target"), space(source, keeps_space));
                items.push(Item { element, source, target, file, is_translatable, keeps_space });
            }
            name @ ("xliff" | "file" | "body" | "group" | "unit" | "bin-unit") => {
                let file = if name == "file" && !is_second { element } else { file };
                let first = open.len();
                open.extend(
                    element.elements().map(|own| (own, file, is_translatable, keeps_space)),
                );
                open[first..].reverse();
            }
            _ => {}
        }
    }
    Ok((is_second, items))
}

fn add_content(element: &Element, file: &str, stream: &mut Stream) {
    for node in &element.children {
        let code = match node {
            Node::Element(code) => code,
            Node::Text(text, range) => {
                stream.text(file, range.clone(), text);
                continue;
            }
            Node::Other(range) => {
                stream.push(Kind::Standalone, range.clone());
                continue;
            }
        };
        let id = |names: [&str; 2]| {
            names.iter().find_map(|name| code.attribute(name)).unwrap_or_default().to_owned()
        };
        let is_protected = code.attribute("translate") == Some("no")
            || code.attribute("mtype") == Some("protected");
        let kind = match code.local_name() {
            "g" | "pc" | "mrk" if !is_protected && !code.children.is_empty() => {
                // No id can hold `<`, so this name pairs only with the element's own end.
                let name = format!("<{}", code.range.start);
                stream.push(Kind::Open(name.clone()), code.start_tag());
                add_content(code, file, stream);
                stream.push(Kind::Close(name), code.end_tag());
                continue;
            }
            "bpt" | "bx" | "sc" | "sm" => Kind::Open(id(["rid", "id"])),
            "ept" | "ex" => Kind::Close(id(["rid", "id"])),
            "ec" | "em" => Kind::Close(id(["startRef", "id"])),
            _ => Kind::Standalone,
        };
        stream.push(kind, code.range.clone());
    }
}

impl Item<'_, '_> {
    fn segment(&self, side: &Element, file: &str) -> Option<Segment> {
        let mut stream = Stream::default();
        add_content(side, file, &mut stream);
        let mut segment = stream.into_one(Content::Message)?;
        if !self.keeps_space {
            segment.unwrap_lines();
        }
        Some(segment)
    }

    fn state(&self, is_second: bool) -> &str {
        let holder = if is_second { Some(self.element) } else { self.target };
        holder.and_then(|own| own.attribute("state")).unwrap_or_default()
    }

    fn has_target(&self) -> bool {
        // Tools that segment a unit leave an empty `<mrk>` for each sentence.
        fn has_content(element: &Element) -> bool {
            element.children.iter().any(|node| match node {
                Node::Element(own) => own.local_name() != "mrk" || has_content(own),
                Node::Text(text, _) => !text.trim_ascii().is_empty(),
                Node::Other(_) => false,
            })
        }
        self.target.is_some_and(has_content)
    }

    fn needs_translation(&self, is_second: bool, file: &str) -> bool {
        let is_open = match self.state(is_second) {
            "translated" | "reviewed" | "signed-off" | "final" => false,
            // Some tools start a target as a copy of its source.
            "new" | "needs-translation" | "initial" => {
                let content = |own: &Element| file[own.content.clone()].trim_ascii();
                !self.has_target() || self.target.map(content) == Some(content(self.source))
            }
            _ => !self.has_target(),
        };
        is_open && self.is_translatable && self.element.attribute("approved") != Some("yes")
    }

    fn slot(&self, is_second: bool, source: &Source, options: &Options) -> Option<Slot> {
        let (text, segment) = (&source.text, self.segment(self.source, &source.text)?);
        let holder = if is_second { Some(self.element) } else { self.target };
        let attributes = [false, true].map(|is_exact| match is_second {
            true => [("state", "translated"), ("subState", SUB_STATE)],
            false => [
                ("state", "needs-review-translation"),
                ("state-qualifier", if is_exact { "exact-match" } else { "mt-suggestion" }),
            ],
        });
        let name = format!("{}target", self.source.split_name().0);
        let mut states = attributes.map(|own| {
            holder
                .iter()
                .flat_map(|holder| own.map(|(name, value)| holder.set(name, value)))
                .collect::<Vec<_>>()
        });
        let place = match self.target {
            Some(target) if target.end_tag().is_empty() => (
                target.range.end - 2..target.range.end,
                ">".into(),
                format!("</{}>", target.name()),
            ),
            Some(target) => (target.content.clone(), String::new(), String::new()),
            None => {
                // The new element stands as the source does, on its own line or not.
                let (before, end) = (&text[..self.source.range.start], self.source.range.end);
                let space = &before[before.trim_ascii_end().len()..];
                let space = &space[space.rfind(source.newline).unwrap_or(0)..];
                let own = self.source.attribute("xml:space").filter(|&own| own == "preserve");
                let own = own.map_or("", |_| " xml:space=\"preserve\"");
                for (edits, attributes) in states.iter_mut().zip(attributes) {
                    let listed = attributes.map(|(name, value)| format!(" {name}=\"{value}\""));
                    let listed = if is_second { String::new() } else { listed.concat() };
                    edits.push(Edit(end..end, format!("{space}<{name}{own}{listed}")));
                }
                (end..end, ">".into(), format!("</{name}>"))
            }
        };
        // Version 2 allows no target unless the file names a target language.
        let (attribute, unknown) =
            if is_second { ("trgLang", Some("und")) } else { ("target-language", None) };
        let language = options.language_tag().or(unknown.map(String::from));
        let language =
            language.filter(|_| self.file.attribute(attribute).is_none_or(str::is_empty));
        let language = language.map(|code| self.file.set(attribute, &code));
        Some(Slot { segment, source: self.source.content.clone(), place, states, language })
    }
}

pub(crate) fn read(name: &Path, bytes: &[u8], options: &Options) -> Result<Parsed> {
    let source = Source::decode(name, bytes, options, xml::find_charset)?;
    let root = xml::parse(&source)?;
    let (is_second, mut items) = items(&source, &root)?;
    items.retain(|item| item.needs_translation(is_second, &source.text));
    let slots: Vec<Slot> =
        items.iter().filter_map(|item| item.slot(is_second, &source, options)).collect();
    let unit =
        |slot: &Slot| Unit { text: slot.segment.unit_text(), line: source.line(slot.source.start) };
    Ok((slots.iter().map(unit).collect(), Box::new(Xliff { source, slots })))
}

impl Skeleton for Xliff {
    fn write(&self, targets: &[Option<Target>]) -> Result<Written> {
        let (original, mut file) = (self.source.splicer(), self.source.splicer());
        let mut named = None;
        for (slot, target) in self.slots.iter().zip(targets) {
            let (Slot { segment, source, .. }, Some(target)) = (slot, target) else { continue };
            let text = match segment.translated(Some(target)) {
                Some(parts) => {
                    segment.render(&parts, &original, |text| xml::escape(text, self.source.newline))
                }
                None => original.copy(segment.range.clone()),
            };
            let [lead, tail] = [source.start..segment.range.start, segment.range.end..source.end]
                .map(|space| original.copy(space));
            let (place, before, after) = &slot.place;
            let content = Edit(place.clone(), format!("{before}{lead}{text}{tail}{after}"));
            let language =
                slot.language.iter().filter(|own| named.replace(own.0.start) != Some(own.0.start));
            let states = &slot.states[usize::from(target.is_exact_match)];
            language.chain(states).chain([&content]).for_each(|edit| edit.apply(&mut file));
        }
        Ok(Written { bytes: self.source.encode(file), refused: Vec::new() })
    }
}

/// Each unit with its target. As in PO, a target that still awaits review is left empty.
pub(crate) fn pairs(name: &Path, bytes: &[u8], options: &Options) -> Result<Vec<Pair>> {
    let source = Source::decode(name, bytes, options, xml::find_charset)?;
    let (text, root) = (&source.text, xml::parse(&source)?);
    let (is_second, items) = items(&source, &root)?;
    let pair = |item: &Item| {
        let state = item.state(is_second);
        let awaits_review = state == "new"
            || state.starts_with("needs-")
            || state == "translated" && item.element.attribute("subState") == Some(SUB_STATE);
        let is_finished = item.element.attribute("approved") == Some("yes")
            || !awaits_review && !item.needs_translation(is_second, text);
        let own = item.segment(item.source, text)?;
        let target = item.target.filter(|_| is_finished && item.has_target());
        let target = target.and_then(|target| item.segment(target, text));
        let target = target.map(|target| target.text_beside(&own, [text, text]));
        Some((own.unit_text(), target.unwrap_or_default()))
    };
    Ok(items.iter().filter(|item| item.is_translatable).filter_map(pair).collect())
}
