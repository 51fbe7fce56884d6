//! The outline of a front of two objectives: gaps are halved until the chords follow the curve,
//! which also finds where a disconnected front breaks off.

use std::collections::HashSet;
use std::ops::Range;

use super::efficiency::make_efficient;
use super::guess::blend;
use super::log::Stake;
use super::solves::{Aim, Effort, Outcome, Worker};
use super::tracer::Tracer;
use crate::error::Result;
use crate::front::geometry::{Scale, Triangle};
use crate::solver::Solution;

/// More halvings than any gap has bits.
const MAX_ROUNDS: usize = 100;
/// The shares of the way in x from which a gap's middle is sought, after its own middle has failed.
/// The two sides come first, since either's branch may reach across.
const OTHER_STARTS: [f64; 8] = [0.0, 1.0, 0.25, 0.75, 0.125, 0.875, 0.375, 0.625];
/// A point has split a gap if it is this share of the chord from both sides. At `NEWS` it is still
/// worth keeping, as a better edge of a break.
const SPLIT: f64 = 0.05;
const NEWS: f64 = 1e-3;
/// The share of its span by which the edge of a piece must beat the far side of the break.
const MARGIN: f64 = 1e-6;
/// The least share that an objective has in the direction across a chord. Less would only make
/// the solve stiff.
const LEAST_SHARE: f64 = 0.05;
/// A front with this slope is level. Larger ones may be true, as near the minimum of x⁸.
const LEVEL: f64 = f64::EPSILON * f64::EPSILON;

pub(super) struct Curve<'t, 'p> {
    pub tracer: &'t mut Tracer<'p>,
    /// The gaps that have been tried, by their sides' ids. One that is still there is a break.
    tried: HashSet<[usize; 2]>,
}

/// The stretch between two points, of which `left` is lower in the first objective.
#[derive(Clone, Copy)]
pub(super) struct Chord<'a> {
    pub left: &'a Solution,
    pub right: &'a Solution,
    pub scale: &'a Scale,
}

impl<'t, 'p> Curve<'t, 'p> {
    pub fn new(tracer: &'t mut Tracer<'p>) -> Self {
        Self { tracer, tried: HashSet::new() }
    }

    fn gaps(&self) -> Range<usize> {
        0..self.tracer.archive.len().saturating_sub(1)
    }

    fn sides(&self, gap: usize) -> [usize; 2] {
        [gap, gap + 1].map(|index| self.tracer.archive.entries[index].id)
    }

    /// Each gap's length, with 0 for a break.
    pub fn lengths(&self, scale: &Scale) -> Vec<f64> {
        let values = |index| &self.tracer.archive.solution(index).values;
        let length = |gap| match self.tried.contains(&self.sides(gap)) {
            true => 0.0,
            false => scale.distance(values(gap), values(gap + 1)),
        };
        self.gaps().map(length).collect()
    }

    /// Halves each gap that `is_wide`, given the length of the whole curve, until none is.
    pub fn halve_gaps(
        &mut self,
        max_points: usize,
        is_wide: impl Fn(&Triangle, f64) -> bool,
    ) -> Result<()> {
        for _ in 0..MAX_ROUNDS {
            let archive = &self.tracer.archive;
            let scale = archive.scale();
            let lengths = self.lengths(&scale);
            let length = lengths.iter().sum();
            let needs_work = |&gap: &usize| {
                let triangle =
                    || Triangle::new(archive.solution(gap), archive.solution(gap + 1), &scale);
                lengths[gap] > 0.0 && is_wide(&triangle(), length)
            };
            let room = max_points.saturating_sub(archive.len());
            let wide: Vec<usize> = self.gaps().filter(needs_work).take(room).collect();
            if wide.is_empty() || !self.tracer.carry_on() {
                break;
            }
            wide.iter().for_each(|&gap| _ = self.tried.insert(self.sides(gap)));
            let Tracer { crew, archive, .. } = &mut *self.tracer;
            let found = crew.map(&wide, |worker, &gap| {
                Chord {
                    left: archive.solution(gap),
                    right: archive.solution(gap + 1),
                    scale: &scale,
                }
                .split(worker)
            })?;
            self.tracer.admit(found.into_iter().flatten());
        }
        Ok(())
    }
}

