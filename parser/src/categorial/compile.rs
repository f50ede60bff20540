//! From a lexicon to a synchronous grammar.
//!
//! A rule takes a word, with as many of its arguments as give a type that something wants. If
//! places are still open then, the rule writes only the [body](super::pattern) of the pattern,
//! and its label remembers the frame and any pending morphemes. Further rules start from that
//! label as they would from a word. So a modifier needs a rule for each frame, not for each word.

use hashbrown::{HashMap, HashSet};
use mori_grammar::{FeatureId, Grammar, Label, Rule, Source, Target};
use mori_text::{Error, Link, Result, WordId, escape};

use super::lexicon::{Lexicon, Pending};
use super::pattern::{Pattern, Place, Symbol};
use super::types::{Modifier, Side, Sides, TypeId};

/// The feature of compiled rules that is the natural logarithm of an entry's weight.
pub const WEIGHT_FEATURE: &str = "lexicon";
/// The feature that, beside another grammar, counts the source words that compiled rules take.
pub const WORDS_FEATURE: &str = "lexicon-words";

/// All that matters about a phrase to the rules above it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct State<'a> {
    kind: TypeId,
    pending: Pending<'a>,
    /// For a word this is its whole pattern.
    frame: Pattern,
}

/// A source side in the making. Each gap says which symbol of the pattern it stands for.
#[derive(Clone, Default)]
struct Phrase {
    source: Vec<(Source, Option<Symbol>)>,
    /// The line and the score of the entry that it brings in, if it does.
    entry: Option<(u64, f32)>,
    /// That of the entry whose pattern it follows.
    line: u64,
}

impl Phrase {
    fn extend(&mut self, side: Side, gap: Label, symbol: Symbol) {
        let at = if side == Side::Left { 0 } else { self.source.len() };
        self.source.insert(at, (Source::Gap(gap), Some(symbol)));
    }

    fn of_gap(gap: Label, symbol: Symbol, entry: Option<(u64, f32)>, line: u64) -> Self {
        Self { source: vec![(Source::Gap(gap), Some(symbol))], entry, line }
    }
}

struct Compiler<'a> {
    lexicon: &'a Lexicon,
    grammar: Grammar,
    /// For each rule, the line of the entry whose weight it has.
    lines: Vec<Option<u64>>,
    wanted: HashSet<TypeId>,
    arguments: HashSet<TypeId>,
    labels: HashMap<State<'a>, Label>,
    /// The states in the order of their finding, each with its label and the line of an entry.
    states: Vec<(State<'a>, Label, u64)>,
    /// The modifiers that have all their arguments, and their patterns.
    modifiers: Vec<(Modifier, Phrase, Pattern)>,
}

impl Lexicon {
    /// A synchronous grammar in which the label `goal` derives exactly the sentences of the
    /// lexicon. Its other labels start with `<`.
    pub fn compile(&self, goal: &str) -> Result<Grammar> {
        Ok(self.compile_with_lines(goal)?.0)
    }

    /// The same, with the line of the entry whose weight each rule has.
    pub(super) fn compile_with_lines(&self, goal: &str) -> Result<(Grammar, Vec<Option<u64>>)> {
        self.compile_as(&self.finals, &[goal], &[WEIGHT_FEATURE], &|word| {
            vec![vec![word.to_owned()]]
        })
    }

    /// A grammar to run beside another, in which sentences and the phrases of `%phrase` types
    /// have each of that one's `labels`. `spell` gives the ways in which it tokenises a word.
    pub fn compile_beside(
        &self,
        labels: &[&str],
        spell: &dyn Fn(&str) -> Vec<Vec<String>>,
    ) -> Result<Grammar> {
        let finished = [&self.finals[..], &self.phrases].concat();
        Ok(self.compile_as(&finished, labels, &[WEIGHT_FEATURE, WORDS_FEATURE], spell)?.0)
    }

