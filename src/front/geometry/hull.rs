//! The distance from a place to all that a mixture of some points dominates.
//!
//! That is the least norm of Σ μ_k (p_k − place) + r, over the simplex of μ and r ≥ 0. With one more
//! row for Σ μ_k = 1 it is a nonnegative least squares problem, whose solution is a multiple of the
//! one sought. Lawson and Hanson's active set solves it with at most d + 1 columns at a time.

use super::polytope::{MAX_DIMENSION, Point, dot};
use super::stock::Stock;

const ROWS: usize = MAX_DIMENSION + 1;
/// Each round lowers the norm, and a few per dimension suffice. Stopping early errs upwards.
const MAX_ROUNDS: usize = 60;
/// Points have size 1, so a slope or a part of a column below this is rounding.
const ROUNDING: f64 = 1e-13;
/// A coordinate above every point's changes no distance, so a vast one is lowered to this.
const FAR: f64 = 2.0;

type Column = [f64; ROWS];

/// The nearest mixture to a place.
pub(super) struct Nearest {
    pub distance: f64,
    /// The points' indices, with their shares.
    pub mixture: Vec<(usize, f64)>,
}

struct Active {
    /// The point's index, or `None` for a ray.
    point: Option<usize>,
    column: Column,
    amount: f64,
}

pub(super) fn nearest(hull: &Stock<MAX_DIMENSION>, place: &Point) -> Nearest {
    let (points, place) = (&hull.points, &place.map(|entry| entry.min(FAR)));
    let mut active: Vec<Active> = Vec::with_capacity(ROWS + 1);
    // Starting from the nearest single point, every round gives an upper bound.
    let excess =
        |p: &[f64]| (0..MAX_DIMENSION).map(|i| (p[i] - place[i]).max(0.0).powi(2)).sum::<f64>();
    let first = hull.least(excess).map_or(0, |(index, _)| index);
    let mut entering = Some(Active::point(points, first, place));
    for _ in 0..MAX_ROUNDS {
        let Some(column) = entering else { break };
        active.push(column);
        if !settle(&mut active) {
            break;
        }
        entering = steepest(hull, place, &active);
    }
    let total: f64 = active.iter().filter(|a| a.point.is_some()).map(|a| a.amount).sum();
    let mixture: Vec<_> =
        active.iter().filter_map(|a| Some((a.point?, a.amount / total))).collect();
    let mixed: Point =
        std::array::from_fn(|i| mixture.iter().map(|&(k, share)| share * points[k][i]).sum());
    Nearest { distance: excess(&mixed).sqrt(), mixture }
}

impl Active {
    fn point(points: &[Point], index: usize, place: &Point) -> Self {
        let column = std::array::from_fn(|i| place.get(i).map_or(1.0, |at| points[index][i] - at));
        Self { point: Some(index), column, amount: 0.0 }
    }
}

fn least(numbers: impl Iterator<Item = f64>) -> (usize, f64) {
    numbers
        .enumerate()
        .fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
}

/// The column along which the norm falls fastest, if it falls.
fn steepest(hull: &Stock<MAX_DIMENSION>, place: &Point, active: &[Active]) -> Option<Active> {
    let row = |i: usize| active.iter().map(|a| a.amount * a.column[i]).sum::<f64>();
    let residual: Point = std::array::from_fn(row);
    let (ray, slope) = least(residual.into_iter());
    if slope < -ROUNDING {
        let column = std::array::from_fn(|i| f64::from(i == ray));
        return Some(Active { point: None, column, amount: 0.0 });
    }
    let (index, height) =
        hull.least(|point| (0..MAX_DIMENSION).map(|i| point[i] * residual[i]).sum())?;
    let slope = height - dot(place, &residual) + row(MAX_DIMENSION) - 1.0;
    (slope < -ROUNDING).then(|| Active::point(&hull.points, index, place))
}

/// Moves the amounts to their best values, and drops the columns that reach 0 on the way. Returns
/// false if the last column adds nothing.
fn settle(active: &mut Vec<Active>) -> bool {
    loop {
        let Some(best) = least_squares(active) else { return false };
        let reach = |(a, &best): (&Active, &f64)| match best < 0.0 {
            true => a.amount / (a.amount - best),
            false => f64::INFINITY,
        };
        let (blocking, share) = least(active.iter().zip(&best).map(reach));
        for (column, best) in active.iter_mut().zip(best) {
            column.amount += share.min(1.0) * (best - column.amount);
        }
        if share > 1.0 {
            return true;
        }
        active.remove(blocking);
        if share == 0.0 && blocking == active.len() {
            return false;
        }
    }
}

/// The amounts that come nearest to the last unit vector, by modified Gram–Schmidt. A call of
/// faer would cost more than all of this.
fn least_squares(active: &[Active]) -> Option<Column> {
    let (mut basis, mut upper) = ([[0.0; ROWS]; ROWS + 1], [[0.0; ROWS + 1]; ROWS + 1]);
    let count = Some(active.len()).filter(|&count| count <= ROWS)?;
    let target = std::array::from_fn(|i| f64::from(i == MAX_DIMENSION));
    for (k, mut column) in active.iter().map(|a| a.column).chain([target]).enumerate() {
        for j in 0..k {
            upper[j][k] = (0..ROWS).map(|i| basis[j][i] * column[i]).sum();
            (0..ROWS).for_each(|i| column[i] -= upper[j][k] * basis[j][i]);
        }
        upper[k][k] = column.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        if k < count && upper[k][k] <= ROUNDING {
            return None;
        }
        basis[k] = column.map(|entry| entry / upper[k][k]);
    }
    let mut amounts = [0.0; ROWS];
    for k in (0..count).rev() {
        let known: f64 = (k + 1..count).map(|j| upper[k][j] * amounts[j]).sum();
        amounts[k] = (upper[k][count] - known) / upper[k][k];
    }
    Some(amounts)
}
