//! XML as a tree whose nodes know their places in the file.

use std::ops::Range;

use mori_text::{Result, escape_xml, escape_xml_attribute};
use quick_xml::Reader;
use quick_xml::escape::{resolve_predefined_entity, unescape};
use quick_xml::events::Event;
use quick_xml::events::attributes::Attributes;

use crate::source::{Source, label_after};
use crate::splice::Splicer;

/// Bounds the recursion of whoever walks the tree.
const MAX_DEPTH: usize = 256;
/// Bounds the memory of the tree, which is far larger than a file of empty elements.
const MAX_ELEMENTS: usize = 5_000_000;

pub(crate) enum Node<'a> {
    Element(Element<'a>),
    /// Text and its place, with references and CDATA resolved.
    Text(String, Range<usize>),
    /// A comment or a processing instruction.
    Other(Range<usize>),
}

pub(crate) struct Element<'a> {
    /// The start tag, without its brackets and any final slash.
    tag: &'a str,
    pub(crate) range: Range<usize>,
    /// What lies between its tags. For `<a/>` that is nothing, at its end.
    pub(crate) content: Range<usize>,
    pub(crate) children: Vec<Node<'a>>,
}

pub(crate) fn find_charset(text: &str) -> Option<Range<usize>> {
    label_after(text, 0..text.strip_prefix("<?xml")?.find("?>")? + "<?xml".len(), "encoding")
}

/// Text for the content of an element, which keeps its tabs and line breaks.
pub(crate) fn escape(text: &str, newline: &str) -> String {
    let mut escaped = String::new();
    for line in text.split_inclusive(['\n', '\t', '\r']) {
        let (text, end) = line.split_at(line.trim_end_matches(['\n', '\t', '\r']).len());
        escaped += &escape_xml(text);
        escaped += [("\n", newline), ("\r", "&#13;")]
            .iter()
            .find(|own| own.0 == end)
            .map_or(end, |own| own.1);
    }
    escaped
}

/// The root element of a well-formed file. Entities are never expanded, so none may be declared.
pub(crate) fn parse(source: &Source) -> Result<Element<'_>> {
    let (text, mut reader) = (&*source.text, Reader::from_str(&source.text));
    // The reader would skip it without counting its bytes.
    if text.starts_with('\u{feff}') {
        return Err(source.error(0, "there are two byte-order marks"));
    }
    let (mut open, mut root, mut count) = (Vec::<Element>::new(), None, 0);
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event();
        let event = event.map_err(|cause| source.error(reader.error_position() as usize, cause))?;
        let (range, fault) =
            (start..reader.buffer_position() as usize, |cause: &str| source.error(start, cause));
        let node = match &event {
            Event::Start(tag) | Event::Empty(tag) => {
                count += 1;
                if count > MAX_ELEMENTS || open.len() == MAX_DEPTH {
                    let limits = format!("{MAX_ELEMENTS} elements and {MAX_DEPTH} levels");
                    return Err(fault(&format!("the XML is past the limits of {limits}")));
                }
                let element = Element::new(&text[start + 1..][..tag.len()], range);
                let element = element.map_err(|cause| fault(&cause))?;
                if matches!(event, Event::Start(_)) {
                    open.push(element);
                    continue;
                }
                Node::Element(element)
            }
            Event::End(_) => {
                let mut element = open.pop().ok_or_else(|| fault("this end tag has no start"))?;
                (element.content.end, element.range.end) = (range.start, range.end);
                Node::Element(element)
            }
            Event::Text(_) => Node::Text(text[range.clone()].replace("\r\n", "\n"), range),
            Event::CData(data) => {
                Node::Text(String::from_utf8_lossy(data).replace("\r\n", "\n"), range)
            }
            Event::GeneralRef(name) => {
                let letter = name.resolve_char_ref().map_err(|cause| fault(&cause.to_string()))?;
                let named =
                    || resolve_predefined_entity(str::from_utf8(name).ok()?).map(String::from);
                let plain = letter.map(String::from).or_else(named);
                Node::Text(plain.ok_or_else(|| fault("an entity that XML does not define"))?, range)
            }
            Event::DocType(_) if text[range.clone()].contains("<!ENTITY") => {
                return Err(fault("a file that declares entities is not read"));
            }
            Event::Eof => {
                return match open.last() {
                    Some(last) => {
                        Err(source.error(last.range.start, format!("<{}> never ends", last.name())))
                    }
                    None => root.ok_or_else(|| fault("expected XML, and found no element")),
                };
            }
            _ => Node::Other(range),
        };
        match (open.last_mut(), node) {
            (Some(parent), node) => parent.push(node),
            (None, Node::Element(element)) if root.is_none() => root = Some(element),
            (None, Node::Text(text, _)) if text.trim_ascii().is_empty() => {}
            (None, Node::Other(_)) => {}
            (None, _) => return Err(fault("expected XML with one element around everything")),
        }
    }
}

