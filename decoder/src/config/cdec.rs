//! From a `cdec.ini` and cdec's conventions to a [`Config`].

use std::f32::consts::LOG10_E;

use mori_grammar::TextFormat;
use mori_text::{Result, split_words};

use super::file::{Advice, ConfigFile, HIERARCHICAL_ONLY, Place, advice_for};
use super::schema::{
    Config, Counted, Counter, FeatureStyle, Glue, GrammarConfig, LmConfig, PassThrough,
};
use super::weights::Weights;

/// Options that change nothing on cdec's standard output.
const HARMLESS: &str = "quiet verbose show_config show_weights show_partition show_expected_length \
    show_tree_structure scale_prune_srclen freeze_feature_set warn_0_weight scfg_use_sparse_features";
/// Options that change no score, and get a warning.
const UNAPPLIED: &Advice = &[
    ("k_best", "pass --k-best"),
    ("input", "pass --input"),
    ("beam_prune density_prune", "pass --prune"),
    ("show_cfg_search_space show_target_graph graphviz forest_output", "pass --forest"),
    ("show_derivations show_joshua_visualization", "pass --show tree"),
    ("show_feature_dictionary list_feature_functions", "run `mori inspect`"),
];

fn setting(line: &str) -> (&str, &str) {
    let line = line.split(" #").next().unwrap_or(line);
    line.split_once('=').map_or((line.trim(), ""), |(key, value)| (key.trim(), value.trim()))
}

pub(super) fn is_telltale(line: &str) -> bool {
    setting(line).0 == "formalism"
}

pub(super) fn read(file: &ConfigFile) -> Result<Config> {
    let mut config = Config::foreign(FeatureStyle::Cdec);
    config.goal = "S".into();
    config.markers_in_grammar = false;
    (config.input.segments, config.input.detect_lattices) = (true, true);
    config.input.lattice_features = (0..10).map(|index| format!("LatticeCost_{index}")).collect();
    config.unknown.pass_through = PassThrough::Never;
    config.unknown.feature = "PassThrough".into();
    let (mut label, mut has_glue, mut is_exact) = ("X", true, false);
    let (mut extra_glue, mut aligner, mut is_viterbi) = (None, None, false);
    config.input.segment_max_span = 10;

    for (place, line) in file.lines() {
        let (key, value) = setting(line);
        match key {
            "formalism" if value.eq_ignore_ascii_case("scfg") => {}
            "formalism" if value.eq_ignore_ascii_case("t2s") => config.input.trees = true,
            "formalism" if value.eq_ignore_ascii_case("pb") => {
                return Err(place.refuse("phrase-based search", HIERARCHICAL_ONLY));
            }
            "formalism" => {
                return Err(place.refuse(
                    &format!("the formalism {value}"),
                    "mori reads cdec's scfg and t2s models",
                ));
            }
            "grammar" => config.grammars.push(grammar(place, value)?),
            "scfg_extra_glue_grammar" => {
                extra_glue =
                    Some(GrammarConfig { max_span: 0, anchored: true, ..grammar(place, value)? })
            }
            "weights" => config.weights.overlay(&Weights::read(place.locate(value)?)?),
            "feature_function" => add_feature(place, value, &mut config)?,
            "add_pass_through_rules" if place.flag(value)? => {
                config.unknown.pass_through = PassThrough::Always
            }
            "add_pass_through_rules" => {}
            "scfg_max_span_limit" => config.input.segment_max_span = place.number(value)?,
            "scfg_no_hiero_glue_grammar" => has_glue = !place.flag(value)?,
            "scfg_default_nt" => label = value,
            "goal" => config.goal = value.into(),
            "cubepruning_pop_limit" => config.search.pop_limit = place.number(value)?,
            "intersection_strategy" => {
                is_exact = value.eq_ignore_ascii_case("full");
                if !is_exact && !value.eq_ignore_ascii_case("cube_pruning") {
                    place.warn_unapplied(line, "mori uses cube pruning, or --search incremental");
                }
            }
            "aligner" => aligner = place.flag(value)?.then_some(place),
            "aligner_use_viterbi" => is_viterbi = place.flag(value)?,
            "unique_k_best" => config.search.distinct = place.flag(value)?,
            _ if split_words(HARMLESS).any(|harmless| harmless == key) => {}
            _ if let Some(instead) = advice_for(key, UNAPPLIED) => {
                place.warn_unapplied(key, instead)
            }
            _ => {
                return Err(place.refuse(
                    &format!("the option {key}"),
                    "remove it; docs/migrating.md lists what is read",
                ));
            }
        }
    }
    (config.input.forced, config.print_links) = (aligner.is_some(), aligner.is_some());
    if let Some(place) = aligner.filter(|_| !is_viterbi) {
        let instead = "the links are the best derivation's, as with aligner_use_viterbi";
        place.warn_unapplied("alignment by posteriors", instead);
    }
    if is_exact {
        config.search.pop_limit = 0;
    }
    config.grammars.iter_mut().for_each(|grammar| grammar.max_span = config.input.segment_max_span);
    config.grammars.extend(extra_glue);
    config.unknown.labels = [(label.to_owned(), 1.0)].into();
    config.glue = Glue {
        labels: has_glue.then(|| label.to_owned()).into_iter().collect(),
        feature: "Glue".into(),
    };
    if config.input.trees {
        match_trees(&mut config)?;
    }
    Ok(config)
}

