//! The sections of a `moses.ini`, and which of them mori reads, ignores and refuses.

use std::path::Path;

use indexmap::IndexMap;
use mori_text::{Result, split_words};

use super::file::{Advice, ConfigFile, HIERARCHICAL_ONLY, Place, advice_for, suggestion};

/// Sections that describe the model.
const READ: &str = "feature weight weight-file weight-overwrite mapping max-chart-span non-terminals unknown-lhs \
    search-algorithm cube-pruning-pop-limit inputtype input-factors output-factors drop-unknown mark-unknown \
    unknown-word-prefix unknown-word-suffix decoding-graph-backoff ttable-file ttable-limit lmodel-file weight-l \
    weight-t weight-w weight-u weight-i weight-p xml-input";
/// Sections that say how to run and what to print. Only `mori moses` acts on them.
const RUN: &Advice = &[(
    "input-file n-best-list show-weights output-hypo-score alignment-output-file \
     translation-details output-unknowns print-alignment-info-in-n-best",
    "run `mori moses`, or use the flags of `mori translate`",
)];
/// Sections that change nothing that Moses's chart decoder writes.
const HARMLESS: &str = "config threads verbose early-discarding-threshold stack-diversity distortion-limit \
    weight-d max-phrase-length max-trans-opt-per-coverage max-partial-trans-opt translation-option-threshold \
    source-label-overlap description no-cache use-persistent-cache clean-lm-cache minphr-memory minlexr-memory \
    factor-delimiter s2t-parsing-algorithm translation-option-cache-size persistent-cache-size use-alignment-info \
    phrase-drop-allowed cube-pruning-deterministic-search \
    text-type lmodel-dub labeled-n-best-list";
/// Sections that change no score, and get a warning.
const UNAPPLIED: &Advice = &[
    (
        "stack beam-threshold cube-pruning-diversity cube-pruning-lazy-scoring rule-limit n-best-factor",
        "mori's search is set by the pop limit and --beam",
    ),
    ("time-out segment-time-out", "only `mori serve` has a time limit"),
    ("sort-word-alignment", "links are always in the order of the source"),
];
const REFUSED: &Advice = &[
    ("distortion-file weight-lr monotone-at-punctuation", HIERARCHICAL_ONLY),
    (
        "generation-file weight-generation placeholder-factor",
        "mori has no factors; use a model of plain words",
    ),
    (
        "minimum-bayes-risk lminimum-bayes-risk consensus-decoding",
        "remove it, and use `mori translate --mbr`",
    ),
    ("lmodel-oov-feature", "write oov-feature=1 on the language model's line in [feature]"),
];
const ABBREVIATIONS: [(&str, &str); 29] = [
    ("f", "config"),
    ("i", "input-file"),
    ("v", "verbose"),
    ("th", "threads"),
    ("T", "translation-details"),
    ("s", "stack"),
    ("b", "beam-threshold"),
    ("cbp", "cube-pruning-pop-limit"),
    ("du", "drop-unknown"),
    ("mu", "mark-unknown"),
    ("xi", "xml-input"),
    ("wf", "weight-file"),
    ("dl", "distortion-limit"),
    ("mbr", "minimum-bayes-risk"),
    ("cbls", "cube-pruning-lazy-scoring"),
    ("cbd", "cube-pruning-diversity"),
    ("cbds", "cube-pruning-deterministic-search"),
    ("edt", "early-discarding-threshold"),
    ("sd", "stack-diversity"),
    ("tot", "translation-option-threshold"),
    ("da", "phrase-drop-allowed"),
    ("fd", "factor-delimiter"),
    ("dpb", "decoding-graph-backoff"),
    ("mp", "monotone-at-punctuation"),
    ("lm", "weight-l"),
    ("tm", "weight-t"),
    ("w", "weight-w"),
    ("u", "weight-u"),
    ("d", "weight-d"),
];

pub(super) fn is_telltale(line: &str) -> bool {
    matches!(line, "[feature]" | "[ttable-file]" | "[mapping]" | "[weight]")
}

