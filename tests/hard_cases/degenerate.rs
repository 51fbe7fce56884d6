//! Minima at which the Hessian is singular, and curvatures that change by many orders on the way.

use paretoprox::penalty::{Bounds, HalfSpace};
use paretoprox::{Problem, Solution, Solver, Status};

use crate::{assert_at, constraints, problem};

fn solve(problem: &Problem, start: &[f64]) -> Solution {
    Solver::default().max_iterations(200).solve(problem, start).unwrap()
}

#[track_caller]
fn assert_near(end: &Solution, expected: &[f64], accuracy: f64) {
    let is_near = end.x.iter().zip(expected).all(|(x, best)| (x - best).abs() <= accuracy);
    assert!(end.status == Status::Converged && is_near, "expected {expected:?}: {end:?}");
}

#[test]
fn flat_powers_are_followed_to_their_minimum() {
    assert_near(&solve(&problem!(1, |x| [x[0].powi(8)]), &[3.0]), &[0.0], 1e-6);
    assert_near(&solve(&problem!(1, |x| [(x[0] - 1.0).powi(4)]), &[-5.0]), &[1.0], 1e-6);
}

#[test]
fn powells_singular_function_is_minimised() {
    let powell = problem!(4, |x| [(x[0] + 10.0 * x[1]).powi(2)
        + 5.0 * (x[2] - x[3]).powi(2)
        + (x[1] - 2.0 * x[2]).powi(4)
        + 10.0 * (x[0] - x[3]).powi(4)]);
    assert_near(&solve(&powell, &[3.0, -1.0, 0.0, 1.0]), &[0.0; 4], 1e-5);
}

/// Problem 26 of Hock and Schittkowski. Its quartic term fixes x only to the fourth root of ε.
#[test]
fn a_singular_minimum_on_a_curved_equation_is_found() {
    let problem = problem!(3, |x| [(x[0] - x[1]).powi(2) + (x[1] - x[2]).powi(4)])
        .equations(constraints!(|x| [(1.0 + x[1] * x[1]) * x[0] + x[2].powi(4) - 3.0]));
    assert_near(&solve(&problem, &[-2.6, 2.0, 2.0]), &[1.0; 3], 1e-4);
}

#[test]
fn a_far_tail_is_not_taken_for_a_minimum() {
    let well = problem!(1, |x| [-(-x[0] * x[0]).exp()]);
    assert_near(&solve(&well, &[15.0]), &[0.0], 1e-7);
}

#[test]
fn a_steep_wall_is_left_in_few_steps() {
    let end = solve(&problem!(1, |x| [(x[0] - 1.0).cosh()]), &[300.0]);
    assert_at(&end, &[1.0], 1e-7);
    assert!(end.iterations < 50, "{end:?}");
}

#[test]
fn a_cusp_on_a_bound_is_landed_on() {
    let cusp = problem!(2, |x| [x[0].powf(0.1) + (x[1] - 2.0).powi(2)]);
    assert_at(&solve(&cusp.subject_to(Bounds::new(0.0, 5.0)), &[0.7, 4.0]), &[0.0, 2.0], 1e-7);
}

#[test]
fn a_flat_ray_that_falls_is_unbounded() {
    let trough = || problem!(2, |x| [(x[0] - x[1]).powi(2) - 1e-3 * (x[0] + x[1])]);
    assert_eq!(solve(&trough(), &[1.0, 0.0]).status, Status::Unbounded);
    let dammed = trough().subject_to(HalfSpace::new(1.0, 2e6));
    assert_at(&solve(&dammed, &[1.0, 0.0]), &[1e6; 2], 1e-7);
}

/// The rows a, b, a + b and a + tc have rank 3, so the set is normal to c.
#[test]
fn a_dependent_row_hides_no_independent_one() {
    for (seed, t) in (0..50).flat_map(|seed| [1e-8, 1e-9, 1e-10, 1e-11].map(|t| (seed, t))) {
        let entry =
            |k: usize, j: usize| (((100 * seed + 10 * k + j + 1) as f64).sqrt() * 1e4).sin();
        let [a, b, c] = [0, 1, 2].map(|k| Vec::from_iter((0..6).map(|j| entry(k, j))));
        let rows = paretoprox::faer::Mat::from_fn(4, 6, |r, j| {
            [a[j], b[j], a[j] + b[j], a[j] + t * c[j]][r]
        });
        let set = paretoprox::penalty::AffineSet::new(rows, [0.0; 4]);
        let projected =
            paretoprox::Problem::from_fn(6, 1, |_, _| {}).subject_to(set).prox(&[0.0], &c).unwrap();
        assert!(crate::common::dot(&projected, &c).abs() < 1e-3, "seed {seed}, t = {t:e}");
    }
}

#[test]
fn an_equation_whose_terms_are_dust_hides_no_slope() {
    let bowl =
        || problem!(3, |x| [(x[0] - 1.0).powi(2) + (x[1] - 3.0).powi(2) + (x[2] - 1.0).powi(2)]);
    let row = paretoprox::faer::mat![[1.0, -1.0, 0.0]];
    let linear = bowl().subject_to(paretoprox::penalty::AffineSet::new(row, 0.0));
    let smooth = bowl().equations(constraints!(|x| [x[0] - x[1]]));
    for (problem, dust) in
        [&linear, &smooth].into_iter().flat_map(|own| (5..40).map(move |k| (own, 0.1_f64.powi(k))))
    {
        assert_at(&solve(problem, &[dust, dust, 1.0]), &[2.0, 2.0, 1.0], 1e-9);
    }
}
