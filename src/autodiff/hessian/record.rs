//! What an expansion keeps of a point, and all that can be read from it without calling `eval`.

use super::diagonal::Diagonal;
use super::matrices::Survey;
use super::outer::Outer;
use super::room::Room;
use crate::autodiff::bends::{Bends, Kind};
use crate::autodiff::books::Swept;
use crate::autodiff::graph::Edge;
use crate::autodiff::products::GATHER_COST;
use crate::autodiff::structure::Structure;
use crate::error::Result;
use crate::kernels::{absorbing, vectorized};
use crate::memory::cleared;

/// The columns of a block that one sweep multiplies, and how many times quicker that is than a
/// sweep for each.
pub(super) const COLUMNS: usize = 16;
const COLUMNS_GAIN: f64 = 5.0;

/// What an entry costs that is added to a block by itself.
const PAIR_COST: usize = 3 * GATHER_COST;

/// The terms with cuts are written out if they have at most this many entries for each of the
/// graph's, as a product of one variable and a long sum has.
const FILL: usize = 16;

#[derive(Default)]
pub(in crate::autodiff) struct Record {
    pub(in crate::autodiff) swept: Swept,
    pub(in crate::autodiff) outer: Outer,
    /// By the reductions' positions, as are the factors.
    pub(super) surveys: Vec<Survey>,
    /// Each reduction's factor in the weighted sum of the outputs.
    pub(super) factors: Vec<f64>,
    // The rest is scratch.
    pub(super) diagonal: Diagonal,
    pub(super) lanes: Vec<f64>,
    pub(super) room: Room,
}

impl Record {
    /// Sets the adjoints and the factors. Returns whether a reduction with a matrix has one.
    pub(super) fn weigh(&mut self, weights: &[f64]) -> Result<bool> {
        self.outer.weigh(weights, 0)?;
        let factors = cleared(&mut self.factors, self.swept.values.len())?;
        for link in self.outer.weighted_links().take_while(|_| !self.swept.values.is_empty()) {
            if let Some(position) = self.outer.reduction_of(link) {
                factors[position] = link.slope;
            }
        }
        Ok(self.weighted().any(|(_, bends)| bends.kind.has_matrix()))
    }

    /// The reductions that have a factor, with it.
    pub(super) fn weighted(&self) -> impl Iterator<Item = (f64, &Bends)> {
        let all = self.factors.iter().copied().zip(self.swept.current());
        all.filter(|&(factor, _)| factor != 0.0)
    }

    /// out_j += Σ_i |w_i|·|H_i,jj|. The outputs that have no links count as one.
    pub(super) fn add_diagonal(&mut self, weights: &[f64], out: &mut [f64]) -> Result<()> {
        let Self { swept, outer, diagonal, .. } = self;
        let linked = outer.links.count();
        for (output, &weight) in weights[..linked].iter().enumerate() {
            let links = outer.links.get(output);
            if weight == 0.0 || links.is_empty() {
                continue;
            }
            if let &[link] = links
                && let Some(bends) = outer.reduction_of(link).map(|at| &swept.bends[at])
                && bends.kind != Kind::Linear
            {
                add_sizes(out, weight * link.slope, &bends.diagonal);
            } else {
                diagonal.find(outer, outer.vectors(swept), links.iter().copied())?;
                add_found(out, weight, diagonal)?;
            }
        }
        if linked < weights.len() {
            outer.weigh(weights, linked)?;
            diagonal.find(outer, outer.vectors(swept), outer.weighted_links())?;
            add_found(out, 1.0, diagonal)?;
        }
        Ok(())
    }

    /// The most entries that the terms with cuts may add to the sparse part.
    pub(super) fn fill(&self) -> usize {
        let Outer { graph, gradients, long_entries, .. } = &self.outer;
        if *long_entries > 0 && gradients.cuts > 0 { FILL * graph.size() } else { 0 }
    }

