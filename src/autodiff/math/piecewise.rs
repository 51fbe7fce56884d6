//! Piecewise linear functions that would otherwise be written with branches, which hide their kinks.

use crate::autodiff::kinks::Shape;
use crate::autodiff::scalar::Scalar;
use crate::autodiff::sealed::STRAIGHT;
use crate::error::{Error, Result, check_finite, check_length};

/// The most knots of a table that a step sees. Those farther off matter only once x is near them.
const KNOTS_IN_SIGHT: usize = 32;

/// The mean of the `count` largest values. Of losses, that is their conditional value at risk.
///
/// It is NaN if a value is, or unless `count` is between 1 and the number of values.
///
/// ```
/// use paretoprox::{Problem, Solver, math::mean_of_largest};
///
/// // The worse two of three losses are equal at x = 1.
/// let problem = Problem::from_fn(1, 1, |x, f| {
///     f[0] = mean_of_largest(&[3.0 - x[0], 2.0 * x[0] - 2.0, 1.0 - x[0]], 2);
/// });
/// let best = Solver::default().solve(&problem, &[-4.0])?;
/// approx::assert_abs_diff_eq!(best.x[0], 1.0, epsilon = 1e-12);
/// # Ok::<(), paretoprox::Error>(())
/// ```
pub fn mean_of_largest<S: Scalar>(values: &[S], count: usize) -> S {
    if !(1..=values.len()).contains(&count) || values.iter().any(|value| value.is_nan()) {
        return S::from(f64::NAN);
    }
    let mut order: Vec<usize> = (0..values.len()).collect();
    let (_, &mut last, _) = order.select_nth_unstable_by(count - 1, |&a, &b| {
        values[b].total_cmp(&values[a]).then(a.cmp(&b))
    });
    let mut is_large = vec![false; values.len()];
    order[..count].iter().for_each(|&k| is_large[k] = true);
    // It is the least of t + Σ max(0, v − t)/count over t (Rockafellar and Uryasev, 2000). The first
    // side of a switch wins a tie, so just `count` of the hinges are active.
    let level = S::from(values[last].value());
    let threshold = level.kinked(Shape::Free, [level, as_variable(values[last], values)]);
    let hinge = |(&value, &is_large): (&S, &bool)| {
        let sides =
            if is_large { [value - threshold, S::zero()] } else { [S::zero(), value - threshold] };
        sides[0].kinked(Shape::Max, sides)
    };
    threshold + values.iter().zip(&is_large).map(hinge).sum::<S>() / count as f64
}

/// The value, with a slope of 0 if it is a constant among `others` that are not. Switches between constants
/// go unrecorded, and a threshold must be free to leave a constant too.
fn as_variable<S: Scalar>(value: S, others: &[S]) -> S {
    match others.iter().find(|other| !other.is_constant() && other.is_finite()) {
        Some(&other) if value.is_constant() => value + other * 0.0,
        _ => value,
    }
}

/// A function that is linear between the points of a table. Beyond them its end pieces go on.
///
/// ```
/// use paretoprox::{Problem, Solver, math::Table};
///
/// let cost = Table::new(&[0.0, 10.0, 25.0, 40.0], &[0.0, 20.0, 80.0, 200.0])?;
/// assert_eq!(cost.at(20.0), 60.0);
/// // At a price of 5, the best output is the knot where the cost's slope goes from 4 to 8.
/// let profit = Problem::from_fn(1, 1, |x, f| f[0] = 5.0 * x[0] - cost.at(x[0])).maximize(0);
/// approx::assert_abs_diff_eq!(Solver::default().solve(&profit, &[3.0])?.x[0], 25.0, epsilon = 1e-12);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    knots: Vec<f64>,
    values: Vec<f64>,
}

impl Table {
    /// It takes two or more finite `knots` that rise strictly, and a finite value for each.
    pub fn new(knots: &[f64], values: &[f64]) -> Result<Self> {
        check_length("the table's list of values", values.len(), knots.len())?;
        check_finite("the table's knots", knots)?;
        check_finite("the table's values", values)?;
        let refusal =
            |what, value, requirement| Error::InvalidParameter { what, value, requirement };
        if knots.len() < 2 {
            return Err(refusal("the number of knots", knots.len() as f64, "at least 2"));
        } else if let Some(pair) = knots.windows(2).find(|pair| pair[0] >= pair[1]) {
            return Err(refusal("a knot", pair[1], "above the one before it"));
        }
        Ok(Self { knots: knots.to_vec(), values: values.to_vec() })
    }

    /// The function at x.
    pub fn at<S: Scalar>(&self, x: S) -> S {
        let (knots, pieces) = (&self.knots, self.knots.len() - 1);
        let piece = knots[1..pieces].partition_point(|&knot| knot <= x.value());
        let value = self.values[piece] + self.slope(piece) * (x.value() - knots[piece]);
        if S::ORDER == 0 {
            return S::from(value);
        }
        let end = pieces.min(KNOTS_IN_SIGHT.max(piece + KNOTS_IN_SIGHT / 2));
        let first = end.saturating_sub(KNOTS_IN_SIGHT);
        let hinge = |k: usize| (x - knots[k]).max(0.0) * (self.slope(k) - self.slope(k - 1));
        let shape = x * self.slope(first) + (first + 1..end).map(hinge).sum::<S>();
        shape.chained(value, || 1.0, |_| STRAIGHT)
    }

    fn slope(&self, piece: usize) -> f64 {
        (self.values[piece + 1] - self.values[piece]) / (self.knots[piece + 1] - self.knots[piece])
    }
}
