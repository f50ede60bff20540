//! LibreTranslate's routes for whole files: an upload gets a URL, and the URL gives the result.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::json;

use super::answer::{Json, Refusal};
use super::fields::Fields;
use super::limits::Budget;
use super::state::Shared;
use super::{models, units};
use crate::Request;
use crate::documents::layout::Layout;
use crate::documents::summary::Translated;
use crate::documents::{FileSummary, Format};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');
const MAX_NAME_BYTES: usize = 255;

pub(super) async fn translate(
    server: Arc<Shared>,
    mut fields: Fields,
    budget: Budget,
) -> Result<Json, Refusal> {
    let (path, bytes) = fields.file.take().ok_or_else(|| Refusal::bad("`file` is missing"))?;
    let (source, target): (String, String) =
        (fields.required("source")?, fields.required("target")?);
    // Only the last part of the name is used, and only to name the result.
    let name = path.rsplit(['/', '\\']).next().unwrap_or_default().replace(char::is_control, "");
    if name.len() > MAX_NAME_BYTES {
        return Err(Refusal::bad(format!("the file's name is over {MAX_NAME_BYTES} bytes")));
    }
    let extension = name.rsplit_once('.').map_or(String::new(), |(_, own)| own.to_lowercase());
    let format: Format =
        extension.parse().map_err(|cause| Refusal::bad(format!("{name}: {cause}")))?;

    let (content, summary) = match models::needs_no_model(&server.models(), &source, &target) {
        true => (bytes.into(), FileSummary::default()),
        false => {
            translated(&server, (name.clone(), bytes, format), [source, target], budget).await?
        }
    };
    let encoded = utf8_percent_encode(&name, RESERVED).to_string();
    let token = server.downloads.add(encoded.clone(), content)?;
    Ok(Json::of(&json!({
        "translatedFileUrl": format!("{}/download_file/{token}/{encoded}", fields.origin),
        "units": summary.units,
        "fromMemory": summary.from_memory,
        "withUnknownWords": summary.with_unknown_words,
        "left": summary.left,
    })))
}

async fn translated(
    server: &Shared,
    (name, bytes, format): (String, Bytes, Format),
    [source, target]: [String; 2],
    budget: Budget,
) -> Result<(Vec<u8>, FileSummary), Refusal> {
    let candidates = models::between(&server.models(), &source, Some(&target))?;
    let max_body = server.limits.max_body;
    let (document, model, layouts) = (server.decoders)
        .run(move || {
            let document = units::parse(&name, &bytes, format, &target, max_body)?;
            let (model, _) = models::detect(candidates, &units::sample(&document)).swap_remove(0);
            let layouts =
                document.units().iter().map(|unit| Layout::of_unit(&unit.text, &model.translator));
            let layouts: Vec<Layout> = layouts.collect();
            Ok((document, model, layouts))
        })
        .await?;
    let work = Vec::from_iter(layouts.iter().map(|layout| (&model, layout)));
    let outcomes = units::translate(server, &work, Request::default(), budget).await?;
    (server.decoders)
        .run(move || {
            let units =
                layouts.iter().zip(&outcomes).map(|(own, outcomes)| Translated::new(own, outcomes));
            let mut summary = FileSummary::default();
            Ok((summary.write(&document, &Vec::from_iter(units)).map_err(Refusal::bad)?, summary))
        })
        .await
}

/// The file is sent as bytes to save, so that a page among them never runs as the server's own.
pub(super) async fn download(
    State(server): State<Arc<Shared>>,
    Path((token, _)): Path<(String, String)>,
) -> Result<Response, Refusal> {
    let gone = || Refusal::new(StatusCode::NOT_FOUND, "there is no such file, or it has expired");
    let file = server.downloads.get(&token).ok_or_else(gone)?;
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream".into()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename*=UTF-8''{}", file.name)),
        (header::CONTENT_SECURITY_POLICY, "sandbox".into()),
        (header::CACHE_CONTROL, "no-store".into()),
    ];
    Ok((headers, file.content).into_response())
}
