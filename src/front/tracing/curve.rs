//! Filling the front of two objectives.
//!
//! First the gaps are halved until the chords follow the curve, which also finds where a
//! disconnected front breaks off. Then points are placed at equal distances along the chords.

use std::collections::HashSet;

use super::Demand;
use super::archive::Archive;
use super::selection::take;
use super::tracer::Tracer;
use crate::error::Result;
use crate::front::geometry::Scale;
use crate::front::geometry::Triangle;
use crate::solver::Solution;

const MAX_HALVING_ROUNDS: usize = 100;
const MAX_PLACING_ROUNDS: usize = 12;
/// How far a point may be from its place, as a share of the spacing.
const MISPLACEMENT: f64 = 0.04;
/// A gap that resists halving is tried this many times ever closer to each of its ends.
const RUNGS: i32 = 12;

struct Curve<'t, 'p> {
    tracer: &'t mut Tracer<'p>,
    archive: Archive,
    /// The gaps that have resisted one halving, and those that have resisted everything, as
    /// intervals of the first objective.
    stubborn: HashSet<[u64; 2]>,
    breaks: Vec<[f64; 2]>,
}

/// The point `share` of the way across gap number `gap`.
struct Job {
    gap: usize,
    share: f64,
}

pub(super) fn fill(tracer: &mut Tracer, archive: Archive, demand: Demand) -> Result<Vec<Solution>> {
    let mut curve = Curve { tracer, archive, stubborn: HashSet::new(), breaks: Vec::new() };
    match demand {
        Demand::Accuracy { accuracy, max_points } => {
            curve.halve_gaps(max_points, |gap, _| gap.height() > accuracy)?;
            Ok(curve.archive.into_solutions())
        }
        Demand::Points(2) if curve.archive.entries.len() >= 2 => {
            let last = curve.archive.entries.len() - 1;
            Ok(take(curve.archive.into_solutions(), &[0, last]))
        }
        Demand::Points(points) => {
            let spacing = |length: f64| length / points.max(2) as f64;
            curve.halve_gaps(100 + 2 * points, |gap, length| {
                let is_bent = gap.turn() > 0.4 && gap.chord > 0.7 * spacing(length);
                is_bent || gap.chord > 6.0 * spacing(length)
            })?;
            curve.place(points)
        }
    }
}

impl Curve<'_, '_> {
    fn solution(&self, index: usize) -> &Solution {
        &self.archive.entries[index].solution
    }

    fn interval(&self, gap: usize) -> [f64; 2] {
        [self.solution(gap).values[0], self.solution(gap + 1).values[0]]
    }

    fn gaps(&self) -> std::ops::Range<usize> {
        0..self.archive.entries.len().saturating_sub(1)
    }

    fn triangle(&self, gap: usize, scale: &Scale) -> Triangle {
        Triangle::new(self.solution(gap), self.solution(gap + 1), scale)
    }

    /// The gap that now spans the middle of `interval`.
    fn gap_across(&self, interval: [f64; 2]) -> Option<usize> {
        let middle = interval[0].midpoint(interval[1]);
        let after =
            self.archive.entries.partition_point(|entry| entry.solution.values[0] <= middle);
        after.checked_sub(1).filter(|gap| self.gaps().contains(gap))
    }

    /// Each gap's length, with 0 for a break.
    fn lengths(&self, scale: &Scale) -> Vec<f64> {
        let chord =
            |gap| scale.distance(&self.solution(gap).values, &self.solution(gap + 1).values);
        let mut lengths: Vec<f64> = self.gaps().map(chord).collect();
        self.breaks
            .iter()
            .filter_map(|&span| self.gap_across(span))
            .for_each(|gap| lengths[gap] = 0.0);
        lengths
    }

    fn solve(&mut self, jobs: &[Job]) -> Result<()> {
        let entries = &self.archive.entries;
        let found = self.tracer.map(jobs, |worker, &Job { gap, share }| {
            worker.descend_between(&entries[gap].solution, &entries[gap + 1].solution, share)
        })?;
        self.archive.extend(found.into_iter().flatten());
        Ok(())
    }

