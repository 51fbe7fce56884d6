//! Optima on or near the edge of the objectives' domain.

use paretoprox::faer::Mat;
use paretoprox::penalty::{AffineSet, Bounds, HalfSpace, Simplex};
use paretoprox::{Problem, Solver, Status};

use crate::common::dot;
use crate::{assert_at, constraints, problem};

fn solver() -> Solver {
    Solver::default().max_iterations(500)
}

fn normalized(sizes: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let total: f64 = sizes.clone().sum();
    sizes.map(|size| size / total).collect()
}

/// x_j in proportion to e^{tj}.
fn gibbs(n: usize, t: f64) -> Vec<f64> {
    normalized((0..n).map(|j| (t * (j as f64 - n as f64)).exp()))
}

fn entropy_against_mean(n: usize) -> [Problem<'static>; 3] {
    let by_hand = Problem::by_hand(
        n,
        2,
        |x, f| {
            for (j, &v) in x.iter().enumerate() {
                f[0] += v * v.ln();
                f[1] -= j as f64 * v;
            }
        },
        |x, mut jacobian| {
            for (j, v) in x.iter().enumerate() {
                (jacobian[(0, j)], jacobian[(1, j)]) = (v.ln() + 1.0, -(j as f64));
            }
        },
    );
    [
        problem!(n, |x| [x.sum(|_, v| v * v.ln()), -x.sum(|j, v| j as f64 * v)]),
        problem!(n, |x| [x.iter().map(|&v| v * v.ln()).sum(), -x.sum(|j, v| j as f64 * v)]),
        by_hand,
    ]
    .map(|problem| problem.subject_to(Simplex::new(1.0)))
}

#[test]
fn entropy_is_traded_over_its_whole_range() {
    for n in [6, 20, 100] {
        // At t = 6.5 less than 1% of the entropy is left, and the least x_j is e^{−6.5(n − 1)}.
        for t in [0.01, 0.2, 1.0, 3.0, 6.5] {
            for problem in entropy_against_mean(n) {
                let (best, centre) = (gibbs(n, t), vec![1.0 / n as f64; n]);
                let values = problem.values(&best).unwrap();
                let end = solver().solve_towards(&problem, &centre, &values, &[1.0; 2]).unwrap();
                let is_right = end.x.iter().zip(&best).all(|(x, best)| (x - best).abs() < 1e-6);
                assert!(end.status == Status::Converged && is_right, "n = {n}, t = {t}: {end:?}");
                assert!(solver().merit(&problem, &best).unwrap() < 1e-7, "n = {n}, t = {t}");
            }
        }
    }
}

/// The die of greatest entropy with this mean.
fn loaded_die(mean: f64) -> Vec<f64> {
    let (mut low, mut high) = (-20.0, 20.0);
    for _ in 0..100 {
        let t = f64::midpoint(low, high);
        *(if dot(&gibbs(6, t), &FACES) < mean { &mut low } else { &mut high }) = t;
    }
    gibbs(6, low)
}

const FACES: [f64; 6] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];

#[test]
fn a_die_of_greatest_entropy_is_found_though_the_start_projects_to_an_edge() {
    let entropies: [fn() -> Problem<'static>; 3] = [
        || problem!(6, |x| [x.sum(|_, v| v * v.ln())]),
        || problem!(6, |x| [x.sum(|_, v| if v > 0.0 { v * v.ln() } else { 0.0.into() })]),
        || problem!(6, |x| [x.iter().filter(|&&v| v > 0.0).map(|&v| v * v.ln()).sum()]),
    ];
    let entropy_of = |x: &[f64]| x.iter().map(|v| v * v.ln()).sum::<f64>();
    assert!((entropy_of(&loaded_die(4.7)) + 1.5303).abs() < 1e-4);
    for (mean, entropy) in [4.7, 5.5, 1.1].into_iter().flat_map(|mean| entropies.map(|e| (mean, e)))
    {
        let has_mean = AffineSet::new(Mat::from_fn(1, 6, |_, j| FACES[j]), mean);
        let side = (3.5 - mean).signum();
        let beyond_mean = HalfSpace::new(FACES.map(|face| side * face), side * mean);
        let both = AffineSet::new(Mat::from_fn(2, 6, |r, j| [1.0, FACES[j]][r]), [1.0, mean]);
        for problem in [
            entropy().subject_to(Simplex::new(1.0)).subject_to(has_mean),
            entropy().subject_to(Simplex::new(1.0)).subject_to(beyond_mean),
            entropy().subject_to(Bounds::new(0.0, 1.0)).subject_to(both),
        ] {
            let end = solver().solve(&problem, &[1.0 / 6.0; 6]).unwrap();
            let is_right =
                end.x.iter().zip(loaded_die(mean)).all(|(x, best)| (x - best).abs() < 1e-7);
            assert!(end.status == Status::Converged && is_right, "mean {mean}: {end:?}");
        }
    }
}

