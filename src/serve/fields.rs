//! The fields of a request, however it sent them.

use std::future::poll_fn;
use std::pin::Pin;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{FromRequest, Multipart, Request};
use axum::http::{HeaderMap, HeaderValue, header};
use percent_encoding::percent_decode;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::answer::Refusal;
use super::limits::Limits;

/// The most translations of one line.
const MAX_K_BEST: usize = 100;
const MAX_TERMS: usize = 100;

pub(super) struct Fields {
    values: Map<String, Value>,
    /// The name and the content of the part `file` of a multipart form.
    pub(super) file: Option<(String, Bytes)>,
    /// The scheme and host by which the client reached the server, if it named them.
    pub(super) origin: String,
    /// The origin of the web page that sent it, unless that is the server's own.
    pub(super) foreign_page: Option<String>,
}

impl Fields {
    pub(super) fn optional<T: DeserializeOwned>(
        &mut self,
        name: &str,
    ) -> Result<Option<T>, Refusal> {
        let value = self.values.remove(name).unwrap_or_default();
        serde_json::from_value(value).map_err(|cause| Refusal::bad(format!("`{name}`: {cause}")))
    }

    pub(super) fn required<T: DeserializeOwned>(&mut self, name: &str) -> Result<T, Refusal> {
        self.optional(name)?.ok_or_else(|| Refusal::bad(format!("`{name}` is missing")))
    }

    /// A number of translations, which a form sends as text.
    pub(super) fn count(&mut self, name: &str, least: usize) -> Result<Option<usize>, Refusal> {
        let read = |value: Value| {
            let count = value.as_str().map_or(value.to_string(), String::from).parse().ok();
            count.filter(|count| (least..=MAX_K_BEST).contains(count)).ok_or_else(|| {
                Refusal::bad(format!("`{name}` is a number from {least} to {MAX_K_BEST}"))
            })
        };
        self.optional(name)?.map(read).transpose()
    }

    /// Source phrases with their translations, as a list of pairs or as an object. A form sends
    /// either as JSON text.
    pub(super) fn terms(&mut self, name: &str) -> Result<Vec<(String, String)>, Refusal> {
        let value = match self.optional(name)? {
            Some(Value::String(text)) => serde_json::from_str(&text).unwrap_or(Value::String(text)),
            value => value.unwrap_or_else(|| json!([])),
        };
        let pairs = match value {
            Value::Object(terms) => terms.into_iter().map(|term| json!(term)).collect(),
            pairs => pairs,
        };
        let terms: Vec<_> = serde_json::from_value(pairs)
            .map_err(|cause| Refusal::bad(format!("`{name}`: {cause}")))?;
        let too_many = || Refusal::bad(format!("`{name}` is limited to {MAX_TERMS} pairs"));
        Some(terms).filter(|terms| terms.len() <= MAX_TERMS).ok_or_else(too_many)
    }

    /// Takes JSON, a form or a multipart form, and beside them the query.
    pub(super) async fn read(request: Request, limits: Limits) -> Result<Self, Refusal> {
        let (head, body) = request.into_parts();
        let body = read_body(body, limits).await?;
        let mut fields = Self {
            values: Map::new(),
            file: None,
            origin: origin(&head.headers),
            foreign_page: foreign_page(&head.headers),
        };
        fields.add_form(head.uri.query().unwrap_or_default().as_bytes())?;
        let kind = head.headers.get(header::CONTENT_TYPE).map(HeaderValue::as_bytes);
        let kind = kind.unwrap_or_default().to_ascii_lowercase();
        let text = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&body);
        // `curl -d` calls everything a form, so JSON is known by its look too.
        if kind.starts_with(b"application/json") || text.trim_ascii_start().starts_with(b"{") {
            let object: Map<String, Value> = serde_json::from_slice(text)
                .map_err(|cause| Refusal::bad(format!("the body is not a JSON object: {cause}")))?;
            fields.values.extend(object);
        } else if kind.starts_with(b"multipart/") {
            fields.add_parts(Request::from_parts(head, body.into())).await?;
        } else {
            fields.add_form(text)?;
        }
        Ok(fields)
    }

    async fn add_parts(&mut self, request: Request) -> Result<(), Refusal> {
        let mut parts = Multipart::from_request(request, &()).await.map_err(Refusal::bad)?;
        while let Some(part) = parts.next_field().await.map_err(Refusal::bad)? {
            let name = part.name().unwrap_or_default().to_owned();
            let file = part.file_name().filter(|_| name == "file").map(String::from);
            let bytes = part.bytes().await.map_err(Refusal::bad)?;
            match file {
                Some(_) if self.file.is_some() => return Err(Refusal::bad("send one `file`")),
                Some(file) => self.file = Some((file, bytes)),
                None => self.add(name, str::from_utf8(&bytes).map_err(not_utf8)?),
            }
        }
        Ok(())
    }

    fn add_form(&mut self, form: &[u8]) -> Result<(), Refusal> {
        // The parser would quietly replace what is not UTF-8.
        percent_decode(form).decode_utf8().map_err(not_utf8)?;
        form_urlencoded::parse(form).for_each(|(name, text)| self.add(name.into(), &text));
        Ok(())
    }

    /// A name that is repeated makes a list.
    fn add(&mut self, name: String, text: &str) {
        match self.values.entry(name).or_insert(Value::Null) {
            new @ Value::Null => *new = text.into(),
            Value::Array(list) => list.push(text.into()),
            first => *first = json!([first.take(), text]),
        }
    }
}

fn origin(headers: &HeaderMap) -> String {
    let is_secure = headers.get("x-forwarded-proto").is_some_and(|scheme| scheme == "https");
    let host = headers.get(header::HOST).and_then(|host| host.to_str().ok());
    host.map_or(String::new(), |host| format!("http{}://{host}", if is_secure { "s" } else { "" }))
}

fn foreign_page(headers: &HeaderMap) -> Option<String> {
    let page = String::from_utf8_lossy(headers.get(header::ORIGIN)?.as_bytes());
    // Behind a proxy that changes the host's name, only the browser can tell.
    let is_own = headers.get("sec-fetch-site").is_some_and(|site| site == "same-origin");
    (!is_own && page != origin(headers)).then(|| page.into_owned())
}

fn not_utf8(_: std::str::Utf8Error) -> Refusal {
    Refusal::bad("the form is not UTF-8")
}

async fn next_bytes(body: &mut Body) -> Result<Option<Bytes>, axum::Error> {
    let frame = poll_fn(|task| Pin::new(&mut *body).poll_frame(task)).await.transpose()?;
    Ok(frame.map(|frame| frame.into_data().unwrap_or_default()))
}

async fn read_body(mut body: Body, limits: Limits) -> Result<Vec<u8>, Refusal> {
    let mut whole = Vec::new();
    while body.size_hint().lower().saturating_add(whole.len() as u64) <= limits.max_body as u64 {
        match next_bytes(&mut body).await.map_err(Refusal::bad)? {
            Some(bytes) => whole.extend_from_slice(&bytes),
            None => return Ok(whole),
        }
    }
    // Most clients read nothing until they have sent everything. To close the connection on them
    // would show as a broken pipe, so the rest is read and dropped.
    let discard = async move { while let Ok(Some(_)) = next_bytes(&mut body).await {} };
    tokio::spawn(tokio::time::timeout(limits.timeout, discard));
    Err(Refusal::too_large(format!("the body is over the limit of {} bytes", limits.max_body)))
}
