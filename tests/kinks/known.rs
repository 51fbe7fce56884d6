//! Small problems whose answers are known in closed form, or are published.

use paretoprox::faer::mat;
use paretoprox::math::{Table, mean_of_largest};
use paretoprox::penalty::{Ball, Bounds, L1};
use paretoprox::testing::check_solution;
use paretoprox::{Error, Number, Problem, Solver, Status, catalog};
use rayon::prelude::*;

use crate::{assert_value, problem, solve};

#[test]
fn curved_kinks_are_followed() {
    let worst = problem!(2, |x| [(x[0] * x[0] + x[1].powi(4))
        .max((2.0 - x[0]).powi(2) + (2.0 - x[1]).powi(2))
        .max(2.0 * (x[1] - x[0]).exp())]);
    assert_value(&solve(&worst, &[1.0, -0.1]), 1.9522245);
    let circle = problem!(2, |x| [-x[0] + 20.0 * (x[0] * x[0] + x[1] * x[1] - 1.0).max(0.0)]);
    assert_value(&solve(&circle, &[0.8, 0.6]), -1.0);
    let valley = problem!(2, |x| [8.0 * (x[0] * x[0] - x[1]).abs() + (1.0 - x[0]).powi(2)]);
    assert_value(&solve(&valley, &[-1.2, 1.0]), 0.0);
}

#[test]
fn the_published_optima_are_reached() {
    for entry in catalog::kinked() {
        let (problem, optimum) = (entry.problem(), entry.known_front(1).unwrap()[0][0]);
        let starts = entry.starts(if entry.is_multimodal() { 20 } else { 5 }, 1).unwrap();
        let ends: Vec<_> = starts.iter().map(|start| solve(&problem, start)).collect();
        let is_optimal = |value: f64| (value - optimum).abs() <= 1e-7 * optimum.abs().max(1.0);
        let hits =
            ends.iter().filter(|end| end.status == Status::Converged && is_optimal(end.values[0]));
        let needed = if entry.is_multimodal() { 1 } else { ends.len() };
        assert!(
            hits.count() >= needed,
            "{}: {:?}",
            entry.name(),
            ends.iter().map(|end| (end.status, end.values[0])).collect::<Vec<_>>()
        );
    }
}

#[test]
fn a_ridge_is_left_on_a_side_that_descends() {
    let wells = || problem!(2, |x| [(x[0].abs() - 1.0).powi(2) + x[1] * x[1]]);
    assert_value(&solve(&wells(), &[0.0, 1.0]), 0.0);
    assert_value(&solve(&wells().subject_to(Bounds::new(-2.0, 0.0)), &[0.0, -1.0]), 0.0);
    // Only one of three tied pieces falls, and the convex kink holds x against the others.
    for falling in 0..3 {
        let problem = Problem::from_fn(3, 1, |x, f| {
            let slope = |j: usize| if j == falling { 2.0 } else { 0.5 };
            let least = (x[0] * slope(0)).min(x[1] * slope(1)).min(x[2] * slope(2));
            f[0] = least + x.sum(|_, v| v.abs() + v * v);
        });
        assert_value(&solve(&problem, &[0.0; 3]), -0.25);
    }
    let cone = problem!(2, |x| [(x[0].hypot(x[1]) - 2.0).powi(2)]);
    assert_value(&solve(&cone, &[0.0; 2]), 0.0);
    let true_minimum = problem!(1, |x| [2.0 * x[0].abs() - x[0].abs() + 1.0]);
    assert_value(&solve(&true_minimum, &[3.0]), 1.0);
}

#[test]
fn constraints_have_kinks_too() {
    let distance = |[a, b]: [f64; 2]| {
        Problem::from_fn(2, 1, move |x, f| f[0] = (x[0] - a).powi(2) + (x[1] - b).powi(2))
    };
    let diamond =
        |x: &paretoprox::Variables<Number>, c: &mut [Number]| c[0] = x[0].abs() + x[1].abs() - 1.0;
    let end = solve(&distance([2.0, 0.5]).inequalities_fn(1, diamond), &[-3.0, 2.0]);
    assert_value(&end, 1.25);
    approx::assert_abs_diff_eq!(end.multipliers[..], [2.0], epsilon = 1e-7);
    assert_value(&solve(&distance([2.0, 0.5]).equations_fn(1, diamond), &[0.3, 0.1]), 1.25);
    assert_value(&solve(&distance([0.0; 2]).equations_fn(1, diamond), &[0.0; 2]), 0.5);
    let beyond =
        distance([0.0; 2]).inequalities_fn(1, |x, c| c[0] = 1.0 + x[0].abs().max(x[1].abs()));
    assert_eq!(solve(&beyond, &[1.0, 2.0]).status, Status::Infeasible);
}

