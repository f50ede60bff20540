//! Capitals that belong to a word's place rather than to the word, and so must not change how it
//! is translated: at the start of a sentence or a quotation, in a title, and in shouting.

use mori_text::Language;
use mori_text::tokenizer_parts::{CAPITAL_NOUNS, Habits, Place, Survey, starts_with_capital};

use crate::boundaries::is_title;
use crate::signs::is_stop;
use crate::word::{Delimiter, Kind, Word};

pub(crate) const CAPITAL_AFTER_COLON: &str = "capitals after colon";
pub(crate) const CAPITAL_AFTER_QUOTE: &str = "capitals after quote";

/// Shorter words in capitals are taken for acronyms, unless the whole sentence is in capitals.
const SHORTEST_SHOUT: usize = 4;

fn is_in_capitals(word: &str) -> bool {
    !word.contains(char::is_lowercase) && word.chars().filter(|c| c.is_uppercase()).count() > 1
}

fn acronym(word: &str) -> String {
    format!("acronym {word}")
}

/// Whether no word of a sentence has a small letter.
pub(crate) fn has_only_capitals(words: &[Word]) -> bool {
    let mut words = words.iter().filter(|word| matches!(word.kind, Kind::Letters | Kind::Term));
    words.all(|word| !word.surface.contains(char::is_lowercase))
}

/// Whether a sentence is like `Save a Copy of the Image`.
fn is_in_title_case(words: &[Word]) -> bool {
    let later = || words.iter().filter(|word| word.has_capital().is_some()).skip(1);
    let capitals = later().filter(|word| word.has_capital() == Some(true)).count();
    let small = || later().filter(|word| word.has_capital() == Some(false));
    words.last().is_some_and(|last| last.text != ".")
        && capitals > 0
        && small().count() <= 2 * capitals
        && small().all(|word| word.surface.chars().count() <= 4)
}

/// For each word, whether a capital on it could be due to what comes before.
fn starts(words: &[Word]) -> Vec<bool> {
    let mut is_pending = true;
    let is_start = |word: &Word| {
        let is_start = is_pending && word.is_wordlike();
        is_pending = match word.kind {
            Kind::Open(_) => true,
            _ if word.is_wordlike() => false,
            _ => is_pending || word.text == ":" || (is_stop(&word.text) && word.text != "."),
        };
        is_start
    };
    words.iter().map(is_start).collect()
}

/// Puts the words of a sentence in their usual case wherever their own says nothing. A target's
/// titles keep their capitals, so that the model learns to write them.
pub(crate) fn fold(words: &mut [Word], language: Language, habits: &Habits) {
    let (is_shouted, starts) = (has_only_capitals(words), starts(words));
    let is_title = language == Language::Source && is_in_title_case(words);
    for (word, is_start) in words.iter_mut().zip(starts) {
        let in_capitals = is_in_capitals(&word.text);
        let may_shout = in_capitals && (is_shouted || word.text.chars().count() >= SHORTEST_SHOUT);
        let is_doubtful = match in_capitals {
            true => may_shout && habits.holds(&acronym(&word.text)) != Some(true),
            false => is_start || is_shouted || (is_title && word.has_capital() == Some(true)),
        };
        if let Some(usual) = (is_doubtful && word.kind == Kind::Letters)
            .then(|| habits.usual_case(&word.text))
            .flatten()
        {
            word.shouts = in_capitals && !is_in_capitals(usual);
            usual.clone_into(&mut word.text);
        }
    }
    // An acronym among shouted words is one of them.
    if is_shouted && words.iter().any(|word| word.shouts) {
        for word in words.iter_mut().filter(|word| word.kind == Kind::Letters && !word.shouts) {
            if let Some(usual) = habits.usual_case(&word.text) {
                usual.clone_into(&mut word.text);
            }
        }
    }
}

