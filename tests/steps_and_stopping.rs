//! Inputs that break step searches and stop tests, each with its known Pareto set.

mod common;

use common::{METHODS, assert_converged_in, assert_finite};
use paretoprox::penalty::{Bounds, L1, Simplex};
use paretoprox::{Method, Problem, Scalar, Solver, Status, Step};

fn huber<S: Scalar>(v: S) -> S {
    if v.abs() <= 1.0 { 0.5 * v * v } else { v.abs() - 0.5 }
}

#[test]
fn an_extrapolated_point_outside_the_domain_is_given_up() {
    let problem = problem!(1, |x| [x[0] - x[0].ln(), x[0] - 2.0 * x[0].ln()])
        .subject_to(Bounds::new(1e-3, 100.0));
    for method in METHODS {
        assert_converged_in(&Solver::new(method).solve(&problem, &[50.0]).unwrap(), 1.0, 2.0, 1e-4);
    }
}

#[test]
fn a_logarithm_needs_no_bounds() {
    let problem = problem!(1, |x| [x[0] - x[0].ln(), x[0] - 2.0 * x[0].ln()]);
    for start in [1e-9, 1e-3, 50.0, 1e9] {
        assert_converged_in(&Solver::default().solve(&problem, &[start]).unwrap(), 1.0, 2.0, 1e-6);
    }
}

#[test]
fn a_trial_that_overflows_is_shortened() {
    let problem = problem!(1, |x| [x[0].exp() + (-x[0]).exp(), x[0].exp() + (2.0 - x[0]).exp()]);
    for start in [12.0, -12.0, 100.0, 600.0] {
        assert_converged_in(&Solver::default().solve(&problem, &[start]).unwrap(), 0.0, 1.0, 1e-6);
    }
    let accelerated = Solver::new(Method::Accelerated).solve(&problem, &[12.0]).unwrap();
    assert_converged_in(&accelerated, 0.0, 1.0, 1e-4);
    // Its ℓ stays at the start's e¹², so this method crawls, and must say so.
    let plain = Solver::new(Method::ProximalGradient).max_iterations(50_000);
    assert_eq!(plain.solve(&problem, &[12.0]).unwrap().status, Status::IterationLimit);
}

#[test]
fn a_start_with_no_curvature() {
    let problem = problem!(1, |x| [huber(x[0]), huber(x[0] - 1.0)]);
    for method in METHODS {
        assert_converged_in(
            &Solver::new(method).solve(&problem, &[100.0]).unwrap(),
            0.0,
            1.0,
            1e-4,
        );
    }
    let far = Solver::default().solve(&problem, &[1e8]).unwrap();
    assert_converged_in(&far, 0.0, 1.0, 1e-6);
    assert!(far.iterations < 100, "{far:?}");
}

#[test]
fn the_curvature_falls_ten_thousandfold() {
    let quartic = problem!(1, |x| [
        x[0].powi(4) / 4.0 + x[0].powi(2) / 2.0,
        (x[0] - 1.0).powi(4) / 4.0 + (x[0] - 1.0).powi(2) / 2.0,
    ]);
    let solution = Solver::default().solve(&quartic, &[100.0]).unwrap();
    assert_converged_in(&solution, 0.0, 1.0, 1e-8);
    assert!(solution.iterations < 30, "{solution:?}");
}

#[test]
fn a_large_constant_does_not_shrink_the_step() {
    for constant in [1e8, -1e8, 1e12, 1e15, 1e20] {
        let problem = problem!(1, with(constant), |x| [
            constant + x[0].powi(2) / 2.0,
            constant + (x[0] - 1.0).powi(2) / 2.0,
        ]);
        for method in METHODS {
            let solution = Solver::new(method).solve(&problem, &[3.0]).unwrap();
            assert_converged_in(&solution, 0.0, 1.0, 1e-8);
            assert!(solution.curvatures.iter().all(|&curvature| curvature < 2.5), "{solution:?}");
        }
    }
}

#[test]
fn cancellation_inside_an_objective_does_not_collapse_the_step() {
    let shifted = problem!(2, |x| [
        (1e8 + x[0].powi(2) + 30.0 * x[1].powi(2)) - 1e8,
        (1e8 + 9.0 * (x[0] - 1.0).powi(2) + x[1].powi(2)) - 1e8,
    ]);
    let solution = Solver::default().solve(&shifted, &[3.0, 2.0]).unwrap();
    assert_converged_in(&solution, 0.0, 1.0, 1e-6);
    assert!(solution.x[1].abs() < 1e-6, "{solution:?}");

    let log_cosh = problem!(2, |x| [x[0].cosh().ln() + (5.0 * x[1]).cosh().ln()]);
    for scale in [1.0, 1e-6, 1e-12] {
        let solution = Solver::default().solve(&log_cosh, &[3.0 * scale, scale]).unwrap();
        assert_converged_in(&solution, 0.0, 0.0, 1e-6 * scale);
    }
}