#[test]
fn kinks_nest_and_mix_with_penalties_and_signs() {
    let clamped = problem!(1, |x| [(2.0 * x[0]).clamp(-1.0, 3.0) + (x[0] - 0.25).powi(2)]);
    assert_value(&solve(&clamped, &[1.0]), -0.4375);
    let inside = problem!(2, |x| [((x[0] - 1.0).abs() + (x[1] + 2.0).abs().max(0.5)).exp()]);
    assert_value(&solve(&inside, &[3.0, 3.0]), 0.5_f64.exp());
    let capped = problem!(1, |x| [(x[0] - 3.0).abs().min(5.0) + 0.1 * x[0].abs()]);
    assert_value(&solve(&capped, &[0.0]), 0.3);
    let tent = problem!(1, |x| [x[0].min(6.0 - 2.0 * x[0])]).maximize(0).penalize(0, L1::new(0.25));
    assert_value(&solve(&tent, &[-7.0]), 1.5);
    // On the unit sphere, with the second variable held to 0.6 by its kink.
    let sphere =
        problem!(3, |x| [5.0 * (x[1] - 0.6).abs() - x[0] - x[2]]).subject_to(Ball::new(1.0));
    assert_value(&solve(&sphere, &[0.0; 3]), -0.8 * 2.0_f64.sqrt());
    let falling = problem!(1, |x| [x[0].abs() - 2.0 * x[0]]);
    assert_eq!(solve(&falling, &[-1.0]).status, Status::Unbounded);
}

/// The Fermat point of a triangle with an angle of 120° or more is that corner.
#[test]
fn the_apex_of_a_cone_is_found_and_left() {
    for (degrees, start) in
        [(150.0, [2.0, 2.0]), (121.0, [-1.0, 3.0]), (119.0, [0.0; 2]), (60.0, [0.0; 2])]
    {
        let angle = f64::to_radians(degrees);
        let corners = [[0.0; 2], [1.0, 0.0], [angle.cos(), angle.sin()]];
        let problem = Problem::from_fn(2, 1, |x, f| {
            f[0] = corners.iter().map(|[a, b]| (x[0] - a).hypot(x[1] - b)).sum();
        });
        let least = 2.0 * (angle.min(120.0_f64.to_radians()) / 2.0 + 30.0_f64.to_radians()).sin();
        assert_value(&solve(&problem, &start), least);
    }
}

/// Each is 8|x² − y| + (1 − x)² + 1, whose kink's curvature only its multiplier can weigh.
#[test]
fn every_reduction_shows_its_kinks() {
    let kinks: [fn(&paretoprox::Variables<Number>) -> Number; 5] = [
        |x| x.sum_windows(|_, [a, b]| (a * a - b).abs()),
        |x| x.sum_tuples(&[[1, 0]], |_, [b, a]| (a * a).max(b) - b.min(a * a)),
        |x| x.sum_over(2, [x[0], x[1]], |_, [a, b]| 0.5 * (a * a - b).abs()),
        |x| x.sum_with([x[0] * x[0]], |j, v, [square]| (v - square).abs() * j as f64),
        |x| (x.sum(|j, v| if j == 0 { v * v } else { -v })).abs(),
    ];
    for kink in kinks {
        let problem =
            Problem::from_fn(2, 1, |x, f| f[0] = 8.0 * kink(x) + (1.0 - x[0]).powi(2) + 1.0);
        assert_value(&solve(&problem, &[-1.2, 1.0]), 1.0);
    }
    let rows = mat![[1.0, 1.0], [1.0, -1.0], [1.0, 0.0]];
    let circles = Problem::from_fn(2, 1, |x, f| {
        f[0] = x.sum_rows(&rows, |r, v| (v * v - [9.0, 1.0, 4.0][r]).abs())
            + x.sum(|_, v| (v - 5.0).max(0.0));
    });
    assert_value(&solve(&circles, &[7.0, 0.5]), 0.0);
}

#[test]
fn kinks_on_other_threads_are_seen() {
    let problem = Problem::from_fn(4, 1, |x, f| {
        let terms = x[..].par_iter().enumerate().map(|(j, v)| (v - j as f64).abs() - 0.5 * v);
        f[0] = terms.reduce(|| Number::from(0.0), |a, b| a + b);
    });
    assert_value(&solve(&problem, &[0.7; 4]), -3.0);
}

