//! Passes that replay the recorded point: for derivatives of the outer function, or for a matrix.

use std::time::Instant;

use super::outer::Cell;
use crate::autodiff::books::{Books, Task, Visit};
use crate::autodiff::inputs::Inputs;
use crate::autodiff::ledger::Ledger;
use crate::autodiff::number::Number;
use crate::autodiff::passes::{Duals, pass};
use crate::autodiff::seeds::{Seeds, WIDTH};
use crate::autodiff::variables::Variables;
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::absorbing;

/// The objectives, on the scalar of second order.
pub(in crate::autodiff) type Eval<'e> = &'e dyn Fn(&Variables<Number>, &mut [Number]);

/// All that a pass needs, but the record.
pub(in crate::autodiff) struct Replayer<'a> {
    pub(in crate::autodiff) eval: Eval<'a>,
    pub(in crate::autodiff) x: &'a [f64],
    pub(in crate::autodiff) m: usize,
    pub(in crate::autodiff) ledger: &'a mut Ledger,
    pub(in crate::autodiff) duals: &'a mut Duals<Number>,
    pub(in crate::autodiff) deadline: Option<Instant>,
}

impl Replayer<'_> {
    /// Visits each reduction's matrix.
    pub(super) fn visit(&mut self, inputs: &mut Inputs, visit: Visit) -> Result<()> {
        let books = Books::new(Task::Replay { visit: Some(visit) }, inputs, self.ledger, &mut []);
        let variables = Variables::new(self.x, books, Seeds::None);
        self.duals.lend(variables, self.m, |variables, outputs| pass(self.eval, variables, outputs))
    }

    /// Finds the second derivatives by these pairs of inputs, and reports those that are not 0.
    pub(super) fn differentiate(
        &mut self,
        inputs: &mut Inputs,
        pairs: &mut dyn Iterator<Item = [u32; 2]>,
        found: &mut dyn FnMut(Cell) -> Result<()>,
    ) -> Result<()> {
        let books = Books::new(Task::Replay { visit: None }, inputs, self.ledger, &mut []);
        self.duals.lend(Variables::new(self.x, books, Seeds::None), self.m, |variables, outputs| {
            loop {
                let mut lanes = [[u32::MAX; 2]; WIDTH];
                let used = lanes.iter_mut().zip(&mut *pairs).map(|(to, pair)| *to = pair).count();
                if used == 0 || has_passed(self.deadline) {
                    return Ok(());
                }
                variables.reseed(Seeds::Pairs(lanes));
                pass(self.eval, variables, outputs)?;
                for (output, number) in (0..).zip(&*outputs) {
                    for (&inputs, &value) in lanes[..used].iter().zip(number.bends()) {
                        if value != 0.0 {
                            found(Cell { output, inputs, value })?;
                        }
                    }
                }
            }
        })
    }

    /// Writes the product of the weighted outer Hessian with `direction`, input by input.
    pub(super) fn multiply(
        &mut self,
        inputs: &mut Inputs,
        weights: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        let books = Books::new(Task::Replay { visit: None }, inputs, self.ledger, &mut []);
        self.duals.lend(Variables::new(self.x, books, Seeds::None), self.m, |variables, outputs| {
            for (first, lanes) in (0..).step_by(WIDTH).zip(product.chunks_mut(WIDTH)) {
                if has_passed(self.deadline) {
                    break;
                }
                variables.reseed(Seeds::Along { first, direction });
                pass(self.eval, variables, outputs)?;
                lanes.fill(0.0);
                for (&weight, number) in weights.iter().zip(&*outputs) {
                    let bends = lanes.iter_mut().zip(number.bends());
                    bends.for_each(|(to, &bend)| *to += absorbing(weight, bend));
                }
            }
            Ok(())
        })
    }
}

/// An input that is a variable.
#[derive(Clone, Copy)]
pub(super) struct Read {
    pub(super) input: u32,
    pub(super) variable: u32,
}

/// For each of the ascending `reads`, the earlier ones that are within the band of it.
pub(super) fn neighbours(reads: &[Read], band: usize) -> impl Iterator<Item = (Read, &[Read])> {
    reads.iter().enumerate().map(move |(k, &read)| {
        let first = reads[..k].partition_point(|other| (read.input - other.input) as usize > band);
        (read, &reads[first..k])
    })
}

/// The pairs of `reads` that may have a joint.
pub(super) fn joint_pairs(reads: &[Read], band: usize) -> impl Iterator<Item = [u32; 2]> {
    neighbours(reads, band).flat_map(|(read, others)| {
        let others = others.iter().filter(move |other| other.variable != read.variable);
        others.map(move |other| [read.input, other.input])
    })
}
