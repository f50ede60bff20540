//! Lines of cells with commas, semicolons, tabs or `|||` between them.
//!
//! The `csv` crate accepts any quoting. Here a stray quote has to be noticed: in CSV it would
//! swallow the rows after it, and in TSV it shows that the quotes are part of the text.

use std::path::Path;

use super::{Fault, Numbered, Pair, Purpose, folder};

/// How many lines the separator is chosen on.
const SAMPLE: usize = 1000;

struct Cell {
    text: String,
    is_quoted: bool,
}

type Row = Numbered<Vec<Cell>>;

fn count(lines: &[Numbered<String>], wanted: impl Fn(&str) -> bool) -> usize {
    lines.iter().filter(|(_, line)| wanted(line)).count()
}

/// Whether the lines are `source ||| target`. Each separator can be text where another is in use,
/// so the commonest one wins.
pub(super) fn has_bars(lines: &[Numbered<String>], name: &Path) -> bool {
    let bars = count(lines, |line| line.contains("|||"));
    let others = count(lines, |line| line.contains([',', ';']));
    bars > 0
        && bars >= count(lines, |line| line.contains('\t'))
        && (folder::format_extension(name) != "csv" || bars >= others)
}

pub(super) fn bar_pairs(
    lines: &[Numbered<String>],
    purpose: Purpose,
) -> Result<Vec<Numbered<Pair>>, Fault> {
    let split = |(number, line): &Numbered<String>| {
        let is_tabbed = purpose == Purpose::Glossary && line.trim().contains('\t');
        let mut fields: Vec<&str> = line.split(if is_tabbed { "\t" } else { "|||" }).collect();
        while fields.len() > 2 && fields.last().is_some_and(|field| field.trim().is_empty()) {
            fields.pop();
        }
        if fields.len() > 2 && !is_tabbed {
            fields = line.split(" ||| ").collect();
        }
        let sides = match fields[..] {
            [source, target] => [source.trim(), target.trim()],
            _ if line.trim().is_empty() => ["", ""],
            _ => {
                let found = fields.len();
                let cause = format!(
                    "expected a source and a target with ||| between them, but found {found} fields"
                );
                return Err((*number, cause));
            }
        };
        let pair = match sides.map(|side| side.strip_prefix('"')?.strip_suffix('"')) {
            [Some(source), Some(target)] if purpose == Purpose::Glossary => (source, target),
            _ => sides.into(),
        };
        Ok((*number, (pair.0.to_owned(), pair.1.to_owned())))
    };
    lines.iter().map(split).collect()
}

/// The rows of CSV or TSV.
pub(super) fn rows(
    mut lines: Vec<Numbered<String>>,
    name: &Path,
    purpose: Purpose,
) -> Result<Vec<Numbered<Vec<String>>>, Fault> {
    // Excel takes a first line such as `sep=;` to name the separator.
    let declared = lines.first().and_then(|(_, line)| {
        line.trim_matches('"').strip_prefix("sep=")?.parse::<char>().ok().filter(|&own| own != '"')
    });
    lines.drain(..usize::from(declared.is_some()));
    let separator = declared.unwrap_or_else(|| separator(&lines, name));
    let texts = |(number, cells): Row| (number, cells.into_iter().map(|cell| cell.text).collect());
    let parsed = parse(&lines, separator);
    let is_quoted = separator != '\t'
        || match &parsed {
            Ok(rows) => is_spreadsheet(rows, purpose),
            Err(_) => is_nearly_all_quoted(&lines),
        };
    if is_quoted {
        return Ok(parsed?.into_iter().map(texts).collect());
    }
    drop(parsed);
    let split = |(number, line): Numbered<String>| {
        // A glossary may mix the two kinds of line.
        let has_bars = purpose == Purpose::Glossary && !line.trim().contains('\t');
        (number, line.split(if has_bars { "|||" } else { "\t" }).map(String::from).collect())
    };
    Ok(lines.into_iter().map(split).collect())
}

