//! Products, blocks and sparse parts of the weighted Hessian at the recorded point.

use std::time::Instant;

use faer::MatMut;

use super::diagonal::Gradient;
use super::matrices::Survey;
use super::record::{COLUMNS, Record};
use super::tangents::multiply;
use crate::autodiff::bends::{Entry, Kind};
use crate::autodiff::books::{Books, Task, Visit};
use crate::autodiff::graph::{Bend, Edge};
use crate::autodiff::ledger::Ledger;
use crate::autodiff::number::Number;
use crate::autodiff::passes::Duals;
use crate::autodiff::variables::Variables;
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::{absorbing, vectorized};
use crate::memory::{cleared, reserve, room};

/// The objectives, on the scalar of second order.
pub(in crate::autodiff) type Eval<'e> = &'e dyn Fn(&Variables<Number>, &mut [Number]);

/// Calls the objectives at the recorded point, since they lend their matrices only meanwhile.
pub(in crate::autodiff) struct Replayer<'a> {
    pub(in crate::autodiff) eval: Eval<'a>,
    pub(in crate::autodiff) x: &'a [f64],
    pub(in crate::autodiff) m: usize,
    pub(in crate::autodiff) ledger: &'a mut Ledger,
    pub(in crate::autodiff) duals: &'a mut Duals<Number>,
}

impl Replayer<'_> {
    /// Visits each reduction's matrix. The reductions have these `values`.
    fn visit(&mut self, values: &[f64], visit: Visit) -> Result<()> {
        let books = Books::new(Task::Replay { values, position: 0, visit }, self.ledger, &mut []);
        self.duals.pass(self.eval, self.x, self.m, books).map(drop)
    }
}

pub(in crate::autodiff) struct Hessian<'a> {
    pub(in crate::autodiff) replayer: Replayer<'a>,
    pub(in crate::autodiff) record: &'a mut Record,
    pub(in crate::autodiff) deadline: Option<Instant>,
}

