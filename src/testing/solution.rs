//! The check of a solution by its optimality condition.

use super::claim::Claim;
use super::kinks;
use super::violation::{Violation, at};
use crate::autodiff::Contact;
use crate::error::{Result, check_length, check_nonnegative, check_parameter};
use crate::problem::Problem;

/// Checks that `x` is feasible, and a critical point of Σ `weights[i]`·F_i. For convex objectives,
/// it is then weakly Pareto optimal. The point may come from any method.
///
/// A proximal gradient step gives a subgradient of the weighted sum. Each of its entries must be
/// what an error of `tolerance`, relative, in the weights and the variables would explain. So the
/// verdict depends on no variable's or objective's unit. Zero has no relative error: a weight
/// within `tolerance` of 0 may be read as 0, and so may a variable if the values hardly change. The
/// weights must sum to 1.
///
/// Smooth constraints and limits must hold to the same relative tolerance. The check finds the
/// multipliers itself. A maximised objective counts with its sign reversed.
///
/// A kink of `abs`, `max` or the like has no one gradient. A point that is on one, or that fails with
/// one about, is judged by the default method instead: the weighted sum must fall by no more than
/// the tolerance explains.
///
/// ```
/// use paretoprox::testing::check_solution;
/// use paretoprox::{Solver, catalog};
///
/// let problem = catalog::find("JOS1-L1").unwrap().problem();
/// let solution = Solver::default().solve(&problem, &[3.0; 50])?;
/// check_solution(&problem, &solution.x, &solution.weights, 1e-7)?;
/// assert!(check_solution(&problem, &[3.0; 50], &solution.weights, 1e-7).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn check_solution(
    problem: &Problem,
    x: &[f64],
    weights: &[f64],
    tolerance: f64,
) -> Result<(), Violation> {
    let values = problem.values(x).map_err(at(x))?;
    check_weights(weights, values.len()).map_err(at(x))?;
    check_nonnegative("the tolerance", tolerance).map_err(at(x))?;
    if let Some(objective) = values.iter().position(|value| value.is_infinite()) {
        let name = problem.names().remove(objective);
        return Err(Violation::Infeasible { objective, name, point: x.to_vec() });
    }
    let value = values.iter().zip(weights).map(|(value, weight)| weight * value.abs()).sum();
    let claim = Claim { problem, weights, value, tolerance };
    match (check_smooth(claim, x, &values), kinks::contact(problem, x).map_err(at(x))?) {
        (Ok(()), Contact::Sharp)
        | (Err(Violation::NotCritical { .. }), Contact::Distant | Contact::Sharp) => {
            kinks::check(claim, x)
        }
        (verdict, _) => verdict,
    }
}

fn check_smooth(claim: Claim, x: &[f64], values: &[f64]) -> Result<(), Violation> {
    let Claim { weights, tolerance, .. } = claim;
    let Err(violation) = claim.check(x) else { return Ok(()) };
    let (round_x, round_weights) = (zeroed(x, tolerance), zeroed(weights, tolerance));
    let points = [Some(x), claim.is_alike(values, &round_x).then_some(&round_x[..])];
    let claims = [claim, Claim { weights: &round_weights, ..claim }];
    let mut others =
        points.into_iter().flatten().flat_map(|x| claims.map(|claim| (claim, x))).skip(1);
    let passes =
        |(claim, x): (Claim, _)| claim.weights.iter().any(|&w| w > 0.0) && claim.check(x).is_ok();
    if others.any(passes) { Ok(()) } else { Err(violation) }
}

pub(super) fn zeroed(numbers: &[f64], tolerance: f64) -> Vec<f64> {
    numbers.iter().map(|&number| if number.abs() <= tolerance { 0.0 } else { number }).collect()
}

fn check_weights(weights: &[f64], m: usize) -> Result<()> {
    check_length("the weights", weights.len(), m)?;
    weights.iter().try_for_each(|&weight| check_nonnegative("a weight", weight))?;
    let total: f64 = weights.iter().sum();
    check_parameter("the sum of the weights", total, (total - 1.0).abs() <= 1e-9, "1")
}
