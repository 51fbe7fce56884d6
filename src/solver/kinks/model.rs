//! Kinks and their pieces, from the abs-normal form.

use std::ops::Range;

use crate::autodiff::{AbsNormal, Shape, Shares, Side, Switch};
use crate::error::Result;
use crate::kernels::scatter;
use crate::memory::{cleared, push, reserve};

/// Pieces are tied if they differ by this share of their terms. A step lands nearer than that.
const TIE: f64 = 1e-10;

/// A derivative by a kink as it is seen from above, and as it is seen from below.
pub(in crate::solver) type Flow = [f64; 2];
pub(in crate::solver) const UPPER: Flow = [1.0, 0.0];

/// A mixture of one switch's sides, which is `gap` under the value of its kink.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Piece {
    pub(in crate::solver) kink: usize,
    pub(super) switch: usize,
    pub(super) mix: [f64; 2],
    pub(in crate::solver) gap: f64,
}

/// What is known of a switch.
#[derive(Clone, Default)]
pub(super) struct Node {
    /// The switch and the side that it alone feeds, and then the kink's derivative by it.
    pub(super) parent: Option<(usize, usize)>,
    pub(super) factor: f64,
    kink: usize,
    uses: usize,
    /// The mixture that is taken for its derivative.
    pub(super) lean: [f64; 2],
    /// The sizes of its sides' terms.
    pub(super) sizes: [f64; 2],
    /// If it is a kink, its pieces, and the active one.
    pub(super) pieces: Range<usize>,
    pub(super) active: usize,
}

/// Kinks have the numbers of their last switches.
#[derive(Default)]
pub(in crate::solver) struct Kinks {
    /// Whether the run looks at kinks. Until they hinder it, it has no need to.
    pub(in crate::solver) are_minded: bool,
    /// It chooses among tied pieces.
    pub(in crate::solver) turn: usize,
    pub(in crate::solver) form: AbsNormal,
    pub(in crate::solver) pieces: Vec<Piece>,
    pub(super) nodes: Vec<Node>,
    pub(super) n: usize,
}

impl Kinks {
    pub(in crate::solver) fn clear(&mut self) {
        self.form.clear();
        self.nodes.clear();
        self.pieces.clear();
    }

    /// The number of switches.
    pub(in crate::solver) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(in crate::solver) fn num_variables(&self) -> usize {
        self.n
    }

    pub(in crate::solver) fn shape(&self, switch: usize) -> Shape {
        self.form.switches[switch].shape
    }

    /// Finds all the rest from the form, given the size of each variable.
    pub(in crate::solver) fn build(&mut self, extents: &[f64]) -> Result<()> {
        self.n = extents.len();
        self.nodes.clear();
        cleared(&mut self.nodes, self.form.switches.len())?;
        self.join_folds();
        self.pieces.clear();
        reserve(&mut self.pieces, 2 * self.nodes.len())?;
        for switch in 0..self.len() {
            self.measure(switch, extents);
            let (Node { kink, lean, .. }, shape) = (self.nodes[switch].clone(), self.shape(switch));
            for (side, mix) in [[1.0, 0.0], [0.0, 1.0]].into_iter().enumerate() {
                let is_fed = self.feeder(switch, side).is_some();
                let mix = if shape == Shape::Max { mix } else { lean };
                if !is_fed && (shape == Shape::Max || side == 0) {
                    self.pieces.push(Piece { kink, switch, mix, gap: 0.0 });
                }
            }
        }
        self.pieces.sort_by_key(|piece| piece.kink);
        let depths = self.depths(&self.form.switches)?;
        for at in 0..self.pieces.len() {
            let piece = self.pieces[at];
            self.pieces[at].gap = self.gap(&piece, &self.form.switches, &depths);
            let own = &mut self.nodes[piece.kink].pieces;
            *own = if own.end == 0 { at } else { own.start }..at + 1;
        }
        (0..self.len()).for_each(|kink| self.choose_active(kink));
        Ok(())
    }

    /// A side's slopes by the variables, and by the switches.
    #[inline(always)]
    pub(super) fn slopes_of(
        &self,
        side: &Side,
    ) -> [impl Iterator<Item = (usize, f64)> + Clone + use<'_>; 2] {
        let (columns, entries) =
            side.source.map_or((&[][..], &[][..]), |row| self.form.rows.row(row as usize));
        // Most rows have no switch, so the search begins at their end.
        let split = columns.iter().rposition(|&j| (j as usize) < self.n).map_or(0, |last| last + 1);
        let part = |range: Range<usize>, first: usize, slope: f64| {
            let pairs = columns[range.clone()].iter().zip(&entries[range]);
            pairs.map(move |(&j, entry)| (j as usize - first, slope * entry))
        };
        [part(0..split, 0, side.slope), part(split..columns.len(), self.n, side.slope)]
    }

