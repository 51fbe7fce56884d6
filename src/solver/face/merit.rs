//! The test of a face step: the goal, plus a price on each violation, must fall as promised.

use std::mem::swap;

use super::conditions::Conditions;
use super::proposal::Proposal;
use crate::error::Result;
use crate::program::Normal;
use crate::solver::progress::Stride;
use crate::solver::rounding::{Change, Changes, VALUE_NOISE};
use crate::solver::site::{Point, Site};

/// The share of the promised fall that a step must deliver.
const SUFFICIENT: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Test {
    Passed,
    Failed,
    NotFinite,
}

/// A part of a proposed step, and the terms on which it is judged.
#[derive(Clone, Copy)]
pub(super) struct Offer<'a> {
    pub(super) conditions: &'a Conditions,
    pub(super) costs: &'a [f64],
    pub(super) proposal: &'a Proposal,
    pub(super) share: f64,
    /// The fall that the model promises of the whole step.
    pub(super) gain: f64,
    /// The error of the weighted penalties' change that is not due to the functions' values.
    pub(super) blur: f64,
    /// Whether the goal must stay below its value at the start.
    pub(super) is_bound_by_start: bool,
}

pub(super) struct Merit {
    pub(super) trial: Point,
    changes: Changes,
    /// The fall by the values alone, and its rounding error.
    pub(super) seen: [f64; 2],
}

/// What the model promises of a step, with its quadratic term left out.
pub(super) fn promise(conditions: &Conditions, proposal: &Proposal) -> f64 {
    // In exact arithmetic it is at least the curvature along the step.
    linear_gain(conditions, proposal).max(proposal.curved + proposal.damped).max(0.0)
}

/// Prices the rows for a step, and returns its promise.
pub(super) fn price(conditions: &mut Conditions, proposal: &Proposal) -> f64 {
    conditions.set_prices(&proposal.multipliers);
    let gain = promise(conditions, proposal);
    conditions.add_to_prices(gain - linear_gain(conditions, proposal));
    gain
}

fn linear_gain(conditions: &Conditions, proposal: &Proposal) -> f64 {
    let levels = conditions.level(|r| conditions.all[r].value)
        - conditions.level(|r| proposal.activities[r]);
    levels - proposal.cost + conditions.charge()
}

impl Merit {
    pub(super) fn new(site: &Site) -> Result<Self> {
        let (n, m, functions) =
            (site.point.x.len(), site.num_objectives(), site.point.smooth.len());
        Ok(Self {
            trial: Point::new(n, m, functions)?,
            changes: Changes::new(functions)?,
            seen: [0.0; 2],
        })
    }

    /// Evaluates the trial point and judges it. Where the values cannot be trusted with the
    /// verdict, the gradients there give it.
    pub(super) fn test(&mut self, site: &mut Site, offer: Offer) -> Result<Test> {
        if !self.evaluate(site)? {
            return Ok(Test::NotFinite);
        }
        let (needed, gain) = (SUFFICIENT * offer.share * offer.gain, offer.share * offer.gain);
        let (plain, allowed) =
            (self.fall(site, offer, None), self.fall(site, offer, Some(|change| change.noise)));
        self.seen = [plain, allowed - plain];
        let mut passes = allowed >= needed;
        let is_blind = |(change, unit): (&Change, &f64)| change.is_blind_to(gain * unit);
        let is_open = match passes {
            true => self.changes.each.iter().zip(&site.weights.units).any(is_blind),
            false => self.fall(site, offer, Some(|change| change.doubt)) >= needed,
        };
        if is_open {
            if !self.changes.consult_gradients(site, &self.trial.x)? {
                return Ok(Test::NotFinite);
            }
            passes = self.fall(site, offer, Some(|change| change.noise)) >= needed;
        }
        let least = |i: usize| self.trial.value(i) - self.penalty_noise(site, offer, i);
        passes &= !offer.is_bound_by_start || self.changes.keep_below_start(site, least);
        Ok(if passes { Test::Passed } else { Test::Failed })
    }

