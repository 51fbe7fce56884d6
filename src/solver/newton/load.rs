//! The variables, the rows and the kinks of the subproblem, from the iterate.

use super::funnel::Funnel;
use super::subproblem::{LEAST_REGULARISATION, Subproblem, is_minimax};
use crate::error::Result;
use crate::qp::{INEQUALITY, Kink, Variable};
use crate::solver::feasibility::Source;
use crate::solver::iterate::{Iterate, Phase};
use crate::solver::metric::usable;
use crate::solver::rounding::{SLOPE_NOISE, VALUE_NOISE};

/// An objective with this share of the weight has the metric for its own.
const DOMINANT: f64 = 0.99;
/// The least unit of t, over the reach or the length of a row. Slopes that vanish show none.
const LEAST_LEVEL: f64 = 1e-4;

impl Subproblem {
    /// Builds the program. The constraints, the units and the manifold must be the iterate's.
    pub(super) fn load(&mut self, iterate: &mut Iterate, funnel: &Funnel) -> Result<()> {
        let (wanted, matrix) = (&self.units.scales, &mut self.qp.program.hessian);
        let is_kept = self.hessian.renew(iterate, wanted, &self.manifold.patches, matrix)?;
        self.load_rows(iterate, funnel, is_kept)
    }

    /// Builds all of it but the Hessian, which `is_kept` from the last iterate or not.
    pub(super) fn load_rows(
        &mut self,
        iterate: &Iterate,
        funnel: &Funnel,
        is_kept: bool,
    ) -> Result<()> {
        let is_minimax = is_minimax(iterate);
        self.at_minimum =
            (0..self.offsets.len()).find(|&i| is_minimax && is_at_own_minimum(iterate, i));
        let level_unit = if is_minimax { self.level_unit(iterate) } else { 0.0 };
        self.load_variables(iterate, level_unit);
        let (scales, program) = (&self.hessian.scales, &mut self.qp.program);
        let steepest = if is_minimax { level_unit / LEAST_LEVEL } else { f64::INFINITY };
        self.exposure.add_variables(iterate, scales, steepest, LEAST_REGULARISATION, program)?;
        program.hessian.pad(program.variables.len())?;
        program.clear_rows();
        for k in 0..self.offsets.len() + self.constraints.0.len() {
            self.add_row(k, iterate, funnel, level_unit)?;
        }
        self.manifold.load(iterate, &self.hessian.scales, &mut self.qp.program, &mut self.costs)?;
        self.exposure.add_rows(&mut self.qp.program)?;
        self.load_kinks(iterate)?;
        if !self.exposure.is_empty() {
            self.qp.program.lift_kinks()?;
        }
        // With an objective left out the solution is seldom unique, and rounding must not spread it.
        let is_end = iterate.goal.weights().is_some_and(|weights| weights.contains(&0.0));
        self.qp.program.faint = if is_end { VALUE_NOISE * iterate.here.center_norm } else { 0.0 };
        // Where the Hessian stays, only t and the objectives' rows change.
        let (is_alike, n) =
            (is_kept && !iterate.needs_newton() && !iterate.is_coupled(), iterate.point.x.len());
        self.qp.program.volatile = [n, if is_alike { n + 1 + self.offsets.len() } else { n }];
        self.qp.renew(is_alike, iterate.deadline)
    }

    /// In this unit t is about as long as the step. It comes from the objectives' slopes alone, which
    /// those of many constraints may dwarf.
    fn level_unit(&self, iterate: &Iterate) -> f64 {
        let reach = usable(iterate.metric.reach).unwrap_or(1.0);
        let steepness = |(i, curvature): (usize, &f64)| {
            let slopes = iterate.here.gradient(i).iter().zip(&self.hessian.scales);
            slopes.fold(0.0, |sum, (slope, scale)| sum + (slope * scale).powi(2)).sqrt() / curvature
        };
        let all = self.curvatures.iter().enumerate().filter(|_| iterate.is_constrained());
        usable(all.map(steepness).fold(0.0, f64::max))
            .map_or(reach, |own| own.clamp(LEAST_LEVEL * reach, reach))
    }

    fn load_variables(&mut self, iterate: &Iterate, level_unit: f64) {
        let (variables, scales) = (&mut self.qp.program.variables, &self.hessian.scales);
        let free = |bounds: [f64; 2]| Variable::new(0.0, 0.0, bounds);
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
        // From the flat side of a hinge, the far side's slope may dwarf all others, and would hide t.
        if level != 0.0 {
            steepest = steepest.min(level.abs() / LEAST_LEVEL);
        }
        let entries =
            slopes.iter().copied().enumerate().chain(self.exposure.rises(&iterate.kinks, i));
        self.qp.program.add_row(entries, steepest, range, guess).map(drop)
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
                let entries =
                    slopes.map(scaled).chain(self.exposure.rises(&iterate.kinks, function));
                program.add_row(entries, 0.0, range, guess).map(drop)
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
                let is_reached = place == 0.0 || lower < place && place < upper;
                // Even without weight it holds a variable that rests on it and has no reason to move.
                self.qp.program.variables[j].starts_held |= place == 0.0;
                for (row, _) in rows
                    .clone()
                    .filter(|(row, i)| is_reached && counts(*row) && term.objectives.contains(i))
                {
                    self.qp.program.add_kink(Kink { variable: j, place, row, jump })?;
                }
            }
        }
        Ok(())
    }

    /// What row k stands for, the range of its multiplier, and the iterate's multiplier.
    pub(super) fn describe(
        &self,
        k: usize,
        iterate: &Iterate,
        funnel: &Funnel,
    ) -> (Source, [f64; 2], f64) {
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
}

/// There an objective's slopes are noise, which would earn the others some weight and a long step.
fn is_at_own_minimum(Iterate { weights, here, .. }: &Iterate, i: usize) -> bool {
    weights.goal.len() > 1
        && weights.all[i] * weights.units[i] >= DOMINANT
        && weights.all[i] * here.gradient_norms[i] <= SLOPE_NOISE * here.center_norm
}
