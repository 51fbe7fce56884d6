//! The front of a quadratic objective against a linear one, read off its exact path.
//!
//! Each point costs one Jacobian, for its test. The first that is not as the model says gives the work
//! back to the general course, which assumes nothing.

use super::bound;
use super::log::Log;
use super::solves::{Aim, Effort, Worker};
use super::tracer::Crew;
use crate::error::{Error, Result};
use crate::front::Front;
use crate::solver::{ExactPath, Polyline, Solution, Status, has_passed};

/// The length of the front is measured by this many chords for each point.
const CHORDS_EACH: f64 = 4.0;
/// The values of a point are the model's to this share of their ranges, or the model is wrong.
const MISFIT: f64 = 1e-7;

/// The points of a front, and their error bound.
pub(super) type Points = (Vec<Solution>, Option<f64>);

/// A path, and the values at its first corner.
struct Reading {
    path: ExactPath,
    origin: Vec<f64>,
}

/// It leaves no trace if the problem has no such path. The general course also reports any bad input.
pub(super) fn trace(
    crew: &mut Crew,
    start: &[f64],
    earlier: Option<&Front>,
    points: usize,
) -> Result<Option<Points>> {
    let found = crew.run(|worker| follow(worker, start, earlier, points));
    if !matches!(found, Ok(Some(_))) {
        crew.log = Log::default();
    }
    match found {
        Err(error @ Error::OutOfMemory { .. }) => Err(error),
        found => Ok(found.unwrap_or(None)),
    }
}

fn follow(
    worker: &mut Worker,
    start: &[f64],
    earlier: Option<&Front>,
    points: usize,
) -> Result<Option<Points>> {
    let deadline = worker.terms.deadline;
    let Some(linear) = worker.run.linear_objective(start, points, deadline)? else {
        return Ok(None);
    };
    // The path mends a start that is nearly right.
    let least = match earlier {
        Some(front) => front.best(linear, &[f64::INFINITY; 2])?.cloned(),
        None => worker.solve_cold(&Aim::Alone(linear), start, Effort::Brief)?.optimal(),
    };
    let Some(least) = least else { return Ok(None) };
    let Some(path) = worker.run.follow(&least.x, linear)? else { return Ok(None) };
    let Some(positions) = even_positions(&path.polyline, points) else { return Ok(None) };
    let end = path.polyline.end();
    let mut reading = Reading { path, origin: Vec::new() };

    // An end has no weight on one objective. It is efficient since the piece that leads to it has.
    let mut found = Vec::new();
    for position in [0.0, end, 0.5, end - 0.5] {
        let Some(point) = reading.at(worker, position)? else { return Ok(None) };
        found.push(point);
    }
    found.truncate(2);
    for &position in &positions[1..points - 1] {
        worker.log.timed_out |= has_passed(deadline);
        match reading.at(worker, position)? {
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
        reading.at(worker, reading.path.polyline.position_of(weights))
    })?;
    Ok(Some((found, bound)))
}

impl Reading {
    /// The solution at a position, if it is where the model says. A solve mends the path's rounding.
    fn at(&mut self, worker: &mut Worker, position: f64) -> Result<Option<Solution>> {
        if worker.log.timed_out {
            return Ok(None);
        }
        let point = worker.run.try_position(&mut self.path, position)?;
        if self.origin.is_empty() {
            self.origin.clone_from(&point.values);
        }
        let polyline = &self.path.polyline;
        let (rises, ranges) = (polyline.rises(position), polyline.rises(polyline.end()));
        let fits = |Solution { values, .. }: &Solution| {
            (0..2)
                .all(|i| (values[i] - self.origin[i] - rises[i]).abs() <= MISFIT * ranges[i].abs())
        };
        let is_end = position == 0.0 || position == polyline.end();
        if !fits(&point) || is_end && !worker.run.has_curvature_of(&self.path)? {
            return Ok(None);
        }
        if point.status == Status::Converged {
            return Ok(Some(point));
        }
        let mended = worker.solve_from(&Aim::Sum(&point.weights), &point, Effort::Brief)?;
        Ok(mended.optimal().filter(fits))
    }
}

/// Positions that are evenly spaced along the front, from end to end, unless it is a single point.
fn even_positions(polyline: &Polyline, points: usize) -> Option<Vec<f64>> {
    let ranges = polyline.rises(polyline.end());
    if !ranges.iter().all(|range| range.is_normal()) {
        return None;
    }
    let chord = |from: f64, to: f64| {
        let [from, to] = [from, to].map(|position| polyline.rises(position));
        ((to[0] - from[0]) / ranges[0]).hypot((to[1] - from[1]) / ranges[1])
    };
    // Positions, each with the length of the front up to it.
    let (mut marks, mut length) = (vec![(0.0, 0.0)], 0.0);
    for first in (0..polyline.end() as usize).map(|corner| corner as f64) {
        let chords = (CHORDS_EACH * points as f64 * chord(first, first + 1.0)).max(1.0).ceil();
        for k in (0..chords as usize).map(|k| k as f64) {
            let [from, to] = [k, k + 1.0].map(|k| first + k / chords);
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
