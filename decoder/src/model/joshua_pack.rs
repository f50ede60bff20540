//! Joshua's packed grammars, read back as the lines of the text grammar that they were made from.
//!
//! A pack is a directory of big-endian files. `vocabulary` numbers the words, and `encoding` says how
//! each feature is stored. Each slice has a trie of source sides, whose nodes list their rules. A
//! rule points into a trie of target sides, and at a block of features and one of links.

use std::fmt::Write;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use hashbrown::HashMap;
use mori_grammar::MAX_SYMBOLS;
use mori_text::{Encoding, Error, LineReader, Result};

/// No grammar has more scores without names, and a damaged one must not ask for billions.
const MAX_DENSE_FEATURES: usize = 1000;

pub(super) fn is_pack(path: &Path) -> bool {
    ["vocabulary", "encoding"].iter().all(|name| path.join(name).is_file())
}

/// The rules in the Hiero format. Only one slice is in memory at a time.
pub(super) fn open(folder: &Path) -> Result<LineReader> {
    let whole = |name: &str| {
        let path = folder.join(name);
        std::fs::read(&path).map_err(|error| Error::io(path, error))
    };
    let words = read_words(&mut Bytes(&whole("vocabulary")?));
    let words = words.ok_or_else(|| damaged(&folder.join("vocabulary")))?;
    let features = Features::read(&mut Bytes(&whole("encoding")?), &words);
    let features = features.ok_or_else(|| damaged(&folder.join("encoding")))?;
    let stems = (0..).map(|number| folder.join(format!("slice_{number:05}")));
    let stems: Vec<_> = stems.take_while(|stem| stem.with_extension("source").exists()).collect();
    let pack = Pack { words, features, slices: stems.into_iter(), text: Cursor::default() };
    LineReader::new(folder, pack, Encoding::default())
}

fn damaged(path: &Path) -> Error {
    Error::in_file(path, "this part of a packed grammar of Joshua's is damaged")
}

/// What is left to read of a file that Java's `DataOutputStream` wrote.
struct Bytes<'a>(&'a [u8]);

impl Bytes<'_> {
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn int(&mut self) -> Option<i32> {
        self.array().map(i32::from_be_bytes)
    }

    fn index(&mut self) -> Option<usize> {
        self.int()?.try_into().ok()
    }

    /// Java writes each half of a surrogate pair as if it were a character.
    fn text(&mut self) -> Option<String> {
        let length = u16::from_be_bytes(self.array()?);
        let (mut bytes, mut units) = (self.0.split_off(..usize::from(length))?.iter(), Vec::new());
        while let Some(&first) = bytes.next() {
            let more = (first.leading_ones() as usize).saturating_sub(1);
            let high = u16::from(first & 0x7f_u8.checked_shr(first.leading_ones()).unwrap_or(0));
            let low = bytes.by_ref().take(more);
            units.push(low.fold(high, |unit, &byte| unit << 6 | u16::from(byte & 0x3f)));
        }
        String::from_utf16(&units).ok().filter(|text| !text.contains([' ', '\t', '\n', '\r']))
    }
}

/// The words by their numbers, which start at 1.
fn read_words(file: &mut Bytes) -> Option<Vec<String>> {
    let words = (1..=file.index()?)
        .map(|number| file.index().filter(|&own| own == number).and(file.text()));
    [Some("<unk>".into())].into_iter().chain(words).collect()
}

/// How a number is stored.
#[derive(Clone)]
enum Number {
    /// Its presence means 1.
    Boolean,
    Byte,
    Char,
    Short,
    Int,
    Float,
    /// A byte that chooses one of these.
    Quantised(std::sync::Arc<[f32]>),
}

