//! Rule tables as text. Each format's conventions are converted here and nowhere else.

mod hiero;
mod moses;
mod trees;

use mori_text::{Error, Line, LineReader, Link, Result, split_words};
use smallvec::SmallVec;

use crate::{FeatureId, Grammar, Label, MAX_ARITY, MAX_SYMBOLS, Names, Rule, Source, Target};

const SEPARATOR: &str = "|||";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Syntax {
    Hiero,
    Moses,
    Trees,
}

/// How rules are spelled in a text file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextFormat {
    /// `None` until the first rule shows it.
    syntax: Option<Syntax>,
    prefix: String,
    negated: bool,
    scores: Option<Vec<String>>,
}

impl TextFormat {
    /// Whichever format the first rule is in. It writes as Hiero's.
    pub fn detect() -> Self {
        Self { syntax: None, prefix: "PhraseModel_".into(), negated: false, scores: None }
    }

    /// The format of Hiero, cdec and Joshua: `[X] ||| a [X,1] ||| [X,1] b ||| name=value ||| 0-1`.
    pub fn hiero() -> Self {
        Self { syntax: Some(Syntax::Hiero), ..Self::detect() }
    }

    /// Moses's chart tables: `a [X][X] [X] ||| [X][X] b [X] ||| 0.5 ||| 0-1 1-0`.
    /// The file holds probabilities, and rules hold their natural logarithms.
    pub fn moses() -> Self {
        Self { syntax: Some(Syntax::Moses), ..Self::detect() }
    }

    /// cdec's tree-to-string rules: `(NP (DT the) [NN]) ||| [1] ||| name=value`. A rule whose
    /// source side is a [fragment](crate::fragment) is written so in every format.
    pub fn trees() -> Self {
        Self { syntax: Some(Syntax::Trees), ..Self::detect() }
    }

    /// Names the scores that have no name `prefix0`, `prefix1`, … instead of `PhraseModel_0`, ….
    pub fn with_prefix(self, prefix: impl Into<String>) -> Self {
        Self { prefix: prefix.into(), ..self }
    }

    /// Reads the scores that have no name as costs, and negates them.
    pub fn with_costs(self) -> Self {
        Self { negated: true, ..self }
    }

    /// Names the scores that have no name, and refuses a rule that has another number of them.
    pub fn with_scores(self, names: Vec<String>) -> Self {
        Self { scores: Some(names), ..self }
    }

    /// Appends a rule and a line feed.
    pub fn write(&self, rule: Rule, names: &Names, out: &mut String) {
        match self.syntax {
            _ if trees::is_fragment(rule, names) => trees::write(rule, names, out),
            Some(Syntax::Moses) => moses::write(rule, names, out),
            _ => hiero::write(rule, names, out),
        }
        out.push('\n');
    }
}

impl Grammar {
    /// Reads a rule table.
    pub fn read(lines: &mut LineReader, format: &TextFormat) -> Result<Self> {
        let mut grammar = Self::default();
        let mut draft = Draft::new(format);
        while let Some(line) = lines.next_line()? {
            if draft.read(line, &mut grammar.names)? {
                grammar.rules.push(draft.rule());
            }
        }
        Ok(grammar)
    }

    /// Holds rules that a program built to the standard of those that are read, and sorts their
    /// features and links. An error gives `name` as its file, and the rule's number as its line.
    pub fn validated(self, name: impl AsRef<std::path::Path>) -> Result<Self> {
        let (mut draft, mut rules) = (Draft::new(&TextFormat::detect()), crate::Rules::default());
        for (number, rule) in (1..).zip(self.rules.iter()) {
            draft
                .copy(rule, &self.names)
                .and_then(|()| draft.validate(&self.names))
                .map_err(|cause| Error::at_line(name.as_ref(), number, cause))?;
            rules.push(draft.rule());
        }
        Ok(Self { rules, ..self })
    }
}

/// The rule being read. Its buffers serve one line after another.
struct Draft {
    format: TextFormat,
    unnamed: Vec<FeatureId>,
    label: Label,
    source: Vec<Source>,
    target: Vec<Target>,
    features: Vec<(FeatureId, f32)>,
    links: Vec<Link>,
}

