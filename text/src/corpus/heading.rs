//! What a cell says about its column, if it is read as part of a header.

use isolang::Language;

const SOURCE: &str = "source src original msgid quelle quelltext ausgangstext origen 原文";
const TARGET: &str = "target tgt trg translation translated msgstr ziel zieltext übersetzung \
    cible traduction destino traducción перевод 訳文 译文";
const OTHER: &str = "id key no nr number index # № context location file comment comments note \
    notes description definition status date domain pos kommentar";
/// Words that leave the meaning of a heading as it is.
const FILLERS: &str = "text sentence segment string term phrase word language lang column row";
/// The names that some widely written languages have in others.
const EXONYMS: [(&str, &str); 6] = [
    ("en", "englisch anglais inglés inglês inglese engels английский 英語 英语 英文"),
    ("de", "allemand alemán alemão tedesco duits немецкий ドイツ語 德语"),
    ("fr", "französisch francés francês francese frans французский フランス語 法语"),
    ("es", "spanisch espagnol espanhol spagnolo spaans испанский スペイン語 西班牙语"),
    ("ja", "japanisch japonais japonés 日本語 日语 jp"),
    ("zh", "chinesisch chinois chino 中国語 中文"),
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Heading {
    Source,
    Target,
    /// A code in lower case, such as `pt` or `pt-br`.
    Language(String),
    /// A heading such as `Term`, which may stand over either side.
    Text,
    /// Ids, comments and the like.
    Other,
}

impl Heading {
    /// `None` unless every word of the cell is one that headers use.
    pub(super) fn of(cell: &str) -> Option<Self> {
        let cell = cell.trim().to_lowercase();
        let is_in = |list: &str, word: &str| list.split(' ').any(|own| own == word);
        if cell.is_empty() || cell.len() > 60 {
            return None;
        } else if is_in(OTHER, cell.trim_end_matches('.')) {
            return Some(Self::Other);
        } else if let Some(code) = language_code(&cell) {
            return Some(Self::Language(code));
        }
        let mut heading = Self::Text;
        let outside_brackets = cell.split('(').next()?;
        for word in outside_brackets.split([' ', '_', '-', ':']).filter(|word| !word.is_empty()) {
            heading = match word {
                _ if is_in(FILLERS, word) => heading,
                _ if is_in(OTHER, word) || heading == Self::Other => Self::Other,
                _ if is_in(SOURCE, word) => Self::Source,
                _ if is_in(TARGET, word) => Self::Target,
                _ if heading == Self::Text => Self::Language(language_code(word)?),
                _ => language_code(word).map(|_| heading)?,
            };
        }
        let is_known = |word| heading != Self::Other || is_in(OTHER, word) || is_in(FILLERS, word);
        let has_words = !outside_brackets.trim_matches([' ', '_', '-', ':']).is_empty();
        let ends_known =
            outside_brackets.trim().rsplit([' ', '_', '-']).next().is_some_and(is_known);
        (has_words && ends_known).then_some(heading)
    }
}

/// The code of `de`, `deu`, `de_AT`, `german` or `deutsch`. Only languages with a two-letter code
/// count, since the others' names and codes include many ordinary words.
pub(super) fn language_code(text: &str) -> Option<String> {
    let text = text.to_lowercase().replace('_', "-");
    let (first, variety) = text.split_once('-').unwrap_or((&text, ""));
    let is_subtag =
        |tag: &str| matches!(tag.len(), 2 | 3) || ["hans", "hant", "latn", "cyrl"].contains(&tag);
    if Language::from_639_1(first).is_some()
        && (variety.is_empty() || variety.split('-').all(is_subtag))
    {
        return Some(text);
    }
    if let Some((code, _)) =
        EXONYMS.iter().find(|(_, names)| names.split(' ').any(|name| name == text))
    {
        return Some((*code).to_owned());
    }
    let mut letters = text.chars();
    let capitalised: String = letters.next()?.to_uppercase().chain(letters).collect();
    let found = [
        Language::from_639_3(&text),
        Language::from_name(&capitalised),
        Language::from_autonym(&capitalised),
        Language::from_autonym(&text),
    ];
    found.into_iter().flatten().find_map(|language| language.to_639_1()).map(String::from)
}

/// Whether `language` is `wanted` or a variety of it, as `en-gb` is of `en`.
pub(super) fn is_kind_of(language: &str, wanted: &str) -> bool {
    language.strip_prefix(wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
}
