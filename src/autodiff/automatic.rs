//! Functions differentiated by dual numbers: generic ones, and closures on one scalar.

use std::ops::Range;

use faer::MatMut;

use super::Objectives;
use super::books::{Books, Task};
use super::cutting::cut;
use super::hessian::{Eval, Hessian, Replayer};
use super::kinks::AbsNormal;
use super::number::{FirstOrder, Number};
use super::passes::{Call, pass};
use super::smooth::{DenseJacobian, Lengths, Smooth, SparseJacobian, Workspace};
use super::structure::{At, Structure};
use super::tape::Leaf;
use super::variables::Variables;
use crate::error::Result;
use crate::memory::reserve;
use crate::sparse::SparseRows;

/// From this many variables on, the slice is big enough that its memory may be refused.
const LARGE_SLICE: usize = 1 << 14;

/// Code that runs on the scalar of second order, and perhaps faster on others.
pub(super) trait Formulas: Sync {
    fn eval(&self, x: &Variables<Number>, f: &mut [Number]);

    fn evaluate(&self, x: &[f64], values: &mut [f64], workspace: &mut Workspace) -> Result<()> {
        evaluate_numbers(&|x, f| self.eval(x, f), x, values, workspace)
    }

    /// Records a call for its first derivatives.
    fn record(&self, call: Call, workspace: &mut Workspace) -> Result<()> {
        record_numbers(&|x, f| self.eval(x, f), call, false, workspace)
    }

    /// Whether the slice is to be built, if that can be known ahead of a pass.
    fn needs_slice(&self, _: &[f64], _: &mut [f64], _: &mut Workspace) -> Result<bool> {
        Ok(false)
    }

    /// Records a call for its second derivatives too.
    fn record_bends(&self, call: Call, workspace: &mut Workspace) -> Result<()> {
        if self.needs_slice(call.x, call.values, workspace)? {
            reserve(&mut workspace.numbers.slice, call.x.len())?;
        }
        record_numbers(&|x, f| self.eval(x, f), call, true, workspace)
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
        let books = Books::new(Task::Values, &mut workspace.trace.ledger, &mut []);
        let mut variables = Variables::new(x, books);
        pass(&|x: &Variables<f64>, f: &mut [f64]| self.0.eval(x, f), &mut variables, values)?;
        workspace.reads_slice = Some(variables.reads_slice.get());
        Ok(())
    }

    #[inline(always)]
    fn record(&self, call: Call, workspace: &mut Workspace) -> Result<()> {
        if self.needs_slice(call.x, call.values, workspace)? {
            reserve(&mut workspace.first_order.slice, call.x.len())?;
        }
        let eval = |x: &Variables<FirstOrder>, f: &mut [FirstOrder]| self.0.eval(x, f);
        workspace.trace.record(&eval, &mut workspace.first_order, call, None)
    }

