//! Hierarchical rules and their scores from word-aligned text.
