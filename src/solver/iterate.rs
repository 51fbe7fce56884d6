//! The iterate: its point, what is known of the functions there, and their weights.

use std::time::Instant;

use super::edges::{Edges, just_inside};
use super::goal::Goal;
use super::kinks::{Flows, Kinks};
use super::linearization::{Linearization, Oracle};
use super::metric::{Metric, usable};
use super::solution::Evaluations;
use crate::autodiff::{At, Shares};
use crate::error::Result;
use crate::memory::{copy_of, zeros};
use crate::penalty::Anatomy;
use crate::problem::Evaluator;

/// Up to this many variables, all the memory of a run is made at its start.
pub(super) const SMALL: usize = 64;

/// What the steps are lowering.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    Optimality,
    /// The violation of the constraints. The goal then has no weight in the Lagrangian.
    Restoration,
}

/// A point, with f and the constraints there, and g.
pub(super) struct Point {
    pub(super) x: Vec<f64>,
    pub(super) smooth: Vec<f64>,
    pub(super) penalties: Vec<f64>,
}

impl Point {
    pub(super) fn new(n: usize, m: usize, functions: usize) -> Result<Self> {
        Ok(Self { x: zeros(n)?, smooth: zeros(functions)?, penalties: zeros(m)? })
    }

    /// F_i, or the value of a constraint.
    pub(super) fn value(&self, function: usize) -> f64 {
        self.smooth[function] + self.penalties.get(function).unwrap_or(&0.0)
    }
}

/// The weights of the Lagrangian.
#[derive(Clone, Default)]
pub(super) struct Weights {
    /// The objectives' weights in the goal, with Σ goal_i·units_i = 1.
    pub(super) goal: Vec<f64>,
    pub(super) units: Vec<f64>,
    /// Those with the multipliers of the ceilings added, and then the constraints' multipliers.
    pub(super) all: Vec<f64>,
    /// The multipliers of the linear constraints.
    pub(super) rows: Vec<f64>,
    /// Those of the kinks, for each switch or for none.
    pub(super) shares: Vec<Shares>,
}

impl Weights {
    /// Whether they are finite, and the goal has some. A program with no solution may give others.
    pub(super) fn are_usable(&self) -> bool {
        usable(self.goal.iter().sum()).is_some()
            && self.all.iter().chain(&self.rows).all(|weight| weight.is_finite())
    }

    /// By how much the goal's weights differ, in the objectives' units.
    pub(super) fn distance(&self, other: &Self) -> f64 {
        self.goal
            .iter()
            .zip(&other.goal)
            .zip(&self.units)
            .map(|((own, other), unit)| (own - other).abs() * unit)
            .sum()
    }

    /// Takes on other weights, of the same problem.
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.goal.copy_from_slice(&other.goal);
        self.units.copy_from_slice(&other.units);
        self.all.copy_from_slice(&other.all);
        self.rows.copy_from_slice(&other.rows);
        self.shares.clone_from(&other.shares);
    }

    /// Leaves the goal's weights alone in the Lagrangian.
    pub(super) fn forget_multipliers(&mut self) {
        self.all.fill(0.0);
        self.rows.fill(0.0);
        self.shares.clear();
        self.all[..self.goal.len()].copy_from_slice(&self.goal);
    }

    /// Adopts weights of the goal alone, of any scale.
    #[inline]
    pub(super) fn set(&mut self, goal: &[f64]) {
        for ((own, all), &weight) in self.goal.iter_mut().zip(&mut self.all).zip(goal) {
            (*own, *all) = (weight, weight);
        }
        self.normalize();
    }

    /// Returns the factor that it multiplied them by.
    #[inline]
    pub(super) fn normalize(&mut self) -> f64 {
        let total: f64 =
            self.goal.iter().zip(&self.units).map(|(weight, unit)| weight * unit).sum();
        let Some(total) = usable(total) else { return 1.0 };
        for weights in [&mut self.goal, &mut self.all, &mut self.rows] {
            weights.iter_mut().for_each(|weight| *weight /= total);
        }
        1.0 / total
    }
}

