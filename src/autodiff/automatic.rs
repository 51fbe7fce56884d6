//! Functions differentiated by dual numbers: generic ones, and closures on one scalar.

use std::ops::Range;

use super::Objectives;
use super::books::{Books, Task};
use super::cutting::cut;
use super::hessian::{Hessian, Replayer};
use super::kinks::AbsNormal;
use super::number::{FirstOrder, Number};
use super::passes::{Call, Eval, pass};
use super::smooth::{DenseJacobian, Lengths, Smooth, SparseJacobian, Workspace};
use super::structure::{At, Request, Structure};
use super::tape::Leaf;
use super::variables::Variables;
use crate::error::Result;
use crate::memory::reserve;
use crate::sparse::SparseRows;

/// From this many variables on, the slice is big enough that its memory may be refused.
const LARGE_SLICE: usize = 1 << 14;

/// [`Objectives::eval`] on each scalar. It is all that is compiled for each type of objectives.
pub(crate) trait Generic: Sync {
    fn plain(&self, x: &Variables<f64>, f: &mut [f64]);
    fn first_order(&self, x: &Variables<FirstOrder>, f: &mut [FirstOrder]);
    fn second_order(&self, x: &Variables<Number>, f: &mut [Number]);
}

impl<O: Objectives> Generic for O {
    fn plain(&self, x: &Variables<f64>, f: &mut [f64]) {
        self.eval(x, f);
    }

    fn first_order(&self, x: &Variables<FirstOrder>, f: &mut [FirstOrder]) {
        self.eval(x, f);
    }

    fn second_order(&self, x: &Variables<Number>, f: &mut [Number]) {
        self.eval(x, f);
    }
}

type Closure<'a> = dyn Fn(&Variables<Number>, &mut [Number]) + Sync + 'a;

/// Code that runs on the scalar of second order, and if it is generic, faster on the others.
pub(crate) enum Automatic<'a> {
    Generic(Box<dyn Generic + 'a>),
    Closure(Box<Closure<'a>>),
}

impl Automatic<'_> {
    fn eval(&self, x: &Variables<Number>, f: &mut [Number]) {
        match self {
            Self::Generic(code) => code.second_order(x, f),
            Self::Closure(code) => code(x, f),
        }
    }

    /// Records a call for its first derivatives, and for the second if it `has_bends`.
    #[inline(always)]
    fn record(&self, call: Call, has_bends: bool, workspace: &mut Workspace) -> Result<()> {
        // The slice is built inside `eval`, which has no way to report a refusal of memory.
        let is_large = matches!(self, Self::Generic(_)) && call.x.len() >= LARGE_SLICE;
        if is_large && workspace.reads_slice.is_none() {
            self.values(call.x, call.values, workspace)?;
        }
        let needs_slice = is_large && workspace.reads_slice == Some(true);
        let Workspace { trace, first_order, numbers, record, .. } = workspace;
        if let (Self::Generic(code), false) = (self, has_bends) {
            if needs_slice {
                reserve(&mut first_order.slice, call.x.len())?;
            }
            return trace.record(&|x, f| code.first_order(x, f), first_order, call, None);
        }
        if needs_slice {
            reserve(&mut numbers.slice, call.x.len())?;
        }
        trace.record(&|x, f| self.eval(x, f), numbers, call, has_bends.then_some(&mut record.swept))
    }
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

impl DenseJacobian for Automatic<'_> {
    fn differentiate(
        &self,
        x: &[f64],
        lengths: Option<Lengths>,
        values: &mut [f64],
        jacobian: &mut [f64],
        norms: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        loop {
            self.record(Call { x, values, jacobian }, lengths.is_some(), workspace)?;
            workspace.adjoints.sweep(&mut workspace.trace, jacobian)?;
            if lengths.is_some() {
                keep_graph(workspace)?;
            }
            if workspace.trace.ledger.finish(x.len(), jacobian, norms) {
                break;
            }
        }
        let Some(lengths) = lengths else { return Ok(()) };
        hessian(&|x, f| self.eval(x, f), x, values.len(), workspace).complete(lengths)
    }

    fn coupling(&self, weights: &[f64], metric: &[f64], workspace: &Workspace) -> f64 {
        workspace.record.coupling(weights, metric)
    }
}

impl SparseJacobian for Automatic<'_> {
    fn append_rows(
        &self,
        x: &[f64],
        lengths: Option<Lengths>,
        values: &mut [f64],
        rows: &mut SparseRows,
        norms: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        self.record(Call { x, values, jacobian: &mut [] }, lengths.is_some(), workspace)?;
        append_rows(rows, norms, workspace)?;
        let Some(lengths) = lengths else { return Ok(()) };
        hessian(&|x, f| self.eval(x, f), x, values.len(), workspace).complete(lengths)
    }
}

impl Smooth for Automatic<'_> {
    fn values(&self, x: &[f64], values: &mut [f64], workspace: &mut Workspace) -> Result<()> {
        let books = Books::new(Task::Values, &mut workspace.trace.ledger, &mut []);
        if let Self::Generic(code) = self {
            let mut variables = Variables::new(x, books);
            pass(&|x, f| code.plain(x, f), &mut variables, values)?;
            workspace.reads_slice = Some(variables.reads_slice.get());
            return Ok(());
        }
        let outputs = workspace.numbers.pass(&|x, f| self.eval(x, f), x, values.len(), books)?;
        values.iter_mut().zip(outputs).for_each(|(to, output)| *to = output.value());
        Ok(())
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

    fn add(&self, at: At, weights: &[f64], to: &mut Request, memory: &mut Workspace) -> Result<()> {
        hessian(&|x, f| self.eval(x, f), at.x, weights.len(), memory).add(weights, to)
    }

    fn structure(&self, workspace: &Workspace) -> Structure {
        workspace.record.structure()
    }
}
