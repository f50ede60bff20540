//! The features of a memory's rules and of its cache, with their weights before tuning.

/// When a feature has values, which decides how it is tuned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// It forces a stored translation, and is never tuned.
    Stored,
    /// It scores near matches among the training pairs, and is tuned with the model's own.
    Trained,
    /// It has values only once there are corrections, and is tuned by replaying some.
    Learned,
}

/// The words of a stored sentence that is used whole, plus one.
pub(crate) const STORED: &str = "stored";

/// The features of one kind of near match.
pub(crate) struct MatchFeatures {
    /// The share of the words that need no edit.
    pub(crate) similarity: &'static str,
    /// The source words that the rule covers itself.
    pub(crate) words: &'static str,
    /// The places where the stored source differs.
    pub(crate) edits: &'static str,
}

pub(crate) const TRAINED_MATCH: MatchFeatures =
    MatchFeatures { similarity: "match", words: "match_words", edits: "match_edits" };
pub(crate) const LEARNED_MATCH: MatchFeatures = MatchFeatures {
    similarity: "learned_match",
    words: "learned_match_words",
    edits: "learned_match_edits",
};
/// 1 for a rule that only joins two phrases, to fill one gap of a near match.
pub(crate) const JOIN: &str = "match_join";

/// 1 for a phrase from corrections.
pub(crate) const PHRASE: &str = "learned";
pub(crate) const PHRASE_WORDS: &str = "learned_words";
/// The logarithm of the number of corrections that have it.
pub(crate) const COUNT: &str = "learned_count";
/// The logarithm of their share of the corrections that have its source.
pub(crate) const SHARE: &str = "learned_share";
/// The logarithm of their share of the corrections that have its rarest target word.
pub(crate) const TARGET_SHARE: &str = "learned_target_share";
/// Its source words, if the latest correction with its source has this translation.
pub(crate) const LATEST: &str = "learned_latest";
/// Its source words, times a number that falls from 1 with the age of its latest use.
pub(crate) const RECENCY: &str = "learned_recency";
/// Its source words, times the share of words that its best correction has in common with the input.
pub(crate) const CONTEXT: &str = "learned_context";
pub(crate) const UNLINKED_SOURCE: &str = "learned_unlinked_source";
pub(crate) const UNLINKED_TARGET: &str = "learned_unlinked_target";
/// For each source word, the logarithm of its count in training. A word that training saw often
/// has good rules already.
pub(crate) const KNOWN: &str = "learned_known";
/// Target words that the language model does not know, and so scores too low.
pub(crate) const NEW_WORDS: &str = "learned_new_words";

/// The words and the bigrams of a translation that similar corrections have too. The third
/// counts all its words, so that those rewards need not make it longer.
pub(crate) const CACHE: [&str; 3] = ["cache_words", "cache_bigrams", "cache_length"];

/// Each feature of a memory, with its role and its weight in nats of the language model.
pub fn default_weights() -> impl Iterator<Item = (&'static str, Role, f32)> {
    let trained = [
        (TRAINED_MATCH.similarity, 0.0),
        (TRAINED_MATCH.words, -0.5),
        (TRAINED_MATCH.edits, -1.0),
        (JOIN, -0.5),
    ];
    let learned = [
        (LEARNED_MATCH.similarity, 2.0),
        (LEARNED_MATCH.words, 1.4),
        (LEARNED_MATCH.edits, -0.7),
        (PHRASE, -1.7),
        (PHRASE_WORDS, -0.15),
        (COUNT, 0.3),
        (SHARE, 1.1),
        (TARGET_SHARE, 0.7),
        (LATEST, 0.7),
        (RECENCY, 0.7),
        (CONTEXT, 1.1),
        (UNLINKED_SOURCE, -1.3),
        (UNLINKED_TARGET, -0.4),
        (KNOWN, 0.0),
        (NEW_WORDS, 1.2),
        (CACHE[0], 1.0),
        (CACHE[1], 1.8),
        (CACHE[2], -0.7),
    ];
    let with = |role| move |(name, weight)| (name, role, weight);
    [(STORED, Role::Stored, 50.0)]
        .into_iter()
        .chain(trained.map(with(Role::Trained)))
        .chain(learned.map(with(Role::Learned)))
}

/// Changes to those weights, for text in which a phrase is seldom translated the same way twice.
pub fn cautious_weights() -> impl Iterator<Item = (&'static str, f32)> {
    [(KNOWN, -0.15), (CACHE[0], 0.3), (CACHE[1], 0.55), (CACHE[2], -0.2)].into_iter()
}

/// How much of a translation repeats a correction: the source words that are translated as they
/// were last corrected, and those that a similar corrected sentence covers.
pub fn corrected_words(features: &mori_decoder::FeatureValues) -> [f32; 2] {
    [LATEST, LEARNED_MATCH.words].map(|name| features.get(name))
}

/// Whether a translation is a stored one, or repeats a correction.
pub fn is_given(features: &mori_decoder::FeatureValues) -> bool {
    features.get(STORED) != 0.0 || corrected_words(features) != [0.0; 2]
}
