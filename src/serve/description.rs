//! The routes that say what the server can do, which clients ask before they translate.

use std::sync::Arc;

use axum::extract::State;
use serde_json::{Value, json};

use super::answer::Json;
use super::models::{self, AUTO, Model, public_code};
use super::state::Shared;
use crate::documents::Format;

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// The milliseconds that LibreTranslate's page waits after a key before it translates.
const TYPING_PAUSE: u32 = 500;

pub(super) async fn health(State(server): State<Arc<Shared>>) -> Json {
    let describe = |model: &Arc<Model>| {
        let models::Languages { source, target } = &model.languages;
        json!({ "name": model.name, "source": source, "target": target })
    };
    Json::of(&json!({
        "status": "ok",
        "version": VERSION,
        "models": server.models().iter().map(describe).collect::<Value>(),
        "queued": usize::from(server.limits.max_queue) - server.places.available_permits(),
        "learns": server.learner.is_some(),
        "needs_key": server.api_key.is_some(),
    }))
}

fn language(code: &str) -> Value {
    json!({ "code": code, "name": models::language_name(code) })
}

pub(super) async fn languages(State(server): State<Arc<Shared>>) -> Json {
    let models = server.models();
    let pairs = models.iter().map(|model| [&model.languages.source, &model.languages.target]);
    let pairs: Vec<[&str; 2]> = pairs.map(|pair| pair.map(|code| public_code(code))).collect();
    let mut codes = pairs.concat();
    codes.sort_unstable();
    codes.dedup();
    let describe = |code| {
        let mut description = language(code);
        description["targets"] =
            pairs.iter().filter(|pair| pair[0] == code).map(|pair| pair[1]).collect();
        description
    };
    Json::of(&codes.into_iter().map(describe).collect())
}

pub(super) async fn settings(State(server): State<Arc<Shared>>) -> Json {
    let models = server.models();
    let target = models.first().map(|model| language(public_code(&model.languages.target)));
    Json::of(&json!({
        "charLimit": server.limits.max_body,
        "frontendTimeout": TYPING_PAUSE,
        "apiKeys": server.api_key.is_some(),
        "keyRequired": server.api_key.is_some(),
        "suggestions": server.learner.is_some(),
        "filesTranslation": true,
        "supportedFilesFormat": Value::from_iter(Format::extensions().map(|own| format!(".{own}"))),
        "language": { "source": { "code": AUTO, "name": "Auto Detect" }, "target": target },
    }))
}

/// The routes in Swagger 2.0, as LibreTranslate describes its own.
pub(super) async fn specification() -> Json {
    let field = |name: &str, kind: &str, is_required: bool| json!({ "name": name, "in": "formData", "type": kind, "required": is_required });
    let [q, source, target] = ["q", "source", "target"].map(|name| field(name, "string", true));
    let [format, key] = ["format", "api_key"].map(|name| field(name, "string", false));
    let route = |method: &str, summary: &str, parameters: Value| {
        json!({ method: {
            "summary": summary,
            "consumes": ["multipart/form-data"],
            "parameters": parameters,
            "responses": {
                "200": { "description": "The answer" },
                "default": { "description": "A refusal, whose cause is in `error`" },
            },
        }})
    };
    let (alternatives, file) =
        (field("alternatives", "integer", false), field("file", "file", true));
    Json::of(&json!({
        "swagger": "2.0",
        "info": { "title": "mori", "version": VERSION },
        "basePath": "/",
        "produces": ["application/json"],
        "paths": {
            "/translate":
                route("post", "Translate text", json!([q, source, target, format, alternatives, key])),
            "/translate_file": route("post", "Translate a file", json!([file, source, target, key])),
            "/suggest": route("post", "Teach a correction", json!([q, field("s", "string", true), source, target, key])),
            "/detect": route("post", "Detect the language of a text", json!([q, key])),
            "/explain": route("post", "List translations with their rules", json!([q, key])),
            "/languages": route("get", "List the languages", json!([])),
            "/frontend/settings": route("get", "List the settings for a client", json!([])),
            "/health": route("get", "Report the server's state", json!([])),
        },
    }))
}
