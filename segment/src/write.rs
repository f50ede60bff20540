//! From drafts to text, with the target language's spaces, capitals and glyphs.

use std::borrow::Cow;
use std::ops::Range;

use mori_text::Language;
use mori_text::tokenizer_parts::{
    CAPITAL_ON_MIXED, CAPITALS_OCCUR, CAPITALS_USUAL, Habits, is_unspaced,
};

use crate::boundaries;
use crate::case::{CAPITAL_AFTER_COLON, CAPITAL_AFTER_QUOTE, has_only_capitals};
use crate::codes::Role;
use crate::draft::{Draft, Item};
use crate::nouns::{self, Joint};
use crate::segmenter::Segmenter;
use crate::signs::{APOSTROPHE, ELLIPSIS, HYPHEN, QUOTES, TEXT_CLASS, has_letters, is_stop};
use crate::style::{self, ACCELERATOR_SUFFIX, Style};
use crate::unit::{Accelerator, Mark, Sentence, Unit};
use crate::word::{Delimiter, Kind, Level, Word};

/// The text so far, and where the source's unnumbered arguments have gone in it.
struct Page<'a> {
    unit: &'a Unit,
    text: String,
    /// Each is a place in `text` and an argument's index.
    arguments: Vec<(usize, usize)>,
}

impl Page<'_> {
    fn copy(&mut self, raw: Range<usize>) {
        let arguments = &self.unit.arguments;
        let first_from = |at| arguments.partition_point(|argument| argument.at < at);
        let place = |index: usize| (self.text.len() + arguments[index].at - raw.start, index);
        self.arguments.extend((first_from(raw.start)..first_from(raw.end)).map(place));
        self.text += &self.unit.text[raw];
    }

    /// Numbers all the arguments if any have changed places, since a format may not mix the two ways.
    fn finish(self) -> String {
        let is_complete = self.arguments.len() == self.unit.arguments.len();
        if !is_complete || self.arguments.is_sorted_by_key(|&(_, index)| index) {
            return self.text;
        }
        let (mut text, mut done) = (String::new(), 0);
        for (at, index) in self.arguments {
            text.extend([&self.text[done..at], &self.unit.arguments[index].position]);
            done = at;
        }
        text + &self.text[done..]
    }
}

impl Segmenter {
    /// The translation of a unit, from a draft for each of its sentences.
    pub fn write(&self, unit: &Unit, drafts: &[&Draft]) -> String {
        let mut page = Page { unit, text: String::new(), arguments: Vec::new() };
        let quotes = || {
            unit.sentences.iter().flat_map(|sentence| &sentence.words).filter_map(Word::quote_level)
        };
        let has_both_levels =
            [Level::Double, Level::Single].iter().all(|level| quotes().any(|own| own == *level));
        let (mut done, mut previous) = (0, None::<(&Sentence, bool)>);
        let mut runs_on = false;
        for (sentence, draft) in unit.sentences.iter().zip(drafts) {
            let mut gap = done..sentence.raw.start;
            // Chinese and Japanese have no space after their full stop, and other languages do.
            if let Some((before, is_wide)) = previous {
                let between = &unit.text[gap.clone()];
                let was_wide = before.words.iter().rev().find(|word| !word.is_delimiter());
                if is_wide && between == " " {
                    gap.start = gap.end;
                } else if !is_wide
                    && sentence.words[0].space.is_none()
                    && was_wide.is_some_and(|word| !word.surface.is_ascii())
                {
                    let closing = between
                        .match_indices('<')
                        .find(|(at, _)| !between[*at..].starts_with("</"));
                    let middle = gap.start + closing.map_or(between.len(), |(at, _)| at);
                    page.copy(gap.start..middle);
                    page.text.push(' ');
                    gap.start = middle;
                }
            }
            page.copy(gap);
            let mut writer = Writer::new(self, sentence, has_both_levels);
            // The model may have ended the sentence before with a comma.
            writer.wants_capital &= !(runs_on && page.text.ends_with(' '));
            writer.write(draft, &mut page);
            runs_on = page.text.ends_with([',', ';'])
                && sentence.words.iter().rev().take(1).any(|last| is_stop(&last.text));
            let is_wide = page.text.ends_with(['。', '！', '？', '」', '』', '）']);
            (done, previous) = (sentence.raw.end, Some((sentence, is_wide)));
        }
        page.copy(done..unit.text.len());
        page.finish()
    }
}

/// A word that is written, as the rules for spacing see it.
#[derive(Clone, Copy)]
struct Neighbour<'a> {
    /// The word under which its spacing was learned.
    key: &'a str,
    kind: Kind,
    /// The source word that it is a copy of.
    original: Option<usize>,
}

impl Neighbour<'_> {
    fn is_spaced_word(&self) -> bool {
        has_letters(self.key) && !self.key.contains(is_unspaced)
    }
}

