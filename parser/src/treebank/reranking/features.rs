//! The features of a tree. Most are Charniak and Johnson's, and those of the words around a span
//! are from Hall, Durrett and Klein (2014). Model files depend on them and on their order.

use mori_trees::Tree;

use crate::treebank::heads::HeadTable;
use crate::treebank::lexicon::{shape, unescape};
use crate::treebank::read::is_punctuation;
use crate::treebank::table::Key;

#[derive(Clone, Copy, Default)]
struct Word {
    text: Key,
    ending: Key,
    shape: Key,
    /// How many parentheses are open after it.
    depth: i32,
}

/// A tag or a phrase. Positions count from 1, so that every word has two neighbours.
struct Phrase<'a> {
    name: &'a str,
    label: Key,
    start: usize,
    end: usize,
    /// The position of its head word, and that of the word that carries its meaning: in `of mice`,
    /// these are `of` and `mice`.
    head: usize,
    content: usize,
    /// The labels of its children.
    rule: Key,
    head_child: usize,
    children: Vec<Phrase<'a>>,
}

impl Phrase<'_> {
    fn length(&self) -> Key {
        bucket(self.end - self.start)
    }
}

fn number(number: usize) -> Key {
    Key::default().and(number as u64)
}

/// Small numbers stand for themselves, and larger ones for ever wider ranges.
fn bucket(count: usize) -> Key {
    number([1, 2, 3, 4, 5, 7, 10, 15, 25].partition_point(|&least| least <= count))
}

/// Finds the features of the trees of one sentence.
pub(super) struct Extractor<'a> {
    words: Vec<Word>,
    heads: &'a HeadTable,
}

impl<'a> Extractor<'a> {
    pub(super) fn new(tree: &Tree, heads: &'a HeadTable) -> Self {
        let (mut words, mut depth) = (vec![Word::default()], 0);
        for word in tree.leaves().map(|word| unescape(word)) {
            let text = word.to_lowercase();
            let ending = &text[text.char_indices().nth_back(2).map_or(0, |(start, _)| start)..];
            depth +=
                i32::from(matches!(&*word, "(" | "[")) - i32::from(matches!(&*word, ")" | "]"));
            let [text, ending, shape] = [&*text, ending, &shape(&word)].map(Key::of_text);
            words.push(Word { text, ending, shape, depth });
        }
        words.push(Word::default());
        Self { words, heads }
    }

    /// Each feature, as often as the tree has it.
    pub(super) fn features(&self, tree: &Tree) -> Vec<Key> {
        let mut tags = vec![Key::default()];
        let root = self.phrase(tree, &mut tags);
        tags.push(Key::default());
        let mut found = Found { words: &self.words, tags, keys: Vec::with_capacity(2048) };
        found.visit(&root, [Key::default(); 2], 0, true);
        found.keys
    }

    fn phrase<'t>(&self, tree: &'t Tree, tags: &mut Vec<Key>) -> Phrase<'t> {
        let (name, label, start) = (&*tree.label, Key::of_text(&tree.label), tags.len());
        let (mut head, mut content, mut head_child, mut children) = (start, start, 0, Vec::new());
        if tree.is_preterminal() {
            tags.push(label);
        } else {
            children.extend(tree.children.iter().map(|child| self.phrase(child, tags)));
            head_child =
                self.heads.head(name, &Vec::from_iter(children.iter().map(|own| own.name)));
            let is_meant = |child: &&Phrase| match name {
                "PP" | "SBAR" => !child.children.is_empty(),
                _ => name == "VP" && child.name == "VP" && children[head_child].children.is_empty(),
            };
            head = children[head_child].head;
            content = children[head_child + 1..]
                .iter()
                .find(is_meant)
                .unwrap_or(&children[head_child])
                .content;
        }
        let rule = children.iter().fold(label, |rule, child| rule.and(child.label));
        Phrase { name, label, start, end: tags.len(), head, content, rule, head_child, children }
    }
}

struct Found<'a> {
    words: &'a [Word],
    tags: Vec<Key>,
    keys: Vec<Key>,
}

