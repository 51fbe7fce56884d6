//! The signs that a run has ceased to get anywhere, or that it is running away.

use super::iterate::{Iterate, Point};
use super::rounding::{MEMORY, VALUE_NOISE};
use crate::error::Result;

/// So many of Newton's steps in a row without progress end a run. Of the paper's it takes the second
/// number, and half as many as came before.
const PATIENCE: [usize; 2] = [8, 30];
/// A size of x or of a value past which their squares and products soon overflow.
const FARTHEST: f64 = 1e80;
const LOWEST: f64 = -1e150;
/// How many times its first size x must be before it has fled. Rounding then hides the slopes that
/// it started with, unless they have shrunk as they do near a minimum.
const FLED: f64 = 1e11;
/// A flight that has found no minimum in this many steps is only held up by rounding.
const LINGERING: usize = 100;
/// Slopes that have fallen by this factor, and whose squares near underflow, have faded.
const FADED: f64 = 1e-100;

/// How the last steps went.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Pace {
    Gaining,
    /// The last one neither shrank nor lowered the goal by more than its rounding.
    Idle,
    /// That has gone on, or no step can be had.
    Stuck,
}

/// Whether x is running away, with the goal falling.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Flight {
    None,
    /// It has gone so far that rounding may hide its slopes, and the goal still falls beyond it.
    Falling,
    /// Its numbers are about to leave their range, though the goal has not fallen.
    Lost,
}

/// What one step achieved.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stride {
    /// Its length in the metric.
    pub(super) length: f64,
    /// How far the goal fell, and the rounding error of that.
    pub(super) fall: f64,
    pub(super) noise: f64,
    /// The most that it left of the constraints' violation, if it began with any.
    pub(super) violation: Option<f64>,
    /// Whether a longer one was refused.
    pub(super) was_shortened: bool,
    /// Whether it had more than the least regularisation.
    pub(super) was_damped: bool,
}

#[derive(Default)]
pub(super) struct Progress {
    /// The shortest step of either kind, how far the goal has fallen since the last progress, and when.
    shortest: [f64; 2],
    /// The falls that their own rounding explains are kept apart, in the second entry.
    falls: [f64; 2],
    marked_at: usize,
    least_violation: f64,
    idle_newton_steps: usize,
    is_stuck: bool,
    last_fall: f64,
    total_fall: f64,

    /// The first ‖x‖₂ that was not 0, that of the start, and the start's size and reach in the metric.
    first_length: f64,
    start_length: f64,
    first_size: f64,
    first_reach: f64,
    /// The steps in a row since x has fled.
    fled_steps: usize,
    /// The largest ‖x‖₂.
    farthest: f64,
}

impl Progress {
    pub(super) fn new(iterate: &Iterate) -> Self {
        let (first_size, first_reach) = (iterate.size(), iterate.metric.reach);
        Self {
            shortest: [f64::INFINITY; 2],
            least_violation: f64::INFINITY,
            first_length: iterate.here.length,
            start_length: iterate.here.length,
            first_size,
            first_reach,
            ..Self::default()
        }
    }

    /// Takes note of what tells whether a run is running away.
    #[inline]
    pub(super) fn note_fall(&mut self, fall: f64, iterate: &Iterate) {
        (self.last_fall, self.total_fall) = (fall, self.total_fall + fall);
        if self.first_length == 0.0 {
            self.first_length = iterate.here.length;
        }
    }

