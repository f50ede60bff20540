//! The layers of the network, each with its derivative beside it.

mod attention;
mod dense;
mod elementwise;
mod recurrent;

pub(crate) use attention::{Guide, Span, attend};
pub(crate) use dense::{Embedding, Linear};
pub(crate) use elementwise::{add_with_dropout, concatenate, normalize, rectify};
pub(crate) use recurrent::{Order, Recurrent};
