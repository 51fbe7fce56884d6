//! The one model of rounding error: what it hides in a step's values, and in a point's slopes.

use super::iterate::Iterate;
pub(super) use super::metric::MEMORY;
use crate::error::Result;
use crate::memory::filled;

/// The rounding error of a value, over the size of the terms that it visibly has.
pub(super) const VALUE_NOISE: f64 = 8.0 * f64::EPSILON;
/// The same for a slope, with a margin, since a verdict on every variable rests on it.
pub(super) const SLOPE_NOISE: f64 = 32.0 * f64::EPSILON;
/// Terms that cancel inside a function, as in (1e8 + x²) − 1e8, may take half of its digits.
const HIDDEN_NOISE: f64 = 1.5e-8;
/// The error of a Cauchy step over the size of x, from a dual whose Hessian is one of differences.
pub(super) const CAUCHY_NOISE: f64 = 1e-12;

/// How one function changed over a step from y to z.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Change {
    /// ∇f(y)ᵀ(z − y).
    pub(super) linear: f64,
    /// f(z) − f(y) − ∇f(y)ᵀ(z − y).
    pub(super) bend: f64,
    /// The rounding error of the bend, and the part of it that is due to x and not to f's size.
    pub(super) noise: f64,
    pub(super) slope_noise: f64,
    /// The rounding error of f(z), were f a quadratic form near its zero.
    form_noise: f64,
    /// The most by which the values may be wrong about the bend.
    pub(super) doubt: f64,
}

impl Change {
    /// From f(y), f(z), and the sizes of Σ|∇_j f·x_j| and of xᵀ|∇²f|x.
    #[inline]
    pub(super) fn new([from, to]: [f64; 2], linear: f64, [moved, form]: [f64; 2]) -> Self {
        let slope_noise = 0.25 * VALUE_NOISE * moved;
        let noise = VALUE_NOISE * from.abs().min(to.abs()) + slope_noise;
        let form_noise = noise + VALUE_NOISE * form;
        // Equal values say nothing at all.
        let doubt = if from == to { f64::INFINITY } else { form_noise + HIDDEN_NOISE * moved };
        Self { linear, bend: (to - from) - linear, noise, slope_noise, form_noise, doubt }
    }

    pub(super) fn total(&self) -> f64 {
        self.linear + self.bend
    }

    /// Whether f is so large that its values cannot show an effect which its slopes can.
    pub(super) fn is_blind_to(&self, effect: f64) -> bool {
        /// An effect must be this many times the noise to be seen.
        const CLEAR: f64 = 16.0;
        (CLEAR * self.slope_noise..CLEAR * self.noise).contains(&effect)
    }
}

/// The changes of all the functions over one trial step.
pub(super) struct Changes {
    pub(super) each: Vec<Change>,
}

impl Changes {
    pub(super) fn new(functions: usize) -> Result<Self> {
        Ok(Self { each: filled(Change::default(), functions)? })
    }

    /// Takes each bend from the gradients at y and z instead, where the values are in doubt by as
    /// much as the two differ. Returns false if the gradients at z are not finite.
    pub(super) fn consult_gradients(&mut self, iterate: &mut Iterate, z: &[f64]) -> Result<bool> {
        iterate.spare.move_to(z)?;
        if !iterate.oracle.linearize(&mut iterate.spare, None)? {
            return Ok(false);
        }
        for (k, change) in self.each.iter_mut().enumerate() {
            let bend = iterate.here.bend_to(&iterate.spare, k);
            // Beyond a kink a function may well be level, or come back to the same value.
            let is_level = change.doubt.is_infinite() && iterate.has_kinks();
            let doubt = if is_level { change.form_noise } else { change.doubt };
            if (bend - change.bend).abs() <= doubt {
                (change.bend, change.noise) = (bend, change.slope_noise);
            }
        }
        Ok(true)
    }

    /// Whether the goal is no worse off at these values of F than at the start, up to rounding.
    /// Values that are in doubt may not add up to a rise, whatever the gradients say.
    pub(super) fn keep_below_start(&self, iterate: &Iterate, value: impl Fn(usize) -> f64) -> bool {
        let least = |i: usize| {
            let (value, start) = (value(i), iterate.start_values[i]);
            let Change { noise, form_noise, .. } = self.each[i];
            let noise = if iterate.has_grown { noise } else { form_noise };
            value - noise - VALUE_NOISE * (value.abs() + start.abs())
        };
        !iterate.goal.has_risen(&iterate.start_values, least)
    }
}

/// What the slopes' noise is made from.
#[derive(Clone, Copy)]
pub(super) struct Scales<'a> {
    pub(super) x: &'a [f64],
    pub(super) metric: &'a super::metric::Metric,
}

impl<'a> Scales<'a> {
    pub(super) fn of(iterate: &'a Iterate) -> Self {
        Self { x: &iterate.point.x, metric: &iterate.metric }
    }

    /// The size of variable j, with a trace of how large it has been.
    #[inline(always)]
    pub(super) fn extent(&self, j: usize) -> f64 {
        self.x[j].abs() + MEMORY * self.metric.largest[j]
    }

    /// The noise that a variable has by itself. Its second part is the slope whose terms, were
    /// they residuals, would have the Lagrangian's magnitude for their sum of squares.
    pub(super) fn own_noise(&self, j: usize) -> f64 {
        let curvature = self.metric.diagonal[j];
        SLOPE_NOISE * (curvature * self.extent(j) + curvature.sqrt() * self.metric.magnitude.sqrt())
    }

    /// Whether a move of variable j changes its slope by less than that.
    #[inline(always)]
    pub(super) fn is_noise(&self, j: usize, distance: f64) -> bool {
        let beyond = distance * SLOPE_NOISE.recip() - self.extent(j);
        beyond < 0.0 || beyond * self.metric.diagonal[j] * beyond < self.metric.magnitude
    }
}
