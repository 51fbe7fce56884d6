//! The outer term Σ_kl ∂²φ/∂u_k∂u_l · ∇u_k ∇u_lᵀ of the Hessians.

use faer::MatMut;

use crate::autodiff::bends::Bends;
use crate::autodiff::inputs::{Inputs, Source};
use crate::autodiff::products::GATHER_COST;
use crate::autodiff::seeds::WIDTH;
use crate::autodiff::structure::Structure;
use crate::error::Result;
use crate::kernels::{absorbing, add_absorbing, sums, vectorized};
use crate::memory::cleared;

/// Up to this band, finding every second derivative costs about as much as a few products.
const NARROW_BAND: usize = 16;

/// What a pass costs for each input that has a tangent, and for each other one.
const MOVING_COST: f64 = 250.0;
const RESTING_COST: f64 = 15.0;

/// A second derivative of an output by two inputs. It stands for its mirror image too.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub(super) output: u32,
    pub(super) inputs: [u32; 2],
    pub(super) value: f64,
}

#[derive(Default)]
pub(super) struct Outer {
    /// The derivatives that reach the Hessians' diagonals, sorted by output.
    pub(super) cells: Vec<Cell>,
    /// The rest, which join two variables. They are found only on demand.
    pub(super) joints: Vec<Cell>,
    pub(super) has_joints: bool,
    /// How many pairs of inputs may have a joint.
    pub(super) joint_pairs: usize,
    /// No derivative joins two inputs that are farther apart than this.
    pub(super) band: usize,
    /// The inputs in the cells that are not variables, in ascending order.
    pub(super) curved: Vec<u32>,
    /// By the reductions' positions. Only those of the curved ones are kept.
    pub(super) gradients: Vec<Vec<f64>>,
}

/// The gradient of an input.
#[derive(Clone, Copy)]
enum Gradient<'a> {
    Unit(usize),
    Full(&'a [f64]),
}

impl Outer {
    pub(super) fn cells_of(&self, output: usize) -> &[Cell] {
        let cells = &self.cells[self.cells.partition_point(|c| (c.output as usize) < output)..];
        &cells[..cells.partition_point(|cell| cell.output as usize == output)]
    }

    pub(super) fn is_narrow(&self) -> bool {
        self.band <= NARROW_BAND
    }

    pub(super) fn view<'a>(&'a self, inputs: &'a Inputs, bends: &'a [Bends]) -> View<'a> {
        View { outer: self, inputs, bends }
    }

    pub(super) fn structure(&self, n: usize, inputs: &Inputs) -> Structure {
        let (rank, count) = (self.curved.len(), inputs.len() as f64);
        let lanes = WIDTH as f64;
        let (product_cost, block_cost, sparse_entries) = match self.joint_pairs {
            0 => (0.0, 0.0, 0),
            pairs if self.is_narrow() => ((2 * GATHER_COST * pairs) as f64, 0.0, pairs),
            _ => (
                MOVING_COST * count * count / lanes,
                2.0 * MOVING_COST + RESTING_COST * count / lanes,
                0,
            ),
        };
        Structure {
            product_cost: product_cost + (2 * n * rank + GATHER_COST * self.cells.len()) as f64,
            block_cost: block_cost + 4.0 * rank as f64,
            block_column_cost: self.cells.len().min(rank * rank + 1) as f64,
            sparse_entries,
        }
    }
}

/// The outer term, with the gradients of its inputs.
pub(super) struct View<'a> {
    outer: &'a Outer,
    inputs: &'a Inputs,
    bends: &'a [Bends],
}

