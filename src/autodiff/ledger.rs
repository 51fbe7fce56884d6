//! The gradients of the reductions, and their way into the rows of a dense Jacobian.

use super::bends::Bends;
use super::reductions::{Scratch, Target};
use super::structure::MAX_JACOBIAN_ENTRIES;
use crate::error::{Result, check_limit};
use crate::kernels::{add_scaled, is_safe_square, moved, norm, vectorized};
use crate::memory::zeros;

/// A reduction's place in the Jacobian: `factor` times its gradient is a part of one row.
#[derive(Clone, Copy, PartialEq)]
struct Place {
    row: usize,
    factor: f64,
}

#[derive(Default)]
struct Reduction {
    gradient: Vec<f64>,
    /// The place that it had in the last Jacobian, if it had exactly one.
    last_place: Option<Place>,
    /// Whether that was its place in the Jacobian before, too. Then the sweep bets on it, and
    /// writes straight to the row, which saves a pass over memory.
    is_steady: bool,
    written_to: Option<Place>,
    place: Option<Place>,
    uses: usize,
}

#[derive(Clone, Copy, Default)]
struct Row {
    is_started: bool,
    /// Its square length while one sweep has written all of it, and else 0.
    square: f64,
}

/// The gradients of one Jacobian's reductions. Its memory serves the next Jacobian.
#[derive(Default)]
pub(super) struct Ledger {
    reductions: Vec<Reduction>,
    pub(super) recorded: usize,
    rows: Vec<Row>,
    pub(super) scratch: Scratch,
}

impl Ledger {
    /// Forgets the places, so that rounding does not depend on earlier work.
    pub(super) fn reset(&mut self) {
        for reduction in &mut self.reductions {
            (reduction.last_place, reduction.is_steady) = (None, false);
        }
    }

    #[inline]
    pub(super) fn begin(&mut self, rows: usize) {
        self.recorded = 0;
        self.rows.clear();
        self.rows.resize(rows, Row::default());
    }

    #[inline(always)]
    pub(super) fn record_reduction(
        &mut self,
        n: usize,
        jacobian: &mut [f64],
        bends: Option<&mut Bends>,
        sweep: impl FnOnce(&mut Scratch, Target) -> Result<f64>,
    ) -> Result<f64> {
        if self.recorded == self.reductions.len() {
            self.grow(n)?;
        }
        let reduction = &mut self.reductions[self.recorded];
        self.recorded += 1;
        (reduction.place, reduction.uses) = (None, 0);
        reduction.written_to = reduction
            .last_place
            .filter(|place| reduction.is_steady && !self.rows[place.row].is_started);
        let target = match reduction.written_to {
            Some(Place { row, factor }) => {
                let Row { is_started, square } = &mut self.rows[row];
                *is_started = true;
                Target { gradient: &mut jacobian[row * n..][..n], factor, square, bends }
            }
            None => {
                Target { gradient: &mut reduction.gradient, factor: 1.0, square: &mut 0.0, bends }
            }
        };
        sweep(&mut self.scratch, target)
    }

    #[cold]
    fn grow(&mut self, n: usize) -> Result<()> {
        let entries = (self.recorded + 1).saturating_mul(n);
        check_limit("the size of the reductions' gradients", entries, MAX_JACOBIAN_ENTRIES)?;
        self.reductions.push(Reduction { gradient: zeros(n)?, ..Reduction::default() });
        Ok(())
    }

    /// A reduction's own gradient. Asking for it loses any bet on the reduction's place.
    pub(super) fn claim_gradient(&mut self, position: usize) -> &[f64] {
        self.reductions[position].place = None;
        &self.reductions[position].gradient
    }

    /// The same where no bet was made.
    pub(super) fn gradient(&self, position: usize) -> &[f64] {
        &self.reductions[position].gradient
    }

    /// Prepares `gradient`, which is row `row`, for additions to single entries.
    #[inline]
    pub(super) fn open(&mut self, row: usize, gradient: &mut [f64]) {
        if !std::mem::replace(&mut self.rows[row], Row { is_started: true, square: 0.0 }).is_started
        {
            gradient.fill(0.0);
        }
    }

    /// Adds to `gradient`, which is row `row`, what flows to it through one reduction.
    #[inline]
    pub(super) fn add(&mut self, row: usize, gradient: &mut [f64], position: usize, factor: f64) {
        let reduction = &mut self.reductions[position];
        reduction.uses += 1;
        reduction.place = Some(Place { row, factor }).filter(|_| reduction.uses == 1);
        if reduction.written_to.is_none() {
            let before =
                std::mem::replace(&mut self.rows[row], Row { is_started: true, square: 0.0 });
            accumulate(gradient, before.is_started, factor, &reduction.gradient);
        }
    }

    /// Completes the Jacobian, with its rows' lengths. Returns false if a bet was lost: then it
    /// must be made again, which then succeeds.
    #[inline]
    pub(super) fn finish(&mut self, n: usize, jacobian: &mut [f64], norms: &mut [f64]) -> bool {
        for (i, (row, length)) in self.rows.iter().zip(norms).enumerate() {
            let gradient = &mut jacobian[i * n..][..n];
            if !row.is_started {
                gradient.fill(0.0);
            }
            *length = if is_safe_square(row.square) { row.square.sqrt() } else { norm(gradient) };
        }
        let mut bets_held = true;
        for reduction in &mut self.reductions[..self.recorded] {
            let place = reduction.place.filter(|place| place.factor.is_finite());
            bets_held &= reduction.written_to.is_none() || reduction.written_to == place;
            reduction.is_steady = place == reduction.last_place;
            reduction.last_place = place;
        }
        if !bets_held {
            self.reset();
        }
        bets_held
    }
}

/// Adds `factor` · `part` to `gradient`, or writes it there if that is not yet started.
pub(super) fn accumulate(gradient: &mut [f64], is_started: bool, factor: f64, part: &[f64]) {
    vectorized(
        #[inline(always)]
        || match (factor.is_finite(), is_started) {
            (true, true) => add_scaled(gradient, factor, part),
            (true, false) => gradient.iter_mut().zip(part).for_each(|(to, p)| *to = factor * p),
            (false, _) => {
                // An infinite factor leaves alone the variables that the reduction is flat in.
                for (to, &part) in gradient.iter_mut().zip(part) {
                    let added = moved(part, factor);
                    *to = if is_started { *to + added } else { added };
                }
            }
        },
    );
}
