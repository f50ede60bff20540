//! The ARPA text format.

use mori_text::{Error, LineReader, Output, Result, UNKNOWN, WordId, push_number, split_words};

use crate::MAX_ORDER;
use crate::ngrams::{Builder, NEVER, Ngram, Ngrams};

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
    /// The order of the current section, or 0 in the header.
    order: usize,
    builder: Builder,
    words: Vec<WordId>,
}

impl Reader {
    fn new() -> Self {
        let (started, promised, listed, above_one, may_repeat, order, words) = Default::default();
        Self {
            started,
            promised,
            listed,
            above_one,
            may_repeat,
            order,
            builder: Builder::new(),
            words,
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
        } else if self.order == 0 {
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
        let order = self.order;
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
        if order > 0 && !is_last {
            self.builder.start_order();
        }
        self.order += 1;
        self.listed = 0;
        Ok(is_last)
    }

    fn read_ngram(&mut self, line: &str) -> Result<(), String> {
        let order = self.order;
        let malformed =
            || format!("expected a log probability, {order} words and an optional backoff");
        let mut fields = split_words(line);
        let probability = number(fields.next().ok_or_else(malformed)?)?;
        self.above_one += u64::from(probability > 0.0);
        let mut word = "";
        self.words.clear();
        for _ in 0..order {
            word = fields
                .next()
                .map(|word| if word == "<UNK>" { UNKNOWN } else { word })
                .ok_or_else(malformed)?;
            if order > 1 {
                self.words.push(
                    self.builder
                        .word_id(word)
                        .ok_or_else(|| format!("`{word}` is not among the 1-grams"))?,
                );
            }
        }
        let values = [probability, fields.next().map_or(Ok(0.0), number)?];
        if fields.next().is_some() {
            return Err(malformed());
        }
        self.listed += 1;
        let is_new = if order == 1 {
            self.builder.add_word(word, values).is_some()
        } else {
            self.builder.add(&self.words, values)
        };
        if is_new || self.may_repeat {
            Ok(())
        } else {
            Err(format!("this {order}-gram is listed twice"))
        }
    }

    fn finish(self) -> Ngrams {
        if self.above_one > 0 {
            tracing::warn!(
                "{} log probabilities are above 0; they are used as written",
                self.above_one
            );
        }
        self.builder.finish()
    }
}

fn number(field: &str) -> Result<f32, String> {
    match field.parse() {
        Ok(f32::NEG_INFINITY) => Ok(NEVER),
        Ok(value) if f32::abs(value) < 1e10 => Ok(value),
        _ => Err(format!("`{field}` is not a logarithm")),
    }
}
