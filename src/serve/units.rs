//! Many texts of one request, through the decoders.

use std::sync::Arc;

use mori_text::Language;

use super::answer::Refusal;
use super::limits::Budget;
use super::models::{self, Model};
use super::state::Shared;
use crate::documents::layout::Layout;
use crate::documents::{Document, Format, Options};
use crate::{Outcome, Request};

/// How far a zip may expand, as a multiple of the largest body.
const MAX_EXPANSION: u64 = 32;

/// Reads a client's file. Its encoding must be Unicode, or be named in it.
pub(super) fn parse(
    name: &str,
    bytes: &[u8],
    format: Format,
    target: &str,
    max_body: usize,
) -> Result<Document, Refusal> {
    let mut options = Options::default();
    options.max_bytes =
        options.max_bytes.min(MAX_EXPANSION.saturating_mul(max_body as u64)).max(max_body as u64);
    options.target_language =
        Some(models::public_code(target).to_owned()).filter(|code| code != models::UNDETERMINED);
    Document::parse(name, bytes, format, &options).map_err(Refusal::bad)
}

/// Enough of a document to tell its language by.
pub(super) fn sample(document: &Document) -> String {
    document.units().iter().take(100).flat_map(|unit| [&*unit.text, " "]).collect()
}

/// For each layout, the outcome of each of its lines with the model that it is given with.
pub(super) async fn translate(
    server: &Shared,
    layouts: &[(&Arc<Model>, &Layout)],
    request: Request,
    budget: Budget,
) -> Result<Vec<Vec<Outcome>>, Refusal> {
    let mut work = Vec::new();
    for &(model, layout) in layouts {
        for line in &layout.lines {
            let (model, line) = (Arc::clone(model), line.clone());
            work.push(move || {
                budget.check_length(&model.translator, Language::Source, &line)?;
                budget.translate(&model.translator, &line, request)
            });
        }
    }
    let mut outcomes = server.decoders.run_all(work.into_iter()).await?.into_iter();
    Ok(layouts.iter().map(|(_, own)| outcomes.by_ref().take(own.lines.len()).collect()).collect())
}