impl Number {
    fn read_kind(file: &mut Bytes) -> Option<Self> {
        Some(match &*file.text()?.to_lowercase() {
            "boolean" => Self::Boolean,
            "byte" => Self::Byte,
            "char" => Self::Char,
            "short" => Self::Short,
            "int" => Self::Int,
            "float" => Self::Float,
            "8bit" => {
                let buckets = (0..file.index()?).map(|_| file.array().map(f32::from_be_bytes));
                Self::Quantised(buckets.collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }

    fn read(&self, file: &mut Bytes) -> Option<f64> {
        Some(match self {
            Self::Boolean => 1.0,
            Self::Byte => i8::from_be_bytes(file.array()?).into(),
            Self::Char => u16::from_be_bytes(file.array()?).into(),
            Self::Short => i16::from_be_bytes(file.array()?).into(),
            Self::Int => file.int()?.into(),
            Self::Float => f32::from_be_bytes(file.array()?).into(),
            Self::Quantised(buckets) => {
                (*buckets.get(usize::from(file.array::<1>()?[0] ^ 0x80))?).into()
            }
        })
    }
}

struct Features {
    /// How the counts and the numbers of features are stored.
    id: Number,
    /// Each feature's name, which is a number if it had none, and how its values are stored.
    by_id: HashMap<usize, (String, Number)>,
}

impl Features {
    fn read(file: &mut Bytes, words: &[String]) -> Option<Self> {
        let id = Number::read_kind(file).filter(|id| !matches!(id, Number::Boolean))?;
        let has_names = file.array()? != [0];
        let kinds: Vec<_> =
            (0..file.index()?).map(|_| Number::read_kind(file)).collect::<Option<_>>()?;
        let mut by_id = HashMap::new();
        for _ in 0..file.index()? {
            let name = if has_names { file.text()? } else { words.get(file.index()?)?.clone() };
            by_id.insert(file.index()?, (name, kinds.get(file.index()?)?.clone()));
        }
        Some(Self { id, by_id })
    }

    /// Writes the scores with no name in order, with the zeros that the pack leaves out.
    fn write(&self, mut block: Bytes, line: &mut String) -> Option<()> {
        let (mut dense, mut named) = (Vec::new(), String::new());
        for _ in 0..self.id.read(&mut block)? as usize {
            let (name, kind) = self.by_id.get(&(self.id.read(&mut block)? as usize))?;
            let value = kind.read(&mut block)? as f32;
            match name.parse::<usize>() {
                Ok(index @ ..MAX_DENSE_FEATURES) => {
                    dense.resize(dense.len().max(index + 1), 0.0);
                    dense[index] += value;
                }
                Ok(_) => return None,
                Err(_) => write!(named, " {name}={value}").ok()?,
            }
        }
        dense.iter().try_for_each(|value| write!(line, " {value}")).ok()?;
        line.push_str(&named);
        Some(())
    }
}

struct Slice {
    source: Vec<u8>,
    target: Vec<u8>,
    features: Vec<u8>,
    links: Option<Vec<u8>>,
}

/// A file from its 32-bit number at `index` on.
fn at(file: &[u8], index: usize) -> Option<Bytes<'_>> {
    file.get(index.checked_mul(4)?..).map(Bytes)
}

/// A block of features or of links. The file starts with two counts and the place of each block.
fn block(file: &[u8], number: usize) -> Option<Bytes<'_>> {
    file.get(at(file, 2 + number)?.index()?..).map(Bytes)
}

struct Pack {
    words: Vec<String>,
    features: Features,
    slices: std::vec::IntoIter<PathBuf>,
    /// What is left of the current slice.
    text: Cursor<String>,
}

impl Pack {
    fn word(&self, number: i32) -> Option<&str> {
        self.words.get(number.unsigned_abs() as usize).map(String::as_str)
    }

    fn lines(&self, slice: &Slice) -> Option<String> {
        let (mut text, mut open) = (String::new(), vec![(0, 0, String::new())]);
        // A sound trie has fewer nodes than numbers, and a damaged one could go on for ever.
        for _ in 0..=slice.source.len() / 8 {
            let Some((place, depth, source)) = open.pop() else { return Some(text) };
            let mut node = at(&slice.source, place).filter(|_| depth <= MAX_SYMBOLS)?;
            for _ in 0..node.index()? {
                let (symbol, child) = (self.word(node.int()?)?, node.index()?);
                open.push((child, depth + 1, format!("{source} {symbol}")));
            }
            for _ in 0..node.index()? {
                write!(text, "{} |||{source} |||", self.word(node.int()?)?).ok()?;
                self.write_rest(slice, node.index()?, node.index()?, &mut text)?;
            }
        }
        None
    }

    /// Writes a rule's target side, features and links.
    fn write_rest(
        &self,
        slice: &Slice,
        mut target: usize,
        number: usize,
        line: &mut String,
    ) -> Option<()> {
        // Each node of the target trie is its parent and a symbol, so going up spells a side.
        loop {
            let mut node = at(&slice.target, target)?;
            let Some(parent) = node.index() else { break };
            match node.int().filter(|_| parent < target)? {
                gap @ ..0 => write!(line, " [{}]", gap.unsigned_abs()).ok()?,
                word => line.extend([" ", self.word(word)?]),
            }
            target = parent;
        }
        line.push_str(" |||");
        self.features.write(block(&slice.features, number)?, line)?;
        if let Some(file) = &slice.links {
            let mut links = block(file, number)?;
            line.push_str(" |||");
            for _ in 0..links.array::<1>()?[0] {
                let [source, target] = links.array()?;
                write!(line, " {source}-{target}").ok()?;
            }
        }
        line.push('\n');
        Some(())
    }
}

impl Read for Pack {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.text.position() == self.text.get_ref().len() as u64
            && let Some(stem) = self.slices.next()
        {
            let part = |name| {
                let path = stem.with_extension(name);
                std::fs::read(&path).map_err(|error| io::Error::other(Error::io(path, error)))
            };
            let has_links = stem.with_extension("alignments").exists();
            let slice = Slice {
                source: part("source")?,
                target: part("target")?,
                features: part("features")?,
                links: has_links.then(|| part("alignments")).transpose()?,
            };
            let text = self.lines(&slice).ok_or_else(|| io::Error::other(damaged(&stem)))?;
            self.text = Cursor::new(text);
        }
        self.text.read(buffer)
    }
}
