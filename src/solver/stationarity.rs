//! The slopes of the Lagrangian, each beside the terms that cancel in it.
//!
//! For the weights at hand, r = Σ λ_i ∇f_i(x) + Σ μ_k ∇c_k(x) + s is a true subgradient of the
//! Lagrangian at x, where s belongs to the penalties and the sets. No step size enters it, so no
//! collapsed step can make it small. The terms of r_j have its own unit, and what rounding explains
//! is left out of each r_j alone.

use super::iterate::Iterate;
use super::rounding::{MEMORY, SLOPE_NOISE, Scales};
use super::weights::Weights;
use crate::error::Result;
use crate::kernels::{scatter, vectorized};
use crate::memory::{cleared, reserve, room};
use crate::penalty::Anatomy;

/// Newton's step cannot see across an operator's manifold. Where that operator's force is under this
/// share of the terms, the residual must be smaller in proportion, down to the second share.
const WEAK: f64 = 1e-5;
const LEAST_SHARE: f64 = 1e-4;
/// A variable that is exactly 0 has no size but this share of its largest.
const FORMER: f64 = 1e-2;
/// One product with a vector of errors may be small by chance, and this many hardly are.
const DRAWS: usize = 3;

#[derive(Default)]
pub(super) struct Stationarity {
    /// For each variable, the sum of the linear constraints' terms and their size.
    forces: Vec<[f64; 2]>,
    /// About |H||x|, or nothing.
    spread: Vec<f64>,
    scratch: Vec<f64>,
}

/// The largest shares so far, as in [`Errors`](super::termination::Errors).
struct Worst<'a> {
    stationarity: f64,
    displacement: f64,
    scales: Scales<'a>,
    program_scales: &'a [f64],
    vanishing: f64,
    /// ‖x‖ in the metric.
    norm: f64,
    spread: &'a [f64],
}

impl Stationarity {
    pub(super) fn reserve(&mut self, n: usize) -> Result<()> {
        reserve(&mut self.forces, n)?;
        reserve(&mut self.spread, n)?;
        reserve(&mut self.scratch, 2 * n)
    }

    /// The stationarity and the displacement. With `is_by_prox`, s is the iterate's subgradient.
    /// `scales` are those of the program that gave the multipliers, if one did.
    /// The noise that other variables spread into a slope is worked out only if a stationarity is
    /// `wanted` that is not reached without it.
    pub(super) fn measure(
        &mut self,
        iterate: &mut Iterate,
        weights: &Weights,
        is_by_prox: bool,
        scales: &[f64],
        wanted: Option<f64>,
    ) -> Result<[f64; 2]> {
        if is_by_prox && iterate.subgradient.is_empty() {
            return Ok([1.0; 2]);
        }
        iterate.flows.weigh(&iterate.kinks, &weights.all, &weights.shares)?;
        self.forces.clear();
        self.spread.clear();
        let rows = iterate.anatomy.rows();
        for (k, multiplier) in weights.rows.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            let forces = room(&mut self.forces, iterate.point.x.len())?;
            for (j, entry) in rows.entries_of(k) {
                forces[j] =
                    [forces[j][0] + multiplier * entry, forces[j][1] + (multiplier * entry).abs()];
            }
        }
        let shares @ [stationarity, _] = self.compare(iterate, &weights.all, is_by_prox, scales);
        if wanted.is_none_or(|wanted| stationarity <= wanted) {
            return Ok(shares);
        }
        self.measure_spread(iterate, &weights.all)?;
        Ok(self.compare(iterate, &weights.all, is_by_prox, scales))
    }

    fn compare(
        &self,
        iterate: &Iterate,
        weights: &[f64],
        is_by_prox: bool,
        program_scales: &[f64],
    ) -> [f64; 2] {
        const RUN: usize = Anatomy::RUN;
        let Iterate { anatomy, here, subgradient, metric, .. } = iterate;
        let (scales, vanishing, spread) =
            (Scales::of(iterate), metric.vanishing(), &self.spread[..]);
        let mut worst = Worst {
            stationarity: 0.0,
            displacement: 0.0,
            scales,
            program_scales,
            vanishing,
            norm: here.center_norm,
            spread,
        };
        vectorized(
            #[inline(always)]
            || {
                for (start, x) in (0..).step_by(RUN).zip(here.center.chunks(RUN)) {
                    let [mut slopes, mut sizes] = here.slopes::<RUN>(weights, start);
                    let kinks = iterate.flows.forces.get(start..).unwrap_or_default();
                    for ((slope, size), force) in slopes.iter_mut().zip(&mut sizes).zip(kinks) {
                        (*slope, *size) = (*slope + force[0], size.max(force[1]));
                    }
                    let own = anatomy.sides::<RUN>(weights, start, x);
                    for (k, j) in (start..start + x.len()).enumerate() {
                        let [residual, size] = match is_by_prox {
                            true if anatomy.is_tied(j) => continue,
                            true => [slopes[k] + subgradient[j], subgradient[j].abs()],
                            false => {
                                let [force, size] = self.forces.get(j).copied().unwrap_or_default();
                                let sides = [own.left[k], own.right[k]];
                                [
                                    least(iterate, j, sides.map(|side| slopes[k] + force + side)),
                                    size,
                                ]
                            }
                        };
                        worst.note(j, residual, sizes[k] + size + own.size[k], 1.0);
                    }
                }
            },
        );
        if is_by_prox {
            compare_blocks(iterate, weights, &mut worst);
        }
        [worst.stationarity, worst.displacement]
    }

    /// Rounding errors have unrelated signs, so products with such vectors show their effect.
    fn measure_spread(&mut self, iterate: &mut Iterate, weights: &[f64]) -> Result<()> {
        let n = iterate.point.x.len();
        let (errors, effect) = room(&mut self.scratch, 2 * n)?.split_at_mut(n);
        let spread = cleared(&mut self.spread, n)?;
        for draw in 0..DRAWS {
            for (j, error) in errors.iter_mut().enumerate() {
                *error = scatter(draw * n + j) * Scales::of(iterate).extent(j);
            }
            effect.fill(0.0);
            iterate
                .with_hessians(|hessians, at| hessians.add_product(at, weights, errors, effect))?;
            let finite = spread.iter_mut().zip(&*effect).filter(|(_, effect)| effect.is_finite());
            finite.for_each(|(spread, effect)| *spread = spread.max(effect.abs()));
        }
        Ok(())
    }
}

