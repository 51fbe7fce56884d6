//! The signs that a run has ceased to get anywhere, or that it is running away.

use super::rounding::MEMORY;
use super::site::{Point, Site};
use super::status::Status;
use crate::error::Result;

/// Face steps without progress that end a run. One that finds no step counts for several. Where
/// there are none, it takes as many of the paper's, and half as many as came before.
const PATIENCE: usize = 30;
const STUCK: usize = 5;
/// Steps die slowly on a kink. A run ends after this many that each had to be shortened, and
/// together gained under this share of what is at stake.
const LABOURED_STEPS: usize = 100;
const MEAGRE: f64 = 1e-4;
/// A size of x or of a value past which their squares and products soon overflow.
const FARTHEST: f64 = 1e80;
const LOWEST: f64 = -1e150;
/// How many times its first size x must be before it has fled. Rounding then hides the slopes that
/// it started with, unless they have shrunk as they do near a minimum.
const FLED: f64 = 1e11;
/// A flight that has not doubled x in this many steps is held up by rounding or by kinks.
const LINGERING: usize = 20;
/// Slopes that have fallen by this factor, and whose squares near underflow, have faded.
const FADED: f64 = 1e-100;

/// What one step achieved.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stride {
    /// Its length in the metric.
    pub(super) length: f64,
    /// How far the goal fell, and the rounding error of that.
    pub(super) fall: f64,
    pub(super) noise: f64,

    /// Whether it was far shorter than Newton's.
    pub(super) is_laboured: bool,
}

#[derive(Default)]
pub(super) struct Progress {
    /// The shortest step so far, how far the goal has fallen since the last progress, and when.
    shortest: f64,
    /// The falls that their own rounding explains are kept apart, in the second entry.
    falls: [f64; 2],
    marked_at: usize,
    idle_faces: usize,
    /// The laboured steps since the goal last fell by more than a meagre amount, and the fall.
    laboured: (usize, f64),
    pub(super) last_fall: f64,
    pub(super) total_fall: f64,

    /// The first ‖x‖₂ that was not 0, that of the start, and the start's size and reach in the metric.
    first_length: f64,
    start_length: f64,
    first_size: f64,
    first_reach: f64,
    /// ‖x‖₂ when it last doubled, and the step.
    doubled: (f64, usize),
}

impl Progress {
    pub(super) fn new(site: &Site) -> Self {
        let (first_size, first_reach) = (site.size(), site.metric.reach);
        Self {
            shortest: f64::INFINITY,
            start_length: site.here.length,
            first_size,
            first_reach,
            ..Self::default()
        }
    }

    /// Takes note of what tells whether a run is running away.
    #[inline]
    pub(super) fn note_fall(&mut self, fall: f64, site: &Site) {
        (self.last_fall, self.total_fall) = (fall, self.total_fall + fall);
        if self.first_length == 0.0 {
            self.first_length = site.here.length;
        }
    }

    /// Takes note of step number `iteration`. Progress is a step half as long as any before, or a
    /// fall that rounding does not explain.
    #[inline]
    pub(super) fn note(&mut self, stride: Stride, iteration: usize, site: &Site) {
        self.falls[usize::from(stride.fall.abs() <= stride.noise)] += stride.fall;
        // The rounding of an earlier step, under other weights, may dwarf all that the present ones gain.
        let fall = self.falls[0] + self.falls[1].max(-stride.noise);

        if fall > stride.noise || stride.length < 0.5 * self.shortest {
            (self.falls, self.marked_at, self.idle_faces) = ([0.0; 2], iteration, 0);
            self.shortest = self.shortest.min(stride.length);
        }
        if site.here.length > 2.0 * self.doubled.0 {
            self.doubled = (site.here.length, iteration);
        }
        self.laboured = match (self.laboured.0, self.laboured.1 + stride.fall) {
            (_, fall) if fall > MEAGRE * site.metric.stake => (0, 0.0),
            (steps, fall) => (steps + usize::from(stride.is_laboured), fall),
        };
    }

    /// Counts a fresh start as progress.
    pub(super) fn restart(&mut self, iteration: usize) {
        (self.shortest, self.falls) = (f64::INFINITY, [0.0; 2]);
        (self.marked_at, self.idle_faces, self.laboured) = (iteration, 0, (0, 0.0));
    }

    pub(super) fn note_face_step(&mut self, is_stuck: bool) {
        self.idle_faces += if is_stuck { STUCK } else { 1 };
    }

