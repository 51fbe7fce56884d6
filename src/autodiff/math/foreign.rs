//! A function of plain numbers that comes with its own derivatives.

use crate::autodiff::scalar::Scalar;
use crate::autodiff::taylor::Partials;

/// Calls code that takes only `f64`, such as a C library or a table, on a few scalars.
///
/// Each closure gets the values of the `arguments`. `gradient` and `hessian` are called only when
/// derivatives are wanted, and only the Hessian's lower triangle is read. If you have no second
/// derivatives give zeros or a guess, at the price of more iterations.
///
/// ```
/// use paretoprox::{Problem, math::foreign};
///
/// let problem = Problem::from_fn(2, 1, |x, f| {
///     f[0] = foreign([x[0] * x[1]], |[v]| v.sinh(), |[v]| [v.cosh()], |[v]| [[v.sinh()]]);
/// });
/// assert_eq!(problem.jacobian(&[2.0, 0.5])?[(0, 1)], 2.0 * f64::cosh(1.0));
/// # Ok::<(), paretoprox::Error>(())
/// ```
pub fn foreign<S: Scalar, const K: usize>(
    arguments: [S; K],
    value: impl FnOnce([f64; K]) -> f64,
    gradient: impl FnOnce([f64; K]) -> [f64; K],
    hessian: impl FnOnce([f64; K]) -> [[f64; K]; K],
) -> S {
    let at = arguments.map(S::value);
    let value = S::from(value(at));
    if arguments.iter().all(S::is_constant) {
        return value;
    }
    let slopes = gradient(at);
    let bends = if S::ORDER == 2 { hessian(at) } else { [[0.0; K]; K] };
    Partials { slopes, bends }.chain(value, arguments)
}
