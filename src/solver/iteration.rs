//! One iteration: a second-order step where that pays, and else a step of Algorithm 2.

use std::mem::swap;
use std::time::Instant;

use super::audit::false_edges;

use super::ending::Ending;
use super::face::{FaceStep, Verdict, is_feasible};
use super::goal::Goal;
use super::momentum::{Lead, Momentum, has_turned};
use super::options::{Method, Options};
use super::pace::{self, Gait, Pace};
use super::progress::{Progress, Stride};
use super::search::{Manner, Search};
use super::site::Site;
use super::start::Start;
use super::status::Status;
use crate::deadline::with_grace;
use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::program::Budget;

/// The parts of a run. They are allocated once, and serve one run after another.
pub(super) struct Iteration<'p> {
    pub(super) options: Options,
    pub(super) deadline: Option<Instant>,
    /// Until then a start may be projected, whatever the deadline.
    grace: Option<Instant>,
    pub(super) site: Site<'p>,
    pub(super) search: Search,
    pub(super) progress: Progress,
    pub(super) iterations: usize,
    pub(super) ending: Ending,
    pub(super) is_glancing: bool,
    momentum: Momentum,
    /// Whether y is beyond x.
    is_ahead: bool,
    pace: Pace,
    /// It is made at its first use.
    face: Option<Box<FaceStep>>,
    face_has_failed: bool,
}

impl<'p> Iteration<'p> {
    pub(super) fn new(
        problem: &'p Problem<'p>,
        options: Options,
        deadline: Option<Instant>,
    ) -> Result<Self> {
        options.check()?;
        let is_default = options.method == Method::Adaptive;
        let site = Site::new(problem.evaluator_until(deadline)?, is_default)?;

        // The default method needs its own curvatures to meet smooth constraints.
        let options = Options {
            step: options.step.filter(|_| !is_default || !site.is_constrained()),
            ..options
        };
        Ok(Self {
            options,
            deadline: None,
            grace: with_grace(deadline),
            search: Search::new(&site, options)?,
            progress: Progress::default(),
            iterations: 0,
            ending: Ending::new(problem.num_objectives(), &options)?,
            is_glancing: false,
            momentum: Momentum::new(&options),
            is_ahead: false,
            pace: Pace::new(&site, None),
            face: None,
            face_has_failed: false,

            site,
        })
    }

    /// Drops the factors that one run leaves to the next, which move its results by rounding.
    pub(super) fn forget(&mut self) {
        self.face.iter_mut().for_each(|face| face.forget());
    }

    /// Begins a run, which takes nothing from earlier ones but their factors.
    pub(super) fn begin(
        &mut self,
        start: Start,
        goal: Goal,
        deadline: Option<Instant>,
    ) -> Result<()> {
        start.check(self.site.oracle.evaluator.problem)?;
        let (site, is_scaled) = (&mut self.site, self.options.step.is_none());
        site.goal = goal;
        if site.is_constrained() && !is_scaled {
            let reason = "smooth constraints and limits need the default method, with its own step";
            return Err(Error::Unsupported { reason: reason.into() });
        }
        (self.deadline, self.iterations) = (deadline, 0);
        (self.is_ahead, self.face_has_failed) = (false, false);
        self.ending.reset();
        site.oracle.evaluator.prox.set_deadline(deadline.and(deadline.max(self.grace)));
        start.place(site, self.options.method == Method::Adaptive, is_scaled)?;
        site.oracle.evaluator.prox.set_deadline(deadline);

        start.choose_weights(site);
        if !is_scaled && start.warm.is_none() && site.goal.weights().is_none() {
            self.search.curvatures.values.fill(1.0);
            site.weights.set(&self.search.curvatures.values);
        }
        let earlier = start.warm.map(|warm| &warm.curvatures[..]);
        self.search.curvatures.reset(earlier, |i| site.weights.units[i], &site.goal);
        self.search.resume(site);
        self.momentum.reset();
        self.pace = Pace::new(site, FaceStep::work_to_find(site).filter(|_| is_scaled));
        if self.face.is_none() && self.pace.gait != Gait::Diagonal && self.pace.has_face() {
            self.face = Some(Box::new(FaceStep::new(site)?));
        }
        self.face.iter_mut().for_each(|face| face.begin(site));
        if self.is_default() {
            self.renew()?;
        }
        self.progress = Progress::new(&self.site);
        Ok(())
    }

