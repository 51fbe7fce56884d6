//! Which entries the sparse Jacobian and Hessian have, and how much work they take.

use std::time::Instant;

use faer::sparse::{SparseColMat, SymbolicSparseColMat};

use super::{Expanded, closure, point};
use crate::autodiff::{Number, Request, SparseJacobian, Variables, Workspace};
use crate::sparse::SparseRows;

fn pattern(expanded: &mut Expanded, weights: &[f64]) -> Vec<(usize, usize)> {
    let mut places = Vec::new();
    expanded.add(weights, Request::Sparse { entry: &mut |j, k, _| places.push((j, k)) });
    places.sort_unstable();
    places.dedup();
    places
}

#[test]
fn a_mean_in_every_term_leaves_the_hessian_sparse() {
    let n = 400;
    let smooth = closure(|x, f| {
        let mean = x.iter().sum::<Number>() / n as f64;
        f[0] = x.windows(2).map(|pair| (pair[1] - pair[0] - mean).powi(2)).sum();
    });
    let mut expanded = Expanded::new(&smooth, 1, &point(n));
    assert_eq!(pattern(&mut expanded, &[1.0]).len(), 2 * n - 1);
    let slope = |r: usize, j: usize| f64::from(j == r + 1) - f64::from(j == r) - 1.0 / n as f64;
    let slopes = faer::Mat::from_fn(n - 1, n, slope);
    let half = slopes.transpose() * &slopes;
    expanded.check(false, 1e-12, |_, j, k| 2.0 * half[(j, k)]);
}

#[test]
fn a_derivative_that_is_zero_at_one_point_keeps_its_place() {
    let eval = |x: &Variables<Number>, f: &mut [Number]| {
        f[0] = (x[0] - x[1]).powi(4) + x[2] * (x[3] + x[4]).exp() + (x[0] + x[5]) / 2.0;
        f[1] = (x[5] + x[6]).sin();
        f[2] = x.sum_tuples(&[[6, 7]], |_, [a, b]| (a * b).powi(2));
    };
    let smooth = closure(eval);
    let below = [(1, 0), (3, 2), (4, 2), (4, 3), (6, 5), (7, 6)];
    for (x, weights) in [(point(8), [1.0; 3]), (vec![0.0; 8], [1.0; 3]), (point(8), [0.0; 3])] {
        let mut places = pattern(&mut Expanded::new(&smooth, 3, &x), &weights);
        places.retain(|(j, k)| j != k);
        assert_eq!(places, below);

        let (mut rows, workspace) = (SparseRows::default(), &mut Workspace::default());
        let [values, norms] = &mut [[0.0; 3]; 2];
        closure(eval).append_rows(&x, None, values, &mut rows, norms, workspace).unwrap();
        assert_eq!([rows.row(0).0, rows.row(1).0], [&[0, 1, 2, 3, 4, 5][..], &[5, 6]]);
    }
}

#[test]
fn a_dense_block_is_cut_short_at_the_deadline() {
    let n = 200;
    let smooth = closure(|x, f| {
        let layer = |r: usize| x.iter().map(|v| (v * r as f64).tanh()).sum::<Number>();
        f[0] = (1..20).map(|r| layer(r).powi(2)).sum();
    });
    let (mut expanded, indices) = (Expanded::new(&smooth, 1, &point(n)), Vec::from_iter(0..n));
    let whole = expanded.block(&[1.0], &indices);
    expanded.workspace.deadline = Some(Instant::now());
    assert_ne!(expanded.block(&[1.0], &indices), whole);
    expanded.workspace.deadline = None;
    assert_eq!(expanded.block(&[1.0], &indices), whole);
}

#[test]
fn an_entry_that_is_stored_twice_counts_as_the_sum() {
    let places = SymbolicSparseColMat::new_unsorted_checked(
        2,
        2,
        vec![0usize, 3, 5],
        None,
        vec![0, 1, 0, 1, 1],
    );
    let by_columns = SparseColMat::new(places, vec![1.0, 4.0, 2.0, 5.0, -7.0]);
    let by_rows = by_columns.as_ref().transpose();
    let smooth = closure(|x, f| {
        f[0] = x.sum_rows(&by_columns, |_, v| 0.5 * v * v);
        f[1] = x.sum_rows(by_rows, |_, v| 0.5 * v * v);
    });
    let a = faer::mat![[3.0, 0.0], [4.0, -2.0]];
    let hessians = [a.transpose() * &a, &a * a.transpose()];
    Expanded::new(&smooth, 2, &point(2)).check(true, 1e-15, |i, j, k| hessians[i][(j, k)]);
}
