//! How far a point is from a solution, in natural units. None of the library's code is used.
//!
//! A small gradient proves little where the curvature is 1e-10, so the measure is Newton's step
//! H⁻¹r. Here H is the Hessian of the weighted sum plus 1/condition, and r is the subgradient that
//! is shortest in the norm of H⁻¹. That step minimises the local quadratic model, kinks and sets
//! included, so its length is the distance to the minimiser along flat and steep directions alike.
//! Smooth constraints join the sum with the solver's multipliers, and a concave term as if convex.
//!
//! Three things are forgiven, each by adding a small set to the subgradients:
//! - Rounding. Posing the problem in other units rounds each entry of A and b, and a gradient
//!   rounds again. That moves entry j of the gradient by a few ε times its sensitivity, and no
//!   method can tell that from 0. It hides about ε·condition along the flattest direction.
//! - The weights and multipliers, which are only as accurate as the point.
//! - A kink or a boundary that is missed by less than the accuracy.

use paretoprox::Solution;
use paretoprox::faer::Mat;

use crate::case::{Case, Units};
use crate::common::dot;
use crate::constraint::Sense;
use crate::nonsmooth::{Local, Set, largest_size};
use crate::shortest::{Metric, Summand, add, norm, shortest, sparse};

/// Roundings in posing the problem, in the solver's gradient, in its point, and in our gradient.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A solution in natural units.
pub struct Claim {
    pub u: Vec<f64>,
    pub weights: Vec<f64>,
    pub multipliers: Vec<f64>,
}

impl Claim {
    pub fn of(solution: &Solution, units: &Units) -> Self {
        let total = dot(&solution.weights, &units.factors);
        let natural = |numbers: &[f64], factors: &[f64]| {
            numbers.iter().zip(factors).map(|(number, factor)| number * factor / total).collect()
        };
        Self {
            u: solution.x.iter().zip(&units.lengths).map(|(x, length)| x / length).collect(),
            weights: natural(&solution.weights, &units.factors),
            multipliers: natural(&solution.multipliers, &units.strengths),
        }
    }
}

pub fn values(case: &Case, u: &[f64]) -> Vec<f64> {
    let mut values: Vec<f64> = case.parts.iter().map(|part| part.value(u)).collect();
    case.charges.iter().for_each(|charge| values[charge.objective] += charge.value(u));
    values
}

/// How far u is outside the sets, over its own size.
pub fn excess(case: &Case, u: &[f64]) -> f64 {
    case.sets.iter().map(|set| set.excess(u)).fold(0.0, f64::max) / norm(u).max(1.0)
}

/// The same for the smooth constraints.
pub fn violation(case: &Case, u: &[f64]) -> f64 {
    case.constraints.iter().map(|c| c.excess(u)).fold(0.0, f64::max) / norm(u).max(1.0)
}

/// The length of Newton's step, over the natural length of a step. Any length below `accuracy` may
/// be reported for a shorter one.
pub fn error(case: &Case, Claim { u, weights, multipliers }: &Claim, accuracy: f64) -> f64 {
    let (n, extent) = (u.len(), largest_size(u));
    // Flat problems may rightly end far out. In others, a far point must not excuse a long step.
    let reach = extent.clamp(1.0, case.condition);
    let near = 0.1 * accuracy * reach + 1e-12 * extent;
    let hessian = Mat::<f64>::identity(n, n) / case.condition;
    let mut local = Local { u: u.clone(), near, slope: vec![], summands: vec![], hessian };
    let (mut slope, mut noise, mut steepness) = (vec![0.0; n], vec![0.0; n], 0.0);
    // A multiplier counts only if its sign is right and its constraint binds.
    let binding = case.constraints.iter().zip(multipliers).filter(|&(constraint, &multiplier)| {
        (constraint.sense == Sense::Equal || multiplier > 0.0) && constraint.excess(u) >= -near
    });
    let binding = binding.map(|(c, multiplier)| (&c.part, c.sign() * multiplier));
    let objectives = case.parts.iter().zip(weights.iter().copied());
    for (i, (part, weight)) in objectives.chain(binding).enumerate() {
        if weight == 0.0 {
            continue;
        }
        local.slope = part.gradient(u).iter().map(|entry| weight * entry).collect();
        local.hessian += part.hessian(u) * weight.abs();
        steepness += if i < weights.len() { norm(&local.slope) } else { 0.0 };
        let charges = case.charges.iter().filter(|charge| charge.objective == i);
        charges.for_each(|charge| charge.add_to(&mut local, weight));
        for (j, sensitivity) in part.sensitivity(u).iter().enumerate() {
            noise[j] += ROUNDING * (weight.abs() * sensitivity + local.slope[j].abs());
        }
        add(&mut slope, 1.0, &local.slope);
        local.summands.push(Summand::segment(local.slope.clone(), -accuracy, accuracy));
    }
    let noises = (0..n).map(|j| Summand::segment(sparse(n, [(j, 1.0)]), -noise[j], noise[j]));
    local.summands.extend(noises);

    // A ball's normal is the first of the cones, and its multiplier bends the model.
    let first_cone = local.summands.len();
    case.sets.iter().for_each(|set| set.add_to(&mut local));
    let scale = reach.max(steepness);
    let search = |local: &Local| {
        let metric = Metric::new(n, |i, j| local.hessian[(i, j)]);
        shortest(&slope, &local.summands, &metric, accuracy * scale)
    };
    let mut found = search(&local);
    if let Some(&Set::Ball { radius, block }) = case.sets.first()
        && norm(&u[..block]) >= radius - near
        && found.step > accuracy * scale
    {
        let bend = norm(&found.parts[first_cone]) / radius;
        (0..block).for_each(|j| local.hessian[(j, j)] += bend);
        found = search(&local);
    }
    found.step / scale
}

#[test]
fn the_oracle_sees_an_error_along_a_flat_direction() {
    use paretoprox::faer::linalg::solvers::SolveLstsq;
    use paretoprox::faer::{Col, ColRef};

    use crate::part::Loss;

    let is_plain = |case: &Case| case.charges.is_empty() && case.sets.is_empty();
    let cases = (0..3000).map(Case::new).filter(|case| case.condition > 1e8 && is_plain(case));
    let mut count = 0;
    for case in cases.filter(|case| case.parts[0].loss == Loss::Quadratic) {
        let (a, n) = (&case.parts[0].matrix, case.start.len());
        let best: Col<f64> = a.qr().solve_lstsq(ColRef::from_slice(&case.parts[0].targets));
        let flattest = a.thin_svd().unwrap().V().col(n - 1).to_owned();
        let error_at = |offset: f64| {
            let u = &best + &flattest * (offset * best.norm_l2().max(1.0));
            let weights = sparse(case.parts.len(), [(0, 1.0)]);
            error(
                &case,
                &Claim { u: u.iter().copied().collect(), weights, multipliers: vec![] },
                1e-6,
            )
        };
        assert!(error_at(0.0) <= 1e-6 && error_at(3e-3) > 1e-4, "{case}");
        count += 1;
    }
    assert!(count > 20, "{count}");
}
