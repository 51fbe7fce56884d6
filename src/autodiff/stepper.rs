//! Products with the Hessians, by differences of a Jacobian that the user computes.
//!
//! Every step goes along the solver's signed lengths, so it stays within the bounds and is free
//! of each variable's unit.

use super::structure::At;
use crate::error::Result;
use crate::kernels::absorbing;
use crate::memory::room;

/// A difference of second order steps by this part of a length: about ε^⅓, where its errors from
/// truncation and from rounding are both near 1e-10.
const FINE_STEP: f64 = 1.0 / (1u64 << 17) as f64;

/// The same for a difference of first order, in a product: a little over √ε.
const COARSE_STEP: f64 = 1.0 / (1u64 << 24) as f64;

/// The rounding error of a difference, as a part of a gradient's terms, and times its step.
pub(super) const NOISE: f64 = 16.0 * f64::EPSILON;

/// The least share of those steps, at which a difference of second order still has five digits.
const LEAST_SHARE: f64 = 5e-6;

/// Writes the Jacobian at a point, by rows.
pub(super) type Jacobian<'j> = &'j dyn Fn(&[f64], &mut [f64]);

#[derive(Default)]
pub(super) struct Stepper {
    /// The share of their usual lengths that the steps have.
    pub(super) share: f64,
    point: Vec<f64>,
    far: Vec<f64>,
    pub(super) calls: usize,
}

impl Stepper {
    /// About `part` of a fine step, which x + step and x + 2·step hold exactly.
    pub(super) fn step(&self, at: At, j: usize, part: f64) -> f64 {
        let (x, length, part) = (at.x[j], (at.lengths)(j), part * self.share * FINE_STEP);
        let size =
            absorbing(part, length.abs()).max(absorbing(f64::from(length != 0.0), NOISE * x.abs()));
        ((x + 2.0 * size.copysign(length)) - x) / 2.0
    }

    /// The share at which the errors from this roughness and from rounding are alike, if that is much less.
    pub(super) fn better_share(&self, roughness: f64) -> Option<f64> {
        let rounding = f64::EPSILON / (FINE_STEP * self.share);
        let share = (self.share * (rounding / (roughness * roughness)).cbrt()).max(LEAST_SHARE);
        (share < 0.25 * self.share).then_some(share)
    }

    /// Writes each H_i times `steps`, from the Jacobians one and two steps on. Returns the roughness:
    /// the largest share by which such a product changes from the first step to the second.
    pub(super) fn fine(
        &mut self,
        jacobian: Jacobian,
        at: At,
        steps: &[f64],
        products: &mut [f64],
    ) -> Result<f64> {
        let far = room(&mut self.far, products.len())?;
        let point = room(&mut self.point, steps.len())?;
        for (count, out) in [(1.0, &mut *products), (2.0, &mut *far)] {
            point
                .iter_mut()
                .zip(at.x)
                .zip(steps)
                .for_each(|((to, x), step)| *to = x + count * step);
            jacobian(point, out);
        }
        self.calls += 2;
        let (n, mut roughness) = (steps.len(), 0.0_f64);
        for ((near, far), here) in
            products.chunks_mut(n).zip(far.chunks(n)).zip(at.jacobian.chunks(n))
        {
            let (mut change, mut bend) = (0.0, 0.0);
            for (((near, far), here), step) in near.iter_mut().zip(far).zip(here).zip(steps) {
                let [first, second] = [*near - here, far - *near];
                change += ((far - here) * step).abs() / 2.0;
                bend += ((second - first).abs() - NOISE * here.abs()).max(0.0) * step.abs();
                *near = 2.0 * first - 0.5 * (far - here);
            }
            roughness = roughness.max(bend / change);
        }
        Ok(roughness.min(1.0))
    }

    /// Writes each H_i times `v`. The entries of v that point against their lengths are taken
    /// backwards, in a step of their own.
    pub(super) fn coarse(
        &mut self,
        jacobian: Jacobian,
        at: At,
        v: &[f64],
        products: &mut [f64],
    ) -> Result<()> {
        let share = |j: usize| match (at.lengths)(j) {
            0.0 => 0.0,
            length => v[j] / length,
        };
        let largest = (0..v.len()).fold(0.0, |largest: f64, j| largest.max(share(j).abs()));
        let far = room(&mut self.far, products.len())?;
        let point = room(&mut self.point, v.len())?;
        for (sense, out) in [(1.0, &mut *products), (-1.0, &mut *far)] {
            let scale = sense * self.share * COARSE_STEP / largest;
            for (j, to) in point.iter_mut().enumerate() {
                *to = at.x[j] + if sense * share(j) > 0.0 { scale * v[j] } else { 0.0 };
            }
            if point == at.x {
                out.copy_from_slice(at.jacobian);
            } else {
                jacobian(point, out);
                self.calls += 1;
            }
        }
        for (ahead, behind) in products.iter_mut().zip(&*far) {
            *ahead = absorbing(*ahead - behind, largest / (self.share * COARSE_STEP));
        }
        Ok(())
    }
}
