//! The geometry of points in objective space, where every objective is to be low.

mod scale;
mod triangle;

pub(super) use scale::Scale;
pub(super) use triangle::{Triangle, of_curve};
