//! The labels and words of the rules, which must be numbered before any rule is encoded.

use hashbrown::HashMap;
use mori_grammar::{Label, Names, Source, fragment};
use mori_text::WordId;

use crate::phrases::LinkSpans;
use crate::records::codes;
use crate::samt::{Shape, Shapes};
use crate::{AlignedCorpus, GrammarKind, Options};

pub(crate) struct Alphabet {
    pub(crate) names: Names,
    /// Source words from this number on are brackets: the closing one, then one for each label.
    first_bracket: u32,
    shapes: HashMap<Shape, u32>,
}

impl Alphabet {
    pub(crate) fn new(corpus: &AlignedCorpus, options: &Options) -> Self {
        let mut names = Names::default();
        names.source_words = corpus.source.vocabulary().clone();
        names.target_words = corpus.target.vocabulary().clone();
        let (first_bracket, mut shapes) = (names.source_words.len() as u32, HashMap::new());
        let tree_labels = &corpus.parses.labels;
        match corpus.kind {
            GrammarKind::Hiero => {}
            GrammarKind::TreeToString => {
                names.labels = tree_labels.clone();
                names.source_words.intern(fragment::CLOSE);
                tree_labels
                    .words()
                    .for_each(|label| _ = names.source_words.intern(&fragment::open(label)));
            }
            GrammarKind::Samt => {
                let (mut spans, mut sentence) = (LinkSpans::default(), Shapes::default());
                for pair in 0..corpus.links.len() {
                    let (source, target, links) = corpus.get(pair);
                    sentence.set(corpus.tree(pair));
                    spans.set(source.len(), target.len(), links);
                    spans.for_each_phrase(options, |span| {
                        let name = |shape: &Shape| names.intern_label(&shape.name(tree_labels)).0;
                        shapes.entry(sentence.of(span)).or_insert_with_key(name);
                    });
                }
            }
        }
        if names.labels.is_empty() {
            names.intern_label("X");
        }
        Self { names, first_bracket, shapes }
    }

    /// Labels take the lowest codes of a source side, and words the rest.
    #[inline]
    pub(crate) fn label_count(&self) -> u32 {
        self.names.labels.len() as u32
    }

    #[inline]
    pub(crate) fn symbol(&self, code: u32) -> Source {
        let word = code.checked_sub(self.label_count());
        word.map_or(Source::Gap(Label(code)), |word| Source::Word(WordId(word)))
    }

    /// The numbers of words and of gaps in a source side.
    #[inline]
    pub(crate) fn words_and_gaps(&self, side: &[u8]) -> (usize, usize) {
        codes(side).map(|code| self.symbol(code)).fold((0, 0), |(words, gaps), symbol| {
            (
                words + usize::from(self.word(symbol).is_some()),
                gaps + usize::from(matches!(symbol, Source::Gap(_))),
            )
        })
    }

    pub(crate) fn label_of(&self, shape: Shape) -> u32 {
        self.shapes[&shape]
    }

    pub(crate) fn closing_bracket(&self) -> WordId {
        WordId(self.first_bracket)
    }

    pub(crate) fn opening_bracket(&self, label: u32) -> WordId {
        WordId(self.first_bracket + 1 + label)
    }

    /// The word of a symbol that is neither a gap nor a bracket.
    #[inline]
    pub(crate) fn word(&self, symbol: Source) -> Option<WordId> {
        match symbol {
            Source::Word(word) if word.0 < self.first_bracket => Some(word),
            _ => None,
        }
    }
}
