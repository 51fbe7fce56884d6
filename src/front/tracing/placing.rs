//! Evenly spaced points on a front of two objectives.
//!
//! The places are laid out along the outline's chords. Those in one gap are solved in order, each
//! from the line through the two before it, so that most start with the right active set.

use super::curve::{Chord, Curve};
use super::guess::blend;
use super::path::Path;
use super::solves::{Aim, Effort, Outcome, Worker};
use super::tracer::Tracer;
use crate::error::Result;
use crate::solver::Solution;

/// A gap of the outline may hold this many places. Longer walks waste fewer solves, and shorter
/// ones keep more threads busy.
const LONGEST_WALK: f64 = 16.0;
/// Where the front turns by more than this angle, a gap may hold `SHORTEST_WALK` places. Elsewhere
/// a chord is within 1% of its arc.
const BEND: f64 = 0.45;
const SHORTEST_WALK: f64 = 2.0;
/// How far a point may be from its place, as a share of the spacing.
const MISPLACEMENT: f64 = 0.08;
/// The spacing is even if no gap is this many times what it should be.
const WIDEST: f64 = 1.0 + 2.0 * MISPLACEMENT;
/// A miss by this share of the spacing shows a break or another branch, which ends a walk.
const LOST: f64 = 0.5;
/// A walk gives up descents once they have failed to place this many points.
const MAX_SETBACKS: usize = 2;
/// A round that finds a break or a better branch moves all the places, so another may be needed.
const MAX_ROUNDS: usize = 6;

/// The point `share` of the way across gap number `gap`.
struct Place {
    gap: usize,
    share: f64,
    /// The distance from the place before it, or infinity at the start of a piece.
    step: f64,
}

/// The ascending indices in the archive of `points` evenly spaced solutions.
pub(super) fn place(tracer: &mut Tracer, points: usize) -> Result<Vec<usize>> {
    if points == 2 && tracer.archive.len() >= 2 {
        return Ok(vec![0, tracer.archive.len() - 1]);
    }
    // The points of a front that was carried over mostly keep their places.
    if tracer.archive.len() == points && points > 2 {
        let (scale, all) = (tracer.archive.scale(), Vec::from_iter(0..points));
        let places = places(&Curve::new(tracer).lengths(&scale), points);
        if is_even(tracer, &places, &all) {
            return Ok(all);
        }
    }
    let spacing = |length: f64| length / points.max(2) as f64;
    let max_points = tracer.archive.len() + 100 + 8 * points;
    let mut curve = Curve::new(tracer);
    let (mut longest, mut chosen) = (LONGEST_WALK, Vec::new());
    for _ in 0..MAX_ROUNDS {
        curve.halve_gaps(max_points, |gap, length| {
            gap.chord
                > spacing(length)
                    * if gap.turn() > BEND { SHORTEST_WALK.min(longest) } else { longest }
        })?;
        let archive = &curve.tracer.archive;
        if archive.len() <= 1 {
            return Ok((0..archive.len()).collect());
        }
        let lengths = curve.lengths(&archive.scale());
        let places = places(&lengths, points);
        chosen = fill(curve.tracer, &places, &lengths, spacing(lengths.iter().sum()))?;
        if is_even(curve.tracer, &places, &chosen) || !curve.tracer.carry_on() {
            break;
        }
        longest = 1.0 + LOST;
    }
    Ok(chosen)
}

/// Solves at the places that have no point, and returns each place's index in the archive.
fn fill(
    tracer: &mut Tracer,
    places: &[Place],
    lengths: &[f64],
    spacing: f64,
) -> Result<Vec<usize>> {
    let Tracer { crew, archive, .. } = tracer;
    let scale = archive.scale();
    let is_vacant = |&Place { gap, share, .. }: &Place| {
        share > 0.0 && share.min(1.0 - share) * lengths[gap] > MISPLACEMENT * spacing
    };
    let vacant: Vec<usize> = (0..places.len()).filter(|&k| is_vacant(&places[k])).collect();
    let walks: Vec<&[usize]> = vacant.chunk_by(|&a, &b| places[a].gap == places[b].gap).collect();
    let found = crew.map(&walks, |worker, &indices| {
        let gap = places[indices[0]].gap;
        let chord =
            Chord { left: archive.solution(gap), right: archive.solution(gap + 1), scale: &scale };
        walk(worker, chord, indices.iter().map(|&k| places[k].share), spacing)
    })?;

    // The first objective names a point, since no two share its value.
    let nearer =
        |place: &Place| archive.solution(place.gap + usize::from(place.share > 0.5)).values[0];
    let mut keys: Vec<f64> = places.iter().map(nearer).collect();
    for (indices, points) in walks.iter().zip(&found) {
        indices.iter().zip(points).for_each(|(&k, point)| keys[k] = point.values[0]);
    }
    tracer.admit(found.into_iter().flatten());
    let entries = &tracer.archive.entries;
    let index = |&key: &f64| entries.partition_point(|entry| entry.solution.values[0] < key);
    Ok(distinct(&keys.iter().map(index).collect::<Vec<_>>(), entries.len()))
}

