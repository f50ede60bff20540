//! Parallel text and glossaries, in the forms in which people have them.

mod columns;
mod delimited;
mod folder;
mod heading;
mod inline;
mod tmx;
mod workbook;

use std::path::Path;

use crate::po::Catalogue;
use crate::{Encoding, Error, LineReader, Result};
pub use folder::{corpus_files, files_below, format_extension};

/// A source text and its translation.
pub type Pair = (String, String);

/// A line number and a cause.
type Fault = (u64, String);

/// The cells of a table's row, or a source and a target, with the line on which they start.
type Numbered<T> = (u64, T);

/// Which parts of a file are the source and the target, for files that leave it open.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CorpusOptions {
    /// The codes of the source and target language, in TMX or in the header of a table.
    pub languages: [Option<String>; 2],
    /// The source and target column of a table, each as a number from 1 or a name in the header.
    pub columns: [Option<String>; 2],
    /// Whether a table has a header. If this is not set, the first row's words decide.
    pub header: Option<bool>,
    /// The name of the sheet to read from a workbook.
    pub sheet: Option<String>,
}

/// What one file holds.
struct Contents {
    pairs: Vec<Numbered<Pair>>,
    /// The source and the target language, if a table's header names both.
    languages: Option<(String, String)>,
}

impl From<Vec<Numbered<Pair>>> for Contents {
    fn from(pairs: Vec<Numbered<Pair>>) -> Self {
        Self { pairs, languages: None }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Corpus,
    Glossary,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Workbook,
    Delimited,
    /// `source ||| target` lines.
    Bars,
    Tmx,
    Po,
}

/// Whether there are `count` lines, but for any blank ones that an editor left after them.
pub fn fits(lines: &[String], count: usize) -> bool {
    lines.get(count..).is_some_and(|rest| rest.iter().all(|line| line.trim().is_empty()))
}

/// Reads two files of one sentence a line, which must be equally long.
pub fn read_parallel(source: &mut LineReader, target: &mut LineReader) -> Result<Vec<Pair>> {
    let (sources, targets) = (source.read_all()?, target.read_all()?);
    let shared = sources.len().min(targets.len());
    if !fits(&sources, shared) || !fits(&targets, shared) {
        return Err(Error::unequal_lengths(
            (source.name(), sources.len()),
            (target.name(), targets.len()),
        ));
    }
    Ok(sources.into_iter().zip(targets).collect())
}

/// Reads files of pairs, and the files in folders, one after another. Each may have its own
/// format, as in [`read_pairs_with`]. An option for tables is refused if there is no table.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("pairs.csv");
/// std::fs::write(&path, "id;English;German\n1;\"Yes; no\";Jein\n")?;
/// let pairs = mori_text::read_corpus(&[path], Default::default(), &Default::default())?;
/// assert_eq!(pairs, [("Yes; no".into(), "Jein".into())]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_corpus(
    paths: &[impl AsRef<Path>],
    encoding: Encoding,
    options: &CorpusOptions,
) -> Result<Vec<Pair>> {
    read_corpus_with(paths, encoding, options, &[], |_| Ok(Vec::new()))
}

/// As [`read_corpus`], but `read_other` reads the files that have one of the `other_extensions`.
pub fn read_corpus_with(
    paths: &[impl AsRef<Path>],
    encoding: Encoding,
    options: &CorpusOptions,
    other_extensions: &[&str],
    read_other: impl Fn(&Path) -> Result<Vec<Pair>>,
) -> Result<Vec<Pair>> {
    let (mut pairs, mut formats, mut direction) = (Vec::new(), Vec::new(), None);
    for path in paths {
        for file in corpus_files(path.as_ref(), &[&folder::KINDS, other_extensions].concat())? {
            if other_extensions.contains(&&*format_extension(&file)) {
                pairs.extend(read_other(&file)?);
                continue;
            }
            let (format, own) =
                read(&mut LineReader::open_in(&file, encoding)?, options, Purpose::Corpus)?;
            if own.pairs.iter().all(|(_, (source, target))| source.is_empty() || target.is_empty())
            {
                tracing::warn!("{} has no text with a translation", file.display());
            }
            // The first table that names its languages sets the direction for those that follow.
            let is_reversed = own.languages.is_some_and(|(source, target)| {
                let first = direction.get_or_insert_with(|| (source.clone(), target.clone()));
                source != target && *first == (target, source) && options.columns == [None, None]
            });
            let turn = |(_, (one, other))| if is_reversed { (other, one) } else { (one, other) };
            pairs.extend(own.pairs.into_iter().map(turn));
            formats.push(format);
        }
    }
    let has_workbook = formats.contains(&Format::Workbook);
    let needs_table = options.header.is_some() || options.columns != [None, None];
    let cause = if options.sheet.is_some() && !has_workbook {
        "--sheet is for workbooks, and the corpus has none"
    } else if needs_table && !has_workbook && !formats.contains(&Format::Delimited) {
        "--source-column, --target-column and --header are for tables, and the corpus has none"
    } else {
        return Ok(pairs);
    };
    Err(Error::in_file(paths.first().map_or(Path::new("the corpus"), AsRef::as_ref), cause))
}

