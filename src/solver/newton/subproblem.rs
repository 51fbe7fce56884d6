//! The quadratic program at an iterate.
//!
//! ```text
//! minimise  t + ½dᵀ(H + σD)d
//! with      ∇f_iᵀd + g_i(x + d) − g_i(x) + offset_i ≤ L_i·t    for each objective,
//!           α·c_k + ∇c_kᵀd = 0, or ≤ 0                         for each constraint.
//! ```
//!
//! Kinks add variables and rows of their own, in `exposure`.
//! With H = 0 and no constraints that is the paper's subproblem. A goal with fixed weights gives
//! those to the objectives' rows as their multipliers, and has no t. A restoration gives them none,
//! and bounds those of the constraints, which makes the program that of their violation.

use super::cauchy::Cauchy;
use super::exposure::Exposure;
use super::funnel::Funnel;
use super::hessian::Hessian;
use super::manifold::Manifold;
use super::units::Units;
use crate::error::Result;
use crate::kernels::{dot, norm, scatter};
use crate::kkt::{Products, Refusal};
use crate::memory::{cleared, zeros};
use crate::qp::{Outcome, Qp};
use crate::solver::feasibility::{Constraints, Source};
use crate::solver::iterate::{Iterate, Phase};
use crate::solver::rounding::SLOPE_NOISE;
use crate::solver::weights::Weights;

/// The least σ, which is just over the rounding of a factorisation.
pub(super) const LEAST_REGULARISATION: f64 = 1e-13;
/// Where H + σD is not convex enough, σ rises to at least the first and by the second.
const CONVEXIFICATION: [f64; 2] = [1e-11, 6.0];
/// From this σ on, no step is left.
const MOST_REGULARISATION: f64 = 1e100;
/// Weights that add up to less than this, and not to 1, would make any slope look like noise.
const LEAST_TOTAL_WEIGHT: f64 = 0.01;

/// What a solve changes in the program that was loaded.
#[derive(Clone, Copy, Default)]
pub(super) struct Variant<'a> {
    /// For a second-order correction, by how much each row missed its function over a trial step.
    pub(super) corrections: Option<&'a [f64]>,
    /// A force on the scaled variables.
    pub(super) pull: Option<&'a [f64]>,
}

pub(super) struct Subproblem {
    /// σ and α.
    pub(super) regularisation: f64,
    pub(super) relaxation: f64,
    /// The last σ that convexity demanded. The next search starts a little below it.
    pub(super) convexification: f64,
    pub(super) is_too_dear: bool,
    pub(super) constraints: Constraints,
    pub(super) units: Units,
    pub(super) hessian: Hessian,
    pub(super) manifold: Manifold,
    pub(super) exposure: Exposure,
    pub(super) qp: Qp,
    /// The objective that x is the minimum of, if that has nearly all the weight.
    pub(super) at_minimum: Option<usize>,
    pub(super) cauchy: Cauchy,
    pub(super) has_cauchy_step: bool,
    /// L_i and offset_i.
    pub(super) curvatures: Vec<f64>,
    pub(super) offsets: Vec<f64>,
    /// The solution's multipliers, on the scale of the iterate's.
    pub(super) multipliers: Weights,
    /// The costs, and what each objective's row has beside its offset at d = 0.
    pub(super) costs: Vec<f64>,
    pub(super) shifts: Vec<f64>,
    pub(super) scratch: Vec<f64>,
}

impl Subproblem {
    pub(super) fn new(iterate: &Iterate) -> Result<Self> {
        let (n, m) = (iterate.point.x.len(), iterate.num_objectives());
        Ok(Self {
            regularisation: LEAST_REGULARISATION,
            relaxation: 1.0,
            convexification: 0.0,
            is_too_dear: false,
            constraints: Constraints::default(),
            units: Units::new(n)?,
            hessian: Hessian::new(n, iterate.weights.all.len())?,
            manifold: Manifold::new(iterate)?,
            exposure: Exposure::default(),
            qp: Qp::default(),
            at_minimum: None,
            cauchy: Cauchy::default(),
            has_cauchy_step: false,
            curvatures: zeros(m)?,
            offsets: zeros(m)?,
            multipliers: iterate.weights.clone(),
            costs: zeros(n + 1)?,
            shifts: zeros(m)?,
            scratch: zeros(n + 1)?,
        })
    }

