//! PARSEVAL, with the conventions of evalb's `COLLINS.prm`.

use mori_text::{Error, LineReader, Result};
use mori_trees::{PennReader, Tree};

use super::lexicon::unescape;
use super::read::{Node, is_outer_bracket, is_punctuation, next_tree, tagged_words};

/// How many things the gold standard has, how many a parser found, and how many are in both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Matches {
    /// The number in the gold standard.
    pub gold: usize,
    /// The number found.
    pub found: usize,
    /// The number in both.
    pub correct: usize,
}

fn percent(part: usize, whole: usize) -> f64 {
    100.0 * part as f64 / whole.max(1) as f64
}

impl Matches {
    /// The percentage of what was found that is correct.
    pub fn precision(&self) -> f64 {
        percent(self.correct, self.found)
    }

    /// The percentage of the gold standard that was found.
    pub fn recall(&self) -> f64 {
        percent(self.correct, self.gold)
    }

    /// The harmonic mean of those two.
    pub fn f1(&self) -> f64 {
        percent(2 * self.correct, self.gold + self.found)
    }

    /// Compares two multisets, and says whether they are equal.
    fn add<T: Ord>(&mut self, mut gold: Vec<T>, found: &[T]) -> bool {
        gold.sort_unstable();
        let size = gold.len();
        for item in found {
            if let Ok(position) = gold.binary_search(item) {
                gold.remove(position);
            }
        }
        self.gold += size;
        self.found += found.len();
        self.correct += size - gold.len();
        gold.is_empty() && size == found.len()
    }
}

/// How well some trees agree with a gold standard.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parseval {
    /// The number of sentences that were compared.
    pub sentences: usize,
    /// The number of other sentences, for which the parser gave a tree with no words, such as
    /// `(())`. As in evalb, they count in no other figure.
    pub skipped: usize,
    /// How many of them have just the right brackets.
    pub exact: usize,
    /// The number of brackets found that cross one of the gold standard.
    pub crossing: usize,
    /// Labelled brackets.
    pub brackets: Matches,
    /// Tags of words.
    pub tags: Matches,
    /// Traces of wh-noun phrases, by their position and the label of the phrase that holds them.
    pub traces: Matches,
}

struct Sentence {
    line: u64,
    tree: Option<Tree<Node>>,
}

impl Sentence {
    fn read_all(reader: &mut PennReader) -> Result<Vec<Self>> {
        let trees = std::iter::from_fn(|| next_tree(reader).transpose());
        trees.map(|read| read.map(|(line, tree)| Self { line, tree })).collect()
    }

    fn words(&self) -> impl Iterator<Item = (&str, &str)> {
        self.tree.iter().flat_map(tagged_words)
    }
}

/// What is scored of one tree. Positions count only the words that are.
#[derive(Default)]
struct Parts<'a> {
    brackets: Vec<(usize, usize, &'a str)>,
    tags: Vec<(usize, &'a str)>,
    traces: Vec<(usize, &'a str)>,
}

impl<'a> Parts<'a> {
    /// The gold standard's tags say what is punctuation, so no sentence has to be skipped.
    fn of(tree: Option<&'a Tree<Node>>, gold: Option<&Tree<Node>>) -> Self {
        let mut parts = Self::default();
        let mut scored =
            gold.into_iter().flat_map(tagged_words).map(|(tag, _)| !is_punctuation(tag));
        tree.into_iter().for_each(|tree| parts.walk(tree, &mut scored));
        parts
    }

    fn walk(&mut self, tree: &'a Tree<Node>, scored: &mut impl Iterator<Item = bool>) {
        let (name, start) = (tree.label.name.as_str(), self.tags.len());
        if tree.is_preterminal() {
            return self.tags.extend((scored.next() == Some(true)).then_some((start, name)));
        }
        let mut bounds = vec![start];
        for child in &tree.children {
            self.walk(child, scored);
            bounds.push(self.tags.len());
        }
        self.traces.extend(tree.label.traces.iter().map(|&child| (bounds[child], name)));
        if self.tags.len() > start && !is_outer_bracket(name) {
            self.brackets.push((start, self.tags.len(), if name == "PRT" { "ADVP" } else { name }));
        }
    }
}

/// How many brackets of a tree are wrong or missing.
pub(super) fn bracket_errors(gold: &Tree<Node>, found: &Tree) -> usize {
    fn plain(tree: &Tree) -> Tree<Node> {
        Tree::new(Node::named(&tree.label), tree.children.iter().map(plain))
    }
    let (found, mut matches) = (plain(found), Matches::default());
    let [wanted, found] = [gold, &found].map(|tree| Parts::of(Some(tree), Some(gold)).brackets);
    matches.add(wanted, &found);
    matches.gold + matches.found - 2 * matches.correct
}

impl Parseval {
    /// Compares two files of trees, over the sentences of at most `max_length` words. `found`
    /// has a tree for every sentence of `gold`, or for just those.
    pub fn of(gold: LineReader, found: LineReader, max_length: Option<usize>) -> Result<Self> {
        let (mut gold_file, mut found_file) = (PennReader::new(gold), PennReader::new(found));
        let mut gold = Sentence::read_all(&mut gold_file)?;
        let found = Sentence::read_all(&mut found_file)?;
        let (gold_name, all) = (gold_file.name().display(), gold.len());
        let is_short =
            |sentence: &Sentence| max_length.is_none_or(|n| sentence.words().count() <= n);
        if found.len() != all {
            gold.retain(is_short);
        }
        if found.len() != gold.len() {
            let short = max_length.map(|n| format!(", {} of them up to {n} words", gold.len()));
            let (count, short) = (found.len(), short.unwrap_or_default());
            let cause = format!("has {count} trees, but {gold_name} has {all}{short}");
            return Err(Error::in_file(found_file.name(), cause));
        }
        let mut scores = Self::default();
        for (gold, found) in gold.iter().zip(&found).filter(|(gold, _)| is_short(gold)) {
            if found.tree.is_none() && gold.tree.is_some() {
                scores.skipped += 1;
                continue;
            }
            let spelling = |(_, word)| unescape(word).to_lowercase();
            if !gold.words().map(spelling).eq(found.words().map(spelling)) {
                let cause = format!("the words are not those of {gold_name}:{}", gold.line);
                return Err(Error::at_line(found_file.name(), found.line, cause));
            }
            let [gold, found] = [gold, found].map(|sentence| sentence.tree.as_ref());
            scores.add(Parts::of(gold, gold), Parts::of(found, gold));
        }
        if scores.sentences + scores.skipped == 0 {
            return Err(Error::in_file(gold_file.name(), "there is no sentence to score"));
        }
        Ok(scores)
    }

    fn add(&mut self, gold: Parts, found: Parts) {
        let crosses = |&&(start, end, _): &&(usize, usize, &str)| {
            gold.brackets.iter().any(|&(from, to, _)| {
                (from < start && start < to && to < end) || (start < from && from < end && end < to)
            })
        };
        self.sentences += 1;
        self.crossing += found.brackets.iter().filter(crosses).count();
        self.exact += usize::from(self.brackets.add(gold.brackets, &found.brackets));
        self.tags.add(gold.tags, &found.tags);
        self.traces.add(gold.traces, &found.traces);
    }
}
