//! Signs that a problem is not convex: a function that lies above one of its chords.
//!
//! Long chords join points of the front, and short ones take second differences at one of them. All lie
//! within the sets, so a function that is convex only there passes. They need values alone, and so
//! serve for kinks and for derivatives by hand.

use super::guess::{aside, blend};
use super::tracer::Tracer;
use crate::error::Result;
use crate::memory::{copy_of, zeros};
use crate::problem::Evaluator;
use crate::solver::Solution;

/// The points of the front that long chords join.
const SAMPLE: usize = 4;
/// A short chord moves one in so many variables, or all of them.
const GROUPS: usize = 4;
/// It moves them by this share of their sizes, which crosses no pole at 0.
const SHORT: f64 = 1e-2;
/// A bulge may be rounding up to this share of the function's largest value.
const NOISE: f64 = 1e-9;

#[derive(Clone, Copy, Default)]
pub(super) struct Concavity {
    pub of_objective: bool,
    pub of_constraint: bool,
}

/// What chords through the archive's points show.
pub(super) fn concavity(tracer: &Tracer) -> Result<Concavity> {
    let (problem, archive) = (tracer.crew.problem, &tracer.archive);
    let Some(last) = archive.len().checked_sub(1) else { return Ok(Concavity::default()) };
    let mut evaluator = problem.evaluator_until(tracer.crew.terms.deadline)?;
    let (m, functions) =
        (problem.num_objectives(), problem.num_objectives() + problem.num_constraints());
    let sample: Vec<&Solution> =
        (0..SAMPLE).map(|k| archive.solution(k * last / (SAMPLE - 1))).collect();
    let center = &sample[SAMPLE / 2].x;
    let others = short_moves(&mut evaluator, center)?;
    let long = sample.windows(2).map(|pair| [&pair[0].x, &pair[1].x]);
    // For each function, the most that it lies above a chord and below one, and its largest size.
    let mut extremes = vec![[0.0_f64; 3]; functions];
    for [from, to] in
        long.chain(others.iter().map(|other| [center, other])).filter(|[from, to]| from != to)
    {
        let mut values = [zeros(functions)?, zeros(functions)?, zeros(functions)?];
        for (x, values) in [from, &blend(from, to, 0.5)?, to].into_iter().zip(&mut values) {
            evaluator.values_unchecked(x, values)?;
        }
        for (k, [above, below, size]) in extremes.iter_mut().enumerate() {
            let [from, middle, to] = values.each_ref().map(|values| values[k]);
            let bulge = middle - from.midpoint(to);
            if bulge.is_finite() {
                (*above, *below, *size) =
                    (above.max(bulge), below.max(-bulge), size.max(from.abs()).max(to.abs()));
            }
        }
    }
    let of_objective = |i: usize| {
        extremes[i][0] > NOISE * (extremes[i][2] + archive.units.changes[i]) + archive.error(i, 0.0)
    };
    // An equation is as good as the inequality that its multiplier's sign makes of it.
    let of_constraint = |k: usize| {
        let [above, below, size] = extremes[m + k];
        let pushes = |sign: f64| archive.solutions().any(|point| sign * point.multipliers[k] > 0.0);
        above > NOISE * size && (!problem.is_equation(k) || pushes(1.0))
            || below > NOISE * size && problem.is_equation(k) && pushes(-1.0)
    };
    Ok(Concavity {
        of_objective: (0..m).any(of_objective),
        of_constraint: (0..functions - m).any(of_constraint),
    })
}

/// Points of the sets near x: with each group of variables moved, and with all moved in two ways.
fn short_moves(evaluator: &mut Evaluator, x: &[f64]) -> Result<Vec<Vec<f64>>> {
    let (anatomy, moved) = (evaluator.prox.anatomy(), aside(x, x, SHORT)?);
    let groups = GROUPS.min(x.len());
    let mut points = Vec::new();
    for group in 0..if groups > 1 { groups + 2 } else { 1 } {
        let mut point = copy_of(x)?;
        for j in (0..x.len()).filter(|j| group >= groups || j % groups == group) {
            let way = if group > groups && j % 2 == 1 { x[j] - moved[j] } else { moved[j] - x[j] };
            let [lower, upper] = anatomy.bounds(j);
            point[j] += if (lower..=upper).contains(&(x[j] + way)) { way } else { -way };
        }
        if evaluator.prox.enter(&mut point) {
            points.push(point);
        }
    }
    Ok(points)
}
