//! Small programs in whole numbers, whose ties, level pieces and rays are exact.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use paretoprox::math::mean_of_largest;
use paretoprox::penalty::{Bounds, HalfSpace};
use paretoprox::{Number, Problem, Solver, Status};

use crate::{front_of, problem, range};

const FREE: f64 = f64::INFINITY;

#[test]
fn a_constant_among_the_largest_values_does_not_end_the_front() {
    let problem = Problem::from_fn(1, 2, |x, f| {
        f[0] = mean_of_largest(&[x[0], Number::from(1.0), Number::from(-10.0)], 2);
        f[1] = -x[0];
    });
    let front = front_of(&problem.subject_to(Bounds::new(-4.0, 4.0)), &[3.0], 9);
    assert_abs_diff_eq!(range(&front, 0)[..], [-1.5, 2.5], epsilon = 1e-12);
}

#[test]
fn a_ray_from_a_vertex_is_an_open_end() {
    let problem = problem!(2, |x| [(x[0] + 2.0 * x[1] + 9.0) / 3.0, -2.0 * (x[0] + x[1] + 1.0)])
        .subject_to(Bounds::new(0.0, [FREE, 6.0]))
        .subject_to(HalfSpace::new([-2.0, 1.0], -4.0))
        .subject_to(HalfSpace::new([-1.0, -1.0], -5.0))
        .subject_to(HalfSpace::new([0.0, 1.0], 5.0));
    let front = front_of(&problem, &[1.0, -2.0], 7);
    assert_eq!((front.open_ends(), front.len()), (&[1][..], 7));
    for values in front.values() {
        assert_relative_eq!(values[1], 16.0 - 6.0 * values[0], max_relative = 1e-9);
    }
}

#[test]
fn no_surface_is_complete_if_an_objective_falls_for_free() {
    // The third falls along (2, −1, 0), where neither of the others rises.
    let level = problem!(3, |x| [
        -x[0] - 2.0 * x[1] - 2.0 * x[2],
        x[1].max(x[0] + 2.0 * x[1] - 2.0 * x[2] - 2.0)
            .max(-2.0 * x[0] + x[1] - 2.0 * x[2] + 5.0)
            .max(-2.0 * x[0] - x[1] + 2.0 * x[2] + 5.0),
        4.0 - x[0] - x[1] + x[2]
    ])
    .subject_to(Bounds::new([-3.0, -FREE, -2.0], [FREE, FREE, 4.0]));
    // The last two fall along (2, 1, 1), and the runs that show it displace every point.
    let valley = problem!(3, |x| [
        (2.0 * x[2] - x[0] - 3.0).powi(2),
        1.5 * x[2] - x[0] - 2.0 * x[1] + 4.5 + (1.0 - x[2]).abs(),
        x[1] - x[0] - 2.0 * x[2] - 4.0
    ])
    .subject_to(Bounds::new([0.0, 0.0, 1.0], FREE));
    for (problem, start) in [(level, [-3.0, 3.0, 6.0]), (valley, [0.0; 3])] {
        let front = Solver::default().front(&problem, &start, 7).unwrap();
        assert!(!front.is_complete(), "{front}");
    }
}

#[test]
fn a_descent_converges_on_the_level_side_of_a_hinge() {
    let problem = problem!(3, |x| [
        (x[0] - x[1] - 3.0).max(6.0 - 2.0 * x[0] - x[2]).max(3.0),
        (2.0 * x[1] + x[2] + 6.0).abs()
            + (2.0 * x[1] - x[2] + 3.0).abs()
            + (2.0 * x[1] + 2.0 * x[2] + 1.0).abs()
    ])
    .subject_to(Bounds::new([0.0, -4.0, -2.0], [4.0, 3.0, 4.0]));
    let end = Solver::default().solve(&problem, &[-4.0, 3.0, 0.0]).unwrap();
    assert_eq!((end.status, end.values[0]), (Status::Converged, 3.0), "{end}");
}

