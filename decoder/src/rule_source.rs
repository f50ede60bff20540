//! Where rules come from: a table that serves every input, or code that makes rules for each.

use std::ops::Range;
use std::sync::Arc;

use mori_grammar::{Grammar, MAX_ARITY, MAX_SYMBOLS, RuleTable, Target};
use mori_text::{Error, Link, Result, Vocabulary, WordId, escape, split_words};

use crate::config::GrammarConfig;
use crate::features::{FeatureTable, Symbol};
use crate::ids::FeatureId;

/// Gives the decoder rules. Attach one to a model with
/// [`Decoder::with_rules`](crate::Decoder::with_rules), or to one input with
/// [`Input::add_rules`](crate::Input::add_rules).
///
/// A source has a [`table`](Self::table), or [makes rules](Self::add_rules) for each input, or
/// both. The rules for one input are not kept for the next, so the source may change between
/// inputs. Their words need not be known to any table or language model.
///
/// ```
/// use mori_decoder::Symbol::{Gap, Word};
/// use mori_decoder::{Decoder, Input, InputRules, NewRule, Request, RuleSource};
///
/// /// Remembers one sentence, whatever its subject.
/// struct Memory;
///
/// impl RuleSource for Memory {
///     fn names(&self) -> Vec<String> {
///         vec!["memory".into()]
///     }
///
///     fn add_rules(&self, words: &[&str], rules: &mut InputRules) -> mori_text::Result<()> {
///         let [_, "が", "ドア", "を", "開けた"] = words else { return Ok(()) };
///         let target = [Gap(0), Word("unbarred"), Word("the"), Word("gate")];
///         let rule = NewRule::new(&target).features(&[("memory", 1.0)]).links(&[(4, 1), (2, 3)]);
///         rules.add_at(0..5, &[0..1], rule)
///     }
/// }
///
/// let decoder = Decoder::open("../configs/mori.toml")?.with_rules(Memory)?;
/// let decoder = decoder.with_weights(&[("memory", 1000.0)].into_iter().collect())?;
/// let input = Input::from_text("犬 が ドア を 開けた");
/// let best = decoder.session().translate(&input, &Request::default())?.remove(0);
/// assert_eq!(best.text, "the dog unbarred the gate");
/// # Ok::<(), mori_text::Error>(())
/// ```
pub trait RuleSource: Send + Sync {
    /// The rules that are the same for every input. It is asked for once, when the source is
    /// attached, and may bring labels and features of its own.
    fn table(&self) -> Option<&TableSource> {
        None
    }

    /// The names of the features that the rules of [`add_rules`](Self::add_rules) bring. Those
    /// rules may also use any feature that the model has already.
    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    /// The most words that a rule from [`InputRules::add`] may span; 0 is no limit.
    fn max_span(&self) -> usize {
        GrammarConfig::default().max_span
    }

    /// Makes the rules for one input. `words` is the sentence, or a lattice's first path. Text
    /// that is translated in pieces is shown one piece at a time.
    fn add_rules(&self, words: &[&str], rules: &mut InputRules) -> Result<()> {
        let _ = (words, rules);
        Ok(())
    }
}

impl<S: RuleSource + ?Sized> RuleSource for Arc<S> {
    fn table(&self) -> Option<&TableSource> {
        S::table(self)
    }

    fn names(&self) -> Vec<String> {
        S::names(self)
    }

    fn max_span(&self) -> usize {
        S::max_span(self)
    }

    fn add_rules(&self, words: &[&str], rules: &mut InputRules) -> Result<()> {
        S::add_rules(self, words, rules)
    }
}

/// A rule table with its limits. The tables of a configuration, `<seg>` grammars and grammars
/// that a program built all reach the model as this.
#[derive(Clone, Debug)]
pub struct TableSource {
    pub(crate) rules: RuleTable,
    pub(crate) settings: GrammarConfig,
}

impl TableSource {
    /// A table that is packed already. The `path` of `settings` is not opened.
    pub fn new(rules: RuleTable, settings: GrammarConfig) -> Self {
        Self { rules, settings }
    }

