//! Filling the front of three or more objectives.
//!
//! Each point and each of its neighbours suggest two more: one halfway between them, and one a
//! stride beyond the point, which finds the front's rim. The suggestion farthest from all that is
//! known is solved next. From a few times more points than were asked, an even subset is chosen.

use std::collections::BinaryHeap;

use super::archive::Archive;
use super::cloud::Cloud;
use super::efficiency::{Sizes, make_efficient};
use super::selection::{spread, square_distance, take};
use super::tracer::{Tracer, Worker, blend};
use super::units::Units;
use crate::error::Result;
use crate::front::geometry::Scale;
use crate::solver::Solution;

const SURPLUS: usize = 4;
const MAX_SURPLUS: usize = 4_000;
const BATCH: usize = 32;
const MAX_NEIGHBOURS: usize = 10;
/// How far beyond a point to look, as a share of the way to its neighbour.
const STRIDE: f64 = 0.7;

/// A place to try, made from the entries with two ids. The derived order puts the roomiest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Suggestion {
    /// The bits of an upper bound on its square distance from all that is known.
    room: u64,
    from: usize,
    to: usize,
    is_beyond: bool,
}

struct Surface {
    archive: Archive,
    scale: Scale,
    /// The entries' scaled values, in their order.
    points: Vec<Vec<f64>>,
    /// The values of places that were tried in vain.
    barren: Vec<Vec<f64>>,
    suggestions: BinaryHeap<Suggestion>,
    /// The entries up to this id have made their suggestions.
    last_consulted: usize,
}

/// How many solutions to choose `points` from.
pub(super) fn held_for(points: usize) -> usize {
    points + (SURPLUS * points).min(MAX_SURPLUS)
}

pub(super) fn fill(
    tracer: &mut Tracer,
    archive: Archive,
    points: usize,
    open_ends: &[usize],
    units: &Units,
) -> Result<Vec<Solution>> {
    let wanted = held_for(points) + archive.entries.len();
    let lowest = |i: usize| archive.solutions().map(|s| s.values[i]).fold(f64::MAX, f64::min);
    let floors: Vec<(usize, f64)> = open_ends.iter().map(|&i| (i, lowest(i))).collect();
    let scale = archive.scale();
    let suggestions = BinaryHeap::new();
    let mut surface =
        Surface { archive, scale, points: vec![], barren: vec![], suggestions, last_consulted: 0 };
    let mut attempts = 0;
    loop {
        surface.consult_new_entries();
        let known = surface.archive.entries.len();
        if known >= wanted || attempts > 100 + 4 * wanted || tracer.must_stop(known) {
            break;
        }
        let batch = surface.next_batch();
        if batch.is_empty() {
            break;
        }
        attempts += batch.len();
        let sizes = Sizes::of(surface.archive.solutions(), units);
        let mut found = tracer.map(&batch, |worker, suggestion| {
            let found = surface.solve(worker, suggestion)?;
            Ok(found.map(|solution| make_efficient(worker, solution, &sizes)))
        })?;
        for (suggestion, solution) in batch.iter().zip(&mut found) {
            // Towards an open end the front never stops, so it is cut where that end was.
            solution.take_if(|new| floors.iter().any(|&(i, floor)| new.values[i] < floor));
            surface.review(suggestion, solution.as_ref());
        }
        surface.archive.extend(found.into_iter().flatten());
    }
    let chosen = spread(&surface.points, points);
    Ok(take(surface.archive.into_solutions(), &chosen))
}

impl Surface {
    fn solution(&self, id: usize) -> Option<&Solution> {
        let index = self.archive.entries.binary_search_by_key(&id, |entry| entry.id).ok()?;
        Some(&self.archive.entries[index].solution)
    }

    /// The values at which a suggestion aims, unless its entries have been dominated since.
    fn aim(&self, suggestion: &Suggestion) -> Option<Vec<f64>> {
        let (from, to) = (self.solution(suggestion.from)?, self.solution(suggestion.to)?);
        blend(&from.values, &to.values, if suggestion.is_beyond { -STRIDE } else { 0.5 }).ok()
    }

    fn room_at(&self, values: &[f64]) -> f64 {
        let place: Vec<f64> = self.scale.apply(values).collect();
        self.points.iter().map(|point| square_distance(point, &place)).fold(f64::MAX, f64::min)
    }

