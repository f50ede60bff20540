//! From the events of a CommonMark parser to segments.

use std::ops::Range;

use hashbrown::{HashMap, HashSet};
use pulldown_cmark::{BrokenLink, Event, LinkType, Options, Parser, Tag, TagEnd};

use crate::html;
use crate::inline::{Kind, Stream};
use crate::segment::Segment;

const EXTENSIONS: Options = Options::ENABLE_TABLES
    .union(Options::ENABLE_FOOTNOTES)
    .union(Options::ENABLE_STRIKETHROUGH)
    .union(Options::ENABLE_TASKLISTS)
    .union(Options::ENABLE_HEADING_ATTRIBUTES)
    .union(Options::ENABLE_MATH)
    .union(Options::ENABLE_GFM);

/// What a segment stands in, which decides what its text must not look like.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Paragraph,
    /// A heading that starts with `#`.
    Heading,
    Cell,
    /// The description of an image.
    Image,
    Html(html::Place),
}

/// What links and footnotes a file defines, and how its links end.
#[derive(Default)]
pub(super) struct References {
    /// The labels, in lower case and with single spaces.
    labels: HashSet<String>,
    /// `[text]` is its own label. Once it is translated, it must end in `][text]`. The key is where
    /// its end starts.
    pub(super) new_ends: HashMap<usize, String>,
}

fn normal_label(label: &str) -> String {
    label.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

pub(super) struct Reader<'a> {
    file: &'a str,
    html: html::Reader,
    pub(super) segments: Vec<(Segment, Place)>,
    pub(super) references: References,
    /// The number of blocks that have started.
    pub(super) blocks: usize,
    place: Place,
    /// The depth of HTML elements before the current run of inline content, if there is one.
    html_depth: Option<usize>,
    quotes: usize,
    /// The end of the latest token.
    at: usize,
}

type Events<'a, 'b> = &'b mut dyn Iterator<Item = (Event<'a>, Range<usize>)>;

/// The length of the YAML or TOML that a file starts with. Later, `---` is a rule or an underline.
fn front_matter(file: &str) -> usize {
    let blocks = Options::ENABLE_YAML_STYLE_METADATA_BLOCKS
        | Options::ENABLE_PLUSES_DELIMITED_METADATA_BLOCKS;
    let starts = file.starts_with("---") || file.starts_with("+++");
    match starts.then(|| Parser::new_ext(file, blocks).into_offset_iter().next()).flatten() {
        Some((Event::Start(Tag::MetadataBlock(_)), range)) => range.end,
        _ => 0,
    }
}

impl<'a> Reader<'a> {
    fn new(file: &'a str) -> Self {
        let (html, segments, references) = Default::default();
        let place = Place::Paragraph;
        Self {
            file,
            html,
            segments,
            references,
            blocks: 0,
            place,
            html_depth: None,
            quotes: 0,
            at: 0,
        }
    }

    pub(super) fn whole(file: &'a str) -> Self {
        let (mut reader, start) = (Self::new(file), front_matter(file));
        let events = Parser::new_ext(&file[start..], EXTENSIONS).into_offset_iter();
        let labels = events.reference_definitions().iter().map(|(label, _)| normal_label(label));
        reader.references.labels = labels.collect();
        reader.read(
            &mut events.map(|(event, range)| (event, start + range.start..start + range.end)),
        );
        let values = std::mem::take(&mut reader.html.attributes).into_iter();
        let place = |is_quoted| Place::Html(html::Place::Attribute { is_quoted });
        reader.segments.extend(values.map(|(own, is_quoted)| (own, place(is_quoted))));
        reader
    }

