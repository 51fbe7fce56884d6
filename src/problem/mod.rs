//! The objectives F_i = f_i + g_i, put together and validated.

mod by_hand;
mod closures;
mod constraints;
mod evaluator;
mod labels;

use std::fmt;
use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};

pub use constraints::Constraints;
use constraints::Group;
pub use evaluator::Evaluator;
pub(crate) use labels::Labels;

use crate::autodiff::{Automatic, ByHand, DenseJacobian, MAX_JACOBIAN_ENTRIES, Objectives};
use crate::error::{
    Error, Result, check_finite, check_index, check_length, check_limit, check_nonnegative,
};
use crate::kernels::norm;
use crate::memory::{copy_of, zeros};
use crate::penalty::{Owner, Penalties, Penalty, Rule, WeightedSum};
use crate::sparse::SparseRows;

const MAX_VARIABLES: usize = 100_000_000;
const MAX_OBJECTIVES: usize = 1_000;

/// Objectives F_i = f_i + g_i to minimise together: smooth f_i, and convex penalties g_i.
///
/// The builders cannot fail. What is wrong with a problem is reported by the call that uses it.
/// A problem may have up to 10⁸ variables and 1,000 objectives, with m·n at most 4·10⁸. The
/// Jacobian of its smooth constraints may have as many nonzeros.
///
/// ```
/// use paretoprox::penalty::{Bounds, L1};
/// # use paretoprox::{Objectives, Problem, Scalar, Variables};
/// # struct Distances;
/// # impl Objectives for Distances {
/// #     fn num_variables(&self) -> usize { 2 }
/// #     fn num_objectives(&self) -> usize { 2 }
/// #     fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
/// #         f[0] = x.sum(|_, v| v * v);
/// #         f[1] = x.sum(|_, v| (v - 2.0).powi(2));
/// #     }
/// # }
///
/// // f = (‖x‖², ‖x − 2‖²)
/// let problem = Problem::new(Distances)
///     .penalize(0, L1::new(0.5))
///     .subject_to(Bounds::new(0.0, 3.0));
/// assert_eq!(problem.values(&[1.0, 1.0])?, [3.0, 2.0]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
pub struct Problem<'a> {
    smooth: Box<dyn DenseJacobian + 'a>,
    penalties: Penalties<'a>,
    num_variables: usize,
    num_objectives: usize,
    pub(crate) labels: Arc<Labels>,
    pub(crate) is_by_hand: bool,
    constraints: Vec<Group<'a>>,
    maximized: Vec<usize>,
    /// Each limit's objective and bound, in the user's sign.
    limits: Vec<(usize, f64)>,
}

impl<'a> Problem<'a> {
    /// The problem with these smooth parts, and every g_i = 0.
    pub fn new(objectives: impl Objectives + 'a) -> Self {
        let (n, m) = (objectives.num_variables(), objectives.num_objectives());
        Self::of(Box::new(Automatic::Generic(Box::new(objectives))), n, m)
    }

