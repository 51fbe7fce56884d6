//! Linear systems, roots and foreign functions, against closed forms that num-dual differentiates.

use std::array::from_fn;

use num_dual::{DualNum, HyperDual64};

use super::{Expanded, closure};
use crate::autodiff::math::{Lu, foreign, root};
use crate::autodiff::{Automatic, DenseJacobian, Objectives, Scalar, Variables};

const X: [f64; 3] = [0.7, 1.3, 0.4];
const EXACT: f64 = 1e-13;

#[track_caller]
fn check<const M: usize>(
    smooth: &dyn DenseJacobian,
    oracle: fn([HyperDual64; 3]) -> [HyperDual64; M],
) {
    let jets = |j: usize, k: usize| {
        oracle(from_fn(|l| HyperDual64::new(X[l], f64::from(l == j), f64::from(l == k), 0.0)))
    };
    let (mut expanded, mut values) = (Expanded::new(smooth, M, &X), [0.0; M]);
    smooth.values(&X, &mut values, &mut expanded.workspace).unwrap();
    approx::assert_relative_eq!(values[..], jets(0, 0).map(|jet| jet.re)[..], max_relative = EXACT);
    for (at, &found) in expanded.jacobian.iter().enumerate() {
        approx::assert_abs_diff_eq!(found, jets(at % 3, 0)[at / 3].eps1, epsilon = EXACT);
    }
    expanded.check(true, EXACT, |i, j, k| jets(j, k)[i].eps1eps2);
}

/// A matrix that is not symmetric and needs pivoting, and a right side.
macro_rules! system {
    ($x:expr, $constant:expr) => {{
        let ([a, b, c], zero, two) = ($x, $constant(0.0), $constant(2.0));
        ([[zero, a * b, two], [c.exp(), a, zero], [b, two, c * c - a]], [a.sin(), two, b * c])
    }};
}

struct System {
    is_sparse: bool,
}

impl Objectives for System {
    fn num_variables(&self) -> usize {
        3
    }

    fn num_objectives(&self) -> usize {
        3
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        let (matrix, right) = system!([x[0], x[1], x[2]], S::from);
        let half = |at: usize| (at % 3, at / 3 % 3, matrix[at % 3][at / 3 % 3] * 0.5);
        let lu = match self.is_sparse {
            true => Lu::sparse(3, (0..18).map(half).filter(|entry| entry.2 != 0.0)),
            false => Lu::dense(3, |i, j| matrix[i][j]),
        };
        f.copy_from_slice(&lu.solve(&right).unwrap());
    }
}

#[test]
fn a_linear_system_has_the_derivatives_of_cramers_rule() {
    fn determinant(a: [[HyperDual64; 3]; 3]) -> HyperDual64 {
        let minor = |j: usize, k: usize| a[1][j % 3] * a[2][k % 3];
        (0..3).map(|j| a[0][j] * (minor(j + 1, j + 2) - minor(j + 2, j + 1))).sum()
    }
    for is_sparse in [false, true] {
        check(&Automatic::Generic(Box::new(System { is_sparse })), |x| -> [_; 3] {
            let (a, right) = system!(x, HyperDual64::from_re);
            let replaced = |k| from_fn(|i| from_fn(|j| if j == k { right[i] } else { a[i][j] }));
            from_fn(|k| determinant(replaced(k)) / determinant(a))
        });
    }
}

#[test]
fn a_root_has_the_derivatives_of_the_quadratic_formula() {
    let smooth = closure(|x, f| {
        let coefficients = [x[0], x[0] * x[1], x[2].exp()];
        f[0] = root([10.0, 0.0], coefficients, |t, [a, b, c]| a * t * t + b * t - c);
        let logarithm = |v| root([-5.0, 5.0], [v], |t, [v]| t.exp() - v);
        f[1] = x.sum_tuples(&[[0, 2]], |_, [a, b]| logarithm(a * b));
    });
    check(&smooth, |[x, y, z]| {
        let (a, b, c) = (x, x * y, z.exp());
        [((b * b + a * c * 4.0).sqrt() - b) / (a * 2.0), (x * z).ln()]
    });
}

#[test]
fn a_foreign_function_joins_the_chain_rule() {
    let smooth = closure(|x, f| {
        f[0] = foreign(
            [x[0] * x[1], x[1] + x[2].sin()],
            |[a, b]| a * a * b.ln(),
            |[a, b]| [2.0 * a * b.ln(), a * a / b],
            |[a, b]| [[2.0 * b.ln(), f64::NAN], [2.0 * a / b, -a * a / (b * b)]],
        );
    });
    check(&smooth, |[x, y, z]| [(x * y).powi(2) * (y + z.sin()).ln()]);
}
