//! Solves where the sandwich is widest: to find what a convex front lacks, and to bound its error.

use super::efficiency::make_efficient;
use super::guess::{blend, mix};
use super::solves::{Aim, Effort, Outcome, Worker};
use super::tracer::Tracer;
use crate::error::Result;
use crate::front::Failure;
use crate::front::geometry::{Gap, Sandwich, Scale, Tangent, Triangle, triangles};
use crate::solver::Solution;

/// The bound is narrowed until it is at most this many times a gap that some solution shows.
const TIGHT: f64 = 2.2;
/// A bound below this is as good as none: the solves are no more exact.
const NEGLIGIBLE: f64 = 1e-8;
/// The most vertices that a polytope may go through. They take about 200 MB, and some seconds.
const MAX_VERTICES: usize = 1_000_000;
/// A point is kept if it is this share of the accuracy from the hull.
const WORTHWHILE: f64 = 0.5;
/// The sandwich is made anew when a range has changed by this factor.
const DRIFT: f64 = 1.05;

/// How far narrowing got.
pub(super) struct Narrowed {
    pub bound: f64,
    /// The first solve that failed, which may be why it got no further.
    pub failure: Option<Failure>,
}

/// Adds points where the archive's hull is farthest from its tangents, until they are within
/// `accuracy` or there are `max_points`. It stops at a sign of nonconvexity.
pub(super) fn narrow(tracer: &mut Tracer, accuracy: f64, max_points: usize) -> Result<Narrowed> {
    let mut failure = None;
    'anew: loop {
        // The hull keeps a point that the archive drops, since what dominates it is there too.
        let mut points: Vec<Solution> = tracer.archive.solutions().cloned().collect();
        let mut sandwich = sandwich(tracer, &points, tracer.archive.scale());
        let mut stretch = 1.0;
        while let Some(gap) = sandwich.widest(accuracy / stretch) {
            if points.len() >= max_points || sandwich.size() > MAX_VERTICES || !tracer.carry_on() {
                break;
            }
            if sandwich.cut_deeply(&gap) {
                continue;
            }
            let spans = tracer.archive.spans();
            let (found, failed) = tracer.crew.run(|worker| {
                let outcome = solve_at(worker, &gap, &points, &spans)?;
                let failed = worker.failure(&outcome);
                Ok((outcome.optimal(), failed))
            })?;
            failure = failure.or(failed);
            if let Some(point) = found {
                let tangent = Tangent::at(&point);
                let allowed =
                    Tangent::allowance(tangent.slack) + tracer.archive.relative_resolution();
                if points.iter().any(|old| tangent.depth(&old.values, &spans) > allowed) {
                    break;
                }
                sandwich.add_tangent(&tangent);
                // A point next to the hull adds nothing, and its tangent closes the gap.
                if sandwich.distance(&point.values) > WORTHWHILE * accuracy {
                    let point =
                        tracer.crew.run(|worker| make_efficient(worker, point.clone(), &spans))?;
                    sandwich.add_point(&point.values);
                    points.push(point.clone());
                    tracer.admit([point]);
                    let scale = tracer.archive.scale();
                    stretch = scale.stretch_from(&sandwich.scale);
                    if stretch > DRIFT || sandwich.scale.stretch_from(&scale) > DRIFT {
                        continue 'anew;
                    }
                }
            }
            sandwich.close(&gap);
        }
        return Ok(Narrowed { bound: stretch * sandwich.bound(), failure });
    }
}