    fn consult_new_entries(&mut self) {
        self.scale = self.archive.scale();
        self.points =
            self.archive.solutions().map(|s| self.scale.apply(&s.values).collect()).collect();
        let entries = &self.archive.entries;
        for index in entries.partition_point(|entry| entry.id <= self.last_consulted)..entries.len()
        {
            for (square, neighbour) in neighbours(&self.points, index) {
                let (from, to) = (entries[index].id, entries[neighbour].id);
                let room = |share: f64| (share * share * square).to_bits();
                self.suggestions.extend([
                    Suggestion { room: room(0.5), from, to, is_beyond: false },
                    Suggestion { room: room(0.5), from, to, is_beyond: true },
                    Suggestion { room: room(0.5), from: to, to: from, is_beyond: true },
                ]);
            }
            self.last_consulted = entries[index].id;
        }
    }

    /// The roomiest suggestions that keep clear of one another.
    fn next_batch(&mut self) -> Vec<Suggestion> {
        let (mut batch, mut aims) = (Vec::<Suggestion>::new(), Vec::<Vec<f64>>::new());
        let barren: Vec<Vec<f64>> =
            self.barren.iter().map(|at| self.scale.apply(at).collect()).collect();
        let known = Cloud::of(self.points.iter().chain(&barren));
        while batch.len() < BATCH {
            let least = batch.first().map_or(1e-18, |best| 0.5 * f64::from_bits(best.room));
            let Some(mut next) = self.suggestions.peek().copied() else { break };
            if f64::from_bits(next.room) < least {
                break;
            }
            self.suggestions.pop();
            let Some(aim) = self.aim(&next) else { continue };
            let aim: Vec<f64> = self.scale.apply(&aim).collect();
            let room = known.room_at(&aim, f64::from_bits(next.room));
            let room =
                aims.iter().map(|at| square_distance(at, &aim)).fold(room, f64::min).to_bits();
            if room >= next.room {
                batch.push(next);
                aims.push(aim);
            } else {
                next.room = room;
                self.suggestions.push(next);
            }
        }
        batch
    }

    fn solve(&self, worker: &mut Worker, suggestion: &Suggestion) -> Result<Option<Solution>> {
        let Some((from, to)) = self.solution(suggestion.from).zip(self.solution(suggestion.to))
        else {
            return Ok(None);
        };
        let share = if suggestion.is_beyond { -STRIDE } else { self.halfway(worker, from, to)? };
        worker.descend_between(from, to, share)
    }

    /// The share of the way in x at which the values are about halfway.
    fn halfway(&self, worker: &mut Worker, from: &Solution, to: &Solution) -> Result<f64> {
        let mut values = from.values.clone();
        let (mut share, mut step) = (0.5, 0.25);
        while step > 1e-3 && worker.run.values_at(&blend(&from.x, &to.x, share)?, &mut values)? {
            let [behind, ahead] = [from, to].map(|end| self.scale.distance(&values, &end.values));
            if (ahead - behind).abs() <= 0.2 * (ahead + behind) {
                break;
            }
            share += f64::copysign(step, ahead - behind);
            step *= 0.5;
        }
        Ok(share)
    }

    /// Marks the aim as barren if the solve did not bring the front nearer to it.
    fn review(&mut self, suggestion: &Suggestion, found: Option<&Solution>) {
        let Some(aim) = self.aim(suggestion) else { return };
        let miss = found.map_or(f64::MAX, |found| self.scale.distance(&found.values, &aim).powi(2));
        if miss > 0.8 * self.room_at(&aim) {
            self.barren.push(aim);
        }
    }
}

/// The nearest point in each direction from one point, with its square distance.
fn neighbours(points: &[Vec<f64>], index: usize) -> Vec<(f64, usize)> {
    let square = |other: usize| (square_distance(&points[index], &points[other]), other);
    let mut others: Vec<(f64, usize)> =
        (0..points.len()).map(square).filter(|(s, _)| *s > 0.0).collect();
    let mut chosen = Vec::new();
    while chosen.len() < MAX_NEIGHBOURS {
        let Some(&(near, nearest)) = others.iter().min_by(|a, b| a.0.total_cmp(&b.0)) else {
            break;
        };
        chosen.push((near, nearest));
        // What lies within 45° of it is hidden behind it.
        others.retain(|&(far, other)| {
            let across = square_distance(&points[nearest], &points[other]);
            near + far - across < (2.0 * near * far).sqrt()
        });
    }
    chosen
}
