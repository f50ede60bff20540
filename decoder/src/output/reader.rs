//! Decodes the edges of a forest, each at most once, and assembles derivations from them.

use std::ops::Range;

use mori_forest::{EdgeId, Forest};
use mori_grammar::{Target, fragment};
use mori_text::{Error, Result, SENTENCE_END, SENTENCE_START, unescape};
use smallvec::SmallVec;

use crate::chart::{Chart, Matched, arc_features};
use crate::features::{FeatureValues, Sums};
use crate::ids::{CandidateId, FeatureId, RuleId};
use crate::input::Input;
use crate::model::Model;
use crate::request::Request;
use crate::rules::{Description, Purpose, RuleCache};
use crate::search::Hypotheses;
use crate::translation::{Step, Translation};

/// Everything that the numbers in a forest refer to.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) model: &'a Model,
    pub(crate) rules: &'a RuleCache,
    pub(crate) chart: &'a Chart,
    pub(crate) hypotheses: &'a Hypotheses,
    pub(crate) input: &'a Input,
}

/// One rule, applied at one edge of the chart.
#[derive(Clone, Copy, Debug)]
pub(super) struct Application {
    pub(super) edge: EdgeId,
    pub(super) rule: RuleId,
    pub(super) score: f32,
    /// The search's candidate, if the stateful features have scored it.
    pub(super) candidate: Option<CandidateId>,
}

/// A part of a target side: some words, each with a space after it, and then perhaps a gap.
#[derive(Clone)]
struct Part {
    text: Range<usize>,
    words: usize,
    /// Each link's input position, and its place among these words.
    links: Range<usize>,
    gap: Option<u8>,
}

#[derive(Clone, Default)]
struct Decoded {
    parts: Range<usize>,
    features: Range<usize>,
    is_pass_through: bool,
}

pub(super) struct DerivationReader<'a> {
    context: Context<'a>,
    forest: &'a Forest<Application>,
    /// For each edge, one more than its index in `decoded`, or 0.
    slots: Vec<u32>,
    decoded: Vec<Decoded>,
    parts: Vec<Part>,
    text: String,
    links: Vec<(usize, usize)>,
    features: Vec<(FeatureId, f32)>,
    description: Description,
    sums: Sums,
    /// An error that [`concatenate`](Self::concatenate) had no way to return.
    failure: Option<Error>,
}

fn is_marker(word: &str) -> bool {
    word == SENTENCE_START || word == SENTENCE_END
}

impl<'a> DerivationReader<'a> {
    pub(super) fn new(context: Context<'a>, forest: &'a Forest<Application>) -> Self {
        let (decoded, parts, text, features, description, sums, failure) = Default::default();
        Self {
            context,
            forest,
            slots: vec![0; forest.edge_count()],
            decoded,
            parts,
            text,
            links: Vec::new(),
            features,
            description,
            sums,
            failure,
        }
    }

    /// Links are decoded only for a request that wants them.
    pub(super) fn for_request(mut self, request: &Request) -> Self {
        self.description.body.wants_links = request.links || request.explain;
        self
    }

    #[inline]
    fn decode(&mut self, edge: EdgeId) -> Result<Decoded> {
        if self.slots[edge.index()] == 0 {
            let decoded = self.decode_now(*self.forest.label(edge))?;
            self.decoded.push(decoded);
            self.slots[edge.index()] = self.decoded.len() as u32;
        }
        Ok(self.decoded[self.slots[edge.index()] as usize - 1].clone())
    }

