//! Values, Jacobians and Hessians of the smooth functions, from forward-mode dual numbers.
//!
//! The user's code runs once, on duals that each vary with one input (`number`). Where two inputs
//! meet, the partial derivatives go to a `tape`. A reduction sweeps over the variables with a dual
//! of its own, and is one leaf of that tape. The chain rule then joins the pieces: in `reverse` for
//! the objectives' gradients, in `graph` for the constraints' sparse rows, and in `hessian`.

mod arithmetic;
mod automatic;
mod bends;
mod books;
mod by_hand;
mod by_pattern;
mod cutting;
mod differences;
mod dual;
mod graph;
mod hessian;
mod kinks;
mod ledger;
pub mod math;
mod matrix;
mod number;
mod passes;
mod pattern;
mod products;
mod real;
mod recording;
mod reductions;
mod reverse;
mod scalar;
mod sealed;
mod smooth;
mod stencils;
mod stepper;
mod structure;
mod tape;
mod taylor;
#[cfg(test)]
mod tests;
mod unrolling;
mod variables;

pub(crate) use automatic::Automatic;
pub(crate) use by_hand::ByHand;
pub(crate) use by_pattern::ByPattern;
pub use dual::Term;
pub(crate) use kinks::{AbsNormal, Contact, Shape, Shares, Side, Switch};
pub(crate) use matrix::rows_of;
pub use matrix::{LinearMap, Matrix};
pub use number::Number;
pub use real::Real;
pub use scalar::Scalar;
pub(crate) use smooth::{DenseJacobian, Smooth, SparseJacobian, Workspace};
pub(crate) use structure::{At, MAX_JACOBIAN_ENTRIES, Request, Structure};
pub use variables::Variables;

/// The smooth parts f_i of the objectives, written once, with no derivatives.
///
/// ```
/// use paretoprox::{Objectives, Problem, Scalar, Variables};
///
/// struct Distances;
///
/// impl Objectives for Distances {
///     fn num_variables(&self) -> usize { 2 }
///     fn num_objectives(&self) -> usize { 2 }
///
///     fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
///         f[0] = x.sum(|_, v| v * v);
///         f[1] = (x[0] - 1.0).powi(2) + x[1].cosh();
///     }
/// }
///
/// let jacobian = Problem::new(Distances).jacobian(&[3.0, 0.0])?;
/// assert_eq!((jacobian[(0, 0)], jacobian[(1, 0)]), (6.0, 4.0));
/// # Ok::<(), paretoprox::Error>(())
/// ```
pub trait Objectives: Sync {
    /// The number n of variables.
    fn num_variables(&self) -> usize;

    /// The number m of objectives.
    fn num_objectives(&self) -> usize;

    /// Writes f_i(x) to `f[i]`, which arrives zeroed.
    ///
    /// One Jacobian may take several calls at the same point, so the result must depend on `x`
    /// alone. Outside an objective's domain, let it be NaN or infinite: the solver backs off.
    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]);
}

impl<O: Objectives> Objectives for &O {
    fn num_variables(&self) -> usize {
        O::num_variables(self)
    }

    fn num_objectives(&self) -> usize {
        O::num_objectives(self)
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        O::eval(self, x, f);
    }
}
