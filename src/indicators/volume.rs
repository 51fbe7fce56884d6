//! The volume of a union of boxes, each from a corner with negative coordinates to the origin.

use super::budget::Budget;
use super::corners::box_volume;
use super::dominance::covers;
use super::input::Rows;
use super::order::lexicographic_order;
use super::section::sweep_sections;
use super::staircase::new_areas;
use crate::error::Result;
use crate::kernels::Compensated;

/// `corners` holds one row of `width` coordinates per box.
///
/// A sweep along the first coordinate meets the boxes from the longest to the shortest. Each adds
/// its length times the part of its cross-section that the longer ones leave uncovered.
pub(super) fn volume(corners: &[f64], width: usize, budget: &mut Budget) -> Result<f64> {
    if corners.len() <= 2 * width {
        return Ok(match corners.split_at_checked(width) {
            None => 0.0,
            Some((only, [])) => box_volume(only),
            Some((a, b)) => {
                box_volume(a) + (box_volume(b) - intersection(a, b).product::<f64>().abs())
            }
        });
    }
    let row = |index: usize| &corners[index * width..][..width];
    let mut boxes: Rows = corners.chunks_exact(width).collect();
    boxes = lexicographic_order(&boxes).into_iter().map(row).collect();
    match width {
        1 => Ok(-boxes[0][0]),
        2 => Ok(sweep_line(&boxes)),
        3 => Ok(sweep_plane(&boxes)),
        _ if has_few_peaks(boxes.len(), width) => sweep_sections(&boxes, budget),
        _ => sweep_overlaps(&boxes, width - 1, budget),
    }
}

/// Peaks multiply with the dimensions, while overlaps number at most 2^count in any. The two
/// ways were measured to cost alike about here.
fn has_few_peaks(count: usize, width: usize) -> bool {
    width <= 12 && count >= 2 * width
}

fn sweep_line(boxes: &[&[f64]]) -> f64 {
    let (mut total, mut reach) = (Compensated::default(), 0.0_f64);
    for corner in boxes {
        total.add((reach - corner[1]).max(0.0) * -corner[0]);
        reach = reach.min(corner[1]);
    }
    total.total()
}

fn sweep_plane(boxes: &[&[f64]]) -> f64 {
    let mut total = Compensated::default();
    for (corner, area) in boxes.iter().zip(new_areas(boxes)) {
        total.add(area.unwrap_or(0.0) * -corner[0]);
    }
    total.total()
}

/// The covered part of a cross-section is itself a union of boxes, in one dimension fewer.
fn sweep_overlaps(boxes: &[&[f64]], width: usize, budget: &mut Budget) -> Result<f64> {
    let (mut overlaps, mut overlap) = (Vec::new(), Vec::new());
    let mut total = 0.0;
    for (index, corner) in boxes.iter().enumerate() {
        let section = &corner[1..];
        overlaps.clear();
        for longer in boxes[..index].iter().rev() {
            overlap.clear();
            overlap.extend(intersection(&longer[1..], section));
            add_box(&mut overlaps, &overlap);
        }
        total += (box_volume(section) - volume(&overlaps, width, budget)?) * -corner[0];
    }
    Ok(total)
}

/// Adds a box to a union and keeps none that lies inside another. Most overlaps do, and dropping
/// them is what keeps the recursion small.
fn add_box(corners: &mut Vec<f64>, corner: &[f64]) {
    let width = corner.len();
    if corners.chunks_exact(width).any(|other| covers(other, corner)) {
        return;
    }
    let mut start = 0;
    while start < corners.len() {
        if covers(corner, &corners[start..start + width]) {
            let end = corners.len() - width;
            corners.copy_within(end.., start);
            corners.truncate(end);
        } else {
            start += width;
        }
    }
    corners.extend_from_slice(corner);
}

pub(super) fn intersection(a: &[f64], b: &[f64]) -> impl Iterator<Item = f64> {
    a.iter().zip(b).map(|(a, b)| a.max(*b))
}
