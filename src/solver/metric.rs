//! A scale for each variable, which frees the default method of their units.
//!
//! The metric is the diagonal D of the Lagrangian's Hessian. Where that is 0 or nearly so, a floor
//! keeps the step finite. Every quantity that goes into D changes with a variable's unit as D does.

use super::edges::Edges;
use super::linearization::{Linearization, Oracle};

use crate::autodiff::At;
use crate::error::Result;
use crate::kernels::{add_scaled, norm, sums, vectorized};
use crate::memory::{room, zeros};
use crate::penalty::Anatomy;

/// A variable that falls to 0 keeps this share of its largest size, since it never gets there.
pub(super) const MEMORY: f64 = 1e-8;
/// Along a flat variable, one step may promise this many times the Lagrangian's present size.
pub(super) const BOLDNESS: f64 = 10.0;
/// At the default tolerance, a slope of this share of D_j·|x_j| is just above its rounding error.
pub(super) const VANISHING: f64 = 1e-6;
/// A weight may be this many times the one that termination is tested with.
const OVERSTATED: f64 = 4.0;
/// Entries in this range have squares and inverses that leave room for what multiplies them.
const RANGE: [f64; 2] = [1e-280, 1e280];

pub(super) struct Metric {
    /// D.
    pub(super) diagonal: Vec<f64>,
    /// 1/D_j, but equal within each block that an operator couples, as its prox demands.
    pub(super) steps: Vec<f64>,
    /// The largest |x_j| of the run.
    pub(super) largest: Vec<f64>,
    /// How much the Lagrangian stands to change, and the size of the terms of its value.
    pub(super) stake: f64,
    pub(super) magnitude: f64,
    /// The length in the metric of the Lagrangian's slopes, had none of their terms cancelled.
    pub(super) reach: f64,
    /// ‖x‖ in the metric, and the largest that it has been.
    norms: [f64; 2],
    /// For each variable, the move that would change one of its linear constraints wholly.
    row_lengths: Vec<f64>,
    sizes: Vec<f64>,
    /// The weights that it was made with.
    weights: Vec<f64>,
}

impl Metric {
    pub(super) fn new(n: usize, functions: usize) -> Result<Self> {
        Ok(Self {
            diagonal: zeros(n)?,
            steps: zeros(n)?,
            largest: zeros(n)?,
            stake: 0.0,
            magnitude: 0.0,
            reach: 0.0,
            norms: [0.0; 2],
            row_lengths: Vec::new(),
            sizes: zeros(functions)?,
            weights: zeros(functions)?,
        })
    }

    pub(super) fn reset(&mut self) {
        self.steps.fill(0.0);
        self.reach = 0.0;
        self.forget_sizes();
    }

    /// Forgets how large x has been.
    pub(super) fn forget_sizes(&mut self) {
        self.largest.fill(0.0);
        self.row_lengths.fill(0.0);
        self.norms = [0.0; 2];
    }

    /// A typical length of variable j at x_j = x, towards the side where its bounds leave room.
    pub(super) fn length(&self, (anatomy, edges): (&Anatomy, &Edges), j: usize, x: f64) -> f64 {
        let Some(&largest) = self.largest.get(j) else { return usable(x.abs()).unwrap_or(1.0) };
        let natural = (self.reach + self.norms[0]) * self.steps[j].sqrt();
        let natural = if largest > 0.0 { natural.min(largest) } else { natural };
        let [lower, upper] = anatomy.bounds(j);
        let length = usable(natural.max(x.abs())).or(usable(upper - lower)).unwrap_or(1.0);
        // Next to an edge the curvature changes over the distance to it.
        let room = if edges.keeps_off(j) { (x - lower).min(upper - x) } else { upper - lower };
        let length = usable(length.min(room)).unwrap_or(length);
        if upper - x >= x - lower { length } else { -length }
    }

    /// Shortens the steps to the squares of these scales, and keeps them equal in each tied block.
    pub(super) fn stiffen(&mut self, anatomy: &Anatomy, scales: &[f64]) {
        self.steps.iter_mut().zip(scales).for_each(|(step, scale)| *step = step.min(scale * scale));
        for block in anatomy.tied() {
            let shortest = block.iter().map(|j| self.steps[j]).fold(f64::INFINITY, f64::min);
            block.iter().for_each(|j| self.steps[j] = shortest);
        }
    }

    /// Takes note of ‖x‖ in the renewed metric.
    pub(super) fn note_norm(&mut self, norm: f64) {
        self.norms = [norm, norm.max(self.norms[1])];
    }

    /// What a slope that vanishes, and so cancels nothing, is measured against: this share of the
    /// slope that a move of |x_j| brings about. Where the curvature vanishes too, as at the minimum
    /// of x⁴, the share grows until the tolerance is one on x itself.
    pub(super) fn vanishing(&self) -> f64 {
        usable(self.norms[1] / self.norms[0]).map_or(VANISHING, |fall| (VANISHING * fall).min(1.0))
    }

