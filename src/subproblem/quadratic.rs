//! A concave quadratic program on the simplex, by an active-set method.
//!
//! The curvature may be singular, and its rows may differ in size by many orders of magnitude. So
//! the weight with the least curvature balances the others, which keeps each row's own precision,
//! and a tiny shift of the diagonal turns a flat direction into a long step to the boundary.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{MatMut, Par};

use super::hessian::Hessian;
use crate::error::Result;
use crate::memory::{reserve, stack_for, zeros};

/// Systems up to this size are solved in less time than it takes to call faer.
const SMALL_SYSTEM: usize = 12;

pub(super) struct SimplexProgram {
    /// The weights that are free to move. The last is the one that balances the others.
    support: Vec<usize>,
    gradient: Vec<f64>,
    system: Vec<f64>,
    /// What is added to the system's diagonal, relative to each row's size.
    shift: f64,
    step: Vec<f64>,
    factor_memory: Option<MemBuffer>,
}

impl SimplexProgram {
    pub(super) fn new(m: usize) -> Result<Self> {
        let mut support = Vec::new();
        reserve(&mut support, m)?;
        let scratch = || cholesky_in_place_scratch::<f64>(m, Par::Seq, Default::default());
        Ok(Self {
            support,
            gradient: zeros(m)?,
            system: zeros(m * m)?,
            shift: 0.0,
            step: zeros(m)?,
            factor_memory: (m > SMALL_SYSTEM).then(|| stack_for(scratch())).transpose()?,
        })
    }

    /// Finds the `change` d that maximises hᵀd − ½dᵀHd, with `weights` + d on the simplex.
    pub(super) fn maximize(
        &mut self,
        hessian: &Hessian,
        heights: &[f64],
        weights: &[f64],
        change: &mut [f64],
    ) {
        if let ([h0, h1], [w0, w1], [d0, d1]) = (heights, weights, &mut *change) {
            let (first, second) = (hessian.row(0), hessian.row(1));
            let floor = hessian.precision * (first[0] + second[1]) + f64::MIN_POSITIVE;
            let bend = (first[0] - first[1]) + (second[1] - first[1]);
            *d0 = ((h0 - h1) / bend.max(floor)).max(-w0).min(*w1);
            *d1 = -*d0;
            return;
        }
        let m = weights.len();
        self.shift = 4.0 * hessian.precision;
        change.fill(0.0);
        self.gradient.copy_from_slice(heights);
        self.support.clear();
        self.support.extend((0..m).filter(|&i| weights[i] > 0.0));
        let mut entered = None;
        for _ in 0..10 * m {
            self.solve_on_support(hessian);
            match self.advance(hessian, weights, change) {
                // In exact arithmetic, a weight that has just entered grows.
                Some(left) if entered == Some(left) => return,
                Some(_) => entered = None,
                None => {
                    entered = self.best_outsider(weights, change);
                    let Some(index) = entered else { return };
                    self.support.push(index);
                }
            }
        }
    }

    /// The Newton step within the support, whose entries sum to zero.
    fn solve_on_support(&mut self, hessian: &Hessian) {
        let size = self.support.len() - 1;
        let diagonal = |k: usize| hessian.row(self.support[k])[self.support[k]];
        let flattest =
            (0..size).fold(size, |best, k| if diagonal(k) < diagonal(best) { k } else { best });
        self.support.swap(flattest, size);
        while !self.solve_shifted(hessian) {
            self.shift *= 100.0;
            if self.shift > 1e6 {
                return self.step.fill(0.0);
            }
        }
        self.step[size] = -self.step[..size].iter().sum::<f64>();
    }

