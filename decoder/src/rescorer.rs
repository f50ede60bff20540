//! A second look at whole translations, after the search.

use std::sync::Arc;

use mori_text::Result;

use crate::features::{FeatureTable, Values};
use crate::ids::FeatureId;
use crate::input::Input;
use crate::request::Request;
use crate::translation::Translation;

/// Reorders the k-best list of each input. Attach one with
/// [`Decoder::with_rescorer`](crate::Decoder::with_rescorer).
///
/// It adds feature values to the translations, and the decoder sorts them by their new scores.
/// Each name has a weight, which tuning sets like any other. Forests are not rescored.
///
/// ```
/// use mori_decoder::{Decoder, Input, KBestList, Request, Rescorer};
///
/// /// The length of a translation in letters.
/// struct Letters;
///
/// impl Rescorer for Letters {
///     fn names(&self) -> Vec<String> {
///         vec!["letters".into()]
///     }
///
///     fn rescore(&self, list: &mut KBestList) -> mori_text::Result<()> {
///         for (index, translation) in list.translations().iter().enumerate() {
///             list.values(index).add(0, translation.text.chars().count() as f32);
///         }
///         Ok(())
///     }
/// }
///
/// let decoder = Decoder::open("../configs/mori.toml")?.with_rescorer(Letters)?;
/// let input = Input::from_text("犬 が ドア を 開けた");
/// let best = decoder.session().translate(&input, &Request::default())?.remove(0);
/// assert_eq!(best.features.get("letters"), best.text.len() as f32);
/// # Ok::<(), mori_text::Error>(())
/// ```
pub trait Rescorer: Send + Sync + 'static {
    /// The names of its values.
    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    /// The list that it needs. The decoder searches for enough to meet both this and the caller's
    /// request, and afterwards cuts the list to the caller's count.
    fn request(&self) -> Request {
        Request::k_best(100).distinct()
    }

    /// Scores a list, which is never empty.
    fn rescore(&self, list: &mut KBestList) -> Result<()>;
}

impl<R: Rescorer + ?Sized> Rescorer for Arc<R> {
    fn names(&self) -> Vec<String> {
        R::names(self)
    }

    fn request(&self) -> Request {
        R::request(self)
    }

    fn rescore(&self, list: &mut KBestList) -> Result<()> {
        R::rescore(self, list)
    }
}

/// The translations of one input, and what a [`Rescorer`] makes of them.
#[derive(Debug)]
pub struct KBestList<'a> {
    input: &'a Input,
    translations: &'a [Translation],
    nat: f32,
    ids: &'a [FeatureId],
    added: Vec<Vec<(FeatureId, f32)>>,
    first: Option<usize>,
}

impl<'a> KBestList<'a> {
    /// What was translated.
    pub fn input(&self) -> &'a Input {
        self.input
    }

    /// The translations, best first, as the search and any earlier rescorers left them.
    pub fn translations(&self) -> &'a [Translation] {
        self.translations
    }

    /// The scale of their scores: see [`Decoder::nat`](crate::Decoder::nat).
    pub fn nat(&self) -> f32 {
        self.nat
    }

    /// Where the values of the translation at `index` go.
    ///
    /// # Panics
    /// If there is no such translation.
    pub fn values(&mut self, index: usize) -> Values<'_> {
        Values { ids: self.ids, out: &mut self.added[index] }
    }

    /// Puts the translation at `index` first, whatever its score.
    pub fn put_first(&mut self, index: usize) {
        self.first = Some(index);
    }
}

/// A rescorer, with one model's numbers for its names.
#[derive(Clone)]
pub(crate) struct BoundRescorer {
    pub(crate) rescorer: Arc<dyn Rescorer>,
    pub(crate) ids: Arc<[FeatureId]>,
}

impl BoundRescorer {
    /// The length below which its list is searched for again.
    pub(crate) fn least_count(&self) -> usize {
        self.rescorer.request().least_count()
    }

    /// A request that meets both the rescorer's and `request`.
    pub(crate) fn widen(&self, request: Request) -> Request {
        let own = self.rescorer.request();
        Request {
            count: request.count.max(own.count),
            distinct: request.distinct || own.distinct,
            explain: request.explain || own.explain,
            links: request.links || own.links,
            rough: request.rough || own.rough,
            deadline: request.deadline.into_iter().chain(own.deadline).min(),
        }
    }

    pub(crate) fn rescore(
        &self,
        input: &Input,
        mut translations: Vec<Translation>,
        features: &FeatureTable,
        nat: f32,
    ) -> Result<Vec<Translation>> {
        let (ids, added) = (&*self.ids, vec![Vec::new(); translations.len()]);
        let mut list =
            KBestList { input, translations: &translations, nat, ids, added, first: None };
        self.rescorer.rescore(&mut list)?;
        let KBestList { added, first, .. } = list;

        for (translation, values) in translations.iter_mut().zip(&added) {
            let gain = features.dot(values);
            translation.score += f64::from(gain);
            translation.features.add_each(values);
            // The top step takes them, so that the steps still add up to the whole.
            if let Some(top) = translation.derivation.first_mut() {
                top.score += gain;
                if !top.label.is_empty() {
                    top.features.add_each(values);
                }
            }
        }
        let mut numbered: Vec<_> = translations.into_iter().enumerate().collect();
        if added.iter().any(|values| !values.is_empty()) {
            numbered.sort_by(|a, b| b.1.score.total_cmp(&a.1.score));
        }
        numbered.sort_by_key(|&(index, _)| Some(index) != first);
        Ok(numbered.into_iter().map(|(_, translation)| translation).collect())
    }
}
