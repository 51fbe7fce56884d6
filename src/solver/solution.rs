//! What a run returns.

use std::fmt;

use approx::{AbsDiffEq, RelativeEq, UlpsEq};

/// The end of a run: a finite, feasible point, and why the run ended there.
///
/// approx's comparisons look at `x` and `values`.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Solution {
    /// The point.
    #[cfg_attr(feature = "serde", serde(with = "crate::number::list"))]
    pub x: Vec<f64>,
    /// F(x), penalties included.
    #[cfg_attr(feature = "serde", serde(with = "crate::number::list"))]
    pub values: Vec<f64>,
    /// The weights λ, which sum to 1. At convergence, x is a critical point of Σ λ_i F_i.
    #[cfg_attr(feature = "serde", serde(with = "crate::number::list"))]
    pub weights: Vec<f64>,
    /// Accepted steps, the last included.
    pub iterations: usize,
    /// Why the run ended.
    pub status: Status,
    /// How far the last step was from Pareto criticality, from 0 to 1, free of units.
    ///
    /// With g = 0 it bounds the length of the shortest convex combination of the gradients, each
    /// scaled to length 1. With penalties, their subgradients join the combination. Where the
    /// gradients vanish rather than cancel, they are measured against their largest size in the
    /// run. What rounding explains is left out.
    #[cfg_attr(feature = "serde", serde(with = "crate::number::one"))]
    pub criticality: f64,
    /// The curvature L_i that was last assumed of each objective. For the paper's methods, ℓ.
    #[cfg_attr(feature = "serde", serde(with = "crate::number::list"))]
    pub curvatures: Vec<f64>,
    /// The work done.
    pub evaluations: Evaluations,
    /// One μ_k for each smooth constraint, in the order added. At convergence, x is a critical
    /// point of Σ λ_i F_i + Σ μ_k c_k.
    #[cfg_attr(feature = "serde", serde(default, with = "crate::number::list"))]
    pub multipliers: Vec<f64>,
    /// The most by which x breaks a smooth constraint, in that constraint's own unit.
    #[cfg_attr(feature = "serde", serde(default, with = "crate::number::one"))]
    pub violation: f64,
    /// The smooth constraints that x breaks by more than the tolerance allows, numbered as the
    /// multipliers are.
    #[cfg_attr(feature = "serde", serde(default))]
    pub violated: Vec<usize>,
}

/// How often a run evaluated the smooth parts f.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Evaluations {
    /// Evaluations of the values alone: one for each trial step.
    pub values: usize,
    /// Evaluations of the values with the Jacobian: one for each iteration, and a few for checks.
    pub jacobians: usize,
}

/// Why a run ended. It prints with advice on what to try.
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

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Converged => "converged: for a more accurate point, lower the tolerance",
            Self::IterationLimit => {
                "iteration limit reached: raise `max_iterations`, loosen the tolerance, give the \
                 variables similar scales, or use `Method::Adaptive`"
            }
            Self::TimeLimit => {
                "time limit reached: raise `time_limit`, or carry on with `Solver::solve_from`"
            }
            Self::Stopped => "stopped by the observer: carry on with `Solver::solve_from`",
            Self::StepSearchFailed => {
                "step search failed: check a hand-written Jacobian, move kinks such as `abs` from \
                 the objectives into penalties, and try `Method::Adaptive` with no fixed step"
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
                "no feasible point found: check the constraints in `Solution::violated`, or try \
                 other starts"
            }
        })
    }
}

impl Solution {
    fn matches(&self, other: &Self, is_close: impl Fn(&[f64], &[f64]) -> bool) -> bool {
        is_close(&self.x, &other.x) && is_close(&self.values, &other.values)
    }
}

impl AbsDiffEq for Solution {
    type Epsilon = f64;

    fn default_epsilon() -> f64 {
        f64::default_epsilon()
    }

    fn abs_diff_eq(&self, other: &Self, epsilon: f64) -> bool {
        self.matches(other, |a, b| a.abs_diff_eq(b, epsilon))
    }
}

impl RelativeEq for Solution {
    fn default_max_relative() -> f64 {
        f64::default_max_relative()
    }

    fn relative_eq(&self, other: &Self, epsilon: f64, max_relative: f64) -> bool {
        self.matches(other, |a, b| a.relative_eq(b, epsilon, max_relative))
    }
}

impl UlpsEq for Solution {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    fn ulps_eq(&self, other: &Self, epsilon: f64, max_ulps: u32) -> bool {
        self.matches(other, |a, b| a.ulps_eq(b, epsilon, max_ulps))
    }
}
