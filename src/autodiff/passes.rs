//! The passes over the objectives that give their values and their Jacobian.

use std::ops::Range;

use super::bends::Bends;
use super::books::{Books, Task};
use super::inputs::Inputs;
use super::ledger::Ledger;
use super::scalar::Scalar;
use super::seeds::{Seeds, WIDTH};
use super::variables::Variables;
use crate::error::Result;

/// The memory of the passes with one type of scalar.
pub(super) struct Duals<S> {
    pub(super) outputs: Vec<S>,
    pub(super) slice: Vec<S>,
}

impl<S> Default for Duals<S> {
    fn default() -> Self {
        Self { outputs: Vec::new(), slice: Vec::new() }
    }
}

impl<S: Scalar> Duals<S> {
    /// Runs `work` on variables that use this memory, with `m` outputs.
    #[inline(always)]
    pub(super) fn lend<'a>(
        &mut self,
        mut variables: Variables<'a, S>,
        m: usize,
        work: impl FnOnce(&mut Variables<'a, S>, &mut [S]) -> Result<()>,
    ) -> Result<()> {
        self.outputs.resize(m, S::zero());
        variables.spare.set(std::mem::take(&mut self.slice));
        let outcome = work(&mut variables, &mut self.outputs);
        self.slice = variables.take_slice();
        outcome
    }
}

/// One call of the objectives.
#[inline(always)]
pub(super) fn pass<S: Scalar>(
    eval: &(impl Fn(&Variables<S>, &mut [S]) + ?Sized),
    variables: &mut Variables<S>,
    outputs: &mut [S],
) -> Result<()> {
    outputs.fill(S::zero());
    eval(variables, outputs);
    variables.books.get_mut().outcome()
}

/// A point, and where its values and its Jacobian go.
pub(super) struct Linearization<'a> {
    pub(super) x: &'a [f64],
    pub(super) values: &'a mut [f64],
    pub(super) jacobian: &'a mut [f64],
    pub(super) norms: &'a mut [f64],
}

impl Linearization<'_> {
    /// Passes over the objectives until every input has had a lane. `observe` sees the outputs of
    /// each pass, with the inputs in its lanes. [`finish`](Self::finish) must follow.
    #[inline(always)]
    pub(super) fn differentiate<S: Scalar>(
        &mut self,
        eval: &(impl Fn(&Variables<S>, &mut [S]) + ?Sized),
        duals: &mut Duals<S>,
        inputs: &mut Inputs,
        ledger: &mut Ledger,
        bends: Option<&mut Vec<Bends>>,
        mut observe: impl FnMut(&Inputs, Range<usize>, &[S]) -> Result<()>,
    ) -> Result<()> {
        let (m, n) = (self.values.len(), self.x.len());
        inputs.clear();
        ledger.begin(m);
        let books = Books::new(Task::Record { bends }, inputs, ledger, self.jacobian);
        let variables = Variables::new(self.x, books, Seeds::Run { first: 0 });
        duals.lend(variables, m, |variables, outputs| {
            let mut first = 0;
            loop {
                pass(eval, variables, outputs)?;
                let (count, slice) = (variables.inputs.get(), variables.slice_inputs());
                let Books { inputs, ledger, jacobian, .. } = variables.books.get_mut();
                inputs.slice = slice;
                let lanes = first..count.min(first + WIDTH);
                for (row, output) in outputs.iter().enumerate() {
                    let gradient = &mut jacobian[row * n..][..n];
                    for (input, &slope) in lanes.clone().zip(output.slopes()) {
                        if slope != 0.0 {
                            ledger.add(row, gradient, inputs.source(input), slope);
                        }
                    }
                }
                observe(inputs, lanes, outputs)?;
                first += WIDTH;
                if first >= count {
                    return Ok(());
                }
                variables.reseed(Seeds::Run { first });
            }
        })?;
        self.values.iter_mut().zip(&duals.outputs).for_each(|(to, output)| *to = output.value());
        Ok(())
    }

    /// The values and the Jacobian, with nothing more.
    #[inline(always)]
    pub(super) fn complete<S: Scalar>(
        mut self,
        eval: &(impl Fn(&Variables<S>, &mut [S]) + ?Sized),
        duals: &mut Duals<S>,
        inputs: &mut Inputs,
        ledger: &mut Ledger,
    ) -> Result<()> {
        loop {
            self.differentiate(eval, duals, inputs, ledger, None, |_, _, _| Ok(()))?;
            if self.finish(ledger) {
                return Ok(());
            }
        }
    }

    /// Completes the Jacobian. Returns false if it must be made again, which then succeeds.
    #[inline(always)]
    pub(super) fn finish(&mut self, ledger: &mut Ledger) -> bool {
        let bets_held = ledger.finish(self.x.len(), self.jacobian, self.norms);
        if !bets_held {
            ledger.reset();
        }
        bets_held
    }
}