impl Chord<'_> {
    pub fn length(&self) -> f64 {
        self.scale.distance(&self.left.values, &self.right.values)
    }

    /// The values `share` of the way along it.
    pub fn at(&self, share: f64) -> [f64; 2] {
        [0, 1].map(|i| self.left.values[i] + share * (self.right.values[i] - self.left.values[i]))
    }

    /// The direction at right angles to it, in the objectives' own units.
    pub fn across(&self) -> [f64; 2] {
        let (factors, length) = (&self.scale.factors, self.length());
        let extent =
            |i: usize| (self.left.values[i] - self.right.values[i]).abs() * factors[i] / length;
        [0, 1].map(|i| extent(1 - i).max(LEAST_SHARE) / factors[i])
    }

    /// The point that an outcome gives. On a plateau between two pieces, that is its efficient edge.
    pub fn point(&self, worker: &mut Worker, outcome: Outcome) -> Result<Option<Solution>> {
        let spans = [0, 1].map(|i| self.scale.factors[i].recip());
        let Some(point) = worker.point(outcome) else { return Ok(None) };
        let [first, second] = [0, 1].map(|i| point.weights[i] * spans[i]);
        let is_level = first.min(second) <= LEVEL * first.max(second);
        Ok(Some(if is_level { make_efficient(worker, point, &spans)? } else { point }))
    }

    /// How far a point is from the nearer side, as a share of the length. It is 0 if a side
    /// dominates it.
    fn clearance(&self, Solution { values, .. }: &Solution) -> f64 {
        let is_inside = values[0] < self.right.values[0] && values[1] < self.left.values[1];
        let [left, right] =
            [self.left, self.right].map(|side| self.scale.distance(&side.values, values));
        if is_inside { left.min(right) / self.length() } else { 0.0 }
    }

    /// A point near the middle, or else the farthest reach of the piece on either side.
    fn split(&self, worker: &mut Worker) -> Result<Vec<Solution>> {
        let (reference, scales) = (self.at(0.5), self.across());
        let aim = Aim::Towards { reference: &reference, scales: &scales };
        let (mut found, mut failure) = (Vec::new(), None);
        for (attempt, share) in [0.5].into_iter().chain(OTHER_STARTS).enumerate() {
            let near = if share <= 0.5 { self.left } else { self.right };
            let effort = if attempt == 0 { Effort::Full } else { Effort::Brief };
            let outcome =
                worker.solve(&aim, blend(&self.left.x, &self.right.x, share)?, near, effort)?;
            if attempt == 0 {
                failure = worker.failure(&outcome);
            }
            found.extend(self.point(worker, outcome)?.filter(|point| self.clearance(point) > NEWS));
            if found.last().is_some_and(|point| self.clearance(point) > SPLIT) {
                return Ok(found);
            }
        }
        worker.record(failure, Stake::Place(reference.to_vec()));
        if worker.keeps_to_ceilings() {
            for (held, from, beaten) in [(0, self.left, self.right), (1, self.right, self.left)] {
                let mut ceilings = [f64::INFINITY; 2];
                ceilings[held] = beaten.values[held] - MARGIN / self.scale.factors[held];
                let weights = [0, 1].map(|i| f64::from(i != held));
                let outcome = worker.solve_from(
                    &Aim::Within { weights: &weights, ceilings: &ceilings },
                    from,
                    Effort::Brief,
                )?;
                found.extend(
                    self.point(worker, outcome)?.filter(|point| self.clearance(point) > NEWS),
                );
            }
        }
        Ok(found)
    }
}
