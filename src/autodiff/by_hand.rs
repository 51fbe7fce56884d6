//! Objectives whose values and Jacobian the user computes.

use faer::MatMut;

use super::smooth::{DenseJacobian, Lengths, Smooth, Workspace};
use super::structure::{At, Request, Structure};
use crate::error::Result;
use crate::kernels::norm;

pub(crate) struct ByHand<F, J> {
    pub(crate) values: F,
    pub(crate) jacobian: J,
}

impl<F, J: Fn(&[f64], MatMut<f64>)> ByHand<F, J> {
    fn rows(&self) -> impl Fn(&[f64], &mut [f64]) {
        |x, rows| {
            rows.fill(0.0);
            let m = rows.len() / x.len();
            (self.jacobian)(x, MatMut::from_row_major_slice_mut(rows, m, x.len()));
        }
    }
}

impl<F, J> DenseJacobian for ByHand<F, J>
where
    F: Fn(&[f64], &mut [f64]) + Sync,
    J: Fn(&[f64], MatMut<f64>) + Sync,
{
    fn differentiate(
        &self,
        x: &[f64],
        lengths: Option<Lengths>,
        values: &mut [f64],
        jacobian: &mut [f64],
        norms: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        self.rows()(x, jacobian);
        norms.iter_mut().zip(jacobian.chunks(x.len())).for_each(|(to, row)| *to = norm(row));
        self.values(x, values, workspace)?;
        let Some(lengths) = lengths else { return Ok(()) };
        if !values.iter().all(|value| value.is_finite()) {
            return workspace.differences.skip(x.len(), jacobian.len());
        }
        workspace.differences.expand(&self.rows(), At { x, jacobian, lengths }, workspace.deadline)
    }

    fn coupling(&self, _: &[f64], _: &[f64], workspace: &Workspace) -> f64 {
        workspace.differences.coupling()
    }
}

impl<F, J> Smooth for ByHand<F, J>
where
    F: Fn(&[f64], &mut [f64]) + Sync,
    J: Fn(&[f64], MatMut<f64>) + Sync,
{
    fn values(&self, x: &[f64], values: &mut [f64], _: &mut Workspace) -> Result<()> {
        values.fill(0.0);
        (self.values)(x, values);
        Ok(())
    }

    fn add(&self, at: At, weights: &[f64], to: &mut Request, memory: &mut Workspace) -> Result<()> {
        memory.differences.add(&self.rows(), at, weights, to, memory.deadline)
    }

    fn structure(&self, workspace: &Workspace) -> Structure {
        workspace.differences.structure()
    }
}
