//! A derivation as a picture: the two trees face each other across the word links.
//!
//! The SVG needs no style sheet and no script, and takes its ink from the text around it. Each
//! mark names its rule in `data-step`, by which the page lights them up together.

use std::cmp::Reverse;
use std::fmt::{self, Display};
use std::ops::Range;

use mori_text::{Language, escape_xml, split_words};
use mori_trees::{Layout, Place};
use unicode_width::UnicodeWidthStr;

use super::Outcome;
use crate::{Step, Translation};

// Lengths are in pixels. No font is known here, so a letter's width is a generous guess.
const WORD_LETTER: f32 = 8.6;
const LABEL_LETTER: f32 = 7.4;
const WORD_HEIGHT: f32 = 30.0;
const LABEL_HEIGHT: f32 = 16.0;
const WORD_GAP: f32 = 6.0;
const LEVEL: f32 = 22.0;
const CORNER: f32 = 7.0;
const LINKS_HEIGHT: f32 = 76.0;
const MARGIN: f32 = 14.0;

/// One for each rule that has words, in turn. Each shows on both white and black.
const COLOURS: [&str; 6] = ["#2f9e6e", "#3f87d9", "#c9921a", "#9a6bd6", "#1fa2ad", "#8a9a2b"];
const UNKNOWN_COLOUR: &str = "#e5484d";

impl Outcome {
    /// An SVG picture of translation number `rank`, if there is one: its source tree above its
    /// target tree, with the word links between them. The request must have been
    /// [`explained`](crate::Request::explained), or there are only words to draw.
    ///
    /// ```
    /// let outcome = mori::Translator::open("configs/mori.toml")?.k_best("犬 が ドア を 開けた", 1)?;
    /// assert!(outcome.draw(0).unwrap().contains(">dog</text>"));
    /// # Ok::<(), mori::Error>(())
    /// ```
    pub fn draw(&self, rank: usize) -> Option<String> {
        let (translation, words) = (self.translations.get(rank)?, self.target_words.get(rank)?);
        let steps = &translation.derivation;
        let source = Side::new(Language::Source, self.source_words.iter().map(|w| &**w), steps);
        let target = Side::new(Language::Target, split_words(words), steps);
        Some(Drawing::new(translation, [source, target]).to_string())
    }
}

struct Word<'a> {
    text: &'a str,
    /// The lowest rule over it, which is the one that has it.
    step: Option<usize>,
    /// Its middle, from the middle of the sentence.
    x: f32,
}

/// A rule's place in one of the trees.
struct Node {
    x: f32,
    /// How far it stands above the words.
    level: usize,
    /// The places and levels of its words and children.
    branches: Vec<(f32, usize)>,
}

/// One sentence and its tree.
struct Side<'a> {
    language: Language,
    words: Vec<Word<'a>>,
    /// For each rule, its node, unless it covers no word of this side.
    nodes: Vec<Option<Node>>,
    width: f32,
    height: f32,
}

fn word_width(word: &str) -> f32 {
    word.width() as f32 * WORD_LETTER + 18.0
}

fn label_width(label: &str) -> f32 {
    label.width() as f32 * LABEL_LETTER + 10.0
}

/// Whether most letters are of Hebrew, Arabic or another script that is written from the right.
fn is_right_to_left(words: &[Word]) -> bool {
    let letters = words.iter().flat_map(|word| word.text.chars()).filter(|c| c.is_alphabetic());
    let vote = |letter| match letter {
        '\u{590}'..='\u{8ff}' | '\u{fb1d}'..='\u{fdff}' | '\u{fe70}'..='\u{fefc}' => 1,
        '\u{10800}'..='\u{10fff}' | '\u{1e800}'..='\u{1efff}' => 1,
        _ => -1,
    };
    letters.map(vote).sum::<i64>() > 0
}

/// A node of one side's tree, by its number among the words or the rules.
#[derive(Clone, Copy)]
enum Part {
    Word(usize),
    Step(usize),
}

/// The words and the rules that cover any, each with its number of children.
fn preorder(
    words: &[Word],
    steps: &[Step],
    span: impl Fn(&Step) -> Range<usize>,
) -> Vec<(Part, usize)> {
    // The last list holds the roots.
    let mut children = vec![Vec::new(); steps.len() + 1];
    for (index, word) in words.iter().enumerate() {
        children[word.step.unwrap_or(steps.len())].push((index, Part::Word(index)));
    }
    let mut parents = vec![steps.len(); steps.len()];
    for (index, step) in steps.iter().enumerate() {
        step.children.iter().for_each(|&child| parents[child] = index);
        if !span(step).is_empty() {
            children[parents[index]].push((span(step).start, Part::Step(index)));
        }
    }
    children.iter_mut().for_each(|own| own.sort_by_key(|&(start, _)| Reverse(start)));
    let (mut open, mut order) = (children.pop().unwrap_or_default(), Vec::new());
    while let Some((_, part)) = open.pop() {
        let below = if let Part::Step(step) = part { &children[step][..] } else { &[] };
        order.push((part, below.len()));
        open.extend(below);
    }
    order
}

