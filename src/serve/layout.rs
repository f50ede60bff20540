//! A text, cut into the lines to translate and what stands around them.

pub(super) struct Layout {
    /// What is kept before each line, and after the last.
    kept: Vec<String>,
    pub(super) lines: Vec<String>,
}

impl Layout {
    pub(super) fn new() -> Self {
        Self { kept: vec![String::new()], lines: Vec::new() }
    }

    pub(super) fn keep(&mut self, text: &str) {
        self.kept[self.lines.len()].push_str(text);
    }

    /// Adds a line as `read` makes it, and keeps the space around it.
    pub(super) fn add(&mut self, text: &str, read: fn(&str) -> String) {
        let (before, rest) = text.split_at(text.len() - text.trim_start().len());
        let (line, after) = rest.split_at(rest.trim_end().len());
        self.keep(before);
        if !line.is_empty() {
            self.lines.push(read(line));
            self.kept.push(after.to_owned());
        }
    }

    /// The text with translation number `rank` of each line, or the best where there are fewer.
    pub(super) fn fill(
        &self,
        lists: &[Vec<String>],
        rank: usize,
        push: fn(&str, &mut String),
    ) -> String {
        let mut text = self.kept[0].clone();
        for (list, kept) in lists.iter().zip(&self.kept[1..]) {
            let line = list.get(rank).or(list.first()).map_or("", String::as_str);
            push(line, &mut text);
            text.push_str(kept);
        }
        text
    }
}