    pub(super) fn has_ceased(&self, iteration: usize, has_face: bool) -> bool {
        match has_face {
            true => self.idle_faces > PATIENCE || self.laboured.0 > LABOURED_STEPS,
            false => iteration - self.marked_at > PATIENCE + self.marked_at / 2,
        }
    }

    /// Whether x has gone so far, with the goal falling, that a stop by rounding means nothing.
    pub(super) fn has_fled(&self, site: &mut Site) -> Result<bool> {
        let has_grown = site.here.center_norm > FLED * self.first_size && self.first_size > 0.0;
        // The metric alone may have grown, so x must have too.
        Ok(has_grown
            && site.here.length > FLED.sqrt() * self.start_length
            && has_fallen(site)
            && falls_further(site)?)
    }

    /// Whether it has fled so far that further steps would only wander.
    pub(super) fn is_lost(&self, site: &mut Site, iteration: usize) -> Result<bool> {
        let is_blind = site.here.center_norm > FLED * site.metric.reach;
        Ok((is_blind || iteration > self.doubled.1 + LINGERING) && self.has_fled(site)?)
    }

    /// Whether x has come back from so far beyond both its start and itself that what is remembered
    /// of its size would hide any error. It says so only once.
    pub(super) fn has_strayed(&mut self, site: &Site) -> bool {
        let has_strayed = MEMORY * self.doubled.0 > self.start_length.max(site.here.length);
        if has_strayed {
            self.start_length = self.doubled.0;
        }
        has_strayed
    }

    /// Ends a run whose numbers are on their way out of range.
    #[inline]
    pub(super) fn divergence(&self, site: &Site) -> Option<Status> {
        let is_far = site.here.length > FARTHEST.max(FLED * self.first_length);
        let has_plunged =
            |(i, start): (usize, &f64)| site.point.value(i) < LOWEST.min(-FLED * start.abs());
        let is_bounded = || !(0..site.point.x.len()).any(|j| is_at_large(site, j));
        let is_out = is_far && !is_bounded()
            || site.start_values.iter().enumerate().any(has_plunged)
            || self.has_faded(site);
        is_out.then(|| if has_fallen(site) { Status::Unbounded } else { Status::StepSearchFailed })
    }

    /// Whether the slopes near underflow while x strides on, as those of e⁻ˣ do.
    #[inline]
    fn has_faded(&self, site: &Site) -> bool {
        let (reach, mut records) =
            (site.metric.reach, site.point.x.iter().zip(&site.metric.largest).enumerate());
        reach > 0.0
            && reach < FADED * self.first_reach.min(1.0)
            && records.any(|(j, (x, largest))| {
                x.abs() > (1.0 + f64::EPSILON.sqrt()) * largest && is_at_large(site, j)
            })
    }
}

/// Whether the Lagrangian is clearly lower twice as far out. That tells a flight from the way to
/// a minimum that only looks far, since the start was next to 0.
fn falls_further(site: &mut Site) -> Result<bool> {
    /// A share of the fall so far. Along a ray it would be all of it again.
    const CLEARLY: f64 = 1e-3;
    let (n, m) = (site.point.x.len(), site.num_objectives());
    let mut far = Point::new(n, m, site.point.smooth.len())?;
    for (j, (far, x)) in far.x.iter_mut().zip(&site.point.x).enumerate() {
        *far = if is_at_large(site, j) { 2.0 * x } else { *x };
    }
    let steps = Some(&site.metric.steps[..]).filter(|steps| !steps.is_empty());
    site.oracle.evaluator.apply_prox(&far.penalties, steps, &mut far.x);
    site.oracle.evaluator.add_penalties(&far.x, &mut far.penalties);
    site.oracle.values(&far.x, &mut far.smooth)?;
    let weighted = site.weights.all.iter().enumerate().filter(|(_, weight)| **weight != 0.0);
    let fall: f64 = weighted.map(|(k, weight)| weight * (site.point.value(k) - far.value(k))).sum();
    Ok(fall > CLEARLY * site.total_fall().abs())
}

/// Whether no bound keeps a variable from growing further.
fn is_at_large(site: &Site, variable: usize) -> bool {
    let x = site.point.x[variable];
    x != 0.0 && site.anatomy.bounds(variable)[usize::from(x > 0.0)].is_infinite()
}

fn has_fallen(site: &Site) -> bool {
    site.start_values.iter().enumerate().any(|(i, &start)| site.point.value(i) < start)
}
