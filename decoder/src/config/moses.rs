//! From Moses's features and conventions to a [`Config`].

use hashbrown::HashMap;
use indexmap::IndexMap;
use mori_grammar::TextFormat;
use mori_text::{Error, Result, split_words};

use super::file::{ConfigFile, HIERARCHICAL_ONLY, Place, suggestion};
use super::moses_ini::MosesIni;
use super::schema::{Config, Counted, Counter, FeatureStyle, GrammarConfig, LmConfig, Markup};
use super::weights::Weights;

const NO_FACTORS: &str = "use a model of plain words, with factor 0 only";
const USE_TEXT: &str = "name the text table that it was made from, and let `mori pack` map it";
/// Moses's logarithm of zero, which is what an unknown word costs.
const FLOOR: f32 = -100.0;

/// One line of `[feature]`, or its like in the older form.
struct Feature<'a> {
    place: Place<'a>,
    kind: &'a str,
    name: String,
    options: HashMap<&'a str, &'a str>,
}

/// The lines of `[weight]`, by name.
type WeightGroups<'a> = IndexMap<String, (Place<'a>, Vec<&'a str>)>;

/// Splits `key=value key=value`. A value runs up to the next key, so a path may hold spaces.
fn options(text: &str) -> Option<HashMap<&str, &str>> {
    let (mut options, mut rest) = (HashMap::new(), text.trim());
    while !rest.is_empty() {
        let (key, after) = rest.split_once('=').filter(|(key, _)| !key.contains([' ', '\t']))?;
        let starts_key =
            |&at: &usize| split_words(&after[at..]).next().is_some_and(|word| word.contains('='));
        let (value, later) = after.split_at(
            after
                .match_indices([' ', '\t'])
                .map(|(at, _)| at)
                .find(starts_key)
                .unwrap_or(after.len()),
        );
        options.insert(key, value.trim());
        rest = later.trim_start();
    }
    Some(options)
}

impl MosesIni {
    /// The model that the file describes.
    pub fn to_config(&self) -> Result<Config> {
        self.check_sections()?;
        let mut config = Config::foreign(FeatureStyle::Moses);
        config.goal = "*".into();
        config.search.pop_limit = 1000;
        config.input.lattice_features.clear();
        (config.input.lattice_probabilities, config.input.segments) = (true, true);
        config.unknown.feature = "UnknownWordPenalty0".into();
        self.read_options(&mut config)?;

        let (mut features, mut groups) =
            if self.get("ttable-file").is_some() { self.old_features()? } else { self.features()? };
        self.overwrite(&mut groups)?;
        // Moses prints the language models first.
        features.sort_by_key(|feature| !feature.kind.ends_with("LM"));
        for feature in &features {
            let names = feature.add_to(&mut config)?;
            let default =
                (feature.kind == "UnknownWordPenalty").then(|| (feature.place, vec!["1"]));
            let group = groups.shift_remove(&feature.name).or(default);
            let (place, values) = group
                .ok_or_else(|| feature.place.error(format!("{} has no weights", feature.name)))?;
            if values.len() != names.len() {
                return Err(place.error(format!(
                    "{} has {} scores but {} weights",
                    feature.name,
                    names.len(),
                    values.len()
                )));
            }
            names
                .iter()
                .zip(values)
                .try_for_each(|(name, value)| config.weights.add(name, value, place))?;
            if !feature
                .options
                .get("tuneable")
                .map_or(Ok(feature.kind != "UnknownWordPenalty"), |value| {
                    feature.place.flag(value)
                })?
            {
                config.hidden_features.extend(names);
            }
        }
        for (name, (place, values)) in groups {
            let is_sparse =
                features.iter().any(|feature| name.starts_with(&format!("{}_", feature.name)));
            if !is_sparse || values.len() != 1 {
                let hint = suggestion(&name, features.iter().map(|feature| feature.name.as_str()));
                return Err(place.error(format!("no feature is named `{name}`{hint}")));
            }
            config.weights.add(&name, values[0], place)?;
        }
        for (place, path) in self.lines("weight-file") {
            config.weights.overlay(&Weights::read(place.locate(path)?)?);
        }
        if config.weights.get(&config.unknown.feature).is_none() {
            config.hidden_features.push(config.unknown.feature.clone());
        }
        self.map_tables(&mut config)?;
        Ok(config)
    }

