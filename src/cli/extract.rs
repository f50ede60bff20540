//! `mori extract`

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum, value_parser};
use mori::Shard;
use mori_grammar::TextFormat;
use mori_parser::treebank::clean;
use mori_ruleextract::{
    AlignedCorpus, Extraction, Feature, GrammarKind, Options, Parses, Resources, Smoothing,
    read_trees,
};
use mori_text::Output;

use super::arguments::{CorpusFlags, by_name, size};
use super::{Context, Usage};

/// Extract and score synchronous rules from tokenised text and its word links
#[derive(Args)]
pub(super) struct Extract {
    #[command(flatten)]
    corpus: CorpusFlags,
    /// Lines of `i-j` links, counted from 0 with the source first
    #[arg(long, value_name = "FILE")]
    alignment: PathBuf,
    /// The rule table; a name that ends in .gz is compressed
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// The table's format [default: hiero, or moses with that preset]
    #[arg(long)]
    format: Option<Flavour>,
    /// Count only the Ith of N parts of the rules, from 1/N, and write a file for --merge
    #[arg(long, value_name = "I/N", conflicts_with_all = ["merge", "format"])]
    shard: Option<Shard>,
    /// Score the files of all the shards, which were made from this corpus with these options
    #[arg(long, value_name = "FILE", num_args = 1..)]
    merge: Vec<PathBuf>,
    #[command(flatten)]
    syntax: SyntaxFlags,
    /// Binarise the trees first, as training does for tree-to-string rules
    #[arg(long, requires = "trees", help_heading = "Syntax")]
    binarize_trees: bool,
    #[command(flatten)]
    rules: RuleFlags,
    #[command(flatten)]
    resources: ResourceFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Flavour {
    /// As Hiero and cdec have it
    Hiero,
    /// As Moses has it
    Moses,
}

#[derive(Args)]
#[command(next_help_heading = "Syntax")]
pub(super) struct SyntaxFlags {
    /// What rules are made of: hiero, samt or tree-to-string
    #[arg(long, value_name = "KIND", default_value = "hiero", value_parser = by_name::<GrammarKind>)]
    pub(super) grammar: GrammarKind,
    /// A Penn tree for each pair: of the target for samt, of the source for tree-to-string
    #[arg(long, value_name = "FILE")]
    pub(super) trees: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Resources")]
pub(super) struct ResourceFlags {
    /// Roughly the most memory to use; the rest spills to disk
    #[arg(long, value_name = "SIZE", default_value = "4G", value_parser = size)]
    pub(super) memory: usize,
    /// Where to spill [default: beside the output]
    #[arg(long, value_name = "DIR")]
    pub(super) temporary_folder: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Rules")]
pub(super) struct RuleFlags {
    /// Start from this toolkit's options, unpruned and unsmoothed
    #[arg(long)]
    preset: Option<Flavour>,
    /// The most words on a side of a phrase pair [default: 15]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..))]
    max_span: Option<u8>,
    /// The most words and gaps on a source side [default: 5]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..))]
    max_source_symbols: Option<u8>,
    /// The most words and gaps on a target side [default: no limit]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..))]
    max_target_symbols: Option<u8>,
    /// The most minimal rules in a tree-to-string rule [default: 4, but 9 in training]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..))]
    max_composed: Option<u8>,
    /// The most gaps in a rule [default: 2]
    #[arg(long, value_name = "N")]
    max_gaps: Option<u8>,
    /// The fewest source words in a gap [default: 1]
    #[arg(long, value_name = "N")]
    min_gap_source: Option<u8>,
    /// The fewest target words in a gap [default: 1]
    #[arg(long, value_name = "N")]
    min_gap_target: Option<u8>,
    /// Whether gaps may touch on the source side [default: false]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    adjacent_gaps: Option<bool>,
    /// Whether a rule needs a pair of linked words [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    require_link: Option<bool>,
    /// Whether a rule needs a target word; if not, `X1 wo X2 -> X2 X1` is a rule, though it has no
    /// link [default: as --require-link]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    require_target_word: Option<bool>,
    /// Whether phrases need linked words at their edges [default: true, but false in training]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    tight: Option<bool>,
    /// If not: the most unlinked words at the edges, on the source and on the target side
    #[arg(long, value_names = ["SOURCE", "TARGET"], num_args = 2, action = clap::ArgAction::Set)]
    max_loose_words: Option<Vec<usize>>,
    /// And whether such a phrase may be a gap [default: true, but false in training]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    loose_gaps: Option<bool>,
    /// Whether a phrase pair shares a count of 1 among its rules [default: false]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    share_counts: Option<bool>,
    /// Whether a rule counts once for each place, whatever fills its gaps [default: false, but true in training]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    count_places: Option<bool>,
    /// none, good-turing or kneser-ney [default: none, but kneser-ney in training]
    #[arg(long, value_name = "KIND", value_parser = by_name::<Smoothing>)]
    smoothing: Option<Smoothing>,
    /// The most target sides kept for a source side; 0 keeps all [default: 0, but 50 in training]
    #[arg(long, value_name = "N")]
    max_targets: Option<usize>,
    /// Drop rules with gaps that were seen once and have more source words than this
    /// [default: in training 1, if there are over a million rules]
    #[arg(long, value_name = "N")]
    max_singleton_words: Option<u8>,
    /// The features of each rule, with commas between; docs/training.md lists them
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = by_name::<Feature>)]
    features: Option<Vec<Feature>>,
}

impl RuleFlags {
    pub(super) fn apply(&self, usual: Options) -> Options {
        let mut options = match self.preset {
            Some(Flavour::Moses) => Options::moses(),
            Some(Flavour::Hiero) => Options::default(),
            None => usual,
        };
        macro_rules! set {
            ($($field:ident),*) => { $(if let Some(value) = self.$field.clone() { options.$field = value.into(); })* };
        }
        set!(
            max_span,
            max_source_symbols,
            max_target_symbols,
            max_gaps,
            max_composed,
            min_gap_source,
            min_gap_target,
            max_singleton_words
        );
        if self.max_singleton_words.is_some() {
            options.min_rules_to_prune = 0;
        }
        if let Some(&[source, target]) = self.max_loose_words.as_deref() {
            options.max_loose_words = [source, target];
        }
        options.require_target_word = self.require_target_word.or(options.require_target_word);
        set!(
            adjacent_gaps,
            require_link,
            tight,
            loose_gaps,
            share_counts,
            count_places,
            smoothing,
            max_targets,
            features
        );
        options
    }
}

impl Extract {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let kind = self.syntax.grammar;
        if self.shard.is_some() && self.output == *"-" {
            return Err(Usage("a shard is a binary file, so --shard needs --output".into()).into());
        }
        if kind.parsed_side().is_some() != self.syntax.trees.is_some() {
            return Err(Usage(
                "--trees goes with --grammar samt or tree-to-string, and both need it".into(),
            )
            .into());
        }
        if kind == GrammarKind::TreeToString && self.format.is_some() {
            return Err(Usage(
                "tree-to-string rules have one format, so leave out --format".into(),
            )
            .into());
        }
        let ([source, target], lengths) = self.corpus.read_tokenized(context)?;
        let mut parses = Parses::default();
        if let (Some(path), Some(side)) = (&self.syntax.trees, kind.pick_parsed(&source, &target)) {
            read_trees(context.open(path)?, side.iter().map(<[_]>::len), clean, |_, tree| {
                parses.push(&if self.binarize_trees { tree.binarized() } else { tree })
            })?;
        }
        let links = AlignedCorpus::read_links(
            &mut context.open(&self.alignment)?,
            self.corpus.name(),
            lengths.into_iter(),
        )?;
        let corpus = AlignedCorpus::new(source, target, links)
            .and_then(|corpus| corpus.with_syntax(kind, parses))
            .expect("links and trees that were checked as they were read");