/// Writes one sentence.
struct Writer<'a> {
    sentence: &'a Sentence,
    habits: &'a Habits,
    style: &'a Style,
    has_classes: bool,
    has_both_levels: bool,
    shouts: bool,
    /// Whether the next word should start with a capital.
    wants_capital: bool,
}

impl<'a> Writer<'a> {
    fn new(segmenter: &'a Segmenter, sentence: &'a Sentence, has_both_levels: bool) -> Self {
        let (words, habits) = (&sentence.words, segmenter.habits(Language::Target));
        let has_capitals = |habits: &Habits| habits.holds(CAPITALS_OCCUR) == Some(true);
        let first = words.iter().find(|word| word.is_wordlike()).and_then(Word::has_capital);
        let wants_capital = match first.filter(|_| has_capitals(segmenter.habits(Language::Source)))
        {
            Some(is_capital) => is_capital && has_capitals(habits),
            None => habits.holds(CAPITALS_USUAL) == Some(true),
        };
        Self {
            sentence,
            habits,
            style: segmenter.style(Language::Target),
            has_classes: segmenter.has_classes(),
            has_both_levels,
            shouts: words.iter().any(|word| word.shouts) && has_only_capitals(words),
            wants_capital,
        }
    }

    fn write(mut self, draft: &'a Draft, page: &mut Page) {
        let (mut previous, mut marks) = (None::<Neighbour>, Vec::new());
        let uses_suffix = self.habits.holds(ACCELERATOR_SUFFIX) == Some(true);
        let (mut inline, mut suffixes) = (Vec::new(), Vec::new());
        for (accelerator, carrier) in self.sentence.accelerators.iter().zip(&draft.carriers) {
            match carrier.filter(|_| !uses_suffix) {
                Some(item) => inline.push((item, accelerator)),
                None => suffixes.push(accelerator),
            }
        }
        // A suffix goes before the colon or the dots at the end.
        let last_word = draft.items.iter().rposition(|item| match item {
            Item::Word(word, _) => has_letters(word),
            Item::Source(word) => self.sentence.words[*word].text != ELLIPSIS,
            Item::Mark(_) => false,
        });
        // Tags may stand inside a word, but Markdown's `_` may not.
        let is_tag = |mark: usize| {
            let Mark { role, raw, .. } = &self.sentence.marks[mark];
            matches!(role, Role::Open | Role::Close)
                && !page.unit.text[raw.clone()].starts_with('_')
        };
        let treatments = nouns::treat(&draft.items, &self.sentence.words, self.habits, is_tag);
        for (index, item) in draft.items.iter().enumerate() {
            let (neighbour, mut text) = match item {
                Item::Mark(mark) => {
                    marks.push(*mark);
                    continue;
                }
                Item::Word(word, origin) => self.translated(word, *origin, previous),
                Item::Source(word) => self.copied(*word),
            };
            if treatments[index].gains_capital {
                text = text.map(|text| self.capitalised(text));
            }
            let space = match treatments[index].joint {
                Some(Joint::Letters(glue)) if !self.shouts => {
                    text = text.map(|text| text.to_lowercase().into());
                    Some(glue.into())
                }
                Some(_) => Some("-".into()),
                None => previous.map(|previous| self.space(previous, neighbour)),
            };
            self.write_marks(&std::mem::take(&mut marks), space, page);
            let start = page.text.len();
            match (text, neighbour.original) {
                (Some(text), _) => page.text += &text,
                (None, original) => {
                    page.copy(self.sentence.words[original.unwrap_or(0)].raw.clone())
                }
            }
            for (_, accelerator) in inline.iter().filter(|(carrier, _)| *carrier == index) {
                let at = start + marker_place(&page.text[start..], accelerator);
                page.text.insert(at, accelerator.marker);
                page.arguments
                    .iter_mut()
                    .rev()
                    .take_while(|argument| argument.0 > at)
                    .for_each(|argument| argument.0 += 1);
            }
            if Some(index) == last_word {
                suffixes.drain(..).for_each(|accelerator| write_suffix(accelerator, page));
            }
            previous = Some(neighbour);
        }
        suffixes.into_iter().for_each(|accelerator| write_suffix(accelerator, page));
        self.write_marks(&marks, None, page);
    }

