//! The parse trees that SAMT and tree-to-string grammars are learned from.

use mori_decoder::Config;
use mori_parser::treebank::{Parser, clean};
use mori_ruleextract::{GrammarKind, Parses, read_trees};
use mori_text::{Error, LineReader, Output, Result, Sentences, split_words, unescape};
use mori_trees::Tree;
use rayon::prelude::*;

use super::Trainer;
use super::data::Data;
use super::stages::Stages;
use crate::directory::copy_binary;

/// Sentences are parsed this many at a time, between reports of progress.
const BATCH: usize = 500;

impl Trainer {
    /// Refuses trees with no use, and a grammar that would lack them.
    pub(super) fn check_syntax(&self) -> Result<()> {
        let (kind, has_parser) = (self.options.grammar, self.parser.is_some());
        let tunes_on_trees = kind == GrammarKind::TreeToString
            && !has_parser
            && self.options.tune.is_some()
            && !self.development.is_empty();
        let cause = match kind {
            GrammarKind::Hiero if has_parser || self.trees.is_some() => {
                "a Hiero grammar has no use for trees; pass --grammar samt or --grammar tree-to-string"
            }
            GrammarKind::Samt | GrammarKind::TreeToString
                if !has_parser && self.trees.is_none() =>
            {
                "this grammar needs parse trees; pass --trees or --parser"
            }
            _ if tunes_on_trees == self.development_trees.is_some() => return Ok(()),
            _ if tunes_on_trees => {
                "the development set needs parse trees too; pass --dev-trees or --parser"
            }
            _ => {
                "--dev-trees is for the development set of a tree-to-string grammar with no --parser"
            }
        };
        Err(Error::in_file(&self.name, cause))
    }

    /// Whether the model will read trees in place of text, and so must be tuned on them.
    pub(super) fn reads_trees(&self) -> bool {
        self.options.grammar == GrammarKind::TreeToString && self.parser.is_none()
    }

    /// Replaces each source line of the development set by its tree.
    pub(super) fn read_development_trees(&mut self) -> Result<()> {
        let Some(path) = &self.development_trees else { return Ok(()) };
        let lengths: Vec<usize> =
            self.development.iter().map(|(source, _)| split_words(source).count()).collect();
        read_trees(
            LineReader::open_in(path, self.encoding)?,
            lengths.into_iter(),
            clean,
            |index, tree| {
                let source = &mut self.development[index].0;
                *source = tree_line(tree, source);
            },
        )
    }

    /// Adds a cleaned tree in the form that rules are extracted from.
    pub(super) fn push_tree(&self, parses: &mut Parses, tree: Tree) {
        parses.push(&if self.options.grammar == GrammarKind::TreeToString {
            tree.binarized()
        } else {
            tree
        });
    }
}

/// A tree over the words of `line`, whose spelling a parser may have changed, as a line of input.
pub(super) fn tree_line(mut tree: Tree, line: &str) -> String {
    let (mut words, mut waiting) = (split_words(line), vec![&mut tree]);
    while let Some(node) = waiting.pop() {
        if node.is_leaf() {
            node.label = words.next().unwrap_or_default().to_owned();
        }
        waiting.extend(node.children.iter_mut().rev());
    }
    tree.to_penn()
}

impl Stages<'_> {
    /// Sets the model up to read trees, with a copy of the parser if there is one.
    pub(super) fn configure_trees(&self, config: &mut Config) -> Result<()> {
        (config.input.trees, config.input.normalize_trees) = (true, true);
        let Some(path) = &self.trainer.parser else { return Ok(()) };
        copy_binary(path, config.input.parser.insert(self.file("parser.bin")))
    }

    pub(super) fn parse(&self, data: &Data, parser: &Parser) -> Result<Parses> {
        let text = self.trainer.options.grammar.pick_parsed(&data.source, &data.target);
        let (text, file) = (text.expect("a grammar that needs trees"), self.scratch("trees"));
        self.unless_done("parse", &file, || {
            let mut output = Output::create(&file)?;
            for start in (0..text.len()).step_by(BATCH) {
                (self.progress)("parse", start as f64 / text.len() as f64);
                let batch = (start..text.len().min(start + BATCH)).into_par_iter();
                let trees: Vec<String> =
                    batch.map(|index| parser.parse(&words(text, index)).to_penn()).collect();
                trees.iter().try_for_each(|tree| output.write_line(tree))?;
            }
            output.commit()
        })?;
        let mut parses = Parses::default();
        read_trees(LineReader::open(&file)?, text.iter().map(<[_]>::len), clean, |_, tree| {
            self.trainer.push_tree(&mut parses, tree)
        })?;
        Ok(parses)
    }
}

fn words(text: &Sentences, index: usize) -> Vec<&str> {
    text.get(index).iter().map(|&word| unescape(text.vocabulary().word(word))).collect()
}