/// In `NAME of the file` and `NAME der Datei`, the target shouts because the source does. A word
/// that it has nowhere else must not be learned in capitals for that.
pub(crate) fn fold_shouted(source: &[Word], target: &mut [Word], has_capital_nouns: bool) {
    if !source.iter().any(|word| word.shouts) {
        return;
    }
    for word in target.iter_mut().filter(|word| word.kind == Kind::Letters) {
        let is_long = word.text.chars().count() >= SHORTEST_SHOUT;
        let is_acronym = || source.iter().any(|own| own.text == word.text);
        if is_long && is_in_capitals(&word.text) && !is_acronym() {
            let kept = word.text.ceil_char_boundary(usize::from(has_capital_nouns));
            word.text = word.text[..kept].to_owned() + &word.text[kept..].to_lowercase();
        }
    }
}

/// Sets `is_name` in a sentence. Where all nouns have capitals, only what comes before a word can
/// show that it is a name: `Herr Steinberg`, `Dr. Steinberg`.
pub(crate) fn find_names(words: &mut [Word], habits: &Habits, has_capital_nouns: bool) {
    let (is_title_case, starts) = (is_in_title_case(words), starts(words));
    let is_capitalised =
        |word: &Word| word.kind == Kind::Letters && starts_with_capital(&word.text) == Some(true);
    for at in 0..words.len() {
        if words[at].has_capital() != Some(true) || words[at].shouts {
            continue;
        }
        let follows_title = match &words[..at] {
            [.., title, dot] if dot.text == "." => is_title(&title.surface, habits),
            [.., title] => is_title(&title.surface, habits),
            [] => false,
        };
        let has_capital_before = at > 0 && is_capitalised(&words[at - 1]);
        let is_unknown =
            |word: &Word| is_capitalised(word) && habits.usual_case(&word.text).is_none();
        let is_name = follows_title
            || words[at].text.split('-').any(|part| part.chars().skip(1).any(char::is_uppercase))
            || match () {
                _ if starts[at] => {
                    is_unknown(&words[at]) && words.get(at + 1).is_some_and(is_unknown)
                }
                _ if has_capital_nouns => has_capital_before,
                _ => !is_title_case,
            };
        (words[at].is_name, words[at].follows_title) = (is_name, follows_title);
    }
}

/// Counts what a sentence shows of its language's capitals.
pub(crate) fn count(words: &[Word], survey: &mut Survey) {
    let (is_shouted, is_title) = (has_only_capitals(words), is_in_title_case(words));
    if let Some(first) =
        words.iter().find(|word| word.is_wordlike()).filter(|w| w.kind == Kind::Letters)
    {
        survey.count_start(&first.text);
    }
    for (at, (word, is_start)) in words.iter().zip(starts(words)).enumerate() {
        let Some(has_capital) = word.has_capital() else { continue };
        let before = at.checked_sub(1).map(|before| &words[before]);
        // Only a large majority makes these a habit.
        let weight = if has_capital { 1 } else { -4 };
        match before {
            Some(mark) if mark.text == ":" => survey.vote(CAPITAL_AFTER_COLON, weight),
            Some(Word { kind: Kind::Open(Delimiter::Quote(_)), .. }) => {
                survey.vote(CAPITAL_AFTER_QUOTE, weight)
            }
            _ => {}
        }
        let follows_dot = before.is_some_and(|before| before.text == ".");
        let place = match () {
            _ if is_start || follows_dot || is_shouted => Place::Start,
            _ if is_title && has_capital => Place::Title,
            _ => Place::Inside,
        };
        survey.count_form(&word.text, place);
        if place == Place::Inside {
            // German has capitals on about a third of such words, and English on a tenth.
            survey.vote(CAPITAL_NOUNS, if has_capital { 4 } else { -1 });
            if is_in_capitals(&word.text) && word.text.chars().count() < SHORTEST_SHOUT {
                survey.vote(&acronym(&word.text), 1);
            }
        }
    }
}
