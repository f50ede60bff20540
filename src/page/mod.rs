//! A web page that shows why each translation was chosen: its alternatives, trees and scores.
//!
//! ```
//! let (translator, line) = (mori::Translator::open("configs/mori.toml")?, "犬 が ドア を 開けた");
//! let outcome = translator.k_best(line, mori::page::ALTERNATIVES)?;
//! let html = mori::page::head() + &mori::page::sentence(0, &translator, line, &outcome);
//! assert!(html.contains("the dog opened the door"));
//! # Ok::<(), mori::Error>(())
//! ```

// `view.js` shows one sentence. `served.js` gets its sentences from the server, and `file.js`
// from the end of its own document, so that a file can be written line by line.

use serde_json::{Map, Value};

use crate::{Outcome, Translator, json};

/// How many translations of a sentence are shown, unless the user says.
pub const ALTERNATIVES: usize = 5;

/// The whole page but for its sentences. HTML lets `body` and `html` stay open after it.
pub fn head() -> String {
    document(include_str!("file.html"), include_str!("file.js"))
}

/// The page that asks a server for its sentences.
#[cfg(feature = "server")]
pub(crate) fn served() -> String {
    document(include_str!("served.html"), include_str!("served.js"))
}

fn document(controls: &str, script: &str) -> String {
    include_str!("page.html")
        .replace("/* page.css */", include_str!("page.css"))
        .replace("/* scripts */", &[include_str!("view.js"), script].concat())
        .replace("<!-- controls -->", controls)
}

/// One line and its outcome, to follow the [`head`]. The request must have been
/// [`explained`](crate::Request::explained).
pub fn sentence(id: u64, translator: &Translator, line: &str, outcome: &Outcome) -> String {
    let mut fields = explanation(translator, outcome, true);
    fields.extend([("id".into(), id.into()), ("line".into(), line.into())]);
    // With no `<`, nothing in the data can end its element.
    let data = Value::Object(fields).to_string().replace('<', "\\u003c");
    format!("<script type=\"application/json\">{data}</script>\n")
}

/// An outcome as JSON, with each translation's picture if it `draws`.
pub(crate) fn translations(outcome: &Outcome, draws: bool) -> Map<String, Value> {
    let mut fields = json::outcome(outcome);
    for rank in (0..outcome.translations.len()).filter(|_| draws) {
        fields["translations"][rank]["svg"] = outcome.draw(rank).into();
    }
    fields
}

/// All that the page shows of a line.
pub(crate) fn explanation(
    translator: &Translator,
    outcome: &Outcome,
    draws: bool,
) -> Map<String, Value> {
    let mut fields = translations(outcome, draws);
    let guessed = outcome.guesses.iter().map(|guess| guess.word.as_str());
    fields.insert("guessed_words".into(), guessed.collect());
    fields.insert("weights".into(), json::features(&translator.weights()));
    fields
}
