//! The geometry of points in objective space, where every objective is to be low.

mod cloud;
mod hull;
mod polytope;
mod sandwich;
mod scale;
mod selection;
mod stock;
mod tangent;
mod triangle;

pub(super) use cloud::{Cloud, neighbours, square_distance};
pub(super) use polytope::MAX_DIMENSION;
pub(super) use sandwich::{Gap, Sandwich};
pub(super) use scale::Scale;
pub(super) use selection::even_subset;
pub(super) use tangent::Tangent;
pub(super) use triangle::{Triangle, triangles};
