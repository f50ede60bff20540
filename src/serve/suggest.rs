//! `POST /suggest`: LibreTranslate's route for a correction, which teaches the model.

use std::sync::Arc;

use axum::http::StatusCode;
use mori_text::Language;
use serde_json::json;

use super::answer::{Json, Refusal};
use super::fields::Fields;
use super::limits::Budget;
use super::models::{self, AUTO};
use super::state::Shared;

/// The lines of a text that are not blank, as `/translate` takes them.
fn lines(text: &str) -> Vec<&str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty()).collect()
}

pub(super) async fn suggest(
    server: Arc<Shared>,
    mut fields: Fields,
    budget: Budget,
) -> Result<Json, Refusal> {
    let forbidden = |cause| Refusal::new(StatusCode::FORBIDDEN, cause);
    let Some(learner) = &server.learner else {
        return Err(forbidden("suggestions are disabled on this server; start it with --learn"));
    };
    // Any web page can make a browser send a form here, though it cannot read the answer.
    let is_allowed =
        |page: &str| server.allow_origin.as_ref().is_some_and(|own| own == "*" || own == page);
    if fields.foreign_page.as_deref().is_some_and(|page| !is_allowed(page)) {
        return Err(forbidden("a page of another origin may not teach the model"));
    }
    let (text, correction): (String, String) = (fields.required("q")?, fields.required("s")?);
    let (source, target): (String, String) =
        (fields.required("source")?, fields.required("target")?);
    let candidates = models::between(&server.models(), &source, Some(&target))?;
    if source == AUTO && candidates.len() > 1 {
        return Err(Refusal::bad("a correction needs its source language, not `auto`"));
    }
    let model = Arc::clone(&candidates[0]);
    let work = move || {
        let [sources, targets] = [&text, &correction].map(|text| lines(text));
        if sources.is_empty() || sources.len() != targets.len() {
            return Err(Refusal::bad("`q` and `s` must have the same number of lines, and some"));
        }
        for (source, target) in sources.iter().zip(&targets) {
            budget.check_length(&model.translator, Language::Source, source)?;
            budget.check_length(&model.translator, Language::Target, target)?;
        }
        model.translator.learn_batch(sources.into_iter().zip(targets)).map_err(|error| {
            tracing::error!("{error}");
            let cause = format!("the correction was not saved: {}", error.cause());
            Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, cause)
        })
    };
    learner.run(work).await?;
    Ok(Json::of(&json!({ "success": true })))
}
