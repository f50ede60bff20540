//! What a corpus shows of its language's capitals and spaces, so that no language needs rules
//! of its own.

use std::collections::BTreeMap;
use std::path::Path;

use hashbrown::HashMap;
use unicode_properties::{GeneralCategory, UnicodeGeneralCategory};

use super::segment::{APOSTROPHES, Token, is_unspaced};
use super::{Language, is_verbatim};
use crate::{Error, LineReader, Output, Result};

const HEADER: &str = "mori spelling 1";
const SECTIONS: [&str; 2] = ["[source]", "[target]"];

/// The habits of a model's two languages.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spelling(pub(super) [Habits; 2]);

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Habits {
    /// From a word in lower case to its commonest form inside a sentence.
    forms: HashMap<String, String>,
    /// Yes-or-no habits by name, such as `left ,`: a comma touches the word on its left.
    votes: BTreeMap<String, bool>,
}

const CAPITALS_USUAL: &str = "capitals usual";
const CAPITALS_OCCUR: &str = "capitals occur";

fn has_letters(token: &str) -> bool {
    token.chars().any(char::is_alphanumeric)
}

/// For each token, whether it is the first word of a sentence.
fn sentence_starts<'a>(tokens: impl Iterator<Item = &'a str>) -> impl Iterator<Item = bool> {
    tokens.scan(true, |is_pending, token| {
        let is_start = *is_pending && has_letters(token);
        *is_pending = matches!(token, "." | "!" | "?" | "。") || (*is_pending && !is_start);
        Some(is_start)
    })
}

/// The name under which each sign's spacing is learned. A straight quote opens and closes by
/// turns, so its two uses are kept apart. Plain words have none.
fn spacing_keys<'a>(tokens: impl Iterator<Item = &'a str>) -> Vec<Option<String>> {
    let mut is_open = [false; 2];
    let key = |token: &str| match ["\"", "'"].iter().position(|&quote| quote == token) {
        Some(quote) => {
            is_open[quote] ^= true;
            Some(format!("{token}{}", if is_open[quote] { " open" } else { "" }))
        }
        None => (!has_letters(token)
            || token.starts_with(APOSTROPHES)
            || token.ends_with(APOSTROPHES)
            || token.starts_with('<'))
        .then(|| token.to_owned()),
    };
    tokens.map(key).collect()
}

/// The habit that decides the space between two words, if either has a script without spaces.
fn script_key(before: &str, after: &str) -> Option<&'static str> {
    match [before.chars().next_back(), after.chars().next()]
        .map(|letter| letter.is_some_and(is_unspaced))
    {
        [true, true] => Some("join unspaced"),
        [false, false] => None,
        _ => Some("join mixed"),
    }
}

/// Whether a sign that the corpus lacked touches what is on its left, and on its right.
fn usual_spacing(key: &str) -> (bool, bool) {
    use GeneralCategory::{
        ClosePunctuation, FinalPunctuation, InitialPunctuation, OpenPunctuation,
    };
    let category =
        key.chars().next().filter(|_| !has_letters(key)).map(|sign| sign.general_category());
    let opens = key.ends_with(" open")
        || matches!(category, Some(OpenPunctuation | InitialPunctuation))
        || ["¿", "¡", "$", "£"].contains(&key);
    let closes = matches!(category, Some(ClosePunctuation | FinalPunctuation))
        || key.starts_with(['.', ',', ';', ':', '!', '?', '%', '…', '"', '\'', '’']);
    let is_tag = key.starts_with('<') && key.len() > 1;
    let is_elided = key.ends_with(APOSTROPHES) && has_letters(key);
    (
        !opens && (closes || key.starts_with("</") || key == "/"),
        opens || is_elided || key == "/" || (is_tag && !key.contains('/')),
    )
}