    /// Makes room for the largest program that the problem can have.
    pub(super) fn reserve(&mut self, iterate: &Iterate) -> Result<()> {
        let (n, m, anatomy) = (iterate.point.x.len(), iterate.num_objectives(), &iterate.anatomy);
        let constraints = iterate.weights.all.len() + anatomy.rows().count();
        let terms = (0..n).flat_map(|j| anatomy.terms_at(j, 0.0));
        let kinks = terms.map(|term| 2 * term.objectives.len()).sum();
        crate::memory::reserve(&mut self.constraints.0, constraints)?;
        self.hessian.reserve()?;
        self.qp.reserve(n + 1, m + constraints + n, kinks)
    }

    /// Solves it, with σ raised as far as convexity demands.
    pub(super) fn solve(
        &mut self,
        iterate: &mut Iterate,
        funnel: &Funnel,
        variant: Variant,
    ) -> Result<Outcome> {
        let is_met_at_rest =
            variant.corrections.is_none() && (self.relaxation == 0.0 || funnel.violation == 0.0);
        self.is_too_dear = false;
        self.qp.program.may_be_inexact = true;
        self.qp.program.stays_near_guess = iterate.is_coupled();
        loop {
            self.vary(iterate, variant);
            let (hessian, patches) = (&mut self.hessian, &self.manifold.patches);
            let limit = hessian.products();
            let mut add =
                |v: &[f64], product: &mut [f64]| hessian.add_product(iterate, patches, v, product);
            let mut products = limit.map(|limit| Products { add: &mut add, limit });
            let mut outcome = self.qp.solve(products.as_mut())?;
            // Where H is not convex on the way, a local solution may be worse than no step at all.
            if outcome == Outcome::Solved
                && funnel.violation == 0.0
                && variant.pull.is_none()
                && self.rises(iterate)
                && self.bend(iterate)? < 0.0
            {
                outcome = Outcome::Refused(Refusal::Indefinite);
            }
            match outcome {
                Outcome::Solved => {
                    if !self.qp.has_time()
                        || !self.exposure.widen(&iterate.kinks, &self.hessian.scales, &self.qp)?
                    {
                        break;
                    }
                    self.load_rows(iterate, funnel, false)?;
                }
                // With nothing to repair d = 0 meets the rows, so they are only nearly dependent.
                Outcome::Inconsistent if is_met_at_rest => break,
                Outcome::Refused(Refusal::Unfinished) if self.hessian.turn_dense() => {
                    self.load(iterate, funnel)?
                }
                // The paper's steps can do without it, unless there are constraints or kinks.
                outcome @ Outcome::Refused(Refusal::Unfinished) if !iterate.needs_newton() => {
                    self.is_too_dear = true;
                    return Ok(outcome);
                }
                // More regularisation also makes conjugate gradients quicker.
                Outcome::Refused(Refusal::Indefinite | Refusal::Unfinished)
                    if self.regularisation < MOST_REGULARISATION && self.qp.has_time() =>
                {
                    let least = CONVEXIFICATION[0]
                        .max(self.convexification / CONVEXIFICATION[1].powi(2))
                        .max(self.qp.convexification());
                    self.regularisation = (CONVEXIFICATION[1] * self.regularisation).max(least);
                    self.convexification = self.regularisation;
                }
                outcome => return Ok(outcome),
            }
        }
        self.read_multipliers(iterate);
        self.exposure.read_shares(iterate, &self.qp, &mut self.multipliers)?;
        Ok(Outcome::Solved)
    }

