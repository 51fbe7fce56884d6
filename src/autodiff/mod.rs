//! Values and Jacobians of the smooth parts f_i, from forward-mode dual numbers.
//!
//! There are two levels. A reduction sweeps over the variables with a scalar dual, which gives its
//! whole gradient at once. Its result is then one input of an outer dual with eight lanes, as is
//! each variable that the objective reads directly. The chain rule joins the levels.

mod arithmetic;
mod automatic;
mod bends;
mod books;
mod by_hand;
mod differences;
mod dual;
mod hessian;
mod inputs;
mod ledger;
mod matrix;
mod number;
mod passes;
mod products;
mod reductions;
mod scalar;
mod sealed;
mod seeds;
mod smooth;
mod stencils;
mod stepper;
mod structure;
#[cfg(test)]
mod tests;
mod variables;

pub(crate) use automatic::{Automatic, Closure};
pub(crate) use by_hand::ByHand;
pub use dual::Term;
pub use matrix::{LinearMap, Matrix};
pub use number::Number;
pub use scalar::Scalar;
pub(crate) use smooth::{Smooth, Workspace};
pub(crate) use structure::{At, Structure};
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
