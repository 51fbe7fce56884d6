//! Functions with kinks, in the abs-normal form of Griewank (2013).
//!
//! Each `abs`, `max` and `hypot` is a *switch*. Once its result is made a variable of its own, all
//! that is left is smooth: the switches' sides, and the outputs. A pass can treat a switch in three
//! ways: as any other function, as such a cut, or as a given mixture of its sides.

mod log;
pub(super) mod probe;
mod switch;

pub(super) use log::{Log, Mode};
pub use switch::Shape;
pub(super) use switch::Treatment;
pub(crate) use switch::{AbsNormal, Contact, Shares, Side, Switch};
