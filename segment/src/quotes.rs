//! Tells opening quotes, closing quotes and apostrophes apart.
//!
//! The same glyph opens in one language and closes in another, and straight quotes do all three
//! jobs, so a mark's neighbours decide wherever they can.

use crate::letters::{Letter, OBJECT, SEPARATOR, Sort};
use crate::signs::{is_dash, is_spaced_letter};
use crate::word::Level;

pub(crate) fn level(glyph: char) -> Option<Level> {
    match glyph {
        '"' | '“' | '”' | '„' | '«' | '»' | '「' | '」' | '＂' => Some(Level::Double),
        '\'' | '‘' | '’' | '‚' | '‹' | '›' | '『' | '』' | '`' => Some(Level::Single),
        _ => None,
    }
}

/// A mark that may be a quote, with what is beside it.
struct Candidate {
    index: usize,
    glyph: char,
    level: Level,
    before: Option<char>,
    after: Option<char>,
}

impl Candidate {
    fn could_be_apostrophe(&self) -> bool {
        matches!(self.glyph, '\'' | '’' | '‘' | '`')
    }

    fn is_inside_word(&self) -> bool {
        let is_word = |side: Option<char>| side.is_some_and(|c| is_spaced_letter(c) || c == OBJECT);
        self.could_be_apostrophe() && is_word(self.before) && is_word(self.after)
    }

    /// Whether it opens, if its glyph or its neighbours say.
    fn opens(&self) -> Option<bool> {
        let is_free_before = self
            .before
            .is_none_or(|sign| sign.is_whitespace() || is_dash(sign) || "([{<:=/".contains(sign));
        let is_free_after = self.after.is_none_or(|sign| {
            sign.is_whitespace() || is_dash(sign) || ")]}>:;,.!?/".contains(sign)
        });
        match self.glyph {
            '„' | '‚' | '「' | '『' | '`' => Some(true),
            '」' | '』' => Some(false),
            _ if self.before.is_none() || self.after.is_none() => Some(self.after.is_some()),
            _ => (is_free_before != is_free_after).then_some(is_free_before),
        }
    }

    /// Whether it opens, when only its glyph and what follows are left to go by.
    fn opens_alone(&self, is_last: bool) -> bool {
        match self.glyph {
            '"' | '\'' | '＂' => !is_last || self.after.is_some_and(char::is_alphanumeric),
            glyph => "“«‘‹".contains(glyph),
        }
    }

    /// Whether a mark with no partner is part of a word or a measure: `'tis`, `dogs'` or `5"`.
    fn is_no_quote_alone(&self, opens: bool) -> bool {
        match opens {
            true if self.glyph == '`' => true,
            true => {
                matches!(self.glyph, '\'' | '’')
                    && self.after.is_some_and(|next| next.is_lowercase() || next.is_numeric())
            }
            false if self.could_be_apostrophe() => self.before.is_some_and(is_spaced_letter),
            false => self.glyph == '"' && self.before.is_some_and(char::is_numeric),
        }
    }
}

fn candidates(letters: &[Letter]) -> Vec<Candidate> {
    let visible: Vec<usize> =
        (0..letters.len()).filter(|&index| letters[index].value != SEPARATOR).collect();
    let value = |place: Option<usize>| Some(letters[*visible.get(place?)?].value);
    let candidate = |(place, &index): (usize, &usize)| {
        let glyph = letters[index].value;
        let (before, after) = (value(place.checked_sub(1)), value(Some(place + 1)));
        Some(Candidate { index, glyph, level: level(glyph)?, before, after })
    };
    visible.iter().enumerate().filter_map(candidate).filter(|mark| !mark.is_inside_word()).collect()
}

/// Marks the letters that are quotes.
pub(crate) fn find(letters: &mut [Letter]) {
    if !letters.iter().any(|letter| level(letter.value).is_some()) {
        return;
    }
    let marks = candidates(letters);
    let mut set = |mark: &Candidate, opens: bool| {
        let sort = if opens { Sort::OpeningQuote } else { Sort::ClosingQuote };
        letters[mark.index].sort = sort(mark.level);
    };
    let mut open: [Vec<&Candidate>; 2] = Default::default();
    for (place, mark) in marks.iter().enumerate() {
        let (waiting, next) = (&mut open[mark.level as usize], marks.get(place + 1));
        // The mark of `the dogs' bowls` does not end a quotation that the next mark ends.
        let is_possessive = mark.could_be_apostrophe()
            && (mark.before, mark.after) == (Some('s'), Some(' '))
            && next.is_some_and(|next| next.level == mark.level && next.opens() == Some(false));
        let opens = mark.opens().unwrap_or(waiting.is_empty() && mark.opens_alone(next.is_none()));
        if is_possessive {
            continue;
        } else if opens {
            waiting.push(mark);
        } else if let Some(opener) = waiting.pop() {
            set(opener, true);
            set(mark, false);
        } else if !mark.is_no_quote_alone(false) {
            set(mark, false);
        }
    }
    for mark in open.into_iter().flatten().filter(|mark| !mark.is_no_quote_alone(true)) {
        set(mark, true);
    }
}
