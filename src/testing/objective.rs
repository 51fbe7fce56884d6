//! Checks of the smooth parts f_i, and of the smooth constraints.

use std::cmp::Ordering;

use super::scales::jacobian;
use super::violation::{Violation, at};
use crate::error::{Error, Result};
use crate::problem::{Evaluator, Problem};

/// Checks that every smooth part f_i is convex on the segment from `a` to `b`.
///
/// It compares values at 17 points with their chords, and allows for errors of 1e-10 times the
/// largest value. NaN and infinity count as outside the domain, which must be convex too. The
/// Jacobian and the penalties play no part. An objective that is maximised must be concave.
///
/// ```
/// use paretoprox::Problem;
/// use paretoprox::testing::check_convexity;
///
/// let wave = Problem::by_hand(1, 1, |x, f| f[0] = x[0].sin(), |_, _| {}).named(["wave"]);
/// assert!(check_convexity(&wave, &[-3.0], &[0.0]).is_ok());
/// let message = check_convexity(&wave, &[0.0], &[3.0]).unwrap_err().to_string();
/// assert!(message.starts_with("objective 0 (wave) is not convex: at [1.5]"));
/// ```
pub fn check_convexity(problem: &Problem, a: &[f64], b: &[f64]) -> Result<(), Violation> {
    const PIECES: usize = 16;
    problem.check_point("the point", a).map_err(at(a))?;
    problem.check_point("the point", b).map_err(at(b))?;
    let mut evaluator = problem.evaluator().map_err(at(a))?;
    let point = |k: usize| -> Vec<f64> {
        let t = k as f64 / PIECES as f64;
        a.iter().zip(b).map(|(a, b)| (1.0 - t) * a + t * b).collect()
    };
    let samples = (0..=PIECES).map(|k| smooth_values(&mut evaluator, &point(k)));
    let samples = samples.collect::<Result<Vec<_>>>().map_err(at(a))?;
    let length = a.iter().zip(b).fold(0.0, |most, (a, b)| (a - b).abs().max(most));
    let extent = a.iter().chain(b).fold(0.0, |most, v| v.abs().max(most));

    for (objective, name) in problem.names().into_iter().enumerate() {
        let value = |k: usize| Some(samples[k][objective]).filter(|value| value.is_finite());
        let size = (0..=PIECES).filter_map(value).fold(0.0, |most, v| v.abs().max(most));
        // On a short segment far from 0, the rounding of the points themselves dominates.
        let allowance = size * (1e-10 + 64.0 * f64::EPSILON * extent / length).min(1.0);
        for reach in (1..=PIECES / 2).rev() {
            for k in reach..=PIECES - reach {
                let (Some(left), Some(right)) = (value(k - reach), value(k + reach)) else {
                    continue;
                };
                let excess = value(k).unwrap_or(f64::INFINITY) - (0.5 * left + 0.5 * right);
                if excess > allowance {
                    return Err(Violation::NotConvex { objective, name, point: point(k), excess });
                }
            }
        }
    }
    Ok(())
}

