//! Large sets, contributions and estimates, against counted cells and closed forms.

use paretoprox::indicators::{
    hypervolume, hypervolume_contributions, hypervolume_estimate, nondominated,
};
use paretoprox::{Error, random_starts};

use super::{NONE, Points, assert_close, dominates, lattice};

/// Whole numbers from 0 to `side`, near a plane so that many are nondominated.
fn on_a_grid(width: usize, side: usize, count: usize, seed: u64) -> Points {
    let points = random_starts(&vec![0.0; width], &vec![1.0; width], count, seed).unwrap();
    let snapped = |point: Vec<f64>| {
        let scale = 0.5 * (width * side) as f64 / point.iter().sum::<f64>();
        point.iter().map(|value| (value * scale).floor().min(side as f64)).collect()
    };
    points.into_iter().map(snapped).collect()
}

#[test]
fn volumes_and_contributions_match_counted_cells() {
    for (width, side) in [(1, 9), (2, 60), (3, 20), (4, 10), (5, 7), (6, 5), (8, 3), (13, 2)] {
        for (seed, count) in [(1, 5), (2, 36), (3, if width < 13 { 400 } else { 20 })] {
            let points = on_a_grid(width, side, count, seed);
            let (mut volume, mut shares) = (0.0, vec![0.0; count]);
            for index in 0..side.pow(width as u32) {
                let cell =
                    Vec::from_iter((0..width as u32).map(|j| (index / side.pow(j) % side) as f64));
                let mut owners =
                    (0..count).filter(|&i| points[i] == cell || dominates(&points[i], &cell));
                if let Some(owner) = owners.next() {
                    volume += 1.0;
                    shares[owner] += f64::from(owners.next().is_none());
                }
            }
            let reference = vec![side as f64; width];
            assert_eq!(hypervolume(&points, &reference), Ok(volume), "{width}, {count}");
            assert_eq!(hypervolume_contributions(&points, &reference), Ok(shares));
        }
    }
}

#[test]
fn large_sets_filter_as_by_pairwise_comparison() {
    for (width, side) in [(3, 900), (4, 12), (4, 900), (5, 30), (8, 4), (8, 900)] {
        let mut points = on_a_grid(width, side, 3000, 4);
        for point in points.iter_mut().step_by(3) {
            point.iter_mut().for_each(|value| *value += (side / 6) as f64);
        }
        let is_beaten = |i: usize| {
            points[..i].contains(&points[i]) || points.iter().any(|p| dominates(p, &points[i]))
        };
        assert_eq!(nondominated(&points), Ok((0..3000).filter(|&i| !is_beaten(i)).collect()));
    }
}

#[test]
fn a_tiny_contribution_keeps_its_digits() {
    let gap = 2.0_f64.powi(-40);
    let points = [[0.5 - gap, 0.5 + gap, 0.0], [0.5, 0.5, 0.0], [0.5 + gap, 0.5 - gap, 0.0]];
    assert_eq!(hypervolume_contributions(&points, &[1.0; 3]).unwrap()[1], gap * gap);
    assert_eq!(hypervolume_contributions(&NONE, &[1.0; 2]), Ok(vec![]));
}

#[test]
fn the_estimate_takes_over_where_the_exact_volume_is_refused() {
    // All cells are covered but the 16 whose coordinates add up to less than 2.
    let (points, reference) = (lattice(15, 2), [3.0; 15]);
    for refusal in [
        hypervolume(&points, &reference).err(),
        hypervolume_contributions(&points, &reference).err(),
    ] {
        assert!(refusal.unwrap().to_string().contains("hypervolume_estimate"));
    }
    let estimate = hypervolume_estimate(&points, &reference, 20_000, 1).unwrap();
    assert!((estimate.value - (3.0_f64.powi(15) - 16.0)).abs() < 3.0 * estimate.standard_error);
    assert!(estimate.standard_error < 1e-3 * estimate.value);
    assert_eq!(hypervolume_estimate(&points, &reference, 20_000, 1), Ok(estimate));
}

#[test]
fn errors_of_estimates_are_as_large_as_they_say() {
    // Needles along the axes fill a share of 1e-17 of the box around them.
    let needle = |axis| (0..10).map(|j| if j == axis { 0.0 } else { 0.99 }).collect();
    let needles: Points = (0..10).map(needle).collect();
    let sets = [(needles, 1.0, 1e-20 * (1.0 + 10.0 * 99.0)), (lattice(4, 6), 7.0, 2401.0 - 126.0)];
    for (points, bound, exact) in sets {
        let score = |seed| {
            let reference = vec![bound; points[0].len()];
            let estimate = hypervolume_estimate(&points, &reference, 2000, seed).unwrap();
            assert!(estimate.standard_error < 0.01 * exact);
            (estimate.value - exact) / estimate.standard_error
        };
        let scores: Vec<f64> = (0..100).map(score).collect();
        let mean = scores.iter().sum::<f64>() / 100.0;
        let spread = (scores.iter().map(|z| z * z).sum::<f64>() / 100.0).sqrt();
        assert!(mean.abs() < 0.4 && (0.75..1.25).contains(&spread), "{mean}, {spread}");
    }
}

#[test]
fn estimates_of_trivial_and_bad_input() {
    let value = |points: &[[f64; 2]], samples| {
        hypervolume_estimate(points, &[0.0; 2], samples, 1).map(|estimate| estimate.value)
    };
    assert_eq!(value(&NONE, 10), Ok(0.0));
    assert_eq!(value(&[[-2.0, -3.0], [-1.0, -1.0], [5.0, -9.0]], 1), Ok(6.0));
    assert_close(value(&[[-1e200, -1e-200], [-1e-200, -1e200]], 100), 2.0, 1e-14);
    assert!(matches!(value(&[[-1.0; 2]], 0), Err(Error::InvalidParameter { .. })));
    assert!(matches!(value(&[[f64::NAN; 2]], 1), Err(Error::NonFinitePoint { .. })));
    assert!(value(&[[-1e200, -2e200], [-2e200, -1e200]], 10).is_err());
}