    /// Checks and packs a grammar. The `path` of `settings` names it in errors.
    pub fn from_grammar(grammar: Grammar, settings: GrammarConfig) -> Result<Self> {
        let rules = grammar.validated(&settings.path)?.pack(None).with_path(&settings.path);
        Ok(Self { rules, settings })
    }
}

impl RuleSource for TableSource {
    fn table(&self) -> Option<&TableSource> {
        Some(self)
    }
}

/// All of a rule but its source side.
///
/// The phrase that it makes has the labels of unknown words, which every grammar has a way to
/// use. Its gaps take a phrase of any label but the goal's. The model's counters apply to it.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct NewRule<'a> {
    target: &'a [Symbol<'a>],
    features: &'a [(&'a str, f32)],
    links: &'a [(usize, usize)],
}

impl<'a> NewRule<'a> {
    /// A rule that writes `target`, which has each gap of the source side once.
    pub fn new(target: &'a [Symbol<'a>]) -> Self {
        Self { target, features: &[], links: &[] }
    }

    /// The same, with these feature values. All others are 0.
    pub fn features(self, features: &'a [(&'a str, f32)]) -> Self {
        Self { features, ..self }
    }

    /// The same, with links between a source and a target word. Positions are counted along the
    /// rule's own sides, on which a gap is one symbol.
    pub fn links(self, links: &'a [(usize, usize)]) -> Self {
        Self { links, ..self }
    }
}

/// Where a rule for one input applies.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Placement {
    /// Wherever these symbols match. `None` is a gap.
    Pattern { symbols: Vec<Option<WordId>>, max_span: usize },
    /// Over these words, with these gaps. Only a term may cover the words of an exclusive term.
    Span { words: Range<u32>, gaps: Vec<Range<u32>>, is_term: bool },
}

impl Placement {
    /// For each symbol of the source side, whether it is a gap.
    pub(crate) fn gap_flags(&self) -> Vec<bool> {
        match self {
            Self::Pattern { symbols, .. } => symbols.iter().map(Option::is_none).collect(),
            Self::Span { words, gaps, .. } => {
                let symbol = |word: u32| match gaps.iter().find(|gap| gap.contains(&word)) {
                    Some(gap) => (gap.start == word).then_some(true),
                    None => Some(false),
                };
                words.clone().filter_map(symbol).collect()
            }
        }
    }
}

/// A checked rule for one input. Its words are numbered by [`InputRules::words`].
#[derive(Clone, Debug)]
pub(crate) struct InputRule {
    pub(crate) placement: Placement,
    pub(crate) target: Vec<Target>,
    pub(crate) features: Vec<(FeatureId, f32)>,
    pub(crate) links: Vec<Link>,
}

/// Collects the rules that sources make for one input.
#[derive(Debug)]
pub struct InputRules<'a> {
    features: &'a FeatureTable,
    /// The number of words, unless the input is a lattice.
    length: Option<usize>,
    /// The span limit of the source that is being asked.
    pub(crate) max_span: usize,
    /// Whether that source is the input's terms.
    pub(crate) are_terms: bool,
    /// The escaped words of both sides.
    pub(crate) words: Vocabulary,
    pub(crate) rules: Vec<InputRule>,
}

impl<'a> InputRules<'a> {
    pub(crate) fn new(features: &'a FeatureTable, length: Option<usize>) -> Self {
        let (words, rules) = Default::default();
        Self { features, length, max_span: 0, are_terms: false, words, rules }
    }

    /// Whether the input is a lattice, which has no spans for [`add_at`](Self::add_at).
    pub fn is_lattice(&self) -> bool {
        self.length.is_none()
    }

    /// Adds a rule that applies wherever `source` matches, within the source's
    /// [span limit](RuleSource::max_span). The gaps of `source` are numbered from 0, in order.
    pub fn add(&mut self, source: &[Symbol], rule: NewRule) -> Result<()> {
        let mut gaps = 0..;
        let symbol = |symbol: &Symbol| match *symbol {
            Symbol::Word(word) => self.intern(word).map(Some),
            Symbol::Gap(gap) if gaps.next() == Some(gap) => Ok(None),
            Symbol::Gap(_) => Err("the gaps of a source side are numbered from 0, in order".into()),
        };
        let symbols = source.iter().map(symbol).collect::<Result<_, String>>();
        let max_span = if self.max_span == 0 { usize::MAX } else { self.max_span };
        let added =
            symbols.and_then(|symbols| self.push(Placement::Pattern { symbols, max_span }, rule));
        added.map_err(|cause| self.error(cause))
    }

