//! The one model of rounding error: what it hides in a step's values, and in a point's slopes.

use super::site::Site;
use crate::error::Result;
use crate::kernels::scatter;
use crate::memory::{filled, room};
use crate::program::Hessian;

/// The rounding error of a value, over the size of the terms that it visibly has.
pub(super) const VALUE_NOISE: f64 = 8.0 * f64::EPSILON;
/// The same for a slope, with a margin, since a verdict on every variable rests on it.
pub(super) const SLOPE_NOISE: f64 = 32.0 * f64::EPSILON;
/// Terms that cancel inside a function, as in (1e8 + x²) − 1e8, may take half of its digits.
const HIDDEN_NOISE: f64 = 1.5e-8;
/// A variable that falls to 0 keeps this share of its largest size, since it never gets there.
pub(super) const MEMORY: f64 = 1e-8;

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
    pub(super) fn consult_gradients(&mut self, site: &mut Site, z: &[f64]) -> Result<bool> {
        site.spare.move_to(z)?;
        if !site.oracle.linearize(&mut site.spare, None)? {
            return Ok(false);
        }
        for (k, change) in self.each.iter_mut().enumerate() {
            let bend = site.here.bend_to(&site.spare, k);
            if (bend - change.bend).abs() <= change.doubt {
                (change.bend, change.noise) = (bend, change.slope_noise);
            }
        }
        Ok(true)
    }

    /// Whether the goal is no worse off at these values of F than at the start, up to rounding.
    /// Values that are in doubt may not add up to a rise, whatever the gradients say.
    pub(super) fn keep_below_start(&self, site: &Site, value: impl Fn(usize) -> f64) -> bool {
        let least = |i: usize| {
            let (value, start) = (value(i), site.start_values[i]);
            value - self.each[i].form_noise - VALUE_NOISE * (value.abs() + start.abs())
        };
        !site.goal.has_risen(&site.start_values, least)
    }
}

/// Whether the goal is worse off at x than at the start, by more than the rounding of its values.
pub(super) fn has_risen(site: &Site) -> bool {
    let least = |i: usize| site.point.value(i) - VALUE_NOISE * site.start_values[i].abs();
    site.goal.has_risen(&site.start_values, least)
}

/// The slopes that the rounding of x and of the functions explains, in each variable.
#[derive(Default)]
pub(super) struct SlopeNoise {
    /// About |H||x|, which is worked out only if a verdict hangs on it.
    spread: Vec<f64>,
    is_current: bool,
    scratch: [Vec<f64>; 2],
}

/// What the slopes' noise is made from.
#[derive(Clone, Copy)]
pub(super) struct Scales<'a> {
    pub(super) x: &'a [f64],
    pub(super) metric: &'a super::metric::Metric,
    /// ‖x‖ in the metric.
    pub(super) norm: f64,
}

impl Scales<'_> {
    pub(super) fn extent(&self, j: usize) -> f64 {
        Self::remembered(self.x[j], self.metric.largest[j])
    }

    /// The size of a variable that is x now, and has been as large as `largest`.
    #[inline(always)]
    pub(super) fn remembered(x: f64, largest: f64) -> f64 {
        x.abs() + MEMORY * largest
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

    /// The part of that which a constant in the functions may have put there. It must keep no
    /// variable on its bound, where it could hide a long way along a flat direction.
    pub(super) fn doubtful_noise(&self, j: usize) -> f64 {
        /// Residuals are seldom longer than x by more than this factor.
        const MISFIT: f64 = 10.0;
        let excess = (self.metric.magnitude.sqrt() - MISFIT * self.norm).max(0.0);
        SLOPE_NOISE * self.metric.diagonal[j].sqrt() * excess
    }

    /// The length of the extents in the metric.
    pub(super) fn length(&self) -> f64 {
        let terms = self.metric.diagonal.iter().enumerate();
        terms.map(|(j, entry)| entry * self.extent(j) * self.extent(j)).sum::<f64>().sqrt()
    }
}

impl SlopeNoise {
    /// With memory for n variables, of which any more is made when it is needed.
    pub(super) fn new(n: usize) -> Result<Self> {
        let zeros = || crate::memory::zeros(n);
        Ok(Self { spread: zeros()?, is_current: false, scratch: [zeros()?, zeros()?] })
    }

    pub(super) fn forget(&mut self) {
        self.is_current = false;
    }

    /// As much of the noise in variable j as it takes to tell whether it explains `slope`.
    pub(super) fn beside(
        &mut self,
        scales: Scales,
        hessian: &mut dyn Hessian,
        j: usize,
        slope: f64,
    ) -> Result<f64> {
        let own = scales.own_noise(j);
        // For a convex function |H_jk| ≤ √(D_j·D_k), which bounds the spread.
        let count = scales.x.len() as f64;
        let most = SLOPE_NOISE * (count * scales.metric.diagonal[j]).sqrt();
        let size =
            scales.norm + MEMORY * scales.metric.largest[j] * scales.metric.diagonal[j].sqrt();
        if slope.abs() <= own || (!self.is_current && slope.abs() > own + most * size) {
            return Ok(own);
        }
        if !self.is_current {
            self.measure_spread(scales, hessian)?;
        }
        Ok(own + SLOPE_NOISE * self.spread[j])
    }

    /// Rounding errors have unrelated signs, so products with such vectors show their effect.
    fn measure_spread(&mut self, scales: Scales, hessian: &mut dyn Hessian) -> Result<()> {
        /// One product may be small by chance, and three hardly are.
        const DRAWS: usize = 3;
        let (n, [errors, effect]) = (scales.x.len(), &mut self.scratch);
        let (errors, effect, spread) =
            (room(errors, n)?, room(effect, n)?, room(&mut self.spread, n)?);
        spread.fill(0.0);
        for draw in 0..DRAWS {
            for (j, error) in errors.iter_mut().enumerate() {
                *error = scatter(draw * n + j) * scales.extent(j);
            }
            effect.fill(0.0);
            hessian.add_product(errors, effect)?;
            let finite = spread.iter_mut().zip(&*effect).filter(|(_, effect)| effect.is_finite());
            finite.for_each(|(spread, effect)| *spread = spread.max(effect.abs()));
        }
        self.is_current = true;
        Ok(())
    }
}
