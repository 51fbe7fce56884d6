//! Where the constraints' tangents contradict one another, the goal waits while the largest
//! violation is lowered. A point from which that cannot fall is the evidence of infeasibility.

use super::conditions::Conditions;
use crate::error::Result;
use crate::kernels::scatter;
use crate::memory::{reserve, room, zeros};
use crate::program::Normal;
use crate::solver::metric::usable;
use crate::solver::site::Site;

/// The goal is taken up again once the violation has fallen by this factor, and by as much more
/// for each earlier time, so that the two cannot take turns for ever.
const RELIEF: f64 = 0.1;
const MAX_TURNS: i32 = 50;
/// A critical point of the violation may be a saddle or a local minimum. So the search starts
/// again from these shares of each variable's extent away.
const KICKS: [f64; 4] = [0.01, 0.1, 0.5, 1.0];

pub(super) struct Restoration {
    pub(super) is_on: bool,
    /// The unit of each of the problem's own rows, and the functions' weights.
    pub(super) units: Vec<f64>,
    pub(super) weights: Vec<f64>,
    target: f64,
    turns: i32,
    kicks: usize,
    /// The least violation at which a search has ended, and where.
    best: (f64, Vec<f64>),
    start: Vec<f64>,
    /// The last feasible point, if there was one, and how often the run has gone back.
    haven: Vec<f64>,
    retreats: i32,
}

impl Restoration {
    pub(super) fn new(site: &Site) -> Result<Self> {
        let (functions, mut start, mut haven) = (site.point.smooth.len(), Vec::new(), Vec::new());
        for point in [&mut start, &mut haven] {
            reserve(point, if site.is_constrained() { site.point.x.len() } else { 0 })?;
        }
        let (weights, best) = (zeros(functions)?, (f64::INFINITY, Vec::new()));
        Ok(Self {
            is_on: false,
            units: Vec::new(),
            weights,
            target: 0.0,
            turns: 0,
            kicks: 0,
            best,
            start,
            haven,
            retreats: 0,
        })
    }

    /// Its own weights while it is on, and else the usual ones.
    pub(super) fn weights_or<'a>(&'a self, usual: &'a [f64]) -> &'a [f64] {
        if self.is_on { &self.weights } else { usual }
    }

    pub(super) fn reset(&mut self, site: &Site) {
        self.start.clear();
        self.start.extend(site.point.x.iter().filter(|_| site.is_constrained()));
        self.forget_searches();
        self.haven.clear();
        self.retreats = 0;
    }

    fn forget_searches(&mut self) {
        (self.is_on, self.turns, self.kicks, self.best.0) = (false, 0, 0, f64::INFINITY);
    }

    pub(super) fn note_feasible(&mut self, x: &[f64]) {
        x.clone_into(&mut self.haven);
    }

    /// A long step has crossed into a hollow of the violation. This takes x back to the last
    /// feasible point, if there is one, and returns how often it has done so.
    pub(super) fn retreat(&mut self, site: &mut Site) -> Result<Option<i32>> {
        if self.haven.is_empty() {
            return Ok(None);
        }
        site.point.x.copy_from_slice(&self.haven);
        site.weights.forget_multipliers();
        site.survey(false)?;
        site.add_up_penalties();
        self.forget_searches();
        self.retreats += 1;
        Ok(Some(self.retreats))
    }

    /// The row that is most violated, and by how many of its units.
    fn worst(&self, conditions: &Conditions) -> (usize, f64) {
        let violations = conditions
            .own
            .iter()
            .zip(&self.units)
            .map(|(own, unit)| own.violation(own.value) / unit);
        violations
            .enumerate()
            .fold((0, 0.0), |worst, next| if next.1 > worst.1 { next } else { worst })
    }

    /// Returns false if it has had too many turns.
    pub(super) fn begin(&mut self, site: &Site, conditions: &Conditions) -> bool {
        // Ends can be compared only in the same units.
        if self.kicks == 0 {
            self.units.clear();
            self.units.extend(conditions.units(site));
        }
        let (r, violation) = self.worst(conditions);
        self.weights.fill(0.0);
        if let Normal::Function(k, _) = conditions.own[r].normal {
            self.weights[k] = conditions.own[r].value.signum() / self.units[r];
        }
        self.turns += 1;
        self.target = RELIEF.powi(self.turns) * violation.min(self.best.0);
        self.is_on = self.turns <= MAX_TURNS;
        self.is_on
    }

    pub(super) fn has_succeeded(&self, conditions: &Conditions) -> bool {
        self.worst(conditions).1 <= self.target
    }

    /// Adopts a step's weights, which add up to less than 1 where it met the floor. Returns the
    /// factor that makes up for that.
    pub(super) fn adopt(
        &mut self,
        weights: &[f64],
        conditions: &Conditions,
        multipliers: &[f64],
    ) -> f64 {
        let rows = conditions.all.iter().zip(multipliers).rev().skip(1);
        let total =
            usable(rows.map(|(row, multiplier)| row.lift * multiplier).sum()).unwrap_or(1.0);
        self.weights.iter_mut().zip(weights).for_each(|(to, weight)| *to = weight / total);
        1.0 / total
    }

    /// After a search has ended, moves x to start another. Returns false if there is none to make,
    /// with x where the least violation was found.
    pub(super) fn try_elsewhere(
        &mut self,
        site: &mut Site,
        conditions: &Conditions,
    ) -> Result<bool> {
        let (n, violation) = (site.point.x.len(), self.worst(conditions).1);
        if violation < self.best.0 || self.kicks == 0 {
            self.best.0 = violation;
            room(&mut self.best.1, n)?.copy_from_slice(&site.point.x);
        }
        self.target = self.target.min(RELIEF * violation);
        site.subgradient.clear();
        while let Some(share) = KICKS.get(self.kicks) {
            for j in 0..n {
                site.point.x[j] =
                    self.best.1[j] + share * scatter(self.kicks * n + j) * site.extent(j);
            }
            self.kicks += 1;
            site.point.penalties.fill(0.0);
            let is_exact =
                site.oracle.evaluator.apply_prox(&site.point.penalties, None, &mut site.point.x);
            if is_exact && site.survey(false)? {
                site.add_up_penalties();
                return Ok(true);
            }
        }
        // The goal may have led x astray before the first search began, so the last one is spared that.
        let is_last = self.kicks == KICKS.len() && self.haven.is_empty() && !self.start.is_empty();
        (self.kicks, self.target) = (self.kicks + 1, 0.0);
        site.point.x.copy_from_slice(if is_last { &self.start } else { &self.best.1 });
        site.survey(false)?;
        site.add_up_penalties();
        Ok(is_last)
    }
}