    /// Takes note of a step of the default method. Progress is a step half as long as any before, or
    /// a fall that rounding does not explain, by a step that is more than the rounding of x.
    #[inline]
    pub(super) fn note(&mut self, stride: Stride, is_newton: bool, iterate: &Iterate) {
        self.note_fall(stride.fall, iterate);
        self.falls[usize::from(stride.fall.abs() <= stride.noise)] += stride.fall;
        // The rounding of an earlier step, under other weights, may dwarf all that the present ones gain.
        let fall = self.falls[0] + self.falls[1].max(-stride.noise);
        self.idle_newton_steps += usize::from(is_newton);
        let kind = usize::from(is_newton);
        let has_repaired = stride.violation.is_some_and(|left| left < self.least_violation);
        if is_newton && stride.length <= VALUE_NOISE * iterate.here.center_norm {
            self.note_failure(false);
        } else if fall > stride.noise || has_repaired || stride.length < 0.5 * self.shortest[kind] {
            let records = (self.shortest, self.least_violation);
            self.restart(iterate);
            if fall <= stride.noise {
                (self.shortest, self.least_violation) = records;
            }
            self.shortest[kind] = self.shortest[kind].min(stride.length);
            self.least_violation =
                self.least_violation.min(stride.violation.unwrap_or(f64::INFINITY));
        }
        self.fled_steps = if self.has_fled(iterate) { self.fled_steps + 1 } else { 0 };
        self.farthest = self.farthest.max(iterate.here.length);
    }

    /// Takes note that a step of Newton's was refused. With `is_last`, no other kind is left to try.
    pub(super) fn note_failure(&mut self, is_last: bool) {
        self.idle_newton_steps += PATIENCE[0] / 2;
        self.is_stuck |= is_last;
    }

    /// Counts a fresh start as progress.
    pub(super) fn restart(&mut self, iterate: &Iterate) {
        (self.shortest, self.falls, self.marked_at) =
            ([f64::INFINITY; 2], [0.0; 2], iterate.iterations);
        (self.idle_newton_steps, self.is_stuck, self.least_violation) = (0, false, f64::INFINITY);
    }

    pub(super) fn pace(&self, iterate: &Iterate, has_newton: bool) -> Pace {
        let idle = iterate.iterations - self.marked_at;
        let has_ceased = match has_newton {
            true => self.idle_newton_steps > PATIENCE[0],
            false => idle > PATIENCE[1] + self.marked_at / 2,
        };
        match self.idle_newton_steps {
            _ if self.is_stuck || has_ceased => Pace::Stuck,
            0 => Pace::Gaining,
            _ => Pace::Idle,
        }
    }

    /// Whether x is far larger than at the start, in its own unit.
    pub(super) fn has_grown(&self, iterate: &Iterate) -> bool {
        iterate.here.length > FLED.sqrt() * self.first_length && self.first_length > 0.0
    }

    /// Whether x has grown so far beyond its first size that rounding may hide its slopes.
    pub(super) fn has_fled(&self, iterate: &Iterate) -> bool {
        let Iterate { here, .. } = iterate;
        // The metric may have grown by itself, so x must have too. It may also have shrunk.
        let is_far = here.center_norm > FLED * self.first_size
            && here.length > FLED.sqrt() * self.start_length
            || self.start_length > 0.0 && here.length > FLED * self.start_length;
        is_far && self.first_size > 0.0 && has_fallen(iterate)
    }

    /// Whether the goal falls like −ln x, with no bound, and not like 1/x.
    pub(super) fn is_still_falling(&self) -> bool {
        /// The share of the whole fall that the last step must have had.
        const STEADY: f64 = 1e-9;
        self.last_fall > STEADY * self.total_fall
    }

    /// Whether the slopes are lost beside x.
    pub(super) fn is_blind(&self, iterate: &Iterate) -> bool {
        iterate.here.center_norm > FLED * iterate.metric.reach
    }

    /// Whether x has come back from so far beyond both its start and itself that what is remembered
    /// of its size would hide any error. It says so only once.
    pub(super) fn has_strayed(&mut self, iterate: &Iterate) -> bool {
        let has_strayed = MEMORY * self.farthest > self.start_length.max(iterate.here.length);
        if has_strayed {
            self.start_length = self.farthest;
        }
        has_strayed
    }

