//! The volume that each point alone dominates.

use std::ops::ControlFlow;

use super::budget::Budget;
use super::corners::{box_volume, checked, corners, inside, within_limit};
use super::dominance::{precedes, survivors};
use super::input::{Rows, representable};
use super::tree::Tree;
use super::volume::{intersection, volume};
use crate::error::Result;

/// For each point a of the set A, the [`hypervolume`](super::hypervolume) lost without it.
///
/// ```text
/// contribution(a) = HV(A) − HV(A without a)
/// ```
///
/// It is 0 for a point that is dominated, repeated or not below the reference point. A dominated
/// point still lessens the contribution of the one point that hides it. Each value comes from the
/// point's neighbours alone, so a small one is not lost in the rounding of the whole volume.
///
/// ```
/// # use paretoprox::indicators::hypervolume_contributions;
/// let points = [[1.0, 3.0], [2.0, 1.0], [5.0, 0.0]];
/// assert_eq!(hypervolume_contributions(&points, &[4.0, 4.0])?, [1.0, 4.0, 0.0]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
///
/// # Errors
///
/// Those of the hypervolume. It takes up to twenty times the work, so near the limits on points it
/// is refused by its count of work.
pub fn hypervolume_contributions(
    points: &[impl AsRef<[f64]>],
    reference: &[f64],
) -> Result<Vec<f64>> {
    contributions(checked(points, reference)?, reference)
}

fn contributions(rows: Rows, reference: &[f64]) -> Result<Vec<f64>> {
    let counted = inside(rows.clone(), reference);
    within_limit(counted.clone(), reference.len())?;
    let (tree, mut budget) = (Tree::new(counted), Budget::default());
    let mut shares = vec![0.0; rows.len()];
    for index in survivors(&rows).into_iter().filter(|&index| precedes(rows[index], reference)) {
        let mut bound = reference.to_vec();
        if let Some(overlaps) = overlaps(&tree, rows[index], &mut bound) {
            shares[index] = uncovered(rows[index], &overlaps, &bound, &mut budget)?;
        }
    }
    Ok(shares)
}

/// Lowers `bound` to the least box around what `point` alone dominates. Returns the corners of the
/// other points' overlaps with that box, or `None` if one of them fills it.
fn overlaps(tree: &Tree, point: &[f64], bound: &mut [f64]) -> Option<Vec<f64>> {
    let (mut overlaps, mut copies) = (Vec::new(), 0);
    let search = tree.visit_below(bound, point, &mut |other, bound| {
        let mut worse = (0..point.len()).filter(|&j| other[j] > point[j]);
        match (worse.next(), worse.next()) {
            (None, _) => copies += 1,
            (Some(j), None) => bound[j] = other[j],
            _ => overlaps.extend(intersection(other, point)),
        }
        if copies > 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    search.is_continue().then_some(overlaps)
}

fn uncovered(point: &[f64], overlaps: &[f64], bound: &[f64], budget: &mut Budget) -> Result<f64> {
    let width = point.len();
    let mut rows = within_limit(inside(overlaps.chunks_exact(width).collect(), bound), width)?;
    rows.push(point);
    let corners = corners(&rows, bound)?;
    let (others, own) = corners.split_at(corners.len() - width);
    let share = box_volume(own) - volume(others, width, budget)?;
    Ok(representable("a contribution to the hypervolume", share)?.max(0.0))
}
