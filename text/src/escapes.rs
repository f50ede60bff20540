//! How text is written inside XML and inside the brackets of a treebank.

use std::borrow::Cow;

/// Text for the content of an XML or HTML element. XML has no way to write most control
/// characters, so each of those becomes U+FFFD.
///
/// ```
/// assert_eq!(mori_text::escape_xml("<b> & \"c\""), "&lt;b&gt; &amp; \"c\"");
/// ```
pub fn escape_xml(text: &str) -> Cow<'_, str> {
    replace(text, xml_escape)
}

/// As [`escape_xml`], and safe inside an attribute in double quotes too.
pub fn escape_xml_attribute(text: &str) -> Cow<'_, str> {
    replace(text, |letter| if letter == '"' { Some("&quot;") } else { xml_escape(letter) })
}

fn xml_escape(letter: char) -> Option<&'static str> {
    match letter {
        '&' => Some("&amp;"),
        '<' => Some("&lt;"),
        '>' => Some("&gt;"),
        ..' ' | '\u{fffe}' | '\u{ffff}' => Some("\u{fffd}"),
        _ => None,
    }
}

/// The Penn Treebank's names for brackets. The parentheses come first.
pub const BRACKET_NAMES: [(&str, &str); 6] = [
    ("-LRB-", "("),
    ("-RRB-", ")"),
    ("-LSB-", "["),
    ("-RSB-", "]"),
    ("-LCB-", "{"),
    ("-RCB-", "}"),
];

/// A word with `-LRB-` and `-RRB-` for its parentheses, so that they cannot pass for structure.
///
/// ```
/// assert_eq!(mori_text::escape_parentheses("f(x)"), "f-LRB-x-RRB-");
/// assert_eq!(mori_text::unescape_parentheses("f-LRB-x-RRB-"), "f(x)");
/// ```
pub fn escape_parentheses(word: &str) -> Cow<'_, str> {
    let [(left, _), (right, _), ..] = BRACKET_NAMES;
    replace(word, |letter| match letter {
        '(' => Some(left),
        ')' => Some(right),
        _ => None,
    })
}

/// The inverse of [`escape_parentheses`].
pub fn unescape_parentheses(word: &str) -> Cow<'_, str> {
    BRACKET_NAMES[..2].iter().fold(word.into(), |word: Cow<str>, (name, bracket)| {
        if word.contains(name) { word.replace(name, bracket).into() } else { word }
    })
}

fn replace(text: &str, escape: impl Fn(char) -> Option<&'static str>) -> Cow<'_, str> {
    let Some(first) = text.find(|letter| escape(letter).is_some()) else { return text.into() };
    let mut escaped = text[..first].to_owned();
    for letter in text[first..].chars() {
        match escape(letter) {
            Some(name) => escaped.push_str(name),
            None => escaped.push(letter),
        }
    }
    escaped.into()
}
