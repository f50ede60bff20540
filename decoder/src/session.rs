//! One thread's translations: the stages in order, over buffers that are used again.

use std::io;
use std::time::Instant;

use mori_text::{Error, Result};

use crate::chart::Chart;
use crate::config::Algorithm;
use crate::input::Input;
use crate::model::Decoder;
use crate::output::{Context, Translation, TranslationForest};
use crate::rules::RuleCache;
use crate::search::{self, Hypotheses, Keep, Limits, Search, Width};
use crate::{forced, parse};

/// What to return for an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// The most translations.
    pub count: usize,
    /// Whether to keep only the best derivation of each string.
    pub distinct: bool,
    /// Whether to fill in each translation's derivation and links.
    pub explain: bool,
    /// Whether to fill in each translation's links, and the spans, children and score of each
    /// step of its derivation. This is much cheaper than `explain`, which includes it.
    pub links: bool,
    /// When to give up, with an error whose kind is [`TimedOut`](io::ErrorKind::TimedOut).
    pub deadline: Option<Instant>,
}

impl Default for Request {
    fn default() -> Self {
        Self::k_best(1)
    }
}

impl Request {
    /// The best `count` derivations.
    pub fn k_best(count: usize) -> Self {
        Self { count, distinct: false, explain: false, links: false, deadline: None }
    }

    /// The same, with each string once.
    pub fn distinct(self) -> Self {
        Self { distinct: true, ..self }
    }

    /// The same, with derivations and links.
    pub fn explained(self) -> Self {
        Self { explain: true, ..self }
    }

    /// The same, with links and the spans of the derivation.
    pub fn linked(self) -> Self {
        Self { links: true, ..self }
    }

    /// The same, with a deadline.
    pub fn until(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }
}

/// Fails once the deadline has passed.
#[inline]
pub(crate) fn check_time(deadline: Option<Instant>) -> Result<()> {
    match deadline {
        Some(deadline) if Instant::now() >= deadline => Err(Error::io(
            "input",
            io::Error::new(io::ErrorKind::TimedOut, "the time limit has passed"),
        )),
        _ => Ok(()),
    }
}

/// Which of an input's forests is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Every derivation, scored without the language models.
    Parsed,
    /// The derivations that the search kept, fully scored.
    Rescored,
}

/// The working memory and caches of one thread. Results never depend on what it did before.
pub struct Session {
    decoder: Decoder,
    rules: RuleCache,
    chart: Chart,
    hypotheses: Hypotheses,
    parser: parse::Buffers,
    search: search::Buffers,
    /// The session of the latest input that brought grammars or features of its own.
    extended: Option<Box<Session>>,
}

impl Session {
    pub(crate) fn new(decoder: Decoder) -> Self {
        let (chart, hypotheses, parser, search) = Default::default();
        Self {
            rules: RuleCache::new(&decoder.model),
            decoder,
            chart,
            hypotheses,
            parser,
            search,
            extended: None,
        }
    }

    /// The best translations, best first. There are none if the grammars cannot parse the
    /// input, or cannot reach its forced target. An error means that a file is at fault,
    /// or that the deadline has passed.
    ///
    /// Text of more than [`Input::MAX_PIECE`] words is translated in pieces, and has one
    /// translation. So has an empty input: an empty one.
    pub fn translate(&mut self, input: &Input, request: &Request) -> Result<Vec<Translation>> {
        if input.is_empty() {
            let is_reachable = input.target.as_ref().is_none_or(|target| target.is_empty());
            return Ok(is_reachable
                .then(|| Translation::empty(&self.decoder.model))
                .into_iter()
                .collect());
        }
        let session = self.prepared_for(input)?;
        let Some(pieces) = input.pieces() else { return session.translate_whole(input, request) };
        let (mut whole, mut written) = (Translation::empty(&session.decoder.model), 0);
        for (offset, piece) in pieces {
            let Some(part) =
                session.translate_whole(&piece, &Request { count: 1, ..*request })?.pop()
            else {
                return Ok(Vec::new());
            };
            let words = mori_text::split_words(&part.text).count();
            whole.append(part, offset, written);
            written += words;
        }
        Ok(vec![whole])
    }

