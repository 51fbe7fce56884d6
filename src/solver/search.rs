//! The paper's step z = p(x, y), and the search for curvatures at which it descends.

use std::mem::swap;

use super::curvature::Curvatures;
use super::goal::Goal;
use super::iterate::Iterate;
use super::metric::usable;
use super::options::{Method, Options};
use super::progress::Stride;
use super::rounding::{Change, Changes, VALUE_NOISE};
use crate::deadline::has_passed;
use crate::error::Result;
use crate::memory::{room, zeros};
use crate::penalty::Prox;
use crate::subproblem::{Model, Subproblem, Trial};

/// Rules out a hang for a backtracking factor next to 1.
const MAX_TRIALS: usize = 100_000;
/// A step's rounding error grows with its reach. So a flat objective's curvature falls no lower
/// than makes its own step the first of these times the size of x, and a step that reaches past
/// the second is shortened.
const LONGEST_STEP: f64 = 100.0;
const FARTHEST_REACH: f64 = 1e6;

/// What kind of step is sought.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Manner {
    /// From y, which the momentum has put beyond x.
    Ahead,
    /// From x.
    Level,
    /// From x, in a metric that is nearly the whole Hessian.
    Newton,
}

pub(super) struct Search {
    pub(super) subproblem: Subproblem,
    pub(super) curvatures: Curvatures,
    pub(super) changes: Changes,
    /// By how much the curvatures rose in this step.
    pub(super) growth: f64,
    /// c_i = f_i(y) − F_i(x).
    offsets: Vec<f64>,
    /// f(z).
    values: Vec<f64>,
    /// The largest ‖y‖ of the run.
    pub(super) largest_norm: f64,
    /// The length of the last step, while the values have left its curvature to the gradients.
    unseen: Option<f64>,
    options: Options,
}

impl Search {
    pub(super) fn new(iterate: &Iterate, options: Options) -> Result<Self> {
        let (evaluator, m) = (&iterate.oracle.evaluator, iterate.num_objectives());
        let (n, is_smooth) = (iterate.point.x.len(), evaluator.problem.is_smooth());
        Ok(Self {
            subproblem: Subproblem::new(m, n, is_smooth, &evaluator.prox)?,
            curvatures: Curvatures::new(m, options.step)?,
            changes: Changes::new(m)?,
            growth: 1.0,
            offsets: zeros(m)?,
            values: zeros(m)?,
            largest_norm: 0.0,
            unseen: None,
            options,
        })
    }

    /// Takes up the iterate's weights, at the start or after steps of another kind.
    pub(super) fn resume(&mut self, iterate: &Iterate) {
        self.subproblem.reset(iterate.weights.goal.iter().copied());
        (self.largest_norm, self.unseen) = (0.0, None);
    }

    pub(super) fn trial(&self) -> &Trial {
        &self.subproblem.trial
    }

    /// Leaves an acceptable z in the trial. Returns false if there is none from y.
    #[inline]
    pub(super) fn find(&mut self, iterate: &mut Iterate, manner: Manner) -> Result<bool> {
        self.largest_norm = self.largest_norm.max(iterate.here.center_norm);
        self.observe_secants(iterate);
        self.set_offsets(iterate, manner);
        self.growth = 1.0;
        for failures in 0..MAX_TRIALS {
            let is_finite = self.try_step(iterate)?;
            if (failures > 0 || !self.trial().is_accurate) && has_passed(iterate.deadline) {
                break;
            }
            let growth = if !is_finite {
                // The other two manners have something better to fall back on.
                (manner == Manner::Level)
                    .then(|| self.curvatures.raise(failures, |_| f64::INFINITY))
                    .flatten()
            } else if let Some(growth) = self.shorten_reach(failures) {
                Some(growth)
            } else if !self.curvatures.is_fixed() && !self.passes_test(iterate, manner)? {
                self.raise_to_bends(failures)
            } else if self.options.method != Method::Adaptive || self.keeps_below_start(iterate) {
                return Ok(true);
            } else {
                // Theorem 5.1 gives F(z) ≤ F(x₀) for constant curvatures only, so it is enforced.
                None
            };
            let Some(growth) = growth else { break };
            self.growth *= growth;
        }
        Ok(false)
    }

