//! Variables in unlike units, and data far from 0.

use approx::assert_relative_eq;
use paretoprox::faer::Mat;
use paretoprox::faer::sparse::{SparseColMat, Triplet};
use paretoprox::penalty::{AffineSet, Ball, Bounds, HalfSpace, L1};
use paretoprox::{Objectives, Problem, Scalar, Solution, Solver, Status, Variables};

use crate::{assert_at, problem};

const UNITS: [f64; 7] = [1e-12, 1e-8, 1.0, 5e7, 1e8, 1e9, 1e12];

fn solve(problem: &Problem, start: &[f64]) -> Solution {
    Solver::default().max_iterations(200).solve(problem, start).unwrap()
}

/// The sum of squares of Ax − b, and with `objectives` = 2 a second one that is 0.
struct Fit {
    matrix: Mat<f64>,
    targets: Vec<f64>,
    objectives: usize,
}

impl Objectives for Fit {
    fn num_variables(&self) -> usize {
        self.matrix.ncols()
    }

    fn num_objectives(&self) -> usize {
        self.objectives
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        f[0] = x.sum_rows(&self.matrix, |r, v| (v - self.targets[r]).powi(2));
    }
}

/// (s·x₀ − 1)² + (x₁ − 1)², in each way that it can be written.
fn bowls(s: f64) -> [Problem<'static>; 4] {
    let matrix = Mat::from_fn(2, 2, |i, j| if i == j { [s, 1.0][j] } else { 0.0 });
    [
        problem!(2, with(s), |x| [(s * x[0] - 1.0).powi(2) + (x[1] - 1.0).powi(2)]),
        problem!(2, with(s), |x| [x.sum(|j, v| ([s, 1.0][j] * v - 1.0).powi(2))]),
        Problem::new(Fit { matrix, targets: vec![1.0; 2], objectives: 1 }),
        Problem::by_hand(
            2,
            1,
            move |x, f| f[0] = (s * x[0] - 1.0).powi(2) + (x[1] - 1.0).powi(2),
            move |x, mut j| {
                (j[(0, 0)], j[(0, 1)]) = (2.0 * s * (s * x[0] - 1.0), 2.0 * (x[1] - 1.0))
            },
        ),
    ]
}

#[test]
fn both_variables_reach_their_minimum() {
    for s in UNITS {
        for problem in bowls(s) {
            for start in [[0.0, 2.0], [0.0, 0.0], [1.0 / s, 2.0], [5.0 / s, 1.0], [1.0, 1.0]] {
                assert_at(&solve(&problem, &start), &[1.0 / s, 1.0], 1e-7);
            }
        }
    }
}

#[test]
fn penalties_and_sets_are_exact_in_any_units() {
    for s in UNITS {
        let check = |add: &dyn Fn(Problem<'static>) -> Problem<'static>, [u, v]: [f64; 2]| {
            for problem in bowls(s) {
                assert_at(&solve(&add(problem), &[0.0, 2.0]), &[u / s, v], 1e-7);
            }
        };
        check(&|p| p.subject_to(Bounds::new(0.0, [0.5 / s, 3.0])), [0.5, 1.0]);
        check(&|p| p.penalize(0, L1::new([s, 0.5])), [0.5, 0.75]);
        check(&|p| p.penalize(0, L1::new([3.0 * s, 0.5])), [0.0, 0.75]);
        check(&|p| p.subject_to(HalfSpace::new([s, 2.0], 2.0)), [0.8, 0.6]);
        check(
            &|p| p.subject_to(AffineSet::new(Mat::from_fn(1, 2, |_, j| [s, -1.0][j]), 1.0)),
            [1.5, 0.5],
        );
        check(&|p| p.subject_to(Ball::new(0.25).on([1])), [1.0, 0.25]);
    }
}

/// The Pareto set is s·x₀ = x₁ = t in [−1, 1], where F = (2(1 − t)², 2(1 + t)²).
fn two_bowls(s: f64) -> Problem<'static> {
    problem!(2, with(s), |x| [
        (s * x[0] - 1.0).powi(2) + (x[1] - 1.0).powi(2),
        (s * x[0] + 1.0).powi(2) + (x[1] + 1.0).powi(2),
    ])
}

