//! Smooth constraints that are awkward, badly scaled or impossible.

use std::f64::consts::FRAC_1_SQRT_2;

use approx::assert_relative_eq;
use paretoprox::penalty::{Ball, Bounds, L1, Simplex};
use paretoprox::testing::check_solution;
use paretoprox::{Problem, Scalar, Solution, Solver, Status};

use crate::{assert_at, constraints, problem};

const FACTORS: [f64; 3] = [1e-9, 1.0, 1e9];

fn solver() -> Solver {
    Solver::default().max_iterations(300)
}

fn solve(problem: &Problem, start: &[f64]) -> Solution {
    let end = solver().solve(problem, start).unwrap();
    if end.status == Status::Converged {
        check_solution(problem, &end.x, &end.weights, 1e-6).unwrap();
        assert!(end.violated.is_empty());
    }
    end
}

fn coordinates() -> Problem<'static> {
    problem!(2, |x| [x[0], x[1]])
}

fn their_sum() -> Problem<'static> {
    problem!(2, |x| [x[0] + x[1]])
}

#[test]
fn the_circle_is_reached_from_anywhere() {
    for k in FACTORS {
        let problem = coordinates()
            .equations(constraints!(with(k), |x| [k * (x[0] * x[0] + x[1] * x[1] - 1.0)]));
        // The lower left quarter is the front, but the upper right one is locally optimal too.
        for start in [[3.0, 4.0], [-3.0, 4.0], [0.0, 0.0], [1e-3, -1e-3], [-0.6, -0.8], [1e4, -1e3]]
        {
            let end = solve(&problem, &start);
            let is_right =
                (end.x[0].hypot(end.x[1]) - 1.0).abs() < 1e-7 && end.x[0] * end.x[1] > -1e-7;
            assert!(end.status == Status::Converged && is_right, "{k:e} from {start:?}: {end:?}");
            let end = solver().solve_towards(&problem, &start, &[-1.2, -1.6], &[3.0, 4.0]).unwrap();
            assert_at(&end, &[-0.6, -0.8], 1e-6);
        }
        let end = solve(&problem, &[3.0, 4.0]);
        assert!(end.x.iter().all(|&x| x <= 0.0), "{k:e}: {end:?}");
    }
}

#[test]
fn a_factor_changes_only_the_multiplier() {
    let steps = FACTORS.map(|k| {
        // Both bind at (−0.6, −0.8), and they are in opposite units.
        let both = constraints!(with(k), |x| [
            k * (x[0] * x[0] + x[1] * x[1] - 1.0),
            (-0.6 - x[0]) / k,
            k * (x[1] - 5.0)
        ]);
        let end = solve(&their_sum().inequalities(both), &[3.0, 4.0]);
        assert_at(&end, &[-0.6, -0.8], 1e-7);
        assert_relative_eq!(
            end.multipliers[..],
            [0.625 / k, 0.25 * k, 0.0],
            epsilon = 0.0,
            max_relative = 1e-6
        );
        assert!(end.violation <= 1e-7 * k.max(1.0 / k));
        end.iterations
    });
    assert!(steps.iter().all(|count| count.abs_diff(steps[1]) <= 1), "{steps:?}");
}

#[test]
fn a_constraint_may_be_given_twice() {
    for k in FACTORS {
        let disc = |k: f64| constraints!(with(k), |x| [k * (x[0] * x[0] + x[1] * x[1] - 1.0)]);
        for (problem, sign) in [
            (their_sum().inequalities(disc(1.0)).inequalities(disc(k)), 1.0),
            (their_sum().equations(disc(1.0)).equations(disc(k)), 1.0),
            (their_sum().inequalities(disc(1.0)).equations(disc(k)), 1.0),
            (their_sum().inequalities(disc(1.0)).inequalities(disc(-k)), -1.0),
        ] {
            let end = solve(&problem, &[3.0, -4.0]);
            assert_at(&end, &[-FRAC_1_SQRT_2; 2], 1e-7);
            let total = end.multipliers[0] + sign * k * end.multipliers[1];
            assert_relative_eq!(total, FRAC_1_SQRT_2, max_relative = 1e-6);
        }
        let also_as_a_set = their_sum().inequalities(disc(k)).subject_to(Ball::new(1.0));
        assert_at(&solve(&also_as_a_set, &[3.0, -4.0]), &[-FRAC_1_SQRT_2; 2], 1e-7);
    }
}

