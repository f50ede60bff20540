//! Placeholders, which a program replaces with values.

use std::ops::Range;

use mori_text::tokenizer_parts::verbatim_length;

use super::{Class, Code, Role, literal, run};

const LONGEST_TEMPLATE: usize = 200;
/// ICU's `{n, plural, one {…} other {…}}` holds whole phrases.
const LONGEST_CHOICE: usize = 1000;

/// `{{ name }}`, `{% if %}`, `{ $name }` or `{n, plural, …}`.
fn template(text: &str) -> Option<usize> {
    let name = 1 + run(&text[1..], 64, |letter| letter.is_ascii_alphanumeric() || letter == '_');
    let kind = text[name..].strip_prefix(',').map_or("", |kind| kind.trim_start_matches(' '));
    let most = match () {
        _ if ["{{", "{%", "{#", "{ $", "{ -"].iter().any(|start| text.starts_with(start)) => {
            LONGEST_TEMPLATE
        }
        _ if ["plural", "select", "number", "date", "time"].iter().any(|k| kind.starts_with(k)) => {
            LONGEST_CHOICE
        }
        _ => return None,
    };
    let mut depth = 0;
    let end = text.bytes().take(most).position(|byte| {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        depth == 0
    });
    end.map(|end| end + 1)
}

/// The length of the one placeholder that `text` starts with.
fn single(text: &str) -> Option<usize> {
    match text.as_bytes() {
        [b'%', b'%', ..] => None,
        [b'%', ..] => verbatim_length(text),
        [b'{', ..] => verbatim_length(text).or_else(|| template(text)),
        [b'$' | b'#', b'{', ..] => single(&text[1..]).map(|length| length + 1),
        [b'$', b'(', ..] => {
            let end = 2 + run(&text[2..], 64, |letter| letter.is_ascii_graphic() && letter != ')');
            text[end..].starts_with(')').then_some(end + 1)
        }
        [b'$', ..] => verbatim_length(text),
        _ => None,
    }
}

/// The placeholder that `text` starts with, and all that is glued to it: `%Y-%m-%d` and `%dpx`
/// each stand for one word.
pub(super) fn at_start(text: &str, before: Option<char>) -> Option<(Class, usize)> {
    // "50%off" has none, but "1%s" may.
    let is_percentage = before.is_some_and(|before| before.is_ascii_digit())
        && text.get(1..3).is_some_and(|next| next.chars().all(char::is_alphabetic));
    let first = single(text).filter(|_| !is_percentage)?;
    let mut end = first;
    let is_glue = |letter: char| letter.is_ascii_alphanumeric() || "-_.,:/+=x×@".contains(letter);
    loop {
        let glue = run(&text[end..], 2, is_glue);
        match single(&text[end + glue..]) {
            Some(length) => end += glue + length,
            None => break,
        }
    }
    let is_number = end == first
        && text.starts_with('%')
        && text[..end].ends_with(['d', 'i', 'u', 'f', 'g', 'e', 'x', 'X', '>']);
    let unit = run(&text[end..], 5, |letter| letter.is_ascii_alphanumeric());
    end += if unit < 5 { unit } else { 0 };
    let whole = literal::continued(text, end);
    Some((if is_number && whole == end { Class::Number } else { Class::Text }, whole))
}

/// A place where a format takes its next argument, so that the order of such places matters.
#[derive(Clone, Debug)]
pub(crate) struct Argument {
    /// Where a number would go that names the argument.
    pub(crate) at: usize,
    /// That number as the format writes it: `2$` or `1`.
    pub(crate) position: String,
}

/// The unnumbered arguments in the codes of a printf or brace format, in the text's order.
pub(crate) fn arguments(text: &str, codes: &[Code]) -> Vec<Argument> {
    let (mut found, mut printf, mut braces) = (Vec::new(), 0, 0);
    let may_hold = |code: &&Code| !matches!(code.role, Role::Character(_));
    for Range { start, end } in codes.iter().filter(may_hold).map(|code| code.raw.clone()) {
        let mut next = start;
        for (at, _) in text[start..end].match_indices(['%', '{']) {
            let (at, rest) = (start + at, &text[start + at..end]);
            if at < next {
                continue;
            }
            let placeholder = &rest[..verbatim_length(rest).unwrap_or(1)];
            next = at + placeholder.len();
            let mut add = |at, position| found.push(Argument { at, position });
            match placeholder.as_bytes() {
                [b'{', b'}' | b':' | b'!', ..] => {
                    add(at + 1, braces.to_string());
                    braces += 1;
                }
                // A date's fields are named, and may come in any order.
                [
                    b'%',
                    b'A'..=b'D' | b'H' | b'I' | b'M' | b'S' | b'Y' | b'a' | b'b' | b'm' | b'y',
                ] => {
                    return Vec::new();
                }
                [b'%', b'(' | b'{', ..] | [b'%', .., b'0'..=b'9' | b'%'] => {}
                [b'%', _, ..] if !placeholder.contains('$') => {
                    // A `*` takes the width from an argument before the value's own.
                    let stars = placeholder.match_indices('*').map(|(star, _)| at + star + 1);
                    add(at + 1, format!("{}$", printf + stars.clone().count() + 1));
                    for star in stars {
                        printf += 1;
                        add(star, format!("{printf}$"));
                    }
                    printf += 1;
                }
                _ => {}
            }
        }
    }
    found
}
