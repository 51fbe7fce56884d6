//! Two fronts of one problem as one.

use super::geometry::{Scale, Triangle, triangles};
use super::{Front, take};
use crate::error::{Error, Result, check_length};
use crate::indicators::nondominated;

/// Two solves of one end differ by less than this share of the objective's range.
const SAME_END: f64 = 1e-9;

impl Front {
    /// The nondominated points of two fronts of one problem, with the failures of both.
    pub fn merge(self, other: Self) -> Result<Self> {
        if self.names != other.names {
            let reason =
                format!("cannot merge fronts of {:?} and of {:?}", self.names, other.names);
            return Err(Error::Unsupported { reason });
        }
        if self.maximized != other.maximized {
            let (ours, theirs) = (&self.maximized, &other.maximized);
            let reason = format!("cannot merge fronts that maximise {ours:?} and {theirs:?}");
            return Err(Error::Unsupported { reason });
        }
        if let (Some(ours), Some(theirs)) = (self.solutions.first(), other.solutions.first()) {
            check_length("a point of the other front", theirs.x.len(), ours.x.len())?;
        }
        let (mut front, other) = (self.flipped(), other.flipped());
        let parts = [&front, &other].into_iter().filter(|part| !part.is_empty());
        let parts: Vec<_> =
            parts.map(|part| (part.len(), part.error_bound, Scale::of(part.iter()))).collect();
        front.solutions.extend(other.solutions);
        let kept = nondominated(&front.values())?;
        front.solutions = take(front.solutions, &kept);
        front.open_ends.extend(other.open_ends);
        front.failures.extend(other.failures);
        front.timed_out |= other.timed_out;
        front = front.in_order();
        front.error_bound = front.bound_from(&parts);
        Ok(front.flipped())
    }

    /// The error bound, given each part's length, bound and scale. More points only narrow the
    /// gaps, so the bound of a part that reaches every end holds for the whole.
    fn bound_from(&self, parts: &[(usize, Option<f64>, Scale)]) -> Option<f64> {
        if parts.iter().any(|(len, bound, _)| *len > 1 && bound.is_none()) {
            return None;
        }
        let scale = Scale::of(self.iter());
        let inherited = parts.iter().filter_map(|(_, bound, own)| {
            let reaches_the_ends = scale.apply(&own.lowest).all(|shortfall| shortfall <= SAME_END);
            let bound = (*bound)? * scale.stretch_from(own);
            (reaches_the_ends && bound.is_finite()).then_some(bound)
        });
        let has_grown = parts.iter().all(|(len, ..)| *len < self.len());
        let of_chords = match self.names.len() == 2 && has_grown {
            true => triangles(&self.solutions)?.iter().map(Triangle::height).reduce(f64::max),
            false => None,
        };
        inherited.chain(of_chords).reduce(f64::min)
    }
}
