//! The models that are served, and which of them a request means.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use mori_text::{Encoding, Language};

use super::answer::Refusal;
use super::limits::Budget;
use crate::languages::{model_languages, model_name};
use crate::{Config, Decoder, Result, Translator};

/// The source code with which a client asks for its language to be detected.
pub(super) const AUTO: &str = "auto";
/// ISO 639's code for a language that is not known.
pub(super) const UNDETERMINED: &str = "und";
/// How much of a text detection looks at, in characters.
const SAMPLE: usize = 1000;
/// LibreTranslate's short codes, each with the one that it shows to clients. It takes either.
const ALIASES: [(&str, &str); 3] = [("pb", "pt-BR"), ("zh", "zh-Hans"), ("zt", "zh-Hant")];

/// The code that clients are shown.
pub(super) fn public_code(code: &str) -> &str {
    let alias = ALIASES.iter().find(|(short, _)| short.eq_ignore_ascii_case(code));
    alias.map_or(code, |(_, long)| long)
}

fn is_same_language(one: &str, other: &str) -> bool {
    public_code(one).eq_ignore_ascii_case(public_code(other))
}

/// The codes by which clients ask for a model, parsed from text such as `ja:en`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Languages {
    pub(super) source: String,
    pub(super) target: String,
}

impl FromStr for Languages {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.split_once(':')
            .filter(|&(source, target)| {
                ![source, target].iter().any(|&c| c.is_empty() || c == AUTO)
            })
            .map(|(source, target)| Self { source: source.into(), target: target.into() })
            .ok_or("expected two language codes, such as ja:en")
    }
}

impl Display for Languages {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.source, self.target)
    }
}

/// The English name of a code such as `pt` or `pt-BR`, or else the code.
pub(super) fn language_name(code: &str) -> String {
    let (language, variety) = code.split_once('-').unwrap_or((code, ""));
    let known = isolang::Language::from_639_1(language).or(isolang::Language::from_639_3(language));
    match known {
        Some(known) if variety.is_empty() => known.to_name().into(),
        Some(known) => format!("{} ({variety})", known.to_name()),
        None => code.into(),
    }
}

/// A model that is ready to be served.
#[derive(Clone)]
pub struct Model {
    pub(super) name: String,
    pub(super) languages: Languages,
    pub(super) translator: Translator,
    path: PathBuf,
    encoding: Encoding,
}

impl Model {
    /// Opens what [`Translator::open`] does, with its text files in `encoding`. Without
    /// `languages`, they are taken from a folder name that ends like `ja-en`.
    pub fn open(
        path: impl AsRef<Path>,
        languages: Option<Languages>,
        encoding: Encoding,
    ) -> Result<Self> {
        let (path, name) = (path.as_ref(), model_name(path.as_ref()));
        let languages = (languages.or_else(|| {
            model_languages(path).map(|(source, target)| Languages { source, target })
        }))
        .unwrap_or_else(|| Languages { source: name.clone(), target: UNDETERMINED.into() });
        let mut config = Config::read_in(path, encoding)?;
        // Requests hold plain text. A `<seg>` could name a file to read.
        let input = &mut config.input;
        (input.segments, input.lattices, input.detect_lattices) = (false, false, false);
        (input.markup, input.forced) = (None, false);
        let translator = Translator::new(Decoder::load(config)?)?;
        tracing::info!("{languages} is {}", path.display());
        Ok(Self { name, languages, translator, path: path.to_owned(), encoding })
    }

    /// The model with a glossary for one request.
    pub(super) fn with_terms(
        self: Arc<Self>,
        terms: &[(String, String)],
        budget: Budget,
    ) -> Result<Arc<Self>, Refusal> {
        if terms.is_empty() {
            return Ok(self);
        }
        for (_, target) in terms {
            budget.check_length(&self.translator, Language::Target, target)?;
        }
        let pairs = terms.iter().map(|(source, target)| (source, target));
        let translator = self.translator.clone().with_terms(pairs).map_err(Refusal::bad)?;
        Ok(Arc::new(Self { translator, ..Self::clone(&self) }))
    }

    /// The model that is now at the same path.
    pub(super) fn reopen(&self) -> Result<Self> {
        Self::open(&self.path, Some(self.languages.clone()), self.encoding)
    }
}

/// Whether a request is from a served language into itself, and no model is made for that.
/// LibreTranslate then gives the text back.
pub(super) fn needs_no_model(models: &[Arc<Model>], source: &str, target: &str) -> bool {
    let mut codes = models.iter().flat_map(|own| [&own.languages.source, &own.languages.target]);
    is_same_language(source, target)
        && codes.any(|code| is_same_language(code, source))
        && between(models, source, Some(target)).is_err()
}

/// The models between two languages. There is at least one, and only `auto` gives several.
pub(super) fn between(
    models: &[Arc<Model>],
    source: &str,
    target: Option<&str>,
) -> Result<Vec<Arc<Model>>, Refusal> {
    let fits = |model: &&Arc<Model>| {
        let own = &model.languages;
        // A lone model whose languages nobody gave is the one that every client wants.
        (models.len() == 1 && own.target == UNDETERMINED)
            || (source == AUTO || is_same_language(source, &own.source))
                && target.is_none_or(|target| is_same_language(target, &own.target))
    };
    let found: Vec<_> = models.iter().filter(fits).cloned().collect();
    if found.is_empty() {
        let target = target.unwrap_or("any language");
        return Err(Refusal::bad(format!("no model translates from {source} to {target}")));
    }
    Ok(found)
}

/// Each model with the percentage of the text's words that it knows, the highest first.
pub(super) fn detect(models: Vec<Arc<Model>>, text: &str) -> Vec<(Arc<Model>, f64)> {
    let sample: String = text.chars().take(SAMPLE).collect();
    let rate = |model: Arc<Model>| {
        let mut words = model.translator.words(Language::Source, &sample);
        words.retain(|word| word.contains(char::is_alphabetic) && !mori_segment::is_kept(word));
        let known = words.iter().filter(|word| model.translator.decoder().knows(word)).count();
        (model, (100.0 * known as f64 / words.len().max(1) as f64).round())
    };
    let mut rated: Vec<_> = models.into_iter().map(rate).collect();
    rated.sort_by(|one, other| other.1.total_cmp(&one.1));
    rated
}
