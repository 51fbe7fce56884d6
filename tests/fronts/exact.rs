//! Fronts that are read off their exact paths, and problems that only look as if they had one.

use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_abs_diff_eq;
use paretoprox::faer::Mat;
use paretoprox::penalty::{Bounds, ElasticNet, HalfSpace, L1, Simplex};
use paretoprox::testing::check_solution;
use paretoprox::{Front, Problem, Solver};

use crate::{front_of, problem, range};

const POINTS: usize = 40;

fn entry(seed: usize, r: usize, j: usize) -> f64 {
    (((1 + seed + 7 * r) * (3 + j + r * j)) as f64).sin()
}

/// Each point is the least of its own weighted sum, by a solve from afar. The gaps are even.
#[track_caller]
fn assert_whole(problem: &Problem, x0: &[f64], front: &Front) {
    assert_eq!(front.len(), POINTS);
    let spans = [0, 1].map(|i| range(front, i)[1] - range(front, i)[0]);
    for point in front {
        check_solution(problem, &point.x, &point.weights, 1e-8).unwrap();
        let least = Solver::default().solve_weighted(problem, x0, &point.weights).unwrap();
        let sign = |i: usize| if front.maximized().contains(&i) { -1.0 } else { 1.0 };
        let excess = |i: usize| point.weights[i] * sign(i) * (point.values[i] - least.values[i]);
        let size = point.weights[0] * spans[0] + point.weights[1] * spans[1];
        assert_abs_diff_eq!(excess(0) + excess(1), 0.0, epsilon = 1e-10 * size);
    }
    let gap = |pair: &[&[f64]]| {
        ((pair[1][0] - pair[0][0]) / spans[0]).hypot((pair[1][1] - pair[0][1]) / spans[1])
    };
    let gaps = Vec::from_iter(front.values().windows(2).map(gap));
    let mean = gaps.iter().sum::<f64>() / gaps.len() as f64;
    assert!(gaps.iter().all(|&gap| gap < 1.25 * mean), "{gaps:?}");
}

/// The front, which must have cost under three calls of the objectives for each point.
#[track_caller]
fn traced_exactly(problem: &Problem, x0: &[f64], calls: &AtomicUsize) -> Front {
    calls.store(0, Ordering::Relaxed);
    let front = front_of(problem, x0, POINTS);
    let count = calls.load(Ordering::Relaxed);
    assert!(count < 3 * POINTS, "{count} calls");
    assert_whole(problem, x0, &front);
    front
}

#[test]
fn the_lasso_of_orthogonal_columns_shrinks_each_target_alike() {
    let (targets, calls) = ([3.0, -2.0, 0.5, 0.0, -2.0], AtomicUsize::new(0));
    let problem = Problem::from_fn(5, 2, |x, f| {
        calls.fetch_add(1, Ordering::Relaxed);
        f[1] = 0.5 * x.sum(|j, v| (v - targets[j]).powi(2));
    });
    let problem = problem.penalize(0, L1::new(1.0));
    let front = traced_exactly(&problem, &[1.0; 5], &calls);
    assert_eq!((range(&front, 0), range(&front, 1)), ([0.0, 7.5], [0.0, 8.625]));
    for point in &front {
        let threshold = point.weights[0] / point.weights[1];
        let shrunk =
            targets.map(|target: f64| (target.abs() - threshold).max(0.0).copysign(target));
        assert_abs_diff_eq!(point.x[..], shrunk, epsilon = 1e-14);
    }
}

