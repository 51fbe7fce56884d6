//! The second derivatives, against Hessians in closed form.

mod by_pattern;
mod differences;
mod functions;
mod math;
mod patterns;
mod programs;
mod reductions;

use faer::Mat;

use super::{At, Automatic, DenseJacobian, Number, Request, Variables, Workspace};

fn closure<'a>(eval: impl Fn(&Variables<Number>, &mut [Number]) + Sync + 'a) -> Automatic<'a> {
    Automatic::Closure(Box::new(eval))
}

fn point(n: usize) -> Vec<f64> {
    (0..n).map(|j| 0.3 + (0.7 * j as f64).sin().abs()).collect()
}

/// By the power method, so from below.
fn spectral_norm(matrix: &Mat<f64>) -> f64 {
    let (mut v, mut norm) = (point(matrix.nrows()), 0.0);
    for _ in 0..30 {
        let length = crate::kernels::norm(&v).max(f64::MIN_POSITIVE);
        let along =
            |j: usize| matrix.col_as_slice(j).iter().zip(&v).map(|(a, v)| a * v).sum::<f64>();
        v = (0..v.len()).map(|j| along(j) / length).collect();
        norm = crate::kernels::norm(&v);
    }
    norm
}

/// Objectives that were expanded at a point.
struct Expanded<'a> {
    smooth: &'a dyn DenseJacobian,
    x: Vec<f64>,
    lengths: Vec<f64>,
    jacobian: Vec<f64>,
    workspace: Workspace,
}

impl<'a> Expanded<'a> {
    fn new(smooth: &'a dyn DenseJacobian, m: usize, x: &[f64]) -> Self {
        let lengths = x.iter().enumerate().map(|(j, x)| if j % 3 == 0 { -x } else { *x }).collect();
        let (jacobian, workspace) = (vec![0.0; m * x.len()], Workspace::default());
        let mut expanded = Self { smooth, x: x.to_vec(), lengths, jacobian, workspace };
        expanded.expand();
        expanded
    }

    /// Expands after Jacobians that set up bets, and before one elsewhere.
    fn expand(&mut self) {
        let Self { smooth, x, lengths, jacobian, workspace } = self;
        let m = jacobian.len() / x.len();
        let (mut values, mut norms, mut other) = (vec![0.0; m], vec![0.0; m], jacobian.clone());
        for _ in 0..3 {
            smooth.differentiate(x, None, &mut values, &mut other, &mut norms, workspace).unwrap();
        }
        smooth
            .differentiate(x, Some(&|j| lengths[j]), &mut values, jacobian, &mut norms, workspace)
            .unwrap();
        approx::assert_relative_eq!(jacobian[..], other[..], max_relative = 1e-13, epsilon = 1e-13);
        let elsewhere: Vec<f64> = x.iter().map(|x| 0.9 * x).collect();
        smooth
            .differentiate(&elsewhere, None, &mut values, &mut other, &mut norms, workspace)
            .unwrap();
        smooth.values(&elsewhere, &mut values, workspace).unwrap();
    }

    fn add(&mut self, weights: &[f64], mut request: Request) {
        let at = At { x: &self.x, jacobian: &self.jacobian, lengths: &|j| self.lengths[j] };
        self.smooth.add(at, weights, &mut request, &mut self.workspace).unwrap();
    }

    fn diagonal(&mut self, weights: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.x.len()];
        self.add(weights, Request::Diagonal { out: &mut out });
        out
    }

    fn product(&mut self, weights: &[f64], v: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.x.len()];
        self.add(weights, Request::Product { v, out: &mut out });
        out
    }

    fn block(&mut self, weights: &[f64], indices: &[usize]) -> Mat<f64> {
        let mut out = Mat::zeros(indices.len(), indices.len());
        self.add(weights, Request::Block { indices, out: out.as_mut() });
        out
    }

    fn sparse(&mut self, weights: &[f64]) -> Mat<f64> {
        let (mut out, mut count) = (Mat::zeros(self.x.len(), self.x.len()), 0);
        let mut entry = |j: usize, k: usize, value: f64| {
            assert!(j >= k);
            out[(j, k)] += value;
            count += usize::from(j > k);
        };
        self.add(weights, Request::Sparse { entry: &mut entry });
        assert!(count <= self.smooth.structure(&self.workspace).sparse_entries);
        out
    }

    /// Compares every operation with `hessian(i, j, k)`. The sparse part is all of it if `is_sparse`.
    #[track_caller]
    fn check(
        &mut self,
        is_sparse: bool,
        tolerance: f64,
        hessian: impl Fn(usize, usize, usize) -> f64,
    ) {
        let (n, m) = (self.x.len(), self.jacobian.len() / self.x.len());
        let weights = &[0.75, -1.5, 0.0, 2.0][..m];
        let total =
            Mat::from_fn(n, n, |j, k| (0..m).map(|i| weights[i] * hessian(i, j, k)).sum::<f64>());
        let allowed = tolerance * (1.0 + total.norm_max());
        let close = |what: &str, found: f64, expected: f64| {
            assert!((found - expected).abs() <= allowed, "{what}: {found} is not {expected}");
        };
        for (j, found) in self.diagonal(weights).into_iter().enumerate() {
            close("diagonal", found, (0..m).map(|i| (weights[i] * hessian(i, j, j)).abs()).sum());
        }
        // The whole block is kept, and then serves the last stride.
        for stride in [3, 2, 1, 7] {
            let v: Vec<f64> =
                (0..n).map(|j| f64::from(j % stride == 0) * (j as f64).cos()).collect();
            for (j, found) in self.product(weights, &v).into_iter().enumerate() {
                close("product", found, (0..n).map(|k| total[(j, k)] * v[k]).sum());
            }
            let indices: Vec<usize> = (0..n).step_by(stride).collect();
            let block = self.block(weights, &indices);
            for (p, &j) in indices.iter().enumerate() {
                (0..=p).for_each(|q| close("block", block[(p, q)], total[(j, indices[q])]));
            }
        }
        let sparse = self.sparse(weights);
        for j in 0..n {
            (if is_sparse { 0 } else { j }..=j)
                .for_each(|k| close("sparse", sparse[(j, k)], total[(j, k)]));
        }
        let metric = point(n);
        let scaled =
            |j: usize, k: usize| f64::from(j != k) * total[(j, k)] / (metric[j] * metric[k]).sqrt();
        let norm = spectral_norm(&Mat::from_fn(n, n, scaled));
        assert!(self.smooth.coupling(weights, &metric, &self.workspace) >= norm * (1.0 - 1e-12));
    }
}