impl<'a> Side<'a> {
    fn new(language: Language, words: impl Iterator<Item = &'a str>, steps: &[Step]) -> Self {
        let mut words: Vec<Word> = words.map(|text| Word { text, step: None, x: 0.0 }).collect();
        // The spans of a lattice count positions, of which there may be more than words.
        let count = words.len();
        let span = |step: &Step| -> Range<usize> {
            let span = match language {
                Language::Source => &step.source_span,
                Language::Target => &step.target_span,
            };
            span.start.min(count)..span.end.min(count)
        };
        for (index, step) in steps.iter().enumerate() {
            words[span(step)].iter_mut().for_each(|word| word.step = Some(index));
        }

        let preorder = preorder(&words, steps, span);
        let size = |&(part, rank): &(Part, usize)| match part {
            Part::Word(word) => (rank, f64::from(word_width(words[word].text) + WORD_GAP)),
            Part::Step(step) => (rank, f64::from(label_width(&steps[step].label) + WORD_GAP)),
        };
        let Layout { places, width, .. } = Layout::new(&Vec::from_iter(preorder.iter().map(size)));
        let direction = if is_right_to_left(&words) { -1.0 } else { 1.0 };
        let point = |place: &Place| ((direction * (place.x - width / 2.0)) as f32, place.height);
        let mut nodes: Vec<Option<Node>> = steps.iter().map(|_| None).collect();
        for (&(part, _), place) in preorder.iter().zip(&places) {
            let (x, level) = point(place);
            let branches = place.children.iter().map(|&child| point(&places[child])).collect();
            match part {
                Part::Word(word) => words[word].x = x,
                Part::Step(step) => nodes[step] = Some(Node { x, level, branches }),
            }
        }
        let width = width as f32;
        let levels = nodes.iter().flatten().map(|node| node.level).max().unwrap_or(0);
        Self { language, words, nodes, width, height: levels as f32 * LEVEL + WORD_HEIGHT }
    }

    /// Which way the tree grows from the links, which lie across y = 0.
    fn outward(&self) -> f32 {
        if self.language == Language::Source { -1.0 } else { 1.0 }
    }

    /// The middle of a level's labels. Level 0 is the outer edge of the words.
    fn y(&self, level: usize) -> f32 {
        self.outward() * (LINKS_HEIGHT / 2.0 + WORD_HEIGHT + level as f32 * LEVEL)
    }

    fn name(&self) -> &'static str {
        if self.language == Language::Source { "source" } else { "target" }
    }
}

struct Drawing<'a> {
    translation: &'a Translation,
    sides: [Side<'a>; 2],
    /// For each rule, its colour if it has any word.
    colours: Vec<Option<&'static str>>,
}

