//! The path of two convex piecewise linear objectives, under constraints of the same kind.

mod basis;
mod breakpoints;
mod draft;
mod program;
mod simplex;

pub(super) use program::{MAX_ORDER, Program};
pub(super) use simplex::follow;
