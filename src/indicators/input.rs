//! The checks that every measure makes on its sets and on its result.

use crate::error::{Error, Result, check_limit};
use crate::memory;

/// Their ranks must fit in an `i32`.
const MOST_POINTS: usize = 2_000_000_000;

pub(super) type Rows<'a> = Vec<&'a [f64]>;

/// Borrows the rows of `points`, once each is known to hold `width` finite values.
pub(crate) fn checked_rows<'a>(
    what: &'static str,
    points: &'a [impl AsRef<[f64]>],
    width: usize,
) -> Result<Rows<'a>> {
    check_limit("the number of points", points.len(), MOST_POINTS)?;
    let mut rows = Vec::new();
    memory::reserve(&mut rows, points.len())?;
    for (row, point) in points.iter().map(AsRef::as_ref).enumerate() {
        if point.len() != width {
            return Err(Error::RaggedPoints { what, row, expected: width, found: point.len() });
        }
        if let Some(column) = point.iter().position(|value| !value.is_finite()) {
            return Err(Error::NonFinitePoint { what, row, column, value: point[column] });
        }
        rows.push(point);
    }
    Ok(rows)
}

/// Checks a set whose first row gives the number of objectives.
pub(super) fn one_set(points: &[impl AsRef<[f64]>]) -> Result<Rows<'_>> {
    let width = points.first().map_or(0, |point| point.as_ref().len());
    let rows = checked_rows("the points", points, width)?;
    if width == 0 && !rows.is_empty() {
        return Err(Error::Unsupported { reason: "the points have no coordinates".into() });
    }
    Ok(rows)
}

/// Checks two sets that `measure` compares. Neither may be empty.
pub(super) fn two_sets<'a>(
    measure: &str,
    points: &'a [impl AsRef<[f64]>],
    reference_front: &'a [impl AsRef<[f64]>],
) -> Result<(Rows<'a>, Rows<'a>)> {
    if points.is_empty() || reference_front.is_empty() {
        let set = if points.is_empty() { "set of points" } else { "reference front" };
        let reason = format!("{measure} has no value for an empty {set}");
        return Err(Error::Unsupported { reason });
    }
    let points = one_set(points)?;
    let front = checked_rows("the reference front", reference_front, points[0].len())?;
    Ok((points, front))
}

pub(super) fn representable(measure: &str, value: f64) -> Result<f64> {
    if value.is_finite() {
        Ok(value)
    } else {
        Err(Error::Unsupported { reason: format!("{measure} overflows: rescale the objectives") })
    }
}
