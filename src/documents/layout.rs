//! A text, cut into the lines to translate and what stands around them.

use crate::{Tokenization, Translator};

pub(crate) struct Layout {
    /// What is kept before each line, and after the last.
    kept: Vec<String>,
    pub(crate) lines: Vec<String>,
}

impl Layout {
    fn new() -> Self {
        Self { kept: vec![String::new()], lines: Vec::new() }
    }

    /// Each line of a text by itself.
    #[cfg(feature = "server")]
    pub(crate) fn of_lines(text: &str) -> Self {
        let mut layout = Self::new();
        text.split_inclusive('\n').for_each(|line| layout.add(line));
        layout
    }

    /// A unit of a document goes to the model whole. But a model of prepared text would take a tag
    /// for part of a word, so it gets each stretch between tags and line breaks by itself.
    pub(crate) fn of_unit(mut text: &str, translator: &Translator) -> Self {
        let mut layout = Self::new();
        if translator.tokenizer().kind() == Tokenization::None {
            while let Some(start) = text.find(['<', '\n']) {
                let tag = text[start + 1..].find(['<', '>', '\n']).map(|length| start + length + 2);
                let end = tag
                    .filter(|&end| text[start..end].starts_with('<') && text[..end].ends_with('>'));
                layout.add(&text[..start]);
                layout.keep(&text[start..end.unwrap_or(start + 1)]);
                text = &text[end.unwrap_or(start + 1)..];
            }
        }
        layout.add(text);
        layout
    }

    fn keep(&mut self, text: &str) {
        self.kept[self.lines.len()].push_str(text);
    }

    /// Adds a line, and keeps the space around it.
    fn add(&mut self, text: &str) {
        let (before, rest) = text.split_at(text.len() - text.trim_start().len());
        let (line, after) = rest.split_at(rest.trim_end().len());
        self.keep(before);
        if !line.is_empty() {
            self.lines.push(line.to_owned());
            self.kept.push(after.to_owned());
        }
    }

    /// The text with a translation in the place of each line.
    pub(crate) fn fill(&self, translations: impl IntoIterator<Item = impl AsRef<str>>) -> String {
        let mut text = self.kept[0].clone();
        for (line, kept) in translations.into_iter().zip(&self.kept[1..]) {
            text.extend([line.as_ref(), kept]);
        }
        text
    }
}
