//! Fronts traced from those of nearby problems.

use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_abs_diff_eq;
use paretoprox::penalty::{Bounds, L1, Simplex};
use paretoprox::{Error, Front, Problem, Solver, catalog};

use crate::{front_of, problem, range};

const N: usize = 12;

/// Problems whose data are multiplied by `size`. Each counts the calls of its objectives.
fn family(kind: usize, size: f64, calls: &AtomicUsize) -> Problem<'_> {
    let data = move |i: usize, j: usize| {
        ((1 + i + 3 * j * (i + 1)) as f64).sin() * if j.is_multiple_of(2) { size } else { 1.0 }
    };
    let problem = Problem::from_fn(N, if kind == 4 { 3 } else { 2 }, move |x, f| {
        calls.fetch_add(1, Ordering::Relaxed);
        for (i, f) in f.iter_mut().enumerate() {
            *f = match (kind, i) {
                (1, _) => x.sum(|j, v| (v - data(i, j)).cosh() * (1.0 + (i * j) as f64)),
                (2, 0) => {
                    x.sum(|j, v| v * v * (1.5 + data(0, j))) + x.sum(|j, v| v * data(2, j)).powi(2)
                }
                (2, _) => x.sum(|j, v| v * data(1, j)),
                (3, 1) => x.at(0) * 0.0,
                _ => x.sum(|j, v| (v - data(i, j)).powi(2)),
            };
        }
    });
    match kind {
        2 => problem.maximize(1).subject_to(Simplex::new(1.0)),
        3 => problem.penalize(1, L1::new(1.0)),
        _ => problem,
    }
}

#[track_caller]
fn assert_alike(warm: &Front, cold: &Front) {
    assert!(warm.is_complete() && warm.len() == cold.len(), "{warm}");
    assert!(warm.error_bound().unwrap() <= 2.5 * cold.error_bound().unwrap(), "{warm}\n{cold}");
    for i in 0..cold.names().len() {
        let best = usize::from(cold.maximized().contains(&i));
        assert_abs_diff_eq!(range(warm, i)[best], range(cold, i)[best], epsilon = 1e-9);
    }
}

#[test]
fn a_small_change_costs_less_than_a_cold_start_and_keeps_the_ends() {
    for (kind, points) in (0..5).flat_map(|kind| [(kind, 5), (kind, 20), (kind, 200)]) {
        let calls = AtomicUsize::new(0);
        let earlier = front_of(&family(kind, 1.0, &calls), &[0.3; N], points);
        let problem = family(kind, 1.001, &calls);
        calls.store(0, Ordering::Relaxed);
        let cold = front_of(&problem, &[0.3; N], points);
        let of_cold = calls.swap(0, Ordering::Relaxed);
        let warm = Solver::default().front_from(&problem, &earlier, points).unwrap();
        let of_warm = calls.load(Ordering::Relaxed);
        println!("kind {kind}, {points} points: {of_warm} calls against {of_cold}");
        assert_alike(&warm, &cold);
        assert!(of_warm < of_cold, "kind {kind}, {points} points");
    }
}

#[test]
fn a_large_change_or_another_count_gives_the_same_front() {
    let calls = AtomicUsize::new(0);
    for kind in 0..5 {
        for (before, after) in [(30, 30), (1, 30), (60, 25), (3, 50)] {
            let earlier = front_of(&family(kind, 1.0, &calls), &[0.3; N], before);
            let problem = family(kind, -1.2, &calls);
            assert_alike(
                &Solver::default().front_from(&problem, &earlier, after).unwrap(),
                &front_of(&problem, &[0.3; N], after),
            );
        }
    }
}

#[test]
fn an_open_end_stays_where_it_was_cut_until_it_closes() {
    let open = |slope: f64| problem!(1, with(slope), |x| [x[0] * x[0], -slope * x[0]]);
    let first = front_of(&open(1.0), &[1.0], 15);
    let mut front = first.clone();
    for step in 1..5 {
        front =
            Solver::default().front_from(&open(1.0 + 0.01 * f64::from(step)), &front, 15).unwrap();
        assert!(front.is_complete() && front.len() == 15 && front.open_ends() == [1], "{front}");
    }
    assert_abs_diff_eq!(range(&front, 0)[1] / range(&first, 0)[1], 1.0, epsilon = 0.1);
    let closed = Solver::default()
        .front_from(&open(1.0).subject_to(Bounds::new(-1.0, 3.0)), &front, 15)
        .unwrap();
    assert_eq!((closed.len(), closed.open_ends(), range(&closed, 0)[1]), (15, &[][..], 9.0));
}

#[test]
fn a_front_in_pieces_keeps_them() {
    let problem = catalog::find("ZDT3").unwrap().problem();
    let earlier = Solver::default()
        .front_from_many(&problem, &problem.random_starts(100, 1).unwrap(), 50)
        .unwrap();
    let front = Solver::default().front_from(&problem, &earlier, 50).unwrap();
    let breaks = front.values().windows(2).filter(|pair| pair[1][0] - pair[0][0] > 0.08).count();
    assert_eq!((front.len(), breaks), (50, 4), "{front}");
}

#[test]
fn a_front_of_other_sizes_is_refused() {
    let (solver, problem) =
        (Solver::default(), problem!(1, |x| [x[0] * x[0], (x[0] - 1.0).powi(2)]));
    let earlier = front_of(&problem, &[0.0], 5);
    for other in [problem!(2, |x| [x[0], x[1]]), problem!(1, |x| [x[0]])] {
        assert!(matches!(solver.front_from(&other, &earlier, 5), Err(Error::WrongLength { .. })));
    }
    assert!(matches!(
        solver.front_from(&problem, &front_of(&problem, &[0.0], 0), 5),
        Err(Error::Unsupported { .. })
    ));
    let outside = problem!(1, |x| [(x[0] - 5.0).ln(), x[0]]);
    assert!(matches!(solver.front_from(&outside, &earlier, 5), Err(Error::NonFiniteValue { .. })));
    assert!(solver.front_from(&problem, &earlier, 0).unwrap().is_empty());
}
