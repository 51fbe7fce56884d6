//! The second derivatives of one reduction, as its sweep records them.

use crate::error::Result;
use crate::memory::room;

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
        room(&mut self.rows, rows)
    }
}
