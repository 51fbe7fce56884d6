//! The root of an equation in one unknown.

use std::array::from_fn;

use crate::autodiff::dual::Term;
use crate::autodiff::scalar::Scalar;
use crate::autodiff::sealed::Chain;
use crate::autodiff::taylor::Partials;

/// A step of Newton's that is this part of the unknown is all rounding.
const LAST_STEP: f64 = 2.0 * f64::EPSILON;

/// The t within `bracket` for which `equation(t, parameters)` is 0, to rounding.
///
/// The equation must be continuous, with opposite signs at the bracket's two ends, which are
/// finite. Otherwise the result is NaN, so a solver backs off. It is found by Newton's method,
/// safeguarded by bisection, and its derivatives follow from ∂t/∂p = −(∂g/∂p)/(∂g/∂t).
///
/// As in a reduction, the closure works on [`Term`], and scalars come in only as `parameters`.
///
/// ```
/// use paretoprox::{Problem, math::root};
///
/// // Kepler's equation, for an eccentricity and a mean anomaly.
/// let problem = Problem::from_fn(2, 1, |x, f| {
///     f[0] = root([0.0, 4.0], [x[0], x[1]], |t, [e, mean]| t - e * t.sin() - mean);
/// });
/// let t = problem.values(&[0.5, 1.0])?[0];
/// approx::assert_relative_eq!(t - 0.5 * t.sin(), 1.0);
/// approx::assert_relative_eq!(problem.jacobian(&[0.5, 1.0])?[(0, 1)], 1.0 / (1.0 - 0.5 * t.cos()));
/// # Ok::<(), paretoprox::Error>(())
/// ```
pub fn root<S: Scalar, const K: usize>(
    bracket: [f64; 2],
    parameters: [S; K],
    equation: impl Fn(Term, [Term; K]) -> Term,
) -> S {
    let values = parameters.map(S::value);
    let seeded = |first: usize, second: usize| -> [Term; K] {
        from_fn(|k| Term::argument(values[k], k == first, k == second))
    };
    let along_t = |t: f64| equation(Term::argument(t, true, false), seeded(K, K)).jet(1);
    let Some(t) = find_root(bracket, &along_t) else { return S::from(f64::NAN) };
    // Within a reduction the closure can capture a `Term`, whose derivatives would mix with these.
    if !equation(Term::from(t), seeded(K, K)).is_constant() {
        return S::from(f64::NAN);
    }
    if parameters.iter().all(S::is_constant) {
        return S::from(t);
    }
    let by_t = along_t(t)[1];
    let slopes: [f64; K] = from_fn(|a| -equation(Term::from(t), seeded(a, K)).jet(1)[1] / by_t);
    let mut partials = Partials { slopes, ..Partials::ZERO };
    for (a, b) in (0..K).flat_map(|a| (0..=a).map(move |b| (a, b))).filter(|_| S::ORDER == 2) {
        // Along the root's tangent the equation changes only in second order, which its bend undoes.
        let moving = slopes[a] * Term::argument(0.0, true, false)
            + slopes[b] * Term::argument(0.0, false, true);
        partials.bends[a][b] = -equation(moving + t, seeded(a, b)).jet(2)[2] / by_t;
    }
    partials.chain(S::from(t), parameters)
}

/// `jet` gives the equation's value and then its slope.
fn find_root(bracket: [f64; 2], jet: &dyn Fn(f64) -> [f64; 3]) -> Option<f64> {
    if !bracket.iter().all(|end| end.is_finite()) {
        return None;
    }
    let [first, second] = bracket.map(|end| jet(end)[0]);
    let [mut below, mut above] = match (first, second) {
        (0.0, _) => return Some(bracket[0]),
        (_, 0.0) => return Some(bracket[1]),
        (..0.0, 0.0..) => bracket,
        (0.0.., ..0.0) => [bracket[1], bracket[0]],
        _ => return None,
    };
    let (mut t, mut last_step) = (below.midpoint(above), f64::INFINITY);
    loop {
        let [value, slope, _] = jet(t);
        match value {
            0.0 => return Some(t),
            ..0.0 => below = t,
            0.0.. => above = t,
            _ => return None,
        }
        let (step, middle) = (value / slope, below.midpoint(above));
        let is_settled = slope.is_finite() && step.abs() <= LAST_STEP * t.abs();
        if is_settled || middle == below || middle == above {
            // The sign changes at a pole too.
            return (value.abs() <= first.abs().max(second.abs())).then_some(t);
        }
        // Steps go on only while they halve, and a bisection halves the bracket.
        let is_inside = below.min(above) < t - step && t - step < below.max(above);
        let is_quick = is_inside && step.abs() <= 0.5 * last_step;
        (t, last_step) = if is_quick { (t - step, step.abs()) } else { (middle, f64::INFINITY) };
    }
}
