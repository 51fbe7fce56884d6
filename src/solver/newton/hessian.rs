//! The Hessian of the Lagrangian as the program holds it: scaled, and in the cheapest form.
//!
//! One product with the true Hessian tells whether a matrix is all of it. So the last matrix is kept
//! while it holds up to a factor, as it does along the front of a quadratic, and the sparse terms
//! serve if there are no others. Else they precondition products, until those have cost as much as
//! the dense matrix would.

use faer::MatMut;

use super::manifold::Patch;
use crate::error::Result;
use crate::kernels::{dot, largest, scatter};
use crate::memory::{cleared, push, reserve, room, zeros};
use crate::solver::iterate::{Iterate, SMALL};
use crate::sparse::SparseRows;

/// The most variables of a dense matrix, which then takes 330 MB with its copy.
const MAX_DENSE: usize = 4096;
/// Two products are the same if they differ by this share of the largest entry.
const AGREEMENT: f64 = 1e-13;
/// A kept matrix may have scales that are this factor from the metric's.
const DRIFT: f64 = 100.0;
/// Products are not begun with unless the dense matrix costs this many.
const FEWEST_PRODUCTS: usize = 100;
/// The multiply-adds that each entry of a dense matrix or of a vector costs in its handling, and
/// those that a dense factorisation does in the time of one.
const HANDLING: f64 = 20.0;
const FACTORING_SPEED: f64 = 18.0;

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Absent,
    Whole,
    /// The matrix has the sparse terms, and this many products may be taken with the rest.
    Partial(usize),
}

pub(super) struct Hessian {
    /// The variables' scales: the program's step, times these, is the true one.
    pub(super) scales: Vec<f64>,
    /// The functions' weights.
    pub(super) weights: Vec<f64>,
    /// The multiply-adds so far, and those that one solve's products may take if there can be no
    /// dense matrix.
    pub(super) work: f64,
    pub(super) allowance: f64,
    form: Form,
    prefers_dense: bool,
    indices: Vec<usize>,
    block: Vec<f64>,
    entries: Vec<(u32, u32, f64)>,
    unscaled: [Vec<f64>; 2],
    probe: [Vec<f64>; 3],
}

impl Hessian {
    pub(super) fn new(n: usize, functions: usize) -> Result<Self> {
        Ok(Self {
            scales: zeros(n)?,
            weights: zeros(functions)?,
            work: 0.0,
            allowance: 0.0,
            form: Form::Absent,
            prefers_dense: false,
            indices: Vec::new(),
            block: zeros(if n <= SMALL { n * n } else { 0 })?,
            entries: Vec::new(),
            unscaled: [zeros(n)?, zeros(n)?],
            probe: Default::default(),
        })
    }

    pub(super) fn reserve(&mut self) -> Result<()> {
        reserve(&mut self.indices, self.scales.len())
    }

    pub(super) fn forget(&mut self) {
        (self.form, self.prefers_dense) = (Form::Absent, false);
    }

    /// How many products a solve may take, if the matrix is not the whole Hessian.
    pub(super) fn products(&self) -> Option<usize> {
        if let Form::Partial(limit) = self.form { Some(limit) } else { None }
    }

    /// Makes every later matrix dense. Returns false if that would change nothing.
    pub(super) fn turn_dense(&mut self) -> bool {
        self.products().is_some()
            && self.scales.len() <= MAX_DENSE
            && !std::mem::replace(&mut self.prefers_dense, true)
    }

    /// Makes `matrix` the Hessian at the iterate, in about the `wanted` scales, with one more
    /// variable that has no curvature. Returns whether the matrix is as it was.
    pub(super) fn renew(
        &mut self,
        iterate: &mut Iterate,
        wanted: &[f64],
        patches: &[Patch],
        matrix: &mut SparseRows,
    ) -> Result<bool> {
        let n = wanted.len();
        self.weights.copy_from_slice(&iterate.weights.all);
        if n > SMALL
            && self.form == Form::Whole
            && let Some(factor) = self.ratio(iterate, patches, matrix, false)?
        {
            self.scales.iter_mut().for_each(|scale| *scale /= factor.sqrt());
            let is_near =
                |(own, wanted): (&f64, &f64)| (1.0 / DRIFT..DRIFT).contains(&(own / wanted));
            if self.scales.iter().zip(wanted).all(is_near) {
                return Ok(true);
            }
        }
        self.scales.copy_from_slice(wanted);
        self.fill(iterate, patches, matrix)?;
        self.balance(iterate, matrix);
        Ok(false)
    }

