//! The curvatures L_i of the model: how they rise after a failed trial, and how they fall.

use super::goal::Goal;
use super::metric::usable;
use super::options::Step;
use crate::error::Result;
use crate::memory::{filled, zeros};

/// The most that an estimate falls at once.
const DEEPEST_FALL: f64 = 1e-4;
/// An estimate that rises by this factor after a fall has taken the fall back.
const TAKEN_BACK: f64 = 1.2;
/// The least factor of a first rise in a step and of a later one, and the most of a first.
const LEAST_RISES: [f64; 2] = [1.1, 1.5];
const MOST_RISE: f64 = 10.0;
/// A flat objective is taken to have this share of the weighted curvature, so that it still falls.
const FLAT_SHARE: f64 = 0.01;
const RANGE: std::ops::RangeInclusive<f64> = 1e-290..=1e290;

pub(super) struct Curvatures {
    /// The L_i in use.
    pub(super) values: Vec<f64>,
    estimates: Vec<Estimate>,
    step: Option<Step>,
}

/// One objective's curvature. It falls to the largest seen in a window of steps. A fall that has
/// to be taken back lengthens the window, so an ill-conditioned objective soon keeps a steady L.
#[derive(Clone, Copy, Default)]
struct Estimate {
    value: f64,
    peak: f64,
    steps_in_window: u32,
    window: u32,
    /// The value after the last fall, until that is taken back.
    fallen_to: Option<f64>,
}

impl Estimate {
    fn new(value: f64) -> Self {
        Self { value: value.clamp(*RANGE.start(), *RANGE.end()), window: 1, ..Self::default() }
    }

    fn raise(&mut self, to: f64) {
        self.value = self.value.max(to);
        if self.fallen_to.take_if(|low| self.value > TAKEN_BACK * *low).is_some() {
            self.window = self.window.saturating_mul(2);
        }
    }

    fn lower(&mut self, to: f64) {
        let to = to.max(DEEPEST_FALL * self.value).max(*RANGE.start());
        if to < self.value {
            (self.value, self.fallen_to) = (to, Some(to));
        }
    }
}

impl Curvatures {
    pub(super) fn new(m: usize, step: Option<Step>) -> Result<Self> {
        Ok(Self { values: zeros(m)?, estimates: filled(Estimate::default(), m)?, step })
    }

    pub(super) fn is_adaptive(&self) -> bool {
        self.step.is_none()
    }

    pub(super) fn is_fixed(&self) -> bool {
        matches!(self.step, Some(Step::Fixed(_)))
    }

    /// Starts from the options' ℓ, or the largest of `earlier`, or else from the guess.
    pub(super) fn reset(
        &mut self,
        earlier: Option<&[f64]>,
        guess: impl Fn(usize) -> f64,
        goal: &Goal,
    ) {
        let largest = earlier.and_then(|earlier| earlier.iter().copied().reduce(f64::max));
        for (i, estimate) in self.estimates.iter_mut().enumerate() {
            *estimate = Estimate::new(match self.step {
                Some(Step::Fixed(curvature)) => curvature,
                Some(Step::Backtracking { initial, .. }) => largest.unwrap_or(initial),
                None => guess(i),
            });
        }
        self.tie(goal);
    }

    /// Puts the estimates to use. A weighted sum is one function, with one curvature, and the way
    /// towards a reference fixes the curvatures' ratios.
    #[inline]
    pub(super) fn tie(&mut self, goal: &Goal) {
        let estimates = self.estimates.iter().map(|estimate| estimate.value);
        if let Some(weights) = goal.weights() {
            self.values.fill(estimates.zip(weights).map(|(own, weight)| own * weight).sum());
        } else if let Goal::Towards { scales, .. } = goal {
            let most = estimates.zip(scales).map(|(own, scale)| own / scale).fold(0.0, f64::max);
            self.values.iter_mut().zip(scales).for_each(|(to, scale)| *to = most * scale);
        } else {
            self.values.iter_mut().zip(estimates).for_each(|(to, own)| *to = own);
        }
    }

    pub(super) fn estimates(&self) -> impl Iterator<Item = f64> + Clone {
        self.estimates.iter().map(|estimate| estimate.value)
    }

