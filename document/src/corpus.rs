//! Translated documents as parallel text, so that corrected files can be learned from.

use std::ops::Range;
use std::path::Path;

use hashbrown::HashMap;
use mori_text::{CorpusOptions, Encoding, Error, LineReader, Pair, Result, composed, read_bytes};

use crate::format::Format;
use crate::subtitles::{self, Dialect};
use crate::unit::Options;
use crate::{usfm, xliff};

fn read_with<T>(
    path: &Path,
    encoding: Encoding,
    read: impl Fn(&Path, &[u8], &Options) -> Result<T>,
) -> Result<T> {
    let options = Options { encoding, ..Options::default() };
    read(path, &read_bytes(path, options.max_bytes)?, &options)
}

/// A pair as the readers of lines give it.
fn one_line((source, target): Pair) -> Pair {
    [source, target]
        .map(|text| composed(&text).replace(|own: char| own.is_ascii_control(), " "))
        .into()
}

/// Reads files of pairs and the files in folders, as [`mori_text::read_corpus`] does. It also reads
/// XLIFF, from files that end in `.xlf` or `.xliff`, and leaves out targets that await review.
pub fn read_corpus(
    paths: &[impl AsRef<Path>],
    encoding: Encoding,
    options: &CorpusOptions,
) -> Result<Vec<Pair>> {
    mori_text::read_corpus_with(paths, encoding, options, &["xlf", "xliff"], |path| {
        Ok(read_with(path, encoding, xliff::pairs)?.into_iter().map(one_line).collect())
    })
}

/// Reads a text and its translation from two paths.
///
/// Two USFM files, or two folders of them, are paired by book, chapter and verse. Two subtitle files
/// are paired by their times. Any other files must match line for line.
pub fn read_parallel_files(
    source: impl AsRef<Path>,
    target: impl AsRef<Path>,
    encoding: Encoding,
) -> Result<Vec<Pair>> {
    let paths = [source.as_ref(), target.as_ref()];
    let kind = |path: &Path| if path.is_dir() { Some(Format::Usfm) } else { Format::of_path(path) };
    let (pairs, left_out) = match paths.map(kind) {
        [Some(Format::Usfm), Some(Format::Usfm)] => {
            by_verse(verses(paths[0], encoding)?, verses(paths[1], encoding)?)
        }
        [Some(Format::Srt | Format::Vtt), Some(Format::Srt | Format::Vtt)] => {
            by_time(sentences(paths[0], encoding)?, sentences(paths[1], encoding)?)
        }
        kinds
            if kinds
                .iter()
                .any(|own| matches!(own, Some(Format::Usfm | Format::Srt | Format::Vtt))) =>
        {
            let cause = format!(
                "cannot be paired with {}; both must be USFM, or both subtitles",
                paths[1].display()
            );
            return Err(Error::in_file(paths[0], cause));
        }
        _ => {
            let [source, target] = paths.map(|path| LineReader::open_in(path, encoding));
            return mori_text::read_parallel(&mut source?, &mut target?);
        }
    };
    let [source, target] = paths.map(Path::display);
    if pairs.is_empty() {
        return Err(Error::in_file(
            paths[0],
            format!("has no verse or time in common with {target}"),
        ));
    } else if left_out > 0 {
        tracing::warn!("left out {left_out} texts that are in only one of {source} and {target}");
    }
    Ok(pairs.into_iter().map(one_line).collect())
}

type Verses = Vec<(usfm::Reference, String)>;

fn verses(path: &Path, encoding: Encoding) -> Result<Verses> {
    let files = mori_text::corpus_files(path, &["sfm", "usfm"])?;
    let books = files.iter().map(|file| read_with(file, encoding, usfm::verses));
    Ok(books.collect::<Result<Vec<_>>>()?.concat())
}

/// The pairs, and how many texts have no partner.
fn by_verse(source: Verses, target: Verses) -> (Vec<Pair>, usize) {
    let (count, mut target) = (source.len() + target.len(), HashMap::<_, _>::from_iter(target));
    let pair = |(reference, text)| Some((text, target.remove(&reference)?));
    let pairs: Vec<Pair> = source.into_iter().filter_map(pair).collect();
    let left_out = count - 2 * pairs.len();
    (pairs, left_out)
}

type Timed = Vec<(Range<u64>, String)>;

fn sentences(path: &Path, encoding: Encoding) -> Result<Timed> {
    let dialect =
        if Format::of_path(path) == Some(Format::Vtt) { Dialect::Vtt } else { Dialect::Srt };
    let mut all = read_with(path, encoding, |name, bytes, options| {
        subtitles::sentences(name, bytes, options, dialect)
    })?;
    all.sort_by_key(|(time, _)| time.start);
    Ok(all)
}

/// Whether two texts are shown together for at least half the time of the shorter.
fn coincide(one: &Range<u64>, other: &Range<u64>) -> bool {
    let length = |time: &Range<u64>| time.end.saturating_sub(time.start);
    let shared = length(&(one.start.max(other.start)..one.end.min(other.end)));
    shared > 0 && 2 * shared >= length(one).min(length(other))
}

/// Each pair takes sentences from either side for as long as they coincide with its other side.
fn by_time(source: Timed, target: Timed) -> (Vec<Pair>, usize) {
    let (mut rest, mut pairs, mut left_out) = ([&source[..], &target[..]], Vec::new(), 0);
    while let [[(one, _), ..], [(other, _), ..]] = rest {
        if !coincide(one, other) {
            let earlier = usize::from(other.end < one.end);
            (rest[earlier], left_out) = (&rest[earlier][1..], left_out + 1);
            continue;
        }
        let mut counts = [1, 1];
        let fits = |side: usize, counts: [usize; 2]| {
            let last = &rest[1 - side][counts[1 - side] - 1].0;
            rest[side].get(counts[side]).is_some_and(|(time, _)| coincide(time, last))
        };
        while let Some(side) = (0..2).find(|&side| fits(side, counts)) {
            counts[side] += 1;
        }
        let taken = [0, 1].map(|side| rest[side].split_off(..counts[side]).unwrap_or_default());
        let joined =
            |own: &[(_, String)]| Vec::from_iter(own.iter().map(|(_, text)| &**text)).join(" ");
        // Two speakers in one cue have the same times, and are still two pairs.
        match taken[0].iter().map(|own| &own.0).eq(taken[1].iter().map(|own| &own.0)) {
            true => pairs.extend(
                taken[0].iter().zip(taken[1]).map(|(one, other)| (one.1.clone(), other.1.clone())),
            ),
            false => pairs.push(taken.map(joined).into()),
        }
    }
    (pairs, left_out + rest[0].len() + rest[1].len())
}
