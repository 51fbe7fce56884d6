//! Points as the far corners of boxes that meet at the origin, which stands for the reference point.

use super::budget::{POINTS, point_limit};
use super::dominance::{precedes, survivors};
use super::input::{Rows, one_set, representable};
use super::order::lexicographic_order;
use crate::error::{Result, check_finite, check_length, check_limit};
use crate::memory;

/// Checks a set and its reference point.
pub(super) fn checked<'a>(points: &'a [impl AsRef<[f64]>], reference: &[f64]) -> Result<Rows<'a>> {
    let rows = one_set(points)?;
    check_finite("the reference point", reference)?;
    if let Some(row) = rows.first() {
        check_length("the reference point", reference.len(), row.len())?;
    }
    Ok(rows)
}

/// The rows that beat the reference point in every objective.
pub(super) fn inside<'a>(mut rows: Rows<'a>, reference: &[f64]) -> Rows<'a> {
    rows.retain(|row| precedes(row, reference));
    rows
}

/// Drops the rows that add no volume where that saves work, and refuses too many of the others.
pub(super) fn within_limit(rows: Rows<'_>, width: usize) -> Result<Rows<'_>> {
    let limit = point_limit(width);
    if width <= 4 && rows.len() <= limit {
        return Ok(rows);
    }
    // In this order the verdicts on the first rows are final, so a refusal need not see them all.
    let rows: Rows = lexicographic_order(&rows).into_iter().map(|index| rows[index]).collect();
    let (mut kept, mut rest) = (Vec::new(), &rows[..]);
    while !rest.is_empty() {
        let (batch, later) = rest.split_at(rest.len().min(limit.saturating_mul(2)));
        kept.extend(batch);
        kept = survivors(&kept).into_iter().map(|index| kept[index]).collect();
        check_limit(POINTS, kept.len(), limit)?;
        rest = later;
    }
    Ok(kept)
}

/// The rows less the reference point, one after another, in units that keep the volume.
pub(super) fn corners(rows: &[&[f64]], reference: &[f64]) -> Result<Vec<f64>> {
    let mut corners = Vec::new();
    memory::reserve(&mut corners, rows.len() * reference.len())?;
    for row in rows {
        corners.extend(row.iter().zip(reference).map(|(value, bound)| value - bound));
    }
    balance(&mut corners, reference.len())?;
    Ok(corners)
}

/// Brings the objectives to one magnitude, so that no partial product overflows or underflows
/// because of their units. The factors are powers of two with product 1, so the volume is the same.
fn balance(corners: &mut [f64], width: usize) -> Result<()> {
    let exponent = |corner: f64| {
        Ok(representable("the hypervolume", -corner)?.log2().clamp(-1000.0, 1000.0) as i64)
    };
    let exponents: Vec<i64> =
        hull(corners, width).into_iter().map(exponent).collect::<Result<_>>()?;
    let mut remaining: i64 = exponents.iter().sum();
    for (objective, exponent) in exponents.into_iter().enumerate() {
        let target = remaining / (width - objective) as i64;
        remaining -= target;
        // The whole factor may not fit in an f64, but its halves do.
        let shift = (target - exponent) as i32;
        let halves = [shift / 2, shift - shift / 2].map(|half| 2.0_f64.powi(half));
        for value in corners.iter_mut().skip(objective).step_by(width) {
            *value = *value * halves[0] * halves[1];
        }
    }
    Ok(())
}

/// The corner of the least box that holds all the others.
pub(super) fn hull(corners: &[f64], width: usize) -> Vec<f64> {
    let least = |j| corners.iter().skip(j).step_by(width).copied().fold(0.0, f64::min);
    (0..width).map(least).collect()
}

pub(super) fn box_volume(corner: &[f64]) -> f64 {
    corner.iter().product::<f64>().abs()
}
