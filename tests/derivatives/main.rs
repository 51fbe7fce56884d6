//! Jacobians against differences and closed forms, and the inputs that break dual numbers.

mod by_hand;
#[path = "../common/mod.rs"]
mod common;
mod faces;
mod math;
mod methods;
mod power_flow;
mod real;
mod reductions;
mod stencils;
mod threads;

use common::METHODS;
use paretoprox::{Error, Problem, Solver, Status};

/// f_i(x) and its gradient, for each objective.
fn linearize(problem: &Problem, x: &[f64]) -> Vec<(f64, Vec<f64>)> {
    let (values, jacobian) = (problem.values(x).unwrap(), problem.jacobian(x).unwrap());
    let gradients = jacobian.row_iter().map(|row| row.iter().copied().collect());
    values.into_iter().zip(gradients).collect()
}

/// The derivative at 0 by central differences of sixth order.
fn difference(f: impl Fn(f64) -> f64) -> f64 {
    const STEP: f64 = 1e-3;
    let across = |k: f64| f(k * STEP) - f(-k * STEP);
    (45.0 * across(1.0) - 9.0 * across(2.0) + across(3.0)) / (60.0 * STEP)
}

fn gradient_by_differences(f: impl Fn(&[f64]) -> f64, x: &[f64]) -> Vec<f64> {
    let moved = |j: usize, step: f64| [&x[..j], &[x[j] + step], &x[j + 1..]].concat();
    (0..x.len()).map(|j| difference(|step| f(&moved(j, step)))).collect()
}

/// Relative to the largest expected entry, or to 1 if that is larger.
#[track_caller]
fn assert_near(what: &str, found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let allowed = tolerance * expected.iter().fold(1.0, |size: f64, v| size.max(v.abs()));
    for (j, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= allowed, "{what}, entry {j}: {found} for {expected}");
    }
}

/// A formula of one variable, in a reduction's closure, on the slice and through `at`.
macro_rules! on_each_face {
    (|$v:ident| $formula:expr) => {
        [
            problem!(1, |x| [x.sum(|_, $v| $formula)]),
            problem!(1, |x| [(|$v: S| $formula)(x[0])]),
            problem!(1, |x| [(|$v: S| $formula)(x.at(0))]),
        ]
    };
}

/// Checks rows of `formula, point => (value, derivative)`, to rounding.
macro_rules! assert_slopes {
    ($(|$v:ident| $formula:expr, $at:expr => $expected:expr;)+) => {$(
        for problem in on_each_face!(|$v| $formula) {
            let (value, gradient) = linearize(&problem, &[$at]).remove(0);
            let (found, expected): (_, [f64; 2]) = ([value, gradient[0]], $expected.into());
            let is_right = approx::relative_eq!(
                found[..], expected[..], epsilon = 0.0, max_relative = 1e-14
            );
            assert!(is_right, "{} at {:?}: {found:?}", stringify!($formula), $at);
        }
    )+};
}

#[test]
fn powers_are_right_at_zero() {
    assert_slopes! {
        |v| v.powf(2.5), 0.0 => (0.0, 0.0);
        |v| v.powf(1.0), 0.0 => (0.0, 1.0);
        |v| v.powf(0.0), 0.0 => (1.0, 0.0);
        |v| v.powi(0), 0.0 => (1.0, 0.0);
        |v| v.powi(1), 0.0 => (0.0, 1.0);
        |v| v.abs().powf(1.5), 0.0 => (0.0, 0.0);
        |v| (0.0 * v).powf(v), 2.0 => (0.0, 0.0);
        |v| v + (0.0 * v).sqrt(), 2.0 => (2.0, 1.0);
    }
}

#[test]
fn saturating_functions_do_not_overflow() {
    assert_slopes! {
        |v| v.tanh(), 800.0 => (1.0, 0.0);
        |v| v.tanh(), -30.0 => (-1.0, 4.0 * f64::exp(-60.0));
        |v| v.softplus(), 800.0 => (800.0, 1.0);
        |v| v.softplus(), -100.0 => (f64::exp(-100.0), f64::exp(-100.0));
        |v| v.sigmoid(), -800.0 => (0.0, 0.0);
        |v| v.sigmoid(), 100.0 => (1.0, f64::exp(-100.0));
        |v| 1.0 / (1.0 + (-v).exp()), -800.0 => (0.0, 0.0);
        |v| v.atan(), 1e200 => (std::f64::consts::FRAC_PI_2, 0.0);
    }
}

#[test]
fn tiny_and_huge_arguments_keep_their_digits() {
    assert_slopes! {
        |v| v.powi(-1), 1e-90 => (1e90, -1e180);
        |v| v.recip(), 1e-90 => (1e90, -1e180);
        |v| v.powf(-2.0), 1e-90 => (1e180, -2e270);
        |v| v.powf(2.0), 1e-200 => (0.0, 2e-200);
        |v| v.powf(3.0), -2.0 => (-8.0, 12.0);
        |v| v.powi(i32::MIN), 1.0 => (1.0, f64::from(i32::MIN));
        |v| 1e200 / v, 1e200 => (1.0, -1e-200);
        |v| v.hypot(4e200), 3e200 => (5e200, 0.6);
        |v| v.atan2(1e-200), 1e-200 => (std::f64::consts::FRAC_PI_4, 5e199);
        |v| v.asinh(), 1e200 => (f64::ln(2e200), 1e-200);
        |v| v.acosh(), 1e200 => (f64::ln(2e200), 1e-200);
        |v| v.exp_m1() + v.ln_1p(), 1e-20 => (2e-20, 2.0);
    }
}

