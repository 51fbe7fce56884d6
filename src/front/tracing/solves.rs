//! The few kinds of solve that a front asks for, and how each can end.
//!
//! No other file of the tracing begins one. Every objective is to be low here.

use std::time::Instant;

use super::log::{Log, Stake, Work};
use crate::error::{Error, Result};
use crate::front::Failure;
use crate::front::geometry::Tangent;
use crate::memory::copy_of;
use crate::problem::Problem;
use crate::solver::{Evaluations, Goal, Method, Options, Run, Solution, Start, Status, has_passed};

/// A reference this many scales above a value never binds.
const OUT_OF_PLAY: f64 = 1e6;

/// What to minimise.
pub(super) enum Aim<'a> {
    /// All the objectives, none rising above its start.
    Descent,
    /// A sum with these weights, which need not add up to 1.
    Sum(&'a [f64]),
    /// One objective.
    Alone(usize),
    /// max_i (F_i − `reference[i]`)/`scales[i]`. An infinite reference leaves its objective out.
    Towards { reference: &'a [f64], scales: &'a [f64] },
    /// A sum, with no objective above its ceiling. The paper's methods cannot keep to ceilings.
    Within { weights: &'a [f64], ceilings: &'a [f64] },
}

/// How long a solve may go on.
#[derive(Clone, Copy)]
pub(super) enum Effort {
    /// To the solver's own limit.
    Full,
    /// A good while longer than any solve has needed, for one that the front can do without.
    Brief,
    /// Just these, to look around.
    Steps(usize),
}

pub(super) enum Outcome {
    Optimal(Solution),
    /// The aim has no minimum, and this is on the way out.
    Runaway(Solution),
    /// The run did not converge, but ended at a feasible point.
    Stalled(Solution),
    /// The run ended at a point that is of no use, with the status that says why.
    Short(Solution),
    /// The run could not start or go on.
    Refused(Error),
    /// The time is up.
    Late,
}

impl Outcome {
    pub fn optimal(self) -> Option<Solution> {
        if let Self::Optimal(solution) = self { Some(solution) } else { None }
    }

    /// Where the run ended, however it did.
    pub fn end(self) -> Option<Solution> {
        match self {
            Self::Optimal(end) | Self::Runaway(end) | Self::Stalled(end) | Self::Short(end) => {
                Some(end)
            }
            Self::Refused(_) | Self::Late => None,
        }
    }
}

/// What all the solves of a front share.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub options: Options,
    pub deadline: Option<Instant>,
    pub num_objectives: usize,
    /// Whether there are penalties or sets, whose kinks are mostly at 0.
    pub has_kinks: bool,
    /// The steps of a brief solve.
    pub patience: usize,
}

/// One thread's means to solve.
pub(super) struct Worker<'w, 'p> {
    pub run: &'w mut Run<'p>,
    problem: &'p Problem<'p>,
    pub terms: Terms,
    ceilings: &'w [f64],
    last_start: Vec<f64>,
    pub log: Log,
}

impl<'w, 'p> Worker<'w, 'p> {
    pub fn new(
        run: &'w mut Run<'p>,
        problem: &'p Problem<'p>,
        terms: Terms,
        ceilings: &'w [f64],
    ) -> Self {
        Self { run, problem, terms, ceilings, last_start: Vec::new(), log: Log::default() }
    }

    /// A solve from a start of which nothing is known.
    pub fn solve_cold(&mut self, aim: &Aim, x: &[f64], effort: Effort) -> Result<Outcome> {
        self.run(aim, copy_of(x)?, None, effort)
    }

    /// A solve from a solution.
    pub fn solve_from(&mut self, aim: &Aim, from: &Solution, effort: Effort) -> Result<Outcome> {
        self.run(aim, copy_of(&from.x)?, Some(from), effort)
    }

    /// A solve from a guess, or from the solution `near` it if the guess is outside the domain.
    pub fn solve(
        &mut self,
        aim: &Aim,
        guess: Vec<f64>,
        near: &Solution,
        effort: Effort,
    ) -> Result<Outcome> {
        match self.run(aim, guess, Some(near), effort)? {
            Outcome::Refused(_) if self.last_start != near.x => self.solve_from(aim, near, effort),
            outcome => Ok(outcome),
        }
    }

    /// A start, projected onto the sets and evaluated.
    pub fn stand_at(&mut self, x: &[f64]) -> Result<Option<Solution>> {
        Ok(self.solve_cold(&Aim::Descent, x, Effort::Steps(0))?.end())
    }

    /// F(x) for an x in the sets, if it is finite.
    pub fn values_at(&mut self, x: &[f64]) -> Result<Option<Vec<f64>>> {
        let mut values = vec![0.0; self.terms.num_objectives];
        Ok(self.run.values_at(x, &mut values)?.then_some(values))
    }

    pub fn keeps_to_ceilings(&self) -> bool {
        self.terms.options.method == Method::Adaptive
    }

