//! The ends of a front: for each objective, a minimiser that is also Pareto optimal.
//!
//! Minimising F_i alone may end where the others could still fall, or may never end. So the others
//! keep a small weight δ, which shrinks. If the solutions settle, δ = 0 finishes the job. If they
//! keep moving at a steady pace, F_i has no minimum.

use super::archive::Archive;
use super::efficiency::{Sizes, make_efficient};
use super::tracer::{Tracer, Worker, blend, weighted_sum};
use super::units::Units;
use crate::error::Result;
use crate::kernels::{distance, norm};
use crate::solver::{Goal, Solution, Status};

const STAGES: i32 = 9;
const SUBSTAGES: i32 = 12;
/// What δ is multiplied by at each stage.
const SHRINK: f64 = 1e-2;

struct End {
    solution: Option<Solution>,
    is_open: bool,
}

/// Puts the ends and the seeds into the archive. Returns the objectives that have no minimum, and
/// the units around the seed that is best in the first.
pub(super) fn find(
    tracer: &mut Tracer,
    archive: &mut Archive,
    starts: &[&[f64]],
    seeds: Vec<Solution>,
) -> Result<(Vec<usize>, Units)> {
    let (mut open_ends, units) = add_ends(tracer, archive, &seeds)?;
    // Where the objectives are not convex, every descent may slide to one corner, and no weights
    // lead out of it. From the starts themselves they can.
    if open_ends.is_empty() && (starts.len() > 1 || archive.entries.len() < archive.num_objectives)
    {
        let unmoved = tracer.map(starts, |worker, start| Ok(worker.stand_at(start).ok()))?;
        let unmoved: Vec<Solution> = unmoved.into_iter().flatten().collect();
        if !unmoved.is_empty() {
            let add = |tracer: &mut Tracer| {
                let seeds = rush(tracer, &unmoved)?;
                add_ends(tracer, archive, &seeds)
            };
            open_ends = tracer.speculate(add)?.0;
        }
    }

    let mut seeds: Vec<Solution> = seeds.into_iter().filter(|seed| !has_failed(seed)).collect();
    if let [seed] = &mut seeds[..] {
        *seed = units.warm(seed);
    }
    if archive.num_objectives > 2 {
        // On a curve the ends dominate what is only weakly optimal. Here they need not.
        let sizes = Sizes::of(archive.solutions().chain(&seeds), &units);
        seeds =
            tracer.map(&seeds, |worker, seed| Ok(make_efficient(worker, seed.clone(), &sizes)))?;
    }
    archive.extend(seeds);
    Ok((open_ends, units))
}

/// Minimises each objective alone from the start that suits it best, since even a little weight on
/// the others may pull it into their corner. Where that fails, the start stands in.
fn rush(tracer: &mut Tracer, starts: &[Solution]) -> Result<Vec<Solution>> {
    let objectives: Vec<usize> = (0..starts[0].values.len()).collect();
    tracer.map(&objectives, |worker, &i| {
        let start = &starts[best(starts, i)];
        let goal = weighted_sum(objectives.len(), |other| f64::from(other == i));
        let end = worker.attempt(&start.x, start, goal).ok().filter(|end| !has_failed(end));
        Ok(end.unwrap_or_else(|| start.clone()))
    })
}

/// The index of the seed that is least in an objective, and has converged if any has.
fn best(seeds: &[Solution], objective: usize) -> usize {
    let order = |&a: &usize, &b: &usize| {
        let (a, b) = (&seeds[a], &seeds[b]);
        has_failed(a).cmp(&has_failed(b)).then(a.values[objective].total_cmp(&b.values[objective]))
    };
    (0..seeds.len()).min_by(order).unwrap_or_default()
}

/// Follows each objective from the seed that suits it best.
fn add_ends(
    tracer: &mut Tracer,
    archive: &mut Archive,
    seeds: &[Solution],
) -> Result<(Vec<usize>, Units)> {
    let objectives: Vec<usize> = (0..archive.num_objectives).collect();
    let chosen: Vec<usize> = objectives.iter().map(|&i| best(seeds, i)).collect();
    let mut units: Vec<Units> = Vec::new();
    for &seed in &chosen {
        let known = chosen.iter().zip(&units).find(|&(&other, _)| other == seed);
        units.push(match known {
            Some((_, known)) => known.clone(),
            None => Units::around(tracer, &seeds[seed])?,
        });
    }
    if archive.entries.is_empty() {
        archive.allow_for(&units[0]);
    }
    let ends = tracer.map(&objectives, |worker, &i| match &seeds[chosen[i]] {
        seed if seed.status != Status::Unbounded => follow(worker, seed, &units[i], i),
        _ => Ok(End { solution: None, is_open: true }),
    })?;
    let open_ends = objectives.into_iter().filter(|&i| ends[i].is_open).collect();
    let ends = ends.into_iter().zip(&units);
    archive.extend(ends.filter_map(|(end, units)| Some(units.temper(end.solution?))));
    Ok((open_ends, units.swap_remove(0)))
}

