//! LibreTranslate's routes.

use std::sync::Arc;

use axum::extract::State;
use mori_text::Language;
use serde::Deserialize;
use serde_json::{Value, json};

use super::answer::{Json, Refusal};
use super::fields::Fields;
use super::html;
use super::layout::Layout;
use super::limits::Budget;
use super::models::{self, AUTO, Model};
use super::state::Shared;
use crate::Request;

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string or a list of strings")]
enum Texts {
    One(String),
    Many(Vec<String>),
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Format {
    #[default]
    Text,
    Html,
}

impl Format {
    fn cut(self, text: &str) -> Layout {
        let mut layout = Layout::new();
        match self {
            Self::Text => {
                text.split_inclusive('\n').for_each(|line| layout.add(line, str::to_owned))
            }
            Self::Html => html::cut(text, &mut layout),
        }
        layout
    }

    fn fill(self, layout: &Layout, lists: &[Vec<String>], rank: usize) -> String {
        match self {
            Self::Text => layout.fill(lists, rank, |line, text| text.push_str(line)),
            Self::Html => layout.fill(lists, rank, html::push_escaped),
        }
    }
}

fn detection((model, confidence): &(Arc<Model>, f64)) -> Value {
    json!({ "confidence": confidence, "language": model.languages.source })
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
    let candidates = models::between(&server.models, &source, Some(&target))?;

    let layouts: Vec<Layout> = texts.iter().map(|text| format.cut(text)).collect();
    let mut detected = Vec::new();
    if source == AUTO {
        let detect = |index: usize| {
            let (candidates, text) = (candidates.clone(), layouts[index].lines.join(" "));
            move || Ok(models::detect(candidates, &text).swap_remove(0))
        };
        detected = server.decoders.run_all((0..layouts.len()).map(detect)).await?;
    }

    let mut request = Request::k_best(1 + alternatives);
    request.distinct = alternatives > 0;
    let mut work = Vec::new();
    for (index, layout) in layouts.iter().enumerate() {
        let model = detected.get(index).map_or(&candidates[0], |(model, _)| model);
        for line in &layout.lines {
            let (model, line) = (Arc::clone(model), line.clone());
            work.push(move || {
                budget.check_length(&model.translator, Language::Source, &line)?;
                let outcome = budget.translate(&model.translator, &line, request)?;
                Ok(outcome.translations.into_iter().map(|one| one.text).collect::<Vec<_>>())
            });
        }
    }
    let mut lists = server.decoders.run_all(work.into_iter()).await?.into_iter();

    let (mut best, mut others) = (Vec::new(), Vec::new());
    for layout in &layouts {
        let own: Vec<Vec<String>> = lists.by_ref().take(layout.lines.len()).collect();
        let ranks = 1..own.iter().map(Vec::len).max().unwrap_or(0);
        best.push(format.fill(layout, &own, 0).into());
        others.push(ranks.map(|rank| format.fill(layout, &own, rank)).collect());
    }
    let shaped = |mut values: Vec<Value>| if is_list { values.into() } else { values.remove(0) };
    let mut answer = json!({ "translatedText": shaped(best) });
    if source == AUTO {
        answer["detectedLanguage"] = shaped(detected.iter().map(detection).collect());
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
    let (text, models): (String, _) = (fields.required("q")?, server.models.clone());
    let mut rated = server.decoders.run(move || Ok(models::detect(models, &text))).await?;
    let mut seen = hashbrown::HashSet::new();
    rated.retain(|(model, _)| seen.insert(model.languages.source.clone()));
    Ok(Json::of(&rated.iter().map(detection).collect()))
}

pub(super) async fn languages(State(server): State<Arc<Shared>>) -> Json {
    let pairs = || server.models.iter().map(|model| &model.languages);
    let mut codes: Vec<&String> = pairs().flat_map(|pair| [&pair.source, &pair.target]).collect();
    codes.sort();
    codes.dedup();
    let describe = |code: &String| {
        let targets = pairs().filter(|pair| pair.source == *code).map(|pair| &*pair.target);
        json!({
            "code": code,
            "name": models::language_name(code),
            "targets": targets.collect::<Value>(),
        })
    };
    Json::of(&codes.into_iter().map(describe).collect())
}
