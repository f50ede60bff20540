//! The directives of printf, such as `%s`. A program crashes if a translation changes them, so
//! they are checked here whatever made the translation.

use std::ops::Range;

/// The flags of the languages whose directives are C's or nearly so. Python cannot number them.
const FORMATS: [(&str, bool); 6] = [
    ("c-format", true),
    ("objc-format", true),
    ("php-format", true),
    ("perl-format", true),
    ("awk-format", true),
    ("python-format", false),
];

struct Directive<'a> {
    range: Range<usize>,
    /// Which argument it takes: the `2` of `%2$s` or the `(name)` of `%(name)s`. Empty for the next.
    argument: &'a str,
    /// Its size and conversion, such as `ld`.
    kind: &'a str,
    /// How many further arguments give its width and precision.
    stars: usize,
}

/// The directives of a format string, or `None` if it is not a valid one.
fn directives(text: &str) -> Option<Vec<Directive<'_>>> {
    let (mut found, mut at) = (Vec::new(), 0);
    while let Some(start) = text[at..].find('%').map(|offset| at + offset) {
        let rest = &text[start + 1..];
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        let (argument, rest) = match rest.as_bytes().get(digits) {
            Some(b'$') if digits > 0 => (&rest[..digits], &rest[digits + 1..]),
            Some(b'(') if digits == 0 => rest.split_at(rest.find(')')? + 1),
            _ => ("", rest),
        };
        let sized = rest.trim_start_matches(['-', '+', ' ', '#', '0', '\'', 'I']);
        let sized =
            sized.trim_start_matches(|own: char| own.is_ascii_digit() || ".*".contains(own));
        let conversion = sized.trim_start_matches(['h', 'l', 'L', 'q', 'j', 'z', 'Z', 't']);
        let length = match conversion.chars().next()? {
            '<' if conversion.starts_with("<PRI") => conversion.find('>')? + 1,
            letter if "diouxXeEfFgGaAcCsSpnmr@%".contains(letter) => 1,
            _ => return None,
        };
        at = text.len() - conversion.len() + length;
        let kind = &text[text.len() - sized.len()..at];
        let stars = rest[..rest.len() - sized.len()].matches('*').count();
        if !matches!(kind, "%" | "m") {
            found.push(Directive { range: start..at, argument, kind, stars });
        }
    }
    Some(found)
}

/// What each argument must be, in the order of the arguments.
fn signature<'a>(directives: &[Directive<'a>]) -> Vec<(String, &'a str, usize)> {
    let entry = |(index, own): (usize, &Directive<'a>)| {
        let argument =
            if own.argument.is_empty() { index.to_string() } else { own.argument.into() };
        (argument, own.kind, own.stars)
    };
    let mut signature: Vec<_> = (1..).zip(directives).map(entry).collect();
    signature.sort();
    signature.dedup();
    signature
}

/// Whether two messages take the same arguments.
pub(super) fn agree(one: &str, other: &str) -> bool {
    let [one, other] = [one, other].map(|text| directives(text).map(|own| signature(&own)));
    one == other
}

/// The translation, with its directives numbered if it has changed their order. The error says
/// that it does not take the arguments of its source.
pub(super) fn checked(flags: &[String], source: &str, translation: &str) -> Result<String, String> {
    let format = FORMATS.iter().find(|(name, _)| flags.iter().any(|flag| flag == name));
    let Some((&(flag, can_number), wanted)) = format.zip(directives(source)) else {
        return Ok(translation.to_owned());
    };
    let refusal = || format!("the translation does not have the {flag} directives of its source");
    let found = directives(translation).ok_or_else(refusal)?;
    let is_plain = |own: &Directive| own.argument.is_empty();
    let is_mixed = found.iter().any(is_plain) && !found.iter().all(is_plain);
    if !is_mixed && signature(&found) == signature(&wanted) {
        return Ok(translation.to_owned());
    }
    let is_simple = wanted.iter().chain(&found).all(|own| is_plain(own) && own.stars == 0);
    if !can_number || !is_simple || found.len() != wanted.len() {
        return Err(refusal());
    }
    let mut unused: Vec<_> = (1..).zip(&wanted).collect();
    let (mut numbered, mut at) = (String::new(), 0);
    for Directive { range, .. } in found {
        let is_same = |own: &Directive| source[own.range.clone()] == translation[range.clone()];
        let same = unused.iter().position(|(_, own)| is_same(own)).ok_or_else(refusal)?;
        numbered += &format!("{}%{}$", &translation[at..range.start], unused.remove(same).0);
        at = range.start + 1;
    }
    Ok(numbered + &translation[at..])
}
