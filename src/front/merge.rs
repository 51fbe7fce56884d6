//! Two fronts of one problem as one.

use super::geometry::{Scale, Tangent, Triangle, triangles};
use super::{Failure, Front, take};
use crate::error::{Error, Result, check_length};
use crate::indicators::nondominated;
use crate::kernels::{distance, norm};
use crate::solver::{Solution, Status};

/// Two solves of one end differ by less than this share of the objective's range.
const SAME_END: f64 = 1e-9;
/// Two solves of one point differ by less than this share of x, and of each value.
const SAME_POINT: f64 = 1e-6;
/// At most this many points of a front, evenly picked, are held against all of the other's.
const SAMPLE: usize = 300;

impl Front {
    /// The nondominated points of two fronts of one problem, with the failures of both.
    ///
    /// If a point of one is better than the other allows, they are not of one problem, or one is only a
    /// local front. The result is then not [complete](Self::is_complete), and has no error bound.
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
        let (ours, theirs) = (&mut front.labels, &other.labels);
        for (ours, theirs) in [
            (&mut ours.variables, &theirs.variables),
            (&mut ours.constraints, &theirs.constraints),
            (&mut ours.rows, &theirs.rows),
        ] {
            if ours.is_empty() {
                ours.clone_from(theirs);
            } else if !theirs.is_empty() && ours != theirs {
                let reason = format!("cannot merge fronts with the names {ours:?} and {theirs:?}");
                return Err(Error::Unsupported { reason });
            }
        }
        if let Some(first) =
            front.iter().chain(&other).next().filter(|_| !front.variable_names().is_empty())
        {
            check_length("a point", first.x.len(), front.variable_names().len())?;
        }
        let is_contradictory = front.is_refuted_by(&other) || other.is_refuted_by(&front);
        let parts = [&front, &other].into_iter().filter(|part| !part.is_empty());
        let parts: Vec<_> =
            parts.map(|part| (part.len(), part.error_bound, Scale::of(part.iter()))).collect();
        front.solutions.extend(other.solutions);
        let kept = nondominated(&front.values())?;
        front.solutions = take(front.solutions, &kept);
        front.open_ends.extend(other.open_ends);
        front.failures.extend(other.failures);
        front.timed_out |= other.timed_out;
        front.failures.extend(is_contradictory.then(|| {
            Failure::of_front("the merged fronts contradict each other: they are of different problems, or one is only a local front")
        }));
        front = front.in_order();
        front.error_bound = front.bound_from(&parts).filter(|_| !is_contradictory);
        Ok(front.flipped())
    }

    /// Whether another's point clearly dominates one of these, or lies below a tangent that an error
    /// bound rests on.
    fn is_refuted_by(&self, other: &Self) -> bool {
        let Scale { lowest, factors } = Scale::of(self.iter().chain(other));
        let span = |(lowest, factor): (&f64, f64)| {
            SAME_POINT * lowest.abs() + if factor > 0.0 { factor.recip() } else { 0.0 }
        };
        let spans: Vec<f64> = lowest.iter().zip(factors).map(span).collect();
        let is_converged = |point: &&Solution| point.status == Status::Converged;
        self.iter().step_by(self.len().div_ceil(SAMPLE).max(1)).filter(is_converged).any(|own| {
            let tangent = Tangent::at(own);
            other.iter().filter(is_converged).any(|rival| {
                (self.error_bound.is_some()
                    || rival.values.iter().zip(&own.values).all(|(a, b)| a <= b))
                    && tangent.depth(&rival.values, &spans)
                        > Tangent::allowance(own.criticality + rival.criticality)
                    && distance(&own.x, &rival.x) > SAME_POINT * norm(&own.x)
            })
        })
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