/// An operator measures the variables that it ties in one unit, so its force is a size for them all.
fn compare_blocks(iterate: &Iterate, weights: &[f64], worst: &mut Worst) {
    let Iterate { anatomy, here, metric, subgradient: s, oracle, .. } = iterate;
    let own = |j: usize| anatomy.sides::<1>(weights, j, &here.center[j..=j]);
    for block in anatomy.tied() {
        let force =
            |j: usize| least(iterate, j, [own(j).left[0] - s[j], own(j).right[0] - s[j]]).abs();
        let force = block.iter().map(force).fold(0.0, f64::max);
        for j in block.iter() {
            let ([slope, terms], [kinks, size]) = (here.slope(weights, j), iterate.flows.force(j));
            let (slope, terms) = (slope + kinks, terms.max(size));
            // The prox's error is allowed for only as far as the variable's own curvature goes.
            let error =
                oracle.evaluator.prox.accuracy() * metric.diagonal[j] * here.center[j].abs();
            let terms = terms + own(j).size[0] + force;
            let share =
                if force > 0.0 { (force / (WEAK * terms)).clamp(LEAST_SHARE, 1.0) } else { 1.0 };
            worst.note(j, ((slope + s[j]).abs() - error).max(0.0), terms, share);
        }
    }
}

impl Worst<'_> {
    /// Compares one residual with a share of its terms.
    #[inline(always)]
    fn note(&mut self, j: usize, residual: f64, terms: f64, share: f64) {
        let mut excess = residual.abs() - SLOPE_NOISE * terms;
        if excess <= 0.0 {
            return;
        }
        excess -= self.scales.own_noise(j) + SLOPE_NOISE * self.spread.get(j).unwrap_or(&0.0);
        let (metric, size) = (self.scales.metric, self.scales.x[j].abs());
        let root = match self.program_scales.get(j) {
            Some(scale) => {
                // A multiplier errs by the rounding of all the slopes that it balances.
                excess -= SLOPE_NOISE * metric.reach / scale;
                1.0 / scale
            }
            None => metric.diagonal[j].sqrt(),
        };
        let own = if size == 0.0 { FORMER * metric.largest[j] } else { size };
        let (vanishing, moved) =
            (self.vanishing * metric.diagonal[j] * size, root * (root * own + MEMORY * self.norm));
        // A NaN counts as the worst.
        let over = |excess: f64, size: f64| {
            if excess <= 0.0 { 0.0 } else { (excess / (share * terms + size)).min(1.0) }
        };
        self.stationarity = self.stationarity.max(over(excess, vanishing));
        self.displacement = self.displacement.max(over(excess, moved));
    }
}

/// The least subgradient of variable j within its bounds, from its slopes on either side.
#[inline(always)]
fn least(iterate: &Iterate, j: usize, [left, right]: [f64; 2]) -> f64 {
    let (x, [lower, upper]) = (iterate.point.x[j], iterate.bounds(j));
    let side = |falls: bool, slope: f64| if falls { slope } else { 0.0 };
    side(x > lower && left > 0.0, left) + side(x < upper && right < 0.0, right)
}
