//! The kinks' part in the Lagrangian.
//!
//! Their multipliers are kept as each switch's shares of its two sides. Any shares that sum to 1, or
//! that lie in the disc of a `hypot`, give a true subgradient where the sides are tied.

use super::model::{Flow, Kinks, Piece};
use super::sweeps::{plus, times};
use crate::autodiff::{Shape, Shares, Side};
use crate::error::Result;
use crate::memory::cleared;

/// The rounding error of a gap that a step has closed, over the size of its terms.
const GAP_NOISE: f64 = 32.0 * f64::EPSILON;

/// The result of a sweep back from the weighted functions.
#[derive(Default)]
pub(in crate::solver) struct Flows {
    /// The Lagrangian's derivative by each switch. It is at least 0 from above, and at most 0 from below.
    switches: Vec<Flow>,
    /// For each variable, what the shares add to its slope, and the size of the terms of that slope.
    pub(in crate::solver) forces: Vec<[f64; 2]>,
    /// What the shares of sides that are not tied take from the Lagrangian's value, and what a move
    /// of a free switch could.
    pub(in crate::solver) slack: f64,
}

impl Flows {
    #[inline]
    pub(in crate::solver) fn force(&self, variable: usize) -> [f64; 2] {
        self.forces.get(variable).copied().unwrap_or_default()
    }

    /// Finds all for these weights of the functions, and these shares.
    pub(in crate::solver) fn weigh(
        &mut self,
        kinks: &Kinks,
        weights: &[f64],
        shares: &[Shares],
    ) -> Result<()> {
        self.forces.clear();
        self.slack = 0.0;
        if kinks.len() == 0 {
            return Ok(());
        }
        cleared(&mut self.forces, kinks.n)?;
        self.sweep(kinks, weights, |switch, _| kinks.mix(switch, &[]))?;
        self.forces.iter_mut().for_each(|own| *own = [-own[0], 0.0]);
        self.sweep(kinks, weights, |switch, _| kinks.mix(switch, shares))?;
        for (switch, (own, [upper, lower])) in
            kinks.form.switches.iter().zip(&self.switches).enumerate()
        {
            let mix = kinks.mix(switch, shares);
            let gap = own.value - mix[0] * own.sides[0].value - mix[1] * own.sides[1].value;
            let size = kinks.size_of(switch, mix) + kinks.size_of(switch, kinks.mix(switch, &[]));
            self.slack += upper * (gap - GAP_NOISE * size).max(0.0);
            // The multiplier at an apex is anywhere in a disc, so each side is a term of the full size.
            for side in own.sides.iter().filter(|_| kinks.is_at_apex(switch)) {
                let [variables, _] = kinks.slopes_of(side);
                variables.for_each(|(j, slope)| {
                    self.forces[j][1] = self.forces[j][1].max(upper * slope.abs())
                });
            }
            if own.shape == Shape::Free {
                let imbalance = (upper + lower).abs() - GAP_NOISE * (upper - lower);
                self.slack += imbalance.max(0.0) * kinks.size_of(switch, [0.0, 1.0]);
            }
        }
        Ok(())
    }

    /// Each switch passes on what reaches it from above in the shares that `mix` gives for that flow.
    fn sweep(
        &mut self,
        kinks: &Kinks,
        weights: &[f64],
        mut mix: impl FnMut(usize, f64) -> [f64; 2],
    ) -> Result<()> {
        cleared(&mut self.switches, kinks.len())?;
        for (function, side) in &kinks.form.functions {
            self.pass_on(kinks, side, [weights[*function].max(0.0), weights[*function].min(0.0)]);
        }
        for (switch, own) in kinks.form.switches.iter().enumerate().rev() {
            let [upper, lower] = self.switches[switch];
            let (shares, lean) = (mix(switch, upper), kinks.nodes[switch].lean);
            for (s, side) in own.sides.iter().enumerate() {
                self.pass_on(
                    kinks,
                    side,
                    plus(times([upper, 0.0], shares[s]), times([0.0, lower], lean[s])),
                );
            }
        }
        Ok(())
    }

    #[inline]
    fn pass_on(&mut self, kinks: &Kinks, side: &Side, flow @ [upper, lower]: Flow) {
        if flow == [0.0; 2] {
            return;
        }
        let [variables, switches] = kinks.slopes_of(side);
        for (j, slope) in variables.take(self.forces.len()) {
            self.forces[j] =
                plus(self.forces[j], [(upper + lower) * slope, (upper - lower) * slope.abs()]);
        }
        switches.for_each(|(input, slope)| {
            self.switches[input] = plus(self.switches[input], times(flow, slope))
        });
    }