/// The words of each field of a line.
type Fields<'a> = [&'a [&'a str]];

impl Draft {
    fn new(format: &TextFormat) -> Self {
        let (unnamed, label, source, target, features, links) = Default::default();
        Self { format: format.clone(), unnamed, label, source, target, features, links }
    }

    /// Reads one line, and says whether it held a rule.
    fn read(&mut self, line: Line, names: &mut Names) -> Result<bool> {
        let words: SmallVec<[&str; 64]> = split_words(line.text).collect();
        let fields: SmallVec<[&[&str]; 8]> = words.split(|&word| word == SEPARATOR).collect();
        let Some(first) = words.first() else { return Ok(false) };
        // In a Moses table `#` is a word like any other.
        let could_be_moses = fields.len() > 2
            && fields[0].len() > 1
            && fields[0].last().is_some_and(|word| bracketed(word).is_some());
        let syntax = self.format.syntax.unwrap_or(if could_be_moses {
            Syntax::Moses
        } else if first.starts_with('(') {
            Syntax::Trees
        } else {
            Syntax::Hiero
        });
        if syntax != Syntax::Moses && first.starts_with('#') {
            return Ok(false);
        }
        self.format.syntax = Some(syntax);
        self.source.clear();
        self.target.clear();
        self.features.clear();
        self.links.clear();
        let read = match syntax {
            Syntax::Hiero => hiero::read,
            Syntax::Moses => moses::read,
            Syntax::Trees => trees::read,
        };
        read(&fields, self, names)
            .and_then(|()| self.validate(names))
            .map_err(|cause| line.error(cause))?;
        Ok(true)
    }

    /// Takes a rule whose numbers may be out of range, as those of a rule that is read never are.
    fn copy(&mut self, rule: Rule, names: &Names) -> Result<(), String> {
        let arity = rule.gaps().count();
        check_rank(arity)?;
        let has_label = |label: Label| (label.0 as usize) < names.labels.len();
        let is_named = has_label(rule.label)
            && rule.features.iter().all(|(id, _)| (id.0 as usize) < names.features.len())
            && rule.source.iter().all(|symbol| match *symbol {
                Source::Gap(label) => has_label(label),
                Source::Word(word) => word.index() < names.source_words.len(),
            })
            && rule.target.iter().all(|symbol| match *symbol {
                Target::Gap(gap) => usize::from(gap) < arity,
                Target::Word(word) => word.index() < names.target_words.len(),
            });
        if !is_named {
            return Err("the rule uses a word, label, gap or feature that does not exist".into());
        }
        if !rule.features.iter().all(|(_, value)| value.is_finite()) {
            return Err("a feature's value is not a finite number".into());
        }
        let (source, target) = (rule.source.len(), rule.target.len());
        let is_outside =
            |link: &&Link| usize::from(link.source) >= source || usize::from(link.target) >= target;
        if let Some(link) = rule.links.iter().find(is_outside) {
            return Err(format!("the link {}-{} is outside the rule", link.source, link.target));
        }
        self.label = rule.label;
        rule.source.clone_into(&mut self.source);
        rule.target.clone_into(&mut self.target);
        rule.features.clone_into(&mut self.features);
        rule.links.clone_into(&mut self.links);
        self.links.sort_unstable();
        self.links.dedup();
        Ok(())
    }

    fn rule(&self) -> Rule<'_> {
        let Self { label, source, target, features, links, .. } = self;
        Rule { label: *label, source, target, features, links }
    }

    /// Reads a field of `value` and `name=value` items.
    fn read_features(
        &mut self,
        field: &[&str],
        names: &mut Names,
        convert: impl Fn(&str) -> Result<f32, String>,
    ) -> Result<(), String> {
        let mut unnamed = 0;
        for item in field {
            if let Some((name, value)) = item.rsplit_once('=').filter(|(name, _)| !name.is_empty())
            {
                self.features.push((
                    FeatureId(names.features.intern(name).0),
                    mori_text::parse_number(value)?,
                ));
                continue;
            }
            if unnamed == self.unnamed.len() {
                let given =
                    self.format.scores.as_ref().and_then(|names| names.get(unnamed).cloned());
                let name = given.unwrap_or_else(|| format!("{}{unnamed}", self.format.prefix));
                self.unnamed.push(FeatureId(names.features.intern(&name).0));
            }
            let value = convert(item)?;
            self.features
                .push((self.unnamed[unnamed], if self.format.negated { -value } else { value }));
            unnamed += 1;
        }
        match self.format.scores.as_ref().map(Vec::len) {
            Some(count) if count != unnamed => {
                Err(format!("the rule has {unnamed} scores, but {count} are expected"))
            }
            _ => Ok(()),
        }
    }

    fn read_links(
        &mut self,
        field: &[&str],
        source_len: usize,
        target_len: usize,
    ) -> Result<(), String> {
        for word in field {
            self.links.push(Link::parse(word, source_len, target_len)?);
        }
        self.links.sort_unstable();
        self.links.dedup();
        Ok(())
    }

    fn validate(&mut self, names: &Names) -> Result<(), String> {
        if self.source.is_empty() {
            return Err("the source side is empty".into());
        }
        if self.source.len().max(self.target.len()) > MAX_SYMBOLS {
            return Err(format!(
                "a side of the rule is longer than the limit of {MAX_SYMBOLS} symbols"
            ));
        }
        for gap in 0..self.rule().gaps().count() {
            let uses =
                self.target.iter().filter(|&&symbol| symbol == Target::Gap(gap as u8)).count();
            if uses != 1 {
                return Err(format!(
                    "the target side uses nonterminal {} {uses} times instead of once",
                    gap + 1
                ));
            }
        }
        self.features.sort_unstable_by_key(|feature| feature.0);
        if let Some([twice, _]) = self.features.array_windows().find(|[a, b]| a.0 == b.0) {
            return Err(format!(
                "the feature {} is given twice",
                names.features.word(mori_text::WordId(twice.0.0))
            ));
        }
        let (source, target) = (&self.source, &self.target);
        self.links.retain(|link| {
            matches!(
                (source[usize::from(link.source)], target[usize::from(link.target)]),
                (Source::Word(_), Target::Word(_))
            )
        });
        Ok(())
    }
}

fn bracketed(word: &str) -> Option<&str> {
    word.strip_prefix('[')?.strip_suffix(']').filter(|inside| !inside.is_empty())
}

fn check_rank(arity: usize) -> Result<(), String> {
    if arity > MAX_ARITY {
        Err(format!("the rule has more than the limit of {MAX_ARITY} nonterminals"))
    } else {
        Ok(())
    }
}