    /// The inline content of one block, as it would be read within a file with these references.
    /// There is none if the text is anything but one paragraph.
    pub(super) fn inline(text: &'a str, references: &References) -> Option<Stream> {
        let resolve = |link: BrokenLink| {
            references
                .labels
                .contains(&normal_label(&link.reference))
                .then(|| ("".into(), "".into()))
        };
        // The older kind of footnote needs no definition.
        let options = EXTENSIONS | Options::ENABLE_OLD_FOOTNOTES;
        let parser = Parser::new_with_broken_link_callback(text, options, Some(resolve));
        let mut events: Vec<_> = parser.into_offset_iter().collect();
        let ends = (&events.first()?.0, &events.last()?.0);
        if !matches!(ends, (Event::Start(Tag::Paragraph), Event::End(TagEnd::Paragraph))) {
            return None;
        }
        events.pop();
        let mut reader = Self::new(text);
        reader.read(&mut events.into_iter());
        (reader.blocks == 1).then_some(reader.html.stream)
    }

    fn read(&mut self, events: Events<'a, '_>) {
        while let Some((event, range)) = events.next() {
            match event {
                Event::Start(tag) if !is_inline(tag.to_end()) => {
                    self.start_block(&tag, range, events)
                }
                Event::End(tag) if !is_inline(tag) => {
                    self.quotes -= usize::from(matches!(tag, TagEnd::BlockQuote(_)));
                    self.end_inline();
                }
                Event::Rule | Event::TaskListMarker(_) | Event::Html(_) => self.end_inline(),
                event => {
                    if self.html_depth.is_none() {
                        (self.html_depth, self.at) = (Some(self.html.depth()), range.start);
                        // The text of an escaped sign leaves out its backslash.
                        self.at -= usize::from(self.file[..range.start].ends_with('\\'));
                    }
                    self.read_inline(event, range, events);
                }
            }
        }
    }

    fn start_block(&mut self, tag: &Tag, range: Range<usize>, events: Events<'a, '_>) {
        self.end_inline();
        self.blocks += 1;
        match tag {
            Tag::Heading { .. } if self.file[range.start..].starts_with('#') => {
                self.place = Place::Heading
            }
            Tag::TableCell => self.place = Place::Cell,
            Tag::BlockQuote(_) => self.quotes += 1,
            Tag::CodeBlock(_) => _ = skip(events),
            // In a quotation, the `>` of each line would be read as part of the HTML.
            Tag::HtmlBlock if self.quotes == 0 => {
                self.html.read(self.file, range);
                let segments = std::mem::take(&mut self.html.stream).segments().into_iter();
                self.segments.extend(segments.map(|own| (own, Place::Html(html::Place::Content))));
            }
            _ => {}
        }
    }

    fn end_inline(&mut self) {
        let place = std::mem::replace(&mut self.place, Place::Paragraph);
        self.html_depth.take().into_iter().for_each(|depth| self.html.return_to(depth));
        // Whether `*` opens or closes depends on its neighbours, so it is checked with the text.
        let segments = std::mem::take(&mut self.html.stream).segments_with_outer_pairs();
        self.segments.extend(segments.into_iter().map(|own| (own, place)));
    }

    /// Adds a token that runs from the latest one to `end`, over any prefix of a new line.
    fn push(&mut self, kind: Kind, end: usize) {
        let range = self.at..end.max(self.at);
        self.at = range.end;
        self.html.stream.push(if self.html.is_in_prose() { kind } else { Kind::Standalone }, range);
    }

