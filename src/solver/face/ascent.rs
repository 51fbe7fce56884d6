//! The paper's step with the smooth constraints as further rows, for any operator.
//!
//! For multipliers y of the rows, z(y) is the prox of the weighted penalties at a gradient step on
//! the Lagrangian. The dual is concave, and its gradient is the rows' values at z(y). Newton's
//! method maximises it, with its curvature from differences.

use faer::MatMut;

use super::conditions::Conditions;
use super::proposal::Proposal;
use crate::autodiff::Structure;
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::{add_scaled, dot};
use crate::memory::{cleared, room};
use crate::program::{Budget, Hessian, Model, Normal, Outcome, Program, Row};
use crate::solver::metric::usable;
use crate::solver::site::Site;

/// These limits only rule out a hang: a step that is not quite the best still finds the face.
const MAX_NEWTON_STEPS: usize = 30;
const MAX_LINE_STEPS: usize = 40;
/// It stops once the dual can rise by no more than this share of the step's own worth.
const ACCURACY: f64 = 1e-10;
/// The first damping of the dual's curvature, which is above the error of its differences.
const DAMPING: f64 = 1e-6;

/// One step's data. `stiffness` is the multiple of the metric that keeps it short.
pub(super) struct Ascent<'a> {
    pub(super) conditions: &'a Conditions,
    pub(super) model: &'a Model,
    pub(super) stiffness: f64,
    pub(super) proposal: &'a mut Proposal,
    pub(super) point: &'a mut [f64],
    pub(super) subgradient: &'a mut Vec<f64>,
}

