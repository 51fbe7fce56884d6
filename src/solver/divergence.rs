//! The signs that the objectives have no minimum.

use super::iteration::Iteration;
use super::status::Status;

impl Iteration<'_> {
    /// Ends a run whose numbers are on their way out of range.
    pub(super) fn divergence(&self) -> Option<Status> {
        let start_norm = self.stop.start_norm.unwrap_or_default();
        let trial = &self.subproblem.trial;
        // Along a valley, x can grow until rounding hides a step whose gradients have not shrunk.
        let has_outrun_steps = trial.reach < 100.0 * f64::EPSILON * self.here.center_norm
            && trial.reach > 1e-3 * self.former_reach();
        let has_fled = self.here.center_norm > 1e10 * start_norm
            && (self.here.center_norm > 1e80 || has_outrun_steps);
        let starts = self.tally.objectives.iter().map(|record| record.start_value);
        let mut pairs = self.current.values.iter().zip(starts);
        let has_plunged =
            pairs.clone().any(|(&value, start)| value < f64::min(-1e150, -1e10 * start.abs()));
        let has_fallen = || pairs.any(|(&value, start)| value < start);
        (has_fled || has_plunged || self.has_faded())
            .then(has_fallen)
            .map(|has_fallen| if has_fallen { Status::Unbounded } else { Status::StepSearchFailed })
    }

    /// Whether the gradients near underflow while x strides on, as those of e⁻ˣ do.
    fn has_faded(&self) -> bool {
        let (trial, stop) = (&self.subproblem.trial, &self.stop);
        trial.reach > 0.0
            && trial.reach < 1e-200 * trial.step_sizes.iter().sum::<f64>()
            && trial.reach < 1e-100 * self.former_reach()
            && trial.length <= 10.0 * trial.reach
            && (self.here.center_norm - self.before.center_norm).abs() > 1e-4 * stop.largest_norm
    }
}