    /// Whether the run's numbers are on their way out of range.
    #[inline]
    pub(super) fn flight(&self, iterate: &Iterate) -> Flight {
        let is_far = iterate.here.length > FARTHEST.max(FLED * self.first_length);
        let has_plunged =
            |(i, start): (usize, &f64)| iterate.point.value(i) < LOWEST.min(-FLED * start.abs());
        let is_bounded = || !(0..iterate.point.x.len()).any(|j| is_at_large(iterate, j));
        let is_out = is_far && !is_bounded()
            || iterate.start_values.iter().enumerate().any(has_plunged)
            || self.has_faded(iterate)
            || self.fled_steps > LINGERING && self.total_fall > FLED * self.first_size.powi(2);
        match is_out {
            false => Flight::None,
            // Constraints that hold only to the rounding of a huge x prove nothing by themselves.
            true if iterate.is_constrained() && !self.is_still_falling() => Flight::Lost,
            true if has_fallen(iterate) => Flight::Falling,
            true => Flight::Lost,
        }
    }

    /// Whether the slopes near underflow while x strides on, as those of e⁻ˣ do.
    #[inline]
    fn has_faded(&self, iterate: &Iterate) -> bool {
        let (reach, mut records) =
            (iterate.metric.reach, iterate.point.x.iter().zip(&iterate.metric.largest).enumerate());
        reach > 0.0
            && reach < FADED * self.first_reach.min(1.0)
            && records.any(|(j, (x, largest))| {
                x.abs() > (1.0 + f64::EPSILON.sqrt()) * largest && is_at_large(iterate, j)
            })
    }
}

/// Whether the Lagrangian is clearly lower twice as far out. That tells a flight from the way to
/// a minimum that only looks far, since the start was next to 0. Where the rounding of x alone makes
/// as much of a difference, no value further out can tell, and the fall so far must.
pub(super) fn falls_further(iterate: &mut Iterate) -> Result<bool> {
    /// A share of the fall so far. Along a ray it would be all of it again.
    const CLEARLY: f64 = 1e-3;
    /// A depth under this share of that fall may be a minimum of 0, with its rounding.
    const SHALLOW: f64 = 1e-10;
    // A start high on a wall would dwarf the fall along the valley, which its depth below 0 shows.
    let weighted = iterate.weights.goal.iter().enumerate();
    let depth: f64 = weighted.map(|(i, weight)| -weight * iterate.point.value(i)).sum();
    let so_far = iterate.total_fall().abs();
    let clear = CLEARLY * if depth > SHALLOW * so_far { depth.min(so_far) } else { so_far };
    if VALUE_NOISE * iterate.metric.stake > clear {
        return Ok(true);
    }
    let (n, m) = (iterate.point.x.len(), iterate.num_objectives());
    let mut far = Point::new(n, m, iterate.point.smooth.len())?;
    for (j, (far, x)) in far.x.iter_mut().zip(&iterate.point.x).enumerate() {
        *far = if is_at_large(iterate, j) { 2.0 * x } else { *x };
    }
    let steps = Some(&iterate.metric.steps[..]).filter(|steps| !steps.is_empty());
    iterate.oracle.evaluator.apply_prox(&far.penalties, steps, &mut far.x);
    iterate.oracle.evaluator.add_penalties(&far.x, &mut far.penalties);
    iterate.oracle.values(&far.x, &mut far.smooth)?;
    let weighted = iterate.weights.all.iter().enumerate().filter(|(_, weight)| **weight != 0.0);
    let fall: f64 =
        weighted.map(|(k, weight)| weight * (iterate.point.value(k) - far.value(k))).sum();
    Ok(fall > clear)
}

/// Whether no bound keeps a variable from growing further.
fn is_at_large(iterate: &Iterate, variable: usize) -> bool {
    let x = iterate.point.x[variable];
    x != 0.0 && iterate.anatomy.bounds(variable)[usize::from(x > 0.0)].is_infinite()
}

fn has_fallen(iterate: &Iterate) -> bool {
    iterate.start_values.iter().enumerate().any(|(i, &start)| iterate.point.value(i) < start)
}