#[test]
fn a_table_has_its_optimum_on_a_knot() {
    let knots: Vec<f64> = (0..=200).map(|k| f64::from(k) / 10.0).collect();
    let table =
        Table::new(&knots, &Vec::from_iter(knots.iter().map(|x| (x - 13.32).powi(2)))).unwrap();
    let end = solve(&Problem::from_fn(1, 1, |x, f| f[0] = table.at(x[0])), &[-3.0]);
    assert_value(&end, 0.02 * 0.02);
    approx::assert_abs_diff_eq!(end.x[0], 13.3, epsilon = 1e-12);
    assert!(table.at(f64::NAN).is_nan());
    for (knots, values) in [(&[1.0][..], &[1.0][..]), (&[1.0, 1.0], &[0.0; 2])] {
        assert!(matches!(Table::new(knots, values), Err(Error::InvalidParameter { .. })));
    }
    assert!(
        Table::new(&[0.0, 1.0], &[0.0]).is_err()
            && Table::new(&[0.0, f64::NAN], &[0.0; 2]).is_err()
    );
}

#[test]
fn the_mean_of_the_largest_is_their_mean() {
    assert_eq!(mean_of_largest(&[1.0, 7.0, -2.0, 4.0], 2), 5.5);
    assert!([0, 3].iter().all(|&count| mean_of_largest(&[1.0, 2.0], count).is_nan()));
    // All are tied at the start, and a sum of 1 is best shared evenly.
    let problem = Problem::from_fn(6, 1, |x, f| f[0] = mean_of_largest(x, 2))
        .equations_fn(1, |x, c| c[0] = x.sum(|j, v| v * (1.0 + 0.1 * j as f64)) - 7.5);
    assert_value(&solve(&problem, &[0.0; 6]), 1.0);
}

#[test]
fn the_merit_and_the_check_understand_kinks() {
    let problem =
        problem!(2, |x| [x[0].abs() + (x[1] - 1.0).abs(), (x[0] - 1.0).abs() + 3.0 * x[1].abs()]);
    approx::assert_abs_diff_eq!(
        Solver::default().merit(&problem, &[0.0, 3.0]).unwrap(),
        2.0,
        epsilon = 1e-9
    );
    check_solution(&problem, &[0.0, 0.0], &[0.6, 0.4], 1e-7).unwrap();
    assert!(check_solution(&problem, &[0.0, 0.0], &[0.9, 0.1], 1e-7).is_err());
    assert!(check_solution(&problem, &[0.0, -0.1], &[0.6, 0.4], 1e-7).is_err());
    let ridge = problem!(1, |x| [(x[0].abs() - 1.0).powi(2)]);
    assert!(check_solution(&ridge, &[0.0], &[1.0], 1e-7).is_err());
}

#[test]
fn a_branch_that_hides_a_kink_is_named() {
    let problem = problem!(1, |x| [if x[0] > 0.3 { 2.0 * x[0] - 0.6 } else { 0.3 - x[0] }]);
    let end = solve(&problem, &[1.0]);
    assert!(end.status != Status::Converged && end.to_string().contains("branch"), "{end}");
}

#[test]
fn a_kink_on_a_bound_is_no_edge() {
    let largest = problem!(2, |x| [x[0].max(x[1])]).subject_to(Bounds::new(0.0, 8.0));
    for start in [[0.0, 0.0], [1.0, 2.0]] {
        let end = solve(&largest, &start);
        assert_eq!((end.status, &end.x[..]), (Status::Converged, &[0.0; 2][..]));
        approx::assert_abs_diff_eq!(
            end.bound_multipliers.iter().sum::<f64>(),
            -1.0,
            epsilon = 1e-12
        );
    }
    let level = problem!(2, |x| [(x[0] - x[1]).abs(), (x[0] - 1.0).powi(2) + (x[1] - 5.0).powi(2)]);
    let level = level.subject_to(Bounds::new(0.0, 8.0));
    let best = Solver::default().solve_best(&level, &[0.0; 2], 0, &[f64::INFINITY; 2]).unwrap();
    approx::assert_abs_diff_eq!(best.values[..], [0.0, 8.0], epsilon = 1e-9);
}

#[test]
fn a_plain_distance_converges_at_its_apex() {
    let distance = problem!(2, |x| [(x[0] - 4.0).hypot(x[1] - 3.0)]);
    for start in (0..121).map(|k| [k / 11 - 5, k % 11 - 5].map(f64::from)) {
        assert_value(&solve(&distance, &start), 0.0);
    }
}

#[test]
fn a_constraint_that_is_flat_where_it_holds_is_kept() {
    let covered = problem!(2, |x| [x[0], x[1]]).subject_to(Bounds::new(0.0, 5.0));
    let covered = covered.inequalities_fn(1, |x, c| c[0] = (1.0 - x[0] - x[1]).max(0.0));
    assert_value(&solve(&covered, &[1.0, 1.0]), 0.5);
}
