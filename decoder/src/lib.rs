//! Chart parsing and language model search for synchronous grammars.
