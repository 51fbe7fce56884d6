//! The paper's step under linearised constraints, which finds the manifold of a coupling operator.
//!
//! With H = 0 the subproblem's solution for given multipliers is one prox. The dual is concave, and
//! its gradient is the rows' values there, so Newton's method maximises it as it does the paper's.
//! The Hessian comes from differences, and is damped where the prox has kinks.

use crate::error::Result;
use crate::kernels::{add_scaled, dot};
use crate::memory::{cleared, zeros};
use crate::penalty::norm_in;
use crate::qp::{EQUATION, Outcome, Qp, Variable};
use crate::solver::iterate::Iterate;
use crate::solver::metric::usable;
use crate::solver::rounding::CAUCHY_NOISE;

/// The rows may miss their conditions by this share of the step, and by this share of its gain.
const ACCURACY: f64 = 1e-4;
const GAIN: f64 = 1e-2;
/// These limits only rule out a hang.
const MAX_NEWTON_STEPS: usize = 60;
const MAX_HALVINGS: usize = 50;
/// A multiplier whose term is this many times the size of x is on its way to infinity.
const BOUNDLESS: f64 = 1e9;
/// The prox's kinks may be as near as this many times the rows' misses, so differences shrink with those.
const NEAREST_KINK: f64 = 100.0;
/// Differences across a kink overstate the curvature, so a step may be stretched up to this factor.
const LONGEST: f64 = 1e6;
/// The damping never falls below the error of the differences.
const LEAST_DAMPING: f64 = 1e-12;

/// A linearised function.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub(super) function: usize,
    pub(super) value: f64,
    pub(super) range: [f64; 2],
    /// Its L_i if it is one of the objectives of a maximum, and else 0.
    pub(super) level: f64,
}

/// A point of the dual, and what its prox gives.
#[derive(Default)]
pub(super) struct Dual {
    pub(super) multipliers: Vec<f64>,
    /// The multipliers by function.
    pub(super) weights: Vec<f64>,
    pub(super) point: Vec<f64>,
    pub(super) subgradient: Vec<f64>,
    /// The rows' values.
    pub(super) values: Vec<f64>,
    length: f64,
}

#[derive(Default)]
pub(super) struct Cauchy {
    pub(super) rows: Vec<Row>,
    pub(super) best: Dual,
    trial: Dual,
    /// For each row, the length of its gradient.
    norms: Vec<f64>,
    hessian: Vec<f64>,
    qp: Qp,
}

impl Cauchy {
    /// Solves it in the metric over `share`, from the multipliers that `best` holds.
    pub(super) fn solve(&mut self, iterate: &mut Iterate, share: f64) -> Result<Option<Outcome>> {
        if !self.best.evaluate(iterate, &self.rows, share)? {
            return Ok(None);
        }
        self.norms.clear();
        let norm = |row: &Row| usable(iterate.swing(row.function) / iterate.size());
        let fallback = |row: &Row| usable(row.level * iterate.metric.stake.sqrt()).unwrap_or(1.0);
        self.norms.extend(self.rows.iter().map(|row| norm(row).unwrap_or_else(|| fallback(row))));
        let (size, mut damping) =
            (iterate.size().max(iterate.metric.stake.sqrt()), LEAST_DAMPING.sqrt());
        let noise = iterate.oracle.evaluator.prox.accuracy() * size;
        for _ in 0..MAX_NEWTON_STEPS {
            let misses = (0..self.rows.len()).map(|k| (self.miss(k) / self.norms[k]).abs());
            let worst = misses.fold(0.0, f64::max);
            if worst <= ACCURACY.min(GAIN * self.best.length / size) * self.best.length + noise {
                break;
            } else if share * dot_of_sizes(&self.best.multipliers, &self.norms) > BOUNDLESS * size {
                return Ok(Some(Outcome::Inconsistent));
            }
            let difference = (noise * (NEAREST_KINK * worst).min(size)).sqrt();
            if !self.find_direction(iterate, share, damping, difference)? {
                return Ok(None);
            }
            match self.search(iterate, share)? {
                Some(1.0..) => damping = (0.1 * damping).max(LEAST_DAMPING),
                Some(distance) => damping = (damping / distance).min(1.0),
                None => break,
            }
        }
        Ok(Some(Outcome::Solved))
    }