    /// Writes the marks between two words, with the space after those that close something.
    /// There is no `space` at the sentence's edges.
    fn write_marks(&self, marks: &[usize], space: Option<Cow<str>>, page: &mut Page) {
        let (marks, text) = (marks.iter().map(|&mark| &self.sentence.marks[mark]), &page.unit.text);
        let has_own_space = marks.clone().any(|mark| {
            let raw = &text[mark.raw.clone()];
            matches!(mark.role, Role::Space | Role::Break)
                || raw.starts_with(' ')
                || raw.ends_with(' ')
        });
        let (is_edge, touches) = (space.is_none(), space.as_deref() == Some(""));
        let mut space = space.filter(|_| !has_own_space);
        for mark in marks {
            page.text.extend(space.take_if(|_| mark.role == Role::Open));
            let Range { mut start, mut end } = mark.raw;
            if is_edge && mark.role != Role::Break {
                start = end - text[start..end].trim_start_matches(' ').len();
                end = start + text[start..end].trim_end_matches(' ').len();
            }
            if touches && mark.role == Role::Point {
                end = start + text[start..end].trim_end_matches(' ').len();
            }
            page.copy(start..end);
        }
        page.text.extend(space);
    }

    /// A word of the decoder's, with its text.
    fn translated(
        &mut self,
        word: &'a str,
        origin: Option<usize>,
        previous: Option<Neighbour>,
    ) -> (Neighbour<'a>, Option<Cow<'a, str>>) {
        let source = origin.map(|at| &self.sentence.words[at]);
        let original = origin.filter(|_| source.is_some_and(|source| source.text == word));
        let kind = if has_letters(word) { Kind::Letters } else { Kind::Punctuation };
        let is_term = source.is_some_and(|source| source.kind == Kind::Term);
        let is_foreign = original.is_some() && self.habits.usual_case(word).is_none();
        let mut text = match source {
            Some(source) if is_foreign && !is_term => Cow::Borrowed(&*source.surface),
            _ if is_term || !self.has_classes => word.into(),
            _ if word == HYPHEN => "-".into(),
            _ => match self.style.apostrophe.as_deref().filter(|_| word.contains(APOSTROPHE)) {
                Some(apostrophe) => word.replace(APOSTROPHE, apostrophe).into(),
                None => word.into(),
            },
        };
        if kind == Kind::Punctuation {
            self.wants_capital |= self.starts_sentence(word, previous);
        } else if self.shouts || (source.is_some_and(|source| source.shouts) && !is_term) {
            (text, self.wants_capital) = (text.to_uppercase().into(), false);
        } else if std::mem::take(&mut self.wants_capital) && !(is_foreign && self.has_case()) {
            text = self.capitalised(text);
        }
        (Neighbour { key: word, kind, original }, Some(text))
    }

    /// Whether the source has capitals to follow.
    fn has_case(&self) -> bool {
        self.sentence.words.iter().any(|word| word.has_capital() == Some(true))
    }

    fn capitalised(&self, text: Cow<'a, str>) -> Cow<'a, str> {
        if text.contains(char::is_uppercase) && self.habits.holds(CAPITAL_ON_MIXED) != Some(true) {
            return text;
        }
        let mut letters = text.chars();
        (letters.next().into_iter().flat_map(char::to_uppercase).collect::<String>()
            + letters.as_str())
        .into()
    }

    /// Whether a capital follows this punctuation of the target.
    fn starts_sentence(&self, sign: &str, previous: Option<Neighbour>) -> bool {
        let words = &self.sentence.words;
        let mut followers = words.array_windows();
        if sign == ":" {
            let is_folded =
                |word: &Word| word.has_capital() == Some(true) && word.text != word.surface;
            return self.habits.holds(CAPITAL_AFTER_COLON) == Some(true)
                || followers.any(|[colon, next]| colon.text == ":" && is_folded(next));
        }
        let is_abbreviated = previous.is_some_and(|previous| {
            previous.kind == Kind::Number
                || (!self.has_classes && boundaries::is_abbreviation(previous.key, self.habits))
        });
        // The source has a stop that ends no sentence, as in `“Why?” he asked`.
        let runs_on = followers.enumerate().any(|(at, [stop, _])| {
            let next = words[at + 1..].iter().take(8).position(Word::is_wordlike);
            is_stop(&stop.text)
                && next.is_some_and(|next| {
                    !words[at + 1..=at + 1 + next].iter().any(|word| word.starts_sentence)
                })
        });
        is_stop(sign)
            && !is_abbreviated
            && !runs_on
            && self.habits.holds(CAPITALS_USUAL) == Some(true)
    }

    /// A code or a sign of the source, with its text unless that is the source's own.
    fn copied(&mut self, at: usize) -> (Neighbour<'a>, Option<Cow<'a, str>>) {
        let word = &self.sentence.words[at];
        let closes = matches!(word.kind, Kind::Close(_));
        let (key, glyph) = match word.kind {
            Kind::Code | Kind::Number => (TEXT_CLASS, None),
            Kind::Open(Delimiter::Quote(level)) | Kind::Close(Delimiter::Quote(level)) => {
                let keys = if self.has_classes { QUOTES } else { ["(", ")"] };
                (keys[usize::from(closes)], self.style.quote(level, closes, self.has_both_levels))
            }
            Kind::Open(_) | Kind::Close(_) => {
                (&*word.text, style::usual_sign(&word.text, self.habits).or(Some(&word.text)))
            }
            _ if is_ellipsis(word) => (&*word.text, self.style.ellipsis.as_deref()),
            _ => (&*word.text, None),
        };
        if word.is_wordlike() {
            self.wants_capital = false;
        } else if let (Kind::Open(delimiter), Some(next)) =
            (word.kind, self.sentence.words[at..].iter().find(|next| next.is_wordlike()))
        {
            self.wants_capital = match (delimiter, next.has_capital()) {
                (Delimiter::Quote(_), Some(is_capital)) => {
                    is_capital && self.habits.holds(CAPITALS_OCCUR) == Some(true)
                }
                (Delimiter::Quote(_), None) => {
                    self.wants_capital || self.habits.holds(CAPITAL_AFTER_QUOTE) == Some(true)
                }
                (_, has_capital) => {
                    self.wants_capital || (has_capital == Some(true) && next.text != next.surface)
                }
            };
        }
        // A number may have held an accelerator's marker or a tag.
        let plain = (word.kind == Kind::Number && word.surface.len() != word.raw.len())
            .then_some(&*word.surface);
        let text = glyph.filter(|_| !word.is_escaped).or(plain);
        (Neighbour { key, kind: word.kind, original: Some(at) }, text.map(Cow::Borrowed))
    }

    /// The space between two words. What is copied keeps the source's spacing, and the rest gets
    /// the target language's.
    fn space(&self, left: Neighbour, right: Neighbour) -> Cow<'a, str> {
        if matches!(left.kind, Kind::Open(_))
            || matches!(right.kind, Kind::Close(_))
            || [left.key, right.key].contains(&HYPHEN)
        {
            return "".into();
        }
        match self.space_in_source(left, right) {
            Some(word) => word.space.map_or("".into(), |space| space.to_string().into()),
            None if self.habits.touch(left.key, right.key) => "".into(),
            None if has_letters(right.key) => " ".into(),
            None => style::usual_space(right.key, self.habits).into(),
        }
    }