    /// Adds a rule over exactly these `words` of a sentence, however many they are. Each of `gaps`
    /// is a span within them, in order, and the rest of the words are the source side.
    ///
    /// A gap is filled by one phrase, and glue makes none. To let several fill it, also add rules
    /// that join them, such as one over `2..5` with the gaps `2..3` and `3..5`.
    pub fn add_at(
        &mut self,
        words: Range<usize>,
        gaps: &[Range<usize>],
        rule: NewRule,
    ) -> Result<()> {
        let bounds = gaps.iter().flat_map(|gap| [gap.start, gap.end]);
        let is_ordered = [words.start].into_iter().chain(bounds).chain([words.end]).is_sorted();
        let added = match self.length {
            None => Err("a rule cannot be tied to a span of a lattice".into()),
            Some(length) if words.is_empty() || words.end > length => {
                Err(format!("{words:?} is not a span of the sentence's {length} words"))
            }
            _ if !is_ordered || gaps.iter().any(Range::is_empty) => {
                Err(format!("the gaps {gaps:?} are not separate spans, in order, within {words:?}"))
            }
            _ => {
                let narrow = |span: &Range<usize>| span.start as u32..span.end as u32;
                let (words, gaps) = (narrow(&words), gaps.iter().map(narrow).collect());
                self.push(Placement::Span { words, gaps, is_term: self.are_terms }, rule)
            }
        };
        added.map_err(|cause| self.error(cause))
    }

    /// The rule's number stands in for a line.
    fn error(&self, cause: String) -> Error {
        Error::at_line("the rules made for this input", self.rules.len() as u64 + 1, cause)
    }

    fn intern(&mut self, word: &str) -> Result<WordId, String> {
        if split_words(word).next() != Some(word) {
            return Err(format!("`{word}` is not one word"));
        }
        Ok(self.words.intern(&escape(word)))
    }

    fn push(&mut self, placement: Placement, rule: NewRule) -> Result<(), String> {
        let is_gap = placement.gap_flags();
        let arity = is_gap.iter().filter(|&&is_gap| is_gap).count();
        if matches!(is_gap[..], [] | [true]) {
            return Err("a source side needs a word or two gaps".into());
        }
        if is_gap.len().max(rule.target.len()) > MAX_SYMBOLS || arity > MAX_ARITY {
            return Err(format!("a side is limited to {MAX_SYMBOLS} symbols and {MAX_ARITY} gaps"));
        }

        let (mut target, mut written) = (Vec::with_capacity(rule.target.len()), Vec::new());
        for &symbol in rule.target {
            target.push(match symbol {
                Symbol::Word(word) => Target::Word(self.intern(word)?),
                Symbol::Gap(gap) => {
                    written.push(gap);
                    Target::Gap(gap as u8)
                }
            });
        }
        written.sort_unstable();
        if !written.into_iter().eq(0..arity) {
            return Err(format!("the target side must have each of the {arity} gaps once"));
        }

        let feature = |&(name, value): &(&str, f32)| match self.features.get(name) {
            None => Err(format!("the model has no feature named `{name}`")),
            Some(_) if !value.is_finite() => Err(format!("`{name}` is not a finite number")),
            Some(id) => Ok((id, value)),
        };
        let link = |&(from, to): &(usize, usize)| match (is_gap.get(from), target.get(to)) {
            (Some(false), Some(Target::Word(_))) => {
                Ok(Link { source: from as u16, target: to as u16 })
            }
            _ => Err(format!("the link {from}-{to} does not join two words")),
        };
        let features = rule.features.iter().map(feature).collect::<Result<_, _>>()?;
        let mut links: Vec<Link> = rule.links.iter().map(link).collect::<Result<_, _>>()?;
        links.sort_unstable();
        links.dedup();
        self.rules.push(InputRule { placement, target, features, links });
        Ok(())
    }
}
