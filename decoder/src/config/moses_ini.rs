//! The sections of a `moses.ini`, and which of them mori reads, ignores and refuses.

use std::path::Path;

use indexmap::IndexMap;
use mori_text::{Result, split_words};

use super::file::{ConfigFile, Place, suggestion};

/// Sections that describe the model.
const READ: &str = "feature weight weight-file weight-overwrite mapping max-chart-span non-terminals unknown-lhs \
    search-algorithm cube-pruning-pop-limit inputtype input-factors output-factors drop-unknown mark-unknown \
    unknown-word-prefix unknown-word-suffix decoding-graph-backoff ttable-file ttable-limit lmodel-file weight-l \
    weight-t weight-w weight-u weight-i weight-p";
/// Sections that say how to run and what to print. Only `mori moses` acts on them.
const RUN: &str = "config input-file threads verbose n-best-list show-weights output-hypo-score xml-input \
    alignment-output-file translation-details output-unknowns print-alignment-info-in-n-best";
/// Sections that change no score.
const IGNORED: &str = "stack beam-threshold early-discarding-threshold stack-diversity cube-pruning-diversity \
    cube-pruning-lazy-scoring cube-pruning-deterministic-search rule-limit source-label-overlap distortion-limit \
    weight-d max-phrase-length max-trans-opt-per-coverage max-partial-trans-opt translation-option-threshold \
    n-best-factor labeled-n-best-list description no-cache use-persistent-cache clean-lm-cache minphr-memory \
    minlexr-memory sort-word-alignment factor-delimiter s2t-parsing-algorithm time-out segment-time-out \
    translation-option-cache-size persistent-cache-size use-alignment-info phrase-drop-allowed";
const REFUSED: [(&str, &str); 4] = [
    (
        "distortion-file weight-lr monotone-at-punctuation",
        "it belongs to phrase-based search; train a hierarchical model with `mori train`",
    ),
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
const ABBREVIATIONS: [(&str, &str); 14] = [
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

    pub(super) fn check_sections(&self) -> Result<()> {
        let known = || [READ, RUN, IGNORED].into_iter().flat_map(split_words);
        for (name, section) in
            self.sections.iter().filter(|(name, _)| known().all(|known| known != *name))
        {
            let place = self.file.place(section.line);
            match REFUSED
                .iter()
                .find(|(names, _)| split_words(names).any(|refused| refused == name))
            {
                Some(_) if matches!(self.is_on(name), Ok(false)) => {}
                Some((_, instead)) => return Err(place.refuse(&format!("[{name}]"), instead)),
                None => {
                    return Err(place.error(format!(
                        "mori has no option [{name}]; remove it{}",
                        suggestion(name, known())
                    )));
                }
            }
        }
        Ok(())
    }
}