    fn compile_as(
        &self,
        finished: &[TypeId],
        labels: &[&str],
        features: &[&str],
        spell: &dyn Fn(&str) -> Vec<Vec<String>>,
    ) -> Result<(Grammar, Vec<Option<u64>>)> {
        let mut compiler = Compiler::new(self);
        features.iter().for_each(|name| _ = compiler.grammar.names.features.intern(name));
        for (id, word) in (0..).map(WordId).zip(self.words.words()) {
            for spelling in spell(word).iter().filter(|spelling| !spelling.is_empty()) {
                compiler.add_word(id, spelling)?;
            }
        }
        compiler.close()?;
        let mut seen = HashSet::new();
        for &kind in finished.iter().filter(|&&kind| seen.insert(kind)) {
            for label in labels {
                let (label, below) =
                    (compiler.grammar.names.intern_label(label), compiler.label(kind));
                compiler.add_renaming(label, below);
            }
        }
        Ok((compiler.grammar, compiler.lines))
    }
}

impl<'a> Compiler<'a> {
    fn new(lexicon: &'a Lexicon) -> Self {
        let mut grammar = Grammar::default();
        grammar.names.target_words = lexicon.target_words.clone();
        let kinds = lexicon.phrase_types().into_iter();
        let arguments = kinds.flat_map(|kind| lexicon.types.places(kind).0.concat()).collect();
        let (labels, states, modifiers) = Default::default();
        Self {
            lexicon,
            grammar,
            lines: Vec::new(),
            wanted: lexicon.wanted_types(),
            arguments,
            labels,
            states,
            modifiers,
        }
    }

    fn add_word(&mut self, word: WordId, spelling: &[String]) -> Result<()> {
        let words = &mut self.grammar.names.source_words;
        let source: Vec<_> =
            spelling.iter().map(|word| (Source::Word(words.intern(&escape(word))), None)).collect();
        for (_, pending, entry) in self.lexicon.readings(word) {
            let phrase = Phrase {
                source: source.clone(),
                entry: Some((entry.line, entry.score)),
                line: entry.line,
            };
            self.fill(&State { kind: entry.kind, pending, frame: entry.pattern.clone() }, &phrase)?;
        }
        Ok(())
    }

    /// Adds the rules in which `head` takes some of its arguments.
    fn fill(&mut self, state: &State<'a>, head: &Phrase) -> Result<()> {
        let types = &self.lexicon.types;
        for (kind, taken) in types.stages(state.kind) {
            let is_blocked = |side| !taken[side].is_empty() && !state.pending[side].is_empty();
            if Side::BOTH.into_iter().any(is_blocked) {
                continue;
            }
            let (mut phrase, valence) = (head.clone(), types.valence(state.kind));
            for side in Side::BOTH {
                for (&argument, index) in taken[side].iter().zip((0..valence[side]).rev()) {
                    let place = Symbol::Place(Place::Argument(side, index));
                    phrase.extend(side, self.label(argument), place);
                }
            }
            let is_idle = matches!(phrase.source[..], [(Source::Gap(_), _)]);
            if self.wanted.contains(&kind) && !is_idle {
                let (body, frame) = state.frame.cut(types.valence(kind)).ok_or_else(|| {
                    let cause = format!(
                        "a phrase of the type `{}` is used on its own, so the places that it \
                         leaves open must lie at the ends of this pattern; put their words in \
                         braces with them, as in {{$1 は}}",
                        types.name(kind)
                    );
                    Error::at_line(&self.lexicon.path, head.line, cause)
                })?;
                let label = self.state(State { kind, pending: state.pending, frame }, head.line);
                self.add_rule(label, &phrase, body.symbols());
            }
            if let Some(arrow) = types.modifier(kind).filter(|_| state.pending == Sides::default())
            {
                self.modifiers.push((arrow, phrase, state.frame.clone()));
            }
        }
        Ok(())
    }

    /// Takes each state and each modifier in turn, and pairs it with those taken before.
    fn close(&mut self) -> Result<()> {
        let mut taken: HashMap<TypeId, (Vec<usize>, Vec<usize>)> = HashMap::new();
        let (mut state, mut modifier) = (0, 0);
        loop {
            if let Some((arrow, ..)) = self.modifiers.get(modifier) {
                let (states, modifiers) = taken.entry(arrow.target).or_default();
                states.iter().for_each(|&state| self.modify(state, modifier));
                modifiers.push(modifier);
                modifier += 1;
            } else if let Some((found, label, line)) = self.states.get(state).cloned() {
                let (states, modifiers) = taken.entry(found.kind).or_default();
                modifiers.iter().for_each(|&modifier| self.modify(state, modifier));
                states.push(state);
                state += 1;
                self.inflect(&found, label, line);
                self.fill(&found, &Phrase::of_gap(label, Symbol::Body, None, line))?;
            } else {
                return Ok(());
            }
        }
    }

