//! The routes, and the limits that every request passes.

use std::fmt::Display;
use std::io::ErrorKind;
use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use mori::{Outcome, Translator};
use mori_text::Language;
use serde_json::{Value, json};
use tokio::time::timeout_at;

use super::fields::Fields;
use super::{Server, explain, libre, models};
use crate::cli::page;

/// Unknown words stay in the decoders' caches for a time, so their size must have a bound.
const MAX_WORD_BYTES: usize = 2000;

/// Why a request gets no translation.
pub(super) struct Refusal {
    status: StatusCode,
    cause: String,
}

impl Refusal {
    pub(super) fn new(status: StatusCode, cause: impl Display) -> Self {
        Self { status, cause: cause.to_string() }
    }

    pub(super) fn bad(cause: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause)
    }

    pub(super) fn too_large(cause: impl Display) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, cause)
    }

    fn too_slow() -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "the time limit passed before the translation")
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = (self.status, Json::of(&json!({ "error": self.cause }))).into_response();
        if self.status == StatusCode::SERVICE_UNAVAILABLE {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from(1));
        }
        response
    }
}

/// An answer that is already text, since writing a large one is no work for the HTTP thread.
pub(super) struct Json(String);

impl Json {
    pub(super) fn of(value: &Value) -> Self {
        Self(value.to_string())
    }
}

impl IntoResponse for Json {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, "application/json")], self.0).into_response()
    }
}

/// What one request may spend.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    deadline: Instant,
    max_words: usize,
}

impl Budget {
    pub(super) fn check_length(
        self,
        translator: &Translator,
        language: Language,
        line: &str,
    ) -> Result<(), Refusal> {
        // No word is shorter than a byte, so most lines need not be split twice.
        if line.len() <= self.max_words.min(MAX_WORD_BYTES) {
            return Ok(());
        }
        let (words, most) = (translator.tokenizer().split(language, line), self.max_words);
        if words.len() > most {
            let cause = format!("a line has {} words, and the limit is {most}", words.len());
            Err(Refusal::too_large(cause))
        } else if words.iter().any(|word| word.len() > MAX_WORD_BYTES) {
            Err(Refusal::too_large(format!("a word is over the limit of {MAX_WORD_BYTES} bytes")))
        } else {
            Ok(())
        }
    }

    /// Translates a line whose length has been checked.
    pub(super) fn translate(
        self,
        translator: &Translator,
        line: &str,
        request: mori::Request,
    ) -> Result<Outcome, Refusal> {
        match translator.worker().translate(line, &request.until(self.deadline)) {
            Ok(Outcome { failure: Some(cause), .. }) => {
                Err(Refusal::new(StatusCode::UNPROCESSABLE_ENTITY, cause))
            }
            Ok(outcome) => Ok(outcome),
            Err(error) if error.io_kind() == Some(ErrorKind::TimedOut) => Err(Refusal::too_slow()),
            // The error names the model's files, which are not the client's business.
            Err(error) => {
                tracing::warn!("{error}");
                Err(Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "the model is damaged"))
            }
        }
    }
}

/// Compares in a time that does not tell how much of the key was right.
fn is_key(given: &[u8], key: &[u8]) -> bool {
    let differences = given.iter().zip(key).fold(0, |all, (one, other)| all | (one ^ other));
    given.len() == key.len() && std::hint::black_box(differences) == 0
}

/// A route that makes work for the decoders, behind the key and the limits.
fn guarded<Answer>(handler: fn(Arc<Server>, Fields, Budget) -> Answer) -> MethodRouter<Arc<Server>>
where
    Answer: Future<Output = Result<Json, Refusal>> + Send + 'static,
{
    let guard = move |State(server): State<Arc<Server>>, request: Request| async move {
        let limits = server.limits;
        let deadline = Instant::now() + limits.timeout;
        let authorization = request.headers().get(header::AUTHORIZATION).cloned();
        // A place in the queue comes only after the body, so that slow senders hold none.
        let reading = timeout_at(deadline.into(), Fields::read(request, limits));
        let mut fields = reading.await.map_err(|_| {
            Refusal::new(StatusCode::REQUEST_TIMEOUT, "the time limit passed before the body ended")
        })??;
        if let Some(key) = &server.api_key {
            let field: Option<String> = fields.optional("api_key")?;
            let bearer = authorization.as_ref().and_then(|a| a.as_bytes().strip_prefix(b"Bearer "));
            let mut given = field.as_deref().map(str::as_bytes).into_iter().chain(bearer);
            if !given.any(|given| is_key(given, key.as_bytes())) {
                return Err(Refusal::new(StatusCode::FORBIDDEN, "the API key is wrong or missing"));
            }
        }
        let _place = server.places.try_acquire().map_err(|_| {
            let cause = format!("the queue is full, with {} requests", limits.max_queue);
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, cause)
        })?;
        let budget = Budget { deadline, max_words: limits.max_words as usize };
        let answer = timeout_at(deadline.into(), handler(Arc::clone(&server), fields, budget));
        answer.await.map_err(|_| Refusal::too_slow())?
    };
    post(guard).options(async || StatusCode::NO_CONTENT)
}

async fn health(State(server): State<Arc<Server>>) -> Json {
    let describe = |model: &Arc<models::Model>| {
        let models::Languages { source, target } = &model.languages;
        json!({ "name": model.name, "source": source, "target": target })
    };
    Json::of(&json!({
        "status": "ok",
        "version": env!("CARGO_PKG_VERSION"),
        "models": server.models.iter().map(describe).collect::<Value>(),
        "queued": usize::from(server.limits.max_queue) - server.places.available_permits(),
        "needs_key": server.api_key.is_some(),
    }))
}

async fn add_headers(State(server): State<Arc<Server>>, mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if let Some(origin) = &server.allow_origin {
        let allowed = HeaderValue::from_static("authorization, content-type");
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
        headers.insert(header::ACCESS_CONTROL_ALLOW_HEADERS, allowed);
    }
    response
}

pub(super) fn router(server: Arc<Server>) -> Router {
    let page = Html(Bytes::from(page::document(page::Kind::Served)));
    Router::new()
        .route("/", get(page))
        .route("/health", get(health))
        .route("/languages", get(libre::languages).post(libre::languages))
        .route("/translate", guarded(libre::translate))
        .route("/detect", guarded(libre::detect))
        .route("/explain", guarded(explain::explain))
        .fallback(async || Refusal::new(StatusCode::NOT_FOUND, "there is no such route"))
        .method_not_allowed_fallback(async || {
            Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "this route takes another method")
        })
        // `Fields` applies the limit itself.
        .layer(DefaultBodyLimit::disable())
        .layer(axum::middleware::map_response_with_state(Arc::clone(&server), add_headers))
        .with_state(server)
}