    /// Returns false if the shift was too small to make the system positive definite.
    fn solve_shifted(&mut self, hessian: &Hessian) -> bool {
        let size = self.support.len() - 1;
        let (others, pivot) = (&self.support[..size], self.support[size]);
        let pivot_row = hessian.row(pivot);
        let (system, step) = (&mut self.system[..size * size], &mut self.step[..size]);
        for (a, &i) in others.iter().enumerate() {
            let row = hessian.row(i);
            step[a] = self.gradient[i] - self.gradient[pivot];
            for (b, &k) in others[..=a].iter().enumerate() {
                system[a * size + b] = (row[k] - row[pivot]) - (pivot_row[k] - pivot_row[pivot]);
            }
            let scale = row[i].abs() + pivot_row[pivot].abs() + 1e-3 * step[a].abs() + 1e-280;
            system[a * size + a] += self.shift * scale;
        }
        match &mut self.factor_memory {
            Some(memory) if size > SMALL_SYSTEM => solve_large(system, step, memory),
            _ => solve_small(system, step),
        }
    }

    /// Takes as much of the step as the simplex allows. Returns the weight that fell to zero.
    fn advance(&mut self, hessian: &Hessian, weights: &[f64], change: &mut [f64]) -> Option<usize> {
        let (mut fraction, mut blocking) = (1.0, None);
        for (position, (&i, &step)) in self.support.iter().zip(&self.step).enumerate() {
            let room = (weights[i] + change[i]).max(0.0);
            if room < -step * fraction {
                (fraction, blocking) = (room / -step, Some(position));
            }
        }
        for (&i, step) in self.support.iter().zip(&self.step) {
            change[i] += fraction * step;
            for (slope, entry) in self.gradient.iter_mut().zip(hessian.row(i)) {
                *slope -= fraction * step * entry;
            }
        }
        let left = self.support.swap_remove(blocking?);
        change[left] = -weights[left];
        Some(left)
    }

    /// The weight outside the support that the objective most wants to grow.
    fn best_outsider(&mut self, weights: &[f64], change: &[f64]) -> Option<usize> {
        if self.support.len() == weights.len() {
            return None;
        }
        let level = self.gradient[*self.support.last()?];
        (0..weights.len())
            .filter(|&i| self.gradient[i] > level && weights[i] + change[i] <= 0.0)
            .filter(|i| !self.support.contains(i))
            .max_by(|&i, &k| self.gradient[i].total_cmp(&self.gradient[k]))
    }
}

/// Solves by LDLᵀ, from the lower triangle. The diagonal ends up holding 1/D.
fn solve_small(system: &mut [f64], step: &mut [f64]) -> bool {
    let size = step.len();
    for a in 0..size {
        let inverse = 1.0 / system[a * size + a];
        if !(inverse > 0.0 && inverse.is_finite()) {
            return false;
        }
        system[a * size + a] = inverse;
        for b in a + 1..size {
            let factor = system[b * size + a] * inverse;
            step[b] -= factor * step[a];
            for c in a + 1..=b {
                system[b * size + c] -= factor * system[c * size + a];
            }
        }
    }
    for a in (0..size).rev() {
        let known: f64 = (a + 1..size).map(|b| system[b * size + a] * step[b]).sum();
        step[a] = (step[a] - known) * system[a * size + a];
    }
    true
}

fn solve_large(system: &mut [f64], step: &mut [f64], memory: &mut MemBuffer) -> bool {
    let size = step.len();
    // faer's vector code needs the triangle by columns.
    for a in 0..size {
        (0..a).for_each(|b| system[b * size + a] = system[a * size + b]);
    }
    let mut factor = MatMut::from_column_major_slice_mut(system, size, size);
    let (stack, unregularized) = (MemStack::new(memory), Default::default());
    let factored =
        cholesky_in_place(factor.as_mut(), unregularized, Par::Seq, stack, Default::default());
    if factored.is_ok() {
        let mut column = MatMut::from_column_major_slice_mut(step, size, 1);
        solve_lower_triangular_in_place(factor.as_ref(), column.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(factor.as_ref().transpose(), column, Par::Seq);
    }
    factored.is_ok()
}
