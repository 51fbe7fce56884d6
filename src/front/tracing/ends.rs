//! The first points of a front: a descent from each start, and an end for each objective.

use super::archive::Units;
use super::convexity::concavity;
use super::efficiency::make_efficient;
use super::guess::{aside, blend};
use super::ladder::End;
use super::log::Stake;
use super::solves::{Aim, Effort, Outcome, Worker};
use super::tracer::Tracer;
use super::{payoff, units};
use crate::error::{Error, Result};
use crate::front::Front;
use crate::front::geometry::Scale;
use crate::memory::copy_of;
use crate::solver::{Solution, Status};

/// How many of the starts each objective is minimised from, where it may have local minima.
const SECOND_OPINIONS: usize = 3;
/// The move that takes a start off a stationary point, as a share of each variable's size.
const NUDGE: f64 = 1e-2;
/// A new end or a seed is news if it is lower than what is known by this share of a span. A solve may
/// gain less than that by breaking a constraint within the tolerance.
const LOWER: f64 = 1e-8;
/// Finishing an efficient point may cost the other objectives this share of their spans.
const FINISH: f64 = 2e-2;
/// How far past an end to start again, as shares of the front's length, and how many gaps to cross so.
const LEAPS: [f64; 4] = [0.25, 1.0, 4.0, 16.0];
const MAX_GAPS: usize = 10;
/// An end that was found in vast units may itself be far out, and then leads to a nearer one.
const MAX_RESTARTS: usize = 3;

/// Where the descent from one start ended.
pub(super) struct Seed<'s> {
    start: &'s [f64],
    end: Solution,
}

/// Descends from each start. It is an error if none can be used.
pub(super) fn descend<'s>(tracer: &mut Tracer, starts: &[&'s [f64]]) -> Result<Vec<Seed<'s>>> {
    let outcomes = tracer.crew.map(starts, |worker, start| {
        let outcome = worker.solve_cold(&Aim::Descent, start, Effort::Full)?;
        worker.record(worker.failure(&outcome), Stake::Start);
        Ok(outcome)
    })?;
    seeds_of(starts.iter().copied(), outcomes)
}

/// The descents that ended somewhere of use. It is an error if none could start.
pub(super) fn seeds_of<'s>(
    starts: impl Iterator<Item = &'s [f64]>,
    outcomes: Vec<Outcome>,
) -> Result<Vec<Seed<'s>>> {
    if outcomes.iter().all(|outcome| matches!(outcome, Outcome::Refused(_))) {
        return Err(match outcomes.into_iter().next() {
            Some(Outcome::Refused(error)) => error,
            _ => Error::Unsupported { reason: "a front needs at least one start".into() },
        });
    }
    let seeds = starts.zip(outcomes).filter_map(|(start, outcome)| match outcome {
        Outcome::Optimal(end) | Outcome::Runaway(end) | Outcome::Stalled(end) => {
            Some(Seed { start, end })
        }
        _ => None,
    });
    Ok(seeds.collect())
}

