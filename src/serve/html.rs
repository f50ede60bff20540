//! LibreTranslate's `format=html`: the text between tags is translated, and the tags stay.

use super::layout::Layout;

/// Elements whose content is not prose.
const KEPT: [&str; 4] = ["script", "style", "code", "pre"];
const ENTITIES: [(&str, char); 6] =
    [("amp", '&'), ("lt", '<'), ("gt", '>'), ("quot", '"'), ("apos", '\''), ("nbsp", '\u{a0}')];

pub(super) fn cut(html: &str, layout: &mut Layout) {
    // Lowering ASCII moves no byte, so places in one are places in the other.
    let (lower, mut at) = (html.to_ascii_lowercase(), 0);
    while at < html.len() {
        let start = at + next_markup(&lower[at..]);
        let end = start + markup_length(&lower[start..]);
        layout.add(&html[at..start], unescape);
        layout.keep(&html[start..end]);
        at = end;
    }
}

/// Where the next tag or comment starts. A `<` with no name after it is text.
fn next_markup(html: &str) -> usize {
    let opens = |&at: &usize| {
        html[at + 1..].starts_with(|next: char| next.is_ascii_alphabetic() || "/!?".contains(next))
    };
    html.match_indices('<').map(|(at, _)| at).find(opens).unwrap_or(html.len())
}

/// The length of the comment, kept element or tag that `html` starts with.
fn markup_length(html: &str) -> usize {
    if html.starts_with("<!--") {
        return html.find("-->").map_or(html.len(), |at| at + 3);
    }
    let mut names = html.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-');
    let last_tag = match names.nth(1).filter(|name| KEPT.contains(name)) {
        Some(name) => html.find(&format!("</{name}")).unwrap_or(html.len()),
        None => 0,
    };
    let (mut quote, mut previous) = (None, ' ');
    for (at, letter) in html[last_tag..].char_indices() {
        match (quote, letter) {
            (None, '>') => return last_tag + at + 1,
            (None, '"' | '\'') if previous == '=' => quote = Some(letter),
            _ if quote == Some(letter) => quote = None,
            _ => {}
        }
        previous = if letter.is_ascii_whitespace() { previous } else { letter };
    }
    html.len()
}

/// The name of the entity whose `&` stands just before `text`.
fn entity_name(text: &str) -> Option<&str> {
    let length = text.find(|letter: char| !letter.is_ascii_alphanumeric() && letter != '#')?;
    (length > 0 && text[length..].starts_with(';')).then(|| &text[..length])
}

fn entity(name: &str) -> Option<char> {
    let Some(number) = name.strip_prefix('#') else {
        return ENTITIES.iter().find(|(known, _)| *known == name).map(|&(_, letter)| letter);
    };
    let (digits, radix) = number.strip_prefix(['x', 'X']).map_or((number, 10), |hex| (hex, 16));
    char::from_u32(u32::from_str_radix(digits, radix).ok()?)
}

/// Other named entities stay as they are, and the `words` tokeniser copies them whole.
fn unescape(text: &str) -> String {
    let mut parts = text.split('&');
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let known = entity_name(part).and_then(|name| Some((entity(name)?, name.len() + 1)));
        let (letter, length) = known.unwrap_or(('&', 0));
        plain.push(letter);
        plain.push_str(&part[length..]);
    }
    plain
}

pub(super) fn push_escaped(text: &str, html: &mut String) {
    let is_copied = |rest| entity_name(rest).is_some_and(|name| entity(name).is_none());
    for (at, letter) in text.char_indices() {
        match letter {
            '&' if !is_copied(&text[at + 1..]) => html.push_str("&amp;"),
            '<' => html.push_str("&lt;"),
            '>' => html.push_str("&gt;"),
            _ => html.push(letter),
        }
    }
}