#[test]
fn no_lower_bound_is_never_convergence() {
    let problems = [
        problem!(1, |x| [x[0], 2.0 * x[0]]),
        problem!(1, |x| [-x[0].powi(2), -x[0].powi(4)]),
        problem!(1, |x| [-x[0].exp(), -x[0]]),
        problem!(1, |x| [-x[0].ln(), -x[0].sqrt()]),
    ];
    for problem in &problems {
        for method in METHODS {
            let solution = Solver::new(method).max_iterations(2000).solve(problem, &[1.0]).unwrap();
            assert_finite(&solution);
            match method {
                Method::Adaptive => assert_eq!(solution.status, Status::Unbounded),
                _ => assert_ne!(solution.status, Status::Converged),
            }
        }
    }
}

#[test]
fn a_jacobian_of_the_wrong_sign_fails_the_step_search() {
    for (constant, start) in [(0.0, 3.0), (0.0, -1e-3), (1e8, 3.0), (-4.5, 3.0)] {
        let problem = Problem::by_hand(
            1,
            2,
            move |x, f| {
                f[0] = constant + x[0].powi(2) / 2.0;
                f[1] = constant + (x[0] - 1.0).powi(2) / 2.0;
            },
            |x, mut jacobian| (jacobian[(0, 0)], jacobian[(1, 0)]) = (-x[0], 1.0 - x[0]),
        );
        for method in METHODS {
            let solution = Solver::new(method).solve(&problem, &[start]).unwrap();
            assert_eq!(solution.status, Status::StepSearchFailed, "{method}: {solution:?}");
            assert!(solution.status.to_string().contains("Jacobian"));
            assert!((solution.x[0] - start).abs() < 1e-4, "{solution:?}");
        }
    }
}

#[test]
fn an_optimal_start_comes_back_at_once() {
    let problems = [
        (problem!(2, |x| [x.sum(|_, v| v * v), x.sum(|_, v| 3.0 * (v - 1.0).powi(2))]), 0.3),
        (problem!(2, |x| [x.sum(|_, v| v * v), x.sum(|_, v| v.powi(4))]), 0.0),
        (problem!(2, |x| [x.sum(|_, v| v * v), x[0] + x[1]]), 0.0),
        (problem!(2, |x| [x[0], x[0] + x[1]]).subject_to(Bounds::new(0.5, 1.0)), 0.5),
    ];
    for (problem, start) in &problems {
        for method in METHODS {
            let solution = Solver::new(method).solve(problem, &[*start; 2]).unwrap();
            assert_eq!((solution.status, solution.iterations), (Status::Converged, 1));
            assert_eq!(solution.x, [*start; 2]);
        }
    }
}

#[test]
fn a_step_that_is_too_short_from_the_outset_is_not_convergence() {
    let problem = problem!(2, |x| [x.sum(|_, v| v * v), x.sum(|_, v| (v - 1.0).powi(2))]);
    for method in METHODS {
        for curvature in [1e9, 1e16, 1e30] {
            let solver = Solver::new(method).step(Step::Fixed(curvature)).max_iterations(200);
            let solution = solver.solve(&problem, &[3.0, 5.0]).unwrap();
            assert_ne!(solution.status, Status::Converged, "{method}: {solution:?}");
            assert!(solution.criticality > 0.5, "{method}: {solution:?}");
        }
    }
}

#[test]
fn one_steep_objective_does_not_pass_off_the_start_as_a_solution() {
    let problem = problem!(2, |x| [1e9 * x.sum(|_, v| v * v), x.sum(|_, v| (v - 1.0).powi(2))]);
    let faint = problem!(2, |x| [1e-9 * x.sum(|_, v| v * v), x.sum(|_, v| (v - 1.0).powi(2))]);
    for problem in [problem, faint] {
        for method in METHODS {
            let solver = Solver::new(method).max_iterations(500);
            let solution = solver.solve(&problem, &[3.0, 5.0]).unwrap();
            if method == Method::Adaptive || solution.status == Status::Converged {
                assert_converged_in(&solution, 0.0, 1.0, 1e-6);
            }
        }
    }
}

#[test]
fn a_kink_in_a_smooth_part_is_not_mistaken_for_a_solution() {
    // The minimum is at (5, 5), but steps die on the ridge x₀ = x₁.
    let problem =
        problem!(2, |x| [10.0 * (x[0] - x[1]).abs() + (x[0] + x[1] - 10.0).powi(2) / 99.0]);
    for method in METHODS {
        let solution =
            Solver::new(method).max_iterations(5000).solve(&problem, &[0.3, 1.0]).unwrap();
        assert_finite(&solution);
        if solution.status == Status::Converged {
            assert_converged_in(&solution, 5.0, 5.0, 1e-2);
        }
    }
}

#[test]
fn a_fixed_step_that_is_too_long_ends_finite_and_says_so() {
    let problem = problem!(1, |x| [x[0].powi(2), (x[0] - 1.0).powi(2)]);
    for method in METHODS {
        let solution = Solver::new(method).step(Step::Fixed(0.1)).solve(&problem, &[3.0]).unwrap();
        assert_finite(&solution);
        assert_eq!(solution.status, Status::StepSearchFailed);
    }
}

