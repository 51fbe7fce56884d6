//! The solver's options, with their defaults and their ranges.

use std::fmt;
use std::time::{Duration, Instant};

use crate::error::{Result, check_parameter, check_positive};

/// The iteration to run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Algorithm 1 of the paper: proximal gradient steps, with one ℓ for all objectives.
    ProximalGradient,
    /// Algorithm 2 of the paper: the same with momentum.
    Accelerated,
    /// A regularised proximal Newton method, with Algorithm 2 as its safeguard and a test of
    /// termination that is free of units. It needs no tuning, and takes smooth constraints.
    #[default]
    Adaptive,
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::ProximalGradient => "proximal gradient",
            Self::Accelerated => "accelerated",
            Self::Adaptive => "adaptive",
        })
    }
}

/// How to choose ℓ, the curvature of the model. The step size is 1/ℓ.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// This ℓ for every objective at every step. The paper's theorems need it to be at least the
    /// Lipschitz constant of every ∇f_i.
    Fixed(f64),
    /// One ℓ for every objective, which grows until a step decreases them enough.
    Backtracking {
        /// The first ℓ.
        initial: f64,
        /// What ℓ is multiplied by after a failed trial. It must exceed 1.
        factor: f64,
    },
}

/// A solver's options. Its builders document them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    pub(crate) method: Method,
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) time_limit: Option<Duration>,
    /// `None` stands for the adaptive curvatures.
    pub(crate) step: Option<Step>,
    pub(crate) momentum: (f64, f64),
    pub(crate) restart: bool,
    pub(crate) keep_stalled: bool,
    #[cfg(feature = "progress")]
    pub(crate) progress: bool,
}

impl Options {
    /// The end of a call that begins now.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.time_limit.and_then(|limit| Instant::now().checked_add(limit))
    }

    pub(crate) fn of(method: Method) -> Self {
        let is_adaptive = method == Method::Adaptive;
        Self {
            method,
            tolerance: if is_adaptive { 1e-8 } else { 1e-5 },
            max_iterations: 100_000,
            time_limit: None,
            step: (!is_adaptive).then_some(Step::Backtracking { initial: 1.0, factor: 2.0 }),
            momentum: (0.0, 0.25),
            restart: is_adaptive,
            keep_stalled: false,
            #[cfg(feature = "progress")]
            progress: false,
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_positive("the tolerance", self.tolerance)?;
        match self.step {
            Some(Step::Fixed(curvature)) => check_positive("the fixed ℓ", curvature)?,
            Some(Step::Backtracking { initial, factor }) => {
                check_positive("the initial ℓ", initial)?;
                check_parameter("the backtracking factor", factor, factor > 1.0, "above 1")?;
            }
            None => {}
        }
        let (a, b) = self.momentum;
        check_parameter("the momentum factor a", a, (0.0..1.0).contains(&a), "in [0, 1)")?;
        let least = a * a / 4.0 * (1.0 - 4.0 * f64::EPSILON);
        check_parameter("the momentum factor b", b, (least..=0.25).contains(&b), "in [a²/4, 1/4]")
    }
}