#[test]
fn utilities_with_unlike_weights_share_a_budget() {
    for ratio in [0.5, 0.1, 0.01] {
        let weights = (0..6).map(|j| f64::powi(ratio, j));
        let logarithms =
            problem!(6, with(ratio), |x| [-x.sum(|j, v| ratio.powi(j as i32) * v.ln())]);
        let end = solver().solve(&logarithms.subject_to(Simplex::new(1.0)), &[1.0 / 6.0; 6]);
        assert_at(&end.unwrap(), &normalized(weights.clone()), 1e-5);

        let roots = problem!(6, with(ratio), |x| [-x.sum(|j, v| ratio.powi(j as i32) * v.sqrt())]);
        let end = solver().solve(&roots.subject_to(Simplex::new(1.0)), &[1.0 / 6.0; 6]).unwrap();
        let best = normalized(weights.map(|weight| weight * weight));
        let is_right = end.x.iter().zip(best).all(|(x, best)| (x - best).abs() < 1e-7);
        assert!(end.status == Status::Converged && is_right, "{end:?}");
    }
}

#[test]
fn a_minimum_next_to_the_edge_needs_no_bounds() {
    for price in [1.0, 10.0, 30.0] {
        let entropy =
            problem!(2, with(price), |x| [x[0] * x[0].ln() + price * x[0] + (x[1] - 1.0).powi(2)]);
        let end = solver().solve(&entropy, &[1.0, 3.0]).unwrap();
        assert_at(&end, &[(-price - 1.0).exp(), 1.0], 1e-5);

        let barrier = problem!(1, with(price), |x| [price.exp() * x[0] - x[0].ln()]);
        assert_at(&solver().solve(&barrier, &[1.0]).unwrap(), &[(-price).exp()], 1e-6);
    }
}

#[test]
fn a_minimum_on_the_edge_is_approached_from_inside() {
    // The second derivative is infinite at 0, and beyond it there is no value.
    let problem = || problem!(2, |x| [x[0] * x[0].sqrt() + x[0] + (x[1] - 1.0).powi(2)]);
    let end = solver().solve(&problem().subject_to(Bounds::new(0.0, 5.0)), &[2.0, 3.0]).unwrap();
    assert!(end.status == Status::Converged && end.values[0] < 1e-7, "{end:?}");
}

/// There the curvature is so great that rounding seems to explain any slope.
#[test]
fn a_start_next_to_an_edge_is_not_taken_for_the_minimum() {
    for near in [1e-20, 1e-33, 1e-40, 1e-100, 1e-250] {
        let entropy = || problem!(3, |x| [x.sum(|_, v| v * v.ln())]);
        let start = [near, 0.5, 0.5];
        let end = solver().solve(&entropy().subject_to(Simplex::new(1.0)), &start);
        assert_at(&end.unwrap(), &[1.0 / 3.0; 3], 1e-7);
        for free in [entropy(), entropy().subject_to(Bounds::new(0.0, f64::INFINITY))] {
            assert_at(&solver().solve(&free, &start).unwrap(), &[(-1.0_f64).exp(); 3], 1e-7);
        }
    }
    for start in [[1.0, 0.3], [1.0_f64.next_down(), 0.3], [0.0, 1.0]] {
        let coins = problem!(2, |x| [x.sum(|_, v| v * v.ln() + (1.0 - v) * (1.0 - v).ln())]);
        let end = solver().solve(&coins.subject_to(Bounds::new(0.0, 1.0)), &start);
        assert_at(&end.unwrap(), &[0.5; 2], 1e-7);
    }
}

