//! Reads rules such as `S -> NP {(↑ SUBJ) := ↓} VP {↑ := ↓}`.

use hashbrown::HashSet;
use mori_text::{Error, LineReader, Result, WordId};
use smallvec::SmallVec;

use super::grammar::{
    Assignment, Assignments, DOLLAR, Grammar, MAX_WIDTH, Nonterminal, Rule, Symbol,
    default_assignments,
};
use super::structure::{PREDICATE, SemanticForm};

const SPACES: [char; 3] = [' ', '\t', '\r'];
/// Each spelling, and the sign that it stands for.
const SIGNS: [(&str, &str); 15] = [
    ("->", "->"),
    ("→", "->"),
    (":=", ":="),
    ("=", ":="),
    ("↑", "↑"),
    ("^", "↑"),
    ("↓", "↓"),
    ("!", "↓"),
    ("(", "("),
    (")", ")"),
    ("{", "{"),
    ("}", "}"),
    (",", ","),
    ("|", "|"),
    ("\"", "\""),
];

fn sign_at(text: &str) -> Option<(&'static str, &'static str)> {
    SIGNS.into_iter().find(|(spelling, _)| text.starts_with(spelling))
}

/// The length of the name that starts `text`. The `<…>` of a semantic form is part of it.
fn name_length(text: &str) -> usize {
    let mut is_inside = false;
    let ends = |&(at, letter): &(usize, char)| {
        let was_inside = is_inside;
        is_inside = (is_inside || letter == '<') && letter != '>';
        !was_inside && (SPACES.contains(&letter) || sign_at(&text[at..]).is_some())
    };
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

pub(super) fn quoted(word: &str) -> String {
    format!("\"{}\"", word.replace('\\', "\\\\").replace('"', "\\\""))
}

/// A function or a value, in quotes if it would not read back without.
pub(super) fn spelled(name: &str) -> String {
    let is_safe = name_length(&format!("{name} ")) == name.len() && !name.starts_with('#');
    if is_safe { name.to_owned() } else { quoted(name) }
}

/// What is left of a line.
struct Cursor<'a>(&'a str);

impl Cursor<'_> {
    fn is_at_end(&mut self) -> bool {
        self.0 = self.0.trim_start_matches(SPACES);
        self.0.is_empty() || self.0.starts_with('#')
    }

    fn eat(&mut self, sign: &str) -> bool {
        let found = (!self.is_at_end()).then(|| sign_at(self.0)).flatten();
        let found = found.filter(|&(_, meaning)| meaning == sign);
        found.inspect(|(spelling, _)| self.0 = &self.0[spelling.len()..]).is_some()
    }

    fn expected(&mut self, what: &str) -> String {
        match self.is_at_end() {
            true => format!("expected {what} at the end of the line"),
            false => format!("expected {what} before `{}`", self.0),
        }
    }

    fn expect(&mut self, sign: &str) -> Result<(), String> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    fn bare(&mut self, what: &str) -> Result<String, String> {
        if self.is_at_end() || name_length(self.0) == 0 {
            return Err(self.expected(what));
        }
        let (name, rest) = self.0.split_at(name_length(self.0));
        self.0 = rest;
        match name.rfind('<') > name.rfind('>') {
            true => Err("a `<` is not closed".into()),
            false => Ok(name.replace(SPACES, "")),
        }
    }

    fn quoted(&mut self) -> Result<Option<String>, String> {
        if !self.eat("\"") {
            return Ok(None);
        }
        let (mut word, mut letters) = (String::new(), self.0.chars());
        loop {
            match letters.next().ok_or("a quotation is not closed")? {
                '"' => break,
                '\\' => word.extend(letters.next()),
                letter => word.push(letter),
            }
        }
        self.0 = letters.as_str();
        if word.contains(SPACES) {
            return Err(format!(
                "{} holds a space; put each word in its own quotes",
                quoted(&word)
            ));
        }
        Ok(Some(word))
    }

    /// A function or a value.
    fn name(&mut self, what: &str) -> Result<String, String> {
        let name = self.quoted()?.map_or_else(|| self.bare(what), Ok)?;
        match name.as_str() {
            "" | DOLLAR => Err(format!("{} cannot be {what}", quoted(&name))),
            _ => Ok(name),
        }
    }
}

#[derive(Default)]
struct Reader {
    grammar: Grammar,
    start: Option<Nonterminal>,
    /// For each nonterminal, the line that first names it.
    mentions: Vec<u64>,
}

impl Grammar {
    /// Reads a grammar. Unless `%start` says otherwise, the first rule is the start symbol's.
    pub fn read(lines: &mut LineReader) -> Result<Self> {
        let mut reader = Reader::default();
        while let Some(line) = lines.next_line()? {
            reader.line(&mut Cursor(line.text)).map_err(|cause| line.error(cause))?;
            reader.mentions.resize(reader.grammar.nonterminals.len(), line.number);
        }
        let Reader { mut grammar, start, mentions } = reader;
        let first = grammar.rules.first().map(|rule| rule.left);
        let first =
            first.ok_or_else(|| Error::in_file(lines.name(), "this grammar has no rules"))?;
        grammar.start = start.unwrap_or(first);
        let defined: HashSet<usize> = grammar.rules.iter().map(|rule| rule.left.index()).collect();
        for (index, name) in grammar.nonterminals.words().enumerate() {
            if !defined.contains(&index) {
                let cause = format!("`{name}` has no rule; if it is a word, put it in quotes");
                return Err(Error::at_line(lines.name(), mentions[index], cause));
            }
        }
        // A rule that is written twice would double every analysis that uses it.
        let mut seen = HashSet::new();
        grammar
            .rules
            .retain(|rule| seen.insert((rule.left, rule.right.clone(), rule.assignment_sets())));
        Ok(grammar)
    }
}

