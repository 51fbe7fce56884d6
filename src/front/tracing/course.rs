//! The course that every front takes: ends, filling, a bound, and a verdict on the failures.

use super::convexity::concavity;
use super::curve::Curve;
use super::log::Stake;
use super::request::{Demand, Origin, Points};
use super::tracer::Tracer;
use super::verdict::{Findings, judge, shortfall};
use super::{bound, carry, ends, exact, placing, rivals, surface};
use crate::error::Result;
use crate::front::geometry::{MAX_DIMENSION, even_subset};
use crate::front::{Failure, Front, take};
use crate::memory::check_room;
use crate::problem::{Labels, Problem};
use crate::solver::{Solution, Solver, Status};

/// A surface gets this many times the points asked, or `MAX_SURPLUS` more, to choose from.
const SURPLUS: usize = 3;
const MAX_SURPLUS: usize = 4_000;
/// One that was carried over gets a new point for so many.
const REFILL: usize = 2;
/// Sandwiching finds the parts of a surface to within this, and spreading does the rest.
const ROUGH: f64 = 0.03;
/// Tightening a bound may take this many solves for each objective, and two for each point.
const TIGHTENING: usize = 100;
/// What a solution takes beside its vectors, counted in numbers, with the lists that it is on.
const BOOKKEEPING: usize = 100;

pub(super) fn trace(
    solver: &Solver,
    problem: &Problem,
    origin: Origin,
    demand: Demand,
) -> Result<Front> {
    if let Demand::Points(points) = demand {
        check_memory(problem, points)?;
    }
    let mut tracer = Tracer::new(solver, problem);
    if let Demand::Points(points @ 2..) = demand
        && let Some(found) = exact::trace(&mut tracer.crew, origin, points)
    {
        tracer.closed_ends = vec![0, 1];
        return Ok(conclude(tracer, demand, found));
    }
    let points = solve_for_points(&mut tracer, origin, demand)?;
    Ok(conclude(tracer, demand, points))
}

fn solve_for_points(tracer: &mut Tracer, origin: Origin, demand: Demand) -> Result<Points> {
    let (Demand::Points(most) | Demand::Accuracy { max_points: most, .. }) = demand;
    let (seeds, earlier) = match origin {
        Origin::Starts(starts) => (ends::descend(tracer, starts)?, None),
        Origin::Front(earlier) => (carry::ends(tracer, earlier)?, Some(earlier)),
    };
    if most > 0 {
        ends::find(tracer, seeds, earlier)?;
    }
    if tracer.archive.len() == 0 {
        return Ok(Points::default());
    }
    earlier.map(|earlier| carry::interior(tracer, earlier, most)).transpose()?;
    match tracer.crew.terms.num_objectives {
        2 => fill_curve(tracer, demand),
        _ => fill_surface(tracer, demand, earlier.is_some()),
    }
}

fn conclude(tracer: Tracer, demand: Demand, (solutions, error_bound): Points) -> Front {
    let Tracer { crew, open_ends, closed_ends, .. } = tracer;
    let (problem, timed_out) = (crew.problem, crew.log.timed_out);
    let has_end = |i: &usize| closed_ends.contains(i) || open_ends.contains(i);
    let findings = Findings {
        points: &solutions,
        closed_ends: &closed_ends,
        lost_end: (0..problem.num_objectives()).find(|i| !has_end(i)),
        has_open_end: !open_ends.is_empty(),
        demand,
        error_bound,
    };
    let mut failures = judge(crew.log.failures, &findings);
    if !timed_out {
        failures.extend(shortfall(&findings, &failures).map(Failure::of_front));
    }
    let (names, maximized) = (
        problem.names(),
        (0..problem.num_objectives()).filter(|&i| problem.is_maximized(i)).collect(),
    );
    let labels = Labels { objectives: None, ..Labels::clone(&problem.labels) };
    Front { names, labels, maximized, solutions, open_ends, failures, error_bound, timed_out }
        .flipped()
}