    /// Whether it was made with much more weight on some function than these give it. It may then
    /// overstate the curvature, and so the rounding error, by any amount.
    pub(super) fn overstates(&self, weights: &[f64]) -> bool {
        self.weights.iter().zip(weights).any(|(own, other)| own.abs() > OVERSTATED * other.abs())
    }

    /// The size of each variable, with a trace of how large it has been.
    pub(super) fn extents(&self, x: &[f64]) -> Result<Vec<f64>> {
        let mut extents = crate::memory::copy_of(&self.largest)?;
        extents.iter_mut().zip(x).for_each(|(to, x)| *to = x.abs() + MEMORY * *to);
        Ok(extents)
    }

    /// The size of variable j's range, as its bounds, its rows and its past show it.
    pub(super) fn extent(&self, anatomy: &Anatomy, j: usize) -> Option<f64> {
        usable(self.range(anatomy, j)).or(self.largest.get(j).copied().and_then(usable))
    }

    /// The same by its bounds and its rows alone, which may leave it infinite.
    pub(super) fn range(&self, anatomy: &Anatomy, j: usize) -> f64 {
        let [lower, upper] = anatomy.bounds(j);
        self.row_lengths
            .get(j)
            .copied()
            .and_then(usable)
            .unwrap_or(f64::INFINITY)
            .min(upper - lower)
    }

    /// Renews it at the last point of expansion, for these weights of the functions. `kinks` holds
    /// their forces, if there are any.
    pub(super) fn renew(
        &mut self,
        (oracle, anatomy, edges): (&mut Oracle, &Anatomy, &Edges),
        (here, kinks): (&Linearization, &[[f64; 2]]),
        penalties: &[f64],
        weights: &[f64],
    ) -> Result<()> {
        let (x, mut diagonal) = (&here.center[..], std::mem::take(&mut self.diagonal));
        diagonal.fill(0.0);
        let lengths = |j: usize| self.length((anatomy, edges), j, x[j]);
        let at = At { x, jacobian: &here.jacobian, lengths: &lengths };
        let added = oracle.evaluator.add_diagonal(at, weights, &mut diagonal);
        self.diagonal = diagonal;
        added?;

        self.weights.copy_from_slice(weights);

        // The steps hold each variable's slope until they are made.
        self.gather_slopes(anatomy, here, weights);
        self.steps.iter_mut().zip(kinks).for_each(|(slope, [_, size])| *slope = slope.max(*size));
        let charge: f64 = penalties.iter().zip(weights).map(|(g, weight)| g.abs() * weight).sum();
        let value: f64 =
            here.values.iter().zip(weights).map(|(f, weight)| (f * weight).abs()).sum();
        self.weigh_stake(x, charge, value);
        self.measure_rows(anatomy, x)?;
        let is_coupled = anatomy.coupled().next().is_some();
        self.raise_to_floors(anatomy, here, is_coupled);
        if is_coupled {
            self.tie_blocks(anatomy, here, charge);
        }
        Ok(())
    }

    fn gather_slopes(&mut self, anatomy: &Anatomy, here: &Linearization, weights: &[f64]) {
        vectorized(
            #[inline(always)]
            || {
                self.steps.fill(0.0);
                for (k, weight) in weights.iter().enumerate().filter(|(_, w)| **w != 0.0) {
                    let sums = &mut self.steps[..here.center.len()];
                    here.for_each_slope(k, |j, slope| sums[j] += (weight * slope).abs());
                }
                for (largest, x) in self.largest.iter_mut().zip(&here.center) {
                    *largest = if x.abs() > *largest { x.abs() } else { *largest };
                }
                if anatomy.has_terms() {
                    for (start, x) in
                        (0..).step_by(Anatomy::RUN).zip(here.center.chunks(Anatomy::RUN))
                    {
                        let sides = anatomy.sides::<{ Anatomy::RUN }>(weights, start, x);
                        add_scaled(&mut self.steps[start..], 1.0, &sides.size);
                        add_scaled(&mut self.diagonal[start..], 1.0, &sides.curvature);
                    }
                }
            },
        );
    }

    /// The stake is what a move as long as x would change. Near the origin it is what Newton's step
    /// would gain, or the value itself if that is less.
    fn weigh_stake(&mut self, x: &[f64], charge: f64, value: f64) {
        let [moved, gain] = vectorized(
            #[inline(always)]
            || {
                sums([&self.steps, &self.diagonal, x], |[slope, curvature, x]| {
                    [slope * x.abs(), if curvature > 0.0 { slope / curvature * slope } else { 0.0 }]
                })
            },
        );
        let (gain, value) = (usable(gain), usable(value + charge));
        let near = gain.zip(value).map(|(gain, value)| gain.min(value));
        let stake = usable((moved + charge).max(near.unwrap_or(0.0)));
        // A stake that the value's rounding hides would make the metric so stiff that slopes pass for noise.
        let stake = stake.map(|stake| stake.max(f64::EPSILON * value.unwrap_or(0.0)));
        self.stake = stake.or(gain).or(value).unwrap_or(1.0).clamp(RANGE[0], RANGE[1]);
        self.magnitude = moved + value.unwrap_or(0.0);
    }

