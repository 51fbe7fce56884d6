//! What the integration tests share.
#![allow(dead_code, reason = "each test program uses a part")]

use paretoprox::{Method, Problem, Solution, Status, catalog};

pub const METHODS: [Method; 3] = [Method::ProximalGradient, Method::Accelerated, Method::Adaptive];

/// A problem from formulas in `x`. Numbers that they use are listed after `with`.
#[macro_export]
macro_rules! problem {
    ($n:expr, $(with ($($number:ident),+),)? |$x:ident| [$($formula:expr),+ $(,)?]) => {{
        #[allow(unused_imports)]
        use paretoprox::{Objectives, Problem, Scalar, Variables};
        struct Formulas { variables: usize, $($($number: f64),+)? }
        impl Objectives for Formulas {
            fn num_variables(&self) -> usize { self.variables }
            fn num_objectives(&self) -> usize { [$(stringify!($formula)),+].len() }
            fn eval<S: Scalar>(&self, $x: &Variables<S>, f: &mut [S]) {
                $($(let $number = self.$number;)+)?
                f.copy_from_slice(&[$($formula),+]);
            }
        }
        Problem::new(Formulas { variables: $n, $($($number),+)? })
    }};
}

/// Smooth constraints from formulas in `x`, written as for [`problem`].
#[macro_export]
macro_rules! constraints {
    ($(with ($($number:ident),+),)? |$x:ident| [$($formula:expr),+ $(,)?]) => {{
        #[allow(unused_imports)]
        use paretoprox::{Constraints, Scalar, Variables};
        struct Formulas { $($($number: f64),+)? }
        impl Constraints for Formulas {
            fn num_constraints(&self) -> usize { [$(stringify!($formula)),+].len() }
            fn eval<S: Scalar>(&self, $x: &Variables<S>, c: &mut [S]) {
                $($(let $number = self.$number;)+)?
                c.copy_from_slice(&[$($formula),+]);
            }
        }
        Formulas { $($($number),+)? }
    }};
}

pub fn named(name: &str) -> Problem<'static> {
    catalog::find(name).unwrap().problem()
}

/// Seeded cases, and no files left behind.
pub fn cases(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(2022),
        failure_persistence: None,
        ..Default::default()
    }
}

#[track_caller]
pub fn assert_converged_in(solution: &Solution, lower: f64, upper: f64, slack: f64) {
    assert_eq!(solution.status, Status::Converged, "{solution:?}");
    let is_inside = |v: &f64| (lower - slack..=upper + slack).contains(v);
    assert!(solution.x.iter().all(is_inside), "not in [{lower}, {upper}]: {solution:?}");
}

#[track_caller]
pub fn assert_finite(solution: &Solution) {
    let Solution { x, values, weights, curvatures, criticality, .. } = solution;
    let mut numbers = x.iter().chain(values).chain(weights).chain(curvatures).chain([criticality]);
    assert!(numbers.all(|number| number.is_finite()), "{solution:?}");
    assert!((weights.iter().sum::<f64>() - 1.0).abs() < 1e-12, "{solution:?}");
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}
