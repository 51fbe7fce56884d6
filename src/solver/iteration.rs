//! One iteration of the default method: derivatives, subproblem, termination, acceptance.

use super::audit::{Occasion, drops_to_zero, leaves_false_edges};
use super::gradient::Gradient;
use super::iterate::{Iterate, SMALL};
use super::momentum::Lead;
use super::newton::Newton;
use super::poles::leaves_pole;
use super::progress::{Flight, Pace, Progress, Stride, falls_further};
use super::ridges::Ridges;
use super::schedule::{Kind, Schedule};
use super::search::Manner;
use super::stationarity::Stationarity;
use super::status::Status;
use super::termination::{self, Errors};
use crate::autodiff::Contact;
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::dot;

/// What an iteration works on.
struct Parts<'a, 'p> {
    iterate: &'a mut Iterate<'p>,
    gradient: &'a mut Gradient,
    progress: &'a mut Progress,
}

pub(super) struct Iteration {
    tolerance: f64,
    schedule: Schedule,
    stationarity: Stationarity,
    ridges: Ridges,
    /// Whether kinks were found not to be what hinders the run. Only its end then turns to them again.
    has_dismissed_kinks: bool,
    /// It is made at its first use.
    newton: Option<Box<Newton>>,
    /// Whether the last step was Newton's, and whether the second derivatives are those at x.
    was_newton: bool,
    is_expanded: bool,
    /// Whether the subproblem has given a step, and whether that of the paper's is short.
    has_step: bool,
    seems_critical: bool,
}

impl Iteration {
    pub(super) fn new(iterate: &Iterate, tolerance: f64) -> Result<Self> {
        Ok(Self {
            tolerance,
            schedule: Schedule::new(iterate, None),
            stationarity: Stationarity::default(),
            ridges: Ridges::default(),
            has_dismissed_kinks: false,
            newton: None,
            was_newton: false,
            is_expanded: false,
            has_step: false,
            seems_critical: false,
        })
    }

    /// Makes all the memory that the steps of a small problem may need.
    pub(super) fn reserve(&mut self, iterate: &Iterate) -> Result<()> {
        if iterate.point.x.len() <= SMALL && self.schedule.has_newton {
            self.stationarity.reserve(iterate.point.x.len())?;
            newton(&mut self.newton, iterate, self.tolerance)?.reserve(iterate)?;
        }
        Ok(())
    }

    /// Drops the factors that one run leaves to the next, which move its results by rounding.
    pub(super) fn forget(&mut self) {
        self.newton.iter_mut().for_each(|newton| newton.forget());
    }

    pub(super) fn begin(&mut self, iterate: &mut Iterate, gradient: &mut Gradient) -> Result<()> {
        let is_scaled = gradient.search.curvatures.is_adaptive();
        self.schedule = Schedule::new(iterate, Newton::set_up(iterate).filter(|_| is_scaled));
        self.newton.iter_mut().for_each(|newton| newton.begin());
        (self.is_expanded, self.was_newton, self.ridges) = (true, false, Ridges::default());
        self.has_dismissed_kinks = false;
        self.renew_metric(iterate, gradient)
    }

    /// Takes one step. Returns a status if the run has ended.
    pub(super) fn advance(
        &mut self,
        iterate: &mut Iterate,
        gradient: &mut Gradient,
        progress: &mut Progress,
    ) -> Result<Option<Status>> {
        let parts = &mut Parts { iterate, gradient, progress };
        // The start was differentiated when it was checked.
        if parts.iterate.iterations > 0 && !self.differentiate(parts)? {
            return Ok(Some(Status::StepSearchFailed));
        }
        let errors = match self.schedule.kind {
            Kind::Newton => self.newton_subproblem(parts)?,
            Kind::Diagonal | Kind::Momentum => self.paper_subproblem(parts)?,
        };
        if has_passed(parts.iterate.deadline) {
            return Ok(Some(Status::TimeLimit));
        }
        let status = self.status(parts, &errors)?;
        parts.iterate.iterations += 1;
        match status {
            Some(status) if self.turns_to_kinks(parts, status == Status::Converged) => {}
            Some(status) if is_stationary(status, parts) && self.moves_on(parts)? => {
                parts.progress.restart(parts.iterate);
            }
            Some(_) if self.starts_over(parts)? => parts.progress.restart(parts.iterate),
            Some(status) => return Ok(Some(status)),
            None if self.schedule.kind == Kind::Newton => self.accept_newton_step(parts)?,
            None => self.accept_paper_step(parts)?,
        }
        Ok(None)
    }