#[test]
fn two_objectives_end_on_their_pareto_set() {
    for s in UNITS {
        for start in [[0.0, 2.0], [0.0, 0.5], [0.5 / s, 0.0], [-7.0 / s, 3.0]] {
            let end = solve(&two_bowls(s), &start);
            let is_optimal = (s * end.x[0] - end.x[1]).abs() < 1e-7 && end.x[1].abs() < 1.0 + 1e-7;
            assert!(end.status == Status::Converged && is_optimal, "s = {s}: {end:?}");
            let end =
                Solver::default().solve_towards(&two_bowls(s), &start, &[0.0; 2], &[1.0, 9.0]);
            assert_at(&end.unwrap(), &[0.5 / s, 0.5], 1e-7);
        }
    }
}

#[test]
fn the_merit_sees_every_variable() {
    for s in UNITS {
        for (x, merit) in [([0.0, 2.0], 2.0), ([0.0, 0.5], 0.125), ([0.5 / s, 0.5], 0.0)] {
            let found = Solver::default().merit(&two_bowls(s), &x).unwrap();
            assert!((found - merit).abs() < 1e-7, "s = {s}, x = {x:?}: {found}");
        }
    }
}

#[test]
fn the_merit_is_found_within_rounding_of_an_end() {
    let problem =
        problem!(6, |x| [x.sum(|j, v| (j + 1) as f64 * v * v), x.sum(|_, v| (v - 2.0).powi(2))]);
    let near_ends = [
        [0.0, 0.0, 0.0, 2e-149, 6.5e-13, 3e-12],
        [1e-300, 0.0, -1e-17, 0.0, 0.0, 1e-9],
        [0.0; 6],
        [2.0, 2.0 + 1e-15, 2.0, 2.0 - 3e-12, 2.0, 2.0],
    ];
    for x in near_ends {
        let merit = Solver::default().merit(&problem, &x).unwrap();
        assert!((0.0..1e-14).contains(&merit), "{x:?}: {merit}");
    }
}

/// The misfit of a·exp(−½((c − t)/w)²) to 100 samples, from `times[0]` to `times[1]`, of itself.
struct Peak {
    truth: [f64; 3],
    times: [f64; 2],
}

impl Objectives for Peak {
    fn num_variables(&self) -> usize {
        3
    }

    fn num_objectives(&self) -> usize {
        1
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        fn height<S: Scalar>(p: &[S], t: f64) -> S {
            p[0] * (-0.5 * ((p[1] - t) / p[2]).powi(2)).exp()
        }
        let [first, last] = self.times;
        let times = (0..100).map(|k| first + (last - first) * f64::from(k) / 99.0);
        f[0] = times.map(|t| (height(x, t) - height(&self.truth, t)).powi(2)).sum();
    }
}

#[test]
fn a_faint_peak_is_fitted() {
    for (height, time) in [(1e-8, 1.0), (1.0, 1.0), (1e9, 1e-7), (1e-8, 1e6)] {
        let truth = [1.2 * height, 1.4 * time, 0.11 * time];
        let problem = Problem::new(Peak { truth, times: [time, 2.0 * time] });
        let mut end = solve(&problem, &[1.5 * height, 1.6 * time, 0.2 * time]);
        // The width's sign plays no part.
        end.x[2] = end.x[2].abs();
        assert_at(&end, &truth, 1e-6);
    }
}