    /// An input's forest, or `None` if it has no derivation.
    pub fn forest<'a>(
        &'a mut self,
        input: &'a Input,
        stage: Stage,
    ) -> Result<Option<TranslationForest<'a>>> {
        if input.pieces().is_some() {
            return Err(Error::in_file(
                "input",
                format!("a forest is limited to {} words", Input::MAX_PIECE),
            ));
        }
        let session = self.prepared_for(input)?;
        if !session.parse(input, None)? {
            return Ok(None);
        }
        if stage == Stage::Parsed || session.decoder.model.lms.is_empty() {
            return Ok(Some(TranslationForest::parsed(session.context(input))));
        }
        session.search(session.width(), &Request::k_best(usize::MAX))?;
        Ok(Some(TranslationForest::rescored(session.context(input), &session.hypotheses, true)))
    }

    fn prepared_for(&mut self, input: &Input) -> Result<&mut Self> {
        let features = &self.decoder.model.features;
        let new_features: Vec<&str> =
            input.feature_names().filter(|name| features.get(name).is_none()).collect();
        if input.grammars.is_empty() && new_features.is_empty() {
            return Ok(self);
        }
        let session = self.decoder.extended(&input.grammars, &new_features)?.session();
        Ok(self.extended.insert(Box::new(session)))
    }

    fn translate_whole(&mut self, input: &Input, request: &Request) -> Result<Vec<Translation>> {
        if !self.parse(input, request.deadline)? {
            return Ok(Vec::new());
        }
        let request = Request {
            distinct: request.distinct || self.decoder.config().search.distinct,
            ..*request
        };
        // A list that the beam left short is searched again with a wider one, and then with none.
        let mut widths = [self.width().widened(), Width::UNLIMITED].into_iter();
        let mut width = self.width();
        loop {
            self.search(width, &request)?;
            let translations = TranslationForest::rescored(
                self.context(input),
                &self.hypotheses,
                request.count > 1,
            )
            .k_best(&request)?;
            match widths.next() {
                Some(wider) if translations.len() < request.count && width != Width::UNLIMITED => {
                    width = wider
                }
                _ => return Ok(translations),
            }
        }
    }

    /// Fills the chart, and says whether it has a derivation.
    fn parse(&mut self, input: &Input, deadline: Option<Instant>) -> Result<bool> {
        let model = &*self.decoder.model;
        self.rules.trim();
        parse::parse(model, input, &mut self.rules, &mut self.chart, &mut self.parser)?;
        if let Some(target) = input.target.as_ref().filter(|_| self.chart.is_complete) {
            forced::constrain(model, &mut self.rules, &mut self.chart, target, deadline)?;
        }
        Ok(self.chart.is_complete)
    }

    fn width(&self) -> Width {
        Width::new(&self.decoder.model, &self.decoder.config().search, &self.chart)
    }

    fn search(&mut self, width: Width, request: &Request) -> Result<()> {
        let (model, search) = (&*self.decoder.model, &self.decoder.config().search);
        let pops = match (model.lms.is_empty(), search.pop_limit) {
            // With no language model the order of the pops is exact, and all merge into one.
            (true, _) if request.count == 1 => 1,
            (true, _) | (false, 0) => usize::MAX,
            (false, limit) => width.pops(limit),
        };
        let keep = match request {
            Request { count: ..=1, .. } => Keep::None,
            Request { distinct: true, .. } if width != Width::UNLIMITED => Keep::Different,
            _ => Keep::All,
        };
        let limits = Limits {
            algorithm: if model.lms.is_empty() { Algorithm::Cube } else { search.algorithm },
            pops,
            width,
            keep,
            deadline: request.deadline,
        };
        let Self { decoder, rules, chart, hypotheses, search, .. } = self;
        Search { model: &decoder.model, chart, rules, found: hypotheses, buffers: search, limits }
            .run()?;
        decoder.language_models().try_for_each(|lm| lm.check())
    }

    fn context<'a>(&'a self, input: &'a Input) -> Context<'a> {
        Context { model: &self.decoder.model, rules: &self.rules, chart: &self.chart, input }
    }
}
