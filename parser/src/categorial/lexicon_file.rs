//! Reads a lexicon: directives, entries and inflected forms, one on each line.

use hashbrown::{HashMap, HashSet};
use mori_text::{Error, LineReader, Result, WordId, escape, parse_number};

use super::lexicon::{Entry, Form, Lexicon};
use super::pattern::Pattern;
use super::type_syntax::{Abbreviations, name_length, read_types};
use super::types::{Side, Sides, TypeId};
use super::{tokens, unescaped};

const MAX_MORPHEMES: usize = 8;
const DEFAULT_FINAL: &str = "sen";

fn is_morpheme(word: &str) -> bool {
    word.len() > 1 && word.starts_with('-')
}

/// A line such as `sold = -ed sell` or `*d = -ed *e`. It is applied once all entries are read.
struct FormRule {
    surface: String,
    stem: String,
    /// Nearest first.
    morphemes: Sides<Vec<String>>,
    line: u64,
}

struct Reader {
    lexicon: Lexicon,
    abbreviations: Abbreviations,
    rules: Vec<FormRule>,
    /// Each type that a line asks for as an argument or a target.
    requests: Vec<(TypeId, u64)>,
}

impl Lexicon {
    /// Reads a lexicon. Types that are asked for and that no phrase can have get a warning.
    pub fn read(lines: &mut LineReader) -> Result<Self> {
        let lexicon = Self::empty(lines.name().to_owned());
        let (abbreviations, rules, requests) = Default::default();
        let mut reader = Reader { lexicon, abbreviations, rules, requests };
        while let Some(line) = lines.next_line()? {
            reader.line(&tokens(line.text), line.number).map_err(|cause| line.error(cause))?;
        }
        reader.finish()
    }
}

impl Reader {
    fn line(&mut self, tokens: &[&str], line: u64) -> Result<(), String> {
        match *tokens {
            [] => Ok(()),
            ["%type", name, "=", ref meaning @ ..] => self.abbreviate(name, meaning),
            [directive @ ("%final" | "%phrase"), ref names @ ..] if !names.is_empty() => {
                let kinds = self.types(&[&names.join("|")])?;
                if let Some(&kind) = kinds.iter().find(|&&kind| !self.lexicon.types.is_atom(kind)) {
                    let name = self.lexicon.types.name(kind);
                    return Err(format!("{directive} takes atoms, and `{name}` is not one"));
                }
                self.requests.extend(kinds.iter().map(|&kind| (kind, line)));
                let Lexicon { finals, phrases, .. } = &mut self.lexicon;
                (if directive == "%final" { finals } else { phrases }).extend(kinds);
                Ok(())
            }
            ["%unspaced"] => {
                self.lexicon.is_unspaced = true;
                Ok(())
            }
            [first, ..] if first.starts_with('%') => {
                Err("expected `%type NAME = TYPE`, `%final ATOMS`, `%phrase ATOMS` or `%unspaced`"
                    .into())
            }
            [word, ":", ref rest @ ..] => self.entry(unescaped(word), rest, line),
            [surface, "=", ref pieces @ ..] => self.form(surface, pieces, line),
            [word, ref rest @ ..] => match word.strip_suffix(':').filter(|word| !word.is_empty()) {
                Some(word) => self.entry(unescaped(word), rest, line),
                None => {
                    Err("expected an entry, `word : type`, or a form, `sold = -ed sell`".into())
                }
            },
        }
    }

    fn types(&mut self, tokens: &[&str]) -> Result<Vec<TypeId>, String> {
        read_types(&tokens.join(" "), &mut self.lexicon.types, &self.abbreviations)
    }

    fn abbreviate(&mut self, name: &str, meaning: &[&str]) -> Result<(), String> {
        let meaning = self.types(meaning)?;
        if name_length(name) != name.len() {
            return Err(format!("`{name}` cannot be the name of a type"));
        }
        if self.lexicon.types.get(name).is_some() {
            return Err(format!("`{name}` is already used as an atom; define it before any use"));
        }
        match self.abbreviations.insert(name.to_owned(), meaning) {
            Some(_) => Err(format!("`{name}` is already defined")),
            None => Ok(()),
        }
    }

    /// Reads `TYPE [@WEIGHT] [= PATTERN]`.
    fn entry(&mut self, word: &str, tokens: &[&str], line: u64) -> Result<(), String> {
        let mut parts = tokens.splitn(2, |&token| token == "=");
        let (head, pattern) = (parts.next().unwrap_or_default().join(" "), parts.next());
        let (kinds, weight) = head.split_once('@').unwrap_or((&head, "1"));
        let weight = parse_number(weight.trim())?;
        if weight <= 0.0 {
            return Err(format!("a weight must be above 0, not {weight}"));
        }
        for kind in self.types(&[kinds])? {
            let Lexicon { types, target_words, .. } = &mut self.lexicon;
            let (valence, arrow) = (types.valence(kind), types.modifier(types.core(kind)));
            let pattern = match pattern {
                Some(tokens) => Pattern::read(tokens, valence, arrow.is_some(), target_words)?,
                None => {
                    let copy = (!is_morpheme(word)).then(|| target_words.intern(&escape(word)));
                    Pattern::copying(copy, valence, arrow.map(|arrow| arrow.side))
                }
            };
            let wanted = types.places(kind).0.iter().flatten().copied();
            self.requests
                .extend(wanted.chain(arrow.map(|arrow| arrow.target)).map(|id| (id, line)));
            let entry = Entry { kind, score: weight.ln(), pattern, line };
            self.lexicon.article_mut(word).entries.push(entry);
        }
        Ok(())
    }