    fn read_inline(&mut self, event: Event, range: Range<usize>, events: Events<'a, '_>) {
        let raw = &self.file[range.clone()];
        let delimiter = |tag: TagEnd| match tag {
            TagEnd::Strong => 2,
            TagEnd::Strikethrough if raw.starts_with("~~") => 2,
            _ => 1,
        };
        // A name that no HTML tag has, and that only the element's own end shares.
        let name = || range.start.to_string();
        match event {
            Event::Text(text) if self.html.is_in_prose() => {
                let start = self.at.min(range.start);
                self.at = range.end.max(self.at);
                self.html.stream.text(self.file, start..self.at, &text);
            }
            Event::SoftBreak => self.push(Kind::Space(" ".into()), self.next_line(range.end)),
            Event::HardBreak => self.push(Kind::Break, self.next_line(range.end)),
            Event::InlineHtml(_) if self.quotes == 0 || !raw.contains('\n') => {
                self.at = range.end;
                self.html.read(self.file, range);
            }
            Event::Start(Tag::Image { link_type, .. }) => {
                let (description, is_plain) = skip(events);
                if is_plain && matches!(link_type, LinkType::Inline | LinkType::Reference) {
                    self.add_description(range.start + "![".len(), &description);
                }
                self.push(Kind::Standalone, self.link_end(link_type, range.end));
            }
            Event::Start(Tag::Link { link_type: LinkType::Autolink | LinkType::Email, .. }) => {
                skip(events);
                self.push(Kind::Standalone, range.end);
            }
            Event::Start(tag) => {
                self.push(Kind::Open(name()), range.start + delimiter(tag.to_end()));
                let Tag::Link { link_type, id, .. } = tag else { return };
                use LinkType::{Collapsed, CollapsedUnknown, Shortcut, ShortcutUnknown};
                if matches!(link_type, Shortcut | Collapsed | ShortcutUnknown | CollapsedUnknown) {
                    let bracket = range.start + raw.trim_end_matches("[]").len() - 1;
                    self.references.new_ends.insert(bracket, format!("][{id}]"));
                }
            }
            Event::End(TagEnd::Link) => {
                let is_own_label = self.references.new_ends.contains_key(&(range.end - 1));
                let kind = if is_own_label { LinkType::Collapsed } else { LinkType::Inline };
                self.push(Kind::Close(name()), self.link_end(kind, range.end));
            }
            Event::End(_) => self.push(Kind::Close(name()), range.end),
            _ => self.push(Kind::Standalone, range.end),
        }
    }

    /// The parser's range of `[text][]` leaves out the empty brackets.
    fn link_end(&self, kind: LinkType, end: usize) -> usize {
        let is_collapsed = matches!(kind, LinkType::Collapsed | LinkType::CollapsedUnknown);
        if is_collapsed && self.file[end..].starts_with("[]") { end + 2 } else { end }
    }

    /// Where the content of a line starts, after the indentation and marks of its containers.
    fn next_line(&self, start: usize) -> usize {
        let mut rest = self.file[start..].trim_start_matches([' ', '\t']);
        for _ in 0..self.quotes {
            rest = rest.strip_prefix('>').unwrap_or(rest).trim_start_matches([' ', '\t']);
        }
        self.file.len() - rest.len()
    }

    fn add_description(&mut self, mut at: usize, texts: &[(String, usize)]) {
        let mut stream = Stream::default();
        for (text, end) in texts.iter().filter(|_| self.html.is_in_prose()) {
            match &**text {
                "\n" => stream.push(Kind::Space(" ".into()), at..*end),
                text => stream.text(self.file, at..*end, text),
            }
            at = *end;
        }
        self.segments.extend(stream.segments().into_iter().map(|own| (own, Place::Image)));
    }
}

fn is_inline(tag: TagEnd) -> bool {
    use TagEnd::{Emphasis, Image, Link, Strikethrough, Strong};
    matches!(tag, Emphasis | Strong | Strikethrough | Link | Image)
}

/// Reads to the end of the element that has just started. Returns its bits of text, each with its
/// end, and whether it held nothing else.
fn skip(events: Events) -> (Vec<(String, usize)>, bool) {
    let (mut depth, mut texts, mut is_plain) = (1, Vec::new(), true);
    while depth > 0
        && let Some((event, range)) = events.next()
    {
        match event {
            Event::Text(text) => texts.push((text.into_string(), range.end)),
            Event::SoftBreak => texts.push(("\n".into(), range.end)),
            Event::End(_) => depth -= 1,
            event => {
                (depth, is_plain) = (depth + usize::from(matches!(event, Event::Start(_))), false)
            }
        }
    }
    (texts, is_plain)
}
