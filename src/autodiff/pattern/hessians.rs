//! The Hessians of a sparse Jacobian's short rows, each on its own variables, by differences.

use std::time::Instant;

use super::layout::Layout;
use crate::autodiff::stepper::{Jacobian, Stepper};
use crate::autodiff::structure::At;
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::absorbing;
use crate::memory::{cleared, room};

#[derive(Default)]
pub(in crate::autodiff) struct RowHessians {
    /// One square after another, by columns. Their lower triangles count.
    squares: Vec<f64>,
    steps: Vec<f64>,
    products: Vec<f64>,
    stepper: Stepper,
}

impl RowHessians {
    pub(in crate::autodiff) fn take_calls(&mut self) -> usize {
        std::mem::take(&mut self.stepper.calls)
    }

    /// Takes them to be zero.
    pub(in crate::autodiff) fn skip(&mut self, layout: &Layout) -> Result<()> {
        cleared(&mut self.squares, layout.hessian_entries).map(drop)
    }

    /// `jacobian` writes the layout's entries, as `at` has them.
    pub(in crate::autodiff) fn expand(
        &mut self,
        layout: &Layout,
        jacobian: Jacobian,
        at: At,
        deadline: Option<Instant>,
    ) -> Result<()> {
        let Self { squares, steps, products, stepper } = self;
        let squares = cleared(squares, layout.hessian_entries)?;
        let (steps, products) = (room(steps, at.x.len())?, room(products, at.jacobian.len())?);
        stepper.share = 1.0;
        for colour in (0..layout.colour_count).take_while(|_| !has_passed(deadline)) {
            for (j, (step, &own)) in steps.iter_mut().zip(&layout.colours).enumerate() {
                *step = if own == colour { stepper.step(at, j, 1.0) } else { 0.0 };
            }
            stepper.fine(jacobian, at, steps, products)?;
            for (k, row, square) in layout.blocks() {
                let columns = layout.pattern.row(k).0;
                if let Some(q) = columns.iter().position(|&j| layout.colours[j as usize] == colour)
                {
                    let (column, step) =
                        (&mut squares[square][q * row.len()..], steps[columns[q] as usize]);
                    for (to, &change) in column.iter_mut().zip(&products[row]) {
                        *to = if step == 0.0 { 0.0 } else { change / step };
                    }
                }
            }
        }
        // Of an entry and its mirror image, the better is in the column whose step changes the
        // row more, since rounding errs in proportion to the slopes.
        steps.iter_mut().enumerate().for_each(|(j, step)| *step = stepper.step(at, j, 1.0).abs());
        for (k, row, square) in layout.blocks() {
            let (square, len) = (&mut squares[square], row.len());
            let merit = |p: usize| {
                let step = steps[layout.pattern.row(k).0[p] as usize];
                (absorbing(step, at.jacobian[row.start + p].abs()), step != 0.0)
            };
            for (p, q) in (0..len).flat_map(|p| (0..p).map(move |q| (p, q))) {
                if merit(p) > merit(q) {
                    square[q * len + p] = square[p * len + q];
                }
            }
        }
        Ok(())
    }

    /// Visits each weighted Hessian's lower triangle, by the variables' indices.
    pub(in crate::autodiff) fn for_each_entry(
        &self,
        layout: &Layout,
        weights: &[f64],
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        for (k, row, square) in layout.blocks() {
            let (entries, square) = (layout.pattern.entries_of(k), &self.squares[square]);
            for (q, (column, _)) in entries.clone().enumerate() {
                for ((j, _), &bend) in entries.clone().zip(&square[q * row.len()..]).skip(q) {
                    visit(j, column, absorbing(weights[k], bend));
                }
            }
        }
    }
}
