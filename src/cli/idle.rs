//! Flags that the other flags would leave with nothing to do. Each is refused by name.
//!
//! clap's `conflicts_with` and `requires` cannot look at values, or span the groups of flags that
//! several commands share.

use clap::ArgMatches;
use clap::parser::ValueSource;

/// The flags of one command, by their names without the dashes before them.
struct Given<'a>(&'a ArgMatches);

impl Given<'_> {
    fn values(&self, flag: &str) -> Vec<&str> {
        let raw = self.0.try_get_raw(&flag.replace('-', "_")).ok().flatten();
        raw.into_iter().flatten().map(|value| value.to_str().unwrap_or_default()).collect()
    }

    /// Whether a flag has this value, if only by default.
    fn is(&self, flag: &str, value: &str) -> bool {
        self.values(flag).contains(&value)
    }

    /// The first of these flags that is on the command line.
    fn first_of<'f>(&self, flags: &'f str) -> Option<&'f str> {
        flags.split(' ').find(|flag| {
            let id = flag.replace('-', "_");
            self.0.try_contains_id(&id).is_ok()
                && self.0.value_source(&id) == Some(ValueSource::CommandLine)
        })
    }

    fn has(&self, flags: &str) -> bool {
        self.first_of(flags).is_some()
    }
}

/// Some flags, whether they are idle, and the words that say when they are.
type Rule = (&'static str, bool, &'static str);

/// The flags of `train` that adding a network has no use for.
const FOR_NEW_MODELS: &str = "alignment monolingual tokenize subwords max-words max-ratio symmetrize \
    lm-order classes exact-features no-guess no-memory grammar hard-syntax trees parser dev-trees optimizer \
    rounds restarts k-best preset max-span max-source-symbols max-target-symbols max-gaps \
    min-gap-source min-gap-target max-singleton-words max-loose-words adjacent-gaps require-link \
    require-target-word tight loose-gaps share-counts count-places smoothing max-targets features memory temporary-folder";

fn rules(command: &str, given: &Given) -> Vec<Rule> {
    let is_tight = given.is("tight", "true")
        || !given.has("tight")
            && (given.is("preset", "hiero") || command == "extract" && !given.has("preset"));
    // These hold in every command that has the flags.
    let mut rules = vec![
        ("search pop-limit beam", given.has("unrescored"), "with --unrescored"),
        ("beam", given.is("pop-limit", "0"), "with --pop-limit 0"),
        ("optimizer metric rounds restarts k-best", given.has("no-tune"), "with --no-tune"),
        ("restarts", !given.is("optimizer", "mert"), "without --optimizer mert"),
        ("max-composed", !given.is("grammar", "tree-to-string"), "without tree-to-string rules"),
        (
            "hard-syntax",
            !given.has("grammar") || given.is("grammar", "hiero"),
            "with Hiero's rules",
        ),
        ("max-loose-words loose-gaps", is_tight, "without --tight false"),
    ];
    let has_two_files = given.has("source") && !given.has("dev-corpus");
    let languages = ("source-language target-language", has_two_files, "with --source");
    let resamples = given.has("confidence") || given.values("hypotheses").len() > 1;
    rules.extend(match command {
        "translate" => vec![
            (
                "mbr fast",
                given.has("prune statistics forest unrescored"),
                "with the flags for forests",
            ),
            (
                "scale",
                !given.has("statistics sample prune"),
                "without --statistics, --sample or --prune",
            ),
            ("show", given.is("format", "html"), "with --format html"),
        ],
        "train" => vec![
            ("symmetrize", given.has("alignment"), "with --alignment"),
            (FOR_NEW_MODELS, !given.has("source corpus"), "on a model that exists"),
            (
                "metric",
                !given.has("source corpus dev-source dev-corpus"),
                "without a development set",
            ),
        ],
        "extract" => vec![languages],
        "align" => vec![
            languages,
            (
                "no-agreement model1-iterations hmm-iterations",
                given.has("model links"),
                "with --model or --links",
            ),
            ("symmetrize", given.values("links").len() == 1, "with one file of --links"),
        ],
        "biparse" => vec![
            languages,
            ("span-margin", !given.is("search", "spans"), "without --search spans"),
            ("sample", given.is("iterations", "0"), "with --iterations 0"),
        ],
        "score" => vec![
            ("tokenize", !given.is("metric", "bleu"), "without --metric bleu"),
            ("confidence samples", given.has("score-only"), "with --score-only"),
            ("score-only", given.is("format", "json"), "with --format json"),
            ("samples", given.has("sentence-level"), "with --sentence-level"),
            ("samples", !resamples, "without --confidence or a second file to score"),
        ],
        "export" => vec![("search beam", true, "in another toolkit's model")],
        "inspect" => vec![("search beam", true, "where nothing is translated")],
        _ => Vec::new(),
    });
    rules
}

/// The error names the first flag that would be ignored.
pub(super) fn check(mut matches: &ArgMatches) -> Result<(), String> {
    let command = matches.subcommand_name().unwrap_or_default();
    while let Some((_, inner)) = matches.subcommand() {
        matches = inner;
    }
    let given = Given(matches);
    for (flags, is_idle, when) in rules(command, &given) {
        if let Some(flag) = given.first_of(flags).filter(|_| is_idle) {
            return Err(format!("--{flag} has no effect {when}"));
        }
    }
    Ok(())
}
