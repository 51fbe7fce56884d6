//! Reductions and the slice in one objective, and one evaluator used at point after point.

use std::sync::atomic::{AtomicUsize, Ordering};

use paretoprox::faer::Mat;
use paretoprox::{Objectives, Problem, Scalar, Variables};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{assert_near, common, gradient_by_differences, linearize, problem};

#[test]
fn twenty_reductions_and_the_slice_give_the_jacobian_of_the_plain_spelling() {
    let problem = problem!(11, |x| [
        (1..=20).map(|k| x.sum(|_, v| (v * f64::from(k)).sin()).powi(2) * x[3]).sum::<S>(),
        (1..=20)
            .map(|k| x.iter().map(|&v| (v * f64::from(k)).sin()).sum::<S>().powi(2) * x[3])
            .sum::<S>(),
    ]);
    let x: Vec<f64> = (0..11).map(|j| 0.3 * f64::from(j) - 1.0).collect();
    let [mixed, plain] = linearize(&problem, &x).try_into().unwrap();
    assert_near("the value", &[mixed.0], &[plain.0], 1e-13);
    assert_near("the gradient", &mixed.1, &plain.1, 1e-13);
}

/// A number that an objective reads.
#[derive(Clone, Copy, Debug)]
enum Read {
    Slice(usize),
    At(usize),
    Sum,
    Dot,
    Rows,
    Form,
}

/// How it joins an objective.
#[derive(Clone, Copy, Debug)]
enum Join {
    Add,
    Multiply,
    /// Added to every objective.
    Share,
    Ignore,
    /// Not even read, unless x₀ > 0.
    Branch,
}

#[derive(Debug)]
struct Program {
    steps: Vec<(Read, Join, usize)>,
    matrix: Mat<f64>,
}

const M: usize = 3;

impl Program {
    fn run<S: Scalar>(&self, first: f64, read: impl Fn(Read) -> S, f: &mut [S]) {
        for &(what, join, i) in &self.steps {
            match join {
                Join::Add => f[i] += 0.5 * read(what),
                Join::Multiply => f[i] = (f[i] + 1.0) * (0.2 * read(what)).cos(),
                Join::Share => {
                    let shared = read(what);
                    f.iter_mut().for_each(|f| *f -= shared);
                }
                Join::Ignore => _ = read(what),
                Join::Branch if first > 0.0 => f[i] += read(what),
                Join::Branch => {}
            }
        }
    }

    /// The objectives in plain loops over `f64`, on the branch that `first` chooses.
    fn by_loops(&self, first: f64, x: &[f64]) -> [f64; M] {
        let (n, a) = (x.len(), &self.matrix);
        let row = |r: usize| (0..n).map(|j| a[(r, j)] * x[j]).sum::<f64>();
        let read = |what| match what {
            Read::Slice(j) | Read::At(j) => x[j % n],
            Read::Sum => x.iter().map(|v| v.sin()).sum(),
            Read::Dot => (0..n).map(|j| a[(j, 0)] * x[j]).sum(),
            Read::Rows => (0..n).map(|r| row(r).tanh()).sum(),
            Read::Form => (0..n).map(|r| x[r] * row(r)).sum(),
        };
        let mut f = [0.0; M];
        self.run(first, read, &mut f);
        f
    }
}

impl Objectives for Program {
    fn num_variables(&self) -> usize {
        self.matrix.ncols()
    }

    fn num_objectives(&self) -> usize {
        M
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        let read = |what| match what {
            Read::Slice(j) => x[j % x.len()],
            Read::At(j) => x.at(j % x.len()),
            Read::Sum => x.sum(|_, v| v.sin()),
            Read::Dot => x.dot(self.matrix.col_as_slice(0)),
            Read::Rows => x.sum_rows(&self.matrix, |_, v| v.tanh()),
            Read::Form => x.quadratic_form(&self.matrix),
        };
        self.run(x.at(0).value(), read, f);
    }
}

fn program_and_points() -> impl Strategy<Value = (Program, Vec<Vec<f64>>)> {
    use {Join::*, Read::*};
    let reduction = prop::sample::select(&[Sum, Dot, Rows, Form][..]);
    let (slice, at) = ((0..20usize).prop_map(Slice), (0..20usize).prop_map(At));
    let read = prop_oneof![1 => slice, 2 => at, 5 => reduction];
    let join = prop::sample::select(&[Add, Add, Add, Multiply, Share, Ignore, Branch][..]);
    let step = (read, join, 0..M);
    let steps = prop_oneof![vec(step.clone(), 0..5), vec(step, 5..30)];
    (steps, 1..20usize).prop_flat_map(|(steps, n)| {
        (vec(-0.5..0.5, n * n), vec(vec(-1.0..1.0, n), 6)).prop_map(move |(entries, points)| {
            let matrix = Mat::from_fn(n, n, |r, j| entries[r * n + j]);
            (Program { steps: steps.clone(), matrix }, points)
        })
    })
}

proptest! {
    #![proptest_config(common::cases(300))]

    // An evaluator learns where each reduction goes, and must notice when that changes. Taking each
    // point three times lets it settle before the next.
    #[test]
    fn any_mix_is_right_at_point_after_point((program, points) in program_and_points()) {
        let problem = Problem::new(&program);
        let (n, mut evaluator) = (problem.num_variables(), problem.evaluator()?);
        for x in &points {
            let objective = |i: usize| gradient_by_differences(|y| program.by_loops(x[0], y)[i], x);
            let expected: Vec<f64> = (0..M).flat_map(objective).collect();
            for _ in 0..3 {
                let (mut values, mut jacobian) = ([f64::NAN; M], vec![f64::NAN; M * n]);
                evaluator.linearize(x, &mut values, &mut jacobian)?;
                assert_near("the values", &values, &program.by_loops(x[0], x), 1e-12);
                assert_near("the Jacobian", &jacobian, &expected, 1e-9);
            }
        }
    }
}

#[test]
fn the_variables_may_be_read_as_constants_inside_a_reduction() {
    let problem = problem!(2, |x| [
        x.sum(|_, v| v * x.at(1).value()),
        x.sum(|_, v| v * x.sum(|_, w| w).value()),
        x.sum(|_, v| v * x[0].value()) + x[1],
    ]);
    let expected = [(15.0, vec![3.0, 3.0]), (25.0, vec![5.0, 5.0]), (13.0, vec![2.0, 3.0])];
    assert_eq!(linearize(&problem, &[2.0, 3.0]), expected);
}

struct Counted {
    reads_slice: bool,
    calls: AtomicUsize,
}

impl Objectives for Counted {
    fn num_variables(&self) -> usize {
        800
    }

    fn num_objectives(&self) -> usize {
        1
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        self.calls.fetch_add(1, Ordering::Relaxed);
        f[0] = x.sum(|_, v| v * v) / x.len() as f64 + if self.reads_slice { x[7] } else { x.at(7) };
    }
}

#[test]
fn a_jacobian_takes_one_call() {
    for reads_slice in [false, true] {
        let counted = Counted { reads_slice, calls: AtomicUsize::new(0) };
        assert_eq!(Problem::new(&counted).jacobian(&[0.0; 800]).unwrap()[(0, 7)], 1.0);
        assert_eq!(counted.calls.into_inner(), 1);
    }
}
