//! The strategies keep their promises, and each check passes what is right and catches a fault.

mod common;

use std::fmt::Debug;

use approx::{abs_diff_eq, relative_eq, ulps_eq};
use common::{cases, distance};
use paretoprox::penalty::{Bounds, L1, Operator, Penalty};
use paretoprox::testing::*;
use paretoprox::{Error, Objectives, Problem, Solver, Status, catalog};
use proptest::prelude::*;
use proptest::test_runner::{Config, TestError, TestRunner};

/// The smallest input on which a property fails, with proptest's default budget for shrinking.
fn shrunk<T: Debug>(
    strategy: impl Strategy<Value = T>,
    property: impl Fn(T) -> Result<(), TestCaseError>,
) -> (T, String) {
    match TestRunner::new(cases(Config::default().cases)).run(&strategy, property) {
        Err(TestError::Fail(reason, input)) => (input, reason.to_string()),
        other => panic!("no counterexample: {other:?}"),
    }
}

/// One function of one variable, with a supposed derivative.
fn curve(f: fn(f64) -> f64, slope: impl Fn(f64) -> f64 + Sync + 'static) -> Problem<'static> {
    Problem::by_hand(1, 1, move |x, to| to[0] = f(x[0]), move |x, mut j| j[(0, 0)] = slope(x[0]))
}

/// A coordinate-wise operator, from its value and its prox.
struct Each(fn(f64) -> f64, fn(f64, f64) -> f64);

impl Operator for Each {
    fn value(&self, x: &[f64]) -> f64 {
        x.iter().map(|&v| self.0(v)).sum()
    }

    fn prox(&self, step: f64, x: &mut [f64]) {
        x.iter_mut().for_each(|v| *v = self.1(step, *v));
    }
}

struct BuiltIn(Penalty<'static>);

impl Operator for BuiltIn {
    fn value(&self, x: &[f64]) -> f64 {
        self.0.value(x).unwrap()
    }

    fn prox(&self, step: f64, x: &mut [f64]) {
        x.copy_from_slice(&self.0.prox(step, x).unwrap());
    }
}

fn unit_interval(v: f64) -> f64 {
    if (0.0..=1.0).contains(&v) { 0.0 } else { f64::INFINITY }
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn points_and_weights_stay_in_range(x in points(4, 0.7), weights in weights(3)) {
        prop_assert!(x.len() == 4 && x.iter().all(|v| v.abs() <= 0.7));
        prop_assert!(weights.len() == 3 && weights.iter().all(|&weight| weight >= 0.0));
        prop_assert!((weights.iter().sum::<f64>() - 1.0).abs() <= 1e-15);
    }

    #[test]
    fn problems_are_convex_with_the_stated_constant(
        case in convex_problems(4..=4, 2..=3),
        x in points(4, 4.0),
    ) {
        let problem = case.problem();
        prop_assert!((2..=3).contains(&problem.num_objectives()));
        prop_assert!(problem.values(&case.start)?.iter().all(|value| value.is_finite()));
        check_convexity(&problem, &case.start, &x)?;
        check_jacobian(&problem, &x)?;
        let change = problem.jacobian(&x)? - problem.jacobian(&case.start)?;
        let bound = case.lipschitz * distance(&x, &case.start) * (1.0 + 1e-12);
        prop_assert!(change.row_iter().all(|row| row.norm_l2() <= bound));
    }

    #[test]
    fn built_in_operators_pass(
        operator in prop_oneof![penalties(4), sets(4)],
        x in points(4, 5.0),
        step in 0.01..10.0,
    ) {
        check_operator(BuiltIn(operator), step, &x)?;
    }

    #[test]
    fn correct_operators_of_a_user_pass(x in points(3, 5.0), step in 0.01..10.0) {
        check_operator(Each(f64::abs, |t, v| v - v.clamp(-t, t)), step, &x)?;
        check_operator(Each(unit_interval, |_, v| v.clamp(0.0, 1.0)), step, &x)?;
    }

    #[test]
    fn the_default_method_passes(case in convex_problems(1..=6, 1..=4)) {
        let problem = case.problem();
        let solution = Solver::default().solve(&problem, &case.start)?;
        prop_assert_eq!(solution.status, Status::Converged);
        check_solution(&problem, &solution.x, &solution.weights, 1e-6)?;
    }
}

#[test]
fn a_point_shrinks_to_round_numbers() {
    let (x, _) = shrunk(points(5, 10.0), |x| {
        prop_assert!(x[1] > -0.5 || !(2.3..2.9).contains(&x[3]));
        Ok(())
    });
    assert_eq!([x[0], x[1], x[2], x[4]], [0.0, -1.0, 0.0, 0.0]);
    assert_eq!(x[3], (10.0 * x[3]).round() / 10.0);
}

#[test]
fn weights_shrink_to_a_corner() {
    assert_eq!(shrunk(weights(3), |_| Err(TestCaseError::fail("always"))).0, [1.0, 0.0, 0.0]);
}

#[test]
fn a_problem_shrinks_to_what_the_failure_needs() {
    let (case, _) = shrunk(convex_problems(1..=6, 1..=4), |case| {
        prop_assert!(case.num_objectives() < 2 || case.penalties.is_empty());
        Ok(())
    });
    assert_eq!((case.num_objectives(), case.penalties.len()), (2, 1));
    assert_eq!((&case.start[..], case.lipschitz), (&[0.0][..], 1.0));
    assert!(case.constraint.is_none());
    assert_eq!(case.penalties[0].1.value(&[2.0]), Ok(0.5));
}

#[test]
fn a_strategy_with_bad_arguments_says_why() {
    fn reason(strategy: impl Strategy) -> String {
        strategy.new_tree(&mut TestRunner::deterministic()).err().unwrap().to_string()
    }
    assert!(reason(points(2, f64::NAN)).contains("the radius is NaN"));
    assert!(reason(weights(usize::MAX)).contains("past the limit"));
    assert!(reason(sets(usize::MAX)).contains("past the limit"));
    assert!(reason(convex_problems(0..=3, 1..=2)).contains("number of variables"));
    assert!(reason(convex_problems(1..=3, 1..=1000)).contains("number of objectives"));
}

#[test]
fn a_nonconvex_objective_is_named_with_its_point() {
    let problem = problem!(2, |x| [x[0].exp() + x[1], x[0] * x[0] + (x[1] * x[1] - 1.0).powi(2)]);
    let problem = problem.named(["cost", "wells"]);
    assert_eq!(check_convexity(&problem, &[-3.0, 1.0], &[2.0, 4.0]), Ok(()));
    let (_, message) =
        shrunk((points(2, 3.0), points(2, 3.0)), |(a, b)| Ok(check_convexity(&problem, &a, &b)?));
    assert!(message.starts_with("objective 1 (wells) is not convex: at [0.0, "), "{message}");
}

#[test]
fn convexity_includes_the_domain_and_excuses_rounding() {
    assert_eq!(check_convexity(&curve(|x| -x.ln(), |_| 0.0), &[-1.0], &[3.0]), Ok(()));
    assert_eq!(check_convexity(&curve(|x| x - 1e8, |_| 0.0), &[1e8], &[1e8 + 0.1]), Ok(()));
    assert_eq!(check_convexity(&curve(f64::sin, |_| 0.0), &[0.3], &[0.3]), Ok(()));
    let holed = check_convexity(&curve(|x| (x * x - 1.0).sqrt(), |_| 0.0), &[-2.0], &[2.0]);
    assert!(matches!(holed, Err(Violation::NotConvex { excess: f64::INFINITY, .. })), "{holed:?}");
}

#[test]
fn a_wrong_derivative_is_named_with_its_point() {
    let problem = Problem::by_hand(
        2,
        2,
        |x, f| f.copy_from_slice(&[x[0] * x[1], x[0].sin() + x[1].powi(3)]),
        |x, mut j| {
            (j[(0, 0)], j[(0, 1)], j[(1, 0)], j[(1, 1)]) = (x[1], x[0], x[0].cos(), 3.0 * x[1]);
        },
    );
    let (x, message) = shrunk(points(2, 3.0), |x| Ok(check_jacobian(&problem, &x)?));
    assert_eq!(x[0], 0.0);
    let place = format!("objective 1 (F1) with respect to variable 1 at {x:?}");
    assert!(message.contains(&place), "{message}");
}

#[test]
fn derivatives_are_judged_at_any_scale() {
    type Function = fn(f64) -> f64;
    let table: [(Function, Function, f64); 6] = [
        (f64::ln, f64::recip, 1e-9),
        (f64::ln, f64::recip, 1e12),
        (f64::exp, f64::exp, 300.0),
        (|x| 1e-20 * x.sin(), |x| 1e-20 * x.cos(), 1.0),
        (|x| 1e6 + x * x, |x| 2.0 * x, 1.0),
        (|x| (-1e8 * x * x).exp(), |x| -2e8 * x * (-1e8 * x * x).exp(), 1e-4),
    ];
    for (f, slope, x) in table {
        assert_eq!(check_jacobian(&curve(f, slope), &[x]), Ok(()));
        for factor in [1.0001, -1.0, 0.0] {
            let result = check_jacobian(&curve(f, move |x| factor * slope(x)), &[x]);
            assert!(matches!(result, Err(Violation::WrongDerivative { .. })), "{factor} at {x}");
        }
    }
}

#[test]
fn a_projection_may_miss_its_set_by_rounding() {
    let operator = Each(unit_interval, |_, v| v.clamp(0.0, 1.0 + f64::EPSILON));
    assert_eq!(check_operator(operator, 1.0, &[2.0, 3.0]), Ok(()));
}

#[test]
fn faulty_operators_are_caught() {
    let faults = [
        ("ignores the step", Each(f64::abs, |_, v| v - v.clamp(-1.0, 1.0))),
        ("is 1% off", Each(|v| v * v / 2.0, |t, v| v / (1.0 + 1.01 * t))),
        ("thresholds hard", Each(f64::abs, |t, v| if v.abs() > t { v } else { 0.0 })),
        ("stops short", Each(unit_interval, |_, v| v.clamp(0.0, 0.99))),
        ("overshoots", Each(unit_interval, |_, v| v.clamp(0.0, 1.01))),
        ("is not convex", Each(|v| -v * v / 2.0, |t, v| v / (1.0 - t))),
    ];
    for (fault, operator) in faults {
        let result = check_operator(operator, 0.5, &[2.0, -0.2]);
        let Err(Violation::WrongProx { point, .. }) = result else { panic!("{fault}: {result:?}") };
        assert_eq!(point, [2.0, -0.2]);
    }
}

#[test]
fn false_solutions_are_caught() {
    // With equal weights, the minimiser of x² + |x| and (x − 2)² is ¾.
    let problem = problem!(1, |x| [x[0] * x[0], (x[0] - 2.0).powi(2)]).named(["near", "far"]);
    let problem = problem.penalize(0, L1::new(1.0)).penalize(1, Bounds::new(-5.0, 5.0));
    let message = |x, weights: [f64; 2]| {
        check_solution(&problem, &[x], &weights, 1e-9).map_err(|violation| violation.to_string())
    };
    assert_eq!(message(0.75, [0.5, 0.5]), Ok(()));
    assert_eq!(message(0.0, [0.9, 0.1]), Ok(()));
    assert!(message(0.76, [0.5; 2]).unwrap_err().starts_with("0.5·near + 0.5·far is not critical"));
    assert!(
        message(0.75, [0.0, 1.0]).unwrap_err().starts_with("1.0·far is not critical at [0.75]")
    );
    assert!(
        message(6.0, [0.5; 2]).unwrap_err().starts_with("objective 1 (far) is infinite at [6.0]")
    );
}

#[test]
fn the_verdict_on_a_solution_is_free_of_units() {
    for (s, factor) in [(1.0, 1.0), (1e12, 1.0), (1e-9, 1e-9), (1e9, 1e-9), (1e-9, 1e9)] {
        let problem = problem!(3, with(s, factor), |x| [
            factor * ((s * x[0] - 1.0).powi(2) + (x[1] - 1.0).powi(2) + (x[2] / s).powi(2))
        ]);
        let passes = |u: [f64; 3]| {
            check_solution(&problem, &[u[0] / s, u[1], u[2] * s], &[1.0], 1e-6).is_ok()
        };
        assert!(passes([1.0, 1.0, 0.0]) && passes([1.0 + 1e-8, 1.0 - 1e-8, 1e-8]), "{s} {factor}");
        for wrong in [[1.0, 2.0, 0.0], [0.0, 1.0, 0.0], [1.0001, 1.0, 0.0], [1.0, 1.0, 1e-4]] {
            assert!(!passes(wrong), "{wrong:?} {s} {factor}");
        }
    }
}

#[test]
fn solutions_that_are_only_near_zero_or_a_bound_pass() {
    let bowl = problem!(1, |x| [x[0] * x[0]]);
    assert_eq!(check_solution(&bowl, &[1e-9], &[1.0], 1e-6), Ok(()));
    assert!(check_solution(&bowl, &[1e-3], &[1.0], 1e-6).is_err());
    // As an interior-point method leaves it.
    let ramp = problem!(2, |x| [x[0] + (x[1] - 1.0).powi(2)]).subject_to(Bounds::new(0.0, 2.0));
    assert_eq!(check_solution(&ramp, &[1e-9, 1.0], &[1.0], 1e-6), Ok(()));
    assert!(check_solution(&ramp, &[1e-3, 1.0], &[1.0], 1e-6).is_err());
}

#[test]
fn solutions_are_judged_within_their_smooth_constraints() {
    for k in [1e-9, 1.0, 1e9] {
        let circle = |k: f64| constraints!(with(k), |x| [k * (x[0] * x[0] + x[1] * x[1] - 1.0)]);
        let objective = || problem!(2, |x| [3.0 * x[0] + 4.0 * x[1]]);
        let check = |problem: Problem, x: [f64; 2]| check_solution(&problem, &x, &[1.0], 1e-7);
        let disc = || objective().inequalities(circle(k));
        assert_eq!(check(disc(), [-0.6, -0.8]), Ok(()));
        assert_eq!(check(disc().inequalities(circle(1.0)), [-0.6, -0.8]), Ok(()));
        assert_eq!(check(disc().maximize(0), [0.6, 0.8]), Ok(()));
        assert_eq!(check(disc().subject_to(Bounds::new([0.0, -9.0], 9.0)), [0.0, -1.0]), Ok(()));
        // An equation's multiplier may be negative, and an inequality's may not.
        assert_eq!(check(objective().equations(circle(k)), [0.6, 0.8]), Ok(()));
        for x in [[0.6, 0.8], [-0.8, -0.6], [-0.3, -0.4], [0.0, 0.0]] {
            assert!(matches!(check(disc(), x), Err(Violation::NotCritical { .. })), "{k:e} {x:?}");
        }
        for result in [
            check(disc(), [-0.6006, -0.8008]),
            check(objective().equations(circle(k)), [-0.3, -0.4]),
        ] {
            assert!(matches!(result, Err(Violation::BrokenConstraint { constraint: 0, .. })));
        }
        let limited = check(disc().maximize(0).limit(0, 6.0), [0.6, 0.8]);
        assert!(matches!(limited, Err(Violation::BeyondLimit { objective: 0, .. })));
    }
}

#[test]
fn a_constraint_that_loses_its_derivative_is_caught() {
    let objective = || problem!(2, |x| [x[0] * x[1]]).maximize(0);
    let right = constraints!(|x| [x[0].ln(), x[0] * x[1].exp()]);
    assert_eq!(check_jacobian(&objective().inequalities(right), &[0.01, 2.0]), Ok(()));
    let lossy = constraints!(|x| [x[0].ln(), x[0] * x[1].value().exp()]);
    let result = check_jacobian(&objective().equations(lossy), &[0.01, 2.0]);
    assert!(matches!(
        result,
        Err(Violation::WrongConstraintDerivative { constraint: 1, variable: 1, .. })
    ));
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn planted_optima_pass_and_are_found(case in constrained_problems(1..=5, 1..=3)) {
        let problem = case.problem();
        check_solution(&problem, &case.optimum, &case.weights, 1e-7)?;
        // No feasible point is below the optimum in every objective, so the search ends level with it.
        let values = problem.values(&case.optimum)?;
        let end = Solver::default().solve_towards(&problem, &case.start, &values, &vec![1.0; values.len()])?;
        prop_assert_eq!(end.status, paretoprox::Status::Converged);
        approx::assert_abs_diff_eq!(end.x[..], case.optimum[..], epsilon = 1e-3);
        check_solution(&problem, &end.x, &end.weights, 1e-6)?;

        // The weighted sum has no other minimiser.
        let other = Solver::default().solve(&problem, &case.start)?;
        prop_assert_eq!(other.status, paretoprox::Status::Converged);
        let is_elsewhere = common::distance(&other.x, &case.optimum) > 0.01;
        prop_assert!(!is_elsewhere || check_solution(&problem, &other.x, &case.weights, 1e-7).is_err());
    }
}

#[test]
fn bad_input_to_a_check_is_a_typed_error() {
    let problem = curve(f64::sqrt, |_| 1.0);
    let error = |result| match result {
        Err(Violation::Invalid { error, .. }) => error,
        other => panic!("{other:?}"),
    };
    assert!(matches!(error(check_convexity(&problem, &[1.0], &[])), Error::WrongLength { .. }));
    assert!(matches!(error(check_jacobian(&problem, &[f64::NAN])), Error::NotFinite { .. }));
    assert!(matches!(error(check_jacobian(&problem, &[-1.0])), Error::NonFiniteValue { .. }));
    assert!(matches!(error(check_jacobian(&problem, &[0.0])), Error::Unsupported { .. }));
    let broken = check_operator(Each(f64::abs, |_, _| f64::NAN), 1.0, &[1.0]);
    assert!(matches!(error(broken), Error::NotFinite { what: "the prox", .. }));
    for result in [
        check_operator(Each(f64::abs, |_, v| v), 0.0, &[1.0]),
        check_solution(&problem, &[1.0], &[0.0], 1e-6),
        check_solution(&problem, &[1.0], &[1.0], f64::NAN),
    ] {
        assert!(matches!(error(result), Error::InvalidParameter { .. }));
    }
    let long = check_jacobian(&problem, &[1.0; 100]).unwrap_err().to_string();
    assert!(long.contains("1.0, and 88 more]"), "{long}");
}

#[test]
fn results_compare_with_approx() {
    let shifted = |shift: f64, points| {
        let problem = problem!(1, with(shift), |x| [x[0] * x[0] + shift, (x[0] - 2.0).powi(2)]);
        Solver::default().front(&problem, &[3.0], points).unwrap()
    };
    let (front, near) = (shifted(1.0, 2), shifted(1.0 + 1e-4, 2));
    assert!(abs_diff_eq!(front, near, epsilon = 1e-3) && !abs_diff_eq!(front, near));
    assert!(relative_eq!(front, near, epsilon = 1e-6, max_relative = 1e-3));
    assert!(!relative_eq!(front, near, epsilon = 1e-6, max_relative = 1e-5));
    assert!(ulps_eq!(front, front.clone()) && !ulps_eq!(front, near));
    assert!(!abs_diff_eq!(front, shifted(1.0, 3), epsilon = 100.0));
    let (ours, theirs) = (&front.solutions()[0], &near.solutions()[0]);
    assert!(abs_diff_eq!(ours, theirs, epsilon = 1e-3) && !abs_diff_eq!(ours, theirs));
}

#[test]
fn the_papers_problems_pass() {
    for name in ["JOS1-L1", "FDS"] {
        let entry = catalog::find(name).unwrap();
        let (problem, starts) = (entry.problem(), entry.starts(2, 1).unwrap());
        assert_eq!(check_convexity(&problem, &starts[0], &starts[1]), Ok(()));
        assert_eq!(check_jacobian(&problem, &starts[0]), Ok(()));
    }
}
