//! The schema of `mori.toml`.

use std::collections::BTreeMap;
use std::num::NonZeroU8;
use std::ops::Not;
use std::path::PathBuf;

use mori_grammar::TextFormat;
use mori_text::{Encoding, Error, Result, Spelling, Tokenization, Tokenizer};
use serde::{Deserialize, Serialize};

use super::around::{MemoryConfig, RescoringConfig, WordsConfig, is_default};
use super::weights::Weights;

/// A model's parts, conventions, weights and search settings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Config {
    /// The label of a whole sentence, or `*` for any.
    pub goal: String,
    /// Whether the grammars match `<s>` and `</s>` around the input and write them. If not,
    /// the decoder adds them for the language models.
    pub markers_in_grammar: bool,
    /// How feature values are printed.
    pub feature_style: FeatureStyle,
    /// Features that count in the total but are not printed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub hidden_features: Vec<String>,
    /// Whether weights and features may lack each other, as sparse features do.
    pub open_weights: bool,
    /// Whether to print word links in place of translations, as cdec's aligner does. Each source
    /// word of a rule is linked to each of its target words.
    #[serde(skip_serializing_if = "Not::not")]
    pub print_links: bool,
    /// How the input is prepared.
    pub input: InputConfig,
    /// How widely to search.
    pub search: Search,
    /// The rule tables.
    #[serde(rename = "grammar")]
    pub grammars: Vec<GrammarConfig>,
    /// The language models.
    #[serde(rename = "lm")]
    pub language_models: Vec<LmConfig>,
    /// The built-in rules that string phrases together.
    pub glue: Glue,
    /// What happens to words with no rule.
    pub unknown: Unknown,
    /// The features that count things.
    #[serde(rename = "counter")]
    pub counters: Vec<Counter>,
    /// The stored pairs, and what is needed to learn more.
    #[serde(skip_serializing_if = "MemoryConfig::has_no_files")]
    pub memory: MemoryConfig,
    /// What the model knows of words beside its rules.
    #[serde(skip_serializing_if = "is_default")]
    pub words: WordsConfig,
    /// The second pass.
    #[serde(skip_serializing_if = "is_default")]
    pub rescoring: RescoringConfig,
    /// The weight of each feature.
    pub weights: Weights,
    /// The encoding of text tables and ARPA files that are not Unicode.
    #[serde(skip)]
    pub encoding: Encoding,
    /// Whether the file must have `checksums`. Both are used up as it is read.
    #[serde(skip_serializing)]
    pub(super) sealed: bool,
    #[serde(skip_serializing)]
    pub(super) checksums: Option<BTreeMap<String, String>>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            goal: "GOAL".into(),
            markers_in_grammar: false,
            feature_style: FeatureStyle::Mori,
            hidden_features: Vec::new(),
            open_weights: false,
            print_links: false,
            input: InputConfig::default(),
            search: Search::default(),
            grammars: Vec::new(),
            language_models: Vec::new(),
            glue: Glue::default(),
            unknown: Unknown::default(),
            counters: vec![
                Counter::new("words", Counted::TargetWords, 1.0),
                Counter::new("rules", Counted::Rules, 1.0),
            ],
            memory: MemoryConfig::default(),
            words: WordsConfig::default(),
            rescoring: RescoringConfig::default(),
            weights: Weights::default(),
            encoding: Encoding::default(),
            sealed: false,
            checksums: None,
        }
    }
}

/// Whose way of printing features to follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FeatureStyle {
    /// `name=value`.
    Mori,
    /// `Name= v v v`, where the features `Name_0`, `Name_1`, … make one group.
    Moses,
    /// `Name=value`, leaving out zeros.
    Cdec,
    /// `name=value`, to three decimals.
    Joshua,
}