#[test]
fn a_start_outside_the_constraints_is_projected() {
    let problem = problem!(3, |x| [x.sum(|_, v| v * v), -x[0]]).subject_to(Simplex::new(1.0));
    let unmoved = Solver::default().max_iterations(0).solve(&problem, &[0.5, 0.0, 0.0]).unwrap();
    approx::assert_abs_diff_eq!(unmoved.x[..], [4.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0], epsilon = 1e-15);
    assert_eq!(unmoved.status, Status::IterationLimit);
    assert_finite(&unmoved);
}

#[test]
fn a_solution_may_lie_where_a_derivative_is_infinite() {
    let problem = problem!(2, |x| [x[0].sqrt() + (x[1] - 0.5).powi(2), x[0] + x[1].powi(2)])
        .subject_to(Bounds::new(0.0, 1.0));
    for method in METHODS {
        let solution = Solver::new(method).solve(&problem, &[0.4, 0.9]).unwrap();
        assert_converged_in(&solution, 0.0, 0.5, 1e-3);
        assert!(solution.x[0] < 1e-6, "{solution:?}");
    }
}

#[test]
fn linear_objectives_reach_their_polytope() {
    let problem = problem!(3, |x| [x.dot(&[1.0, 2.0, 3.0]), x.dot(&[2e6, 1e6, 9e6])])
        .subject_to(Simplex::new(1.0));
    let solution = Solver::default().solve(&problem, &[0.2, 0.2, 0.6]).unwrap();
    assert_eq!((solution.status, solution.x[2]), (Status::Converged, 0.0));
}

#[test]
fn penalties_alone_are_minimised() {
    for scale in [1e-9, 1.0, 1e9] {
        let problem = problem!(2, |x| [0.0 * x[0], 0.0 * x[0]])
            .penalize(0, L1::new(scale).centered_at(100.0))
            .penalize(1, L1::new(1.0).centered_at(101.0));
        for start in [0.0, 1e-9, 1e6] {
            let solution = Solver::default().solve(&problem, &[start; 2]).unwrap();
            assert_converged_in(&solution, 100.0, 101.0, 1e-9);
        }
    }
}

#[test]
fn a_nonconvex_problem_ends_at_a_critical_point() {
    let rosenbrock = problem!(2, |x| [
        100.0 * (x[1] - x[0].powi(2)).powi(2) + (1.0 - x[0]).powi(2),
        100.0 * (x[1] - x[0].powi(2)).powi(2) + (2.0 - x[0]).powi(2),
    ]);
    let solution = Solver::default().solve(&rosenbrock, &[-1.2, 1.0]).unwrap();
    assert_converged_in(&solution, 1.0, 4.0, 1e-6);
    approx::assert_abs_diff_eq!(solution.x[1], solution.x[0].powi(2), epsilon = 1e-6);
}

#[test]
fn penalties_of_unlike_size_are_solved_from_a_kink() {
    for (first, second, center) in
        [(1e-6, 1e3, 1.0), (1.0, 1.0, 1.0), (1e9, 1e-9, 1.0), (1e-9, 1e-9, 1e9)]
    {
        let problem = Problem::by_hand(2, 2, |_, _| {}, |_, _| {})
            .penalize(0, L1::new(first))
            .penalize(1, L1::new(second).centered_at(center));
        for start in [0.0, center] {
            let solution = Solver::default().solve(&problem, &[start; 2]).unwrap();
            assert_converged_in(&solution, start, start, 1e-12 * center);
            let front = Solver::default().front(&problem, &[start; 2], 30).unwrap();
            assert_eq!((front.solutions().len(), front.failures()), (30, &[][..]));
        }
    }
}

#[test]
fn a_start_on_the_kink_of_a_pure_penalty_is_optimal() {
    let problem = problem!(20, |x| [
        x.sum(|j, v| (1.0 + j as f64) * v * v),
        x.sum(|j, v| (j as f64).sin() * v),
        0.0 * x.at(0),
    ]);
    let turnover = L1::new(1.0).centered_at(0.05);
    let problem = problem.penalize(2, turnover).subject_to(paretoprox::penalty::Simplex::new(1.0));
    assert_converged_in(&Solver::default().solve(&problem, &[0.0; 20]).unwrap(), 0.05, 0.05, 1e-12);
}

/// From some of these starts the momentum leaves y inside the domain, and the step from y outside.
#[test]
fn a_step_out_of_the_domain_is_taken_again_without_momentum() {
    let problem = problem!(1, |x| [x[0] - 0.01 * x[0].ln()]);
    for start in (5..60).map(f64::from) {
        let end = Solver::new(Method::Accelerated).solve(&problem, &[start]).unwrap();
        assert!(
            end.status == Status::Converged && (end.x[0] - 0.01).abs() < 1e-3,
            "{start}: {end:?}"
        );
    }
}
