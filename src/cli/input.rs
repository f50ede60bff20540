//! The values of `--input-format`.

use clap::ValueEnum;
use clap::builder::PossibleValue;
use mori::documents::Format;
use mori::{InputFormat, Translator};

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum InputKind {
    /// Plain text
    Text,
    /// Text with <n translation="…"> around terms
    Xml,
    /// Word lattices and confusion networks
    Plf,
    /// Penn trees
    Tree,
}

impl InputKind {
    pub(super) fn apply(kind: Option<Self>, translator: Translator) -> Translator {
        match kind {
            None => translator,
            Some(Self::Text) => translator.with_format(InputFormat::Text),
            Some(Self::Xml) => translator.with_format(InputFormat::Xml),
            Some(Self::Plf) => translator.with_format(InputFormat::Plf),
            Some(Self::Tree) => translator.with_format(InputFormat::Tree),
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum FileKind {
    /// gettext's PO or POT
    #[value(alias = "pot")]
    Po,
    /// XLIFF 1.2 or 2
    #[value(alias = "xlf")]
    Xliff,
    /// A web page or a part of one
    Html,
    /// CommonMark, with GitHub's extensions
    #[value(alias = "md")]
    Markdown,
    /// SubRip subtitles
    Srt,
    /// WebVTT subtitles
    Vtt,
    /// Scripture
    Usfm,
    /// A Word document
    Docx,
}

impl From<FileKind> for Format {
    fn from(kind: FileKind) -> Self {
        match kind {
            FileKind::Po => Self::Po,
            FileKind::Xliff => Self::Xliff,
            FileKind::Html => Self::Html,
            FileKind::Markdown => Self::Markdown,
            FileKind::Srt => Self::Srt,
            FileKind::Vtt => Self::Vtt,
            FileKind::Usfm => Self::Usfm,
            FileKind::Docx => Self::Docx,
        }
    }
}

/// What each line holds, or the format of a whole file.
#[derive(Clone, Copy)]
pub(super) enum Input {
    Lines(InputKind),
    File(FileKind),
}

impl Input {
    pub(super) fn lines(self) -> Option<InputKind> {
        if let Self::Lines(kind) = self { Some(kind) } else { None }
    }
}

impl ValueEnum for Input {
    fn value_variants<'a>() -> &'a [Self] {
        &[
            Self::Lines(InputKind::Text),
            Self::Lines(InputKind::Xml),
            Self::Lines(InputKind::Plf),
            Self::Lines(InputKind::Tree),
            Self::File(FileKind::Po),
            Self::File(FileKind::Xliff),
            Self::File(FileKind::Html),
            Self::File(FileKind::Markdown),
            Self::File(FileKind::Srt),
            Self::File(FileKind::Vtt),
            Self::File(FileKind::Usfm),
            Self::File(FileKind::Docx),
        ]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        match self {
            Self::Lines(kind) => kind.to_possible_value(),
            Self::File(kind) => kind.to_possible_value(),
        }
    }
}
