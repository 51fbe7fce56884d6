//! H on the free variables of a face: its products, and its equations, by the cheaper method.

use std::time::Instant;

use super::basis::Basis;
use super::block::finite;
use super::dense::{Dense, factor_work};
use super::face::Face;
use super::iterative::{End, Iterative};
use super::model::{Hessian, Model};
use crate::error::Result;
use crate::kernels::{add_scaled, scatter};
use crate::memory::zeros;

/// Up to this many variables all of H is fetched at once, into memory that is made at set-up.
pub(crate) const SMALL: usize = 64;
/// The most variables in a dense factor, which then takes about a second and 270 MB.
pub(crate) const MAX_DENSE: usize = 4096;
/// A product with the block at hand that is off by this share, which is rounding, shows no change.
const UNCHANGED: f64 = 1e-14;
/// Conjugate gradients are tried first only where a factor costs more than this many products.
const FEW_PRODUCTS: f64 = 100.0;
/// The passes over the variables that a step of conjugate gradients makes beside its product.
const PASSES: f64 = 10.0;

/// The limits of one solve, with work counted in multiply-adds.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub(crate) work: f64,
    pub(crate) deadline: Option<Instant>,
}

pub(super) struct Operator {
    dense: Dense,
    iterative: Iterative,
    is_dense: bool,
    /// Whether conjugate gradients have once cost as much as a factor.
    has_lost: bool,
    /// Whether H or the scales may have changed since the block was fetched.
    is_in_doubt: bool,
    whole: [Vec<f64>; 2],
    pub(super) work: f64,
    pub(super) budget: Budget,
}

impl Operator {
    pub(super) fn new(n: usize, rows: usize) -> Result<Self> {
        Ok(Self {
            dense: Dense::new(n, if n <= SMALL { n } else { 0 }, rows)?,
            iterative: Iterative::default(),
            is_dense: true,
            has_lost: false,
            is_in_doubt: false,
            whole: [zeros(n)?, zeros(n)?],
            work: 0.0,
            budget: Budget { work: f64::INFINITY, deadline: None },
        })
    }

    pub(super) fn reset(&mut self) {
        self.has_lost = false;
    }

    /// Drops what it knows of H.
    pub(super) fn forget(&mut self) {
        self.dense.forget();
        self.iterative.forget();
    }

    pub(super) fn doubt(&mut self) {
        self.is_in_doubt = true;
        self.iterative.forget();
    }

    /// Keeps the block and its factor if one product shows that the scaled H is as it was. So it is
    /// all along the front of a quadratic and a linear objective, since the scales follow the weight.
    pub(super) fn review(&mut self, model: &Model, hessian: &mut dyn Hessian) -> Result<()> {
        let (order, n) = (self.dense.block.variables().len(), model.origin.len());
        let is_dear = order > SMALL && factor_work(order) > 0.5 * product_work(hessian, n);
        if std::mem::take(&mut self.is_in_doubt)
            && !(is_dear && self.is_unchanged(model, hessian)?)
        {
            self.dense.forget();
        }
        Ok(())
    }

    fn is_unchanged(&mut self, model: &Model, hessian: &mut dyn Hessian) -> Result<bool> {
        let (block, [input, output]) = (&mut self.dense.block, &mut self.whole);
        self.work += product_work(hessian, input.len());
        input.fill(0.0);
        output.fill(0.0);
        block.variables().iter().for_each(|&j| input[j] = scatter(j) * model.scales[j]);
        hessian.add_product(input, output)?;
        let probed = || (0..input.len()).filter(|&j| input[j] != 0.0);
        let known = block.multiply(probed().map(|j| (j, scatter(j))))?;
        let size = probed().map(|j| known(j).abs()).fold(0.0, f64::max);
        Ok(probed().all(|j| (output[j] * model.scales[j] - known(j)).abs() <= UNCHANGED * size))
    }

    pub(super) fn is_spent(&self) -> bool {
        self.work > self.budget.work || self.budget.deadline.is_some_and(|at| Instant::now() >= at)
    }

    /// Chooses the method for a face. `likely` tells the fixed variables that may come free.
    pub(super) fn prepare(
        &mut self,
        (model, face): (&Model, &Face),
        hessian: &mut dyn Hessian,
        free: &[usize],
        likely: &[bool],
    ) -> Result<()> {
        let n = model.origin.len();
        let is_needed = |j: &usize| face.is_free(*j) || face.step[*j] != 0.0;
        let block = &self.dense.block;
        let is_covered = || (0..n).filter(is_needed).all(|j| block.covers(j));
        if block.is_whole() || !block.variables().is_empty() && is_covered() {
            self.is_dense = true;
            return Ok(());
        }
        let is_wanted = |j: &usize| n <= SMALL || is_needed(j) || likely[*j];
        let order = (0..n).filter(is_wanted).count();
        let (factoring, product) = (dense_work(hessian, order), product_work(hessian, n));
        self.is_dense = order <= SMALL
            || order <= MAX_DENSE && (self.has_lost || factoring <= FEW_PRODUCTS * product);
        if !self.is_dense {
            self.work += self.iterative.prepare(model, hessian, free)?;
        } else {
            self.work += factoring - factor_work(order);
            self.dense.block.cover(model, hessian, (0..n).filter(is_wanted))?;
        }
        Ok(())
    }

