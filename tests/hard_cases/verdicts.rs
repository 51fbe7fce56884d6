//! Problems on which a solver is tempted to claim what is untrue, or to deny what is true.

use paretoprox::penalty::Bounds;
use paretoprox::testing::{check_solution, constrained_problems};
use paretoprox::{Problem, Solution, Solver, Status, Step};
use proptest::prelude::*;

use crate::{assert_at, constraints, problem};

fn solve(problem: &Problem, start: &[f64]) -> Solution {
    Solver::default().max_iterations(2000).solve(problem, start).unwrap()
}

#[track_caller]
fn assert_value(end: &Solution, expected: f64, accuracy: f64) {
    let is_right = end.status == Status::Converged && (end.values[0] - expected).abs() <= accuracy;
    assert!(is_right, "expected {expected:e}: {end:?}");
}

/// By the inequality of the means, the largest product in the ball is n^(−n/2). Outside the ball it
/// grows without bound, and at 0 it is critical.
#[test]
fn a_product_is_maximised_on_a_ball() {
    for (n, upper) in [(21, 5.0), (15, f64::INFINITY), (5, 5.0), (30, f64::INFINITY)] {
        let product = Problem::from_fn(n, 1, |x, f| f[0] = x.iter().copied().product())
            .maximize(0)
            .inequalities_fn(1, |x, c| c[0] = x.sum(|_, v| v * v) - 1.0);
        let problem =
            product.subject_to(Bounds::new(if upper < 6.0 { 0.0 } else { -upper }, upper));
        let (start, best) = ((2.0 * n as f64).sqrt().recip(), (n as f64).powf(-0.5 * n as f64));
        assert_value(&solve(&problem, &vec![start; n]), best, 1e-6 * best);
    }
}

/// At (0, 1) the equation's gradient is parallel to a bound's, so a huge multiplier balances any slope.
#[test]
fn a_huge_multiplier_proves_nothing() {
    let problem =
        problem!(2, |x| [x[0].exp() * ((2.0 * x[0] + x[1]).powi(2) + (x[1] + 1.0).powi(2))])
            .equations(constraints!(|x| [x[0] * x[0] + x[1] - 1.0]))
            .subject_to(Bounds::new(-1.0, 1.0));
    for start in [[0.99, -0.99], [0.5, 0.75], [1e-9, 1.0], [-0.5, 0.0]] {
        assert_value(&solve(&problem, &start), 1.509311, 1e-6);
    }
}

#[test]
fn a_huge_value_is_no_minimum() {
    const SALES: [f64; 5] = [255.0, 349.0, 449.0, 554.0, 658.0];
    let problem = Problem::from_fn(3, 1, |x, f| {
        for (year, sales) in (2011..).zip(SALES) {
            f[0] += (x[0] * (x[1] * f64::from(year) + x[2]).exp() - sales).powi(2);
        }
    });
    let end = solve(&problem, &[1.0, 0.1, 0.0]);
    assert!(end.status != Status::Converged || (end.values[0] - 1238.3328).abs() < 1e-3, "{end:?}");
    assert_ne!(end.status, Status::Unbounded);
}

/// It falls without bound along a valley whose walls are so steep that, far out, the rounding of x
/// explains any slope.
#[test]
fn a_huge_x_proves_nothing() {
    let problem = problem!(4, |x| [2.0 * x[0]
        + x[1]
        + (x[0] + x[1] + x[2]).powi(4)
        + (x[0] + x[1] + x[2] + x[3]).powi(10)]);
    for start in 1..100 {
        assert_eq!(
            solve(&problem, &[f64::from(start); 4]).status,
            Status::Unbounded,
            "from {start}"
        );
    }
}

#[test]
fn saddles_and_maxima_are_left() {
    let disc = problem!(2, |x| [x[0] * x[0]])
        .maximize(0)
        .inequalities(constraints!(|x| [x[0] * x[0] + x[1] * x[1] - 1.0]));
    assert_value(&solve(&disc, &[0.0; 2]), 1.0, 1e-8);
    for start in [0.0, 1e-17] {
        assert_value(
            &solve(&problem!(2, |x| [(x[0] * x[1] - 1.0).powi(2)]), &[start; 2]),
            0.0,
            1e-15,
        );
    }
    // The top of a circle, a bound with no multiplier, and a point of inflection.
    let circle =
        problem!(2, |x| [x[1]]).equations(constraints!(|x| [x[0] * x[0] + x[1] * x[1] - 1.0]));
    assert_value(&solve(&circle, &[0.0, 1.0]), -1.0, 1e-8);
    let corner = problem!(2, |x| [x[0] - x[1] * x[1]]).subject_to(Bounds::new(0.0, 2.0));
    assert_value(&solve(&corner, &[1.0, 0.0]), -4.0, 0.0);
    let cubic = problem!(1, |x| [x[0].powi(3)]).subject_to(Bounds::new(-1.0, 1.0));
    assert_value(&solve(&cubic, &[0.0]), -1.0, 0.0);
}

#[test]
fn a_saddle_of_two_objectives_is_left_and_a_concave_front_is_not() {
    let wells = problem!(2, |x| [
        x[0] * x[0] + (x[1] * x[1] - 1.0).powi(2),
        (x[0] - 1.0).powi(2) + (x[1] * x[1] - 1.0).powi(2),
    ]);
    let end = solve(&wells, &[0.5, 0.0]);
    assert!(end.status == Status::Converged && (end.x[1].abs() - 1.0).abs() < 1e-7, "{end:?}");

    let concave = problem!(1, |x| [x[0], 1.0 - x[0] * x[0]]).subject_to(Bounds::new(0.0, 1.0));
    let end = solve(&concave, &[0.4]);
    assert_eq!((end.status, end.x[0], end.iterations), (Status::Converged, 0.4, 1));
}

/// Within 1e-8 of the minimum the cosine rounds to 1, where the arc cosine has no derivative.
#[test]
fn a_run_that_stands_on_the_answer_says_so() {
    assert_at(&solve(&problem!(1, |x| [(x[0] - 0.3).cos().acos().powi(2)]), &[1.0]), &[0.3], 1e-6);
}

/// The only feasible point is where the two gradients are parallel, so it has no multipliers.
#[test]
fn circles_that_touch_are_met() {
    let problem = problem!(2, |x| [x[0] + x[1]]).inequalities(constraints!(|x| [
        (x[0] - 1.0).powi(2) + (x[1] - 1.0).powi(2) - 1.0,
        (x[0] - 3.0).powi(2) + (x[1] - 1.0).powi(2) - 1.0,
    ]));
    assert_at(&solve(&problem, &[0.0, 0.0]), &[2.0, 1.0], 1e-3);
}

#[test]
fn a_step_that_constraints_make_void_is_reported() {
    let free = || problem!(1, |x| [x[0] * x[0]]);
    let solver = Solver::default().step(Step::Fixed(4.0));
    let bound = solver.solve(&free().inequalities(constraints!(|x| [1.0 - x[0]])), &[3.0]).unwrap();
    assert_at(&bound, &[1.0], 1e-8);
    assert!(bound.to_string().contains("`step` was not used"), "{bound}");
    assert!(!solver.solve(&free(), &[3.0]).unwrap().to_string().contains("not used"));
}

proptest! {
    #![proptest_config(crate::common::cases(2000))]

    #[test]
    fn every_drawn_constrained_problem_is_solved(case in constrained_problems(1..=5, 1..=3)) {
        let problem = case.problem();
        let end = solve(&problem, &case.start);
        prop_assert_eq!(end.status, Status::Converged);
        check_solution(&problem, &end.x, &end.weights, 1e-6)?;
    }
}