impl Habits {
    pub(super) fn learn<'a>(lines: impl Iterator<Item = Vec<Token<'a>>>) -> Self {
        let (mut uses, mut ballots) =
            (HashMap::<&str, (u64, u64)>::new(), HashMap::<String, i64>::new());
        let mut vote = |name: &str, weight: i64| *ballots.entry_ref(name).or_default() += weight;
        for tokens in lines {
            let texts = || tokens.iter().map(|token| token.text);
            for (text, is_start) in texts().zip(sentence_starts(texts())) {
                let (inside, at_start) = uses.entry(text).or_default();
                *(if is_start { at_start } else { inside }) += 1;
                if let Some(is_capital) = starts_with_capital(text).filter(|_| is_start) {
                    vote(CAPITALS_USUAL, if is_capital { 1 } else { -1 });
                    vote(CAPITALS_OCCUR, if is_capital { 9 } else { -1 });
                }
            }
            let keys = spacing_keys(texts());
            for ([before, after], [left, right]) in tokens.array_windows().zip(keys.array_windows())
            {
                // Between two signs, a missing space could be the habit of either.
                if !(left.is_some() && right.is_some() && after.is_attached) {
                    let weight = if after.is_attached { 1 } else { -1 };
                    left.iter().for_each(|key| vote(&format!("right {key}"), weight));
                    right.iter().for_each(|key| vote(&format!("left {key}"), weight));
                    let script = script_key(before.text, after.text)
                        .filter(|_| left.is_none() && right.is_none());
                    script.inspect(|name| vote(name, weight));
                }
            }
        }

        // A capital at a sentence's start is no evidence, unless the word is seen nowhere else.
        let mut forms: Vec<_> = uses
            .into_iter()
            .filter(|(text, _)| text.to_lowercase() != text.to_uppercase() && !is_verbatim(text))
            .collect();
        forms.sort_unstable_by_key(|&(text, counts)| (counts, text));
        let usual = |(text, (inside, _)): (&str, (u64, u64))| {
            let is_only_initial = inside == 0 && !text.chars().skip(1).any(char::is_uppercase);
            (
                text.to_lowercase(),
                if is_only_initial { text.to_lowercase() } else { text.to_owned() },
            )
        };
        Self {
            forms: forms.into_iter().map(usual).collect(),
            votes: ballots.into_iter().map(|(name, sum)| (name, sum > 0)).collect(),
        }
    }

    pub(super) fn usual_case(&self, word: &str) -> Option<&str> {
        self.forms.get(&word.to_lowercase()).map(String::as_str)
    }

    pub(super) fn truecase(&self, tokens: &[Token]) -> Vec<String> {
        let texts = tokens.iter().map(|token| token.text);
        let recase = |(text, is_start): (&str, bool)| {
            is_start.then(|| self.usual_case(text)).flatten().unwrap_or(text).to_owned()
        };
        texts.clone().zip(sentence_starts(texts)).map(recase).collect()
    }

    fn holds(&self, name: &str) -> Option<bool> {
        self.votes.get(name).copied()
    }

    fn touch(&self, [before, after]: &[&str; 2], [left, right]: &[Option<String>; 2]) -> bool {
        let by_script = script_key(before, after)
            .is_some_and(|name| self.holds(name).unwrap_or(name == "join unspaced"));
        let learned = |side: &str, key: &str| self.holds(&format!("{side} {key}"));
        let rightwards = left
            .as_deref()
            .map(|key| learned("right", key).unwrap_or(usual_spacing(key).1 || by_script));
        let leftwards = right
            .as_deref()
            .map(|key| learned("left", key).unwrap_or(usual_spacing(key).0 || by_script));
        rightwards.max(leftwards).unwrap_or(by_script)
    }
}

/// `None` if the first character has no case.
fn starts_with_capital(text: &str) -> Option<bool> {
    text.chars()
        .next()
        .filter(|first| first.is_uppercase() || first.is_lowercase())
        .map(char::is_uppercase)
}

impl Spelling {
    pub(super) fn of(&self, language: Language) -> &Habits {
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
                .map(|(words, keys)| to.touch(words, keys)),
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
        if lines.next_line()?.is_none_or(|line| line.text != HEADER) {
            return Err(Error::at_line(
                path,
                1,
                format!("expected `{HEADER}`; the file may be from a newer release"),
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
                _ if line.text == "end" => return Ok(spelling),
                _ => {
                    language = SECTIONS
                        .iter()
                        .position(|&section| section == line.text)
                        .ok_or_else(|| line.error("expected a section, `form`, `yes` or `no`"))?
                }
            }
        }
        Err(Error::in_file(path, "the file is truncated"))
    }

    /// Writes the habits as text, one a line.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut output = Output::create(path)?;
        output.write_line(HEADER)?;
        for (section, habits) in SECTIONS.iter().zip(&self.0) {
            output.write_line(section)?;
            for (name, &holds) in &habits.votes {
                output.write_line(&format!("{} {name}", if holds { "yes" } else { "no" }))?;
            }
            let mut forms: Vec<&String> = habits.forms.values().collect();
            forms.sort_unstable();
            forms.into_iter().try_for_each(|form| output.write_line(&format!("form {form}")))?;
        }
        output.write_line("end")?;
        output.commit()
    }
}