    fn decode_now(&mut self, application: Application) -> Result<Decoded> {
        let Context { model, rules, chart, hypotheses, input } = self.context;
        let bundle = chart.forest.label(application.edge).bundle;
        rules.describe(model, bundle, application.rule, &mut self.description)?;

        let first_feature = self.features.len();
        self.features.extend(&self.description.features);
        if let Some(candidate) = application.candidate {
            let rule = rules.scored[application.rule].compiled(&rules.custom.texts);
            let arity = chart.forest.tails(application.edge).len();
            for (scorer, (gaps, score)) in
                rules.scorers().zip(hypotheses.applications(candidate, arity))
            {
                scorer.values(rule, gaps, score, &mut self.features);
            }
        }
        for arc in self.arcs(application.edge).take_while(|_| input.is_lattice) {
            self.features.extend(arc_features(model, &input.arcs[arc]));
        }
        if model.back_off.is_some() && rules.purpose(bundle) != Some(Purpose::Goal) {
            let item = chart.items[chart.forest.head(application.edge).index()];
            self.features.extend(chart.span_feature(model, item));
        }

        let (unknown, is_pass_through) =
            (&model.config.unknown, rules.purpose(bundle) == Some(Purpose::PassThrough));
        let (prefix, suffix) = if is_pass_through && !unknown.marks_are_scored {
            (&*unknown.prefix, &*unknown.suffix)
        } else {
            ("", "")
        };
        let part_at = |text: usize, links: usize| Part {
            text: text..text,
            words: 0,
            links: links..links,
            gap: None,
        };
        let (first_part, mut part) = (self.parts.len(), part_at(self.text.len(), self.links.len()));
        let (body, path) = (&self.description.body, chart.path(application.edge, rules));
        for (position, &symbol) in body.target.iter().enumerate() {
            let word = match symbol {
                Target::Word(word) => rules.word(model, bundle, word),
                Target::Gap(gap) => {
                    self.parts.push(Part { gap: Some(gap), ..part });
                    part = part_at(self.text.len(), self.links.len());
                    continue;
                }
            };
            if is_marker(word) {
                continue;
            }
            self.text.extend([prefix, unescape(word), suffix, " "]);
            for link in body.links.iter().filter(|link| usize::from(link.target) == position) {
                if let Matched::Word(arc) = path[usize::from(link.source)]
                    && let Some(arc) = chart.lattice.arcs[arc].original
                {
                    self.links.push((input.arcs[arc as usize].from as usize, part.words));
                }
            }
            (part.text.end, part.links.end) = (self.text.len(), self.links.len());
            part.words += 1;
        }
        self.parts.push(part);
        Ok(Decoded {
            parts: first_part..self.parts.len(),
            features: first_feature..self.features.len(),
            is_pass_through,
        })
    }

