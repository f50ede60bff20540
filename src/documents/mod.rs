//! Whole files: PO, XLIFF, HTML, Markdown, subtitles, USFM and DOCX.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let (input, output) = (folder.path().join("in.html"), folder.path().join("out.html"));
//! std::fs::write(&input, "<p title='犬'>犬 が ドア を 開けた</p>")?;
//! let translator = mori::Translator::open("configs/mori.toml")?;
//! let summary = translator.translate_file(&input, &output, &Default::default(), &|_, _| ())?;
//! assert_eq!(summary.units, 2);
//! assert_eq!(std::fs::read_to_string(output)?, "<p title='the dog'>the dog opened the door</p>");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod folder;
pub(crate) mod layout;
pub(crate) mod summary;

use std::path::Path;

use hashbrown::HashMap;
pub use mori_document::{Document, Format, Options, Target, Unit, Written};
use mori_text::Output;

use crate::{Error, InputFormat, Progress, Request, Result, Translator, Worker};
use layout::Layout;
pub use summary::FileSummary;
use summary::Translated;

const STAGE: &str = "translate";

/// How a file or a folder is translated.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FileOptions {
    /// The format, in place of the one that the input's name tells. In a folder, only the files
    /// whose names tell this format are translated.
    pub format: Option<Format>,
    /// The encoding, the target language and the limit on size.
    pub document: Options,
}

impl Translator {
    /// Translates a file into a file of the same format, on all of rayon's threads. `-` is standard
    /// input or output. The output appears only once it is whole.
    ///
    /// A folder translates into a folder, and its files of other kinds are copied. A broken file
    /// there gets a warning and no output, and is an error once the others are written.
    pub fn translate_file(
        &self,
        input: impl AsRef<Path>,
        output: impl AsRef<Path>,
        options: &FileOptions,
        progress: Progress,
    ) -> Result<FileSummary> {
        let (input, output) = (input.as_ref(), output.as_ref());
        let translator = self.for_text(input)?;
        if input.is_dir() {
            return translator.translate_folder(input, output, options, progress);
        }
        let unknown =
            || Error::in_file(input, "the name tells no format; give one with --input-format");
        let format = options.format.or(Format::of_path(input)).ok_or_else(unknown)?;
        let document = Document::open(input, format, &options.document)?;
        let mut output = Output::create(output)?;
        let (bytes, summary) = self.translate_document(&document, progress)?;
        output.write(bytes).and_then(|()| output.commit()).map(|()| summary)
    }

    /// The content of the translated file, for a document that is already in memory.
    pub fn translate_document(
        &self,
        document: &Document,
        progress: Progress,
    ) -> Result<(Vec<u8>, FileSummary)> {
        let translator = self.for_text(document.name())?;
        let units = translator.translate_units(document.units(), &|done| progress(STAGE, done))?;
        let mut summary = FileSummary::default();
        Ok((summary.write(document, &units)?, summary))
    }

    /// A unit is plain text, even if the model's lines may hold markup or lattices.
    fn for_text(&self, name: &Path) -> Result<Self> {
        match self.format() {
            InputFormat::Text | InputFormat::Xml => Ok(self.clone().with_format(InputFormat::Text)),
            _ => Err(Error::in_file(name, "a whole file needs a model that reads plain text")),
        }
    }

    /// A text that comes several times, as a menu does on every page, is translated once.
    fn translate_units<'a>(
        &self,
        units: impl IntoIterator<Item = &'a Unit>,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Vec<Translated>> {
        let (mut numbers, mut texts, mut translated) = (HashMap::new(), Vec::new(), Vec::new());
        let number = |unit: &'a Unit| {
            *numbers.entry(&*unit.text).or_insert_with(|| {
                texts.push(&*unit.text);
                texts.len() - 1
            })
        };
        let order: Vec<usize> = units.into_iter().map(number).collect();
        let (mut waiting, count) = (texts.iter(), texts.len());
        self.stream(
            || Ok(waiting.next()),
            |worker, text| self.translate_unit(worker, text),
            |unit| {
                translated.push(unit);
                progress(translated.len() as f64 / count as f64);
                Ok(())
            },
        )?;
        Ok(order.into_iter().map(|number| translated[number].clone()).collect())
    }

    fn translate_unit(&self, worker: &mut Worker, text: &str) -> Result<Translated> {
        let layout = Layout::of_unit(text, self);
        let outcomes = layout.lines.iter().map(|line| worker.translate(line, &Request::default()));
        Ok(Translated::new(&layout, &outcomes.collect::<Result<Vec<_>>>()?))
    }
}
