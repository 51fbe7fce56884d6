//! Smooth constraints: the trait that they are written with, and their place in a problem.

use super::definition::{Group, Problem, Relation};
use crate::autodiff::{Automatic, Objectives, Scalar, SparseJacobian, Variables};

/// Smooth functions c_k that constrain x, written once, with no derivatives.
///
/// Give them to [`Problem::inequalities`] or [`Problem::equations`]. They need not be convex, and
/// each may have any unit.
///
/// ```
/// use paretoprox::{Constraints, Problem, Scalar, Solver, Variables};
///
/// struct Circle;
///
/// impl Constraints for Circle {
///     fn num_constraints(&self) -> usize { 1 }
///
///     fn eval<S: Scalar>(&self, x: &Variables<S>, c: &mut [S]) {
///         c[0] = x.sum(|_, v| v * v) - 1.0;
///     }
/// }
///
/// let problem = Problem::from_fn(2, 1, |x, f| f[0] = 3.0 * x[0] + 4.0 * x[1]).equations(Circle);
/// let solution = Solver::default().solve(&problem, &[2.0, 0.0])?;
/// approx::assert_abs_diff_eq!(solution.x[..], [-0.6, -0.8], epsilon = 1e-8);
/// approx::assert_abs_diff_eq!(solution.multipliers[0], 2.5, epsilon = 1e-7);
/// # Ok::<(), paretoprox::Error>(())
/// ```
pub trait Constraints: Sync {
    /// The number of functions.
    fn num_constraints(&self) -> usize;

    /// Writes c_k(x) to `c[k]`, which arrives zeroed. All that holds of
    /// [`Objectives::eval`] holds here.
    fn eval<S: Scalar>(&self, x: &Variables<S>, c: &mut [S]);
}

impl<C: Constraints> Constraints for &C {
    fn num_constraints(&self) -> usize {
        C::num_constraints(self)
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, c: &mut [S]) {
        C::eval(self, x, c);
    }
}

/// Constraints are differentiated just as objectives are.
struct AsObjectives<C>(C, usize);

impl<C: Constraints> Objectives for AsObjectives<C> {
    fn num_variables(&self) -> usize {
        self.1
    }

    fn num_objectives(&self) -> usize {
        self.0.num_constraints()
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, c: &mut [S]) {
        self.0.eval(x, c);
    }
}

impl<'a> Problem<'a> {
    /// Keeps each c_k(x) ≤ 0. The start need not do so. Only the default method takes such
    /// constraints.
    #[must_use]
    pub fn inequalities(self, constraints: impl Constraints + 'a) -> Self {
        self.constrain_by(Relation::AtMostZero, constraints)
    }

    /// Keeps each c_k(x) = 0. The start need not do so. Only the default method takes such
    /// constraints.
    #[must_use]
    pub fn equations(self, constraints: impl Constraints + 'a) -> Self {
        self.constrain_by(Relation::Zero, constraints)
    }

    fn constrain_by(self, relation: Relation, constraints: impl Constraints + 'a) -> Self {
        let (count, n) = (constraints.num_constraints(), self.num_variables);
        let smooth = Automatic::Generic(Box::new(AsObjectives(constraints, n)));
        self.constrain(relation, count, Box::new(smooth))
    }

    pub(super) fn constrain(
        mut self,
        relation: Relation,
        count: usize,
        smooth: Box<dyn SparseJacobian + 'a>,
    ) -> Self {
        let first = self.num_constraints();
        if count > 0 {
            self.constraints.push(Group {
                smooth,
                relation,
                numbers: first..first.saturating_add(count),
            });
        }
        self
    }
}
