//! Translations as lines of text, k-best lists and JSON.

use std::borrow::Cow;
use std::fmt::Write;

use clap::ValueEnum;
use mori::{Outcome, Step, Translation};
use mori_text::{push_number, split_words};
use serde_json::{Map, Value};

/// A further field of a line.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Extra {
    /// Word links, as `source-target` positions
    Links,
    /// The derivation, as brackets around the output words
    Tree,
    /// The words that were copied
    Unknown,
}

/// Text for a field between `|||`s. A word that would pass for one gets a backslash.
fn field(text: &str) -> Cow<'_, str> {
    if !text.contains("|||") {
        return Cow::Borrowed(text);
    }
    let protect = |word| {
        if str::trim_start_matches(word, '\\') == "|||" {
            mori_text::escape(word)
        } else {
            Cow::Borrowed(word)
        }
    };
    Cow::Owned(text.split(' ').map(protect).collect::<Vec<_>>().join(" "))
}

pub(super) fn links(translation: &Translation) -> String {
    translation
        .links
        .iter()
        .map(|(source, target)| format!("{source}-{target}"))
        .collect::<Vec<_>>()
        .join(" ")
}

/// `(X{0-2} the (X{1-2} dog))`, with source spans, and the Penn Treebank's names for brackets.
fn tree(derivation: &[Step], words: &str) -> String {
    fn write(derivation: &[Step], index: usize, words: &[String], out: &mut String) -> usize {
        let Step { label, source_span, target_span, children, .. } = &derivation[index];
        let _ = write!(out, " ({}{{{}-{}}}", plain(label), source_span.start, source_span.end);
        let mut children = children.clone();
        children.sort_by_key(|&child| {
            (derivation[child].target_span.start, derivation[child].target_span.end)
        });
        let (mut next_word, mut next_step) = (target_span.start, index + 1);
        for child in children {
            words[next_word..derivation[child].target_span.start]
                .iter()
                .for_each(|word| out.extend([" ", word]));
            next_step = next_step.max(write(derivation, child, words, out));
            next_word = derivation[child].target_span.end;
        }
        words[next_word..target_span.end].iter().for_each(|word| out.extend([" ", word]));
        out.push(')');
        next_step
    }
    fn plain(word: &str) -> String {
        word.replace('(', "-LRB-").replace(')', "-RRB-")
    }
    let (mut words, mut out, mut root): (Vec<String>, _, _) =
        (split_words(words).map(plain).collect(), String::new(), 0);
    words.resize(
        words.len().max(derivation.iter().map(|step| step.target_span.end).max().unwrap_or(0)),
        String::new(),
    );
    while root < derivation.len() {
        root = write(derivation, root, &words, &mut out);
    }
    out.trim_start().to_owned()
}

fn push_extras(outcome: &Outcome, rank: usize, extras: &[Extra], out: &mut String) {
    for extra in extras {
        let text =
            outcome.translations.get(rank).map_or(String::new(), |translation| match extra {
                Extra::Links => links(translation),
                Extra::Tree => tree(&translation.derivation, &outcome.target_words[rank]),
                Extra::Unknown => translation.unknown_words.join(" "),
            });
        out.extend([" ||| ", &field(&text)]);
    }
    out.push('\n');
}

pub(super) fn text(outcome: &Outcome, extras: &[Extra]) -> String {
    let mut out =
        if extras.is_empty() { outcome.text() } else { field(&outcome.text()).into_owned() };
    push_extras(outcome, 0, extras, &mut out);
    out
}

/// A line with no translation still gets an entry, with no features and the total `-inf`.
pub(super) fn k_best(id: u64, outcome: &Outcome, extras: &[Extra]) -> String {
    let (mut out, id) = (String::with_capacity(320 * outcome.translations.len()), id.to_string());
    for (rank, translation) in outcome.translations.iter().enumerate() {
        out.extend([&id, " ||| ", &field(&translation.text), " ||| "]);
        translation.features.write(&mut out);
        out.push_str(" ||| ");
        push_number(&mut out, translation.score as f32);
        push_extras(outcome, rank, extras, &mut out);
    }
    if outcome.translations.is_empty() {
        out.extend([&id, " ||| ", &field(&outcome.text()), " |||  ||| -inf"]);
        push_extras(outcome, 0, extras, &mut out);
    }
    out
}

pub(super) fn json(id: u64, outcome: &Outcome, more: Map<String, Value>) -> String {
    let id = [("id".to_owned(), id.into())];
    let fields = id.into_iter().chain(mori::json::outcome(outcome)).chain(more);
    format!("{}\n", Value::Object(fields.collect()))
}
