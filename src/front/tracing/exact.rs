//! The front of a piecewise linear objective against another or a quadratic one, read off its exact path.
//!
//! Each point costs one Jacobian, for its test. The first that is not as the model says gives the work
//! back to the general course, which assumes nothing.

use std::cmp::Reverse;
use std::f64::consts::SQRT_2;

use super::bound;
use super::log::Log;
use super::request::{Origin, Points};
use super::solves::{Aim, Effort, Worker};
use super::tracer::Crew;
use crate::error::Result;
use crate::solver::{ExactPath, Needs, Solution, Status, has_passed};

/// The length of the front is measured by this many chords for each point.
const CHORDS_EACH: f64 = 4.0;
/// The values of a point are the model's to this share of their ranges, or the model is wrong.
const MISFIT: f64 = 1e-7;

/// It leaves no trace if the problem has no such path. The general course also reports any error.
pub(super) fn trace(crew: &mut Crew, origin: Origin, points: usize) -> Option<Points> {
    let found = crew.run(|worker| follow(worker, origin, points)).unwrap_or(None);
    if found.is_none() {
        crew.log = Log::default();
    }
    found
}

fn follow(worker: &mut Worker, origin: Origin, points: usize) -> Result<Option<Points>> {
    let start: &[f64] = match origin {
        Origin::Starts([start]) => start,
        // One without a bound may hold a piece that the path does not lead to.
        Origin::Front(earlier) if earlier.error_bound.is_some() => {
            &earlier.solutions[earlier.len() / 2].x
        }
        _ => return Ok(None),
    };
    let deadline = worker.terms.deadline;
    let Some(mut pair) = worker.run.pair_at(start, points, deadline)? else { return Ok(None) };
    let first = match (pair.needs, origin) {
        (Needs::Nothing, _) => Some(pair.x),
        (Needs::Feasibility, _) => solved(worker, &Aim::Descent, start)?,
        // The path mends a start that is nearly right.
        (Needs::LeastOf(linear), Origin::Front(earlier)) => {
            earlier.best(linear, &[f64::INFINITY; 2])?.map(|least| least.x.clone())
        }
        (Needs::LeastOf(linear), Origin::Starts(_)) => solved(worker, &Aim::Alone(linear), start)?,
    };
    let Some(first) = first else { return Ok(None) };
    pair.x = first;
    let Some(path) = &mut worker.run.follow(pair)? else { return Ok(None) };
    if path.ranges() == [0.0; 2] {
        return lone_point(worker, path);
    }
    let Some(positions) = even_positions(path, points) else { return Ok(None) };

    // An end may have no weight on one objective. It is efficient since the piece that leads to it has.
    let ([from, to], mut found) = (path.span, Vec::new());
    for position in [from, to, from.max(1.0), to.min(path.polyline.end() - 1.0)] {
        match point_at(worker, path, position)? {
            Some(point) if worker.run.has_curvature_of(path)? => found.push(point),
            _ => return Ok(None),
        }
    }
    found.truncate(2);
    // From coarse to fine, so that a time limit leaves an outline.
    let mut inner = Vec::from_iter(1..points - 1);
    inner.sort_by_key(|k| Reverse(k.trailing_zeros()));
    for k in inner {
        worker.log.timed_out |= has_passed(deadline);
        match point_at(worker, path, positions[k])? {
            Some(point) => found.push(point),
            None if worker.log.timed_out => break,
            None => return Ok(None),
        }
    }
    found.sort_by(|a, b| a.values[0].total_cmp(&b.values[0]));
    let are_distinct = |pair: &[Solution]| {
        pair[0].values[0] < pair[1].values[0] && pair[0].values[1] > pair[1].values[1]
    };
    if !found.windows(2).all(are_distinct) {
        return Ok(None);
    }
    let bound = bound::of_chords(&found, MISFIT, |weights, _| {
        point_at(worker, path, path.polyline.position_of(weights).clamp(from, to))
    })?;
    Ok(Some((found, bound)))
}

/// A path that never moves is a front of one point, if that is least in each objective.
fn lone_point(worker: &mut Worker, path: &mut ExactPath) -> Result<Option<Points>> {
    let (end, mut found) = (path.polyline.end(), Vec::new());
    for position in [0.0, end, 0.5 * end] {
        match worker.run.try_position(path, position)? {
            Some(point)
                if point.status == Status::Converged && worker.run.has_curvature_of(path)? =>
            {
                found = vec![point]
            }
            _ => return Ok(None),
        }
    }
    Ok(Some((found, Some(0.0))))
}

fn solved(worker: &mut Worker, aim: &Aim, start: &[f64]) -> Result<Option<Vec<f64>>> {
    Ok(worker.solve_cold(aim, start, Effort::Brief)?.optimal().map(|solution| solution.x))
}

/// The solution at a position, if it is where the model says. A solve mends the path's rounding.
fn point_at(worker: &mut Worker, path: &mut ExactPath, position: f64) -> Result<Option<Solution>> {
    if worker.log.timed_out {
        return Ok(None);
    }
    let Some(point) = worker.run.try_position(path, position)? else { return Ok(None) };
    let (expected, ranges) = (path.values(position), path.ranges());
    let fits = |Solution { values, .. }: &Solution| {
        (0..2).all(|i| (values[i] - expected[i]).abs() <= MISFIT * ranges[i].abs())
    };
    if !fits(&point) {
        return Ok(None);
    }
    if point.status == Status::Converged {
        return Ok(Some(point));
    }
    let mended = worker.solve_from(&Aim::Sum(&point.weights), &point, Effort::Brief)?;
    Ok(mended.optimal().filter(fits))
}

/// Positions that are evenly spaced along the front, from end to end, unless it is a single point.
fn even_positions(path: &ExactPath, points: usize) -> Option<Vec<f64>> {
    let (polyline, [start, end], ranges) = (&path.polyline, path.span, path.ranges());
    if !ranges.iter().all(|range| range.is_normal()) {
        return None;
    }
    let chord = |from: f64, to: f64| {
        let [from, to] = [from, to].map(|position| polyline.rises(position));
        ((to[0] - from[0]) / ranges[0]).hypot((to[1] - from[1]) / ranges[1])
    };
    // Positions, each with the length of the front up to it.
    let (mut marks, mut length) = (vec![(start, 0.0)], 0.0);
    for corner in (start as usize..end.ceil() as usize).map(|corner| corner as f64) {
        let (first, last) = (corner.max(start), end.min(corner + 1.0));
        // No piece is longer than the whole, unless the ranges are rounding.
        let share = chord(first, last).min(SQRT_2);
        let chords = (CHORDS_EACH * points as f64 * share).max(1.0).ceil();
        for k in (0..chords as usize).map(|k| k as f64) {
            let [from, to] = [k, k + 1.0].map(|k| first + (last - first) * k / chords);
            length += chord(from, to);
            marks.push((to, length));
        }
    }
    let position = |k: usize| {
        let wanted = length * k as f64 / (points - 1) as f64;
        let next = marks.partition_point(|mark| mark.1 < wanted).clamp(1, marks.len() - 1);
        let [(from, passed), (to, reached)] = [marks[next - 1], marks[next]];
        from + (to - from) * (wanted - passed) / (reached - passed)
    };
    length.is_finite().then(|| (0..points).map(position).collect())
}
