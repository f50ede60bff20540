//! Word lattices in the Python Lattice Format: a tuple of positions, each a tuple of arcs
//! `('word', score, …, distance)`. A score may be a dictionary of named ones.

use mori_text::{escape, parse_number, split_words};

use super::sentence::{Input, InputArc, InputError, Value};

const EMPTY_WORD: &str = "*EPS*";
/// A folded arc has the words and scores of all its parts, so a short line could fill the memory.
const MAX_FOLDED_BYTES: usize = 64 << 20;

struct Cursor<'a> {
    whole: &'a str,
    rest: &'a str,
}

type Parsed<T> = Result<T, InputError>;

impl Input {
    /// Reads a lattice or a confusion network. `*EPS*` is the empty word. A line that does not
    /// start with `((` is a plain sentence, as the peers have it.
    pub fn from_plf(line: &str) -> Result<Self, InputError> {
        let mut letters = line.chars().filter(|letter| !letter.is_whitespace());
        if !matches!([letters.next(), letters.next()], [Some('('), Some('(' | ')')]) {
            return Ok(Self::from_text(line));
        }
        let mut cursor = Cursor { whole: line, rest: line };
        let (mut arcs, mut last) = (Vec::new(), 0);
        cursor.list('(', ')', |cursor| {
            last += 1;
            cursor.list('(', ')', |cursor| {
                arcs.push(cursor.arc(last - 1)?);
                check_size(arcs.len(), last)
            })?;
            check_size(arcs.len(), last)
        })?;
        if !cursor.rest.trim().is_empty() {
            return Err(cursor.error("the end of the line"));
        }
        if let Some(arc) = arcs.iter().find(|arc| arc.to > last) {
            return Err(InputError(format!(
                "the lattice arc `{}` from position {} leads beyond the end",
                arc.word, arc.from
            )));
        }
        let is_blank = arcs.iter().all(|arc| arc.word == EMPTY_WORD);
        let arcs = trim(remove_empty_words(arcs, last)?, last);
        if arcs.is_empty() && !is_blank {
            return Err(InputError("the lattice has no path from its start to its end".into()));
        }
        Ok(Self { arcs, is_lattice: true, ..Self::default() })
    }
}

fn check_size(arcs: usize, positions: u32) -> Parsed<()> {
    let (most_arcs, most_positions) = (Input::MAX_LATTICE_ARCS, Input::MAX_LATTICE_POSITIONS);
    if arcs > most_arcs || positions as usize > most_positions {
        return Err(InputError(format!(
            "a lattice is limited to {most_positions} positions and {most_arcs} arcs"
        )));
    }
    Ok(())
}

fn size(arc: &InputArc) -> usize {
    let name = |value: &Value| if let Value::Named(name, _) = value { name.len() } else { 0 };
    arc.word.len() + size_of_val(&arc.values[..]) + arc.values.iter().map(name).sum::<usize>()
}

/// Folds each run of empty arcs into the word after it, or at the end into the word before.
fn remove_empty_words(arcs: Vec<InputArc>, last: u32) -> Parsed<Vec<InputArc>> {
    let fuse = |first: &InputArc, second: &InputArc| {
        let word = if first.word == EMPTY_WORD { &second.word } else { &first.word };
        InputArc {
            word: word.clone(),
            from: first.from,
            to: second.to,
            values: [&first.values[..], &second.values].concat(),
        }
    };
    // What leaves each position: words, and empty arcs that go straight to the end.
    let mut leaving: Vec<Vec<InputArc>> = vec![Vec::new(); last as usize + 1];
    let (mut count, mut bytes) = (0, 0);
    for arc in arcs.iter().rev() {
        let is_empty = arc.word == EMPTY_WORD;
        let later =
            leaving[arc.to as usize].iter().filter(|next| is_empty || next.word == EMPTY_WORD);
        bytes += later.clone().map(|next| size(arc) + size(next)).sum::<usize>();
        if bytes > MAX_FOLDED_BYTES {
            return Err(InputError(
                "the lattice's runs of empty words are too long to fold".into(),
            ));
        }
        let mut new: Vec<InputArc> = later.map(|next| fuse(arc, next)).collect();
        new.extend((!is_empty || arc.to == last).then(|| arc.clone()));
        count += new.len();
        check_size(count, last)?;
        leaving[arc.from as usize].extend(new);
    }
    Ok(leaving
        .into_iter()
        .flat_map(|arcs| arcs.into_iter().rev())
        .filter(|arc| arc.word != EMPTY_WORD)
        .collect())
}

