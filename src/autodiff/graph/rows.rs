//! The rows of a sparse Jacobian, each by a sweep back over the gradients that it reaches.

use super::condense::Graph;
use super::gradients::{Gradients, Leaves};
use super::lists::Edge;
use super::queue::Queue;
use crate::autodiff::ledger::accumulate;
use crate::autodiff::structure::{MAX_JACOBIAN_ENTRIES, check_nonzeros, random_fraction};
use crate::error::Result;
use crate::kernels::{is_safe_square, norm};
use crate::memory::{reserve, room};
use crate::sparse::SparseRows;

/// A sweep that reads more than this many entries for each of its row is wasteful.
const THRIFTY: usize = 4;

/// The rows that are tried ahead of a Jacobian that could be past the limit.
const SAMPLES: usize = 31;

#[derive(Default)]
pub(in crate::autodiff) struct Rows {
    /// The last row, with its columns in descending order.
    sparse: Vec<Edge>,
    /// The last row if it has a reduction, but for its entries by switches.
    dense: Vec<f64>,
    is_dense: bool,
}

impl Rows {
    /// Appends a row for each output, and writes their lengths.
    pub(in crate::autodiff) fn append(
        &mut self,
        (graph, gradients, queue): (&Graph, &mut Gradients, &mut Queue),
        leaves: Leaves,
        rows: &mut SparseRows,
        norms: &mut [f64],
    ) -> Result<()> {
        reserve(&mut self.sparse, graph.n)?;
        if norms.len().saturating_mul(graph.n) > MAX_JACOBIAN_ENTRIES {
            self.check_samples((graph, gradients, queue), leaves)?;
        }
        let mut waste = 0;
        for (output, length) in graph.outputs().zip(norms) {
            let work = self.sweep((graph, gradients, queue), leaves, output)?;
            let entries = self.sparse.iter().rev().map(|edge| (edge.index as usize, edge.slope));
            if self.is_dense && self.sparse.is_empty() {
                *length = norm(&self.dense);
                rows.push_dense(&self.dense)?;
            } else if self.is_dense {
                rows.push(self.dense.iter().copied().enumerate().chain(entries))?;
                *length = norm(rows.row(rows.count() - 1).1);
            } else {
                rows.push_with_zeros(entries)?;
                let square: f64 = self.sparse.iter().map(|edge| edge.slope * edge.slope).sum();
                *length = if is_safe_square(square) {
                    square.sqrt()
                } else {
                    norm(rows.row(rows.count() - 1).1)
                };
            }
            check_nonzeros(rows.size())?;
            // Rows that share a long history, as the states of a simulation do, are cheaper in
            // forward order. That gets as much work as the sweeps have wasted.
            if work > THRIFTY * self.len() && gradients.cuts > 0 {
                waste += work;
                let allowance = waste.min(MAX_JACOBIAN_ENTRIES / THRIFTY);
                gradients.flatten(graph, leaves, allowance, queue)?;
            }
        }
        Ok(())
    }

    /// Refuses at once if half of the rows are long enough to pass the limit.
    fn check_samples(
        &mut self,
        (graph, gradients, queue): (&Graph, &Gradients, &mut Queue),
        leaves: Leaves,
    ) -> Result<()> {
        let (outputs, mut lengths) = (graph.outputs(), [0; SAMPLES]);
        for (sample, length) in lengths.iter_mut().enumerate() {
            let place = random_fraction(0, sample) * outputs.len() as f64;
            self.sweep((graph, gradients, queue), leaves, outputs.start + place as usize)?;
            let nonzeros = || self.dense.iter().filter(|&&entry| entry != 0.0).count();
            *length = if self.is_dense { nonzeros() } else { self.sparse.len() };
        }
        lengths.sort_unstable();
        check_nonzeros(lengths[SAMPLES / 2].saturating_mul(outputs.len() / 2))
    }

    fn len(&self) -> usize {
        if self.is_dense { self.dense.len() } else { self.sparse.len() }
    }

    /// Finds an output's row. Returns how many entries of gradients that read.
    #[inline(always)]
    fn sweep(
        &mut self,
        (graph, gradients, queue): (&Graph, &Gradients, &mut Queue),
        leaves: Leaves,
        output: usize,
    ) -> Result<usize> {
        self.sparse.clear();
        self.is_dense = false;
        let (edges, mut work) = (graph.edges.get(output), 0);
        edges.iter().for_each(|edge| queue.add(edge.index, edge.slope));
        while let Some(Edge { index, slope }) = queue.pop() {
            let Some(vertex) = (index as usize).checked_sub(graph.n) else {
                if self.is_dense && (index as usize) < self.dense.len() {
                    self.dense[index as usize] += slope;
                } else {
                    self.sparse.push(Edge { index, slope });
                }
                continue;
            };
            match graph.leaf(vertex) {
                None => {
                    work += gradients.of(vertex).len();
                    queue.add_all(slope, gradients.of(vertex));
                }
                Some(_) if slope == 0.0 => {}
                Some(leaf) => {
                    let is_started = std::mem::replace(&mut self.is_dense, true);
                    let part = leaves(leaf);
                    accumulate(room(&mut self.dense, part.len())?, is_started, slope, part);
                }
            }
        }
        Ok(work)
    }
}
