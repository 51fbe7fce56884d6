//! A step that a model proposes, with what the model expects of it.

use crate::error::Result;
use crate::memory::{reserve, zeros};
use crate::program::{Model, Normal, Program};

pub(super) struct Proposal {
    /// For each row, its value after the step and its multiplier, and whether it stays broken.
    pub(super) activities: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    pub(super) charged: Vec<bool>,
    /// The functions' weights in the Lagrangian.
    pub(super) weights: Vec<f64>,
    /// The change of the functions whose weights are fixed.
    pub(super) cost: f64,
    /// dᵀDd, and the parts of the model's curvature along d that are due to H and to the damping.
    pub(super) square: f64,
    pub(super) curved: f64,
    pub(super) damped: f64,
}

impl Proposal {
    pub(super) fn new(functions: usize, rows: usize) -> Result<Self> {
        let mut charged = Vec::new();
        reserve(&mut charged, rows)?;
        let (activities, multipliers, weights) = (zeros(rows)?, zeros(rows)?, zeros(functions)?);
        Ok(Self {
            activities,
            multipliers,
            charged,
            weights,
            cost: 0.0,
            square: 0.0,
            curved: 0.0,
            damped: 0.0,
        })
    }

    pub(super) fn read(&mut self, model: &Model, program: &Program) {
        let (rows, functions) = (0..model.rows.len(), self.weights.len());
        self.activities.clear();
        self.activities.extend(rows.clone().map(|r| program.activity(r)));
        self.charged.clear();
        self.charged.extend(rows.map(|r| program.is_charged(r)));
        program.multipliers().clone_into(&mut self.multipliers);
        self.weights.copy_from_slice(&program.weights()[..functions]);
        self.cost = model.costs.iter().enumerate().map(|(k, cost)| cost * program.change(k)).sum();
        self.square = program.forecast.square;
        self.damped = model.damping * self.square;
        self.curved = program.forecast.bend - self.damped;
    }

    /// Whether it is the damping that keeps the step finite, far more than the curvature.
    pub(super) fn is_flat(&self) -> bool {
        /// With this share of the damping, the curvature shortens the step by under a tenth.
        const SLIGHT: f64 = 0.1;
        self.curved < SLIGHT * self.damped
    }

    /// The objectives' weights in the goal, which leave out those of the ceilings.
    pub(super) fn write_goal(&self, model: &Model, goal: &mut [f64]) {
        goal.copy_from_slice(&model.costs[..goal.len()]);
        for (row, multiplier) in model.rows.iter().zip(&self.multipliers) {
            if let (Normal::Function(i, _), true) = (row.normal, row.lift > 0.0) {
                goal[i] += multiplier;
            }
        }
    }
}