    /// The input's arcs that an edge of the chart matched.
    fn arcs(&self, edge: EdgeId) -> impl Iterator<Item = usize> + use<'a> {
        let Context { chart, rules, .. } = self.context;
        chart.path(edge, rules).iter().filter_map(move |step| match *step {
            Matched::Word(arc) => {
                chart.lattice.arcs[arc].original.map(|original| original as usize)
            }
            _ => None,
        })
    }

    pub(super) fn features(&mut self, edge: EdgeId) -> Result<&[(FeatureId, f32)]> {
        let features = self.decode(edge)?.features;
        Ok(&self.features[features])
    }

    /// What an edge writes, given what its tails write.
    pub(super) fn concatenate(&mut self, edge: EdgeId, below: &[&String]) -> String {
        let decoded = self.decode(edge).unwrap_or_else(|error| {
            self.failure = Some(error);
            Decoded::default()
        });
        let parts = &self.parts[decoded.parts];
        let own: usize = parts.iter().map(|part| part.text.len()).sum();
        let mut text =
            String::with_capacity(below.iter().fold(own, |length, child| length + child.len()));
        for part in parts {
            text.push_str(&self.text[part.text.clone()]);
            text.push_str(part.gap.map_or("", |gap| below[usize::from(gap)]));
        }
        text
    }

    /// Reads out a derivation, given as its edges in preorder.
    pub(super) fn translation(
        &mut self,
        edges: &[EdgeId],
        request: &Request,
    ) -> Result<Translation> {
        if let Some(error) = self.failure.take() {
            return Err(error);
        }
        let (mut score, mut unknown_words) = (0.0, Vec::new());
        // Where each edge's subtree ends, which is where its next sibling starts.
        let mut ends: SmallVec<[usize; 128]> = (1..=edges.len()).collect();
        for (index, &edge) in edges.iter().enumerate().rev() {
            let (decoded, application) = (self.decode(edge)?, self.forest.label(edge));
            score += f64::from(application.score);
            self.features[decoded.features]
                .iter()
                .for_each(|&(feature, value)| self.sums.add(feature, value.into()));
            if decoded.is_pass_through {
                unknown_words.extend(
                    self.arcs(application.edge)
                        .map(|arc| unescape(&self.context.input.arcs[arc].word).to_owned()),
                );
            }
            ends[index] = self.forest.tails(edge).iter().fold(index + 1, |child, _| ends[child]);
        }
        unknown_words.reverse();
        let mut text = String::with_capacity(256);
        self.write(edges, &ends, 0, &mut text);
        text.pop();
        let features = self.sums.take(&self.context.model.features);
        let mut translation = Translation {
            text,
            score,
            features,
            unknown_words,
            links: Vec::new(),
            derivation: Vec::new(),
        };
        if request.explain {
            // The goal's edge is no rule of the model, but it scores the sentence markers.
            translation.derivation =
                edges[1..].iter().map(|&edge| self.step(edge)).collect::<Result<_>>()?;
            let goal = self.step(edges[0])?;
            translation.derivation[0].features.add(&goal.features);
            translation.derivation[0].score += goal.score;
        } else if request.links {
            translation.derivation = edges[1..].iter().map(|&edge| self.bare_step(edge)).collect();
            translation.derivation[0].score += self.forest.label(edges[0]).score;
        }
        if !translation.derivation.is_empty() {
            self.place(edges, &ends, 1, 0, &mut translation);
            translation.links.sort_unstable();
        }
        Ok(translation)
    }

    fn write(&self, edges: &[EdgeId], ends: &[usize], index: usize, out: &mut String) {
        let decoded = &self.decoded[self.slots[edges[index].index()] as usize - 1];
        for part in &self.parts[decoded.parts.clone()] {
            out.push_str(&self.text[part.text.clone()]);
            if let Some(gap) = part.gap {
                self.write(edges, ends, child(ends, index, gap.into()), out);
            }
        }
    }

    /// Fills in the children, target spans and links from edge `index` down, given where its
    /// words start. Returns where they end.
    fn place(
        &self,
        edges: &[EdgeId],
        ends: &[usize],
        index: usize,
        start: usize,
        out: &mut Translation,
    ) -> usize {
        let decoded = &self.decoded[self.slots[edges[index].index()] as usize - 1];
        let mut end = start;
        for part in &self.parts[decoded.parts.clone()] {
            let links = self.links[part.links.clone()].iter();
            out.links.extend(links.map(|&(source, word)| (source, end + word)));
            end += part.words;
            if let Some(gap) = part.gap {
                end = self.place(edges, ends, child(ends, index, gap.into()), end, out);
            }
        }
        let step = &mut out.derivation[index - 1];
        step.target_span = start..end;
        step.children = (0..self.forest.tails(edges[index]).len())
            .map(|gap| child(ends, index, gap) - 1)
            .collect();
        end
    }

    /// An edge's source span and score.
    fn bare_step(&self, edge: EdgeId) -> Step {
        let Context { model, chart, input, .. } = self.context;
        let application = self.forest.label(edge);
        let item = chart.items[chart.forest.head(application.edge).index()];
        let position =
            |at: u32| at.saturating_sub(chart.lattice.offset).min(input.last_position()) as usize;
        Step {
            label: String::new(),
            source_span: position(item.start)..position(item.end),
            target_span: 0..0,
            source: String::new(),
            target: String::new(),
            children: Vec::new(),
            features: FeatureValues::none(&model.features),
            score: application.score,
        }
    }

    /// An edge's rule as text, without its place in a derivation.
    pub(super) fn step(&mut self, edge: EdgeId) -> Result<Step> {
        let Context { model, rules, chart, input, .. } = self.context;
        let application = *self.forest.label(edge);
        let features = self.decode(edge)?.features;
        self.features[features]
            .iter()
            .for_each(|&(feature, value)| self.sums.add(feature, value.into()));
        let bundle = chart.forest.label(application.edge).bundle;
        rules.describe(model, bundle, application.rule, &mut self.description)?;

        let tails = chart.forest.tails(application.edge);
        let gap = |gap: usize| {
            format!("[{},{}]", model.labels.name(chart.items[tails[gap].index()].label), gap + 1)
        };
        let (path, mut gaps) = (chart.path(application.edge, rules), 0..);
        let matched = path.iter().map(|step| match *step {
            Matched::Word(arc) => chart.lattice.word(input, arc).to_owned(),
            Matched::Node(_) => gaps.next().map(gap).unwrap_or_default(),
            Matched::Open(constituent) => fragment::open(&chart.tree[constituent as usize].label),
            Matched::Close => fragment::CLOSE.to_owned(),
        });
        let mut source = String::new();
        match path {
            [Matched::Open(_), ..] => {
                matched.for_each(|symbol| fragment::write(&symbol, &mut source))
            }
            _ => source = matched.collect::<Vec<_>>().join(" "),
        }
        let written = self.description.body.target.iter().map(|&symbol| match symbol {
            Target::Word(word) => rules.word(model, bundle, word).to_owned(),
            Target::Gap(index) => gap(index.into()),
        });
        let target = written.collect::<Vec<_>>().join(" ");

        let item = chart.items[chart.forest.head(application.edge).index()];
        Ok(Step {
            label: model.labels.name(item.label).to_owned(),
            source,
            target,
            features: self.sums.take(&model.features),
            ..self.bare_step(edge)
        })
    }
}

/// The index of the edge that fills a gap of edge `index`.
fn child(ends: &[usize], index: usize, gap: usize) -> usize {
    (0..gap).fold(index + 1, |child, _| ends[child])
}
