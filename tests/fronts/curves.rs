//! Fronts, their error bounds, choosing a point, and the merit function, against closed forms.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crate::common::{METHODS, distance, named};
use crate::{front_of, problem};
use approx::assert_abs_diff_eq;
use paretoprox::indicators::hypervolume;
use paretoprox::penalty::{Bounds, L1};
use paretoprox::{Error, Front, Problem, Solver, Status, catalog};

/// The values, with each objective scaled to [0, 1].
fn scaled(front: &Front, values: &[f64]) -> [f64; 2] {
    let all = front.values();
    let (first, last) = (all[0], all[all.len() - 1]);
    [(values[0] - first[0]) / (last[0] - first[0]), (values[1] - last[1]) / (first[1] - last[1])]
}

fn widest_gap_over_mean(front: &Front) -> f64 {
    let points: Vec<_> = front.values().iter().map(|values| scaled(front, values)).collect();
    let gaps: Vec<f64> = points.windows(2).map(|pair| distance(&pair[0], &pair[1])).collect();
    gaps.iter().copied().fold(0.0, f64::max) * gaps.len() as f64 / gaps.iter().sum::<f64>()
}

#[test]
fn a_curve_is_even_and_runs_from_end_to_end() {
    let front = front_of(&named("JOS1"), &[3.0; 50], 100);
    let values = front.values();
    assert_eq!(values.len(), 100);
    assert!(widest_gap_over_mean(&front) <= 1.25);
    assert!(hypervolume(&values, &[4.0, 4.0]).unwrap() >= 13.27);
    assert_abs_diff_eq!([values[0], values[99]].concat()[..], [0., 4., 4., 0.], epsilon = 1e-12);
    for point in values {
        assert_abs_diff_eq!(point[0].sqrt() + point[1].sqrt(), 2.0, epsilon = 1e-10);
    }
    assert!(front.open_ends().is_empty() && !front.timed_out());
}

#[test]
fn every_method_traces_a_curve_of_any_count() {
    for (method, points) in METHODS.into_iter().flat_map(|m| [0, 1, 2, 3, 17].map(|k| (m, k))) {
        let front = Solver::new(method).front(&named("JOS1"), &[3.0; 50], points).unwrap();
        assert_eq!(front.solutions().len(), points, "{method}");
        for point in front.values() {
            assert_abs_diff_eq!(point[0].sqrt() + point[1].sqrt(), 2.0, epsilon = 1e-3);
        }
    }
}

#[test]
fn units_do_not_change_a_curve() {
    for (a, b, length) in [(1e-9, 1e9, 1.0), (1e9, 1.0, 1e-9), (1.0, 1e-6, 1e9)] {
        let problem = problem!(3, with(a, b, length), |x| [
            a * x.sum(|_, v| (v / length).powi(2)),
            b * x.sum(|j, v| (v / length - 1.0).powi(2) * (1 + 9 * j) as f64),
        ]);
        let front = front_of(&problem, &[5.0 * length, 0.0, -length], 40);
        assert_eq!(front.solutions().len(), 40);
        assert!(widest_gap_over_mean(&front) <= 1.25);
        assert_abs_diff_eq!(front.values()[0][1] / b, 30.0, epsilon = 1e-6);
        assert_abs_diff_eq!(front.values()[39][0] / a, 3.0, epsilon = 1e-6);
    }
}

#[test]
fn objectives_that_agree_give_one_point() {
    let problem = problem!(1, |x| [(x[0] - 1.0).powi(2), 2.0 * (x[0] - 1.0).powi(2) + 3.0]);
    assert_abs_diff_eq!(
        front_of(&problem, &[4.0], 25).values().concat()[..],
        [0.0, 3.0],
        epsilon = 1e-12
    );
    let alone = problem!(2, |x| [(x[0] - 1.0).powi(2) + (x[1] + 2.0).powi(2) + 7.0]);
    assert_abs_diff_eq!(
        front_of(&alone, &[4.0, 4.0], 25).values().concat()[..],
        [7.0],
        epsilon = 1e-12
    );
}

