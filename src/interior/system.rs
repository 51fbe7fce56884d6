//! The equations (K + Δ)·step = residual, by a regularised factor and a Krylov refinement.

use std::time::Instant;

use super::bordered::PINNED;
use super::factor::Factor;
use super::program::SparseProgram;
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::{add_scaled, dot, vectorized};
use crate::memory::{copy_of, zeros};

/// The least stiffness of a variable, relative to the forces over the values.
const LEAST_STIFFNESS: f64 = 1e-8;
/// A row that is eliminated first adds 1/(its give) to its variables' stiffnesses. If their
/// product is at least the first of these, rounding leaves those stiffnesses their first digit.
/// Dependent equations can still break that factor, and the second is safe but refines slowly.
pub(super) const LEAST_PRODUCTS: [f64; 2] = [1e-15, 1e-10];

/// The sizes of the values and of the forces at a point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sizes {
    pub values: f64,
    pub forces: f64,
}

impl Sizes {
    pub const ZERO: Self = Self { values: 0.0, forces: 0.0 };
}

pub(super) struct System<'p> {
    program: &'p SparseProgram,
    /// Δ: a variable's stiffness, or minus a row's give. An infinite entry pins its node.
    pub shifts: Vec<f64>,
    pub factorisations: usize,
    pub deadline: Option<Instant>,
    least_product: f64,
    factor: Factor,
    diagonal: Vec<f64>,
}

impl<'p> System<'p> {
    pub fn new(
        program: &'p SparseProgram,
        least_product: f64,
        deadline: Option<Instant>,
    ) -> Result<Self> {
        Ok(Self {
            program,
            shifts: zeros(program.nodes())?,
            factorisations: 0,
            least_product,
            deadline,
            factor: Factor::new(&program.lower, program.variables)?,
            diagonal: zeros(program.nodes())?,
        })
    }

    pub fn factor(&mut self, sizes: Sizes) -> bool {
        let (n, stiffness) = (self.program.variables, sizes.forces / sizes.values);
        let mut softest = stiffness;
        for (j, own) in self.program.diagonal.iter().enumerate() {
            // H may be singular however large its diagonal is, unless that is all of it.
            let stiff = (own + self.shifts[j]).max(own * (1.0 + 64.0 * f64::EPSILON));
            self.diagonal[j] = stiff.max(LEAST_STIFFNESS * stiffness).min(PINNED);
            softest = softest.min(self.diagonal[j]);
        }
        for (to, shift) in self.diagonal[n..].iter_mut().zip(&self.shifts[n..]) {
            *to = shift.min(-self.least_product / softest).max(-PINNED);
        }
        self.factorisations += 1;
        self.factor.factor(&self.diagonal, stiffness.max(1.0 / stiffness))
    }

    /// Replaces a residual by the step of the regularised equations.
    pub fn solve(&mut self, vector: &mut [f64]) {
        self.clear_pinned(vector);
        self.factor.solve(vector);
        self.clear_pinned(vector);
    }

    fn clear_pinned(&self, vector: &mut [f64]) {
        for (entry, shift) in vector.iter_mut().zip(&self.shifts) {
            *entry = if shift.abs() < PINNED { *entry } else { 0.0 };
        }
    }

    /// Adds to `step` until no entry of the `residual` that it leaves is above its tolerance, by
    /// at most `most` steps of generalised conjugate residuals.
    pub fn refine(
        &mut self,
        step: &mut [f64],
        residual: &[f64],
        tolerances: &[f64],
        most: usize,
    ) -> Result<()> {
        let mut left = zeros(step.len())?;
        self.weighted_product(step, tolerances, &mut left);
        left.iter_mut().zip(residual).zip(tolerances).for_each(|((to, r), t)| *to = r / t - *to);
        self.clear_pinned(&mut left);
        let mut basis: Vec<[Vec<f64>; 2]> = Vec::new();
        while basis.len() < most && left.iter().any(|r| r.abs() > 1.0) && !has_passed(self.deadline)
        {
            let (mut direction, mut image) = (copy_of(&left)?, zeros(step.len())?);
            direction.iter_mut().zip(tolerances).for_each(|(r, tolerance)| *r *= tolerance);
            self.solve(&mut direction);
            self.weighted_product(&direction, tolerances, &mut image);
            let has_gained = vectorized(
                #[inline(always)]
                || {
                    let whole = dot(&image, &image);
                    for [earlier, earlier_image] in &basis {
                        let share = dot(&image, earlier_image) / dot(earlier_image, earlier_image);
                        add_scaled(&mut image, -share, earlier_image);
                        add_scaled(&mut direction, -share, earlier);
                    }
                    let square = dot(&image, &image);
                    let share = dot(&image, &left) / square;
                    let is_new = square > f64::EPSILON * whole && share.is_finite();
                    if is_new {
                        add_scaled(step, share, &direction);
                        add_scaled(&mut left, -share, &image);
                    }
                    is_new
                },
            );
            if !has_gained {
                break;
            }
            basis.push([direction, image]);
        }
        Ok(())
    }

    fn weighted_product(&self, step: &[f64], tolerances: &[f64], product: &mut [f64]) {
        self.program.multiply(step, product);
        for (node, to) in product.iter_mut().enumerate() {
            *to = (*to + self.shifts[node] * step[node]) / tolerances[node];
        }
        self.clear_pinned(product);
    }
}