/// Puts the ends and the seeds into the archive, unless no point is optimal. Seeds that were
/// carried over from an `earlier` front give way to the ends.
pub(super) fn find(
    tracer: &mut Tracer,
    mut seeds: Vec<Seed>,
    earlier: Option<&Front>,
) -> Result<()> {
    let has_run_away = |seed: &Seed| seed.end.status == Status::Unbounded;
    if let Some(first) = seeds.first().filter(|_| seeds.iter().all(has_run_away)) {
        return list_open_ends(tracer, first.start);
    }
    seeds.retain(|seed| !has_run_away(seed));
    let has_many_starts = seeds.len() > 1 && earlier.is_none();
    if has_many_starts && tracer.crew.terms.num_objectives > 2 {
        seeds.extend(seek_corners(tracer, &seeds)?);
    }
    let objectives: Vec<usize> = (0..tracer.crew.terms.num_objectives).collect();
    let bases: Vec<&Seed> = objectives.iter().filter_map(|&i| best(&seeds, i)).collect();
    let Some(first) = bases.first() else { return Ok(()) };
    tracer.archive.units = match earlier.map(|front| Scale::of(front.iter()).factors).as_deref() {
        // On a curve both ranges are real. On a surface one may be noise.
        Some(factors @ [a, b]) if a.is_normal() && b.is_normal() => Units {
            changes: factors.iter().map(|factor| factor.recip()).collect(),
            resolutions: vec![0.0; 2],
        },
        _ => units::guess(&mut tracer.crew, &first.end, first.start)?,
    };
    widen_units(tracer, bases.iter().map(|seed| &seed.end));

    let (start, bases) = (first.start, Vec::from_iter(bases.iter().map(|seed| &seed.end)));
    let guessed = tracer.archive.units.changes.clone();
    let Some(ends) = payoff::climb_all(tracer, &bases, earlier)? else {
        return list_open_ends(tracer, start);
    };
    if seeds.len() == 1
        && earlier.is_none()
        && tracer.restarts < MAX_RESTARTS
        && let Some((end, start)) = payoff::nearer_start(&mut tracer.crew, &ends, start, &guessed)?
    {
        // Tangents from so far out are too blurred to bound the front that is left.
        tracer.crew.log.tangents.clear();
        tracer.crew.log.failures.retain(|(_, stake)| matches!(stake, Stake::Start));
        tracer.restarts += 1;
        return find(tracer, vec![Seed { start: &start, end }], None);
    }
    let (mut tips, mut rungs) = (Vec::new(), Vec::new());
    for (i, end) in ends.into_iter().enumerate() {
        match end {
            End::Closed(mut points) => {
                tracer.closed_ends.push(i);
                tips.push(points.remove(0));
                rungs.extend(points.into_iter().filter(|_| earlier.is_none()));
            }
            End::Open(points) => {
                tracer.open_ends.push(i);
                rungs.extend(points);
            }
            End::Lost(points) => rungs.extend(points),
            End::Nowhere => {}
        }
    }
    tracer.admit(tips.into_iter().chain(rungs));
    let has_lost_an_end = tracer.closed_ends.len() + tracer.open_ends.len() < objectives.len();
    if has_many_starts
        || has_lost_an_end
        || earlier.is_none() && tracer.archive.len() < objectives.len()
    {
        seek_lower_ends(tracer, &seeds)?;
    }
    if earlier.is_none() {
        admit_seeds(tracer, seeds.into_iter().map(|seed| seed.end).collect())?;
    }
    look_past_constraints(tracer)
}

/// Descents lower every objective, so none may reach the corner where one is high and all the others
/// are low. The sum of those others leads there, from the starts at which the one is highest.
fn seek_corners<'s>(tracer: &mut Tracer, seeds: &[Seed<'s>]) -> Result<Vec<Seed<'s>>> {
    let stood = tracer.crew.map(seeds, |worker, seed| {
        Ok(worker.stand_at(seed.start)?.map(|end| Seed { start: seed.start, end }))
    })?;
    let stood: Vec<Seed> = stood.into_iter().flatten().collect();
    let scale = Scale::of(stood.iter().map(|seed| &seed.end));
    let mut jobs: Vec<(usize, &[f64])> = Vec::new();
    let varying = scale.varying();
    for &i in varying.iter().filter(|_| varying.len() > 2) {
        let mut highest: Vec<&Seed> = stood.iter().collect();
        highest.sort_by(|a, b| b.end.values[i].total_cmp(&a.end.values[i]));
        jobs.extend(highest.iter().take(SECOND_OPINIONS).map(|seed| (i, seed.start)));
    }
    let corners = tracer.crew.map(&jobs, |worker, &(i, start)| {
        let mut weights = scale.factors.clone();
        weights[i] = 0.0;
        let end = worker.solve_cold(&Aim::Sum(&weights), start, Effort::Brief)?.optimal();
        Ok(end.map(|end| Seed { start, end }))
    })?;
    Ok(corners.into_iter().flatten().collect())
}