#[test]
fn weakly_optimal_points_are_left_out() {
    let problem = problem!(2, |x| [x[0] * x[0], x[0] * x[0] + x[1] * x[1]]);
    assert_abs_diff_eq!(
        front_of(&problem, &[0.0, 5.0], 25).values().concat()[..],
        [0.0; 2],
        epsilon = 1e-12
    );

    // Only the last objective depends on x₁, so every efficient point has x₁ = 0.
    let problem =
        problem!(2, |x| [x[0] * x[0], (x[0] - 1.0).powi(2), (x[0] - 3.0).powi(2) + x[1] * x[1]]);
    let front = front_of(&problem, &[0.5, 5.0], 30);
    assert_eq!(front.solutions().len(), 30);
    front.solutions().iter().for_each(|point| assert!(point.x[1].abs() < 1e-3, "{point:?}"));
}

#[test]
fn an_objective_with_no_minimum_leaves_its_end_open() {
    let front = front_of(
        &catalog::find("FDS").unwrap().with_variables(10).unwrap().problem(),
        &[1.0; 10],
        50,
    );
    assert_eq!((front.solutions().len(), front.open_ends()), (50, &[2][..]));
    let receding = problem!(1, |x| [x[0] * x[0], (-x[0]).exp()]);
    let plunging = problem!(1, |x| [x[0] * x[0], -x[0]]);
    for problem in [receding, plunging] {
        let front = front_of(&problem, &[-3.0], 20);
        assert_eq!((front.solutions().len(), front.open_ends()), (20, &[1][..]));
        assert_abs_diff_eq!(front.values()[0][0], 0.0, epsilon = 1e-12);
    }
    let line = front_of(&problem!(1, |x| [x[0], -x[0]]), &[1.0], 20);
    assert_eq!((line.solutions().len(), line.open_ends()), (20, &[0, 1][..]));
}

#[test]
fn objectives_that_fall_together_for_ever_give_no_points() {
    let front = Solver::default().front(&problem!(1, |x| [x[0], 2.0 * x[0]]), &[1.0], 9).unwrap();
    assert_eq!((front.solutions().len(), front.open_ends()), (0, &[0, 1][..]));
    assert_eq!(front.failures()[0].status, Some(Status::Unbounded));
}

#[test]
fn a_piecewise_linear_curve_is_filled_between_its_corners() {
    // F = (|x₀| + |x₁|, |x₀ − 1| + 3|x₁ − 1|), with its corner at (1, 1).
    let problem = problem!(2, |x| [0.0 * x[0], 0.0 * x[0]])
        .penalize(0, L1::new(1.0))
        .penalize(1, L1::new(vec![1.0, 3.0]).centered_at(1.0));
    let front = front_of(&problem, &[3.0, -2.0], 30);
    assert_eq!(front.solutions().len(), 30);
    assert!(widest_gap_over_mean(&front) <= 1.25);
    for point in front.values() {
        assert_abs_diff_eq!(
            point[1],
            f64::max(4.0 - 3.0 * point[0], 2.0 - point[0]),
            epsilon = 1e-9
        );
    }
}

#[test]
fn the_threads_do_not_change_a_front() {
    for (name, start) in [("JOS1-L1", vec![3.0; 50]), ("FDS-nonnegative", vec![1.0; 50])] {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| front_of(&named(name), &start, 20))
        };
        assert_eq!(on(1), on(3));
    }
}

