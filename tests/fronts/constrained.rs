//! Fronts under smooth constraints and limits.

use approx::assert_abs_diff_eq;
use paretoprox::{Constraints, Scalar, Solver, Status, Variables};

use crate::common::{dot, named};
use crate::{front_of, problem, range};

/// ‖x‖² − `self.0`.
struct Sphere(f64);

impl Constraints for Sphere {
    fn num_constraints(&self) -> usize {
        1
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, c: &mut [S]) {
        c[0] = x.sum(|_, v| v * v) - self.0;
    }
}

#[test]
fn the_front_on_a_circle_is_its_lower_quarter() {
    for start in [[3.0, 4.0], [-1.0, 0.0], [0.1, -7.0]] {
        let front = front_of(&problem!(2, |x| [x[0], x[1]]).equations(Sphere(1.0)), &start, 30);
        assert_eq!(front.len(), 30);
        assert_abs_diff_eq!(
            [range(&front, 0), range(&front, 1)].concat()[..],
            [-1., 0., -1., 0.],
            epsilon = 1e-7
        );
        front
            .iter()
            .for_each(|point| assert_abs_diff_eq!(dot(&point.x, &point.x), 1.0, epsilon = 1e-8));
    }
}

#[test]
fn the_front_of_a_ball_has_a_bound() {
    let front =
        front_of(&problem!(3, |x| [x[0], x[1], x[2]]).inequalities(Sphere(1.0)), &[2.0; 3], 50);
    assert!(front.len() == 50 && front.error_bound().unwrap() < 0.05, "{front}");
    for point in &front {
        assert!((dot(&point.x, &point.x) - 1.0).abs() < 1e-8 && point.x.iter().all(|&x| x < 1e-6));
    }
}

#[test]
fn constraints_that_cannot_hold_give_no_point() {
    let problem = problem!(2, |x| [x[0], x[1]]).inequalities(Sphere(-1.0));
    let front = Solver::default().front(&problem, &[3.0, 4.0], 10).unwrap();
    assert!(front.is_empty() && !front.is_complete());
    assert_eq!(front.failures()[0].status, Some(Status::Infeasible));
    assert_abs_diff_eq!(front.failures()[0].end[..], [0.0; 2], epsilon = 1e-3);
}

#[test]
fn a_front_ends_at_its_limits() {
    // The whole front is √F₀ + √F₁ = 2.
    let front = front_of(&named("JOS1").limit(0, 2.25).limit(1, 1.0), &[3.0; 50], 20);
    assert_eq!(front.len(), 20);
    assert_abs_diff_eq!(
        [range(&front, 0), range(&front, 1)].concat()[..],
        [1.0, 2.25, 0.25, 1.0],
        epsilon = 1e-7
    );

    let open = problem!(1, |x| [x[0] * x[0], x[0]]).maximize(1);
    let front = front_of(&open.limit(0, 400.0).limit(1, 3.0), &[0.0], 20);
    assert_eq!((front.len(), front.open_ends()), (20, &[][..]));
    assert_abs_diff_eq!(range(&front, 1)[..], [3.0, 20.0], epsilon = 1e-6);
}
