//! Continuation along a front of two objectives, with a secant as the predictor (Allgower and Georg, 1990).

use super::guess::onward;
use super::solves::{Aim, Effort, Worker};
use crate::error::Result;
use crate::solver::Solution;

/// A corrector that needs no more than one step and its test has nothing to gain from fixed weights.
const BRIEF: usize = 2;

/// The corrector is at first a descent, which need not land on the very place, and so has nothing to do
/// while the path is straight. Once the path bends, the weights are predicted too. Their sum is one
/// function, whose minimum is one step away if it is quadratic.
#[derive(Default)]
pub(super) struct Path {
    has_bent: bool,
}

impl Path {
    /// The solution that lies `share` of the way from `before` to `last` beyond the second.
    pub fn follow(
        &mut self,
        worker: &mut Worker,
        [before, last]: [&Solution; 2],
        share: f64,
    ) -> Result<Option<Solution>> {
        let guess = onward(&before.x, &last.x, share, worker.terms.has_kinks)?;
        let weights = onward_weights([before, last], share).filter(|_| self.has_bent);
        let aim = weights.as_ref().map_or(Aim::Descent, |weights| Aim::Sum(weights));
        let point = worker.solve(&aim, guess, last, Effort::Brief)?.optimal();
        self.has_bent |= point.as_ref().is_some_and(|point| point.iterations > BRIEF);
        Ok(point)
    }
}

/// Weights pick a point only where the front is strictly convex, so that their ratio rises along it.
fn onward_weights(points: [&Solution; 2], share: f64) -> Option<[f64; 2]> {
    /// A ratio that has grown by less than this share may be that of a straight front.
    const LEAST_TURN: f64 = 1e-3;
    let [from, to] = points.map(|point| point.weights[1] / point.weights[0]);
    let next = to * (to / from).powf(share);
    (to > (1.0 + LEAST_TURN) * from && next.is_normal()).then_some([1.0, next])
}