    fn fill(
        &mut self,
        iterate: &mut Iterate,
        patches: &[Patch],
        matrix: &mut SparseRows,
    ) -> Result<()> {
        let n = self.scales.len();
        self.form = Form::Whole;
        let (structure, size) = (iterate.oracle.evaluator.structure(), n as f64);
        let dense_work = size * structure.block_column_cost
            + size * size * (structure.block_cost / 2.0 + HANDLING);
        if n > SMALL && !self.prefers_dense {
            self.list_sparse_terms(iterate, patches, matrix)?;
            if self
                .ratio(iterate, patches, matrix, true)?
                .is_some_and(|ratio| (ratio - 1.0).abs() <= AGREEMENT)
            {
                return Ok(());
            }
            let each = structure.product_cost + HANDLING * (size + matrix.size() as f64);
            let work = if n > MAX_DENSE {
                self.allowance
            } else {
                let moving = (0..n).filter(|&j| !is_resting(iterate, j)).count();
                dense_work + (moving as f64).powi(3) / FACTORING_SPEED
            };
            let limit = (work / each) as usize;
            if n > MAX_DENSE || limit >= FEWEST_PRODUCTS {
                self.form = Form::Partial(limit.max(FEWEST_PRODUCTS));
                return Ok(());
            }
            self.prefers_dense = true;
        }
        self.work += dense_work;
        self.fill_dense(iterate, patches, matrix)
    }

    /// Scales the matrix so that no entry is far above 1. That needs doing only where it is not
    /// convex, and a variable with no curvature of its own is coupled to another. Of the two, the one
    /// whose past moves count for less takes more of the change.
    fn balance(&mut self, iterate: &Iterate, matrix: &mut SparseRows) {
        /// Entries up to this are left alone.
        const MODEST: f64 = 2.0;
        let ([factors, _], scales) = (&mut self.unscaled, &mut self.scales);
        let size = |j: usize| iterate.metric.largest[j] / scales[j];
        for (j, factor) in factors.iter_mut().enumerate() {
            *factor = 1.0;
            if largest(matrix.row(j).1) > MODEST {
                for (k, entry) in matrix.entries_of(j).filter(|pair| pair.1.abs() > 1.0) {
                    let ratio = if size(k) == size(j) { 1.0 } else { size(k) / size(j) };
                    *factor = factor.max((entry.abs() * ratio).sqrt().min(entry.abs()));
                }
            }
        }
        if factors.iter().any(|&factor| factor > 1.0) {
            for (j, scale) in scales.iter_mut().enumerate() {
                matrix.map_row(j, |k, entry| entry / (factors[j] * factors[k]));
                *scale /= factors[j];
            }
        }
    }

    /// Adds the scaled Hessian times v to `product`.
    pub(super) fn add_product(
        &mut self,
        iterate: &mut Iterate,
        patches: &[Patch],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        for_each_own_entry(iterate, &self.weights, patches, |j, k, entry| {
            let entry = self.scales[j] * entry * self.scales[k];
            product[j] += entry * v[k];
            product[k] += if j == k { 0.0 } else { entry * v[j] };
        });
        self.add_smooth_product(iterate, v, product)
    }

    /// The same without the penalties.
    pub(super) fn add_smooth_product(
        &mut self,
        iterate: &mut Iterate,
        v: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        let ([way, effect], weights) = (&mut self.unscaled, &self.weights);
        way.iter_mut().zip(v).zip(&self.scales).for_each(|((to, v), scale)| *to = v * scale);
        effect.fill(0.0);
        iterate.with_hessians(|hessians, at| hessians.add_product(at, weights, way, effect))?;
        for ((to, effect), scale) in product.iter_mut().zip(&*effect).zip(&self.scales) {
            *to += finite(effect * scale);
        }
        self.work += iterate.oracle.evaluator.structure().product_cost;
        Ok(())
    }