#[derive(Clone, Debug, Default)]
struct Section {
    line: u64,
    values: Vec<(u64, String)>,
}

/// A `moses.ini` as sections of lines, which flags can replace as they do in Moses.
#[derive(Clone, Debug)]
pub struct MosesIni {
    pub(super) file: ConfigFile,
    sections: IndexMap<String, Section>,
}

impl MosesIni {
    /// Reads a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(ConfigFile::read(path.as_ref())?)
    }

    /// The section that a flag such as `f` or `n-best-list` stands for.
    pub fn section_name(flag: &str) -> &str {
        ABBREVIATIONS.iter().find(|(short, _)| *short == flag).map_or(flag, |(_, long)| long)
    }

    pub(super) fn parse(file: ConfigFile) -> Result<Self> {
        let mut sections: IndexMap<String, Section> = IndexMap::new();
        let mut current = None;
        for (place, line) in file.lines() {
            let line = line.split(" #").next().unwrap_or(line).trim();
            if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                let entry = sections.entry(Self::section_name(name).to_owned());
                current = Some(entry.index());
                entry.or_insert(Section { line: place.line, values: Vec::new() });
            } else {
                let index =
                    current.ok_or_else(|| place.error("expected a section such as [feature]"))?;
                sections[index].values.push((place.line, line.to_owned()));
            }
        }
        Ok(Self { file, sections })
    }

    /// Replaces a section, as a flag on Moses's command line does.
    pub fn set(&mut self, flag: &str, values: impl IntoIterator<Item = String>) {
        let values = values.into_iter().map(|value| (0, value)).collect();
        self.sections.insert(Self::section_name(flag).to_owned(), Section { line: 0, values });
    }

    /// The lines of a section, if it is there.
    pub fn get(&self, section: &str) -> Option<Vec<&str>> {
        self.sections
            .contains_key(section)
            .then(|| self.lines(section).map(|(_, line)| line).collect())
    }

    /// Whether a section that is a switch is there and on.
    pub fn is_on(&self, section: &str) -> Result<bool> {
        self.lines(section)
            .next()
            .map_or(Ok(self.sections.contains_key(section)), |(place, value)| place.flag(value))
    }

    pub(super) fn lines(&self, section: &str) -> impl Iterator<Item = (Place<'_>, &str)> {
        let values = self.sections.get(section).into_iter().flat_map(|section| &section.values);
        values.map(|(line, text)| (self.file.place(*line), text.as_str()))
    }

    pub(super) fn words(&self, section: &str) -> impl Iterator<Item = (Place<'_>, &str)> {
        self.lines(section)
            .flat_map(|(place, line)| split_words(line).map(move |word| (place, word)))
    }

    /// Warns of the sections that only `mori moses` acts on.
    pub(super) fn warn_of_output_sections(&self) {
        self.warn_of(RUN);
    }

    fn warn_of(&self, advice: &Advice) {
        for (name, section) in &self.sections {
            let place = self.file.place(section.line);
            advice_for(name, advice).inspect(|own| place.warn_unapplied(&format!("[{name}]"), own));
        }
    }

    pub(super) fn check_sections(&self) -> Result<()> {
        let advised = RUN.iter().chain(UNAPPLIED).map(|&(names, _)| names);
        let known = || [READ, HARMLESS].into_iter().chain(advised.clone()).flat_map(split_words);
        for (name, section) in &self.sections {
            let (place, is_off) =
                (self.file.place(section.line), matches!(self.is_on(name), Ok(false)));
            match advice_for(name, REFUSED) {
                Some(instead) if !is_off => return Err(place.refuse(&format!("[{name}]"), instead)),
                None if known().all(|known| known != name) => {
                    let hint = suggestion(name, known());
                    return Err(
                        place.error(format!("mori has no option [{name}]; remove it{hint}"))
                    );
                }
                None if name == "labeled-n-best-list" && is_off => {
                    return Err(place.refuse("an n-best list without labels", "remove the option"));
                }
                _ => {}
            }
        }
        self.warn_of(UNAPPLIED);
        Ok(())
    }
}