/// The points at ascending shares of a chord, as far as they can be found.
fn walk(
    worker: &mut Worker,
    whole: Chord,
    shares: impl Iterator<Item = f64>,
    spacing: f64,
) -> Result<Vec<Solution>> {
    let (mut found, mut passed, mut setbacks) = (Vec::<Solution>::new(), 0.0, 0);
    let mut path = Path::default();
    for share in shares {
        let rest = Chord { left: found.last().unwrap_or(whole.left), ..whole };
        let ahead = (share - passed) / (1.0 - passed);
        let (step, reference, scales) = (ahead * rest.length(), rest.at(ahead), rest.across());
        let towards = Aim::Towards { reference: &reference, scales: &scales };
        let from_last = |point: &Solution| whole.scale.distance(&point.values, &rest.left.values);
        let miss = |point: &Solution| {
            let advance = point.values[0] - rest.left.values[0];
            (from_last(point).copysign(advance) - step).abs() / spacing
        };
        let mut near: Option<Solution> = None;
        if let Some(last) = found.last().filter(|_| setbacks < MAX_SETBACKS) {
            // A point that misses its place gives a better line to follow.
            let before = found.len().checked_sub(2).map_or(whole.left, |k| &found[k]);
            near = path.follow(worker, [before, last], step / from_last(before))?;
            near = near.filter(|point| miss(point) < LOST);
            if let Some(point) = near.take_if(|point| miss(point) > MISPLACEMENT) {
                near = path.follow(worker, [last, &point], step / from_last(&point) - 1.0)?;
                near = near.filter(|point| miss(point) < LOST);
            }
        }
        let outcome = match near {
            Some(point) if miss(&point) <= MISPLACEMENT => Outcome::Optimal(point),
            Some(point) => {
                setbacks += 1;
                worker.solve_from(&towards, &point, Effort::Brief)?
            }
            None if found.is_empty() || setbacks >= MAX_SETBACKS => {
                let near = if ahead <= 0.5 { rest.left } else { rest.right };
                let guess = blend(&rest.left.x, &rest.right.x, ahead)?;
                worker.solve(&towards, guess, near, Effort::Brief)?
            }
            None => {
                setbacks += 1;
                worker.solve_from(&towards, rest.left, Effort::Brief)?
            }
        };
        let Some(point) = whole.point(worker, outcome)? else { break };
        let is_lost = miss(&point) > LOST || from_last(&point) == 0.0;
        found.push(point);
        passed = share;
        if is_lost {
            break;
        }
    }
    Ok(found)
}

fn is_even(tracer: &Tracer, places: &[Place], chosen: &[usize]) -> bool {
    let (archive, scale) = (&tracer.archive, tracer.archive.scale());
    let gap = |pair: &[usize]| {
        scale.distance(&archive.solution(pair[0]).values, &archive.solution(pair[1]).values)
    };
    let has_ends =
        chosen.len() < 2 || (chosen[0], chosen[chosen.len() - 1]) == (0, archive.len() - 1);
    chosen.len() == places.len()
        && has_ends
        && chosen.windows(2).zip(&places[1..]).all(|(pair, place)| gap(pair) <= WIDEST * place.step)
}

/// Evenly spaced places along the connected pieces, in order. A gap of length 0 parts two pieces.
fn places(lengths: &[f64], points: usize) -> Vec<Place> {
    let pieces: Vec<&[f64]> = lengths.split(|&length| length == 0.0).collect();
    let totals: Vec<f64> = pieces.iter().map(|piece| piece.iter().sum()).collect();
    let counts = apportion(&totals, points);
    let (mut places, mut first_gap) = (Vec::new(), 0);
    for (index, piece) in pieces.iter().enumerate() {
        let (mut gap, mut passed) = (0, 0.0);
        for k in 0..counts[index] {
            let fraction = match counts[index] {
                1 if points > 1 && index == 0 => 0.0,
                1 if points > 1 && index + 1 == pieces.len() => 1.0,
                1 => 0.5,
                count => k as f64 / (count - 1) as f64,
            };
            let position = fraction * totals[index];
            while gap + 1 < piece.len() && passed + piece[gap] < position {
                passed += piece[gap];
                gap += 1;
            }
            let share =
                piece.get(gap).map_or(0.0, |length| ((position - passed) / length).min(1.0));
            let step =
                if k == 0 { f64::INFINITY } else { totals[index] / (counts[index] - 1) as f64 };
            places.push(Place { gap: first_gap + gap, share, step });
        }
        first_gap += piece.len() + 1;
    }
    places
}

/// Shares out points among pieces so that the widest spacing is least. The outer pieces get their
/// first point before the others do.
fn apportion(totals: &[f64], points: usize) -> Vec<usize> {
    let mut counts = vec![0; totals.len()];
    for _ in 0..points {
        let need = |&piece: &usize| match counts[piece] {
            0 if piece == 0 || piece + 1 == totals.len() => 1e6,
            0 => 1e3 + totals[piece],
            1 => totals[piece],
            count => totals[piece] / (count - 1) as f64,
        };
        match (0..totals.len()).max_by(|a, b| need(a).total_cmp(&need(b))) {
            Some(piece) if need(&piece) > 0.0 => counts[piece] += 1,
            _ => break,
        }
    }
    counts
}

/// Ascending indices below `len`, each as near to its wish as distinctness allows.
fn distinct(wishes: &[usize], len: usize) -> Vec<usize> {
    let count = wishes.len().min(len);
    let mut next = 0;
    let grant = |(k, &wish): (usize, &usize)| {
        next = wish.clamp(next, len - (count - k)) + 1;
        next - 1
    };
    wishes[..count].iter().enumerate().map(grant).collect()
}
