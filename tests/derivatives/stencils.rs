//! The sums whose terms have several arguments, and closures, against the plain spelling.

use paretoprox::{Error, Objectives, Problem, Scalar, Variables};

use crate::{assert_near, gradient_by_differences, linearize};

/// Each sum is there four times, so that several reductions go to one row.
struct Stencils {
    n: usize,
    tuples: Vec<[usize; 3]>,
}

impl Objectives for Stencils {
    fn num_variables(&self) -> usize {
        self.n
    }

    fn num_objectives(&self) -> usize {
        4
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        for round in [0.0, 1.0, 2.0, 3.0] {
            let mean = x.sum(|_, v| (v + round).cos()) / self.n as f64;
            f[0] += x.sum_windows(|j, [a, b, c]| (a * b + j as f64).sin() * c);
            f[1] += x.sum_tuples(&self.tuples, |t, [a, b, c]| (a * b + t as f64).sin() * c);
            f[2] += x.sum_with([mean, x.at(0)], |j, a, [b, c]| (a * b + j as f64).sin() * c);
            f[3] += x.sum_over(21, [mean, x.at(0)], |t, [a, b]| (a * b + t as f64).sin());
        }
    }
}

impl Stencils {
    fn plainly(&self, x: &[f64]) -> [f64; 4] {
        let term = |t: usize, a: f64, b: f64, c: f64| (a * b + t as f64).sin() * c;
        let mut f = [0.0; 4];
        for round in [0.0, 1.0, 2.0, 3.0] {
            let mean = x.iter().map(|v| (v + round).cos()).sum::<f64>() / self.n as f64;
            (2..self.n).for_each(|j| f[0] += term(j - 2, x[j - 2], x[j - 1], x[j]));
            for (t, &[a, b, c]) in self.tuples.iter().enumerate() {
                f[1] += term(t, x[a], x[b], x[c]);
            }
            (0..self.n).for_each(|j| f[2] += term(j, x[j], mean, x[0]));
            (0..21).for_each(|t| f[3] += term(t, mean, x[0], 1.0));
        }
        f
    }
}

#[test]
fn each_sum_has_the_gradient_of_its_plain_spelling() {
    // Shorter than a window, and around the eight lanes and the batches of 128.
    for n in [1, 2, 3, 9, 10, 11, 128, 130, 131] {
        let tuples = (0..n + n / 2).map(|t| [t * t % n, 3 * t % n, t % n]).collect();
        let stencils = Stencils { n, tuples };
        let x: Vec<f64> = (1..=n).map(|j| (j as f64).sin()).collect();
        let closure = Problem::from_fn(n, 4, |x, f| stencils.eval(x, f));
        let found = linearize(&Problem::new(&stencils), &x);
        assert_eq!(found, linearize(&closure, &x));
        // From the third Jacobian on, the sweeps write straight to the rows.
        let (mut evaluator, mut rows) = (closure.evaluator().unwrap(), vec![1.0; 4 * n]);
        (0..4).for_each(|_| evaluator.linearize(&x, &mut [0.0; 4], &mut rows).unwrap());
        for (i, (value, gradient)) in found.into_iter().enumerate() {
            let expected = gradient_by_differences(|x| stencils.plainly(x)[i], &x);
            assert_near("value", &[value], &[stencils.plainly(&x)[i]], 1e-12);
            assert_near("gradient", &gradient, &expected, 1e-9);
            assert_near("later gradient", &rows[i * n..][..n], &expected, 1e-9);
        }
    }
}

#[test]
fn a_tuple_past_the_end_is_an_error() {
    let stencils = Stencils { n: 3, tuples: vec![[0, 1, 2], [1, usize::MAX, 0]] };
    for problem in [Problem::new(&stencils), Problem::from_fn(3, 4, |x, f| stencils.eval(x, f))] {
        for error in [problem.values(&[1.0; 3]).err(), problem.jacobian(&[1.0; 3]).err()] {
            assert!(matches!(
                error,
                Some(Error::IndexOutOfRange { index: usize::MAX, len: 3, .. })
            ));
        }
    }
}
