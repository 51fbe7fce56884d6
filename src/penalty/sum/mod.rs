//! The prox of Σ weights_i · g_i under all the constraints: planned once, applied many times.

mod anatomy;
mod bracket;
mod coupled;
mod given_rows;
mod linear;
mod penalties;
mod plan;
mod prox;
mod separable;
mod supplied;
mod weights;

pub(crate) use anatomy::Anatomy;
pub(crate) use given_rows::PlannedRow;
pub(crate) use penalties::Penalties;
pub(crate) use prox::Prox;
use weights::Weights;
pub(crate) use weights::{Owner, norm_in};

use super::Penalty;

/// The relative distance from a set that counts as rounding.
const ROUNDING: f64 = 1e-13;

/// The relative error that an inner iteration promises.
const ACCURACY: f64 = 1e-12;

/// Stands in for a weight of zero in a user's prox, which must still enforce its domain.
const TINY_STEP: f64 = 1e-150;

type Entry<'a> = (Owner, Penalty<'a>);
