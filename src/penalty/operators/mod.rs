//! The built-in operators, and the pieces that they present to the planner.

mod affine_set;
mod atom;
mod ball;
mod bounds;
mod elastic_net;
mod flat;
mod group_l2;
mod half_space;
mod hinge;
mod huber;
mod l1;
mod l1_ball;
mod l2;
mod linear;
mod linf;
mod matrix;
mod nuclear_norm;
mod polyhedron;
mod psd_cone;
mod quadratic;
mod second_order_cone;
mod simplex;
mod total_variation;

use std::fmt::Debug;
use std::time::Instant;

pub use affine_set::AffineSet;
pub use ball::Ball;
pub use bounds::Bounds;
pub use elastic_net::ElasticNet;
pub use group_l2::GroupL2;
pub use half_space::HalfSpace;
pub use hinge::Hinge;
pub use huber::Huber;
pub use l1::L1;
pub use l1_ball::L1Ball;
pub use l2::L2;
pub use linf::LInf;
pub use nuclear_norm::NuclearNorm;
pub use polyhedron::{Coefficients, Polyhedron};
pub use psd_cone::PsdCone;
pub use quadratic::Quadratic;
pub use second_order_cone::SecondOrderCone;
pub use simplex::Simplex;
pub use total_variation::TotalVariation;

pub(super) use atom::{Atom, AtomMemory};
pub(super) use flat::Flat;
pub(super) use l2::distance_to;
pub(super) use linear::{Linear, LinearSet};

use super::{Block, Numbers, Penalty};
use crate::error::Result;

/// A built-in operator, as the planner sees it.
pub(super) trait BuiltIn: Named + Debug + Send + Sync {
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
pub(super) type ShowRow<'a> = &'a mut dyn FnMut(&mut dyn Iterator<Item = (usize, f64)>, f64, bool);

pub(super) trait Named {
    fn name(&self) -> &'static str;
}

/// One summand of an operator.
pub(super) enum Piece {
    /// Σ_j weight_j · shape(x_j − center_j).
    Term {
        shape: Shape,
        weight: Numbers,
        center: Numbers,
    },
    Bounds(Bounds),
    /// A weight times a function that couples the variables.
    Penalty(f64, Atom),
    /// Such a function of weight 1, on some of the operator's variables.
    Within(Block, Atom),
    Set(Atom),
    Linear(LinearSet),
}

/// A convex function of one number d.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    /// d itself, whose weight may be negative.
    Line,
    /// max(left · d, right · d).
    Kink { left: f64, right: f64 },
    /// d²/2 up to |d| = threshold, which may be infinite, and linear beyond.
    Bowl { threshold: f64 },
}

impl Shape {
    const ABSOLUTE: Self = Self::Kink { left: -1.0, right: 1.0 };
    const SQUARE: Self = Self::Bowl { threshold: f64::INFINITY };
}

macro_rules! built_in {
    ($($operator:ident),*) => {$(
        impl $operator {
            /// Applies it to a range or a list of the variables: see [`Penalty::on`].
            pub fn on(self, block: impl Into<Block>) -> Penalty<'static> {
                Penalty::from(self).on(block)
            }

            /// Its value at `x`: see [`Penalty::value`].
            pub fn value(&self, x: &[f64]) -> Result<f64> {
                Penalty::from(self.clone()).value(x)
            }

            /// Its prox at `x`: see [`Penalty::prox`].
            pub fn prox(&self, step: f64, x: &[f64]) -> Result<Vec<f64>> {
                Penalty::from(self.clone()).prox(step, x)
            }
        }

        impl From<$operator> for Penalty<'_> {
            fn from(operator: $operator) -> Self {
                Self::built_in(operator)
            }
        }

        impl Named for $operator {
            fn name(&self) -> &'static str {
                stringify!($operator)
            }
        }
    )*};
}

built_in!(L1, L2, ElasticNet, LInf, GroupL2, TotalVariation, Huber, Hinge, NuclearNorm, Quadratic);
built_in!(Bounds, Simplex, Ball, L1Ball, HalfSpace, AffineSet, Polyhedron);
built_in!(SecondOrderCone, PsdCone);
