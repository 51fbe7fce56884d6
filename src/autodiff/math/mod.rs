//! What models call inside an objective or a constraint, with first and second derivatives.
//!
//! An iteration that branches on values, such as a bisection, carries no derivative. [`Lu`] and
//! [`root`] solve in plain `f64`, and take the derivatives from the equation that the result
//! satisfies, by the implicit function theorem. [`foreign`] takes them from you. [`Table`] and
//! [`mean_of_largest`] show the solver their kinks, which branches would hide.

mod factors;
mod foreign;
mod lu;
mod normal;
mod piecewise;
mod root;

pub use foreign::foreign;
pub use lu::Lu;
pub use normal::{erf, normal_cdf};
pub use piecewise::{Table, mean_of_largest};
pub use root::root;
