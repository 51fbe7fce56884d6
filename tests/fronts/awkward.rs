//! Fronts whose Pareto sets are known, from awkward starts and in awkward units.

use paretoprox::penalty::{L1, Simplex};
use paretoprox::{Front, Problem, Solver, catalog};

use crate::problem;

const POINTS: usize = 30;

fn trace(problem: &Problem, start: &[f64]) -> Front {
    let front = Solver::default().front(problem, start, POINTS).unwrap();
    assert_eq!(front.solutions().len(), POINTS, "from {start:?}");
    front
}

fn least(front: &Front, objective: usize) -> f64 {
    front.values().iter().map(|values| values[objective]).fold(f64::MAX, f64::min)
}

/// Checks that x/`unit` is in [0, 1] × `second`, and that every objective comes down to 0.
#[track_caller]
fn assert_in_strip(front: &Front, unit: f64, second: [f64; 2], factors: &[f64]) {
    assert_eq!((front.open_ends(), front.failures()), (&[][..], &[][..]));
    for solution in front.solutions() {
        for (x, [lower, upper]) in solution.x.iter().zip([[0.0, 1.0], second]) {
            assert!((lower - 1e-4..=upper + 1e-4).contains(&(x / unit)), "{solution:?}");
        }
    }
    for (objective, factor) in factors.iter().enumerate() {
        assert!(least(front, objective) / factor < 1e-9, "objective {objective}");
    }
}

/// The unit of x, and the factors of two objectives.
const UNITS: [(f64, f64, f64); 5] =
    [(1.0, 1.0, 1.0), (1e-9, 1.0, 1.0), (1e9, 1.0, 1.0), (1.0, 1e9, 1e-9), (1.0, 1e-6, 1e3)];

#[test]
fn a_start_at_one_end_finds_the_other_and_drops_the_flat_part() {
    for (s, a, b) in UNITS {
        let problem = problem!(2, with(s, a, b), |x| [
            a * (x[0] / s).powi(2),
            b * ((x[0] / s - 1.0).powi(2) + (x[1] / s - 1.0).powi(2))
        ]);
        for start in [[0.0, 0.0], [0.0, 5.0 * s], [s, s]] {
            assert_in_strip(&trace(&problem, &start), s, [1.0, 1.0], &[a, b]);
        }
    }
}

#[test]
fn a_start_where_an_objective_is_flat_gives_no_dominated_point() {
    for (s, a, b) in UNITS {
        let problem = problem!(1, with(s, a, b), |x| [
            a * (x[0] / s).max(0.0).powi(2),
            b * (1.0 - x[0] / s).max(0.0).powi(2)
        ]);
        for start in [-5.0 * s, 0.0, 7.0 * s] {
            assert_in_strip(&trace(&problem, &[start]), s, [0.0; 2], &[a, b]);
        }
    }
}

#[test]
fn a_lasso_path_runs_from_end_to_end_in_any_units() {
    for (s, a, b) in UNITS {
        let problem = problem!(2, with(s, a), |x| [
            a * ((x[0] / s - 1.0).powi(2) + (x[1] / s - 0.5).powi(2)),
            S::from(0.0)
        ]);
        let problem = problem.penalize(1, L1::new(b / s));
        for start in [[0.0, 0.0], [s, 0.5 * s]] {
            assert_in_strip(&trace(&problem, &start), s, [0.0, 0.5], &[a, b]);
        }
    }
}

#[test]
fn objectives_of_separate_variables_leave_no_weakly_optimal_point() {
    for (s, a, b) in UNITS {
        let problem = problem!(2, with(s, a, b), |x| [
            a * (x[0] / s).powi(2),
            b * (x[0] / s - 1.0).powi(2),
            a * (x[1] / s - 1.0).powi(2),
            b * (x[1] / s).powi(2)
        ]);
        assert_in_strip(&trace(&problem, &[9.0 * s, 3.0 * s]), s, [0.0, 1.0], &[a, b, a, b]);
    }
}

#[test]
fn an_end_on_the_edge_of_the_domain_is_approached_closely() {
    let problem = problem!(3, |x| [x.sum(|_, v| v * v.ln()), x[1] + 2.0 * x[2]]);
    let front = trace(&problem.subject_to(Simplex::new(1.0)), &[0.1, 0.2, 0.7]);
    assert!(least(&front, 1) < 1e-3);
    for solution in front.solutions() {
        // The Pareto set is the Gibbs distributions.
        assert!((solution.x[1].powi(2) - solution.x[0] * solution.x[2]).abs() < 1e-6);
    }
}

#[test]
fn a_concave_front_is_found_though_every_descent_slides_to_one_corner() {
    let entry = catalog::find("ZDT2").unwrap();
    for seed in 1..=8 {
        let starts = entry.starts(200, seed).unwrap();
        let front = Solver::default().front_from_many(&entry.problem(), &starts, POINTS).unwrap();
        assert_eq!(front.solutions().len(), POINTS, "seed {seed}");
        assert!(least(&front, 0).max(least(&front, 1)) < 1e-9, "seed {seed}");
    }
}
