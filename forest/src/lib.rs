//! A flat hypergraph with semirings, inside-outside and lazy k-best.
