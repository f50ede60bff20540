//! The routes, and the limits that every request passes.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{Html, Response};
use axum::routing::{MethodRouter, get, post};
use tokio::time::timeout_at;

use super::answer::{Json, Refusal};
use super::fields::Fields;
use super::limits::Budget;
use super::state::Shared;
use super::{description, explain, files, libre, suggest};
use crate::page;

/// Compares in a time that does not tell how much of the key was right.
fn is_key(given: &[u8], key: &[u8]) -> bool {
    let differences = given.iter().zip(key).fold(0, |all, (one, other)| all | (one ^ other));
    given.len() == key.len() && std::hint::black_box(differences) == 0
}

/// A route that makes work for the decoders, behind the key and the limits.
fn guarded<Answer>(handler: fn(Arc<Shared>, Fields, Budget) -> Answer) -> MethodRouter<Arc<Shared>>
where
    Answer: Future<Output = Result<Json, Refusal>> + Send + 'static,
{
    let guard = move |State(server): State<Arc<Shared>>, request: Request| async move {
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
        let budget = Budget::new(limits, deadline);
        let answer = timeout_at(deadline.into(), handler(Arc::clone(&server), fields, budget));
        answer.await.map_err(|_| Refusal::too_slow())?
    };
    post(guard).options(async || StatusCode::NO_CONTENT)
}

async fn add_headers(State(server): State<Arc<Shared>>, mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if let Some(origin) = &server.allow_origin {
        let allowed = HeaderValue::from_static("authorization, content-type");
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
        headers.insert(header::ACCESS_CONTROL_ALLOW_HEADERS, allowed);
    }
    response
}

pub(super) fn router(server: Arc<Shared>) -> Router {
    let page = Html(Bytes::from(page::served()));
    Router::new()
        .route("/", get(page))
        .route("/health", get(description::health))
        .route("/frontend/settings", get(description::settings))
        .route("/spec", get(description::specification))
        .route("/languages", get(description::languages).post(description::languages))
        .route("/translate", guarded(libre::translate))
        .route("/translate_file", guarded(files::translate))
        .route("/download_file/{token}/{name}", get(files::download))
        .route("/suggest", guarded(suggest::suggest))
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
