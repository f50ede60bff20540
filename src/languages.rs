//! Which languages a model translates between, as far as anything tells.

use std::path::Path;

/// The name of a model's directory, or of the one that holds its configuration.
pub(crate) fn model_name(model: &Path) -> String {
    let path = model.canonicalize().unwrap_or_else(|_| model.to_owned());
    let folder = if path.is_dir() { &path } else { path.parent().unwrap_or(&path) };
    folder.file_name().map_or("model".into(), |name| name.to_string_lossy().into_owned())
}

/// The codes of the source and the target language of a model whose directory has a name such as
/// `ja-en` or `news.ja-en`.
pub fn model_languages(model: impl AsRef<Path>) -> Option<(String, String)> {
    let name = model_name(model.as_ref());
    let known = |code: &str| isolang::Language::from_639_1(code).map(|_| code.to_owned());
    let mut codes = name.rsplit(['-', '_', '.']).map(known);
    let target = codes.next()??;
    Some((codes.next()??, target))
}