    fn read_options(&self, config: &mut Config) -> Result<()> {
        match self.words("search-algorithm").next() {
            Some((_, "3" | "5" | "6")) => {}
            Some((place, other @ ("0" | "1"))) => {
                return Err(place.refuse(
                    &format!("phrase-based search ([search-algorithm] {other})"),
                    HIERARCHICAL_ONLY,
                ));
            }
            Some((place, other)) => {
                return Err(place.refuse(&format!("[search-algorithm] {other}"), HIERARCHICAL_ONLY));
            }
            None if self.get("max-chart-span").or(self.get("non-terminals")).is_some() => {}
            None => {
                return Err(self.file.place(1).refuse(
                    "phrase-based search (there is no [search-algorithm] 3)",
                    HIERARCHICAL_ONLY,
                ));
            }
        }
        match self.words("inputtype").next() {
            None | Some((_, "0")) => {}
            Some((_, "3")) => config.input.markup = Some(Markup::Ignore),
            Some((_, "2")) => config.input.lattices = true,
            Some((place, other)) => {
                return Err(place.refuse(
                    &format!("[inputtype] {other}"),
                    "give text (0) or PLF (2), which holds confusion networks too",
                ));
            }
        }
        config.input.markup = match self.words("xml-input").next() {
            None | Some((_, "pass-through")) => config.input.markup,
            Some((_, "exclusive")) => Some(Markup::Exclusive),
            Some((_, "inclusive")) => Some(Markup::Inclusive),
            Some((_, "ignore")) => Some(Markup::Ignore),
            Some((place, other)) => {
                let instead = "use exclusive, inclusive, ignore or pass-through";
                return Err(place.refuse(&format!("[xml-input] {other}"), instead));
            }
        };
        for (section, what, instead) in [
            ("input-factors", "a factored model", NO_FACTORS),
            ("output-factors", "a factored model", NO_FACTORS),
            ("decoding-graph-backoff", "a backoff table", "remove it to let all tables compete"),
        ] {
            if let Some((place, _)) = self.words(section).find(|&(_, word)| word != "0") {
                return Err(place.refuse(&format!("{what} ([{section}])"), instead));
            }
        }
        if let Some((place, limit)) = self.words("cube-pruning-pop-limit").next() {
            config.search.pop_limit = place.number(limit)?;
        }

        let first_word = |section| self.words(section).next().map(|(_, word)| word.to_owned());
        let unknown = &mut config.unknown;
        unknown.drop = self.is_on("drop-unknown")?;
        if self.is_on("mark-unknown")? {
            unknown.prefix = first_word("unknown-word-prefix").unwrap_or("UNK".into());
            unknown.suffix = first_word("unknown-word-suffix").unwrap_or_default();
        }
        unknown.labels = [(
            self.words("non-terminals").last().map_or("X", |(_, label)| label).to_owned(),
            FLOOR,
        )]
        .into();
        if let Some((place, path)) = self.lines("unknown-lhs").next() {
            unknown.labels.clear();
            for (place, line) in ConfigFile::read(&place.locate(path)?)?.lines() {
                let (label, probability) = line
                    .split_once([' ', '\t'])
                    .ok_or_else(|| place.error("expected a label and a probability"))?;
                unknown.labels.insert(
                    label.into(),
                    place.number::<f32>(probability)?.ln().clamp(FLOOR, 0.0).max(FLOOR),
                );
            }
        }
        Ok(())
    }

    fn features(&self) -> Result<(Vec<Feature<'_>>, WeightGroups<'_>)> {
        let mut features: Vec<Feature> = Vec::new();
        for (place, line) in self.lines("feature") {
            let (kind, rest) = line.split_once([' ', '\t']).unwrap_or((line, ""));
            let options = options(rest)
                .ok_or_else(|| place.error(format!("expected key=value after {kind}")))?;
            let unnamed = features
                .iter()
                .filter(|other| other.kind == kind && !other.options.contains_key("name"))
                .count();
            let name = options
                .get("name")
                .map_or_else(|| format!("{kind}{unnamed}"), |&name| name.to_owned());
            if let Some(other) = features.iter().find(|other| other.name == name) {
                return Err(place.error(format!(
                    "the feature `{name}` is already on line {}",
                    other.place.line
                )));
            }
            features.push(Feature { place, kind, name, options });
        }
        let mut groups = WeightGroups::new();
        for (place, line) in self.lines("weight") {
            let (name, values) =
                line.split_once('=').ok_or_else(|| place.error("expected `Name= weight …`"))?;
            if let Some((first, _)) =
                groups.insert(name.trim().to_owned(), (place, split_words(values).collect()))
            {
                return Err(place
                    .error(format!("the weight `{name}` is already set on line {}", first.line)));
            }
        }
        Ok((features, groups))
    }

