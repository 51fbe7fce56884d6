//! Ends that are exact, far off, on an edge, open or missing.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use paretoprox::faer::Mat;
use paretoprox::penalty::{AffineSet, Bounds, L1, Simplex};
use paretoprox::{Problem, Solver, random_starts};

use crate::common::dot;
use crate::{front_of, problem, range};

#[test]
fn an_end_is_efficient_among_the_minimisers() {
    let problem = problem!(2, |x| [(x[0] + x[1] - 60.0).powi(2), 0.25 * x[0] + 0.1 * x[1]]);
    let front = front_of(&problem.subject_to(Bounds::new(0.0, f64::INFINITY)), &[1.0, 1.0], 20);
    assert!(front.len() == 20 && front.iter().all(|point| point.x[0] == 0.0), "{front:?}");
    assert_relative_eq!(front.solutions()[0].x[1], 60.0, max_relative = 1e-12);
    assert_eq!(front.solutions()[19].x, [0.0, 0.0]);
}

/// The end is the least ℓ1 norm with no misfit, which has at most one nonzero for each row.
fn check_wide_lasso(rows: usize, columns: usize) {
    let entries = random_starts(&vec![-1.0; rows], &vec![1.0; rows], columns + 1, 3).unwrap();
    let (a, b) = (Mat::from_fn(rows, columns, |r, j| entries[j][r]), &entries[columns]);
    let misfit =
        Problem::from_fn(columns, 2, |x, f| f[0] = x.sum_rows(&a, |r, v| (v - b[r]).powi(2)));
    let front = front_of(&misfit.penalize(1, L1::new(1.0)), &vec![0.0; columns], 30);
    let [end, next, ..] = front.solutions() else { panic!("{front}") };
    let nonzeros = end.x.iter().filter(|&&x| x != 0.0).count();
    assert!(nonzeros <= rows && end.values[0] < 1e-18 * dot(b, b), "{nonzeros} {:?}", end.values);

    // Any u with ‖Aᵀu‖∞ ≤ 1 shows that the norm is at least b·u. The best has Aᵀu = sign(x) on the support.
    use paretoprox::faer::linalg::solvers::SolveLstsq;
    let support: Vec<usize> = (0..columns).filter(|&j| end.x[j] != 0.0).collect();
    let signs = Mat::from_fn(nonzeros, 1, |k, _| end.x[support[k]].signum());
    let u = Mat::from_fn(nonzeros, rows, |k, r| a[(r, support[k])]).qr().solve_lstsq(signs);
    let least = dot(b, u.col_as_slice(0)) / (a.transpose() * &u).norm_max();
    assert_relative_eq!(end.values[1], least, max_relative = 1e-7);
    assert!(next.values[1] < least && front.solutions()[29].x.iter().all(|&x| x == 0.0));
}

#[test]
fn the_end_of_a_wide_lasso_is_sparse() {
    check_wide_lasso(50, 200);
}

#[test]
#[ignore = "takes seconds without full optimisation"]
fn the_end_of_a_large_wide_lasso_is_sparse() {
    check_wide_lasso(500, 2000);
}

#[test]
fn where_no_point_is_optimal_none_is_returned() {
    let budget = AffineSet::new(Mat::from_fn(1, 2, |_, _| 1.0), [1.0]);
    let hedged = problem!(2, |x| [0.01 * (x[0] + x[1]).powi(2), -(0.1 * x[0] + 0.2 * x[1])]);
    let separate = problem!(2, |x| [x[0] * x[0], x[1]]);
    for problem in [hedged.subject_to(budget), separate] {
        for start in [[0.5, 0.5], [0.0, 1.0], [0.0, 0.0], [-3.0, 40.0]] {
            let front = Solver::default().front(&problem, &start, 5).unwrap();
            assert_eq!((front.len(), front.open_ends()), (0, &[1][..]), "from {start:?}");
            assert!(!front.is_complete());
        }
    }
}

#[test]
fn a_concave_front_is_found_from_its_stationary_corner() {
    let concave = problem!(1, |x| [x[0], 1.0 - x[0] * x[0]]).subject_to(Bounds::new(0.0, 1.0));
    let front = front_of(&concave, &[0.0], 20);
    assert_eq!((front.len(), range(&front, 0)), (20, [0.0, 1.0]));
}

#[test]
fn variables_in_unlike_units_reach_both_ends() {
    for s in [1e-9, 1e9] {
        let bowls = problem!(2, with(s), |x| [
            (s * x[0] - 1.0).powi(2) + (x[1] - 1.0).powi(2),
            (s * x[0] + 1.0).powi(2) + (x[1] + 1.0).powi(2),
        ]);
        let front = front_of(&bowls, &[0.0, 2.0], 30);
        assert_abs_diff_eq!(
            [range(&front, 0), range(&front, 1)].concat()[..],
            [0., 8., 0., 8.],
            epsilon = 1e-9
        );
        front
            .iter()
            .for_each(|point| assert_abs_diff_eq!(s * point.x[0], point.x[1], epsilon = 1e-7));
    }
}

