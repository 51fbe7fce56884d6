//! Which kind of step the default method takes next. It goes by counted work, never by the clock.

use super::goal::Goal;
use super::iterate::Iterate;
use super::progress::Stride;

/// The metric stands for the whole Hessian while the rest of that is under this share of it.
const FAITHFUL: f64 = 0.25;
/// Diagonal steps are given up after this many that did not shrink by this factor.
const SLOW_STEPS: usize = 10;
const SLOW: f64 = 0.3;
/// The fewest steps with momentum between two of Newton's, and between two renewals of the metric.
const SHORTEST_STRETCH: usize = 4;
/// What a step of the paper costs for each entry of the Jacobian, in multiply-adds.
const STEP_WORK: f64 = 30.0;
/// A step of Newton's that is less work than this, about a tenth of a second, need not be earned.
const FREE_WORK: f64 = 3e8;
/// Above this set-up, that of an operator on 64 variables, a run that the paper's steps finish within
/// their first stretch does without Newton's. The set-up grows as n³, and those steps as n.
const DEAR_SET_UP: f64 = 5e5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// The paper's step with no momentum. In a faithful metric that is Newton's step.
    Diagonal,
    Newton,
    /// The paper's step with momentum.
    Momentum,
}

pub(super) struct Schedule {
    pub(super) kind: Kind,
    pub(super) has_newton: bool,
    /// Whether the last of Newton's steps ran out of its allowance, or the first is yet to be earned.
    pub(super) is_newton_too_dear: bool,
    /// The work of the run so far.
    spent: f64,
    /// The steps with momentum before the next of Newton's, and how many the last stretch had.
    debt: usize,
    stretch: usize,
    last_length: f64,
    slow_steps: usize,
    renew_at: usize,
    /// With momentum, termination is tested once the step is shorter than this.
    check_below: f64,
}

impl Schedule {
    /// `set_up` is the work that precedes each of Newton's steps, or `None` if there are none.
    pub(super) fn new(iterate: &Iterate, set_up: Option<f64>) -> Self {
        let is_simple = iterate.oracle.evaluator.prox.is_separable()
            && !iterate.needs_newton()
            && !matches!(iterate.goal, Goal::Towards { .. });
        let mut schedule = Self {
            kind: if is_simple { Kind::Diagonal } else { Kind::Newton },
            has_newton: set_up.is_some(),
            is_newton_too_dear: false,
            spent: 0.0,
            debt: usize::MAX,
            stretch: 0,
            last_length: f64::INFINITY,
            slow_steps: 0,
            renew_at: SHORTEST_STRETCH,
            check_below: f64::INFINITY,
        };
        match set_up {
            None => schedule.kind = Kind::Momentum,
            Some(work) if work > 0.0 && !iterate.needs_newton() => {
                schedule.is_newton_too_dear = work > DEAR_SET_UP;
                schedule.defer(iterate, work, 0)
            }
            Some(_) => {}
        }
        schedule
    }

    /// Whether termination waits for Newton's step, which sees further along flat directions.
    pub(super) fn newton_decides(&self) -> bool {
        self.has_newton && !self.is_newton_too_dear
    }

    /// The most work that Newton's step may spend on products. A run that needs more soon doubles it.
    pub(super) fn allowance(&self) -> f64 {
        FREE_WORK.max(self.spent)
    }

    /// Looks at a renewed metric.
    pub(super) fn review(&mut self, iterate: &Iterate) {
        let Iterate { oracle, weights, metric, .. } = iterate;
        let is_faithful = || oracle.evaluator.coupling(&weights.all, &metric.diagonal) <= FAITHFUL;
        let has_failed = self.slow_steps >= SLOW_STEPS || iterate.edges.are_known();
        if self.kind == Kind::Diagonal && (has_failed || !is_faithful()) {
            self.kind = Kind::Newton;
        }
        self.renew_at = 2 * iterate.iterations + SHORTEST_STRETCH;
    }

    /// Whether that iteration must start from x, with the second derivatives there.
    pub(super) fn needs_renewal(&self, iteration: usize) -> bool {
        self.kind != Kind::Momentum || iteration >= self.renew_at
    }

    /// Takes note of a step of Newton's, which is `None` if it failed. One that was dear and
    /// shows no sign of converging, by its length or by needing no damping, is followed by as much work
    /// on the paper's steps, so that neither kind can waste over half of a run. After a failure those
    /// get twice as many as the last time.
    pub(super) fn note_newton_step(
        &mut self,
        iterate: &Iterate,
        work: f64,
        stride: Option<Stride>,
    ) {
        let length = stride.map_or(f64::INFINITY, |stride| stride.length);
        self.spent += work;
        let before = std::mem::replace(&mut self.last_length, length);
        match stride {
            _ if iterate.needs_newton() => {}
            None => self.defer(iterate, work, self.stretch.saturating_mul(2)),
            Some(stride) if work > FREE_WORK && stride.was_damped && length > SLOW * before => {
                self.defer(iterate, work, 0)
            }
            // It is the paper's steps that find an operator's manifold.
            Some(stride) if iterate.is_coupled() && stride.was_shortened => {
                self.defer(iterate, work, 0)
            }
            Some(_) => {}
        }
    }

    fn defer(&mut self, iterate: &Iterate, work: f64, least: usize) {
        let each = 2.0 * iterate.oracle.evaluator.structure().product_cost
            + STEP_WORK * iterate.here.jacobian.len() as f64;
        self.stretch = ((work / each) as usize).max(least).max(SHORTEST_STRETCH);
        self.spent += each * self.stretch as f64;
        (self.kind, self.debt, self.check_below) = (Kind::Momentum, self.stretch, f64::INFINITY);
    }

    /// Takes note of a step of the paper's, and of whether it `seems_critical`.
    pub(super) fn note_paper_step(&mut self, length: f64, seems_critical: bool) {
        self.slow_steps += usize::from(length >= SLOW * self.last_length);
        self.last_length = length;
        self.debt = self.debt.saturating_sub(1);
        let is_due = seems_critical && length < self.check_below;
        if self.kind == Kind::Momentum && (is_due || self.debt == 0) {
            (self.check_below, self.renew_at) = (0.5 * length, 0);
            if self.newton_decides() || self.debt == 0 {
                self.turn_to_newton();
            }
        }
    }

    /// Returns false if there are no such steps.
    pub(super) fn turn_to_newton(&mut self) -> bool {
        if self.has_newton {
            self.kind = Kind::Newton;
        }
        self.has_newton
    }
}