        let mut resources = Resources::default();
        resources.memory = self.resources.memory / 4 * 3;
        let beside = std::path::absolute(&self.output)
            .ok()
            .filter(|path| self.output != *"-" && !path.starts_with("/dev"));
        if let Some(folder) =
            self.resources.temporary_folder.or_else(|| Some(beside?.parent()?.to_owned()))
        {
            resources.temporary_folder = folder;
        }
        let options = self.rules.apply(Options::default());
        let progress = &|done| context.console.progress("extract", done);
        if let Some(shard) = self.shard {
            let (shard, path) = (shard.position(), &self.output);
            Extraction::count_shard(&corpus, &options, &resources, shard, path, progress)?;
            context.console.clear();
            return Ok(());
        }
        let mut output = Output::create(&self.output)?;
        let extraction = match self.merge.is_empty() {
            true => Extraction::count(&corpus, &options, &resources, progress)?,
            false => Extraction::merge(&corpus, &options, &resources, &self.merge, progress)?,
        };

        let format = if self.format.or(self.rules.preset) == Some(Flavour::Moses) {
            TextFormat::moses()
        } else {
            TextFormat::hiero()
        };
        let count = extraction
            .write_text(&format, &mut output, &|done| context.console.progress("score", done))?;
        output.commit()?;
        context.console.clear();
        tracing::info!("{count} rules from {} pairs", corpus.source().len());
        Ok(())
    }
}