/// Pass-through rules are then for every node of the tree, and there is no other glue.
fn match_trees(config: &mut Config) -> Result<()> {
    config.grammars.iter_mut().for_each(|grammar| grammar.format = TextFormat::trees());
    let passes_through = config.unknown.pass_through == PassThrough::Always;
    config.glue = Glue {
        labels: passes_through.then(|| "*".into()).into_iter().collect(),
        feature: config.unknown.feature.clone(),
    };
    let is_lacking =
        |name: &str| name.starts_with("PassThrough_") || name.starts_with("PassThrough:");
    match config.weights.iter().find(|&(name, weight)| passes_through && weight != 0.0 && is_lacking(name)) {
        Some((name, _)) => Err(config.weights.error(
            name,
            format!("pass-through rules have only the feature PassThrough; remove {name}, then retune with `mori tune`"),
        )),
        None => Ok(()),
    }
}

fn grammar(place: Place, path: &str) -> Result<GrammarConfig> {
    Ok(GrammarConfig {
        table_limit: 0,
        format: TextFormat::hiero(),
        ..GrammarConfig::new(place.locate(path)?)
    })
}

fn add_feature(place: Place, specification: &str, config: &mut Config) -> Result<()> {
    let mut words = split_words(specification);
    match words.next().unwrap_or_default() {
        name @ "WordPenalty" => {
            config.counters.push(Counter::new(name, Counted::TargetWords, -LOG10_E))
        }
        name @ "SourceWordPenalty" => {
            config.counters.push(Counter::new(name, Counted::SourceWords, -LOG10_E))
        }
        "ArityPenalty" => {
            let counter =
                |gaps| Counter::new(format!("Arity_{gaps}"), Counted::RulesOfRank(gaps), -LOG10_E);
            config.counters.extend((0..=place.number(words.next().unwrap_or("9"))?).map(counter));
        }
        "KLanguageModel" | "LanguageModel" => {
            let mut lm =
                LmConfig { feature: "LanguageModel".into(), log10: true, ..LmConfig::default() };
            while let Some(word) = words.next() {
                let mut value =
                    || words.next().ok_or_else(|| place.error(format!("{word} needs a value")));
                match word {
                    "-n" => lm.feature = value()?.into(),
                    "-o" => lm.order = Some(place.number(value()?)?),
                    "-x" => {
                        return Err(place.refuse(
                            "a language model with -x",
                            "remove the sentence markers from the rules, and the flag",
                        ));
                    }
                    "-m" => lm.classes = Some(place.locate(value()?)?),
                    _ => lm.path = place.locate(word)?,
                }
            }
            if lm.path.as_os_str().is_empty() {
                return Err(place.error("the language model has no file"));
            }
            lm.unknown_feature = Some(format!("{}_OOV", lm.feature));
            config.language_models.push(lm);
        }
        other => {
            return Err(place.refuse(
                &format!("the feature {other}"),
                "remove it, then retune with `mori tune`",
            ));
        }
    }
    Ok(())
}
