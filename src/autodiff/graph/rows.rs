//! The rows of a sparse Jacobian, each by a sweep back over the gradients that it reaches.

use super::condense::Graph;
use super::gradients::{Gradients, Leaves};
use super::lists::Edge;
use super::queue::Queue;
use crate::autodiff::ledger::accumulate;
use crate::autodiff::structure::{MAX_JACOBIAN_ENTRIES, check_nonzeros, random_fraction};
use crate::error::Result;
use crate::kernels::norm;
use crate::memory::{reserve, room};
use crate::sparse::SparseRows;

/// A sweep that reads more than this many entries for each of its row is wasteful.
const THRIFTY: usize = 4;

/// The rows that are tried ahead of a Jacobian that could be past the limit.
const SAMPLES: usize = 31;

#[derive(Default)]
pub(in crate::autodiff) struct Rows {
    /// The last row, with its columns in descending order.
    columns: Vec<u32>,
    entries: Vec<f64>,
    /// The last row if it has a reduction.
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
        reserve(&mut self.columns, graph.n)?;
        reserve(&mut self.entries, graph.n)?;
        if norms.len().saturating_mul(graph.n) > MAX_JACOBIAN_ENTRIES {
            self.check_samples((graph, gradients, queue), leaves)?;
        }
        let mut waste = 0;
        for (output, length) in graph.outputs().zip(norms) {
            let work = self.sweep((graph, gradients, queue), leaves, output)?;
            if self.is_dense {
                *length = norm(&self.dense);
                rows.push_dense(&self.dense)?;
            } else {
                *length = norm(&self.entries);
                let entries = self.columns.iter().zip(&self.entries).rev();
                rows.push_with_zeros(entries.map(|(&j, &entry)| (j as usize, entry)))?;
            }
            check_nonzeros(rows.size())?;
            // Rows that share a long history, as the states of a simulation do, are cheaper in
            // forward order. That gets as much work as the sweeps have wasted.
            if work > THRIFTY * self.len() && gradients.has_cuts {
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
            let entries = if self.is_dense { &self.dense } else { &self.entries };
            *length = entries.iter().filter(|&&entry| entry != 0.0).count();
        }
        lengths.sort_unstable();
        check_nonzeros(lengths[SAMPLES / 2].saturating_mul(outputs.len() / 2))
    }

    fn len(&self) -> usize {
        if self.is_dense { self.dense.len() } else { self.entries.len() }
    }

    /// Finds an output's row. Returns how many entries of gradients that read.
    #[inline(always)]
    fn sweep(
        &mut self,
        (graph, gradients, queue): (&Graph, &Gradients, &mut Queue),
        leaves: Leaves,
        output: usize,
    ) -> Result<usize> {
        self.columns.clear();
        self.entries.clear();
        self.is_dense = false;
        let mut work = 0;
        graph.edges.get(output).iter().for_each(|edge| queue.add(edge.index, edge.slope));
        while let Some(Edge { index, slope }) = queue.pop() {
            let Some(vertex) = (index as usize).checked_sub(graph.n) else {
                if self.is_dense {
                    self.dense[index as usize] += slope;
                } else {
                    self.columns.push(index);
                    self.entries.push(slope);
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
                    accumulate(room(&mut self.dense, graph.n)?, is_started, slope, leaves(leaf));
                }
            }
        }
        Ok(work)
    }
}