    /// The source word before which the source shows how to space these two, if it does.
    fn space_in_source(&self, left: Neighbour, right: Neighbour) -> Option<&'a Word> {
        let words = &self.sentence.words;
        let is_spaced_word =
            |word: &Word| word.is_wordlike() && !word.surface.contains(is_unspaced);
        let is_sign = |neighbour: Neighbour| {
            neighbour.original.filter(|&at| match words[at].kind {
                Kind::Symbol => !is_ellipsis(&words[at]),
                Kind::Open(delimiter) | Kind::Close(delimiter) => {
                    matches!(delimiter, Delimiter::Bracket(_)) && words[at].surface.is_ascii()
                }
                _ => false,
            })
        };
        if let Some((before, after)) =
            left.original.zip(right.original).filter(|&(before, after)| before + 1 == after)
        {
            let is_plain = |at: usize| is_spaced_word(&words[at]);
            let has_symbol = [left, right]
                .into_iter()
                .any(|side| side.kind == Kind::Symbol && is_sign(side).is_some());
            let is_wide =
                words[before..=after].iter().any(|word| word.surface.contains(is_unspaced));
            if !is_wide && (has_symbol || (is_plain(before) && is_plain(after))) {
                return Some(&words[after]);
            }
        }
        let after_left = is_sign(left)
            .and_then(|at| words.get(at + 1))
            .filter(|next| is_spaced_word(next) && right.is_spaced_word());
        let before_right = is_sign(right)
            .filter(|&at| at > 0 && is_spaced_word(&words[at - 1]) && left.is_spaced_word());
        after_left.or(before_right.map(|at| &words[at]))
    }
}

fn is_ellipsis(word: &Word) -> bool {
    [ELLIPSIS, "..."].contains(&&*word.surface)
}

/// Before which byte of a word its marker goes. The source's letter keeps the shortcut the same,
/// but a marker on a first letter stays on one. ASCII letters are on every keyboard.
fn marker_place(word: &str, accelerator: &Accelerator) -> usize {
    let is_same = |letter: char| letter.to_lowercase().eq(accelerator.letter.to_lowercase());
    let same = word.find(is_same).filter(|_| !accelerator.is_initial);
    let is_code =
        word.starts_with(|first: char| !first.is_alphanumeric() && first != '’' && first != '\'');
    let any = word
        .find(|letter: char| letter.is_ascii_alphanumeric())
        .or(word.find(char::is_alphanumeric));
    same.or(any).filter(|_| !is_code).unwrap_or(0)
}

fn write_suffix(accelerator: &Accelerator, page: &mut Page) {
    page.text.extend(['(', accelerator.marker]);
    page.text.extend(accelerator.letter.to_uppercase().chain([')']));
}