    /// The costs of a product with the outer term, and of a column of its block by products.
    fn sweep_costs(&self) -> [f64; 2] {
        let graph = &self.outer.graph;
        let vectors = if self.outer.long_entries > 0 { 2 * self.swept.values.len() } else { 0 };
        let (scattered, streamed) = (GATHER_COST * graph.size(), (3 + vectors) * graph.n);
        let (scattered, streamed) = (2.0 * scattered as f64, streamed as f64);
        [scattered + streamed, scattered / COLUMNS_GAIN + streamed]
    }

    /// The cost of a block of the outer term entry by entry, if that is the cheaper way.
    pub(super) fn direct_cost(&self, columns: usize) -> Option<f64> {
        let Outer { gradients, pairs, long_entries, is_flat, .. } = &self.outer;
        let rank = (gradients.cuts + self.swept.values.len()).min(*long_entries) as f64;
        let size = columns as f64;
        let cost = (PAIR_COST * pairs) as f64 + rank * size * (size + rank.min(size));
        let by_products = columns.next_multiple_of(COLUMNS) as f64 * self.sweep_costs()[1];
        (*is_flat && cost <= by_products).then_some(cost)
    }

    pub(in crate::autodiff) fn structure(&self) -> Structure {
        let (n, mut total) = (self.outer.graph.n, Structure::default());
        if self.outer.has_bends() {
            let [product_cost, column_cost] = self.sweep_costs();
            total = Structure {
                product_cost,
                block_cost: 0.0,
                block_column_cost: self.direct_cost(n).map_or(column_cost, |cost| cost / n as f64),
                sparse_entries: self.outer.pairs.min(n.saturating_mul(n) / 2) + self.fill(),
            };
        }
        for (position, bends) in self.swept.current().iter().enumerate() {
            let entries = bends.entries.len();
            total += match bends.kind {
                Kind::Linear => continue,
                Kind::Local => Structure {
                    product_cost: (n + 2 * GATHER_COST * entries) as f64,
                    block_cost: 0.0,
                    block_column_cost: 1.0 + (GATHER_COST * entries) as f64 / n as f64,
                    sparse_entries: entries,
                },
                Kind::Rows | Kind::Form | Kind::Probed => self.surveys[position].structure,
            };
        }
        total
    }

    pub(in crate::autodiff) fn coupling(&self, weights: &[f64], metric: &[f64]) -> f64 {
        let Self { outer, swept, .. } = self;
        if !outer.is_boundable() {
            return f64::INFINITY;
        }
        let size = |&link: &Edge| match outer.reduction_of(link).map(|at| &swept.bends[at]) {
            None => outer.coupling(link, outer.vectors(swept), metric),
            Some(bends) if link.slope == 0.0 || bends.kind == Kind::Linear => 0.0,
            Some(bends) if bends.kind == Kind::Local && bends.entries.is_empty() => 0.0,
            Some(_) => f64::INFINITY,
        };
        let weighted = weights.iter().enumerate().filter(|&(_, &weight)| weight != 0.0);
        let sizes =
            weighted.map(|(i, w)| w.abs() * outer.links.get(i).iter().map(size).sum::<f64>());
        let bound: f64 = sizes.sum();
        if bound.is_nan() { f64::INFINITY } else { bound.abs() }
    }
}

fn add_found(out: &mut [f64], weight: f64, Diagonal { sum, .. }: &mut Diagonal) -> Result<()> {
    if sum.is_dense {
        add_sizes(out, weight, sum.whole()?);
    }
    while let Some(Edge { index, slope }) = sum.sparse.pop() {
        out[index as usize] += (weight * slope).abs();
    }
    Ok(())
}

fn add_sizes(out: &mut [f64], factor: f64, entries: &[f64]) {
    vectorized(
        #[inline(always)]
        || {
            out.iter_mut()
                .zip(entries)
                .for_each(|(to, &entry)| *to += absorbing(factor, entry).abs())
        },
    );
}
