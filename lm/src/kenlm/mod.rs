//! KenLM's binary files, read natively.
//!
//! A trie holds its words, so it is converted as it is read. A probing file holds only hashes
//! of its n-grams, so it is queried in place.

mod probing;
mod trie;

use std::path::Path;

use mori_text::packed::Section;
use mori_text::{Error, Result, Vocabulary};

use crate::model::Storage;
use crate::{LanguageModel, MAX_ORDER};
pub(crate) use probing::Probing;

const VERSION: &[u8] = b"format version 5\n";
/// Where the parameters start, after the magic text and some test values.
const PARAMETERS: usize = 88;

struct Header {
    counts: Vec<usize>,
    multiplier: f32,
    kind: u32,
    has_words: bool,
    len: usize,
}

fn array<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}

fn float(bytes: &[u8], at: usize) -> Option<f32> {
    array(bytes, at).map(f32::from_le_bytes)
}

fn long(bytes: &[u8], at: usize) -> Option<u64> {
    array(bytes, at).map(u64::from_le_bytes)
}

impl Header {
    fn read(bytes: &[u8]) -> Option<Self> {
        let order = Some(usize::from(*bytes.get(PARAMETERS)?))
            .filter(|order| (2..=MAX_ORDER).contains(order))?;
        // Every n-gram takes some bits, so no count can be trusted beyond that.
        let count = |index| {
            long(bytes, PARAMETERS + 20 + 8 * index)
                .filter(|&count| count <= (8 * bytes.len() as u64).min(1 << 30))
        };
        Some(Self {
            counts: (0..order).map(|index| Some(count(index)? as usize)).collect::<Option<_>>()?,
            multiplier: float(bytes, PARAMETERS + 4)
                .filter(|multiplier| (1.0..1000.0).contains(multiplier))?,
            kind: u32::from_le_bytes(array(bytes, PARAMETERS + 8)?),
            has_words: *bytes.get(PARAMETERS + 12)? != 0,
            len: (PARAMETERS + 20 + 8 * order).next_multiple_of(8),
        })
    }
}

/// The words at the end of the file, in the order of their numbers.
fn words(bytes: &[u8], start: usize) -> Option<Vocabulary> {
    let text =
        bytes.get(start..).filter(|text| text.starts_with(b"<unk>\0"))?.strip_suffix(b"\0")?;
    let mut vocabulary = Vocabulary::default();
    for (index, word) in text.split(|&byte| byte == 0).enumerate() {
        (vocabulary.intern(str::from_utf8(word).ok()?).index() == index).then_some(())?;
    }
    Some(vocabulary)
}

pub(crate) fn open(path: &Path) -> Result<LanguageModel> {
    let bytes = Section::map_foreign(path)?;
    let fault = |cause: &str| Error::in_file(path, format!("this KenLM binary {cause}"));
    if !bytes
        .get(..PARAMETERS)
        .is_some_and(|head| head.windows(VERSION.len()).any(|window| window == VERSION))
    {
        return Err(fault(
            "is unfinished or not of format version 5; use the ARPA file that it was built from",
        ));
    }
    let damaged = || fault("is truncated or damaged, or its words are not UTF-8");
    let header = Header::read(&bytes).ok_or_else(damaged)?;
    match header.kind {
        _ if !header.has_words => {
            Err(fault("was built without its words; rebuild it with them, or use the ARPA file"))
        }
        0 | 1 => {
            let (probing, vocabulary) = Probing::open(bytes, &header).ok_or_else(damaged)?;
            Ok(LanguageModel::new(path, vocabulary.pack(), Storage::Probing(probing.into())))
        }
        2..=5 => Ok(trie::read(&bytes, &header).ok_or_else(damaged)?.pack()),
        _ => Err(fault(
            "has a layout that mori does not know; use the ARPA file that it was built from",
        )),
    }
}