impl<'a> View<'a> {
    fn gradient(&self, input: u32) -> Gradient<'a> {
        match self.inputs.source(input as usize) {
            Source::Variable(j) => Gradient::Unit(j),
            Source::Reduction(position) => Gradient::Full(&self.outer.gradients[position]),
            Source::Mixed { reduction, scalar } => {
                let (bends, n) = (&self.bends[reduction], self.bends[reduction].diagonal.len());
                Gradient::Full(&bends.mixed[scalar * n..][..n])
            }
        }
    }

    /// Each cell that has a weight, as its inputs a and b and an h: it adds h·(abᵀ + baᵀ).
    fn halves(
        cells: &[Cell],
        weight: impl Fn(usize) -> f64,
    ) -> impl Iterator<Item = ([u32; 2], f64)> {
        cells.iter().filter_map(move |&Cell { output, inputs, value }| {
            let (weight, share) =
                (weight(output as usize), if inputs[0] == inputs[1] { 0.5 } else { 1.0 });
            (weight != 0.0).then_some((inputs, share * weight * value))
        })
    }

    fn rank_of(&self, input: u32) -> usize {
        self.outer.curved.partition_point(|&other| other < input)
    }

    /// Adds `weight` times the diagonal of some cells.
    pub(super) fn add_diagonal(&self, cells: &[Cell], weight: f64, out: &mut [f64]) {
        for (inputs, half) in Self::halves(cells, |_| weight) {
            let whole = 2.0 * half;
            match inputs.map(|input| self.gradient(input)) {
                [Gradient::Unit(j), Gradient::Unit(_)] => out[j] += whole,
                [Gradient::Unit(j), Gradient::Full(a)] | [Gradient::Full(a), Gradient::Unit(j)] => {
                    out[j] += absorbing(whole, a[j]);
                }
                [Gradient::Full(a), Gradient::Full(b)] => vectorized(
                    #[inline(always)]
                    || {
                        for ((to, &a), &b) in out.iter_mut().zip(a).zip(b) {
                            *to += absorbing(absorbing(whole, a), b);
                        }
                    },
                ),
            }
        }
    }

    /// Adds the product of the cells with v. Those on one variable count only `with_variables`.
    pub(super) fn add_product(
        &self,
        weights: &[f64],
        with_variables: bool,
        v: &[f64],
        out: &mut [f64],
        room: &mut Vec<f64>,
    ) -> Result<()> {
        let curved = &self.outer.curved;
        let (moves, pulls) = cleared(room, 2 * curved.len())?.split_at_mut(curved.len());
        for (to, &input) in moves.iter_mut().zip(curved) {
            if let Gradient::Full(gradient) = self.gradient(input) {
                [*to] = vectorized(
                    #[inline(always)]
                    || sums([gradient, v], |[slope, v]| [absorbing(slope, v)]),
                );
            }
        }
        for ([a, b], half) in Self::halves(&self.outer.cells, |i| weights[i]) {
            for (from, to) in [(a, b), (b, a)] {
                let (source, target) = (self.gradient(from), self.gradient(to));
                let change = match (source, target) {
                    (Gradient::Unit(_), Gradient::Unit(_)) if !with_variables => continue,
                    (Gradient::Unit(j), _) => v[j],
                    (Gradient::Full(_), _) => moves[self.rank_of(from)],
                };
                match target {
                    Gradient::Unit(j) => out[j] += absorbing(half, change),
                    Gradient::Full(_) => pulls[self.rank_of(to)] += absorbing(half, change),
                }
            }
        }
        for (&pull, &input) in pulls.iter().zip(curved) {
            if let Gradient::Full(gradient) = self.gradient(input) {
                add_absorbing(out, pull, gradient);
            }
        }
        Ok(())
    }

    /// Adds the cells' lower triangle on `indices`, as Σ_k (g_k y_kᵀ + y_k g_kᵀ) over the curved
    /// inputs' gradients g_k.
    pub(super) fn add_block(
        &self,
        weights: &[f64],
        indices: &[usize],
        mut out: MatMut<f64>,
        room: &mut Vec<f64>,
    ) -> Result<()> {
        let (size, curved) = (indices.len(), &self.outer.curved);
        let (gradients, partners) =
            cleared(room, 2 * size * curved.len())?.split_at_mut(size * curved.len());
        for (gathered, &input) in gradients.chunks_mut(size).zip(curved) {
            if let Gradient::Full(gradient) = self.gradient(input) {
                gathered.iter_mut().zip(indices).for_each(|(to, &j)| *to = gradient[j]);
            }
        }
        for (inputs @ [a, b], half) in Self::halves(&self.outer.cells, |i| weights[i]) {
            let (full, j) = match inputs.map(|input| self.gradient(input)) {
                [Gradient::Unit(j), Gradient::Unit(_)] => (None, j),
                [Gradient::Unit(j), Gradient::Full(_)] => (Some(b), j),
                [Gradient::Full(_), Gradient::Unit(j)] => (Some(a), j),
                [Gradient::Full(_), Gradient::Full(_)] => {
                    let [a, b] = inputs.map(|input| self.rank_of(input) * size);
                    add_absorbing(&mut partners[a..][..size], half, &gradients[b..][..size]);
                    continue;
                }
            };
            match (indices.binary_search(&j), full) {
                (Ok(p), Some(input)) => partners[self.rank_of(input) * size + p] += half,
                (Ok(p), None) => out[(p, p)] += 2.0 * half,
                (Err(_), _) => {}
            }
        }
        for (g, y) in gradients.chunks(size).zip(partners.chunks(size)) {
            for q in (0..size).filter(|&q| g[q] != 0.0 || y[q] != 0.0) {
                let column = out.as_mut().col_mut(q).subrows_mut(q, size - q);
                for ((to, &g_p), &y_p) in column.iter_mut().zip(&g[q..]).zip(&y[q..]) {
                    *to += absorbing(g_p, y[q]) + absorbing(y_p, g[q]);
                }
            }
        }
        Ok(())
    }

    /// Visits the weighted `joints`, each with its greater and its lesser variable.
    pub(super) fn for_each_joint(&self, weights: &[f64], mut visit: impl FnMut(usize, usize, f64)) {
        for (inputs, value) in Self::halves(&self.outer.joints, |i| weights[i]) {
            if let [Gradient::Unit(j), Gradient::Unit(k)] = inputs.map(|u| self.gradient(u)) {
                visit(j.max(k), j.min(k), value);
            }
        }
    }

    /// A bound on the part off the diagonal, since ‖abᵀ + baᵀ‖ ≤ 2‖a‖‖b‖ entry by entry.
    pub(super) fn coupling(&self, weights: &[f64], metric: &[f64]) -> f64 {
        if self.outer.joint_pairs > 0 {
            return f64::INFINITY;
        }
        let square = |gradient| match gradient {
            Gradient::Unit(j) => 1.0 / metric[j],
            Gradient::Full(gradient) => vectorized(
                #[inline(always)]
                || sums([gradient, metric], |[slope, scale]| [slope * slope / scale])[0],
            ),
        };
        let size = |([a, b], half): ([u32; 2], f64)| match [self.gradient(a), self.gradient(b)] {
            [Gradient::Unit(_), Gradient::Unit(_)] => 0.0,
            [gradient, _] if a == b => absorbing(half.abs(), square(gradient)),
            [a, b] => absorbing(half.abs(), (square(a) * square(b)).sqrt()),
        };
        let bound = 2.0 * Self::halves(&self.outer.cells, |i| weights[i]).map(size).sum::<f64>();
        if bound.is_nan() { f64::INFINITY } else { bound.abs() }
    }
}