#[test]
fn regressions_of_every_shape_are_traced_exactly() {
    for (rows, n) in [(30, 8), (10, 25), (70, 130)] {
        let (matrix, calls) = (Mat::from_fn(rows, n, |r, j| entry(0, r, j)), AtomicUsize::new(0));
        let fit = || {
            Problem::from_fn(n, 2, |x, f| {
                calls.fetch_add(1, Ordering::Relaxed);
                f[0] = x.sum_rows(&matrix, |r, v| (v - entry(1, r, 0)).powi(2));
            })
        };
        // The last has an intercept, which no penalty holds.
        for problem in [
            fit().penalize(1, L1::new(1.0)),
            fit().penalize(1, L1::new(1.0)).penalize(0, ElasticNet::new(0.1, 0.5)),
            fit().penalize(1, L1::new(1.0)).subject_to(Bounds::new(-0.05, 0.1)),
            fit().penalize(1, L1::new(1.0).on(1..n)),
        ] {
            traced_exactly(&problem, &vec![0.0; n], &calls);
        }
    }
}

#[test]
fn markets_with_caps_sectors_ties_and_cash_are_traced_exactly() {
    const N: usize = 30;
    for case in 0..16 {
        let [has_caps, has_sector, has_ties, has_cash] = [1, 2, 4, 8].map(|bit| case & bit > 0);
        let risky = |j: usize| f64::from(j > 0 || !has_cash);
        let loadings = Mat::from_fn(2 * N, N, |r, j| risky(j) * (entry(case, r, j) + 0.3));
        let covariance = loadings.transpose() * &loadings;
        let mean = |j: usize| risky(j) * (2.0 + entry(case, 0, j));
        let means =
            Vec::from_iter((0..N).map(|j| if has_ties { mean(j).round() } else { mean(j) }));
        let calls = AtomicUsize::new(0);
        let mut problem = Problem::from_fn(N, 2, |x, f| {
            calls.fetch_add(1, Ordering::Relaxed);
            f.copy_from_slice(&[x.quadratic_form(&covariance), x.dot(&means)]);
        });
        problem = problem.maximize(1).subject_to(Simplex::new(1.0));
        if has_caps {
            problem = problem.subject_to(Bounds::new(0.0, 0.125));
        }
        if has_sector {
            problem = problem.subject_to(HalfSpace::new(1.0, 0.25).on(N / 2..N));
        }
        println!("case {case}");
        traced_exactly(&problem, &[1.0 / N as f64; N], &calls);
    }
}

#[test]
fn limits_cut_a_path_at_both_ends() {
    let calls = AtomicUsize::new(0);
    let problem = Problem::from_fn(2, 2, |x, f| {
        calls.fetch_add(1, Ordering::Relaxed);
        f[0] = (x[0] - 3.0).powi(2) + (x[1] + 1.0).powi(2);
    });
    let problem = problem.penalize(1, L1::new(1.0)).limit(0, 5.0).limit(1, 3.0);
    let front = front_of(&problem, &[0.0; 2], POINTS);
    assert!(calls.load(Ordering::Relaxed) < 3 * POINTS && front.len() == POINTS);
    assert_abs_diff_eq!(front.solutions()[0].x[..], [2.5, -0.5], epsilon = 1e-13);
    assert_abs_diff_eq!(front.solutions()[POINTS - 1].x[..], [1.0, 0.0], epsilon = 1e-13);
}

#[test]
fn a_median_shrinks_through_the_data_at_rates_that_count_them() {
    let (data, calls) = ([1.0, 2.0, 2.0, 4.0, 7.0, 8.0, 9.0, 9.0, 30.0], AtomicUsize::new(0));
    let problem = Problem::from_fn(1, 2, |x, f| {
        calls.fetch_add(1, Ordering::Relaxed);
        f[0] = data.iter().map(|&own| (x[0] - own).abs()).sum();
    });
    let front = front_of(&problem.penalize(1, L1::new(1.0)), &[100.0], POINTS);
    assert!(calls.load(Ordering::Relaxed) < 3 * POINTS && front.len() == POINTS);
    assert_eq!((range(&front, 0), range(&front, 1)), ([47.0, 72.0], [0.0, 7.0]));
    for point in &front.solutions()[1..POINTS - 1] {
        let rate: f64 = data.iter().map(|own| (own - point.x[0]).signum()).sum();
        assert_abs_diff_eq!(point.rate_of_trade(0, 1).unwrap(), rate, epsilon = 1e-12);
    }
}

