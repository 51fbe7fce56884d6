//! The objectives' weights and the multipliers, which together make the Lagrangian.

use super::metric::usable;
use crate::autodiff::Shares;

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
