//! The exact prox of any sequence within an ℓ2 ball.
//!
//! The ball's multiplier μ adds (μ/2)‖z − c‖² to the cost. With the share θ = 1/(1 + μ), the answer
//! is z(θ) = prox_{θh}(c + θ(v − c)), whose distance from c grows with θ, nearly in proportion.

use super::part::Work;
use super::sequence::{Multipliers, Sequence};
use crate::error::Result;
use crate::kernels::norm;
use crate::memory;
use crate::penalty::operators::{Sphere, distance_to};
use crate::penalty::sum::bracket::{Bracket, MAX_TRIALS, Sample};
use crate::penalty::sum::separable::clamp;
use crate::penalty::sum::{ROUNDING, Weights};

/// The search's warm starts and working memory.
pub(super) struct BallSearch {
    share: f64,
    multipliers: Multipliers,
    input: Vec<f64>,
    spare: Vec<f64>,
}

impl BallSearch {
    pub fn new(sequence: &Sequence, len: usize) -> Result<Self> {
        Ok(Self {
            share: 1.0,
            multipliers: Multipliers::new(sequence)?,
            input: memory::zeros(len)?,
            spare: memory::zeros(len)?,
        })
    }

    pub fn reset(&mut self) {
        self.share = 1.0;
        self.multipliers.reset();
    }

    /// Whether the sequence's domain meets the ball, or may do so for all that is known.
    pub fn is_feasible(&mut self, sequence: &Sequence, ball: &Sphere, work: &mut Work) -> bool {
        ball.center.update(&mut self.input, |c, _| c);
        let is_accurate =
            sequence.prox(Weights::ZERO, &mut self.input, &mut self.multipliers, work);
        !is_accurate
            || distance_to(&ball.center, &self.input, &mut self.spare) - ball.radius
                <= 0.5 * ROUNDING * ball.radius.max(norm(&self.input))
    }

    pub fn prox(
        &mut self,
        sequence: &Sequence,
        ball: &Sphere,
        weights: Weights,
        z: &mut [f64],
        work: &mut Work,
    ) -> bool {
        self.input.copy_from_slice(z);
        let mut bracket = Bracket::new();
        // Until it is tried, θ = 0 is taken to give the centre.
        let mut last = Sample { at: 0.0, excess: ball.radius };
        for _ in 0..MAX_TRIALS {
            let at = self.share;
            let Some(excess) = self.room(sequence, ball, weights, z, work) else { break };
            let noise = 4.0 * f64::EPSILON * ball.radius.max(norm(z));
            if excess.abs() <= noise || (at == 1.0 && excess > 0.0) || (at == 0.0 && excess < 0.0) {
                return true;
            }
            bracket.record(Sample { at, excess });
            let mut guess = at - excess * ((at - last.at) / (excess - last.excess));
            if !bracket.is_closed() && !bracket.contains(guess) {
                guess = if excess > 0.0 { 1.0 } else { 0.0 };
            }
            last = Sample { at, excess };
            match bracket.next(guess) {
                Some(next) => self.share = next.clamp(0.0, 1.0),
                None => return self.interpolate(&bracket, sequence, ball, weights, z, work),
            }
        }
        self.reset();
        false
    }

    /// Sets z to z(θ), and gives the radius less its distance from the centre.
    fn room(
        &mut self,
        sequence: &Sequence,
        ball: &Sphere,
        weights: Weights,
        z: &mut [f64],
        work: &mut Work,
    ) -> Option<f64> {
        let share = self.share;
        z.copy_from_slice(&self.input);
        if share < 1.0 {
            ball.center.update(z, |c, v| c + share * (v - c));
        }
        let is_accurate = sequence.prox(weights.times(share), z, &mut self.multipliers, work);
        let room = ball.radius - distance_to(&ball.center, z, &mut self.spare);
        (is_accurate && room.is_finite()).then_some(room)
    }

    /// The root lies between two neighbouring numbers. By convexity this mix of their answers fits.
    fn interpolate(
        &mut self,
        bracket: &Bracket,
        sequence: &Sequence,
        ball: &Sphere,
        weights: Weights,
        z: &mut [f64],
        work: &mut Work,
    ) -> bool {
        self.share = bracket.right.at;
        let outside = self.room(sequence, ball, weights, z, work);
        self.share = bracket.left.at;
        let (share, inside) = (self.share, &mut self.input);
        ball.center.update(inside, |c, v| c + share * (v - c));
        let is_accurate = sequence.prox(weights.times(share), inside, &mut self.multipliers, work);
        let room = ball.radius - distance_to(&ball.center, inside, &mut self.spare);
        let Some(outside) = outside else { return false };
        let mix = if outside >= 0.0 { 1.0 } else { room.max(0.0) / (room.max(0.0) - outside) };
        for (z, &inside) in z.iter_mut().zip(&*inside) {
            *z = clamp(inside + mix * (*z - inside), inside.min(*z), inside.max(*z));
        }
        is_accurate
    }
}