impl Hessian<'_> {
    /// Completes the record of a point whose graph has just been made.
    pub(in crate::autodiff) fn complete(mut self, lengths: &dyn Fn(usize) -> f64) -> Result<()> {
        let Record { swept, outer, surveys, room, diagonal, .. } = self.record;
        let queue = &mut diagonal.assembly.queue;
        queue.prepare(if outer.has_bends() { outer.graph.len() } else { 0 })?;
        outer.complete(swept, queue)?;
        if !swept.current().iter().any(|bends| bends.kind.has_matrix()) {
            return Ok(());
        }
        surveys.resize_with(surveys.len().max(swept.bends.len()), Survey::default);
        room.lengths.clear();
        if swept.current().iter().any(|bends| bends.kind == Kind::Probed) {
            reserve(&mut room.lengths, outer.graph.n)?;
            room.lengths.extend((0..outer.graph.n).map(lengths));
        }
        self.replayer.visit(&swept.values, &mut |at, matrix| {
            surveys[at].renew(matrix, &mut swept.bends[at], room)
        })
    }

    pub(in crate::autodiff) fn add_product(
        mut self,
        weights: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        if self.record.weigh(weights)? {
            let x = self.replayer.x;
            let Record { swept, surveys, factors, room, .. } = &mut *self.record;
            self.replayer.visit(&swept.values, &mut |at, matrix| {
                surveys[at]
                    .part(matrix, &swept.bends[at], x, factors[at], room)?
                    .add_product(v, out)
            })?;
        }
        for (factor, bends) in self.record.weighted().filter(|(_, b)| b.kind == Kind::Local) {
            vectorized(
                #[inline(always)]
                || {
                    for ((to, &bend), &v) in out.iter_mut().zip(&bends.diagonal).zip(v) {
                        *to += absorbing(factor, absorbing(bend, v));
                    }
                },
            );
            for &Entry { row, column, value } in &bends.entries {
                let (j, k, value) = (row as usize, column as usize, absorbing(factor, value));
                out[j] += absorbing(value, v[k]);
                out[k] += absorbing(value, v[j]);
            }
        }
        let Record { swept, outer, lanes, .. } = self.record;
        if outer.has_bends() {
            let (n, len) = (v.len(), outer.graph.len());
            let (tangents, products) = room(lanes, 2 * len)?.split_at_mut(len);
            tangents[..n].copy_from_slice(v);
            products[..n].copy_from_slice(out);
            products[n..].fill(0.0);
            let [tangents, sums] = [tangents, products].map(|lanes| lanes.as_chunks_mut().0);
            multiply::<1>(outer, outer.vectors(swept), tangents, sums);
            out.copy_from_slice(&sums.as_flattened()[..n]);
        }
        Ok(())
    }

    pub(in crate::autodiff) fn add_block(
        mut self,
        weights: &[f64],
        indices: &[usize],
        mut out: MatMut<f64>,
    ) -> Result<()> {
        if indices.is_empty() {
            return Ok(());
        }
        if self.record.weigh(weights)? {
            let x = self.replayer.x;
            let Record { swept, surveys, factors, room, .. } = &mut *self.record;
            self.replayer.visit(&swept.values, &mut |at, matrix| {
                surveys[at]
                    .part(matrix, &swept.bends[at], x, factors[at], room)?
                    .add_block(indices, out.as_mut())
            })?;
        }
        let mut block = Block { indices, out };
        for (factor, bends) in self.record.weighted().filter(|(_, b)| b.kind == Kind::Local) {
            for (p, &j) in indices.iter().enumerate() {
                block.out[(p, p)] += absorbing(factor, bends.diagonal[j]);
            }
            for &Entry { row, column, value } in &bends.entries {
                block.add(row, column, absorbing(factor, value));
            }
        }
        let outer = &self.record.outer;
        if outer.has_bends() && self.record.direct_cost(indices.len()).is_none() {
            return self.add_columns(block);
        }
        for bend in outer.weighted_links().flat_map(|link| outer.bends_of(link)) {
            outer.with_operands(&bend, |gradients| block.add_bend(bend, gradients));
        }
        Ok(())
    }

    /// Adds the outer term to a block, by its products with unit vectors.
    fn add_columns(self, Block { indices, mut out }: Block) -> Result<()> {
        let Record { swept, outer, lanes, .. } = self.record;
        let len = outer.graph.len();
        let lanes = cleared(lanes, (2 * COLUMNS).saturating_mul(len))?.as_chunks_mut::<COLUMNS>().0;
        let (tangents, products) = lanes.split_at_mut(len);
        for (first, columns) in (0..).step_by(COLUMNS).zip(indices.chunks(COLUMNS)) {
            if first > 0 && has_passed(self.deadline) {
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

    pub(in crate::autodiff) fn add_sparse(
        mut self,
        weights: &[f64],
        entry: &mut dyn FnMut(usize, usize, f64),
    ) -> Result<()> {
        let has_matrices = self.record.weigh(weights)?;
        let Record { swept, surveys, factors, room, .. } = &mut *self.record;
        if has_matrices && surveys.iter().any(|survey| survey.structure.sparse_entries > 0) {
            self.replayer.visit(&swept.values, &mut |at, matrix| match factors[at] {
                0.0 => Ok(()),
                _ => surveys[at].list_entries(matrix, &mut swept.bends[at], room),
            })?;
        }
        for (factor, bends) in self.record.weighted().filter(|(_, b)| b.kind != Kind::Linear) {
            for &Entry { row, column, value } in &bends.entries {
                entry(row as usize, column as usize, absorbing(factor, value));
            }
        }
        let fill = self.record.fill();
        let Record { swept, outer, diagonal, .. } = self.record;
        let vectors = outer.vectors(swept);
        diagonal.find(outer, vectors, outer.weighted_links())?;
        diagonal.sum.whole()?.iter().enumerate().for_each(|(j, &value)| entry(j, j, value));
        if !outer.has_joints && fill == 0 {
            return Ok(());
        }
        let assembly = &mut diagonal.assembly;
        assembly.begin(outer, 0..outer.graph.n)?;
        let mut bends = outer.weighted_links().flat_map(|link| outer.bends_of(link));
        bends.try_for_each(|bend| assembly.add(outer, bend))?;
        assembly.finish(outer, |row, Edge { index, slope }| {
            if index != row {
                entry(row as usize, index as usize, slope);
            }
            Ok(())
        })?;
        let gradients = |bend: &Bend, work: &mut dyn FnMut(&[Edge], &[Edge])| {
            let units = bend.operands.map(|index| Edge { index, slope: 1.0 });
            let gradients = units.each_ref().map(|unit| Gradient::of(outer, vectors, unit));
            let [Some(Gradient::Sparse(a)), Some(Gradient::Sparse(b))] = gradients else {
                return false;
            };
            work(a, b);
            true
        };
        let (mut count, long_bends) = (0, &diagonal.long_bends);
        if long_bends.iter().all(|bend| gradients(bend, &mut |a, b| count += a.len() * b.len()))
            && count <= fill
        {
            for bend in long_bends {
                gradients(bend, &mut |a, b| {
                    for_each_pair(*bend, [a, b], |j, k, value| {
                        if j != k {
                            entry(j as usize, k as usize, value);
                        }
                    });
                });
            }
        }
        Ok(())
    }
}

/// Visits the terms of the lower triangle of a bend, whose operands have these gradients.
#[inline(always)]
fn for_each_pair(bend: Bend, [a, b]: [&[Edge]; 2], mut visit: impl FnMut(u32, u32, f64)) {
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

/// The lower triangle of a Hessian on some ascending indices.
struct Block<'a, 'm> {
    indices: &'a [usize],
    out: MatMut<'m, f64>,
}

impl Block<'_, '_> {
    #[inline(always)]
    fn place(&self, j: u32) -> Option<usize> {
        let j = j as usize;
        if self.indices.get(j) == Some(&j) { Some(j) } else { self.indices.binary_search(&j).ok() }
    }

    /// Adds to an entry with j ≥ k, if both variables are in the block.
    #[inline(always)]
    fn add(&mut self, j: u32, k: u32, value: f64) {
        if let (Some(p), Some(q)) = (self.place(j), self.place(k)) {
            self.out[(p, q)] += value;
        }
    }

    #[inline(always)]
    fn add_bend(&mut self, bend: Bend, gradients: [&[Edge]; 2]) {
        if bend.half != 0.0 {
            for_each_pair(bend, gradients, |j, k, value| self.add(j, k, value));
        }
    }
}
