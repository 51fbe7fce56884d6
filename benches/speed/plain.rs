//! What a Jacobian of a plain loop costs, in evaluations of that loop on `f64`.

use std::hint::black_box;

use paretoprox::{Objectives, Problem, Scalar, Variables};

use crate::Outcome;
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
