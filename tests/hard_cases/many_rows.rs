//! Hundreds of linear constraints, a cap on turnover, and time limits that fall inside a set-up.

use std::time::{Duration, Instant};

use paretoprox::faer::Mat;
use paretoprox::faer::sparse::{SparseRowMat, Triplet};
use paretoprox::penalty::{AffineSet, L1, L1Ball, Polyhedron, Quadratic, Rule, Simplex};
use paretoprox::{Problem, Solver, Status};

use crate::shortfall::Scenarios;

#[track_caller]
fn assert_least_shortfalls(scenarios: &Scenarios, problem: &Problem) {
    let front = Solver::default().front(problem, &scenarios.start(), 12).unwrap();
    assert!(
        front.is_complete() && front.len() == 12,
        "{} points, {:?}",
        front.len(),
        front.failures()
    );
    let values = front.values();
    let mut means: Vec<f64> = values.iter().map(|values| values[1]).collect();
    means.push(1.0);
    let least = scenarios.least_shortfalls(&means);
    for (solution, least) in front.solutions().iter().chain(&front.solutions()[..1]).zip(least) {
        assert!(
            (solution.values[0] / least - 1.0).abs() < 1e-5,
            "{:?} against {least}",
            solution.values
        );
        assert!(problem.values(&solution.x).unwrap()[0].is_finite());
    }
}

#[test]
fn value_at_risk_agrees_with_clarabel_at_every_size() {
    for count in [30, 60, 299, 300] {
        let scenarios = Scenarios::generate(8, count, count as u64);
        assert_least_shortfalls(&scenarios, &scenarios.problem());
    }
}

#[test]
fn the_rows_may_be_one_sparse_matrix() {
    let scenarios = Scenarios::generate(8, 200, 1);
    let row = |k: usize| scenarios.row(k).map(move |(j, entry)| Triplet::new(k, j, entry));
    let entries: Vec<_> = (0..200).flat_map(row).collect();
    let matrix = SparseRowMat::try_new_from_triplets(200, 209, &entries).unwrap();
    let problem = scenarios.without_rows().subject_to(Polyhedron::new(&matrix, 0.0));
    assert_eq!(problem.prox_rules().unwrap(), [Rule::ActiveSet]);
    assert_least_shortfalls(&scenarios, &problem);
}

#[test]
fn five_hundred_scenarios_keep_a_time_limit() {
    let (scenarios, limit) = (Scenarios::generate(8, 500, 2), Duration::from_secs(1));
    let (problem, clock) = (scenarios.problem(), Instant::now());
    let solution = Solver::default().time_limit(limit).solve(&problem, &scenarios.start()).unwrap();
    assert!(clock.elapsed() <= limit.mul_f64(1.2), "{:?}", clock.elapsed());
    assert!([Status::Converged, Status::TimeLimit].contains(&solution.status), "{solution:?}");
}

/// Σ (x_j − target_j)², and the same from the opposite of the target.
fn distances(target: Vec<f64>) -> Problem<'static> {
    Problem::from_fn(target.len(), 2, move |x, f| {
        f[0] = x.sum(|j, v| (v - target[j]).powi(2));
        f[1] = x.sum(|j, v| (v + target[j]).powi(2));
    })
}

/// With x ordered, the nearest point to a falling target is its mean, and an ℓ1 term shrinks that.
#[test]
fn kinks_are_met_exactly_among_many_rows() {
    let n = 120;
    let target: Vec<f64> =
        (0..n).map(|j| if j < n / 2 { 0.0 } else { 2.0 } - 1e-3 * j as f64).collect();
    let mean = target[n / 2..].iter().sum::<f64>() / (n / 2) as f64;
    let order = Mat::from_fn(n - 1, n, |k, j| f64::from(j == k) - f64::from(j == k + 1));
    let problem = Problem::from_fn(n, 1, move |x, f| f[0] = x.sum(|j, v| (v - target[j]).powi(2)))
        .penalize(0, L1::new(1.0))
        .subject_to(Polyhedron::new(order, 0.0));
    let solution = Solver::default().solve(&problem, &vec![1.0; n]).unwrap();
    crate::assert_at(&solution, &[vec![0.0; n / 2], vec![mean - 0.5; n / 2]].concat(), 1e-10);
}

#[test]
fn a_time_limit_cuts_a_factorisation_short() {
    let n = 600;
    let matrix = Mat::from_fn(n, n, |i, j| 0.5_f64.powi(i.abs_diff(j).min(40) as i32));
    let (solver, start) = (Solver::default().time_limit(Duration::from_millis(1)), vec![1.0; n]);
    let bent = distances(vec![0.0; n]).penalize(0, Quadratic::new(&matrix));
    let flat = distances(vec![0.0; n]).subject_to(AffineSet::new(matrix.subrows(0, n - 1), 0.0));
    for (problem, penalty) in [(bent, 0.5 * matrix.sum()), (flat, 0.0)] {
        let solution = solver.solve(&problem, &start).unwrap();
        assert_eq!((solution.status, &solution.x), (Status::TimeLimit, &start));
        approx::assert_relative_eq!(solution.values[0], n as f64 + penalty, max_relative = 1e-12);
    }
}

/// The cap moves a tenth from the asset that is most above its target to the one most below.
#[test]
fn turnover_is_capped() {
    let (held, target) = ([0.4, 0.3, 0.2, 0.1], [0.0, 0.25, 0.25, 0.5]);
    let problem = Problem::from_fn(4, 1, move |x, f| f[0] = x.sum(|j, v| (v - target[j]).powi(2)))
        .subject_to(Simplex::new(1.0))
        .subject_to(L1Ball::new(0.2).centered_at(held));
    let solution = Solver::default().solve(&problem, &[1.0, 0.0, 0.0, 0.0]).unwrap();
    crate::assert_at(&solution, &[0.3, 0.3, 0.2, 0.2], 1e-8);
}
