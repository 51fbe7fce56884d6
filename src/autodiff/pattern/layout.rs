//! A sparse Jacobian's pattern, arranged for differences.
//!
//! Variables that share no row can be moved together, and one difference then gives a column of
//! every row's Hessian (Curtis, Powell and Reid, 1974). Such a set is a colour.

use std::ops::Range;

use crate::autodiff::structure::check_nonzeros;
use crate::error::{Result, check_index};
use crate::memory::{filled, push, reserve};
use crate::sparse::SparseRows;

/// A row of up to this many entries is never long: its Hessian takes at most 64 Jacobians.
const SHORT_ROW: usize = 32;

/// The colour of a variable that is in no short row, and the place of an entry that is left out.
const NONE: usize = usize::MAX;

pub(in crate::autodiff) struct Layout {
    /// The distinct entries, each with the number of times that it was given.
    pub(in crate::autodiff) pattern: SparseRows,
    /// For each entry that the user gives, its place among those.
    pub(in crate::autodiff) places: Vec<usize>,
    /// The rows whose Hessians would take more memory than n numbers. They are differenced as the
    /// objectives' dense rows are, so that they cost no colours.
    pub(in crate::autodiff) long_rows: Vec<usize>,
    /// For each entry that the user gives, its place in the dense matrix of those rows.
    pub(in crate::autodiff) dense_places: Vec<usize>,
    /// The others, each with the start of its Hessian among all of theirs.
    short_rows: Vec<(usize, usize)>,
    pub(in crate::autodiff) hessian_entries: usize,
    pub(super) colours: Vec<usize>,
    pub(super) colour_count: usize,
}

impl Layout {
    pub(in crate::autodiff) fn new(
        pattern: &[(usize, usize)],
        count: usize,
        n: usize,
    ) -> Result<Self> {
        check_nonzeros(pattern.len())?;
        for &(k, j) in pattern {
            check_index("in the Jacobian's pattern, the constraint", k, count)?;
            check_index("in the Jacobian's pattern, the variable", j, n)?;
        }
        let mut rows = SparseRows::default();
        rows.gather(count, |visit| pattern.iter().for_each(|&(k, j)| visit(k, j, 1.0)))?;
        let (mut long_rows, mut short_rows, mut hessian_entries) = (Vec::new(), Vec::new(), 0);
        for k in 0..count {
            let len = rows.places_of(k).len();
            if len > SHORT_ROW.max(n.isqrt()) {
                push(&mut long_rows, k)?;
            } else {
                push(&mut short_rows, (k, hessian_entries))?;
                hessian_entries += len * len;
            }
        }
        check_nonzeros(long_rows.len().saturating_mul(n))?;
        let dense_place =
            |(k, j): &(usize, usize)| long_rows.binary_search(k).map_or(NONE, |r| r * n + j);
        let mut layout = Self {
            places: collected(pattern.iter().map(|&(k, j)| rows.place_of(k, j).unwrap_or(NONE)))?,
            dense_places: collected(pattern.iter().map(dense_place))?,
            colours: filled(NONE, n)?,
            colour_count: 0,
            pattern: rows,
            long_rows,
            short_rows,
            hessian_entries,
        };
        layout.colour().map(|()| layout)
    }

    /// Gives each variable in turn the first colour that none of its rows has yet.
    fn colour(&mut self) -> Result<()> {
        let Self { pattern, long_rows, colours, .. } = self;
        let mut columns = SparseRows::default();
        pattern.transpose_into(&mut columns, colours.len())?;
        // For each colour, the last variable that could not have it.
        let mut barred = Vec::new();
        for j in 0..colours.len() {
            let rows = columns.entries_of(j).filter(|(k, _)| long_rows.binary_search(k).is_err());
            if rows.clone().next().is_none() {
                continue;
            }
            for (other, _) in rows.flat_map(|(k, _)| pattern.entries_of(k)) {
                if let Some(last) = barred.get_mut(colours[other]) {
                    *last = j;
                }
            }
            colours[j] = barred.iter().position(|&last| last != j).unwrap_or(barred.len());
            if colours[j] == barred.len() {
                push(&mut barred, j)?;
            }
        }
        self.colour_count = barred.len();
        Ok(())
    }

    /// Each short row's number, its part of the entries, and its part of the Hessians.
    pub(super) fn blocks(&self) -> impl Iterator<Item = (usize, Range<usize>, Range<usize>)> {
        self.short_rows.iter().map(|&(k, start)| {
            let row = self.pattern.places_of(k);
            (k, row.clone(), start..start + row.len() * row.len())
        })
    }
}

fn collected<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut list = Vec::new();
    reserve(&mut list, items.len())?;
    list.extend(items);
    Ok(list)
}
