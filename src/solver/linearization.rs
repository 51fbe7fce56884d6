//! Counted evaluations of the smooth functions: the m objectives, and then the constraints.

use super::kinks::{Expansion, Kinks, UPPER};
use super::solution::Evaluations;
use crate::autodiff::AbsNormal;
use crate::error::Result;
use crate::kernels::{is_safe_square, norm, sums, vectorized};
use crate::memory::{room, zeros};
use crate::penalty::norm_in;
use crate::problem::Evaluator;
use crate::sparse::SparseRows;

/// A point whose square underflows has no size to go by, like the origin.
const NO_SIZE: f64 = 1e-120;

pub(super) struct Oracle<'p> {
    pub(super) evaluator: Evaluator<'p>,
    pub(super) counts: Evaluations,
}

impl Oracle<'_> {
    /// Returns whether the values are finite.
    #[inline]
    pub(super) fn values(&mut self, x: &[f64], values: &mut [f64]) -> Result<bool> {
        self.counts.values += 1;
        self.evaluator.values_unchecked(x, values)?;
        Ok(values.iter().all(|value| value.is_finite()))
    }

    pub(super) fn cut(&mut self, x: &[f64], form: &mut AbsNormal) -> Result<()> {
        self.counts.jacobians += 1;
        self.evaluator.cut(x, form)
    }

    /// Makes `values` infinite where an inner iteration has left z outside a set. Its accuracy is
    /// relative to its input, which a step along a flat variable can make vast.
    pub(super) fn mark_strays(&mut self, z: &[f64], values: &mut [f64]) {
        if self.evaluator.prox.accuracy() > f64::EPSILON {
            self.evaluator.prox.add_indicators(z, values);
        }
    }

    /// Fills in the linearization at its center, and returns whether it is finite. Given the
    /// variables' lengths, it also records the second derivatives there.
    #[inline]
    pub(super) fn linearize(
        &mut self,
        at: &mut Linearization,
        lengths: Option<&dyn Fn(usize) -> f64>,
    ) -> Result<bool> {
        self.counts.jacobians += 1;
        let Linearization { center, values, jacobian, rows, columns, gradient_norms, .. } = at;
        let jacobian = room(jacobian, at.num_objectives * center.len())?;
        self.evaluator.differentiate(center, lengths, values, jacobian, rows, gradient_norms)?;
        if rows.count() > 0 {
            rows.transpose_into(columns, center.len())?;
        }
        at.length = norm(center);
        at.center_norm = if at.length < NO_SIZE { 0.0 } else { at.length };
        let mut numbers = values.iter().chain(&*gradient_norms);
        Ok(at.length.is_finite() && numbers.all(|number| number.is_finite()))
    }
}

/// y, f(y) and ∇f(y).
pub(super) struct Linearization {
    pub(super) center: Vec<f64>,
    pub(super) values: Vec<f64>,
    num_objectives: usize,
    /// The objectives' gradients, one after another.
    pub(super) jacobian: Vec<f64>,
    /// The constraints' gradients, and their transpose.
    pub(super) rows: SparseRows,
    columns: SparseRows,
    /// ‖y‖₂.
    pub(super) length: f64,
    /// The norms of y and of the gradients, in the metric if there is one.
    pub(super) center_norm: f64,
    pub(super) gradient_norms: Vec<f64>,
}

impl Linearization {
    /// Without `is_needed`, the long vectors are made at their first use.
    pub(super) fn new(m: usize, functions: usize, n: usize, is_needed: bool) -> Result<Self> {
        let n = if is_needed { n } else { 0 };
        Ok(Self {
            center: zeros(n)?,
            values: zeros(functions)?,
            num_objectives: m,
            jacobian: zeros(m * n)?,
            rows: SparseRows::default(),
            columns: SparseRows::default(),
            length: 0.0,
            center_norm: 0.0,
            gradient_norms: zeros(functions)?,
        })
    }

