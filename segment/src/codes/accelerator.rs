//! Accelerators: the `&` or `_` that marks the letter of a menu item's keyboard shortcut.

use super::{Clues, run};
use crate::signs::is_spaced_letter;

const LONGEST_WORD: usize = 80;

/// Whether the `&` or `_` at `at` is a marker. Inside a word it could as well join the parts of
/// `snake_case` or `Q&A`, so the words that the corpus has decide.
pub(super) fn is_marker(text: &str, at: usize, clues: Clues) -> bool {
    let (before, sign, after) = (&text[..at], &text[at..=at], &text[at + 1..]);
    let letters = before.char_indices().rev().take(LONGEST_WORD);
    let start = letters.take_while(|&(_, letter)| is_spaced_letter(letter)).last();
    let start = start.map_or(at, |(start, _)| start);
    let end = run(after, LONGEST_WORD, is_spaced_letter);
    // The letter of an escape such as `\n` is no part of the word.
    let start = start
        + usize::from(before[..start].ends_with('\\') && before[start..].starts_with(['n', 't']));
    let (head, tail) = (&before[start..], &after[..end]);
    let has_another = before[..start].ends_with(sign) || after[end..].starts_with(sign);
    if tail.is_empty() || has_another {
        return false;
    } else if head.is_empty() || clues.expects_accelerator {
        return true;
    }
    let is_word = |word: &str| word.len() > 2 && clues.habits.usual_case(word).is_some();
    let (is_capitalised, is_compound) =
        (head.starts_with(char::is_uppercase), is_word(head) && is_word(tail));
    match () {
        _ if !head.contains(char::is_lowercase) && !tail.contains(char::is_lowercase) => false,
        _ if is_word(&[head, tail].concat()) => is_capitalised || !is_compound,
        _ if is_compound || !tail.starts_with(char::is_lowercase) => false,
        _ => is_capitalised || sign == "&",
    }
}

/// The length of `(_O)` or `(&O)`, which follows text in a script that lacks the letter.
pub(super) fn suffix(text: &str) -> Option<usize> {
    let rest = text.strip_prefix(['(', '（'])?.strip_prefix(['_', '&'])?;
    let rest = rest.strip_prefix(|letter: char| letter.is_ascii_alphanumeric())?;
    Some(text.len() - rest.strip_prefix([')', '）'])?.len())
}
