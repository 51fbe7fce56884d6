//! The model's changes over a step, and its rows: a sweep forward, and one back.

use std::collections::BinaryHeap;

use super::model::{Flow, Kinks, Piece, UPPER};
use crate::autodiff::{Shape, Side};
use crate::error::Result;
use crate::memory::{push, room};

/// What a slope makes of a flow or a change. A negative one swaps above and below.
#[inline]
pub(super) fn times([upper, lower]: Flow, slope: f64) -> Flow {
    if slope > 0.0 { [slope * upper, slope * lower] } else { [slope * lower, slope * upper] }
}

#[inline]
pub(super) fn plus(a: Flow, b: Flow) -> Flow {
    [a[0] + b[0], a[1] + b[1]]
}

impl Kinks {
    /// The sides that a piece is the sum of.
    #[inline]
    pub(in crate::solver) fn parts(&self, piece: &Piece) -> impl Iterator<Item = Side> + use<> {
        let (sides, factor) =
            (self.form.switches[piece.switch].sides, self.nodes[piece.switch].factor);
        let parts = sides.into_iter().zip(piece.mix).filter(|(_, share)| *share != 0.0);
        parts.map(move |(side, share)| Side { slope: factor * share * side.slope, ..side })
    }

    /// The change of a sum of sides over a step, from above and from below, given the kinks' changes.
    #[inline]
    pub(in crate::solver) fn change(
        &self,
        sides: impl IntoIterator<Item = Side>,
        step: &[f64],
        changes: &[Flow],
    ) -> Flow {
        sides.into_iter().fold([0.0; 2], |sum, side| {
            let [variables, switches] = self.slopes_of(&side);
            let own: f64 = variables.map(|(j, slope)| slope * step[j]).sum();
            switches.fold(plus(sum, [own; 2]), |sum, (kink, slope)| {
                plus(sum, times(changes[kink], slope))
            })
        })
    }

    /// Each kink's change over a step, with these rises.
    pub(in crate::solver) fn follow(
        &self,
        step: &[f64],
        rise: impl Fn(usize) -> f64,
        changes: &mut Vec<Flow>,
    ) -> Result<()> {
        let changes = room(changes, self.len())?;
        for kink in 0..self.len() {
            let Some(active) = self.active(kink) else { continue };
            let below = if self.shape(kink) == Shape::Free { rise(kink) } else { 0.0 };
            changes[kink] =
                plus(self.change(self.parts(active), step, changes), [rise(kink), below]);
        }
        Ok(())
    }

    /// For each piece, about the shortest step in these scales that would make it active.
    pub(in crate::solver) fn distances(&self, scales: &[f64]) -> Result<Vec<f64>> {
        let (mut norms, mut distances) = (crate::memory::zeros(self.len())?, Vec::new());
        let norm = |piece: &Piece, norms: &[f64]| -> f64 {
            let of_side = |side: Side| {
                let [variables, switches] = self.slopes_of(&side);
                let square: f64 = variables.map(|(j, slope)| (slope * scales[j]).powi(2)).sum();
                square.sqrt() + switches.map(|(kink, slope)| slope.abs() * norms[kink]).sum::<f64>()
            };
            self.parts(piece).map(of_side).sum()
        };
        for kink in 0..self.len() {
            let Some(active) = self.active(kink) else { continue };
            norms[kink] = norm(active, &norms);
            for piece in &self.pieces[self.nodes[kink].pieces.clone()] {
                let other = if self.shape(kink) == Shape::Max { norm(piece, &norms) } else { 0.0 };
                push(&mut distances, piece.gap / (norms[kink] + other))?;
            }
        }
        Ok(distances)
    }
}

/// A sum of sides, on its way to a row in the variables and the kinks' rises.
#[derive(Default)]
pub(in crate::solver) struct Expansion {
    flows: Vec<Option<Flow>>,
    pending: BinaryHeap<usize>,
    slopes: Vec<Option<f64>>,
    variables: Vec<usize>,
    /// The result. Kink k has the index n + k.
    row: Vec<(usize, f64)>,
}

impl Expansion {
    /// The row of these sides, each seen with its flow. Its indices ascend.
    pub(in crate::solver) fn row(
        &mut self,
        kinks: &Kinks,
        sides: impl IntoIterator<Item = (Side, Flow)>,
    ) -> Result<&[(usize, f64)]> {
        room(&mut self.flows, kinks.len())?;
        room(&mut self.slopes, kinks.n)?;
        self.row.clear();
        sides.into_iter().for_each(|(side, flow)| self.add(kinks, &side, flow));
        while let Some(kink) = self.pending.pop() {
            let flow @ [upper, lower] = self.flows[kink].take().unwrap_or_default();
            let rise = match kinks.shape(kink) {
                Shape::Max | Shape::Hypot => upper,
                Shape::Free => upper + lower,
                Shape::Linear => 0.0,
            };
            if rise != 0.0 {
                push(&mut self.row, (kinks.n + kink, rise))?;
            }
            for side in kinks.active(kink).into_iter().flat_map(|active| kinks.parts(active)) {
                self.add(kinks, &side, flow);
            }
        }
        self.variables.sort_unstable();
        for j in self.variables.drain(..).rev() {
            push(&mut self.row, (j, self.slopes[j].take().unwrap_or(0.0)))?;
        }
        self.row.reverse();
        Ok(&self.row)
    }

    /// The row of how far a piece gains on its kink's active one.
    pub(in crate::solver) fn lead(
        &mut self,
        kinks: &Kinks,
        piece: &Piece,
    ) -> Result<&[(usize, f64)]> {
        let below = kinks.active(piece.kink).into_iter().flat_map(|active| kinks.parts(active));
        let above = kinks.parts(piece).map(|side| (side, UPPER));
        self.row(kinks, above.chain(below.map(|side| (side, [-1.0, 0.0]))))
    }

    #[inline]
    fn add(&mut self, kinks: &Kinks, side: &Side, flow: Flow) {
        let [variables, switches] = kinks.slopes_of(side);
        for (j, slope) in variables {
            *self.slopes[j].get_or_insert_with(|| {
                self.variables.push(j);
                0.0
            }) += (flow[0] + flow[1]) * slope;
        }
        for (kink, slope) in switches {
            let sum = self.flows[kink].get_or_insert_with(|| {
                self.pending.push(kink);
                [0.0; 2]
            });
            *sum = plus(*sum, times(flow, slope));
        }
    }
}
