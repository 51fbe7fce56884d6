//! Bringing objectives to one scale.

use super::input::{checked_rows, representable};
use crate::error::{Error, Result, check_finite, check_length};

/// The points with each objective mapped so that its `ideal` value is 0 and its `nadir` is 1.
///
/// ```text
/// a_i ↦ (a_i − ideal_i) / (nadir_i − ideal_i)
/// ```
///
/// The ideal is the best value and the nadir the worst, so for a maximised objective the ideal is
/// the higher. Every objective of the result is to be minimised, as the measures expect.
///
/// ```
/// # use paretoprox::indicators::normalized;
/// let cost_and_yield = [[200.0, 0.5], [400.0, 1.0]];
/// let points = normalized(&cost_and_yield, &[200.0, 1.0], &[600.0, 0.0])?;
/// assert_eq!(points, [[0.0, 0.5], [0.5, 0.0]]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
///
/// # Errors
///
/// Those of [every measure](super#errors), [`Error::WrongLength`] or [`Error::NotFinite`] for the
/// ideal and the nadir, and [`Error::Unsupported`] if they are equal in some objective.
pub fn normalized(
    points: &[impl AsRef<[f64]>],
    ideal: &[f64],
    nadir: &[f64],
) -> Result<Vec<Vec<f64>>> {
    check_length("the nadir", nadir.len(), ideal.len())?;
    check_finite("the ideal", ideal)?;
    check_finite("the nadir", nadir)?;
    if let Some(i) = (0..ideal.len()).find(|&i| ideal[i] == nadir[i]) {
        let reason =
            format!("objective {i} has no range: its ideal and nadir are both {}", ideal[i]);
        return Err(Error::Unsupported { reason });
    }
    let scale = |(i, value): (usize, &f64)| {
        let range = representable("the range from ideal to nadir", nadir[i] - ideal[i])?;
        representable("a scaled point", (value - ideal[i]) / range + 0.0)
    };
    let rows = checked_rows("the points", points, ideal.len())?;
    rows.into_iter().map(|row| row.iter().enumerate().map(scale).collect()).collect()
}