/// The error bound of some points of the archive. Further solves lower it, but add no point.
pub(super) fn of_surface(
    tracer: &mut Tracer,
    points: &[Solution],
    max_solves: usize,
) -> Result<f64> {
    let (all, mut scale) = (tracer.archive.scale(), Scale::of(points.iter()));
    (0..all.factors.len()).filter(|&i| all.factors[i] == 0.0).for_each(|i| scale.factors[i] = 0.0);
    if scale.varying() != all.varying() {
        return Ok(f64::INFINITY);
    }
    if scale.varying().is_empty() {
        return Ok(0.0);
    }
    scale.lowest = all.lowest;
    let (mut sandwich, spans) = (sandwich(tracer, points, scale), tracer.archive.spans());
    let stride = tracer.archive.len().div_ceil(max_solves);
    let known = tracer.archive.solutions().step_by(stride);
    let mut shown = known.map(|point| sandwich.distance(&point.values)).fold(0.0, f64::max);
    let mut solves = 0;
    while let Some(gap) = sandwich.widest(NEGLIGIBLE.max(TIGHT * shown)) {
        if solves >= max_solves || sandwich.size() > MAX_VERTICES || tracer.crew.is_late() {
            break;
        }
        if !sandwich.cut_deeply(&gap) {
            solves += 1;
            if let Some(point) =
                tracer.crew.run(|worker| solve_at(worker, &gap, points, &spans))?.optimal()
            {
                sandwich.add_tangent(&Tangent::at(&point));
                shown = shown.max(sandwich.distance(&point.values));
            }
            sandwich.close(&gap);
        }
    }
    Ok(sandwich.bound())
}

fn sandwich(tracer: &Tracer, points: &[Solution], scale: Scale) -> Sandwich {
    let mut sandwich = Sandwich::new(scale, points.iter().map(|point| &point.values[..]));
    tracer.crew.log.tangents.iter().for_each(|tangent| sandwich.add_tangent(tangent));
    sandwich
}

/// The solve towards a gap's vertex, from the mixture that is nearest to it.
fn solve_at(worker: &mut Worker, gap: &Gap, points: &[Solution], spans: &[f64]) -> Result<Outcome> {
    let parts: Vec<_> = gap.mixture.iter().map(|&(k, share)| (&points[k].x[..], share)).collect();
    let heaviest = gap.mixture.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |part| part.0);
    let aim = Aim::Towards { reference: &gap.values, scales: spans };
    worker.solve(&aim, mix(&parts)?, &points[heaviest], Effort::Brief)
}

/// The error bound of a curve, unless its points show that it is not convex.
///
/// Over a smooth arc a triangle is twice as high as the gap. Between two corners it may be any
/// height over no gap at all, so a solve along the chord's normal measures the highest ones.
pub(super) fn of_curve(tracer: &mut Tracer, points: &[Solution]) -> Result<Option<f64>> {
    let (resolution, crew) = (tracer.archive.relative_resolution(), &mut tracer.crew);
    of_chords(points, resolution, |weights, [left, right]| {
        let guess = || blend(&left.x, &right.x, 0.5);
        Ok(crew
            .run(|worker| worker.solve(&Aim::Sum(&weights), guess()?, left, Effort::Brief))?
            .optimal())
    })
}

/// The same, with any way to find the `least` of a weighted sum between two points.
pub(super) fn of_chords(
    points: &[Solution],
    resolution: f64,
    mut least: impl FnMut([f64; 2], [&Solution; 2]) -> Result<Option<Solution>>,
) -> Result<Option<f64>> {
    let Some(triangles) = triangles(points) else { return Ok(None) };
    let mut heights: Vec<(f64, usize)> = triangles.iter().map(Triangle::height).zip(0..).collect();
    heights.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (scale, mut shown, mut bound) = (Scale::of(points.iter()), 0.0, 0.0_f64);
    for (height, gap) in heights {
        if height <= NEGLIGIBLE.max(TIGHT * shown) {
            return Ok(Some(bound.max(height)));
        }
        let (left, right) = (&points[gap], &points[gap + 1]);
        let weights = [left.values[1] - right.values[1], right.values[0] - left.values[0]];
        let Some(deepest) = least(weights, [left, right])? else {
            return Ok(Some(bound.max(height)));
        };
        let fall: f64 = (0..2).map(|i| weights[i] * (left.values[i] - deepest.values[i])).sum();
        let depth = fall / (weights[0] / scale.factors[0]).hypot(weights[1] / scale.factors[1]);
        if depth > height + Tangent::allowance(deepest.criticality) + resolution {
            return Ok(None);
        }
        shown = depth.max(shown);
        bound = bound.max(
            height.min(TIGHT * depth + NEGLIGIBLE.max(deepest.criticality * triangles[gap].chord)),
        );
    }
    Ok(Some(bound))
}
