//! The multipliers that bring a point nearest to being critical.
//!
//! They maximise the dual of a proximal gradient step under the linearised constraints. It is
//! concave, and its gradient comes from the step itself, so any penalty or set may take part.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};

use crate::error::Result;
use crate::kernels::dot;

const MOST_ROUNDS: usize = 50;
/// The most that a line search lengthens Newton's step.
const LONGEST: f64 = 1e6;
/// The spans of the differences that give the dual's curvature, taken in turn: a long one sees a
/// slight curvature, and a short one stays clear of a kink at the maximum.
const SPANS: [f64; 3] = [1e-4, 1e-7, 1e-10];

/// Newton's method on a concave function of order 1 with these `slopes`, until they are within
/// `accuracy` of 0. A multiplier may be negative if it `is_equation`.
pub(super) fn maximize(
    is_equation: &[bool],
    accuracy: f64,
    mut slopes: impl FnMut(&[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let count = is_equation.len();
    let mut point = vec![0.0; count];
    for span in SPANS.into_iter().cycle().take(MOST_ROUNDS) {
        let gradient = slopes(&point)?;
        let is_held = |k: usize, change: f64| !is_equation[k] && point[k] == 0.0 && change <= 0.0;
        let mut free: Vec<usize> = (0..count).filter(|&k| !is_held(k, gradient[k])).collect();
        let steepest = free.iter().map(|&k| gradient[k].abs()).fold(0.0, f64::max);
        if steepest <= accuracy.max(f64::EPSILON) {
            break;
        }
        // Constraints may repeat each other, so the curvature is raised above its rounding error.
        let damping = 10.0 * f64::EPSILON / span;
        let mut curvature = Mat::<f64>::identity(count, count) * damping;
        for &k in &free {
            let mut probe = point.clone();
            probe[k] += span;
            for (i, slope) in slopes(&probe)?.into_iter().enumerate() {
                curvature[(i, k)] += (gradient[i] - slope) / span;
            }
        }
        let mut direction = vec![0.0; count];
        loop {
            let block = Mat::from_fn(free.len(), free.len(), |a, b| curvature[(free[a], free[b])]);
            let step =
                block.partial_piv_lu().solve(Col::from_fn(free.len(), |a| gradient[free[a]]));
            direction.fill(0.0);
            free.iter().zip(step.iter()).for_each(|(&k, &change)| direction[k] = change);
            let Some(held) = free.iter().position(|&k| is_held(k, direction[k])) else { break };
            free.remove(held);
        }
        // Differences across a kink can give a direction that does not climb.
        if dot(&direction, &gradient).partial_cmp(&0.0).is_none_or(|order| order.is_le()) {
            direction = (0..count)
                .map(|k| if is_held(k, gradient[k]) { 0.0 } else { gradient[k] })
                .collect();
        }
        point = climb(&point, &direction, is_equation, &mut slopes)?;
    }
    Ok(point)
}

/// The highest point of the ray from `point` along `direction` that keeps the signs.
fn climb(
    point: &[f64],
    direction: &[f64],
    is_equation: &[bool],
    slopes: &mut impl FnMut(&[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let room = |k: usize| {
        if is_equation[k] || direction[k] >= 0.0 { f64::INFINITY } else { -point[k] / direction[k] }
    };
    let at = |length: f64| -> Vec<f64> {
        let entry =
            |k: usize| if length >= room(k) { 0.0 } else { point[k] + length * direction[k] };
        (0..point.len()).map(entry).collect()
    };
    let mut is_rising =
        |length: f64| slopes(&at(length)).map(|slopes| dot(&slopes, direction) > 0.0);
    let longest = (0..point.len()).map(room).fold(LONGEST, f64::min);
    let (mut short, mut long) = (0.0, longest.min(1.0));
    while short < longest && is_rising(long)? {
        (short, long) = (long, longest.min(2.0 * long));
    }
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(short, long);
        *(if is_rising(middle)? { &mut short } else { &mut long }) = middle;
    }
    Ok(at(long))
}
