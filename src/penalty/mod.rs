//! Penalties and sets: the nonsmooth parts g_i of the objectives.
//!
#![doc = include_str!("../../docs/penalties.md")]

mod alone;
mod block;
mod erased;
mod numbers;
mod operators;
mod rows;
mod rule;
mod sum;
#[cfg(test)]
mod tests;
mod traits;

pub use block::Block;
pub use erased::Penalty;
pub use numbers::Numbers;
pub use operators::*;
pub(crate) use rows::LinearRows;
pub use rule::Rule;
pub(crate) use sum::{Anatomy, Owner, Penalties, PlannedRow, Prox, norm_in};
pub use traits::{Operator, WeightedSum};