/// The data that every part of an iteration reads.
pub(super) struct Iterate<'p> {
    pub(super) oracle: Oracle<'p>,
    pub(super) anatomy: Anatomy,
    pub(super) goal: Goal,
    pub(super) deadline: Option<Instant>,
    pub(super) phase: Phase,
    /// k.
    pub(super) iterations: usize,
    pub(super) criticality: f64,
    /// x_k.
    pub(super) point: Point,
    /// F(x₀).
    pub(super) start_values: Vec<f64>,
    /// Whether x is so much larger than x₀ that its rounding could excuse anything.
    pub(super) has_grown: bool,
    /// The linearization at y_k, and memory for one elsewhere.
    pub(super) here: Linearization,
    pub(super) spare: Linearization,
    pub(super) weights: Weights,
    /// It is empty for the paper's methods.
    pub(super) metric: Metric,
    pub(super) edges: Edges,
    /// The kinks at x, and their part in the Lagrangian as it was last weighed.
    pub(super) kinks: Kinks,
    pub(super) flows: Flows,
    /// The variables whose slopes are those from just inside their bounds, in ascending order.
    pub(super) cusps: Vec<usize>,
    /// A subgradient of the weighted penalties at x, where only a prox can give one. It is empty
    /// unless the last step did.
    pub(super) subgradient: Vec<f64>,
}

impl<'p> Iterate<'p> {
    pub(super) fn new(evaluator: Evaluator<'p>, has_metric: bool) -> Result<Self> {
        let (m, n) = (evaluator.problem.num_objectives(), evaluator.problem.num_variables());
        let functions = m + evaluator.problem.num_constraints();
        let mut subgradient = Vec::new();
        if !evaluator.prox.is_separable() && has_metric {
            crate::memory::reserve(&mut subgradient, n)?;
        }
        let anatomy = evaluator.prox.anatomy();
        let (all, rows) = (zeros(functions)?, zeros(anatomy.rows().count())?);
        Ok(Self {
            anatomy,
            oracle: Oracle { evaluator, counts: Evaluations::default() },
            goal: Goal::Descent,
            deadline: None,
            phase: Phase::Optimality,
            iterations: 0,
            criticality: 1.0,
            point: Point::new(n, m, functions)?,
            start_values: zeros(m)?,
            has_grown: false,
            here: Linearization::new(m, functions, n, true)?,
            spare: Linearization::new(m, functions, n, n <= SMALL)?,
            weights: Weights { goal: zeros(m)?, units: zeros(m)?, all, rows, shares: Vec::new() },
            metric: Metric::new(if has_metric { n } else { 0 }, functions)?,
            edges: Edges::default(),
            kinks: Kinks::default(),
            flows: Flows::default(),
            cusps: Vec::new(),
            subgradient,
        })
    }

    pub(super) fn num_objectives(&self) -> usize {
        self.point.penalties.len()
    }

    pub(super) fn is_coupled(&self) -> bool {
        self.anatomy.coupled().next().is_some()
    }

    /// The most that F_i may be.
    pub(super) fn ceiling(&self, objective: usize) -> f64 {
        let limit = self.oracle.evaluator.problem.ceiling(objective);
        match &self.goal {
            Goal::Within { ceilings, .. } => limit.min(ceilings[objective]),
            _ => limit,
        }
    }

    /// Whether there are smooth constraints or ceilings.
    pub(super) fn is_constrained(&self) -> bool {
        let m = self.num_objectives();
        self.point.smooth.len() > m || (0..m).any(|i| self.ceiling(i) < f64::INFINITY)
    }

    /// Whether the paper's step is of no use, since it sees neither constraints nor kinks.
    pub(super) fn needs_newton(&self) -> bool {
        self.kinks.are_minded || self.is_constrained()
    }

    /// The bounds of the next step.
    #[inline]
    pub(super) fn bounds(&self, variable: usize) -> [f64; 2] {
        self.edges.narrow(variable, self.point.x[variable], self.anatomy.bounds(variable))
    }

    /// Linearizes at x, with the second derivatives if `expands`. Returns whether all is finite.
    ///
    /// A variable on a bound where a value is not finite is first moved inside. Where only its
    /// slopes are not and the objectives rise inward, as for √x at 0, it stays and takes the slopes
    /// from just inside.
    pub(super) fn linearize(&mut self, expands: bool) -> Result<bool> {
        self.cusps.clear();
        if self.linearize_at_point(expands)? {
            return Ok(true);
        }
        let singular: Vec<usize> =
            (0..self.point.x.len()).filter(|&j| self.is_on_edge(&self.here, j)).collect();
        if singular.is_empty() {
            Ok(false)
        } else if self.here.values.iter().all(|value| value.is_finite()) {
            self.cusps = singular;
            self.borrow_slopes(expands)
        } else {
            self.step_inside(&self.with_extents(singular), expands)
        }
    }

