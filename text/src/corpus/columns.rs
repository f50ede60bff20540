//! From the rows of a table to pairs: which rows are title and header, and which columns are text.

use std::path::Path;

use super::heading::{Heading, is_kind_of, language_code};
use super::{Contents, CorpusOptions, Fault, Numbered, Purpose};

/// The most rows with text that may stand above a table.
const MAX_TITLES: usize = 5;

type Row = Numbered<Vec<String>>;

struct Table<'a> {
    header: Option<&'a Row>,
    /// What each cell of the header says.
    headings: Vec<Option<Heading>>,
    body: &'a [Row],
    width: usize,
}

fn is_blank(cell: &str) -> bool {
    cell.trim().is_empty()
}

fn filled(cells: &[String]) -> usize {
    cells.iter().filter(|cell| !is_blank(cell)).count()
}

/// The number of cells up to the last one with text.
fn extent(cells: &[String]) -> usize {
    cells.iter().rposition(|cell| !is_blank(cell)).map_or(0, |last| last + 1)
}

fn is_number(cell: &str) -> bool {
    cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic)
}

/// The cells of a column that have text.
fn values(rows: &[Row], column: usize) -> impl Iterator<Item = &str> + Clone {
    let cells = rows.iter().filter_map(move |(_, cells)| cells.get(column));
    cells.map(|cell| cell.trim()).filter(|cell| !cell.is_empty())
}

pub(super) fn pairs(
    rows: Vec<Row>,
    options: &CorpusOptions,
    purpose: Purpose,
    name: &Path,
) -> Result<Contents, Fault> {
    let table = Table::find(&rows, options);
    let above = &rows[..rows.len() - table.body.len()];
    let [source, target] = table.choose(options, purpose)?;
    for row @ (line, cells) in above.iter().filter(|(_, cells)| filled(cells) > 0) {
        let (name, text) = (name.display(), cells[..extent(cells)].join(", "));
        let role = if table.header == Some(row) { "the header" } else { "a title" };
        tracing::info!("{name}:{line}: took `{text}` as {role}");
    }
    for (line, cells) in table.body.iter().filter(|(_, cells)| filled(cells) > 0) {
        if cells.len() <= source.max(target) || extent(cells) > table.width {
            let (width, found) = (table.width, extent(cells));
            let cause = format!(
                "expected a source and a target among {width} fields, with tabs, commas, \
                 semicolons or ||| between them, but found {found} fields"
            );
            return Err((*line, cause));
        }
    }
    let language = |column| table.languages().find(|own| own.0 == column).map(|own| own.1.into());
    let (first, languages) = (above.len(), language(source).zip(language(target)));
    let pair = |(line, cells): Row| {
        // A pair is one line.
        let text = |column: usize| {
            cells.get(column).map_or("", |cell| cell.trim()).replace(['\n', '\r', '\t'], " ")
        };
        (line, (text(source), text(target)))
    };
    Ok(Contents { pairs: rows.into_iter().skip(first).map(pair).collect(), languages })
}

impl<'a> Table<'a> {
    fn find(rows: &'a [Row], options: &CorpusOptions) -> Self {
        // A title has text in one cell, however many empty ones a spreadsheet writes after it.
        let with_text = rows.iter().enumerate().filter(|(_, (_, cells))| filled(cells) > 0);
        let first_full = with_text.take(MAX_TITLES + 1).find(|(_, (_, cells))| filled(cells) > 1);
        let first = first_full.map_or(0, |(index, _)| index);
        if let Some((_, header)) = first_full {
            let headings: Vec<_> = header.1.iter().map(|cell| Heading::of(cell)).collect();
            let body = &rows[first + 1..];
            if options.header.unwrap_or_else(|| is_header(&header.1, &headings, body, options)) {
                let width = extent(&header.1).max(usual_width(body).min(header.1.len()));
                return Self { header: Some(header), headings, body, width };
            }
        }
        // With two columns, `text<tab>` is a pair that lacks its translation, and keeps its place.
        let width = usual_width(&rows[first..]);
        let is_title = |(_, cells): &Row| filled(cells) == 1 && (cells.len() == 1 || width > 2);
        let start = rows[..first].iter().rposition(is_title).map_or(0, |last| last + 1);
        Self { header: None, headings: Vec::new(), body: &rows[start..], width }
    }

    /// The source and the target column.
    fn choose(&self, options: &CorpusOptions, purpose: Purpose) -> Result<[usize; 2], Fault> {
        let mut chosen = [None, None];
        for (side, role) in [Heading::Source, Heading::Target].iter().enumerate() {
            chosen[side] = match (&options.columns[side], &options.languages[side]) {
                (Some(column), _) => Some(self.named(column, purpose)?),
                (None, Some(code)) if self.languages().next().is_some() => {
                    Some(self.of_language(code, purpose)?)
                }
                _ => only((0..self.width).filter(|&column| self.heading(column) == Some(role))),
            };
        }
        // A column that was asked for loses whatever role its heading gave it.
        if chosen[0].is_some() && chosen[0] == chosen[1] {
            match &options.columns {
                [Some(_), None] => chosen[1] = None,
                [None, Some(_)] => chosen[0] = None,
                _ => {
                    return Err(self.ambiguous("the source and the target are one column", purpose));
                }
            }
        }
        let mut open: Vec<usize> =
            (0..self.width).filter(|&column| !chosen.contains(&Some(column))).collect();
        let missing = chosen.iter().filter(|column| column.is_none()).count();
        let sieves: [&dyn Fn(usize) -> bool; 3] = [
            &|column| self.heading(column) != Some(&Heading::Other),
            &|column| self.holds_text(column),
            &|column| matches!(self.heading(column), Some(Heading::Language(_))),
        ];
        for sieve in sieves {
            let kept: Vec<usize> = open.iter().copied().filter(|&column| sieve(column)).collect();
            if open.len() > missing && kept.len() >= missing {
                open = kept;
            }
        }
        let is_id = |&column: &usize| {
            self.heading(column) == Some(&Heading::Other) && !self.holds_text(column)
        };
        if open.len() == missing && open.iter().any(is_id) {
            return Err(self.ambiguous("only one column holds text", purpose));
        }
        match (chosen, &open[..]) {
            ([Some(source), Some(target)], _)
            | ([Some(source), None], &[target])
            | ([None, Some(target)], &[source])
            | ([None, None], &[source, target]) => Ok([source, target]),
            _ => Err(self.ambiguous("cannot tell the source and the target column", purpose)),
        }
    }