    pub(super) fn move_to(&mut self, x: &[f64]) -> Result<()> {
        room(&mut self.center, x.len())?.copy_from_slice(x);
        Ok(())
    }

    #[inline]
    pub(super) fn gradient(&self, objective: usize) -> &[f64] {
        &self.jacobian[objective * self.center.len()..][..self.center.len()]
    }

    /// Shows a function's slopes by variable. Those that it leaves out are 0.
    #[inline(always)]
    pub(super) fn for_each_slope(&self, function: usize, mut show: impl FnMut(usize, f64)) {
        match function.checked_sub(self.num_objectives) {
            None => self.gradient(function).iter().enumerate().for_each(|(j, &own)| show(j, own)),
            Some(k) => self.rows.entries_of(k).for_each(|(j, slope)| show(j, slope)),
        }
    }

    /// The slopes in one variable, by function. Those that it leaves out are 0.
    pub(super) fn column(&self, variable: usize) -> impl Iterator<Item = (usize, f64)> {
        let m = self.num_objectives;
        let constraints = (self.rows.count() > 0).then(|| self.columns.entries_of(variable));
        let objectives = (0..m).map(move |i| (i, self.gradient(i)[variable]));
        objectives.chain(constraints.into_iter().flatten().map(move |(k, slope)| (m + k, slope)))
    }

    /// The weighted sum of the slopes in one variable, and the size of its terms.
    #[inline]
    pub(super) fn slope(&self, weights: &[f64], variable: usize) -> [f64; 2] {
        self.slopes::<1>(weights, variable).map(|[sum]| sum)
    }

    /// The same for up to `LEN` variables, from number `start` on.
    #[inline(always)]
    pub(super) fn slopes<const LEN: usize>(
        &self,
        weights: &[f64],
        start: usize,
    ) -> [[f64; LEN]; 2] {
        let [mut sums, mut sizes] = [[0.0; LEN]; 2];
        let (weights, multipliers) = weights.split_at(self.num_objectives);
        for (k, weight) in weights.iter().enumerate() {
            for ((sum, size), slope) in
                sums.iter_mut().zip(&mut sizes).zip(&self.gradient(k)[start..])
            {
                *sum += weight * slope;
                *size += (weight * slope).abs();
            }
        }
        for j in (start..self.center.len()).take(if multipliers.is_empty() { 0 } else { LEN }) {
            let [sum, size] = self.columns.sums(j, multipliers, |a, y| [a * y, (a * y).abs()]);
            sums[j - start] += sum;
            sizes[j - start] += size;
        }
        [sums, sizes]
    }

    /// Takes these variables' slopes from another linearization. Returns whether all is then finite.
    pub(super) fn take_slopes(&mut self, other: &Self, variables: &[usize]) -> Result<bool> {
        let rows = self.jacobian.chunks_mut(self.center.len()).zip(&mut self.gradient_norms);
        for (k, (row, length)) in rows.enumerate() {
            variables.iter().for_each(|&j| row[j] = other.gradient(k)[j]);
            *length = norm(row);
        }
        for (k, length) in self.gradient_norms[self.num_objectives..].iter_mut().enumerate() {
            let is_taken = |j: usize| variables.binary_search(&j).is_ok();
            self.rows.map_row(k, |j, own| if is_taken(j) { other.rows.entry(k, j) } else { own });
            *length = norm(self.rows.row(k).1);
        }
        self.rows.transpose_into(&mut self.columns, self.center.len())?;
        Ok(self.gradient_norms.iter().all(|length| length.is_finite()))
    }

