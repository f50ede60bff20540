//! From a `joshua.config` and Joshua's conventions to a [`Config`].

use std::f32::consts::LOG10_E;

use mori_grammar::TextFormat;
use mori_text::{Result, split_words};

use super::file::{ConfigFile, Place};
use super::schema::{Config, Counted, Counter, FeatureStyle, GrammarConfig, LmConfig, PassThrough};
use super::weights::Weights;

/// Options that change no score, as [`setting`] spells them.
const IGNORED: &str = "topn outputformat threads numparalleldecoders includealignindex addcombinedcost \
    usetreenbest showweights verbose v reorderinglimit nodotchart amortize maxnodes cachedrulessize serverport \
    usestructuredoutput parse";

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
    config.input.lattice_features.clear();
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
            ("lm", [kind, .., path]) => add_lm(place, kind, path, &mut config)?,
            (
                "featurefunction",
                ["LanguageModel" | "StateMinimizingLanguageModel", options @ ..],
            ) => {
                if let Some(option) =
                    options.iter().find(|option| matches!(**option, "-class_map" | "-oov_feature"))
                {
                    return Err(place.refuse(option, "describe the model in a mori.toml, which has `classes` and `unknown-feature`"));
                }
                add_lm(
                    place,
                    option(options, "-lm_type").unwrap_or("kenlm"),
                    option(options, "-lm_file").ok_or_else(|| place.error("expected -lm_file"))?,
                    &mut config,
                )?;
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
            ("maxlen", _) => config.input.cut_after = place.number(value)?,
            ("search", ["cky"]) | ("trueoovsonly", _) => {}
            ("search", _) => {
                return Err(place.refuse(
                    "phrase-based search",
                    "train a hierarchical model with `mori train`",
                ));
            }
            _ if split_words(IGNORED).any(|ignored| ignored == key)
                || matches!(place.flag(value), Ok(false)) => {}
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
    if path.is_dir() || kind == "packed" {
        return Err(place.refuse(
            "Joshua's packed grammar",
            "name the text grammar that it was made from, and let `mori pack` map it",
        ));
    }
    if !matches!(kind, "thrax" | "hiero" | "samt") {
        return Err(place.refuse(
            &format!("the grammar type {kind}"),
            "use a hierarchical grammar of type thrax",
        ));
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

fn add_lm(place: Place, kind: &str, path: &str, config: &mut Config) -> Result<()> {
    let feature = format!("lm_{}", config.language_models.len());
    config.language_models.push(LmConfig {
        feature,
        log10: true,
        unknown_score: (kind == "berkeleylm").then_some(-100.0),
        ..LmConfig::new(place.locate(path)?)
    });
    Ok(())
}