    /// The one switch that a side is a rising function of, if there is nothing else in it.
    fn sole_input(&self, side: &Side) -> Option<(usize, f64)> {
        let [mut variables, mut switches] = self.slopes_of(side);
        let first = switches.next().filter(|(_, slope)| slope.is_normal() && *slope > 0.0)?;
        (variables.next().is_none() && switches.next().is_none()).then_some(first)
    }

    fn feeder(&self, switch: usize, side: usize) -> Option<usize> {
        let (input, _) = self.sole_input(&self.form.switches[switch].sides[side])?;
        (self.nodes[input].parent == Some((switch, side))).then_some(input)
    }

    /// Makes one kink of each maximum and the maxima that only it depends on.
    fn join_folds(&mut self) {
        let mut nodes = std::mem::take(&mut self.nodes);
        let sides = self.form.switches.iter().flat_map(|switch| &switch.sides);
        for side in sides.chain(self.form.functions.iter().map(|(_, side)| side)) {
            let [_, switches] = self.slopes_of(side);
            switches.for_each(|(input, _)| nodes[input].uses += 1);
        }
        for (switch, Switch { shape, sides, .. }) in self.form.switches.iter().enumerate().rev() {
            if nodes[switch].parent.is_none() {
                (nodes[switch].kink, nodes[switch].factor) = (switch, 1.0);
            }
            for (side, own) in sides.iter().enumerate().filter(|_| *shape == Shape::Max) {
                if let Some((input, slope)) = self.sole_input(own)
                    && nodes[input].uses == 1
                    && self.shape(input) == Shape::Max
                {
                    let Node { kink, factor, .. } = nodes[switch];
                    let (parent, factor) = (Some((switch, side)), slope * factor);
                    nodes[input] = Node { parent, kink, factor, ..Node::default() };
                }
            }
        }
        self.nodes = nodes;
    }

    fn measure(&mut self, switch: usize, extents: &[f64]) {
        let Switch { shape, value, sides } = self.form.switches[switch];
        self.nodes[switch].sizes = sides.map(|side| {
            let [variables, switches] = self.slopes_of(&side);
            let own = variables.map(|(j, slope)| slope.abs() * extents[j]);
            let nested = switches.map(|(input, slope)| slope.abs() * self.size(input));
            side.value.abs() + own.sum::<f64>() + nested.sum::<f64>()
        });
        self.nodes[switch].lean = match shape {
            Shape::Max if sides[1].value > sides[0].value => [0.0, 1.0],
            Shape::Hypot if self.is_at_apex(switch) => {
                // Whole radians never repeat a direction.
                let (sin, cos) = (self.turn as f64).sin_cos();
                [cos, sin]
            }
            Shape::Hypot => sides.map(|side| side.value / value),
            _ => [1.0, 0.0],
        };
    }

    /// The size of the terms of a switch's value.
    fn size(&self, switch: usize) -> f64 {
        self.size_of(switch, self.nodes[switch].lean)
    }

    pub(super) fn size_of(&self, switch: usize, mix: [f64; 2]) -> f64 {
        let parts =
            mix.into_iter().zip(self.nodes[switch].sizes).filter(|(share, _)| *share != 0.0);
        parts.map(|(share, size)| share.abs() * size).sum()
    }

    /// The size of the terms in a piece's gap. It is not finite if the piece's slopes are not.
    pub(in crate::solver) fn extent(&self, piece: &Piece) -> f64 {
        self.nodes[piece.switch].factor * self.size_of(piece.switch, piece.mix)
            + self.size(piece.kink)
    }

    pub(in crate::solver) fn is_at_apex(&self, switch: usize) -> bool {
        let Switch { shape, value, .. } = self.form.switches[switch];
        shape == Shape::Hypot && value <= TIE * self.size_of(switch, [1.0; 2])
    }