/// Reads one file of pairs, as [`read_pairs_with`] does. `languages` picks the source and the
/// target from a TMX file, or from a table whose header names languages.
pub fn read_pairs(reader: &mut LineReader, languages: [Option<&str>; 2]) -> Result<Vec<Pair>> {
    let languages = languages.map(|code| code.map(String::from));
    read_pairs_with(reader, &CorpusOptions { languages, ..CorpusOptions::default() })
}

/// Reads one file of pairs: CSV, TSV, an Excel workbook, TMX, gettext PO or `source ||| target`
/// lines, whichever it holds. A blank line, or an entry with no translation, gives a pair with
/// empty sides, so that pairs keep their places beside a file of links or trees.
pub fn read_pairs_with(reader: &mut LineReader, options: &CorpusOptions) -> Result<Vec<Pair>> {
    Ok(read(reader, options, Purpose::Corpus)?.1.pairs.into_iter().map(|(_, pair)| pair).collect())
}

/// Reads a glossary in any of the formats of [`read_pairs_with`]. Each entry is a line number,
/// a term and its translation, and neither of those is empty.
pub fn read_terms(reader: &mut LineReader) -> Result<Vec<(u64, String, String)>> {
    let (format, Contents { mut pairs, .. }) =
        read(reader, &CorpusOptions::default(), Purpose::Glossary)?;
    // Translation tools keep untranslated entries as a matter of course.
    let is_from_tool = matches!(format, Format::Tmx | Format::Po);
    pairs.retain(|(_, (source, target))| match (source.is_empty(), target.is_empty()) {
        (true, true) => false,
        (false, false) => true,
        _ => !is_from_tool,
    });
    let check = |(line, (source, target)): Numbered<Pair>| {
        if source.is_empty() || target.is_empty() {
            let cause = "expected a term and its translation, but one of them is empty";
            return Err(Error::at_line(reader.name(), line, cause));
        }
        Ok((line, source, target))
    };
    pairs.into_iter().map(check).collect()
}

fn read(
    reader: &mut LineReader,
    options: &CorpusOptions,
    purpose: Purpose,
) -> Result<(Format, Contents)> {
    let (head, name) = (reader.head()?, reader.name().to_owned());
    let placed = |(line, cause): Fault| Error::at_line(&name, line, cause);
    let from_table = |rows| columns::pairs(rows, options, purpose, &name).map_err(placed);
    if workbook::is_workbook(&head) {
        return Ok((Format::Workbook, from_table(workbook::rows(reader, options, purpose)?)?));
    } else if Catalogue::is_start(&head) {
        return Ok((Format::Po, Catalogue::read(reader)?.pairs(&name)?.into()));
    } else if tmx::is_start(&head) {
        reader.declare(tmx::declared_encoding(&head), &head);
        let text = reader.read_all()?.join("\n");
        return Ok((
            Format::Tmx,
            tmx::read(&text, &options.languages, &name).map_err(placed)?.into(),
        ));
    }
    let lines: Vec<_> = (reader.line_number() + 1..).zip(reader.read_all()?).collect();
    if delimited::has_bars(&lines, &name) {
        return Ok((Format::Bars, delimited::bar_pairs(&lines, purpose).map_err(placed)?.into()));
    }
    Ok((Format::Delimited, from_table(delimited::rows(lines, &name, purpose).map_err(placed)?)?))
}
