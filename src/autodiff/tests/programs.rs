//! Random programs with branches and shared sums, against num-dual's dense derivatives.

use faer::Mat;
use num_dual::{DualNum, HyperDual64};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Expanded;
use crate::autodiff::{Automatic, Objectives, Scalar, SparseJacobian, Variables};
use crate::sparse::SparseRows;

/// An operation that appends a value. It takes two earlier ones, a and b.
#[derive(Clone, Copy, Debug)]
enum Operation {
    Linear,
    Constant,
    Product,
    Quotient,
    Sine,
    Growth,
    Angle,
    Branch,
    /// The mean of a run of earlier values, up to a.
    Mean,
    /// The same with the variables, by a reduction that takes a.
    Reduction,
}

#[derive(Clone, Debug)]
struct Program {
    n: usize,
    /// With how far back a and b are.
    steps: Vec<(Operation, usize, usize)>,
    /// How far from the end each output is.
    outputs: Vec<usize>,
}

/// Runs a program on either kind of number.
macro_rules! run {
    ($program:expr, $x:expr, $constant:expr, $value:expr, $reduce:expr) => {{
        let mut values = $x.to_vec();
        for &(operation, first, second) in &$program.steps {
            let [p, q] = [first, second].map(|back| values.len() - 1 - back % values.len());
            let (a, b) = (values[p], values[q]);
            values.push(match operation {
                Operation::Linear => a * 0.5 - b * 0.25 + 0.125,
                Operation::Constant => $constant(0.75),
                Operation::Product => a * b,
                Operation::Quotient => a / (b * b + 1.0),
                Operation::Sine => (a + b).sin(),
                Operation::Growth => (-a * a).exp() - b.powi(3) * 0.125,
                Operation::Angle => a.atan2(b * b + 1.0),
                Operation::Branch if $value(a) > $value(b) + 0.01 => a.tanh(),
                Operation::Branch => b * 0.5,
                Operation::Mean => {
                    let run = &values[p.saturating_sub(second)..=p];
                    run.iter().fold($constant(0.0), |sum, &v| sum + v) / run.len() as f64
                }
                Operation::Reduction => $reduce(a) / $program.n as f64,
            });
        }
        Vec::from_iter(
            $program.outputs.iter().map(|back| values[values.len() - 1 - back % values.len()]),
        )
    }};
}

impl Objectives for Program {
    fn num_variables(&self) -> usize {
        self.n
    }

    fn num_objectives(&self) -> usize {
        self.outputs.len()
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        let reduce = |a: S| x.sum_with([a], |_, v, [a]| (v * a).cos());
        f.copy_from_slice(&run!(self, x, S::from, S::value, reduce));
    }
}

impl Program {
    /// The Jacobian and each output's Hessian.
    fn oracle(&self, x: &[f64]) -> (Mat<f64>, Vec<Mat<f64>>) {
        let (n, m) = (self.n, self.outputs.len());
        let (mut jacobian, mut hessians) = (Mat::zeros(m, n), vec![Mat::zeros(n, n); m]);
        for (j, k) in (0..n).flat_map(|j| (0..=j).map(move |k| (j, k))) {
            let seed = |l: usize| HyperDual64::new(x[l], f64::from(l == j), f64::from(l == k), 0.0);
            let duals = Vec::from_iter((0..n).map(seed));
            let reduce = |a| duals.iter().map(|&v| DualNum::cos(&(v * a))).sum::<HyperDual64>();
            let outputs = run!(self, duals, HyperDual64::from_re, |v: HyperDual64| v.re, reduce);
            for (i, output) in outputs.into_iter().enumerate() {
                jacobian[(i, j)] = output.eps1;
                (hessians[i][(j, k)], hessians[i][(k, j)]) = (output.eps1eps2, output.eps1eps2);
            }
        }
        (jacobian, hessians)
    }
}

fn program_and_points() -> impl Strategy<Value = (Program, Vec<Vec<f64>>)> {
    use Operation::*;
    let plain = [Linear, Constant, Product, Product, Quotient, Sine, Growth, Angle, Branch, Mean];
    let back = || prop_oneof![0..3usize, 0..12usize, 0..100usize];
    let sizes = (prop_oneof![1..8usize, 33..50usize], prop::bool::weighted(0.25));
    sizes.prop_flat_map(move |(n, has_reductions)| {
        let operations = plain.into_iter().chain(has_reductions.then_some(Reduction));
        let step = (prop::sample::select(Vec::from_iter(operations)), back(), back());
        (vec(step, 0..60), vec(0..10usize, 1..=4), vec(vec(-1.0..1.0, n), 2))
            .prop_map(move |(steps, outputs, points)| (Program { n, steps, outputs }, points))
    })
}

const TOLERANCE: f64 = 1e-12;

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(19),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_derivative_is_the_dense_one((program, points) in program_and_points()) {
        let (n, m, smooth) = (program.n, program.outputs.len(), Automatic::Generic(Box::new(&program)));
        let has_reductions = program.steps.iter().any(|step| matches!(step.0, Operation::Reduction));
        let is_sparse = n < 8 && !has_reductions;
        let mut expanded = Expanded::new(&smooth, m, &points[0]);
        for x in &points {
            let (jacobian, hessians) = program.oracle(x);
            let is_right = |found: Mat<f64>| {
                (found - &jacobian).norm_max() <= TOLERANCE * (1.0 + jacobian.norm_max())
            };
            expanded.x.clone_from(x);
            expanded.expand();
            assert!(is_right(Mat::from_fn(m, n, |i, j| expanded.jacobian[i * n + j])));
            expanded.check(is_sparse, TOLERANCE, |i, j, k| hessians[i][(j, k)]);

            // The same as constraints: an expansion, and then a Jacobian that must not disturb it.
            expanded.workspace.reset();
            let lengths: &dyn Fn(usize) -> f64 = &|_| 1.0;
            for lengths in [Some(lengths), None] {
                let (mut rows, workspace) = (SparseRows::default(), &mut expanded.workspace);
                let [values, norms] = &mut [vec![0.0; m], vec![0.0; m]];
                smooth.append_rows(x, lengths, values, &mut rows, norms, workspace)?;
                assert!(is_right(Mat::from_fn(m, n, |i, j| rows.entry(i, j))));
            }
            expanded.check(is_sparse, TOLERANCE, |i, j, k| hessians[i][(j, k)]);
        }
    }
}
