//! Objectives differentiated by dual numbers: generic ones, and closures on one scalar.

use faer::MatMut;

use super::Objectives;
use super::books::{Books, Task};
use super::dual::Wide;
use super::hessian::{Eval, Hessian, Replayer, expand};
use super::number::Number;
use super::passes::{Linearization, pass};
use super::seeds::Seeds;
use super::smooth::{Smooth, Workspace};
use super::structure::{At, Structure};
use super::variables::Variables;
use crate::error::Result;
use crate::memory::reserve;

/// From this many variables on, the slice is big enough that its memory may be refused.
const LARGE_SLICE: usize = 1 << 14;

/// Code that runs on the scalar of second order, and perhaps faster on others.
pub(super) trait Formulas: Sync {
    fn eval(&self, x: &Variables<Number>, f: &mut [Number]);

    fn evaluate(&self, x: &[f64], values: &mut [f64], workspace: &mut Workspace) -> Result<()> {
        evaluate_numbers(&|x, f| self.eval(x, f), x, values, workspace)
    }

    fn differentiate(&self, linearization: Linearization, workspace: &mut Workspace) -> Result<()> {
        differentiate_numbers(&|x, f| self.eval(x, f), linearization, workspace)
    }

    /// Whether the slice is to be built, if that can be known ahead of a pass.
    fn needs_slice(&self, _: &mut Linearization, _: &mut Workspace) -> Result<bool> {
        Ok(false)
    }
}

/// Generic objectives.
pub(crate) struct Automatic<O>(pub(crate) O);

/// Objectives in a closure.
pub(crate) struct Closure<F>(pub(crate) F);

impl<F: Fn(&Variables<Number>, &mut [Number]) + Sync> Formulas for Closure<F> {
    fn eval(&self, x: &Variables<Number>, f: &mut [Number]) {
        self.0(x, f);
    }
}

impl<O: Objectives> Formulas for Automatic<O> {
    fn eval(&self, x: &Variables<Number>, f: &mut [Number]) {
        self.0.eval(x, f);
    }

    #[inline]
    fn evaluate(&self, x: &[f64], values: &mut [f64], workspace: &mut Workspace) -> Result<()> {
        let books = Books::new(Task::Values, &mut workspace.inputs, &mut workspace.ledger, &mut []);
        let mut variables = Variables::new(x, books, Seeds::None);
        pass(&|x: &Variables<f64>, f: &mut [f64]| self.0.eval(x, f), &mut variables, values)?;
        workspace.reads_slice = Some(!variables.slice_inputs().is_empty());
        Ok(())
    }

    #[inline(always)]
    fn differentiate(
        &self,
        mut linearization: Linearization,
        workspace: &mut Workspace,
    ) -> Result<()> {
        if self.needs_slice(&mut linearization, workspace)? {
            reserve(&mut workspace.wide.slice, linearization.x.len())?;
        }
        let Workspace { inputs, ledger, wide, .. } = workspace;
        let eval = |x: &Variables<Wide>, f: &mut [Wide]| self.0.eval(x, f);
        linearization.complete(&eval, wide, inputs, ledger)
    }

    /// The slice is built inside `eval`, which has no way to report a refusal of memory.
    #[inline(always)]
    fn needs_slice(&self, at: &mut Linearization, workspace: &mut Workspace) -> Result<bool> {
        if at.x.len() < LARGE_SLICE {
            return Ok(false);
        }
        if workspace.reads_slice.is_none() {
            self.evaluate(at.x, at.values, workspace)?;
        }
        Ok(workspace.reads_slice == Some(true))
    }
}

fn evaluate_numbers(
    eval: Eval,
    x: &[f64],
    values: &mut [f64],
    workspace: &mut Workspace,
) -> Result<()> {
    let Workspace { inputs, ledger, numbers, .. } = workspace;
    let variables =
        Variables::new(x, Books::new(Task::Values, inputs, ledger, &mut []), Seeds::None);
    numbers.lend(variables, values.len(), |variables, outputs| pass(eval, variables, outputs))?;
    values.iter_mut().zip(&numbers.outputs).for_each(|(to, output)| *to = output.value());
    Ok(())
}

fn differentiate_numbers(
    eval: Eval,
    linearization: Linearization,
    workspace: &mut Workspace,
) -> Result<()> {
    linearization.complete(
        eval,
        &mut workspace.numbers,
        &mut workspace.inputs,
        &mut workspace.ledger,
    )
}

fn hessian<'a>(
    eval: Eval<'a>,
    at: At<'a>,
    weights: &'a [f64],
    workspace: &'a mut Workspace,
) -> Hessian<'a> {
    let Workspace { ledger, numbers: duals, record, deadline, .. } = workspace;
    Hessian {
        replayer: Replayer { eval, x: at.x, m: weights.len(), ledger, duals, deadline: *deadline },
        record,
        weights,
    }
}

impl<F: Formulas> Smooth for F {
    fn values(&self, x: &[f64], values: &mut [f64], workspace: &mut Workspace) -> Result<()> {
        self.evaluate(x, values, workspace)
    }

    fn linearize(
        &self,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
        norms: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        self.differentiate(Linearization { x, values, jacobian, norms }, workspace)
    }

    fn expand(
        &self,
        x: &[f64],
        lengths: &dyn Fn(usize) -> f64,
        values: &mut [f64],
        jacobian: &mut [f64],
        norms: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (m, mut linearization) = (values.len(), Linearization { x, values, jacobian, norms });
        if self.needs_slice(&mut linearization, workspace)? {
            reserve(&mut workspace.numbers.slice, x.len())?;
        }
        let Workspace { ledger, numbers: duals, record, deadline, .. } = workspace;
        let replayer =
            Replayer { eval: &|x, f| self.eval(x, f), x, m, ledger, duals, deadline: *deadline };
        expand(replayer, linearization, lengths, record)
    }

    fn add_diagonal(
        &self,
        _: At,
        weights: &[f64],
        out: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        workspace.record.add_diagonal(weights, out)
    }

    fn add_product(
        &self,
        at: At,
        weights: &[f64],
        v: &[f64],
        out: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        hessian(&|x, f| self.eval(x, f), at, weights, workspace).add_product(v, out)
    }

    fn add_block(
        &self,
        at: At,
        weights: &[f64],
        indices: &[usize],
        out: MatMut<f64>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        hessian(&|x, f| self.eval(x, f), at, weights, workspace).add_block(indices, out)
    }

    fn add_sparse(
        &self,
        at: At,
        weights: &[f64],
        entry: &mut dyn FnMut(usize, usize, f64),
        workspace: &mut Workspace,
    ) -> Result<()> {
        hessian(&|x, f| self.eval(x, f), at, weights, workspace).add_sparse(entry)
    }

    fn structure(&self, workspace: &Workspace) -> Structure {
        workspace.record.structure()
    }

    fn coupling(&self, weights: &[f64], metric: &[f64], workspace: &Workspace) -> f64 {
        workspace.record.coupling(weights, metric)
    }
}
