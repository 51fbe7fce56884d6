//! Error bounds of random convex problems, against weighted sums that Clarabel solves.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use paretoprox::faer::Mat;
use paretoprox::penalty::Bounds;
use paretoprox::{Front, Problem, Solver, random_starts};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::common::{cases, dot};
use crate::range;

const N: usize = 4;
/// What Clarabel's and our own solves may be off by, as a share of the ranges.
const ERROR: f64 = 1e-5;

/// ½‖A(x − centre)‖² + slope·x.
#[derive(Clone, Debug)]
struct Objective {
    rows: Vec<Vec<f64>>,
    centre: Vec<f64>,
    slope: Vec<f64>,
}

impl Objective {
    fn hessian(&self, j: usize, k: usize) -> f64 {
        self.rows.iter().map(|row| row[j] * row[k]).sum()
    }

    fn value(&self, x: &[f64]) -> f64 {
        let square = |row: &Vec<f64>| (dot(row, x) - dot(row, &self.centre)).powi(2);
        0.5 * self.rows.iter().map(square).sum::<f64>() + dot(&self.slope, x)
    }
}

/// Each objective is a bowl, a trough, linear, the one before, or a bowl around that one's centre.
fn objectives() -> impl Strategy<Value = Vec<Objective>> {
    let vector = || vec(-1.0..1.0, N);
    vec((0..6, vec(vector(), N + 1), vector()), 2..=5).prop_map(|draws| {
        let mut all: Vec<Objective> = Vec::new();
        for (kind, rows, centre) in draws {
            let bowl = Objective { rows, centre, slope: vec![0.0; N] };
            all.push(match (kind, all.last()) {
                (0, _) => Objective { rows: bowl.rows[..2].to_vec(), ..bowl },
                (1, _) => Objective { rows: vec![], slope: bowl.centre.clone(), ..bowl },
                (2, Some(last)) => last.clone(),
                (3, Some(last)) => Objective { centre: last.centre.clone(), ..bowl },
                _ => bowl,
            });
        }
        all
    })
}

/// The minimiser of ½xᵀPx + q·x with Ax ≤ b, where the first `equations` rows are equations.
fn minimize(p: &[Vec<f64>], q: &[f64], a: &[Vec<f64>], b: &[f64], equations: usize) -> Vec<f64> {
    let cones = [
        SupportedConeT::ZeroConeT(equations),
        SupportedConeT::NonnegativeConeT(b.len() - equations),
    ];
    let settings = DefaultSettings {
        verbose: false,
        tol_gap_abs: 1e-13,
        tol_gap_rel: 1e-13,
        tol_feas: 1e-12,
        ..DefaultSettings::default()
    };
    let (p, a) = (CscMatrix::from(p).to_triu(), CscMatrix::from(a));
    let mut solver = DefaultSolver::new(&p, q, &a, b, &cones, settings).unwrap();
    solver.solve();
    assert!(matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved));
    solver.solution.x
}

fn table(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<Vec<f64>> {
    (0..rows).map(|r| (0..columns).map(|c| entry(r, c)).collect()).collect()
}

/// The values where a weighted sum is least in the box.
fn least(objectives: &[Objective], weights: &[f64]) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    let sum = |of: &dyn Fn(&Objective) -> f64| {
        objectives.iter().zip(weights).map(|(o, w)| w / total * of(o)).sum::<f64>()
    };
    let p = table(N, N, |j, k| sum(&|o| o.hessian(j, k)));
    let slope =
        |j| sum(&|o| o.slope[j] - (0..N).map(|k| o.hessian(j, k) * o.centre[k]).sum::<f64>());
    let sides = table(2 * N, N, |r, j| f64::from(r == j) - f64::from(r == j + N));
    let x = minimize(&p, &(0..N).map(slope).collect::<Vec<_>>(), &sides, &[1.0; 2 * N], 0);
    objectives.iter().map(|objective| objective.value(&x)).collect()
}