    /// The positive factor that makes the matrix the Hessian, if there is one. Unless `is_whole`, the
    /// entries among the variables that rest on 0 or a bound are not looked at.
    fn ratio(
        &mut self,
        iterate: &mut Iterate,
        patches: &[Patch],
        matrix: &SparseRows,
        is_whole: bool,
    ) -> Result<Option<f64>> {
        let (len, mut vectors) = (matrix.count(), std::mem::take(&mut self.probe));
        let [v, truth, own] = &mut vectors;
        let (v, truth, own) = (room(v, len)?, cleared(truth, len)?, cleared(own, len)?);
        v.fill(0.0);
        for (j, to) in v.iter_mut().enumerate().take(iterate.point.x.len()) {
            *to = if is_whole || !is_resting(iterate, j) { scatter(j) } else { 0.0 };
        }
        matrix.add_combination(v, own);
        if largest(own) == 0.0 && !is_whole {
            self.probe = vectors;
            return self.ratio(iterate, patches, matrix, true);
        }
        self.add_product(iterate, patches, v, truth)?;
        let ratio = if largest(own) == 0.0 { 1.0 } else { dot(truth, own) / dot(own, own) };
        let allowed = AGREEMENT * largest(truth);
        let agrees =
            truth.iter().zip(&*own).all(|(truth, own)| (truth - ratio * own).abs() <= allowed);
        self.probe = vectors;
        Ok((agrees && ratio > 0.0).then_some(ratio))
    }

    fn list_sparse_terms(
        &mut self,
        iterate: &mut Iterate,
        patches: &[Patch],
        matrix: &mut SparseRows,
    ) -> Result<()> {
        let Self { entries, scales, weights, .. } = self;
        entries.clear();
        let mut outcome = Ok(());
        let mut list = |j: usize, k: usize, entry: f64| {
            let entry = finite(scales[j] * entry * scales[k]);
            for (row, column) in [(j, k), (k, j)].into_iter().take(if j == k { 1 } else { 2 }) {
                outcome = outcome
                    .clone()
                    .and_then(|()| push(entries, (row as u32, column as u32, entry)));
            }
        };
        iterate.with_hessians(|hessians, at| hessians.add_sparse(at, weights, &mut list))?;
        for_each_own_entry(iterate, weights, patches, list);
        outcome?;
        entries.sort_unstable_by_key(|&(row, column, _)| (row, column));
        matrix.clear();
        // Each variable has an entry on the diagonal.
        for row in entries.chunk_by(|a, b| a.0 == b.0) {
            let places = row.chunk_by(|a, b| a.1 == b.1);
            matrix.push_with_zeros(
                places.map(|same| (same[0].1 as usize, same.iter().map(|own| own.2).sum())),
            )?;
        }
        self.work += HANDLING * entries.len() as f64;
        matrix.push([])
    }

    fn fill_dense(
        &mut self,
        iterate: &mut Iterate,
        patches: &[Patch],
        matrix: &mut SparseRows,
    ) -> Result<()> {
        let Self { indices, block, scales, weights, .. } = self;
        let n = scales.len();
        indices.extend(indices.len()..n);
        let block = cleared(block, n * n)?;
        let lower = MatMut::from_column_major_slice_mut(block, n, n);
        iterate.with_hessians(|hessians, at| hessians.add_block(at, weights, indices, lower))?;
        for_each_own_entry(iterate, weights, patches, |j, k, entry| block[k * n + j] += entry);
        matrix.clear();
        for j in 0..n {
            let (before, column) = block.split_at_mut(j * n);
            column
                .iter_mut()
                .zip(before.iter().skip(j).step_by(n))
                .for_each(|(to, &mirror)| *to = mirror);
            let below = column[j..n].iter_mut().zip(&scales[j..]);
            below.for_each(|(entry, scale)| *entry = finite(scales[j] * *entry * scale));
            matrix.push_dense(&column[..n])?;
        }
        matrix.push([])
    }
}

/// Whether a variable is on a bound, or on a kink at 0. Most such take no part in a factor.
fn is_resting(Iterate { point, anatomy, .. }: &Iterate, j: usize) -> bool {
    point.x[j] == 0.0 && anatomy.has_terms() || anatomy.bounds(j).contains(&point.x[j])
}

/// The lower triangle of the penalties' curvature. In a coupled block its patch has all of that.
fn for_each_own_entry(
    iterate: &Iterate,
    weights: &[f64],
    patches: &[Patch],
    mut show: impl FnMut(usize, usize, f64),
) {
    let anatomy = &iterate.anatomy;
    for (j, &x) in iterate.point.x.iter().enumerate().filter(|_| anatomy.has_terms()) {
        for term in
            anatomy.terms_at(j, x).filter(|term| term.curvature > 0.0 && !anatomy.is_coupled(j))
        {
            show(j, j, term.curvature * weights[term.objectives].iter().sum::<f64>());
        }
    }
    patches.iter().for_each(|patch| patch.for_each_entry(&mut show));
}

/// A second derivative that is not finite, as at the edge of a domain, is left to the regularisation.
#[inline]
fn finite(entry: f64) -> f64 {
    if entry.is_finite() { entry } else { 0.0 }
}
