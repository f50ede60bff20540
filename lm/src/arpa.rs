//! The ARPA text format.

use hashbrown::HashMap;
use mori_text::{
    Error, LineReader, Output, Result, UNKNOWN, Vocabulary, WordId, push_number, split_words,
};

use crate::MAX_ORDER;
use crate::ngrams::{END_ID, NEVER, Ngram, Ngrams, START_ID, UNKNOWN_ID, reserved_words};

/// The score of an unknown word in a model with no `<unk>`, as in KenLM.
const MISSING_UNKNOWN: f32 = -100.0;

impl Ngrams {
    /// Reads a model. Parts of n-grams that pruning removed are put back with their
    /// backed-off probabilities, which changes no score.
    pub fn read_arpa(lines: &mut LineReader) -> Result<Self> {
        let mut reader = Reader::new();
        let mut last = 0;
        while let Some(line) = lines.next_line()? {
            last = line.number;
            reader.may_repeat = line.any_composed;
            if reader
                .read(line.text.trim_matches([' ', '\t']))
                .map_err(|cause| line.error(cause))?
            {
                return Ok(reader.finish());
            }
        }
        Err(match reader.started {
            true => {
                Error::at_line(lines.name(), last, r"the file ends before \end\: it is truncated")
            }
            false => {
                Error::in_file(lines.name(), r"this is not an ARPA file: it has no \data\ line")
            }
        })
    }

    /// Writes the model.
    pub fn write_arpa(&self, output: &mut Output) -> Result<()> {
        output.write_line(r"\data\")?;
        for (order, count) in (1..).zip(self.counts()) {
            output.write_line(&format!("ngram {order}={count}"))?;
        }
        let mut line = String::new();
        // The words of each n-gram of the order being written, side by side.
        let mut words: Vec<WordId> = (0..self.vocabulary.len() as u32).map(WordId).collect();
        for (order, level) in (1..).zip(&self.levels) {
            if order > 1 {
                let shorter = |index: u32| &words[index as usize * (order - 1)..][..order - 1];
                let spell = |ngram: &Ngram| {
                    shorter(ngram.prefix).iter().chain(shorter(ngram.suffix).last())
                };
                words = level.iter().flat_map(spell).copied().collect();
            }
            output.write_line(&format!("\n\\{order}-grams:"))?;
            for (ngram, words) in level.iter().zip(words.chunks(order)) {
                line.clear();
                push_number(&mut line, ngram.probability);
                for (index, &word) in words.iter().enumerate() {
                    line.push(if index == 0 { '\t' } else { ' ' });
                    line.push_str(self.vocabulary.word(word));
                }
                if order < self.levels.len() {
                    line.push('\t');
                    push_number(&mut line, ngram.backoff);
                }
                output.write_line(&line)?;
            }
        }
        output.write_line("\n\\end\\")
    }
}

struct Reader {
    started: bool,
    /// The header's counts. They are only compared, never allocated.
    promised: Vec<u64>,
    /// How many lines the current section has had.
    listed: u64,
    above_one: u64,
    /// Composing can make two spellings of a word equal. The first then stands.
    may_repeat: bool,
    vocabulary: Vocabulary,
    reserved_seen: [bool; 3],
    levels: Vec<Vec<Ngram>>,
    /// For each level from the second, the index of each (prefix, last word).
    indexes: Vec<HashMap<(u32, WordId), u32>>,
}

impl Reader {
    fn new() -> Self {
        Self {
            started: false,
            promised: Vec::new(),
            listed: 0,
            above_one: 0,
            may_repeat: false,
            vocabulary: reserved_words(),
            reserved_seen: [false; 3],
            levels: Vec::new(),
            indexes: Vec::new(),
        }
    }

    /// Takes one line, and says whether it was the last.
    fn read(&mut self, line: &str) -> Result<bool, String> {
        if !self.started {
            // Toolkits put free text before the header.
            self.started = line == r"\data\";
        } else if line.starts_with('\\') {
            return self.next_section(line);
        } else if line.is_empty() {
        } else if self.levels.is_empty() {
            self.read_count(line)?;
        } else {
            self.read_ngram(line)?;
        }
        Ok(false)
    }

    fn read_count(&mut self, line: &str) -> Result<(), String> {
        let order = self.promised.len() + 1;
        let count = line
            .strip_prefix("ngram")
            .and_then(|rest| rest.split_once('='))
            .filter(|(stated, _)| stated.trim().parse() == Ok(order))
            .and_then(|(_, count)| count.trim().parse().ok())
            .ok_or_else(|| format!(r"expected `ngram {order}=COUNT` or `\1-grams:`"))?;
        if order > MAX_ORDER {
            return Err(format!("the order is above the limit of {MAX_ORDER}"));
        }
        self.promised.push(count);
        Ok(())
    }