    fn measure_rows(&mut self, anatomy: &Anatomy, x: &[f64]) -> Result<()> {
        let rows = anatomy.rows();
        for k in 0..rows.count() {
            let (lengths, [_, size]) = (room(&mut self.row_lengths, x.len())?, rows.excess(k, x));
            for (j, coefficient) in rows.entries_of(k).filter(|(_, a)| *a != 0.0) {
                lengths[j] = lengths[j].max(size / coefficient.abs());
            }
        }
        Ok(())
    }

    /// A variable with no slope or curvature is left at 0 if `may_be_tied`, for its block to decide.
    fn raise_to_floors(&mut self, anatomy: &Anatomy, here: &Linearization, may_be_tied: bool) {
        let promise = BOLDNESS * self.stake;
        let mut has_sizes = false;
        let is_curved = |curvature: f64| (curvature > 0.0) & (curvature < f64::INFINITY);
        let are_curved = self.diagonal.iter().fold(true, |all, &entry| all & is_curved(entry));
        for j in 0..if are_curved { 0 } else { self.diagonal.len() } {
            let (curvature, slope) = (self.diagonal[j], self.steps[j]);
            if is_curved(curvature) {
                continue;
            }
            self.diagonal[j] = if slope > 0.0 {
                let [lower, upper] = anatomy.bounds(j);
                usable(slope / (BOLDNESS * (upper - lower))).unwrap_or(RANGE[0])
            } else if may_be_tied && anatomy.is_tied(j) {
                0.0
            } else {
                let length = self.extent(anatomy, j).unwrap_or_else(|| {
                    self.length_by_others(here, j, std::mem::replace(&mut has_sizes, true))
                });
                (self.stake / length / length).max(RANGE[0])
            };
        }
        let [square] = vectorized(
            #[inline(always)]
            || {
                for (entry, slope) in self.diagonal.iter_mut().zip(&self.steps) {
                    let floor = slope / promise * slope;
                    let raised = if floor > *entry { floor } else { *entry };
                    *entry = if raised > 0.0 { raised.clamp(RANGE[0], RANGE[1]) } else { 0.0 };
                }
                let square = sums([&self.steps, &self.diagonal], |[slope, entry]| {
                    [if entry > 0.0 { slope / entry * slope } else { 0.0 }]
                });
                self.steps
                    .iter_mut()
                    .zip(&self.diagonal)
                    .for_each(|(step, entry)| *step = 1.0 / entry);
                square
            },
        );
        self.reach = square.sqrt();
    }

    /// The move of variable j that would change some function of no weight by its own size.
    fn length_by_others(&mut self, here: &Linearization, j: usize, has_sizes: bool) -> f64 {
        if !has_sizes {
            for (k, size) in self.sizes.iter_mut().enumerate() {
                *size = here.values[k].abs() + here.change_to(k, &here.center)[1];
            }
        }
        let lengths = here.column(j).map(|(k, slope)| self.sizes[k] / slope.abs());
        lengths.filter_map(usable).reduce(f64::max).unwrap_or(1.0)
    }

    /// Gives each tied block the scale of its stiffest variable. Its penalty's slope is not
    /// known, but is about the `charge` of all penalties over the block's length.
    fn tie_blocks(&mut self, anatomy: &Anatomy, here: &Linearization, charge: f64) {
        for block in anatomy.tied() {
            let length = block.iter().map(|j| self.largest[j].powi(2)).sum::<f64>().sqrt();
            let slope = usable(charge / length).unwrap_or(0.0);
            let floor = slope / (BOLDNESS * self.stake) * slope;
            let stiffest = usable(block.iter().map(|j| self.diagonal[j]).fold(floor, f64::max));
            let length = usable(length).or(usable(norm(&here.center))).unwrap_or(1.0);
            let shared = stiffest.unwrap_or(self.stake / length / length).clamp(RANGE[0], RANGE[1]);
            for j in block.iter() {
                self.steps[j] = 1.0 / shared;
                if self.diagonal[j] == 0.0 {
                    self.diagonal[j] = shared;
                }
            }
            self.reach = self.reach.hypot(slope / shared.sqrt());
        }
    }
}

/// The size, if it is one to compute with.
pub(super) fn usable(size: f64) -> Option<f64> {
    (size.is_normal() && size > 0.0).then_some(size)
}
