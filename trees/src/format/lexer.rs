//! The syntax of one line: comments, arrows, weights, quoting and brackets. Errors are causes.

use std::borrow::Cow;

use crate::Semiring;
use crate::term::Item;
use crate::weights::ONE;

/// The length of the quoted name that some text starts with. `"""` is the name `"`.
fn quoted_length(text: &[u8]) -> Option<usize> {
    if text.starts_with(b"\"\"\"") {
        return Some(3);
    }
    text[1..].iter().position(|&byte| byte == b'"').map(|length| length + 2)
}

/// Where the marks of a line stand, outside quotes.
#[derive(Clone, Copy, Default)]
pub(super) struct Marks {
    /// The first `->`.
    pub(super) arrow: Option<usize>,
    /// The last `#` and `@`.
    weight: Option<usize>,
    tie: Option<usize>,
}

/// Cuts off the comment. In rules any `%` starts one, and in data only one that starts a word.
pub(super) fn scan(line: &str, is_rule: bool) -> (&str, Marks) {
    let (bytes, mut marks, mut at) = (line.as_bytes(), Marks::default(), 0);
    while let Some(byte) = bytes.get(at) {
        match byte {
            b'"' => at += quoted_length(&bytes[at..]).map_or(0, |length| length - 1),
            b'%' if is_rule || at == 0 || bytes[at - 1].is_ascii_whitespace() => break,
            b'-' if bytes.get(at + 1) == Some(&b'>') => _ = marks.arrow.get_or_insert(at),
            b'#' => marks.weight = Some(at),
            b'@' => marks.tie = Some(at),
            _ => {}
        }
        at += 1;
    }
    (line[..at].trim_ascii_end(), marks)
}

/// A line of rules, in its parts.
pub(super) struct RuleText<'a> {
    pub(super) left: &'a str,
    pub(super) right: &'a str,
    pub(super) score: f64,
    pub(super) tie: Option<u32>,
}

fn is_one_word(text: &str) -> bool {
    !text.contains(|letter: char| letter.is_ascii_whitespace() || "()\"".contains(letter))
}

fn starts_with_number(text: &str) -> bool {
    !text.contains(['(', ')'])
        && text.split_ascii_whitespace().next().is_some_and(|word| word.parse::<f64>().is_ok())
}

pub(super) fn split_rule(
    (mut text, marks): (&str, Marks),
    semiring: Semiring,
) -> Result<RuleText<'_>, String> {
    let arrow = marks.arrow.ok_or("expected a rule, with `->`")?;
    // A mark that is followed by more than a number is a symbol, as in `QP(# CD)`.
    let mut cut = |mark: Option<usize>| {
        let at = mark.filter(|&at| at > arrow && at < text.len())?;
        let value = text[at + 1..].trim_ascii();
        (is_one_word(value) || starts_with_number(value)).then(|| text = &text[..at])?;
        Some(value)
    };
    let tie = cut(marks.tie.filter(|&tie| marks.weight < Some(tie))).map(|text| {
        text.parse()
            .map_err(|_| format!("expected the number of a tie after `@`, and found `{text}`"))
    });
    let score = cut(marks.weight).map_or(Ok(ONE), |text| semiring.parse(text))?;
    let (left, right) = (text[..arrow].trim_ascii(), text[arrow + 2..].trim_ascii());
    if left.is_empty() || right.is_empty() {
        return Err("a rule needs both sides; the empty string is written *e*".into());
    }
    Ok(RuleText { left, right, score, tie: tie.transpose()?.filter(|&tie| tie > 0) })
}

/// A tree or string, and its score. Where no number follows, `#` is a word.
pub(super) fn split_weight(
    (text, marks): (&str, Marks),
    semiring: Semiring,
) -> Result<(&str, f64), String> {
    let parts = marks.weight.map(|at| (&text[..at], text[at + 1..].trim_ascii()));
    match parts.filter(|(before, number)| {
        before.ends_with([' ', '\t', ')', '"']) && number.parse::<f64>().is_ok()
    }) {
        Some((before, number)) => Ok((before, semiring.parse(number)?)),
        None => Ok((text, ONE)),
    }
}

