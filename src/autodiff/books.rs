//! What a pass over the objectives does with each reduction that it meets.

use std::cell::{Cell, RefCell};

use super::bends::{Bends, Kind};
use super::inputs::Inputs;
use super::ledger::Ledger;
use super::matrix::LinearMap;
use super::reductions::{Scratch, Target};
use crate::error::{Error, Result};
use crate::memory::zeros;

/// The input of a number that counts as a constant.
pub(super) const NO_INPUT: usize = usize::MAX / 2;

/// Gives a reduction's value, and writes its derivatives.
pub(super) trait Sweep: Fn(&mut Scratch, Target) -> Result<f64> {}

impl<F: Fn(&mut Scratch, Target) -> Result<f64>> Sweep for F {}

/// Work on the matrix of the reduction at a position. It is borrowed only during `eval`.
pub(super) type Visit<'v> = &'v mut (dyn FnMut(usize, &dyn LinearMap) -> Result<()> + Send);

pub(super) enum Task<'a> {
    Values,
    /// Sweeps each reduction for its gradient, and for its second derivatives if they have a place.
    Record {
        bends: Option<&'a mut Vec<Bends>>,
    },
    /// Hands back the values that were recorded.
    Replay {
        visit: Option<Visit<'a>>,
    },
}

pub(super) struct Books<'a> {
    pub(super) task: Task<'a>,
    pub(super) inputs: &'a mut Inputs,
    pub(super) ledger: &'a mut Ledger,
    pub(super) jacobian: &'a mut [f64],
    fault: Option<Box<Error>>,
    /// How many reductions, and how many of their partials, this pass has replayed.
    replayed: usize,
    replayed_partials: usize,
}

impl<'a> Books<'a> {
    #[inline]
    pub(super) fn new(
        task: Task<'a>,
        inputs: &'a mut Inputs,
        ledger: &'a mut Ledger,
        jacobian: &'a mut [f64],
    ) -> Self {
        Self { task, inputs, ledger, jacobian, fault: None, replayed: 0, replayed_partials: 0 }
    }

    /// Prepares to replay the pass that was just made.
    #[inline]
    pub(super) fn rewind(&mut self) {
        (self.task, self.replayed, self.replayed_partials) = (Task::Replay { visit: None }, 0, 0);
    }

    /// The first error of the pass.
    #[inline]
    pub(super) fn outcome(&mut self) -> Result<()> {
        self.fault.take().map_or(Ok(()), |fault| Err(*fault))
    }

    #[cold]
    pub(super) fn fail(&mut self, error: Error) -> f64 {
        self.fault.get_or_insert_with(|| Box::new(error));
        f64::NAN
    }

    /// The value of a reduction, with no derivative.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, sweep: impl Sweep) -> (f64, usize) {
        let target = Target { gradient: &mut [], factor: 1.0, square: &mut 0.0, bends: None };
        (sweep(&mut self.ledger.scratch, target).unwrap_or_else(|error| self.fail(error)), NO_INPUT)
    }

    /// The value of a reduction in the first pass, and its input. `count` is that of the inputs.
    #[inline(always)]
    pub(super) fn record(
        &mut self,
        count: &Cell<usize>,
        n: usize,
        sweep: impl Sweep,
    ) -> (f64, usize) {
        let bends = match &mut self.task {
            Task::Record { bends: Some(all) } => Some(blank(all, self.inputs.results.len())),
            _ => None,
        };
        let input = count.replace(count.get() + 1);
        let value = self.ledger.record_reduction(n, self.jacobian, bends, sweep);
        let value = value.unwrap_or_else(|error| self.fail(error));
        self.inputs.record_reduction(value, input);
        (value, input)
    }

    /// A reduction's value and input, whatever the task. This is compiled once.
    pub(super) fn reduce(
        books: &RefCell<Self>,
        count: &Cell<usize>,
        n: usize,
        matrix: Option<&dyn LinearMap>,
        sweep: &dyn Sweep,
    ) -> (f64, usize) {
        let Ok(mut books) = books.try_borrow_mut() else {
            return (nested(n, sweep).unwrap_or(f64::NAN), NO_INPUT);
        };
        match books.task {
            Task::Values => books.evaluate(sweep),
            Task::Record { .. } => books.record(count, n, sweep),
            Task::Replay { .. } => {
                books.replay(matrix).unwrap_or_else(|error| (books.fail(error), NO_INPUT))
            }
        }
    }

    /// Records derivatives of the last reduction by its scalars, or restores them in a replay.
    pub(super) fn keep_partials(&mut self, partials: &mut [f64]) {
        match self.task {
            Task::Values => {}
            Task::Record { .. } => self.inputs.partials.extend_from_slice(partials),
            Task::Replay { .. } => {
                let start = self.replayed_partials;
                self.replayed_partials += partials.len();
                match self.inputs.partials.get(start..self.replayed_partials) {
                    Some(known) => partials.copy_from_slice(known),
                    None => partials.fill(self.fail(inconsistent())),
                }
            }
        }
    }

    /// The input for the last reduction's mixed derivatives by x and by one of its scalars.
    pub(super) fn mixed_input(&mut self, scalar: usize, count: &Cell<usize>) -> usize {
        match self.task {
            Task::Values => NO_INPUT,
            Task::Record { .. } => {
                self.inputs.record_mixed(scalar);
                count.replace(count.get() + 1)
            }
            Task::Replay { .. } => {
                let last = self.inputs.results.get(self.replayed - 1);
                last.map_or(NO_INPUT, |&(_, input)| input + 1 + scalar)
            }
        }
    }

    fn replay(&mut self, matrix: Option<&dyn LinearMap>) -> Result<(f64, usize)> {
        let position = self.replayed;
        self.replayed += 1;
        let result = *self.inputs.results.get(position).ok_or_else(inconsistent)?;
        if let (Task::Replay { visit: Some(visit) }, Some(matrix)) = (&mut self.task, matrix) {
            visit(position, matrix)?;
        }
        Ok(result)
    }
}

#[inline]
fn blank(all: &mut Vec<Bends>, position: usize) -> &mut Bends {
    if all.len() <= position {
        all.resize_with(position + 1, Bends::default);
    }
    all[position].kind = Kind::Linear;
    &mut all[position]
}

/// The value of a reduction inside another's closure.
#[cold]
fn nested(n: usize, sweep: &dyn Sweep) -> Result<f64> {
    let target = Target { gradient: &mut zeros(n)?, factor: 1.0, square: &mut 0.0, bends: None };
    sweep(&mut Scratch::default(), target)
}

#[cold]
pub(super) fn inconsistent() -> Error {
    let reason = "`eval` made different reductions in two calls at the same point";
    Error::Unsupported { reason: reason.into() }
}