    fn form(&mut self, surface: &str, pieces: &[&str], line: u64) -> Result<(), String> {
        let mut stems = (0..pieces.len()).filter(|&index| !is_morpheme(pieces[index]));
        let (Some(stem), None) = (stems.next(), stems.next()) else {
            return Err("a form has one stem, and morphemes that start with `-`".into());
        };
        if pieces.len() > MAX_MORPHEMES + 1 {
            return Err(format!("a form is limited to {MAX_MORPHEMES} morphemes"));
        }
        if surface.starts_with('*') != pieces[stem].starts_with('*') {
            return Err("either both the form and its stem start with `*`, or neither".into());
        }
        let before = pieces[..stem].iter().rev().map(|&piece| piece.to_owned()).collect();
        let after = pieces[stem + 1..].iter().map(|&piece| piece.to_owned()).collect();
        let (surface, stem) = (surface.to_owned(), pieces[stem].to_owned());
        self.rules.push(FormRule { surface, stem, morphemes: Sides([before, after]), line });
        Ok(())
    }

    fn finish(mut self) -> Result<Lexicon> {
        let lexicon = &mut self.lexicon;
        if lexicon.words.is_empty() {
            return Err(Error::in_file(&lexicon.path, "this lexicon has no entries"));
        }
        if lexicon.finals.is_empty() {
            let missing =
                format!("no `%final` line names the final types, and none is `{DEFAULT_FINAL}`");
            let kind = lexicon.types.get(DEFAULT_FINAL);
            lexicon.finals.push(kind.ok_or_else(|| Error::in_file(&lexicon.path, missing))?);
        }
        for (surface, form) in inflect(lexicon, &self.rules)? {
            let forms = &mut lexicon.article_mut(&surface).forms;
            if !forms.contains(&form) {
                forms.push(form);
            }
        }
        let kinds = lexicon.phrase_types().into_iter();
        let mut settled: HashSet<TypeId> =
            kinds.flat_map(|kind| lexicon.types.stages(kind)).map(|(stage, _)| stage).collect();
        for (kind, line) in self.requests.into_iter().filter(|&(kind, _)| settled.insert(kind)) {
            let cause = format!("no phrase can have the type `{}`", lexicon.types.name(kind));
            tracing::warn!("{}", Error::at_line(&lexicon.path, line, cause));
        }
        Ok(self.lexicon)
    }
}

/// The forms that the rules give, each with its spelling. Of the rules that put the same morpheme
/// next to a stem, only those that spell out most of the stem apply, so `sold` blocks `selled`.
fn inflect(lexicon: &Lexicon, rules: &[FormRule]) -> Result<Vec<(String, Form)>> {
    let mut candidates = Vec::new();
    for rule in rules {
        let fault = |cause| Error::at_line(&lexicon.path, rule.line, cause);
        let find = |word: &str| {
            lexicon.words.get(word).ok_or_else(|| fault(format!("`{word}` has no entry")))
        };
        let mut morphemes: Sides<Vec<WordId>> = Sides::default();
        for side in Side::BOTH {
            for name in &rule.morphemes[side] {
                let morpheme = find(name)?;
                let points_inwards = |entry: &Entry| {
                    lexicon.types.modifier(entry.kind).is_some_and(|arrow| arrow.side != side)
                };
                if !lexicon.entries(morpheme).iter().any(points_inwards) {
                    return Err(fault(format!("`{name}` has no arrow that points at the stem")));
                }
                morphemes[side].push(morpheme);
            }
        }
        let form = |stem| Form { stem, morphemes: morphemes.clone() };
        let Some(ending) = rule.stem.strip_prefix('*') else {
            let stem = find(unescaped(&rule.stem))?;
            candidates.push((usize::MAX, unescaped(&rule.surface).to_owned(), form(stem)));
            continue;
        };
        let pending = morphemes.as_slices();
        let takes_morpheme = |entry: &Entry| {
            let mut stages = lexicon.types.stages(entry.kind);
            stages.any(|(stage, _)| lexicon.inflections(stage, pending).next().is_some())
        };
        for (stem, word) in (0..).map(WordId).zip(lexicon.words.words()) {
            if let Some(root) = word.strip_suffix(ending).filter(|root| !root.is_empty())
                && lexicon.entries(stem).iter().any(takes_morpheme)
            {
                candidates.push((ending.len(), [root, &rule.surface[1..]].concat(), form(stem)));
            }
        }
    }
    let slot =
        |form: &Form| (form.stem, Sides::from_fn(|side| form.morphemes[side].first().copied()));
    let mut most: HashMap<_, usize> = HashMap::new();
    for (spelled, _, form) in &candidates {
        let most = most.entry(slot(form)).or_default();
        *most = (*most).max(*spelled);
    }
    candidates.retain(|(spelled, _, form)| most[&slot(form)] == *spelled);
    Ok(candidates.into_iter().map(|(_, surface, form)| (surface, form)).collect())
}
