//! Which points of a set nothing dominates.

use super::divide::covered;
use super::input::{Rows, one_set, two_sets};
use super::order::{lexicographic, lexicographic_order};
use super::staircase::new_areas;
use crate::error::Result;

/// The indices, ascending, of the points that no other point dominates.
///
/// Of equal points only the first is kept, and −0 equals 0. With one objective that leaves the
/// first least value, and no points give no indices. N points cost O(N log N) in up to three
/// objectives, and O(N log^(m − 2) N) in m > 3.
///
/// ```
/// # use paretoprox::indicators::nondominated;
/// let points = [[2.0, 1.0], [2.0, 2.0], [0.0, 3.0], [2.0, 1.0]];
/// assert_eq!(nondominated(&points)?, [0, 2]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
pub fn nondominated(points: &[impl AsRef<[f64]>]) -> Result<Vec<usize>> {
    let mut indices = survivors(&one_set(points)?);
    indices.sort_unstable();
    Ok(indices)
}

/// The share of the points A that no point of A or of the reference front R dominates.
///
/// To compare solvers, let R be all their points together. With F the nondominated part of A ∪ R,
///
/// ```text
/// purity = |A ∩ F| / |A|
/// ```
///
/// A repeated point counts each time. Some software divides by |F| instead, which measures A's
/// share of the joint front.
///
/// ```
/// # use paretoprox::indicators::purity;
/// let ours = [[0.0, 3.0], [2.0, 2.0]];
/// let theirs = [[1.0, 1.0], [3.0, 0.0]];
/// assert_eq!(purity(&ours, &theirs)?, 0.5);
/// # Ok::<(), paretoprox::Error>(())
/// ```
pub fn purity(points: &[impl AsRef<[f64]>], reference_front: &[impl AsRef<[f64]>]) -> Result<f64> {
    let (points, mut all) = two_sets("purity", points, reference_front)?;
    all.extend(&points);
    let best: Rows = survivors(&all).into_iter().map(|index| all[index]).collect();
    let is_best = |point: &[f64]| best.binary_search_by(|row| lexicographic(row, point)).is_ok();
    Ok(points.iter().filter(|point| is_best(point)).count() as f64 / points.len() as f64)
}

/// The indices of the distinct nondominated rows, in the rows' lexicographic order.
///
/// That order settles the first objective, which leaves the others to compare.
pub(super) fn survivors(rows: &[&[f64]]) -> Vec<usize> {
    let order = lexicographic_order(rows);
    let sorted: Rows = order.iter().map(|&index| rows[index]).collect();
    let is_covered: Vec<bool> = match rows.first().map_or(0, |row| row.len()) {
        0 | 1 => (0..rows.len()).map(|place| place > 0).collect(),
        2 => {
            let mut least = f64::INFINITY;
            let is_covered = |row: &[f64]| {
                let earlier = least;
                least = least.min(row[1]);
                earlier <= row[1]
            };
            sorted.into_iter().map(is_covered).collect()
        }
        3 => new_areas(&sorted).map(|area| area.is_none()).collect(),
        width => covered(&sorted, width),
    };
    order.into_iter().zip(is_covered).filter(|pair| !pair.1).map(|pair| pair.0).collect()
}

/// Whether `a` dominates or equals `b`.
pub(super) fn covers(a: &[f64], b: &[f64]) -> bool {
    // No short circuit: its branch is unpredictable, and costs more than the comparisons it saves.
    a.iter().zip(b).fold(true, |all, (a, b)| all & (a <= b))
}

/// Whether `a` is below `b` in every coordinate.
pub(super) fn precedes(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).fold(true, |all, (a, b)| all & (a < b))
}