    /// Halves each gap that `is_wide`, given the length of the whole curve, until none is.
    fn halve_gaps(
        &mut self,
        max_points: usize,
        is_wide: impl Fn(&Triangle, f64) -> bool,
    ) -> Result<()> {
        for _ in 0..MAX_HALVING_ROUNDS {
            let scale = self.archive.scale();
            let lengths = self.lengths(&scale);
            let length = lengths.iter().sum();
            let needs_work =
                |&gap: &usize| lengths[gap] > 0.0 && is_wide(&self.triangle(gap, &scale), length);
            let room = max_points.saturating_sub(self.archive.entries.len());
            let wide: Vec<usize> = self.gaps().filter(needs_work).take(room).collect();
            if wide.is_empty() || self.tracer.must_stop(self.archive.entries.len()) {
                break;
            }
            let mut jobs = Vec::new();
            let mut tried = Vec::new();
            for gap in wide {
                let is_stubborn = self.stubborn.remove(&self.interval(gap).map(f64::to_bits));
                let rungs =
                    (2..=RUNGS).map(|rung| 0.5_f64.powi(rung)).flat_map(|near| [near, 1.0 - near]);
                let shares = rungs.chain([0.375, 0.625]).filter(|_| is_stubborn).chain([0.5]);
                jobs.extend(shares.map(|share| Job { gap, share }));
                tried.push((self.interval(gap), lengths[gap], is_stubborn));
            }
            self.solve(&jobs)?;
            for (interval, before, was_stubborn) in tried {
                self.review(interval, before, was_stubborn, &scale);
            }
        }
        Ok(())
    }

    /// Notes whether the gap over `interval` has hardly shrunk from its length `before`.
    fn review(&mut self, interval: [f64; 2], before: f64, was_stubborn: bool, scale: &Scale) {
        let Some(gap) = self.gap_across(interval) else { return };
        let kept = self.triangle(gap, scale).chord / before;
        if was_stubborn && kept > 0.999 {
            self.breaks.push(self.interval(gap));
        } else if kept > 0.9 {
            self.stubborn.insert(self.interval(gap).map(f64::to_bits));
        }
    }

    /// Solves at evenly spaced places until each has a point, and returns those points.
    fn place(mut self, points: usize) -> Result<Vec<Solution>> {
        let mut nearest = Vec::new();
        for round in 0..=MAX_PLACING_ROUNDS {
            let lengths = self.lengths(&self.archive.scale());
            let tolerance = MISPLACEMENT * lengths.iter().sum::<f64>() / points as f64;
            let mut jobs =
                if self.archive.entries.is_empty() { vec![] } else { places(&lengths, points) };
            nearest = jobs.iter().map(|job| job.gap + usize::from(job.share > 0.5)).collect();
            jobs.retain(|&Job { gap, share }| {
                share > 0.0 && share.min(1.0 - share) * lengths[gap] > tolerance
            });
            let known = self.archive.entries.len();
            if jobs.is_empty() || round == MAX_PLACING_ROUNDS || self.tracer.must_stop(known) {
                break;
            }
            // A solve that came to nothing would do so again from the same start.
            let jitter = if round < 3 { 1.0 } else { 1.0 + 0.1 * (round as f64).sin() };
            jobs.iter_mut().for_each(|job| job.share = job.share.powf(jitter));
            self.solve(&jobs)?;
        }
        let solutions = self.archive.into_solutions();
        let chosen = distinct(&nearest, solutions.len());
        Ok(take(solutions, &chosen))
    }
}

/// Evenly spaced places along the connected pieces, in order. A gap of length 0 parts two pieces.
fn places(lengths: &[f64], points: usize) -> Vec<Job> {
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
            places.push(Job { gap: first_gap + gap, share });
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
