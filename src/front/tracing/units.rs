//! The objectives' sizes around the first solution, which free the weights of their units.

use super::archive::Units;
use super::guess::{aside, blend};
use super::solves::{Aim, Effort, Worker};
use super::tracer::Crew;
use crate::error::Result;
use crate::kernels::{distance, norm};
use crate::memory::zeros;
use crate::solver::{Method, Solution, Status};

/// The steps that show what each objective gains by itself, and what that costs the others.
const PROBE_STEPS: usize = 1;
/// A probe that goes this many times farther than x is large is running away.
const RUNAWAY: f64 = 1e6;
/// A change is rounding if it is this small beside that of a move aside, or beside the value.
const NEGLIGIBLE: f64 = 1e-14;

pub(super) fn measure(crew: &mut Crew, seed: &Solution, start: &[f64]) -> Result<Units> {
    let objectives: Vec<usize> = (0..seed.values.len()).collect();
    let probes = crew.map(&objectives, |worker, &i| probe(worker, seed, start, i))?;
    let probes: Vec<Solution> = probes.into_iter().flatten().collect();
    crew.run(|worker| {
        let resolutions = resolutions(worker, seed, start)?;
        // An objective may be least at the seed, and not depend on what the others move.
        let mut lengths = zeros(seed.x.len())?;
        for probe in &probes {
            let moves = probe.x.iter().zip(&seed.x).map(|(to, from)| (to - from).abs());
            lengths.iter_mut().zip(moves).for_each(|(length, by)| *length = length.max(by));
        }
        let lengths = if norm(&lengths) > 0.0 { &lengths } else { &seed.x };
        let mut asides = Vec::new();
        for share in [1.0, -1.0] {
            asides.extend(worker.stand_at(&aside(&seed.x, lengths, share)?)?);
        }
        let change = |i: usize| {
            let [probed, nearby] = [&probes, &asides].map(|ends| {
                ends.iter().map(|end| (end.values[i] - seed.values[i]).abs()).fold(0.0, f64::max)
            });
            let size = seed.values[i].abs();
            let least = resolutions[i].max(NEGLIGIBLE * nearby.max(size));
            let is_real = |change: &f64| change.is_normal() && *change > least;
            [probed, nearby, size, resolutions[i] / NEGLIGIBLE]
                .into_iter()
                .find(is_real)
                .unwrap_or(1.0)
        };
        Ok(Units { changes: objectives.iter().map(|&i| change(i)).collect(), resolutions })
    })
}

/// A point on one objective's own way down. If that has no end, it is as far away as x is large.
fn probe(
    worker: &mut Worker,
    seed: &Solution,
    start: &[f64],
    objective: usize,
) -> Result<Option<Solution>> {
    let outcome = worker.solve_from(&Aim::Alone(objective), seed, Effort::Steps(PROBE_STEPS))?;
    let Some(end) = outcome.end() else { return Ok(None) };
    let (length, size) = (distance(&end.x, &seed.x), norm(&seed.x).max(norm(start)));
    let is_far = size > 0.0 && length > RUNAWAY * size && end.status != Status::Converged;
    if is_far || (end.status == Status::Unbounded && length > 0.0) {
        let size = if size > 0.0 { size } else { 1.0 };
        return worker.stand_at(&blend(&seed.x, &end.x, (size / length).min(1.0))?);
    }
    Ok(Some(end))
}

/// The second difference of each objective over a step as long as a solve's error. It holds what
/// that error costs at a minimum, and the rounding of the terms that cancel in the value.
fn resolutions(worker: &mut Worker, seed: &Solution, start: &[f64]) -> Result<Vec<f64>> {
    let options = worker.terms.options;
    // Newton's steps end far inside the tolerance, and the paper's somewhat outside it.
    let share =
        options.tolerance.min(1e-4) * if options.method == Method::Adaptive { 1e-2 } else { 1.0 };
    let mut resolutions = zeros(seed.values.len())?;
    let Some(Solution { x: mut start, .. }) = worker.stand_at(start)? else {
        return Ok(resolutions);
    };
    // A solve lands on 0 exactly, and a cusp there would pass for noise.
    start.iter_mut().zip(&seed.x).filter(|(_, x)| **x == 0.0).for_each(|(to, _)| *to = 0.0);
    if let Some(near) = worker.values_at(&blend(&seed.x, &start, share)?)?
        && let Some(middle) = worker.values_at(&blend(&seed.x, &start, 2.0 * share)?)?
        && let Some(far) = worker.values_at(&blend(&seed.x, &start, 3.0 * share)?)?
    {
        (0..near.len()).for_each(|i| resolutions[i] = (near[i] - 2.0 * middle[i] + far[i]).abs());
    }
    Ok(resolutions)
}