/// Drops the arcs that lie on no path from the start to the end.
fn trim(mut arcs: Vec<InputArc>, last: u32) -> Vec<InputArc> {
    let (mut reached, mut finishes) =
        (vec![false; last as usize + 1], vec![false; last as usize + 1]);
    (reached[0], finishes[last as usize]) = (true, true);
    arcs.iter().for_each(|arc| reached[arc.to as usize] |= reached[arc.from as usize]);
    arcs.iter().rev().for_each(|arc| finishes[arc.from as usize] |= finishes[arc.to as usize]);
    arcs.retain(|arc| reached[arc.from as usize] && finishes[arc.to as usize]);
    arcs
}

impl Cursor<'_> {
    fn error(&self, expected: &str) -> InputError {
        let column = self.whole[..self.whole.len() - self.rest.len()].chars().count() + 1;
        InputError(format!("bad lattice: expected {expected} at column {column}"))
    }

    fn skip(&mut self, letter: char) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(letter).inspect(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, letter: char) -> Parsed<()> {
        if self.skip(letter) { Ok(()) } else { Err(self.error(&format!("`{letter}`"))) }
    }

    fn list(
        &mut self,
        open: char,
        close: char,
        mut item: impl FnMut(&mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        self.expect(open)?;
        while !self.skip(close) {
            item(self)?;
            if !self.skip(',') {
                return self.expect(close);
            }
        }
        Ok(())
    }

    fn word(&mut self) -> Parsed<String> {
        let quote = ['\'', '"']
            .into_iter()
            .find(|&quote| self.skip(quote))
            .ok_or_else(|| self.error("a quoted word"))?;
        let (mut word, mut letters) = (String::new(), self.rest.chars());
        while let Some(letter) = letters.next() {
            if letter == quote {
                if split_words(&word).next() != Some(&word) {
                    return Err(self.error("one word"));
                }
                self.rest = letters.as_str();
                return Ok(word);
            }
            word.extend(if letter == '\\' { letters.next() } else { Some(letter) });
        }
        Err(self.error("a closing quote"))
    }

    fn number(&mut self) -> Parsed<f32> {
        let (text, rest) =
            self.rest.split_at(self.rest.find([',', ')', '}']).unwrap_or(self.rest.len()));
        let number = parse_number(text.trim()).map_err(|_| self.error("a number"))?;
        self.rest = rest;
        Ok(number)
    }

    fn arc(&mut self, from: u32) -> Parsed<InputArc> {
        let (mut word, mut numbers, mut values) = (None, Vec::new(), Vec::new());
        self.list('(', ')', |cursor| {
            if word.is_none() {
                word = Some(cursor.word()?);
            } else if cursor.rest.trim_start().starts_with('{') {
                cursor.list('{', '}', |cursor| {
                    let name = cursor.word()?;
                    cursor.expect(':')?;
                    cursor.number().map(|value| values.push(Value::Named(name, value)))
                })?;
            } else {
                numbers.push(cursor.number()?);
            }
            Ok(())
        })?;
        let distance = numbers.pop().filter(|&distance| distance >= 1.0 && distance.fract() == 0.0);
        let (Some(word), Some(distance)) = (word, distance) else {
            return Err(self.error("an arc to end in a whole distance of 1 or more"));
        };
        values.extend(
            numbers.into_iter().enumerate().map(|(index, value)| Value::Numbered(index, value)),
        );
        Ok(InputArc {
            word: escape(&word).into_owned(),
            from,
            to: from.saturating_add(distance as u32),
            values,
        })
    }
}
