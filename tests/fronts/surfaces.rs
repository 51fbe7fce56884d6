//! Fronts of three or more objectives, and nonconvex ones.

use std::f64::consts::FRAC_PI_2;

use approx::assert_abs_diff_eq;
use paretoprox::penalty::Bounds;
use paretoprox::{Error, Problem, Solver, catalog, random_starts};

use crate::common::{METHODS, dot};
use crate::{front_of, greedy_hole, largest_hole, problem, range};

fn distances(centres: &[Vec<f64>]) -> Problem<'_> {
    Problem::from_fn(centres[0].len(), centres.len(), move |x, f| {
        for (value, centre) in f.iter_mut().zip(centres) {
            *value = x.sum(|j, v| (v - centre[j]).powi(2));
        }
    })
}

fn unit_vectors(m: usize) -> Vec<Vec<f64>> {
    (0..m).map(|i| (0..m).map(|j| f64::from(i == j)).collect()).collect()
}

/// The points (a, b)/`steps` of the unit square.
fn grid(steps: u32) -> impl Iterator<Item = [f64; 2]> {
    (0..=steps).flat_map(move |a| {
        (0..=steps).map(move |b| [a, b].map(|k| f64::from(k) / f64::from(steps)))
    })
}

#[test]
fn a_flat_front_is_covered_though_its_ends_are_on_one_line() {
    let problem = problem!(2, |x| [x[0] + x[1], -x[0] - 0.1 * x[1], -0.1 * x[0] - x[1]]);
    let front = front_of(&problem.subject_to(Bounds::new(0.0, 1.0)), &[0.5, 0.5], 100);
    let found: Vec<Vec<f64>> = front.iter().map(|point| point.x.clone()).collect();
    let hole = largest_hole(&grid(40).map(Vec::from).collect::<Vec<_>>(), &found);
    assert!(front.len() == 100 && hole < 0.13, "{hole}");
    assert!(front.error_bound().unwrap() < 1e-3, "{front}");
}

#[test]
fn a_surface_is_nearly_as_even_as_a_farthest_first_choice() {
    let centres = unit_vectors(3);
    let problem = distances(&centres);
    let triangle = grid(150).filter(|[a, b]| a + b <= 1.0 + 1e-9);
    let known: Vec<Vec<f64>> =
        triangle.map(|[a, b]| problem.values(&[a, b, 1.0 - a - b]).unwrap()).collect();
    for (points, start) in [(200, [0.0; 3]), (200, [5.0, -1.0, 2.0]), (50, [1.0, 0.0, 0.0])] {
        let found: Vec<Vec<f64>> =
            front_of(&problem, &start, points).into_iter().map(|point| point.values).collect();
        let ratio = largest_hole(&known, &found) / greedy_hole(&known, points);
        println!("{points} points: {ratio:.2}");
        assert!(found.len() == points && ratio <= 1.3, "{ratio}");
    }
}

#[test]
fn every_method_traces_a_surface() {
    let centres = unit_vectors(3);
    for method in METHODS {
        let front = Solver::new(method).front(&distances(&centres), &[2.0; 3], 20).unwrap();
        assert!(
            front.len() == 20 && front.is_complete() && front.error_bound().is_some(),
            "{method}: {front}"
        );
        for point in &front {
            assert_abs_diff_eq!(point.x.iter().map(|x| x.abs()).sum::<f64>(), 1.0, epsilon = 1e-3);
        }
    }
}

#[test]
fn an_accuracy_is_reached_for_up_to_six_objectives() {
    for (m, accuracy) in [(3, 0.005), (4, 0.02), (5, 0.07), (6, 0.15)] {
        let centres = random_starts(&[-1.0; 8], &[1.0; 8], m, 5).unwrap();
        let front =
            Solver::default().front_within(&distances(&centres), &[3.0; 8], accuracy).unwrap();
        println!("m = {m}: {} points, {:?}", front.len(), front.error_bound());
        assert!(front.is_complete() && front.error_bound().unwrap() <= accuracy, "{front}");
    }
}