    /// Builds the program and solves it, on the manifold of any coupling operator.
    pub(super) fn solve_afresh(
        &mut self,
        iterate: &mut Iterate,
        funnel: &Funnel,
    ) -> Result<Outcome> {
        self.has_cauchy_step =
            iterate.is_coupled() && (iterate.is_constrained() || iterate.subgradient.is_empty());
        if self.has_cauchy_step {
            match self.find_cauchy_step(iterate, funnel)? {
                Some(Outcome::Solved) => {}
                outcome => return Ok(outcome.unwrap_or(Outcome::Refused(Refusal::Unfinished))),
            }
        }
        if iterate.is_coupled() {
            let (point, subgradient, weights) = match &self.cauchy.best {
                best if self.has_cauchy_step => (&best.point, &best.subgradient, &best.weights),
                _ => (&iterate.point.x, &iterate.subgradient, &iterate.weights.all),
            };
            self.manifold.stand_at(iterate, point, subgradient, weights);
            if !self.manifold.identify(iterate)? {
                return Ok(Outcome::Refused(Refusal::Unfinished));
            }
        }
        self.exposure.choose(iterate, &self.units.scales)?;
        self.load(iterate, funnel)?;
        self.solve(iterate, funnel, Variant::default())
    }

    /// The value of row k at x.
    pub(super) fn value(&self, k: usize, iterate: &Iterate) -> f64 {
        let Some(constraint) =
            k.checked_sub(self.offsets.len()).map(|number| &self.constraints.0[number])
        else {
            return self.offsets[k];
        };
        let is_relaxed =
            iterate.phase == Phase::Optimality || matches!(constraint.source, Source::Linear(_));
        match constraint.value {
            value if value.abs() <= constraint.noise() => 0.0,
            value if is_relaxed && constraint.excess(value) > 0.0 => self.relaxation * value,
            value => value,
        }
    }

    fn vary(&mut self, iterate: &Iterate, Variant { corrections, pull }: Variant) {
        let (m, n) = (self.offsets.len(), self.hessian.scales.len());
        self.exposure.set_values(&iterate.kinks, corrections.is_some(), &mut self.qp.program);
        for (j, variable) in self.qp.program.variables[..=n].iter_mut().enumerate() {
            variable.cost = self.costs[j] - pull.and_then(|pull| pull.get(j)).unwrap_or(&0.0);
            variable.curvature = if j < n { self.regularisation } else { 0.0 };
        }
        for k in 0..m + self.constraints.0.len() {
            let mut value = self.value(k, iterate);
            if let Some(function) = self.function_of(k) {
                value += self.shift(function) + corrections.map_or(0.0, |own| own[k]);
                // The Cauchy step is inexact, and the program must have it among its solutions.
                value -= if self.has_cauchy_step { self.cauchy.miss(k) } else { 0.0 };
            }
            self.qp.program.set_value(k, value);
        }
    }

    /// The function of row k, unless it is a linear constraint.
    pub(super) fn function_of(&self, k: usize) -> Option<usize> {
        match k.checked_sub(self.offsets.len()).map(|number| self.constraints.0[number].source) {
            None => Some(k),
            Some(Source::Function(function)) => Some(function),
            Some(Source::Linear(_)) => None,
        }
    }

    fn shift(&self, function: usize) -> f64 {
        self.shifts.get(function).copied().unwrap_or(0.0)
    }

    fn read_multipliers(&mut self, iterate: &Iterate) {
        let (weights, m) = (&mut self.multipliers, self.offsets.len());
        weights.copy_from(&iterate.weights);
        weights.all.fill(0.0);
        if iterate.phase == Phase::Optimality {
            if iterate.goal.weights().is_none() {
                weights.goal.iter_mut().enumerate().for_each(|(i, to)| *to = self.qp.multiplier(i));
            }
            if let Some(own) = self.at_minimum.filter(|&i| weights.goal[i] * weights.units[i] > 0.0)
            {
                let least = SLOPE_NOISE * weights.goal[own] * weights.units[own];
                let shares = weights.goal.iter_mut().zip(&weights.units);
                shares
                    .filter(|(weight, unit)| **weight * **unit <= least)
                    .for_each(|(weight, _)| *weight = 0.0);
            }
            weights.forget_multipliers();
        }
        for (row, constraint) in (m..).zip(&self.constraints.0) {
            match constraint.source {
                Source::Function(k) => weights.all[k] += self.qp.multiplier(row),
                Source::Linear(k) => weights.rows[k] = self.qp.multiplier(row),
            }
        }
    }

    /// Whether the multipliers can be a solution's. Where there is a t, that has Σ λ_i·L_i = 1.
    pub(super) fn has_multipliers(&self, iterate: &Iterate) -> bool {
        self.multipliers.are_usable()
            && (!is_minimax(iterate)
                || dot(&self.multipliers.goal, &self.curvatures) >= LEAST_TOTAL_WEIGHT)
    }