/// Checks the Jacobians of the smooth parts and constraints at `x` against central differences.
///
/// It is meant for [`Problem::by_hand`], at a point inside the domain. An entry must be right to
/// 1e-6 of its size, or as nearly as differences can tell. The step is chosen for each entry, at a
/// cost of up to 100 evaluations for each variable.
///
/// ```
/// use paretoprox::Problem;
/// use paretoprox::testing::{Violation, check_jacobian};
///
/// let cube = |x: &[f64], f: &mut [f64]| f[0] = x[0].powi(3);
/// let right = Problem::by_hand(1, 1, cube, |x, mut j| j[(0, 0)] = 3.0 * x[0] * x[0]);
/// let wrong = Problem::by_hand(1, 1, cube, |x, mut j| j[(0, 0)] = 3.0 * x[0]);
/// assert!(check_jacobian(&right, &[2.0]).is_ok());
/// assert!(matches!(check_jacobian(&wrong, &[2.0]), Err(Violation::WrongDerivative { .. })));
/// ```
pub fn check_jacobian(problem: &Problem, x: &[f64]) -> Result<(), Violation> {
    let jacobian = jacobian(problem, x).map_err(at(x))?;
    let mut evaluator = problem.evaluator().map_err(at(x))?;
    let (mut names, point) = (problem.names(), x.to_vec());
    for variable in 0..x.len() {
        let quotients = quotients(&mut evaluator, x, variable).map_err(at(x))?;
        for (row, quotients) in quotients.iter().enumerate() {
            let (found, constraint) = (jacobian[(row, variable)], row.checked_sub(names.len()));
            let estimates = quotients.windows(3).filter_map(Estimate::of);
            let Some(best) = estimates.clone().min_by(Estimate::order) else {
                let what =
                    constraint.map_or(format!("objective {row}"), |k| format!("constraint {k}"));
                let reason =
                    format!("{what} is not finite on both sides along variable {variable}");
                return Err(at(x)(Error::Unsupported { reason }));
            };
            // A long step can miss a narrow feature on a slope, so any step may agree.
            let agrees = |estimate: Estimate| (estimate.slope - found).abs() < 1e-6 * found.abs();
            if (best.slope - found).abs() <= 10.0 * best.error || estimates.clone().any(agrees) {
                continue;
            }
            let sign = if constraint.is_none() && problem.is_maximized(row) { -1.0 } else { 1.0 };
            let (found, expected) = (sign * found, sign * best.slope);
            return Err(match constraint {
                Some(constraint) => Violation::WrongConstraintDerivative {
                    constraint,
                    variable,
                    point,
                    found,
                    expected,
                },
                None => {
                    let (objective, name) = (row, names.remove(row));
                    Violation::WrongDerivative { objective, name, variable, point, found, expected }
                }
            });
        }
    }
    Ok(())
}

/// A slope, and how far off it may be.
#[derive(Clone, Copy)]
struct Estimate {
    slope: f64,
    error: f64,
}

impl Estimate {
    /// The middle one of three successive quotients, judged by its neighbours.
    fn of(quotients: &[Self]) -> Option<Self> {
        let [longer, middle, shorter] = quotients else { return None };
        let spread = (longer.slope - middle.slope).abs() + (shorter.slope - middle.slope).abs();
        let error = middle.error + spread;
        error.is_finite().then_some(Self { slope: middle.slope, error })
    }

    /// Those with three good digits come first: equal values, from too long or too short a step,
    /// give a slope of 0 that only seems exact.
    fn order(&self, other: &Self) -> Ordering {
        let is_vague = |estimate: &Self| estimate.error >= 1e-3 * estimate.slope.abs();
        is_vague(self).cmp(&is_vague(other)).then(self.error.total_cmp(&other.error))
    }
}

/// For each function, difference quotients over shrinking steps, with their rounding errors.
fn quotients(evaluator: &mut Evaluator, x: &[f64], variable: usize) -> Result<Vec<Vec<Estimate>>> {
    let mut quotients = Vec::new();
    let (center, mut probe) = (x[variable], x.to_vec());
    let shortest = 1e-9 * if center == 0.0 { 1.0 } else { center.abs() };
    let steps = (0..50).map(|k| 0.1 * center.abs().max(1.0) / 3.0_f64.powi(k));
    for step in steps.take_while(|&step| step >= shortest) {
        let mut values_at = |coordinate| {
            probe[variable] = coordinate;
            smooth_values(evaluator, &probe)
        };
        let (above, below) = (values_at(center + step)?, values_at(center - step)?);
        quotients.resize(above.len(), Vec::new());
        let width = (center + step) - (center - step);
        for (list, (above, below)) in quotients.iter_mut().zip(above.iter().zip(below)) {
            let error = f64::EPSILON * (above.abs() + below.abs()) / width;
            list.push(Estimate { slope: (above - below) / width, error });
        }
    }
    Ok(quotients)
}

/// The objectives, in the sign that is minimised, and then the constraints.
fn smooth_values(evaluator: &mut Evaluator, x: &[f64]) -> Result<Vec<f64>> {
    let mut values =
        vec![0.0; evaluator.problem.num_objectives() + evaluator.problem.num_constraints()];
    evaluator.values_unchecked(x, &mut values)?;
    Ok(values)
}
