//! The course that every front takes: ends, filling, a bound, and a verdict on the failures.

use super::curve::Curve;
use super::log::Stake;
use super::tracer::Tracer;
use super::verdict::{Findings, judge};
use super::{bound, ends, placing, surface};
use crate::error::Result;
use crate::front::geometry::{MAX_DIMENSION, even_subset};
use crate::front::{Failure, Front, take};
use crate::memory::check_room;
use crate::problem::Problem;
use crate::solver::{Solution, Solver, Status};

/// A surface gets this many times the points asked, or `MAX_SURPLUS` more, to choose from.
const SURPLUS: usize = 3;
const MAX_SURPLUS: usize = 4_000;
/// Sandwiching finds the parts of a surface to within this, and spreading does the rest.
const ROUGH: f64 = 0.03;
/// Tightening a bound may take this many solves for each objective, and two for each point.
const TIGHTENING: usize = 100;
/// What a solution takes beside its vectors, counted in numbers, with the lists that it is on.
const BOOKKEEPING: usize = 100;

#[derive(Clone, Copy)]
pub(super) enum Demand {
    Points(usize),
    Accuracy { accuracy: f64, max_points: usize },
}

pub(super) fn trace(
    solver: &Solver,
    problem: &Problem,
    starts: &[&[f64]],
    demand: Demand,
) -> Result<Front> {
    let mut tracer = Tracer::new(solver, problem);
    let seeds = ends::descend(&mut tracer, starts)?;
    if let Demand::Points(points) = demand {
        check_memory(problem, points)?;
    }
    let (mut solutions, mut error_bound) = (Vec::new(), None);
    if !matches!(demand, Demand::Points(0)) {
        ends::find(&mut tracer, seeds)?;
        if tracer.archive.len() > 0 {
            (solutions, error_bound) = match problem.num_objectives() {
                2 => fill_curve(&mut tracer, demand)?,
                _ => fill_surface(&mut tracer, demand)?,
            };
        }
    }
    let is_full = match demand {
        Demand::Points(points) => solutions.len() == points,
        Demand::Accuracy { accuracy, .. } => error_bound.is_some_and(|bound| bound <= accuracy),
    };
    let Tracer { crew, open_ends, closed_ends, .. } = tracer;
    let findings = Findings {
        points: &solutions,
        closed_ends: &closed_ends,
        is_full,
        is_bounded: error_bound.is_some(),
    };
    let mut failures = judge(crew.log.failures, &findings);
    let timed_out = crew.log.timed_out;
    if matches!(demand, Demand::Accuracy { .. }) && !is_full && !timed_out && !solutions.is_empty()
    {
        failures.push(missed_accuracy(error_bound));
    }
    if solutions.is_empty()
        && !is_full
        && !timed_out
        && failures.iter().all(|failure| failure.is_harmless)
    {
        failures.push(shortfall(
            "every solution is dominated by the end of a run that stalled: try `keep_stalled`"
                .into(),
        ));
    }
    let (names, maximized) = (
        problem.names(),
        (0..problem.num_objectives()).filter(|&i| problem.is_maximized(i)).collect(),
    );
    Ok(Front { names, maximized, solutions, open_ends, failures, error_bound, timed_out }.flipped())
}

fn fill_curve(tracer: &mut Tracer, demand: Demand) -> Result<(Vec<Solution>, Option<f64>)> {
    let chosen = match demand {
        Demand::Points(points) => placing::place(tracer, points)?,
        Demand::Accuracy { accuracy, max_points } => {
            Curve::new(tracer).halve_gaps(max_points, |gap, _| gap.height() > accuracy)?;
            (0..tracer.archive.len()).collect()
        }
    };
    let spans_front = chosen.len() >= tracer.archive.len().min(2);
    let can_bound = spans_front && can_bound(tracer);
    let all = std::mem::take(&mut tracer.archive.entries);
    let points: Vec<Solution> =
        take(all, &chosen).into_iter().map(|entry| entry.solution).collect();
    let bound = if can_bound { bound::of_curve(tracer, &points)? } else { None };
    Ok((points, bound))
}

fn fill_surface(tracer: &mut Tracer, demand: Demand) -> Result<(Vec<Solution>, Option<f64>)> {
    let has_sandwich = tracer.crew.terms.num_objectives <= MAX_DIMENSION;
    let (chosen, most) = match demand {
        Demand::Points(points) => {
            if has_sandwich && tracer.looks_convex() {
                bound::narrow(tracer, ROUGH, tracer.archive.len() + points / 2)?;
            }
            surface::spread(tracer, held_for(points))?;
            let scale = tracer.archive.scale();
            let scaled =
                tracer.archive.solutions().map(|point| scale.apply(&point.values).collect());
            (even_subset(&scaled.collect::<Vec<_>>(), points), f64::INFINITY)
        }
        Demand::Accuracy { accuracy, max_points } => {
            let narrowed = bound::narrow(tracer, accuracy, max_points)?;
            let failure = narrowed.failure.filter(|_| narrowed.bound > accuracy);
            tracer.crew.log.failures.extend(failure.map(|failure| (failure, Stake::Whole)));
            ((0..tracer.archive.len()).collect(), narrowed.bound)
        }
    };
    let points: Vec<Solution> =
        chosen.iter().map(|&index| tracer.archive.solution(index).clone()).collect();
    if !has_sandwich || !can_bound(tracer) {
        return Ok((points, None));
    }
    let bound = bound::of_surface(
        tracer,
        &points,
        TIGHTENING * tracer.crew.terms.num_objectives + 2 * points.len(),
    )?
    .min(most);
    // Those solves may have shown more.
    Ok((points, Some(bound).filter(|bound| bound.is_finite() && tracer.looks_convex())))
}

/// A bound rests on true tangents, on every end, and on convexity.
fn can_bound(tracer: &Tracer) -> bool {
    let has_end = |i| tracer.closed_ends.contains(&i) || tracer.open_ends.contains(&i);
    tracer.archive.len() > 0
        && (0..tracer.crew.terms.num_objectives).all(has_end)
        && tracer.archive.solutions().all(|point| point.status == Status::Converged)
        && tracer.looks_convex()
}

fn missed_accuracy(bound: Option<f64>) -> Failure {
    let message = match bound {
        Some(bound) => {
            format!("the error bound got no lower than {bound:.2e}: ask for less accuracy")
        }
        None => {
            "there is no error bound, since an end is missing or the objectives are not convex: \
                 try `front_from_many`"
                .into()
        }
    };
    shortfall(message)
}

/// A failure of the whole, and of no one solve.
fn shortfall(message: String) -> Failure {
    Failure {
        start: vec![],
        status: None,
        message,
        end: vec![],
        values: vec![],
        is_harmless: false,
    }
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
    check_room(held.saturating_mul(n + 8 * m + BOOKKEEPING))
}