/// A name as it is written.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Name<'a> {
    pub(super) text: Cow<'a, str>,
    pub(super) quoted: bool,
}

/// A node as it is written: `name`, or a leaf such as `x0:`, `x0:NP` or `q.x0`.
pub(super) struct Node<'a> {
    pub(super) name: Name<'a>,
    pub(super) rank: usize,
    /// Whether the name has the joining mark after it.
    pub(super) is_joined: bool,
    /// The name after that mark.
    pub(super) second: Option<Name<'a>>,
}

impl Node<'_> {
    pub(super) fn symbol<H>(&self, symbols: &mut crate::symbol::Interner) -> Item<H> {
        Item::new(symbols.symbol(&self.name.text, self.name.quoted), self.rank)
    }
}

/// Takes the name that `rest` starts with, if it does. `joiner` ends a bare name.
pub(super) fn take_name<'a>(
    rest: &mut &'a str,
    joiner: Option<u8>,
) -> Result<Option<Name<'a>>, String> {
    let bytes = rest.as_bytes();
    let quoted = bytes.first() == Some(&b'"');
    let is_end = |&byte: &u8| {
        byte.is_ascii_whitespace() || matches!(byte, b'(' | b')' | b'"') || Some(byte) == joiner
    };
    let length = match quoted {
        true => quoted_length(bytes).ok_or("a quotation mark is not closed")?,
        false => bytes.iter().position(is_end).unwrap_or(bytes.len()),
    };
    let written;
    (written, *rest) = rest.split_at(length);
    let text = if quoted { unescape(&written[1..length - 1]) } else { written.into() };
    Ok((length > 0).then_some(Name { text, quoted }))
}

/// Within quotes, `\u{22}` and the like stand for what could not be written there.
fn unescape(text: &str) -> Cow<'_, str> {
    let mut pieces = text.split("\\u{");
    let mut plain = Cow::Borrowed(pieces.next().unwrap_or_default());
    for piece in pieces {
        let letter =
            |(code, rest)| Some((char::from_u32(u32::from_str_radix(code, 16).ok()?)?, rest));
        match piece.split_once('}').and_then(letter) {
            Some((letter, rest)) => plain.to_mut().extend([letter].into_iter().chain(rest.chars())),
            None => plain.to_mut().extend(["\\u{", piece]),
        }
    }
    plain
}

/// One tree, or a row of leaves, in preorder.
pub(super) fn nodes(mut rest: &str, joiner: Option<u8>) -> Result<Vec<Node<'_>>, String> {
    let (mut nodes, mut open, mut roots) = (Vec::<Node>::new(), Vec::<usize>::new(), 0);
    loop {
        rest = rest.trim_ascii_start();
        let Some(name) = take_name(&mut rest, joiner)? else {
            match rest.as_bytes().first() {
                None => break,
                Some(b')') => _ = open.pop().ok_or("a `)` closes nothing")?,
                Some(b'(') => {
                    return Err("a `(` has no label before it; as a word it needs quotes".into());
                }
                Some(&mark) => {
                    return Err(format!("a symbol with `{}` in it needs quotes", mark as char));
                }
            }
            rest = &rest[1..];
            continue;
        };
        *open.last().map_or(&mut roots, |&parent| &mut nodes[parent].rank) += 1;
        let (is_joined, mut second) =
            (joiner.is_some() && rest.as_bytes().first().copied() == joiner, None);
        if is_joined {
            rest = &rest[1..];
            second = take_name(&mut rest, joiner)?;
        }
        if let Some(inside) = rest.trim_ascii_start().strip_prefix('(') {
            if is_joined {
                return Err(format!(
                    "the variable at `{}` cannot have children; a label with `.` or `:` needs quotes",
                    name.text
                ));
            }
            open.push(nodes.len());
            rest = inside;
        }
        nodes.push(Node { name, rank: 0, is_joined, second });
    }
    match (open.len(), roots) {
        (0, 0) => Err("expected a tree or a string".into()),
        (0, _) if roots == 1 || roots == nodes.len() => Ok(nodes),
        (0, _) => Err(format!(
            "expected one tree, and found {roots}; a bracket that is a word needs quotes"
        )),
        (count, _) => Err(format!("the tree ends with {count} of its brackets open")),
    }
}