    #[inline]
    fn set_offsets(&mut self, iterate: &Iterate, manner: Manner) {
        let (point, here) = (&iterate.point, &iterate.here);
        let level = match &iterate.goal {
            Goal::Towards { reference, scales } => {
                let levels = (0..scales.len()).map(|i| (point.value(i) - reference[i]) / scales[i]);
                levels.fold(f64::MIN, f64::max)
            }
            _ => 0.0,
        };
        for (i, offset) in self.offsets.iter_mut().enumerate() {
            *offset = match &iterate.goal {
                Goal::WeightedSum(_) | Goal::Within { .. } => 0.0,
                Goal::Towards { reference, scales } => {
                    (here.values[i] - reference[i]) - level * scales[i]
                }
                Goal::Descent if manner != Manner::Ahead => -point.penalties[i],
                Goal::Descent => {
                    /// The share of the last step's effect from which noise upsets the weights.
                    const UPSETTING: f64 = 1e-3;
                    let (mut rise, noise) =
                        (here.values[i] - point.smooth[i], self.changes.each[i].noise);
                    // A large constant in f hides the difference. Then the gradient tells it.
                    if noise > UPSETTING * here.gradient_norms[i] * self.subproblem.trial.length {
                        let estimate = -here.change_to(i, &point.x)[0];
                        rise = if (estimate - rise).abs() <= noise { estimate } else { rise };
                    }
                    rise - point.penalties[i]
                }
            };
        }
    }

    /// Solves the subproblem at a linearization, for the best weights or the present ones.
    #[inline]
    pub(super) fn solve_at(
        &mut self,
        at: &super::linearization::Linearization,
        steps: &[f64],
        prox: &mut Prox,
        keeps_weights: bool,
    ) -> bool {
        let m = self.offsets.len();
        let model = Model {
            center: &at.center,
            center_norm: at.center_norm,
            jacobian: &at.jacobian,
            gradient_norms: &at.gradient_norms[..m],
            offsets: &self.offsets,
            curvatures: &self.curvatures.values,
            steps: self.curvatures.is_adaptive().then_some(steps),
        };
        match keeps_weights {
            true => self.subproblem.solve_at_fixed_weights(&model, prox),
            false => self.subproblem.solve(&model, prox),
        }
    }

