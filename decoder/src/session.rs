//! One thread's translations: the stages in order, over buffers that are used again.

use std::sync::Arc;
use std::time::Instant;

use mori_text::{Error, Result};

use crate::chart::{Chart, Margin};
use crate::config::Algorithm;
use crate::input::Input;
use crate::model::Model;
use crate::output::{Context, Kept, TranslationForest};
use crate::parse;
use crate::request::{Request, Stage};
use crate::rules::RuleCache;
use crate::search::{self, Hypotheses, Limits, Width};
use crate::translation::Translation;

/// The working memory and caches of one thread. Results never depend on what it did before.
pub struct Session {
    model: Arc<Model>,
    rules: RuleCache,
    chart: Chart,
    hypotheses: Hypotheses,
    parser: parse::Buffers,
    search: search::Buffers,
    /// The session of the latest input that brought tables or feature names of its own.
    extended: Option<Box<Session>>,
}

impl Session {
    pub(crate) fn new(model: Arc<Model>) -> Self {
        let (chart, hypotheses, parser, search, extended) = Default::default();
        Self { rules: RuleCache::new(&model), model, chart, hypotheses, parser, search, extended }
    }

    /// The best translations, best first. There are none if the grammars cannot parse the
    /// input, or cannot reach its forced target. An error means that a file or an attached part
    /// is at fault, or that the deadline has passed. One of the kind
    /// [`OutOfMemory`](std::io::ErrorKind::OutOfMemory) means that this input alone is too large.
    ///
    /// Text of more than [`Input::MAX_PIECE`] words is translated in pieces, and has one
    /// translation. So has an empty input: an empty one.
    pub fn translate(&mut self, input: &Input, request: &Request) -> Result<Vec<Translation>> {
        if input.is_empty() {
            let is_reachable = input.target.as_ref().is_none_or(|target| target.is_empty());
            return Ok(Vec::from_iter(
                is_reachable.then(|| Translation::empty(&self.model.features)),
            ));
        }
        let session = self.prepared_for(input)?;
        let wider = session.model.rescorers.iter().fold(*request, |so_far, one| one.widen(so_far));
        let least = session.model.rescorers.iter().map(|one| one.least_count());
        let least = least.fold(request.least_count(), usize::max);
        let mut translations = match input.pieces() {
            Some(pieces) => Vec::from_iter(session.translate_pieces(pieces, &wider)?),
            None => session.translate_whole(input, &wider, least)?,
        };
        let model = &session.model;
        if !model.rescorers.is_empty() && !translations.is_empty() {
            for rescorer in &model.rescorers {
                translations =
                    rescorer.rescore(input, translations, &model.features, model.nat())?;
            }
            translations.truncate(request.count);
        }
        Ok(translations)
    }

    /// An input's forest, or `None` if it has no derivation.
    pub fn forest<'a>(
        &'a mut self,
        input: &'a Input,
        stage: Stage,
    ) -> Result<Option<TranslationForest<'a>>> {
        if input.is_overlong() {
            let cause = format!("a forest is limited to {} words", Input::MAX_PIECE);
            return Err(Error::in_file("input", cause));
        }
        let session = self.prepared_for(input)?;
        if !session.parse(input, Margin::UNLIMITED, None)? {
            return Ok(None);
        }
        if stage == Stage::Parsed || session.rules.scorer_count() == 0 {
            return TranslationForest::parsed(session.context(input)).map(Some);
        }
        session.search(session.width(), &Request::k_best(usize::MAX))?;
        Ok(Some(TranslationForest::rescored(session.context(input), Kept::All)))
    }

    fn prepared_for(&mut self, input: &Input) -> Result<&mut Self> {
        Ok(match self.model.extended_for(input)? {
            Some(model) => self.extended.insert(Box::new(Self::new(Arc::new(model)))),
            None => self,
        })
    }

    /// Joins the best translation of each piece, unless one of them has none.
    fn translate_pieces(
        &mut self,
        pieces: impl Iterator<Item = (usize, Input)>,
        request: &Request,
    ) -> Result<Option<Translation>> {
        let (mut whole, mut written) = (Translation::empty(&self.model.features), 0);
        for (offset, piece) in pieces {
            let Some(part) =
                self.translate_whole(&piece, &Request { count: 1, ..*request }, 1)?.pop()
            else {
                return Ok(None);
            };
            let words = mori_text::split_words(&part.text).count();
            whole.append(part, offset, written);
            written += words;
        }
        Ok(Some(whole))
    }

    /// The beam is widened until the list has `least` translations.
    fn translate_whole(
        &mut self,
        input: &Input,
        request: &Request,
        least: usize,
    ) -> Result<Vec<Translation>> {
        if !self.parse(input, Width::expected(&self.model, input).margin(), request.deadline)? {
            return Ok(Vec::new());
        } else if self.width().score > self.chart.margin.score {
            self.parse(input, Margin::UNLIMITED, request.deadline)?;
        }
        let distinct = request.distinct || self.model.config.search.distinct;
        let request = Request { distinct, ..*request };
        // A list that the beam left short is searched again with a wider one, and then with none.
        let mut widths = [self.width().widened(), Width::UNLIMITED].into_iter();
        let mut width = self.width();
        loop {
            if width.score > self.chart.margin.score {
                self.parse(input, width.margin(), request.deadline)?;
            }
            self.search(width, &request)?;
            let kept = match request {
                Request { count: ..=1, .. } => Kept::Best,
                Request { rough: true, distinct: true, .. } => Kept::Unrepeated,
                _ => Kept::All,
            };
            let forest = TranslationForest::rescored(self.context(input), kept);
            let translations = forest.k_best(&request)?;
            match widths.next() {
                Some(wider) if translations.len() < least && width != Width::UNLIMITED => {
                    width = wider
                }
                _ => return Ok(translations),
            }
        }
    }

    /// Fills the chart, and says whether it has a derivation.
    fn parse(&mut self, input: &Input, margin: Margin, deadline: Option<Instant>) -> Result<bool> {
        let Self { model, rules, chart, parser, .. } = self;
        chart.margin = margin;
        parse::parse(model, input, rules, chart, parser, deadline)?;
        Ok(chart.is_complete)
    }

    fn width(&self) -> Width {
        Width::new(&self.model, &self.chart, self.rules.scorer_count())
    }

    fn search(&mut self, width: Width, request: &Request) -> Result<()> {
        let Self { model, rules, chart, hypotheses, search: buffers, .. } = self;
        let settings = &model.config.search;
        let pops = match (rules.scorer_count(), settings.pop_limit) {
            // With no stateful feature the order of the pops is exact, and all merge into one.
            (0, _) if request.count == 1 => 1,
            (0, _) | (_, 0) => usize::MAX,
            (_, limit) => width.pops(limit),
        };
        let keeps_losers = request.count > 1;
        let algorithm = if model.lms.is_empty() { Algorithm::Cube } else { settings.algorithm };
        let limits = Limits { algorithm, pops, width, keeps_losers, deadline: request.deadline };
        search::search(model, chart, rules, hypotheses, buffers, limits)?;
        model.lms.iter().try_for_each(|lm| lm.loaded.model.check())
    }

    fn context<'a>(&'a self, input: &'a Input) -> Context<'a> {
        let Self { model, rules, chart, hypotheses, .. } = self;
        Context { model, rules, chart, hypotheses, input }
    }
}
