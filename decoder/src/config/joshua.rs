//! From a `joshua.config` and Joshua's conventions to a [`Config`].

use std::f32::consts::LOG10_E;
use std::path::Path;

use mori_grammar::TextFormat;
use mori_text::{LineReader, Result, UNKNOWN, split_words};

use super::file::{Advice, ConfigFile, HIERARCHICAL_ONLY, Place, advice_for};
use super::schema::{Config, Counted, Counter, FeatureStyle, GrammarConfig, LmConfig, PassThrough};
use super::weights::Weights;

/// Options that change nothing that Joshua's chart decoder writes, as [`setting`] spells them.
const HARMLESS: &str = "threads numparalleldecoders addcombinedcost usetreenbest verbose v \
    reorderinglimit nodotchart amortize cachedrulessize usestructuredoutput";
/// Options that change no score, and get a warning.
const UNAPPLIED: &Advice = &[
    ("topn", "pass --k-best"),
    ("outputformat includealignindex", "pass --format or --show"),
    ("showweights", "run `mori inspect`"),
    ("serverport", "run `mori serve`"),
    ("maxnodes", "a parse has mori's own limits"),
];

/// Joshua ignores case, hyphens and underscores in keys.
fn setting(line: &str) -> Option<(String, &str)> {
    let (key, value) = line.split_once('=')?;
    Some((key.trim().to_lowercase().replace(['-', '_'], ""), value.trim()))
}

pub(super) fn is_telltale(line: &str) -> bool {
    setting(line).is_some_and(|(key, _)| key == "tm")
}

pub(super) fn read(file: &ConfigFile) -> Result<Config> {
    let mut config = Config::foreign(FeatureStyle::Joshua);
    config.search.pop_limit = 100;
    config.search.distinct = true;
    // Joshua's own results come from a queue, which its narrow searches depend on.
    config.search.sweep = false;
    config.input.lattice_features.clear();
    config.input.named_brackets = true;
    config.unknown.pass_through = PassThrough::Always;
    config.unknown.feature = "OOVPenalty".into();
    config.unknown.marks_are_scored = true;
    let (mut label, mut table_limit, mut penalty) = ("X", 20, 0.0);

    for (place, line) in file.lines() {
        let Some((key, value)) = setting(line) else {
            config.weights.read_line(line, place)?;
            continue;
        };
        let words: Vec<&str> = split_words(value).collect();
        match (key.as_str(), &words[..]) {
            ("tm", _) => config.grammars.push(grammar(place, &words)?),
            ("lm", &[kind, order, is_minimizing, .., path]) => {
                let minimizes = place.flag(is_minimizing)?;
                let options = ["-lm_type", kind, "-lm_order", order, "-lm_file", path];
                add_lm(place, minimizes, &options, &mut config)?
            }
            ("featurefunction", ["LanguageModel", options @ ..]) => {
                add_lm(place, false, options, &mut config)?
            }
            ("featurefunction", ["StateMinimizingLanguageModel", options @ ..]) => {
                add_lm(place, true, options, &mut config)?
            }
            ("featurefunction", ["OOVPenalty"]) => penalty = -100.0,
            ("featurefunction", [name @ "WordPenalty"]) => {
                config.counters.push(Counter::new(*name, Counted::TargetWords, -LOG10_E))
            }
            ("featurefunction", [name @ "SourcePath"]) => {
                config.input.lattice_features = vec![(*name).into()]
            }
            ("featurefunction", _) => {
                return Err(place.refuse(
                    &format!("the feature {value}"),
                    "remove it, then retune with `mori tune`",
                ));
            }
            ("weightsfile", _) => config.weights.overlay(&Weights::read(place.locate(value)?)?),
            ("defaultnonterminal", _) => label = value.trim_matches(['[', ']']),
            ("goalsymbol", _) => config.goal = value.trim_matches(['[', ']']).into(),
            ("poplimit", _) => config.search.pop_limit = place.number(value)?,
            ("numtranslationoptions", _) => table_limit = place.number(value)?,
            ("useuniquenbest", _) => config.search.distinct = place.flag(value)?,
            ("markoovs", _) => {
                config.unknown.suffix = if place.flag(value)? { "_OOV" } else { "" }.into()
            }
            ("trueoovsonly", _) if place.flag(value)? => {
                config.unknown.pass_through = PassThrough::Unknown
            }
            ("latticedecoding", _) => config.input.lattices = place.flag(value)?,
            ("lowercase", _) => config.input.lowercase = place.flag(value)?,
            ("projectcase", _) => config.input.project_case = place.flag(value)?,
            ("parse", _) => config.input.forced = place.flag(value)?,
            ("maxlen", _) => config.input.cut_after = place.number(value)?,
            ("search", ["cky"]) | ("trueoovsonly", _) => {}
            ("search", _) => return Err(place.refuse("phrase-based search", HIERARCHICAL_ONLY)),
            _ if split_words(HARMLESS).any(|harmless| harmless == key)
                || matches!(place.flag(value), Ok(false)) => {}
            _ if let Some(instead) = advice_for(&key, UNAPPLIED) => {
                place.warn_unapplied(line.split('=').next().unwrap_or(line).trim(), instead)
            }
            _ => {
                return Err(place.refuse(
                    &format!("the option {key}"),
                    "remove it; docs/migrating.md lists what is read",
                ));
            }
        }
    }
    config.grammars.iter_mut().for_each(|grammar| grammar.table_limit = table_limit);
    config.unknown.labels = [(label.to_owned(), penalty)].into();
    Ok(config)
}