    /// See [`Newton::fall_back`].
    pub(super) fn fall_back(&self, iterate: &mut Iterate) -> Result<()> {
        self.newton.as_ref().map_or(Ok(()), |newton| newton.fall_back(iterate))
    }

    /// Returns whether the derivatives are finite.
    #[inline]
    fn differentiate(&mut self, Parts { iterate, gradient, progress }: &mut Parts) -> Result<bool> {
        self.is_expanded = !gradient.is_ahead && self.schedule.needs_renewal(iterate.iterations);
        if !gradient.linearize(iterate, self.is_expanded)? {
            let before = match &self.newton {
                Some(newton) if self.was_newton => newton.last_point(),
                _ => &gradient.search.trial().point,
            };
            if !iterate.retreat(before)? {
                return Ok(false);
            }
            self.is_expanded = true;
            self.schedule.turn_to_newton();
            progress.note_failure(false);
        }
        if self.is_expanded {
            self.renew_metric(iterate, gradient)?;
        }
        Ok(true)
    }

    /// Renews the metric at x, and with it the choice of step.
    fn renew_metric(&mut self, iterate: &mut Iterate, gradient: &mut Gradient) -> Result<()> {
        iterate
            .renew_metric(self.newton.as_ref().and_then(|newton| newton.metric_weights(iterate)))?;
        let curvatures = &mut gradient.search.curvatures;
        if curvatures.is_adaptive() {
            iterate.measure_in_metric();
            if self.schedule.kind != Kind::Momentum {
                curvatures.rescale(&iterate.weights.goal, 1.0);
            }
        }
        self.schedule.review(iterate);
        Ok(())
    }

    fn newton_subproblem(&mut self, parts: &mut Parts) -> Result<Errors> {
        let newton = newton(&mut self.newton, parts.iterate, self.tolerance)?;
        let (phase, curvatures) = (parts.iterate.phase, &mut parts.gradient.search.curvatures);
        newton.is_idle = parts.progress.pace(parts.iterate, true) > Pace::Gaining;
        newton.allow(self.schedule.allowance());
        let errors = newton.propose(parts.iterate, curvatures, &mut self.stationarity)?;
        self.schedule.is_newton_too_dear = newton.is_too_dear();
        if parts.iterate.phase != phase {
            parts.progress.restart(parts.iterate);
        }
        self.has_step = newton.has_step();
        Ok(errors)
    }

    /// The step's length tells when the slopes are worth measuring.
    #[inline]
    fn paper_subproblem(&mut self, Parts { iterate, gradient, .. }: &mut Parts) -> Result<Errors> {
        let is_diagonal = self.schedule.kind == Kind::Diagonal;
        self.has_step =
            gradient.find(iterate, if is_diagonal { Manner::Newton } else { Manner::Level })?;
        let share = step_share(iterate, gradient);
        self.seems_critical = share <= self.tolerance;
        let mut errors =
            Errors::unconstrained([if self.seems_critical { 1.0 } else { share }; 2], share);
        if !self.seems_critical
            || !self.is_expanded
            || self.schedule.newton_decides() && !is_diagonal
        {
            return Ok(errors);
        }
        let is_separable = iterate.oracle.evaluator.prox.is_separable();
        if is_separable {
            iterate.weights.set(&gradient.search.trial().step_sizes);
            if iterate.metric.overstates(&iterate.weights.all) {
                self.renew_metric(iterate, gradient)?;
            }
        }
        if self.schedule.kind != Kind::Newton {
            let weights = std::mem::take(&mut iterate.weights);
            let shares = self.stationarity.measure(
                iterate,
                &weights,
                !is_separable,
                &[],
                Some(self.tolerance),
            );
            (iterate.weights, errors) = (weights, Errors::unconstrained(shares?, share));
            return Ok(errors);
        }
        self.has_step = false;
        Ok(errors)
    }

    fn status(&mut self, parts: &mut Parts, errors: &Errors) -> Result<Option<Status>> {
        let Parts { iterate, gradient, progress } = parts;
        iterate.criticality = errors.criticality();
        // Where there are steps of Newton's, they have the last word.
        let has_newton = self.schedule.has_newton;
        let pace = match has_newton && self.schedule.kind != Kind::Newton {
            true => Pace::Gaining,
            false => progress.pace(iterate, has_newton),
        };
        iterate.has_grown = progress.has_grown(iterate);
        let errors = if iterate.has_grown { &errors.without_lenience() } else { errors };
        let status = termination::of_errors(errors, iterate.phase, pace, self.tolerance);
        // Far out, rounding hides the slopes, so what they say is checked against the values beyond.
        let is_blind = status.is_some() || progress.is_blind(iterate);
        let flight = match is_blind
            && self.is_expanded
            && progress.has_fled(iterate)
            && falls_further(iterate)?
        {
            true => Flight::Falling,
            // It hides the way to the constraints too.
            false if status == Some(Status::Infeasible) && progress.has_fled(iterate) => {
                Flight::Lost
            }
            false => progress.flight(iterate),
        };
        // No step leaves the linear rows but by rounding, which far out swamps the small variables.
        let is_feasible = errors.violation <= self.tolerance || !iterate.is_constrained();
        Ok(termination::of_flight(flight, is_feasible)
            .or(termination::of_prox(gradient.inexact_steps))
            .or(status))
    }

