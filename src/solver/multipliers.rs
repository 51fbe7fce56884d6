//! The multipliers of the linear rows and of the bounds, as the user stated those.

use std::sync::OnceLock;

use super::iterate::Iterate;
use super::rounding::VALUE_NOISE;
use crate::error::Result;
use crate::memory::zeros;
use crate::penalty::PlannedRow;

#[derive(Default)]
pub(super) struct SetMultipliers {
    /// Where each given row went. It is worked out at its first use.
    places: OnceLock<Result<Vec<Option<PlannedRow>>>>,
}

impl SetMultipliers {
    /// Those of the rows and those of the bounds at a converged iterate, for objectives' weights that
    /// sum to 1. A prox gives only the sum of its sets' forces, so where one decided there are none.
    pub(super) fn at(&self, iterate: &Iterate, has_programs: bool) -> Result<[Vec<f64>; 2]> {
        let Iterate { anatomy, weights, oracle, .. } = iterate;
        let has_rows = anatomy.rows().count() > 0;
        if iterate.is_coupled() || has_rows && !(has_programs && iterate.subgradient.is_empty()) {
            return Ok(Default::default());
        }
        let total: f64 = weights.all[..iterate.num_objectives()].iter().sum();
        let places = self.places.get_or_init(|| oracle.evaluator.problem.find_rows(anatomy.rows()));
        let of_row = |place: &Option<PlannedRow>| {
            place.map_or(0.0, |row| weights.rows[row.index] * row.factor / total)
        };
        let rows = places.as_ref().map_err(Clone::clone)?.iter().map(of_row).collect();
        Ok([rows, of_bounds(iterate, total)?])
    }
}

/// A bound that x is on takes up the slope of the Lagrangian, on the side that is open.
fn of_bounds(iterate: &Iterate, total: f64) -> Result<Vec<f64>> {
    let Iterate { anatomy, weights, here, point, metric, .. } = iterate;
    if !anatomy.is_bounded() {
        return Ok(Vec::new());
    }
    let mut forces = zeros(point.x.len())?;
    for (k, &multiplier) in weights.rows.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
        anatomy.rows().add_row(k, multiplier, &mut forces);
    }
    for (j, (force, &x)) in forces.iter_mut().zip(&point.x).enumerate() {
        let ([lower, upper], of_rows) = (anatomy.bounds(j), std::mem::take(force));
        // The test cannot tell a variable that rounding has left beside a bound from one that is on it.
        let noise = VALUE_NOISE * metric.largest.get(j).unwrap_or(&0.0);
        let is_on = |bound: f64| (x - bound).abs() <= noise;
        if is_on(lower) || is_on(upper) {
            let slope = here.slope(&weights.all, j)[0] + of_rows + iterate.flows.force(j)[0];
            let own = anatomy.sides::<1>(&weights.all, j, &[x]);
            let up = if is_on(upper) { (-slope - own.left[0]).max(0.0) } else { 0.0 };
            let down = if is_on(lower) { (slope + own.right[0]).max(0.0) } else { 0.0 };
            *force = (up - down) / total + 0.0;
        }
    }
    Ok(forces)
}