#[test]
fn a_linear_program_in_closures_has_its_vertices_and_its_prices() {
    // The front runs from (0, 4) by (1, 3.5) and (3, 1.5) to (3.5, 0), and x₂ is their sum.
    let problem = problem!(3, |x| [x[0], x[1]]).maximize(0).maximize(1);
    let problem = problem.subject_to(Bounds::new(0.0, f64::INFINITY));
    let problem =
        problem.equations_fn(1, |x, c| c[0] = x[0] + x[1] - x[2]).inequalities_fn(3, |x, c| {
            c.copy_from_slice(&[x[0] + 2.0 * x[1] - 8.0, x[2] - 4.5, 3.0 * x[0] + x[1] - 10.5]);
        });
    let front = front_of(&problem, &[9.0; 3], POINTS);
    assert_abs_diff_eq!(range(&front, 0)[..], [0.0, 3.5], epsilon = 1e-14);
    for point in &front {
        let heights = [4.0 - 0.5 * point.x[0], 4.5 - point.x[0], 10.5 - 3.0 * point.x[0]];
        let height = heights.into_iter().fold(f64::INFINITY, f64::min);
        assert_abs_diff_eq!(point.x[1], height, epsilon = 1e-14);
        let [sum, first, second, third] = point.multipliers[..] else { panic!("{point}") };
        let forces = [sum + first + 3.0 * third, sum + 2.0 * first + third, second - sum];
        if point.x[0] > 0.0 && point.x[1] > 0.0 {
            assert_abs_diff_eq!(
                forces[..],
                [point.weights[0], point.weights[1], 0.0],
                epsilon = 1e-14
            );
        }
        assert_eq!(point.iterations, 1);
    }
}

#[test]
fn a_piece_that_is_straight_only_at_the_start_is_not_taken_for_one() {
    let problem = problem!(1, |x| [(x[0].powi(3) * 0.25).max(x[0]), -x[0]]);
    let front = front_of(&problem.subject_to(Bounds::new(0.0, 4.0)), &[0.0], POINTS);
    assert_abs_diff_eq!(range(&front, 0)[..], [0.0, 16.0], epsilon = 1e-9);
}

#[test]
fn a_cube_that_is_flat_all_along_a_path_leaves_no_error_bound() {
    let linear = problem!(2, |x| [x[0] + x[1].powi(3), -x[0]]);
    let quadratic = problem!(2, |x| [(x[0] + 1.0).powi(2) - 1.0 + x[1].powi(3), -x[0]]);
    for problem in [linear, quadratic] {
        let front = front_of(&problem.subject_to(Bounds::new(-1.0, 1.0)), &[0.0; 2], POINTS);
        assert_eq!(front.error_bound(), None);
    }
}

#[test]
fn slacks_of_soft_rows_are_found_from_the_other_variables() {
    // Each slack is how far x₀ falls short of its demand. They are too many to be unknowns.
    const DEMANDS: usize = 500;
    let problem = Problem::from_fn(1 + DEMANDS, 2, |x, f| {
        f.copy_from_slice(&[x[0], x.sum(|j, v| v * f64::from(j > 0))]);
    });
    let problem = (1..=DEMANDS)
        .fold(problem.subject_to(Bounds::new(0.0, f64::INFINITY)), |problem, k| {
            problem.subject_to(HalfSpace::new(-1.0, -(k as f64)).on(vec![0, k]))
        });
    let front = front_of(&problem, &[0.0; 1 + DEMANDS], POINTS);
    assert_abs_diff_eq!(range(&front, 0)[..], [0.0, DEMANDS as f64], epsilon = 1e-10);
    for point in &front {
        let shortfalls = (1..=DEMANDS).map(|k| (k as f64 - point.x[0]).max(0.0));
        assert_abs_diff_eq!(point.x[1..], Vec::from_iter(shortfalls)[..], epsilon = 1e-10);
        assert_eq!(point.iterations, 1);
    }
}

