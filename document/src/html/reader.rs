//! Which text of HTML is prose, and which tags may stand inside a sentence.

use std::ops::Range;

use super::tokens::{Attribute, Tag, Token, tokens};
use crate::inline::{Kind, Stream};
use crate::segment::{Content, Segment};

/// Elements that no sentence crosses. As in a browser, any other is inline.
const BLOCKS: &str = "address article aside base blockquote body button caption center col colgroup \
    datalist dd details dialog dir div dl dt fieldset figcaption figure footer form frame frameset \
    h1 h2 h3 h4 h5 h6 head header hgroup hr html iframe legend li link listing main menu meta nav \
    noembed noframes noscript ol optgroup option p plaintext pre script search section select style \
    summary table tbody td template textarea tfoot th thead title tr ul xmp";
const VOID: &str = "area base br col embed frame hr img input link meta param source track wbr";
/// Elements whose content is no prose.
const VERBATIM: &str = "code iframe kbd listing math noembed noframes plaintext pre rp \
    rt samp script style svg textarea tt var xmp";
/// The start tags that end an element whose own end tag may be left out, by that element.
const ENDED_BY: [(&str, &str); 6] = [
    ("li", "li"),
    ("dt dd", "dt dd"),
    ("td th", "td th tr tbody tfoot"),
    ("tr thead tbody", "tr tbody tfoot"),
    ("option", "option optgroup"),
    ("head", "body"),
];
/// The blocks that may stand inside a paragraph, where any other would end it.
const WITHIN_PARAGRAPHS: &str =
    "button datalist iframe link meta noscript script select template textarea";
/// Browsers nest no deeper.
const MAX_DEPTH: usize = 512;

fn is_in(list: &str, name: &str) -> bool {
    list.split(' ').any(|own| own == name)
}

struct Element {
    name: String,
    is_block: bool,
    /// The standard's translation mode, which applies to attributes too.
    may_translate: bool,
    is_verbatim: bool,
}

/// Reads a page, or the bits of HTML in a Markdown file one after another.
#[derive(Default)]
pub(crate) struct Reader {
    pub(crate) stream: Stream,
    /// The values to translate, each with whether it has quotes around it.
    pub(crate) attributes: Vec<(Segment, bool)>,
    /// The start tags that say something about the page's language or encoding.
    pub(super) landmarks: Vec<(Tag, Range<usize>)>,
    open: Vec<Element>,
}

impl Reader {
    /// Whether text is to be translated at the place that reading has reached.
    pub(crate) fn is_in_prose(&self) -> bool {
        self.open.last().is_none_or(|own| own.may_translate && !own.is_verbatim)
    }

    pub(crate) fn depth(&self) -> usize {
        self.open.len()
    }

    /// Ends the elements that were opened since [`depth`](Self::depth) was asked.
    pub(crate) fn return_to(&mut self, depth: usize) {
        self.open.truncate(depth);
    }

    pub(crate) fn read(&mut self, file: &str, within: Range<usize>) {
        for (token, range) in tokens(file, within) {
            let was_in_prose = self.is_in_prose();
            let kind = match token {
                Token::Text(text) if was_in_prose => {
                    self.stream.text(file, range, &text);
                    continue;
                }
                Token::Text(_) | Token::Comment => Kind::Standalone,
                Token::Doctype => Kind::Cut,
                Token::Start(tag) => self.start(tag, range.clone(), file),
                Token::End(name) => {
                    let is_block = is_in(BLOCKS, &name);
                    // The end of an inline element cannot end a block that is open inside it.
                    let reach = self.open.iter().rev().take_while(|own| is_block || !own.is_block);
                    if let Some(back) = reach.map(|own| &own.name).position(|own| *own == name) {
                        self.open.truncate(self.open.len() - 1 - back);
                    }
                    match (was_in_prose, self.is_in_prose()) {
                        (true, true) if !is_block => Kind::Close(name),
                        (false, _) if !is_block => Kind::Standalone,
                        _ => Kind::Cut,
                    }
                }
            };
            self.stream.push(kind, range);
        }
    }

    fn start(&mut self, tag: Tag, range: Range<usize>, file: &str) -> Kind {
        let (name, is_block) = (&*tag.name, is_in(BLOCKS, &tag.name));
        while let Some(index) = self.open.iter().rposition(|own| own.is_block).filter(|_| is_block)
        {
            let own = &*self.open[index].name;
            let is_ended = own == "p" && !is_in(WITHIN_PARAGRAPHS, name)
                || ENDED_BY.iter().any(|(ended, by)| is_in(ended, own) && is_in(by, name))
                    && (name != "tr" || !is_in("thead tbody", own));
            if !is_ended {
                break;
            }
            self.open.truncate(index);
        }

        let (parent, was_in_prose) = (self.open.last(), self.is_in_prose());
        let mut classes = tag.value("class").unwrap_or_default().split_ascii_whitespace();
        let may_translate = match tag.value("translate").map(str::to_ascii_lowercase).as_deref() {
            Some("yes" | "") => true,
            Some("no") => false,
            _ => {
                !classes.any(|own| own == "notranslate")
                    && parent.is_none_or(|own| own.may_translate)
            }
        };
        let is_in_verbatim = parent.is_some_and(|own| own.is_verbatim);
        if may_translate && !is_in_verbatim {
            let wanted = tag.attributes.iter().filter(|own| is_prose(&tag, &own.name));
            self.attributes.extend(wanted.filter_map(|own| value_segment(own, file)));
        }
        let is_void = tag.is_self_closing || is_in(VOID, name);
        if !is_void && self.open.len() < MAX_DEPTH {
            let is_verbatim = is_in_verbatim || is_in(VERBATIM, name);
            self.open.push(Element { name: name.into(), is_block, may_translate, is_verbatim });
        }
        let kind = match (was_in_prose, self.is_in_prose()) {
            _ if is_block => Kind::Cut,
            (false, true) => Kind::Cut,
            (true, true) if name == "br" => Kind::Break,
            (true, true) if !is_void => Kind::Open(name.into()),
            _ => Kind::Standalone,
        };
        if is_in("html head", name) || may_translate && tag.attribute("lang").is_some() {
            self.landmarks.push((tag, range));
        }
        kind
    }
}

/// Whether an attribute holds text for the reader.
fn is_prose(tag: &Tag, attribute: &str) -> bool {
    let has =
        |name, values| tag.value(name).is_some_and(|own| is_in(values, &own.to_ascii_lowercase()));
    match (&*tag.name, attribute) {
        // The title of a style sheet names a set of styles.
        ("link" | "style", _) => false,
        (_, "alt" | "title" | "placeholder" | "aria-label") | ("option" | "optgroup", "label") => {
            true
        }
        // A button with a name sends its value to the server.
        ("input", "value") => has("type", "button reset submit") && tag.attribute("name").is_none(),
        ("meta", "content") => {
            has("name", "description") || has("property", "og:title og:description")
        }
        _ => false,
    }
}

fn value_segment(attribute: &Attribute, file: &str) -> Option<(Segment, bool)> {
    let ((range, is_quoted), mut stream) = (attribute.place(file)?, Stream::default());
    stream.text(file, range, &attribute.value);
    Some((stream.into_one(Content::Prose).filter(Segment::has_letters)?, is_quoted))
}
