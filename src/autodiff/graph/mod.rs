//! The tape in a form that serves many outputs, and second derivatives.
//!
//! `condense` eliminates every node that only one result depends on. `gradients` gives each node
//! that is left its sparse gradient while that is short, and `rows` makes a Jacobian of those. This
//! is preaccumulation, as in chapter 10 of Griewank and Walther, *Evaluating Derivatives* (2008).

mod condense;
mod gradients;
mod lists;
mod queue;
mod rows;

pub(super) use condense::{Bend, Condenser, Graph};
pub(super) use gradients::Gradients;
pub(super) use lists::{Edge, Lists};
pub(super) use queue::Queue;
pub(super) use rows::Rows;
