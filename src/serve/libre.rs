//! LibreTranslate's routes.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};

use super::answer::{Json, Refusal};
use super::fields::Fields;
use super::limits::Budget;
use super::models::{self, AUTO, Model};
use super::state::Shared;
use super::units;
use crate::documents::layout::Layout;
use crate::documents::{self, Document, Unit};
use crate::{Outcome, Request};

/// Before a page, it overrules whatever encoding the page names.
const UTF_8_MARK: &str = "\u{feff}";

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string or a list of strings")]
enum Texts {
    One(String),
    Many(Vec<String>),
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Format {
    #[default]
    #[serde(alias = "")]
    Text,
    Html,
}

/// One text of a request, ready for its model.
struct Text {
    /// The page that it is, with `format=html`.
    page: Option<Document>,
    /// Its lines as one layout, or a layout for each unit of the page.
    layouts: Vec<Layout>,
    detected: (Arc<Model>, f64),
}

impl Text {
    /// The translation number `rank` of each line, or the best where there are fewer.
    fn fill(&self, outcomes: &[Vec<Outcome>], rank: usize) -> Result<Value, Refusal> {
        let filled = self.layouts.iter().zip(outcomes).map(|(layout, outcomes)| {
            layout.fill(outcomes.iter().map(|Outcome { translations, .. }| {
                translations.get(rank).or(translations.first()).map_or("", |own| &*own.text)
            }))
        });
        let Some(page) = &self.page else { return Ok(filled.collect::<String>().into()) };
        let written = page.write(&Vec::from_iter(filled.map(|text| Some(text.into()))));
        let html = written.map_err(Refusal::bad)?.bytes;
        Ok(String::from_utf8_lossy(&html[UTF_8_MARK.len()..]).into())
    }
}

fn detection((model, confidence): &(Arc<Model>, f64)) -> Value {
    json!({ "confidence": confidence, "language": models::public_code(&model.languages.source) })
}

pub(super) async fn translate(
    server: Arc<Shared>,
    mut fields: Fields,
    budget: Budget,
) -> Result<Json, Refusal> {
    let (texts, is_list) = match fields.required("q")? {
        Texts::One(text) => (vec![text], false),
        Texts::Many(texts) => (texts, true),
    };
    let (source, target): (String, String) =
        (fields.required("source")?, fields.required("target")?);
    let format: Format = fields.optional("format")?.unwrap_or_default();
    let alternatives = fields.count("alternatives", 0)?.unwrap_or(0);
    let glossary = fields.terms("glossary")?;
    let shaped = |mut values: Vec<Value>| if is_list { values.into() } else { values.remove(0) };
    let models = server.models();
    if models::needs_no_model(&models, &source, &target) {
        let others = shaped(vec![json!([]); texts.len()]);
        let texts = texts.into_iter().map(Value::from).collect();
        let mut answer = json!({ "translatedText": shaped(texts) });
        if alternatives > 0 {
            answer["alternatives"] = others;
        }
        return Ok(Json::of(&answer));
    }
    let mut candidates = models::between(&models, &source, Some(&target))?;
    if !glossary.is_empty() {
        let add =
            move || candidates.into_iter().map(|own| own.with_terms(&glossary, budget)).collect();
        candidates = server.decoders.run(add).await?;
    }

    let (detects, max_body) = (source == AUTO, server.limits.max_body);
    let prepare = |text: String| {
        let (candidates, target) = (candidates.clone(), target.clone());
        move || {
            let parse = || {
                let marked = [UTF_8_MARK, &text].concat();
                units::parse(
                    "q",
                    marked.as_bytes(),
                    documents::Format::Html,
                    &target,
                    max_body + UTF_8_MARK.len(),
                )
            };
            let page = (format == Format::Html).then(parse).transpose()?;
            let detected = match (detects, &page) {
                (false, _) => (Arc::clone(&candidates[0]), 100.0),
                (true, None) => models::detect(candidates, &text).swap_remove(0),
                (true, Some(page)) => {
                    models::detect(candidates, &units::sample(page)).swap_remove(0)
                }
            };
            let of_unit = |unit: &Unit| Layout::of_unit(&unit.text, &detected.0.translator);
            let of_page = page.as_ref().map(|page| page.units().iter().map(of_unit).collect());
            let layouts = of_page.unwrap_or_else(|| vec![Layout::of_lines(&text)]);
            Ok(Text { page, layouts, detected })
        }
    };
    let texts: Vec<Text> = match detects || format == Format::Html {
        true => server.decoders.run_all(texts.into_iter().map(prepare)).await?,
        false => texts.into_iter().map(|text| prepare(text)()).collect::<Result<_, _>>()?,
    };

    let mut request = Request::k_best(1 + alternatives);
    request.distinct = alternatives > 0;
    let work: Vec<_> = texts
        .iter()
        .flat_map(|text| text.layouts.iter().map(|own| (&text.detected.0, own)))
        .collect();
    let outcomes = units::translate(&server, &work, request, budget).await?;

    let (mut best, mut others, mut rest) = (Vec::new(), Vec::new(), &outcomes[..]);
    for text in &texts {
        let own = rest.split_off(..text.layouts.len()).unwrap_or_default();
        let ranks = 1..own.iter().flatten().map(|line| line.translations.len()).max().unwrap_or(0);
        best.push(text.fill(own, 0)?);
        others.push(ranks.map(|rank| text.fill(own, rank)).collect::<Result<_, _>>()?);
    }
    let mut answer = json!({ "translatedText": shaped(best) });
    if detects {
        answer["detectedLanguage"] =
            shaped(texts.iter().map(|text| detection(&text.detected)).collect());
    }
    if alternatives > 0 {
        answer["alternatives"] = shaped(others);
    }
    Ok(Json::of(&answer))
}

pub(super) async fn detect(
    server: Arc<Shared>,
    mut fields: Fields,
    _: Budget,
) -> Result<Json, Refusal> {
    // A list gets one answer for all of its texts.
    let text = match fields.required("q")? {
        Texts::One(text) => text,
        Texts::Many(texts) => texts.join("\n"),
    };
    let models = server.models();
    let mut rated = server.decoders.run(move || Ok(models::detect(models, &text))).await?;
    let mut seen = hashbrown::HashSet::new();
    rated.retain(|(model, _)| seen.insert(model.languages.source.clone()));
    Ok(Json::of(&rated.iter().map(detection).collect()))
}
