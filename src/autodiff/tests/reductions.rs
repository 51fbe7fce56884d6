//! The Hessians of the reductions, the outer function and the slice.

use faer::Mat;
use faer::sparse::{SparseColMat, SparseRowMat, Triplet};

use super::{Expanded, closure, point};
use crate::autodiff::{Automatic, DenseJacobian, Request, Workspace};
use crate::{LinearMap, Number, Objectives, Scalar, Variables};

const EXACT: f64 = 1e-13;

fn same(j: usize, k: usize) -> f64 {
    f64::from(j == k)
}

struct Outer(usize);

impl Objectives for Outer {
    fn num_variables(&self) -> usize {
        self.0
    }

    fn num_objectives(&self) -> usize {
        4
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        let (cubes, total) = (x.sum(|_, v| v.powi(3)), x.dot(&vec![1.0; self.0]));
        f[0] = x.sum(|_, v| v.exp()).ln() + cubes;
        f[1] = cubes * total;
        f[2] = x.at(0) * x.at(1);
        f[3] = x.at(1).powi(2) * cubes + x.at(0) * x.at(2);
    }
}

#[test]
fn functions_of_sums_and_variables() {
    for n in [3, 21] {
        let x = point(n);
        let [growth, total, cubes]: [f64; 3] =
            [f64::exp, |v| v, |v: f64| v.powi(3)].map(|f| x.iter().map(|&v| f(v)).sum());
        let (slope, bend) = (|j: usize| 3.0 * x[j] * x[j], |j: usize, k| same(j, k) * 6.0 * x[j]);
        let pair = |j, k, a, b| same(j, a) * same(k, b) + same(j, b) * same(k, a);
        Expanded::new(&Automatic::Generic(Box::new(Outer(n))), 4, &x).check(
            false,
            EXACT,
            |i, j, k| match i {
                0 => (same(j, k) - x[k].exp() / growth) * x[j].exp() / growth + bend(j, k),
                1 => total * bend(j, k) + slope(j) + slope(k),
                2 => pair(j, k, 0, 1),
                _ => {
                    let mixed = 2.0 * x[1] * (same(j, 1) * slope(k) + same(k, 1) * slope(j));
                    x[1] * x[1] * bend(j, k) + mixed + cubes * pair(j, k, 1, 1) + pair(j, k, 0, 2)
                }
            },
        );
    }
}

#[test]
fn the_slice_with_a_narrow_band_and_a_wide_one() {
    let (n, x) = (30, point(30));
    let chain = closure(|x, f| f[0] = x.windows(2).map(|pair| pair[0].powi(2) * pair[1]).sum());
    Expanded::new(&chain, 1, &x).check(true, EXACT, |_, j, k| match j.abs_diff(k) {
        0 => 2.0 * x.get(j + 1).unwrap_or(&0.0),
        1 => 2.0 * x[j.min(k)],
        _ => 0.0,
    });
    // The first variable is read through `at`, and then again in the slice.
    let mixed = closure(|x, f| {
        let first = x.at(0);
        let total: Number = x.iter().sum();
        (f[0], f[1]) = (first * total + total.powi(3), total * x.sum(|_, v| v * v));
    });
    let total: f64 = x.iter().sum();
    Expanded::new(&mixed, 2, &x).check(false, EXACT, |i, j, k| match i {
        0 => same(j, 0) + same(k, 0) + 6.0 * total,
        _ => 2.0 * (x[j] + x[k] + same(j, k) * total),
    });
    let separable =
        closure(|x, f| f[0] = x.iter().map(|v| v.exp()).sum::<Number>() + x.sum(|_, v| v * v));
    let expanded = Expanded::new(&separable, 1, &x);
    assert_eq!(separable.coupling(&[1.0], &vec![1.0; n], &expanded.workspace), 0.0);
}

