//! The safeguard of a search for the root of a decreasing function.

/// Enough for the leaps and halvings that separate any two `f64`, between as many guesses.
pub(super) const MAX_TRIALS: usize = 200;

/// The factor of a leap from one end towards 0 or infinity: 2⁶⁴.
const LEAP: f64 = (1_u128 << 64) as f64;

/// Guesses that are trusted before every second trial becomes a halving.
const FREE_TRIALS: usize = 16;

/// A trial point and the function's value there.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub at: f64,
    pub excess: f64,
}

/// The nearest trials on either side of the root. A side not yet seen is infinite.
pub(super) struct Bracket {
    pub left: Sample,
    pub right: Sample,
    trials: usize,
}

impl Bracket {
    pub fn new() -> Self {
        let left = Sample { at: f64::NEG_INFINITY, excess: f64::INFINITY };
        Self { left, right: Sample { at: f64::INFINITY, excess: f64::NEG_INFINITY }, trials: 0 }
    }

    pub fn record(&mut self, trial: Sample) {
        *(if trial.excess > 0.0 { &mut self.left } else { &mut self.right }) = trial;
        self.trials += 1;
    }

    pub fn is_closed(&self) -> bool {
        self.left.at.is_finite() && self.right.at.is_finite()
    }

    pub fn contains(&self, at: f64) -> bool {
        self.left.at < at && at < self.right.at
    }

    /// The next trial, which is `guess` if that is safe. `None` if no number is left in between.
    pub fn next(&self, guess: f64) -> Option<f64> {
        let (left, right) = (self.left, self.right);
        let middle = self.middle();
        let must_halve = self.trials > FREE_TRIALS && self.trials.is_multiple_of(2);
        let secant = left.at + (right.at - left.at) * (left.excess / (left.excess - right.excess));
        let inner = if self.trials.is_multiple_of(3) { left.at.midpoint(right.at) } else { secant };
        let choices = if must_halve { [middle; 3] } else { [guess, inner, middle] };
        choices.into_iter().find(|&at| self.contains(at))
    }

    /// Halfway in magnitude, by a rule that a change of unit leaves alone.
    fn middle(&self) -> f64 {
        let (left, right) = (self.left.at, self.right.at);
        let [near, far] = if right > 0.0 { [left, right] } else { [right, left] };
        let halfway = from_rank(rank(left).midpoint(rank(right)));
        let choice = match near {
            _ if self.contains(0.0) => 0.0,
            0.0 => far / LEAP,
            _ if far.is_infinite() => near * LEAP,
            _ => halfway,
        };
        if self.contains(choice) { choice } else { halfway }
    }
}

/// A number's place among all `f64`, so that halving works across orders of magnitude.
fn rank(number: f64) -> i64 {
    let size = number.abs().to_bits() as i64;
    if number < 0.0 { -size } else { size }
}

fn from_rank(rank: i64) -> f64 {
    f64::from_bits(rank.unsigned_abs()).copysign(rank as f64)
}