    fn modify(&mut self, state: usize, modifier: usize) {
        let (state, label, line) = self.states[state].clone();
        let (arrow, mut phrase, pattern) = self.modifiers[modifier].clone();
        if state.pending[arrow.side.opposite()].is_empty() {
            phrase.extend(arrow.side, label, Symbol::Place(Place::Modified));
            let result = self.state(State { kind: arrow.result, ..state }, line);
            self.add_rule(result, &phrase, pattern.symbols());
        }
    }

    fn inflect(&mut self, state: &State<'a>, label: Label, line: u64) {
        for next in self.lexicon.inflections(state.kind, state.pending) {
            let frame = state.frame.clone();
            let result =
                self.state(State { kind: next.result, pending: next.pending, frame }, line);
            let stem = Phrase::of_gap(
                label,
                Symbol::Place(Place::Modified),
                Some((next.entry.line, next.entry.score)),
                line,
            );
            self.add_rule(result, &stem, next.entry.pattern.symbols());
        }
    }

    /// The label that a place of this type takes.
    fn label(&mut self, kind: TypeId) -> Label {
        self.grammar.names.intern_label(&format!("<{}>", self.lexicon.types.name(kind)))
    }

    /// The label of a state, which joins those to be taken if it is new.
    fn state(&mut self, state: State<'a>, line: u64) -> Label {
        if let Some(&known) = self.labels.get(&state) {
            return known;
        }
        let (types, is_whole) = (&self.lexicon.types, state.pending == Sides::default());
        let label = if is_whole && types.is_atom(state.kind) {
            self.label(state.kind)
        } else {
            let name = format!("<{}>{}", types.name(state.kind), self.states.len());
            let label = self.grammar.names.intern_label(&name);
            // An argument's own places stay open for good, so its frame is dropped.
            if is_whole && self.arguments.contains(&state.kind) {
                let argument = self.label(state.kind);
                self.add_renaming(argument, label);
            }
            label
        };
        self.labels.insert(state.clone(), label);
        self.states.push((state, label, line));
        label
    }

    fn add_renaming(&mut self, label: Label, below: Label) {
        self.add_rule(label, &Phrase::of_gap(below, Symbol::Body, None, 0), [Symbol::Body]);
    }

    fn add_rule(
        &mut self,
        label: Label,
        phrase: &Phrase,
        target: impl IntoIterator<Item = Symbol>,
    ) {
        let gaps = || phrase.source.iter().filter_map(|(_, symbol)| *symbol);
        let convert = |symbol| match symbol {
            Symbol::Word(word) => Target::Word(word),
            _ => Target::Gap(gaps().position(|gap| gap == symbol).expect("a filled place") as u8),
        };
        let target: Vec<Target> = target.into_iter().map(convert).collect();
        let source: Vec<Source> = phrase.source.iter().map(|(symbol, _)| *symbol).collect();
        let mut links = Vec::new();
        for (from, _) in (0..).zip(&source).filter(|(_, symbol)| matches!(symbol, Source::Word(_)))
        {
            let words = (0..).zip(&target).filter(|(_, symbol)| matches!(symbol, Target::Word(_)));
            links.extend(words.map(|(to, _)| Link { source: from, target: to }));
        }
        let words = (source.len() - gaps().count()) as f32;
        let features =
            [(FeatureId(0), phrase.entry.map_or(0.0, |(_, score)| score)), (FeatureId(1), words)];
        let features = &features[..self.grammar.names.features.len()];
        self.lines.push(phrase.entry.map(|(line, _)| line));
        self.grammar.rules.push(Rule {
            label,
            source: &source,
            target: &target,
            features,
            links: &links,
        });
    }
}
