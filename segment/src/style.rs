//! The glyphs of a language: its quotes, apostrophe, ellipsis and brackets.

use mori_text::Language;
use mori_text::tokenizer_parts::{CAPITAL_NOUNS, Habits, Survey, starts_with_capital};

use crate::signs::{APOSTROPHE, ELLIPSIS};
use crate::word::{Delimiter, Kind, Level, Word};

/// A model that has this habit was trained on the words that this crate makes.
const CODES: (&str, &str) = ("codes", "lifted");
pub(crate) const ACCELERATOR_SUFFIX: &str = "accelerator suffix";
/// The habits for each [`Level`] of quotes. A value is like `»x«`, with any spaces inside.
const QUOTE_HABITS: [&str; 2] = ["double quotes", "single quotes"];
/// The usual pairs of double quotes, each with the pair that goes inside it.
const QUOTE_STYLES: [[[&str; 2]; 2]; 7] = [
    [["“", "”"], ["‘", "’"]],
    [["„", "“"], ["‚", "‘"]],
    [["„", "”"], ["‚", "’"]],
    [["»", "«"], ["›", "‹"]],
    [["«", "»"], ["‹", "›"]],
    [["「", "」"], ["『", "』"]],
    [["\"", "\""], ["'", "'"]],
];

/// How often a model has seen a word, on any rising scale, if it knows the word at all.
pub(crate) type Commonness<'a> = &'a dyn Fn(Language, &str) -> Option<f64>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Style {
    /// The opening and closing mark for each level.
    quotes: [Option<[String; 2]>; 2],
    pub(crate) apostrophe: Option<String>,
    pub(crate) ellipsis: Option<String>,
    pub(crate) has_capital_nouns: bool,
}

pub(crate) fn has_lifted_codes(habits: &Habits) -> bool {
    habits.usually(CODES.0) == Some(CODES.1)
}

fn sign_habit(word: &str) -> String {
    format!("sign {word}")
}

fn space_habit(word: &str) -> String {
    format!("space before {word}")
}

/// How a language writes a sign that has several forms.
pub(crate) fn usual_sign<'a>(word: &str, habits: &'a Habits) -> Option<&'a str> {
    habits.usually(&sign_habit(word))
}

/// The space before a sign, which in French does not break.
pub(crate) fn usual_space<'a>(word: &str, habits: &'a Habits) -> &'a str {
    habits.usually(&space_habit(word)).unwrap_or(" ")
}

impl Style {
    pub(crate) fn learned(habits: &Habits) -> Self {
        let quotes =
            |name| habits.usually(name)?.split_once('x').map(|(a, b)| [a.into(), b.into()]);
        Self {
            quotes: QUOTE_HABITS.map(quotes),
            apostrophe: usual_sign(APOSTROPHE, habits).map(String::from),
            ellipsis: usual_sign(ELLIPSIS, habits).map(String::from),
            has_capital_nouns: habits.holds(CAPITAL_NOUNS) == Some(true),
        }
    }

