//! Fronts that are easily called complete when they are not.

use std::f64::consts::PI;

use approx::assert_abs_diff_eq;
use paretoprox::penalty::{Bounds, L1};
use paretoprox::{Front, Method, Problem, Solver};

use crate::{constraints, front_of, problem, range};

fn ranges(front: &Front) -> Vec<f64> {
    (0..front.names().len()).flat_map(|i| range(front, i)).collect()
}

#[test]
fn a_far_start_changes_nothing() {
    let problem = problem!(1, |x| [x[0] * x[0], (x[0] - 1.0).powi(2)]);
    for start in [1e9, 1e10, -1e15] {
        let front = front_of(&problem, &[start], 20);
        assert_eq!(front.len(), 20, "from {start}");
        assert_abs_diff_eq!(ranges(&front)[..], [0.0, 1.0, 0.0, 1.0], epsilon = 1e-9);
    }
    let front = Solver::new(Method::Accelerated).front(&problem, &[1e5], 20).unwrap();
    assert!(front.len() == 20 && front.is_complete(), "{front}");
    assert_abs_diff_eq!(ranges(&front)[..], [0.0, 1.0, 0.0, 1.0], epsilon = 1e-4);

    // The descent may stop anywhere on the line x₀ = 0.
    let problem = problem!(2, |x| [x[0] * x[0], (x[0] - 1.0).powi(2) + x[1] * x[1]]);
    for far in [1e3, 1e7, 1e12] {
        assert_abs_diff_eq!(
            ranges(&front_of(&problem, &[0.0, far], 9))[..],
            [0.0, 1.0, 0.0, 1.0],
            epsilon = 1e-6
        );
    }
}

#[test]
fn a_narrow_front_far_from_the_origin_is_whole() {
    let problem = problem!(1, |x| [(x[0] - 1e9).powi(2), (x[0] - 1e9 - 1.0).powi(2)]);
    for start in [0.0, 1e9] {
        assert_eq!(front_of(&problem, &[start], 50).len(), 50);
    }
}

#[test]
fn an_open_valley_is_a_curve_from_the_origin() {
    let problem = problem!(2, |x| [(x[0] - x[1]).powi(2) + x[1], x[0] * x[0] + x[1] * x[1]]);
    let front = front_of(&problem, &[0.0; 2], 20);
    assert_eq!((front.len(), front.open_ends()), (20, &[0][..]));
    assert!(range(&front, 1)[0] < 1e-12 && range(&front, 1)[1] < 1e6, "{front}");
}

#[test]
fn a_penalty_on_variables_in_unlike_units_has_both_ends() {
    for u in [1e-8, 1e-4, 1.0, 1e4] {
        let problem = problem!(2, with(u), |x| [(x[1] * u - 1.0).powi(2), (x[0] / u).powi(2)]);
        let front = front_of(&problem.penalize(1, L1::new([1.0 / u, u])), &[0.0; 2], 20);
        assert_eq!(front.len(), 20, "{u}");
        assert_abs_diff_eq!(ranges(&front)[..], [0.0, 1.0, 0.0, 1.0], epsilon = 1e-9);
    }
}

#[test]
fn an_end_along_a_constraint_is_efficient() {
    let problem =
        problem!(2, |x| [((x[0] + x[1]).powi(2) + x[1] * x[1]) / 2.0 + x[0], x[1] - x[0]])
            .inequalities(constraints!(|x| [(x[0] - x[1]).powi(2) - 0.85]))
            .subject_to(Bounds::new(-0.125, 1.5).on([1]));
    let front = front_of(&problem, &[2000.0, 0.0], 20);
    assert_abs_diff_eq!(front.values()[19], &[1.0305, -0.92195][..], epsilon = 1e-4);
}

#[test]
fn the_points_at_the_cut_of_an_open_end_are_efficient() {
    let problem = problem!(2, |x| [0.0 * x[0], (x[1] - 1.0).powi(2), x[0] + x[1]])
        .penalize(0, L1::new(1.0))
        .subject_to(Bounds::new(-2.0, f64::INFINITY).on([1]));
    let front = front_of(&problem, &[-1.0, -0.5], 30);
    assert_eq!(front.open_ends(), [2]);
    // Moving x₀ by x₁, and x₁ to 0, would keep the sum and the norm, and lower F₁.
    front.iter().for_each(|point| assert!(point.x[1] > -1e-6 && point.x[0] < 1e-6, "{point}"));
}

