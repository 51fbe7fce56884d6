//! A linear system whose entries are scalars.

use super::factors::{Entry, Factors};
use crate::autodiff::scalar::Scalar;
use crate::error::{Result, check_index, check_length};
use crate::memory::{copy_of, filled, push, reserve};

/// A square matrix A of scalars, factored once in `f64`, that solves Ay = b.
///
/// The solution has the first and second derivatives of A⁻¹b, which each cost one more
/// substitution: a pass over the factors' nonzeros. Where A is singular or not finite, every entry
/// of the solution is NaN, so a solver backs off. What is wrong with the sizes is reported by
/// [`solve`](Self::solve).
///
/// ```
/// use paretoprox::{Number, Problem, math::Lu};
///
/// // Two springs in a row hang from a wall. The variables are their stiffnesses.
/// let problem = Problem::from_fn(2, 1, |k, f| {
///     let entries = [(0, 0, k[0]), (0, 0, k[1]), (0, 1, -k[1]), (1, 0, -k[1]), (1, 1, k[1])];
///     let loads = [0.0, 1.0].map(Number::from);
///     f[0] = Lu::sparse(2, entries).solve(&loads).expect("the sizes agree")[1];
/// });
/// // The end moves by 1/k₀ + 1/k₁.
/// approx::assert_relative_eq!(problem.values(&[2.0, 4.0])?[0], 0.75);
/// approx::assert_relative_eq!(problem.jacobian(&[2.0, 4.0])?[(0, 0)], -0.25);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Lu<S> {
    order: usize,
    /// The entries that have derivatives, each less its value.
    changes: Vec<(usize, usize, S)>,
    /// There are none if the matrix is singular.
    factors: Result<Option<Factors>>,
}

impl<S: Scalar> Lu<S> {
    /// The matrix with `order` rows that has `entry(i, j)` in row i and column j.
    pub fn dense(order: usize, mut entry: impl FnMut(usize, usize) -> S) -> Self {
        Self::new(order, |changes| {
            let mut values = Vec::new();
            reserve(&mut values, order.saturating_mul(order))?;
            for (i, j) in (0..order).flat_map(|j| (0..order).map(move |i| (i, j))) {
                values.push(split((i, j, entry(i, j)), changes)?);
            }
            let is_fit = order > 0 && values.iter().all(|value| value.is_finite());
            if is_fit { Factors::dense(order, values) } else { Ok(None) }
        })
    }

    /// The matrix with `order` rows that has these entries, by row and column. Those at one place
    /// add up, as when finite elements are assembled.
    pub fn sparse(order: usize, entries: impl IntoIterator<Item = (usize, usize, S)>) -> Self {
        Self::new(order, |changes| {
            let mut values = Vec::new();
            for entry @ (i, j, _) in entries {
                check_index("in a sparse system, the row", i, order)?;
                check_index("in a sparse system, the column", j, order)?;
                push(&mut values, Entry::new(i, j, split(entry, changes)?))?;
            }
            let is_fit = (1..=values.len()).contains(&order)
                && values.iter().all(|entry| entry.val.is_finite());
            if is_fit { Factors::sparse(order, values) } else { Ok(None) }
        })
    }

    fn new(
        order: usize,
        factor: impl FnOnce(&mut Vec<(usize, usize, S)>) -> Result<Option<Factors>>,
    ) -> Self {
        let mut changes = Vec::new();
        let factors = factor(&mut changes);
        Self { order, changes, factors }
    }

    /// The y for which Ay = `b`. The error is for an index or a length that does not fit the
    /// matrix, or for a refusal of memory.
    pub fn solve(&self, b: &[S]) -> Result<Vec<S>> {
        let factors = self.factors.as_ref().map_err(Clone::clone)?;
        check_length("the right side of a linear system", b.len(), self.order)?;
        let mut solution = filled(S::from(f64::NAN), self.order)?;
        let Some(factors) = factors else { return Ok(solution) };
        let mut values = Vec::new();
        reserve(&mut values, self.order)?;
        values.extend(b.iter().map(|entry| entry.value()));
        factors.solve(&mut values)?;

        // The change d of y satisfies A₀d = Δb − ΔA·y₀ − ΔA·d, where A₀ and y₀ are the values. All
        // the changes have the value 0, so each round of that makes one more order exact.
        solution.iter_mut().zip(b).for_each(|(to, &entry)| *to = change_of(entry));
        self.changes.iter().for_each(|&(i, j, change)| solution[i] -= change * values[j]);
        if S::ORDER == 2 && !self.changes.is_empty() {
            let mut first = copy_of(&solution)?;
            factors.solve(&mut first)?;
            self.changes.iter().for_each(|&(i, j, change)| solution[i] -= change * first[j]);
        }
        if !solution.iter().all(S::is_constant) {
            factors.solve(&mut solution)?;
        }
        solution.iter_mut().zip(values).for_each(|(change, value)| *change += value);
        Ok(solution)
    }
}

/// Returns an entry's value, and lists its change.
fn split<S: Scalar>(
    (i, j, entry): (usize, usize, S),
    changes: &mut Vec<(usize, usize, S)>,
) -> Result<f64> {
    if !entry.is_constant() {
        push(changes, (i, j, change_of(entry)))?;
    }
    Ok(entry.value())
}

fn change_of<S: Scalar>(scalar: S) -> S {
    scalar - scalar.value()
}
