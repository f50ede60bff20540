//! The parse trees of the input, for models whose rules match them.

use std::time::Instant;

use mori_decoder::Input;
use mori_parser::treebank::clean;
use mori_text::{split_words, unescape_parentheses};
use mori_trees::Tree;

use super::Translator;

impl Translator {
    /// The sentence of a Penn tree, with that tree if the rules have a use for it.
    pub(super) fn read_tree(&self, text: &str) -> Result<Input, String> {
        if split_words(text).next().is_none() {
            return Ok(Input::default());
        }
        let settings = &self.decoder.config().input;
        let tree =
            Tree::from_penn(text).map_err(|cause| format!("expected a Penn tree: {cause}"))?;
        let keeps_labels = settings.trees && !settings.normalize_trees;
        let tree = if keeps_labels { Some(tree) } else { clean(tree) };
        let Some(tree) = tree.filter(|tree| !tree.is_leaf()) else { return Ok(Input::default()) };
        let mut input = Input::from_words(tree.leaves().map(|word| {
            match keeps_labels || self.decoder.knows(word) {
                true => word.clone(),
                false => unescape_parentheses(word).into(),
            }
        }));
        if settings.trees {
            self.attach(tree, &mut input)?;
        }
        Ok(input)
    }

    /// Parses text for a model whose rules match trees.
    pub(super) fn add_parse(
        &self,
        input: &mut Input,
        deadline: Option<Instant>,
    ) -> Result<(), String> {
        let Some(parser) = &self.parser else {
            return Err("this model has no parser, so its input must be Penn trees".into());
        };
        let tree = parser.parse_until(&input.words().collect::<Vec<_>>(), deadline);
        let tree = tree.ok_or("the time limit has passed")?;
        self.attach(clean(tree).unwrap_or_default(), input)
    }

    fn attach(&self, tree: Tree, input: &mut Input) -> Result<(), String> {
        let tree =
            if self.decoder.config().input.normalize_trees { tree.binarized() } else { tree };
        input.set_tree(&tree).map_err(|error| error.to_string())
    }
}
