//! The check of a point that may be on kinks.

use super::claim::Claim;
use super::scales::Slopes;
use super::violation::{Violation, at};
use crate::autodiff::Contact;
use crate::error::Result;
use crate::memory::zeros;
use crate::problem::Problem;
use crate::solver::{Goal, Run, Solution, Solver, Start};
use crate::sparse::SparseRows;

/// From a point that is not critical, a run falls clearly within this many steps.
const STEPS: usize = 100;

pub(super) fn contact(problem: &Problem, x: &[f64]) -> Result<Contact> {
    let (m, mut evaluator) = (problem.num_objectives(), problem.evaluator()?);
    let (mut values, mut jacobian) = (zeros(m + problem.num_constraints())?, zeros(m * x.len())?);
    let (mut norms, mut rows) = (values.clone(), SparseRows::default());
    // Differences of a Jacobian by hand could leave its domain, and it shows no kinks.
    if !problem.is_by_hand || values.len() > m {
        let lengths = |j: usize| x[j].abs().max(f64::MIN_POSITIVE);
        evaluator.differentiate(
            x,
            Some(&lengths),
            &mut values,
            &mut jacobian,
            &mut rows,
            &mut norms,
        )?;
    }
    Ok(evaluator.contact())
}

/// A point passes if it is a local minimum of the weighted sum. On a concave front it is not, and
/// there a descent must stay at it, with the same weights.
pub(super) fn check(claim: Claim, x: &[f64]) -> Result<(), Violation> {
    let Claim { problem, weights, value, tolerance } = claim;
    let (mut values, slopes) =
        (problem.values(x).map_err(at(x))?, Slopes::at(problem, x).map_err(at(x))?);
    problem.show(&mut values);
    let size = value + (0..weights.len()).map(|i| weights[i] * slopes.swing(i, x)).sum::<f64>();
    let is_level = |end: &Solution| {
        let fall: f64 = (0..weights.len()).map(|i| weights[i] * (values[i] - end.values[i])).sum();
        // Near the zero of a function like |x|, nothing has a size but the units themselves.
        fall <= tolerance * size.max(tolerance)
    };
    let mut run =
        Run::new(problem, Solver::default().max_iterations(STEPS).options, None).map_err(at(x))?;
    let least =
        run.solve(Start::cold(x), Goal::WeightedSum(weights.to_vec()), None).map_err(at(x))?;
    let descent = run.solve(Start::cold(x), Goal::Descent, None).map_err(at(x))?;
    let is_alike = descent.weights.iter().zip(weights).all(|(a, b)| (a - b).abs() <= tolerance);
    if is_level(&least) || is_level(&descent) && is_alike {
        return Ok(());
    }
    let moves = least.x.iter().zip(x).map(|(to, from)| (to - from).abs()).enumerate();
    let (variable, residual) = moves.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    Err(claim.not_critical(x, variable, residual))
}
