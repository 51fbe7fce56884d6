//! What plain loops cost: a Jacobian, in evaluations on `f64`, and whole solves.

use std::hint::black_box;
use std::time::{Duration, Instant};

use paretoprox::{Method, Objectives, Problem, Scalar, Solver, Variables};

use crate::Outcome;
use crate::plain_models::{ball, crowded, grid, network, rows, truss};
use crate::timing::{header, seconds, show};

/// Σ (x_{j+1} − x_j²)².
fn chain<S: Scalar>(x: &[S]) -> S {
    x.windows(2).map(|pair| (pair[1] - pair[0] * pair[0]).powi(2)).sum()
}

struct Chain(usize);

impl Objectives for Chain {
    fn num_variables(&self) -> usize {
        self.0
    }

    fn num_objectives(&self) -> usize {
        1
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        f[0] = chain(x);
    }
}

pub fn in_evaluations() -> Outcome {
    header(&["Written as", "n", "Plain", "Jacobian", "In evaluations", "Over a tenth of n"]);
    for label in ["the trait", "a closure"] {
        let mut before = None;
        for n in [3_000, 30_000, 300_000] {
            let problem = match label {
                "the trait" => Problem::new(Chain(n)),
                _ => Problem::from_fn(n, 1, |x, f| f[0] = chain(x)),
            };
            let x: Vec<f64> = (0..n).map(|j| (j as f64).sin()).collect();
            let (mut evaluator, mut gradient) = (problem.evaluator()?, vec![0.0; n]);
            let plain = seconds(|| chain(black_box(&x[..])));
            let ours = seconds(|| evaluator.linearize(black_box(&x), &mut [0.0], &mut gradient));
            approx::assert_relative_eq!(gradient[n - 1], 2.0 * (x[n - 1] - x[n - 2].powi(2)));
            let growth = before
                .replace(ours)
                .map_or(String::new(), |before| format!("{:.1}", ours / before));
            println!(
                "| {label} | {n} | {} | {} | {:.1} | {growth} |",
                show(plain),
                show(ours),
                ours / plain
            );
        }
    }
    Ok(())
}

pub fn whole_solves() -> Outcome {
    header(&["Model", "Time", "Iterations", "Status", "First objective"]);
    let within = |solver: Solver| solver.time_limit(Duration::from_millis(500));
    let cases = [
        ("a ball round 10,000 points", ball(10_000), Solver::default()),
        ("a ball round 100,000 points", ball(100_000), Solver::default()),
        ("1,000 dense rows", rows(1000), Solver::default()),
        ("10,000 dense rows", rows(10_000), Solver::default()),
        ("a grid of 100 × 100", grid(100), Solver::default()),
        ("a truss of 200 bars", truss(40), Solver::default()),
        ("a dense Hessian of order 1,500, within 0.5 s", crowded(1500), within(Solver::default())),
        ("a network of 202 weights, within 0.5 s", network(40), within(Solver::default())),
        ("the same by Algorithm 2", network(40), within(Solver::new(Method::Accelerated))),
    ];
    for (label, (problem, start), solver) in cases {
        let clock = Instant::now();
        let end = solver.solve(&problem, &start)?;
        let time = show(clock.elapsed().as_secs_f64());
        println!(
            "| {label} | {time} | {} | {:?} | {:.3e} |",
            end.iterations, end.status, end.values[0]
        );
    }
    Ok(())
}
