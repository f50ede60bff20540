//! Parallel text, in the forms in which people have it.

mod po;
mod tmx;

use crate::{Error, LineReader, Result};

/// A source text and its translation.
pub type Pair = (String, String);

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

/// Reads one file of pairs: TMX, gettext PO, `source ||| target` lines or tab-separated lines,
/// whichever it holds. `languages` picks the source and the target from a TMX file.
pub fn read_pairs(reader: &mut LineReader, languages: [Option<&str>; 2]) -> Result<Vec<Pair>> {
    let lines = reader.read_all()?;
    let content = || lines.iter().map(|line| line.trim()).filter(|line| !line.is_empty());
    let first_statement = content().find(|line| !line.starts_with('#')).unwrap_or_default();
    let pairs = if first_statement.starts_with('<')
        && content().take(50).any(|line| line.contains("<tmx"))
    {
        tmx::read(&lines.join("\n"), languages)
    } else if first_statement.starts_with("msgid \"") || first_statement.starts_with("msgctxt \"") {
        po::read(&lines)
    } else {
        // Each separator can be text where the other is in use, so the commoner one wins.
        let having = |separator| lines.iter().filter(|line| line.contains(separator)).count();
        let separator = if having("|||") >= having("\t") { "|||" } else { "\t" };
        (1..)
            .zip(&lines)
            .map(|(number, line)| split(line, separator).map_err(|cause| (number, cause)))
            .collect()
    };
    pairs.map_err(|(line, cause)| Error::at_line(reader.name(), line, cause))
}

/// A line number and a cause.
type Fault = (u64, String);

fn split(line: &str, separator: &str) -> Result<Pair, String> {
    let mut fields: Vec<&str> = line.split(separator).collect();
    while fields.len() > 2 && fields.last().is_some_and(|field| field.trim().is_empty()) {
        fields.pop();
    }
    if fields.len() > 2 && separator == "|||" {
        fields = line.split(" ||| ").collect();
    }
    match fields[..] {
        [source, target] => Ok((source.trim().to_owned(), target.trim().to_owned())),
        _ if line.trim().is_empty() => Ok(Pair::default()),
        _ => {
            let separator = if separator == "\t" { "a tab" } else { separator };
            Err(format!(
                "expected a source and a target with {separator} between them, but found {} fields",
                fields.len()
            ))
        }
    }
}
