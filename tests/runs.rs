//! Stepping, watching, warm starts, options, and many solves at once.

mod common;

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use approx::assert_abs_diff_eq;
use common::{METHODS, named};
use paretoprox::penalty::{L2, TotalVariation};
use paretoprox::{History, Iterate, Method, Problem, Solver, Status, Step, catalog};

/// Two valleys with a condition number of 400.
fn valleys() -> Problem<'static> {
    problem!(20, |x| [
        x.sum(|j, v| ((j + 1) as f64 * v).powi(2)),
        x.sum(|j, v| ((j + 1) as f64 * (v - 1.0)).powi(2)),
    ])
}

#[test]
fn stepping_and_watching_give_what_solve_gives() {
    let problem = named("JOS1-L1");
    let x0 = &catalog::find("JOS1-L1").unwrap().starts(1, 3).unwrap()[0];
    for solver in METHODS.map(Solver::new) {
        let solution = solver.solve(&problem, x0).unwrap();
        let mut run = solver.start(&problem, x0).unwrap();
        assert_eq!(run.solution().unwrap().status, Status::Stopped);
        while run.step().unwrap().is_none() {}
        assert_eq!(run.step(), Ok(Some(Status::Converged)));
        assert_eq!(run.solution().unwrap(), solution);

        let mut history = History::default();
        assert_eq!(solver.start(&problem, x0).unwrap().watch(&mut history).unwrap(), solution);
        assert_eq!(history.values.len(), solution.iterations + 1);
        assert_eq!(history.values[0], problem.values(x0).unwrap());
        assert_eq!(history.values.last(), Some(&solution.values));
        assert_eq!(history.weights.last(), Some(&solution.weights));
    }
}

#[test]
fn every_way_to_stop_early_returns_its_point_and_advice() {
    let problem =
        problem!(20, |x| [x.sum(|_, v| v.cosh()), x.sum(|j, v| (1 + j) as f64 * (v - 1.0).cosh())]);
    let x0 = [9.0; 20];
    for solver in METHODS.map(Solver::new) {
        let mut third = |at: &Iterate| match at.iterations {
            3 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        };
        let stopped = solver.start(&problem, &x0).unwrap().watch(&mut third).unwrap();
        let limited = solver.clone().max_iterations(3).solve(&problem, &x0).unwrap();
        let late = solver.time_limit(Duration::ZERO).solve(&problem, &x0).unwrap();
        assert_eq!((stopped.status, stopped.iterations), (Status::Stopped, 3));
        assert_eq!((limited.status, &limited.x), (Status::IterationLimit, &stopped.x));
        assert_eq!((late.status, &late.x[..]), (Status::TimeLimit, &x0[..]));
        for (end, advice) in
            [(stopped, "solve_from"), (limited, "max_iterations"), (late, "time_limit")]
        {
            common::assert_finite(&end);
            assert!(end.status.to_string().contains(advice));
        }
    }
}

#[test]
fn a_warm_start_keeps_the_curvatures_and_the_weights() {
    let problem = valleys();
    for solver in METHODS.map(Solver::new) {
        let first = solver.clone().max_iterations(30).solve(&problem, &[3.0; 20]).unwrap();
        let run = solver.start_from(&problem, &first).unwrap();
        assert_eq!(run.iterate().curvatures, first.curvatures);
        assert_abs_diff_eq!(run.iterate().weights, &first.weights[..], epsilon = 1e-15);
        let end = solver.solve_from(&problem, &first).unwrap();
        assert_eq!(end.status, Status::Converged);
        assert!(solver.solve_from(&problem, &end).unwrap().iterations <= 2);
    }
}

#[test]
fn many_solves_equal_single_ones_on_any_number_of_threads() {
    for name in ["JOS1-L1", "FDS-nonnegative", "ZDT1", "AP4"] {
        let entry = catalog::find(name).unwrap();
        let (mut problem, starts) = (entry.problem(), entry.starts(12, 5).unwrap());
        if name == "AP4" {
            // Here the dual's curvature is learnt, and must be forgotten.
            problem = problem.penalize(0, TotalVariation::new(0.5)).penalize(2, L2::new(0.5));
        }
        for solver in [Method::Accelerated, Method::Adaptive].map(Solver::new) {
            let single: Vec<_> = starts.iter().map(|x0| solver.solve(&problem, x0)).collect();
            for threads in [1, 2, 5] {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                assert_eq!(pool.install(|| solver.solve_many(&problem, &starts)), single);
            }
        }
    }
}