/// The shortest step from `place` to something that a mixture of the points dominates.
pub fn step_to_hull(points: &[Vec<f64>], place: &[f64]) -> Vec<f64> {
    let (m, count) = (place.len(), points.len());
    let p = table(m + count, m + count, |j, k| f64::from(j == k && j < m));
    let a = table(1 + 2 * m + count, m + count, |r, c| match r {
        0 => f64::from(c >= m),
        _ if r <= m && c >= m => points[c - m][r - 1],
        _ => -f64::from(c + 1 == r || c + 1 + m + count == r),
    });
    let b = [&[1.0], place, &vec![0.0; count + m][..]].concat();
    let sum = Vec::from_iter((0..m + count).map(|j| f64::from(j < m)));
    let step = |shares: &[f64]| {
        let mixed = |i: usize| dot(shares, &Vec::from_iter(points.iter().map(|point| point[i])));
        Vec::from_iter((0..m).map(|i| (mixed(i) - place[i]).max(0.0)))
    };
    // The last rows keep the step positive, which a square does by itself.
    let rows = 1 + m + count;
    let shortest = step(&minimize(&p, &vec![0.0; m + count], &a[..rows], &b[..rows], 1)[m..]);
    // A square shows a length only to the root of Clarabel's tolerance. A sum shows that there is none.
    if dot(&shortest, &shortest) > 1e-6 {
        return shortest;
    }
    let least = step(&minimize(&p, &sum, &a, &b, 1)[m..]);
    if dot(&least, &least) < dot(&shortest, &shortest) { least } else { shortest }
}

fn check(objectives: &[Objective], front: &Front) -> Result<(), TestCaseError> {
    let m = objectives.len();
    prop_assert!(front.is_complete() && front.error_bound().is_some(), "{front}");
    let span = |i| {
        Some(range(front, i)[1] - range(front, i)[0]).filter(|&span| span > 1e-9).unwrap_or(1.0)
    };
    let spans: Vec<f64> = (0..m).map(span).collect();
    let scaled =
        |values: &[f64]| values.iter().zip(&spans).map(|(v, span)| v / span).collect::<Vec<f64>>();
    let points: Vec<Vec<f64>> = front.values().into_iter().map(scaled).collect();

    // Each point minimises its own sum, and a little weight on the rest gains nothing for free.
    for (solution, point) in front.iter().zip(&points) {
        let best = least(objectives, &solution.weights);
        prop_assert!(
            dot(&solution.weights, &solution.values) <= dot(&solution.weights, &best) + 1e-7
        );
        let total = dot(&solution.weights, &spans);
        let weights: Vec<f64> =
            (0..m).map(|i| solution.weights[i] / total + 1e-7 / spans[i]).collect();
        let gains: Vec<f64> =
            point.iter().zip(scaled(&least(objectives, &weights))).map(|(a, b)| a - b).collect();
        let is_dominated =
            gains.iter().all(|&gain| gain > -1e-9) && gains.iter().any(|&gain| gain > 1e-2);
        prop_assert!(!is_dominated, "{gains:?} at {solution:?}");
    }

    // From random weights, go on along the normal to the hull, which leads to a widest gap. Some are
    // cubed twice, since a gap next to an end faces weights that are far from equal.
    let mut gap: f64 = 0.0;
    let draws = random_starts(&vec![-0.3; m], &vec![1.0; m], 24 * m, 1).unwrap();
    for (mut weights, power) in draws.into_iter().zip([1, 9].into_iter().cycle()) {
        weights.iter_mut().for_each(|weight| *weight = weight.powi(power));
        for _ in 0..3 {
            let unscaled: Vec<f64> =
                scaled(&weights).iter().map(|weight| weight.max(0.0) + 1e-12).collect();
            weights = step_to_hull(&points, &scaled(&least(objectives, &unscaled)));
            let length = dot(&weights, &weights).sqrt();
            gap = gap.max(length);
            if length < ERROR {
                break;
            }
        }
    }
    let bound = front.error_bound().unwrap();
    prop_assert!(
        gap <= bound + ERROR && bound <= 5.0 * gap + ERROR,
        "gap {gap:e}, bound {bound:e}"
    );
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..cases(40) })]

    #[test]
    fn the_bound_holds_and_is_tight(objectives in objectives(), start in vec(-3.0..3.0, N), by_count: bool) {
        let matrices: Vec<Mat<f64>> = objectives.iter().map(|o| Mat::from_fn(o.rows.len(), N, |r, j| o.rows[r][j])).collect();
        let problem = Problem::from_fn(N, objectives.len(), |x, f| {
            for ((value, o), rows) in f.iter_mut().zip(&objectives).zip(&matrices) {
                let shifts: Vec<f64> = o.rows.iter().map(|row| dot(row, &o.centre)).collect();
                *value = 0.5 * x.sum_rows(rows, |r, v| (v - shifts[r]).powi(2)) + x.dot(&o.slope);
            }
        });
        let (problem, solver) = (problem.subject_to(Bounds::new(-1.0, 1.0)), Solver::default());
        let front = if by_count { solver.front(&problem, &start, 25) } else { solver.front_within(&problem, &start, 0.05) };
        check(&objectives, &front.unwrap())?;
    }
}
