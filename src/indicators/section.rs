//! The volume in four or more dimensions, by the box decomposition of Lacour, Klamroth and Fonseca.
//!
//! A sweep along the first coordinate keeps what is not yet covered of the cross-section. That
//! region lies below its *peaks*, the local upper bounds. Coordinate k of a peak u is that of one
//! corner z^k, and the boxes from l to u, with l_j = max_{k<j} z^k_j, tile the region. A new corner
//! covers its part of the boxes whose peaks are above it. So the volume is a sum of positive terms,
//! and its cost is in proportion to their number.

use super::budget::Budget;
use super::order::ranks;
use super::peaks::Peaks;
use crate::error::Result;
use crate::kernels::{Compensated, vectorized};

/// The volume of the boxes from the corners, which are in lexicographic order, to the origin.
pub(super) fn sweep_sections(corners: &[&[f64]], budget: &mut Budget) -> Result<f64> {
    let ranked = Ranked::new(corners);
    let width = ranked.axes.len();
    let mut peaks = Peaks::new(&vec![corners.len() as i32 + 1; width]);
    let mut floor = vec![0; width];
    let mut total = Compensated::default();
    vectorized(
        #[inline(always)]
        || {
            for (corner, point) in corners.iter().zip(ranked.points.chunks_exact(width)) {
                let (mut area, mut boxes) = (Compensated::default(), 0);
                let blocks = peaks.replace_above(
                    point,
                    #[inline(always)]
                    |peak, successors| {
                        area.add(ranked.cover(point, peak, &mut floor, successors));
                        boxes += 1;
                    },
                );
                total.add(area.total() * -corner[0]);
                budget.spend(boxes, blocks, peaks.bytes())?;
            }
            Ok(total.total())
        },
    )
}

/// The corners' cross-sections as ranks from 1, which have no ties.
struct Ranked {
    /// A row for each corner, and last a row of zeros for the walls through the origin.
    points: Vec<i32>,
    /// For each coordinate and rank, the value and where its row starts. The last is the wall.
    axes: Vec<Vec<(f64, usize)>>,
}

impl Ranked {
    fn new(corners: &[&[f64]]) -> Self {
        let (count, width) = (corners.len(), corners[0].len() - 1);
        let mut points = vec![0; (count + 1) * width];
        let mut axes = vec![vec![(0.0, count * width); count + 2]; width];
        for (j, axis) in axes.iter_mut().enumerate() {
            for (index, rank) in ranks(corners, j + 1).into_iter().enumerate() {
                points[index * width + j] = rank + 1;
                axis[rank as usize + 1] = (corners[index][j + 1], index * width);
            }
        }
        Self { points, axes }
    }

    /// The part of a peak's box that `point` covers. Appends the peaks that take its place.
    #[inline(always)]
    fn cover(&self, point: &[i32], peak: &[i32], floor: &mut [i32], next: &mut Vec<i32>) -> f64 {
        let mut area = 1.0;
        floor.fill(0);
        for (k, axis) in self.axes.iter().enumerate() {
            let ((top, row), own) = (axis[peak[k] as usize], floor[k]);
            area *= top - axis[own.max(point[k]) as usize].0;
            for (floor, &rank) in floor.iter_mut().zip(&self.points[row..]) {
                *floor = rank.max(*floor);
            }
            floor[k] = own;
        }
        // Lowered in one coordinate, it is a peak if the corners of the others still touch it.
        for (j, (&rank, &floor)) in point.iter().zip(&*floor).enumerate() {
            if rank > floor {
                let start = next.len();
                next.extend_from_slice(peak);
                next[start + j] = rank;
            }
        }
        area
    }
}