/// x grows by a factor of up to 1e100, as it would in a flight.
#[test]
fn a_minimum_far_from_a_start_next_to_zero_is_not_unbounded() {
    let positive = || Bounds::new(0.0, f64::INFINITY);
    let cases = [
        (problem!(1, |x| [x.sum(|_, v| v * v.ln())]).subject_to(positive()), (-1.0_f64).exp()),
        (problem!(1, |x| [x.sum(|_, v| v - v.sqrt())]).subject_to(positive()), 0.25),
        (problem!(1, |x| [x.sum(|_, v| v.powi(4) - v)]), 0.25_f64.cbrt()),
        (problem!(1, |x| [x.sum(|_, v| v.powi(4) - v * v)]), 0.5_f64.sqrt()),
        (problem!(1, |x| [-x.at(0)]).subject_to(HalfSpace::new(vec![1.0], 3.0)), 3.0),
    ];
    for (problem, best) in &cases {
        for start in [1e-10, 1e-20, 1e-30, 1e-100] {
            assert_at(&solver().solve(problem, &[start]).unwrap(), &[*best], 1e-8);
        }
    }
}

/// The projections of the starts onto x₀ + x₁ = 1 are outside the domain.
#[test]
fn a_start_off_an_equation_is_used_as_it_is() {
    let line = || AffineSet::new(Mat::from_fn(1, 2, |_, _| 1.0), vec![1.0]);
    // Along the line the slope is 1 − 1/x₀.
    let barrier = problem!(2, |x| [2.0 * x[0] + x[1] - x[0].ln()]).subject_to(line());
    let end = solver().solve(&barrier, &[1.0, 5.0]).unwrap();
    assert!(end.status == Status::Converged && (end.x[0] - 1.0).abs() < 1e-8, "{end:?}");

    // The smooth equation has no slope at the start.
    let pinned = problem!(2, |x| [x[1] * x[1] - (0.8 - x[0]).ln()])
        .subject_to(line())
        .equations(constraints!(|x| [x[0].powi(3) + 1.0]));
    assert_at(&solver().solve(&pinned, &[0.0, -5.0]).unwrap(), &[-1.0, 2.0], 1e-8);
}

#[test]
fn a_variable_stays_on_its_cusp_while_the_others_move() {
    let problem = problem!(3, |x| [x[0].sqrt()
        + 100.0 * (x[2] - x[1] * x[1]).powi(2)
        + (x[1] - 1.0).powi(2)])
    .subject_to(Bounds::new(0.0, f64::INFINITY).on(0..1));
    assert_at(&solver().solve(&problem, &[0.0, -1.2, 1.0]).unwrap(), &[0.0, 1.0, 1.0], 1e-7);
}

/// The odds x/(1 − x) are at most 9 up to x = 0.9. Next to 1, a move within the tolerance seems to meet that.
#[test]
fn a_pole_at_a_bound_other_than_zero_hides_no_broken_constraint_and_no_descent() {
    let (solver, bounds) = (Solver::default(), || Bounds::new(0.0, 1.0));
    let odds = || problem!(1, |x| [x[0], x[0] / (1.0 - x[0])]).maximize(0).subject_to(bounds());
    let capped = problem!(1, |x| [-x[0]]).subject_to(bounds());
    let capped = capped.inequalities_fn(1, |x, c| c[0] = x[0] / (1.0 - x[0]) - 9.0);
    for start in [1.0, 1.0 - 1e-12, 1.0 - 1e-9].map(|x| [x]) {
        assert_at(&solver.solve(&capped, &start).unwrap(), &[0.9], 1e-7);
        assert_at(&solver.solve_weighted(&odds(), &start, &[100.0, 1.0]).unwrap(), &[0.9], 1e-7);
        let best = solver.solve_best(&odds(), &start, 0, &[f64::NEG_INFINITY, 9.0]).unwrap();
        assert_at(&best, &[0.9], 1e-7);
    }
}