    /// How far each switch is under its kink, where the switches have these values.
    pub(in crate::solver) fn depths(&self, switches: &[Switch]) -> Result<Vec<f64>> {
        let mut depths = crate::memory::zeros(self.len())?;
        for (switch, node) in self.nodes.iter().enumerate().rev() {
            if let Some((parent, side)) = node.parent {
                let gap = switches[parent].value - switches[parent].sides[side].value;
                depths[switch] = depths[parent] + self.nodes[parent].factor * gap;
            }
        }
        Ok(depths)
    }

    /// The same for a piece.
    pub(in crate::solver) fn gap(&self, piece: &Piece, switches: &[Switch], depths: &[f64]) -> f64 {
        let Switch { value, sides: [a, b], .. } = switches[piece.switch];
        let own = value - (piece.mix[0] * a.value + piece.mix[1] * b.value);
        depths[piece.switch] + self.nodes[piece.switch].factor * own
    }

    /// The pieces of a kink that could be its active one. Those of a free switch's hinges are left
    /// out, since they hold only together.
    pub(super) fn ties(&self, kink: usize) -> impl Iterator<Item = usize> + Clone {
        self.nodes[kink].pieces.clone().filter(move |&at| {
            let piece = &self.pieces[at];
            let is_free = |side| {
                self.slopes_of(side)[1].clone().any(|(input, _)| self.shape(input) == Shape::Free)
            };
            piece.gap <= TIE * self.extent(piece)
                && !self.form.switches[piece.switch].sides.iter().any(is_free)
        })
    }

    /// The first turns go through every kink's ties in step, and the later ones mix them.
    fn choose_active(&mut self, kink: usize) {
        let by_gap = |&a: &usize, &b: &usize| self.pieces[a].gap.total_cmp(&self.pieces[b].gap);
        let Some(mut active) = self.nodes[kink].pieces.clone().min_by(by_gap) else { return };
        let count = if self.turn > 0 { self.ties(kink).count() } else { 0 };
        if count > 1 {
            let draw = scatter(self.turn * self.len() + kink).to_bits() as usize >> 16;
            let choice = if self.turn < count { self.turn } else { draw % count };
            active = self.ties(kink).nth(choice).unwrap_or(active);
        }
        self.nodes[kink].active = active;
        let Piece { mut switch, mix, .. } = self.pieces[active];
        self.nodes[switch].lean = mix;
        while let Some((parent, side)) = self.nodes[switch].parent {
            self.nodes[parent].lean = [0, 1].map(|own| f64::from(own == side));
            switch = parent;
        }
    }

    pub(in crate::solver) fn active(&self, kink: usize) -> Option<&Piece> {
        let node = &self.nodes[kink];
        (!node.pieces.is_empty()).then(|| &self.pieces[node.active])
    }

    pub(in crate::solver) fn active_number(&self, kink: usize) -> usize {
        self.nodes[kink].active
    }

    /// The pieces that are not active, by their numbers.
    pub(in crate::solver) fn others(&self) -> impl Iterator<Item = (usize, &Piece)> {
        self.pieces.iter().enumerate().filter(|(at, piece)| self.nodes[piece.kink].active != *at)
    }

    /// The tangent plane of a `hypot` where its sides have these values.
    pub(in crate::solver) fn tangent(&self, kink: usize, [a, b]: [f64; 2]) -> Piece {
        let (mix, Switch { value, sides, .. }) =
            ([a, b].map(|own| own / a.hypot(b)), self.form.switches[kink]);
        let gap = value - mix[0] * sides[0].value - mix[1] * sides[1].value;
        Piece { kink, switch: kink, mix, gap }
    }

    /// The mixture of a switch's sides in the Lagrangian, given the kinks' multipliers.
    #[inline]
    pub(super) fn mix(&self, switch: usize, shares: &[Shares]) -> [f64; 2] {
        let given = shares.get(switch).copied().flatten();
        given
            .filter(|&mix| self.size_of(switch, mix).is_finite())
            .unwrap_or(self.nodes[switch].lean)
    }

    /// The mixtures that give the Lagrangian's Hessian. Off its apex a `hypot` keeps its curvature.
    pub(in crate::solver) fn mixtures(&self, shares: &[Shares]) -> Result<Vec<Shares>> {
        let mut mixtures = Vec::new();
        for switch in 0..self.len() {
            let is_curved = self.shape(switch) == Shape::Hypot && !self.is_at_apex(switch);
            push(&mut mixtures, (!is_curved).then(|| self.mix(switch, shares)))?;
        }
        Ok(mixtures)
    }
}
