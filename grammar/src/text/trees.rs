//! `(S [NP] (VP (VBZ is) [ADJP])) ||| [1] wa [2] desu ||| features ||| links`, as cdec has it.
//!
//! Links count the words and gaps of a fragment, and not its brackets.

use std::borrow::Cow;
use std::fmt::Write;

use mori_text::{Link, parse_number};

use super::{Draft, Fields, hiero};
use crate::{Names, Rule, Source, Target, fragment};

fn is_bracket(symbol: &str) -> bool {
    symbol == fragment::CLOSE || fragment::opened(symbol).is_some()
}

pub(super) fn is_fragment(rule: Rule, names: &Names) -> bool {
    matches!(rule.source, [Source::Word(first), ..] if fragment::opened(names.source_words.word(*first)).is_some())
}

pub(super) fn read(fields: &Fields, draft: &mut Draft, names: &mut Names) -> Result<(), String> {
    let [source, target, rest @ ..] = fields else {
        return Err("expected `(S [NP] (VP …)) ||| target ||| features`".into());
    };
    let symbols: Vec<Cow<str>> = source.iter().flat_map(|word| fragment::symbols(word)).collect();
    draft.label = names.intern_label(root_label(&symbols)?);
    let symbols = symbols.iter().map(|symbol| (&**symbol, is_bracket(symbol)));
    hiero::read_sides(symbols.clone(), target, draft, names)?;
    draft.read_features(rest.first().copied().unwrap_or_default(), names, parse_number)?;

    let leaves = (0..=u16::MAX).zip(symbols).filter(|(_, (_, is_bracket))| !is_bracket);
    let leaves: Vec<u16> = leaves.map(|(position, _)| position).collect();
    draft.read_links(rest.get(1).copied().unwrap_or_default(), leaves.len(), target.len())?;
    draft.links.iter_mut().for_each(|link| link.source = leaves[usize::from(link.source)]);
    Ok(())
}

/// The label at the top, if the symbols are one well-formed fragment.
fn root_label<'a>(symbols: &'a [Cow<str>]) -> Result<&'a str, &'static str> {
    let root = symbols.first().and_then(|first| fragment::opened(first));
    let root = root.ok_or("the source side must be a tree fragment, such as (NP [DT] (NN dog))")?;
    let mut depth = 0;
    for (position, symbol) in symbols.iter().enumerate() {
        match fragment::opened(symbol) {
            _ if depth == 0 && position > 0 => {
                return Err("the fragment goes on after its last `)`");
            }
            Some("") => return Err("a `(` has no label right after it"),
            Some(_) if symbols.get(position + 1).is_some_and(|next| next == fragment::CLOSE) => {
                return Err("a constituent of the fragment is empty");
            }
            Some(_) => depth += 1,
            None => depth -= usize::from(symbol == fragment::CLOSE),
        }
    }
    if depth == 0 { Ok(root) } else { Err("the fragment lacks a `)`") }
}

pub(super) fn write(rule: Rule, names: &Names, out: &mut String) {
    // For each position, the words and gaps before it.
    let (mut leaves, mut before) = (0, Vec::new());
    for symbol in rule.source {
        let symbol: Cow<str> = match *symbol {
            Source::Word(word) => names.source_words.word(word).into(),
            Source::Gap(label) => format!("[{}]", names.label(label)).into(),
        };
        fragment::write(&symbol, out);
        before.push(leaves);
        leaves += u16::from(!is_bracket(&symbol));
    }
    out.push_str(" |||");
    for symbol in rule.target {
        match *symbol {
            Target::Word(word) => out.extend([" ", names.target_words.word(word)]),
            Target::Gap(gap) => _ = write!(out, " [{}]", usize::from(gap) + 1),
        }
    }
    let among_leaves = |link: &Link| Link { source: before[usize::from(link.source)], ..*link };
    let links: Vec<Link> = rule.links.iter().map(among_leaves).collect();
    hiero::write_scores(Rule { links: &links, ..rule }, names, out);
}
