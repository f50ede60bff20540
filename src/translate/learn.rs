//! Teaching a translator: each correction is split, aligned and stored at once.

use std::sync::Arc;

use hashbrown::HashSet;
use mori_align::Evidence;
use mori_decoder::config::Weights;
use mori_decoder::{Decoder, Input};
use mori_grammar::{Source, Target};
use mori_memory::{Entry, LinkedPair, Memory};
use mori_segment::SentencePair;
use mori_text::{Error, Language, Result, composed, escape, unescape};

use super::store::Store;
use super::{InputFormat, Translator};

/// With no aligner, a word's rules count as this many links of the word.
const LINKS_OF_RULES: f32 = 10.0;

/// The decoder with each feature of a memory, and a default for each weight that it lacks.
pub(super) fn with_memory_features(decoder: &Decoder) -> Result<Decoder> {
    let nat = Some(decoder.nat()).filter(|&nat| nat > 0.0).unwrap_or(1.0);
    let all = || mori_memory::default_weights().map(|(name, _, weight)| (name, weight * nat));
    let missing: Weights =
        all().filter(|(name, _)| decoder.config().weights.get(name).is_none()).collect();
    if missing.iter().len() == 0 {
        return Ok(decoder.clone());
    }
    decoder.with_input_features(all().map(|(name, _)| name))?.with_weights(&missing)
}

