//! Scalars that leave the call that made them: for other threads, a nested solve, or a later call.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;

use paretoprox::{Error, Number, Problem, Scalar, Solver, Status};
use rayon::prelude::*;

use crate::{assert_near, linearize, problem};

fn link<S: Scalar>(pair: &[S]) -> S {
    (pair[1] - pair[0] * pair[0]).powi(2)
}

#[test]
fn scalars_that_cross_threads_keep_their_derivatives() {
    let problem = problem!(200, |x| [
        x[..].par_windows(2).map(link).sum::<S>() * x.sum(|_, v| v * v),
        std::thread::scope(|scope| {
            let (slice, squares) = (&x[..], x.sum(|_, v| v * v));
            scope.spawn(move || slice.windows(2).map(link).sum::<S>() * squares).join().unwrap()
        }),
    ]);
    let x: Vec<f64> = (0..200).map(|j| f64::from(j).sin()).collect();
    let (links, squares): (f64, f64) =
        (x.windows(2).map(link).sum(), x.iter().map(|v| v * v).sum());
    let mut expected: Vec<f64> = x.iter().map(|v| 2.0 * v * links).collect();
    for j in 1..200 {
        let pull = 2.0 * (x[j] - x[j - 1] * x[j - 1]) * squares;
        expected[j] += pull;
        expected[j - 1] -= 2.0 * x[j - 1] * pull;
    }
    for (_, gradient) in linearize(&problem, &x) {
        assert_near("the gradient", &gradient, &expected, 1e-13);
    }
}

#[test]
fn a_front_is_traced_while_its_functions_use_the_same_threads() {
    // The front of these is the diagonal, from 0 to 1.
    let problem = Problem::from_fn(40, 2, |x, f| {
        let bumps: Number = x[..].par_windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        f[0] = bumps + x[..].par_iter().map(|v| v * v).sum::<Number>();
        f[1] = bumps + x[..].par_iter().map(|v| (v - 1.0).powi(2)).sum::<Number>();
    });
    let front = Solver::default().front(&problem, &[0.3; 40], 12).unwrap();
    assert_eq!(front.solutions().len(), 12);
    for solution in front.solutions() {
        assert_eq!(solution.status, Status::Converged);
        assert_near("a point", &solution.x, &[solution.weights[1]; 40], 1e-6);
    }
}

#[test]
fn a_function_may_differentiate_another_and_survive_its_panic() {
    let problem = Problem::from_fn(2, 1, |x, f| {
        let product = x[0] * x[1];
        let inner = Problem::from_fn(2, 1, |y, g| g[0] = y[0] * y[1]);
        let broken = Problem::from_fn(2, 1, |y, g| g[0] = y[0] * y[1] * y[2]);
        assert!(catch_unwind(AssertUnwindSafe(|| broken.jacobian(&[0.0; 2]))).is_err());
        f[0] = product * x[0] * inner.jacobian(&[7.0, 5.0]).unwrap()[(0, 0)];
    });
    assert_eq!(linearize(&problem, &[2.0, 3.0]), [(60.0, vec![60.0, 20.0])]);
}

#[test]
fn a_scalar_that_is_kept_for_a_later_call_is_refused() {
    let kept = OnceLock::new();
    let problem = Problem::from_fn(2, 1, |x, f| f[0] = x[0] + kept.get_or_init(|| x[0] * x[1]));
    problem.jacobian(&[1.0, 2.0]).unwrap();
    let error = problem.jacobian(&[3.0, 4.0]).unwrap_err();
    assert!(matches!(error, Error::Unsupported { .. }), "{error}");
    assert!(error.to_string().contains("another call"), "{error}");
}