#[test]
fn a_descent_whose_weights_collapse_ends_where_some_objective_is_least() {
    // Either can reach its least value at no cost to the other.
    let kinked = problem!(3, |x| [
        3.0 + (4.0 - 2.0 * x[0] - x[1] / 1e3 + 2.0 * x[2] / 0.1).abs(),
        1e-3 * (2.0 * x[2] / 0.1 - 1.0).abs()
    ])
    .subject_to(Bounds::new([-FREE, 0.0, 0.0], [6.0, FREE, 0.5]))
    .subject_to(HalfSpace::new([0.0, -2e-3, -10.0], -12.0));
    let end = Solver::default().solve(&kinked, &[1.0, 1e3, 0.1]).unwrap();
    assert!(end.status == Status::Converged, "{end}");
    assert!(end.values[0] < 3.0 + 1e-9 || end.values[1] < 1e-12, "{end}");

    // The second falls for free with x₂, so only the first can be least.
    let linear = problem!(4, |x| [
        0.1 * (x[0] / 0.01 + x[1] / 1e-3 - 9.0),
        1e5 * (2.0 * x[2] / 1e-3 - x[0] / 0.01 - x[1] / 1e-3 - 2.0 * x[3] - 3.0)
    ])
    .subject_to(Bounds::new([-0.01, 1e-3, -FREE, 2.0], [FREE, FREE, 7e-3, FREE]))
    .subject_to(HalfSpace::new([0.0, 0.0, 0.0, 1.0], 3.0))
    .subject_to(HalfSpace::new([-200.0, 0.0, 0.0, 0.0], 1.0));
    let end = Solver::default().solve(&linear, &[0.0; 4]).unwrap();
    assert!(end.status != Status::Converged || end.values[0] < -0.85 + 1e-9, "{end}");
}

#[test]
fn a_long_step_that_ends_at_the_same_value_is_no_gain() {
    let problem = Problem::from_fn(3, 2, |x, f| {
        let losses = [
            5.0 - x[0] - x[1] + 2.0 * x[2],
            7.0 + 2.0 * x[0] - x[1],
            5.0 - 2.0 * x[1] - 2.0 * x[2],
            6.0 - 2.0 * x[0] + x[1] - 2.0 * x[2],
        ];
        f[0] = mean_of_largest(&losses, 2);
    })
    .subject_to(Bounds::new([0.0, -3.0, 0.0], [FREE, FREE, 4.0]))
    .subject_to(HalfSpace::new([2.0, 0.0, -1.0], 6.0));
    // The second and the last loss have a mean of 6.5 − x₂, and the others can be lower.
    let best = Solver::default().solve_best(&problem, &[1.0; 3], 0, &[11.0, FREE]).unwrap();
    assert_eq!(best.status, Status::Converged, "{best}");
    assert_abs_diff_eq!(best.values[0], 2.5, epsilon = 1e-9);
}

#[test]
fn the_best_point_gives_up_nothing_whatever_the_variables_units() {
    let problem = problem!(3, |x| [
        1e-4 * ((6.0 - 2e3 * x[0] - 2e-3 * x[2]).powi(2) + (1e3 * x[1] + 1e-3 * x[2] + 5.0).abs()),
        1e4 * (10.0 - 1e-3 * x[2] + (4.0 - 2e3 * x[1]).powi(2))
    ])
    .subject_to(Bounds::new([-FREE, 1e-3, -3e3], [FREE, FREE, 5e3]));
    let best = Solver::default().solve_best(&problem, &[1e-3, 1e-3, 1e3], 0, &[FREE; 2]).unwrap();
    assert_eq!(best.status, Status::Converged, "{best}");
    assert_relative_eq!(best.values[..], [3e-4, 17e4], max_relative = 1e-9);
}

#[test]
fn a_plateau_between_two_pieces_holds_no_point() {
    let problem = problem!(1, |x| [x[0], (4.0 - x[0]).max(3.0).min(6.0 - x[0])])
        .subject_to(Bounds::new(0.0, 6.0));
    for (start, points) in [(0.5, 7), (0.5, 20), (5.0, 12)] {
        let front = front_of(&problem, &[start], points);
        let is_efficient = |x: f64| x <= 1.0 + 1e-9 || x > 3.0;
        assert!(
            front.len() == points && front.iter().all(|point| is_efficient(point.x[0])),
            "{front:?}"
        );
    }
}
