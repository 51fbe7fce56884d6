//! Each function's second derivatives, in a term and outside.

use super::{Expanded, closure};
use crate::Scalar;
use crate::math::{erf, normal_cdf};

fn functions<S: Scalar>(a: S, b: S) -> Vec<S> {
    let u = a * b;
    let mut all = vec![u.sqrt(), u.cbrt(), u.exp(), u.exp2(), u.exp_m1(), u.ln(), u.ln_1p()];
    all.extend([u.log2(), u.log10(), u.sin(), u.cos(), u.tan(), u.asin(), u.acos(), u.atan()]);
    all.extend([u.sinh(), u.cosh(), u.tanh(), u.asinh(), (u + 1.0).acosh(), u.atanh(), u.recip()]);
    all.extend([u.abs(), u.fract(), u.softplus(), u.sigmoid(), (-u).softplus(), (-u).sigmoid()]);
    all.extend([u.sin_cos().0, u.sin_cos().1, u.powf(2.5), u.powf(1.0), S::from(3.0).powf(u)]);
    all.extend((-2..4).map(|exponent| u.powi(exponent)));
    all.extend([a / b, 2.0 / u, a.powf(b), a.log(b), a.atan2(b), a.hypot(b), a.max(u), b % u]);
    all.extend([erf(u), normal_cdf(u)]);
    all
}

/// The oracle is a difference of fourth order of the plain values.
fn bend(f: impl Fn(f64) -> f64) -> f64 {
    let h = 2e-3;
    (16.0 * (f(h) + f(-h)) - f(2.0 * h) - f(-2.0 * h) - 30.0 * f(0.0)) / (12.0 * h * h)
}

#[test]
fn every_function_has_its_second_derivatives() {
    let (a, b) = (0.7, 0.45);
    for index in 0..functions(a, b).len() {
        let along = |da: f64, db: f64| bend(|t| functions(a + t * da, b + t * db)[index]);
        let mixed = (along(1.0, 1.0) - along(1.0, -1.0)) / 4.0;
        let hessian = [[along(1.0, 0.0), mixed], [mixed, along(0.0, 1.0)]];
        let outside = closure(|x, f| f[0] = functions(x[0], x[1])[index]);
        Expanded::new(&outside, 1, &[a, b]).check(true, 1e-7, |_, j, k| hessian[j][k]);
        let inside = closure(|x, f| f[0] = x.sum(|_, v| functions(v, v * v - 0.04)[index]));
        let expected = bend(|t| functions(a + t, (a + t).powi(2) - 0.04)[index]);
        Expanded::new(&inside, 1, &[a]).check(true, 1e-7, |_, _, _| expected);
    }
}

#[test]
fn an_infinite_bend_spoils_no_other_variable() {
    let identity = faer::Mat::<f64>::identity(3, 3);
    let smooth = closure(|x, f| {
        f[0] = x.sum(|_, v| v.powf(1.5));
        f[1] = x.iter().map(|v| v.powf(1.5)).sum();
        f[2] = x.sum_rows(&identity, |_, v| v.powf(1.5));
        f[3] = x.dot(&[1.0, 0.0, 0.0]).powf(1.5) + x.at(1).powf(1.5) + x.at(2).powf(1.5);
    });
    let mut expanded = Expanded::new(&smooth, 4, &[0.0, 1.0, 4.0]);
    for i in 0..4 {
        let weights = [0, 1, 2, 3].map(|output| f64::from(output == i));
        assert_eq!(expanded.diagonal(&weights), [f64::INFINITY, 0.75, 0.375]);
        assert_eq!(expanded.product(&weights, &[0.0, 1.0, 1.0]), [0.0, 0.75, 0.375]);
        assert_eq!(expanded.product(&weights, &[1.0, 1.0, 1.0])[1..], [0.75, 0.375]);
        let block = expanded.block(&weights, &[0, 1, 2]);
        assert_eq!([block[(1, 0)], block[(1, 1)], block[(2, 1)]], [0.0, 0.75, 0.0]);
    }
    assert_eq!(expanded.diagonal(&[0.0; 4]), [0.0; 3]);
}