    /// The style of a model that has each glyph as a word of its own, and no record of which is
    /// usual. Where its words cannot say, straight marks are taken if `prefers_straight`.
    pub(crate) fn guessed(
        language: Language,
        habits: &Habits,
        commonness: Commonness,
        prefers_straight: bool,
    ) -> Self {
        let merit = |word: &str| {
            let bonus = if word.is_ascii() == prefers_straight { 1e-6 } else { 0.0 };
            commonness(language, word).map(|commonness| commonness + bonus)
        };
        let touches_right = |mark: &str| habits.holds(&format!("right {mark}")) == Some(true);
        let known = |[open, close]: [&str; 2]| {
            let is_reversed =
                (open == "»" && !touches_right("»")) || (open == "«" && touches_right("»"));
            (!is_reversed).then_some(merit(open)?.min(merit(close)?))
        };
        let styles = QUOTE_STYLES.iter().rev().filter_map(|style| Some((known(style[0])?, style)));
        let style = styles.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, style)| style);
        let marks = |[open, close]: [&str; 2]| {
            let space = if open == "«" && !touches_right(open) { " " } else { "" };
            [format!("{open}{space}"), format!("{space}{close}")]
        };
        let commonest = |choices: &[(&str, &str)]| {
            let known = choices.iter().filter_map(|(word, glyph)| Some((merit(word)?, *glyph)));
            known.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, glyph)| glyph.to_owned())
        };
        let capitals =
            habits.forms().filter(|form| starts_with_capital(form) == Some(true)).count();
        Self {
            quotes: [0, 1].map(|level| {
                style.map(|style| style[level]).filter(|&pair| known(pair).is_some()).map(marks)
            }),
            apostrophe: commonest(&[("’s", "’"), ("'s", "'"), ("l’", "’"), ("l'", "'")]),
            ellipsis: commonest(&[("…", "…"), ("...", "...")]),
            has_capital_nouns: 2 * capitals > habits.forms().len(),
        }
    }

    pub(crate) fn has_straight_quotes(&self) -> bool {
        self.quotes[0].as_ref().is_some_and(|[open, _]| open.is_ascii())
    }

    /// The opening or closing quote. If both levels are in use, their marks must differ.
    pub(crate) fn quote(&self, level: Level, closes: bool, has_both_levels: bool) -> Option<&str> {
        let [double, single] = self.quotes.each_ref().map(Option::as_ref);
        let side = usize::from(closes);
        if level == Level::Single && has_both_levels && (single.is_none() || single == double) {
            let outer = double?.each_ref().map(|mark| mark.trim());
            return QUOTE_STYLES.iter().find(|style| style[0] == outer).map(|style| style[1][side]);
        }
        let marks = if level == Level::Double { double } else { single.or(double) };
        marks.map(|marks| &*marks[side])
    }

    /// Spells a word as a model of this [guessed](Self::guessed) style has it.
    pub(crate) fn respell(&self, word: &mut Word) {
        let quote = |level, closes| self.quote(level, closes, false).map(str::trim);
        let glyph = match word.kind {
            Kind::Open(Delimiter::Quote(level)) => quote(level, false),
            Kind::Close(Delimiter::Quote(level)) => quote(level, true),
            Kind::Symbol if word.text == ELLIPSIS => self.ellipsis.as_deref(),
            Kind::Number if !word.surface.contains(char::is_whitespace) => None,
            Kind::Letters | Kind::Punctuation if word.text.contains(APOSTROPHE) => {
                let respelled =
                    self.apostrophe.as_ref().map(|own| word.text.replace(APOSTROPHE, own));
                word.text = respelled.unwrap_or_else(|| word.surface.clone());
                return;
            }
            _ => return,
        };
        word.text = glyph.unwrap_or(&word.surface).to_owned();
    }
}

/// The level of all the quotes among some words, if they have just one.
pub(crate) fn only_level(words: &[Word]) -> Option<Level> {
    let mut levels = words.iter().filter_map(Word::quote_level);
    levels.next().filter(|&first| levels.all(|level| level == first))
}

/// Counts the glyphs of a text. If it translates one with quotes of only one `level`, its own
/// are what that level becomes: English `'a'` is often German `»a«`.
pub(crate) fn count(words: &[Word], level: Option<Level>, survey: &mut Survey) {
    survey.choose(CODES.0, CODES.1);
    for word in words.iter().filter(|word| !word.is_escaped) {
        match word.kind {
            Kind::Letters if word.text.contains(APOSTROPHE) => {
                let glyph = if word.surface.contains('\'') { "'" } else { APOSTROPHE };
                survey.choose(&sign_habit(APOSTROPHE), glyph);
            }
            _ if [ELLIPSIS, "(", ")"].contains(&&*word.text) => {
                survey.choose(&sign_habit(&word.text), &word.surface)
            }
            _ => {}
        }
        if let Some(space) =
            word.space.filter(|_| [ELLIPSIS, ":", ";", "!", "?", "%"].contains(&&*word.text))
        {
            survey.choose(&space_habit(&word.text), &inner_space(Some(space)));
        }
    }
    let level = level.filter(|_| only_level(words).is_some());
    let quotes: Vec<usize> =
        (0..words.len()).filter(|&at| words[at].quote_level().is_some()).collect();
    for &[start, end] in quotes.array_windows() {
        let (open, close) = (&words[start], &words[end]);
        if let (Kind::Open(Delimiter::Quote(own)), Kind::Close(_)) = (open.kind, close.kind)
            && close.quote_level() == Some(own)
            && open.surface != "`"
        {
            let [after, before] = [words[start + 1].space, close.space].map(inner_space);
            let marks = format!("{}{after}x{before}{}", open.surface, close.surface);
            survey.choose(QUOTE_HABITS[level.unwrap_or(own) as usize], &marks);
        }
    }
}

/// A space as a habit's value, which cannot hold a line break.
fn inner_space(space: Option<char>) -> String {
    let is_kept = |space: &char| matches!(space, '\u{a0}' | '\u{2009}' | '\u{202f}');
    space.map(|space| Some(space).filter(is_kept).unwrap_or(' ')).into_iter().collect()
}