#[test]
fn windows_and_tuples() {
    for n in [2, 3, 13, 140] {
        let x = point(n);
        let windows: Vec<[usize; 3]> = (2..n).map(|j| [j - 2, j - 1, j]).collect();
        // Some of these name a variable twice.
        let tuples: Vec<[usize; 3]> = (0..n + 5).map(|t| [t * t % n, 3 * t % n, t % n]).collect();
        let smooth = closure(|x, f| {
            f[0] = x.sum_windows(|t, [a, b, c]| t as f64 * a * a * b + b * c);
            f[1] = x.sum_tuples(&tuples, |t, [a, b, c]| t as f64 * a * a * b + b * c);
        });
        let hessians = [&windows, &tuples].map(|tuples| {
            let mut half = Mat::<f64>::zeros(n, n);
            for (t, &[a, b, c]) in tuples.iter().enumerate() {
                half[(a, a)] += t as f64 * x[b];
                half[(a, b)] += t as f64 * 2.0 * x[a];
                half[(b, c)] += 1.0;
            }
            &half + half.transpose()
        });
        Expanded::new(&smooth, 2, &x).check(true, EXACT, |i, j, k| hessians[i][(j, k)]);
    }
}

#[test]
fn sums_that_take_scalars() {
    let (n, x) = (19, point(19));
    let smooth = closure(|x, f| {
        let mean = x.sum(|_, v| v) / n as f64;
        f[0] = x.sum_with([mean], |_, v, [mean]| (v - mean).powi(2));
        f[1] = x.sum_with([x.at(0).powi(2), x.at(1)], |_, v, [a, b]| a * b * v * v);
        f[3] = x.sum_over(4, [x[2], mean], |t, [a, b]| t as f64 * a * a * b);
    });
    let squares: f64 = x.iter().map(|v| v * v).sum();
    let mean = x.iter().sum::<f64>() / n as f64;
    // Each Hessian is this plus its transpose.
    let half = |i: usize, j: usize, k: usize| match i {
        0 => same(j, k) - 1.0 / n as f64,
        1 => {
            let slope = same(j, 0) * 2.0 * x[0] * x[1] + same(j, 1) * x[0] * x[0];
            let bend = same(j, 0) * (same(k, 0) * x[1] + same(k, 1) * 2.0 * x[0]);
            same(j, k) * x[0] * x[0] * x[1] + slope * 2.0 * x[k] + bend * squares
        }
        2 => 0.0,
        _ => 6.0 * same(j, 2) * (same(k, 2) * mean + 2.0 * x[2] / n as f64),
    };
    Expanded::new(&smooth, 4, &x).check(false, EXACT, |i, j, k| half(i, j, k) + half(i, k, j));
}

struct Hidden<'a>(&'a Mat<f64>);

impl LinearMap for Hidden<'_> {
    fn dimensions(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn multiply(&self, x: &[f64], product: &mut [f64]) {
        self.0.multiply(x, product);
    }

    fn multiply_transposed(&self, y: &[f64], product: &mut [f64]) {
        self.0.multiply_transposed(y, product);
    }
}

/// Runs `check` on each way to store a matrix, with whether that is sparse.
fn in_every_storage(matrix: &Mat<f64>, check: impl Fn(&(dyn LinearMap + Sync), bool)) {
    let (rows, columns) = matrix.shape();
    let entries: Vec<_> = (0..rows * columns)
        .map(|at| Triplet::new(at % rows, at / rows, matrix[(at % rows, at / rows)]))
        .filter(|entry| entry.val != 0.0)
        .collect();
    check(matrix, false);
    check(&matrix.transpose().to_owned().transpose(), false);
    check(&SparseColMat::try_new_from_triplets(rows, columns, &entries).unwrap(), true);
    check(&SparseRowMat::try_new_from_triplets(rows, columns, &entries).unwrap(), true);
    // With more rows, the diagonal of a map is an estimate.
    if rows <= 29 {
        check(&Hidden(matrix), false);
    }
}

fn patchy(rows: usize, columns: usize) -> Mat<f64> {
    Mat::from_fn(rows, columns, |r, j| {
        f64::from((r + 2 * j) % 3 != 1) * ((r * r + 5 * j) as f64).sin()
    })
}

