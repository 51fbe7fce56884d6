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
    /// The terms of which an operand is a leaf or a cut, one for each pair of operands. Those with
    /// one first operand are adjacent.
    pub(super) long_bends: Vec<Bend>,
}

impl Assembly {
    /// Visits each entry in these rows of the lower triangle once, with its row. The matrix is that
    /// of the function with these `links`.
    pub(super) fn for_each_entry(
        &mut self,
        outer: &Outer,
        links: impl Iterator<Item = Edge>,
        rows: Range<usize>,
        visit: impl FnMut(u32, Edge) -> Result<()>,
    ) -> Result<()> {
        self.rows.drain(..).for_each(|row| self.lasts[(row - self.range.start) as usize] = 0);
        self.shares.clear();
        room(&mut self.lasts, rows.len())?;
        self.range = rows.start as u32..rows.end as u32;
        self.queue.prepare(outer.graph.len())?;
        for link in links {
            for bend @ Bend { operands: [a, b], half } in outer.bends_of(link) {
                outer.with_operands(
                    &bend,
                    #[inline(always)]
                    |[first, second]| {
                        if a == b {
                            return self.share(first, 2.0 * half, a);
                        }
                        self.share(first, half, b)?;
                        self.share(second, half, a)
                    },
                )?;
            }
        }
        self.merge(outer, visit)
    }

    pub(super) fn find_long_bends(
        &mut self,
        outer: &Outer,
        links: impl Iterator<Item = Edge>,
    ) -> Result<()> {
        self.long_bends.clear();
        if outer.long_entries == 0 {
            return Ok(());
        }
        let (mut bends, rows) =
            (std::mem::take(&mut self.long_bends), outer.graph.n..outer.graph.len());
        self.for_each_entry(outer, links, rows, |row, Edge { index, slope }| {
            let half = if row == index { 0.5 * slope } else { slope };
            push(&mut bends, Bend { operands: [row, index], half })
        })?;
        self.long_bends = bends;
        Ok(())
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

    fn merge(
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
