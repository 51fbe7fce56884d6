//! AᵀA on the columns that were asked for, kept from one point to the next.
//!
//! It serves sums of squares, whose rows all have the same bend. An entry's digits depend on its
//! two columns alone, so a result does not depend on what was kept before.
#![allow(clippy::needless_range_loop, reason = "constant index loops unroll into vector code")]

use faer::MatMut;

use crate::autodiff::matrix::Columns;
use crate::error::Result;
use crate::kernels::{LANES, absorbing, add_lanes, vectorized};
use crate::memory::{reserve, room};

/// The most columns that are kept. Their triangle takes 16 MB.
pub(super) const MAX_KEPT: usize = 2048;

/// Each new column is multiplied with all that are kept, so few may be kept beyond those in use.
const SPARE: usize = 64;

/// The rows, and the new columns, that are worked on together while they are in cache.
const PANEL: usize = 1024;
const GROUP: usize = 16;

#[derive(Default)]
pub(super) struct Gram {
    /// The columns, in the order in which they came, each with the print that it had then.
    kept: Vec<(usize, f64)>,
    /// For each column of A, its place among those.
    places: Vec<Option<u32>>,
    /// The lower triangle, by rows, in that order.
    triangle: Vec<f64>,
    chosen: Vec<usize>,
}

fn row_start(place: usize) -> usize {
    place * (place + 1) / 2
}

impl Gram {
    /// Adds the lower triangle of `factor` · AᵀA on `indices`. `prints` tell if a column changed.
    pub(super) fn add_block(
        &mut self,
        matrix: Columns,
        prints: &[f64],
        factor: f64,
        indices: &[usize],
        mut out: MatMut<f64>,
    ) -> Result<()> {
        let most = prints.len().min(MAX_KEPT);
        room(&mut self.places, prints.len())?;
        reserve(&mut self.kept, most)?;
        reserve(&mut self.triangle, row_start(most))?;
        room(&mut self.chosen, most)?;
        let new = indices.iter().filter(|&&j| self.places[j].is_none()).count();
        let is_crowded = new > 0 && self.kept.len() + new > most.min(2 * indices.len() + SPARE);
        if is_crowded || self.kept.iter().any(|&(j, print)| print != prints[j]) {
            self.kept.drain(..).for_each(|(j, _)| self.places[j] = None);
            self.triangle.clear();
        }
        let known = self.kept.len();
        for (to, &j) in self.chosen.iter_mut().zip(indices) {
            *to = *self.places[j].get_or_insert_with(|| {
                self.kept.push((j, prints[j]));
                self.kept.len() as u32 - 1
            }) as usize;
        }
        self.extend(matrix, known);
        let chosen = &self.chosen[..indices.len()];
        for (q, &b) in chosen.iter().enumerate() {
            let column = out.as_mut().col_mut(q).subrows_mut(q, chosen.len() - q);
            for (to, &a) in column.iter_mut().zip(&chosen[q..]) {
                *to += absorbing(factor, self.triangle[row_start(a.max(b)) + a.min(b)]);
            }
        }
        Ok(())
    }

    /// Computes the rows of the triangle from `known` on, two by two.
    fn extend(&mut self, matrix: Columns, known: usize) {
        let Self { kept, triangle, .. } = self;
        triangle.resize(row_start(kept.len()), 0.0);
        for top in (0..matrix.nrows()).step_by(PANEL) {
            let rows = top..matrix.nrows().min(top + PANEL);
            let column = |place: usize| &matrix.col(kept[place].0).as_slice()[rows.clone()];
            for first in (known..kept.len()).step_by(GROUP) {
                let end = kept.len().min(first + GROUP);
                let pair = |place: usize| [column(place), column((place + 1).min(end - 1))];
                for b in (0..end).step_by(2) {
                    for a in (first..end).step_by(2).filter(|a| a + 1 >= b) {
                        let products = four_products(pair(a), pair(b));
                        for (a, products) in (a..end).zip(products) {
                            for (b, product) in (b..=a).zip(products) {
                                triangle[row_start(a) + b] += product;
                            }
                        }
                    }
                }
            }
        }
    }
}

/// The inner product of each of `a` with each of `b`.
fn four_products(a: [&[f64]; 2], b: [&[f64]; 2]) -> [[f64; 2]; 2] {
    vectorized(
        #[inline(always)]
        || {
            let (len, mut lanes) = (a[0].len(), [[[0.0; LANES]; 2]; 2]);
            let [a0, a1, b0, b1] = [a[0], a[1], b[0], b[1]].map(|v| v.as_chunks::<LANES>().0);
            for (((a0, a1), b0), b1) in a0.iter().zip(a1).zip(b0).zip(b1) {
                for k in 0..LANES {
                    lanes[0][0][k] += a0[k] * b0[k];
                    lanes[0][1][k] += a0[k] * b1[k];
                    lanes[1][0][k] += a1[k] * b0[k];
                    lanes[1][1][k] += a1[k] * b1[k];
                }
            }
            let mut products = [[0.0; 2]; 2];
            for (p, q) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let tail: f64 = (len - len % LANES..len).map(|r| a[p][r] * b[q][r]).sum();
                products[p][q] = add_lanes(lanes[p][q]) + tail;
            }
            products
        },
    )
}
