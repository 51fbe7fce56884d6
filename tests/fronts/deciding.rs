//! One point, for given weights or limits.

use std::time::Duration;

use approx::assert_abs_diff_eq;
use paretoprox::faer::mat;
use paretoprox::penalty::{Bounds, L1, Polyhedron};
use paretoprox::{Error, Method, Problem, Solver, Status};

use crate::common::{METHODS, named};
use crate::{front_of, problem};

const FREE: f64 = f64::INFINITY;

/// With x in [0, 2], the gain runs from 6 to 10 and the cost from 0 to 4.
fn gain_and_cost() -> Problem<'static> {
    problem!(1, |x| [10.0 - (x[0] - 2.0).powi(2), x[0] * x[0]]).maximize(0)
}

#[test]
fn weights_are_in_the_objectives_own_units() {
    for (method, size) in METHODS.into_iter().zip([1.0, 1e-300, 5e307]) {
        let solver = Solver::new(method).tolerance(1e-9);
        let end = solver.solve_weighted(&gain_and_cost(), &[7.0], &[3.0 * size, size]).unwrap();
        assert_eq!(end.status, Status::Converged);
        assert_abs_diff_eq!(end.values[..], [9.75, 2.25], epsilon = 1e-7);
    }
    let end = Solver::default()
        .solve_weighted(&gain_and_cost().limit(1, 1.0), &[7.0], &[1.0, 0.0])
        .unwrap();
    assert_abs_diff_eq!(end.values[..], [9.0, 1.0], epsilon = 1e-8);
    let plunging = problem!(1, |x| [x[0], -x[0]]);
    assert_eq!(
        Solver::default().solve_weighted(&plunging, &[0.0], &[2.0, 1.0]).unwrap().status,
        Status::Unbounded
    );
}

#[test]
fn limits_read_as_they_do_on_a_front() {
    let best = |objective, limits: [f64; 2]| {
        Solver::default().solve_best(&gain_and_cost(), &[7.0], objective, &limits).unwrap()
    };
    let cases = [
        (0, [FREE, 0.25], 0.5),
        (0, [-FREE, 0.25], 0.5),
        (1, [9.75, FREE], 1.5),
        (0, [FREE; 2], 2.0),
        (1, [5.0, 1.0], 0.0),
        (0, [7.0, 9.0], 2.0),
    ];
    for (objective, limits, x) in cases {
        let end = best(objective, limits);
        assert_eq!(end.status, Status::Converged, "{limits:?}");
        assert_abs_diff_eq!(end.x[0], x, epsilon = 1e-8);
        assert_eq!(end.values, gain_and_cost().values(&end.x).unwrap());
    }
    for limits in [
        [9.5, 1.0],
        [11.0, FREE],
        [FREE, -1.0],
        [FREE, -FREE],
        [9.000_001, 1.0],
        [10.000_001, FREE],
    ] {
        (0..2).for_each(|objective| {
            assert_eq!(best(objective, limits).status, Status::Infeasible, "{limits:?}")
        });
    }
}

#[test]
fn the_best_point_is_efficient() {
    for unit in [1e-6, 1.0, 1e6] {
        let problem = problem!(2, with(unit), |x| [
            x[0] * x[0],
            (x[0] - 1.0).powi(2),
            unit * ((x[0] - 3.0).powi(2) + (x[1] - 2.0).powi(2))
        ]);
        for start in [[0.5, 5.0], [0.0, 0.0], [9.0, -1e4]] {
            for (limit, x) in [(FREE, 0.0), (0.25, 0.5), (7.0, 0.0)] {
                let end = Solver::default()
                    .solve_best(&problem, &start, 0, &[FREE, limit, FREE])
                    .unwrap();
                assert_eq!(end.status, Status::Converged);
                assert_abs_diff_eq!(end.x[..], [x, 2.0], epsilon = 1e-5);
            }
        }
    }
    // Of all the exact fits, that with the least ℓ1 norm.
    let fit =
        problem!(2, |x| [(x[0] + 2.0 * x[1] - 2.0).powi(2), 0.0 * x[0]]).penalize(1, L1::new(1.0));
    let end = Solver::default().solve_best(&fit, &[2.0, 0.0], 0, &[FREE, 5.0]).unwrap();
    assert_abs_diff_eq!(end.x[..], [0.0, 1.0], epsilon = 1e-8);
}

