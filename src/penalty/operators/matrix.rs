//! What the operators with a matrix share.

use faer::dyn_stack::{MemBuffer, StackReq};
use faer::linalg::matmul::matmul;
use faer::{Accum, ColMut, ColRef, MatRef, Par};

use crate::error::{Error, Result};
use crate::kernels::power_of_two_below;

pub(super) fn check_entries(what: &'static str, matrix: MatRef<f64>) -> Result<()> {
    for (column, entries) in matrix.col_iter().enumerate() {
        if let Some(row) = entries.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::NonFinitePoint { what, row, column, value: entries[row] });
        }
    }
    Ok(())
}

pub(super) fn not_factored(what: &'static str) -> Error {
    Error::NotConverged { what, reason: "the matrix could not be factored".into() }
}

pub(super) fn stack_for(need: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(need).map_err(|_| Error::OutOfMemory { bytes: need.size_bytes() })
}

/// target = factor · matrix · x, or that added to the target.
pub(super) fn multiply(
    target: &mut [f64],
    mode: Accum,
    factor: f64,
    matrix: MatRef<f64>,
    x: &[f64],
) {
    let (target, x) = (ColMut::from_slice_mut(target), ColRef::from_slice(x));
    matmul(target.as_mat_mut(), mode, matrix, x.as_mat(), factor, Par::Seq);
}

/// Copies x to `scaled`, in a unit near its largest entry so that no square overflows.
///
/// Returns the unit, or `None` if x is not finite.
pub(super) fn normalize(x: &[f64], scaled: &mut [f64]) -> Option<f64> {
    let unit = power_of_two_below(super::linf::value(x));
    scaled.iter_mut().zip(x).for_each(|(scaled, x)| *scaled = x / unit);
    x.iter().all(|x| x.is_finite()).then_some(unit)
}
