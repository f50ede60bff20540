//! Translations as lines of text, k-best lists and JSON, as `mori translate` writes them.
//!
//! ```
//! use mori::render::{self, Extra};
//!
//! let outcome = mori::Translator::open("configs/mori.toml")?.k_best("犬 が ドア を 開けた", 2)?;
//! assert!(render::text(&outcome, &[Extra::Links]).starts_with("the dog opened the door ||| 0-"));
//! assert_eq!(render::k_best(7, &outcome, &[]).lines().filter(|l| l.starts_with("7 |||")).count(), 2);
//! # Ok::<(), mori::Error>(())
//! ```

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;

use mori_decoder::config::moses_group;
use mori_text::{escape_parentheses, push_number, split_words};
use serde_json::Value;

use crate::{Config, Examined, Guess, Outcome, Step, Translation};

/// A further field of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extra {
    /// Word links, as `source-target` positions.
    Links,
    /// The derivation, as brackets around the output words.
    Tree,
    /// The words that the model does not know.
    Unknown,
    /// Those of them that were read as known words, as `word=known+known`.
    Guesses,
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

/// The word links, as `source-target` positions.
pub fn links(translation: &Translation) -> String {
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
        escape_parentheses(word).into_owned()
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
                Extra::Guesses => {
                    let guess =
                        |guess: &Guess| format!("{}={}", guess.word, guess.read_as.join("+"));
                    outcome.guesses.iter().map(guess).collect::<Vec<_>>().join(" ")
                }
            });
        out.extend([" ||| ", &field(&text)]);
    }
    out.push('\n');
}

/// One line with the best translation, and any extra fields after `|||`.
pub fn text(outcome: &Outcome, extras: &[Extra]) -> String {
    let mut out =
        if extras.is_empty() { outcome.text() } else { field(&outcome.text()).into_owned() };
    push_extras(outcome, 0, extras, &mut out);
    out
}

/// A line of `id ||| text ||| features ||| total` for each translation.
///
/// A line with no translation still gets an entry, with no features and the total `-inf`.
pub fn k_best(id: u64, outcome: &Outcome, extras: &[Extra]) -> String {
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

/// One line with a JSON object: the `id` and the outcome.
pub fn json(id: u64, outcome: &Outcome) -> String {
    let fields = [("id".to_owned(), id.into())].into_iter().chain(crate::json::outcome(outcome));
    format!("{}\n", Value::Object(fields.collect()))
}

/// The same, with the fields `statistics` and `forest` as far as they were asked for.
pub fn examined_json(id: u64, examined: &Examined) -> String {
    let mut line = json(id, &examined.outcome);
    line.truncate(line.len() - "}\n".len());
    if let Some(statistics) = &examined.statistics {
        let _ = write!(line, ",\"statistics\":{}", crate::json::statistics(statistics));
    }
    // One value for all the edges would take several times the room of its text.
    if let Some(edges) = &examined.edges {
        line += ",\"forest\":[";
        for (index, edge) in edges.iter().enumerate() {
            let _ = write!(line, "{}{}", if index > 0 { "," } else { "" }, crate::json::edge(edge));
        }
        line.push(']');
    }
    line + "}\n"
}

/// One line of links as cdec's aligner writes them: each source word of a rule in the best
/// derivation is linked to each of that rule's target words.
pub fn rule_links(outcome: &Outcome) -> String {
    let steps = outcome.translations.first().map_or(&[][..], |best| &best.derivation);
    let own_words = |step: &Step, span: fn(&Step) -> &Range<usize>| {
        let in_gap =
            |word: &usize| step.children.iter().any(|&own| span(&steps[own]).contains(word));
        Vec::from_iter(span(step).clone().filter(|word| !in_gap(word)))
    };
    let mut links = Vec::new();
    for step in steps {
        let targets = own_words(step, |own| &own.target_span);
        for source in own_words(step, |own| &own.source_span) {
            links.extend(targets.iter().map(|&target| (source, target)));
        }
    }
    links.sort_unstable();
    Vec::from_iter(links.iter().map(|(source, target)| format!("{source}-{target}"))).join(" ")
        + "\n"
}

/// A line for each group of weights, as `mert-moses.pl` reads them.
pub fn moses_weights(config: &Config) -> String {
    let (mut text, mut previous) = (String::new(), "");
    for (name, weight) in config.weights.iter() {
        let group = moses_group(name);
        let is_new = std::mem::replace(&mut previous, group) != group;
        let _ = match (config.hidden_features.iter().any(|hidden| hidden == name), is_new) {
            (true, true) => write!(text, "\n{group} UNTUNEABLE"),
            (true, false) => Ok(()),
            (false, true) => write!(text, "\n{group}= {weight}"),
            (false, false) => write!(text, " {weight}"),
        };
    }
    format!("{}\n", text.trim_start())
}

/// A line for each rule of the best derivation, as Moses's `-T` writes it. Spans are
/// Moses's: inclusive, with `<s>` at position 0.
pub fn moses_details(id: u64, outcome: &Outcome) -> String {
    let mut text = String::new();
    for step in outcome.translations.iter().take(1).flat_map(|best| &best.derivation) {
        let is_marked = step.source_span.start == 0
            && (step.source.starts_with("<s>")
                || step.label == outcome.translations[0].derivation[0].label);
        let start = step.source_span.start + usize::from(!is_marked);
        let end = step.source_span.end
            + usize::from(split_words(&step.source).next_back() == Some("</s>"));
        let _ = writeln!(
            text,
            "Trans Opt {id} [{start}..{end}]: {} -> {} : {} : {} score={}",
            step.label, step.source, step.target, step.features, step.score
        );
    }
    text
}
