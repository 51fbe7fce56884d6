//! Scratch memory for the work on matrices.

use crate::autodiff::matrix::Sparse;
use crate::error::Result;
use crate::memory::{cleared, room};

/// Memory that the reductions share.
#[derive(Default)]
pub(super) struct Room {
    pub(super) packed: Vec<f64>,
    pub(super) lengths: Vec<f64>,
    pub(super) images: Vec<f64>,
    pub(super) product: Vec<f64>,
    pub(super) support: Vec<usize>,
    /// A sparse matrix by rows: where each row ends, and the entries' columns and values.
    pub(super) ends: Vec<usize>,
    by_rows: Vec<(usize, f64)>,
}

impl Room {
    /// Visits each row's entries in the columns that have a `place`, by ascending places. An entry
    /// that is stored twice comes once, as the sum.
    pub(super) fn for_each_row(
        &mut self,
        matrix: &dyn Sparse,
        bends: &[f64],
        place: impl Fn(usize) -> Option<usize>,
        mut visit: impl FnMut(&[(usize, f64)], f64),
    ) -> Result<()> {
        let ends = cleared(&mut self.ends, bends.len())?;
        matrix.for_each_entry(&mut |r, j, _| ends[r] += usize::from(place(j).is_some()));
        let total = ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
        let by_rows = room(&mut self.by_rows, total)?;
        matrix.for_each_entry(&mut |r, j, value| {
            if let Some(p) = place(j) {
                by_rows[ends[r]] = (p, value);
                ends[r] += 1;
            }
        });
        let mut start = 0;
        for (&end, &bend) in ends.iter().zip(bends) {
            visit(merged(&mut by_rows[std::mem::replace(&mut start, end)..end]), bend);
        }
        Ok(())
    }

    /// Visits the terms of the lower triangle of AᵀDA, on the columns that have a `place`, from
    /// the rows that have at most `longest` entries there.
    pub(super) fn for_each_pair(
        &mut self,
        matrix: &dyn Sparse,
        bends: &[f64],
        place: impl Fn(usize) -> Option<usize>,
        longest: usize,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<()> {
        self.for_each_row(matrix, bends, place, |row, bend| {
            for (k, &(q, b)) in row.iter().enumerate().filter(|_| row.len() <= longest) {
                row[k..].iter().for_each(|&(p, a)| visit(p, q, a * bend * b));
            }
        })
    }
}

fn merged(row: &mut [(usize, f64)]) -> &[(usize, f64)] {
    row.sort_unstable_by_key(|&(place, _)| place);
    let mut len = 0;
    for at in 0..row.len() {
        if len > 0 && row[len - 1].0 == row[at].0 {
            row[len - 1].1 += row[at].1;
        } else {
            row[len] = row[at];
            len += 1;
        }
    }
    &row[..len]
}
