//! Starts with no size, warm starts that mislead, and objectives that are flat or singular.

mod common;

use common::assert_converged_in;
use paretoprox::faer::Mat;
use paretoprox::penalty::{Bounds, GroupL2, L1, Simplex};
use paretoprox::testing::check_solution;
use paretoprox::{History, catalog, random_starts};
use paretoprox::{Objectives, Problem, Scalar, Solver, Status, Variables};

fn matrix(rows: usize, columns: usize, seed: u64) -> Mat<f64> {
    let entries = random_starts(&vec![-1.0; columns], &vec![1.0; columns], rows, seed).unwrap();
    Mat::from_fn(rows, columns, |r, j| entries[r][j])
}

/// f = (size·‖Ax − b‖², 0).
struct Fit(f64, Mat<f64>);

impl Objectives for Fit {
    fn num_variables(&self) -> usize {
        self.1.ncols()
    }

    fn num_objectives(&self) -> usize {
        2
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        f[0] = self.0 * x.sum_rows(&self.1, |r, v| (v - (r as f64).cos()).powi(2));
    }
}

/// f = (xᵀQx, Σ x_j sin j).
struct Risk(Mat<f64>);

impl Objectives for Risk {
    fn num_variables(&self) -> usize {
        self.0.ncols()
    }

    fn num_objectives(&self) -> usize {
        2
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        f[0] = x.quadratic_form(&self.0);
        f[1] = x.sum(|j, v| v * (j as f64).sin());
    }
}

#[test]
fn an_optimal_origin_comes_back_unchanged() {
    let problem = problem!(1, |x| [x[0].powi(2), (x[0] - 1.0).powi(2), (x[0] - 2.0).powi(2)]);
    let solution = Solver::default().solve(&problem, &[0.0]).unwrap();
    assert_converged_in(&solution, 0.0, 0.0, 0.0);
    assert_eq!(solution.iterations, 1);
}

#[test]
fn a_start_next_to_the_origin_gets_away() {
    let problem = problem!(1, |x| [(x[0] - 1.0).powi(2), (x[0] - 2.0).powi(2)]);
    for start in [1e-20, 1e-100, 1e-119, 1e-170, -1e-300, 5e-324] {
        assert_converged_in(&Solver::default().solve(&problem, &[start]).unwrap(), 1.0, 2.0, 1e-9);
    }
}

#[test]
fn a_warm_curvature_that_is_far_off_is_corrected() {
    for (seed, factors) in
        (0..4).flat_map(|s| [[1e12, 1.0], [1e20, 1e20], [1.0, 1e-30]].map(|f| (s, f)))
    {
        let problem = Problem::new(Fit(1.0, matrix(20, 12, seed)))
            .penalize(1, GroupL2::new(0.1, [0..6, 4..10, 8..12]))
            .subject_to(Bounds::new(-0.2, 0.2));
        let mut warm = Solver::default().max_iterations(2).solve(&problem, &[0.1; 12]).unwrap();
        warm.curvatures.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
        let end = Solver::default().solve_from(&problem, &warm).unwrap();
        assert_eq!(end.status, Status::Converged, "{seed} {factors:?} {end:?}");
        check_solution(&problem, &end.x, &end.weights, 1e-6).unwrap();
    }
}

#[test]
fn the_path_of_a_wide_lasso_is_traced() {
    for seed in 0..6 {
        let problem = Problem::new(Fit(3e4, matrix(15, 40, seed))).penalize(1, L1::new(2e-3));
        let front = Solver::default().front(&problem, &[0.3; 40], 30).unwrap();
        assert_eq!((front.solutions().len(), front.failures()), (30, &[][..]));
        // The misfit's own end has nothing to measure its gradient against.
        for point in &front.solutions()[1..] {
            check_solution(&problem, &point.x, &point.weights, 1e-6).unwrap();
        }
    }
}

#[test]
fn a_singular_quadratic_form_is_solved_at_its_zero() {
    for seed in 0..8 {
        let factors = matrix(30, 3, seed);
        let problem = Problem::new(Risk(&factors * factors.transpose() / 1000.0));
        let problem = problem.subject_to(Simplex::new(1.0));
        let front = Solver::default().front(&problem, &[1.0 / 30.0; 30], 20).unwrap();
        assert_eq!((front.solutions().len(), front.failures()), (20, &[][..]));
        let riskless = &front.solutions()[0];
        assert!(riskless.values[0].abs() < 1e-15);
        // A second point with no risk would dominate the first.
        assert!(front.solutions()[1].values[0] > 1e-12, "seed {seed}: {front}");
        assert_eq!(
            Solver::default().solve(&problem, &riskless.x).unwrap().status,
            Status::Converged
        );
    }
}

#[test]
fn gradients_that_nearly_cancel_at_the_origin_do_not_shrink_the_step() {
    for unit in [1e-12, 1.0, 1e12] {
        let problem = problem!(2, with(unit), |x| [
            (x[0] / unit - 1.0).powi(2) + (x[1] / unit - 1e-5).powi(2),
            (x[0] / unit + 1.0).powi(2) + (x[1] / unit - 1e-5).powi(2),
        ]);
        let end = Solver::default().solve(&problem, &[0.0; 2]).unwrap();
        assert_eq!(end.status, Status::Converged);
        assert!((end.x[1] / unit - 1e-5).abs() < 1e-12 && end.evaluations.values < 20, "{end:?}");
    }
}

#[test]
fn the_first_step_of_a_penalty_alone_is_in_proportion_to_x() {
    for size in [1e-9, 1.0, 1e9] {
        let problem = Problem::by_hand(4, 1, |_, _| {}, |_, _| {});
        let problem = problem.penalize(0, L1::new(3.0).centered_at(size));
        let run = Solver::default().start(&problem, &[size; 4]).unwrap();
        // Along each flat variable, a slope of 3 may promise ten times the stake of 12·size.
        approx::assert_relative_eq!(
            3.0 * 3.0 / run.iterate().curvatures[0],
            120.0 * size,
            max_relative = 1e-12
        );
    }
}

#[test]
fn momentum_lifts_no_objective_above_its_start() {
    for entry in catalog::all() {
        let problem = entry.problem();
        for start in entry.starts(30, 4).unwrap() {
            let mut history = History::default();
            Solver::default().start(&problem, &start).unwrap().watch(&mut history).unwrap();
            let first = &history.values[0];
            for (value, start) in history.values.iter().flat_map(|row| row.iter().zip(first)) {
                assert!(*value <= start + 1e-10 * (1.0 + start.abs()), "{}", entry.name());
            }
        }
    }
}

/// Expanded, these squares lose all their digits next to their minima.
#[test]
fn values_that_cancel_to_nothing_do_not_stop_the_merit_function() {
    let problem = problem!(3, |x| [
        x.sum(|j, v| 0.1_f64.powi(j as i32) * v * v) - 2.0 * x.at(0) + 1.0,
        x.sum(|j, v| 0.1_f64.powi(j as i32) * v * v) + 2.0 * x.at(0) + 1.0,
    ]);
    for (k, beyond) in (0..12).flat_map(|k| [0.0, 1e-9, 0.5].map(|beyond| (k, beyond))) {
        let x = [1.0 + beyond, 0.3_f64.powi(k), 0.0];
        let merit = Solver::default().merit(&problem, &x).unwrap();
        approx::assert_abs_diff_eq!(merit, beyond * beyond + 0.1 * x[1] * x[1], epsilon = 1e-12);
    }
}
