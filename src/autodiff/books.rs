//! What a pass over the objectives does with each reduction that it meets.

use std::cell::RefCell;

use super::bends::{Bends, Kind};
use super::ledger::Ledger;
use super::matrix::LinearMap;
use super::recording;
use super::reductions::{Scratch, Target};
use super::tape::{Input, Leaf};
use crate::error::{Error, Result};
use crate::memory::{push, zeros};

/// Gives a reduction's value, and writes its derivatives.
pub(super) trait Sweep: Fn(&mut Scratch, Target) -> Result<f64> {}

impl<F: Fn(&mut Scratch, Target) -> Result<f64>> Sweep for F {}

/// Work on the matrix of the reduction at a position. It is borrowed only during `eval`.
pub(super) type Visit<'v> = &'v mut (dyn FnMut(usize, &dyn LinearMap) -> Result<()> + Send);

/// The reductions of a point of expansion, by their positions.
#[derive(Default)]
pub(super) struct Swept {
    pub(super) values: Vec<f64>,
    /// Those past the values are left from earlier points.
    pub(super) bends: Vec<Bends>,
}

pub(super) enum Task<'a> {
    Values,
    /// Sweeps each reduction for its gradient, and for its second derivatives if they have a place.
    Record {
        stamp: u32,
        minds_kinks: bool,
        swept: Option<&'a mut Swept>,
    },
    /// Hands back the values that were recorded, and visits the matrices.
    Replay {
        values: &'a [f64],
        position: usize,
        visit: Visit<'a>,
    },
}

pub(super) struct Books<'a> {
    pub(super) task: Task<'a>,
    ledger: &'a mut Ledger,
    jacobian: &'a mut [f64],
    fault: Option<Box<Error>>,
}

impl<'a> Books<'a> {
    #[inline]
    pub(super) fn new(task: Task<'a>, ledger: &'a mut Ledger, jacobian: &'a mut [f64]) -> Self {
        Self { task, ledger, jacobian, fault: None }
    }

    /// The first error of the pass.
    #[inline]
    pub(super) fn outcome(&mut self) -> Result<()> {
        self.fault.take().map_or(Ok(()), |fault| Err(*fault))
    }

    #[cold]
    pub(super) fn fail(&mut self, error: Error) -> (f64, Input) {
        self.fault.get_or_insert_with(|| Box::new(error));
        (f64::NAN, Input::NONE)
    }

    /// The value of a reduction, with no derivative.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, sweep: impl Sweep) -> (f64, Input) {
        let target = Target { gradient: &mut [], factor: 1.0, square: &mut 0.0, bends: None };
        match sweep(&mut self.ledger.scratch, target) {
            Ok(value) => (value, Input::NONE),
            Err(error) => self.fail(error),
        }
    }

    /// The value of a reduction, and its leaf on the tape.
    #[inline(always)]
    pub(super) fn record(&mut self, stamp: u32, n: usize, sweep: impl Sweep) -> (f64, Input) {
        let leaf = Leaf { reduction: self.ledger.recorded as u32, scalar: None };
        let mut swept = match &mut self.task {
            Task::Record { swept: Some(swept), .. } => Some(swept),
            _ => None,
        };
        let bends = swept.as_mut().map(|swept| swept.blank());
        let value = self.ledger.record_reduction(n, self.jacobian, bends, sweep);
        let value = match (value, swept) {
            (Ok(value), Some(swept)) => push(&mut swept.values, value).map(|()| value),
            (value, _) => value,
        };
        match value {
            Ok(value) => (value, recording::leaf(stamp, leaf)),
            Err(error) => self.fail(error),
        }
    }

    /// A reduction's value and input, whatever the task. This is compiled once.
    pub(super) fn reduce(
        books: &RefCell<Self>,
        n: usize,
        matrix: Option<&dyn LinearMap>,
        sweep: &dyn Sweep,
    ) -> (f64, Input) {
        let Ok(mut books) = books.try_borrow_mut() else {
            return (nested(n, sweep).unwrap_or(f64::NAN), Input::NONE);
        };
        match &mut books.task {
            Task::Values => books.evaluate(sweep),
            &mut Task::Record { stamp, .. } => books.record(stamp, n, sweep),
            Task::Replay { values, position, visit } => {
                let at = std::mem::replace(position, *position + 1);
                let value = values.get(at).ok_or_else(inconsistent).and_then(|&value| {
                    matrix.map_or(Ok(()), |matrix| visit(at, matrix)).map(|()| value)
                });
                value.map_or_else(|error| books.fail(error), |value| (value, Input::NONE))
            }
        }
    }

    /// The position that the next reduction will have in the recording.
    pub(super) fn next_position(&self) -> usize {
        self.ledger.recorded
    }

    /// The input for the last reduction's derivative by one of its scalars, if that is recorded.
    pub(super) fn mixed_input(&self, scalar: usize) -> Input {
        let Task::Record { stamp, swept: Some(_), .. } = self.task else { return Input::NONE };
        let reduction = self.ledger.recorded.saturating_sub(1) as u32;
        recording::leaf(stamp, Leaf { reduction, scalar: Some(scalar as u32) })
    }
}

impl Swept {
    /// The second derivatives of the reductions that this point has.
    pub(super) fn current(&self) -> &[Bends] {
        &self.bends[..self.values.len()]
    }

    #[inline]
    fn blank(&mut self) -> &mut Bends {
        let position = self.values.len();
        if self.bends.len() <= position {
            self.bends.resize_with(position + 1, Bends::default);
        }
        self.bends[position].kind = Kind::Linear;
        &mut self.bends[position]
    }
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