impl<'a> Drawing<'a> {
    fn new(translation: &'a Translation, sides: [Side<'a>; 2]) -> Self {
        let mut colours = vec![None; translation.derivation.len()];
        let mut next = COLOURS.into_iter().cycle();
        for word in sides.iter().flat_map(|side| &side.words) {
            let Some(index) = word.step.filter(|&index| colours[index].is_none()) else { continue };
            let is_copied = translation.derivation[index].source_span.len() == 1
                && translation.unknown_words.iter().any(|unknown| unknown == word.text);
            colours[index] = if is_copied { Some(UNKNOWN_COLOUR) } else { next.next() };
        }
        Self { translation, sides, colours }
    }

    /// Opens the group of a mark that belongs to a rule, with that rule as its tooltip.
    fn open(&self, f: &mut fmt::Formatter, class: &str, step: Option<usize>) -> fmt::Result {
        let Some(index) = step else { return write!(f, r#"<g class="{class}">"#) };
        let Step { label, source, target, score, .. } = &self.translation.derivation[index];
        let unknown = if self.is_unknown(step) { " unknown" } else { "" };
        let rule = format!("{label} → \u{2068}{source}\u{2069} | \u{2068}{target}\u{2069}");
        write!(f, r#"<g class="{class}{unknown}" data-step="{index}">"#)?;
        write!(f, "<title>{}\nscore {score:.2}</title>", escape_xml(&rule))
    }

    fn colour(&self, step: Option<usize>) -> &'static str {
        step.and_then(|index| self.colours[index]).unwrap_or("currentColor")
    }

    fn is_unknown(&self, step: Option<usize>) -> bool {
        self.colour(step) == UNKNOWN_COLOUR
    }

    fn links(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let ([source, target], y) = (&self.sides, LINKS_HEIGHT / 2.0);
        for &(from, to) in &self.translation.links {
            let Some((from, to)) = source.words.get(from).zip(target.words.get(to)) else {
                continue;
            };
            let (top, bottom, colour) = (from.x, to.x, self.colour(to.step));
            self.open(f, "link", to.step)?;
            write!(
                f,
                r#"<path d="M{top:.1} -{y}C{top:.1} 0 {bottom:.1} 0 {bottom:.1} {y}" stroke="{colour}"/></g>"#
            )?;
        }
        Ok(())
    }

    /// A label with a bar through it, and a line from the bar to each word and child.
    fn node(&self, f: &mut fmt::Formatter, side: &Side, index: usize, node: &Node) -> fmt::Result {
        let (label, colour) = (&self.translation.derivation[index].label, self.colour(Some(index)));
        let (y, half, outward) = (side.y(node.level), label_width(label) / 2.0, side.outward());
        let opacity = if self.colours[index].is_some() { 1.0 } else { 0.45 };
        self.open(f, &format!("node {}", side.name()), Some(index))?;
        write!(f, r#"<path stroke="{colour}" stroke-opacity="{opacity}" d=""#)?;
        for &(x, level) in &node.branches {
            let foot = side.y(level) + if level > 0 { outward * LABEL_HEIGHT / 2.0 } else { 0.0 };
            let (room, inward) = ((node.x - x).abs() - half, (node.x - x).signum());
            write!(f, "M{x:.1} {foot}")?;
            if room <= 0.0 {
                write!(f, "V{}", y - outward * LABEL_HEIGHT / 2.0)?;
            } else {
                let (bend, turned) = (y - outward * CORNER, x + inward * CORNER.min(room));
                write!(f, "V{bend}Q{x:.1} {y} {turned:.1} {y}H{:.1}", x + inward * room)?;
            }
        }
        write!(f, r#""/>"#)?;
        pill(f, (node.x, y), (2.0 * half, LABEL_HEIGHT), (colour, false))?;
        text(f, (node.x, y), 10, label)
    }

    fn words(&self, f: &mut fmt::Formatter, side: &Side) -> fmt::Result {
        let y = side.y(0) - side.outward() * WORD_HEIGHT / 2.0;
        for word in &side.words {
            self.open(f, &format!("word {}", side.name()), word.step)?;
            let look = (self.colour(word.step), self.is_unknown(word.step));
            pill(f, (word.x, y), (word_width(word.text), WORD_HEIGHT), look)?;
            text(f, (word.x, y), 15, word.text)?;
        }
        Ok(())
    }
}

fn pill(
    f: &mut fmt::Formatter,
    (x, y): (f32, f32),
    (width, height): (f32, f32),
    (colour, is_dashed): (&str, bool),
) -> fmt::Result {
    let (left, top) = (x - width / 2.0, y - height / 2.0);
    let outline = if is_dashed { r#"stroke-dasharray="4 3""# } else { r#"stroke-opacity="0""# };
    write!(
        f,
        r#"<rect x="{left:.1}" y="{top}" width="{width:.1}" height="{height}" rx="{CORNER}" fill="{colour}" stroke="{colour}" {outline}/>"#
    )
}

/// Writes a mark's text, and closes its group.
fn text(f: &mut fmt::Formatter, (x, y): (f32, f32), size: u8, text: &str) -> fmt::Result {
    write!(
        f,
        r#"<text x="{x:.1}" y="{y}" dy=".35em" font-size="{size}" fill="currentColor" fill-opacity="1">{}</text></g>"#,
        escape_xml(text)
    )
}

impl Display for Drawing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [source, target] = &self.sides;
        let width = (source.width.max(target.width) + 2.0 * MARGIN).ceil();
        let above = LINKS_HEIGHT / 2.0 + source.height + MARGIN;
        let height = above + LINKS_HEIGHT / 2.0 + target.height + MARGIN;
        write!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="{} -{above} {width} {height}" font-family="system-ui, sans-serif" text-anchor="middle" fill="none" fill-opacity=".15" stroke-width="1.5" stroke-linecap="round">"#,
            -width / 2.0
        )?;
        self.links(f)?;
        for side in &self.sides {
            for (index, node) in side.nodes.iter().enumerate() {
                node.iter().try_for_each(|node| self.node(f, side, index, node))?;
            }
            self.words(f, side)?;
        }
        f.write_str("</svg>")
    }
}
