//! The one call of the user's code that gives its values and its tape.

use super::books::{Books, Swept, Task};
use super::kinks::{Contact, Mode, probe};
use super::ledger::Ledger;
use super::number::Number;
use super::recording::Recording;
use super::scalar::Scalar;
use super::tape::{Output, Tape};
use super::variables::Variables;
use crate::error::{Error, Result};
use crate::memory::room;

/// The user's code, on one type of scalar.
pub(super) type Eval<'e, S = Number> = &'e dyn Fn(&Variables<S>, &mut [S]);

/// The memory of the passes with one type of scalar.
pub(super) struct Duals<S> {
    outputs: Vec<S>,
    pub(super) slice: Vec<S>,
}

impl<S> Default for Duals<S> {
    fn default() -> Self {
        Self { outputs: Vec::new(), slice: Vec::new() }
    }
}

impl<S: Scalar> Duals<S> {
    /// Calls `eval` on variables that use this memory, and returns its `m` outputs.
    #[inline(always)]
    pub(super) fn pass<'a>(
        &mut self,
        eval: Eval<S>,
        x: &'a [f64],
        m: usize,
        books: Books<'a>,
    ) -> Result<&[S]> {
        let outputs = room(&mut self.outputs, m)?;
        let mut variables = Variables::new(x, books);
        variables.spare.set(std::mem::take(&mut self.slice));
        let outcome = pass(eval, &mut variables, outputs);
        self.slice = variables.take_slice();
        outcome.map(|()| &*outputs)
    }
}

/// One call of the objectives.
#[inline(always)]
pub(super) fn pass<S: Scalar>(
    eval: Eval<S>,
    variables: &mut Variables<S>,
    outputs: &mut [S],
) -> Result<()> {
    outputs.fill(S::zero());
    eval(variables, outputs);
    variables.books.get_mut().outcome()
}

/// What the last recorded call left.
#[derive(Default)]
pub(super) struct Trace {
    pub(super) tape: Tape,
    pub(super) outputs: Vec<Output>,
    pub(super) ledger: Ledger,
    /// What the last call with second derivatives saw of kinks.
    pub(super) contact: Contact,
    /// Whether the code has been seen to send its scalars to other threads.
    is_shared: bool,
}

/// A point, and where a recorded call puts what is not on the tape.
pub(super) struct Call<'a> {
    pub(super) x: &'a [f64],
    pub(super) values: &'a mut [f64],
    /// The dense Jacobian, which reductions may write to. It is empty if the rows are sparse.
    pub(super) jacobian: &'a mut [f64],
}

impl Trace {
    /// Second derivatives are recorded only if the reductions' have a place in `swept`.
    #[inline(always)]
    pub(super) fn record<S: Scalar>(
        &mut self,
        eval: Eval<S>,
        duals: &mut Duals<S>,
        Call { x, values, jacobian }: Call,
        mut swept: Option<&mut Swept>,
    ) -> Result<()> {
        let m = values.len();
        room(&mut self.outputs, m)?;
        let minds_kinks =
            S::ORDER == 2 && self.tape.log.as_ref().is_some_and(|log| log.mode != Mode::Natural);
        loop {
            if swept.is_some() {
                probe::take_contact();
            }
            self.ledger.begin(if jacobian.is_empty() { 0 } else { m });
            swept.iter_mut().for_each(|swept| swept.values.clear());
            let recording =
                Recording::begin(&mut self.tape, x.len(), swept.is_some(), self.is_shared);
            let stamp = recording.stamp;
            let task = Task::Record { stamp, minds_kinks, swept: swept.as_deref_mut() };
            let numbers = duals.pass(eval, x, m, Books::new(task, &mut self.ledger, jacobian))?;
            drop(recording);
            self.tape.outcome()?;
            if swept.is_some() {
                self.contact = self.tape.contact.max(probe::take_contact());
            }
            let mut has_strays = false;
            for ((number, value), output) in numbers.iter().zip(&mut *values).zip(&mut self.outputs)
            {
                let (input, [slope, bend]) = number.traced();
                let index = (!number.is_constant()).then_some(input.index());
                has_strays |= index.is_some() && input.stamp() != stamp;
                (*value, *output) =
                    (number.value(), Output { index, slope, bend: input.bend(bend) });
            }
            if !has_strays {
                return Ok(());
            }
            if std::mem::replace(&mut self.is_shared, true) {
                return Err(outlived());
            }
        }
    }
}

#[cold]
fn outlived() -> Error {
    let reason =
        "a result depends on a scalar from another call of `eval`: keep only its `value()`";
    Error::Unsupported { reason: reason.into() }
}