    /// Raises the curvatures after a failed trial, in which objective i showed `seen(i)`.
    /// Returns by how much at most, or `None` if they cannot rise.
    pub(super) fn raise(&mut self, failures: usize, seen: impl Fn(usize) -> f64) -> Option<f64> {
        // A trial that went far too far overstates the curvature, so trust in it grows slowly.
        let limit = MOST_RISE.powi(1 + (failures / 2).min(8) as i32);
        let mut growth = 1.0;
        for (i, estimate) in self.estimates.iter_mut().enumerate() {
            let before = estimate.value;
            match self.step {
                Some(Step::Fixed(_)) => return None,
                Some(Step::Backtracking { factor, .. }) => estimate.value *= factor,
                None if seen(i) > before => {
                    let least = LEAST_RISES[failures.min(1)];
                    estimate.raise(seen(i).clamp(least * before, limit * before));
                }
                None => {}
            }
            if !RANGE.contains(&estimate.value) {
                estimate.value = before;
                return None;
            }
            growth = f64::max(growth, estimate.value / before);
        }
        (growth > 1.0).then_some(growth)
    }

    /// Takes note of the curvature along a step with momentum, which needs a steady one. It falls
    /// no lower than `floor`.
    pub(super) fn observe(&mut self, objective: usize, seen: f64, floor: f64) {
        let estimate = &mut self.estimates[objective];
        estimate.raise(seen.min(*RANGE.end()));
        estimate.peak = estimate.peak.max(seen);
        estimate.steps_in_window += 1;
        if estimate.steps_in_window >= estimate.window {
            if let Some(target) = usable(estimate.peak.max(floor)) {
                estimate.lower(target);
            }
            (estimate.peak, estimate.steps_in_window) = (0.0, 0);
        }
    }

    /// Puts the curvatures in the ratios of the objectives' bends along a second-order step. With
    /// those, a full step lowers each objective alike. The model's own bend, `foreseen`, keeps one
    /// that has next to no weight from being given all of the curvature, and so ever less weight.
    pub(super) fn follow(&mut self, weights: &[f64], bend: impl Fn(usize) -> f64, foreseen: f64) {
        self.rescale(weights, 1.0);
        let total = weights.iter().enumerate().map(|(i, weight)| weight * bend(i).max(0.0)).sum();
        let Some(total) = usable(total) else { return };
        let total = total.max(FLAT_SHARE * foreseen);
        for (i, estimate) in self.estimates.iter_mut().enumerate() {
            *estimate =
                Estimate::new((bend(i) / total).max(estimate.value.min(FLAT_SHARE / weights[i])));
        }
    }

    /// Σ weights_i·L_i. It is 1 where the metric of these weights is the whole curvature.
    pub(super) fn mean(&self, weights: &[f64]) -> f64 {
        self.estimates().zip(weights).map(|(own, weight)| own * weight).sum()
    }

    /// Multiplies them all by one factor, to have this mean.
    pub(super) fn rescale(&mut self, weights: &[f64], mean: f64) {
        let Some(factor) = usable(mean / self.mean(weights)) else { return };
        for estimate in &mut self.estimates {
            estimate.value = (estimate.value * factor).clamp(*RANGE.start(), *RANGE.end());
            (estimate.peak, estimate.fallen_to) = (estimate.peak * factor, None);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_fall_that_is_taken_back_lengthens_the_window() {
        for (risen, window) in [(2.2, 1), (4.0, 2)] {
            let mut estimate = Estimate::new(10.0);
            estimate.lower(2.0);
            estimate.raise(risen);
            assert_eq!((estimate.value, estimate.window), (risen, window));
        }
    }

    #[test]
    fn following_a_step_gives_the_ratios_of_its_bends_and_a_flat_objective_a_share() {
        let mut curvatures = Curvatures::new(3, None).unwrap();
        curvatures.reset(None, |_| 7.0, &Goal::Descent);
        curvatures.follow(&[0.25, 0.25, 0.5], |i| [2.0, 6.0, 0.0][i], 2.0);
        assert_eq!(curvatures.estimates().collect::<Vec<_>>(), [1.0, 3.0, FLAT_SHARE / 0.5]);
    }
}
