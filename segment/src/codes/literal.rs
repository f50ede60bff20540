//! Addresses, paths, options and identifiers, which are copied whole.

use mori_text::tokenizer_parts::verbatim_length;

use super::{Class, Clues, accelerator, run};
use crate::signs::is_spaced_letter;

const LONGEST_NAME: usize = 200;

/// The literal that starts at `at`. `before` is the character before it.
pub(super) fn at_start(
    text: &str,
    at: usize,
    before: Option<char>,
    clues: Clues,
) -> Option<(Class, usize)> {
    let rest = &text[at..];
    if before.is_some_and(is_spaced_letter)
        || !rest.starts_with(|c: char| c.is_ascii_graphic() || c == '−')
    {
        return None;
    }
    // A sign that touches what is before it joins two things, as in `km/h` or `(a)-b`.
    let stands_alone = before.is_none_or(|before| {
        !before.is_ascii_graphic() && before != '…' || "([{<\"'`=,;:|".contains(before)
    });
    if let Some(length) = signed_number(rest).filter(|_| stands_alone) {
        return Some((Class::Number, length));
    }
    let length = address(rest)
        .or_else(|| stands_alone.then(|| path(rest).or_else(|| flagged(rest)))?)
        .or_else(|| identifier(text, at, clues))?;
    Some((Class::Text, length))
}

fn signed_number(text: &str) -> Option<usize> {
    let digits = text.strip_prefix(['-', '+', '−'])?;
    digits.starts_with(|first: char| first.is_ascii_digit()).then_some(())?;
    Some(text.len() - digits.len() + verbatim_length(digits)?)
}

/// A URL or an e-mail address, perhaps in angle brackets.
fn address(text: &str) -> Option<usize> {
    let bare = text.strip_prefix('<').unwrap_or(text);
    bare.starts_with(|first: char| first.is_ascii_alphanumeric()).then_some(())?;
    let found = &bare[..verbatim_length(bare)?];
    found.contains(|letter: char| letter.is_ascii_alphabetic()).then_some(())?;
    if bare.len() < text.len() {
        return bare[found.len()..].starts_with('>').then_some(found.len() + 2);
    }
    // It may be the text of a Markdown link.
    Some(found.find("](").unwrap_or(found.len()))
}

/// Where a path ends that has reached `from`. Signs at its end belong to the sentence.
fn path_end(text: &str, from: usize, separator: char) -> usize {
    let belongs = |letter| {
        is_spaced_letter(letter) || letter == separator || "/._-~+%*$@:={}".contains(letter)
    };
    let path = &text[from..from + run(&text[from..], usize::MAX, belongs)];
    let trimmed = path.trim_end_matches(['.', ':', '*', '_', '~', '=']);
    let is_pattern = trimmed.ends_with(separator) && path[trimmed.len()..].starts_with('*');
    from + trimmed.len() + usize::from(is_pattern && !path.ends_with("**"))
}

fn path(text: &str) -> Option<usize> {
    let (root, separator) = match text.as_bytes() {
        [drive, b':', b'\\' | b'/', ..] if drive.is_ascii_alphabetic() => {
            return Some(path_end(text, 3, '\\'));
        }
        [b'\\', b'\\', ..] => (2, '\\'),
        [b'.', b'.', b'/', ..] => (3, '/'),
        [b'.' | b'~', b'/', ..] | [b'*', b'.', ..] => (2, '/'),
        [b'/', ..] => (1, '/'),
        [b'.', next, ..] if next.is_ascii_lowercase() => (1, '/'),
        _ => return None,
    };
    let name = text[root..].strip_prefix('.').unwrap_or(&text[root..]);
    name.starts_with(is_spaced_letter).then(|| path_end(text, root, separator))
}

/// Where a name ends if a path or an extension follows it, as in `%HOME%\Music` or `%s.png`.
pub(super) fn continued(text: &str, end: usize) -> usize {
    match text.as_bytes()[end..] {
        [b'/' | b'.', next, ..] if next.is_ascii_lowercase() => path_end(text, end, '/'),
        [b'\\', next, ..] if next.is_ascii_uppercase() => path_end(text, end, '\\'),
        _ => end,
    }
}

