//! Products, blocks and sparse parts of the weighted Hessian at the recorded point.

use std::time::Instant;

use faer::MatMut;

use super::block::{Block, for_each_pair};
use super::matrices::Survey;
use super::outer::{Gradient, Outer, Vectors};
use super::record::Record;
use super::tangents::multiply;
use crate::autodiff::bends::{Bends, Entry, Kind};
use crate::autodiff::books::{Books, Task, Visit};
use crate::autodiff::graph::{Bend, Edge};
use crate::autodiff::ledger::Ledger;
use crate::autodiff::number::Number;
use crate::autodiff::passes::{Duals, Eval};
use crate::autodiff::structure::Request;
use crate::error::Result;
use crate::kernels::{absorbing, vectorized};
use crate::memory::{reserve, room};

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

    pub(in crate::autodiff) fn add(self, weights: &[f64], request: &mut Request) -> Result<()> {
        match request {
            Request::Diagonal { out } => self.record.add_diagonal(weights, out),
            Request::Product { v, out } => self.add_product(weights, v, out),
            Request::Block { indices, out } => self.add_block(weights, indices, out.as_mut()),
            Request::Sparse { entry } => self.add_sparse(weights, entry),
        }
    }

    fn add_product(mut self, weights: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        if self.record.weigh(weights)? {
            let Record { swept, surveys, factors, room, .. } = &mut *self.record;
            self.replayer.visit(&swept.values, &mut |at, matrix| {
                surveys[at].part(matrix, &swept.bends[at], factors[at], room)?.add_product(v, out)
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

    fn add_block(mut self, weights: &[f64], indices: &[usize], mut out: MatMut<f64>) -> Result<()> {
        if indices.is_empty() {
            return Ok(());
        }
        if self.record.weigh(weights)? {
            let Record { swept, surveys, factors, room, .. } = &mut *self.record;
            self.replayer.visit(&swept.values, &mut |at, matrix| {
                surveys[at].part(matrix, &swept.bends[at], factors[at], room)?.add_block(
                    indices,
                    out.as_mut(),
                    self.deadline,
                )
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
        block.add_outer(self.record, self.deadline)
    }

    fn add_sparse(
        mut self,
        weights: &[f64],
        entry: &mut dyn FnMut(usize, usize, f64),
    ) -> Result<()> {
        self.record.weigh(weights)?;
        let Record { swept, surveys, factors, room, .. } = &mut *self.record;
        let is_unlisted = |(bends, survey): (&Bends, &Survey)| {
            bends.kind.has_matrix() && bends.entries.len() < survey.structure.sparse_entries
        };
        if swept.current().iter().zip(&*surveys).any(is_unlisted) {
            self.replayer.visit(&swept.values, &mut |at, matrix| {
                surveys[at].list_entries(matrix, &mut swept.bends[at], room)
            })?;
        }
        // A reduction with no factor gives zeros, so that the pattern does not follow the weights.
        for (&factor, bends) in
            factors.iter().zip(swept.current()).filter(|(_, b)| b.kind != Kind::Linear)
        {
            for &Entry { row, column, value } in &bends.entries {
                entry(row as usize, column as usize, absorbing(factor, value));
            }
        }
        let fill = self.record.fill();
        let Record { swept, outer, diagonal, .. } = self.record;
        let vectors = outer.vectors(swept);
        diagonal.find(outer, vectors, outer.weighted_links())?;
        diagonal.sum.whole()?.iter().enumerate().for_each(|(j, &value)| entry(j, j, value));
        if outer.has_joints {
            let (links, rows) = (outer.weighted_links(), 0..outer.graph.n);
            diagonal.assembly.for_each_entry(
                outer,
                links,
                rows,
                |row, Edge { index, slope }| {
                    if index != row {
                        entry(row as usize, index as usize, slope);
                    }
                    Ok(())
                },
            )?;
        }
        write_out(outer, vectors, &diagonal.assembly.long_bends, fill, entry);
        Ok(())
    }
}

/// Gives the entries under the diagonal of all the terms with cuts, unless they are over `fill`.
fn write_out(
    outer: &Outer,
    vectors: Vectors,
    long_bends: &[Bend],
    fill: usize,
    entry: &mut dyn FnMut(usize, usize, f64),
) {
    let with_gradients = |bend: &Bend, work: &mut dyn FnMut([&[Edge]; 2])| {
        let units = bend.operands.map(|index| Edge { index, slope: 1.0 });
        let gradients = units.each_ref().map(|unit| outer.gradient(vectors, unit));
        let [Some(Gradient::Sparse(a)), Some(Gradient::Sparse(b))] = gradients else {
            return false;
        };
        work([a, b]);
        true
    };
    let mut count = 0;
    if !long_bends.iter().all(|bend| with_gradients(bend, &mut |[a, b]| count += a.len() * b.len()))
        || count > fill
    {
        return;
    }
    for bend in long_bends {
        with_gradients(bend, &mut |gradients| {
            for_each_pair(*bend, gradients, |j, k, value| {
                if j != k {
                    entry(j as usize, k as usize, value);
                }
            });
        });
    }
}
