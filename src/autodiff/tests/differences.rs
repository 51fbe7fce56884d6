//! The Hessians of Jacobians by hand.

use faer::{ColRef, Mat, MatMut};

use super::{Expanded, point, spectral_norm};
use crate::autodiff::{ByHand, DenseJacobian};

fn by_hand(jacobian: impl Fn(&[f64], MatMut<f64>) + Sync) -> impl DenseJacobian {
    ByHand { values: |_: &[f64], _: &mut [f64]| {}, jacobian }
}

/// The gradient of Σ_j x_j²·x_{j+1}.
fn chain(x: &[f64], mut jacobian: MatMut<f64>) {
    for j in 0..x.len() - 1 {
        jacobian[(0, j)] += 2.0 * x[j] * x[j + 1];
        jacobian[(0, j + 1)] += x[j] * x[j];
    }
}

fn chain_hessian(x: &[f64], j: usize, k: usize) -> f64 {
    match j.abs_diff(k) {
        0 => 2.0 * x.get(j + 1).unwrap_or(&0.0),
        1 => 2.0 * x[j.min(k)],
        _ => 0.0,
    }
}

#[test]
fn whole_hessians_follow_the_point() {
    let smooth = by_hand(chain);
    for n in [2, 12] {
        let mut expanded = Expanded::new(&smooth, 1, &point(n));
        for _ in 0..2 {
            let x = expanded.x.clone();
            expanded.check(false, 1e-9, |_, j, k| chain_hessian(&x, j, k));
            expanded.x[0] += 1e-6;
            expanded.expand();
        }
    }
}

#[test]
fn a_separable_function_takes_four_jacobians_within_its_bounds() {
    let x = point(40);
    let smooth = by_hand(|at, mut jacobian| {
        for (j, &v) in at.iter().enumerate() {
            assert!(j % 3 != 0 || v <= x[j]);
            (jacobian[(0, j)], jacobian[(1, j)]) = (v.exp(), v.ln());
        }
    });
    let mut expanded = Expanded::new(&smooth, 2, &x);
    expanded.check(true, 1e-9, |i, j, k| f64::from(j == k) * [x[j].exp(), 1.0 / x[j]][i]);
    assert_eq!(expanded.workspace.take_extra_jacobians(), 4);
}

#[test]
fn a_stiff_quadratic_is_resolved_and_then_kept() {
    let n = 60;
    let basis = Mat::from_fn(n, n, |j, k| ((j * j + 3 * k * j + k) as f64).sin()).qr().compute_Q();
    let root = Mat::from_fn(n, n, |j, k| basis[(j, k)] * 1e4f64.powf(k as f64 / (n - 1) as f64));
    let q = &root * root.transpose();
    let smooth = by_hand(|x, jacobian| {
        jacobian.row_mut(0).copy_from((&q * ColRef::from_slice(x)).transpose())
    });
    let mut expanded = Expanded::new(&smooth, 1, &point(n));
    // The least eigenvalue is 1, so Newton's method contracts by this error.
    let block = expanded.block(&[1.0], &Vec::from_iter(0..n));
    let error = Mat::from_fn(n, n, |j, k| block[(j.max(k), j.min(k))] - q[(j, k)]);
    assert!(spectral_norm(&error) < 0.05);
    expanded.workspace.take_extra_jacobians();
    expanded.x.reverse();
    expanded.expand();
    assert_eq!(expanded.workspace.take_extra_jacobians(), 2);
    expanded.workspace.reset();
    expanded.expand();
    assert_eq!(expanded.workspace.take_extra_jacobians(), 4 + 2 * n);
}

#[test]
fn a_large_problem_takes_differences_on_demand() {
    let (n, smooth) = (3000, by_hand(chain));
    let (x, v): (_, Vec<f64>) = (point(n), (0..n).map(|j| (j as f64).cos()).collect());
    let mut expanded = Expanded::new(&smooth, 1, &x);
    let (diagonal, product) = (expanded.diagonal(&[1.0]), expanded.product(&[1.0], &v));
    for j in 0..n {
        let near = j.saturating_sub(1)..n.min(j + 2);
        let expected: f64 = near.map(|k| chain_hessian(&x, j, k) * v[k]).sum();
        approx::assert_abs_diff_eq!(product[j], expected, epsilon = 1e-6);
        approx::assert_abs_diff_eq!(diagonal[j], chain_hessian(&x, j, j), epsilon = 1e-6);
    }
    approx::assert_abs_diff_eq!(
        expanded.block(&[1.0], &[5, 6])[(1, 0)],
        2.0 * x[5],
        epsilon = 1e-9
    );
    // Two for each of two tests of separability, seven probes, one product and two columns.
    assert!(expanded.workspace.take_extra_jacobians() <= 2 * (2 + 7 + 1 + 2));
}