    /// Solves the subproblem and evaluates its solution. Returns whether all is finite.
    #[inline]
    fn try_step(&mut self, iterate: &mut Iterate) -> Result<bool> {
        self.curvatures.tie(&iterate.goal);
        let (prox, is_sum) = (&mut iterate.oracle.evaluator.prox, iterate.goal.weights().is_some());
        if !self.solve_at(&iterate.here, &iterate.metric.steps, prox, is_sum) {
            return Ok(false);
        }
        // No constant in the values can have made a step this many times too long, so it is none.
        if self.curvatures.is_adaptive()
            && self.growth * f64::EPSILON > 1.0
            && self.is_noise_at_origin()
        {
            self.subproblem.trial.stay(&iterate.here.center, &iterate.point.penalties);
        }
        let (trial, here) = (&self.subproblem.trial, &iterate.here);
        if !iterate.oracle.values(&trial.point, &mut self.values)? {
            return Ok(false);
        }
        if self.curvatures.is_adaptive() && iterate.is_coupled() {
            iterate.oracle.mark_strays(&trial.point, &mut self.values[..trial.penalties.len()]);
        }
        for (i, change) in self.changes.each.iter_mut().enumerate() {
            let curvature = match self.curvatures.is_adaptive() {
                true => iterate.weights.units[i],
                false => self.curvatures.values[i] / self.growth,
            };
            let moved = here.gradient_norms[i] * (here.center_norm + trial.length);
            let sizes = [moved, curvature * here.center_norm * here.center_norm];
            *change = Change::new([here.values[i], self.values[i]], trial.linear_changes[i], sizes);
            if !(change.bend + trial.penalties[i] + self.values[i]).is_finite() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Where the gradients cancel or a constraint stops them, even a vast step passes the test,
    /// but its rounding error swamps z. This raises the curvatures then.
    #[inline]
    fn shorten_reach(&mut self, failures: usize) -> Option<f64> {
        let trial = &self.subproblem.trial;
        // The tolerance of the paper's methods is a length too.
        let least =
            if self.options.method == Method::Adaptive { 0.0 } else { self.options.tolerance };
        let size = self.largest_norm.max(trial.length).max(least);
        let is_vast = match self.curvatures.is_adaptive() {
            true => self.is_noise_at_origin(),
            false => size > 0.0 && trial.reach > FARTHEST_REACH * size,
        };
        is_vast.then(|| self.curvatures.raise(failures, |_| f64::INFINITY)).flatten()
    }

    /// The metric keeps a step to the size of x. At the origin it has only the values to go by.
    fn is_noise_at_origin(&self) -> bool {
        self.largest_norm == 0.0 && self.trial().length > 0.0 && self.trial().is_noise()
    }

    fn raise_to_bends(&mut self, failures: usize) -> Option<f64> {
        let square = self.subproblem.trial.length.powi(2);
        self.curvatures.raise(failures, |i| match self.changes.each[i] {
            Change { bend, noise, .. } if bend > noise => 2.0 * bend / square,
            _ => 0.0,
        })
    }

    /// Where the values cannot be trusted with the verdict, the gradients at z give it.
    #[inline]
    fn passes_test(&mut self, iterate: &mut Iterate, manner: Manner) -> Result<bool> {
        let changes = &self.changes.each;
        let is_open = if self.descends(iterate, manner, |change| change.noise) {
            let is_blind = |i: usize| changes[i].is_blind_to(self.allowed_bend(iterate, manner, i));
            if !(manner == Manner::Newton && (0..changes.len()).any(is_blind)) {
                return Ok(true);
            }
            true
        } else {
            self.descends(iterate, manner, |change| change.doubt)
        };
        Ok(is_open
            && self.changes.consult_gradients(iterate, &self.subproblem.trial.point)?
            && self.descends(iterate, manner, |change| change.noise))
    }

    /// The test of Remark 4.1 (v), F_i(z) − F_i(x) ≤ θ for all i, with the terms that both sides
    /// share taken out, and with an allowance for rounding.
    #[inline]
    fn descends(
        &self,
        iterate: &Iterate,
        manner: Manner,
        allowance: impl Fn(&Change) -> f64,
    ) -> bool {
        let changes = self.changes.each.iter().enumerate();
        let mut excess = changes.map(|(i, change)| {
            change.bend - allowance(change).min(f64::MAX) - self.allowed_bend(iterate, manner, i)
        });
        match iterate.goal.weights() {
            Some(weights) => excess.zip(weights).map(|(excess, w)| excess * w).sum::<f64>() <= 0.0,
            None => excess.all(|excess| excess <= 0.0),
        }
    }

    #[inline]
    fn allowed_bend(&self, iterate: &Iterate, manner: Manner, objective: usize) -> f64 {
        /// Newton's step bends by just ½L‖z − y‖², and descends at anything short of twice that.
        const NEWTON_BEND: f64 = 0.85;
        let trial = &self.subproblem.trial;
        let slack =
            iterate.goal.weights().map_or(trial.highest - trial.heights[objective], |_| 0.0);
        let share = if manner == Manner::Newton { NEWTON_BEND } else { 0.5 };
        self.curvatures.values[objective] * (share * trial.length * trial.length + slack)
    }

    fn keeps_below_start(&self, iterate: &Iterate) -> bool {
        /// An inner iteration errs by about this share of what it promises.
        const USUAL: f64 = 0.1;
        let share = USUAL.max(f64::EPSILON / iterate.oracle.evaluator.prox.accuracy());
        let trial = &self.subproblem.trial;
        self.changes.keep_below_start(iterate, |i| {
            let mean_slope = trial.penalties[i].abs() / (iterate.here.center_norm + trial.length);
            let slope = trial.free_slopes[i]
                .max(iterate.here.gradient_norms[i] + usable(mean_slope).unwrap_or(0.0));
            self.values[i] + trial.penalties[i] - share * trial.change_noise(i, slope)
        })
    }

    /// Shows the curvatures what the step revealed.
    pub(super) fn learn(&mut self, iterate: &Iterate, is_newton: bool) {
        let (length, changes) = (self.subproblem.trial.length, &self.changes.each);
        let bend =
            |i: usize| if changes[i].bend > changes[i].noise { changes[i].bend } else { 0.0 };
        if is_newton {
            return self.curvatures.follow(&self.subproblem.trial.step_sizes, bend, 0.0);
        }
        /// A bend must be this many times its noise to give a curvature.
        const CLEAR: f64 = 30.0;
        /// A bend under this share of the assumed one is known to be small, whatever its noise.
        const SLIGHT: f64 = 0.005;
        let is_clear = |i: usize| {
            let assumed = self.curvatures.values[i] * length * length;
            changes[i].bend.abs().max(SLIGHT * assumed) > CLEAR * changes[i].noise
        };
        if !(0..changes.len()).all(is_clear) {
            self.unseen = Some(length);
            return;
        }
        for i in 0..changes.len() {
            let floor = self.floor(iterate, i);
            self.curvatures.observe(i, 2.0 * bend(i) / (length * length), floor);
        }
    }

    /// Shows the curvatures what the last two Jacobians reveal, where the values could not.
    #[inline]
    fn observe_secants(&mut self, iterate: &Iterate) {
        /// The distance between the two, over its rounding error, from which they show anything.
        const CLEAR: f64 = 100.0;
        if self.unseen.take().is_none() || iterate.spare.center.is_empty() {
            return;
        }
        let moves =
            iterate.here.center.iter().zip(&iterate.spare.center).map(|(y, before)| y - before);
        let distance = crate::penalty::norm_in(&iterate.metric.steps, moves);
        for i in
            (0..self.offsets.len()).filter(|_| distance > CLEAR * self.subproblem.trial.point_noise)
        {
            let seen = 2.0 * iterate.here.bend_to(&iterate.spare, i) / (distance * distance);
            if seen.is_finite() {
                let floor = self.floor(iterate, i);
                self.curvatures.observe(i, seen, floor);
            }
        }
    }

    /// Keeps the next search from reading the spare linearization, which is not the last one.
    pub(super) fn forget_secants(&mut self) {
        self.unseen = None;
    }

    /// The curvature at which an objective's own step is longest.
    fn floor(&self, iterate: &Iterate, objective: usize) -> f64 {
        let trial = &self.subproblem.trial;
        let size = iterate.here.center_norm + trial.length;
        let slope =
            iterate.here.gradient_norms[objective] + trial.penalties[objective].abs() / size;
        slope.max(trial.free_slopes[objective]) / (LONGEST_STEP * size.max(iterate.metric.reach))
    }

    /// The subgradient of the weighted penalties at z that its prox gave, unless the rounding of a
    /// vast step has left z too far from the point that it belongs to.
    pub(super) fn leave_subgradient(&self, iterate: &mut Iterate) -> Result<()> {
        let (trial, n) = (&self.subproblem.trial, iterate.point.x.len());
        if trial.length > iterate.here.center_norm
            && trial.reach > FARTHEST_REACH.sqrt() * trial.length
        {
            return Ok(());
        }
        let sizes = trial.step_sizes.iter().zip(&iterate.weights.units);
        let total: f64 = sizes.map(|(size, unit)| size * unit).sum();
        for (j, to) in room(&mut iterate.subgradient, n)?.iter_mut().enumerate() {
            let step = if self.curvatures.is_adaptive() { iterate.metric.steps[j] } else { 1.0 };
            let input = iterate.here.center[j] - step * iterate.here.slope(&trial.step_sizes, j)[0];
            *to = (input - trial.point[j]) / step / total;
        }
        Ok(())
    }

    /// Makes z the new x, and the step's weights the iterate's.
    #[inline]
    pub(super) fn accept(&mut self, iterate: &mut Iterate) -> Stride {
        let trial = &mut self.subproblem.trial;
        iterate.weights.set(&trial.step_sizes);
        let mut stride = Stride { length: trial.length, ..Stride::default() };
        for (i, weight) in iterate.weights.goal.iter().enumerate() {
            let noise = self.changes.each[i].noise + VALUE_NOISE * trial.penalties[i].abs();
            stride.fall +=
                weight * (iterate.point.value(i) - (self.values[i] + trial.penalties[i]));
            stride.noise += weight * noise;
        }
        swap(&mut iterate.point.x, &mut trial.point);
        iterate.point.smooth.copy_from_slice(&self.values);
        iterate.point.penalties.copy_from_slice(&trial.penalties);
        stride
    }
}
