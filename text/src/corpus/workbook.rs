//! Excel's workbooks, as rows of cells.

use super::{CorpusOptions, Numbered, Purpose};
use crate::{Error, LineReader, Result};

const ZIP: &[u8] = b"PK\x03\x04";
/// The container of `.xls` files, and of workbooks with a password.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

type Rows = Vec<Numbered<Vec<String>>>;

pub(super) fn is_workbook(head: &[u8]) -> bool {
    head.starts_with(ZIP) || head.starts_with(COMPOUND_FILE)
}

/// The rows of the chosen sheet, or of the only one that could hold pairs.
pub(super) fn rows(
    reader: &mut LineReader,
    options: &CorpusOptions,
    purpose: Purpose,
) -> Result<Rows> {
    let bytes = reader.read_bytes(u64::MAX)?;
    let refused = |cause: String| Error::in_file(reader.name(), cause);
    let mut sheets = sheets(bytes, options.sheet.as_deref()).map_err(refused)?;
    if sheets.len() > 1 {
        sheets.retain(|(_, rows)| rows.iter().any(|(_, cells)| cells.len() > 1));
    }
    if sheets.len() > 1 {
        let names: Vec<&str> = sheets.iter().map(|(name, _)| &**name).collect();
        let remedy = match purpose {
            Purpose::Corpus => "choose one with --sheet",
            Purpose::Glossary => "save the glossary's sheet in a file of its own",
        };
        return Err(refused(format!("there are the sheets {}; {remedy}", names.join(", "))));
    }
    sheets.pop().map(|(_, rows)| rows).ok_or_else(|| refused("no sheet has two columns".into()))
}

#[cfg(not(feature = "xlsx"))]
fn sheets(_: Vec<u8>, _: Option<&str>) -> Result<Vec<(String, Rows)>, String> {
    Err("this build reads no workbooks; build with the feature `xlsx`, or save as CSV".into())
}

/// The sheet that is `wanted`, or else all that are visible.
#[cfg(feature = "xlsx")]
fn sheets(bytes: Vec<u8>, wanted: Option<&str>) -> Result<Vec<(String, Rows)>, String> {
    use calamine::{Data, Reader, SheetType, SheetVisible, Xlsx};

    // Cells are stored sparsely, so a tiny file could otherwise ask for billions of empty ones.
    const MAX_COLUMNS: usize = 256;

    let unreadable = |error: calamine::XlsxError| {
        format!("not a readable .xlsx workbook ({error}); save it as .xlsx or as CSV")
    };
    let mut workbook = Xlsx::new(std::io::Cursor::new(bytes)).map_err(unreadable)?;
    let mut listed = workbook.sheets_metadata().to_vec();
    listed.retain(|sheet| match wanted {
        Some(name) => sheet.name.to_lowercase() == name.to_lowercase(),
        None => sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible,
    });
    if let (Some(name), []) = (wanted, &listed[..]) {
        return Err(format!(
            "no sheet is `{name}`; there are {}",
            workbook.sheet_names().join(", ")
        ));
    }
    let mut sheets = Vec::new();
    for sheet in listed {
        let mut cells = workbook.worksheet_cells_reader(&sheet.name).map_err(unreadable)?;
        let mut rows = std::collections::BTreeMap::<u64, Vec<String>>::new();
        while let Some(cell) = cells.next_cell().map_err(unreadable)? {
            let (row, column) = cell.get_position();
            let (row, column) = (u64::from(row) + 1, column as usize);
            let text = match Data::from(cell.get_value().clone()) {
                Data::Empty => continue,
                Data::Bool(value) => value.to_string().to_uppercase(),
                Data::DateTime(date) => {
                    let (year, month, day, hour, minute, ..) = date.to_ymd_hms_milli();
                    let time = format!(" {hour:02}:{minute:02}");
                    format!("{year}-{month:02}-{day:02}{}", time.trim_start_matches(" 00:00"))
                }
                other => crate::composed(&other.to_string()).into_owned(),
            };
            if column >= MAX_COLUMNS {
                return Err(format!("row {row} is wider than the limit of {MAX_COLUMNS} columns"));
            }
            let own = rows.entry(row).or_default();
            own.resize(own.len().max(column + 1), String::new());
            own[column] = text;
        }
        // A sheet does not store the empty cells at the end of a row.
        let width = rows.values().map(Vec::len).max().unwrap_or(0);
        rows.values_mut().for_each(|own| own.resize(width, String::new()));
        sheets.push((sheet.name, rows.into_iter().collect()));
    }
    Ok(sheets)
}
