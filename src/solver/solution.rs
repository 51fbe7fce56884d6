//! What a run returns.

use std::fmt;

use approx::{AbsDiffEq, RelativeEq, UlpsEq};

use super::caption::Caption;
use super::status::{Setting, Status};

/// The end of a run: a finite point, and why the run ended there. It prints as a summary.
///
/// approx's comparisons look at `x` and `values`.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Solution {
    /// The point.
    #[cfg_attr(feature = "serde", serde(with = "crate::number::list"))]
    pub x: Vec<f64>,
    /// F(x), penalties included.
    #[cfg_attr(feature = "serde", serde(with = "crate::number::list"))]
    pub values: Vec<f64>,
    /// The weights λ, which sum to 1. At convergence, x is a critical point of Σ λ_i F_i.
    #[cfg_attr(feature = "serde", serde(with = "crate::number::list"))]
    pub weights: Vec<f64>,
    /// Iterations, with the last, which may only have tested the point.
    pub iterations: usize,
    /// Why the run ended.
    pub status: Status,
    /// How far the run was from Pareto criticality at its last step, from 0 to 1, free of units.
    ///
    /// At the end of the default method it is the most that any variable's slope of the Lagrangian
    /// is, over the terms that cancel in that slope, with what rounding explains left out. A
    /// constraint's relative gap counts too, and so does Newton's step over x. On the way there, and
    /// for the paper's methods, it is an estimate from the step's length.
    #[cfg_attr(feature = "serde", serde(with = "crate::number::one"))]
    pub criticality: f64,
    /// The curvature L_i that was last assumed of each objective, along the stiffest variable. For
    /// the paper's methods, ℓ.
    #[cfg_attr(feature = "serde", serde(with = "crate::number::list"))]
    pub curvatures: Vec<f64>,
    /// The work done.
    pub evaluations: Evaluations,
    /// One μ_k for each smooth constraint, in the order added. At convergence, x is a critical
    /// point of Σ λ_i F_i + Σ μ_k c_k.
    #[cfg_attr(feature = "serde", serde(default, with = "crate::number::list"))]
    pub multipliers: Vec<f64>,
    /// The most by which x breaks a smooth constraint, in that constraint's own unit.
    #[cfg_attr(feature = "serde", serde(default, with = "crate::number::one"))]
    pub violation: f64,
    /// The smooth constraints that x breaks by more than the tolerance allows, numbered as the
    /// multipliers are.
    #[cfg_attr(feature = "serde", serde(default))]
    pub violated: Vec<usize>,
    /// One ν_k for each linear row a_kᵀx ≤ b_k or a_kᵀx = b_k, in the order added and in its own unit.
    /// A `HalfSpace` and a `Simplex` have one row, and a `Polyhedron` and an `AffineSet` those of their
    /// matrices. Σ λ_i F_i falls by ν_k for each unit by which b_k rises.
    ///
    /// It is empty unless the run converged, by the default method's own steps, with no operator
    /// that couples variables but for those four.
    #[cfg_attr(feature = "serde", serde(default, with = "crate::number::list"))]
    pub row_multipliers: Vec<f64>,
    /// One z_j for each variable: positive where its upper bound binds, and negative where its lower
    /// one does. Σ λ_i F_i falls by z_j for each unit by which that bound rises.
    ///
    /// It is empty if there are no bounds, or the run did not converge, or an operator couples
    /// variables and has no [`row_multipliers`](Self::row_multipliers).
    #[cfg_attr(feature = "serde", serde(default, with = "crate::number::list"))]
    pub bound_multipliers: Vec<f64>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) setting: Setting,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) caption: Caption,
}

/// How often a run evaluated the smooth parts f.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Evaluations {
    /// Evaluations of the values alone: one for each trial step.
    pub values: usize,
    /// Evaluations of the values with the Jacobian: one for each iteration, and a few for checks.
    /// With a Jacobian by hand, also those whose differences give the curvature.
    pub jacobians: usize,
}

impl fmt::Display for Solution {
    /// The status with advice, the values, the weights, the point and the prices of what binds, of which
    /// long lists show their first entries. A precision, as in `{:.3}`, is the number of significant digits.
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let digits = formatter.precision().unwrap_or(6).clamp(1, 17);
        writeln!(formatter, "{}", self.advice())?;
        if !self.violated.is_empty() {
            let (broken, most) = (
                brief(&self.violated, |_, &k| self.caption.constraint(k)),
                rounded(self.violation, 3),
            );
            writeln!(formatter, "violated    {broken}, by up to {most}")?;
        }
        let lists = [
            ("values", &self.values),
            ("weights", &self.weights),
            ("multipliers", &self.multipliers),
        ];
        for (title, list) in lists.into_iter().filter(|(_, list)| !list.is_empty()) {
            writeln!(
                formatter,
                "{title:11} {}",
                brief(list, |_, &number| rounded(number, digits))
            )?;
        }
        let x = brief(&self.x, |j, &x| self.caption.variable(j, rounded(x, digits)));
        write!(formatter, "x           {x}")?;
        if self.status == Status::Converged {
            self.write_prices(formatter, "prices      ", |price| rounded(price, digits))?;
        }
        write!(
            formatter,
            "\niterations  {}, to a criticality of {:.1e}",
            self.iterations, self.criticality
        )
    }
}

/// The first entries of a list.
fn brief<T>(list: &[T], show: impl Fn(usize, &T) -> String) -> String {
    const SHOWN: usize = 8;
    let mut entries: Vec<String> =
        list.iter().take(SHOWN).enumerate().map(|(k, entry)| show(k, entry)).collect();
    if list.len() > SHOWN {
        entries.push(format!("and {} more", list.len() - SHOWN));
    }
    format!("[{}]", entries.join(", "))
}

/// A number to so many significant digits, with an exponent only if it is very large or small.
fn rounded(number: f64, digits: usize) -> String {
    let number: f64 = format!("{number:.*e}", digits - 1).parse().unwrap_or(number);
    format!("{:?}", number + 0.0)
}

impl Solution {
    /// The status in words, with advice that fits how the run was made.
    pub(crate) fn advice(&self) -> String {
        self.status.advice(self.setting)
    }

    fn matches(&self, other: &Self, is_close: impl Fn(&[f64], &[f64]) -> bool) -> bool {
        is_close(&self.x, &other.x) && is_close(&self.values, &other.values)
    }
}

impl AbsDiffEq for Solution {
    type Epsilon = f64;

    fn default_epsilon() -> f64 {
        f64::default_epsilon()
    }

    fn abs_diff_eq(&self, other: &Self, epsilon: f64) -> bool {
        self.matches(other, |a, b| a.abs_diff_eq(b, epsilon))
    }
}

impl RelativeEq for Solution {
    fn default_max_relative() -> f64 {
        f64::default_max_relative()
    }

    fn relative_eq(&self, other: &Self, epsilon: f64, max_relative: f64) -> bool {
        self.matches(other, |a, b| a.relative_eq(b, epsilon, max_relative))
    }
}

impl UlpsEq for Solution {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    fn ulps_eq(&self, other: &Self, epsilon: f64, max_ulps: u32) -> bool {
        self.matches(other, |a, b| a.ulps_eq(b, epsilon, max_ulps))
    }
}
