//! Counts over a corpus, from which its language's habits follow.

use hashbrown::HashMap;

use super::habits::{
    CAPITALS_OCCUR, CAPITALS_USUAL, Habits, script_key, sentence_starts, spacing_keys,
    starts_with_capital,
};
use super::is_verbatim;
use super::segment::Token;

/// Nouns have capitals, as in German.
pub const CAPITAL_NOUNS: &str = "capitals nouns";
/// A word with a capital inside gets another at a sentence's start, as Zulu's `UJesu` does and
/// `iPhone` does not.
pub const CAPITAL_ON_MIXED: &str = "capitals on mixed";
/// The endings that predict a word's case have at most this many characters.
const LONGEST_ENDING: usize = 5;

/// Where a word stands, from the best evidence of its case to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// Inside an ordinary sentence.
    Inside,
    /// Inside a title, where any word may have a capital.
    Title,
    /// At the start of a sentence.
    Start,
}

/// The evidence for one language's [`Habits`].
#[derive(Clone, Debug, Default)]
pub struct Survey {
    /// How often each form stands in each [`Place`].
    forms: HashMap<String, [u64; 3]>,
    ballots: HashMap<String, i64>,
    choices: HashMap<(String, String), u64>,
}

impl Survey {
    /// Counts a word as it is written.
    pub fn count_form(&mut self, word: &str, place: Place) {
        self.forms.entry_ref(word).or_default()[place as usize] += 1;
    }

    /// Counts the case of a sentence's first word.
    pub fn count_start(&mut self, word: &str) {
        if let Some(is_capital) = starts_with_capital(word) {
            self.vote(CAPITALS_USUAL, if is_capital { 1 } else { -1 });
            self.vote(CAPITALS_OCCUR, if is_capital { 9 } else { -1 });
        }
    }

    /// Counts which neighbours in a line have a space between them.
    pub fn count_spacing(&mut self, tokens: &[Token]) {
        let keys = spacing_keys(tokens.iter().map(|token| token.text));
        for ([before, after], keys) in tokens.array_windows().zip(keys.array_windows()) {
            let weight = if after.is_attached { 1 } else { -1 };
            match keys {
                // Between two signs, the spacing could be the habit of either.
                [Some(left), Some(right)] => self.vote(&format!("between {left} {right}"), weight),
                [Some(left), None] => self.vote(&format!("right {left}"), weight),
                [None, Some(right)] => self.vote(&format!("left {right}"), weight),
                [None, None] => {
                    script_key(before.text, after.text).inspect(|name| self.vote(name, weight));
                }
            }
        }
    }

    /// Votes on a yes-or-no habit, which holds if its weights add up to more than 0.
    pub fn vote(&mut self, name: &str, weight: i64) {
        *self.ballots.entry_ref(name).or_default() += weight;
    }

    /// Counts one value of a habit. Neither may hold a tab or a line break.
    pub fn choose(&mut self, name: &str, value: &str) {
        *self.choices.entry((name.to_owned(), value.to_owned())).or_default() += 1;
    }

    /// Adds the counts from another part of the corpus.
    pub fn merge(&mut self, other: Self) {
        for (form, counts) in other.forms {
            let own = self.forms.entry(form).or_default();
            own.iter_mut().zip(counts).for_each(|(own, count)| *own += count);
        }
        other.ballots.into_iter().for_each(|(name, sum)| self.vote(&name, sum));
        for (choice, count) in other.choices {
            *self.choices.entry(choice).or_default() += count;
        }
    }

    /// Counts all that a plain line shows.
    pub(super) fn count_line(&mut self, tokens: &[Token]) {
        let texts = tokens.iter().map(|token| token.text);
        for (text, is_start) in texts.clone().zip(sentence_starts(texts)) {
            self.count_form(text, if is_start { Place::Start } else { Place::Inside });
            if is_start {
                self.count_start(text);
            }
        }
        self.count_spacing(tokens);
    }

    /// How much more often such words start a sentence with a capital than without.
    fn capitals_on_mixed(&self) -> i64 {
        let starts =
            |form: &str| self.forms.get(form).map_or(0, |own| own[Place::Start as usize] as i64);
        let excess = |form: &String| {
            let first = form.chars().next().filter(|first| first.is_lowercase())?;
            let rest =
                Some(&form[first.len_utf8()..]).filter(|rest| rest.contains(char::is_uppercase))?;
            Some(starts(&format!("{}{rest}", first.to_uppercase())) - starts(form))
        };
        self.forms.keys().filter_map(excess).sum()
    }

    /// Gives each habit to its majority.
    pub fn finish(mut self) -> Habits {
        self.vote(CAPITAL_ON_MIXED, self.capitals_on_mixed());
        let mut choices: Vec<_> = self.choices.into_iter().collect();
        choices.sort_unstable_by(|a, b| (a.1, &a.0).cmp(&(b.1, &b.0)));
        let has_capital_nouns = self.ballots.get(CAPITAL_NOUNS).is_some_and(|&sum| sum > 0);
        Habits {
            forms: usual_forms(self.forms, has_capital_nouns),
            votes: self.ballots.into_iter().map(|(name, sum)| (name, sum > 0)).collect(),
            choices: choices.into_iter().map(|(choice, _)| choice).collect(),
        }
    }
}

/// A word's endings, the longest first.
fn endings(word: &str) -> impl Iterator<Item = &str> {
    let skipped = word.chars().count().saturating_sub(LONGEST_ENDING).max(1);
    word.char_indices().skip(skipped).map(|(start, _)| &word[start..])
}

/// The commonest form of each word. A capital at a sentence's start is no evidence, so a word
/// that is seen nowhere else loses it, unless nouns have capitals and the word ends like a noun.
fn usual_forms(
    counts: HashMap<String, [u64; 3]>,
    has_capital_nouns: bool,
) -> HashMap<String, String> {
    let mut forms: Vec<_> = counts
        .into_iter()
        .filter(|(text, _)| text.to_lowercase() != text.to_uppercase() && !is_verbatim(text))
        .collect();
    forms.sort_unstable_by(|a, b| (a.1, &a.0).cmp(&(b.1, &b.0)));
    let is_only_initial = |counts: &[u64; 3]| counts[..Place::Start as usize] == [0, 0];

    let mut capitals_by_ending = HashMap::<&str, i64>::new();
    for (text, _) in forms.iter().filter(|form| has_capital_nouns && !is_only_initial(&form.1)) {
        let weight = if starts_with_capital(text) == Some(true) { 1 } else { -1 };
        endings(text).for_each(|ending| *capitals_by_ending.entry(ending).or_default() += weight);
    }
    let ends_like_noun = |text| {
        endings(text).find_map(|ending| capitals_by_ending.get(ending)).is_some_and(|&sum| sum > 0)
    };
    let mut usual = HashMap::new();
    for (text, counts) in &forms {
        let keeps_form = !is_only_initial(counts)
            || text.chars().skip(1).any(char::is_uppercase)
            || ends_like_noun(text);
        let lower = text.to_lowercase();
        usual.insert(lower.clone(), if keeps_form { text.clone() } else { lower });
    }
    usual
}
