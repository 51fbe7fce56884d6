//! The prox of coordinate-wise terms under linear constraints.

mod curvature;
mod equation;
mod many;
mod program;
mod region;

pub(super) use curvature::Curvature;
pub(super) use equation::{Buffers, Equation};
pub(super) use many::RowSolver;
pub(super) use region::Region;