/// How the input is prepared.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct InputConfig {
    /// How lines are split into words.
    pub tokenize: Tokenization,
    /// How the target language is split, if that is another way. Neither may then be `words`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tokenize_target: Option<Tokenization>,
    /// Whether the source is put into lower case before it is split. That is not for `words`.
    #[serde(skip_serializing_if = "Not::not")]
    pub fold_case: bool,
    /// What was learned of the corpus's casing and spacing, for `words`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spelling: Option<PathBuf>,
    /// Whether a word with no rule is replaced by known words that make it up, or by a known
    /// word that starts alike. In a tree, whether it may use its rules for other tags.
    pub guess_unknown: bool,
    /// Whether lines are PLF lattices unless a flag says otherwise.
    pub lattices: bool,
    /// The features that a lattice arc's numbers stand for, in order.
    pub lattice_features: Vec<String>,
    /// Whether those numbers are probabilities, whose logarithms are the features.
    pub lattice_probabilities: bool,
    /// Whether the rules match parse trees. Lines are then Penn trees, unless there is a parser.
    pub trees: bool,
    /// A model of `mori parser train` that makes those trees from text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parser: Option<PathBuf>,
    /// Whether trees lose their function tags and empty elements and are binarised, as they are
    /// in training.
    pub normalize_trees: bool,
    /// Whether a line may be `<seg grammar="…">…</seg>`, as for cdec.
    pub segments: bool,
    /// The span limit of those grammars; 0 is no limit.
    pub segment_max_span: usize,
    /// Words of plain text beyond this many are dropped, with a warning; 0 keeps all.
    pub cut_after: usize,
    /// The features that a program adds to single inputs. Naming them here lets them have
    /// weights and be tuned.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub features: Vec<String>,
    /// Whether a line of text that starts with `((('` is a lattice, as for cdec.
    #[serde(skip_serializing_if = "Not::not")]
    pub detect_lattices: bool,
    /// Whether lines have Moses's markup unless a flag says otherwise, and what its terms do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub markup: Option<Markup>,
    /// The features that share a term's log probability equally, in place of `markup`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub term_features: Vec<String>,
    /// Whether lines are `source ||| target`, and only derivations of that target count.
    #[serde(skip_serializing_if = "Not::not")]
    pub forced: bool,
    /// Whether the model spells `[`, `]` and `|` as `-lsb-`, `-rsb-` and `-pipe-`, as Joshua's do.
    #[serde(skip_serializing_if = "Not::not")]
    pub named_brackets: bool,
    /// Whether prepared text is put into lower case.
    #[serde(skip_serializing_if = "Not::not")]
    pub lowercase: bool,
    /// Whether the capitals that this takes away go to the target words that are linked to them.
    #[serde(skip_serializing_if = "Not::not")]
    pub project_case: bool,
}

impl InputConfig {
    /// The tokeniser that these settings describe.
    pub fn tokenizer(&self) -> Result<Tokenizer> {
        let target = self.tokenize_target.unwrap_or(self.tokenize);
        let is_text = [self.tokenize, target].contains(&Tokenization::Words);
        if is_text && (target != self.tokenize || self.fold_case) {
            let cause = "`words` is for both languages together, and finds the usual case itself";
            return Err(Error::in_file("the tokeniser", cause));
        }
        let spelling = self.spelling.as_ref().map(Spelling::open).transpose()?.unwrap_or_default();
        let tokenizer = Tokenizer::new(self.tokenize, spelling).with_target(target);
        Ok(if self.fold_case { tokenizer.folding_case() } else { tokenizer })
    }
}

/// What becomes of the terms that markup proposes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Markup {
    /// They are forced.
    Exclusive,
    /// The model's rules compete with them.
    Inclusive,
    /// They are removed with their tags.
    Ignore,
}

impl Default for InputConfig {
    fn default() -> Self {
        Self {
            tokenize: Tokenization::None,
            tokenize_target: None,
            fold_case: false,
            spelling: None,
            guess_unknown: false,
            lattices: false,
            lattice_features: vec!["lattice".into()],
            lattice_probabilities: false,
            trees: false,
            parser: None,
            normalize_trees: false,
            segments: false,
            segment_max_span: 15,
            cut_after: 0,
            features: Vec::new(),
            detect_lattices: false,
            markup: None,
            term_features: Vec::new(),
            forced: false,
            named_brackets: false,
            lowercase: false,
            project_case: false,
        }
    }
}

/// How widely to search.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Search {
    /// How the language models are added.
    pub algorithm: Algorithm,
    /// The most hypotheses tried for one span and label; 0 turns this limit and the beam off.
    pub pop_limit: usize,
    /// The width of the beam, in nats of the language model. A derivation is not tried if its
    /// estimated score is further than this below the best estimate. If it is not set, it grows
    /// with the pop limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub beam: Option<f32>,
    /// Whether k-best lists hold each string once, even without being asked to.
    pub distinct: bool,
    /// Whether cubes are swept without a queue where that is possible. That is faster, and finds
    /// slightly different translations.
    pub sweep: bool,
}

impl Default for Search {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::Cube,
            pop_limit: 200,
            beam: None,
            distinct: false,
            sweep: true,
        }
    }
}

/// A way to add the language models to the parse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Algorithm {
    /// Cube pruning.
    Cube,
    /// Heafield's search, which groups hypotheses by their first and last words.
    Incremental,
}

/// One rule table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct GrammarConfig {
    /// A packed table, or text in the Hiero or the Moses format.
    pub path: PathBuf,
    /// The most source words that one of its rules may span; 0 is no limit.
    pub max_span: usize,
    /// The most target sides tried for a source side; 0 is no limit.
    pub table_limit: usize,
    /// Whether its rules apply only from the start of the sentence.
    pub anchored: bool,
    /// How to read it, if it is text.
    #[serde(skip)]
    pub format: TextFormat,
}