impl Ascent<'_> {
    /// Leaves the step in the proposal, z in the point, and its subgradient. Returns false if the
    /// prox fails.
    pub(super) fn solve(&mut self, site: &mut Site, budget: Budget) -> Result<bool> {
        let (mut dual, count) = (self.dual(site)?, self.model.rows.len());
        let (mut program, mut curvature) = (Program::new(count.max(1), 1, 1)?, Matrix(Vec::new()));
        let mut next = dual.origin.clone();
        if !self.evaluate(site, &dual.origin[..count])? {
            return Ok(false);
        }
        for _ in (0..MAX_NEWTON_STEPS).take_while(|_| count > 0 && !has_passed(budget.deadline)) {
            // The level is the same for all, and would only cost digits.
            let level = self.conditions.level(|r| self.proposal.activities[r]);
            for (r, slope) in dual.gradients.iter_mut().enumerate() {
                *slope = self.model.rows[r].lift * level - self.proposal.activities[r];
            }
            let worth = self.proposal.damped;
            if !self.differentiate(site, &dual, level, &mut curvature)? {
                return Ok(false);
            }
            program.forget_hessian();
            while program.solve(&dual, &mut curvature, budget)? == Outcome::Indefinite
                && dual.damping.is_finite()
            {
                dual.damping *= 100.0;
            }
            let (rise, mut share) = (program.forecast.gain, 1.0);
            if rise <= ACCURACY * worth || rise.is_nan() {
                break;
            }
            for _ in 0..MAX_LINE_STEPS {
                program.write_point(&dual, share, &mut next);
                if !self.evaluate(site, &next)? {
                    return Ok(false);
                }
                let rows =
                    self.model.rows.iter().zip(&self.proposal.activities).zip(program.step());
                let slope: f64 =
                    rows.map(|((row, activity), step)| (activity - row.lift * level) * step).sum();
                if slope >= -0.5 * rise {
                    break;
                }
                share *= (rise / (rise - slope)).clamp(0.1, 0.5);
            }
            dual.damping = if share < 1.0 {
                (dual.damping / share).min(1.0)
            } else {
                (0.1 * dual.damping).max(DAMPING)
            };
            if dual.origin == next {
                break;
            }
            dual.origin.copy_from_slice(&next);
        }
        self.evaluate(site, &dual.origin[..count])
    }

    /// The program of a Newton step on the dual, from the rows' guesses.
    fn dual(&self, site: &Site) -> Result<Model> {
        let rows = &self.model.rows;
        let mut dual = Model::new(rows.len().max(1), 1)?;
        (dual.costs[0], dual.damping) = (1.0, DAMPING);
        for (r, row) in rows.iter().enumerate() {
            // The prox itself keeps the linear constraints.
            let is_kept = matches!(row.normal, Normal::Sparse(..)) && row.lift == 0.0;
            dual.bounds[r] = if is_kept { [0.0; 2] } else { row.range };
            dual.origin[r] = row.guess.clamp(dual.bounds[r][0], dual.bounds[r][1]);
            let slope = self.conditions.all[r].slope + row.lift * site.metric.reach;
            dual.scales[r] = self.stiffness.sqrt()
                / usable(slope).or(usable(row.value.abs() / site.size())).unwrap_or(1.0);
        }
        if let Some(first) = rows.iter().position(|row| row.lift > 0.0) {
            match usable(rows.iter().zip(&dual.origin).map(|(row, y)| row.lift * y).sum()) {
                Some(total) => rows
                    .iter()
                    .zip(&mut dual.origin)
                    .filter(|(row, _)| row.lift > 0.0)
                    .for_each(|(_, y)| *y /= total),
                None => dual.origin[first] = 1.0 / rows[first].lift,
            }
            dual.normals.push((0..).zip(rows.iter().map(|row| row.lift)));
            let range = [f64::NEG_INFINITY, f64::INFINITY];
            dual.rows.push(Row {
                normal: Normal::Sparse(0, 1.0),
                value: 0.0,
                lift: 0.0,
                range,
                noise: 0.0,
                guess: 0.0,
            });
        }
        Ok(dual)
    }

    /// The dual's curvature, from a nudge of each multiplier that moves z by a hair.
    fn differentiate(
        &mut self,
        site: &mut Site,
        dual: &Model,
        level: f64,
        curvature: &mut Matrix,
    ) -> Result<bool> {
        let (count, mut nudged) = (dual.origin.len(), dual.origin.clone());
        let accuracy = site.oracle.evaluator.prox.accuracy().sqrt();
        let hair = accuracy * (site.size() + site.metric.stake.sqrt()) * self.stiffness.sqrt();
        let entries = cleared(&mut curvature.0, count * count)?;
        for k in (0..count).filter(|&k| dual.bounds[k][0] < dual.bounds[k][1]) {
            let nudge = hair * dual.scales[k];
            nudged[k] += nudge;
            if !self.evaluate(site, &nudged)? {
                return Ok(false);
            }
            nudged[k] = dual.origin[k];
            for (r, row) in self.model.rows.iter().enumerate() {
                let fall =
                    (row.lift * level - self.proposal.activities[r] - dual.gradients[r]) / nudge;
                entries[r + k * count] += 0.5 * fall;
                entries[k + r * count] += 0.5 * fall;
            }
        }
        Ok(true)
    }

    /// Works out z(y), and all that the proposal says of it. Returns whether the prox is accurate.
    fn evaluate(&mut self, site: &mut Site, multipliers: &[f64]) -> Result<bool> {
        let (Self { model, proposal, point: z, stiffness, subgradient, .. }, m) =
            (self, site.num_objectives());
        let (x, steps, weights) = (&site.point.x, &site.metric.steps, &mut proposal.weights);
        weights.iter_mut().zip(&model.costs).for_each(|(to, cost)| *to = *cost);
        for (row, multiplier) in model.rows.iter().zip(multipliers) {
            if let Normal::Function(k, sign) = row.normal {
                weights[k] += sign * multiplier;
            }
        }
        let s = room(subgradient, x.len())?;
        for (j, (z, s)) in z.iter_mut().zip(&mut *s).enumerate() {
            *z = x[j] - steps[j] / *stiffness * site.here.slope(weights, j)[0];
            *s = *z;
        }
        let mut changes: Vec<f64> = weights[..m].iter().map(|weight| weight / *stiffness).collect();
        let is_accurate = site.oracle.evaluator.apply_prox(&changes, Some(steps), z);
        s.iter_mut()
            .zip(&**z)
            .zip(steps)
            .for_each(|((s, z), step)| *s = (*s - z) * *stiffness / step);

        changes.fill(0.0);
        site.oracle.evaluator.add_penalties(z, &mut changes);
        add_scaled(&mut changes, -1.0, &site.point.penalties);
        changes.resize(weights.len(), 0.0);
        changes
            .iter_mut()
            .enumerate()
            .for_each(|(k, change)| *change += site.here.change_to(k, z)[0]);
        proposal.activities.clear();
        proposal.activities.extend(model.rows.iter().map(|row| match row.normal {
            Normal::Function(k, sign) => row.value + sign * changes[k],
            Normal::Sparse(..) => row.value.min(0.0),
        }));
        multipliers.clone_into(&mut proposal.multipliers);
        proposal.charged.clear();
        proposal
            .charged
            .extend(model.rows.iter().zip(multipliers).map(|(row, y)| y.abs() >= row.range[1]));
        proposal.cost = dot(&changes, &model.costs);
        proposal.square =
            z.iter().zip(x).zip(steps).map(|((z, x), step)| (z - x) * (z - x) / step).sum();
        (proposal.curved, proposal.damped) = (0.0, *stiffness * proposal.square);
        Ok(is_accurate && (proposal.cost + proposal.damped).is_finite())
    }
}

/// A dense symmetric matrix.
struct Matrix(Vec<f64>);

impl Hessian for Matrix {
    fn structure(&self) -> Structure {
        Structure { product_cost: self.0.len() as f64, block_cost: 1.0, ..Structure::default() }
    }

    fn add_product(&mut self, v: &[f64], product: &mut [f64]) -> Result<()> {
        self.0
            .chunks(v.len())
            .zip(v)
            .for_each(|(column, &factor)| add_scaled(product, factor, column));
        Ok(())
    }

    fn add_block(&mut self, variables: &[usize], mut block: MatMut<f64>) -> Result<()> {
        let order = self.0.len().isqrt();
        for (b, &k) in variables.iter().enumerate() {
            variables.iter().enumerate().for_each(|(a, &j)| block[(a, b)] += self.0[j + k * order]);
        }
        Ok(())
    }

    fn add_sparse(&mut self, _: &mut dyn FnMut(usize, usize, f64)) -> Result<()> {
        Ok(())
    }

    fn is_noise(&mut self, _: usize, _: f64) -> Result<bool> {
        Ok(false)
    }
}
