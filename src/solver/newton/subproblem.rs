//! The quadratic program at an iterate.
//!
//! ```text
//! minimise  t + ½dᵀ(H + σD)d
//! with      ∇f_iᵀd + g_i(x + d) − g_i(x) + offset_i ≤ L_i·t    for each objective,
//!           α·c_k + ∇c_kᵀd = 0, or ≤ 0                         for each constraint.
//! ```
//!
//! With H = 0 and no constraints that is the paper's subproblem. A goal with fixed weights gives
//! those to the objectives' rows as their multipliers, and has no t. A restoration gives them none,
//! and bounds those of the constraints, which makes the program that of their violation.

use super::cauchy::{Cauchy, Dual, Row, apply_prox};
use super::funnel::Funnel;
use super::hessian::Hessian;
use super::manifold::Manifold;
use super::units::Units;
use crate::error::Result;
use crate::kernels::{dot, largest, norm, scatter};
use crate::kkt::{Products, Refusal};
use crate::memory::{cleared, zeros};
use crate::penalty::norm_in;
use crate::qp::{INEQUALITY, Kink, Outcome, Qp, Variable};
use crate::solver::feasibility::{Constraints, Source};
use crate::solver::iterate::{Iterate, Phase, Weights};
use crate::solver::metric::usable;
use crate::solver::rounding::{CAUCHY_NOISE, SLOPE_NOISE, VALUE_NOISE};

