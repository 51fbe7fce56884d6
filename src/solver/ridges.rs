//! Points where a function falls with a kink whose pieces are tied.
//!
//! The model takes one of those pieces, and a point that is critical for it may not be for another.
//! So the others are tried before a run ends, as in the method of Pang, Razaviyayn and Alvarado (2017).

use super::iterate::Iterate;
use super::termination::ROUNDED_STEP;
use crate::error::Result;

/// Where several kinks are tied, their combinations are too many to try, and so many are drawn.
const DRAWS: usize = 16;

#[derive(Default)]
pub(super) struct Ridges {
    /// How far the goal had fallen at the last point whose sides were tried.
    fall: Option<f64>,
}

impl Ridges {
    /// Whether the next model at x has other active pieces, which are yet to be tried.
    pub(super) fn tries_another_side(&mut self, iterate: &mut Iterate) -> Result<bool> {
        let fall = iterate.total_fall();
        let Iterate { kinks, flows, weights, metric, .. } = iterate;
        flows.weigh(kinks, &weights.all, &weights.shares)?;
        let turns = match flows.concave_ties(kinks) {
            [_, 0] => return Ok(false),
            [most, 1] => most,
            [most, _] => most + DRAWS,
        };
        if self.fall.is_none_or(|last| fall > last + ROUNDED_STEP * ROUNDED_STEP * metric.stake) {
            let is_first_tried = kinks.turn == 0;
            (self.fall, kinks.turn) = (Some(fall), usize::from(is_first_tried));
        } else {
            kinks.turn += 1;
        }
        Ok(kinks.turn < turns)
    }
}
