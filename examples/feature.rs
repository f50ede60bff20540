//! A stateful feature: it counts each "a" before a vowel and each "an" before a consonant.

use mori::Translator;
use mori_decoder::{Decoder, Feature, Rule, Symbol, Values};

pub(crate) struct WrongArticles;

/// All that the rules above a phrase need to know of it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Ends {
    starts_with_vowel: bool,
    /// If its last word is an article, whether that one needs a vowel next.
    needs_vowel: Option<bool>,
}

impl Feature for WrongArticles {
    /// `None` is a phrase without words.
    type State = Option<Ends>;

    fn names(&self) -> Vec<String> {
        vec!["wrong_articles".into()]
    }

    fn apply(&self, rule: &Rule, gaps: &[&Option<Ends>], values: &mut Values) -> Option<Ends> {
        let parts = rule.target().filter_map(|symbol| match symbol {
            Symbol::Gap(gap) => *gaps[gap],
            Symbol::Word(word) => Some(Ends {
                starts_with_vowel: word.starts_with(['a', 'e', 'i', 'o', 'u']),
                needs_vowel: matches!(word, "a" | "an").then_some(word == "an"),
            }),
        });
        // Mistakes inside a gap were counted when its phrase was made.
        parts.reduce(|left, right| {
            if left.needs_vowel == Some(!right.starts_with_vowel) {
                values.add(0, 1.0);
            }
            Ends { needs_vowel: right.needs_vowel, ..left }
        })
    }
}

fn main() -> mori::Result<()> {
    let plain = Decoder::open("testdata/extending/mori.toml")?;
    let weights = [("wrong_articles", -2.0)].into_iter().collect();
    let careful = plain.with_feature(WrongArticles)?.with_weights(&weights)?;
    for decoder in [plain, careful] {
        println!("{}", Translator::new(decoder)?.translate("un hibou et un chat vieux")?);
    }
    Ok(())
}
