//! A line or a message, as sentences and the text between them.

use std::ops::Range;

use crate::codes::{self, Argument, Code, Role};
use crate::spans::{self, Span};
use crate::word::{Kind, Word};

/// A text, split into sentences. All that lies outside them is copied as it is: the spaces at the
/// edges, tags around whole sentences, and stretches with no word to translate.
#[derive(Clone, Debug)]
pub struct Unit {
    pub(crate) text: String,
    pub(crate) sentences: Vec<Sentence>,
    pub(crate) arguments: Vec<Argument>,
    longest_sentence: usize,
}

/// The words that a decoder translates at once, with the codes among them held aside.
#[derive(Clone, Debug)]
pub struct Sentence {
    /// Its bytes in the text.
    pub(crate) raw: Range<usize>,
    pub(crate) words: Vec<Word>,
    pub(crate) marks: Vec<Mark>,
    pub(crate) accelerators: Vec<Accelerator>,
    /// The first is the whole sentence.
    pub(crate) spans: Vec<Span>,
    /// The words that take a format's next argument.
    pub(crate) arguments: Vec<usize>,
}

/// A code that stands between words.
#[derive(Clone, Debug)]
pub(crate) struct Mark {
    pub(crate) role: Role,
    /// Its bytes in the text. Unless it is part of a pair, they include the spaces around it.
    pub(crate) raw: Range<usize>,
    /// The number of words before it.
    pub(crate) position: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Accelerator {
    pub(crate) marker: char,
    pub(crate) letter: char,
    pub(crate) word: usize,
    /// Whether the letter is the word's first.
    pub(crate) is_initial: bool,
}

/// For each code, where its partner starts, if it has one.
fn partners(codes: &[Code]) -> Vec<Option<usize>> {
    let (mut partners, mut open) = (vec![None; codes.len()], Vec::<usize>::new());
    for (index, code) in codes.iter().enumerate() {
        if code.role == Role::Open {
            open.push(index);
        } else if let Some(opener) = open.pop_if(|_| code.role == Role::Close) {
            (partners[opener], partners[index]) =
                (Some(code.raw.start), Some(codes[opener].raw.start));
        }
    }
    partners
}

impl Unit {
    /// Each of the `parts` is a number of words, and whether they are to be translated.
    pub(crate) fn new(
        text: &str,
        codes: &[Code],
        words: Vec<Word>,
        parts: &[(usize, bool)],
        longest_sentence: usize,
    ) -> Self {
        let (partners, arguments) = (partners(codes), codes::arguments(text, codes));
        let codes_in = |bytes: Range<usize>| {
            let first_from = |at| codes.partition_point(|code| code.raw.start < at);
            first_from(bytes.start)..first_from(bytes.end)
        };
        let (mut sentences, mut rest, mut done) = (Vec::new(), words.into_iter().peekable(), 0);
        for &(length, is_translated) in parts {
            let words: Vec<Word> = rest.by_ref().take(length).collect();
            let Some((first, last)) = words.first().zip(words.last()) else { continue };
            let inside = first.raw.start..last.raw.end;
            if !is_translated {
                done = inside.end;
                continue;
            }
            // A code at the edge moves with the words only if its partner is among them.
            let moves = |&index: &usize, accelerator| {
                codes[index].role == accelerator
                    || partners[index].is_some_and(|at| inside.contains(&at))
            };
            let is_near = |&index: &usize| codes[index].role != Role::Break;
            let before = codes_in(done..inside.start).rev().take_while(is_near);
            let next = rest.peek().map_or(text.len(), |word| word.raw.start);
            let after = codes_in(inside.end..next).take_while(is_near);
            let start = before.filter(|index| moves(index, Role::Accelerator)).last();
            let end = after.filter(|index| moves(index, Role::AcceleratorSuffix)).last();
            let raw = start.map_or(inside.start, |index| codes[index].raw.start)
                ..end.map_or(inside.end, |index| codes[index].raw.end);
            done = raw.end;
            sentences.push(Sentence::new(
                text,
                raw.clone(),
                words,
                &codes[codes_in(raw)],
                &arguments,
            ));
        }
        Self { text: text.to_owned(), sentences, arguments, longest_sentence }
    }

