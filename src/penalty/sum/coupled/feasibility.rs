//! Looks for a point in the domains of several sequences.

use super::part::Work;
use super::sequence::{Multipliers, Sequence};
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::{add_scaled, distance, norm};
use crate::memory;
use crate::penalty::sum::Weights;

const MAX_ITERATIONS: usize = 5000;

/// A step this small beside the gap puts any common point over 1e7 gaps away.
const STALLED: f64 = 1e-7;

/// What the search found out.
#[derive(PartialEq)]
pub(in crate::penalty::sum) enum Verdict {
    /// Also where the gap was still closing, as it does for ever where curved sets only touch.
    Feasible,
    Infeasible,
    OutOfTime,
}

/// Minimises, over the domain of `base`, the mean squared distance to the other domains.
///
/// The method is an accelerated projected gradient. The sets are apart if it comes to rest at a
/// distance that rounding cannot explain.
pub(super) fn search(
    base: &Sequence,
    others: &[Sequence],
    (len, sets): (usize, Weights),
    work: &mut Work,
) -> Result<Verdict> {
    let others: Vec<&Sequence> = others.iter().filter(|sequence| sequence.has_domain()).collect();
    if others.is_empty() {
        return Ok(Verdict::Feasible);
    }
    let mut multipliers = Multipliers::new(base)?;
    let share = 1.0 / others.len() as f64;
    let (mut point, mut ahead) = (memory::zeros(len)?, memory::zeros(len)?);
    let (mut next, mut nearest) = (memory::zeros(len)?, memory::zeros(len)?);
    let (mut run, mut gap, mut halfway_gap) = (0.0, 0.0_f64, 0.0);
    for iteration in 0..MAX_ITERATIONS {
        if iteration == MAX_ITERATIONS / 2 {
            halfway_gap = gap;
        }
        gap = 0.0;
        next.copy_from_slice(&ahead);
        for sequence in &others {
            nearest.copy_from_slice(&ahead);
            sequence.plain_prox(sets, &mut nearest, work);
            add_scaled(&mut nearest, -1.0, &ahead);
            add_scaled(&mut next, share, &nearest);
            gap = gap.max(norm(&nearest));
        }
        sets.unscaled(&mut next, |z| base.prox(sets, z, &mut multipliers, work));
        if has_passed(work.deadline) {
            return Ok(Verdict::OutOfTime);
        }
        let (step, size) = (distance(&next, &ahead), norm(&next).max(gap));
        if gap.max(step) <= 1e-10 * size || !step.is_finite() {
            return Ok(Verdict::Feasible);
        }
        if step <= STALLED * share * gap || (step <= f64::EPSILON * size && gap > 1e-9 * size) {
            return Ok(Verdict::Infeasible);
        }
        let uphill: f64 =
            (0..len).map(|j| (ahead[j] - next[j]) / step * (next[j] - point[j])).sum();
        run = if uphill > 0.0 { 0.0 } else { run + 1.0 };
        for j in 0..len {
            ahead[j] = next[j] + run / (run + 3.0) * (next[j] - point[j]);
        }
        std::mem::swap(&mut point, &mut next);
    }
    // With a common point the gap falls at least as 1/k, even where the sets only touch.
    Ok(if gap < 0.9 * halfway_gap { Verdict::Feasible } else { Verdict::Infeasible })
}
