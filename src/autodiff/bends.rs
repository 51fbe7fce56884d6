//! The second derivatives of one reduction, as its sweep records them.

use super::matrix::Columns;
use super::structure::random_fraction;
use crate::error::Result;
use crate::kernels::{moved, sums, vectorized};
use crate::memory::{reserve, room};

/// The shape of a reduction's Hessian.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Kind {
    /// Zero.
    #[default]
    Linear,
    /// The diagonal and the entries.
    Local,
    /// AᵀDA, where D holds the rows' bends.
    Rows,
    /// Q + Qᵀ.
    Form,
    /// Q + Qᵀ, for a Q that is known only by its products.
    Probed,
}

impl Kind {
    pub(super) fn has_matrix(self) -> bool {
        matches!(self, Self::Rows | Self::Form | Self::Probed)
    }
}

/// An entry under the diagonal. Those at one place add up.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub(super) row: u32,
    pub(super) column: u32,
    pub(super) value: f64,
}

#[derive(Default)]
pub(super) struct Bends {
    pub(super) kind: Kind,
    pub(super) diagonal: Vec<f64>,
    pub(super) entries: Vec<Entry>,
    pub(super) rows: Vec<f64>,
    /// If the rows all have one bend, as in least squares, each column's product with `ink`,
    /// a fixed random vector. Else empty.
    pub(super) prints: Vec<f64>,
    ink: Vec<f64>,
    /// For each scalar that the reduction takes, the gradient of its derivative by that scalar.
    pub(super) mixed: Vec<f64>,
}

impl Bends {
    /// Starts a record of this kind. Returns its diagonal, to be overwritten.
    #[inline]
    pub(super) fn begin(&mut self, kind: Kind, n: usize) -> Result<&mut [f64]> {
        self.kind = kind;
        self.entries.clear();
        room(&mut self.diagonal, n)
    }

    /// Starts a record of AᵀDA. Returns D, to be overwritten.
    pub(super) fn begin_rows(&mut self, n: usize, rows: usize) -> Result<&mut [f64]> {
        self.begin(Kind::Rows, n)?;
        self.rows.truncate(rows);
        self.prints.clear();
        room(&mut self.rows, rows)
    }

    /// Finds the diagonal of AᵀDA and the prints, in the pass that writes Aᵀ·`slopes` to `gradient`.
    pub(super) fn read_columns(
        &mut self,
        matrix: Columns,
        slopes: &[f64],
        gradient: &mut [f64],
    ) -> Result<()> {
        let Self { diagonal, rows, prints, ink, .. } = self;
        let common = common_bend(rows);
        if common.is_some() {
            reserve(prints, gradient.len())?;
            reserve(ink, rows.len())?;
            ink.extend((ink.len()..rows.len()).map(|r| random_fraction(0, r) - 0.5));
        }
        vectorized(
            #[inline(always)]
            || {
                for (j, (slope, bend)) in gradient.iter_mut().zip(diagonal).enumerate() {
                    let column = matrix.col(j).as_slice();
                    if let Some(common) = common {
                        let [product, square, print] =
                            sums([column, slopes, ink], |[a, s, z]| [a * s, a * a, a * z]);
                        (*slope, *bend) = (product, common * square);
                        prints.push(print);
                    } else {
                        [*slope, *bend] =
                            sums([column, slopes, rows], |[a, s, d]| [a * s, moved(a, d * a)]);
                    }
                }
            },
        );
        Ok(())
    }
}

/// The bend that all the rows share, as in least squares.
pub(super) fn common_bend(rows: &[f64]) -> Option<f64> {
    rows.first().copied().filter(|first| first.is_finite() && rows.iter().all(|bend| bend == first))
}
