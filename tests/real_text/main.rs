//! A user's own text, from training to translating to correcting.

#[path = "../common/mod.rs"]
mod common;
mod corpora;
mod learning;
mod segments;