fn has_failed(seed: &Solution) -> bool {
    seed.status != Status::Converged
}

fn follow(worker: &mut Worker, seed: &Solution, units: &Units, objective: usize) -> Result<End> {
    let seed = &units.warm(seed);
    let m = seed.values.len();
    let goal = |delta: f64| {
        let ratio = |i: usize| (units.changes[objective] / units.changes[i]).min(1e100);
        weighted_sum(m, |i| if i == objective { 1.0 } else { delta * ratio(i) })
    };
    let mut path: Vec<Solution> = Vec::new();
    let mut moves: Vec<f64> = Vec::new();
    let mut has_leapt = false;
    for stage in 1..=if m > 1 { STAGES } else { 0 } {
        let last = path.last().unwrap_or(seed);
        let result = worker.attempt(&last.x, last, goal(SHRINK.powi(stage)));
        if let Ok(runaway @ Solution { status: Status::Unbounded, .. }) = &result {
            return cut_short(worker, seed, path, runaway);
        }
        if !result.as_ref().is_ok_and(|next| !has_failed(next))
            && let Some(near) =
                creep(worker, last, |short| goal(SHRINK.powf(f64::from(stage) - short)))
        {
            path.push(near);
            break;
        }
        let Some(next) = worker.check(&last.x, result)? else { break };
        moves.push(distance(&next.x, &last.x));
        if !has_leapt && is_settling(&moves) {
            let longest = moves.iter().copied().fold(0.0, f64::max);
            let is_far = |end: &Solution| {
                end.status == Status::Unbounded || distance(&end.x, &next.x) > longest
            };
            let end = match worker.attempt_briefly(&next, goal(0.0)) {
                Ok(end) if end.status == Status::IterationLimit && !is_far(&end) => {
                    worker.attempt(&end.x, &end, goal(0.0))
                }
                end => end,
            };
            has_leapt = end.as_ref().is_ok_and(is_far);
            if !has_leapt {
                let solution = worker.check(&next.x, end)?.or(Some(next));
                return Ok(End { solution, is_open: false });
            }
        }
        path.push(next);
    }
    if moves.len() == STAGES as usize
        && keeps_moving(&moves, norm(&seed.x).max(norm(worker.inside)))
    {
        return Ok(End { solution: first_that_moved(path, &moves), is_open: true });
    }
    let last = path.last().unwrap_or(seed);
    match worker.attempt(&last.x, last, goal(0.0)) {
        Ok(runaway) if runaway.status == Status::Unbounded => {
            cut_short(worker, seed, path, &runaway)
        }
        end => Ok(End { solution: worker.check(&last.x, end)?.or(path.pop()), is_open: false }),
    }
}

/// The last solution that converges on a slow approach to a stage that failed, as one does whose
/// minimiser is within rounding of the domain's edge. `goal(s)` is s stages short of it.
fn creep(worker: &mut Worker, from: &Solution, goal: impl Fn(f64) -> Goal) -> Option<Solution> {
    // The last solution may be on that edge, where the curvature is infinite.
    let inside = Solution { x: blend(&from.x, worker.inside, 1e-2).ok()?, ..from.clone() };
    let mut reached = None;
    for short in (1..=SUBSTAGES).rev() {
        let last = reached.as_ref().unwrap_or(&inside);
        match worker.attempt_briefly(last, goal(f64::from(short) / f64::from(SUBSTAGES))) {
            Ok(next) if next.status == Status::Converged => reached = Some(next),
            _ => break,
        }
    }
    reached
}

fn is_settling(moves: &[f64]) -> bool {
    matches!(moves, [.., before, last] if *last < 0.5 * before)
}

fn keeps_moving(moves: &[f64], size: f64) -> bool {
    matches!(moves, [.., before, last] if *last > 1e-6 * size && *last >= 0.7 * before)
}

/// An open end is cut at the first stage that gets anywhere: later ones give up ever more of the
/// other objectives for ever less.
fn first_that_moved(path: Vec<Solution>, moves: &[f64]) -> Option<Solution> {
    let least = 0.01 * norm(&path.first()?.x).min(*moves.last()?);
    path.into_iter().zip(moves).find(|&(_, &length)| length >= least).map(|(solution, _)| solution)
}

/// The end for a weighted sum that has no lower bound.
fn cut_short(
    worker: &mut Worker,
    seed: &Solution,
    path: Vec<Solution>,
    runaway: &Solution,
) -> Result<End> {
    let size = norm(&seed.x);
    if let Some(solution) = path.into_iter().find(|stage| distance(&stage.x, &seed.x) > 0.01 * size)
    {
        return Ok(End { solution: Some(solution), is_open: true });
    }
    let length = if size > 0.0 { 10.0 * size } else { 1.0 };
    let x = blend(&seed.x, &runaway.x, (length / distance(&runaway.x, &seed.x)).min(0.5))?;
    let result = worker.attempt(&x, seed, Goal::Descent);
    Ok(End { solution: worker.check(&x, result)?, is_open: true })
}