impl<'a> Element<'a> {
    fn new(tag: &'a str, range: Range<usize>) -> Result<Self, String> {
        let element = Self { tag, content: range.end..range.end, range, children: Vec::new() };
        for attribute in element.attributes() {
            let value = attribute.map_err(|cause| cause.to_string())?.value;
            unescape(&String::from_utf8_lossy(&value)).map_err(|cause| cause.to_string())?;
        }
        Ok(element)
    }

    fn push(&mut self, node: Node<'a>) {
        match (self.children.last_mut(), node) {
            (Some(Node::Text(last, so_far)), Node::Text(text, range)) => {
                *last += &text;
                so_far.end = range.end;
            }
            (_, node) => self.children.push(node),
        }
    }

    /// The name with its prefix.
    pub(crate) fn name(&self) -> &'a str {
        self.tag.split([' ', '\t', '\n', '\r']).next().unwrap_or_default()
    }

    /// The prefix with its colon, and the local name.
    pub(crate) fn split_name(&self) -> (&'a str, &'a str) {
        self.name().split_at(self.name().find(':').map_or(0, |colon| colon + 1))
    }

    pub(crate) fn local_name(&self) -> &'a str {
        self.split_name().1
    }

    pub(crate) fn elements(&self) -> impl Iterator<Item = &Element<'a>> {
        self.children.iter().filter_map(|node| match node {
            Node::Element(element) => Some(element),
            _ => None,
        })
    }

    /// The first child with this local name.
    pub(crate) fn child(&self, name: &str) -> Option<&Element<'a>> {
        self.elements().find(|child| child.local_name() == name)
    }

    pub(crate) fn start_tag(&self) -> Range<usize> {
        self.range.start..self.content.start
    }

    pub(crate) fn end_tag(&self) -> Range<usize> {
        self.content.end..self.range.end
    }

    /// The text of its own, without that of its children.
    pub(crate) fn text(&self) -> String {
        let texts = self.children.iter().map(|node| match node {
            Node::Text(text, _) => &**text,
            _ => "",
        });
        texts.collect()
    }

    fn attributes(&self) -> Attributes<'a> {
        // The check for repeated names takes quadratic time.
        let mut attributes = Attributes::new(self.tag, self.name().len());
        attributes.with_checks(false);
        attributes
    }

    /// Where the value of an attribute is in the tag.
    fn value(&self, name: &str) -> Option<Range<usize>> {
        let found = self.attributes().flatten().find(|own| own.key.as_ref() == name.as_bytes())?;
        let start = found.value.as_ptr().addr() - self.tag.as_ptr().addr();
        Some(start..start + found.value.len())
    }

    /// The value of an attribute as it is written. Those that are read here are plain names.
    pub(crate) fn attribute(&self, name: &str) -> Option<&'a str> {
        self.value(name).map(|value| &self.tag[value])
    }

    /// The edit that gives an attribute a value, whether it has one or not.
    pub(crate) fn set(&self, name: &str, value: &str) -> Edit {
        let (tag, value) = (self.range.start + 1, escape_xml_attribute(value));
        match self.value(name) {
            Some(old) => Edit(tag + old.start..tag + old.end, value.into()),
            None => {
                let end = tag + self.tag.trim_ascii_end().len();
                Edit(end..end, format!(" {name}=\"{value}\""))
            }
        }
    }
}

/// A change to the file that is worked out as it is read, and made when it is written.
pub(crate) struct Edit(pub(crate) Range<usize>, pub(crate) String);

impl Edit {
    pub(crate) fn apply(&self, file: &mut Splicer) {
        match self.0.is_empty() {
            true => file.insert(self.0.start, &self.1),
            false => file.replace(self.0.clone(), self.1.clone()),
        }
    }
}
