//! Nouns in a language that gives them capitals and writes their compounds as one word.
//!
//! A decoder copies `stream` and translates `audio output` word by word, where German has `Stream`
//! and `Audio-Ausgabe`. The words that both sides of a corpus share show whether its target does so.

use mori_text::tokenizer_parts::{CAPITAL_NOUNS, Habits, Survey, starts_with_capital};

use crate::draft::Item;
use crate::word::{Kind, Word};

/// A word that is taken over from the source gets a capital.
const CAPITAL_LOANS: &str = "capitals on loans";
/// Nouns that are side by side in the source are joined.
const JOINED_NOUNS: &str = "joined nouns";
/// Shorter words are often spelled alike by chance.
const SHORTEST_LOAN: usize = 3;
/// Longer words are not looked at as articles or prepositions.
const LONGEST_ARTICLE: usize = 6;

/// The habit of a word that mostly comes before a noun, as an article does.
fn before_noun(word: &str) -> String {
    format!("capitals after word {word}")
}

fn has_habit(habits: &Habits, name: &str) -> bool {
    [CAPITAL_NOUNS, name].iter().all(|name| habits.holds(name) == Some(true))
}

pub(crate) fn has_joined_nouns(habits: &Habits) -> bool {
    has_habit(habits, JOINED_NOUNS)
}

/// Counts what becomes of the source's words that the target has too.
pub(crate) fn count(source: &[Word], target: &[Word], survey: &mut Survey) {
    let is_followed_by = |words: &[Word], at: usize, is_capital: Option<bool>| {
        words.get(at + 1).is_some_and(|next| {
            next.space.is_some()
                && next
                    .has_capital()
                    .is_some_and(|own| is_capital.is_none_or(|wanted| own == wanted))
        })
    };
    for [word, next] in target.array_windows() {
        let is_short = word.has_capital() == Some(false) && word.text.len() <= LONGEST_ARTICLE;
        if let Some(is_capital) = next.has_capital().filter(|_| is_short && !next.starts_sentence) {
            survey.vote(&before_noun(&word.text), if is_capital { 1 } else { -1 });
        }
    }
    // Far into a text, the search for a shared word would take quadratic time.
    for (to, word) in target.iter().enumerate().take(100) {
        let head = word.surface.split('-').next().unwrap_or_default();
        let is_same =
            |own: &Word| own.kind == Kind::Letters && own.surface.eq_ignore_ascii_case(head);
        let Some(from) = source.iter().position(is_same).filter(|_| head.len() >= SHORTEST_LOAN)
        else {
            continue;
        };
        if !word.starts_sentence && source[from].has_capital() == Some(false) {
            survey.vote(CAPITAL_LOANS, if word.has_capital() == Some(true) { 1 } else { -1 });
        }
        if word.has_capital() == Some(true) && is_followed_by(source, from, None) {
            if head.len() < word.surface.len() {
                survey.vote(JOINED_NOUNS, 1);
            } else if is_followed_by(target, to, Some(true)) {
                survey.vote(JOINED_NOUNS, -1);
            }
        }
    }
}

/// What becomes of a word of a translation.
#[derive(Clone, Copy, Default)]
pub(crate) struct Treatment {
    pub(crate) gains_capital: bool,
    /// How it is joined to the word before it.
    pub(crate) joint: Option<Joint>,
}

#[derive(Clone, Copy)]
pub(crate) enum Joint {
    Hyphen,
    /// As one word that the corpus has, with these letters between the parts.
    Letters(&'static str),
}

/// A word of a translation that may be a noun.
#[derive(Clone, Copy)]
struct Noun<'a> {
    word: &'a str,
    /// The position of the source word that it translates.
    origin: usize,
    /// It was copied with its capital, as the parts of `New York` are.
    is_name: bool,
    /// It was copied in lower case, so only its neighbours can show that it is a noun.
    is_loan: bool,
}

impl<'a> Noun<'a> {
    fn new(item: &'a Item, source: &[Word], habits: &Habits) -> Option<Self> {
        let Item::Word(word, Some(origin)) = item else { return None };
        let (own, has_capital) = (&source[*origin], starts_with_capital(word)?);
        let is_copy = own.text == **word;
        let is_loan = is_copy
            && !has_capital
            && word.len() >= SHORTEST_LOAN
            && habits.usual_case(word).is_none()
            && has_habit(habits, CAPITAL_LOANS);
        let is_plain = own.kind == Kind::Letters && !own.follows_title && !word.contains('.');
        (is_plain && (has_capital || is_loan) && word.ends_with(char::is_alphanumeric))
            .then_some(Self { word, origin: *origin, is_name: is_copy && has_capital, is_loan })
    }

    /// Nouns that only reordering brought together stay apart.
    fn joint(self, next: Self, habits: &Habits) -> Option<Joint> {
        let is_sure = !next.is_name && !(next.is_loan && (self.is_loan || self.is_name));
        (next.origin == self.origin + 1 && is_sure && has_joined_nouns(habits)).then_some(())?;
        let is_known =
            |glue: &&str| habits.usual_case(&[self.word, glue, next.word].concat()).is_some();
        Some(["", "s", "n"].into_iter().find(is_known).map_or(Joint::Hyphen, Joint::Letters))
    }
}

/// The treatment of each item. A word may run on over the marks that pass `is_tag`.
pub(crate) fn treat(
    items: &[Item],
    source: &[Word],
    habits: &Habits,
    is_tag: impl Fn(usize) -> bool,
) -> Vec<Treatment> {
    let mut treatments = vec![Treatment::default(); items.len()];
    if habits.holds(CAPITAL_NOUNS) != Some(true) {
        return treatments;
    }
    let words =
        (0..items.len()).filter(|&at| !matches!(items[at], Item::Mark(mark) if is_tag(mark)));
    let words: Vec<_> = words.map(|at| (at, Noun::new(&items[at], source, habits))).collect();
    for &[(before, left), (at, right)] in words.array_windows() {
        let Some(right) = right else { continue };
        let joint = left.and_then(|left| left.joint(right, habits));
        let is_introduced =
            matches!(&items[before], Item::Word(word, _) if has_habit(habits, &before_noun(word)));
        treatments[at] =
            Treatment { gains_capital: right.is_loan && (is_introduced || joint.is_some()), joint };
        treatments[before].gains_capital |=
            joint.is_some() && left.is_some_and(|left| left.is_loan);
    }
    treatments
}
