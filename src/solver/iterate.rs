//! The iterate: its point, what is known of the functions there, and their weights.

use std::time::Instant;

use super::edges::Edges;
use super::goal::Goal;
use super::kinks::{Flows, Kinks};
use super::linearization::{Linearization, Oracle};
use super::metric::Metric;
use super::solution::Evaluations;
use super::weights::Weights;
use crate::autodiff::{At, Contact};
use crate::error::Result;
use crate::memory::zeros;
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

    /// Whether the last derivatives met any kink, however far off.
    pub(super) fn has_kinks(&self) -> bool {
        self.oracle.evaluator.contact() != Contact::None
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

    /// What the shares of pieces that are not tied took from the Lagrangian, over the objectives' size.
    pub(super) fn slack(&self) -> f64 {
        self.flows.slack / self.metric.magnitude.max(self.metric.stake)
    }

    /// ‖x‖ and the reach together: the length in the metric that a step is measured against.
    pub(super) fn size(&self) -> f64 {
        self.here.center_norm + self.metric.reach
    }
}