#[test]
fn sums_over_rows() {
    for (rows, n) in [(7, 12), (300, 19)] {
        let (a, x) = (patchy(rows, n), point(n));
        let image = |r: usize| (0..n).map(|j| a[(r, j)] * x[j]).sum::<f64>();
        let bends: Vec<[f64; 2]> = (0..rows).map(|r| [-image(r).sin(), 6.0]).collect();
        in_every_storage(&a, |matrix, is_sparse| {
            let smooth = closure(|x, f| {
                f[0] = x.sum_rows(matrix, |_, v| v.sin());
                f[1] = 3.0 * x.sum_rows(matrix, |r, v| (v - r as f64).powi(2));
            });
            let hessian =
                |i: usize, j, k| (0..rows).map(|r| a[(r, j)] * bends[r][i] * a[(r, k)]).sum();
            Expanded::new(&smooth, 2, &x).check(is_sparse, EXACT, hessian);
        });
    }
}

#[test]
fn a_kept_gram_matrix_changes_no_digit_and_follows_the_matrix() {
    let (n, rows) = (150, 1100);
    let matrices = [1.0, -1.0].map(|sign| {
        Mat::from_fn(rows, n, |r, j| if j == 7 { sign } else { 1.0 } * ((r * j + r) as f64).sin())
    });
    let smooth =
        closure(|x, f| f[0] = x.sum_rows(&matrices[usize::from(x[0] < 0.0)], |_, v| v * v));
    let mut warm = Expanded::new(&smooth, 1, &point(n));
    for (first, step, which) in [(7, 40, 0), (0, 7, 0), (1, 2, 0), (0, 70, 0), (0, 7, 1), (0, 1, 1)]
    {
        warm.x[0] = [1.0, -1.0][which];
        warm.expand();
        let indices: Vec<usize> = (first..n).step_by(step).collect();
        let block = warm.block(&[0.5], &indices);
        assert_eq!(block, Expanded::new(&smooth, 1, &warm.x).block(&[0.5], &indices));
        for (p, &j) in indices.iter().enumerate() {
            let expected = matrices[which].col(j).transpose() * matrices[which].col(first);
            approx::assert_abs_diff_eq!(block[(p, 0)], expected, epsilon = 1e-10);
        }
    }
}

#[test]
fn quadratic_forms() {
    for n in [8, 70] {
        let q = patchy(n, n);
        in_every_storage(&q, |matrix, is_sparse| {
            let smooth = closure(|x, f| f[0] = 0.5 * x.quadratic_form(matrix));
            let hessian = |_, j, k| 0.5 * (q[(j, k)] + q[(k, j)]);
            Expanded::new(&smooth, 1, &point(n)).check(is_sparse, EXACT, hessian);
        });
    }
}

#[test]
fn quadratic_forms_at_a_point_with_few_entries() {
    let (n, x) = (70, Vec::from_iter((0..70).map(|j| f64::from(j % 14 == 0))));
    let symmetric = patchy(n, n) + patchy(n, n).transpose();
    // The one odd entry is in a row of the point's, in a column of the point's, or in neither.
    for odd in [(0, 0), (14, 7), (7, 14), (7, 3)] {
        let mut q = symmetric.clone();
        q[odd] += 1.0;
        let smooth = closure(|x, f| f[0] = x.quadratic_form(&q));
        Expanded::new(&smooth, 1, &x).check(false, EXACT, |_, j, k| q[(j, k)] + q[(k, j)]);
    }
}