    /// Takes one step. Returns a status if the run has ended.
    pub(super) fn advance(&mut self) -> Result<Option<Status>> {
        let is_renewed =
            self.is_default() && !self.is_ahead && self.pace.needs_renewal(self.iterations);
        // The start was linearized when it was checked.
        if self.iterations > 0 && !self.linearize(is_renewed)? {
            return Ok(Some(Status::StepSearchFailed));
        }
        if is_renewed
            && self.search.curvatures.is_adaptive()
            && self.progress.is_lost(&mut self.site, self.iterations)?
        {
            return Ok(Some(Status::Unbounded));
        }
        let is_at_an_end =
            self.iterations == 0 && self.site.has_vanishing_unit() && self.certifies_alone()?;
        let mut status = match self.pace.gait {
            _ if is_at_an_end => self.stay()?,
            Gait::Face => self.face_step()?,
            _ => self.paper_step(is_renewed || self.iterations == 0)?,
        };
        if matches!(status, Some(Status::Stalled | Status::StepSearchFailed))
            && self.certifies_alone()?
        {
            status = Some(Status::Converged);
        }
        if status == Some(Status::Converged) && self.is_default() && self.is_overturned()? {
            self.ending.criticality = 1.0;
            self.pace.hurry();
            self.progress.restart(self.iterations);
            return Ok(None);
        }

        Ok(status.or_else(|| self.progress.divergence(&self.site)))
    }

    /// Whether a certificate rested on something false, which is then mended.
    fn is_overturned(&mut self) -> Result<bool> {
        if self.progress.has_strayed(&self.site) {
            self.site.metric.forget_sizes();
            return Ok(true);
        }
        let edges = false_edges(&mut self.site)?;
        Ok(!edges.is_empty() && self.site.step_inside(&edges, true)?)
    }

    /// For a run that ends short of its goal.
    pub(super) fn give_up(&mut self) -> Result<()> {
        if let Some(face) = &mut self.face
            && face.withdraw(&mut self.site)?
        {
            self.ending.criticality = 1.0;
        }
        Ok(())
    }

    fn is_default(&self) -> bool {
        self.options.method == Method::Adaptive
    }

    /// Whether x is certified as one objective's own minimum.
    fn certifies_alone(&mut self) -> Result<bool> {
        self.come_to_rest();
        let is_descent = self.is_default() && matches!(self.site.goal, Goal::Descent);
        if !is_descent || !self.linearize(true)? || !is_feasible(&self.site) {
            return Ok(false);
        }
        let is_certified =
            self.ending.certifies_alone(&mut self.site, self.options.step.is_none())?;
        self.renew().map(|()| is_certified)
    }

    /// Linearizes at y, or at x if y is outside the domain. Returns whether that is finite.
    #[inline]
    fn linearize(&mut self, renews: bool) -> Result<bool> {
        let site = &mut self.site;
        if self.is_ahead && !site.oracle.linearize(&mut site.here, None)? {
            self.come_to_rest();
        }
        if !self.is_ahead && !self.site.survey(renews)? {
            return Ok(false);
        }
        if renews {
            self.renew()?;
        } else if self.search.curvatures.is_adaptive() {
            self.site.here.measure_in(&self.site.metric.steps);
        }
        Ok(true)
    }

    fn come_to_rest(&mut self) {
        self.is_ahead = false;
        self.momentum.reset();
        self.search.forget_secants();
    }

    /// Renews the metric at x, and with it the choice of step.
    fn renew(&mut self) -> Result<()> {
        let site = &mut self.site;
        site.renew_metric(self.face.as_ref().and_then(|face| face.own_weights()))?;
        if self.search.curvatures.is_adaptive() {
            site.measure_in_metric();
            if self.pace.gait != Gait::Momentum {
                self.search.curvatures.rescale(&site.weights.goal, 1.0);
            }
        }

        self.pace.review(site, self.iterations);
        Ok(())
    }

