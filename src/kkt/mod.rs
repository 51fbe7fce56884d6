//! KKT systems: their factors, their inertia, and their solution with iterative refinement.
//!
//! What is factored has its pivots kept from 0, so that dependent rows do no harm. Refinement then
//! takes that change out again. The entries are taken to be scaled to about 1.

mod border;
mod condensed;
mod dense;
mod factor;
mod sparse;
mod system;
#[cfg(test)]
mod tests;

use std::time::Instant;

use border::Border;
use factor::Factor;
pub(crate) use system::{Accuracy, System};

use crate::deadline::{allows, has_passed};
use crate::error::Result;
use crate::kernels::{add_scaled, dot, largest, vectorized};
use crate::memory::{copy_of, reserve, room};

/// A residual of this share of the data is rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Refinement ends after so many steps, or at one that leaves over this share of the residual.
const MAX_REFINEMENTS: usize = 8;
const STAGNANT: f64 = 0.5;
/// A factor that has been updated or kept is made afresh if it leaves this share of the data.
const WORN: f64 = 1e-12;
/// A factorisation that is less work than this is repeated rather than updated.
const CHEAP: f64 = 5e4;
/// From this many members on, the volatile ones are kept out of the factor.
const MANY: usize = 100;
/// Conjugate gradients end once the residual has fallen by this factor.
const FORCING: f64 = 1e-7;

/// Why a system was not solved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Refusal {
    /// H is not positive definite on the null space of A.
    Indefinite,
    /// The deadline, or the limit on products, came first.
    Unfinished,
}

/// Adds Hv to its second argument.
type AddProduct<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> Result<()>;

/// A Hessian of which a system holds only a part.
pub(crate) struct Products<'a> {
    pub(crate) add: AddProduct<'a>,
    /// How many more may be taken.
    pub(crate) limit: usize,
}

#[derive(Default)]
pub(crate) struct Kkt {
    pub(crate) deadline: Option<Instant>,
    /// Whether the last factorisation was left out, since it would have ended after the deadline.
    pub(crate) is_late: bool,
    /// The multiply-adds so far.
    pub(crate) work: f64,
    factor: Factor,
    border: Border,
    /// The members and the diagonal that were factored, and the negative eigenvalues if that stands.
    factored: Vec<bool>,
    diagonal: Vec<f64>,
    negatives: Option<usize>,
    /// Whether the factor is of the present entries, and not of some that were much like them.
    is_current: bool,
    vectors: [Vec<f64>; 2],
    krylov: [Vec<f64>; 4],
}

impl Kkt {
    /// Makes room for so many variables and rows in all.
    pub(crate) fn reserve(&mut self, order: usize) -> Result<()> {
        reserve(&mut self.factored, order)?;
        reserve(&mut self.diagonal, order)?;
        self.vectors.iter_mut().try_for_each(|vector| reserve(vector, order))?;
        self.factor.reserve(order)
    }

    /// To be called when H or A has changed.
    pub(crate) fn forget(&mut self) {
        self.negatives = None;
    }

    /// To be called instead where the entries of the `volatile` unknowns have changed, and the others
    /// by rounding at most.
    pub(crate) fn doubt(&mut self, [first, end]: [usize; 2]) {
        self.is_current = false;
        self.border.drop_where(|index| (first..end).contains(&index));
        if self.factored.iter().take(end).skip(first).any(|&is_member| is_member) {
            self.forget();
        }
    }

    /// Solves K·`solution` = `right`, whose entries are 0 outside the members.
    pub(crate) fn solve(
        &mut self,
        system: &System,
        products: Option<&mut Products>,
        right: &[f64],
        solution: &mut [f64],
    ) -> Result<Option<Refusal>> {
        for vector in &mut self.vectors {
            room(vector, right.len())?;
        }
        if let Some(refusal) = self.solve_by_factor(system, right, solution)? {
            return Ok(Some(refusal));
        }
        match products {
            _ if !largest(solution).is_finite() => Ok(Some(Refusal::Indefinite)),
            Some(products) => self.conjugate_gradients(system, products, right, solution),
            None => Ok(None),
        }
    }

    /// It uses the last factor if that serves, else one without the volatile unknowns, else one of all.
    fn solve_by_factor(
        &mut self,
        system: &System,
        right: &[f64],
        solution: &mut [f64],
    ) -> Result<Option<Refusal>> {
        let [first, end] = system.volatile;
        for is_steady in [true, false] {
            if self.update(system)? {
                let error = self.refine(system, right, solution);
                if error <= WORN || self.is_current && self.border.len() == 0 {
                    return Ok(None);
                }
            }
            let count = system.members.iter().filter(|&&is_member| is_member).count();
            if !is_steady || count < MANY || !system.members[first..end].contains(&true) {
                break;
            }
            let mut members = copy_of(system.members)?;
            members[first..end].fill(false);
            if let refusal @ Some(Refusal::Unfinished) =
                self.refactor(&System { members: &members, ..*system })?
            {
                return Ok(refusal);
            }
        }
        let refusal = self.refactor(system)?;
        if refusal.is_none() {
            self.refine(system, right, solution);
        }
        Ok(refusal)
    }