    /// The slice is built inside `eval`, which has no way to report a refusal of memory.
    #[inline(always)]
    fn needs_slice(
        &self,
        x: &[f64],
        values: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<bool> {
        if x.len() < LARGE_SLICE {
            return Ok(false);
        }
        if workspace.reads_slice.is_none() {
            self.evaluate(x, values, workspace)?;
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
    let books = Books::new(Task::Values, &mut workspace.trace.ledger, &mut []);
    let outputs = workspace.numbers.pass(eval, x, values.len(), books)?;
    values.iter_mut().zip(outputs).for_each(|(to, output)| *to = output.value());
    Ok(())
}

fn record_numbers(eval: Eval, call: Call, bends: bool, workspace: &mut Workspace) -> Result<()> {
    let Workspace { trace, numbers, record, .. } = workspace;
    trace.record(eval, numbers, call, bends.then_some(&mut record.swept))
}

fn hessian<'a>(
    eval: Eval<'a>,
    x: &'a [f64],
    m: usize,
    workspace: &'a mut Workspace,
) -> Hessian<'a> {
    let Workspace { trace, numbers: duals, record, deadline, .. } = workspace;
    let replayer = Replayer { eval, x, m, ledger: &mut trace.ledger, duals };
    Hessian { replayer, record, deadline: *deadline }
}

/// Makes the graph of a call that recorded second derivatives, for a dense Jacobian.
fn keep_graph(workspace: &mut Workspace) -> Result<()> {
    let Workspace { trace, condenser, queue, record, .. } = workspace;
    let outer = &mut record.outer;
    condenser.condense(&trace.tape, &trace.outputs, &mut outer.graph)?;
    if outer.has_bends() {
        outer.gradients.find(&outer.graph, queue)?;
    }
    outer.copy_leaves(&mut trace.ledger)
}

/// Appends the rows of the recorded call, and keeps its graph if it has second derivatives.
fn append_rows(rows: &mut SparseRows, norms: &mut [f64], workspace: &mut Workspace) -> Result<()> {
    let Workspace { trace, condenser, queue, record, passing, rows: sweeper, .. } = workspace;
    let (graph, gradients) = match trace.tape.has_curves {
        true => (&mut record.outer.graph, &mut record.outer.gradients),
        false => (&mut passing.0, &mut passing.1),
    };
    condenser.condense(&trace.tape, &trace.outputs, graph)?;
    gradients.find(graph, queue)?;
    let ledger = &trace.ledger;
    let leaves = |leaf: Leaf| ledger.gradient(leaf.reduction as usize);
    sweeper.append((graph, gradients, queue), &leaves, rows, norms)?;
    if trace.tape.has_curves { record.outer.copy_leaves(&mut trace.ledger) } else { Ok(()) }
}

impl<F: Formulas> DenseJacobian for F {
    fn linearize(
        &self,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
        norms: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        loop {
            self.record(Call { x, values, jacobian }, workspace)?;
            workspace.adjoints.sweep(&mut workspace.trace, jacobian)?;
            if workspace.trace.ledger.finish(x.len(), jacobian, norms) {
                return Ok(());
            }
        }
    }

    fn expand(
        &self,
        x: &[f64],
        lengths: Lengths,
        values: &mut [f64],
        jacobian: &mut [f64],
        norms: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        loop {
            self.record_bends(Call { x, values, jacobian }, workspace)?;
            workspace.adjoints.sweep(&mut workspace.trace, jacobian)?;
            keep_graph(workspace)?;
            if workspace.trace.ledger.finish(x.len(), jacobian, norms) {
                return hessian(&|x, f| self.eval(x, f), x, values.len(), workspace)
                    .complete(lengths);
            }
        }
    }
}

impl<F: Formulas> SparseJacobian for F {
    fn append_rows(
        &self,
        x: &[f64],
        lengths: Option<Lengths>,
        values: &mut [f64],
        rows: &mut SparseRows,
        norms: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (m, call) = (values.len(), Call { x, values, jacobian: &mut [] });
        let Some(lengths) = lengths else {
            self.record(call, workspace)?;
            return append_rows(rows, norms, workspace);
        };
        self.record_bends(call, workspace)?;
        append_rows(rows, norms, workspace)?;
        hessian(&|x, f| self.eval(x, f), x, m, workspace).complete(lengths)
    }
}

impl<F: Formulas> Smooth for F {
    fn values(&self, x: &[f64], values: &mut [f64], workspace: &mut Workspace) -> Result<()> {
        self.evaluate(x, values, workspace)
    }

    fn cut(
        &self,
        x: &[f64],
        numbers: Range<usize>,
        form: &mut AbsNormal,
        workspace: &mut Workspace,
    ) -> Result<()> {
        cut(&|x, f| self.eval(x, f), x, numbers, form, workspace)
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
        hessian(&|x, f| self.eval(x, f), at.x, weights.len(), workspace)
            .add_product(weights, v, out)
    }

    fn add_block(
        &self,
        at: At,
        weights: &[f64],
        indices: &[usize],
        out: MatMut<f64>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let eval: Eval = &|x, f| self.eval(x, f);
        hessian(eval, at.x, weights.len(), workspace).add_block(weights, indices, out)
    }

    fn add_sparse(
        &self,
        at: At,
        weights: &[f64],
        entry: &mut dyn FnMut(usize, usize, f64),
        workspace: &mut Workspace,
    ) -> Result<()> {
        hessian(&|x, f| self.eval(x, f), at.x, weights.len(), workspace).add_sparse(weights, entry)
    }

    fn structure(&self, workspace: &Workspace) -> Structure {
        workspace.record.structure()
    }

    fn coupling(&self, weights: &[f64], metric: &[f64], workspace: &Workspace) -> f64 {
        workspace.record.coupling(weights, metric)
    }
}