/// The length of a name, through hyphens, full stops and slashes.
fn name(text: &str) -> usize {
    let belongs = |letter: char| is_spaced_letter(letter) || "_-./".contains(letter);
    text[..run(text, LONGEST_NAME, belongs)].trim_end_matches(['_', '-', '.', '/']).len()
}

/// Where `name=value` ends, if the name ends at `end`.
fn with_value(text: &str, end: usize) -> Option<usize> {
    let value = text[end..].strip_prefix('=')?;
    let length = match value.chars().next()? {
        quote @ ('"' | '\'') => {
            let inside = 1 + run(&value[1..], LONGEST_NAME, |letter| letter != quote);
            value[inside..].starts_with(quote).then_some(inside + 1)?
        }
        _ => path_end(value, 0, '/'),
    };
    (length > 0).then_some(end + 1 + length)
}

/// `--force`, `-v`, `--size=2`, `@user` or `#ff0000`.
fn flagged(text: &str) -> Option<usize> {
    let start = match text.as_bytes() {
        [b'-', b'-', first, ..] if first.is_ascii_alphabetic() => 2,
        [b'@' | b'#', first, ..] if first.is_ascii_alphanumeric() => 1,
        // A dash before a capitalised word starts a line of dialogue.
        [b'-', first, ..] if first.is_ascii_lowercase() => 1,
        [b'-', first, ..] if first.is_ascii_uppercase() && name(&text[1..]) == 1 => 1,
        _ => return None,
    };
    let end = start + name(&text[start..]);
    Some(with_value(text, end).unwrap_or(end))
}

/// `main.rs` or `example.org`, but not `e.g` or `3.50`.
fn has_extension(name: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(stem, extension)| {
        extension.len() <= 5
            && extension.starts_with(|first: char| first.is_ascii_lowercase())
            && extension.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit())
            && !stem.ends_with('.')
            && name.split('.').any(|part| part.len() > 2)
    })
}

/// `snake_case`, `src/main.rs`, `std::fs`, `open()`, `key=value`, `host:80` or `Q&A`.
fn identifier(text: &str, at: usize, clues: Clues) -> Option<usize> {
    let rest = &text[at..];
    let underscores = run(rest, 2, |letter| letter == '_');
    rest[underscores..].starts_with(|first: char| first.is_ascii_alphanumeric()).then_some(())?;
    let mut end = name(rest);
    if underscores > 0 && rest[end..].starts_with('_') {
        // This is emphasis.
        return None;
    }
    while rest[end..].starts_with("::") && name(&rest[end + 2..]) > 0 {
        end += 2 + name(&rest[end + 2..]);
    }
    let (word, after) = (&rest[underscores..end], &rest[end..]);
    let joins = |(offset, _)| !accelerator::is_marker(text, at + underscores + offset, clues);
    if word.starts_with(char::is_alphabetic) {
        if after.starts_with("()") {
            return Some(end + 2);
        } else if after.starts_with("://") {
            return Some(end + 3);
        } else if let Some(end) = with_value(rest, end) {
            return Some(end);
        } else if let Some(port) = after.strip_prefix(':') {
            let digits = run(port, 6, |letter| letter.is_ascii_digit());
            if digits > 1 && word.starts_with(|first: char| first.is_ascii_lowercase()) {
                return Some(end + 1 + digits);
            }
        }
    }
    if after.starts_with('&') && !word.contains(char::is_lowercase) {
        let tail =
            run(&after[1..], 4, |letter| letter.is_ascii_uppercase() || letter.is_ascii_digit());
        let is_whole = !after[1 + tail..].starts_with(is_spaced_letter);
        (tail > 0 && is_whole && !clues.expects_accelerator).then_some(end + 1 + tail)
    } else {
        let is_code =
            word.match_indices('_').any(joins) || word.contains("::") || has_extension(word);
        is_code.then(|| continued(rest, end))
    }
}
