//! LibreTranslate's routes.

use std::sync::Arc;

use axum::extract::State;
use mori::Request;
use mori_text::Language;
use serde::Deserialize;
use serde_json::{Value, json};

use super::fields::Fields;
use super::models::{self, AUTO, Model};
use super::routes::{Budget, Json, Refusal};
use super::{Server, html};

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

/// A text, cut into the lines to translate and what stands around them.
pub(super) struct Layout {
    /// What is kept before each line, and after the last.
    kept: Vec<String>,
    lines: Vec<String>,
}

impl Layout {
    fn of(text: &str, format: Format) -> Self {
        let mut layout = Self { kept: vec![String::new()], lines: Vec::new() };
        match format {
            Format::Text => {
                text.split_inclusive('\n').for_each(|line| layout.add(line, str::to_owned))
            }
            Format::Html => html::cut(text, &mut layout),
        }
        layout
    }

    pub(super) fn keep(&mut self, text: &str) {
        self.kept[self.lines.len()].push_str(text);
    }

    /// Adds a line as `read` makes it, and keeps the space around it.
    pub(super) fn add(&mut self, text: &str, read: fn(&str) -> String) {
        let (before, rest) = text.split_at(text.len() - text.trim_start().len());
        let (line, after) = rest.split_at(rest.trim_end().len());
        self.keep(before);
        if !line.is_empty() {
            self.lines.push(read(line));
            self.kept.push(after.to_owned());
        }
    }

    /// The text with translation number `rank` of each line, or the best where there are fewer.
    fn fill(&self, lists: &[Vec<String>], rank: usize, format: Format) -> String {
        let mut text = self.kept[0].clone();
        for (list, kept) in lists.iter().zip(&self.kept[1..]) {
            let line = list.get(rank).or(list.first()).map_or("", String::as_str);
            match format {
                Format::Text => text.push_str(line),
                Format::Html => html::push_escaped(line, &mut text),
            }
            text.push_str(kept);
        }
        text
    }
}

fn detection((model, confidence): &(Arc<Model>, f64)) -> Value {
    json!({ "confidence": confidence, "language": model.languages.source })
}

pub(super) async fn translate(
    server: Arc<Server>,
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

    let layouts: Vec<Layout> = texts.iter().map(|text| Layout::of(text, format)).collect();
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
        best.push(layout.fill(&own, 0, format).into());
        others.push(ranks.map(|rank| layout.fill(&own, rank, format)).collect());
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
    server: Arc<Server>,
    mut fields: Fields,
    _: Budget,
) -> Result<Json, Refusal> {
    let (text, models): (String, _) = (fields.required("q")?, server.models.clone());
    let mut rated = server.decoders.run(move || Ok(models::detect(models, &text))).await?;
    let mut seen = hashbrown::HashSet::new();
    rated.retain(|(model, _)| seen.insert(model.languages.source.clone()));
    Ok(Json::of(&rated.iter().map(detection).collect()))
}

pub(super) async fn languages(State(server): State<Arc<Server>>) -> Json {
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
