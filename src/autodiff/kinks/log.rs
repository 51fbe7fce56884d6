//! The switches of one tape. A pass that cuts them is followed by one that mixes them.

use super::switch::{Shares, Switch, Treatment};
use crate::error::{Error, Result};
use crate::memory::push;
use crate::sparse::SparseRows;

#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::autodiff) enum Mode {
    #[default]
    Natural,
    Cut,
    Mix,
}

#[derive(Default)]
pub(in crate::autodiff) struct Log {
    pub(in crate::autodiff) mode: Mode,
    /// The tape's indices after the n variables' are kept for this many switches.
    pub(in crate::autodiff) room: usize,
    n: usize,
    pub(in crate::autodiff) switches: Vec<Switch>,
    /// The rows of the linear switches, in their order.
    pub(in crate::autodiff) matrices: Vec<SparseRows>,
    /// The number of the first switch among those of all the functions.
    pub(in crate::autodiff) first: usize,
    pub(in crate::autodiff) shares: Vec<Shares>,
    /// The switches outside reductions, and how many of them this pass has met.
    plain: Vec<usize>,
    passed: usize,
    /// For each reduction with kinks, its position, and where each term's switches begin and end.
    pub(in crate::autodiff) reductions: Vec<(usize, Vec<usize>)>,
    fault: Option<Error>,
}

impl Log {
    /// Returns how many indices the tape must keep for switches.
    pub(in crate::autodiff) fn restart(&mut self, n: usize) -> usize {
        (self.n, self.passed, self.fault) = (n, 0, None);
        if self.mode != Mode::Cut {
            return 0;
        }
        self.switches.clear();
        self.matrices.clear();
        self.plain.clear();
        self.reductions.clear();
        self.room
    }

    /// An operation cannot report an error, so the log keeps it until the end.
    pub(in crate::autodiff) fn keep<T: Default>(&mut self, outcome: Result<T>) -> T {
        outcome.map_err(|error| self.fault = Some(error)).unwrap_or_default()
    }

    pub(in crate::autodiff) fn outcome(&mut self) -> Result<()> {
        self.fault.take().map_or(Ok(()), Err)
    }

    /// Returns the switch's index on the tape. Past the room any will do, as the pass is repeated.
    pub(in crate::autodiff) fn cut(&mut self, switch: Switch) -> u32 {
        let (number, pushed) = (self.switches.len(), push(&mut self.switches, switch));
        self.keep(pushed);
        if number < self.room { (self.n + number) as u32 } else { 0 }
    }

    /// For a switch outside the reductions.
    pub(in crate::autodiff) fn meet(&mut self, switch: Switch) -> Treatment<u32> {
        match self.mode {
            Mode::Natural => Treatment::Natural,
            Mode::Cut => {
                let pushed = push(&mut self.plain, self.switches.len());
                self.keep(pushed);
                Treatment::Cut(self.cut(switch))
            }
            Mode::Mix => {
                self.passed += 1;
                self.plain.get(self.passed - 1).and_then(|&number| self.shares[number]).into()
            }
        }
    }
}
