//! A unit for each variable and for the weighted sum, read off the problem at one point.

use faer::Mat;

use crate::error::Result;
use crate::penalty::{Anatomy, Block};
use crate::problem::{Evaluator, Problem};

/// The fraction of itself by which a probe moves a variable: far above rounding, and still local.
const PROBE: f64 = 1e-4;
/// Terms can cancel in one probe, but hardly in three.
const PROBES: usize = 3;

/// The [`jacobian`] at x, and the size of the terms that each of its entries is made of.
pub(super) struct Slopes {
    pub(super) jacobian: Mat<f64>,
    /// An entry's size, plus about how much it changes when each variable changes by its own size.
    pub(super) sizes: Mat<f64>,
}

impl Slopes {
    pub(super) fn at(problem: &Problem, x: &[f64]) -> Result<Self> {
        let jacobian = jacobian(problem, x)?;
        // A probe that leaves the domain tells nothing.
        let probed: Vec<_> =
            (0..PROBES).filter_map(|k| self::jacobian(problem, &probe(x, k)).ok()).collect();
        let sizes = Mat::from_fn(jacobian.nrows(), x.len(), |i, j| {
            let changes = probed.iter().map(|other| (other[(i, j)] - jacobian[(i, j)]).abs());
            jacobian[(i, j)].abs() + changes.fold(0.0, f64::max) / PROBE
        });
        Ok(Self { jacobian, sizes })
    }

    /// How much function i changes when every variable changes by its own size.
    pub(super) fn swing(&self, i: usize, x: &[f64]) -> f64 {
        self.sizes.row(i).iter().zip(x).map(|(size, x)| size * x.abs()).sum()
    }
}

/// The gradients of the objectives, in the sign that is minimised, and then of the constraints.
pub(super) fn jacobian(problem: &Problem, x: &[f64]) -> Result<Mat<f64>> {
    let (objectives, (_, constraints)) = (problem.jacobian(x)?, problem.constraints_at(x)?);
    let m = objectives.nrows();
    Ok(Mat::from_fn(m + constraints.nrows(), x.len(), |i, j| match i.checked_sub(m) {
        Some(k) => constraints[(k, j)],
        None if problem.is_maximized(i) => -objectives[(i, j)],
        None => objectives[(i, j)],
    }))
}

/// x with each variable moved by an irregular fraction of itself.
fn probe(x: &[f64], k: usize) -> Vec<f64> {
    let fraction = |j: usize| PROBE * (2.4 * ((j + 1) * (k + 1)) as f64).cos();
    x.iter().enumerate().map(|(j, x)| x + x * fraction(j)).collect()
}

/// Σ_i `coefficients[i]`·`matrix[(i, j)]`, over the rows that have a coefficient.
pub(super) fn combined(matrix: &Mat<f64>, coefficients: &[f64], j: usize) -> f64 {
    matrix.col(j).iter().zip(coefficients).map(|(entry, factor)| entry * factor).sum()
}

/// Sizes that change with the units just as the things that they measure do.
pub(super) struct Scales {
    /// For each variable, the size of the slopes that must cancel.
    pub(super) slopes: Vec<f64>,
    /// For each variable, the step size that turns such a slope into a move of its own size.
    pub(super) steps: Vec<f64>,
    /// How much the weighted sum changes when every variable changes by its own size.
    pub(super) swing: f64,
}

impl Scales {
    /// From the sizes of the smooth slopes, and the size of the weighted sum's value.
    pub(super) fn new(
        evaluator: &mut Evaluator,
        x: &[f64],
        weights: &[f64],
        mut slopes: Vec<f64>,
        value: f64,
        tolerance: f64,
    ) -> Self {
        let anatomy = evaluator.prox.anatomy();
        for (j, slope) in slopes.iter_mut().enumerate() {
            for term in anatomy.terms_at(j, x[j]) {
                let size = term.left.abs().max(term.right.abs()) + term.curvature * x[j].abs();
                *slope += size * weights[term.objectives].iter().sum::<f64>();
            }
        }
        let mut lengths: Vec<f64> = x.iter().map(|x| x.abs()).collect();
        for block in anatomy.tied() {
            let largest = |of: &[f64]| block.iter().map(|j| of[j]).fold(0.0, f64::max);
            let (length, smooth) = (largest(&lengths), largest(&slopes));
            let slope = smooth + penalty_slope(evaluator, x, weights, block);
            block.iter().for_each(|j| (lengths[j], slopes[j]) = (length, slope));
        }

        // Near the origin, the steps must still be long enough to show beside the value's rounding.
        let swing = crate::kernels::dot(&slopes, &lengths) + f64::EPSILON.sqrt() * value;
        let swing = if swing > 0.0 { swing } else { f64::EPSILON.sqrt() };
        // A variable at or near 0 has no size of its own, so it is given a small part of the swing.
        let part = tolerance.max(f64::EPSILON).sqrt() * swing;
        share_along_rows(&anatomy, x, part, &mut slopes);
        let mut steps = Vec::new();
        for (slope, length) in slopes.iter_mut().zip(lengths) {
            if *slope == 0.0 {
                *slope = part / if length > 0.0 { length } else { 1.0 };
            }
            steps.push((length.max(part / *slope) / *slope).clamp(f64::MIN_POSITIVE, f64::MAX));
        }
        Self { slopes, steps, swing }
    }
}

/// The size of the penalties' slope within a block, by differences of their values.
fn penalty_slope(evaluator: &mut Evaluator, x: &[f64], weights: &[f64], block: &Block) -> f64 {
    let mut penalties = |point: &[f64]| {
        let mut values = vec![0.0; weights.len()];
        evaluator.add_penalties(point, &mut values);
        values
    };
    let (here, mut steepest) = (penalties(x), 0.0_f64);
    for probed in (0..PROBES).map(|k| probe(x, k)) {
        let mut point = x.to_vec();
        block.iter().for_each(|j| point[j] = probed[j]);
        let changes = penalties(&point).into_iter().zip(&here).map(|(to, from)| (to - from).abs());
        let change: f64 = changes.zip(weights).map(|(change, weight)| change * weight).sum();
        let slope = change / block.iter().map(|j| (point[j] - x[j]).abs()).sum::<f64>();
        steepest = if slope.is_finite() { steepest.max(slope) } else { steepest };
    }
    steepest
}

/// Gives the variables of a linear constraint at least the slope of a small multiplier, since the
/// objectives may not depend on them.
fn share_along_rows(anatomy: &Anatomy, x: &[f64], part: f64, slopes: &mut [f64]) {
    let rows = anatomy.rows();
    for k in 0..rows.count() {
        let [_, size] = rows.excess(k, x);
        let multipliers = rows.entries_of(k).map(|(j, entry)| slopes[j] / entry.abs());
        let least = multipliers.filter(|&multiplier| multiplier > 0.0).reduce(f64::min);
        let multiplier = if size > 0.0 { part / size } else { least.unwrap_or(0.0) };
        rows.entries_of(k)
            .for_each(|(j, entry)| slopes[j] = slopes[j].max(multiplier * entry.abs()));
    }
}
