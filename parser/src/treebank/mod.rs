//! Parsers learned from a treebank.