    /// Whether the run goes on from a point where it would end: because the test rested on something
    /// false, which is then mended, or because the point is a saddle or on a ridge.
    fn moves_on(&mut self, Parts { iterate, gradient, progress }: &mut Parts) -> Result<bool> {
        if progress.has_strayed(iterate) {
            iterate.metric.forget_sizes();
        } else if leaves_pole(iterate)? {
            // Next to the pole the start may have passed for feasible.
            self.newton.iter_mut().for_each(|newton| newton.begin());
        } else if !leaves_false_edges(iterate)? && !drops_to_zero(iterate, Occasion::Verdict)? {
            if !self.schedule.newton_decides()
                || self.schedule.kind == Kind::Diagonal && is_convex(iterate)?
            {
                return Ok(false);
            }
            let newton = newton(&mut self.newton, iterate, self.tolerance)?;
            let curvatures = &mut gradient.search.curvatures;
            if self.schedule.kind == Kind::Diagonal {
                newton.propose(iterate, curvatures, &mut self.stationarity)?;
            }
            if newton.leaves_saddle(iterate)? {
                self.was_newton = true;
            } else if !self.ridges.tries_another_side(iterate)? {
                return Ok(false);
            }
        }
        iterate.criticality = 1.0;
        self.schedule.turn_to_newton();
        Ok(true)
    }

    /// Whether the run begins to mind kinks, since they may be what hinders it. A point that passed
    /// the test without them is in doubt only if it is on one.
    fn turns_to_kinks(
        &mut self,
        Parts { iterate, gradient, progress }: &mut Parts,
        has_passed: bool,
    ) -> bool {
        let least = if has_passed { Contact::Sharp } else { Contact::Distant };
        let turns = !iterate.kinks.are_minded
            && iterate.oracle.evaluator.contact() >= least
            && self.schedule.turn_to_newton();
        if turns {
            (iterate.kinks.are_minded, iterate.criticality) = (true, 1.0);
            self.newton.iter_mut().for_each(|newton| newton.relax());
            gradient.come_to_rest();
            progress.restart(iterate);
        }
        turns
    }

    fn starts_over(&mut self, Parts { iterate, gradient, .. }: &mut Parts) -> Result<bool> {
        match self.newton.as_mut().filter(|_| iterate.is_constrained()) {
            Some(newton) => newton.starts_over(iterate, &mut gradient.search.curvatures),
            None => Ok(false),
        }
    }

    fn accept_newton_step(&mut self, parts: &mut Parts) -> Result<()> {
        let Parts { iterate, gradient, progress } = parts;
        let newton = newton(&mut self.newton, iterate, self.tolerance)?;
        let (phase, curvatures) = (iterate.phase, &mut gradient.search.curvatures);
        let stride = if self.has_step { newton.accept(iterate, curvatures)? } else { None };
        match stride {
            _ if iterate.phase != phase => progress.restart(iterate),
            Some(stride) => progress.note(stride, true, iterate),
            None if self.schedule.is_newton_too_dear => {}
            None => progress.note_failure(iterate.needs_newton()),
        }
        self.was_newton = true;
        let is_setback = stride.is_none_or(|stride| stride.was_shortened);
        if is_setback && !self.has_dismissed_kinks && dismisses_kinks(iterate) {
            self.has_dismissed_kinks = true;
            newton.relax();
        }
        // The paper's step is the safeguard.
        self.schedule.note_newton_step(iterate, newton.take_work(), stride);
        if self.schedule.kind == Kind::Momentum {
            gradient.resume(iterate);
        }
        if is_setback && iterate.kinks.len() > 0 && drops_to_zero(iterate, Occasion::Setback)? {
            newton.relax();
            progress.restart(iterate);
        } else if is_setback && !self.has_dismissed_kinks {
            self.turns_to_kinks(parts, false);
        }
        Ok(())
    }

