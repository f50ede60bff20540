//! The habits of a model's two languages, and the file that holds them.

use std::path::Path;

use super::habits::{
    CAPITALS_OCCUR, CAPITALS_USUAL, Habits, sentence_starts, spacing_keys, starts_with_capital,
};
use super::{Language, is_verbatim};
use crate::{Error, LineReader, Output, Result};

/// Version 2 adds the lines that start with `usually`.
const HEADERS: [&str; 2] = ["mori spelling 1", "mori spelling 2"];
const SECTIONS: [&str; 2] = ["[source]", "[target]"];

/// The habits of a model's two languages.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spelling(pub(super) [Habits; 2]);

impl Spelling {
    #[doc(hidden)]
    pub fn new(source: Habits, target: Habits) -> Self {
        Self([source, target])
    }

    #[doc(hidden)]
    pub fn of(&self, language: Language) -> &Habits {
        &self.0[language as usize]
    }

    /// Joins target words into the text that translates `source`.
    pub(super) fn write(&self, words: &[&str], source: &str) -> String {
        let [from, to] = &self.0;
        let is_on = |habits: &Habits, name| habits.holds(name) == Some(true);
        let given = source.split_whitespace().next().and_then(|word| {
            starts_with_capital(word.trim_start_matches(['"', '\'', '(', '„', '“', '«', '¿', '¡']))
        });
        let first_is_capital = match given.filter(|_| is_on(from, CAPITALS_OCCUR)) {
            Some(is_capital) => is_capital && is_on(to, CAPITALS_OCCUR),
            None => is_on(to, CAPITALS_USUAL),
        };
        let keys = spacing_keys(words.iter().copied());
        let touches = [true].into_iter().chain(
            words
                .array_windows()
                .zip(keys.array_windows())
                .map(|(words, keys)| to.touch_by_keys(*words, *keys)),
        );
        let (mut text, mut wants_capital) = (String::new(), first_is_capital);
        for ((word, touches), is_start) in
            words.iter().zip(touches).zip(sentence_starts(words.iter().copied()))
        {
            text.extend((!touches).then_some(' '));
            let mut letters = word.chars();
            if is_start
                && std::mem::replace(&mut wants_capital, is_on(to, CAPITALS_USUAL))
                && !is_verbatim(word)
                && !word.contains(char::is_uppercase)
            {
                text.extend(letters.next().into_iter().flat_map(char::to_uppercase));
            }
            text.push_str(letters.as_str());
        }
        text
    }

    /// Reads what [`save`](Self::save) wrote.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (mut lines, mut spelling, mut language) =
            (LineReader::open(&path)?, Self::default(), 0);
        if lines.next_line()?.is_none_or(|line| !HEADERS.contains(&line.text)) {
            return Err(Error::at_line(
                path,
                1,
                format!("expected `{}`; the file may be from a newer release", HEADERS[1]),
            ));
        }
        while let Some(line) = lines.next_line()? {
            let habits = &mut spelling.0[language];
            match line.text.split_once(' ') {
                Some(("form", word)) => {
                    _ = habits.forms.insert(word.to_lowercase(), word.to_owned())
                }
                Some((answer @ ("yes" | "no"), name)) => {
                    _ = habits.votes.insert(name.to_owned(), answer == "yes")
                }
                Some(("usually", choice)) => {
                    let (name, value) = choice
                        .split_once('\t')
                        .ok_or_else(|| line.error("expected a name, a tab and a value"))?;
                    habits.choices.insert(name.to_owned(), value.to_owned());
                }
                _ if line.text == "end" => return Ok(spelling),
                _ => {
                    language =
                        SECTIONS.iter().position(|&section| section == line.text).ok_or_else(
                            || line.error("expected a section, `form`, `yes`, `no` or `usually`"),
                        )?
                }
            }
        }
        Err(Error::in_file(path, "the file is truncated"))
    }

    /// Writes the habits as text, one a line.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut output = Output::create(path)?;
        let has_choices = self.0.iter().any(|habits| !habits.choices.is_empty());
        output.write_line(HEADERS[usize::from(has_choices)])?;
        for (section, habits) in SECTIONS.iter().zip(&self.0) {
            output.write_line(section)?;
            for (name, &holds) in &habits.votes {
                output.write_line(&format!("{} {name}", if holds { "yes" } else { "no" }))?;
            }
            for (name, value) in &habits.choices {
                output.write_line(&format!("usually {name}\t{value}"))?;
            }
            let mut forms: Vec<&String> = habits.forms.values().collect();
            forms.sort_unstable();
            forms.into_iter().try_for_each(|form| output.write_line(&format!("form {form}")))?;
        }
        output.write_line("end")?;
        output.commit()
    }
}
