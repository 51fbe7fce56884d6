//! The scaled block of H on some of the variables.

use faer::MatMut;

use super::model::{Hessian, Model};
use crate::error::Result;
use crate::kernels::add_multiples;
use crate::memory::{filled, reserve, room};

const NOWHERE: u32 = u32::MAX;

pub(super) struct Block {
    /// The variables, which ascend, and where each is among them.
    covered: Vec<usize>,
    places: Vec<u32>,
    /// Both triangles.
    entries: Vec<f64>,
    product: Vec<f64>,
}

impl Block {
    /// With room for `order` of the `n` variables. A larger one makes its own.
    pub(super) fn new(n: usize, order: usize) -> Result<Self> {
        let places = filled(NOWHERE, n)?;
        let mut block = Self { covered: vec![], places, entries: vec![], product: vec![] };
        reserve(&mut block.covered, order)?;
        reserve(&mut block.entries, order * order)?;
        reserve(&mut block.product, order)?;
        Ok(block)
    }

    pub(super) fn clear(&mut self) {
        self.covered.drain(..).for_each(|j| self.places[j] = NOWHERE);
    }

    pub(super) fn variables(&self) -> &[usize] {
        &self.covered
    }

    pub(super) fn covers(&self, variable: usize) -> bool {
        self.places[variable] != NOWHERE
    }

    pub(super) fn is_whole(&self) -> bool {
        self.covered.len() == self.places.len()
    }

    /// Fetches the block on these variables, which ascend.
    pub(super) fn cover(
        &mut self,
        model: &Model,
        hessian: &mut dyn Hessian,
        variables: impl Iterator<Item = usize>,
    ) -> Result<()> {
        /// The side of a tile whose rows and columns both stay in the cache.
        const SIDE: usize = 32;
        self.clear();
        self.covered.extend(variables);
        let order = self.covered.len();
        let entries = room(&mut self.entries, order * order)?;
        entries.fill(0.0);
        let block = MatMut::from_column_major_slice_mut(entries, order, order);
        hessian.add_block(&self.covered, block)?;
        let scales = room(&mut self.product, order)?;
        for (a, &j) in self.covered.iter().enumerate() {
            (self.places[j], scales[a]) = (a as u32, model.scales[j]);
        }
        for top in (0..order).step_by(SIDE) {
            let bottom = order.min(top + SIDE);
            for b in 0..bottom {
                for a in top.max(b)..bottom {
                    let entry = finite(entries[a + b * order] * scales[a] * scales[b]);
                    (entries[a + b * order], entries[b + a * order]) = (entry, entry);
                }
            }
        }
        Ok(())
    }

    /// Writes the last columns of the damped block on some covered variables, in their order.
    pub(super) fn write(&self, variables: &[usize], damping: f64, columns: MatMut<f64>) {
        let (order, first) = (self.covered.len(), variables.len() - columns.ncols());
        for (column, b) in columns.col_iter_mut().zip(first..) {
            let Some(column) = column.try_as_col_major_mut() else { continue };
            let column = column.as_slice_mut();
            let source = &self.entries[self.places[variables[b]] as usize * order..][..order];
            for (to, &j) in column.iter_mut().zip(variables) {
                *to = source[self.places[j] as usize];
            }
            column[b] += damping;
        }
    }

    /// The covered entries of Hv, where `v` lists at least the nonzero entries.
    pub(super) fn multiply(
        &mut self,
        v: impl Iterator<Item = (usize, f64)>,
    ) -> Result<impl Fn(usize) -> f64> {
        let (order, places) = (self.covered.len(), &self.places);
        let product = room(&mut self.product, order)?;
        product.fill(0.0);
        let column = |j: usize| &self.entries[places[j] as usize * order..][..order];
        add_multiples(product, v.filter(|(_, v)| *v != 0.0).map(|(j, v)| (v, column(j))));
        let product = &*product;
        Ok(move |j: usize| product.get(places[j] as usize).copied().unwrap_or(0.0))
    }
}

/// An infinite curvature, as of x^1.5 at 0, is left to the damping.
pub(super) fn finite(entry: f64) -> f64 {
    if entry.is_finite() { entry } else { 0.0 }
}
