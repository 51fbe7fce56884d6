//! The exact hypervolume.

use super::budget::Budget;
use super::corners::{checked, corners, inside, within_limit};
use super::input::{Rows, representable};
use super::volume::volume;
use crate::error::Result;

/// The volume that the points A dominate, up to the reference point r.
///
/// ```text
/// HV = volume of ⋃_{a ∈ A} [a_1, r_1] × … × [a_m, r_m]
/// ```
///
/// The result is exact but for rounding. Values may be negative. Repeated and dominated points add
/// nothing, nor do points that fail to beat r in some objective. No points give 0.
///
/// ```
/// # use paretoprox::indicators::hypervolume;
/// let points = [[1.0, 3.0], [2.0, 1.0], [5.0, 0.0]];
/// assert_eq!(hypervolume(&points, &[4.0, 4.0])?, 7.0);
/// # Ok::<(), paretoprox::Error>(())
/// ```
///
/// # Limits
///
/// N points cost O(N log N) in up to three objectives. Beyond that the cost grows exponentially
/// with the number of objectives, so a set past these limits is refused at once with [`TooLarge`].
/// Only the points that add volume count.
///
/// | Objectives | 4 | 5 | 6 | 7 | 8 | 9 | 10 | ≤ 12 | ≤ 15 | ≤ 20 | ≤ 100 | ≤ 1000 | more |
/// |---|---|---|---|---|---|---|---|---|---|---|---|---|---|
/// | Points | 10⁶ | 10⁵ | 20,000 | 4,000 | 1,000 | 400 | 200 | 80 | 40 | 28 | 22 | 18 | 12 |
///
/// At a limit, expect several seconds for points on a sphere. A set that is built to be much harder
/// is refused after about as long, by a count of its work.
/// [`hypervolume_estimate`](super::hypervolume_estimate) takes any set.
///
/// # Errors
///
/// Those of [every measure](super#errors), and [`WrongLength`] or [`NotFinite`] for the reference
/// point.
///
/// [`TooLarge`]: crate::Error::TooLarge
/// [`WrongLength`]: crate::Error::WrongLength
/// [`NotFinite`]: crate::Error::NotFinite
pub fn hypervolume(points: &[impl AsRef<[f64]>], reference: &[f64]) -> Result<f64> {
    exact(checked(points, reference)?, reference)
}

fn exact(rows: Rows, reference: &[f64]) -> Result<f64> {
    let width = reference.len();
    let rows = within_limit(inside(rows, reference), width)?;
    let corners = corners(&rows, reference)?;
    representable("the hypervolume", volume(&corners, width, &mut Budget::default())?)
}
