//! `source [X] ||| target [LABEL] ||| probabilities ||| links ||| counts ||| sparse features`
//!
//! A gap is written `[source label][target label]`, and only the links say which gap on the
//! target side belongs to which on the source side.

use mori_text::{Link, format_links, parse_number, push_number};
use smallvec::SmallVec;

use super::{Draft, Fields, bracketed, check_rank};
use crate::{FeatureId, Label, Names, Rule, Source, Target};

/// Moses's logarithm of zero.
const FLOOR: f32 = -100.0;

fn logarithm(probability: &str) -> Result<f32, String> {
    match probability.parse::<f64>() {
        Ok(value) if value.is_finite() && value >= 0.0 => Ok((value.ln() as f32).max(FLOOR)),
        _ => Err(format!("`{probability}` is not a probability")),
    }
}

fn split_label<'a>(side: &'a [&'a str]) -> Result<(&'a [&'a str], &'a str), String> {
    let (last, symbols) = side.split_last().ok_or("a side of the rule is empty")?;
    let label = bracketed(last).filter(|label| !label.contains("]["));
    Ok((
        symbols,
        label.ok_or(
            "each side must end in a label such as [X]; a phrase-based table cannot be used",
        )?,
    ))
}

fn check_source_label(label: &str) -> Result<(), String> {
    if label == "X" {
        Ok(())
    } else {
        Err(format!(
            "the source label [{label}] needs parsed input, which Moses tables cannot be given here"
        ))
    }
}

pub(super) fn read(fields: &Fields, draft: &mut Draft, names: &mut Names) -> Result<(), String> {
    let [source, target, scores, rest @ ..] = fields else {
        return Err("expected `source [X] ||| target [X] ||| scores ||| links`".into());
    };
    let ((source, source_label), (target, label)) = (split_label(source)?, split_label(target)?);
    check_source_label(source_label)?;
    draft.label = names.intern_label(label);
    draft.read_links(rest.first().copied().unwrap_or_default(), source.len(), target.len())?;

    let mut gap_positions: SmallVec<[usize; 4]> = SmallVec::new();
    for (position, word) in source.iter().enumerate() {
        draft.source.push(match bracketed(word) {
            Some(inside) => {
                let (source_label, label) = inside
                    .split_once("][")
                    .filter(|(_, label)| !label.is_empty())
                    .ok_or_else(|| format!("expected a gap such as [X][X], not {word}"))?;
                check_source_label(source_label)?;
                gap_positions.push(position);
                check_rank(gap_positions.len())?;
                Source::Gap(names.intern_label(label))
            }
            None => Source::Word(names.source_words.intern(word)),
        });
    }
    for (position, word) in target.iter().enumerate() {
        draft.target.push(if bracketed(word).is_some() {
            let mut partners =
                draft.links.iter().filter(|link| usize::from(link.target) == position);
            let gap = partners.find_map(|link| {
                gap_positions.iter().position(|&at| at == usize::from(link.source))
            });
            Target::Gap(gap.ok_or_else(|| {
                format!("no link joins {word} at target position {position} to a source gap")
            })? as u8)
        } else {
            Target::Word(names.target_words.intern(word))
        });
    }

    draft.read_features(scores, names, logarithm)?;
    for pair in rest.get(2).copied().unwrap_or_default().chunks(2) {
        let [name, value] = pair else {
            return Err(format!("the sparse feature {} has no value", pair[0]));
        };
        let feature = names.features.intern(&format!("{}{name}", draft.format.prefix));
        draft.features.push((FeatureId(feature.0), parse_number(value)?));
    }
    Ok(())
}

/// Every feature of `names` becomes a score, in the order of their numbers.
pub(super) fn write(rule: Rule, names: &Names, out: &mut String) {
    let gaps: SmallVec<[(usize, Label); 4]> = rule.gaps().collect();
    let mut links: SmallVec<[Link; 16]> = rule.links.into();
    for symbol in rule.source {
        match *symbol {
            Source::Word(word) => out.extend([names.source_words.word(word), " "]),
            Source::Gap(label) => out.extend(["[X][", names.label(label), "] "]),
        }
    }
    out.push_str("[X] ||| ");
    for (position, symbol) in rule.target.iter().enumerate() {
        match *symbol {
            Target::Word(word) => out.extend([names.target_words.word(word), " "]),
            Target::Gap(gap) => {
                let (source, label) = gaps[usize::from(gap)];
                links.push(Link { source: source as u16, target: position as u16 });
                out.extend(["[X][", names.label(label), "] "]);
            }
        }
    }
    out.extend(["[", names.label(rule.label), "] ||| "]);
    let mut features = rule.features.iter().peekable();
    for id in 0..names.features.len() as u32 {
        push_number(
            out,
            features.next_if(|(feature, _)| feature.0 == id).map_or(1.0, |(_, value)| value.exp()),
        );
        out.push(' ');
    }
    out.push_str("||| ");
    links.sort_unstable();
    format_links(&links, out);
}