#[test]
fn a_bad_start_costs_the_others_nothing() {
    let starts = [vec![f64::NAN; 50], vec![3.0; 50], vec![1.0]];
    let front = Solver::default().front_from_many(&named("JOS1"), &starts, 10).unwrap();
    assert_eq!((front.solutions().len(), front.failures().len()), (10, 2));
    assert!(front.is_complete());
    let result = Solver::default().front(&named("JOS1"), &[1.0], 10);
    assert!(matches!(result, Err(Error::WrongLength { expected: 50, found: 1, .. })));
    let result = Solver::default().front(&named("JOS1"), &[1.0; 50], usize::MAX);
    assert!(matches!(result, Err(Error::TooLarge { .. })));
}

#[test]
fn a_time_limit_returns_what_has_been_found() {
    let solver = Solver::default().time_limit(Duration::ZERO);
    let front = solver.front(&named("JOS1"), &[3.0; 50], 100).unwrap();
    assert!(front.timed_out() && front.solutions().is_empty() && front.open_ends().is_empty());
    assert!(!front.is_complete());
}

/// The largest distance from the known curve to the chords.
fn true_error(front: &Front, known: &[Vec<f64>]) -> f64 {
    let corners: Vec<_> = front.values().iter().map(|values| scaled(front, values)).collect();
    let to_chord = |p: [f64; 2], a: [f64; 2], b: [f64; 2]| {
        let along = (p[0] - a[0]) * (b[0] - a[0]) + (p[1] - a[1]) * (b[1] - a[1]);
        let share = (along / distance(&a, &b).powi(2)).clamp(0.0, 1.0);
        distance(&p, &[a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])])
    };
    let to_chords =
        |p| corners.windows(2).map(|c| to_chord(p, c[0], c[1])).fold(f64::MAX, f64::min);
    known.iter().map(|values| to_chords(scaled(front, values))).fold(0.0, f64::max)
}

#[test]
fn the_error_bound_holds_and_is_not_loose() {
    for name in ["JOS1", "JOS1-L1", "SD", "SP1", "BK1", "Lov1", "VU2"] {
        let entry = catalog::find(name).unwrap();
        let (problem, known) = (entry.problem(), entry.known_front(3000).unwrap());
        let start = &entry.starts(1, 0).unwrap()[0];
        let within = |accuracy| Solver::default().front_within(&problem, start, accuracy).unwrap();
        let fronts =
            [(front_of(&problem, start, 7), 1.0), (within(1e-2), 1e-2), (within(1e-5), 1e-5)];
        for (front, accuracy) in fronts {
            let (error, bound) = (true_error(&front, &known), front.error_bound().unwrap());
            assert!(error <= bound && bound <= accuracy, "{name}: {error} {bound} {accuracy}");
            assert!(bound <= 10.0 * error, "{name}: {error} {bound}");
        }
    }
}

#[test]
fn a_concave_curve_has_no_error_bound() {
    let concave = problem!(1, |x| [x[0], 1.0 - x[0] * x[0]]).subject_to(Bounds::new(0.0, 1.0));
    let front = front_of(&concave, &[0.5], 10);
    assert_eq!((front.solutions().len(), front.error_bound()), (10, None));
    assert!(!Solver::default().front_within(&concave, &[0.5], 1e-3).unwrap().is_complete());
}

#[test]
fn points_are_chosen_from_a_front() {
    let front = front_of(&named("JOS1"), &[3.0; 50], 101);
    assert_abs_diff_eq!(front.knee().unwrap().values[..], [1.0; 2], epsilon = 0.03);
    let best = front.best(1, &[0.25, f64::INFINITY]).unwrap().unwrap();
    assert!(best.values[0] <= 0.25 && best.values[1] < 2.25 + 0.07);
    assert_eq!(front.best(0, &[0.5, 0.5]), Ok(None));
    assert!(matches!(front.best(2, &[1.0; 2]), Err(Error::IndexOutOfRange { index: 2, .. })));
}