    /// The step, in the scaled variables.
    pub(super) fn step(&self) -> &[f64] {
        &self.qp.step()[..self.hessian.scales.len()]
    }

    pub(super) fn length(&self) -> f64 {
        norm(self.step())
    }

    /// The model's change of what row k stands for, over the step.
    pub(super) fn change(&self, k: usize) -> f64 {
        let n = self.hessian.scales.len();
        let level =
            self.curvatures.get(k).map_or(0.0, |own| own * self.qp.step()[n] * self.costs[n]);
        self.qp.row_change(k)
            + level
            + self.function_of(k).map_or(0.0, |function| self.shift(function))
    }

    /// How far the goal falls if the objectives change by so much.
    pub(super) fn reduction(&self, iterate: &Iterate, change: impl Fn(usize) -> f64) -> f64 {
        let all = 0..iterate.num_objectives();
        if iterate.goal.weights().is_some() {
            let weighted = all.filter(|&i| iterate.weights.goal[i] > 0.0);
            return -weighted.map(|i| iterate.weights.goal[i] * change(i)).sum::<f64>();
        }
        let level = |i: usize, change: f64| (self.offsets[i] + change) / self.curvatures[i];
        let highest =
            |levels: &mut dyn Iterator<Item = f64>| levels.fold(f64::NEG_INFINITY, f64::max);
        highest(&mut all.clone().map(|i| level(i, 0.0)))
            - highest(&mut all.map(|i| level(i, change(i))))
    }

    /// Whether the model's goal rises over the step, by more than rounding.
    fn rises(&self, iterate: &Iterate) -> bool {
        let least = |i: usize| self.change(i) - self.qp.row_noise(i);
        self.reduction(iterate, least) < -f64::EPSILON.sqrt() * iterate.metric.stake
    }

    /// How far the solution moves for each unit of a force in no special direction. That is about the
    /// inverse of the least curvature on its working set. It is 0 where only products could tell.
    ///
    /// Both are measured in the metric. A variable that a constraint gives a short scale is not flat for that.
    pub(super) fn give(&mut self, iterate: &Iterate) -> Result<f64> {
        if self.hessian.products().is_some() {
            return Ok(0.0);
        }
        let scales = self.hessian.scales.iter().zip(&iterate.metric.diagonal);
        let shares = scales.map(|(scale, curvature)| (scale * curvature.sqrt()).min(1.0));
        let force = shares.clone().enumerate().map(|(j, share)| share * scatter(j));
        let moves = self.qp.derivative(force)?.unwrap_or_default();
        Ok(moves.iter().zip(shares).map(|(own, share)| own.abs() * share).fold(0.0, f64::max))
    }

    /// dᵀHd.
    pub(super) fn bend(&mut self, iterate: &mut Iterate) -> Result<f64> {
        let (step, product) = (self.qp.step(), cleared(&mut self.scratch, self.costs.len())?);
        match self.hessian.products() {
            Some(_) => self.hessian.add_product(iterate, &self.manifold.patches, step, product)?,
            None => self.qp.program.hessian.add_combination(step, product),
        }
        Ok(dot(&step[..product.len()], product))
    }

    /// Writes x + `stretch`·d within the bounds.
    pub(super) fn write_point(&self, iterate: &Iterate, stretch: f64, z: &mut [f64]) {
        for (j, (z, (&x, &scale))) in
            z.iter_mut().zip(iterate.point.x.iter().zip(&self.hessian.scales)).enumerate()
        {
            let bounds @ [lower, upper] = iterate.bounds(j);
            let kinks = iterate.anatomy.terms_at(j, x).filter_map(|term| Some(term.kink?.place));
            *z = self
                .qp
                .moved(j, [x, scale, stretch], bounds.into_iter().chain(kinks))
                .clamp(lower, upper);
        }
    }
}

/// Whether the goal is the largest of several objectives.
pub(super) fn is_minimax(iterate: &Iterate) -> bool {
    iterate.phase == Phase::Optimality && iterate.goal.weights().is_none()
}
