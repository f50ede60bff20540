//! Minimum Bayes risk selection, as a rescorer.

use mori_text::Result;

use crate::request::Request;
use crate::rescorer::{KBestList, Rescorer};

/// How many translations it chooses from.
const CANDIDATES: usize = 200;
/// The log probability of a translation, for each nat of its score. It is below 1 because the
/// model's own distribution is too peaked.
const SHARPNESS: f64 = 0.5;

/// Puts first the translation with the highest expected BLEU against the model's other good ones.
/// It changes no score.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct MinimumRisk;

impl Rescorer for MinimumRisk {
    fn request(&self) -> Request {
        Request::k_best(CANDIDATES).distinct()
    }

    fn rescore(&self, list: &mut KBestList) -> Result<()> {
        let nat = if list.nat() > 0.0 { f64::from(list.nat()) } else { 1.0 };
        let candidates = list.translations().iter();
        let candidates = candidates.map(|one| (one.text.as_str(), SHARPNESS * one.score / nat));
        if let Some(best) = mori_metrics::minimum_risk(candidates) {
            list.put_first(best);
        }
        Ok(())
    }
}