    fn refactor(&mut self, system: &System) -> Result<Option<Refusal>> {
        self.forget();
        self.border.clear();
        self.factor.plan(system)?;
        let [work, _] = self.factor.work();
        self.is_late = !allows(self.deadline, work);
        if self.is_late {
            return Ok(Some(Refusal::Unfinished));
        }
        self.work += work;
        system.members.clone_into(&mut self.factored);
        system.diagonal.clone_into(&mut self.diagonal);
        let negatives = self.factor.compute(system)?;
        self.negatives = negatives.filter(|&count| count == system.num_member_rows());
        self.is_current = true;
        Ok(self.negatives.is_none().then_some(Refusal::Indefinite))
    }

    /// Whether the last factor serves with the right inertia, if need be with a border. That is
    /// allowed as many solves as the factorisation costs.
    fn update(&mut self, system: &System) -> Result<bool> {
        let Some(negatives) = self.negatives.filter(|_| self.diagonal == system.diagonal) else {
            return Ok(false);
        };
        let changes = system.members.iter().zip(&self.factored).filter(|(a, b)| a != b).count();
        if changes == 0 {
            self.border.clear();
            return Ok(true);
        }
        let ([factoring, solving], [first, end]) = (self.factor.work(), system.volatile);
        if factoring < CHEAP
            || changes as f64 * solving > factoring + (end - first) as f64 * solving
        {
            return Ok(false);
        }
        self.work += solving * changes.saturating_sub(self.border.len()) as f64;
        let added = self.border.update(system, &self.factored, &mut self.factor)?;
        Ok(added.and_then(|added| negatives.checked_add_signed(added))
            == Some(system.num_member_rows()))
    }

    /// Solves by the factor, and returns the residual as a share of the data.
    fn refine(&mut self, system: &System, right: &[f64], solution: &mut [f64]) -> f64 {
        if system.accuracy == Accuracy::Rough && self.is_current && self.border.len() == 0 {
            solution.copy_from_slice(right);
            self.factor.solve(solution);
            self.work += self.factor.work()[1];
            return 0.0;
        }
        let [residual, product] = self.vectors.each_mut().map(|vector| &mut vector[..right.len()]);
        residual.copy_from_slice(right);
        solution.fill(0.0);
        let (size, mut error) = (largest(right), f64::INFINITY);
        for _ in 0..MAX_REFINEMENTS {
            self.work += 2.0 * self.factor.work()[1];
            self.border.solve(&mut self.factor, residual);
            add_scaled(solution, 1.0, residual);
            system.multiply(solution, product);
            for ((to, right), product) in residual.iter_mut().zip(right).zip(&*product) {
                *to = right - product;
            }
            let before = std::mem::replace(&mut error, largest(residual));
            if !(ROUNDING * size < error && error < STAGNANT * before)
                || error <= f64::EPSILON * largest(solution).min(size / WORN)
            {
                break;
            }
        }
        error / (size + largest(solution)).max(f64::MIN_POSITIVE)
    }

    /// Goes on from a solution with the system's own H to one with the true H, by projected
    /// conjugate gradients (Gould, Hribar and Nocedal, 2001).
    fn conjugate_gradients(
        &mut self,
        system: &System,
        products: &mut Products,
        right: &[f64],
        solution: &mut [f64],
    ) -> Result<Option<Refusal>> {
        let (n, len) = (system.num_variables(), right.len());
        let mut vectors = std::mem::take(&mut self.krylov);
        let [residual, smoothed, direction, product] =
            vectors.each_mut().map(|vector| room(vector, len));
        let (residual, smoothed, direction, product) = (residual?, smoothed?, direction?, product?);
        let add = &mut products.add;
        let mut multiply = |v: &[f64], product: &mut [f64]| {
            product.fill(0.0);
            add(&v[..n], &mut product[..n]).map(|()| system.complete_product(v, product))
        };
        let inner = |a: &[f64], b: &[f64]| vectorized(|| dot(a, b));
        multiply(solution, product)?;
        residual.copy_from_slice(right);
        add_scaled(residual, -1.0, product);
        direction.fill(0.0);
        let enough = FORCING * FORCING * inner(&solution[..n], &solution[..n]);
        let (mut last, mut refusal) = (f64::INFINITY, Some(Refusal::Unfinished));
        while products.limit > 0 && !has_passed(self.deadline) {
            products.limit -= 1;
            self.refine(system, residual, smoothed);
            // Rows that hold exactly put their part of the residual into the multipliers at once.
            product.fill(0.0);
            for k in (n..len).filter(|&k| system.members[k] && system.diagonal[k] == 0.0) {
                let change = std::mem::take(&mut smoothed[k]);
                solution[k] += change;
                system.rows.add_row(k - n, change, product);
            }
            (0..n).filter(|&j| system.members[j]).for_each(|j| residual[j] -= product[j]);
            let square = inner(residual, smoothed);
            if square <= enough {
                refusal = None;
                break;
            }
            direction.iter_mut().zip(&*smoothed).for_each(|(to, z)| *to = z + square / last * *to);
            multiply(direction, product)?;
            let curvature = inner(direction, product);
            if curvature <= 0.0 || curvature.is_nan() {
                refusal = Some(Refusal::Indefinite);
                break;
            }
            add_scaled(solution, square / curvature, direction);
            add_scaled(residual, -square / curvature, product);
            last = square;
        }
        self.krylov = vectors;
        Ok(refusal)
    }
}
