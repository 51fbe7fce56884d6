//! The built-in operators, and the pieces that they present to the planner.

mod affine_set;
mod atom;
mod ball;
mod bounds;
mod dispatch;
mod elastic_net;
mod flat;
mod form;
mod group_l2;
mod groups;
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
mod piece;
mod polyhedron;
mod psd_cone;
mod quadratic;
mod second_order_cone;
mod simplex;
mod total_variation;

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

pub(super) use atom::{Atom, Sphere};
pub(super) use dispatch::AtomMemory;
pub(super) use flat::Flat;
pub(super) use l1_ball::project_in;
pub(super) use l2::distance_to;
pub(super) use linear::{Linear, LinearSet};
pub(super) use piece::{BuiltIn, Piece, Shape, ShowRow};

use super::{Block, Numbers};