    /// The point that an outcome gives the front, if any.
    pub fn point(&self, outcome: Outcome) -> Option<Solution> {
        match outcome {
            Outcome::Stalled(end) if self.terms.options.keep_stalled => Some(end),
            outcome => outcome.optimal(),
        }
    }

    /// The last solve's outcome as a failure, if it is one.
    pub fn failure(&self, outcome: &Outcome) -> Option<Failure> {
        let (status, message, end, values) = match outcome {
            Outcome::Optimal(_) | Outcome::Late => return None,
            Outcome::Refused(error) => (None, error.to_string(), vec![], vec![]),
            Outcome::Runaway(end) | Outcome::Stalled(end) | Outcome::Short(end) => {
                (Some(end.status), end.advice(), end.x.clone(), end.values.clone())
            }
        };
        // A start that is not finite could not be stored, and the message describes it.
        let is_finite = self.last_start.iter().all(|entry| entry.is_finite());
        let start = if is_finite { self.last_start.clone() } else { Vec::new() };
        Some(Failure { start, status, message, end, values, is_harmless: false })
    }

    pub fn record(&mut self, failure: Option<Failure>, stake: Stake) {
        self.log.failures.extend(failure.map(|failure| (failure, stake)));
    }

    fn run(
        &mut self,
        aim: &Aim,
        x: Vec<f64>,
        warm: Option<&Solution>,
        effort: Effort,
    ) -> Result<Outcome> {
        let Terms { deadline, patience, .. } = self.terms;
        self.last_start = x;
        // A cold start is checked even when the time is up, so that bad input is always an error.
        if warm.is_some() && has_passed(deadline) {
            self.log.timed_out = true;
            return Ok(Outcome::Late);
        }
        let (start, goal) = (Start::new(&self.last_start, warm), self.goal(aim, warm));
        let solve = |run: &mut Run| run.solve(start, goal, deadline);
        let result = match effort {
            Effort::Full => solve(self.run),
            Effort::Brief => self.run.briefly(patience, solve),
            Effort::Steps(steps) => self.run.briefly(steps, solve),
        };
        let end = match result {
            Err(error @ Error::OutOfMemory { .. }) => return Err(error),
            Err(error) => return Ok(Outcome::Refused(error)),
            Ok(end) => end,
        };
        let Evaluations { values, jacobians } = end.evaluations;
        self.log.work.add(Work { iterations: end.iterations, values, jacobians });
        Ok(match end.status {
            Status::Converged => {
                // Only these set the patience, or each long solve would let the next go on longer.
                if matches!((aim, effort), (Aim::Descent | Aim::Sum(_), Effort::Full)) {
                    self.log.longest_run = self.log.longest_run.max(end.iterations);
                }
                self.log.tangents.push(Tangent::at(&end));
                Outcome::Optimal(end)
            }
            Status::TimeLimit => {
                self.log.timed_out = true;
                Outcome::Late
            }
            Status::Unbounded => Outcome::Runaway(end),
            _ if !matches!(effort, Effort::Steps(_)) && self.is_feasible(&end) => {
                self.log.sightings.push(end.values.clone());
                Outcome::Stalled(end)
            }
            _ => Outcome::Short(end),
        })
    }

    /// Whether a run's end meets the constraints and the limits, and is in the sets.
    fn is_feasible(&self, end: &Solution) -> bool {
        let is_finite = |values: Vec<f64>| values.iter().all(|value| value.is_finite());
        end.status != Status::Infeasible
            && end.violated.is_empty()
            && end
                .values
                .iter()
                .zip(self.problem.ceilings())
                .all(|(&value, ceiling)| value <= ceiling)
            && self.problem.values(&end.x).is_ok_and(is_finite)
    }

    fn goal(&self, aim: &Aim, near: Option<&Solution>) -> Goal {
        let m = self.terms.num_objectives;
        let shares = |weights: &[f64]| {
            let total: f64 = weights.iter().sum();
            weights.iter().map(|weight| weight / total).collect()
        };
        let sum = |weights: Vec<f64>| match self.ceilings {
            [] => Goal::WeightedSum(weights),
            ceilings => Goal::Within { weights, ceilings: ceilings.to_vec() },
        };
        match *aim {
            Aim::Descent => Goal::Descent,
            Aim::Alone(objective) => sum((0..m).map(|i| f64::from(i == objective)).collect()),
            Aim::Within { weights, ceilings } if self.keeps_to_ceilings() => {
                Goal::Within { weights: shares(weights), ceilings: ceilings.to_vec() }
            }
            Aim::Sum(weights) | Aim::Within { weights, .. } => sum(shares(weights)),
            Aim::Towards { reference, scales } => {
                let most =
                    |i: usize| near.map_or(0.0, |near| near.values[i]) + OUT_OF_PLAY * scales[i];
                let reference = (0..m).map(|i| reference[i].min(most(i))).collect();
                Goal::Towards { reference, scales: scales.to_vec() }
            }
        }
    }
}
