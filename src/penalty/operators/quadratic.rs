use std::sync::Arc;
use std::time::Instant;

use faer::mat::AsMatRef;
use faer::{Accum, Mat};

use super::form::{Axes, Form, convex};
use super::matrix::check_entries;
use super::{Atom, BuiltIn, Numbers, Piece, Shape};
use crate::deadline::Job;
use crate::error::{Result, check_length};
use crate::kernels::multiply;
use crate::memory::zeros;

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
