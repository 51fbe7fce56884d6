//! Property tests for your own problems, operators and methods. It needs the feature `proptest`.
//!
//! The strategies are [proptest]'s kind, and shrink towards small sizes and round numbers. The
//! checks take plain data, so they serve in any test. In a property, `?` turns a [`Violation`] into
//! a failure.
//!
//! ```
//! use paretoprox::Solver;
//! use paretoprox::testing::{check_solution, convex_problems};
//! use proptest::{prelude::*, test_runner::RngSeed};
//!
//! let seeded = ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(50) };
//! proptest!(seeded, |(case in convex_problems(1..=4, 1..=3))| {
//!     let problem = case.problem();
//!     let solution = Solver::default().solve(&problem, &case.start)?;
//!     check_solution(&problem, &solution.x, &solution.weights, 1e-5)?;
//! });
//! ```

mod claim;
mod kinks;
mod multipliers;
mod numbers;
mod objective;
mod operator;
mod penalties;
mod planted;
mod problems;
mod scales;
mod solution;
mod violation;

pub use numbers::{points, weights};
pub use objective::{check_convexity, check_jacobian};
pub use operator::check_operator;
pub use penalties::{penalties, sets};
pub use planted::{ConstrainedProblem, constrained_problems};
pub use problems::{ConvexProblem, convex_problems};
pub use solution::check_solution;
pub use violation::Violation;
