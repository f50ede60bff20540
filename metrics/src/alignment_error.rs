//! The alignment error rate (Och and Ney 2003).

use mori_text::{Link, split_words};

/// The links that people gave one sentence pair.
#[derive(Clone, Debug, Default)]
pub struct GoldLinks {
    sure: Vec<Link>,
    possible: Vec<Link>,
}

impl GoldLinks {
    /// Reads `i-j` for sure links and `i?j` for possible ones, between sides of the given
    /// lengths. The error is a cause, for the caller to place in its file.
    pub fn parse(text: &str, source_len: usize, target_len: usize) -> Result<Self, String> {
        let mut gold = Self::default();
        for word in split_words(text) {
            let link = Link::parse(&word.replacen(['?', 'p'], "-", 1), source_len, target_len)?;
            gold.possible.push(link);
            if word.contains('-') && !gold.sure.contains(&link) {
                gold.sure.push(link);
            }
        }
        Ok(gold)
    }
}

/// How some links compare with the gold ones, over a corpus.
#[derive(Clone, Copy, Debug, Default)]
pub struct AlignmentErrors {
    proposed: usize,
    sure: usize,
    proposed_and_sure: usize,
    proposed_and_possible: usize,
}

fn percent(part: usize, whole: usize) -> f64 {
    if whole == 0 { 100.0 } else { 100.0 * part as f64 / whole as f64 }
}

impl AlignmentErrors {
    /// Counts one sentence pair.
    pub fn add(&mut self, links: &[Link], gold: &GoldLinks) {
        self.proposed += links.len();
        self.sure += gold.sure.len();
        self.proposed_and_sure += links.iter().filter(|link| gold.sure.contains(link)).count();
        self.proposed_and_possible +=
            links.iter().filter(|link| gold.possible.contains(link)).count();
    }

    /// The percentage of the links that are at least possible.
    pub fn precision(&self) -> f64 {
        percent(self.proposed_and_possible, self.proposed)
    }

    /// The percentage of the sure links that were found.
    pub fn recall(&self) -> f64 {
        percent(self.proposed_and_sure, self.sure)
    }

    /// The error rate, as a percentage.
    pub fn error_rate(&self) -> f64 {
        100.0
            - percent(
                self.proposed_and_sure + self.proposed_and_possible,
                self.proposed + self.sure,
            )
    }
}
