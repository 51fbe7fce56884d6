//! What `expand` keeps of a point, and all that can be read from it without calling `eval`.

use super::matrices::Survey;
use super::outer::Outer;
use super::pairs::Read;
use super::room::Room;
use crate::autodiff::bends::{Bends, Kind};
use crate::autodiff::inputs::Inputs;
use crate::autodiff::products::GATHER_COST;
use crate::autodiff::structure::Structure;
use crate::error::Result;
use crate::kernels::{absorbing, add_absorbing, vectorized};
use crate::memory::cleared;

/// The derivative of an output by a reduction that is not linear.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub(super) output: usize,
    pub(super) reduction: usize,
    pub(super) slope: f64,
}

#[derive(Default)]
pub(in crate::autodiff) struct Record {
    pub(super) n: usize,
    pub(super) inputs: Inputs,
    /// By the reductions' positions, as are the surveys and the factors.
    pub(super) bends: Vec<Bends>,
    pub(super) surveys: Vec<Survey>,
    /// Each reduction's factor in the weighted sum of the outputs.
    pub(super) factors: Vec<f64>,
    /// Sorted by output.
    pub(super) links: Vec<Link>,
    pub(super) outer: Outer,
    /// The inputs that are variables, if the outer function has a band.
    pub(super) reads: Vec<Read>,
    // The rest is scratch.
    pub(super) chosen: Vec<Read>,
    pub(super) pairs: Vec<[u32; 2]>,
    pub(super) room: Room,
    pub(super) diagonal: Vec<f64>,
}

impl Record {
    /// Sets the factors. Returns whether a reduction with a matrix has one.
    pub(super) fn weigh(&mut self, weights: &[f64]) -> Result<bool> {
        let factors = cleared(&mut self.factors, self.inputs.results.len())?;
        for link in &self.links {
            factors[link.reduction] += absorbing(weights[link.output], link.slope);
        }
        Ok(self.weighted().any(|(_, bends)| bends.kind.has_matrix()))
    }

    /// The reductions that have a factor, with it.
    pub(super) fn weighted(&self) -> impl Iterator<Item = (f64, &Bends)> {
        let factors = self.factors[..self.inputs.results.len()].iter().copied();
        factors.zip(&self.bends).filter(|&(factor, _)| factor != 0.0)
    }

    /// out_j += Σ_i |w_i|·|H_i,jj|.
    pub(in crate::autodiff) fn add_diagonal(
        &mut self,
        weights: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        for (output, &weight) in weights.iter().enumerate().filter(|&(_, &weight)| weight != 0.0) {
            let links = &self.links[self.links.partition_point(|link| link.output < output)..];
            let links = &links[..links.partition_point(|link| link.output == output)];
            let cells = self.outer.cells_of(output);
            let (slope, diagonal) = match (links, cells) {
                ([], []) => continue,
                ([link], []) => (link.slope, &self.bends[link.reduction].diagonal[..]),
                _ => {
                    let diagonal = cleared(&mut self.diagonal, self.n)?;
                    for link in links {
                        add_absorbing(diagonal, link.slope, &self.bends[link.reduction].diagonal);
                    }
                    self.outer.view(&self.inputs, &self.bends).add_diagonal(cells, 1.0, diagonal);
                    (1.0, &*diagonal)
                }
            };
            vectorized(
                #[inline(always)]
                || {
                    for (to, &entry) in out.iter_mut().zip(diagonal) {
                        *to += (weight * absorbing(slope, entry)).abs();
                    }
                },
            );
        }
        Ok(())
    }

    pub(in crate::autodiff) fn structure(&self) -> Structure {
        let mut total = self.outer.structure(self.n, &self.inputs);
        for (position, bends) in self.bends[..self.inputs.results.len()].iter().enumerate() {
            let entries = bends.entries.len();
            total += match bends.kind {
                Kind::Linear => continue,
                Kind::Local => Structure {
                    product_cost: (self.n + 2 * GATHER_COST * entries) as f64,
                    block_cost: 0.0,
                    block_column_cost: 1.0 + (GATHER_COST * entries) as f64 / self.n as f64,
                    sparse_entries: entries,
                },
                Kind::Rows | Kind::Form | Kind::Probed => self.surveys[position].structure,
            };
        }
        total
    }

    pub(in crate::autodiff) fn coupling(&self, weights: &[f64], metric: &[f64]) -> f64 {
        let couples = |link: &Link| {
            let bends = &self.bends[link.reduction];
            weights[link.output] != 0.0 && (bends.kind != Kind::Local || !bends.entries.is_empty())
        };
        if self.links.iter().any(couples) {
            return f64::INFINITY;
        }
        self.outer.view(&self.inputs, &self.bends).coupling(weights, metric)
    }
}
