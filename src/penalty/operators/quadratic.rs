use std::sync::Arc;
use std::time::Instant;

use faer::diag::DiagMut;
use faer::dyn_stack::MemStack;
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::mat::AsMatRef;
use faer::{Accum, Mat, Par};

use super::matrix::{check_entries, not_factored};
use super::{Atom, BuiltIn, Numbers, Piece, Shape};
use crate::deadline::Job;
use crate::error::{Error, Result, check_length};
use crate::kernels::{dot, largest, multiply, power_of_two_below};
use crate::memory::{check_room, stack_for, zeros};

/// A convex quadratic, g(x) = ½ xᵀQx + bᵀx.
///
/// Only the symmetric part of Q counts, and it must be positive semidefinite. It is factored
/// once. If it is diagonal, g is coordinate-wise.
///
/// ```
/// use paretoprox::faer::mat;
/// use paretoprox::penalty::Quadratic;
///
/// let quadratic = Quadratic::new(mat![[2.0, 1.0], [1.0, 2.0]]).with_linear([1.0, 1.0]);
/// let z = quadratic.prox(1.0, &[4.0, 2.0])?;
/// assert!((z[0] - 1.0).abs() < 1e-14 && z[1].abs() < 1e-14);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Quadratic {
    matrix: Arc<Mat<f64>>,
    linear: Numbers,
    axes: Job<Result<Arc<Axes>>>,
}

impl Quadratic {
    /// With Q as a faer matrix or view, and b = 0.
    pub fn new(matrix: impl AsMatRef<T = f64, Rows = usize, Cols = usize>) -> Self {
        let matrix = Arc::new(matrix.as_mat_ref().to_owned());
        Self { matrix, linear: 0.0.into(), axes: Job::default() }
    }

    /// Sets b, a vector or one number for all its entries.
    #[must_use]
    pub fn with_linear(self, linear: impl Into<Numbers>) -> Self {
        Self { linear: linear.into(), ..self }
    }
}

/// A negative eigenvalue this small beside the largest is put down to rounding in the data.
const NEGLIGIBLE: f64 = 1e-12;

impl BuiltIn for Quadratic {
    fn prepare(&self, len: usize, deadline: Option<Instant>) -> Result<bool> {
        let matrix = self.matrix.clone();
        check_length("a row of Quadratic's matrix", matrix.ncols(), len)?;
        check_length("a column of Quadratic's matrix", matrix.nrows(), len)?;
        check_entries("Quadratic's matrix", (*matrix).as_ref())?;
        self.linear.check_finite("the linear term of Quadratic", len)?;
        let cost = 10.0 * (len as f64).powi(3);
        Ok(is_diagonal(&matrix) || self.axes.finish(deadline, cost, move || Axes::new(&matrix)))
    }

    fn pieces(&self, len: usize) -> Result<Vec<Piece>> {
        let Self { matrix, linear, axes } = self;
        if is_diagonal(matrix) {
            let diagonal = convex((0..len).map(|j| matrix[(j, j)]).collect())?;
            return Ok(vec![
                Piece::Term { shape: Shape::SQUARE, weight: diagonal.into(), center: 0.0.into() },
                Piece::Term { shape: Shape::Line, weight: linear.clone(), center: 0.0.into() },
            ]);
        }
        let linear: Vec<f64> = (0..len).map(|j| linear.at(j)).collect();
        let form = match axes.result().transpose()? {
            Some(axes) => {
                let mut slopes = zeros(len)?;
                multiply(&mut slopes, Accum::Replace, 1.0, axes.directions.transpose(), &linear);
                Form::Turned { axes, slopes }
            }
            None => Form::Unfactored { matrix: matrix.clone(), linear },
        };
        Ok(vec![Piece::Penalty(1.0, Atom::Form(Arc::new(form)))])
    }
}

fn is_diagonal(matrix: &Mat<f64>) -> bool {
    (0..matrix.ncols()).all(|j| (0..j).all(|i| matrix[(i, j)] == -matrix[(j, i)]))
}

fn convex(mut eigenvalues: Vec<f64>) -> Result<Vec<f64>> {
    let least = eigenvalues.iter().copied().fold(0.0, f64::min);
    if least < -NEGLIGIBLE * largest(&eigenvalues) {
        return Err(Error::NotConvex { eigenvalue: least });
    }
    eigenvalues.iter_mut().for_each(|value| *value = value.max(0.0));
    Ok(eigenvalues)
}

/// The eigenvectors and eigenvalues of a matrix's symmetric part.
#[derive(Debug, PartialEq)]
pub(in crate::penalty) struct Axes {
    directions: Mat<f64>,
    curvatures: Vec<f64>,
}

impl Axes {
    fn new(matrix: &Mat<f64>) -> Result<Arc<Self>> {
        let (len, unit) = (matrix.nrows(), power_of_two_below(matrix.norm_max()));
        check_room(2 * len * len)?;
        let symmetric =
            Mat::from_fn(len, len, |i, j| f64::midpoint(matrix[(i, j)], matrix[(j, i)]) / unit);
        let need = self_adjoint_evd_scratch::<f64>(
            len,
            ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        );
        let (mut directions, mut values) = (Mat::zeros(len, len), zeros(len)?);
        self_adjoint_evd(
            symmetric.as_ref(),
            DiagMut::from_slice_mut(&mut values),
            Some(directions.as_mut()),
            Par::Seq,
            MemStack::new(&mut stack_for(need)?),
            Default::default(),
        )
        .map_err(|_| not_factored("the eigendecomposition of Quadratic"))?;
        let curvatures = convex(values.iter().map(|value| value * unit).collect())?;
        Ok(Arc::new(Self { directions, curvatures }))
    }
}

#[derive(Debug, PartialEq)]
pub(in crate::penalty) enum Form {
    /// Along its own axes, where it is coordinate-wise.
    Turned { axes: Arc<Axes>, slopes: Vec<f64> },
    /// As given, since a time limit came first. It has no prox.
    Unfactored { matrix: Arc<Mat<f64>>, linear: Vec<f64> },
}

impl Form {
    pub(super) fn value(&self, x: &[f64], buffer: &mut [f64]) -> f64 {
        let product = &mut buffer[..x.len()];
        match self {
            Self::Turned { axes, slopes } => {
                multiply(product, Accum::Replace, 1.0, axes.directions.transpose(), x);
                let terms = product.iter().zip(&axes.curvatures).zip(slopes);
                terms.map(|((t, curvature), slope)| t * (0.5 * curvature * t + slope)).sum()
            }
            Self::Unfactored { matrix, linear } => {
                multiply(product, Accum::Replace, 0.5, (**matrix).as_ref(), x);
                dot(x, product) + dot(x, linear)
            }
        }
    }

    pub(super) fn prox(&self, step: f64, x: &mut [f64], buffer: &mut [f64]) -> bool {
        let Self::Turned { axes, slopes } = self else { return false };
        let turned = &mut buffer[..x.len()];
        multiply(turned, Accum::Replace, 1.0, axes.directions.transpose(), x);
        for ((t, curvature), slope) in turned.iter_mut().zip(&axes.curvatures).zip(slopes) {
            *t = (*t - step * slope) / (1.0 + step * curvature);
        }
        multiply(x, Accum::Replace, 1.0, axes.directions.as_ref(), turned);
        true
    }
}
