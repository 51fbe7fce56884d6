//! What an operator that couples variables adds to the subproblem: a step that finds its manifold,
//! and a way back to that.

use super::cauchy::{Dual, Row, apply_prox};
use super::funnel::Funnel;
use super::subproblem::{Subproblem, is_minimax};
use crate::error::Result;
use crate::memory::cleared;
use crate::penalty::norm_in;
use crate::qp::Outcome;
use crate::solver::feasibility::Source;
use crate::solver::iterate::Iterate;
use crate::solver::rounding::{CAUCHY_NOISE, VALUE_NOISE};

impl Subproblem {
    pub(super) fn find_cauchy_step(
        &mut self,
        iterate: &mut Iterate,
        funnel: &Funnel,
    ) -> Result<Option<Outcome>> {
        iterate.flows.weigh(&iterate.kinks, &iterate.weights.all, &iterate.weights.shares)?;
        self.cauchy.rows.clear();
        self.cauchy.best.multipliers.clear();
        for k in 0..self.offsets.len() + self.constraints.0.len() {
            let (Source::Function(function), range, guess) = self.describe(k, iterate, funnel)
            else {
                break;
            };
            let level =
                self.curvatures.get(k).filter(|_| is_minimax(iterate)).copied().unwrap_or(0.0);
            self.cauchy.rows.push(Row { function, value: self.value(k, iterate), range, level });
            self.cauchy.best.multipliers.push(guess.clamp(range[0], range[1]));
        }
        self.cauchy.solve(iterate, 1.0 / (1.0 + self.regularisation))
    }

    /// Brings the end z of the step back to the manifold, by the prox at z + s/D for the subgradient
    /// s that the model expects there. That also leaves the manifold where s is no subgradient. It
    /// leaves the true one in `s`, and returns whether the prox was accurate.
    pub(super) fn retract(
        &mut self,
        iterate: &mut Iterate,
        z: &mut [f64],
        s: &mut [f64],
    ) -> Result<bool> {
        /// The prox has left the manifold if it moves by this share of the step.
        const FAR: f64 = 0.01;
        let (step, product) = (self.qp.step(), cleared(&mut self.scratch, self.costs.len())?);
        self.hessian.add_smooth_product(iterate, step, product)?;
        iterate.flows.weigh(&iterate.kinks, &self.multipliers.all, &self.multipliers.shares)?;
        for (j, to) in s.iter_mut().enumerate() {
            let pull = (product[j] + self.regularisation * step[j]) / self.hessian.scales[j];
            *to = -(iterate.here.slope(&self.multipliers.all, j)[0]
                + iterate.flows.force(j)[0]
                + pull);
        }
        let (end, share) = (&mut product[..z.len()], 1.0 / (1.0 + self.regularisation));
        end.copy_from_slice(z);
        let mut is_accurate = apply_prox(iterate, &self.multipliers.all, share, z, s);
        let distance =
            |from: &[f64]| norm_in(&iterate.metric.steps, end.iter().zip(from).map(|(a, b)| a - b));
        // That would break the constraints, so there the Cauchy step's subgradient keeps it on.
        if iterate.is_constrained()
            && (!is_accurate
                || distance(z) > FAR * distance(&iterate.point.x) + CAUCHY_NOISE * iterate.size())
        {
            let Dual { multipliers, weights, subgradient, .. } = &self.cauchy.best;
            z.copy_from_slice(end);
            s.copy_from_slice(subgradient);
            self.multipliers.all.copy_from_slice(weights);
            if is_minimax(iterate) {
                self.multipliers.goal.copy_from_slice(&multipliers[..self.offsets.len()]);
            }
            is_accurate = apply_prox(iterate, weights, share, z, s);
        }
        // The prox's rounding must not make a variable that is 0 look like one of a tiny unit.
        for ((z, _), step) in
            z.iter_mut().zip(&*end).zip(&iterate.metric.steps).filter(|own| *own.0.1 == 0.0)
        {
            if z.abs() <= VALUE_NOISE * iterate.size() * step.sqrt() {
                *z = 0.0;
            }
        }
        Ok(is_accurate)
    }
}