/// The seed that is least in an objective, and has converged if any has.
fn best<'a, 's>(seeds: &'a [Seed<'s>], objective: usize) -> Option<&'a Seed<'s>> {
    let key = |seed: &Seed| (seed.end.status != Status::Converged, seed.end.values[objective]);
    seeds.iter().min_by(|a, b| key(a).0.cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1)))
}

/// Makes each unit at least the objective's range over some solutions.
fn widen_units<'a>(tracer: &mut Tracer, solutions: impl Iterator<Item = &'a Solution> + Clone) {
    let (scale, units) = (Scale::of(solutions), &mut tracer.archive.units.changes);
    scale.varying().into_iter().for_each(|i| units[i] = units[i].max(scale.factors[i].recip()));
}

fn list_open_ends(tracer: &mut Tracer, start: &[f64]) -> Result<()> {
    let objectives: Vec<usize> = (0..tracer.crew.terms.num_objectives).collect();
    let outcomes = tracer
        .crew
        .map(&objectives, |worker, &i| worker.solve_cold(&Aim::Alone(i), start, Effort::Full))?;
    tracer.open_ends =
        objectives.into_iter().filter(|&i| matches!(outcomes[i], Outcome::Runaway(_))).collect();
    Ok(())
}

/// Where the objectives are not convex, every descent may slide to one corner, and no weights lead
/// out of it. Each objective alone can get further, from its best seed and from the starts.
fn seek_lower_ends(tracer: &mut Tracer, seeds: &[Seed]) -> Result<()> {
    let stood = match seeds {
        [only] => tracer.crew.map(&[NUDGE, -NUDGE], |worker, &share| {
            worker.stand_at(&aside(only.start, only.start, share)?)
        }),
        _ => tracer.crew.map(seeds, |worker, seed| worker.stand_at(seed.start)),
    };
    let stood: Vec<Solution> = stood?.into_iter().flatten().collect();
    let mut jobs: Vec<(usize, Vec<f64>)> = Vec::new();
    for i in (0..tracer.crew.terms.num_objectives).filter(|i| !tracer.open_ends.contains(i)) {
        let mut starts: Vec<&Solution> = stood.iter().collect();
        starts.sort_by(|a, b| a.values[i].total_cmp(&b.values[i]));
        starts.truncate(SECOND_OPINIONS);
        for from in starts.into_iter().chain(best(seeds, i).map(|seed| &seed.end)) {
            jobs.push((i, copy_of(&from.x)?));
        }
    }
    lower_ends(tracer, &jobs, seeds).map(drop)
}

/// An end that a nonconvex constraint makes may be only the near side of a gap.
fn look_past_constraints(tracer: &mut Tracer) -> Result<()> {
    if tracer.crew.problem.num_constraints() == 0 || !concavity(tracer)?.of_constraint {
        return Ok(());
    }
    for _ in 0..MAX_GAPS {
        let mut jobs = Vec::new();
        for i in (0..tracer.crew.terms.num_objectives).filter(|i| tracer.closed_ends.contains(i)) {
            let order = |a: &&Solution, b: &&Solution| a.values[i].total_cmp(&b.values[i]);
            let points = tracer.archive.solutions();
            let Some((end, other)) = points.clone().min_by(order).zip(points.max_by(order)) else {
                continue;
            };
            let binds = |(k, multiplier): (usize, &f64)| {
                *multiplier != 0.0 && !tracer.crew.problem.is_equation(k)
            };
            for leap in LEAPS.into_iter().filter(|_| end.multipliers.iter().enumerate().any(binds))
            {
                match end.x == other.x {
                    true => jobs.extend([
                        (i, aside(&end.x, &end.x, leap)?),
                        (i, aside(&end.x, &end.x, -leap)?),
                    ]),
                    false => jobs.push((i, blend(&end.x, &other.x, -leap)?)),
                }
            }
        }
        if !tracer.carry_on() || !lower_ends(tracer, &jobs, &[])? {
            break;
        }
    }
    Ok(())
}