#[test]
fn a_kink_that_an_objective_falls_with_is_not_taken_for_convex() {
    let problem = problem!(1, |x| [x[0].min(x[0] * 0.25 + 0.75), -x[0]]);
    let front = front_of(&problem.subject_to(Bounds::new(0.0, 4.0)), &[0.0], POINTS);
    assert_abs_diff_eq!(range(&front, 0)[..], [0.0, 1.75], epsilon = 1e-9);
    assert_eq!(front.error_bound(), None);
}

#[test]
fn a_loss_that_is_quadratic_only_near_the_start_is_not_taken_for_one() {
    // Its minimum is at 3, where that of its first piece is at 2.
    let problem = Problem::from_fn(2, 2, |x, f| {
        let first =
            if x[0] < 1.0 { (x[0] - 2.0).powi(2) } else { 0.5 * (x[0] - 3.0).powi(2) - 1.0 };
        f[0] = first + (x[1] - 1.0).powi(2);
    });
    let problem = problem.penalize(1, L1::new(1.0));
    let front = front_of(&problem, &[0.0; 2], POINTS);
    assert_whole(&problem, &[0.0; 2], &front);
    assert_abs_diff_eq!(front.solutions()[0].x[..], [3.0, 1.0], epsilon = 1e-9);
}

#[test]
fn a_path_that_becomes_a_saddle_is_left() {
    // On the line x₁ = x₂ = 0 it is a quadratic, and past x₀ = 1 that line is a ridge.
    let problem = problem!(3, |x| [
        (x[0] - 2.0).powi(2) + x[1] * x[1] + x[2] * x[2] + x[0] * x[1] * x[2] * 2.0,
        x[0]
    ]);
    let problem = problem.subject_to(Bounds::new([0.0, -1.0, -1.0], [3.0, 1.0, 1.0]));
    let front = Solver::default().front(&problem, &[0.0; 3], POINTS).unwrap();
    assert_abs_diff_eq!(range(&front, 0)[0], -3.0, epsilon = 1e-9);
}

#[test]
fn a_quadratic_that_is_concave_only_off_the_path_gives_no_error_bound() {
    // The path keeps x₁ and x₂ at 0, where each alone would rise.
    let problem = problem!(3, |x| [
        (x[0] - 1.0).powi(2) + x[1] * (x[1] + 1.0) + x[2] * (x[2] + 1.0) - x[1] * x[2] * 9.0,
        x[0] + x[1] + x[2]
    ]);
    let front =
        Solver::default().front(&problem.subject_to(Bounds::new(0.0, 5.0)), &[0.0; 3], POINTS);
    assert_eq!(front.unwrap().error_bound(), None);
}

#[test]
fn a_ridge_between_the_ends_of_a_path_is_left() {
    let problem = problem!(2, |x| [
        (x[0] - 2.0).powi(2) + x[1] * x[1] * (x[0] * (x[0] - 2.0) * 3.0 + 1.0),
        x[0]
    ]);
    let problem = problem.subject_to(Bounds::new([0.0, -1.0], [2.0, 1.0]));
    let front = Solver::default().front(&problem, &[0.0; 2], POINTS).unwrap();
    // At x₁ = ±1 the first objective is 4x₀² − 10x₀ + 5.
    assert_abs_diff_eq!(range(&front, 0)[0], -1.25, epsilon = 1e-9);
}

#[test]
fn a_well_that_the_path_does_not_lead_to_is_kept() {
    let problem =
        problem!(1, |x| [(x[0] - 1.0).powi(2) - ((x[0] - 4.0).powi(2) * -10.0).exp() * 20.0, x[0]]);
    let (problem, solver) = (problem.subject_to(Bounds::new(0.0, 5.0)), Solver::default());
    let earlier = solver.front(&problem, &[4.0], POINTS).unwrap();
    let carried = solver.front_from(&problem, &earlier, POINTS).unwrap();
    assert!(range(&earlier, 0)[0] < -11.0 && range(&carried, 0)[0] < -11.0, "{earlier}{carried}");
}