    /// Gives the functions with kinks the slopes of their active pieces. Returns whether all is finite.
    pub(super) fn take_active_slopes(&mut self, kinks: &Kinks) -> Result<bool> {
        let (n, m, mut expansion) = (self.center.len(), self.num_objectives, Expansion::default());
        let (others, mut kinked) =
            (std::mem::take(&mut self.rows), kinks.form.functions.iter().peekable());
        for function in 0..self.values.len() {
            let Some(&(_, side)) = kinked.next_if(|own| own.0 == function) else {
                function
                    .checked_sub(m)
                    .map_or(Ok(()), |k| self.rows.push_with_zeros(others.entries_of(k)))?;
                continue;
            };
            let row = expansion.row(kinks, [(side, UPPER)])?;
            let slopes = row.iter().copied().take_while(|&(j, _)| j < n);
            self.gradient_norms[function] = if function < m {
                let gradient = &mut self.jacobian[function * n..][..n];
                gradient.fill(0.0);
                slopes.for_each(|(j, slope)| gradient[j] = slope);
                norm(gradient)
            } else {
                self.rows.push_with_zeros(slopes)?;
                norm(self.rows.row(function - m).1)
            };
            if !row.iter().all(|(_, slope)| slope.is_finite()) {
                return Ok(false);
            }
        }
        self.rows.transpose_into(&mut self.columns, n)?;
        Ok(self
            .values
            .iter()
            .chain(&self.gradient_norms)
            .chain([&self.length])
            .all(|own| own.is_finite()))
    }

    /// Puts the norms into the metric whose entries are 1/`steps`.
    pub(super) fn measure_in(&mut self, steps: &[f64]) {
        vectorized(
            #[inline(always)]
            || {
                let [square] = sums([&self.center, steps], |[y, step]| [y * y / step]);
                self.center_norm = match is_safe_square(square) {
                    true => square.sqrt(),
                    false => norm_in(steps, self.center.iter().copied()),
                };
                for (to, row) in
                    self.gradient_norms.iter_mut().zip(self.jacobian.chunks(steps.len()))
                {
                    let [square] = sums([row, steps], |[slope, step]| [slope * step * slope]);
                    *to = match is_safe_square(square) {
                        true => square.sqrt(),
                        false => norm_in(steps, row.iter().zip(steps).map(|(g, step)| g * step)),
                    };
                }
            },
        );
        for (k, to) in self.gradient_norms[self.num_objectives..].iter_mut().enumerate() {
            let terms = || self.rows.entries_of(k).map(|(j, slope)| slope * steps[j].sqrt());
            let square: f64 = terms().map(|term| term * term).sum();
            *to =
                if is_safe_square(square) { square.sqrt() } else { terms().fold(0.0, f64::hypot) };
        }
    }

    /// ∇f(y)ᵀ(z − y), and Σ_j |∇_j f(y)|·max(|y_j|, |z_j|), which scales its rounding error.
    pub(super) fn change_to(&self, function: usize, z: &[f64]) -> [f64; 2] {
        let terms = |[slope, z, y]: [f64; 3]| {
            [slope * (z - y), slope.abs() * if y.abs() > z.abs() { y.abs() } else { z.abs() }]
        };
        let Some(k) = function.checked_sub(self.num_objectives) else {
            return vectorized(
                #[inline(always)]
                || sums([self.gradient(function), z, &self.center], terms),
            );
        };
        let each = self.rows.entries_of(k).map(|(j, slope)| terms([slope, z[j], self.center[j]]));
        each.fold([0.0; 2], |[change, size], [own, own_size]| [change + own, size + own_size])
    }

    /// ½⟨∇f(z) − ∇f(y), z − y⟩ between the two centers: the bend, from the gradients alone.
    pub(super) fn bend_to(&self, other: &Self, function: usize) -> f64 {
        if function >= self.num_objectives {
            let [there, back] = [(self, other), (other, self)]
                .map(|(from, to)| from.change_to(function, &to.center)[0]);
            return -there.midpoint(back);
        }
        let inputs =
            [self.gradient(function), other.gradient(function), &self.center, &other.center];
        vectorized(
            #[inline(always)]
            || 0.5 * sums(inputs, |[g, h, y, z]| [(g - h) * (y - z)])[0],
        )
    }
}