    fn face_step(&mut self) -> Result<Option<Status>> {
        let face = match &mut self.face {
            Some(face) => face,
            None => {
                let face = self.face.insert(Box::new(FaceStep::new(&self.site)?));
                face.begin(&self.site);
                face
            }
        };
        let work =
            if self.is_glancing { pace::glance(&self.site) } else { self.pace.budget(&self.site) };
        let budget = Budget { work, deadline: self.deadline };
        let (curvatures, tolerance) = (&mut self.search.curvatures, self.options.tolerance);
        let verdict = face.step(&mut self.site, curvatures, budget, tolerance)?;
        let (work, has_paid, needs_face) = (face.work(), face.has_paid, face.is_needed(&self.site));
        self.ending.criticality = face.criticality;
        self.face_has_failed = matches!(verdict, Verdict::Stuck);
        self.pace.note_face_step(work);
        self.progress.note_face_step(self.face_has_failed);
        if !needs_face && (!has_paid || self.face_has_failed) {
            self.pace.defer(&self.site, work, self.face_has_failed);
            self.search.resume(&self.site);
            self.momentum.reset();
        }
        let status = match verdict {
            // The paper's step is the safeguard.
            Verdict::Stuck if !needs_face => return self.paper_step(false),
            Verdict::Stuck => Some(self.ending.dead_end(&mut self.site, &self.progress)?),
            Verdict::Moved(stride) => return self.count(stride),
            Verdict::Turned => {
                self.progress.restart(self.iterations);
                None
            }
            Verdict::Critical | Verdict::AtRounding(_)
                if self.progress.has_fled(&mut self.site)? =>
            {
                Some(Status::Unbounded)
            }
            Verdict::Critical => Some(Status::Converged),
            Verdict::AtRounding(status) => Some(status),
            Verdict::Infeasible => Some(Status::Infeasible),
        };
        self.iterations += 1;
        Ok(status)
    }

    /// One iteration of Algorithm 2. With `is_renewed`, the certificate can be asked about x.
    fn paper_step(&mut self, is_renewed: bool) -> Result<Option<Status>> {
        // Line 4: z = p(x, y). Where that cannot be had, y gives up its lead.
        let mut is_found = self.find_step()?;
        if !is_found && self.is_ahead {
            self.come_to_rest();
            is_found = self.linearize(false)? && self.find_step()?;
        }
        // Line 3.
        let status = match self.is_default() {
            false if is_found => self.ending.judge_published(&mut self.site, &mut self.search)?,
            false => return Ok(Some(Status::StepSearchFailed)),
            true if self.certifies(is_renewed)? => return self.stay(),
            true if !is_found => return self.change_gait(),
            true => self.ending.note_prox(&self.search, false),
        };
        if status == Some(Status::Converged)
            && self.iterations == 0
            && self.search.trial().is_noise()
        {
            return self.stay();
        }
        // Lines 5 and 6.
        let lead = self.next_lead();
        // Line 7: y = z + γ(z − x), and x = z.
        self.extrapolate(lead)?;
        let stride = self.search.accept(&mut self.site);
        let ceased = self.count(stride)?;
        Ok(status.or(ceased))
    }

    #[inline]
    fn find_step(&mut self) -> Result<bool> {
        let manner = self.manner();
        self.search.find(&mut self.site, manner, self.deadline)
    }

    fn manner(&self) -> Manner {
        match (self.pace.gait, self.is_ahead) {
            (Gait::Diagonal, _) => Manner::Newton,
            (_, true) => Manner::Ahead,
            (_, false) => Manner::Level,
        }
    }