/// Tabs are rare in text, so they separate the cells if many lines have them. Between `,` and
/// `;`, the one that gives more rows of one width wins, and at a tie `;`, which is rarer in text.
fn separator(lines: &[Numbered<String>], name: &Path) -> char {
    let sample = &lines[..lines.len().min(SAMPLE)];
    let evenness = |separator: char| {
        let (mut rest, mut rows_of_width) = (sample.iter(), hashbrown::HashMap::new());
        while let Some(first) = rest.next() {
            let width = parse_row(first, &mut rest, separator).map_or(0, |cells| cells.len());
            *rows_of_width.entry(width).or_insert(0) += usize::from(width > 1);
        }
        rows_of_width.into_values().max().unwrap_or(0)
    };
    let [commas, semicolons] = [',', ';'].map(evenness);
    let (best, even) = if commas > semicolons { (',', commas) } else { (';', semicolons) };
    let tabs = count(sample, |line| line.contains('\t'));
    let is_tabbed = match &*folder::format_extension(name) {
        "csv" => tabs > 0 && tabs >= even,
        "tsv" | "tab" if tabs > 0 => true,
        // Prose has commas too, but not the same number on most lines.
        _ => 2 * tabs >= even || 2 * even <= count(sample, |line| !line.trim().is_empty()),
    };
    if is_tabbed { '\t' } else { best }
}

/// Whether the quotes in well-formed TSV were put there by a program, and are not the text's own.
/// Programs quote every cell, or only those that need it.
fn is_spreadsheet(rows: &[Row], purpose: Purpose) -> bool {
    let cells = || rows.iter().flat_map(|(_, cells)| cells);
    let quoted = || cells().filter(|cell| cell.is_quoted).map(|cell| &*cell.text);
    let is_bare = |cell: &Cell| !cell.is_quoted && cell.text.contains(char::is_alphabetic);
    let body = rows.iter().filter(|(_, cells)| cells.len() > 1).skip(usize::from(rows.len() > 2));
    // A quotation that opens in one cell and closes in another looks like one cell with a tab.
    let joins_cells = |(_, cells): &Row| {
        let has_tab = |cell: &Cell| cell.text.contains('\t');
        cells.iter().any(|cell| has_tab(cell) && (cells.len() == 1 || cell.text.contains('\n')))
    };
    if quoted().next().is_none() || rows.iter().any(joins_cells) && cells().any(is_bare) {
        return false;
    }
    purpose == Purpose::Glossary
        || quoted().any(|text| text.contains(['"', '\t', '\n']))
        || !body.flat_map(|(_, cells)| cells).any(is_bare)
        // Excel also quotes exactly the cells that have a comma.
        || cells().all(|cell| cell.is_quoted == cell.text.contains([',', '"']))
}

/// Whether bad quoting is a fault in a spreadsheet's file, and not a sign of plain text.
fn is_nearly_all_quoted(lines: &[Numbered<String>]) -> bool {
    let is_quoted = |line: &Numbered<String>| {
        parse_row(line, &mut [].iter(), '\t').is_ok_and(|row| row.iter().all(|cell| cell.is_quoted))
    };
    10 * lines.iter().filter(|line| is_quoted(line)).count() > 9 * lines.len()
}

fn parse(lines: &[Numbered<String>], separator: char) -> Result<Vec<Row>, Fault> {
    let (mut rest, mut rows) = (lines.iter(), Vec::new());
    while let Some(first) = rest.next() {
        rows.push((first.0, parse_row(first, &mut rest, separator)?));
    }
    Ok(rows)
}

/// One row as RFC 4180 has it, with spaces allowed around quotes. A quoted cell may go on in the
/// lines that follow.
fn parse_row<'a>(
    (number, line): &'a Numbered<String>,
    following: &mut impl Iterator<Item = &'a Numbered<String>>,
    separator: char,
) -> Result<Vec<Cell>, Fault> {
    let fault = |cause: &str| (*number, cause.to_owned());
    let (mut rest, mut cells) = (line.as_str(), Vec::new());
    loop {
        if let Some(inside) = rest.trim_start_matches(' ').strip_prefix('"') {
            let mut text = String::new();
            rest = inside;
            loop {
                let Some((before, after)) = rest.split_once('"') else {
                    text.extend([rest, "\n"]);
                    rest = &following.next().ok_or_else(|| fault("a quoted cell never ends"))?.1;
                    continue;
                };
                text.push_str(before);
                rest = after;
                let Some(after_doubled) = after.strip_prefix('"') else { break };
                text.push('"');
                rest = after_doubled;
            }
            rest = rest.trim_start_matches(|letter| letter != separator && " \t".contains(letter));
            cells.push(Cell { text, is_quoted: true });
        } else {
            let (text, after) = rest.split_at(rest.find(separator).unwrap_or(rest.len()));
            cells.push(Cell { text: text.to_owned(), is_quoted: false });
            rest = after;
        }
        if rest.is_empty() {
            return Ok(cells);
        }
        rest = rest.strip_prefix(separator).ok_or_else(|| {
            fault("text follows the closing quote of a cell; a quote inside a cell is written \"\"")
        })?;
    }
}
