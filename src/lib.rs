//! Multiobjective optimisation by accelerated proximal gradients, with automatic derivatives.
//!
//! It minimises several objectives F_i = f_i + g_i at once, where each f_i is smooth and each g_i
//! is convex, by the method of Tanabe, Fukuda and Yamashita (arXiv:2202.10994).
//!
//! 1. Write the f_i once, with no gradient, as [`Objectives`] or as a [closure](Problem::from_fn).
//! 2. Make a [`Problem`] of them, with any [penalties and sets](penalty) and smooth [`Constraints`].
//! 3. Ask a [`Solver`] for one [`Solution`], or for the whole [`Front`].
//!
//! ```
//! use paretoprox::penalty::Bounds;
//! use paretoprox::{Objectives, Problem, Scalar, Solver, Status, Variables};
//!
//! struct Distances;
//!
//! impl Objectives for Distances {
//!     fn num_variables(&self) -> usize { 2 }
//!     fn num_objectives(&self) -> usize { 2 }
//!
//!     fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
//!         f[0] = x.sum(|_, v| v * v);
//!         f[1] = (x[0] - 2.0).powi(2) + (x[1] - 1.0).cosh();
//!     }
//! }
//!
//! let problem = Problem::new(Distances).subject_to(Bounds::new(0.0, 1.5));
//! assert_eq!(Solver::default().solve(&problem, &[1.0, 0.0])?.status, Status::Converged);
//! assert_eq!(Solver::default().front(&problem, &[1.0, 0.0], 40)?.solutions().len(), 40);
//! # Ok::<(), paretoprox::Error>(())
//! ```
//!
//! [`indicators`] measures sets of points, and [`catalog`] holds standard test problems. The
//! manual is in the package's folder `docs`.
//!
//! | Feature | Adds |
//! |---|---|
//! | `plot` (default) | SVG plots: the module `plot`, `Front::plot` and `History::plot` |
//! | `csv` | `Front::write_csv` and `Front::read_csv` |
//! | `serde` | `Front::write_json`, `Front::read_json`, and serde's traits on the results |
//! | `num-dual` | the crate `num_dual`, and its `DualNum` for [`Real`] |
//! | `progress` | `Solver::progress`, a progress bar |
//! | `proptest` | the module `testing`: strategies and checks for property tests |

mod autodiff;
pub mod catalog;
mod deadline;
mod error;
mod forest;
mod front;
pub mod indicators;
mod kernels;
mod kkt;
mod memory;
#[cfg(any(feature = "csv", feature = "serde"))]
mod number;
pub mod penalty;
#[cfg(feature = "plot")]
pub mod plot;
mod problem;
mod qp;
mod solver;
mod sparse;
mod subproblem;
#[cfg(feature = "proptest")]
pub mod testing;
mod text;
mod threads;

pub use autodiff::{LinearMap, Matrix, Number, Objectives, Real, Scalar, Term, Variables, math};
pub use error::{Error, Result};
pub use faer;
pub use front::{Failure, Front, random_starts};
#[cfg(feature = "num-dual")]
pub use num_dual;
pub use problem::{Constraints, Evaluator, Problem};
pub use solver::{Evaluations, History, Iterate, Method, Observer, Run};
pub use solver::{Solution, Solver, Status, Step};

/// The programs of the README and the manual, run as tests.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($name:ident: $path:literal,)*) => {$(
            #[doc = include_str!($path)]
            struct $name;
        )*};
    }

    pages! {
        Readme: "../README.md",
        Catalog: "../docs/catalog.md",
        Constraints: "../docs/constraints.md",
        Formats: "../docs/formats.md",
        FromZfista: "../docs/from-zfista.md",
        Fronts: "../docs/fronts.md",
        Indicators: "../docs/indicators.md",
        Methods: "../docs/methods.md",
        Objectives: "../docs/objectives.md",
        Penalties: "../docs/penalties.md",
        Testing: "../docs/testing.md",
    }
}