/// The least σ, which is just over the rounding of a factorisation.
pub(super) const LEAST_REGULARISATION: f64 = 1e-13;
/// Where H + σD is not convex enough, σ rises to at least the first and by the second.
const CONVEXIFICATION: [f64; 2] = [1e-11, 6.0];
/// An objective with this share of the weight has the metric for its own.
const DOMINANT: f64 = 0.99;
/// From this σ on, no step is left.
const MOST_REGULARISATION: f64 = 1e100;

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
    pub(super) qp: Qp,
    /// The objective that x is the minimum of, if that has nearly all the weight.
    at_minimum: Option<usize>,
    cauchy: Cauchy,
    pub(super) has_cauchy_step: bool,
    /// L_i and offset_i.
    pub(super) curvatures: Vec<f64>,
    pub(super) offsets: Vec<f64>,
    /// The solution's multipliers, on the scale of the iterate's.
    pub(super) multipliers: Weights,
    /// The costs, and what each objective's row has beside its offset at d = 0.
    costs: Vec<f64>,
    shifts: Vec<f64>,
    scratch: Vec<f64>,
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

    /// Builds the program. The constraints, the units and the manifold must be the iterate's.
    pub(super) fn load(&mut self, iterate: &mut Iterate, funnel: &Funnel) -> Result<()> {
        let (wanted, matrix) = (&self.units.scales, &mut self.qp.program.hessian);
        let is_kept = self.hessian.renew(iterate, wanted, &self.manifold.patches, matrix)?;
        let is_minimax = is_minimax(iterate);
        self.at_minimum =
            (0..self.offsets.len()).find(|&i| is_minimax && is_at_own_minimum(iterate, i));
        // In this unit t is about as long as the step.
        let level_unit = if is_minimax { usable(iterate.metric.reach).unwrap_or(1.0) } else { 0.0 };
        self.load_variables(iterate, level_unit);
        self.qp.program.clear_rows();
        for k in 0..self.offsets.len() + self.constraints.0.len() {
            self.add_row(k, iterate, funnel, level_unit)?;
        }
        self.manifold.load(iterate, &self.hessian.scales, &mut self.qp.program, &mut self.costs)?;
        self.load_kinks(iterate)?;
        // With an objective left out the solution is seldom unique, and rounding must not spread it.
        let is_end = iterate.goal.weights().is_some_and(|weights| weights.contains(&0.0));
        self.qp.program.faint = if is_end { VALUE_NOISE * iterate.here.center_norm } else { 0.0 };
        // Where the Hessian stays, only t and the objectives' rows change.
        let (is_alike, n) =
            (is_kept && !iterate.is_constrained() && !iterate.is_coupled(), iterate.point.x.len());
        self.qp.program.volatile = [n, if is_alike { n + 1 + self.offsets.len() } else { n }];
        self.qp.renew(is_alike, iterate.deadline)
    }

    fn load_variables(&mut self, iterate: &Iterate, level_unit: f64) {
        let (variables, scales) = (&mut self.qp.program.variables, &self.hessian.scales);
        let free = |bounds: [f64; 2]| Variable { cost: 0.0, curvature: 0.0, bounds };
        variables.clear();
        variables.extend(
            iterate
                .point
                .x
                .iter()
                .zip(scales)
                .enumerate()
                .map(|(j, (x, scale))| free(iterate.bounds(j).map(|bound| (bound - x) / scale))),
        );
        variables.push(free(if level_unit > 0.0 {
            [f64::NEG_INFINITY, f64::INFINITY]
        } else {
            [0.0; 2]
        }));
        self.costs.fill(0.0);
        self.costs[scales.len()] = level_unit;
    }

    /// Adds a row for the change of F_i, with this slope in t.
    fn add_objective(
        &mut self,
        iterate: &Iterate,
        i: usize,
        level: f64,
        range: [f64; 2],
        guess: f64,
    ) -> Result<()> {
        let (anatomy, scales, slopes) = (&iterate.anatomy, &self.hessian.scales, &mut self.scratch);
        slopes[..scales.len()].copy_from_slice(iterate.here.gradient(i));
        if self.at_minimum == Some(i) {
            slopes.fill(0.0);
        }
        self.shifts[i] = self.manifold.add_slopes(iterate, i, slopes);
        let mut steepest = 0.0_f64;
        for (j, &x) in iterate.point.x.iter().enumerate().take_while(|_| anatomy.has_terms()) {
            let terms = anatomy.terms_at(j, x).filter(|term| term.objectives.contains(&i));
            for term in terms.filter(|_| !anatomy.is_coupled(j)) {
                slopes[j] += term.left;
                steepest = steepest.max(term.kink.map_or(0.0, |kink| kink.jump) * scales[j]);
            }
        }
        slopes.iter_mut().zip(scales).for_each(|(slope, scale)| *slope *= scale);
        slopes[scales.len()] = level;
        self.qp
            .program
            .add_row(slopes.iter().copied().enumerate(), steepest, range, guess)
            .map(drop)
    }

    fn add_row(
        &mut self,
        k: usize,
        iterate: &Iterate,
        funnel: &Funnel,
        level_unit: f64,
    ) -> Result<()> {
        let (source, range, guess) = self.describe(k, iterate, funnel);
        let guess =
            *self.cauchy.best.multipliers.get(k).filter(|_| self.has_cauchy_step).unwrap_or(&guess);
        let (program, scales) = (&mut self.qp.program, &self.hessian.scales);
        let scaled = |(j, slope): (usize, f64)| (j, slope * scales[j]);
        match source {
            Source::Function(i) if i < iterate.num_objectives() => {
                let level = if k == i { -self.curvatures[i] * level_unit } else { 0.0 };
                self.add_objective(iterate, i, level, range, guess)
            }
            Source::Function(function) => {
                let slopes = iterate.here.rows.entries_of(function - iterate.num_objectives());
                program.add_row(slopes.map(scaled), 0.0, range, guess).map(drop)
            }
            Source::Linear(number) => program
                .add_row(iterate.anatomy.rows().entries_of(number).map(scaled), 0.0, range, guess)
                .map(drop),
        }
    }

    fn load_kinks(&mut self, iterate: &Iterate) -> Result<()> {
        let (anatomy, m) = (&iterate.anatomy, iterate.num_objectives());
        // The ceilings come first among the constraints.
        let ceilings = (m..).zip(&self.constraints.0).map_while(|(row, own)| match own.source {
            Source::Function(i) if i < m => Some((row, i)),
            _ => None,
        });
        let rows = (0..m).zip(0..m).chain(ceilings);
        // A kink without weight still holds a variable that rests on it and has no reason to move.
        let counts =
            |row: usize| row >= m || iterate.goal.weights().is_none_or(|own| own[row] > 0.0);
        for (j, &x) in iterate
            .point
            .x
            .iter()
            .enumerate()
            .take_while(|_| anatomy.has_terms())
            .filter(|(j, _)| !anatomy.is_coupled(*j))
        {
            let (scale, [lower, upper]) =
                (self.hessian.scales[j], self.qp.program.variables[j].bounds);
            for term in anatomy.terms_at(j, x) {
                let Some(kink) = term.kink else { continue };
                let (place, jump) = ((kink.place - x) / scale, kink.jump * scale);
                // On a lower bound the kink still parts the row's slope, which is its left one, from the true one.
                let is_reached =
                    |row: usize| place == 0.0 || lower < place && place < upper && counts(row);
                for (row, _) in
                    rows.clone().filter(|(row, i)| is_reached(*row) && term.objectives.contains(i))
                {
                    self.qp.program.add_kink(Kink { variable: j, place, row, jump })?;
                }
            }
        }
        Ok(())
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
        loop {
            self.vary(iterate, variant);
            let (hessian, patches) = (&mut self.hessian, &self.manifold.patches);
            let limit = hessian.products();
            let mut add =
                |v: &[f64], product: &mut [f64]| hessian.add_product(iterate, patches, v, product);
            let mut products = limit.map(|limit| Products { add: &mut add, limit });
            self.qp.program.stays_near_guess = self.has_cauchy_step;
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
                Outcome::Solved => break,
                // With nothing to repair d = 0 meets the rows, so they are only nearly dependent.
                Outcome::Inconsistent if is_met_at_rest => break,
                Outcome::Refused(Refusal::Unfinished) if self.hessian.turn_dense() => {
                    self.load(iterate, funnel)?
                }
                // The paper's steps can do without it, unless there are constraints.
                outcome @ Outcome::Refused(Refusal::Unfinished) if !iterate.is_constrained() => {
                    self.is_too_dear = true;
                    return Ok(outcome);
                }
                // More regularisation also makes conjugate gradients quicker.
                Outcome::Refused(Refusal::Indefinite | Refusal::Unfinished)
                    if self.regularisation < MOST_REGULARISATION && self.qp.has_time() =>
                {
                    let least =
                        CONVEXIFICATION[0].max(self.convexification / CONVEXIFICATION[1].powi(2));
                    self.regularisation = (CONVEXIFICATION[1] * self.regularisation).max(least);
                    self.convexification = self.regularisation;
                }
                outcome => return Ok(outcome),
            }
        }
        self.read_multipliers(iterate);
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
        self.load(iterate, funnel)?;
        self.solve(iterate, funnel, Variant::default())
    }

    fn find_cauchy_step(
        &mut self,
        iterate: &mut Iterate,
        funnel: &Funnel,
    ) -> Result<Option<Outcome>> {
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

    /// What row k stands for, the range of its multiplier, and the iterate's multiplier.
    fn describe(&self, k: usize, iterate: &Iterate, funnel: &Funnel) -> (Source, [f64; 2], f64) {
        let (m, weights) = (self.offsets.len(), &iterate.weights);
        let Some(constraint) = k.checked_sub(m).map(|number| &self.constraints.0[number]) else {
            let range = match iterate.phase {
                Phase::Restoration => [0.0; 2],
                Phase::Optimality if is_minimax(iterate) => INEQUALITY,
                Phase::Optimality => [weights.goal[k]; 2],
            };
            return (Source::Function(k), range, weights.goal[k]);
        };
        let most = funnel.largest_multiplier(k - m, constraint.source, iterate.phase);
        let multiplier = match constraint.source {
            Source::Function(function) if iterate.phase == Phase::Restoration => {
                weights.all[function]
            }
            _ => constraint.multiplier(weights),
        };
        (constraint.source, [if constraint.is_equation { -most } else { 0.0 }, most], multiplier)
    }

    /// The value of row k at x.
    fn value(&self, k: usize, iterate: &Iterate) -> f64 {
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
        for (j, to) in s.iter_mut().enumerate() {
            let pull = (product[j] + self.regularisation * step[j]) / self.hessian.scales[j];
            *to = -(iterate.here.slope(&self.multipliers.all, j)[0] + pull);
        }
        let (end, share) = (&mut product[..z.len()], 1.0 / (1.0 + self.regularisation));
        end.copy_from_slice(z);
        let is_accurate = apply_prox(iterate, &self.multipliers.all, share, z, s);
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
            return Ok(apply_prox(iterate, weights, share, z, s));
        }
        Ok(is_accurate)
    }

    fn vary(&mut self, iterate: &Iterate, Variant { corrections, pull }: Variant) {
        let (m, n) = (self.offsets.len(), self.hessian.scales.len());
        for (j, variable) in self.qp.program.variables.iter_mut().enumerate() {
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
    pub(super) fn give(&mut self) -> Result<f64> {
        if self.hessian.products().is_some() {
            return Ok(0.0);
        }
        Ok(self.qp.derivative((0..self.hessian.scales.len()).map(scatter))?.map_or(0.0, largest))
    }

    /// dᵀHd.
    pub(super) fn bend(&mut self, iterate: &mut Iterate) -> Result<f64> {
        let (step, product) = (self.qp.step(), cleared(&mut self.scratch, self.costs.len())?);
        match self.hessian.products() {
            Some(_) => self.hessian.add_product(iterate, &self.manifold.patches, step, product)?,
            None => self.qp.program.hessian.add_combination(step, product),
        }
        Ok(dot(step, product))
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
fn is_minimax(iterate: &Iterate) -> bool {
    iterate.phase == Phase::Optimality && iterate.goal.weights().is_none()
}

/// There an objective's slopes are noise, which would earn the others some weight and a long step.
fn is_at_own_minimum(Iterate { weights, here, .. }: &Iterate, i: usize) -> bool {
    weights.goal.len() > 1
        && weights.all[i] * weights.units[i] >= DOMINANT
        && weights.all[i] * here.gradient_norms[i] <= SLOPE_NOISE * here.center_norm
}