    fn heading(&self, column: usize) -> Option<&Heading> {
        self.headings.get(column)?.as_ref()
    }

    fn languages(&self) -> impl Iterator<Item = (usize, &str)> {
        (0..self.width).filter_map(|column| match self.heading(column)? {
            Heading::Language(code) => Some((column, &**code)),
            _ => None,
        })
    }

    /// Whether a column has more than numbers, or keys such as `s12` and `menu.open`.
    fn holds_text(&self, column: usize) -> bool {
        let is_key = |cell: &str| {
            let inside = cell.trim_matches('.');
            cell.bytes().all(|byte| byte.is_ascii_graphic())
                && inside.contains(|letter: char| letter.is_ascii_digit() || "_.".contains(letter))
        };
        matches!(self.heading(column), Some(Heading::Language(_) | Heading::Text))
            || !values(self.body, column).all(|cell| is_number(cell) || is_key(cell))
    }

    fn named(&self, name: &str, purpose: Purpose) -> Result<usize, Fault> {
        let cells = self.header.iter().flat_map(|(_, cells)| cells).enumerate();
        let by_name = only(cells.filter(|(_, cell)| is_named(cell, name)).map(|(index, _)| index));
        let by_number =
            name.parse::<usize>().ok().filter(|number| (1..=self.width).contains(number));
        (by_number.map(|number| number - 1).or(by_name))
            .ok_or_else(|| self.ambiguous(&format!("no one column is `{name}`"), purpose))
    }

    fn of_language(&self, name: &str, purpose: Purpose) -> Result<usize, Fault> {
        let code = language_code(name).unwrap_or_default();
        let exact = only(self.languages().filter(|(_, own)| *own == code));
        let related = |own: &str| is_kind_of(own, &code) || is_kind_of(&code, own);
        match exact.or_else(|| only(self.languages().filter(|(_, own)| related(own)))) {
            Some((column, _)) => Ok(column),
            None => self.named(name, purpose),
        }
    }

    /// An error that lists the columns, each with its heading or its first text.
    fn ambiguous(&self, cause: &str, purpose: Purpose) -> Fault {
        let first = self.header.or_else(|| self.body.iter().find(|(_, cells)| filled(cells) > 0));
        let describe = |column: usize| {
            let cell =
                first.and_then(|(_, cells)| cells.get(column)).map_or("", |cell| cell.trim());
            format!("{} `{}`", column + 1, cell.chars().take(30).collect::<String>())
        };
        let columns: Vec<String> = (0..self.width).map(describe).collect();
        let remedy = match purpose {
            Purpose::Corpus => "choose two with --source-column and --target-column",
            Purpose::Glossary => "put a header over them that calls two `source` and `target`",
        };
        let line = first.map_or(1, |(line, _)| *line);
        (line, format!("{cause}: there are {}; {remedy}", columns.join(", ")))
    }
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

fn is_named(cell: &str, name: &str) -> bool {
    cell.trim().to_lowercase() == name.trim().to_lowercase()
}

/// The number of columns that most rows have, without those that are empty in nearly all.
/// A row that is wider than this most likely has a separator in its text.
fn usual_width(rows: &[Row]) -> usize {
    let mut lengths: Vec<usize> =
        rows.iter().filter(|(_, cells)| filled(cells) > 0).map(|(_, cells)| cells.len()).collect();
    lengths.sort_unstable();
    let median = lengths.get(lengths.len().saturating_sub(1) / 2).copied().unwrap_or(0);
    median.min(rows.iter().map(|(_, cells)| extent(cells)).max().unwrap_or(0)).max(2)
}

fn is_header(
    cells: &[String],
    headings: &[Option<Heading>],
    body: &[Row],
    options: &CorpusOptions,
) -> bool {
    let mut names = options.columns.iter().flatten().filter(|name| !is_number(name));
    let is_asked_for = names.any(|name| cells.iter().any(|cell| is_named(cell, name)));
    // A word and its translation mean the same, as in `English, Englisch`. Headings differ.
    let mut known = headings.iter().flatten().filter(|&heading| *heading != Heading::Other);
    let first = known.next();
    let names_columns = known.any(|other| Some(other) != first);
    let stands_over_numbers = |(column, cell): (usize, &String)| {
        let mut below = values(body, column).peekable();
        !is_number(cell) && below.peek().is_some() && below.all(is_number)
    };
    is_asked_for
        || names_columns
        || ((extent(cells) > 2 || first.is_some() && headings[0] == Some(Heading::Other))
            && cells.iter().take(1).enumerate().any(stands_over_numbers))
}
