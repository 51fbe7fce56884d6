//! A convex quadratic that couples its variables, along its own axes.

use std::sync::Arc;

use faer::diag::DiagMut;
use faer::dyn_stack::MemStack;
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{Accum, Mat, Par};

use super::matrix::not_factored;
use crate::error::{Error, Result};
use crate::kernels::{dot, largest, multiply, power_of_two_below};
use crate::memory::{check_room, stack_for, zeros};

/// A negative eigenvalue this small beside the largest is put down to rounding in the data.
const NEGLIGIBLE: f64 = 1e-12;

pub(super) fn convex(mut eigenvalues: Vec<f64>) -> Result<Vec<f64>> {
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
    pub(super) directions: Mat<f64>,
    curvatures: Vec<f64>,
}

impl Axes {
    pub(super) fn new(matrix: &Mat<f64>) -> Result<Arc<Self>> {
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
