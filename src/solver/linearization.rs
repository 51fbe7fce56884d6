//! Counted evaluations of the objectives, and their linear model at a point.

use super::solution::Evaluations;
use crate::error::Result;
use crate::kernels::{norm, sums, vectorized};
use crate::memory::{reserve, zeros};
use crate::problem::Evaluator;
use crate::subproblem::Model;

pub(super) struct Oracle<'p> {
    pub(super) evaluator: Evaluator<'p>,
    pub(super) counts: Evaluations,
}

impl Oracle<'_> {
    /// Returns whether the values are finite.
    pub(super) fn values(&mut self, x: &[f64], values: &mut [f64]) -> Result<bool> {
        self.counts.values += 1;
        self.evaluator.values_unchecked(x, values)?;
        Ok(values.iter().all(|value| value.is_finite()))
    }

    /// Fills in the linearization at its center. Returns whether it is finite.
    pub(super) fn linearize(&mut self, at: &mut Linearization) -> Result<bool> {
        let n = at.center.len();
        self.counts.jacobians += 1;
        at.jacobian.resize(at.values.len() * n, 0.0);
        let Linearization { center, values, jacobian, gradient_norms, .. } = at;
        self.evaluator.linearize_unchecked(center, values, jacobian, gradient_norms)?;
        // A point whose square underflows has no size to go by, like the origin.
        at.center_norm =
            Some(norm(center)).filter(|size| !(..1e-120).contains(size)).unwrap_or(0.0);
        let mut numbers = values.iter().chain(&*gradient_norms);
        Ok(at.center_norm.is_finite() && numbers.all(|number| number.is_finite()))
    }
}

/// y, f(y) and ∇f(y).
pub(super) struct Linearization {
    pub(super) center: Vec<f64>,
    pub(super) center_norm: f64,
    pub(super) values: Vec<f64>,
    pub(super) jacobian: Vec<f64>,
    pub(super) gradient_norms: Vec<f64>,
}

impl Linearization {
    pub(super) fn new(m: usize, n: usize) -> Result<Self> {
        let mut jacobian = Vec::new();
        reserve(&mut jacobian, m * n)?;
        let (center, values, gradient_norms) = (zeros(n)?, zeros(m)?, zeros(m)?);
        Ok(Self { center, center_norm: 0.0, values, jacobian, gradient_norms })
    }

    pub(super) fn model<'a>(&'a self, offsets: &'a [f64], curvatures: &'a [f64]) -> Model<'a> {
        let Self { center, center_norm, jacobian, gradient_norms, .. } = self;
        Model {
            center,
            center_norm: *center_norm,
            jacobian,
            gradient_norms,
            offsets,
            curvatures,
            steps: None,
        }
    }

    fn gradient(&self, objective: usize) -> &[f64] {
        &self.jacobian[objective * self.center.len()..][..self.center.len()]
    }

    /// ∇f_i(y)ᵀ(x − y) and ‖x − y‖².
    pub(super) fn change_to(&self, objective: usize, x: &[f64]) -> [f64; 2] {
        let inputs = [self.gradient(objective), x, &self.center];
        vectorized(
            #[inline(always)]
            || sums(inputs, |[slope, x, y]| [slope * (x - y), (x - y) * (x - y)]),
        )
    }

    /// The mean curvature of f_i between the two centers, from the gradients alone, and the
    /// distance between the centers.
    pub(super) fn secant(&self, other: &Self, objective: usize) -> (f64, f64) {
        let inputs =
            [self.gradient(objective), other.gradient(objective), &self.center, &other.center];
        let [bend, square] = vectorized(
            #[inline(always)]
            || sums(inputs, |[g, h, x, y]| [(g - h) * (x - y), (x - y) * (x - y)]),
        );
        (bend / square, square.sqrt())
    }
}
