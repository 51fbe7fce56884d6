//! The indicators against reference values, closed forms and brute force.

mod tables;
mod volumes;

use paretoprox::Error;
use paretoprox::indicators::{
    additive_epsilon, gd, hypervolume, igd, igd_plus, nondominated, purity, spread_delta,
    spread_gamma,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

type Points = Vec<Vec<f64>>;
type Measure = fn(&Points, &Points) -> Result<f64, Error>;

const NONE: [[f64; 2]; 0] = [];

const MEASURES: [Measure; 7] = [
    |a, r| gd(a, r),
    |a, r| igd(a, r),
    |a, r| igd_plus(a, r),
    |a, r| additive_epsilon(a, r),
    |a, r| purity(a, r),
    |a, r| spread_gamma(a, r),
    |a, r| spread_delta(a, r),
];

#[track_caller]
fn assert_close(found: Result<f64, Error>, expected: f64, tolerance: f64) {
    let found = found.unwrap();
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

#[test]
fn reference_values_match() {
    #[derive(serde::Deserialize)]
    struct Case {
        points: Points,
        reference_point: Vec<f64>,
        reference_front: Points,
        hypervolume: f64,
        igd_plus: f64,
        additive_epsilon: f64,
        distinct_nondominated: usize,
    }
    let cases: Vec<Case> = serde_json::from_str(include_str!("../data/indicators.json")).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let (points, front) = (&case.points, &case.reference_front);
        assert_close(hypervolume(points, &case.reference_point), case.hypervolume, 1e-10);
        assert_close(igd_plus(points, front), case.igd_plus, 1e-10);
        assert_close(additive_epsilon(points, front), case.additive_epsilon, 1e-10);
        assert_eq!(nondominated(points).unwrap().len(), case.distinct_nondominated);
    }
}

#[test]
fn repeats_and_points_beyond_the_reference_add_nothing() {
    let points = [[-3.0, -1.0], [-1.0, -2.0], [-3.0, -1.0], [-9.0, 0.5], [0.0, -9.0]];
    assert_eq!(hypervolume(&points, &[0.0, 0.0]), Ok(4.0));
    assert_eq!(hypervolume(&points, &[-9.0, -9.0]), Ok(0.0));
}

#[test]
fn one_objective_and_no_points() {
    assert_eq!(nondominated(&[[2.0], [-1.0], [-1.0], [3.0]]), Ok(vec![1]));
    assert_eq!(hypervolume(&[[2.0], [-1.0]], &[4.0]), Ok(5.0));
    assert_eq!(nondominated(&NONE), Ok(vec![]));
    assert_eq!(hypervolume(&NONE, &[1.0, 1.0]), Ok(0.0));
    for measure in MEASURES {
        for (points, front) in [(vec![], vec![vec![1.0]]), (vec![vec![1.0]], vec![])] {
            assert!(measure(&points, &front).unwrap_err().to_string().contains("empty"));
        }
    }
}

#[test]
fn bad_rows_are_named() {
    let good = vec![vec![0.0, 1.0]];
    let not_finite: fn(Error) -> bool = |e| matches!(e, Error::NonFinitePoint { row: 1, .. });
    let ragged: fn(Error) -> bool = |e| matches!(e, Error::RaggedPoints { row: 1, .. });
    for (row, expected) in [
        (vec![9.0, f64::NAN], not_finite),
        (vec![f64::INFINITY, 0.0], not_finite),
        (vec![0.0], ragged),
    ] {
        let bad = vec![vec![1.0, 0.0], row];
        assert!(expected(nondominated(&bad).unwrap_err()));
        assert!(expected(hypervolume(&bad, &[2.0, 2.0]).unwrap_err()));
        for measure in MEASURES {
            assert!(expected(measure(&bad, &good).unwrap_err()));
            assert!(expected(measure(&good, &bad).unwrap_err()));
        }
    }
    assert!(matches!(hypervolume(&good, &[2.0]), Err(Error::WrongLength { .. })));
    assert!(matches!(hypervolume(&good, &[2.0, f64::NAN]), Err(Error::NotFinite { .. })));
    assert!(matches!(hypervolume(&[[0.0; 0]], &[]), Err(Error::Unsupported { .. })));
}

#[test]
fn extreme_magnitudes_give_the_value_or_an_error() {
    assert_close(hypervolume(&[[-1e200, -1e200, -1e-200]], &[0.0; 3]), 1e200, 1e-15);
    assert_close(hypervolume(&[[-1e-200, -1e-200, -1e200]], &[0.0; 3]), 1e-200, 1e-15);
    assert_close(hypervolume(&[[-1e200, -1e-200], [-1e-200, -1e200]], &[0.0; 2]), 2.0, 1e-15);
    assert!(matches!(hypervolume(&[[-1e200; 2]], &[0.0; 2]), Err(Error::Unsupported { .. })));
    for scale in [1e-200, 1e200] {
        assert_close(gd(&[[3.0 * scale, 4.0 * scale]], &[[0.0, 0.0]]), 5.0 * scale, 1e-15);
    }
    for measure in MEASURES {
        let result = measure(&vec![vec![f64::MAX]], &vec![vec![f64::MIN]]);
        assert!(result.is_err() || result.is_ok_and(f64::is_finite));
    }
}

/// The points of `width` natural numbers that add up to `total`. None dominates another.
fn lattice(width: usize, total: usize) -> Points {
    if width == 1 {
        return vec![vec![total as f64]];
    }
    let ending_in = |last: usize| {
        let starts = lattice(width - 1, total - last).into_iter();
        starts.map(move |start| [start, vec![last as f64]].concat())
    };
    (0..=total).flat_map(ending_in).collect()
}

#[test]
fn lattices_leave_a_binomial_number_of_cells_uncovered() {
    for (width, total) in
        [(2, 100_000), (3, 300), (4, 40), (5, 15), (6, 9), (8, 5), (11, 2), (16, 1)]
    {
        let points = lattice(width, total);
        let side = total as f64 + 1.0;
        // The uncovered cells are those whose coordinates add up to less than `total`.
        let uncovered = (1..=width).fold(1, |count, i| count * (total - 1 + i) / i);
        let expected = side.powi(width as i32) - uncovered as f64;
        assert_close(hypervolume(&points, &vec![side; width]), expected, 1e-14);
        assert_eq!(nondominated(&points).unwrap().len(), points.len());
    }
}

#[test]
fn fronts_in_separate_planes_combine_by_area() {
    // Each point of one staircase overlaps every point of the other, and no overlap hides another.
    let steps = lattice(2, 199);
    let first = steps.iter().map(|step| [step[0], step[1], 0.0, 0.0]);
    let second = steps.iter().map(|step| [0.0, 0.0, step[0], step[1]]);
    let points: Vec<[f64; 4]> = first.chain(second).collect();
    let uncovered: f64 = 199.0 * 200.0 / 2.0;
    assert_eq!(hypervolume(&points, &[200.0; 4]), Ok(200.0_f64.powi(4) - uncovered.powi(2)));
}

#[test]
fn the_limit_counts_only_points_that_add_volume() {
    let mut points = lattice(8, 7);
    let refusal = hypervolume(&points, &[8.0; 8]).unwrap_err();
    assert!(matches!(refusal, Error::TooLarge { limit: 1000, .. }));
    assert!(refusal.to_string().contains("hypervolume_estimate"));
    assert_eq!(hypervolume(&points, &[0.5; 8]), Ok(0.0));
    points.extend(vec![vec![0.0; 8]; 500]);
    assert_eq!(hypervolume(&points, &[6.0; 8]), Ok(6.0_f64.powi(8)));
}

#[test]
fn a_few_points_work_in_any_dimension() {
    let point = |index| (0..2000).map(|j| if j == index { -1.0 } else { 0.0 }).collect();
    let points: Points = (0..10).map(point).collect();
    assert_close(hypervolume(&points, &[1.0; 2000]), 11.0, 1e-14);
}

#[test]
fn a_shifted_front_is_as_far_as_its_shift() {
    let front: Vec<[f64; 2]> = (0..9).map(|i| [10.0 * i as f64, -10.0 * i as f64]).collect();
    let shifted = |x, y| front.iter().map(|p| [p[0] + x, p[1] + y]).collect::<Vec<_>>();
    for (x, y, worse, epsilon) in
        [(0.3, 0.4, 0.5, 0.4), (0.3, -0.4, 0.3, 0.3), (-0.3, -0.4, 0.0, -0.3)]
    {
        let points = shifted(x, y);
        assert_close(gd(&points, &front), 0.5, 1e-12);
        assert_close(igd(&points, &front), 0.5, 1e-12);
        assert_close(igd_plus(&points, &front), worse, 1e-12);
        assert_close(additive_epsilon(&points, &front), epsilon, 1e-12);
    }
    assert_eq!(gd(&front[..1], &front), Ok(0.0));
    assert_close(igd(&front[..1], &front), 40.0 * 2.0_f64.sqrt(), 1e-14);
}

#[test]
fn spreads_match_worked_examples() {
    let ends = [[0.0, 10.0], [10.0, 0.0]];
    // The gaps are 1 | 1, 5 | 3 in one objective, and 2 | 3, 3 | 2 in the other.
    let points = [[2.0, 5.0], [7.0, 2.0], [1.0, 8.0]];
    assert_eq!(spread_gamma(&points, &ends), Ok(5.0));
    assert_close(spread_delta(&points, &ends), 0.8, 1e-15);
    // Points past the front's ends widen the range, and leave no negative gap.
    assert_eq!(spread_delta(&[[-5.0, 15.0], [5.0, 5.0], [15.0, -5.0]], &ends), Ok(0.0));
    assert_eq!(spread_gamma(&[[4.0, 3.0]], &ends), Ok(7.0));
    assert_eq!(spread_delta(&[[4.0, 3.0]], &ends), Ok(1.0));
    assert_eq!(spread_delta(&[[4.0, 3.0]], &[[4.0, 3.0]]), Ok(0.0));
}

fn inclusion_exclusion(points: &Points, bound: f64) -> f64 {
    let term = |subset: u32| {
        let members = || (0..points.len()).filter(|i| subset >> i & 1 == 1);
        let side = |j: usize| members().map(|i| bound - points[i][j]).fold(f64::MAX, f64::min);
        let volume: f64 = (0..points[0].len()).map(|j| side(j).max(0.0)).product();
        if subset.count_ones() % 2 == 1 { volume } else { -volume }
    };
    (1..1 << points.len()).map(term).sum()
}

fn dominates(a: &[f64], b: &[f64]) -> bool {
    a != b && (0..a.len()).all(|j| a[j] <= b[j])
}

/// Sets that are rich in ties, repeats and zeros of both signs.
fn sets(most: usize) -> impl Strategy<Value = Points> {
    let value = || prop_oneof![4 => (-2..3).prop_map(f64::from), 1 => Just(-0.0), 2 => -2.0..2.6];
    (1..=8_usize).prop_flat_map(move |width| vec(vec(value(), width), 2..=most))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn hypervolume_matches_inclusion_exclusion(points in sets(10)) {
        let found = hypervolume(&points, &vec![2.5; points[0].len()]);
        assert_close(found, inclusion_exclusion(&points, 2.5), 1e-12);
    }

    #[test]
    fn nondominated_matches_pairwise_comparison(points in sets(60)) {
        let expected: Vec<usize> = (0..points.len())
            .filter(|&i| !points[..i].contains(&points[i]))
            .filter(|&i| !points.iter().any(|other| dominates(other, &points[i])))
            .collect();
        prop_assert_eq!(nondominated(&points), Ok(expected));
    }

    #[test]
    fn purity_matches_pairwise_comparison(all in sets(40)) {
        let (points, front) = all.split_at(all.len() / 2);
        let pure = points.iter().filter(|point| !all.iter().any(|other| dominates(other, point)));
        prop_assert_eq!(purity(points, front), Ok(pure.count() as f64 / points.len() as f64));
    }
}