    /// Which kinks some function of these weights may rise with, whatever pieces become active.
    pub(in crate::solver) fn find_convex(&mut self, kinks: &Kinks, weights: &[f64]) -> Result<()> {
        self.forces.clear();
        self.sweep(kinks, weights, |switch, upper| match kinks.shape(switch) {
            // A flow of 1 on each side neither overflows nor underflows in a long chain.
            _ if upper == 0.0 => [0.0; 2],
            Shape::Hypot => kinks.nodes[switch].lean.map(|lean| lean.signum() / upper),
            _ => [1.0 / upper; 2],
        })
    }

    /// What the Lagrangian pays for each unit of a kink's rise.
    pub(in crate::solver) fn price(&self, kink: usize) -> f64 {
        self.switches[kink][0]
    }

    pub(in crate::solver) fn is_convex(&self, kink: usize) -> bool {
        self.price(kink) > 0.0
    }

    /// Whether the kinks have flat pieces, and the functions of the last sweep fall with none.
    pub(in crate::solver) fn are_polyhedral(&self, kinks: &Kinks) -> bool {
        (0..kinks.len()).all(|kink| match kinks.shape(kink) {
            Shape::Max => self.switches[kink][1] == 0.0,
            Shape::Hypot => false,
            Shape::Free | Shape::Linear => true,
        })
    }

    /// The multiplier of a piece's row, by the shares that were last weighed.
    pub(in crate::solver) fn multiplier(
        &self,
        kinks: &Kinks,
        piece: &Piece,
        shares: &[Shares],
    ) -> f64 {
        let mix = kinks.mix(piece.switch, shares);
        self.switches[piece.switch][0] * (mix[0] * piece.mix[0] + mix[1] * piece.mix[1])
            / kinks.nodes[piece.switch].factor
    }

    /// The shares that the multipliers of some pieces stand for. Those ascend by kink. The active
    /// piece has what they leave, and if they leave less than nothing they are scaled down.
    pub(in crate::solver) fn find_shares(
        &mut self,
        kinks: &Kinks,
        weights: &[f64],
        mut pieces: &[(Piece, f64)],
        shares: &mut Vec<Shares>,
    ) -> Result<()> {
        shares.clear();
        let shares = cleared(shares, kinks.len())?;
        self.forces.clear();
        self.sweep(kinks, weights, |switch, upper| {
            let own;
            (pieces, own) =
                pieces.split_at(pieces.partition_point(|(piece, _)| piece.kink < switch));
            let total: f64 = own.iter().map(|(_, multiplier)| multiplier).sum();
            if let Some(active) = kinks.active(switch).filter(|_| total > 0.0) {
                let whole = upper.max(total);
                for (piece, multiplier) in own.iter().chain([&(*active, whole - total)]) {
                    add_share(kinks, piece, multiplier / whole, shares);
                }
            }
            if kinks.shape(switch) == Shape::Max {
                let masses = shares[switch].filter(|[a, b]| a + b > 0.0);
                shares[switch] = masses.map(|[a, b]| [a / (a + b), b / (a + b)]);
            }
            kinks.mix(switch, shares)
        })
    }

    /// The most ties of any kink that the Lagrangian falls with, and the number of such kinks.
    pub(in crate::solver) fn concave_ties(&self, kinks: &Kinks) -> [usize; 2] {
        /// The directions that are tried from the apex of a cone.
        const DIRECTIONS: usize = 7;
        let concave = (0..kinks.len()).filter(|&kink| self.switches[kink][1] < 0.0);
        let ties = concave
            .map(|kink| if kinks.is_at_apex(kink) { DIRECTIONS } else { kinks.ties(kink).count() });
        ties.filter(|&count| count > 1)
            .fold([0; 2], |[most, number], count| [most.max(count), number + 1])
    }
}

/// Adds a piece's share to its switch, and to the side of each later one that leads there.
fn add_share(kinks: &Kinks, piece: &Piece, share: f64, shares: &mut [Shares]) {
    let (mut switch, mut mix) = (piece.switch, piece.mix);
    loop {
        let sum = shares[switch].get_or_insert_default();
        *sum = plus(*sum, mix.map(|own| share * own));
        let Some((parent, side)) = kinks.nodes[switch].parent else { return };
        (switch, mix) = (parent, [0, 1].map(|own| f64::from(own == side)));
    }
}
