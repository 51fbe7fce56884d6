//! What a front offers once it is traced.

use std::time::Duration;

use approx::assert_abs_diff_eq;
use paretoprox::indicators::hypervolume;
use paretoprox::penalty::Bounds;
use paretoprox::{Error, Front, Problem, Solver, Status, random_starts};

use crate::{front_of, problem};

/// With x in [0, 2], the gain runs from 6 to 10 and the cost from 0 to 4.
fn gain_and_cost() -> Problem<'static> {
    problem!(1, |x| [10.0 - (x[0] - 2.0).powi(2), x[0] * x[0]]).maximize(0).named(["gain", "cost"])
}

fn trace(points: usize) -> Front {
    front_of(&gain_and_cost(), &[7.0], points)
}

#[test]
fn a_maximised_objective_keeps_its_sign_and_is_best_when_high() {
    let front = trace(101);
    assert_eq!(
        (front.maximized(), front.len(), (&front).into_iter().count()),
        (&[0][..], 101, 101)
    );
    assert_abs_diff_eq!(
        [front.values()[0], front.values()[100]].concat()[..],
        [6., 0., 10., 4.],
        epsilon = 1e-9
    );
    assert_abs_diff_eq!(front.knee().unwrap().values[..], [9.0, 1.0], epsilon = 0.03);
    let best = |objective, limits: [f64; 2]| {
        front.best(objective, &limits).unwrap().map(|point| point.x[0])
    };
    assert_abs_diff_eq!(best(0, [f64::INFINITY, 0.25]).unwrap(), 0.5, epsilon = 0.03);
    assert_abs_diff_eq!(best(1, [9.75, f64::INFINITY]).unwrap(), 1.5, epsilon = 0.03);
    assert_eq!(best(0, [f64::NEG_INFINITY, 0.25]), best(0, [f64::INFINITY, 0.25]));
    assert_eq!(best(1, [9.5, 1.0]), None);
    assert_abs_diff_eq!(
        hypervolume(&front.minimized_values(), &[-6.0, 4.0]).unwrap(),
        40.0 / 3.0,
        epsilon = 0.1
    );
}

#[test]
fn merging_heeds_which_objectives_are_maximised() {
    assert_eq!(trace(5).merge(trace(5)).unwrap(), trace(5));
    let merged = trace(5).merge(trace(12)).unwrap();
    assert!(
        merged.len() == 15 && merged.error_bound().unwrap() <= trace(12).error_bound().unwrap()
    );
    let minimised = problem!(1, |x| [(x[0] - 2.0).powi(2), x[0] * x[0]]).named(["gain", "cost"]);
    assert!(matches!(
        merged.merge(front_of(&minimised, &[0.0], 3)),
        Err(Error::Unsupported { .. })
    ));
}

#[test]
fn a_front_prints_its_ranges_and_its_knee() {
    let text = trace(3).to_string();
    let words: Vec<Vec<&str>> =
        text.lines().map(|line| line.split_whitespace().collect()).collect();
    assert!(
        text.starts_with("Complete front of 3 points\n") && text.contains("Error bound: "),
        "{text}"
    );
    assert_eq!((&words[2][..3], words[2][4]), (&["gain", "max", "10.000"][..], "6.0000"), "{text}");
    assert_abs_diff_eq!(
        words[3][3].parse::<f64>().unwrap(),
        trace(3).knee().unwrap().values[1],
        epsilon = 1e-4
    );

    let offset =
        problem!(1, |x| [1e8 + x[0] * x[0], (x[0] - 1.0).powi(2)]).named(["a\nb\u{1b}", "c"]);
    let text = front_of(&offset, &[0.0], 9).to_string();
    assert!(
        text.contains("100000001.0") && text.contains("  a b ") && !text.contains('\u{1b}'),
        "{text}"
    );
}

#[test]
fn trouble_is_printed_first_and_a_summary_fits_on_a_screen() {
    let late =
        Solver::default().time_limit(Duration::ZERO).front(&gain_and_cost(), &[7.0], 9).unwrap();
    assert!(
        late.to_string().starts_with("INCOMPLETE front of 0 points\n! The time ran out"),
        "{late}"
    );
    let open = front_of(&problem!(1, |x| [x[0] * x[0], -x[0]]), &[1.0], 9);
    assert_eq!(open.to_string().lines().nth(1), Some("! Open end: no best value of F1"));
    let many = Problem::from_fn(40, 30, |x, f| {
        (0..30).for_each(|i| f[i] = x.sum(|j, v| (v - f64::from(i == j)).powi(2)))
    });
    let text = front_of(&many, &[0.0; 40], 2).to_string();
    assert!(
        text.lines().count() <= 24 && text.lines().all(|line| line.chars().count() <= 120),
        "{text}"
    );
}

#[test]
fn a_failure_says_where_its_run_ended() {
    let problem = problem!(1, |x| [x[0].exp() - 2.0 * x[0], -x[0].cosh()]).maximize(1);
    let front = Solver::default().max_iterations(0).front(&problem, &[9.0], 5).unwrap();
    let failure = &front.failures()[0];
    assert!(
        !front.is_complete()
            && !failure.is_harmless
            && failure.status == Some(Status::IterationLimit)
    );
    assert_eq!((&failure.end, &failure.values), (&vec![9.0], &problem.values(&[9.0]).unwrap()));
}

#[test]
fn random_starts_are_the_same_in_every_release() {
    // By xoshiro256++ from a SplitMix64 seed, with 53 bits a number.
    let expected =
        [[0.05536043647833311, -0.6230731644150582], [0.7175761283586594, 1.417678554332042]];
    assert_eq!(random_starts(&[0.0, -2.0], &[1.0, 6.0], 2, 7).unwrap(), expected);
    let problem = problem!(2, |x| [x[0], x[1]]).subject_to(Bounds::new([0.0, -5.0], [1.0, 6.0]));
    let problem = problem.subject_to(Bounds::new(-2.0, f64::INFINITY).on([1]));
    assert_eq!(problem.random_starts(2, 7).unwrap(), expected);
    let message = gain_and_cost().random_starts(2, 7).unwrap_err().to_string();
    assert!(message.starts_with("variable 0 lacks a finite bound"), "{message}");
}

#[test]
fn a_front_of_no_points_lacks_nothing() {
    let problem = problem!(1, |x| [x[0] * x[0], (x[0] - 1.0).powi(2)]);
    let front = Solver::default().front(&problem, &[3.0], 0).unwrap();
    assert!(front.is_empty() && front.failures().is_empty(), "{front}");
}
