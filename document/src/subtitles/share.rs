//! Sharing a translation out over the cues or the lines that its source took.

use crate::segment::{Part, Segment, push_text};

/// How far, as a share of one cue's text, a cut moves to fall after punctuation.
const PULL_OF_PUNCTUATION: f64 = 0.3;
const PUNCTUATION: &str = ",.;:!?…、。，；：！？،؛";

/// Whether a line may break beside this letter with no space, as in Chinese, Japanese and Thai.
fn is_unspaced(letter: char) -> bool {
    matches!(letter, '\u{3000}'..='\u{9fff}' | '\u{ff00}'..='\u{ffef}' | '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}')
}

/// Where to cut the letters into shares that are in about the proportions of `weights`. Each cut
/// is the index of the letter before which it falls. There are fewer cuts if words are too few.
fn cuts(letters: &[char], weights: &[usize]) -> Vec<usize> {
    let may_cut = |at: &usize| match (letters[at - 1], letters[*at]) {
        (before, ' ') => before != ' ' && *at + 1 < letters.len(),
        (before, after) => {
            is_unspaced(before)
                && is_unspaced(after)
                && !"「『（".contains(before)
                && starts_syllable(after)
        }
    };
    let places: Vec<usize> = (1..letters.len()).filter(may_cut).collect();
    let (total, count) =
        (weights.iter().sum::<usize>().max(1), weights.len().min(places.len() + 1));
    let pull = PULL_OF_PUNCTUATION * letters.len() as f64 / weights.len() as f64;
    let (mut cuts, mut first, mut passed) = (Vec::new(), 0, 0);
    for (index, weight) in weights.iter().enumerate().take(count - 1) {
        passed += weight;
        let ideal = (letters.len() * passed) as f64 / total as f64;
        let cost = |place: usize| {
            let bonus = if PUNCTUATION.contains(letters[places[place] - 1]) { pull } else { 0.0 };
            (places[place] as f64 - ideal).abs() - bonus
        };
        // Each later cut must still have a place left.
        let open = first..places.len() + index + 2 - count;
        let near =
            open.take_while(|&place| place == first || places[place - 1] as f64 <= ideal + pull);
        let best = near.min_by(|&one, &other| cost(one).total_cmp(&cost(other))).unwrap_or(first);
        cuts.push(places[best]);
        first = best + 1;
    }
    cuts
}

/// Vowel signs, small kana and punctuation stay with the letter before them.
fn starts_syllable(letter: char) -> bool {
    matches!(letter, '\u{3041}'..='\u{9fff}' | '\u{e01}'..='\u{e2e}' | '\u{e40}'..='\u{e44}' | '\u{e81}'..='\u{eae}' | '\u{ec0}'..='\u{ec4}' | '\u{1000}'..='\u{102a}' | '\u{1780}'..='\u{17b3}')
        && !"ーゃゅょっャュョッ".contains(letter)
}

/// The parts, cut into one share for each weight. A pair of tags that a cut falls in is closed and
/// opened again. If the words run out, the last share is repeated, and so stays on the screen.
pub(super) fn shares(parts: &[Part], segment: &Segment, weights: &[usize]) -> Vec<Vec<Part>> {
    let letters: Vec<char> = crate::segment::texts(parts).flat_map(str::chars).collect();
    let mut cuts = cuts(&letters, weights).into_iter().peekable();
    let (mut shares, mut share, mut open, mut index) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for part in parts {
        let Part::Text(text) = part else {
            match *part {
                Part::Start(code) if segment.codes[code].end.is_some() => open.push(code),
                Part::End(_) => _ = open.pop(),
                _ => {}
            }
            share.push(part.clone());
            continue;
        };
        for letter in text.chars() {
            let is_cut = cuts.next_if_eq(&index).is_some();
            if is_cut {
                share.extend(open.iter().rev().copied().map(Part::End));
                shares.push(std::mem::replace(
                    &mut share,
                    open.iter().copied().map(Part::Start).collect(),
                ));
            }
            if !is_cut || letter != ' ' {
                push_text(&mut share, letter.encode_utf8(&mut [0; 4]));
            }
            index += 1;
        }
    }
    shares.resize(weights.len(), share);
    shares
}

/// The parts with line feeds that make as many as `lines` of about one length.
pub(super) fn wrapped(parts: &[Part], lines: usize) -> Vec<Part> {
    let letters: Vec<char> = crate::segment::texts(parts).flat_map(str::chars).collect();
    let (mut cuts, mut index) = (cuts(&letters, &vec![1; lines]).into_iter().peekable(), 0..);
    let wrap = |part: &Part| {
        let Part::Text(text) = part else { return part.clone() };
        let mut wrapped = String::new();
        for (letter, index) in text.chars().zip(&mut index) {
            let is_cut = cuts.next_if_eq(&index).is_some();
            wrapped.extend(is_cut.then_some('\n'));
            wrapped.extend((!is_cut || letter != ' ').then_some(letter));
        }
        Part::Text(wrapped)
    };
    parts.iter().map(wrap).collect()
}
