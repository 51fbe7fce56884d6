//! Objectives and constraints written as plain closures.

use super::definition::{Problem, Relation};
use crate::autodiff::{Automatic, Number, Variables};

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
        Self::of(Box::new(Automatic::Closure(Box::new(eval))), num_variables, num_objectives)
    }

    /// [`inequalities`](Self::inequalities) from a closure: it keeps each of `count` c_k(x) ≤ 0.
    ///
    /// ```
    /// use paretoprox::{Problem, Solver};
    ///
    /// let problem = Problem::from_fn(2, 1, |x, f| f[0] = 3.0 * x[0] + 4.0 * x[1])
    ///     .inequalities_fn(1, |x, c| c[0] = x[0].powi(2) + x[1].powi(2) - 1.0);
    /// let solution = Solver::default().solve(&problem, &[0.5, 0.0])?;
    /// approx::assert_abs_diff_eq!(solution.x[..], [-0.6, -0.8], epsilon = 1e-8);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    #[must_use]
    pub fn inequalities_fn(
        self,
        count: usize,
        eval: impl Fn(&Variables<Number>, &mut [Number]) + Sync + 'a,
    ) -> Self {
        self.constrain(Relation::AtMostZero, count, Box::new(Automatic::Closure(Box::new(eval))))
    }

    /// [`equations`](Self::equations) from a closure: it keeps each of `count` c_k(x) = 0.
    ///
    /// ```
    /// use paretoprox::{Problem, Solver};
    ///
    /// let problem = Problem::from_fn(2, 1, |x, f| f[0] = x.sum(|_, v| v * v))
    ///     .equations_fn(1, |x, c| c[0] = x[0] * x[1] - 4.0);
    /// let solution = Solver::default().solve(&problem, &[1.0, 3.0])?;
    /// approx::assert_abs_diff_eq!(solution.x[..], [2.0, 2.0], epsilon = 1e-8);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    #[must_use]
    pub fn equations_fn(
        self,
        count: usize,
        eval: impl Fn(&Variables<Number>, &mut [Number]) + Sync + 'a,
    ) -> Self {
        self.constrain(Relation::Zero, count, Box::new(Automatic::Closure(Box::new(eval))))
    }
}