    fn next_section(&mut self, line: &str) -> Result<bool, String> {
        let order = self.levels.len();
        if self.promised.is_empty() {
            return Err("expected `ngram 1=COUNT`".into());
        }
        if order > 0 && self.listed != self.promised[order - 1] {
            let promised = self.promised[order - 1];
            return Err(format!(
                "the header promises {promised} {order}-grams, but there are {}",
                self.listed
            ));
        }
        let is_last = order == self.promised.len();
        let expected =
            if is_last { r"\end\".to_owned() } else { format!(r"\{}-grams:", order + 1) };
        if line != expected {
            return Err(format!("expected `{expected}`"));
        }
        if order == 0 {
            let missing = |probability| Ngram { probability, ..Ngram::default() };
            self.levels.push(vec![
                missing(MISSING_UNKNOWN),
                missing(NEVER),
                missing(MISSING_UNKNOWN),
            ]);
        } else if !is_last {
            self.levels.push(Vec::new());
            self.indexes.push(HashMap::new());
        }
        self.listed = 0;
        Ok(is_last)
    }

    fn read_ngram(&mut self, line: &str) -> Result<(), String> {
        let order = self.levels.len();
        let malformed =
            || format!("expected a log probability, {order} words and an optional backoff");
        let mut fields = split_words(line);
        let probability = number(fields.next().ok_or_else(malformed)?)?;
        self.above_one += u64::from(probability > 0.0);
        let mut next_word = || {
            fields
                .next()
                .map(|word| if word == "<UNK>" { UNKNOWN } else { word })
                .ok_or_else(malformed)
        };
        let (index, is_new) = if order == 1 {
            self.add_word(next_word()?)
        } else {
            let mut index = self.known(next_word()?)?.0;
            let before = self.levels[order - 1].len();
            for level in 1..order {
                index = self.extend(level, index, self.known(next_word()?)?);
            }
            (index as usize, index as usize == before)
        };
        let backoff = fields.next().map_or(Ok(0.0), number)?;
        if fields.next().is_some() {
            return Err(malformed());
        }
        self.listed += 1;
        if !is_new {
            return if self.may_repeat {
                Ok(())
            } else {
                Err(format!("this {order}-gram is listed twice"))
            };
        }
        let ngram = &mut self.levels[order - 1][index];
        ngram.probability = probability;
        // The highest order is never a context, so a backoff there has no effect.
        ngram.backoff = if order < self.promised.len() { backoff } else { 0.0 };
        Ok(())
    }

    fn add_word(&mut self, word: &str) -> (usize, bool) {
        let before = self.vocabulary.len();
        let index = self.vocabulary.intern(word).index();
        self.levels[0].resize(self.vocabulary.len(), Ngram::default());
        let first_mention =
            self.reserved_seen.get_mut(index).is_some_and(|seen| !std::mem::replace(seen, true));
        (index, index == before || first_mention)
    }

    fn known(&self, word: &str) -> Result<WordId, String> {
        self.vocabulary.get(word).ok_or_else(|| format!("`{word}` is not among the 1-grams"))
    }

    /// The index at `level` of `prefix` followed by `word`, made by backing off if it is new.
    fn extend(&mut self, level: usize, prefix: u32, word: WordId) -> u32 {
        if let Some(&index) = self.indexes[level - 1].get(&(prefix, word)) {
            return index;
        }
        let context = self.levels[level - 1][prefix as usize];
        let suffix = if level == 1 { word.0 } else { self.extend(level - 1, context.suffix, word) };
        let probability = context.backoff + self.levels[level - 1][suffix as usize].probability;
        let index = self.levels[level].len() as u32;
        self.levels[level].push(Ngram { prefix, suffix, probability, backoff: 0.0 });
        self.indexes[level - 1].insert((prefix, word), index);
        index
    }

    fn finish(mut self) -> Ngrams {
        if self.above_one > 0 {
            tracing::warn!(
                "{} log probabilities are above 0; they are used as written",
                self.above_one
            );
        }
        if !self.reserved_seen[END_ID.index()] {
            tracing::warn!("the language model has no </s>, so it scores that as an unknown word");
            self.levels[0][END_ID.index()].probability =
                self.levels[0][UNKNOWN_ID.index()].probability;
        }
        self.levels[0][START_ID.index()].probability = NEVER;
        Ngrams { vocabulary: self.vocabulary, levels: self.levels }
    }
}

fn number(field: &str) -> Result<f32, String> {
    match field.parse() {
        Ok(f32::NEG_INFINITY) => Ok(NEVER),
        Ok(value) if f32::abs(value) < 1e10 => Ok(value),
        _ => Err(format!("`{field}` is not a logarithm")),
    }
}