    /// A problem whose smooth parts live in foreign code, and come with their own derivatives.
    ///
    /// `values(x, f)` writes f(x), and `jacobian(x, j)` writes ∂f_i/∂x_k to `j[(i, k)]`. Both
    /// outputs arrive zeroed.
    ///
    /// ```
    /// let problem = paretoprox::Problem::by_hand(
    ///     1,
    ///     2,
    ///     |x, f| f.copy_from_slice(&[x[0] * x[0], x[0].exp()]),
    ///     |x, mut j| (j[(0, 0)], j[(1, 0)]) = (2.0 * x[0], x[0].exp()),
    /// );
    /// assert_eq!(problem.jacobian(&[0.0])?[(1, 0)], 1.0);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn by_hand(
        num_variables: usize,
        num_objectives: usize,
        values: impl Fn(&[f64], &mut [f64]) + Sync + 'a,
        jacobian: impl Fn(&[f64], MatMut<f64>) + Sync + 'a,
    ) -> Self {
        let smooth = Box::new(ByHand { values, jacobian });
        Self { is_by_hand: true, ..Self::of(smooth, num_variables, num_objectives) }
    }

    fn of(
        smooth: Box<dyn DenseJacobian + 'a>,
        num_variables: usize,
        num_objectives: usize,
    ) -> Self {
        Self {
            smooth,
            penalties: Penalties::default(),
            num_variables,
            num_objectives,
            labels: Arc::default(),
            is_by_hand: false,
            constraints: Vec::new(),
            maximized: Vec::new(),
            limits: Vec::new(),
        }
    }

    /// Adds a penalty to g_i, for i = `objective`. A set counts as its indicator.
    #[must_use]
    pub fn penalize(mut self, objective: usize, penalty: impl Into<Penalty<'a>>) -> Self {
        self.penalties.add(Owner::Objective(objective), penalty.into());
        self
    }

    /// Adds a penalty to every g_i.
    #[must_use]
    pub fn penalize_all(mut self, penalty: impl Into<Penalty<'a>>) -> Self {
        self.penalties.add(Owner::All, penalty.into());
        self
    }

    /// Keeps x in a set.
    #[must_use]
    pub fn subject_to(mut self, set: impl Into<Penalty<'a>>) -> Self {
        self.penalties.add(Owner::Constraint, set.into());
        self
    }

    /// Gives all the g_i at once, with the prox of their weighted sum, in place of penalties.
    #[must_use]
    pub fn with_weighted_sum(mut self, sum: impl WeightedSum + 'a) -> Self {
        self.penalties.set_weighted_sum(Arc::new(sum));
        self
    }

    /// Asks for an objective to be high. Results show it with its own sign, and a penalty on it
    /// lowers it. Weights and multipliers are those of minimising its negative.
    ///
    /// ```
    /// let hill = paretoprox::Problem::from_fn(1, 1, |x, f| f[0] = x[0] * (4.0 - x[0])).maximize(0);
    /// let top = paretoprox::Solver::default().solve(&hill, &[0.0])?;
    /// approx::assert_abs_diff_eq!(top.values[0], 4.0, epsilon = 1e-12);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    #[must_use]
    pub fn maximize(mut self, objective: usize) -> Self {
        if !self.is_maximized(objective) {
            self.maximized.push(objective);
        }
        self
    }

    /// Asks only for points where an objective is no worse than `bound`, so that a front ends
    /// there. Only the default method takes limits.
    #[must_use]
    pub fn limit(mut self, objective: usize, bound: f64) -> Self {
        self.limits.push((objective, bound));
        self
    }

    /// The number n of variables.
    pub fn num_variables(&self) -> usize {
        self.num_variables
    }

    /// The number m of objectives.
    pub fn num_objectives(&self) -> usize {
        self.num_objectives
    }

    /// F(x) = f(x) + g(x). An objective is +∞ where x is outside one of its sets or a common one.
    /// A maximised objective is f(x) − g(x), and −∞ there. Smooth constraints play no part.
    pub fn values(&self, x: &[f64]) -> Result<Vec<f64>> {
        self.check_point("the point", x)?;
        let mut evaluator = self.evaluator()?;
        let mut values = zeros(self.num_objectives)?;
        evaluator.prox.add_indicators(x, &mut values);
        let mut finite_parts = zeros(self.num_objectives)?;
        evaluator.values_unchecked(x, &mut finite_parts)?;
        evaluator.add_penalties(x, &mut finite_parts);
        for (objective, (total, &value)) in values.iter_mut().zip(&finite_parts).enumerate() {
            match total.is_finite() {
                true if !value.is_finite() => Err(Error::NonFiniteValue { objective, value })?,
                true => *total = value,
                false => {}
            }
        }
        self.show(&mut values);
        Ok(values)
    }

    /// The m × n Jacobian of the smooth parts f at x.
    pub fn jacobian(&self, x: &[f64]) -> Result<Mat<f64>> {
        self.check_point("the point", x)?;
        let (m, n) = (self.num_objectives, self.num_variables);
        let mut evaluator = self.evaluator()?;
        let mut rows = zeros(m * n)?;
        evaluator.linearize(x, &mut zeros(m)?, &mut rows)?;
        let mut jacobian = Mat::new();
        let bytes = size_of_val(&rows[..]);
        jacobian.try_reserve(m, n).map_err(|_| Error::OutOfMemory { bytes })?;
        let rows = MatRef::from_row_major_slice(&rows, m, n);
        jacobian.resize_with(m, n, |i, j| rows[(i, j)]);
        Ok(jacobian)
    }

    /// The z that minimises Σ `weights[i]`·g_i(z) + ½‖z − x‖² within the constraints.
    ///
    /// With every weight zero, this projects x onto the constraints.
    pub fn prox(&self, weights: &[f64], x: &[f64]) -> Result<Vec<f64>> {
        self.check_point("the point", x)?;
        check_length("the weights", weights.len(), self.num_objectives)?;
        weights.iter().try_for_each(|&weight| check_nonnegative("a weight", weight))?;
        let mut z = copy_of(x)?;
        if !self.evaluator()?.apply_prox(weights, None, &mut z) {
            let reason = "an inner iteration missed its accuracy".into();
            return Err(Error::NotConverged { what: "the prox", reason });
        }
        check_finite("the prox", &z)?;
        Ok(z)
    }

    /// How [`prox`](Self::prox) is computed: one rule for each independent block of variables.
    pub fn prox_rules(&self) -> Result<Vec<Rule>> {
        self.check_sizes()?;
        self.penalties.rules(self.num_variables, self.num_objectives)
    }

    /// A workspace for many evaluations of f and its Jacobian, for a method of your own.
    pub fn evaluator(&self) -> Result<Evaluator<'_>> {
        self.evaluator_until(None)
    }

    /// If its set-up meets the deadline, it has no prox.
    pub(crate) fn evaluator_until(
        &self,
        deadline: Option<std::time::Instant>,
    ) -> Result<Evaluator<'_>> {
        self.check_sizes()?;
        let prox = self.penalties.prox_until(self.num_variables, self.num_objectives, deadline)?;
        self.check_labels()?;
        Evaluator::new(self, prox)
    }

    pub(crate) fn is_maximized(&self, objective: usize) -> bool {
        self.maximized.contains(&objective)
    }

    /// Turns the objectives' values from the minimising sign to the user's, or back.
    #[inline]
    pub(crate) fn show(&self, values: &mut [f64]) {
        self.maximized.iter().for_each(|&i| values[i] = -values[i]);
    }

    /// The most that an objective may be, in the minimising sign.
    pub(crate) fn ceiling(&self, objective: usize) -> f64 {
        let limits = self.limits.iter().filter(|(i, _)| *i == objective);
        let sign = |bound: f64| if self.is_maximized(objective) { -bound } else { bound };
        limits.map(|&(_, bound)| sign(bound)).fold(f64::INFINITY, f64::min)
    }

    pub(crate) fn ceilings(&self) -> Vec<f64> {
        (0..self.num_objectives).map(|i| self.ceiling(i)).collect()
    }

    /// c(x), for the smooth constraints in the order added.
    pub fn constraint_values(&self, x: &[f64]) -> Result<Vec<f64>> {
        self.check_point("the point", x)?;
        let mut values = zeros(self.num_objectives + self.num_constraints())?;
        self.evaluator()?.values_unchecked(x, &mut values)?;
        let values = values.split_off(self.num_objectives);
        check_constraints(&values).map(|()| values)
    }

    /// The smooth constraints' values and Jacobian.
    #[cfg(feature = "proptest")]
    pub(crate) fn constraints_at(&self, x: &[f64]) -> Result<(Vec<f64>, Mat<f64>)> {
        self.check_point("the point", x)?;
        let (m, n, count) = (self.num_objectives, self.num_variables, self.num_constraints());
        let (mut values, mut norms) = (zeros(m + count)?, zeros(m + count)?);
        let (mut jacobian, mut rows) = (zeros(m * n)?, SparseRows::default());
        self.evaluator()?.differentiate(
            x,
            None,
            &mut values,
            &mut jacobian,
            &mut rows,
            &mut norms,
        )?;
        self.check_linearization(&values, &jacobian, &rows)?;
        Ok((values.split_off(m), Mat::from_fn(count, n, |k, j| rows.entry(k, j))))
    }

    /// Names the first of the objectives, and of any constraints after them, that is not finite.
    pub(crate) fn check_linearization(
        &self,
        values: &[f64],
        jacobian: &[f64],
        rows: &SparseRows,
    ) -> Result<()> {
        let (m, n) = (self.num_objectives, self.num_variables);
        check_values(&values[..m])?;
        check_constraints(&values[m..])?;
        let dense = jacobian.iter().enumerate().map(|(at, &value)| (at / n, at % n, value));
        let sparse = |k: usize| rows.entries_of(k).map(move |(j, value)| (m + k, j, value));
        let mut entries = dense.chain((0..rows.count()).flat_map(sparse));
        // An infinite derivative is the cause; a NaN may be only its product with a zero.
        let infinite = entries.clone().find(|entry| entry.2.is_infinite());
        let Some((objective, variable, value)) =
            infinite.or_else(|| entries.find(|entry| entry.2.is_nan()))
        else {
            return Ok(());
        };
        Err(match objective.checked_sub(m) {
            Some(constraint) => {
                Error::NonFiniteConstraintDerivative { constraint, variable, value }
            }
            None => Error::NonFiniteDerivative { objective, variable, value },
        })
    }

    pub(crate) fn is_smooth(&self) -> bool {
        self.penalties.is_empty()
    }

    pub(crate) fn check_point(&self, what: &'static str, x: &[f64]) -> Result<()> {
        self.check_sizes()?;
        check_length(what, x.len(), self.num_variables)?;
        if norm(x).is_finite() { Ok(()) } else { check_finite(what, x) }
    }

    fn check_sizes(&self) -> Result<()> {
        let (m, n) = (self.num_objectives, self.num_variables);
        match (m, n) {
            (0, _) => return Err(Error::NoObjectives),
            (_, 0) => return Err(Error::NoVariables),
            _ => {}
        }
        check_limit("the number of variables", n, MAX_VARIABLES)?;
        check_limit("the number of objectives", m, MAX_OBJECTIVES)?;
        check_limit("the size m·n of the Jacobian", m.saturating_mul(n), MAX_JACOBIAN_ENTRIES)?;
        check_limit("the number of constraints", self.num_constraints(), MAX_JACOBIAN_ENTRIES)?;
        let named = self.maximized.iter().chain(self.limits.iter().map(|(i, _)| i));
        named.into_iter().try_for_each(|&i| check_index("objective", i, m))?;
        let is_void =
            |&&(i, bound): &&(usize, f64)| bound.is_nan() || self.ceiling(i) == f64::NEG_INFINITY;
        if let Some(&(_, value)) = self.limits.iter().find(is_void) {
            return Err(Error::InvalidParameter {
                what: "a limit",
                value,
                requirement: "one that a number can meet",
            });
        }
        check_length("the list of names", self.labels.objectives.as_ref().map_or(m, Vec::len), m)
    }
}

impl fmt::Debug for Problem<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Problem")
            .field("num_variables", &self.num_variables)
            .field("num_objectives", &self.num_objectives)
            .field("penalties", &self.penalties)
            .finish_non_exhaustive()
    }
}

pub(crate) fn check_values(values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(objective) => Err(Error::NonFiniteValue { objective, value: values[objective] }),
        None => Ok(()),
    }
}

fn check_constraints(values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(constraint) => {
            Err(Error::NonFiniteConstraint { constraint, value: values[constraint] })
        }
        None => Ok(()),
    }
}