#[test]
fn a_limit_reaches_a_concave_part() {
    let concave = problem!(1, |x| [x[0], 1.0 - x[0] * x[0]]).subject_to(Bounds::new(0.0, 1.0));
    let end = Solver::default().solve_best(&concave, &[0.9], 0, &[FREE, 0.75]).unwrap();
    assert_abs_diff_eq!(end.x[0], 0.5, epsilon = 1e-8);
}

#[test]
fn sliding_along_a_front_takes_a_few_iterations() {
    let problem = named("JOS1");
    let front = front_of(&problem, &[3.0; 50], 100);
    for limit in [0.3, 1.1, 2.5] {
        let near = front.best(0, &[FREE, limit]).unwrap().unwrap();
        let end = Solver::default().solve_best(&problem, &near.x, 0, &[FREE, limit]).unwrap();
        assert_abs_diff_eq!(end.values[0].sqrt(), 2.0 - f64::sqrt(limit), epsilon = 1e-8);
        println!("sliding: {} iterations", end.iterations);
        // The last only tests the point.
        assert!(end.iterations <= 4, "{end}");
    }
}

#[test]
fn bad_weights_and_limits_are_errors() {
    let (solver, problem) = (Solver::default(), gain_and_cost());
    for weights in [[0.0, 0.0], [1.0, -1.0], [f64::NAN, 1.0], [FREE, 1.0]] {
        assert!(matches!(
            solver.solve_weighted(&problem, &[1.0], &weights),
            Err(Error::InvalidParameter { .. })
        ));
    }
    assert!(matches!(
        solver.solve_weighted(&problem, &[1.0], &[1.0]),
        Err(Error::WrongLength { .. })
    ));
    assert!(matches!(
        solver.solve_best(&problem, &[1.0], 2, &[FREE; 2]),
        Err(Error::IndexOutOfRange { .. })
    ));
    assert!(matches!(
        solver.solve_best(&problem, &[1.0], 0, &[FREE]),
        Err(Error::WrongLength { .. })
    ));
    assert!(matches!(
        solver.solve_best(&problem, &[f64::NAN], 0, &[FREE; 2]),
        Err(Error::NotFinite { .. })
    ));
    assert!(matches!(
        solver.solve_best(&problem, &[1.0], 0, &[FREE, f64::NAN]),
        Err(Error::InvalidParameter { .. })
    ));
    let published = Solver::new(Method::Accelerated);
    assert!(matches!(
        published.solve_best(&problem, &[1.0], 0, &[FREE, 1.0]),
        Err(Error::Unsupported { .. })
    ));
    assert_abs_diff_eq!(
        published.solve_best(&problem, &[1.0], 0, &[FREE; 2]).unwrap().x[0],
        2.0,
        epsilon = 1e-4
    );
    let late =
        solver.time_limit(Duration::ZERO).solve_best(&problem, &[1.0], 0, &[FREE, 0.5]).unwrap();
    assert_eq!(late.status, Status::TimeLimit);
}

#[test]
fn a_best_value_of_zero_leaves_no_gain_under_a_slack_limit() {
    let problem = problem!(2, |x| [(x[0] - 3.0).powi(2) + (x[1] - 1.0).powi(2), x[1]]);
    let problem = problem.subject_to(Bounds::new(0.0, 4.0));
    let best = Solver::default().solve_best(&problem, &[0.3; 2], 1, &[5.0, FREE]).unwrap();
    assert_abs_diff_eq!(best.values[..], [1.0, 0.0], epsilon = 1e-9);
}

#[test]
fn the_fairest_share_leaves_no_capacity_idle() {
    let links = mat![
        [1.0, 0.0, 0.0, 0.0],
        [1.0, 1.0, 0.0, 0.0],
        [0.0, 0.0, 1.0, 1.0],
        [0.0, 1.0, 0.0, 1.0]
    ];
    let problem = problem!(4, |x| [x[0].min(x[1]).min(x[2]).min(x[3]), x[0] + x[1] + x[2] + x[3]]);
    let problem = problem.maximize(0).maximize(1).subject_to(Bounds::new(0.01, FREE));
    let problem = problem.subject_to(Polyhedron::new(links, [2.0, 1.0, 3.0, 2.0]));
    let best = Solver::default().solve_best(&problem, &[0.1; 4], 0, &[-FREE; 2]).unwrap();
    assert_abs_diff_eq!(best.values[..], [0.5, 4.0], epsilon = 1e-9);
}
