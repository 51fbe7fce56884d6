//! What a problem answers at one point: its values, its Jacobian and its prox.

use faer::{Mat, MatRef};

use super::definition::{Problem, check_constraints};
use super::evaluator::Evaluator;
use crate::error::{Error, Result, check_finite, check_length, check_nonnegative};
use crate::memory::{copy_of, zeros};
use crate::penalty::Rule;

impl Problem<'_> {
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
        let (mut jacobian, mut rows) = (zeros(m * n)?, Default::default());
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
}
