//! The prox of a few kinks that differ between coordinates, in one pass and in any order.
//!
//! Let s_k be the total slope just right of kink k, at c_k, and s_0 that left of them all. The
//! answer is at most v − s_0 and at most each max(c_k, v − s_k), and it equals one of those.

use super::column::{at_least, at_most};
use super::summand::Summand;
use crate::penalty::operators::Shape;
use crate::penalty::sum::Weights;

/// The most terms that it takes: its cost grows with their square.
const MAX_TERMS: usize = 4;

pub(super) fn applies_to(terms: &[Summand]) -> bool {
    terms.len() <= MAX_TERMS && terms.iter().all(|term| matches!(term.shape, Shape::Kink { .. }))
}

#[inline(always)]
pub(super) fn prox(terms: &[Summand], weights: Weights, start: usize, z: &mut [f64]) {
    match weights.steps_on(start, z.len()) {
        None => by_count(terms, weights, start, z, |_| 1.0),
        Some(steps) => by_count(terms, weights, start, z, |j| steps[j]),
    }
}

#[inline(always)]
fn by_count(
    terms: &[Summand],
    weights: Weights,
    start: usize,
    z: &mut [f64],
    step: impl Fn(usize) -> f64,
) {
    match terms {
        [] => {}
        [a] => unrolled([a], weights, start, z, step),
        [a, b] => unrolled([a, b], weights, start, z, step),
        [a, b, c] => unrolled([a, b, c], weights, start, z, step),
        [a, b, c, d, ..] => unrolled([a, b, c, d], weights, start, z, step),
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant index loops unroll into vector code")]
fn unrolled<const K: usize>(
    terms: [&Summand; K],
    weights: Weights,
    start: usize,
    z: &mut [f64],
    step: impl Fn(usize) -> f64,
) {
    let len = z.len();
    let (mut sizes, mut centers, mut slopes) = ([&[][..]; K], [&[][..]; K], [[0.0; 2]; K]);
    for k in 0..K {
        (sizes[k], centers[k]) =
            (terms[k].weight.tile(start, len), terms[k].center.tile(start, len));
        if let Shape::Kink { left, right } = terms[k].shape {
            let weight = weights.of(terms[k].owner);
            slopes[k] = [weight * left, weight * right];
        }
    }
    for j in 0..len {
        let (mut center, mut left, mut right) = ([0.0; K], [0.0; K], [0.0; K]);
        for k in 0..K {
            (center[k], left[k], right[k]) =
                (centers[k][j], slopes[k][0] * sizes[k][j], slopes[k][1] * sizes[k][j]);
        }
        let mut answer = z[j] - step(j) * left.iter().sum::<f64>();
        for k in 0..K {
            let mut slope = right[k];
            for other in (0..K).filter(|&other| other != k) {
                slope += if center[k] < center[other] { left[other] } else { right[other] };
            }
            answer = at_most(answer, at_least(z[j] - step(j) * slope, center[k]));
        }
        z[j] = answer;
    }
}