#[test]
fn backtracking_reuses_the_jacobian_and_the_counts_are_true() {
    let (values, jacobians) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let problem = Problem::by_hand(
        1,
        1,
        |x, f| (f[0], _) = (500.0 * x[0] * x[0], values.fetch_add(1, Relaxed)),
        |x, mut j| (j[(0, 0)], _) = (1000.0 * x[0], jacobians.fetch_add(1, Relaxed)),
    );
    // ℓ = 3, 9, …, 2187, which is the first above the curvature of 1000.
    let step = Step::Backtracking { initial: 3.0, factor: 3.0 };
    let solver = Solver::new(Method::Accelerated).step(step).max_iterations(4);
    let end = solver.solve(&problem, &[1.0]).unwrap();
    assert_eq!(end.curvatures, [2187.0]);
    assert_eq!((end.evaluations.jacobians, end.evaluations.values), (4, 4 + 6));
    assert_eq!((jacobians.load(Relaxed), values.load(Relaxed)), (4, 4 + 4 + 6));
}

#[test]
fn the_momentum_follows_its_factors() {
    let problem = problem!(1, |x| [0.5 * x[0] * x[0]]);
    for (a, b) in [(0.0, 0.25), (0.0, 0.0), (0.5, 0.0625), (0.9, 0.22)] {
        let (mut x, mut y, mut t) = (1.0, 1.0, 1.0_f64);
        for _ in 0..8 {
            let (next, next_t) = (0.9 * y, (t * t - a * t + b).sqrt() + 0.5);
            (x, y, t) = (next, next + (t - 1.0) / next_t * (next - x), next_t);
        }
        let solver = Solver::new(Method::Accelerated).step(Step::Fixed(10.0)).momentum(a, b);
        let end = solver.max_iterations(8).solve(&problem, &[1.0]).unwrap();
        assert_abs_diff_eq!(end.x[0], x, epsilon = 1e-15);
    }
    for (a, b) in [(1.0, 0.25), (-0.1, 0.25), (0.5, 0.05), (0.0, 0.3), (f64::NAN, 0.25)] {
        let error = Solver::default().momentum(a, b).solve(&problem, &[1.0]).unwrap_err();
        assert!(error.to_string().contains("momentum factor"));
    }
}

#[test]
fn restarts_speed_up_algorithm_2_on_strongly_convex_objectives() {
    let solver = Solver::new(Method::Accelerated).tolerance(1e-10);
    let [plain, restarted] =
        [false, true].map(|on| solver.clone().restart(on).solve(&valleys(), &[3.0; 20]).unwrap());
    assert_eq!([plain.status, restarted.status], [Status::Converged; 2]);
    assert!(2 * restarted.iterations < plain.iterations);
}

#[test]
fn solutions_compare_as_their_numbers_do() {
    let solution = Solver::default().solve(&valleys(), &[3.0; 20]).unwrap();
    let mut near = solution.clone();
    near.values[0] = near.values[0].next_up();
    approx::assert_ulps_eq!(solution, near, epsilon = 0.0);
    approx::assert_relative_eq!(solution, near, epsilon = 0.0);
    near.x[0] += 1e-6;
    approx::assert_ulps_ne!(solution, near);
    approx::assert_abs_diff_eq!(solution, near, epsilon = 2e-6);
}

#[test]
fn a_solution_prints_its_numbers_and_advice_that_fits_its_run() {
    let bowl = problem!(10, |x| [x.sum(|j, v| (v - j as f64 / 3.0).powi(2)) + 0.25]);
    let text = format!("{:.3}", Solver::default().solve(&bowl, &[0.0; 10]).unwrap());
    let lines: Vec<&str> = text.lines().collect();
    assert!(lines[0].starts_with("converged"), "{text}");
    assert_eq!(lines[1..3], ["values      [0.25]", "weights     [1.0]"]);
    assert_eq!(lines[3], "x           [0.0, 0.333, 0.667, 1.0, 1.33, 1.67, 2.0, 2.33, and 2 more]");

    let by_hand = Problem::by_hand(
        1,
        1,
        |x, f| f[0] = x[0].cosh(),
        |x, mut slope| slope[(0, 0)] = x[0].sinh(),
    );
    for (problem, is_by_hand) in [(by_hand, true), (problem!(1, |x| [x[0].cosh()]), false)] {
        for method in METHODS {
            let solver = Solver::new(method).max_iterations(1);
            let text = solver.solve(&problem, &[5.0]).unwrap().to_string();
            assert_eq!(text.contains("check_jacobian"), is_by_hand, "{text}");
            assert_eq!(text.contains("Solver::default()"), method != Method::Adaptive, "{text}");
        }
    }
}

/// The test runs itself again, in a process whose threads would each need a petabyte.
#[test]
fn many_solves_do_without_threads_if_those_are_refused() {
    const STACK: (&str, &str) = ("RUST_MIN_STACK", "1000000000000000");
    if std::env::var(STACK.0).is_ok_and(|size| size == STACK.1) {
        let ends = Solver::default().solve_many(&common::named("BK1"), &vec![vec![9.0; 2]; 4]);
        return assert!(ends.iter().all(|end| end.as_ref().unwrap().status == Status::Converged));
    }
    let mut again = std::process::Command::new(std::env::current_exe().unwrap());
    again.args(["many_solves_do_without_threads", "--test-threads=1"]).env(STACK.0, STACK.1);
    let output = again.output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
}