    /// By how much a row's value must fall for its multiplier to be optimal.
    pub(super) fn miss(&self, k: usize) -> f64 {
        let (Dual { multipliers, values, .. }, row) = (&self.best, &self.rows[k]);
        let objectives = (0..values.len()).filter(|&i| self.rows[i].level > 0.0);
        let excess =
            values[k] - row.level * objectives.map(|i| multipliers[i] * values[i]).sum::<f64>();
        let is_held = multipliers[k] == row.range[usize::from(excess > 0.0)];
        if is_held { 0.0 } else { excess }
    }

    /// Leaves Newton's step in the program, with each multiplier in the unit that moves x by about 1.
    fn find_direction(
        &mut self,
        iterate: &mut Iterate,
        share: f64,
        damping: f64,
        difference: f64,
    ) -> Result<bool> {
        let count = self.rows.len();
        cleared(&mut self.hessian, count * count)?;
        self.qp.program.variables.clear();
        for (k, row) in self.rows.iter().enumerate() {
            let (multiplier, unit) = (self.best.multipliers[k], 1.0 / (share * self.norms[k]));
            let is_idle = row.range.contains(&multiplier) && self.miss(k) == 0.0;
            let bounds =
                if is_idle { [0.0; 2] } else { row.range.map(|end| (end - multiplier) / unit) };
            let cost = -self.miss(k) / self.norms[k];
            self.qp.program.variables.push(Variable::new(cost, damping, bounds));
            if is_idle {
                continue;
            }
            self.trial.multipliers.clone_from(&self.best.multipliers);
            self.trial.multipliers[k] += difference * unit;
            if !self.trial.evaluate(iterate, &self.rows, share)? {
                return Ok(false);
            }
            for (other, entry) in self.hessian[k * count..][..count].iter_mut().enumerate() {
                *entry = (self.best.values[other] - self.trial.values[other])
                    / (difference * self.norms[other]);
            }
        }
        let program = &mut self.qp.program;
        program.hessian.clear();
        for k in 0..count {
            let entry = |other: usize| {
                self.hessian[k * count + other].midpoint(self.hessian[other * count + k])
            };
            program.hessian.push((0..count).map(|other| (other, entry(other))))?;
        }
        program.clear_rows();
        let levels = self.rows.iter().zip(&self.norms).map(|(row, norm)| row.level / norm);
        program.add_row(levels.enumerate(), 0.0, EQUATION, 0.0)?;
        self.qp.renew(false, None)?;
        // Differences across a kink need not be convex.
        while matches!(self.qp.solve(None)?, Outcome::Refused(_)) {
            self.qp.program.variables.iter_mut().for_each(|variable| variable.curvature *= 10.0);
            if !self.qp.program.variables[0].curvature.is_finite() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Moves along the direction to where the dual still rises, or has passed its top by little.
    /// Returns how far that is.
    fn search(&mut self, iterate: &mut Iterate, share: f64) -> Result<Option<f64>> {
        let slope = |cauchy: &Self, at: &Dual| {
            let rises = cauchy.qp.step().iter().zip(&at.values).zip(&cauchy.norms);
            rises.map(|((step, value), norm)| step * value / norm).sum::<f64>()
        };
        let (first, mut distance) = (slope(self, &self.best), 1.0);
        let rooms = self.qp.step().iter().zip(&self.qp.program.variables);
        let room = |(&step, own): (&f64, &Variable)| own.bounds[usize::from(step > 0.0)] / step;
        let longest =
            rooms.filter(|pair| *pair.0 != 0.0).map(room).fold(LONGEST, f64::min).max(1.0);
        let [mut near, mut far] = [0.0, f64::INFINITY];
        for _ in (0..MAX_HALVINGS).filter(|_| first > 0.0) {
            for (k, row) in self.rows.iter().enumerate() {
                let (step, variable) =
                    (distance * self.qp.step()[k], &self.qp.program.variables[k]);
                let end = variable.bounds.iter().position(|&bound| bound == step && step != 0.0);
                let moved = self.best.multipliers[k] + step / (share * self.norms[k]);
                self.trial.multipliers[k] =
                    end.map_or(moved, |end| row.range[end]).clamp(row.range[0], row.range[1]);
            }
            let is_accurate = self.trial.evaluate(iterate, &self.rows, share)?;
            let now = if is_accurate { slope(self, &self.trial) } else { f64::NEG_INFINITY };
            let has_risen = || {
                self.trial.value(share)
                    > self.best.value(share) - CAUCHY_NOISE * iterate.metric.stake
            };
            if now.abs() <= 0.5 * first && (now >= -ACCURACY * first || has_risen())
                || now > 0.0 && distance == longest
            {
                std::mem::swap(&mut self.best, &mut self.trial);
                return Ok(Some(distance));
            }
            *(if now > 0.0 { &mut near } else { &mut far }) = distance;
            distance = match far {
                f64::INFINITY => longest.min(4.0 * near),
                _ if near > 0.0 => near.midpoint(far),
                _ => 0.25 * far,
            };
        }
        Ok(None)
    }
}

impl Dual {
    /// Finds all the rest from the multipliers. Returns whether the prox was accurate.
    fn evaluate(&mut self, iterate: &mut Iterate, rows: &[Row], share: f64) -> Result<bool> {
        let (n, m) = (iterate.point.x.len(), iterate.num_objectives());
        let weights = cleared(&mut self.weights, iterate.weights.all.len())?;
        rows.iter()
            .zip(&self.multipliers)
            .for_each(|(row, multiplier)| weights[row.function] += multiplier);
        let subgradient = cleared(&mut self.subgradient, n)?;
        for (k, &weight) in weights.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            iterate.here.for_each_slope(k, |j, slope| subgradient[j] -= weight * slope);
        }
        subgradient.iter_mut().zip(&iterate.flows.forces).for_each(|(to, force)| *to -= force[0]);
        self.point.clone_from(&iterate.point.x);
        let is_accurate = apply_prox(iterate, weights, share, &mut self.point, subgradient);
        let mut penalties = zeros(m)?;
        iterate.oracle.evaluator.add_penalties(&self.point, &mut penalties);
        add_scaled(&mut penalties, -1.0, &iterate.point.penalties);
        self.values.clear();
        self.values.extend(rows.iter().map(|&Row { function, value, .. }| {
            value
                + iterate.here.change_to(function, &self.point)[0]
                + penalties.get(function).unwrap_or(&0.0)
        }));
        self.length = norm_in(
            &iterate.metric.steps,
            self.point.iter().zip(&iterate.point.x).map(|(z, x)| z - x),
        );
        Ok(is_accurate && self.length.is_finite())
    }

    fn value(&self, share: f64) -> f64 {
        dot(&self.multipliers, &self.values) + 0.5 * self.length * self.length / share
    }
}

fn dot_of_sizes(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a * b).abs()).sum()
}

/// Replaces z and s by the point and the subgradient that the prox makes of z + `share`·s/D, for
/// these weights. Returns whether it was accurate.
pub(super) fn apply_prox(
    iterate: &mut Iterate,
    weights: &[f64],
    share: f64,
    z: &mut [f64],
    s: &mut [f64],
) -> bool {
    let Iterate { oracle, metric, spare, point, .. } = iterate;
    let scaled = &mut spare.values[..point.penalties.len()];
    scaled.iter_mut().zip(weights).for_each(|(to, weight)| *to = share * weight);
    for ((z, s), step) in z.iter_mut().zip(&mut *s).zip(&metric.steps) {
        *z += share * step * *s;
        *s = *z;
    }
    let is_accurate = oracle.evaluator.apply_prox(scaled, Some(&metric.steps), z);
    s.iter_mut()
        .zip(&*z)
        .zip(&metric.steps)
        .for_each(|((s, z), step)| *s = (*s - z) / (share * step));
    is_accurate
}
