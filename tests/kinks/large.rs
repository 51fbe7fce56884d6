//! Many kinks, with planted or known solutions.

use paretoprox::faer::Mat;
use paretoprox::{Number, Problem, Solver, Status};

use crate::{assert_value, noise, solve};

#[test]
fn fifty_terms_end_tied() {
    let problem = Problem::from_fn(50, 1, |x, f| {
        f[0] = 50.0 * x.iter().fold(Number::from(f64::NEG_INFINITY), |most, &v| most.max(v))
            - x.sum(|_, v| v);
    });
    assert_value(&solve(&problem, &Vec::from_iter((1..=50).map(|j| f64::from(j) - 25.5))), 0.0);
}

/// Each row but 100 comes twice, with opposite errors, so the planted point is the one best fit.
#[test]
fn ten_thousand_deviations_are_fitted() {
    let row = |r: usize| if r < 100 { r } else { 50 + r / 2 };
    let rows = Mat::from_fn(10_000, 20, |r, j| noise(20 * row(r) + j));
    let error = |r: usize| if r < 100 { 0.0 } else { noise(7 * row(r)) * [1.0, -1.0][r % 2] };
    let fit = |r: usize| (0..20).map(|j| rows[(r, j)] * j as f64).sum::<f64>() + error(r);
    let levels: Vec<f64> = (0..10_000).map(fit).collect();
    let problem =
        Problem::from_fn(20, 1, |x, f| f[0] = x.sum_rows(&rows, |r, v| (v - levels[r]).abs()));
    let end = solve(&problem, &[0.0; 20]);
    assert_value(&end, (0..10_000).map(|r| error(r).abs()).sum());
    assert!(end.x.iter().zip(0..).all(|(x, j)| (x - f64::from(j)).abs() < 1e-9), "{end}");
}

/// By Chebyshev's theorem, the best fit to t⁸ of lower degree errs by 2⁻⁷.
#[test]
fn a_maximum_of_a_thousand_terms_is_minimised() {
    let times: Vec<f64> =
        (0..=1000).map(|k| (f64::from(k) * std::f64::consts::PI / 1000.0).cos()).collect();
    let problem = Problem::from_fn(8, 1, |x, f| {
        let error = |&t: &f64| x.iter().fold(Number::from(-1.0), |sum, v| sum * t + v).abs();
        f[0] = 128.0 * times.iter().map(error).fold(Number::from(0.0), Number::max);
    });
    assert_value(&solve(&problem, &[0.0; 8]), 1.0);
}

/// Denoising by total variation is also a prox, which has a direct method.
#[test]
fn thousands_of_variables_with_kinks_between_them() {
    const N: usize = 2000;
    let signal: Vec<f64> = (0..N).map(|j| (j / 300 % 2) as f64 + 0.3 * noise(j)).collect();
    let problem = Problem::from_fn(N, 1, |x, f| {
        f[0] =
            x.sum(|j, v| 0.5 * (v - signal[j]).powi(2)) + x.sum_windows(|_, [a, b]| (b - a).abs());
    });
    let operator = Problem::from_fn(N, 1, |_, _| {})
        .penalize(0, paretoprox::penalty::TotalVariation::new(1.0));
    let expected = operator.prox(&[1.0], &signal).unwrap();
    assert_value(&solve(&problem, &signal), problem.values(&expected).unwrap()[0]);
}

/// Each point's weights make it a minimum of their sum, which no other point may then beat.
#[test]
fn a_filter_has_a_whole_front() {
    let ripple = |x: &[Number], [from, to]: [f64; 2], level: f64| {
        let gain = |k: usize| {
            let angle = from + (to - from) * k as f64 / 199.0;
            x.iter().zip(0..).map(|(v, j)| v * (angle * f64::from(j)).cos()).sum::<Number>()
        };
        (0..200).fold(Number::from(0.0), |worst, k| worst.max((gain(k) - level).abs()))
    };
    let problem = Problem::from_fn(16, 2, |x, f| {
        f.copy_from_slice(&[
            ripple(x, [0.0, 1.0], 1.0),
            ripple(x, [1.4, std::f64::consts::PI], 0.0),
        ]);
    });
    let front =
        Solver::default().front(&problem.limit(0, 0.1).limit(1, 0.1), &[0.0; 16], 20).unwrap();
    assert!(front.is_complete() && front.len() == 20 && front.error_bound().is_some(), "{front}");
    for own in &front {
        let sum = |values: &[f64]| crate::common::dot(&own.weights, values);
        assert!(front.iter().all(|other| sum(&other.values) >= sum(&own.values) - 1e-10));
    }
}

/// MAXQ of Haarala, Miettinen and Mäkelä (2004). At its minimum every piece is tied, and has no slope.
#[test]
fn a_maximum_of_squares_ends_at_the_origin() {
    for n in [100, 1000] {
        let problem = Problem::from_fn(n, 1, |x, f| {
            f[0] = x.iter().fold(Number::from(0.0), |most, &own| most.max(own * own));
        });
        let start =
            Vec::from_iter((1..=n).map(|j| if 2 * j <= n { j as f64 } else { -(j as f64) }));
        let end = Solver::default().max_iterations(200).solve(&problem, &start).unwrap();
        assert!(end.status == Status::Converged && end.values[0] < 1e-15, "{end}");
    }
}
