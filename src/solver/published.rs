//! Algorithms 1 and 2 of the paper. The first is the second with no momentum.

use super::collapse::StepTest;
use super::gradient::Gradient;
use super::iterate::Iterate;
use super::progress::Progress;
use super::search::Manner;
use super::status::Status;
use super::termination;
use crate::error::Result;

pub(super) struct Published {
    test: StepTest,
}

impl Published {
    pub(super) fn new(m: usize, tolerance: f64) -> Result<Self> {
        Ok(Self { test: StepTest::new(m, tolerance)? })
    }

    pub(super) fn begin(&mut self) {
        self.test.reset();
    }

    /// One iteration. Returns a status if the run has ended.
    #[inline]
    pub(super) fn advance(
        &mut self,
        iterate: &mut Iterate,
        gradient: &mut Gradient,
        progress: &mut Progress,
    ) -> Result<Option<Status>> {
        // The start was linearized when it was checked.
        let is_first = iterate.iterations == 0;
        // Line 4: z = p(x, y).
        if !(is_first || gradient.linearize(iterate, false)?)
            || !gradient.find(iterate, Manner::Level)?
        {
            return Ok(Some(Status::StepSearchFailed));
        }
        // Line 3: ‖z − y‖∞ < ε.
        let step = self.test.examine(iterate, &mut gradient.search)?;
        let status = termination::of_paper(step, gradient.inexact_steps);
        iterate.iterations += 1;
        // A start that is optimal comes back bit for bit.
        if is_first && status == Some(Status::Converged) && gradient.search.trial().is_noise() {
            iterate.weights.set(&gradient.search.trial().step_sizes);
            return Ok(status);
        }
        // Lines 5 to 7: y = z + γ(z − x), and x = z.
        let lead = gradient.next_lead(iterate);
        progress.note_fall(gradient.accept(iterate, lead, false)?.fall, iterate);
        Ok(status.or_else(|| termination::of_flight(progress.flight(iterate), true)))
    }
}
