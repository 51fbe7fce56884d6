//! A dense block of the outer term: term by term, or by products where the code is dense.

use std::time::Instant;

use faer::MatMut;

use super::outer::Gradient;
use super::record::{COLUMNS, Record};
use super::tangents::multiply;
use crate::autodiff::graph::{Bend, Edge};
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::{absorbing, vectorized};
use crate::memory::cleared;

/// From this many indices on, a term of rank two takes long enough to look at the clock after it.
const TIMED_SIZE: usize = 64;

/// The lower triangle of a Hessian on some ascending indices.
pub(super) struct Block<'a, 'm> {
    pub(super) indices: &'a [usize],
    pub(super) out: MatMut<'m, f64>,
}

impl Block<'_, '_> {
    #[inline(always)]
    fn place(&self, j: u32) -> Option<usize> {
        let j = j as usize;
        if self.indices.get(j) == Some(&j) { Some(j) } else { self.indices.binary_search(&j).ok() }
    }

    /// Adds to an entry with j ≥ k, if both variables are in the block.
    #[inline(always)]
    pub(super) fn add(&mut self, j: u32, k: u32, value: f64) {
        if let (Some(p), Some(q)) = (self.place(j), self.place(k)) {
            self.out[(p, q)] += value;
        }
    }

    pub(super) fn add_outer(
        &mut self,
        record: &mut Record,
        deadline: Option<Instant>,
    ) -> Result<()> {
        let outer = &record.outer;
        if !outer.has_bends() {
            return Ok(());
        }
        if record.direct_cost(self.indices.len()).is_none() {
            return self.add_columns(record, deadline);
        }
        for link in outer.weighted_links() {
            for bend in outer.bends_of(link).filter(|bend| bend.half != 0.0) {
                outer.with_operands(
                    &bend,
                    #[inline(always)]
                    |[a, b]| {
                        let variables = [outer.split(a).1, outer.split(b).1];
                        for_each_pair(bend, variables, |j, k, value| self.add(j, k, value));
                    },
                );
            }
        }
        self.add_long_bends(record, deadline)
    }

    /// Adds g yᵀ + y gᵀ for the gradient g of each leaf and cut, with the sum y of its partners.
    fn add_long_bends(&mut self, record: &mut Record, deadline: Option<Instant>) -> Result<()> {
        let Record { swept, outer, diagonal, lanes, .. } = record;
        let (size, vectors, assembly) =
            (self.indices.len(), outer.vectors(swept), &mut diagonal.assembly);
        assembly.find_long_bends(outer, outer.weighted_links())?;
        for bends in assembly.long_bends.chunk_by(|a, b| a.operands[0] == b.operands[0]) {
            let (own, partners) = cleared(lanes, 2 * size)?.split_at_mut(size);
            let gather = |index, factor, sum: &mut [f64]| match outer
                .gradient(vectors, &Edge { index, slope: 1.0 })
            {
                Some(Gradient::Sparse(edges)) => {
                    for edge in edges {
                        if let Some(p) = self.place(edge.index) {
                            sum[p] += absorbing(factor, edge.slope);
                        }
                    }
                }
                Some(Gradient::Dense(slopes)) => {
                    let entries = sum.iter_mut().zip(self.indices);
                    entries.for_each(|(to, &j)| *to += absorbing(factor, slopes[j]));
                }
                None => {}
            };
            gather(bends[0].operands[0], 1.0, own);
            bends.iter().for_each(|bend| gather(bend.operands[1], bend.half, partners));
            self.add_rank_two(own, partners);
            if size >= TIMED_SIZE && has_passed(deadline) {
                break;
            }
        }
        Ok(())
    }

    fn add_rank_two(&mut self, g: &[f64], y: &[f64]) {
        vectorized(
            #[inline(always)]
            || {
                for q in (0..g.len()).filter(|&q| g[q] != 0.0 || y[q] != 0.0) {
                    let column = self.out.as_mut().col_mut(q).subrows_mut(q, g.len() - q);
                    let (g_q, y_q, pairs) = (g[q], y[q], g[q..].iter().zip(&y[q..]));
                    let add = |(to, (&g, &y)): (&mut f64, _)| {
                        *to += absorbing(g, y_q) + absorbing(y, g_q);
                    };
                    if column.row_stride() != 1 {
                        column.iter_mut().zip(pairs).for_each(add);
                    } else if let Some(column) = column.try_as_col_major_mut() {
                        column.as_slice_mut().iter_mut().zip(pairs).for_each(add);
                    }
                }
            },
        );
    }

    /// Multiplies by the unit vectors.
    fn add_columns(&mut self, record: &mut Record, deadline: Option<Instant>) -> Result<()> {
        let (Record { swept, outer, lanes, .. }, Self { indices, out }) = (record, self);
        let len = outer.graph.len();
        let lanes = cleared(lanes, (2 * COLUMNS).saturating_mul(len))?.as_chunks_mut::<COLUMNS>().0;
        let (tangents, products) = lanes.split_at_mut(len);
        for (first, columns) in (0..).step_by(COLUMNS).zip(indices.chunks(COLUMNS)) {
            if first > 0 && has_passed(deadline) {
                break;
            }
            columns.iter().enumerate().for_each(|(lane, &j)| tangents[j][lane] = 1.0);
            multiply(outer, outer.vectors(swept), tangents, products);
            for (lane, &j) in columns.iter().enumerate() {
                let q = first + lane;
                let column = out.as_mut().col_mut(q).subrows_mut(q, indices.len() - q);
                column.iter_mut().zip(&indices[q..]).for_each(|(to, &k)| *to += products[k][lane]);
                tangents[j][lane] = 0.0;
            }
            products.fill([0.0; COLUMNS]);
        }
        Ok(())
    }
}

/// Visits the terms of the lower triangle of a bend, whose operands have these gradients.
#[inline(always)]
pub(super) fn for_each_pair(
    bend: Bend,
    [a, b]: [&[Edge]; 2],
    mut visit: impl FnMut(u32, u32, f64),
) {
    let is_square = bend.operands[0] == bend.operands[1];
    for (place, p) in a.iter().enumerate() {
        let factor = absorbing(bend.half, p.slope);
        for q in if is_square { &b[place..] } else { b } {
            let value = absorbing(factor, q.slope);
            let count = if is_square || p.index == q.index { 2.0 } else { 1.0 };
            visit(p.index.max(q.index), p.index.min(q.index), count * value);
        }
    }
}