#[test]
fn a_line_is_fitted_to_calendar_years() {
    for c in [150.0, 500.0, 2000.0, 1e5] {
        let matrix = Mat::from_fn(3, 2, |k, j| [1.0, c + k as f64][j]);
        let fit =
            |objectives| Fit { matrix: matrix.clone(), targets: vec![0.0, 1.0, 2.0], objectives };
        assert_at(&solve(&Problem::new(fit(1)), &[0.0; 2]), &[-c, 1.0], 1e-7);

        // The front is (2(1 − b)², b), with the intercept 1 − b(c + 1).
        let by_slice = problem!(2, with(c), |x| [
            (0..3).map(|k| (x[0] + x[1] * (c + f64::from(k)) - f64::from(k)).powi(2)).sum(),
            x[0] * 0.0,
        ]);
        for problem in [Problem::new(fit(2)), by_slice] {
            let problem = problem.penalize(1, L1::new([0.0, 1.0]));
            let end = Solver::default().solve_towards(&problem, &[0.0; 2], &[0.0; 2], &[1.0; 2]);
            assert_at(&end.unwrap(), &[1.0 - 0.5 * (c + 1.0), 0.5], 1e-6);
            // The misfit falls by 3 to 2 with the intercept alone, but the slope cannot fall.
            assert!(Solver::default().merit(&problem, &[0.0; 2]).unwrap() < 1e-9);
        }
    }
}

#[test]
fn a_parabola_is_fitted_to_calendar_years() {
    let year = |k: usize| 1950.0 + k as f64;
    let matrix = Mat::from_fn(71, 3, |k, power| year(k).powi(power as i32));
    let targets = (0..71).map(|k| (year(k) - 1980.0).powi(2) / 4.0 + 7.0).collect();
    let end = solve(&Problem::new(Fit { matrix, targets, objectives: 1 }), &[0.0; 3]);
    assert_at(&end, &[990.0 * 990.0 + 7.0, -990.0, 0.25], 1e-6);
}

/// ‖x − y‖² against ‖Dx‖², for first differences D.
struct Smoothing {
    samples: Vec<f64>,
    differences: SparseColMat<usize, f64>,
}

impl Smoothing {
    fn of_a_noisy_wave(n: usize) -> Self {
        let sample = |j: usize| (12.0 * j as f64 / n as f64).sin() + 0.3 * ((j * j) as f64).sin();
        let row = |r| [Triplet::new(r, r, -1.0), Triplet::new(r, r + 1, 1.0)];
        let entries: Vec<_> = (0..n - 1).flat_map(row).collect();
        let differences = SparseColMat::try_new_from_triplets(n - 1, n, &entries).unwrap();
        Self { samples: (0..n).map(sample).collect(), differences }
    }

    /// Solves (I + `stiffness`·DᵀD)x = y by elimination.
    fn exact(&self, stiffness: f64) -> Vec<f64> {
        let (mut x, n) = (self.samples.clone(), self.samples.len());
        // Each pivot less the stiffness, which would drown it.
        let mut rests = vec![1.0; n];
        for j in 1..n {
            let share = stiffness / (stiffness + rests[j - 1]);
            rests[j] += share * rests[j - 1];
            x[j] += share * x[j - 1];
        }
        x[n - 1] /= rests[n - 1];
        for j in (0..n - 1).rev() {
            x[j] = (x[j] + stiffness * x[j + 1]) / (stiffness + rests[j]);
        }
        x
    }
}

impl Objectives for Smoothing {
    fn num_variables(&self) -> usize {
        self.samples.len()
    }

    fn num_objectives(&self) -> usize {
        2
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        f[0] = x.sum(|j, v| (v - self.samples[j]).powi(2));
        f[1] = x.sum_rows(&self.differences, |_, v| v * v);
    }
}

#[test]
fn a_long_signal_is_smoothed_to_any_degree() {
    let smoothing = Smoothing::of_a_noisy_wave(10_000);
    let problem = Problem::new(&smoothing);
    for stiffness in [1.0, 1e4, 1e8] {
        let exact = smoothing.exact(stiffness);
        let values = problem.values(&exact).unwrap();
        let solver = Solver::default().max_iterations(200);
        let end = solver.solve_towards(&problem, &smoothing.samples, &[0.0; 2], &values).unwrap();
        assert_eq!(end.status, Status::Converged, "stiffness {stiffness}");
        assert_relative_eq!(end.values[..], values[..], max_relative = 1e-6);
        assert!(end.x.iter().zip(exact).all(|(x, exact)| (x - exact).abs() < 1e-5));
    }
}
