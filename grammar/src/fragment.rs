//! Source sides that are fragments of a parse tree.
//!
//! A fragment is an ordinary source side in which some words are brackets, so tree-to-string
//! rules share the table, and its trie, with all others. `(NP (DT the) [NN])` is the opening
//! bracket of `NP`, that of `DT`, `the`, a closing bracket, a gap, and a closing bracket.
//! Brackets are spelled as no [escaped](mori_text::escape) word can be.

use std::borrow::Cow;

/// The source word that closes a constituent.
pub const CLOSE: &str = "[)]";

/// The source word that opens a constituent with this label.
pub fn open(label: &str) -> String {
    format!("[({label}]")
}

/// The label that a source word opens, if it opens one.
pub fn opened(word: &str) -> Option<&str> {
    word.strip_prefix("[(")?.strip_suffix(']')
}

/// The symbols of a fragment that is written in parentheses. Gaps stay as they are written.
pub fn symbols(word: &str) -> impl Iterator<Item = Cow<'_, str>> {
    word.split_inclusive(')').flat_map(|piece| {
        let (body, close) =
            piece.strip_suffix(')').map_or((piece, None), |body| (body, Some(CLOSE)));
        let mut parts = body.split('(');
        let first = parts.next().filter(|word| !word.is_empty()).map(Cow::Borrowed);
        first
            .into_iter()
            .chain(parts.map(|label| open(label).into()))
            .chain(close.map(Cow::Borrowed))
    })
}

/// Appends one symbol of a fragment, in parentheses and with a space where one belongs.
pub fn write(symbol: &str, out: &mut String) {
    if symbol == CLOSE {
        return out.push(')');
    }
    if !out.is_empty() && !out.ends_with('\n') {
        out.push(' ');
    }
    out.extend(opened(symbol).map(|_| '('));
    out.push_str(&without_parentheses(opened(symbol).unwrap_or(symbol)));
}

/// A word as a treebank spells it, with `-LRB-` and `-RRB-` for parentheses.
pub fn without_parentheses(word: &str) -> Cow<'_, str> {
    mori_text::escape_parentheses(word)
}
