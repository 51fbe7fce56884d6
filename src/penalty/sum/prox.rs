//! The plan at work: the prox, the values and the curvature, with no allocation.

use std::sync::Arc;
use std::time::Instant;

use super::anatomy::Anatomy;
use super::coupled::{Component, State, Work};
use super::linear::Curvature;
use super::plan::{OwnedBounds, Plan};
use super::supplied::Supplied;
use super::{ACCURACY, Entry, Weights};
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::{TILE, vectorized};
use crate::memory;
use crate::penalty::{Rule, WeightedSum};

/// The prox of the weighted sum, with its working memory and its warm starts.
///
/// Where a method takes `start`, `z` is the tile of [`tile_len`](Self::tile_len) entries from there.
pub(crate) struct Prox<'a> {
    plan: Arc<Plan>,
    supplied: Option<Supplied<'a>>,
    states: Vec<State>,
    work: Work<'a>,
    gathered: Vec<f64>,
    gathered_steps: Vec<f64>,
    curvature: Option<Curvature>,
    is_coordinatewise: bool,
    is_exact: bool,
    n: usize,
    m: usize,
}

impl<'a> Prox<'a> {
    pub(super) fn new(
        plan: Arc<Plan>,
        entries: &'a [Entry<'a>],
        supplied: Option<&'a (dyn WeightedSum + 'a)>,
        n: usize,
        m: usize,
    ) -> Result<Self> {
        let components = || plan.components.iter();
        let is_coupled = |component: &&Component| component.rule() != Rule::Coordinatewise;
        let is_coordinatewise = supplied.is_none() && !components().any(|c| is_coupled(&c));
        let has_curvature =
            supplied.is_none() && components().filter(is_coupled).all(|c| c.equation().is_some());
        let width = if is_coordinatewise { n.min(TILE) } else { n };
        let longest = components().map(Component::equation_len).max().unwrap_or(0);
        let scattered = components().map(|c| c.block.buffer_len()).max().unwrap_or(0);
        Ok(Self {
            supplied: supplied.map(|sum| Supplied::new(sum, n, m)).transpose()?,
            states: components().map(Component::state).collect::<Result<_>>()?,
            work: Work::new(entries, &plan.parts, &plan.separable, (n, longest), None)?,
            gathered: memory::zeros(scattered)?,
            gathered_steps: memory::zeros(scattered)?,
            curvature: has_curvature.then(|| Curvature::new(m, width)).transpose()?,
            is_coordinatewise,
            is_exact: components().all(|component| component.rule().is_exact()),
            n,
            m,
            plan,
        })
    }

    /// Forgets the warm starts, so that results equal those of a fresh workspace.
    pub(crate) fn reset(&mut self) {
        self.states.iter_mut().for_each(State::reset);
    }

    /// From then on, an inner iteration ends at once and its result is called inaccurate.
    pub(crate) fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.work.deadline = deadline;
    }

    pub(crate) fn is_out_of_time(&self) -> bool {
        !self.plan.is_ready || has_passed(self.work.deadline)
    }

    pub(crate) fn anatomy(&self) -> Anatomy {
        let supplied = self.supplied.as_ref().map(|_| (0..self.n).into());
        Anatomy { plan: self.plan.clone(), supplied, m: self.m }
    }

    /// Whether there are only coordinate-wise terms and bounds.
    pub(crate) fn is_separable(&self) -> bool {
        self.is_coordinatewise
    }

    pub(crate) fn tile_len(&self) -> usize {
        if self.is_coordinatewise { TILE } else { self.n }
    }

    /// The relative error of [`apply`](Self::apply).
    pub(crate) fn accuracy(&self) -> f64 {
        if self.is_exact { f64::EPSILON } else { ACCURACY }
    }

    /// Replaces z by the prox of Σ weights_i · g_i within all sets, and tells if that is accurate.
    ///
    /// With `steps` for all the variables, the distance is Σ (z_j − v_j)²/steps_j. They are
    /// positive, and equal within each block of [`Anatomy::tied`].
    pub(crate) fn apply(
        &mut self,
        weights: &[f64],
        steps: Option<&[f64]>,
        start: usize,
        z: &mut [f64],
    ) -> bool {
        if !self.is_coordinatewise {
            return self.apply_coupled(weights, steps, z);
        }
        if !self.plan.separable.is_empty() {
            self.plan.separable.prox(Weights::new(weights, steps), start, z, &mut self.work.tiles);
        }
        true
    }

    fn apply_coupled(&mut self, weights: &[f64], steps: Option<&[f64]>, z: &mut [f64]) -> bool {
        if let Some(supplied) = &mut self.supplied {
            return supplied.apply(weights, steps.map_or(1.0, |steps| steps[0]), z);
        } else if !self.plan.is_ready {
            return false;
        }
        let (weights, mut is_accurate) = (Weights::new(weights, None), true);
        for (component, state) in self.plan.components.iter().zip(&mut self.states) {
            let weights = in_metric(component, weights, steps, &mut self.gathered_steps);
            let prox = |z: &mut [f64]| component.prox(weights, z, state, &mut self.work);
            is_accurate &= component.block.update(z, &mut self.gathered, prox);
        }
        is_accurate
    }

    /// The prox of one block of [`Anatomy::coupled`], whose entries `z` holds.
    pub(crate) fn apply_to(
        &mut self,
        block: usize,
        weights: &[f64],
        steps: &[f64],
        z: &mut [f64],
    ) -> bool {
        if let Some(supplied) = &mut self.supplied {
            return supplied.apply(weights, steps[0], z);
        }
        let index = self.plan.coupled[block];
        let (component, weights) = (&self.plan.components[index], Weights::new(weights, None));
        let weights = in_metric(component, weights, Some(steps), &mut self.gathered_steps);
        self.plan.is_ready && component.prox(weights, z, &mut self.states[index], &mut self.work)
    }

    /// Moves the whole vector `x` into all the sets, and tells whether it got there.
    ///
    /// That is the projection, unless the variables' units are too unlike to compute it.
    pub(crate) fn enter(&mut self, x: &mut [f64]) -> bool {
        if let Some(supplied) = &mut self.supplied {
            return supplied.enter(x);
        }
        let mut components = self.plan.components.iter().zip(&mut self.states);
        self.plan.is_ready
            && components.all(|(component, state)| {
                component
                    .block
                    .update(x, &mut self.gathered, |x| component.enter(x, state, &mut self.work))
            })
    }

    /// Adds g_i(z) to `g[i]`, with every set counting 0.
    pub(crate) fn add_values(&mut self, start: usize, z: &[f64], g: &mut [f64]) {
        let terms = &self.plan.separable.terms;
        if !terms.is_empty() {
            vectorized(
                #[inline(always)]
                || {
                    for (index, z) in z.chunks(TILE).enumerate() {
                        for term in terms {
                            term.owner.add(term.value(start + index * TILE, z), g);
                        }
                    }
                },
            );
        }
        for part in &self.plan.parts {
            part.add_value(z, g, &mut self.work);
        }
        if let Some(supplied) = &mut self.supplied {
            supplied.add_values(z, g);
        }
    }

    /// Sets `g[i]` to +∞ if the whole vector `x` is outside a constraint or a set of objective i.
    pub(crate) fn add_indicators(&mut self, x: &[f64], g: &mut [f64]) {
        for bounds in self.plan.boxes.iter().filter(|bounds| !is_within(bounds, x)) {
            bounds.owner.exclude(g);
        }
        for component in self.plan.components.iter().filter(|_| !self.is_coordinatewise) {
            let x = component.block.read(x, &mut self.gathered);
            component.find_broken(x, &mut self.work, |owner| owner.exclude(g));
        }
        if let Some(supplied) = &mut self.supplied {
            supplied.add_indicators(x, g);
        }
    }

    pub(crate) fn has_curvature(&self) -> bool {
        self.curvature.is_some()
    }

    /// Adds a_iᵀ P a_k to `curvature[i * m + k]` for k ≤ i, if [`Self::has_curvature`].
    ///
    /// P is the derivative of the prox whose result is `z` times the steps, and a_i is `scales[i]`
    /// times the sum of the slope of g_i and row i of the whole, row-major `jacobian`.
    pub(crate) fn add_curvature(
        &mut self,
        (weights, steps): (&[f64], Option<&[f64]>),
        scales: &[f64],
        jacobian: &[f64],
        start: usize,
        z: &[f64],
        curvature: &mut [f64],
    ) {
        let Some(rows) = &mut self.curvature else { return };
        let (plan, weights) = (&*self.plan, Weights::new(weights, steps));
        vectorized(
            #[inline(always)]
            || {
                rows.load(&plan.separable, weights, scales, (jacobian, self.n), start, z);
                for component in &plan.components {
                    if let Some(equation) = component.equation()
                        && equation.is_active(component.block.iter().map(|j| z[j]))
                    {
                        rows.restrict(equation, &component.block);
                    }
                }
                rows.add_products(curvature);
            },
        );
    }
}

/// The weights with a component's part of the metric.
fn in_metric<'w>(
    component: &Component,
    weights: Weights<'w>,
    steps: Option<&'w [f64]>,
    buffer: &'w mut [f64],
) -> Weights<'w> {
    match steps {
        None => weights,
        Some(steps) if component.has_one_scale() => weights.times(steps[component.block.at(0)]),
        Some(steps) => Weights { steps: Some(component.block.read(steps, buffer)), ..weights },
    }
}

/// Every rule meets the bounds exactly, so only a few units of rounding are allowed for: each
/// variable's own, except on a simplex, whose variables have one unit.
fn is_within(OwnedBounds { block, bounds, name, .. }: &OwnedBounds, x: &[f64]) -> bool {
    let shared =
        if *name == "Simplex" { block.iter().fold(0.0, |most, j| x[j].max(most)) } else { 0.0 };
    block.iter().enumerate().all(|(position, j)| {
        let excess = (bounds.lower.at(position) - x[j]).max(x[j] - bounds.upper.at(position));
        excess <= 4.0 * f64::EPSILON * x[j].abs().max(shared)
    })
}
