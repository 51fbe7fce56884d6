//! The constraints at an iterate: the limits on objectives, the smooth ones, and the linear ones.

use super::iterate::{Iterate, Point};
use super::metric::usable;
use super::rounding::{CAUCHY_NOISE, SLOPE_NOISE, VALUE_NOISE};
use super::weights::Weights;
use crate::error::Result;
use crate::memory::push;

/// A variable that falls to 0 counts among a constraint's terms with this share of its largest size.
const TRACE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    /// A smooth constraint, or an objective with a ceiling, by its number among the functions.
    Function(usize),
    Linear(usize),
}

#[derive(Clone, Copy)]
pub(super) struct Constraint {
    pub(super) source: Source,
    pub(super) is_equation: bool,
    /// Its value at x, which is to be 0 or at most 0, and the size Σ|∇_j c·x_j| of its terms.
    pub(super) value: f64,
    pub(super) size: f64,
    /// That size, with a trace of the variables' past.
    pub(super) extent: f64,
    /// The first size that was not 0. It bounds that trace, whatever huge slopes x later brings.
    first_size: f64,
    /// What the error of a coupling operator's prox may add to its value.
    slack: f64,
}

impl Constraint {
    pub(super) fn noise(&self) -> f64 {
        0.25 * VALUE_NOISE * self.size + self.slack
    }

    /// By how much a value breaks it, beyond what the rounding of a step may leave.
    pub(super) fn excess(&self, value: f64) -> f64 {
        (if self.is_equation { value.abs() } else { value } - SLOPE_NOISE * self.size - self.slack)
            .max(0.0)
    }

    pub(super) fn value_at(&self, iterate: &Iterate, point: &Point) -> f64 {
        match self.source {
            Source::Function(i) if i < point.penalties.len() => point.value(i) - iterate.ceiling(i),
            Source::Function(k) => point.smooth[k],
            Source::Linear(k) => iterate.anatomy.rows().excess(k, &point.x)[0],
        }
    }

    pub(super) fn multiplier(&self, weights: &Weights) -> f64 {
        match self.source {
            Source::Function(k) => weights.all[k] - weights.goal.get(k).unwrap_or(&0.0),
            Source::Linear(k) => weights.rows[k],
        }
    }

    /// Shows the nonzero slopes of its smooth part.
    #[inline]
    pub(super) fn for_each_slope(&self, iterate: &Iterate, mut show: impl FnMut(usize, f64)) {
        match self.source {
            Source::Function(k) => iterate.here.for_each_slope(k, |j, slope| {
                if slope != 0.0 {
                    show(j, slope);
                }
            }),
            Source::Linear(k) => iterate.anatomy.rows().entries_of(k).for_each(|(j, a)| show(j, a)),
        }
    }

    fn share(&self, gap: f64) -> f64 {
        if gap > 0.0 { (gap / self.extent).min(1.0) } else { 0.0 }
    }
}

/// All of them, as they were last measured in this run.
#[derive(Default)]
pub(super) struct Constraints(pub(super) Vec<Constraint>);

impl Constraints {
    pub(super) fn measure(&mut self, iterate: &Iterate) -> Result<()> {
        let (m, point, rows) = (iterate.num_objectives(), &iterate.point, iterate.anatomy.rows());
        let functions =
            (0..point.smooth.len()).filter(|&k| k >= m || iterate.ceiling(k).is_finite());
        let sources = functions.map(Source::Function).chain((0..rows.count()).map(Source::Linear));
        for (number, source) in sources.enumerate() {
            let (is_equation, size) = match source {
                Source::Function(i) if i < m => {
                    (false, point.smooth[i].abs() + point.penalties[i].abs())
                }
                Source::Function(k) => (iterate.oracle.evaluator.problem.is_equation(k - m), 0.0),
                Source::Linear(k) => (rows.is_equation(k), rows.level(k).abs()),
            };
            let mut constraint = Constraint {
                source,
                is_equation,
                value: 0.0,
                size,
                extent: 0.0,
                first_size: 0.0,
                slack: 0.0,
            };
            let [mut size, mut past] = [size, 0.0];
            constraint.for_each_slope(iterate, |j, slope| {
                size += (slope * point.x[j]).abs();
                past += slope.abs() * iterate.metric.largest[j];
            });
            constraint.value = constraint.value_at(iterate, point);
            let first_size = self.0.get(number).and_then(|earlier| usable(earlier.first_size));
            constraint.first_size = first_size.unwrap_or(past + size + constraint.value.abs());
            (constraint.size, constraint.extent) =
                (size, size + TRACE * past.min(constraint.first_size));
            match self.0.get_mut(number) {
                Some(earlier) => *earlier = constraint,
                None => push(&mut self.0, constraint)?,
            }
        }
        Ok(())
    }

    /// A prox that couples variables places each only to its accuracy over them all.
    pub(super) fn allow_for_prox(&mut self, iterate: &Iterate) {
        for constraint in self.0.iter_mut().filter(|_| iterate.is_coupled()) {
            if let Source::Function(k) = constraint.source {
                constraint.slack = CAUCHY_NOISE * iterate.swing(k);
            }
        }
    }

    /// The most by which one is broken, over its terms.
    pub(super) fn violation(&self) -> f64 {
        self.0.iter().map(|own| own.share(own.excess(own.value))).fold(0.0, f64::max)
    }

    /// The same for the linear ones alone.
    pub(super) fn linear_violation(&self) -> f64 {
        let linear = self.0.iter().filter(|own| matches!(own.source, Source::Linear(_)));
        linear.map(|own| own.share(own.excess(own.value))).fold(0.0, f64::max)
    }

    /// The most room that one with a multiplier has, over its terms.
    pub(super) fn complementarity(&self, weights: &Weights) -> f64 {
        let binding = self.0.iter().filter(|own| own.multiplier(weights) > 0.0);
        binding.map(|own| own.share(-own.value - own.noise())).fold(0.0, f64::max)
    }

    /// By how much the Lagrangian would change if each were met exactly, rounding included. Linear
    /// ones are left out, since they always have true multipliers.
    pub(super) fn worth(&self, weights: &Weights) -> f64 {
        let worth =
            |own: &Constraint| own.multiplier(weights).abs() * (own.value.abs() + own.noise());
        self.0.iter().filter(|own| matches!(own.source, Source::Function(_))).map(worth).sum()
    }
}