impl Default for GrammarConfig {
    fn default() -> Self {
        Self {
            path: PathBuf::new(),
            max_span: 15,
            table_limit: 20,
            anchored: false,
            format: TextFormat::detect(),
        }
    }
}

impl GrammarConfig {
    /// A table with the default limits.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
    }
}

/// One language model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct LmConfig {
    /// A packed model, an ARPA file or a KenLM binary.
    pub path: PathBuf,
    /// The name of its feature.
    pub feature: String,
    /// Whether the feature is a base-10 logarithm instead of a natural one.
    pub log10: bool,
    /// A feature that counts the words it lacks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unknown_feature: Option<String>,
    /// A fixed log10 probability for each such word, with no backoff, as BerkeleyLM gives.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unknown_score: Option<f32>,
    /// Lines of `word class`, if it is a model of word classes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub classes: Option<PathBuf>,
    /// The longest n-grams to use, if the file has longer ones.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub order: Option<NonZeroU8>,
}

impl Default for LmConfig {
    fn default() -> Self {
        Self {
            path: PathBuf::new(),
            feature: "lm".into(),
            log10: false,
            unknown_feature: None,
            unknown_score: None,
            classes: None,
            order: None,
        }
    }
}

impl LmConfig {
    /// A model of words whose feature is `lm`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
    }
}

/// The rules goal → phrase and goal → goal phrase, from the start of the sentence. In a tree:
/// the rule that keeps a constituent's children in order, wherever a word would be copied.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Glue {
    /// The labels of the phrases: `*` is all, and an empty list turns glue off.
    pub labels: Vec<String>,
    /// The feature that counts the joins.
    pub feature: String,
}

impl Default for Glue {
    fn default() -> Self {
        Self { labels: vec!["*".into()], feature: "glue".into() }
    }
}

/// The rules that copy a source word to the output.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Unknown {
    /// Which words get such a rule.
    pub pass_through: PassThrough,
    /// The feature that marks it.
    pub feature: String,
    /// Its labels, each with the feature's value.
    pub labels: indexmap::IndexMap<String, f32>,
    /// Whether it writes nothing, unless the word has a digit.
    pub drop: bool,
    /// What it writes before the word.
    pub prefix: String,
    /// What it writes after the word.
    pub suffix: String,
    /// Whether the language models see the prefix and suffix too.
    pub marks_are_scored: bool,
}

impl Default for Unknown {
    fn default() -> Self {
        Self {
            pass_through: PassThrough::Unknown,
            feature: "unknown".into(),
            labels: [("X".into(), 1.0)].into(),
            drop: false,
            prefix: String::new(),
            suffix: String::new(),
            marks_are_scored: false,
        }
    }
}

/// Which source words may be copied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PassThrough {
    /// None.
    Never,
    /// Those that have no rule of their own.
    Unknown,
    /// All.
    Always,
}

/// A feature that adds a fixed value for each of something.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Counter {
    /// The feature's name.
    pub feature: String,
    /// What it counts.
    pub of: Counted,
    /// What each adds.
    pub value: f32,
}

impl Counter {
    /// A feature that adds `value` for each of `of`.
    pub fn new(feature: impl Into<String>, of: Counted, value: f32) -> Self {
        Self { feature: feature.into(), of, value }
    }
}

/// What a [`Counter`] counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Counted {
    /// Words that rules write.
    TargetWords,
    /// Words that rules match.
    SourceWords,
    /// Rules, glue and pass-through included.
    Rules,
    /// Rules with this many gaps.
    RulesOfRank(u8),
}

impl Config {
    /// Every file that the configuration names.
    pub fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let grammars = self.grammars.iter_mut().map(|grammar| &mut grammar.path);
        let models = self
            .language_models
            .iter_mut()
            .flat_map(|lm| [Some(&mut lm.path), lm.classes.as_mut()]);
        let InputConfig { spelling, parser, .. } = &mut self.input;
        let MemoryConfig { pairs, aligner, .. } = &mut self.memory;
        let RescoringConfig { class_lm, classes, word_lm, joint_lm: of_words, network, .. } =
            &mut self.rescoring;
        let WordsConfig {
            joint_lm,
            pattern_lm,
            subwords,
            function_words,
            transliterator,
            compounds,
        } = &mut self.words;
        let others =
            [spelling, parser, pairs, aligner, class_lm, classes, word_lm, of_words, network];
        let words = [joint_lm, pattern_lm, subwords, function_words, transliterator, compounds];
        grammars.chain(models.flatten()).chain(others.into_iter().chain(words).flatten())
    }

    /// The starting point for a peer's configuration: nothing is built in.
    pub(super) fn foreign(feature_style: FeatureStyle) -> Self {
        let glue = Glue { labels: Vec::new(), ..Glue::default() };
        Self {
            feature_style,
            glue,
            markers_in_grammar: true,
            open_weights: true,
            counters: Vec::new(),
            ..Self::default()
        }
    }
}