    fn evaluate(&mut self, site: &mut Site) -> Result<bool> {
        let trial = &mut self.trial;
        if !crate::kernels::norm(&trial.x).is_finite()
            || !site.oracle.values(&trial.x, &mut trial.smooth)?
        {
            return Ok(false);
        }
        trial.penalties.fill(0.0);
        site.oracle.evaluator.add_penalties(&trial.x, &mut trial.penalties);
        if site.is_coupled() {
            site.oracle.mark_strays(&trial.x, &mut trial.penalties);
        }
        for (k, change) in self.changes.each.iter_mut().enumerate() {
            let [linear, moved] = site.here.change_to(k, &trial.x);
            let form =
                site.weights.units.get(k).map_or(0.0, |unit| unit * site.here.center_norm.powi(2));
            *change = Change::new([site.point.smooth[k], trial.smooth[k]], linear, [moved, form]);
            if !(change.bend + trial.value(k)).is_finite() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// How far a function rose.
    pub(super) fn rise(&self, site: &Site, function: usize) -> f64 {
        let penalties = self.trial.penalties.get(function).zip(site.point.penalties.get(function));
        self.changes.each[function].total() + penalties.map_or(0.0, |(to, from)| to - from)
    }

    fn penalty_noise(&self, site: &Site, offer: Offer, function: usize) -> f64 {
        let Some(penalty) = self.trial.penalties.get(function) else { return 0.0 };
        VALUE_NOISE * penalty.abs() + offer.blur * site.weights.units[function]
    }

    /// How far the merit function fell, with each function's rise lessened by an allowance.
    fn fall(&self, site: &Site, offer: Offer, allowance: Option<fn(&Change) -> f64>) -> f64 {
        /// Stands in for an infinite allowance, which a weight of 0 would turn into NaN.
        const VAST: f64 = 1e300;
        let Offer { conditions, costs, proposal, share, gain, .. } = offer;
        let slack = |k: usize| {
            allowance.map_or(0.0, |of| {
                of(&self.changes.each[k]).min(VAST) + self.penalty_noise(site, offer, k)
            })
        };
        let after = |r: usize| match (conditions.all[r].value, conditions.all[r].normal) {
            (value, Normal::Function(k, sign)) => (value + sign * self.rise(site, k), slack(k)),
            (value, Normal::Sparse(..)) => (value + share * (proposal.activities[r] - value), 0.0),
        };
        let level = conditions.level(|r| after(r).0 - after(r).1);
        let weighted = costs
            .iter()
            .enumerate()
            .take(self.trial.penalties.len())
            .filter(|(_, cost)| **cost != 0.0);
        let mut fall = conditions.level(|r| conditions.all[r].value) - level;
        fall -= weighted.map(|(k, cost)| cost * (self.rise(site, k) - slack(k))).sum::<f64>();
        for (r, row) in conditions.all.iter().enumerate().take(conditions.own.len()) {
            let ((value, slack), before) = (after(r), row.violation(row.value));
            let rise = (row.violation(value) - slack - row.noise).max(0.0) - before;
            // Whatever its multiplier, to break a row by its own size forfeits the whole gain.
            let size = row.size + row.value.abs();
            let least = if rise > 0.0 && size > 0.0 { share * gain / size } else { 0.0 };
            fall -= row.price.max(least) * rise;
        }
        fall
    }

    /// The Lagrangian's fall, and its rounding error.
    pub(super) fn weighted_fall(&self, site: &Site, weights: &[f64]) -> [f64; 2] {
        let weighted = weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0);
        weighted.fold([0.0; 2], |[fall, noise], (k, weight)| {
            [fall - weight * self.rise(site, k), noise + weight.abs() * self.changes.each[k].noise]
        })
    }

    /// The Lagrangian's bend, and an objective's own.
    pub(super) fn weighted_bend(&self, weights: &[f64]) -> f64 {
        self.changes.each.iter().zip(weights).map(|(change, weight)| weight * change.bend).sum()
    }

    pub(super) fn bend(&self, objective: usize) -> f64 {
        let change = &self.changes.each[objective];
        if change.bend > change.noise { change.bend } else { 0.0 }
    }

    /// Makes the trial point the new x.
    pub(super) fn accept(&mut self, site: &mut Site, length: f64) -> Stride {
        swap(&mut site.point, &mut self.trial);
        Stride { length, fall: self.seen[0], noise: self.seen[1], ..Stride::default() }
    }
}