#[test]
fn a_constraint_may_be_flat_at_the_start() {
    for k in FACTORS {
        let inside = their_sum()
            .inequalities(constraints!(with(k), |x| [k * (x[0] * x[0] + x[1] * x[1] - 2.0)]));
        assert_at(&solve(&inside, &[0.0; 2]), &[-1.0; 2], 1e-7);

        let outside = || constraints!(with(k), |x| [k * (1.0 - x[0] * x[0] - x[1] * x[1])]);
        let near = problem!(2, |x| [(x[0] - 0.3).powi(2) + (x[1] - 0.4).powi(2)]);
        assert_at(&solve(&near.inequalities(outside()), &[0.0; 2]), &[0.6, 0.8], 1e-7);

        // Here the objective is flat too, so only a curvature shows the way.
        let end = solve(
            &problem!(2, |x| [x[0] * x[0] + 2.0 * x[1] * x[1]]).inequalities(outside()),
            &[0.0; 2],
        );
        assert!(
            end.status == Status::Converged && (end.x[0].hypot(end.x[1]) - 1.0).abs() < 1e-7,
            "{end:?}"
        );

        let area = constraints!(with(k), |x| [k * (4.0 - x[0] * x[1])]);
        let fence = their_sum().inequalities(area).subject_to(Bounds::new(0.0, 10.0));
        assert_at(&solve(&fence, &[0.0; 2]), &[2.0; 2], 1e-7);
    }
}

#[test]
fn contradictions_are_infeasible_and_named() {
    let bowl = || problem!(2, |x| [x[0] * x[0] + x[1] * x[1]]);
    for k in FACTORS {
        let apart = constraints!(with(k), |x| [x[1] - 9.0, k * (x[0] - 1.0), 2.0 - x[0]]);
        let end = solve(&bowl().inequalities(apart), &[7.0, 3.0]);
        assert_eq!(end.status, Status::Infeasible, "{end:?}");
        assert!((1.0 - 1e-6..=2.0 + 1e-6).contains(&end.x[0]), "{end:?}");
        assert!(!end.violated.is_empty() && !end.violated.contains(&0), "{end:?}");
        assert_relative_eq!(
            end.violation,
            (k * (end.x[0] - 1.0)).max(2.0 - end.x[0]),
            max_relative = 1e-12
        );

        let never =
            constraints!(with(k), |x| [k * ((x[0] - 2.0).powi(2) + (x[1] + 1.0).powi(2) + 1.0)]);
        let end = solve(&bowl().equations(never), &[7.0, 3.0]);
        assert_eq!((end.status, &end.violated[..]), (Status::Infeasible, &[0][..]), "{end:?}");
        assert_relative_eq!(end.violation, k, epsilon = 0.0, max_relative = 1e-4);

        let beyond = constraints!(with(k), |x| [k * (5.0 - x[0] - x[1])]);
        let end = solve(&bowl().inequalities(beyond).subject_to(Bounds::new(0.0, 1.0)), &[0.5; 2]);
        assert_eq!((end.status, &end.x[..]), (Status::Infeasible, &[1.0; 2][..]), "{end:?}");
    }
}

#[test]
fn a_formula_is_never_asked_outside_its_bounds() {
    fn checked<S: Scalar>(v: S) -> S {
        assert!((1e-6..=50.0).contains(&v.value()), "evaluated at {}", v.value());
        v
    }
    let problem = problem!(2, |x| [checked(x[0]) + 4.0 * checked(x[1])])
        .inequalities(constraints!(|x| [-checked(x[0]).ln() - checked(x[1]).ln()]))
        .subject_to(Bounds::new(1e-6, 50.0));
    for start in [[1e-6; 2], [50.0; 2], [1e-6, 50.0], [-3.0, 90.0]] {
        assert_at(&solver().solve(&problem, &start).unwrap(), &[2.0, 0.5], 1e-7);
    }
}

