//! The pieces that an operator presents to the planner.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::Instant;

use super::{Atom, Block, LinearSet, Numbers};
use crate::error::Result;
use crate::penalty::LinearRows;

/// A built-in operator, as the planner sees it.
pub(in crate::penalty) trait BuiltIn: Debug + Send + Sync {
    /// Checks the parameters against `len` variables, and gives the pieces that add up to it.
    fn pieces(&self, len: usize) -> Result<Vec<Piece>>;

    /// Does any long factorisation ahead of `pieces`, and tells whether that was done in time.
    ///
    /// If not, the pieces give its value but may have no prox.
    fn prepare(&self, _len: usize, _deadline: Option<Instant>) -> Result<bool> {
        Ok(true)
    }

    /// Shows its linear constraints as they were given. `pieces` must have checked them.
    fn show_rows(&self, _len: usize, _show: ShowRow) {}
}

/// Takes a row's entries, its level, and whether it is an equation.
pub(in crate::penalty) type ShowRow<'a> =
    &'a mut dyn FnMut(&mut dyn Iterator<Item = (usize, f64)>, f64, bool);

/// One summand of an operator.
pub(in crate::penalty) enum Piece {
    /// Σ_j weight_j · shape(x_j − center_j).
    Term {
        shape: Shape,
        weight: Numbers,
        center: Numbers,
    },
    Bounds {
        lower: Numbers,
        upper: Numbers,
    },
    /// A weight times a function that couples the variables.
    Penalty(f64, Atom),
    /// Such a function of weight 1, on some of the operator's variables.
    Within(Block, Atom),
    Set(Atom),
    Linear(LinearSet),
}

/// A convex function of one number d.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::penalty) enum Shape {
    /// d itself, whose weight may be negative.
    Line,
    /// max(left · d, right · d).
    Kink { left: f64, right: f64 },
    /// d²/2 up to |d| = threshold, which may be infinite, and linear beyond.
    Bowl { threshold: f64 },
}

impl Shape {
    pub(super) const ABSOLUTE: Self = Self::Kink { left: -1.0, right: 1.0 };
    pub(super) const SQUARE: Self = Self::Bowl { threshold: f64::INFINITY };
}

/// The pieces of an operator with these rows.
pub(super) fn pieces_of(rows: LinearRows) -> Vec<Piece> {
    Vec::from_iter((rows.count() > 0).then(|| Piece::Linear(LinearSet::Many(Arc::new(rows)))))
}
