//! When a certified point ends the run. If Newton's step from it is not short, steps go on for as
//! long as they shrink, or the values bear them out.

use super::conditions::Gaps;

/// Newton's steps have ceased to shrink once a promise is this share of the last.
const UNDIMINISHED: f64 = 0.9;
/// Where rounding keeps Newton's step longer than this share of x, x is not known well enough.
pub(super) const UNDETERMINED: f64 = 1e-4;

/// What the model says at a certified point.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// Newton's step over x, and what it promises.
    pub(super) step: f64,
    pub(super) gain: f64,
    pub(super) gaps: Gaps,
    /// Whether it is flat, and promises less than the values could ever bear out.
    pub(super) is_idle: bool,
    /// Whether the certificate has the weights for which the step is as short as it is.
    pub(super) has_own_weights: bool,
}

#[derive(Debug, PartialEq)]
pub(super) enum Ruling {
    Critical,
    /// Further steps would only wander.
    AtRounding,
    GoOn,
}

#[derive(Default)]
pub(super) struct Standing {
    /// The reading at the last point, if that was certified.
    last: Option<Reading>,
    /// Whether the last step went along a flat direction, and the values fell as they promised.
    is_sliding: bool,
    /// Whether a step has lost the certificate, and the values have not fallen since.
    has_slipped: bool,
}

impl Standing {
    pub(super) fn is_certified(&self) -> bool {
        self.last.is_some()
    }

    /// For a point that is not certified.
    pub(super) fn lose(&mut self) {
        self.has_slipped |= self.last.take().is_some();
    }

    pub(super) fn judge(&mut self, reading: Reading, tolerance: f64) -> Ruling {
        let Reading { step, gain, gaps, is_idle, has_own_weights } = reading;

        let is_futile = match self.last.replace(reading) {
            Some(last) => gain >= UNDIMINISHED * last.gain && gaps.widest >= 0.5 * last.gaps.widest,
            None => {
                let would_wander =
                    is_idle && has_own_weights && step < UNDETERMINED && !self.is_sliding;
                gaps.are_tight && (self.has_slipped || would_wander)
            }
        };
        if step <= tolerance
            && has_own_weights
            && gaps.are_tight
            && (!self.is_sliding || step == 0.0)
        {
            Ruling::Critical
        } else if is_futile {
            Ruling::AtRounding
        } else {
            Ruling::GoOn
        }
    }

    pub(super) fn note_step(&mut self, has_fallen: bool, is_sliding: bool) {
        self.last = self.last.filter(|_| !is_sliding);
        self.is_sliding = is_sliding;
        self.has_slipped &= !has_fallen;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The default one, with a step on each side of it.
    const TOLERANCE: f64 = 1e-8;
    const LONG: f64 = 1e-3;
    const SHORT: f64 = 1e-9;

    fn judge(standing: &mut Standing, step: f64, gain: f64) -> Ruling {
        let gaps = Gaps { widest: 0.0, are_tight: true };
        standing
            .judge(Reading { step, gain, gaps, is_idle: false, has_own_weights: true }, TOLERANCE)
    }

    #[test]
    fn steps_go_on_while_they_shrink() {
        let standing = &mut Standing::default();
        assert_eq!(judge(standing, LONG, 1.0), Ruling::GoOn);
        assert_eq!(judge(standing, 1e-4, 0.5), Ruling::GoOn);
        assert_eq!(judge(standing, 1e-4, 0.5), Ruling::AtRounding);
        assert_eq!(judge(standing, SHORT, 0.5), Ruling::Critical);
    }

    #[test]
    fn a_slide_that_the_values_bear_out_goes_on_however_short_its_step() {
        let standing = &mut Standing::default();
        assert_eq!(judge(standing, LONG, 1.0), Ruling::GoOn);
        standing.note_step(true, true);
        assert_eq!(judge(standing, SHORT, 1.0), Ruling::GoOn);
    }

    #[test]
    fn a_certificate_that_was_lost_for_no_gain_ends_the_run_when_it_is_regained() {
        for (has_fallen, ruling) in [(false, Ruling::AtRounding), (true, Ruling::GoOn)] {
            let standing = &mut Standing::default();
            judge(standing, LONG, 1.0);
            standing.lose();
            standing.note_step(has_fallen, false);
            assert_eq!(judge(standing, LONG, 0.1), ruling);
        }
    }
}