#[test]
fn constraints_mix_with_penalties_and_sets() {
    for k in FACTORS {
        let disc = || constraints!(with(k), |x| [k * (x.sum(|_, v| v * v) - 0.52)]);
        let gain = || problem!(3, |x| [x.dot(&[-4.0, -3.0, -0.5])]).inequalities(disc());
        // The ℓ1 term leaves the gains (3, 2, 0), and the ball puts x in their direction.
        assert_at(&solve(&gain().penalize(0, L1::new(1.0)), &[1.0; 3]), &[0.6, 0.4, 0.0], 1e-7);
        let steep = problem!(3, |x| [x.dot(&[-4.0, -3.0, 9.0])]).inequalities(disc());
        assert_at(
            &solve(&steep.subject_to(Simplex::new(1.0)), &[0.0, 0.0, 1.0]),
            &[0.6, 0.4, 0.0],
            1e-7,
        );
    }
}

#[test]
fn a_maximum_of_smooth_terms_needs_one_more_variable() {
    // The volume of two bars against their larger stress t. Along this part of the front both
    // stresses are t, the height is 2, and the volume is 400/t.
    let truss = problem!(4, |x| [
        x[0] * (16.0 + x[2] * x[2]).sqrt() + x[1] * (1.0 + x[2] * x[2]).sqrt(),
        x[3]
    ])
    .inequalities(constraints!(|x| [
        20.0 * (16.0 + x[2] * x[2]).sqrt() / (x[0] * x[2]) - x[3],
        80.0 * (1.0 + x[2] * x[2]).sqrt() / (x[1] * x[2]) - x[3],
    ]))
    .subject_to(Bounds::new([1e-7, 1e-7, 1.0, 0.0], [0.01, 0.01, 3.0, 1e5]));
    for start in [[0.005, 0.005, 1.5, 0.0], [1e-7, 1e-7, 3.0, 1e5], [0.01, 1e-5, 1.0, 10.0]] {
        let end = solver().solve_towards(&truss, &start, &[0.0; 2], &[0.01, 4e4]).unwrap();
        let bars = [10.0 * 20f64.sqrt() / 4e4, 40.0 * 5f64.sqrt() / 4e4];
        assert_at(&end, &[bars[0], bars[1], 2.0, 4e4], 1e-6);
        check_solution(&truss, &end.x, &end.weights, 1e-6).unwrap();
    }
}

#[test]
fn the_merit_counts_only_feasible_points() {
    for k in FACTORS {
        let disc = coordinates()
            .inequalities(constraints!(with(k), |x| [k * (x[0] * x[0] + x[1] * x[1] - 1.0)]));
        let merit = |x: [f64; 2]| solver().merit(&disc, &x).unwrap();
        assert_relative_eq!(merit([0.0; 2]), FRAC_1_SQRT_2, max_relative = 1e-7);
        assert!(merit([-0.6, -0.8]) < 1e-7);
        assert_eq!(merit([-3.0, -4.0]), f64::INFINITY);
    }
}

#[test]
fn a_maximised_objective_stops_at_its_limit() {
    let problem = || {
        let disc = constraints!(|x| [x[0] * x[0] + x[1] * x[1] - 1.0]);
        coordinates().maximize(1).inequalities(disc)
    };
    let towards = |problem: &Problem| {
        solver().solve_towards(problem, &[3.0, -4.0], &[-1.6, 1.2], &[4.0, 3.0]).unwrap()
    };
    assert_at(&towards(&problem()), &[-0.8, 0.6], 1e-7);
    let end = towards(&problem().limit(1, 0.8));
    assert_at(&end, &[-0.6, 0.8], 1e-7);
    assert_relative_eq!(end.values[..], end.x[..]);
    check_solution(&problem().limit(1, 0.8), &end.x, &end.weights, 1e-6).unwrap();
    assert_eq!(solve(&problem().limit(1, 1.5), &[0.0; 2]).status, Status::Infeasible);
}

#[test]
fn a_constraint_with_no_value_is_named() {
    let problem = their_sum()
        .inequalities(constraints!(|x| [x[0], x[1]]))
        .equations(constraints!(|x| [x[0].ln()]));
    let message = solver().solve(&problem, &[-1.0; 2]).unwrap_err().to_string();
    assert!(message.contains("constraint 2"), "{message}");
}