#[test]
fn the_diagonal_of_a_map_is_estimated_in_each_variables_unit() {
    let unit = |j: usize| 1e3f64.powi(j as i32 % 7 - 3);
    let dense = Mat::from_fn(600, 40, |r, j| unit(j) * ((r * r + 5 * j * r) as f64).sin());
    let banded = Mat::from_fn(600, 40, |r, j| f64::from(r.abs_diff(15 * j) < 10) * dense[(r, j)]);
    // One workspace meets both maps, so what it keeps of the first must not serve the second.
    let smooth = closure(|x, f| {
        let map = Hidden(if x[0] > 0.0 { &dense } else { &banded });
        f[0] = x.sum_rows(&map, |_, v| v * v);
        f[1] = x.sum_rows(&map, |r, v| r as f64 * v * v);
    });
    let mut expanded = Expanded::new(&smooth, 2, &point(40));
    for (a, first, factor) in [(&dense, 1.0, 2.5), (&banded, -1.0, 1.0 + EXACT)] {
        expanded.x[0] = first;
        expanded.expand();
        for weights in [[1.0, 0.0], [0.0, 1.0]] {
            for (j, found) in expanded.diagonal(&weights).into_iter().enumerate() {
                let term =
                    |r: usize| 2.0 * (weights[0] + weights[1] * r as f64) * a[(r, j)].powi(2);
                let ratio = found / (0..600).map(term).sum::<f64>();
                assert!(ratio.max(1.0 / ratio) <= factor, "variable {j} is off by {ratio}");
            }
        }
    }
}

#[test]
fn units_that_are_powers_of_two_change_no_digit() {
    let (n, a) = (20, patchy(30, 20));
    let results = [0, 13].map(|power| {
        let (unit, scale) = (|j: usize| 2f64.powi(power * (j as i32 % 5 - 2)), 2f64.powi(power));
        let a = Mat::from_fn(30, n, |r, j| a[(r, j)] / unit(j));
        let smooth = closure(|x, f| {
            let sums =
                x.sum_rows(&a, |_, v| scale * v.softplus()) * x.sum(|j, v| (v / unit(j)).powf(2.5));
            f[0] = sums + scale * (x[0] / unit(0) * x[19] / unit(19)).ln();
        });
        let scaled = |v: Vec<f64>| (0..n).map(|j| v[j] * unit(j)).collect::<Vec<_>>();
        let mut expanded = Expanded::new(&smooth, 1, &scaled(point(n)));
        let weights = [1.0 / scale];
        let block = expanded.block(&weights, &Vec::from_iter(0..n));
        let block = Mat::from_fn(n, n, |j, k| block[(j, k)] * unit(j) * unit(k));
        let product = scaled(expanded.product(&weights, &scaled(point(n))));
        (scaled(scaled(expanded.diagonal(&weights))), product, block)
    });
    assert_eq!(results[0], results[1]);
}

#[test]
fn a_second_point_allocates_nothing_and_a_reset_forgets_the_first() {
    let (n, a) = (24, patchy(24, 24));
    let smooth = closure(|x, f| {
        f[0] = x.sum_rows(&a, |_, v| v * v) + x.quadratic_form(&a) + x.sum_rows(&a, |_, v| v.exp());
        f[1] =
            x.sum_windows(|_, [a, b]| a * b).sin() + x.sum_with([x[0] * x[23]], |_, v, [c]| v * c);
    });
    let (indices, weights) = (Vec::from_iter(0..n), [1.0, 0.5]);
    let run = |expanded: &mut Expanded, out: &mut Mat<f64>| {
        let Expanded { x, jacobian, workspace, .. } = expanded;
        smooth
            .differentiate(x, Some(&|_| 1.0), &mut [0.0; 2], jacobian, &mut [0.0; 2], workspace)
            .unwrap();
        let v: [f64; 24] = x[..].try_into().unwrap();
        expanded.add(&weights, Request::Diagonal { out: out.col_as_slice_mut(0) });
        expanded.add(&weights, Request::Product { v: &v, out: out.col_as_slice_mut(1) });
        expanded.add(&weights, Request::Sparse { entry: &mut |j, k, value| out[(j, k)] += value });
        expanded.add(&weights, Request::Block { indices: &indices, out: out.as_mut() });
    };
    let (mut used, mut outs) =
        (Expanded::new(&smooth, 2, &point(n)), [(); 2].map(|()| Mat::zeros(n, n)));
    run(&mut used, &mut Mat::zeros(n, n));
    used.x.reverse();
    used.workspace.reset();
    assert_eq!(allocation_counter::measure(|| run(&mut used, &mut outs[0])).count_total, 0);
    used.workspace = Workspace::default();
    run(&mut used, &mut outs[1]);
    assert_eq!(outs[0], outs[1]);
}