#[test]
fn a_reference_point_leads_to_where_its_line_meets_the_front() {
    for method in METHODS {
        for reference in [[0.0, 2.0], [5.0, 7.0], [-30.0, -28.0]] {
            let solver = Solver::new(method).tolerance(1e-9);
            let end =
                solver.solve_towards(&named("JOS1"), &[3.0; 50], &reference, &[1.0; 2]).unwrap();
            assert_eq!(end.status, Status::Converged);
            assert_abs_diff_eq!(end.values[..], [0.25, 2.25], epsilon = 1e-6);
        }
    }
}

#[test]
fn merged_fronts_keep_each_point_once() {
    let [coarse, fine] = [5, 12].map(|points| front_of(&named("JOS1"), &[3.0; 50], points));
    assert_eq!(coarse.clone().merge(coarse.clone()).unwrap(), coarse);
    let merged = coarse.clone().merge(fine.clone()).unwrap();
    assert_eq!(merged.solutions().len(), 5 + 12 - 2);
    assert!(merged.error_bound() <= fine.error_bound());
    assert!(coarse.merge(front_of(&named("BK1"), &[0.0; 2], 3)).is_err());
}

#[test]
fn the_merit_function_matches_closed_forms() {
    let merit = |problem: &Problem, x: &[f64]| Solver::default().merit(problem, x).unwrap();
    // Both objectives fall by x₁² at once, and beyond an end the nearer one limits the fall.
    let bowls = problem!(2, |x| [x[0] * x[0] + x[1] * x[1], (x[0] - 2.0).powi(2) + x[1] * x[1]]);
    for (x, expected) in [([0.5, 3.0], 9.0), ([-2.0, 0.0], 4.0), ([5.0, 1.0], 10.0)] {
        assert_abs_diff_eq!(merit(&bowls, &x), expected, epsilon = 1e-8);
    }
    assert_abs_diff_eq!(
        merit(&problem!(1, |x| [x[0].exp(), x[0].exp() * 2.0]), &[0.0]),
        1.0,
        epsilon = 1e-6
    );
    assert_abs_diff_eq!(merit(&problem!(1, |x| [1.0 / x[0]]), &[2.0]), 0.5, epsilon = 1e-6);

    let penalized = named("JOS1-L1");
    for point in front_of(&penalized, &[3.0; 50], 9).solutions() {
        assert_abs_diff_eq!(merit(&penalized, &point.x), 0.0, epsilon = 1e-10);
    }
}

#[test]
fn the_merit_function_is_infinite_where_nothing_limits_the_fall() {
    let merit = |problem: &Problem, x: &[f64]| Solver::default().merit(problem, x);
    assert_eq!(merit(&problem!(1, |x| [x[0], 2.0 * x[0]]), &[0.0]), Ok(f64::INFINITY));
    assert_eq!(merit(&problem!(1, |x| [-x[0].ln()]), &[1.0]), Ok(f64::INFINITY));
    let valley = problem!(2, |x| [x[0] + x[1] * x[1], x[0] + (x[1] - 1.0).powi(2)]);
    assert_eq!(merit(&valley, &[0.0, 3.0]), Ok(f64::INFINITY));
    assert_eq!(merit(&valley.subject_to(Bounds::new(0.0, 1.0)), &[5.0, 5.0]), Ok(f64::INFINITY));
}

/// A point takes a guess, a few steps, and seldom a second try.
#[test]
fn a_smooth_curve_takes_a_few_values_for_each_point() {
    let calls = AtomicUsize::new(0);
    let problem = Problem::by_hand(
        1,
        2,
        |x, f| {
            calls.fetch_add(1, Ordering::Relaxed);
            (f[0], f[1]) = (x[0].powi(8), (x[0] - 1.0).powi(2));
        },
        |x, mut j| (j[(0, 0)], j[(1, 0)]) = (8.0 * x[0].powi(7), 2.0 * (x[0] - 1.0)),
    );
    assert_eq!(front_of(&problem, &[0.5], 200).len(), 200);
    let calls = calls.load(Ordering::Relaxed);
    assert!(calls <= 6 * 200, "{calls}");
}