    /// The form from before 2013, where weights come in one list for each kind of feature.
    fn old_features(&self) -> Result<(Vec<Feature<'_>>, WeightGroups<'_>)> {
        let (mut features, mut groups) = (Vec::new(), WeightGroups::new());
        for (kind, section) in [
            ("WordPenalty", "weight-w"),
            ("PhrasePenalty", "weight-p"),
            ("UnknownWordPenalty", "weight-u"),
            ("InputFeature", "weight-i"),
        ] {
            let place = self.words(section).next().map(|(place, _)| place);
            let (name, options) = (format!("{kind}0"), HashMap::new());
            groups.extend(place.map(|place| {
                (name.clone(), (place, self.words(section).map(|(_, word)| word).collect()))
            }));
            let place = place.or((kind == "UnknownWordPenalty").then(|| self.file.place(1)));
            features.extend(place.map(|place| Feature { place, kind, name, options }));
        }
        for (section, weight_section, stem) in
            [("ttable-file", "weight-t", "TranslationModel"), ("lmodel-file", "weight-l", "LM")]
        {
            let (mut weights, mut needed) = (self.words(weight_section), 0);
            for (index, (place, line)) in self.lines(section).enumerate() {
                let (kind, mut options): (_, HashMap<_, _>) =
                    match (stem, &split_words(line).collect::<Vec<_>>()[..]) {
                        ("LM", &[code, factor, order, path, ..]) => (
                            match code {
                                "0" => "SRILM",
                                "8" | "9" => "KENLM",
                                _ => "IRSTLM",
                            },
                            [("factor", factor), ("order", order), ("path", path)].into(),
                        ),
                        ("TranslationModel", &[code, input, output, count, path]) => (
                            if matches!(code, "0" | "6") {
                                "PhraseDictionaryMemory"
                            } else {
                                "PhraseDictionaryOnDisk"
                            },
                            [
                                ("input-factor", input),
                                ("output-factor", output),
                                ("num-features", count),
                                ("path", path),
                            ]
                            .into(),
                        ),
                        _ => {
                            return Err(place.error(format!(
                                "this line of [{section}] has the wrong number of fields"
                            )));
                        }
                    };
                let limits = self.words("ttable-limit").take(index + 1).last();
                options.extend(
                    limits.filter(|_| stem != "LM").map(|(_, limit)| ("table-limit", limit)),
                );
                let count =
                    options.get("num-features").map_or(Ok(1), |count| place.number(count))?;
                let own: Vec<_> = weights.by_ref().take(count).collect();
                needed += count;
                let name = format!("{stem}{index}");
                groups.insert(
                    name.clone(),
                    (
                        own.first().map_or(place, |first| first.0),
                        own.iter().map(|weight| weight.1).collect(),
                    ),
                );
                features.push(Feature { place, kind, name, options });
            }
            if let Some((place, _)) = weights.next() {
                let given = self.words(weight_section).count();
                return Err(place.error(format!(
                    "[{section}] has {needed} scores but [{weight_section}] has {given} weights"
                )));
            }
        }
        Ok((features, groups))
    }

    fn overwrite<'a>(&'a self, groups: &mut WeightGroups<'a>) -> Result<()> {
        let mut current = None;
        for (place, word) in self.words("weight-overwrite") {
            match (word.strip_suffix('='), current) {
                (Some(name), _) => {
                    current = Some(groups.insert_full(name.to_owned(), (place, Vec::new())).0)
                }
                (None, Some(index)) => groups[index].1.push(word),
                (None, None) => return Err(place.error("weight-overwrite must start with `Name=`")),
            }
        }
        Ok(())
    }

    /// Keeps the tables that `[mapping]` uses, each with the span limit of its path.
    fn map_tables(&self, config: &mut Config) -> Result<()> {
        let tables = std::mem::take(&mut config.grammars);
        let span = |path: usize| {
            self.words("max-chart-span")
                .nth(path)
                .map_or(Ok(20), |(place, span)| place.number(span))
        };
        let mut steps: Vec<(usize, usize)> = Vec::new();
        // A flag gives the words of all steps one by one, so lines do not count.
        let words: Vec<_> = self.words("mapping").collect();
        let mut rest = &words[..];
        while let Some(&(place, _)) = rest.first() {
            let (path, table);
            (path, table, rest) = match rest {
                [(_, "T"), table, rest @ ..] => (0, place.number(table.1)?, rest),
                [path, (_, "T"), table, rest @ ..] => {
                    (place.number(path.1)?, place.number(table.1)?, rest)
                }
                _ => {
                    return Err(
                        place.refuse("a [mapping] step that is not `PATH T TABLE`", NO_FACTORS)
                    );
                }
            };
            if table >= tables.len() || steps.iter().any(|&(other, _)| other == path) {
                return Err(place.error(
                    "each step of [mapping] needs a path of its own, and a table that exists",
                ));
            }
            steps.push((path, table));
        }
        if steps.is_empty() {
            steps.extend((0..tables.len()).zip(0..));
        }
        for (path, table) in steps {
            config.grammars.push(GrammarConfig { max_span: span(path)?, ..tables[table].clone() });
        }
        if tables.is_empty() {
            Err(Error::in_file(&self.file.path, "there is no rule table"))
        } else {
            Ok(())
        }
    }
}

