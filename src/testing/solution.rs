//! The check of a solution by its optimality condition.

use super::scales::{self, Scales, Slopes, combined};
use super::violation::{Violation, at};
use crate::error::{Error, Result, check_finite, check_length, check_nonnegative, check_parameter};
use crate::kernels::dot;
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
    let Err(violation) = claim.check(x) else { return Ok(()) };
    let (round_x, round_weights) = (zeroed(x, tolerance), zeroed(weights, tolerance));
    let points = [Some(x), claim.is_alike(&values, &round_x).then_some(&round_x[..])];
    let claims = [claim, Claim { weights: &round_weights, ..claim }];
    let mut others =
        points.into_iter().flatten().flat_map(|x| claims.map(|claim| (claim, x))).skip(1);
    let passes =
        |(claim, x): (Claim, _)| claim.weights.iter().any(|&w| w > 0.0) && claim.check(x).is_ok();
    if others.any(passes) { Ok(()) } else { Err(violation) }
}

fn zeroed(numbers: &[f64], tolerance: f64) -> Vec<f64> {
    numbers.iter().map(|&number| if number.abs() <= tolerance { 0.0 } else { number }).collect()
}

fn check_weights(weights: &[f64], m: usize) -> Result<()> {
    check_length("the weights", weights.len(), m)?;
    weights.iter().try_for_each(|&weight| check_nonnegative("a weight", weight))?;
    let total: f64 = weights.iter().sum();
    check_parameter("the sum of the weights", total, (total - 1.0).abs() <= 1e-9, "1")
}

/// That a point is critical for a weighted sum whose terms have the size `value`.
#[derive(Clone, Copy)]
struct Claim<'a> {
    problem: &'a Problem<'a>,
    weights: &'a [f64],
    value: f64,
    tolerance: f64,
}

impl Claim<'_> {
    /// Whether the objectives at `other` are as good as equal to `values`.
    fn is_alike(&self, values: &[f64], other: &[f64]) -> bool {
        let Self { problem, weights, value, tolerance } = *self;
        let (Ok(others), Ok(Slopes { sizes, .. })) =
            (problem.values(other), Slopes::at(problem, other))
        else {
            return false;
        };
        let changes: Vec<f64> = others.iter().zip(values).map(|(a, b)| (a - b).abs()).collect();
        let swing: f64 =
            (0..other.len()).map(|j| combined(&sizes, weights, j) * other[j].abs()).sum();
        // At the origin of a function like ‖x‖², nothing has a size but the units themselves.
        let swing = if swing > 0.0 { swing } else { 1.0 };
        dot(&changes, weights) <= tolerance * (value + tolerance * swing)
    }

    fn check(&self, x: &[f64]) -> Result<(), Violation> {
        let Some((variable, residual)) = self.worst_move(x).map_err(at(x))? else { return Ok(()) };
        let terms = self.weights.iter().zip(self.problem.names());
        let terms = terms.filter(|(weight, _)| **weight > 0.0);
        let terms: Vec<_> = terms.map(|(weight, name)| format!("{weight:?}·{name}")).collect();
        let (weighted_sum, point) = (terms.join(" + "), x.to_vec());
        Err(Violation::NotCritical { weighted_sum, point, variable, residual })
    }

    /// The variable that the step moves most beyond the tolerance, if any, and how far it moves.
    ///
    /// The step sizes are not the solver's, since collapsed ones would make any point look critical.
    fn worst_move(&self, x: &[f64]) -> Result<Option<(usize, f64)>> {
        let Self { problem, weights, value, tolerance } = *self;
        let (mut evaluator, Slopes { jacobian, sizes }) =
            (problem.evaluator()?, Slopes::at(problem, x)?);
        let sizes = (0..x.len()).map(|j| combined(&sizes, weights, j)).collect();
        let Scales { slopes, steps, swing } =
            Scales::new(&mut evaluator, x, weights, sizes, value, tolerance);
        let gradient: Vec<f64> = (0..x.len()).map(|j| combined(&jacobian, weights, j)).collect();
        let mut next: Vec<f64> = (0..x.len()).map(|j| x[j] - steps[j] * gradient[j]).collect();
        if !evaluator.prox.apply(weights, Some(&steps), 0, &mut next) {
            let reason = "the inner splitting method missed its accuracy".into();
            return Err(Error::NotConverged { what: "the prox", reason });
        }
        check_finite("the prox", &next)?;

        let residual = |j: usize| (x[j] - next[j]) / steps[j];
        let excess = |j: usize| residual(j).abs() / slopes[j];
        let mut suspects: Vec<usize> = (0..x.len()).filter(|&j| excess(j) > tolerance).collect();
        suspects.sort_by(|&a, &b| excess(b).total_cmp(&excess(a)));
        // A variable near 0 shows little of its curvature to a probe. It passes if its slope is
        // used up before the weighted sum has fallen by this much.
        let negligible = tolerance * (tolerance * swing + f64::EPSILON * value);
        let is_used_up = |j: usize| {
            let mut point = x.to_vec();
            point[j] -= negligible / residual(j);
            let change = |there| (combined(&there, weights, j) - gradient[j]).abs();
            scales::jacobian(problem, &point).is_ok_and(|there| change(there) >= residual(j).abs())
        };
        Ok(suspects.into_iter().find(|&j| !is_used_up(j)).map(|j| (j, (x[j] - next[j]).abs())))
    }
}
