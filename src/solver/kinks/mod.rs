//! The piecewise linear model of functions with kinks, at the iterate.
//!
//! A *kink* is the largest of its *pieces*: a switch, with those that only feed it, as in a fold of
//! `max`. A function that rises with a kink sees it from above, as the active piece plus a *rise*
//! that covers every other piece. One that falls with it sees it from below, as the active piece
//! alone (Griewank and Walther, 2019). The model is then convex, and never under the function by more
//! than a term of second order.

mod flows;
mod model;
mod sweeps;

pub(super) use flows::Flows;
pub(super) use model::{Flow, Kinks, Piece, UPPER};
pub(super) use sweeps::Expansion;