#[test]
fn a_kink_has_the_mean_of_its_two_slopes() {
    assert_slopes! {
        |v| v.abs(), 0.0 => (0.0, 0.0);
        |v| v.hypot(0.0), 0.0 => (0.0, 0.0);
        |v| v.max(3.0 * v), 0.0 => (0.0, 2.0);
        |v| v.min(1.0), 1.0 => (1.0, 0.5);
        |v| v.clamp(0.0, 1.0), 1.0 => (1.0, 0.5);
        |v| v.max(v), 1.0 => (1.0, 1.0);
        |v| v.max(f64::NAN) + v.min(f64::NAN), 1.0 => (2.0, 2.0);
    }
}

#[test]
fn a_pole_inside_a_finite_value_is_never_taken_for_flat() {
    // The slope at 0 is 1, or infinite for the last, and dual numbers cannot work it out.
    let formulas = [
        on_each_face!(|v| 1.0 / (1.0 + 1.0 / v)),
        on_each_face!(|v| (1.0 + v.powi(-1)).recip()),
        on_each_face!(|v| (1.0 + v.powf(-1.0)).recip()),
        on_each_face!(|v| -1.0 / v.ln()),
    ];
    for problem in formulas.iter().flatten() {
        assert_eq!(problem.values(&[0.0]), Ok(vec![0.0]));
        let result = problem.jacobian(&[0.0]);
        assert!(matches!(result, Err(Error::NonFiniteDerivative { .. })), "{result:?}");
    }
}

#[test]
fn a_pole_and_an_overflow_are_told_apart_after_two_variables_meet() {
    let pole = problem!(2, |x| [1.0 / (x[1] + 1.0 / x[0])]).jacobian(&[0.0, 1.0]);
    assert!(matches!(pole, Err(Error::NonFiniteDerivative { .. })), "{pole:?}");
    let flat = problem!(2, |x| [1.0 / (x[1] + x[0].exp())]);
    assert_eq!(linearize(&flat, &[800.0, 1.0]), [(0.0, vec![0.0; 2])]);
    let unused = problem!(2, |x| [(x[0].sqrt() + x[1].ln()).max(x[0] * x[1] + 1.0)]);
    assert_eq!(linearize(&unused, &[0.0, 0.0]), [(1.0, vec![0.0; 2])]);
}

#[test]
fn an_infinite_slope_names_its_objective_and_its_variable_only() {
    let spellings = [
        (0, problem!(2, |x| [x[1], x[0].sqrt() + x[1] * x[1]])),
        (1, problem!(2, |x| [x[0], x[1].sqrt() + x[0] * x[0]])),
        (1, problem!(2, |x| [x.at(0), x.at(0).powi(2) * x.at(1).sqrt()])),
        (1, problem!(2, |x| [x[0], x.sum(|j, v| if j == 1 { v.sqrt() } else { v * v })])),
        (1, problem!(2, |x| [x[0], x.dot(&[0.0, 1.0]).sqrt() + x.sum(|_, v| v * v)])),
        (
            1,
            problem!(2, |x| [
                x[0],
                x.sum_rows(paretoprox::faer::mat![[0.0, 1.0]], |_, v| v.sqrt())
            ]),
        ),
    ];
    for (variable, problem) in spellings {
        let mut x = [3.0; 2];
        x[variable] = 0.0;
        let error = Error::NonFiniteDerivative { objective: 1, variable, value: f64::INFINITY };
        assert_eq!(problem.jacobian(&x), Err(error.clone()));
        assert_eq!(Solver::default().solve(&problem, &x), Err(error));
    }
}

#[test]
fn a_squared_norm_spelled_with_a_root_never_converges_on_a_nan() {
    let plain = problem!(2, |x| [
        (x[0] * x[0] + x[1] * x[1]).sqrt().powi(2),
        x.at(0).hypot(x.at(1)).powi(2),
    ]);
    assert_eq!(linearize(&plain, &[0.0; 2]), vec![(0.0, vec![0.0; 2]); 2]);
    let reduced = problem!(2, |x| [x.at(0), x.sum(|_, v| v * v).sqrt().powi(2)]);
    for method in METHODS {
        let solution = Solver::new(method).solve(&plain, &[0.0; 2]).unwrap();
        common::assert_finite(&solution);
        assert_eq!((solution.status, solution.x), (Status::Converged, vec![0.0; 2]));
        match Solver::new(method).solve(&reduced, &[0.0; 2]) {
            Ok(solution) => common::assert_finite(&solution),
            Err(error) => assert!(matches!(error, Error::NonFiniteDerivative { objective: 1, .. })),
        }
    }
}
