//! The header of a catalogue. A template leaves its charset, language and plural forms open, and
//! `msgfmt` refuses translations until they are filled in.

use std::ops::Range;

use mori_text::po::{Catalogue, Entry, PluralForms};

use super::syntax;
use crate::source::{Source, label_after};
use crate::splice::Splicer;
use crate::unit::Options;

const LIKE_ENGLISH: &str = "nplurals=2; plural=(n != 1);";
/// Each formula with its languages. A code with a country comes before its language's.
const PLURAL_FORMS: [(&str, &str); 13] = [
    ("nplurals=1; plural=0;", "bo id ja jv km ko lo ms my su th vi yo zh"),
    ("nplurals=2; plural=(n > 1);", "pt_BR am fa fr hy ln mg oc ti tl"),
    (
        LIKE_ENGLISH,
        "af az bg bn ca da de el en eo es et eu fi fo fy gl gu ha he hi hu it ka kk kn ku ky lb ml \
         mn mr nb ne nl nn no pa ps pt si so sq sv sw ta te tk tr ur uz xh zu",
    ),
    ("nplurals=2; plural=(n%10!=1 || n%100==11);", "is mk"),
    (
        "nplurals=3; plural=(n%10==1 && n%100!=11 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);",
        "be bs hr ru sr uk",
    ),
    ("nplurals=3; plural=(n==1 ? 0 : n>=2 && n<=4 ? 1 : 2);", "cs sk"),
    (
        "nplurals=3; plural=(n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);",
        "pl",
    ),
    (
        "nplurals=3; plural=(n%10==1 && n%100!=11 ? 0 : n%10>=2 && (n%100<10 || n%100>=20) ? 1 : 2);",
        "lt",
    ),
    ("nplurals=3; plural=(n%10==1 && n%100!=11 ? 0 : n != 0 ? 1 : 2);", "lv"),
    ("nplurals=3; plural=(n==1 ? 0 : n==0 || (n%100>0 && n%100<20) ? 1 : 2);", "ro"),
    ("nplurals=3; plural=(n==1 ? 0 : n==2 ? 1 : 2);", "ga"),
    ("nplurals=4; plural=(n%100==1 ? 0 : n%100==2 ? 1 : n%100==3 || n%100==4 ? 2 : 3);", "sl"),
    (
        "nplurals=6; plural=(n==0 ? 0 : n==1 ? 1 : n==2 ? 2 : n%100>=3 && n%100<=10 ? 3 : n%100>=11 ? 4 : 5);",
        "ar",
    ),
];
/// No language has more, and a file must not be able to ask for billions.
const MAX_FORMS: usize = 16;

pub(super) struct Header {
    entry: Option<Entry>,
    /// The target language, if the header lacks one.
    new_language: Option<String>,
    /// The header's own `Plural-Forms`.
    own_forms: Option<String>,
    /// Those of its language, or of the target language.
    known_forms: Option<&'static str>,
}

pub(super) fn find_charset(text: &str) -> Option<Range<usize>> {
    let start = text.find("Content-Type:")?;
    let end = text[start..].find("\\n").map_or(text.len(), |length| start + length);
    // Only the first entry is the header.
    let lines = text[..start].split(['\n', '\r']);
    let is_in_header = lines.filter(|line| line.starts_with("msgid")).count() == 1;
    label_after(text, start..end, "charset=").filter(|_| is_in_header)
}

impl Header {
    pub(super) fn of(catalogue: &Catalogue, options: &Options) -> Self {
        let field = |name| catalogue.header_field(name).filter(|value| !value.is_empty());
        let target = options.target_language.as_ref().map(|code| code.replace('-', "_"));
        let language = field("Language").or(target.as_deref()).unwrap_or_default();
        let forms_of = |code: &str| {
            PLURAL_FORMS.iter().find(|(_, codes)| codes.split(' ').any(|own| own == code))
        };
        let known = forms_of(language).or_else(|| forms_of(language.split(['_', '@']).next()?));
        Self {
            entry: catalogue.entries.iter().find(|entry| entry.is_header()).cloned(),
            own_forms: field("Plural-Forms")
                .filter(|own| !own.contains("EXPRESSION"))
                .map(String::from),
            known_forms: known.map(|&(formula, _)| formula),
            new_language: target.filter(|_| field("Language").is_none()),
        }
    }

    pub(super) fn line(&self) -> u64 {
        self.entry.as_ref().map_or(1, |entry| entry.translation_lines.start)
    }

    pub(super) fn plural_forms(&self) -> Result<PluralForms, String> {
        let field = self.own_forms.as_deref().or(self.known_forms).unwrap_or(LIKE_ENGLISH);
        let forms: PluralForms = field.parse()?;
        match forms.count() {
            ..=MAX_FORMS => Ok(forms),
            _ => Err(format!("Plural-Forms has more than the limit of {MAX_FORMS} forms")),
        }
    }

    /// Fills in what is open and what the new translations need. Nothing that was set is changed.
    pub(super) fn complete(
        &self,
        source: &Source,
        has_plurals: bool,
        is_ascii: bool,
        file: &mut Splicer,
    ) {
        let content_type = format!("text/plain; charset={}", source.encoding_name());
        let mut fields = Vec::from_iter(self.new_language.as_deref().map(|own| ("Language", own)));
        let charset = source.charset.clone().map(|label| &source.text[label]);
        if charset == Some("CHARSET") || charset.is_none() && !is_ascii {
            fields.push(("Content-Type", &content_type));
        }
        if has_plurals && self.own_forms.is_none() {
            if self.known_forms.is_none() {
                let name = source.name.display();
                tracing::warn!(
                    "{name}: there is no Plural-Forms and none is known for the target language, \
                     so English's is used; set it in the header, or pass --target-language"
                );
            }
            fields.push(("Plural-Forms", self.known_forms.unwrap_or(LIKE_ENGLISH)));
        }
        if fields.is_empty() {
            return;
        }
        let old = self.entry.iter().flat_map(|entry| entry.translations[0].lines());
        let mut lines: Vec<String> = old.map(|line| format!("{line}\n")).collect();
        for (name, value) in fields {
            let line = format!("{name}: {value}\n");
            match lines.iter().position(|own| own.split(':').next() == Some(name)) {
                Some(index) => lines[index] = line,
                None => lines.push(line),
            }
        }
        let mut lines = syntax::field("msgstr", &lines.concat());
        if let Some(entry) = &self.entry {
            return file.replace(syntax::translations(source, entry), lines.join(source.newline));
        }
        lines.insert(0, "msgid \"\"".into());
        file.prepend(&(lines.join(source.newline) + source.newline + source.newline));
    }
}
