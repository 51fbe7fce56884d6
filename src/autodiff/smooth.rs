//! The smooth parts behind object-safe traits, so that the solver is compiled once.

use std::ops::Range;
use std::time::Instant;

use super::differences::Differences;
use super::graph::{Condenser, Gradients, Graph, Queue, Rows};
use super::hessian::Record;
use super::kinks::{AbsNormal, Contact, Mode, Shares};
use super::number::{FirstOrder, Number};
use super::passes::{Duals, Trace};
use super::pattern::PatternMemory;
use super::reverse::Adjoints;
use super::structure::{At, Request, Structure};
use crate::error::Result;
use crate::sparse::SparseRows;

/// Those of [`At`].
pub(crate) type Lengths<'l> = &'l dyn Fn(usize) -> f64;

/// f and its second derivatives. The results need not be finite.
///
/// H_i is the Hessian of output i at the point of the last expansion, and H = Σ `weights[i]`·H_i.
pub(crate) trait Smooth: Sync {
    fn values(&self, x: &[f64], values: &mut [f64], workspace: &mut Workspace) -> Result<()>;

    /// Adds the outputs to `form` with these numbers, if they have kinks that can be seen.
    fn cut(&self, _x: &[f64], _: Range<usize>, _: &mut AbsNormal, _: &mut Workspace) -> Result<()> {
        Ok(())
    }

    fn add(&self, at: At, weights: &[f64], _: &mut Request, _: &mut Workspace) -> Result<()>;

    fn structure(&self, workspace: &Workspace) -> Structure;
}

/// Objectives. Their Jacobian is stored by rows, and `norms` are the rows' lengths.
pub(crate) trait DenseJacobian: Smooth {
    /// Given `lengths`, it is an expansion: it also records the second derivatives. Only the next
    /// expansion replaces that record.
    fn differentiate(
        &self,
        x: &[f64],
        lengths: Option<Lengths>,
        values: &mut [f64],
        jacobian: &mut [f64],
        norms: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()>;

    /// A bound on the spectral norm of M^-½ (H − diag H) M^-½, where M = diag(`metric`) is
    /// positive. It is infinite where none is cheap.
    fn coupling(&self, weights: &[f64], metric: &[f64], workspace: &Workspace) -> f64;
}

/// Constraints, whose Jacobian is kept by its nonzeros.
pub(crate) trait SparseJacobian: Smooth {
    /// Writes the values, and appends the Jacobian to `rows`. Given `lengths`, it is an expansion.
    fn append_rows(
        &self,
        x: &[f64],
        lengths: Option<Lengths>,
        values: &mut [f64],
        rows: &mut SparseRows,
        norms: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()>;
}

/// The memory of an evaluation. It grows in the first, and the later ones allocate nothing.
#[derive(Default)]
pub(crate) struct Workspace {
    /// From then on, long work on second derivatives is cut short.
    pub(crate) deadline: Option<Instant>,
    pub(super) trace: Trace,
    pub(super) first_order: Duals<FirstOrder>,
    pub(super) numbers: Duals<Number>,
    /// Whether the objectives read the slice, once a pass for the values has shown it.
    pub(super) reads_slice: Option<bool>,
    pub(super) adjoints: Adjoints,
    pub(super) condenser: Condenser,
    /// The graph of a sparse Jacobian that is no expansion.
    pub(super) passing: (Graph, Gradients),
    pub(super) queue: Queue,
    pub(super) rows: Rows,
    pub(super) record: Record,
    pub(super) differences: Differences,
    pub(super) pattern: PatternMemory,
}

impl Workspace {
    /// Forgets whatever could change a digit of a later result.
    pub(crate) fn reset(&mut self) {
        self.trace.ledger.reset();
        self.differences.reset();
    }

    pub(crate) fn contact(&self) -> Contact {
        self.trace.contact
    }

    /// From now on the switches of the last form are these mixtures of their sides, or themselves
    /// if there are none.
    pub(crate) fn mix(&mut self, shares: &[Shares]) {
        if let Some(log) = &mut self.trace.tape.log {
            let own = shares.get(log.first..log.first + log.switches.len()).unwrap_or_default();
            own.clone_into(&mut log.shares);
            log.mode = if own.is_empty() { Mode::Natural } else { Mode::Mix };
        }
    }

    /// How many Jacobians were spent on differences since the last call.
    pub(crate) fn take_extra_jacobians(&mut self) -> usize {
        self.differences.take_calls() + self.pattern.hessians.take_calls()
    }
}
