//! The prox on a set of variables that some operators couple.

mod anderson;
mod ball;
mod component;
mod feasibility;
mod ordering;
mod part;
mod sequence;
mod splitting;
mod ties;

pub(super) use component::{Component, State};
pub(super) use feasibility::Verdict;
pub(super) use part::{Function, Part, Work};
