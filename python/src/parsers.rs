//! Treebank parsers, categorial lexicons and lexical-functional grammars.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use mori::categorial::{self, LexiconTranslator};
use mori_parser::lfg;
use mori_parser::treebank::{self, HeadTable, Kind, Options, Treebank};
use mori_text::{Error, LineReader, split_words};
use mori_trees::{MAX_DEPTH, Tree};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::{Text, exception, job};

/// A tree in preorder: each label with its number of children.
type Nodes = Vec<(String, usize)>;

fn nodes(tree: &Tree) -> Nodes {
    tree.subtrees().map(|node| (node.label.clone(), node.children.len())).collect()
}

fn tree(nodes: Nodes) -> PyResult<Tree> {
    let mut finished: Vec<(Tree, usize)> = Vec::new();
    for (label, rank) in nodes.into_iter().rev() {
        let children = finished.split_off(finished.len().saturating_sub(rank));
        let depth = children.iter().map(|(_, depth)| depth + 1).max().unwrap_or(0);
        if depth > MAX_DEPTH {
            return Err(PyValueError::new_err(format!("a tree is limited to {MAX_DEPTH} levels")));
        }
        finished.push((Tree::new(label, children.into_iter().rev().map(|own| own.0)), depth));
    }
    Ok(finished.pop().unwrap_or_default().0)
}

fn rejected(cause: impl std::fmt::Display) -> Error {
    Error::in_file("input", cause)
}

#[pyfunction]
pub(crate) fn read_penn(text: &str) -> PyResult<Nodes> {
    Ok(nodes(&Tree::from_penn(text).map_err(|cause| exception(rejected(cause)))?))
}

#[pyfunction]
pub(crate) fn write_penn(nodes: Nodes) -> PyResult<String> {
    Ok(tree(nodes)?.to_penn())
}

#[pyfunction]
pub(crate) fn draw_tree(nodes: Nodes) -> PyResult<String> {
    Ok(tree(nodes)?.to_svg())
}

#[pyclass(frozen, module = "mori._mori")]
pub(crate) struct Parser(Arc<treebank::Parser>);

#[pymethods]
impl Parser {
    #[new]
    fn new(py: Python, path: PathBuf) -> PyResult<Self> {
        job::run(py, Some(1), None, |_| Ok(Self(treebank::Parser::open(path)?.into())))
    }

    #[staticmethod]
    fn train(
        py: Python,
        trees: Text,
        output: PathBuf,
        kind: &str,
        heads: Option<PathBuf>,
        lowercase: bool,
    ) -> PyResult<()> {
        let mut options = Options::new(match kind {
            "pcfg" => Kind::Pcfg,
            "markov" => Kind::Markov,
            "collins1" => Kind::Collins1,
            "collins2" => Kind::Collins2,
            "collins3" => Kind::Collins3,
            _ => {
                let cause = "the kind must be pcfg, markov, collins1, collins2 or collins3";
                return Err(PyValueError::new_err(cause));
            }
        });
        options.lowercase = lowercase;
        job::run(py, None, None, move |job| {
            if let Some(path) = heads {
                options.heads = HeadTable::read(LineReader::open(path)?)?;
            }
            let (lines, mut treebank) = (trees.open()?, Treebank::default());
            let name = lines.name().to_owned();
            treebank.read(lines)?;
            let parser = treebank::Parser::train(&treebank, &options);
            job.check();
            parser.map_err(|cause| Error::in_file(name, cause))?.save(output)
        })
    }

    fn k_best(&self, py: Python, line: String, count: usize) -> PyResult<Vec<(Nodes, f64)>> {
        let parser = Arc::clone(&self.0);
        job::run(py, Some(1), None, move |_| {
            let parses = parser.k_best(&Vec::from_iter(split_words(&line)), count);
            Ok(parses.iter().map(|parse| (nodes(&parse.tree), parse.log_probability)).collect())
        })
    }
}

#[pyclass(frozen, module = "mori._mori")]
pub(crate) struct Lexicon {
    lexicon: Arc<categorial::Lexicon>,
    /// Compiling can fail for a lexicon that parses well, so it waits for the first translation.
    translator: Arc<OnceLock<mori::Result<LexiconTranslator>>>,
}

#[pymethods]
impl Lexicon {
    #[new]
    fn new(py: Python, text: Text) -> PyResult<Self> {
        job::run(py, Some(1), None, |_| {
            let lexicon = categorial::Lexicon::read(&mut text.open()?)?.into();
            Ok(Self { lexicon, translator: Arc::default() })
        })
    }

    /// Each analysis as its brackets, its score, its CoNLL-U and its picture.
    fn parse(
        &self,
        py: Python,
        line: String,
        count: usize,
    ) -> PyResult<Vec<(String, f64, String, String)>> {
        let lexicon = Arc::clone(&self.lexicon);
        job::run(py, Some(1), None, move |job| {
            let parse = lexicon.parse(&lexicon.split(&line)).map_err(rejected)?;
            let analyses = parse.analyses().take(count).inspect(|_| job.check());
            let described = analyses.map(|analysis| {
                let tree = analysis.tree();
                (tree.to_string(), analysis.score(), analysis.to_conllu(), tree.to_tree().to_svg())
            });
            Ok(described.collect())
        })
    }

    fn translate(&self, py: Python, line: String) -> PyResult<String> {
        let (lexicon, translator) = (Arc::clone(&self.lexicon), Arc::clone(&self.translator));
        job::run(py, Some(1), None, move |_| {
            let compile = || LexiconTranslator::alone(lexicon, None, &Default::default());
            translator.get_or_init(compile).as_ref().map_err(Error::clone)?.translate(&line)
        })
    }
}

#[pyclass(frozen, module = "mori._mori")]
pub(crate) struct LfgGrammar(Arc<lfg::Grammar>);

#[pymethods]
impl LfgGrammar {
    #[new]
    fn new(py: Python, text: Text) -> PyResult<Self> {
        job::run(py, Some(1), None, |_| Ok(Self(lfg::Grammar::read(&mut text.open()?)?.into())))
    }

    /// Each analysis as its c-tree, its f-tree and its f-structure.
    fn parse(
        &self,
        py: Python,
        line: String,
        count: usize,
    ) -> PyResult<Vec<(Nodes, Nodes, String)>> {
        let grammar = Arc::clone(&self.0);
        job::run(py, Some(1), None, move |_| {
            let analyses = grammar.parse(&Vec::from_iter(split_words(&line)), count);
            let described = analyses.map_err(rejected)?.into_iter().map(|own| {
                (nodes(&own.c_tree), nodes(&own.f_tree), own.f_structure.unwrap_or_default())
            });
            Ok(described.collect())
        })
    }
}