    /// Whether x is certified. The step's length tells when that is worth asking. Where a face step
    /// can be had it asks instead, since Newton's step sees further along flat directions.
    fn certifies(&mut self, is_renewed: bool) -> Result<bool> {
        self.ending.note_step(&self.site, &self.search);
        let is_left_to_face = |pace: &Pace| pace.has_face() && pace.gait != Gait::Diagonal;
        if !self.ending.seems_critical || !is_renewed || is_left_to_face(&self.pace) {
            return Ok(false);
        }
        if self.site.oracle.evaluator.prox.is_separable() {
            self.site.weights.set(&self.search.trial().step_sizes);
            if self.site.metric.overstates(&self.site.weights.all) {
                self.renew()?;
            }
        }
        Ok(!is_left_to_face(&self.pace) && self.ending.certifies(&mut self.site)?)
    }

    /// Ends the run at x, bit for bit.
    fn stay(&mut self) -> Result<Option<Status>> {
        if !self.is_default() {
            self.site.weights.set(&self.search.trial().step_sizes);
        }
        self.iterations += 1;
        Ok(Some(Status::Converged))
    }

    /// After a failed search a face step gets its turn, unless it has just failed here too.
    fn change_gait(&mut self) -> Result<Option<Status>> {
        if self.face_has_failed || !self.pace.hurry() {
            return self.ending.dead_end(&mut self.site, &self.progress).map(Some);
        }
        match self.linearize(true)? {
            true => self.face_step(),
            false => Ok(Some(Status::StepSearchFailed)),
        }
    }

    /// Counts a step. Returns a status if the default method has long ceased to get anywhere.
    #[inline]
    fn count(&mut self, stride: Stride) -> Result<Option<Status>> {
        (self.iterations, self.face_has_failed) = (self.iterations + 1, false);

        self.progress.note_fall(stride.fall, &self.site);
        if !self.is_default() {
            return Ok(None);
        }
        self.progress.note(stride, self.iterations, &self.site);
        let has_ceased = self.progress.has_ceased(self.iterations, self.pace.has_face());
        if has_ceased && self.face.as_mut().is_some_and(|face| face.gives_up_phase()) {
            self.progress.restart(self.iterations);
            return Ok(None);
        }
        has_ceased.then(|| self.ending.dead_end(&mut self.site, &self.progress)).transpose()
    }

    /// The momentum restarts when the step turns against it, and when the next step must start from x.
    #[inline]
    fn next_lead(&mut self) -> Lead {
        let (site, manner) = (&self.site, self.manner());
        if self.is_default() {
            self.pace.note_step(site, self.search.trial().length, self.ending.seems_critical);
            if self.search.curvatures.is_adaptive() {
                self.search.learn(site, manner);
            }
            if self.pace.needs_renewal(self.iterations + 1) {
                return if manner == Manner::Newton {
                    Lead::default()
                } else {
                    self.momentum.restart()
                };
            }
        }
        let points = [&site.here.center[..], &self.search.trial().point, &site.point.x];
        let steps = self.search.curvatures.is_adaptive().then_some(&site.metric.steps[..]);
        if self.options.restart && has_turned(points, steps) {
            self.momentum.restart()
        } else {
            self.momentum.next()
        }
    }

    #[inline]
    fn extrapolate(&mut self, lead: Lead) -> Result<()> {
        let site = &mut self.site;
        self.is_ahead = lead.along_path > 0.0;
        site.subgradient.clear();
        let needs_subgradient = site.is_coupled()
            || !self.pace.has_face() && !site.oracle.evaluator.prox.is_separable();
        if !self.is_ahead
            && needs_subgradient
            && self.options.method == Method::Adaptive
            && self.search.trial().is_accurate
        {
            self.search.leave_subgradient(site)?;
        }
        // The last Jacobian is kept for its secant. Without it one is enough, and stays in the cache.
        let keeps_jacobian =
            self.search.curvatures.is_adaptive() && self.pace.gait == Gait::Momentum;
        if keeps_jacobian {
            site.spare.move_to(&site.here.center)?;
            swap(&mut site.here, &mut site.spare);
        } else {
            self.search.forget_secants();
        }
        lead.extrapolate(&mut site.here.center, &self.search.trial().point, &site.point.x);
        Ok(())
    }
}