#[test]
fn a_slope_is_shrunk_over_calendar_years() {
    for c in [150.0, 500.0, 2000.0] {
        let fit = problem!(2, with(c), |x| [
            (0..3).map(|k| (x[0] + x[1] * (c + f64::from(k)) - f64::from(k)).powi(2)).sum(),
            x[0] * 0.0,
        ]);
        let front = front_of(&fit.penalize(1, L1::new([0.0, 1.0])), &[0.0; 2], 30);
        assert_eq!(front.len(), 30);
        assert_abs_diff_eq!(range(&front, 1)[..], [0.0, 1.0], epsilon = 1e-7);
        for point in front.values() {
            assert_abs_diff_eq!(point[0], 2.0 * (1.0 - point[1]).powi(2), epsilon = 1e-8);
        }
    }
}

#[test]
fn a_long_signal_is_smoothed_from_itself_to_its_mean() {
    const N: usize = 10_000;
    let y: Vec<f64> =
        (0..N).map(|j| (12.0 * j as f64 / N as f64).sin() + 0.3 * ((j * j) as f64).sin()).collect();
    let smoothing = Problem::from_fn(N, 2, |x, f| {
        f[0] = x.sum(|j, v| (v - y[j]).powi(2));
        f[1] = x.sum_windows(|_, [a, b]| (b - a).powi(2));
    });
    let front = front_of(&smoothing, &y, 20);
    assert_eq!((front.len(), front.open_ends()), (20, &[][..]));
    assert_abs_diff_eq!(front.solutions()[0].x[..], y[..], epsilon = 1e-9);
    let mean = y.iter().sum::<f64>() / N as f64;
    assert_abs_diff_eq!(front.solutions()[19].x[..], [mean; N], epsilon = 1e-6);
}

#[test]
fn entropy_is_traded_up_to_the_edge_of_its_domain() {
    for n in [6, 20, 100] {
        let problem = problem!(n, |x| [x.sum(|_, v| v * v.ln()), -x.sum(|j, v| j as f64 * v)]);
        let problem = problem.subject_to(Simplex::new(1.0));
        let front = Solver::default().front(&problem, &vec![1.0 / n as f64; n], 50).unwrap();
        let [least, most] = range(&front, 0);
        assert!(front.len() == 50 && most - least > 0.99 * (n as f64).ln(), "{front}");
        assert!(front.is_complete() && front.open_ends().is_empty(), "{front}");
        for point in front.iter().filter(|point| point.x[n - 2] > 1e-6) {
            // x_j is in proportion to e^{tj}.
            let ratio = point.x[n - 2] / point.x[n - 1];
            point
                .x
                .windows(2)
                .for_each(|pair| assert_abs_diff_eq!(pair[0], ratio * pair[1], epsilon = 1e-6));
        }
    }
}

/// The first weights on F₁ outweigh the slope of F₀ in x₀, which is at most 1.
#[test]
fn an_end_is_found_though_the_first_sums_run_away() {
    let problem = problem!(2, |x| [
        (x[0] * x[0] + 1.0).sqrt() + 1e3 * x[1] * x[1],
        (x[1] - 1.0).powi(2) - x[0]
    ]);
    let front = Solver::default().front(&problem, &[0.0, 0.5], 10).unwrap();
    assert_eq!(front.open_ends(), [1]);
    assert_abs_diff_eq!(front.solutions()[0].x[..], [0.0, 0.0], epsilon = 1e-7);
}

#[test]
fn a_steep_end_on_a_bound_does_not_hide_the_other() {
    for width in [1e4, 1e6] {
        let problem =
            problem!(1, |x| [x[0], x[0].recip()]).subject_to(Bounds::new(1.0 / width, width));
        for start in [1.0, 0.1 * width] {
            let front = Solver::default().front_within(&problem, &[start], 1e-3).unwrap();
            assert!(front.is_complete() && front.open_ends().is_empty(), "{front}");
            assert_eq!(range(&front, 0), [1.0 / width, width]);
        }
    }
}

#[test]
fn a_start_on_a_pole_leaves_a_closed_end_closed() {
    let problem = problem!(2, |x| [x[0] + 4.0 * x[1], 1e4 / x[0] + 1e4 / x[1]]);
    let front = front_of(&problem.subject_to(Bounds::new(0.0, 1000.0)), &[0.0; 2], 15);
    assert_eq!(
        (front.open_ends(), &front.solutions()[14].values[..]),
        (&[0][..], &[5000.0, 20.0][..])
    );
}

/// With no slope, each class has one margin, and Newton's step for either leaves the slope at 0.
#[test]
fn an_objective_that_no_probe_moves_still_spans_a_surface() {
    let problem = Problem::from_fn(2, 3, |x, f| {
        f[0] = [2.0, 1.0, 0.5, -0.5].map(|a| (-x[0] - x[1] * a).softplus()).into_iter().sum();
        f[1] = [-2.0, -1.0, -0.5, 0.6].map(|a| (x[0] + x[1] * a).softplus()).into_iter().sum();
        f[2] = x[1] * x[1];
    });
    let front = Solver::default().front(&problem, &[0.5; 2], 20).unwrap();
    // The sum of the two losses is least at a slope of 1.63.
    assert!(front.is_complete() && range(&front, 2)[1] > 1.0, "{front}");
}
