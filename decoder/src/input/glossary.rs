//! Terms that are forced wherever plain text has them.

use hashbrown::HashMap;
use mori_text::{LineReader, Result, escape};

use super::sentence::{Input, InputError};

/// Source phrases with the translations that they must get.
#[derive(Clone, Debug, Default)]
pub struct Glossary {
    /// From escaped source words to the text of each translation.
    entries: HashMap<Vec<String>, Vec<String>>,
    longest: usize,
}

impl Glossary {
    /// Reads lines of `source<tab>target` or `source ||| target`. `source` and `target` split
    /// each side into words.
    pub fn read(
        lines: &mut LineReader,
        source: impl Fn(&str) -> Vec<String>,
        target: impl Fn(&str) -> Vec<String>,
    ) -> Result<Self> {
        let mut glossary = Self::default();
        while let Some(line) = lines.next_line()? {
            if line.text.trim().is_empty() {
                continue;
            }
            let sides: Vec<&str> = line
                .text
                .trim_end()
                .split(if line.text.trim().contains('\t') { "\t" } else { "|||" })
                .collect();
            let [from, to] = sides[..] else {
                return Err(line.error("expected a term, a tab or |||, and its translation"));
            };
            glossary
                .insert(&source(from), &target(to).join(" "))
                .map_err(|cause| line.error(cause))?;
        }
        Ok(glossary)
    }

    /// Adds an entry. `target` is tokenised text. A phrase may have several, which then compete.
    pub fn insert(&mut self, source_words: &[String], target: &str) -> Result<(), InputError> {
        Input::from_words(source_words).add_term(0..source_words.len(), target, 1.0, true)?;
        self.longest = self.longest.max(source_words.len());
        let key = source_words.iter().map(|word| escape(word).into_owned()).collect();
        self.entries.entry(key).or_default().push(target.to_owned());
        Ok(())
    }

    /// Adds a term for each entry that a sentence holds: the longest first, from left to right.
    /// Words that already have a term are left alone.
    pub fn apply(&self, input: &mut Input, exclusive: bool) -> Result<(), InputError> {
        if input.is_lattice {
            return Err(InputError("a glossary applies to sentences, not to lattices".into()));
        }
        let words: Vec<String> = input.arcs.iter().map(|arc| arc.word.clone()).collect();
        let is_taken = input.in_terms();
        let mut start = 0;
        while start < words.len() {
            let room = is_taken[start..]
                .iter()
                .take(self.longest)
                .take_while(|&&is_taken| !is_taken)
                .count();
            let found = (start + 1..=start + room)
                .rev()
                .find_map(|end| Some((end, self.entries.get(&words[start..end])?)));
            let (end, targets) =
                found.map_or((start + 1, &[][..]), |(end, targets)| (end, targets));
            targets
                .iter()
                .try_for_each(|target| input.add_term(start..end, target, 1.0, exclusive))?;
            start = end;
        }
        Ok(())
    }
}