#[test]
fn a_front_goes_on_past_a_gap_in_the_constraints() {
    let problem =
        problem!(2, |x| [100.0 * (x[0] * x[0] + x[1] * x[1]), (x[0] - 1.0).powi(2) + x[1] * x[1]])
            .inequalities(constraints!(|x| [
                (x[0] - 0.1) * (x[0] - 0.9),
                (0.4 - x[0]) * (x[0] - 0.6)
            ]))
            .subject_to(Bounds::new(-2.0, 2.0));
    let front = Solver::default().front(&problem, &[0.0; 2], 20).unwrap();
    assert_eq!((front.len(), front.error_bound()), (20, None));
    assert_abs_diff_eq!(range(&front, 0)[..], [1.0, 81.0], epsilon = 1e-6);
    for edge in [0.4, 0.6] {
        assert!(front.iter().any(|point| (point.x[0] - edge).abs() < 1e-3), "{:?}", front.values());
    }
}

#[test]
fn an_objective_that_curves_downwards_leaves_no_bound() {
    // The front at x₁ = 0 is convex, but that at x₁ = 3 is lower.
    let problem = problem!(2, |x| [
        x[0] * x[0] + x[1] * (1.0 - x[1]),
        (x[0] - 1.0).powi(2) + x[1] * (1.0 - x[1])
    ]);
    assert_eq!(
        front_of(&problem.subject_to(Bounds::new(0.0, 3.0)), &[0.5, 0.1], 9).error_bound(),
        None
    );
}

#[test]
fn a_surface_in_pieces_keeps_next_to_nothing_that_another_piece_dominates() {
    let problem = Problem::from_fn(8, 4, |x, f| {
        let g = 1.0 + 9.0 / 5.0 * (x[3] + x[4] + x[5] + x[6] + x[7]);
        f[3] = 4.0 * (1.0 + g);
        for i in 0..3 {
            f[i] = x[i];
            f[3] -= x[i] * (1.0 + (3.0 * PI * x[i]).sin());
        }
    })
    .subject_to(Bounds::new(0.0, 1.0));
    for seed in 0..3 {
        let starts = problem.random_starts(100, seed).unwrap();
        let front = Solver::default().front_from_many(&problem, &starts, 100).unwrap();
        // This is DTLZ7, whose front has each of the first three in one of these intervals.
        let is_efficient = |x: &f64| *x <= 0.251_42 || (0.631_62..=0.859_41).contains(x);
        let dominated = front.iter().filter(|point| !point.x[..3].iter().all(is_efficient)).count();
        assert!(front.len() == 100 && dominated <= 2, "seed {seed}: {dominated}");
    }
}

#[test]
fn one_point_is_a_complete_front_at_any_accuracy() {
    let problem = problem!(2, |x| [
        ((2.0 * x[0] + x[1] + 1.0).powi(2) + (2.0 * x[0] + 1.0).powi(2)) / 2.0,
        -2.0 * (x[0] + x[1])
    ])
    .equations(constraints!(|x| [x[0] + x[1]]))
    .inequalities(constraints!(|x| [x[1] - x[0] - 1.0]))
    .subject_to(Bounds::new(-2.0, 2.0));
    for start in [[0.0, 0.0], [1.0, -0.3], [-2.0, 2.0]] {
        let front = Solver::default().front_within(&problem, &start, 1e-3).unwrap();
        assert!(front.len() == 1 && front.is_complete(), "{front}");
        assert_abs_diff_eq!(front.solutions()[0].x[..], [-0.5, 0.5], epsilon = 1e-8);
    }
}

#[test]
fn fronts_that_contradict_each_other_merge_into_an_incomplete_one() {
    let shifted = |by: f64| problem!(1, with(by), |x| [x[0] * x[0], (x[0] - 1.0).powi(2) + by]);
    let merged =
        |by| front_of(&shifted(0.0), &[3.0], 10).merge(front_of(&shifted(by), &[-1.0], 7)).unwrap();
    assert!(merged(0.0).is_complete() && merged(0.0).error_bound().is_some());
    for by in [-0.5, 0.02] {
        assert!(!merged(by).is_complete() && merged(by).error_bound().is_none(), "{}", merged(by));
    }
}
