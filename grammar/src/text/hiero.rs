//! `[X] ||| source ||| target ||| features ||| links`

use std::fmt::Write;

use mori_text::{WordId, format_links, parse_number, push_number};
use smallvec::SmallVec;

use super::{Draft, Fields, bracketed, check_rank};
use crate::{Label, Names, Rule, Source, Target};

/// Splits `X,1` into its label and index. Labels may hold commas themselves.
fn indexed(inside: &str) -> Option<(&str, u32)> {
    let (label, index) = inside.rsplit_once(',').filter(|(label, _)| !label.is_empty())?;
    Some((label, index.parse().ok()?))
}

pub(super) fn read(fields: &Fields, draft: &mut Draft, names: &mut Names) -> Result<(), String> {
    let [label, source, target, rest @ ..] = fields else {
        return Err("expected `[X] ||| source ||| target ||| features`".into());
    };
    let label = label.first().filter(|_| label.len() == 1).and_then(|word| bracketed(word));
    draft.label = names
        .intern_label(label.ok_or("the first field must be one label in brackets, such as [X]")?);

    read_sides(source.iter().map(|&word| (word, false)), target, draft, names)?;
    draft.read_features(rest.first().copied().unwrap_or_default(), names, parse_number)?;
    draft.read_links(rest.get(1).copied().unwrap_or_default(), source.len(), target.len())
}

/// Each symbol of `source` comes with whether it is a word whatever it looks like.
pub(super) fn read_sides<'a>(
    source: impl Iterator<Item = (&'a str, bool)>,
    target: &[&str],
    draft: &mut Draft,
    names: &mut Names,
) -> Result<(), String> {
    let mut indexes: SmallVec<[u32; 4]> = SmallVec::new();
    for (word, is_word) in source {
        draft.source.push(match bracketed(word).filter(|_| !is_word) {
            Some(inside) => {
                let (label, index) = indexed(inside).unwrap_or((inside, indexes.len() as u32 + 1));
                if indexes.contains(&index) {
                    return Err(format!(
                        "the source side has two nonterminals with the index {index}"
                    ));
                }
                indexes.push(index);
                check_rank(indexes.len())?;
                Source::Gap(names.intern_label(label))
            }
            None => Source::Word(names.source_words.intern(word)),
        });
    }
    for word in target {
        draft.target.push(match bracketed(word) {
            Some(inside) => {
                let index = indexed(inside).map(|(_, index)| index).or_else(|| inside.parse().ok());
                let index = index.ok_or_else(|| {
                    format!("{word} on the target side needs an index, as in [X,1]")
                })?;
                let gap = indexes.iter().position(|&known| known == index).ok_or_else(|| {
                    format!(
                        "the target side uses {word}, but the source side has {} nonterminals",
                        indexes.len()
                    )
                })?;
                Target::Gap(gap as u8)
            }
            None => Target::Word(names.target_words.intern(word)),
        });
    }
    Ok(())
}

pub(super) fn write(rule: Rule, names: &Names, out: &mut String) {
    let labels: SmallVec<[Label; 4]> = rule.gaps().map(|(_, label)| label).collect();
    let push_gap = |out: &mut String, gap: usize| {
        out.extend([" [", names.label(labels[gap])]);
        let _ = write!(out, ",{}]", gap + 1);
    };
    out.extend(["[", names.label(rule.label), "] |||"]);
    let mut gaps = 0;
    for symbol in rule.source {
        match *symbol {
            Source::Word(word) => out.extend([" ", names.source_words.word(word)]),
            Source::Gap(_) => {
                push_gap(out, gaps);
                gaps += 1;
            }
        }
    }
    out.push_str(" |||");
    for symbol in rule.target {
        match *symbol {
            Target::Word(word) => out.extend([" ", names.target_words.word(word)]),
            Target::Gap(gap) => push_gap(out, gap.into()),
        }
    }
    write_scores(rule, names, out);
}

/// The fields of features and of links.
pub(super) fn write_scores(rule: Rule, names: &Names, out: &mut String) {
    out.push_str(" |||");
    for &(feature, value) in rule.features {
        out.extend([" ", names.features.word(WordId(feature.0)), "="]);
        push_number(out, value);
    }
    if !rule.links.is_empty() {
        out.push_str(" ||| ");
        format_links(rule.links, out);
    }
}
