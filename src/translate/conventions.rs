//! What Joshua does to prepared text on its way into a model and out of it.

use mori_decoder::Input;
use mori_decoder::config::InputConfig;
use mori_text::split_words;

use crate::Translation;

const NAMES: [(&str, &str); 3] = [("[", "-lsb-"), ("]", "-rsb-"), ("|", "-pipe-")];

/// Whether the model's words can differ from those of a line.
pub(super) fn apply_to(settings: &InputConfig) -> bool {
    settings.named_brackets || settings.lowercase
}

fn with_names(word: &str) -> String {
    NAMES.iter().fold(word.to_owned(), |word, (sign, name)| word.replace(sign, name))
}

fn without_names(text: &str) -> String {
    NAMES.iter().fold(text.to_owned(), |text, (sign, name)| text.replace(name, sign))
}

pub(super) fn respell_source(settings: &InputConfig, input: &mut Input) {
    respell_target(settings, input);
    if settings.lowercase {
        input.respell(str::to_lowercase);
    }
}

pub(super) fn respell_target(settings: &InputConfig, input: &mut Input) {
    if settings.named_brackets {
        input.respell(with_names);
    }
}

/// Undoes the respelling. `source` is the words as the line had them.
pub(super) fn restore(settings: &InputConfig, source: &[String], translation: &mut Translation) {
    if settings.named_brackets {
        translation.text = without_names(&translation.text);
        translation.unknown_words.iter_mut().for_each(|word| *word = without_names(word));
    }
    if !settings.lowercase || !settings.project_case {
        return;
    }
    let mut words: Vec<String> = split_words(&translation.text).map(String::from).collect();
    for &(from, to) in &translation.links {
        let Some((written, word)) = source.get(from).zip(words.get_mut(to)) else { continue };
        if written.chars().all(char::is_uppercase) {
            *word = word.to_uppercase();
        // The first word's capital may be only the sentence's.
        } else if from > 0 && written.starts_with(char::is_uppercase) {
            let (first, rest) = word.split_at(word.ceil_char_boundary(1));
            *word = first.to_uppercase() + rest;
        }
    }
    translation.text = words.join(" ");
}