    /// pull = (H + damping·D)d. It is right where d is not 0, on the free variables, and if
    /// `everywhere` on the rest.
    pub(super) fn pull(
        &mut self,
        (model, step): (&Model, &[f64]),
        hessian: &mut dyn Hessian,
        pull: &mut [f64],
        everywhere: bool,
    ) -> Result<()> {
        pull.fill(0.0);
        if step.iter().all(|&d| d == 0.0) {
            return Ok(());
        }
        let scales = &model.scales;
        let is_covered = |(j, &d): (usize, &f64)| d == 0.0 || self.dense.block.covers(j);
        if self.dense.block.is_whole()
            || self.is_dense && !everywhere && step.iter().enumerate().all(is_covered)
        {
            let entry = self
                .dense
                .block
                .multiply(step.iter().zip(scales).map(|(d, s)| d / s).enumerate())?;
            pull.iter_mut().enumerate().for_each(|(j, pull)| *pull = entry(j) / scales[j]);
        } else {
            self.work += product_work(hessian, step.len());
            hessian.add_product(step, pull)?;
        }
        for ((pull, d), scale) in pull.iter_mut().zip(step).zip(scales) {
            *pull = finite(*pull) + model.damping * (d / scale) / scale;
        }
        Ok(())
    }

    /// product = (H + damping·D)v on the free variables, with both sides scaled.
    pub(super) fn multiply(
        &mut self,
        (model, free): (&Model, &[usize]),
        hessian: &mut dyn Hessian,
        v: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        if !self.is_dense {
            self.work += product_work(hessian, model.origin.len());
            return multiply_whole((model, free), hessian, &mut self.whole, v, product);
        }
        let entry = self.dense.block.multiply(free.iter().copied().zip(v.iter().copied()))?;
        product.iter_mut().zip(free).for_each(|(to, &j)| *to = entry(j));
        add_scaled(product, model.damping, v);
        Ok(())
    }

    /// Replaces v, which lies along the face, by the u along the face with PHu = v.
    pub(super) fn solve(
        &mut self,
        (model, free): (&Model, &[usize]),
        hessian: &mut dyn Hessian,
        basis: &Basis,
        v: &mut [f64],
    ) -> Result<End> {
        if self.is_dense {
            let is_definite = self.dense.solve((free, basis), model.damping, v, &mut self.work)?;
            return Ok(if is_definite { End::Solved } else { End::Indefinite });
        }
        let product = product_work(hessian, model.origin.len());
        let has_rival = free.len() <= MAX_DENSE;
        let rival = if has_rival { dense_work(hessian, free.len()) } else { f64::INFINITY };
        // No one face gets over half of what is left, since it may well be the wrong one.
        let steps = rival.min(0.5 * (self.budget.work - self.work)) / product;
        let Self { iterative, whole, work, budget, .. } = self;
        let end = iterative.solve(basis, v, steps.max(1.0) as usize, &mut |v, to| {
            *work += product;
            multiply_whole((model, free), hessian, whole, v, to)?;
            Ok(budget.deadline.is_none_or(|at| Instant::now() < at))
        })?;
        self.has_lost |= end == End::OutOfSteps && has_rival;
        Ok(end)
    }
}

fn multiply_whole(
    (model, free): (&Model, &[usize]),
    hessian: &mut dyn Hessian,
    [input, output]: &mut [Vec<f64>; 2],
    v: &[f64],
    product: &mut [f64],
) -> Result<()> {
    input.fill(0.0);
    output.fill(0.0);
    free.iter().zip(v).for_each(|(&j, v)| input[j] = v * model.scales[j]);
    hessian.add_product(input, output)?;
    for ((to, &j), v) in product.iter_mut().zip(free).zip(v) {
        *to = finite(output[j] * model.scales[j]) + model.damping * v;
    }
    Ok(())
}

pub(super) fn product_work(hessian: &dyn Hessian, n: usize) -> f64 {
    hessian.structure().product_cost + PASSES * n as f64
}

pub(super) fn dense_work(hessian: &dyn Hessian, order: usize) -> f64 {
    let (structure, size) = (hessian.structure(), order as f64);
    size * (0.5 * size * structure.block_cost + structure.block_column_cost) + factor_work(order)
}
