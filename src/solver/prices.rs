//! What a solution trades, and what binds at it, in the user's names.

use std::fmt::{self, Formatter};

use super::caption::label;
use super::solution::Solution;
use crate::error::{Error, Result, check_index};

/// With so many, a summary fits on a screen.
const MAX_PRICES: usize = 7;

impl Solution {
    /// By how much objective `paid` gets worse for each unit by which objective `gained` gets better,
    /// along the front and with the other objectives held: λ_gained/λ_paid.
    ///
    /// It is never negative, whichever of them are maximised. It is `f64::INFINITY` where `paid` has no
    /// weight, as at the end where `gained` is best. At a corner of the front it lies between the rates
    /// on the two sides. If neither has any weight there is no rate, which is an error.
    ///
    /// ```
    /// use paretoprox::{Solver, catalog};
    ///
    /// // The front is √F₀ + √F₁ = 2, whose slope dF₀/dF₁ is −3 at (2.25, 0.25).
    /// let problem = catalog::find("JOS1").unwrap().problem();
    /// let best = Solver::default().solve_best(&problem, &[3.0; 50], 0, &[f64::INFINITY, 0.25])?;
    /// approx::assert_abs_diff_eq!(best.rate_of_trade(0, 1)?, 3.0, epsilon = 1e-6);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn rate_of_trade(&self, paid: usize, gained: usize) -> Result<f64> {
        check_index("the objective", paid.max(gained), self.weights.len())?;
        let rate = (self.weights[gained] / self.weights[paid]).abs();
        if rate.is_nan() {
            let reason = format!(
                "neither objective {paid} nor {gained} has any weight here, so they have no rate of trade"
            );
            return Err(Error::Unsupported { reason });
        }
        Ok(rate)
    }

    /// A line for each objective and constraint that holds back the first objective with any weight.
    pub(crate) fn write_prices(
        &self,
        out: &mut Formatter,
        title: &str,
        number: impl Fn(f64) -> String,
    ) -> fmt::Result {
        let Some(first) = self.weights.iter().position(|&weight| weight > 0.0) else {
            return Ok(());
        };
        let labels = &*self.caption.0;
        let objectives = labels.objectives.as_deref().unwrap_or_default();
        let lists = [
            (&self.weights, objectives, "F"),
            (&self.multipliers, &labels.constraints[..], "constraint "),
            (&self.row_multipliers, &labels.rows[..], "row "),
        ];
        let named = lists.into_iter().flat_map(|(list, names, stem)| {
            binding(list).map(move |(k, multiplier)| (label(names, stem, k), multiplier))
        });
        let bounds = binding(&self.bound_multipliers).map(|(j, multiplier)| {
            let side = if multiplier > 0.0 { "upper" } else { "lower" };
            (format!("{}, {side} bound", label(&labels.variables, "x", j)), multiplier.abs())
        });
        let mut prices = named.skip(1).chain(bounds);
        let shown: Vec<(String, f64)> = prices.by_ref().take(MAX_PRICES).collect();
        let Some(width) = shown.iter().map(|(name, _)| name.chars().count()).max() else {
            return Ok(());
        };
        write!(
            out,
            "\n{title}how much {} improves as each gives way by 1",
            label(objectives, "F", first)
        )?;
        for (name, multiplier) in shown {
            write!(out, "\n  {name:width$}  {}", number(multiplier / self.weights[first]))?;
        }
        match prices.count() {
            0 => Ok(()),
            rest => write!(out, "\n  and {rest} more"),
        }
    }
}

fn binding(multipliers: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    multipliers.iter().copied().enumerate().filter(|(_, multiplier)| multiplier.abs() > 0.0)
}