fn fill_curve(tracer: &mut Tracer, demand: Demand) -> Result<Points> {
    let chosen = match demand {
        Demand::Points(points) => {
            let known = tracer.archive.scale().lowest;
            let chosen = placing::place(tracer, points)?;
            let has_grown = ends::follow_overhangs(tracer, &known)?;
            if has_grown { placing::place(tracer, points)? } else { chosen }
        }
        Demand::Accuracy { accuracy, max_points } => {
            Curve::new(tracer).halve_gaps(max_points, |gap, _| gap.height() > accuracy)?;
            (0..tracer.archive.len()).collect()
        }
    };
    let spans_front = chosen.len() >= tracer.archive.len().min(2);
    let can_bound = spans_front && can_bound(tracer)?;
    let all = std::mem::take(&mut tracer.archive.entries);
    let points: Vec<Solution> =
        take(all, &chosen).into_iter().map(|entry| entry.solution).collect();
    let bound = if can_bound { bound::of_curve(tracer, &points)? } else { None };
    Ok((points, bound))
}

fn fill_surface(tracer: &mut Tracer, demand: Demand, is_carried: bool) -> Result<Points> {
    let has_sandwich = tracer.crew.terms.num_objectives <= MAX_DIMENSION;
    let mut failure = None;
    let (chosen, most) = match demand {
        Demand::Points(points) => {
            if has_sandwich && tracer.looks_convex() {
                bound::narrow(tracer, ROUGH, tracer.archive.len() + points / 2)?;
            }
            // Points that were carried over are even already, but for what the change has opened.
            let lacking =
                if is_carried { points.saturating_sub(tracer.archive.len()) } else { points };
            surface::spread(tracer, held_for(lacking).max(points / REFILL))?;
            if !tracer.looks_convex() {
                rivals::sift(tracer)?;
            }
            let scale = tracer.archive.scale();
            let scaled =
                tracer.archive.solutions().map(|point| scale.apply(&point.values).collect());
            (even_subset(&scaled.collect::<Vec<_>>(), points), f64::INFINITY)
        }
        Demand::Accuracy { accuracy, max_points } => {
            let narrowed = bound::narrow(tracer, accuracy, max_points)?;
            failure = narrowed.failure.map(|failure| (failure, accuracy));
            ((0..tracer.archive.len()).collect(), narrowed.bound)
        }
    };
    let points: Vec<Solution> =
        chosen.iter().map(|&index| tracer.archive.solution(index).clone()).collect();
    let mut bound = f64::INFINITY;
    if has_sandwich && can_bound(tracer)? {
        let max_solves = TIGHTENING * tracer.crew.terms.num_objectives + 2 * points.len();
        bound = bound::of_surface(tracer, &points, max_solves)?.min(most);
    }
    let failure = failure.filter(|(_, accuracy)| bound > *accuracy);
    tracer.crew.log.failures.extend(failure.map(|(failure, _)| (failure, Stake::Whole)));
    // Those solves may have shown more.
    Ok((points, Some(bound).filter(|bound| bound.is_finite() && tracer.looks_convex())))
}

/// A bound rests on true tangents, on every end, and on convexity.
fn can_bound(tracer: &Tracer) -> Result<bool> {
    let has_end = |i| tracer.closed_ends.contains(&i) || tracer.open_ends.contains(&i);
    Ok(tracer.archive.len() > 0
        && (0..tracer.crew.terms.num_objectives).all(has_end)
        && tracer.archive.solutions().all(|point| point.status == Status::Converged)
        && tracer.looks_convex()
        && concavity(tracer).map(|shown| !shown.of_objective && !shown.of_constraint)?)
}

/// How many solutions of a surface to choose `points` from.
fn held_for(points: usize) -> usize {
    (SURPLUS * points).min(points + MAX_SURPLUS)
}

/// Asks at once for the memory that the solutions will take. It comes in many small pieces later,
/// and the refusal of one of those would abort the process.
fn check_memory(problem: &Problem, points: usize) -> Result<()> {
    let (m, n) = (problem.num_objectives(), problem.num_variables());
    let held = match m {
        1 => 1,
        2 => points + points / 2,
        _ => 2 * points + held_for(points),
    };
    // Bounds have a multiplier for each variable.
    let vectors = if problem.is_smooth() { 1 } else { 2 };
    check_room(held.saturating_mul(vectors * n + 8 * m + BOOKKEEPING))
}
