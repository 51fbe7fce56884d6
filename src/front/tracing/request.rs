//! What the tracing is given, and what it gives back.

use crate::front::Front;
use crate::solver::Solution;

/// What a front is traced from.
#[derive(Clone, Copy)]
pub(super) enum Origin<'a> {
    Starts(&'a [&'a [f64]]),
    Front(&'a Front),
}

/// What was asked for.
#[derive(Clone, Copy)]
pub(super) enum Demand {
    Points(usize),
    Accuracy { accuracy: f64, max_points: usize },
}

/// The points of a front, and their error bound.
pub(super) type Points = (Vec<Solution>, Option<f64>);