#[test]
fn an_accuracy_past_the_limits_is_refused() {
    let within = |m, accuracy| {
        Solver::default().front_within(&distances(&unit_vectors(m)), &vec![0.0; m], accuracy)
    };
    assert!(matches!(within(3, 9e-5), Err(Error::InvalidParameter { .. })));
    assert!(within(6, 0.01).unwrap_err().to_string().contains("at least 0.05 for 6 objectives"));
    assert!(matches!(within(7, 0.5), Err(Error::Unsupported { .. })));
}

#[test]
fn eight_objectives_are_covered_with_no_bound() {
    let centres = unit_vectors(8);
    let front = front_of(&distances(&centres), &[1.0; 8], 100);
    assert_eq!((front.len(), front.error_bound()), (100, None));
    // The Pareto set is the simplex, whose edges' middles are 0.71 from its corners.
    let found: Vec<Vec<f64>> = front.into_iter().map(|point| point.x).collect();
    let middle = |k: usize| (0..8).map(|j| 0.5 * (centres[k / 8][j] + centres[k % 8][j])).collect();
    assert!(largest_hole(&(0..64).map(middle).collect::<Vec<_>>(), &found) < 0.4);
    assert!(largest_hole(&centres, &found) < 1e-6);
}

#[test]
fn large_constants_leave_every_point_optimal() {
    let problem = problem!(2, |x| [
        1e8 + x[0].powi(2),
        1e8 + (x[0] - 1.0).powi(2),
        1e8 + (x[1] - 1.0).powi(2),
        1e8 + x[1].powi(2)
    ]);
    for start in [[9.0, 3.0], [0.0, 0.0], [0.5, -4.0]] {
        let front = front_of(&problem, &start, 60);
        assert_eq!(front.len(), 60);
        assert!(
            front.iter().flat_map(|point| &point.x).all(|x| (-1e-6..=1.0 + 1e-6).contains(x)),
            "{front:?}"
        );
        (0..4).for_each(|i| assert_abs_diff_eq!(range(&front, i)[0], 1e8, epsilon = 1e-6));
    }
}

#[test]
fn no_point_lies_above_a_concave_front() {
    let cusped = problem!(3, |x| [
        (1.0 + x[1].powf(0.1) + x[2].powf(0.1)) * (FRAC_PI_2 * x[0]).cos(),
        (1.0 + x[1].powf(0.1) + x[2].powf(0.1)) * (FRAC_PI_2 * x[0]).sin(),
    ]);
    let five = catalog::find("DTLZ2-m5").unwrap().problem();
    for (problem, points) in [(cusped.subject_to(Bounds::new(0.0, 1.0)), 40), (five, 100)] {
        for seed in 0..3 {
            let starts = problem.random_starts(50, seed).unwrap();
            let front = Solver::default().front_from_many(&problem, &starts, points).unwrap();
            assert_eq!((front.len(), front.error_bound()), (points, None), "{front}");
            // Both fronts are the unit sphere.
            front
                .values()
                .iter()
                .for_each(|point| assert_abs_diff_eq!(dot(point, point), 1.0, epsilon = 1e-7));
        }
    }
}

/// The third objective is 0.3 but for rounding, so the front is the curve of the other two.
#[test]
fn an_objective_that_varies_by_rounding_does_not_steer_the_spread() {
    let problem =
        problem!(1, |x| [x[0] * x[0], (x[0] - 1.0).powi(2), (0.1 * x[0] + 0.3) - 0.1 * x[0]]);
    let front = Solver::default().front(&problem, &[0.4], 20).unwrap();
    let curve = |x: f64| vec![x * x, (x - 1.0).powi(2)];
    let sample: Vec<_> = (0..=1000).map(|k| curve(f64::from(k) / 1000.0)).collect();
    let found: Vec<_> = front.iter().map(|point| curve(point.x[0])).collect();
    assert!(largest_hole(&sample, &found) <= 1.5 * greedy_hole(&sample, 20));
    assert!(front.error_bound().is_some_and(|bound| bound < 1e-2), "{front}");
}
