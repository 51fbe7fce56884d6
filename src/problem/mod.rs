//! The objectives F_i = f_i + g_i, put together and validated.

mod by_hand;
mod closures;
mod constraints;
mod definition;
mod evaluator;
mod labels;
mod queries;

pub use constraints::Constraints;
pub use definition::Problem;
pub(crate) use definition::{Labels, check_values};
pub use evaluator::Evaluator;
