//! Frontier-to-root lexical-functional grammars.