/// A piece that was found in a gap may reach past the ends that were `known`. Follows each such piece to
/// its own end, and returns whether there was any.
pub(super) fn follow_overhangs(tracer: &mut Tracer, known: &[f64]) -> Result<bool> {
    let (archive, spans, mut jobs) = (&tracer.archive, tracer.archive.spans(), Vec::new());
    for i in (0..known.len()).filter(|i| tracer.closed_ends.contains(i)) {
        let past = known[i] - archive.error(i, known[i]) - LOWER * spans[i];
        let beyond = archive.solutions().filter(|point| point.values[i] < past);
        if let Some(tip) = beyond.min_by(|a, b| a.values[i].total_cmp(&b.values[i])) {
            jobs.push((i, copy_of(&tip.x)?));
        }
    }
    if !jobs.is_empty() {
        lower_ends(tracer, &jobs, &[])?;
    }
    Ok(!jobs.is_empty())
}

/// Minimises each job's objective from its start. Returns whether that gave a new end.
fn lower_ends(tracer: &mut Tracer, jobs: &[(usize, Vec<f64>)], seeds: &[Seed]) -> Result<bool> {
    let found = tracer.crew.map(jobs, |worker, (i, start)| {
        let outcome = worker.solve_cold(&Aim::Alone(*i), start, Effort::Brief)?;
        Ok(worker.point(outcome).map(|end| (*i, end)))
    })?;
    let (lowest, spans) = (tracer.archive.scale().lowest, tracer.archive.spans());
    let mut found: Vec<(usize, Solution)> = found.into_iter().flatten().collect();
    found.retain(|(i, end)| {
        let error = tracer.archive.error(*i, end.values[*i]) + LOWER * spans[*i];
        !tracer.closed_ends.contains(i)
            || lowest.get(*i).is_none_or(|lowest| end.values[*i] < lowest - error)
    });
    // A weak point from a far start would make the units, and with them the errors, vast.
    let covers = |a: &Solution, b: &Solution| tracer.archive.covers(&a.values, &b.values);
    let is_dominated =
        |end| tracer.archive.solutions().any(|old| covers(old, end) && !covers(end, old));
    let seeds = Vec::from_iter(seeds.iter().map(|seed| &seed.end).filter(|end| !is_dominated(end)));
    widen_units(tracer, found.iter().map(|(_, end)| end).chain(seeds));
    let units = &tracer.archive.units.changes;
    let ends = tracer.crew.map(&found, |worker, (i, end)| finish(worker, end, units, *i))?;
    let converged = found.iter().filter(|(_, end)| end.status == Status::Converged);
    tracer.closed_ends.extend(converged.map(|(i, _)| i));
    tracer.admit(ends);
    Ok(!found.is_empty())
}

/// An efficient minimiser of one objective, near a minimiser that may be weak.
fn finish(
    worker: &mut Worker,
    end: &Solution,
    units: &[f64],
    objective: usize,
) -> Result<Solution> {
    let efficient = make_efficient(worker, end.clone(), units)?;
    let least = worker.solve_from(&Aim::Alone(objective), &efficient, Effort::Brief)?.optimal();
    let is_near = |least: &Solution| {
        (0..units.len()).all(|i| least.values[i] <= efficient.values[i] + FINISH * units[i])
    };
    Ok(least.filter(is_near).unwrap_or(efficient))
}

/// Offers the ends of descents to the archive.
pub(super) fn admit_seeds(tracer: &mut Tracer, mut ends: Vec<Solution>) -> Result<()> {
    let keeps_stalled = tracer.crew.terms.options.keep_stalled;
    ends.retain(|end| keeps_stalled || end.status == Status::Converged);
    let (archive, spans) = (&tracer.archive, tracer.archive.spans());
    ends.retain(|end| {
        let raised: Vec<f64> =
            end.values.iter().zip(&spans).map(|(value, span)| value + LOWER * span).collect();
        !archive.solutions().any(|old| archive.covers(&old.values, &raised))
    });
    // On a curve, its neighbours dominate a point that is only weakly optimal. Here they need not.
    if tracer.crew.terms.num_objectives > 2 {
        ends = tracer.crew.map(&ends, |worker, end| make_efficient(worker, end.clone(), &spans))?;
    }
    tracer.admit(ends);
    Ok(())
}
