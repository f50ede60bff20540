//! A rescorer: it measures how far each translation is from the length of its source, in letters.

use mori::Translator;
use mori_decoder::{Decoder, KBestList, Rescorer};

pub(crate) struct LengthDifference;

impl Rescorer for LengthDifference {
    fn names(&self) -> Vec<String> {
        vec!["length_difference".into()]
    }

    fn rescore(&self, list: &mut KBestList) -> mori::Result<()> {
        let source: usize = list.input().words().map(|word| word.chars().count()).sum();
        for (index, translation) in list.translations().iter().enumerate() {
            let target = translation.text.chars().filter(|&letter| letter != ' ').count();
            list.values(index).add(0, source.abs_diff(target) as f32);
        }
        Ok(())
    }
}

fn main() -> mori::Result<()> {
    let plain = Decoder::open("testdata/extending/mori.toml")?;
    let weights = [("length_difference", -1.0)].into_iter().collect();
    let fitting = plain.with_rescorer(LengthDifference)?.with_weights(&weights)?;
    for decoder in [plain, fitting] {
        println!("{}", Translator::new(decoder)?.translate("un âne")?);
    }
    Ok(())
}
