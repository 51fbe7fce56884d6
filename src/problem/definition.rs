//! What a problem holds, and what is checked of it.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use faer::MatMut;

use crate::autodiff::{
    Automatic, ByHand, DenseJacobian, MAX_JACOBIAN_ENTRIES, Objectives, SparseJacobian,
};
use crate::error::{Error, Result, check_finite, check_index, check_length, check_limit};
use crate::kernels::norm;
use crate::penalty::{Owner, Penalties, Penalty, WeightedSum};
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
    pub(super) smooth: Box<dyn DenseJacobian + 'a>,
    pub(super) penalties: Penalties<'a>,
    pub(super) num_variables: usize,
    pub(super) num_objectives: usize,
    pub(crate) labels: Arc<Labels>,
    pub(crate) is_by_hand: bool,
    pub(super) constraints: Vec<Group<'a>>,
    pub(super) maximized: Vec<usize>,
    /// Each limit's objective and bound, in the user's sign.
    pub(super) limits: Vec<(usize, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Relation {
    AtMostZero,
    Zero,
}

/// The constraints of one call.
pub(super) struct Group<'a> {
    pub(super) smooth: Box<dyn SparseJacobian + 'a>,
    pub(super) relation: Relation,
    /// Their numbers among all the constraints.
    pub(super) numbers: Range<usize>,
}

/// The user's names. A list is empty where no names were given.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Labels {
    pub objectives: Option<Vec<String>>,
    pub variables: Vec<String>,
    pub constraints: Vec<String>,
    pub rows: Vec<String>,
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

    pub(super) fn of(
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

    /// The number of smooth constraints.
    pub fn num_constraints(&self) -> usize {
        self.constraints.last().map_or(0, |group| group.numbers.end)
    }

    pub(crate) fn is_equation(&self, constraint: usize) -> bool {
        let group = self.constraints.partition_point(|group| group.numbers.end <= constraint);
        self.constraints[group].relation == Relation::Zero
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

    pub(super) fn check_sizes(&self) -> Result<()> {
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

pub(super) fn check_constraints(values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(constraint) => {
            Err(Error::NonFiniteConstraint { constraint, value: values[constraint] })
        }
        None => Ok(()),
    }
}
