//! The path of a quadratic objective Q against a linear one L, with linear rows, bounds and piecewise
//! linear penalties.

mod model;
mod tableau;
mod walk;

pub(super) use model::{Model, has_bowl, is_worthwhile};
pub(super) use walk::follow;
