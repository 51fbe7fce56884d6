//! Rates of trade and multipliers, against differences of optimal values.

use approx::assert_abs_diff_eq;
use paretoprox::faer::mat;
use paretoprox::penalty::{AffineSet, Ball, Bounds, HalfSpace, L1, Polyhedron, Simplex};
use paretoprox::{Error, Method, Problem, Solver};

use crate::{front_of, problem};

/// The levels of seven rows, and then an upper and a lower bound.
const LEVELS: [f64; 9] = [700.0, 2.0, 9.0, 0.003, 1.0, 0.5, 4.0, 0.25, 1.5];

/// Rows of every kind, on blocks in no order and in unlike units.
fn planned(levels: [f64; 9]) -> Problem<'static> {
    let centre = |j: usize| [3.0, 4.0, 2.0, 5.0, -1.0, 2.5, 1.0, 6.0, 2.0, 7.0, 3.0][j];
    Problem::from_fn(11, 2, move |x, f| {
        f[0] = x.sum(|j, v| (v - centre(j)).powi(2));
        f[1] = x.sum(|j, v| (v - 1.0).powi(2) * (j % 3) as f64);
    })
    .penalize(1, L1::new(0.3))
    .subject_to(HalfSpace::new([300.0, 500.0], levels[0]).on([9, 7]))
    .subject_to(
        Polyhedron::new(
            mat![[1.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.001, 0.003]],
            [levels[1], levels[2], levels[3]],
        )
        .on(0..3),
    )
    .subject_to(
        AffineSet::new(mat![[1.0, -1.0, 0.0], [0.0, 3.0, 5.0]], [levels[4], levels[5]])
            .on([5, 3, 4]),
    )
    .subject_to(Simplex::new(levels[6]).on([6, 8, 10]))
    .subject_to(Bounds::new(f64::NEG_INFINITY, levels[7]).on([0]))
    .subject_to(Bounds::new(levels[8], 9.0).on([6]))
}

#[test]
fn each_multiplier_is_the_slope_of_the_optimal_value() {
    let solve = |levels| {
        Solver::default().solve_weighted(&planned(levels), &[0.0; 11], &[3.0, 1.0]).unwrap()
    };
    let end = solve(LEVELS);
    let multipliers =
        [&end.row_multipliers[..], &[end.bound_multipliers[0], end.bound_multipliers[6]]].concat();
    assert!(multipliers.len() == 9 && multipliers[7] > 0.0 && multipliers[8] < 0.0, "{end}");
    for (k, multiplier) in multipliers.into_iter().enumerate() {
        let step = 1e-4 * LEVELS[k];
        let [below, above] = [-step, step].map(|by| {
            let values =
                solve(std::array::from_fn(|at| LEVELS[at] + if at == k { by } else { 0.0 })).values;
            0.75 * values[0] + 0.25 * values[1]
        });
        assert_abs_diff_eq!(multiplier * LEVELS[k], (below - above) / 2e-4, epsilon = 1e-6);
    }
}

#[test]
fn a_row_that_is_given_twice_is_paid_for_once() {
    let problem = problem!(2, |x| [x[0] * x[0] + x[1] * x[1]])
        .subject_to(AffineSet::new(mat![[1.0, 1.0], [3.0, 3.0], [0.0, 0.0]], [2.0, 6.0, 0.0]));
    let rows = Solver::default().solve(&problem, &[0.0; 2]).unwrap().row_multipliers;
    assert_abs_diff_eq!([rows[0] + 3.0 * rows[1], rows[2]][..], [-2.0, 0.0], epsilon = 1e-9);
}

#[test]
fn multipliers_that_are_not_known_are_left_out() {
    let bowl = || {
        problem!(2, |x| [(x[0] - 3.0).powi(2) + (x[1] - 3.0).powi(2)])
            .subject_to(Bounds::new(0.0, [0.5, 9.0]))
    };
    let published = Solver::new(Method::Accelerated);
    assert_abs_diff_eq!(
        published.solve(&bowl(), &[0.0; 2]).unwrap().bound_multipliers[..],
        [5.0, 0.0],
        epsilon = 1e-4
    );
    let ends = [
        published.solve(&bowl().subject_to(HalfSpace::new(1.0, 2.0)), &[0.0; 2]),
        Solver::default().solve(&bowl().subject_to(Ball::new(1.0)), &[0.0; 2]),
        Solver::default().max_iterations(0).solve(&bowl(), &[0.0; 2]),
    ];
    for end in ends.map(Result::unwrap) {
        assert!(end.row_multipliers.is_empty() && end.bound_multipliers.is_empty(), "{end}");
    }
}

#[test]
fn the_rate_of_trade_is_the_slope_of_the_front() {
    let problem = problem!(1, |x| [10.0 - (x[0] - 2.0).powi(2), 1e3 * x[0] * x[0]]).maximize(0);
    let front = front_of(&problem, &[7.0], 9);
    for point in &front.solutions()[1..8] {
        let x = point.x[0];
        assert_abs_diff_eq!(
            point.rate_of_trade(1, 0).unwrap(),
            1e3 * x / (2.0 - x),
            epsilon = 1e-4
        );
    }
    let cheapest = &front.solutions()[0];
    assert_eq!(
        (cheapest.rate_of_trade(0, 1), cheapest.rate_of_trade(1, 0)),
        (Ok(f64::INFINITY), Ok(0.0))
    );
    assert!(matches!(cheapest.rate_of_trade(0, 0), Err(Error::Unsupported { .. })));
    assert!(matches!(cheapest.rate_of_trade(0, 2), Err(Error::IndexOutOfRange { .. })));
}

fn farm() -> Problem<'static> {
    problem!(3, |x| [3.0 * x[0] + 2.0 * x[1] + x[2], x[1] + x[2] * x[2]])
        .maximize(0)
        .subject_to(Bounds::new(0.0, 4.0))
        .subject_to(HalfSpace::new([1.0, 1.0, 0.0], 9.0))
        .inequalities_fn(1, |x, c| c[0] = 4.0 * x[2] - 0.4)
        .named(["profit", "water"])
        .named_variables(["wheat", "oats\n", "rye"])
        .named_constraints(["labour"])
        .named_rows(["land"])
}

#[test]
fn a_summary_says_what_binds_and_at_what_price() {
    let end = Solver::default().solve_best(&farm(), &[1.0; 3], 0, &[f64::INFINITY, 2.01]).unwrap();
    let text = end.to_string();
    let lines: Vec<String> =
        text.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" ")).collect();
    let expected = [
        "x [wheat = 4.0, oats = 2.0, rye = 0.1]",
        "prices how much profit improves as each gives way by 1",
        "water 2.0",
        "labour 0.15",
        "wheat, upper bound 3.0",
    ];
    assert_eq!(lines[4..9], expected, "{text}");

    let front = front_of(&farm(), &[1.0; 3], 9);
    assert_eq!(
        (front.constraint_names(), front.row_names()),
        (&["labour".into()][..], &["land".into()][..])
    );
    assert!(front.to_string().contains("wheat, upper bound  3.0000"), "{front}");
}

#[test]
fn too_few_or_too_many_names_are_an_error() {
    for problem in [
        farm().named_variables(["a"]),
        farm().named_constraints(["a", "b"]),
        farm().named_rows(["a", "b"]),
    ] {
        assert!(matches!(
            Solver::default().solve(&problem, &[0.0; 3]),
            Err(Error::WrongLength { .. })
        ));
    }
}
