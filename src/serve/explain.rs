//! `POST /explain`: k-best lists with features, links and derivations, as the page shows them.

use std::sync::Arc;

use mori_text::Language;
use serde_json::Value;

use super::answer::{Json, Refusal};
use super::fields::Fields;
use super::limits::Budget;
use super::models::{self, AUTO};
use super::state::Shared;
use crate::{Request, page};

pub(super) async fn explain(
    server: Arc<Shared>,
    mut fields: Fields,
    budget: Budget,
) -> Result<Json, Refusal> {
    let line: String = fields.required("q")?;
    let (source, target): (Option<String>, Option<String>) =
        (fields.optional("source")?, fields.optional("target")?);
    let candidates =
        models::between(&server.models(), source.as_deref().unwrap_or(AUTO), target.as_deref())?;
    let mut request = Request::k_best(fields.count("k_best", 1)?.unwrap_or(page::ALTERNATIVES));
    (request.distinct, request.explain) = (fields.optional("distinct")?.unwrap_or(true), true);
    let draws = fields.optional("svg")?.unwrap_or(false);
    let terms = fields.terms("terms")?;
    let wanted: Option<String> = fields.optional("wanted")?;
    if wanted.is_some() && line.contains("|||") {
        return Err(Refusal::bad("with `wanted`, `q` cannot hold |||"));
    }

    let decoders = if wanted.is_some() { &server.forced_decoders } else { &server.decoders };
    let work = move || {
        let (model, _) = models::detect(candidates, &line).swap_remove(0);
        let translator = Arc::clone(&model).with_terms(&terms, budget)?.translator.clone();
        budget.check_length(&translator, Language::Source, &line)?;
        if let Some(wanted) = &wanted {
            budget.check_length(&translator, Language::Target, wanted)?;
        }
        let outcome = budget.translate(&translator, &line, request)?;
        let mut answer = page::explanation(&translator, &outcome, draws);
        answer.insert("source".into(), model.languages.source.as_str().into());
        answer.insert("target".into(), model.languages.target.as_str().into());
        if let Some(wanted) = wanted {
            let (pair, request) = (format!("{line} ||| {wanted}"), Request::default().explained());
            let outcome = budget.translate(&translator.forced(), &pair, request)?;
            let mut found = page::translations(&outcome, draws);
            let best = found["translations"].get_mut(0).map(Value::take);
            answer.insert("wanted".into(), best.unwrap_or_default());
        }
        Ok(Json::of(&answer.into()))
    };
    decoders.run(work).await
}