impl Found<'_> {
    /// Adds one feature for each list. All of them also depend on `shared`.
    fn add<const N: usize>(&mut self, family: usize, shared: Key, lists: [&[Key]; N]) {
        let shared = number(family).and(shared);
        for (template, parts) in (0u64..).zip(lists) {
            self.keys.push(parts.iter().copied().fold(shared.and(template), Key::and));
        }
    }

    /// A word and its tag.
    fn at(&self, position: usize) -> [Key; 2] {
        [self.words[position].text, self.tags[position]]
    }

    /// `governor` is the head word that the phrase modifies. `is_last` says that only punctuation
    /// follows it.
    fn visit(
        &mut self,
        phrase: &Phrase,
        [parent, grandparent]: [Key; 2],
        governor: usize,
        is_last: bool,
    ) {
        if phrase.children.is_empty() {
            let Word { text, ending, shape, .. } = self.words[phrase.start];
            let (before, after) = (self.tags[phrase.start - 1], self.tags[phrase.end]);
            let lists: [&[Key]; _] = [
                &[text],
                &[text, parent],
                &[text, parent, grandparent],
                &[ending, shape, parent],
                &[before, after],
            ];
            return self.add(0, phrase.label, lists);
        }
        self.add_rule(phrase, parent, grandparent);
        self.add_edges(phrase, is_last);
        self.add_neighbours(phrase);
        self.add_dependencies(phrase, governor);
        self.add_conjuncts(phrase);
        let last = phrase.children.iter().rposition(|child| !is_punctuation(child.name));
        for (index, child) in phrase.children.iter().enumerate() {
            let governor = if index == phrase.head_child { governor } else { phrase.head };
            self.visit(child, [phrase.label, parent], governor, is_last && Some(index) == last);
        }
    }

    fn add_rule(&mut self, phrase: &Phrase, parent: Key, grandparent: Key) {
        let ([word, tag], after) = (self.at(phrase.head), self.tags[phrase.end]);
        let [first, before] = [phrase.start, phrase.start - 1].map(|position| self.tags[position]);
        self.add(
            1,
            phrase.rule,
            [
                &[],
                &[parent],
                &[parent, grandparent],
                &[word],
                &[tag, parent],
                &[before],
                &[after],
                &[first],
                &[phrase.length()],
            ],
        );
        self.add(
            2,
            phrase.label,
            [&[parent, grandparent], &[word, parent], &[tag, parent, grandparent]],
        );
        for (index, child) in
            phrase.children.iter().enumerate().filter(|own| !own.1.children.is_empty())
        {
            self.add(
                3,
                phrase.rule,
                [&[number(index), child.rule], &[number(index), self.tags[child.head]]],
            );
        }
    }

    /// What stands just inside the phrase and just outside it.
    fn add_edges(&mut self, phrase: &Phrase, is_last: bool) {
        let Phrase { start, end, label, .. } = *phrase;
        let (length, is_last) = (phrase.length(), number(is_last.into()));
        let places = [start - 1, start, end - 1, end];
        let ([before, first, last, after], tags) =
            (places.map(|at| self.words[at].text), places.map(|at| self.tags[at]));
        let shapes = places.map(|at| self.words[at].shape);
        let is_balanced = number((self.words[start - 1].depth == self.words[end - 1].depth).into());
        self.add(
            4,
            label,
            [
                &[before],
                &[first],
                &[last],
                &[after],
                &[before, first],
                &[last, after],
                &[before, after],
                &[first, last],
            ],
        );
        self.add(
            5,
            label,
            [
                &tags[..2],
                &tags[2..],
                &tags[1..3],
                &tags,
                &[tags[0], tags[3]],
                &shapes,
                &[self.words[end - 1].ending, tags[3]],
            ],
        );
        self.add(
            6,
            label,
            [
                &[],
                &[length],
                &[length, is_last, tags[3]],
                &[length, tags[0]],
                &[is_balanced],
                &[is_last],
            ],
        );
        self.add(7, Key::default(), [&[is_last], &[before, first], &[last, after], &[is_balanced]]);
        if end - start <= 5 {
            let [words, tags] =
                [0, 1].map(|kind| (start..end).fold(length, |key, at| key.and(self.at(at)[kind])));
            self.add(8, label, [&[words], &[tags]]);
        }
    }

    /// Children side by side, and the words where they meet.
    fn add_neighbours(&mut self, phrase: &Phrase) {
        let mut earlier = Key::default();
        for [left, right] in phrase.children.array_windows() {
            let ([one, one_tag], [other, other_tag]) = (self.at(left.head), self.at(right.head));
            let ([last, last_tag], [first, first_tag]) =
                (self.at(left.end - 1), self.at(right.start));
            let shared = phrase.label.and(left.label).and(right.label);
            self.add(
                9,
                shared,
                [
                    &[],
                    &[earlier],
                    &[one_tag, other_tag],
                    &[one],
                    &[other],
                    &[one, other],
                    &[left.length(), right.length()],
                ],
            );
            self.add(
                10,
                shared,
                [&[last], &[first], &[last, first], &[last_tag, first], &[last_tag, first_tag]],
            );
            earlier = left.label;
        }
    }

    fn add_dependencies(&mut self, phrase: &Phrase, governor: usize) {
        let ([head, head_tag], [above, above_tag]) = (self.at(phrase.head), self.at(governor));
        let (ending, meaning) = (self.words[phrase.head].ending, self.words[phrase.content].text);
        for (_, child) in
            phrase.children.iter().enumerate().filter(|own| own.0 != phrase.head_child)
        {
            let ([word, tag], [content, content_tag]) =
                (self.at(child.head), self.at(child.content));
            let side = number((child.head < phrase.head).into());
            let distance = bucket(child.head.abs_diff(phrase.head));
            let shared = phrase.label.and(child.label).and(side);
            self.add(
                11,
                side,
                [
                    &[head, word],
                    &[head, tag],
                    &[head_tag, word],
                    &[head_tag, tag, distance],
                    &[meaning, content],
                ],
            );
            self.add(
                12,
                shared,
                [
                    &[head],
                    &[word],
                    &[head_tag, tag],
                    &[ending, word],
                    &[word, distance],
                    &[meaning, word],
                    &[ending, self.words[child.head].ending],
                ],
            );
            self.add(
                13,
                shared,
                [
                    &[above_tag, head_tag, tag],
                    &[above, word],
                    &[above, head_tag, tag],
                    &[above_tag, head, tag],
                ],
            );
            if child.content != child.head {
                self.add(
                    14,
                    shared.and(word),
                    [
                        &[head, content],
                        &[content],
                        &[head_tag, content_tag],
                        &[head, content_tag],
                        &[self.words[child.content].ending],
                    ],
                );
            }
        }
    }

    /// Conjuncts tend to look alike.
    fn add_conjuncts(&mut self, phrase: &Phrase) {
        let is_conjunction = |child: &Phrase| matches!(child.name, "CC" | "CONJP");
        for at in (1..phrase.children.len()).filter(|&at| is_conjunction(&phrase.children[at])) {
            let is_conjunct =
                |child: &&Phrase| !is_punctuation(child.name) && !is_conjunction(child);
            let (before, after) = phrase.children.split_at(at);
            let Some((left, right)) =
                before.iter().rfind(is_conjunct).zip(after.iter().find(is_conjunct))
            else {
                continue;
            };
            let looks = |own: &Phrase| {
                let (head, first) = (self.words[own.head], self.words[own.start]);
                let tags =
                    self.tags[own.start..own.end].iter().copied().fold(Key::default(), Key::and);
                [
                    own.label,
                    own.rule,
                    tags,
                    self.tags[own.head],
                    head.text,
                    head.ending,
                    head.shape,
                    first.text,
                    first.shape,
                    self.tags[own.start],
                    self.words[own.end - 1].text,
                ]
            };
            let (one, other) = (looks(left), looks(right));
            for (aspect, (one, other)) in one.into_iter().zip(other).enumerate() {
                let alike = number(aspect).and(one == other);
                self.add(15, alike, [&[], &[phrase.label], &[phrase.label, right.length()]]);
            }
            let lengths = [left, right].map(|own| own.end - own.start);
            let difference = bucket(lengths[0].abs_diff(lengths[1])).and(lengths[0] < lengths[1]);
            self.add(
                16,
                phrase.label,
                [
                    &[difference],
                    &[one[3], other[3]],
                    &[one[4], other[4]],
                    &[one[6], other[6]],
                    &[one[9], other[9]],
                ],
            );
        }
    }
}
