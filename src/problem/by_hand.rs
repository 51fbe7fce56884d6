//! Constraints that live in foreign code, and come with a sparse Jacobian.

use super::definition::{Problem, Relation};
use crate::autodiff::ByPattern;

impl<'a> Problem<'a> {
    /// Keeps each of `count` c_k(x) ≤ 0, for functions that come with their own derivatives.
    ///
    /// `pattern` lists each (k, j) for which ∂c_k/∂x_j may be nonzero, in any order. `values(x, c)`
    /// writes c(x), and `jacobian(x, entries)` writes the derivatives in the pattern's order. Both
    /// outputs arrive zeroed, and entries with the same (k, j) add up. Second derivatives come
    /// from differences of the Jacobian.
    ///
    /// ```
    /// use paretoprox::{Problem, Solver};
    ///
    /// let problem = Problem::from_fn(2, 1, |x, f| f[0] = 3.0 * x[0] + 4.0 * x[1]).inequalities_by_hand(
    ///     1,
    ///     [(0, 0), (0, 1)],
    ///     |x, c| c[0] = x[0] * x[0] + x[1] * x[1] - 1.0,
    ///     |x, entries| entries.copy_from_slice(&[2.0 * x[0], 2.0 * x[1]]),
    /// );
    /// let solution = Solver::default().solve(&problem, &[0.5, 0.0])?;
    /// approx::assert_abs_diff_eq!(solution.x[..], [-0.6, -0.8], epsilon = 1e-8);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    #[must_use]
    pub fn inequalities_by_hand(
        self,
        count: usize,
        pattern: impl IntoIterator<Item = (usize, usize)>,
        values: impl Fn(&[f64], &mut [f64]) + Sync + 'a,
        jacobian: impl Fn(&[f64], &mut [f64]) + Sync + 'a,
    ) -> Self {
        self.constrain_by_hand(Relation::AtMostZero, count, pattern, values, jacobian)
    }

    /// Keeps each of `count` c_k(x) = 0. The arguments are those of
    /// [`inequalities_by_hand`](Self::inequalities_by_hand).
    ///
    /// ```
    /// use paretoprox::{Problem, Solver};
    ///
    /// let problem = Problem::from_fn(2, 1, |x, f| f[0] = x.sum(|_, v| v * v)).equations_by_hand(
    ///     1,
    ///     [(0, 0), (0, 1)],
    ///     |x, c| c[0] = x[0] * x[1] - 4.0,
    ///     |x, entries| entries.copy_from_slice(&[x[1], x[0]]),
    /// );
    /// let solution = Solver::default().solve(&problem, &[1.0, 3.0])?;
    /// approx::assert_abs_diff_eq!(solution.x[..], [2.0, 2.0], epsilon = 1e-8);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    #[must_use]
    pub fn equations_by_hand(
        self,
        count: usize,
        pattern: impl IntoIterator<Item = (usize, usize)>,
        values: impl Fn(&[f64], &mut [f64]) + Sync + 'a,
        jacobian: impl Fn(&[f64], &mut [f64]) + Sync + 'a,
    ) -> Self {
        self.constrain_by_hand(Relation::Zero, count, pattern, values, jacobian)
    }

    fn constrain_by_hand(
        self,
        relation: Relation,
        count: usize,
        pattern: impl IntoIterator<Item = (usize, usize)>,
        values: impl Fn(&[f64], &mut [f64]) + Sync + 'a,
        jacobian: impl Fn(&[f64], &mut [f64]) + Sync + 'a,
    ) -> Self {
        let (sizes, pattern) = ((count, self.num_variables), Vec::from_iter(pattern));
        let smooth = ByPattern::new(sizes, pattern, Box::new(values), Box::new(jacobian));
        Self { is_by_hand: true, ..self }.constrain(relation, count, Box::new(smooth))
    }
}