    /// The text that was read.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The sentences that have something to translate, in order.
    pub fn sentences(&self) -> &[Sentence] {
        &self.sentences
    }

    /// The same, to be [told of terms](Sentence::leave_to_terms).
    pub fn sentences_mut(&mut self) -> &mut [Sentence] {
        &mut self.sentences
    }

    /// The number of words in the longest sentence, before any was cut for its length.
    pub fn longest_sentence(&self) -> usize {
        self.longest_sentence
    }
}

impl Sentence {
    fn new(
        text: &str,
        raw: Range<usize>,
        words: Vec<Word>,
        codes: &[Code],
        arguments: &[Argument],
    ) -> Self {
        let (mut marks, mut accelerators) = (Vec::<Mark>::new(), Vec::new());
        for Code { role, raw: bytes } in codes {
            let ended = words.partition_point(|word| word.raw.end <= bytes.start);
            let started = words.partition_point(|word| word.raw.start < bytes.start);
            let mut bytes = bytes.clone();
            match role {
                Role::Copy(_) | Role::Character(_) => continue,
                Role::Accelerator | Role::AcceleratorSuffix => {
                    let mut letters =
                        text[bytes.start..].chars().skip_while(|c| !"&_".contains(*c));
                    if let Some((marker, letter)) = letters.next().zip(letters.next()) {
                        let is_suffix = *role == Role::AcceleratorSuffix;
                        let word = if is_suffix { 0 } else { ended.min(words.len() - 1) };
                        accelerators.push(Accelerator {
                            marker,
                            letter,
                            word,
                            is_initial: !is_suffix && started == ended,
                        });
                    }
                    continue;
                }
                Role::Open | Role::Close => {}
                Role::Point | Role::Space | Role::Break => {
                    let floor =
                        marks.last().map_or(raw.start, |mark| mark.raw.end).min(bytes.start);
                    let ceiling =
                        codes[codes.partition_point(|code| code.raw.start < bytes.end)..].first();
                    let after = &text[bytes.end..ceiling.map_or(raw.end, |code| code.raw.start)];
                    bytes.start = floor + text[floor..bytes.start].trim_end_matches(' ').len();
                    bytes.end += after.len() - after.trim_start_matches(' ').len();
                }
            }
            // A pair that starts or ends inside a word takes all of it.
            let position = if *role == Role::Open { ended } else { started };
            let position = position.max(marks.last().map_or(0, |mark| mark.position));
            marks.push(Mark { role: *role, raw: bytes, position });
        }
        let takes_argument = |&at: &usize| {
            let Range { start, end } = words[at].raw;
            arguments
                .get(arguments.partition_point(|argument| argument.at < start))
                .is_some_and(|argument| argument.at < end)
        };
        let arguments = (0..words.len()).filter(takes_argument).collect();
        Self { raw, spans: spans::nest(&words, &marks), words, marks, accelerators, arguments }
    }

    /// Its words.
    pub fn words(&self) -> &[Word] {
        &self.words
    }

    /// Its bytes in the unit's text.
    pub fn bytes(&self) -> Range<usize> {
        self.raw.clone()
    }

    /// Whether it has any code, symbol, pair or capitals to place, for which a draft uses links.
    pub(crate) fn needs_links(&self) -> bool {
        let is_special = |word: &Word| word.is_copied() || word.shouts || word.kind == Kind::Term;
        self.spans.len() > 1 || !self.accelerators.is_empty() || self.words.iter().any(is_special)
    }

    /// Notes that the user has given the translations of these words. The codes and signs among
    /// them then come out only as those translations have them.
    pub fn leave_to_terms(&mut self, terms: impl IntoIterator<Item = Range<usize>>) {
        let mut has_lost_delimiter = false;
        for at in terms.into_iter().flatten() {
            let Some(word) = self.words.get_mut(at) else { continue };
            has_lost_delimiter |= word.is_delimiter();
            (word.text, word.kind) = (word.literal(), Kind::Term);
        }
        if has_lost_delimiter {
            self.spans = spans::nest(&self.words, &self.marks);
        }
    }
}
