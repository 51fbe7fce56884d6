//! Fronts with flat pieces and corners.

use paretoprox::{Front, Problem, Solver};

use crate::problem;

/// The front is complete, and runs along this line from end to end with no wide gap.
#[track_caller]
fn assert_follows(problem: &Problem, start: &[f64], [first, last]: [f64; 2], line: fn(f64) -> f64) {
    let front: Front = Solver::default().front(problem, start, 21).unwrap();
    let values = front.values();
    assert!(front.is_complete() && front.len() == 21 && front.error_bound().is_some(), "{front}");
    approx::assert_abs_diff_eq!([values[0][0], values[20][0]][..], [first, last], epsilon = 1e-7);
    assert!(values.iter().all(|point| (point[1] - line(point[0])).abs() < 1e-7), "{values:?}");
    assert!(
        values.windows(2).all(|pair| pair[1][0] - pair[0][0] < 0.1 * (last - first)),
        "{values:?}"
    );
}

#[test]
fn a_flat_front_is_whole() {
    assert_follows(&problem!(1, |x| [x[0].abs(), (x[0] - 1.0).abs()]), &[0.3], [0.0, 1.0], |f| {
        1.0 - f
    });
}

#[test]
fn two_cones_have_the_segment_between_them() {
    let cones = problem!(2, |x| [x[0].hypot(x[1]), (x[0] - 3.0).hypot(x[1] - 4.0)]);
    assert_follows(&cones, &[1.0, 0.0], [0.0, 5.0], |f| 5.0 - f);
}

#[test]
fn a_front_with_a_corner_is_whole() {
    let problem =
        problem!(2, |x| [x[0].abs() + (x[1] - 1.0).abs(), (x[0] - 1.0).abs() + 3.0 * x[1].abs()]);
    assert_follows(&problem, &[5.0, -4.0], [0.0, 2.0], |f| (4.0 - 3.0 * f).max(2.0 - f));
}
