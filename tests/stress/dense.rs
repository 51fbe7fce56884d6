//! Dense problems with a condition number of 1e8, in no coordinate's direction.

use paretoprox::faer::linalg::solvers::Solve;
use paretoprox::faer::{Col, ColRef, Mat, Side};
use paretoprox::penalty::{Bounds, L1};
use paretoprox::{Solution, Solver, Status};
use rand::SeedableRng;

use crate::draw::{Random, flattening, matrix, vector};
use crate::nonsmooth::largest_size;
use crate::part::{Loss, Part, Posed, Style};
use crate::survey::FLAT_ACCURACY;

const CONDITION: f64 = 1e8;
const MOST_ITERATIONS: usize = 100;

/// Squares, or the logistic loss of rows that each occur with both labels, so that it has a minimum.
fn part(loss: Loss, axes: &Mat<f64>, random: &mut Random) -> Part {
    let (n, rows) = (axes.ncols(), 2 * axes.ncols());
    let drawn = Part { loss, matrix: matrix(rows, n, random), targets: vector(rows, 1.0, random) };
    let part = drawn.flattened(axes, &vector(n, 1.0, random), CONDITION.sqrt().recip());
    if loss == Loss::Quadratic {
        return part;
    }
    let label = |r: usize| if r < rows { 1.0 } else { -1.0 };
    let matrix = Mat::from_fn(2 * rows, n, |r, j| label(r) * part.matrix[(r % rows, j)]);
    let targets = (0..2 * rows).map(|r| label(r) * part.targets[r % rows]).collect();
    Part { loss, matrix, targets }
}

/// Each objective has the term `lasso`·‖x‖₁, and |x_j| ≤ `bound`.
struct Dense {
    parts: Vec<Part>,
    lasso: f64,
    bound: f64,
}

impl Dense {
    /// The longest of Newton's step on the solution's face, and the steps that would leave it.
    fn error(&self, Solution { x, weights, .. }: &Solution) -> f64 {
        let n = x.len();
        let (mut hessian, mut gradient) = (Mat::<f64>::zeros(n, n), Col::<f64>::zeros(n));
        for (part, &weight) in self.parts.iter().zip(weights) {
            hessian += part.hessian(x) * weight;
            gradient += part.gradient(x) * weight;
        }
        let is_free = |j: usize| x[j].abs() < self.bound && (x[j] != 0.0 || self.lasso == 0.0);
        let on_face =
            |i, j| if is_free(i) && is_free(j) { hessian[(i, j)] } else { f64::from(i == j) };
        let factors = Mat::from_fn(n, n, on_face).llt(Side::Lower).unwrap();
        let free_part = |entry: &dyn Fn(usize) -> f64| {
            Col::from_fn(n, |j| if is_free(j) { entry(j) } else { 0.0 })
        };
        let step = -factors.solve(free_part(&|j| gradient[j] + self.lasso * x[j].signum()));
        let after = &gradient + &hessian * &step;
        let leaving = (0..n).filter(|&j| !is_free(j)).filter_map(|j| {
            let pull = match x[j] {
                0.0 => after[j].abs() - self.lasso,
                at_bound => after[j] * at_bound.signum() + self.lasso,
            };
            (pull > 0.0).then(|| {
                // The free variables follow, so the curvature is a Schur complement.
                let column = free_part(&|i| hessian[(i, j)]);
                pull / (hessian[(j, j)] - column.transpose() * factors.solve(&column))
            })
        });
        leaving.fold(step.norm_max(), f64::max) / ColRef::from_slice(x).norm_max().max(1.0)
    }
}

fn solve_all(n: usize, styles: &[Style]) {
    let random = &mut Random::seed_from_u64(n as u64);
    let axes = flattening(n, CONDITION, random);
    let mut faults = Vec::new();
    for (loss, m) in
        [(Loss::Quadratic, 1), (Loss::Quadratic, 2), (Loss::Softplus, 1), (Loss::Softplus, 2)]
    {
        let parts: Vec<Part> = (0..m).map(|_| part(loss, &axes, random)).collect();
        let start = vector(n, 0.5, random);
        assert!(largest_size(&start) < 1.0);
        for (lasso, bound) in [(0.0, f64::INFINITY), (0.0, 1.5), (1e-7, f64::INFINITY), (1e-5, 1.5)]
        {
            let dense = Dense { parts: parts.clone(), lasso, bound };
            for &style in styles {
                let (factors, constants) = (vec![1.0; m], vec![0.0; m]);
                let mut problem =
                    Posed { parts: parts.clone(), factors, constants, style }.problem();
                if lasso > 0.0 {
                    problem = problem.penalize_all(L1::new(lasso));
                }
                if bound.is_finite() {
                    problem = problem.subject_to(Bounds::new(-bound, bound));
                }
                let solver = Solver::default().max_iterations(MOST_ITERATIONS);
                let end = solver.solve(&problem, &start).unwrap();
                let (status, steps, error) = (end.status, end.iterations, dense.error(&end));
                let line = format!(
                    "n = {n}, m = {m}, {loss:?}, {style:?}, ℓ1 {lasso:e}, bound {bound}: \
                     {status:?} at step {steps}, error {error:.1e}"
                );
                println!("{line}");
                if !(status == Status::Converged && error <= FLAT_ACCURACY) {
                    faults.push(line);
                }
            }
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn small_stiff_problems_take_few_iterations() {
    for n in [5, 30] {
        solve_all(n, &[Style::Reductions, Style::Slice, Style::ByHand]);
    }
}

#[test]
fn middling_stiff_problems_take_few_iterations() {
    solve_all(120, &[Style::Reductions, Style::ByHand]);
}

/// A dense problem costs far more by the slice, which therefore gets fewer variables.
#[test]
#[ignore = "takes minutes, even with --release"]
fn large_stiff_problems_take_few_iterations() {
    solve_all(100, &[Style::Slice]);
    solve_all(1000, &[Style::Reductions]);
}

#[test]
#[ignore = "takes very long, since each Hessian costs 2,000 Jacobians"]
fn stiff_problems_by_hand_take_few_iterations() {
    solve_all(1000, &[Style::ByHand]);
}
