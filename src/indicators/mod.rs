//! Measures of the quality of a set of points, from this crate or any other source.
//!
//! A set is a slice of rows, each with one finite value per objective. Every objective is
//! minimised: a *dominates* b when a ≤ b in every objective and a ≠ b.
//!
//! | Function | Measures | Better is |
//! |---|---|---|
//! | [`hypervolume`] | the volume that the set dominates | higher |
//! | [`hypervolume_estimate`] | the same by sampling, for a set of any size | higher |
//! | [`hypervolume_contributions`] | the volume that each point alone dominates | higher |
//! | [`gd`] | how far the set is from a reference front | lower |
//! | [`igd`], [`igd_plus`] | how far a reference front is from the set | lower |
//! | [`additive_epsilon`] | the shift that makes the set cover a reference front | lower |
//! | [`purity`] | the share of the set that nothing dominates | higher |
//! | [`spread_gamma`] | the widest gap | lower |
//! | [`spread_delta`] | how uneven the gaps are | lower |
//!
//! No measure rescales the objectives, so bring them to comparable units first, with
//! [`normalized`]. [`read_points`] reads the reference fronts of other tools.
//!
//! ```
//! use paretoprox::indicators::{hypervolume, nondominated};
//!
//! let points = [[1.0, 3.0], [3.0, 3.0], [2.0, 1.0]];
//! assert_eq!(nondominated(&points)?, [0, 2]);
//! assert_eq!(hypervolume(&points, &[4.0, 4.0])?, 7.0);
//! # Ok::<(), paretoprox::Error>(())
//! ```
//!
//! # Errors
//!
//! A NaN or an infinity is [`NonFinitePoint`](crate::Error::NonFinitePoint), and a row of the wrong
//! length is [`RaggedPoints`](crate::Error::RaggedPoints); both name the row. An empty set where
//! the measure has no value, rows of length 0, and a result too large for an `f64` are
//! [`Unsupported`](crate::Error::Unsupported).

mod block;
mod budget;
mod contributions;
mod corners;
mod distance;
mod divide;
mod dominance;
mod estimate;
mod hypervolume;
pub(crate) mod input;
mod order;
mod peaks;
mod read;
mod scaling;
mod section;
mod spread;
mod staircase;
mod tree;
mod volume;

pub use contributions::hypervolume_contributions;
pub use distance::{additive_epsilon, gd, igd, igd_plus};
pub use dominance::{nondominated, purity};
pub use estimate::{Estimate, hypervolume_estimate};
pub use hypervolume::hypervolume;
pub use read::read_points;
pub use scaling::normalized;
pub use spread::{spread_delta, spread_gamma};