impl Feature<'_> {
    /// Adds the feature to the model, and returns the names of its scores.
    fn add_to(&self, config: &mut Config) -> Result<Vec<String>> {
        let Self { place, kind, name, options } = self;
        let number = |key, default: usize| {
            options
                .get(key)
                .map_or(Ok(default), |value| place.number::<u16>(value).map(usize::from))
        };
        let path = || {
            place.locate(
                options.get("path").ok_or_else(|| place.error(format!("{kind} needs path=")))?,
            )
        };
        let names = |count: usize| match count {
            1 => vec![name.clone()],
            _ => (0..count).map(|index| format!("{name}_{index}")).collect(),
        };
        let mut count = 1;
        match *kind {
            "UnknownWordPenalty" => config.unknown.feature.clone_from(name),
            "WordPenalty" => config.counters.push(Counter::new(name, Counted::TargetWords, -1.0)),
            "PhrasePenalty" => config.counters.push(Counter::new(name, Counted::Rules, 1.0)),
            "InputFeature" => {
                count = number("num-input-features", number("num-features", 1)?)?;
                config.input.lattice_features = names(count);
            }
            "PhraseDictionaryMemory" | "PhraseDictionaryScope3" | "RuleTable" => {
                count = number("num-features", 1)?;
                // Moses shares a term's log probability among the scores of its first table.
                if config.grammars.is_empty() {
                    config.input.term_features = names(count);
                }
                let format =
                    TextFormat::moses().with_prefix(format!("{name}_")).with_scores(names(count));
                let table_limit =
                    options.get("table-limit").map_or(Ok(20), |limit| place.number(limit))?;
                config.grammars.push(GrammarConfig {
                    format,
                    table_limit,
                    ..GrammarConfig::new(path()?)
                });
            }
            "KENLM" | "SRILM" => {
                count += usize::from(place.flag(options.get("oov-feature").unwrap_or(&"0"))?);
                let mut names = names(count).into_iter();
                let feature = names.next().unwrap_or_default();
                // KenLM takes the order from its file.
                let order = options.get("order").filter(|_| *kind == "SRILM");
                config.language_models.push(LmConfig {
                    feature,
                    order: order.map(|order| place.number(order)).transpose()?,
                    unknown_feature: names.next(),
                    ..LmConfig::new(path()?)
                });
            }
            "IRSTLM" | "RandLM" | "DALM" => {
                return Err(place.refuse(kind, "give an ARPA or KenLM file, on a KENLM line"));
            }
            "ProbingPT"
            | "PhraseDictionaryOnDisk"
            | "PhraseDictionaryCompact"
            | "PhraseDictionaryBinary" => {
                return Err(place.refuse(&format!("the binary rule table {kind}"), USE_TEXT));
            }
            "LexicalReordering" | "Distortion" => return Err(place.refuse(kind, HIERARCHICAL_ONLY)),
            "Generation" => return Err(place.refuse(kind, NO_FACTORS)),
            _ => {
                return Err(place.refuse(
                    &format!("the feature {kind}"),
                    "remove it and its weights, then retune with `mori tune`",
                ));
            }
        }
        self.check_options().map(|()| names(count))
    }

    fn check_options(&self) -> Result<()> {
        let own = match self.kind {
            "KENLM" | "SRILM" => "path oov-feature order lazyken load",
            "InputFeature" => "num-input-features",
            "PhraseDictionaryMemory" | "PhraseDictionaryScope3" | "RuleTable" => {
                "path table-limit cache-size"
            }
            _ => "",
        };
        let known =
            || ["name num-features tuneable verbosity", own].into_iter().flat_map(split_words);
        let mut options: Vec<_> = self.options.iter().collect();
        options.sort_unstable();
        for (&key, &value) in options {
            match key {
                "factor" | "input-factor" | "output-factor" | "real-word-count" if value == "0" => {
                }
                "factor" | "input-factor" | "output-factor" => {
                    return Err(self
                        .place
                        .refuse(&format!("a factored model ({key}={value})"), NO_FACTORS));
                }
                _ if known().all(|known| known != key) => {
                    return Err(self.place.error(format!(
                        "mori has no option {key}= for {}{}",
                        self.kind,
                        suggestion(key, known())
                    )));
                }
                _ => {}
            }
        }
        Ok(())
    }
}
