//! The differences of a sparse Jacobian, against Hessians in closed form.

use std::sync::atomic::{AtomicUsize, Ordering};

use faer::Mat;

use super::point;
use crate::autodiff::{At, ByPattern, Request, Smooth, SparseJacobian, Workspace};
use crate::sparse::SparseRows;

/// Row k is x_k²·x_{k+1}, with each first entry given in two halves. The last is Σ x_j³.
fn chain(n: usize, calls: &AtomicUsize) -> ByPattern<'_> {
    let links = (0..n - 1).flat_map(|k| [(k, k), (k, k + 1), (k, k)]);
    let pattern = (0..n).map(|j| (n - 1, j)).chain(links).collect();
    let jacobian = move |x: &[f64], entries: &mut [f64]| {
        calls.fetch_add(1, Ordering::Relaxed);
        let links = x.windows(2).flat_map(|v| [v[0] * v[1], v[0] * v[0], v[0] * v[1]]);
        let all = x.iter().map(|v| 3.0 * v * v).chain(links);
        entries.iter_mut().zip(all).for_each(|(to, entry)| *to += entry);
    };
    ByPattern::new((n, n), pattern, Box::new(|_, _| {}), Box::new(jacobian))
}

#[test]
fn short_rows_and_a_long_one_take_a_few_jacobians() {
    for n in [4, 200] {
        let (x, calls, workspace) = (point(n), AtomicUsize::new(0), &mut Workspace::default());
        // A variable that its bounds fix cannot be stepped along.
        let (smooth, lengths) = (chain(n, &calls), |j: usize| f64::from(j != 1) * x[j]);
        let (mut rows, [values, norms]) =
            (SparseRows::default(), &mut [vec![0.0; n], vec![0.0; n]]);
        smooth.append_rows(&x, Some(&lengths), values, &mut rows, norms, workspace).unwrap();
        assert_eq!(calls.load(Ordering::Relaxed), 9);
        assert_eq!(rows.row(2), (&[2, 3][..], &[2.0 * x[2] * x[3], x[2] * x[2]][..]));

        let weights = Vec::from_iter((0..n).map(|k| (k as f64).cos()));
        let (mut expected, mut sizes) = (Mat::<f64>::zeros(n, n), vec![0.0; n]);
        for j in 0..n {
            let link = x.get(j + 1).map_or(0.0, |next| 2.0 * next * weights[j]);
            let cube = 6.0 * x[j] * weights[n - 1];
            if j != 1 {
                (expected[(j, j)], sizes[j]) = (link + cube, link.abs() + cube.abs());
            }
            if j > 0 {
                expected[(j, j - 1)] = 2.0 * x[j - 1] * weights[j - 1];
            }
        }
        let at = At { x: &x, jacobian: &[], lengths: &lengths };
        let [mut block, mut sparse] = [Mat::<f64>::zeros(n, n), Mat::zeros(n, n)];
        let [mut diagonal, mut product] = [vec![0.0; n], vec![0.0; n]];
        for mut request in [
            Request::Block { indices: &Vec::from_iter(0..n), out: block.as_mut() },
            Request::Sparse { entry: &mut |j, k, v| sparse[(j, k)] += v },
            Request::Diagonal { out: &mut diagonal },
            Request::Product { v: &x, out: &mut product },
        ] {
            smooth.add(at, &weights, &mut request, workspace).unwrap();
        }
        assert!((block - &expected).norm_max() < 1e-8 && (sparse - &expected).norm_max() < 1e-8);
        approx::assert_abs_diff_eq!(diagonal[..], sizes[..], epsilon = 1e-8);
        for (j, &found) in product.iter().enumerate() {
            let terms = (0..n).map(|k| expected[(j.max(k), j.min(k))] * x[k]);
            approx::assert_abs_diff_eq!(found, terms.sum::<f64>(), epsilon = 1e-8);
        }
    }
}