    fn borrow_slopes(&mut self, expands: bool) -> Result<bool> {
        self.spare.move_to(&self.point.x)?;
        for &j in &self.cusps {
            self.spare.center[j] =
                just_inside(self.point.x[j], self.anatomy.bounds(j), self.extent(j));
        }
        self.oracle.linearize(&mut self.spare, None)?;
        let falls_inward = |&j: &usize| {
            let way = self.spare.center[j] - self.point.x[j];
            let falls = |i: usize| self.spare.gradient(i)[j] * way < 0.0;
            let counts = |i: &usize| self.goal.weights().is_none_or(|weights| weights[*i] > 0.0);
            let mut objectives = (0..self.num_objectives()).filter(counts);
            // A descent ends on the bound if any objective rises from it.
            let may_move = !matches!(self.goal, Goal::Descent)
                || objectives.clone().all(|i| self.spare.gradient(i)[j] * way <= 0.0);
            may_move && objectives.any(|i| falls(i) && !self.here.gradient(i)[j].is_finite())
        };
        let edges = self.with_extents(self.cusps.iter().copied().filter(falls_inward));
        if !edges.is_empty() {
            return self.step_inside(&edges, expands);
        }
        self.point.smooth.copy_from_slice(&self.here.values);
        self.here.take_slopes(&self.spare, &self.cusps)
    }

    fn linearize_at_point(&mut self, expands: bool) -> Result<bool> {
        let Self { oracle, anatomy, point, here, metric, edges, kinks, weights, .. } = self;
        here.center.copy_from_slice(&point.x);
        let lengths = |j: usize| metric.length((anatomy, edges), j, point.x[j]);
        let mut has_kinks = kinks.are_minded;
        if has_kinks {
            oracle.cut(&point.x, &mut kinks.form)?;
            kinks.build(&metric.extents(&point.x)?)?;
            if weights.shares.len() != kinks.len() {
                weights.shares.clear();
            }
            oracle.evaluator.mix(&kinks.mixtures(&weights.shares)?);
            let outcome = oracle.linearize(here, Some(&lengths));
            oracle.evaluator.mix(&[]);
            has_kinks = outcome.and_then(|_| here.take_active_slopes(kinks))?;
        }
        // A cusp, as that of √|x|, has no piecewise linear model.
        let is_finite = has_kinks || {
            kinks.clear();
            oracle.linearize(here, expands.then_some(&lengths))?
        };
        if is_finite {
            point.smooth.copy_from_slice(&here.values);
        }
        Ok(is_finite)
    }

    /// Whether a variable is on a bound, and may be what keeps a linearization from being finite.
    pub(super) fn is_on_edge(&self, at: &Linearization, variable: usize) -> bool {
        let is_singular = || at.column(variable).any(|(_, slope)| !slope.is_finite());
        self.anatomy.bounds(variable).contains(&at.center[variable])
            && (is_singular() || at.gradient_norms.iter().all(|norm| norm.is_finite()))
    }

    pub(super) fn extent(&self, variable: usize) -> f64 {
        let natural = self.metric.steps.get(variable).map(|step| (self.metric.stake * step).sqrt());
        let known = self.metric.extent(&self.anatomy, variable).or(natural.and_then(usable));
        // With nothing known of it, a length that is too short costs only a few steps.
        known.unwrap_or_else(|| {
            self.point.x.iter().filter_map(|x| usable(x.abs())).fold(1.0, f64::min)
        })
    }

    pub(super) fn with_extents(
        &self,
        variables: impl IntoIterator<Item = usize>,
    ) -> Vec<(usize, f64)> {
        variables.into_iter().map(|j| (j, self.extent(j))).collect()
    }

    /// Moves variables of these lengths off their bounds for good, and linearizes there. If that is
    /// not finite either, x stays where it was.
    pub(super) fn step_inside(
        &mut self,
        variables: &[(usize, f64)],
        expands: bool,
    ) -> Result<bool> {
        let before = copy_of(&self.point.x)?;
        for &(j, length) in variables {
            self.edges.mark(j, self.point.x.len(), length)?;
            self.point.x[j] = just_inside(self.point.x[j], self.anatomy.bounds(j), length);
        }
        let is_finite = self.point.x != before && self.linearize(expands)?;
        if is_finite {
            self.add_up_penalties();
        } else {
            self.point.x = before;
        }
        Ok(is_finite)
    }

