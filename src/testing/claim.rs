//! The test of one point and one set of weights.

use super::multipliers::maximize;
use super::scales::{self, Scales, Slopes, combined};
use super::violation::{Violation, at};
use crate::error::{Error, Result, check_finite};
use crate::kernels::dot;
use crate::problem::{Evaluator, Problem};

/// That a point is critical for a weighted sum whose terms have the size `value`.
#[derive(Clone, Copy)]
pub(super) struct Claim<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) weights: &'a [f64],
    pub(super) value: f64,
    pub(super) tolerance: f64,
}

/// A proximal gradient step on the Lagrangian.
struct Step {
    /// The weights, and then the multipliers.
    coefficients: Vec<f64>,
    scales: Scales,
    moves: Vec<f64>,
}

impl Claim<'_> {
    /// Whether the objectives at `other` are as good as equal to `values`.
    pub(super) fn is_alike(&self, values: &[f64], other: &[f64]) -> bool {
        let Self { problem, weights, value, tolerance } = *self;
        let (Ok(others), Ok(slopes)) = (problem.values(other), Slopes::at(problem, other)) else {
            return false;
        };
        let changes: Vec<f64> = others.iter().zip(values).map(|(a, b)| (a - b).abs()).collect();
        let swing: f64 = (0..weights.len()).map(|i| weights[i] * slopes.swing(i, other)).sum();
        // At the origin of a function like ‖x‖², nothing has a size but the units themselves.
        let swing = if swing > 0.0 { swing } else { 1.0 };
        dot(&changes, weights) <= tolerance * (value + tolerance * swing)
    }

    pub(super) fn check(&self, x: &[f64]) -> Result<(), Violation> {
        let slopes = Slopes::at(self.problem, x).map_err(at(x))?;
        self.check_limits(x, &slopes)?;
        let binding = self.binding_rows(x, &slopes)?;
        let step = self.step(x, &slopes, &binding).map_err(at(x))?;
        let Some(variable) = self.worst_variable(x, &slopes, &step) else { return Ok(()) };
        Err(self.not_critical(x, variable, step.moves[variable].abs()))
    }

    pub(super) fn not_critical(&self, x: &[f64], variable: usize, residual: f64) -> Violation {
        let terms = self.weights.iter().zip(self.problem.names());
        let terms = terms.filter(|(weight, _)| **weight > 0.0);
        let terms: Vec<_> = terms.map(|(weight, name)| format!("{weight:?}·{name}")).collect();
        Violation::NotCritical {
            weighted_sum: terms.join(" + "),
            point: x.to_vec(),
            variable,
            residual,
        }
    }

    fn check_limits(&self, x: &[f64], slopes: &Slopes) -> Result<(), Violation> {
        let mut values = self.problem.values(x).map_err(at(x))?;
        self.problem.show(&mut values);
        for (objective, (value, ceiling)) in values.iter().zip(self.problem.ceilings()).enumerate()
        {
            let excess = value - ceiling;
            if excess > self.tolerance * (value.abs() + slopes.swing(objective, x)) {
                let name = self.problem.names().remove(objective);
                return Err(Violation::BeyondLimit { objective, name, point: x.to_vec(), excess });
            }
        }
        Ok(())
    }

    /// The rows of `slopes` whose constraints hold with equality. The other constraints must hold.
    fn binding_rows(&self, x: &[f64], slopes: &Slopes) -> Result<Vec<usize>, Violation> {
        let (values, _) = self.problem.constraints_at(x).map_err(at(x))?;
        let mut rows = Vec::new();
        for (constraint, value) in values.into_iter().enumerate() {
            let row = self.weights.len() + constraint;
            if value.abs() <= self.tolerance * slopes.swing(row, x) {
                rows.push(row);
            } else if value > 0.0 || self.problem.is_equation(constraint) {
                return Err(Violation::BrokenConstraint { constraint, point: x.to_vec(), value });
            }
        }
        Ok(rows)
    }

    /// The step sizes are not the solver's, since collapsed ones would make any point look critical.
    fn step(&self, x: &[f64], slopes: &Slopes, binding: &[usize]) -> Result<Step> {
        let Self { problem, weights, value, tolerance } = *self;
        let mut evaluator = problem.evaluator()?;
        let scales_for = |evaluator: &mut Evaluator, coefficients: &[f64]| {
            let sizes = (0..x.len()).map(|j| combined(&slopes.sizes, coefficients, j)).collect();
            Scales::new(evaluator, x, weights, sizes, value, tolerance)
        };
        let mut coefficients = weights.to_vec();
        coefficients.resize(slopes.jacobian.nrows(), 0.0);
        let mut scales = scales_for(&mut evaluator, &coefficients);
        // The multipliers are found in the scales, and are part of them. The first scales take
        // each constraint to weigh as much as the objectives, and the second keep a little of that.
        let guesses: Vec<f64> = binding.iter().map(|&row| guess(x, slopes, row, &scales)).collect();
        for share in
            [1.0, tolerance.max(f64::EPSILON).sqrt()].into_iter().filter(|_| !binding.is_empty())
        {
            let mut sizes: Vec<f64> = coefficients.iter().map(|number| number.abs()).collect();
            binding.iter().zip(&guesses).for_each(|(&row, guess)| sizes[row] += share * guess);
            scales = scales_for(&mut evaluator, &sizes);
            coefficients = self.with_multipliers(&mut evaluator, x, slopes, binding, &scales)?;
        }
        let moves = self.moves(&mut evaluator, x, slopes, &coefficients, &scales)?;
        Ok(Step { coefficients, scales, moves })
    }

    fn with_multipliers(
        &self,
        evaluator: &mut Evaluator,
        x: &[f64],
        slopes: &Slopes,
        binding: &[usize],
        scales: &Scales,
    ) -> Result<Vec<f64>> {
        let along = |row: usize, vector: &dyn Fn(usize) -> f64| {
            (0..x.len()).map(|j| slopes.jacobian[(row, j)] * vector(j)).sum::<f64>()
        };
        // In these units the dual has slopes and curvatures of at most about 1.
        let unit = |&row: &usize| match along(row, &|j| scales.steps[j] * slopes.jacobian[(row, j)])
        {
            0.0 => 0.0,
            square => scales.swing.sqrt() / square.sqrt(),
        };
        let units: Vec<f64> = binding.iter().map(unit).collect();
        let coefficients = |multipliers: &[f64]| {
            let mut all = self.weights.to_vec();
            all.resize(slopes.jacobian.nrows(), 0.0);
            binding.iter().enumerate().for_each(|(k, &row)| all[row] = multipliers[k] * units[k]);
            all
        };
        let m = self.weights.len();
        let is_equation: Vec<bool> =
            binding.iter().map(|row| self.problem.is_equation(row - m)).collect();
        let multipliers = maximize(&is_equation, self.tolerance.powi(2), |multipliers| {
            let moves = self.moves(evaluator, x, slopes, &coefficients(multipliers), scales)?;
            let slope =
                |(&row, unit): (&usize, &f64)| unit * along(row, &|j| moves[j]) / scales.swing;
            Ok(binding.iter().zip(&units).map(slope).collect())
        })?;
        Ok(coefficients(&multipliers))
    }

    fn moves(
        &self,
        evaluator: &mut Evaluator,
        x: &[f64],
        slopes: &Slopes,
        coefficients: &[f64],
        Scales { steps, .. }: &Scales,
    ) -> Result<Vec<f64>> {
        let moved = |j: usize| x[j] - steps[j] * combined(&slopes.jacobian, coefficients, j);
        let mut next: Vec<f64> = (0..x.len()).map(moved).collect();
        if !evaluator.prox.apply(self.weights, Some(steps), 0, &mut next) {
            let reason = "an inner iteration missed its accuracy".into();
            return Err(Error::NotConverged { what: "the prox", reason });
        }
        check_finite("the prox", &next)?;
        Ok(next.iter().zip(x).map(|(to, from)| to - from).collect())
    }

    /// The variable that the step moves most beyond the tolerance, if any.
    fn worst_variable(&self, x: &[f64], slopes: &Slopes, step: &Step) -> Option<usize> {
        let (Step { coefficients, scales, moves }, tolerance) = (step, self.tolerance);
        let residual = |j: usize| -moves[j] / scales.steps[j];
        let excess = |j: usize| residual(j).abs() / scales.slopes[j];
        let mut suspects: Vec<usize> = (0..x.len()).filter(|&j| excess(j) > tolerance).collect();
        suspects.sort_by(|&a, &b| excess(b).total_cmp(&excess(a)));
        // A variable near 0 shows little of its curvature to a probe. It passes if its slope is
        // used up before the weighted sum has fallen by this much.
        let negligible = tolerance * (tolerance * scales.swing + f64::EPSILON * self.value);
        let is_used_up = |j: usize| {
            let mut point = x.to_vec();
            point[j] -= negligible / residual(j);
            let here = combined(&slopes.jacobian, coefficients, j);
            let there = scales::jacobian(self.problem, &point);
            there.is_ok_and(|there| {
                (combined(&there, coefficients, j) - here).abs() >= residual(j).abs()
            })
        };
        suspects.into_iter().find(|&j| !is_used_up(j))
    }
}

/// The multiplier at which a constraint swings as much as the objectives do.
fn guess(x: &[f64], slopes: &Slopes, row: usize, scales: &Scales) -> f64 {
    // If its variables are all 0, it is the one at which a slope of theirs is matched.
    let matching = slopes.sizes.row(row).iter().zip(&scales.slopes).map(|(own, slope)| slope / own);
    let candidates = [scales.swing / slopes.swing(row, x), matching.fold(f64::INFINITY, f64::min)];
    candidates.into_iter().find(|guess| guess.is_finite()).unwrap_or(0.0)
}