impl Translator {
    /// Learns a correction. From now on `source` is translated as `target`, and its words and
    /// phrases help with other text. When this returns, the pair is safe in the model directory.
    /// Clones of the translator learn it too, and go on translating meanwhile.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let model = folder.path().join("model");
    /// let pairs = [("das haus", "the house"), ("das buch", "the book"), ("ein buch", "a book")];
    /// mori::Trainer::new(pairs).train(&model, &|_, _| ())?;
    /// let translator = mori::Translator::open(&model)?;
    /// translator.learn("das boot", "the boat")?;
    /// assert_eq!(translator.translate("ein boot")?, "a boat");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn learn(&self, source: &str, target: &str) -> Result<()> {
        self.learn_batch([(source, target)]).map(drop)
    }

    /// Learns many corrections in order, and returns how many were new. After an error, it has
    /// learned none of them.
    pub fn learn_batch(
        &self,
        pairs: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<usize> {
        self.store()?.learn(|memory| {
            let mut entries = Vec::new();
            for (number, (source, target)) in (1..).zip(pairs) {
                let [source, target] = [source.as_ref(), target.as_ref()].map(composed);
                if source.trim().is_empty() || target.trim().is_empty() {
                    let cause = "a correction has text on both sides";
                    return Err(Error::at_line("corrections", number, cause));
                }
                let known = memory.find(&source)?.filter(|found| found.is_learned);
                if known.is_none_or(|found| {
                    found.entry.source != source || found.entry.target != target
                }) {
                    entries.push(self.entry(memory, &source, &target)?);
                    *memory = memory.with(&entries[entries.len() - 1..]);
                }
            }
            Ok(entries)
        })
    }

    /// Removes these pairs from the memory and from its files, whether they are corrections or
    /// training pairs, and returns how many it removed. The rules that training made of a pair
    /// stay until the model is trained again.
    pub fn forget(
        &self,
        pairs: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<usize> {
        let key = |source: &str, target: &str| {
            [source, target].map(|own| composed(own.trim()).into_owned())
        };
        let pairs: HashSet<_> =
            pairs.into_iter().map(|(a, b)| key(a.as_ref(), b.as_ref())).collect();
        self.store()?.forget(|source, target| pairs.contains(&key(source, target)))
    }

    /// Takes in the corrections that other processes have saved since the model was opened.
    pub fn refresh(&self) -> Result<()> {
        self.store.as_ref().map_or(Ok(()), |store| store.refresh())
    }

    /// Whether it can [`learn`](Self::learn). The error says why not.
    pub fn check_learns(&self) -> Result<()> {
        self.store().map(drop)
    }

    /// A translator that learns for itself alone and saves nothing. Any model can learn so.
    pub fn with_temporary_memory(self) -> Result<Self> {
        let store = Store::unsaved(&self.decoder.config().memory, self.memory());
        let decoder = self.decoder.clone();
        Self { store: Some(Arc::new(store)), ..self }.with_decoder(decoder)
    }

    /// A translator that uses no stored pair and no correction.
    pub fn without_memory(self) -> Self {
        Self { store: None, ..self }
    }

    /// What it remembers at this moment.
    pub(crate) fn memory(&self) -> Memory {
        self.store.as_ref().map(|store| store.current()).unwrap_or_default()
    }

    fn store(&self) -> Result<&Store> {
        if self.format != InputFormat::Text {
            let cause = "a model that reads trees or lattices cannot learn corrections";
            return Err(Error::in_file("the model", cause));
        }
        let cause = "only a model directory can keep corrections; `mori pack` makes one";
        self.store.as_deref().ok_or_else(|| Error::in_file("the model", cause))
    }

    /// A pair with its words linked, in the light of the corrections that `memory` has.
    pub(crate) fn entry(&self, memory: &Memory, source: &str, target: &str) -> Result<Entry> {
        let pairs = match &self.segmenter {
            Some(segmenter) => segmenter.split_pair(source, target),
            None => {
                let mut pair = SentencePair::default();
                pair.source = self.tokenizer.split(Language::Source, source);
                pair.target = self.tokenizer.split(Language::Target, target);
                vec![pair]
            }
        };
        let fits = |pair: &&SentencePair| {
            [&pair.source, &pair.target]
                .iter()
                .all(|own| (1..=Input::MAX_PIECE).contains(&own.len()))
        };
        let sentences = pairs.iter().filter(fits).map(|pair| self.link(memory, pair));
        Ok(Entry::new(source, target, sentences.collect::<Result<_>>()?))
    }

    fn link(&self, memory: &Memory, pair: &SentencePair) -> Result<LinkedPair> {
        let [source, target] = [&pair.source, &pair.target]
            .map(|words| Vec::from_iter(words.iter().map(String::as_str)));
        let (store, mut evidence) = (self.store()?, memory.evidence(&source, &target));
        if !store.has_aligner() {
            self.add_rules_as_evidence(&source, &target, &mut evidence)?;
        }
        let mut links = store.aligner()?.align(&source, &target, evidence);
        crate::links::pin(&mut links, &crate::links::certain(pair));
        Ok(LinkedPair::new(source, target, links))
    }

    /// The rules for single words are all that a model with no aligner knows of links.
    fn add_rules_as_evidence(
        &self,
        source: &[&str],
        target: &[&str],
        evidence: &mut Evidence,
    ) -> Result<()> {
        for (table, (at, word)) in self
            .decoder
            .tables()
            .flat_map(|own| source.iter().enumerate().map(move |word| (own, word)))
        {
            let Some(id) = table.source_words().get(&escape(word)) else { continue };
            let (mut linked, mut total) = (vec![0.0; target.len()], 0.0);
            table.for_each_rule_of(&[Source::Word(id)], |rule| {
                let share = 1.0 / (rule.target.len() * rule.target.len()) as f32;
                for symbol in rule.target {
                    let Target::Word(id) = symbol else { continue };
                    let word = table.target_words().word(*id).map(unescape);
                    let same = linked.iter_mut().zip(target).filter(|(_, own)| Some(**own) == word);
                    same.for_each(|(count, _)| *count += share);
                    total += share;
                }
                Ok(())
            })?;
            if total == 0.0 {
                // The model has it only inside phrases.
                evidence.add_loose(at);
                total = 1.0;
            }
            let scale = LINKS_OF_RULES / f32::max(total, 1.0);
            linked.iter().enumerate().for_each(|(to, count)| evidence.add(at, to, count * scale));
            evidence.add_elsewhere(at, (total - linked.iter().sum::<f32>()).max(0.0) * scale);
        }
        Ok(())
    }
}