    /// Keeps the variables that a step put on a bound off it from now on, where that is why the
    /// functions are not finite at its end z. Returns whether there are any.
    pub(super) fn keeps_off_edges(&mut self, z: &[f64]) -> Result<bool> {
        let has_landed =
            |own: &Self, j: usize| z[j] != own.point.x[j] && own.anatomy.bounds(j).contains(&z[j]);
        if !(0..z.len()).any(|j| has_landed(self, j)) {
            return Ok(false);
        }
        self.spare.move_to(z)?;
        self.oracle.linearize(&mut self.spare, None)?;
        let edges = self.with_extents((0..z.len()).filter(|&j| {
            has_landed(self, j) && !self.edges.keeps_off(j) && self.is_on_edge(&self.spare, j)
        }));
        edges.iter().try_for_each(|&(j, length)| self.edges.mark(j, z.len(), length))?;
        Ok(!edges.is_empty())
    }

    /// Takes x for the start, which no objective may end above.
    pub(super) fn start_here(&mut self) {
        self.has_grown = false;
        self.start_values
            .iter_mut()
            .enumerate()
            .for_each(|(i, value)| *value = self.point.value(i));
    }

    /// How far the weighted objectives are below their values at the start.
    pub(super) fn total_fall(&self) -> f64 {
        let falls =
            self.start_values.iter().enumerate().map(|(i, start)| start - self.point.value(i));
        falls.zip(&self.weights.goal).map(|(fall, weight)| fall * weight).sum()
    }

    pub(super) fn add_up_penalties(&mut self) {
        self.point.penalties.fill(0.0);
        self.oracle.evaluator.add_penalties(&self.point.x, &mut self.point.penalties);
    }

    /// Renews the metric at x, which must be where the functions were last expanded. The weights
    /// are the Lagrangian's unless others are given.
    pub(super) fn renew_metric(&mut self, weights: Option<&[f64]>) -> Result<()> {
        let (parts, weights) =
            ((&mut self.oracle, &self.anatomy, &self.edges), weights.unwrap_or(&self.weights.all));
        self.flows.weigh(&self.kinks, weights, &self.weights.shares)?;
        self.metric.renew(parts, (&self.here, &self.flows.forces), &self.point.penalties, weights)
    }

    /// Does `work` on the second derivatives at x, which must be where they were last recorded.
    pub(super) fn with_hessians<T>(&mut self, work: impl FnOnce(&mut Evaluator, At) -> T) -> T {
        let Self { oracle, anatomy, here, metric, edges, .. } = self;
        let lengths = |j: usize| metric.length((anatomy, edges), j, here.center[j]);
        let at = At { x: &here.center, jacobian: &here.jacobian, lengths: &lengths };
        work(&mut oracle.evaluator, at)
    }

    /// Goes back from an x without derivatives, part of the way to the point `before` it. Returns
    /// whether it found derivatives there.
    pub(super) fn retreat(&mut self, before: &[f64]) -> Result<bool> {
        /// The shares of the way that are given up, one after another.
        const SHARES: [f64; 4] = [0.01, 0.1, 0.5, 1.0];
        self.subgradient.clear();
        for share in SHARES {
            for (x, before) in self.point.x.iter_mut().zip(before) {
                *x = before + (1.0 - share) * (*x - before);
            }
            if self.linearize(true)? {
                self.add_up_penalties();
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Puts the norms at x into the renewed metric.
    pub(super) fn measure_in_metric(&mut self) {
        self.here.measure_in(&self.metric.steps);
        self.metric.note_norm(self.here.center_norm);
    }

    /// About how much a function changes over a move of x's size.
    pub(super) fn swing(&self, function: usize) -> f64 {
        let penalty = self.point.penalties.get(function).map_or(0.0, |penalty| penalty.abs());
        self.here.gradient_norms[function] * self.size() + penalty
    }

    /// ‖x‖ and the reach together: the length in the metric that a step is measured against.
    pub(super) fn size(&self) -> f64 {
        self.here.center_norm + self.metric.reach
    }
}
