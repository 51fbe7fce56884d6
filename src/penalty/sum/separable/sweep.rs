//! The prox of kinks and squares that treat all coordinates alike, by one sweep over the knots.
//!
//! Between knots k and k + 1 the answer would be z_k = (v − s_k) / (1 + q), and these fall with k.
//! So z ← max(min(z, knot_k), z_k) ends on the right one, or exactly on a knot.

use super::column::{Column, at_least, at_most};
use super::summand::Summand;
use crate::kernels::add_scaled;
use crate::penalty::operators::Shape;
use crate::penalty::sum::{Owner, Weights};

pub(in crate::penalty::sum) struct Sweep {
    knots: Vec<f64>,
    shares: Vec<Share>,
}

/// What one term adds to q and to each s_k, for a unit of its owner's weight.
struct Share {
    owner: Owner,
    curvature: f64,
    intercepts: Vec<f64>,
}

impl Sweep {
    /// `None` if a term differs between coordinates, or its curvature changes at a knot.
    pub fn new(terms: &[Summand], knots: &[Column]) -> Option<Self> {
        let knots: Vec<f64> = knots.iter().map(Column::constant).collect::<Option<_>>()?;
        let share = |term: &Summand| {
            if matches!(term.shape, Shape::Bowl { threshold } if threshold.is_finite()) {
                return None;
            }
            let (weight, center) = (term.weight.constant()?, term.center.constant()?);
            let line = |&at: &f64| term.shape.slope_line(center, at).map(|entry| weight * entry);
            let intercepts =
                [f64::NEG_INFINITY].iter().chain(&knots).map(|at| line(at)[0]).collect();
            Some(Share { owner: term.owner, curvature: line(&center)[1], intercepts })
        };
        Some(Self { shares: terms.iter().map(share).collect::<Option<_>>()?, knots })
    }

    /// `buffer` is longer than the number of knots.
    #[inline(always)]
    pub fn prox(&self, weights: Weights, start: usize, z: &mut [f64], buffer: &mut [f64]) {
        // A fixed count unrolls the loop over the knots, which lets the loop over z vectorise.
        match self.knots.len() {
            0 => self.run(weights, start, z, &mut [0.0; 1]),
            1 => self.run(weights, start, z, &mut [0.0; 2]),
            2 => self.run(weights, start, z, &mut [0.0; 3]),
            3 => self.run(weights, start, z, &mut [0.0; 4]),
            4 => self.run(weights, start, z, &mut [0.0; 5]),
            count => self.run(weights, start, z, &mut buffer[..=count]),
        }
    }

    #[inline(always)]
    fn run(&self, weights: Weights, start: usize, z: &mut [f64], intercepts: &mut [f64]) {
        let (count, mut rate) = (intercepts.len(), 1.0);
        let mut curvature = 0.0;
        intercepts.fill(0.0);
        for share in &self.shares {
            let weight = weights.of(share.owner);
            rate += weight * share.curvature;
            curvature += weight * share.curvature;
            add_scaled(intercepts, weight, &share.intercepts[..count]);
        }
        let (knots, gain) = (&self.knots[..count - 1], 1.0 / rate);
        match weights.steps_on(start, z.len()) {
            None => {
                for z in z {
                    *z = sweep(*z, 1.0, gain, knots, intercepts);
                }
            }
            Some(steps) => {
                for (z, &step) in z.iter_mut().zip(steps) {
                    *z = sweep(*z, step, 1.0 / (1.0 + step * curvature), knots, intercepts);
                }
            }
        }
    }
}

#[inline(always)]
fn sweep(v: f64, step: f64, gain: f64, knots: &[f64], intercepts: &[f64]) -> f64 {
    let mut answer = (v - step * intercepts[0]) * gain;
    for (&knot, intercept) in knots.iter().zip(&intercepts[1..]) {
        answer = at_least(at_most(answer, knot), (v - step * intercept) * gain);
    }
    answer
}
