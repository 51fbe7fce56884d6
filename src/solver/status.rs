//! Why a run ended, and what to try then.

use std::fmt;

/// Why a run ended. It prints with advice, to which a printed [`Solution`](super::Solution) adds
/// what fits its method and its kind of Jacobian.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Status {
    /// The point is Pareto critical, to the tolerance or as nearly as rounding allows. For convex
    /// objectives, it is then weakly Pareto optimal.
    Converged,
    /// The iteration limit came first.
    IterationLimit,
    /// The time limit came first.
    TimeLimit,
    /// The observer, or whoever was stepping the run, ended it.
    Stopped,
    /// No step that decreases the objectives was found, or the step shrank to nothing.
    StepSearchFailed,
    /// The objectives kept falling while they or x grew without bound.
    Unbounded,
    /// The inner method for the prox could not reach its accuracy.
    InexactProx,
    /// Rounding error stopped the run near a critical point, but short of the tolerance.
    Stalled,
    /// No point was found that meets the smooth constraints. This one breaks them least.
    Infeasible,
}

/// How a run was made, as far as advice depends on it. It is no part of a result, so all are equal.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Setting {
    /// Whether it took the paper's steps alone, by its method or by `Solver::step`.
    pub(super) has_given_step: bool,
    /// Whether it was given a step, and had to do without since it has constraints.
    pub(super) has_void_step: bool,
    pub(super) is_by_hand: bool,
    /// Whether kinks hindered it, so that a run from its end minds them at once.
    pub(super) minds_kinks: bool,
}

impl PartialEq for Setting {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Status {
    pub(super) fn advice(self, setting: Setting) -> String {
        let mut advice = self.to_string();
        if setting.is_by_hand
            && matches!(self, Self::StepSearchFailed | Self::IterationLimit | Self::Stalled)
        {
            advice += "; check the hand-written Jacobian with `testing::check_jacobian`";
        }
        if setting.has_given_step
            && matches!(self, Self::StepSearchFailed | Self::IterationLimit | Self::TimeLimit)
        {
            advice +=
                "; or use `Solver::default()`, which finds each variable's scale and minds kinks";
        }
        if setting.has_void_step {
            advice += "; the given `step` was not used, since smooth constraints and limits need \
                       the method's own";
        }
        advice
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Converged => "converged: the point is Pareto critical, to the tolerance",
            Self::IterationLimit => {
                "iteration limit reached: raise `max_iterations`, or loosen the tolerance"
            }
            Self::TimeLimit => {
                "time limit reached: raise `time_limit`, or carry on with `Solver::solve_from`"
            }
            Self::Stopped => "stopped by the observer: carry on with `Solver::solve_from`",
            Self::StepSearchFailed => {
                "step search failed, since the values do not follow the Jacobian: look for a branch \
                 that makes a jump or hides a kink, and write it with `max`, `min` or `math::Table`"
            }
            Self::Unbounded => {
                "no lower bound or no minimum: check the objectives' signs, or add bounds or a \
                 penalty"
            }
            Self::InexactProx => {
                "the prox is inexact: check your own operators, or choose penalties that have an \
                 exact rule (see `Problem::prox_rules`)"
            }
            Self::Stalled => {
                "stalled by rounding short of the tolerance: centre the data, remove large terms \
                 that cancel, or loosen the tolerance"
            }
            Self::Infeasible => {
                "no feasible point found: check the limits and the constraints in \
                 `Solution::violated`, or try other starts"
            }
        })
    }
}
