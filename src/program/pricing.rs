//! Which variables and rows to let go of, at the least point of a face.

use super::face::{Face, Side};
use super::model::{Hessian, Model};
use super::newton::Newton;
use crate::error::Result;
use crate::kernels::{add_scaled, vectorized};
use crate::memory::{reserve, zeros};

/// A slope this small beside its terms frees no variable, which keeps zeros exact.
const IDLE_SLOPE: f64 = 1e-13;
/// How many times its rounding error a multiplier must be out of range.
const MARGIN: f64 = 16.0;
/// The variables freed at once may be this many, and half as many as are free besides. More
/// would mostly be fixed again, and can make the face singular.
const BATCH: usize = 8;

/// How many to let go of at once.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Release {
    Many,
    /// Only the first, which by Bland's rule ends a cycle on a degenerate face.
    First,
}

/// A fixed variable's slope in its better direction, which is negative if it should move.
#[derive(Clone, Copy)]
struct Price {
    variable: usize,
    upwards: bool,
    slope: f64,
    /// The slope in the metric.
    steepness: f64,
    /// The size of the jump in its slope.
    jump: f64,
}

pub(super) struct Pricing {
    gradient: Vec<f64>,
    prices: Vec<Price>,
}

impl Pricing {
    pub(super) fn new(n: usize) -> Result<Self> {
        let mut prices = Vec::new();
        reserve(&mut prices, n.min(super::SMALL))?;
        Ok(Self { gradient: zeros(n)?, prices })
    }

    /// Lets go of the rows whose multipliers are out of range. Returns whether there were any.
    pub(super) fn release_rows(
        model: &Model,
        face: &mut Face,
        noise: &[f64],
        how: Release,
    ) -> bool {
        let mut is_found = false;
        for (r, row) in model.rows.iter().enumerate() {
            let multiplier = face.multipliers[r];
            let excess = multiplier - multiplier.clamp(row.range[0], row.range[1]);
            // A multiplier that is noise would be the only term in a variable's slope, and fail it.
            let is_at = |end: &&f64| (multiplier - **end).abs() <= MARGIN * noise[r];
            if let Some(&end) =
                row.range.iter().find(is_at).filter(|_| face.sides[r] == Side::Working)
            {
                face.multipliers[r] = end;
            } else if excess != 0.0 && !(is_found && how == Release::First) {
                face.set_side(model, r, if excess > 0.0 { Side::Above } else { Side::Below });
                is_found = true;
            }
        }
        is_found
    }

    /// Frees the variables along which the objective falls. Returns whether there were any.
    pub(super) fn release_variables(
        &mut self,
        (model, face): (&Model, &mut Face),
        hessian: &mut dyn Hessian,
        newton: &mut Newton,
        how: Release,
    ) -> Result<bool> {
        let batch = self.price(model, face, newton, how);
        let mut released = 0;
        for &Price { variable, upwards, slope, jump, .. } in
            self.prices.iter().filter(|price| price.slope < 0.0)
        {
            let terms =
                newton.weights.iter().enumerate().map(|(k, w)| w * model.gradient(k)[variable]);
            let size = terms.map(f64::abs).sum::<f64>()
                + jump
                + newton.forces[variable].size
                + newton.pull[variable].abs();
            if released == batch {
                break;
            } else if -slope > IDLE_SLOPE * size && !hessian.is_noise(variable, slope)? {
                face.spans[variable] = model.span(variable, face.spans[variable][0], upwards);
                released += 1;
            }
        }
        Ok(released > 0)
    }

    /// Lists the fixed variables, and marks those that are likely to come free, which go first.
    /// Returns how many may be freed at once.
    pub(super) fn price(
        &mut self,
        model: &Model,
        face: &Face,
        newton: &mut Newton,
        how: Release,
    ) -> usize {
        let Newton { weights, forces, pull, likely, .. } = newton;
        face.weigh(model, weights);
        face.sparse_forces(model, forces);
        self.gradient.copy_from_slice(pull);
        vectorized(
            #[inline(always)]
            || {
                for (k, &weight) in weights.iter().enumerate().filter(|(_, w)| **w != 0.0) {
                    add_scaled(&mut self.gradient, weight, model.gradient(k));
                }
            },
        );
        self.prices.clear();
        let mut free = 0;
        for (variable, &[position, high]) in face.spans.iter().enumerate() {
            if position < high {
                free += 1;
                continue;
            }
            let (mut slopes, mut jump) =
                ([self.gradient[variable] + forces[variable].value; 2], 0.0);
            for kink in model.kinks.get(variable) {
                let weight: f64 = weights[kink.functions.clone()].iter().sum();
                slopes[0] += weight * kink.slopes[usize::from(kink.position < position)];
                slopes[1] += weight * kink.slopes[usize::from(kink.position <= position)];
                jump += weight * (kink.slopes[1] - kink.slopes[0]);
            }
            let [lower, upper] = model.bounds[variable];
            let down = if position > lower { -slopes[0] } else { f64::INFINITY };
            let up = if position < upper { slopes[1] } else { f64::INFINITY };
            let (upwards, slope) = (up <= down, up.min(down));

            if slope.is_finite() {
                let steepness = slope * model.scales[variable];
                self.prices.push(Price { variable, upwards, slope, steepness, jump });
            }
        }
        if how == Release::First {
            return 1;
        }
        let batch = BATCH + free / 2;
        let order = |a: &Price, b: &Price| a.steepness.total_cmp(&b.steepness);
        let keen = self.prices.iter().filter(|price| price.slope < 0.0).count();
        // Those next in line are fetched with the block too, which spares fetching it again.
        let listed = (keen.min(batch) + BATCH + free / BATCH).min(self.prices.len());
        if listed < self.prices.len() {
            self.prices.select_nth_unstable_by(listed, order);
        }
        self.prices[..listed].sort_unstable_by(order);
        likely.fill(false);
        self.prices.iter().take(listed).for_each(|price| likely[price.variable] = true);
        batch
    }
}
