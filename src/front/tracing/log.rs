//! What the solves have shown, beside the points that they gave.

use crate::front::Failure;
use crate::front::geometry::Tangent;

/// What a failed solve was for.
pub(super) enum Stake {
    /// To descend from one of the user's starts.
    Start,
    /// The end where this objective is least.
    End(usize),
    /// A point near these values.
    Place(Vec<f64>),
    /// Something that no other solve can make up for.
    Whole,
}

#[derive(Default)]
pub(super) struct Log {
    /// One for each solve that converged, whether or not its point was kept.
    pub tangents: Vec<Tangent>,
    /// The values at the feasible ends of the others.
    pub sightings: Vec<Vec<f64>>,
    pub failures: Vec<(Failure, Stake)>,
    /// The most steps that the solve for a start or an end took to converge.
    pub longest_run: usize,
    pub timed_out: bool,
    pub work: Work,
}

/// The iterations and the evaluations of all the solves.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub iterations: usize,
    pub values: usize,
    pub jacobians: usize,
}

impl Work {
    pub fn add(&mut self, more: Self) {
        self.iterations += more.iterations;
        self.values += more.values;
        self.jacobians += more.jacobians;
    }
}

impl Log {
    pub fn append(&mut self, later: Self) {
        self.tangents.extend(later.tangents);
        self.sightings.extend(later.sightings);
        self.failures.extend(later.failures);
        self.longest_run = self.longest_run.max(later.longest_run);
        self.timed_out |= later.timed_out;
        self.work.add(later.work);
    }
}