fn option<'a>(words: &[&'a str], name: &str) -> Option<&'a str> {
    words.array_windows().find(|[key, _]| *key == name).map(|[_, value]| *value)
}

fn grammar(place: Place, words: &[&str]) -> Result<GrammarConfig> {
    let (kind, owner, span, path) =
        match (words, ["-owner", "-maxspan", "-path"].map(|name| option(words, name))) {
            (&[kind, ..], [Some(owner), Some(span), Some(path)])
            | (&[kind, owner, span, path], [None, None, None]) => (kind, owner, span, path),
            _ => return Err(place.error("expected `tm = thrax -owner NAME -maxspan N -path FILE`")),
        };
    let path = place.locate(path)?;
    if !matches!(kind, "thrax" | "hiero" | "samt" | "packed") {
        return Err(place.refuse(&format!("the grammar type {kind}"), HIERARCHICAL_ONLY));
    }
    let span = usize::try_from(place.number::<i64>(span)?).ok();
    let format = TextFormat::hiero().with_prefix(format!("tm_{owner}_")).with_costs();
    Ok(GrammarConfig {
        max_span: span.unwrap_or(0),
        anchored: span.is_none(),
        format,
        ..GrammarConfig::new(path)
    })
}

/// A model that minimises its states leaves the scoring to KenLM, which uses the file's order.
fn add_lm(place: Place, minimizes: bool, options: &[&str], config: &mut Config) -> Result<()> {
    for &name in options.iter().filter(|word| word.starts_with('-')) {
        let instead = match name {
            "-lm_type" | "-lm_order" | "-lm_file" | "-minimizing" => continue,
            "-class_map" | "-oov_feature" => {
                "describe the model in a mori.toml, which has `classes` and `unknown-feature`"
            }
            _ => "remove it",
        };
        return Err(place.refuse(name, instead));
    }
    let path = option(options, "-lm_file").ok_or_else(|| place.error("expected -lm_file"))?;
    let (path, order) = (place.locate(path)?, option(options, "-lm_order").filter(|_| !minimizes));
    let is_berkeley = option(options, "-lm_type") == Some("berkeleylm") && !minimizes;
    config.language_models.push(LmConfig {
        feature: format!("lm_{}", config.language_models.len()),
        log10: true,
        order: order.map(|order| place.number(order)).transpose()?,
        unknown_score: (is_berkeley && lacks_unknown_word(&path)).then_some(-100.0),
        ..LmConfig::new(path)
    });
    Ok(())
}

/// Whether the unigrams of an ARPA file end with no `<unk>`. Only then does BerkeleyLM give unknown
/// words a fixed score. A file that cannot be read gets its error when it is loaded.
fn lacks_unknown_word(path: &Path) -> bool {
    // The words themselves do not matter, so any single-byte encoding will do.
    let encoding = "latin1".parse().unwrap_or_default();
    let Ok(mut lines) = LineReader::open_in(path, encoding) else { return false };
    while let Ok(Some(line)) = lines.next_line() {
        match split_words(line.text).take(2).last() {
            Some(UNKNOWN) => return false,
            Some("\\2-grams:" | "\\end\\") => return true,
            _ => {}
        }
    }
    false
}
