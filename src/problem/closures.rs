//! Objectives and constraints written as plain closures.

use super::Problem;
use crate::autodiff::{Closure, Number, Variables};

impl<'a> Problem<'a> {
    /// The problem whose smooth parts a closure computes, with every g_i = 0.
    ///
    /// Its `x` and `f` work as in [`Objectives::eval`](crate::Objectives::eval), on the one scalar
    /// [`Number`]. The trait is faster, since it computes values on plain `f64`.
    ///
    /// ```
    /// let density = 7850.0;
    /// let problem = paretoprox::Problem::from_fn(2, 2, |x, f| {
    ///     f[0] = density * x[0] * x[1];
    ///     f[1] = x[0] * x[1].powi(3);
    /// });
    /// assert_eq!(problem.values(&[0.5, 2.0])?, [7850.0, 4.0]);
    /// assert_eq!(problem.jacobian(&[0.5, 2.0])?[(1, 1)], 6.0);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn from_fn(
        num_variables: usize,
        num_objectives: usize,
        eval: impl Fn(&Variables<Number>, &mut [Number]) + Sync + 'a,
    ) -> Self {
        Self::of(Box::new(Closure(eval)), num_variables, num_objectives)
    }
}
