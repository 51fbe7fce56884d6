//! The last check for variables that are next to a bound other than 0, as x is in 1/(1 − x) at 1.
//!
//! The test asks that a solution be within the tolerance of x, by the derivatives. Next to a pole those hold
//! only over the distance to it, which may be far less. The values a little further in show that.

use super::iterate::{Iterate, Point};
use crate::error::Result;

/// A variable is next to a bound within the first share of its size. It is tried `FARTHER` times as far from
/// the bound, or at the second share.
const NEAR: [f64; 2] = [1e-5, 1e-3];
const FARTHER: f64 = 1e3;
/// A function has a pole if it then changes by under this share of what its slope foretells. Even a
/// logarithm does.
const COLLAPSED: f64 = 0.1;
/// A fall of the Lagrangian by this share of its terms is no rounding.
const FALL: f64 = 1e-9;

/// Whether x is moved away from a pole, since a constraint is still broken there or the Lagrangian is lower.
pub(super) fn leaves_pole(iterate: &mut Iterate) -> Result<bool> {
    let (n, m, functions) =
        (iterate.point.x.len(), iterate.num_objectives(), iterate.point.smooth.len());
    if !iterate.anatomy.is_bounded() || (0..n).all(|j| further_in(iterate, j).is_none()) {
        return Ok(false);
    }
    let mut probe = Point::new(n, m, functions)?;
    (0..n).for_each(|j| probe.x[j] = further_in(iterate, j).unwrap_or(iterate.point.x[j]));
    if !iterate.oracle.values(&probe.x, &mut probe.smooth)? {
        return Ok(false);
    }
    iterate.oracle.evaluator.add_penalties(&probe.x, &mut probe.penalties);

    let change = |k: usize| probe.smooth[k] - iterate.point.smooth[k];
    let has_pole = |k: usize| {
        let share = change(k) / iterate.here.change_to(k, &probe.x)[0];
        0.0 < share && share < COLLAPSED
    };
    let stays_broken = |k: usize| match k.checked_sub(m) {
        None => change(k) < 0.0 && probe.value(k) > iterate.ceiling(k),
        Some(own) if iterate.oracle.evaluator.problem.is_equation(own) => {
            change(k) * probe.smooth[k] < 0.0
        }
        Some(_) => change(k) < 0.0 && probe.smooth[k] > 0.0,
    };
    let ([now, size], [then, _]) =
        (lagrangian(iterate, &iterate.point), lagrangian(iterate, &probe));
    let is_lower = then < now - FALL * size;
    let leaves = (0..functions).any(|k| has_pole(k) && (is_lower || stays_broken(k)));
    if leaves {
        iterate.point = probe;
        iterate.subgradient.clear();
    }
    Ok(leaves)
}

#[inline]
fn further_in(Iterate { point, anatomy, .. }: &Iterate, j: usize) -> Option<f64> {
    let (x, [lower, upper]) = (point.x[j], anatomy.bounds(j));
    let (bound, distance) =
        if x - lower <= upper - x { (lower, x - lower) } else { (upper, upper - x) };
    let is_near = 0.0 < distance && distance < NEAR[0] * x.abs() && !anatomy.is_coupled(j);
    is_near.then(|| {
        let farther = (FARTHER * distance).min(NEAR[1] * x.abs()).min(0.5 * (upper - lower));
        bound + farther.copysign(x - bound)
    })
}

/// Its value, and the size of its terms.
fn lagrangian(Iterate { weights, anatomy, .. }: &Iterate, point: &Point) -> [f64; 2] {
    let functions = weights.all.iter().enumerate().map(|(k, weight)| weight * point.value(k));
    let rows =
        weights.rows.iter().enumerate().map(|(k, own)| own * anatomy.rows().excess(k, &point.x)[0]);
    functions.chain(rows).fold([0.0; 2], |[sum, size], term| [sum + term, size + term.abs()])
}
