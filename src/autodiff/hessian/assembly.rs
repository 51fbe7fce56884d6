//! The sum of some bends as a sparse matrix, over the variables, the leaves and the cuts.
//!
//! It is a product of sparse matrices, made a row at a time (Gustavson, 1978).

use std::ops::Range;

use super::outer::Outer;
use crate::autodiff::graph::{Bend, Edge, Queue};
use crate::error::Result;
use crate::kernels::absorbing;
use crate::memory::{push, room};

/// A multiple of an operand's gradient, which is a part of one row.
#[derive(Clone, Copy)]
struct Share {
    operand: u32,
    factor: f64,
    /// The number of the row's share before it, counted from 1.
    earlier: u32,
}

#[derive(Default)]
pub(super) struct Assembly {
    /// The rows that are wanted.
    range: Range<u32>,
    /// For each of those, the number of its last share.
    lasts: Vec<u32>,
    /// The rows that have any.
    rows: Vec<u32>,
    shares: Vec<Share>,
    pub(super) queue: Queue,
}

impl Assembly {
    pub(super) fn begin(&mut self, outer: &Outer, range: Range<usize>) -> Result<()> {
        self.rows.drain(..).for_each(|row| self.lasts[(row - self.range.start) as usize] = 0);
        self.shares.clear();
        room(&mut self.lasts, range.len())?;
        self.range = range.start as u32..range.end as u32;
        self.queue.prepare(outer.graph.len())
    }

    #[inline]
    pub(super) fn add(&mut self, outer: &Outer, bend: Bend) -> Result<()> {
        outer.with_operands(&bend, |[a, b]| {
            if bend.operands[0] == bend.operands[1] {
                return self.share(a, 2.0 * bend.half, bend.operands[0]);
            }
            self.share(a, bend.half, bend.operands[1])?;
            self.share(b, bend.half, bend.operands[0])
        })
    }

    #[inline(always)]
    fn share(&mut self, gradient: &[Edge], factor: f64, operand: u32) -> Result<()> {
        for edge in gradient.iter().filter(|edge| self.range.contains(&edge.index)) {
            let last = &mut self.lasts[(edge.index - self.range.start) as usize];
            if *last == 0 {
                push(&mut self.rows, edge.index)?;
            }
            let factor = absorbing(edge.slope, factor);
            push(&mut self.shares, Share { operand, factor, earlier: *last })?;
            *last = self.shares.len() as u32;
        }
        Ok(())
    }

    /// Visits each entry of the lower triangle once, with its row.
    pub(super) fn finish(
        &mut self,
        outer: &Outer,
        mut visit: impl FnMut(u32, Edge) -> Result<()>,
    ) -> Result<()> {
        for &row in &self.rows {
            let mut number = self.lasts[(row - self.range.start) as usize];
            while let Some(share) = self.shares.get(number.wrapping_sub(1) as usize) {
                let unit = [Edge { index: share.operand, slope: 1.0 }];
                let gradient = outer.gradients.short(&outer.graph, share.operand).unwrap_or(&unit);
                for edge in gradient.iter().rev().take_while(|edge| edge.index <= row) {
                    self.queue.add(edge.index, absorbing(edge.slope, share.factor));
                }
                number = share.earlier;
            }
            while let Some(entry) = self.queue.pop() {
                visit(row, entry)?;
            }
        }
        Ok(())
    }
}
