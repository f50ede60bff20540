//! The inline codes of TMX segments, rewritten as tags and placeholders.
//!
//! A code holds markup of the original document, in whatever format that had. Tags and
//! placeholders stay as they are. Anything else, such as RTF, becomes `{1}` or `<g1>`…`</g1>`.

use hashbrown::{HashMap, HashSet};

use crate::{composed, is_verbatim};

#[derive(Default)]
pub(super) struct Segment {
    pub(super) parts: Vec<Part>,
    pub(super) codes: Vec<Code>,
}

pub(super) enum Part {
    Text(String),
    /// A lone code or the start of a pair, by its place in [`Segment::codes`].
    Start(usize),
    End(usize),
}

#[derive(Default)]
pub(super) struct Code {
    /// The attribute `x`, which is the same for a code and its counterpart in another language.
    pub(super) id: Option<String>,
    /// The markup, without the translatable text in any `<sub>`.
    pub(super) markup: String,
    /// The markup that ends the code, if it is a pair.
    pub(super) end: Option<String>,
}

fn is_tags(markup: &str) -> bool {
    let is_tag = |tag: &str| {
        let inside = tag.strip_prefix('<').and_then(|rest| rest.strip_suffix('>'));
        inside.is_some_and(|inside| {
            inside.trim_start_matches('/').starts_with(|first: char| first.is_ascii_alphabetic())
                && !inside.contains('<')
        })
    };
    !markup.is_empty() && markup.split_inclusive('>').all(is_tag)
}

fn is_placeholder(markup: &str) -> bool {
    // RTF's groups look like braces around a name, but for their backslashes.
    markup.starts_with(['%', '{', '$']) && !markup.contains('\\') && is_verbatim(markup)
}

impl Code {
    /// What stands for its start and its end. `number` gives one that is not in use.
    fn spelling(&self, number: impl FnOnce() -> usize) -> [String; 2] {
        match &self.end {
            None if is_tags(&self.markup) || is_placeholder(&self.markup) => {
                [self.markup.clone(), String::new()]
            }
            None => [format!("{{{}}}", number()), String::new()],
            Some(end) if is_tags(&self.markup) && is_tags(end) => {
                [self.markup.clone(), end.clone()]
            }
            Some(_) => {
                let number = number();
                [format!("<g{number}>"), format!("</g{number}>")]
            }
        }
    }
}

/// The numbers that the text's own `{1}` and `<g1>` have taken.
fn taken_numbers(segments: [&Segment; 2]) -> HashSet<usize> {
    let texts = segments.into_iter().flat_map(|segment| {
        segment.parts.iter().filter_map(|part| match part {
            Part::Text(text) => Some(text),
            Part::Start(code) => Some(&segment.codes[*code].markup),
            Part::End(_) => None,
        })
    });
    let number = |after: &str| after.trim_start_matches('g').split(['}', '>']).next()?.parse().ok();
    texts.flat_map(|text| text.split(['{', '<']).skip(1).filter_map(number)).collect()
}

/// The texts of a source and a target, in which counterparts are spelled alike. Counterparts have
/// the same id, or if any code lacks one, they are the nth with the same markup on each side.
pub(super) fn texts(segments: [&Segment; 2]) -> [String; 2] {
    let has_ids = segments.iter().flat_map(|own| &own.codes).all(|code| code.id.is_some());
    let (taken, mut spellings) = (taken_numbers(segments), HashMap::new());
    let mut free = (1..).filter(|number| !taken.contains(number));
    segments.map(|segment| {
        let mut seen = HashMap::new();
        let mut own = Vec::new();
        for code in &segment.codes {
            let name = code.id.as_ref().filter(|_| has_ids).unwrap_or(&code.markup);
            let kind = (name, code.end.is_some());
            let nth = *seen.entry(kind).and_modify(|count| *count += 1).or_insert(0);
            let new = || code.spelling(|| free.next().unwrap_or_default());
            own.push(spellings.entry((kind, nth)).or_insert_with(new).clone());
        }
        let spell = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Start(code) => own[*code][0].clone(),
            Part::End(code) => own[*code][1].clone(),
        };
        let text: String = segment.parts.iter().map(spell).collect();
        // A character reference can hold what the line reader would have composed.
        composed(text.trim()).into_owned()
    })
}