impl Reader {
    fn line(&mut self, line: &mut Cursor) -> Result<(), String> {
        if line.is_at_end() {
            return Ok(());
        }
        match line.bare("a nonterminal")?.as_str() {
            "%start" if self.start.is_some() => return Err("the start is named twice".into()),
            "%start" => self.start = Some(self.nonterminal(&line.bare("a nonterminal")?)),
            "%governable" => {
                while !line.is_at_end() {
                    let function = self.function(line)?;
                    self.grammar.governable.push(function);
                }
            }
            name if name.starts_with('%') || name == "ε" => {
                return Err(
                    "expected a rule, `%start NONTERMINAL` or `%governable FUNCTIONS`".into()
                );
            }
            name => {
                let left = self.nonterminal(name);
                line.expect("->")?;
                self.rule(left, line)?;
            }
        }
        if line.is_at_end() { Ok(()) } else { Err(line.expected("the end of the line")) }
    }

    fn nonterminal(&mut self, name: &str) -> Nonterminal {
        Nonterminal(self.grammar.nonterminals.intern(name).0)
    }

    fn function(&mut self, line: &mut Cursor) -> Result<WordId, String> {
        Ok(self.grammar.names.intern(&line.name("a function")?))
    }

    /// Reads right sides with `|` between them.
    fn rule(&mut self, left: Nonterminal, line: &mut Cursor) -> Result<(), String> {
        let (mut right, mut assignments) = (Vec::new(), Vec::new());
        loop {
            let symbol = match line.quoted()? {
                Some(word) if word.is_empty() => Symbol::Empty,
                Some(word) => Symbol::Word(self.grammar.names.intern(&word)),
                None => match line.bare("a nonterminal, a word in quotes or ε")?.as_str() {
                    "ε" => Symbol::Empty,
                    name => Symbol::Nonterminal(self.nonterminal(name)),
                },
            };
            right.push(symbol);
            assignments.push(self.assignments(symbol, line)?);
            let is_last = line.is_at_end();
            if is_last || line.eat("|") {
                let (right, assignments) =
                    (std::mem::take(&mut right), std::mem::take(&mut assignments));
                self.grammar.rules.push(checked(Rule { left, right, assignments })?);
            }
            if is_last {
                return Ok(());
            }
        }
    }

    fn assignments(&mut self, symbol: Symbol, line: &mut Cursor) -> Result<Assignments, String> {
        if !line.eat("{") {
            return Ok(default_assignments(symbol));
        }
        let mut all = Assignments::new();
        while all.is_empty() || line.eat(",") {
            let assignment = self.assignment(line)?;
            match (symbol.nonterminal(), assignment.value) {
                (Some(_), Some(_)) => return Err("a nonterminal assigns ↓, not a value".into()),
                (None, None) => return Err("a word assigns a value, not ↓".into()),
                _ => all.push(assignment),
            }
        }
        line.expect("}").map(|()| all)
    }

    /// Reads `((↑ F1) F2) := V`, which may also be written `(↑ F1 F2) := V`.
    fn assignment(&mut self, line: &mut Cursor) -> Result<Assignment, String> {
        let (mut open, mut path) = (0, SmallVec::<[WordId; 2]>::new());
        while line.eat("(") {
            open += 1;
        }
        line.expect("↑")?;
        while open > 0 {
            if line.eat(")") {
                open -= 1;
            } else {
                path.push(self.function(line)?);
            }
        }
        if path.len() > 2 {
            return Err("an assignment goes through at most two functions".into());
        }
        line.expect(":=")?;
        if line.eat("↓") {
            return Ok(Assignment { path, value: None });
        }
        let value = line.name("a value")?;
        if !self.grammar.may_assign(&path, &value) {
            return Err(format!("the semantic form `{value}` must be the value of {PREDICATE}"));
        }
        if SemanticForm::of(&value)
            .is_some_and(|form| form.functions().any(|own| own.0.contains(['↑', '^'])))
        {
            return Err(format!("write a semantic form as see<SUBJ,OBJ>, not as `{value}`"));
        }
        Ok(Assignment { path, value: Some(self.grammar.names.intern(&value)) })
    }
}

fn checked(rule: Rule) -> Result<Rule, String> {
    if rule.right.len() > MAX_WIDTH {
        Err(format!("a rule is limited to {MAX_WIDTH} symbols"))
    } else if rule.right.len() > 1 && rule.right.contains(&Symbol::Empty) {
        Err("ε must be alone on its right side".into())
    } else if !rule.is_lexical() && rule.assignments.iter().any(|own| own.len() > 1) {
        Err("only a word or ε that is alone on its right side may have several assignments".into())
    } else {
        Ok(rule)
    }
}