    #[inline]
    fn accept_paper_step(&mut self, parts: &mut Parts) -> Result<()> {
        let Parts { iterate, gradient, progress } = parts;
        if !self.has_step {
            gradient.come_to_rest();
            if !self.schedule.turn_to_newton() {
                progress.note_failure(true);
            }
            return Ok(());
        }
        let (is_diagonal, search) = (self.schedule.kind == Kind::Diagonal, &mut gradient.search);
        self.schedule.note_paper_step(search.trial().length, self.seems_critical);
        let is_scaled = search.curvatures.is_adaptive();
        if is_scaled {
            search.learn(iterate, is_diagonal);
        }
        let lead = match self.schedule.needs_renewal(iterate.iterations) {
            true if is_diagonal => Lead::default(),
            true => gradient.momentum.restart(),
            false => gradient.next_lead(iterate),
        };
        iterate.subgradient.clear();
        let needs_subgradient = iterate.is_coupled()
            || !self.schedule.newton_decides() && !iterate.oracle.evaluator.prox.is_separable();
        if lead.along_path == 0.0 && needs_subgradient && gradient.search.trial().is_accurate {
            gradient.search.leave_subgradient(iterate)?;
        }
        let keeps_jacobian = is_scaled && self.schedule.kind == Kind::Momentum;
        let stride: Stride = gradient.accept(iterate, lead, keeps_jacobian)?;
        progress.note(stride, false, iterate);
        self.was_newton = false;
        // A diagonal step is Newton's too, and would otherwise close in on a kink by bisection.
        if is_diagonal && gradient.search.growth > 1.0 {
            self.turns_to_kinks(parts, false);
        }
        Ok(())
    }
}

fn newton<'n>(
    slot: &'n mut Option<Box<Newton>>,
    iterate: &Iterate,
    tolerance: f64,
) -> Result<&'n mut Newton> {
    Ok(match slot {
        Some(newton) => newton,
        None => slot.insert(Box::new(Newton::new(iterate, tolerance)?)),
    })
}

/// Whether the run stops minding kinks, none of which binds, to let the paper's steps find an
/// operator's manifold.
fn dismisses_kinks(iterate: &mut Iterate) -> bool {
    let are_idle = iterate.kinks.are_minded && iterate.weights.shares.iter().all(Option::is_none);
    let dismisses = are_idle && iterate.is_coupled() && !iterate.is_constrained();
    if dismisses {
        iterate.kinks.are_minded = false;
        iterate.kinks.clear();
    }
    dismisses
}

/// The paper's step, over the length that it would have if nothing cancelled.
#[inline]
fn step_share(iterate: &Iterate, Gradient { search, .. }: &Gradient) -> f64 {
    let (trial, metric) = (search.trial(), &iterate.metric);
    let vanishing = metric.vanishing() * iterate.here.center_norm;
    let size = match search.curvatures.is_adaptive() {
        true => metric.reach + vanishing,
        false => vanishing * metric.diagonal.iter().copied().fold(0.0, f64::max),
    };
    let reach = trial.reach.max(dot(&trial.step_sizes, &iterate.weights.units) * size);
    let length = trial.length - trial.point_noise;
    if length <= 0.0 { 0.0 } else { (length / reach).min(1.0) }
}

/// Whether a run that would end so has no slopes to go by, or none that its values can show.
fn is_stationary(status: Status, Parts { iterate, progress, .. }: &Parts) -> bool {
    match status {
        Status::Converged | Status::Infeasible | Status::Stalled => true,
        // With derivatives by hand, the likelier cause is that they are wrong.
        Status::StepSearchFailed => {
            !iterate.oracle.evaluator.problem.is_by_hand && progress.flight(iterate) == Flight::None
        }
        _ => false,
    }
}

/// Whether the Hessian's diagonal dominates the rest of it (Gershgorin). A variable may have no
/// curvature only where there are slopes, or this could be the middle of x³.
fn is_convex(iterate: &mut Iterate) -> Result<bool> {
    let (weights, diagonal) =
        (std::mem::take(&mut iterate.weights.all), std::mem::take(&mut iterate.metric.diagonal));
    let (coupling, mut is_dominant) =
        (iterate.oracle.evaluator.coupling(&weights, &diagonal), true);
    let is_flat_allowed = iterate.metric.reach > 0.0;
    let mut compare = |j: usize, k: usize, entry: f64| {
        is_dominant &= j != k || entry >= coupling * diagonal[j] && (entry > 0.0 || is_flat_allowed)
    };
    let outcome =
        iterate.with_hessians(|hessians, at| hessians.add_sparse(at, &weights, &mut compare));
    (iterate.weights.all, iterate.metric.diagonal) = (weights, diagonal);
    outcome.map(|()| is_dominant)
}
