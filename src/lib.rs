//! Hierarchical phrase-based translation.
