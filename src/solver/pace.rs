//! Which kind of step the default method takes next. It goes by counted work, never by the clock.

use super::goal::Goal;
use super::site::Site;
use crate::program::MAX_DENSE;

/// The metric stands for the whole Hessian while the rest of that is under this share of it.
const FAITHFUL: f64 = 0.25;
/// Diagonal steps are given up after this many in a row that did not shrink by this factor.
const SLOW_STEPS: usize = 8;
const SLOW: f64 = 0.3;
/// The fewest steps with momentum between two face steps, and between two renewals of the metric.
const SHORTEST_STRETCH: usize = 4;
/// What a step of the paper costs for each entry of the Jacobian, in multiply-adds.
const STEP_WORK: f64 = 30.0;
/// A face step may cost this much whatever came before: about half a second.
const FREE_WORK: f64 = 1e9;
/// Where all the variables fit in a dense factor it is sure to finish soon, and gets this much more.
const DENSE_ALLOWANCE: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Gait {
    /// The paper's step with no momentum. In a faithful metric that is Newton's step.
    Diagonal,
    /// Second-order steps on a face.
    Face,
    /// The paper's steps with momentum.
    Momentum,
}

pub(super) struct Pace {
    pub(super) gait: Gait,
    /// The steps with momentum before the next face step, and how many the last stretch had.
    debt: usize,
    stretch: usize,
    has_face: bool,
    /// The work of the run so far.
    spent: f64,
    last_length: f64,
    slow_steps: usize,
    renew_at: usize,
    /// With momentum, the certificate is asked once the step is shorter than this.
    check_below: f64,
}

impl Pace {
    /// `face_work` is what it takes to find a face before each step on it, or `None` for no steps.
    pub(super) fn new(site: &Site, face_work: Option<f64>) -> Self {
        let is_simple = site.oracle.evaluator.prox.is_separable()
            && !site.is_constrained()
            && !matches!(site.goal, Goal::Towards { .. });
        let mut pace = Self {
            gait: if is_simple { Gait::Diagonal } else { Gait::Face },
            debt: usize::MAX,
            stretch: 0,
            has_face: face_work.is_some(),
            spent: 0.0,
            last_length: f64::INFINITY,
            slow_steps: 0,
            renew_at: SHORTEST_STRETCH,
            check_below: f64::INFINITY,
        };
        match face_work {
            None => pace.gait = Gait::Momentum,
            Some(work) if work > 0.0 && !site.is_constrained() => pace.defer(site, work, false),
            Some(_) => {}
        }
        pace
    }

    /// Looks at a renewed metric.
    pub(super) fn review(&mut self, site: &Site, iteration: usize) {
        let is_faithful =
            || site.oracle.evaluator.coupling(&site.weights.all, &site.metric.diagonal) <= FAITHFUL;
        let has_failed = self.slow_steps >= SLOW_STEPS || site.edges.are_known();
        if self.gait == Gait::Diagonal && (has_failed || !is_faithful()) {
            self.gait = Gait::Face;
        }
        self.renew_at = 2 * iteration + SHORTEST_STRETCH;
    }

    /// Whether the next step must start from x, with the second derivatives there.
    pub(super) fn needs_renewal(&self, iteration: usize) -> bool {
        self.gait != Gait::Momentum || iteration >= self.renew_at
    }

    /// The most that a face step may cost. Runs that need more double it soon enough.
    pub(super) fn budget(&self, site: &Site) -> f64 {
        let allowance = if site.point.x.len() <= MAX_DENSE { DENSE_ALLOWANCE } else { 1.0 };
        (allowance * FREE_WORK).max(self.spent)
    }

    pub(super) fn note_face_step(&mut self, work: f64) {
        self.spent += work;
    }

    /// Gives the paper's steps as much work as a face step took that did not pay, so that neither
    /// kind can waste over half of a run. After a failure they get twice as many as the last time.
    pub(super) fn defer(&mut self, site: &Site, work: f64, has_failed: bool) {
        let doubled = if has_failed { self.stretch.saturating_mul(2) } else { 0 };
        self.stretch = ((work / step_work(site)) as usize).max(doubled).max(SHORTEST_STRETCH);
        (self.gait, self.debt, self.check_below) = (Gait::Momentum, self.stretch, f64::INFINITY);
    }

    /// Takes note of a step of the paper's, and of whether it `seems_critical`.
    pub(super) fn note_step(&mut self, site: &Site, length: f64, seems_critical: bool) {
        self.spent += step_work(site);
        self.slow_steps = if length < SLOW * self.last_length { 0 } else { self.slow_steps + 1 };
        self.last_length = length;
        self.debt = self.debt.saturating_sub(1);
        let is_due = seems_critical && length < self.check_below;
        if self.gait == Gait::Momentum && (is_due || self.debt == 0) {
            (self.check_below, self.renew_at) = (0.5 * length, 0);
            self.hurry();
        }
    }

    /// Turns to face steps. Returns false if there are none.
    pub(super) fn hurry(&mut self) -> bool {
        if self.has_face {
            self.gait = Gait::Face;
        }
        self.has_face
    }

    pub(super) fn has_face(&self) -> bool {
        self.has_face
    }
}

/// What a face step may cost in a look around.
pub(super) fn glance(site: &Site) -> f64 {
    /// A few milliseconds let a small problem finish, and a few steps' work lets a large one move.
    const WORK: f64 = 1e7;
    const STEPS: f64 = 10.0;
    WORK + STEPS * step_work(site)
}

fn step_work(site: &Site) -> f64 {
    2.0 * site.oracle.evaluator.structure().product_cost
        + STEP_WORK * site.here.jacobian.len() as f64
}
