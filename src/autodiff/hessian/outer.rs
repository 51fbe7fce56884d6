//! The graph of a point of expansion, with what its second derivatives need beside it.

use crate::autodiff::books::Swept;
use crate::autodiff::graph::{Bend, Edge, Gradients, Graph, Lists, Queue};
use crate::autodiff::ledger::Ledger;
use crate::autodiff::tape::Leaf;
use crate::error::Result;
use crate::kernels::{absorbing, sums, vectorized};
use crate::memory::{cleared, push, room};

/// Work that makes a diagonal exact may be this many times the graph's size. Where outputs or cuts
/// share a long history it would grow with the square.
const EFFORT: usize = 6;

/// It may always be this much for the outputs, and for the cuts, whose work is quicker and matters
/// more. That takes some microseconds, and some milliseconds.
const FREE_FOR_OUTPUTS: usize = 1 << 12;
const FREE_FOR_CUTS: usize = 1 << 19;

/// The most long gradients that a bound on the coupling reads.
const MAX_NORMS: usize = 64;

/// The gradients of the leaves.
#[derive(Clone, Copy)]
pub(super) struct Vectors<'a> {
    copies: &'a [Vec<f64>],
    pub(super) swept: &'a Swept,
}

impl<'a> Vectors<'a> {
    /// It is empty if no second derivative needs it.
    pub(super) fn of(self, Leaf { reduction, scalar }: Leaf) -> &'a [f64] {
        let Some(scalar) = scalar else {
            return self.copies.get(reduction as usize).map_or(&[], |copy| copy);
        };
        let bends = &self.swept.bends[reduction as usize];
        &bends.mixed[scalar as usize * bends.diagonal.len()..][..bends.diagonal.len()]
    }
}

/// A gradient by the variables.
#[derive(Clone, Copy)]
pub(super) enum Gradient<'a> {
    Sparse(&'a [Edge]),
    Dense(&'a [f64]),
}

#[derive(Default)]
pub(in crate::autodiff) struct Outer {
    pub(in crate::autodiff) graph: Graph,
    /// They are found only if there are bends, or sparse rows.
    pub(in crate::autodiff) gradients: Gradients,
    /// The reductions' gradients, which the next Jacobian would overwrite.
    copies: Vec<Vec<f64>>,
    /// Whether every cut's gradient by the variables is known.
    pub(super) is_flat: bool,
    /// For the first outputs, their derivatives by the vertices that are leaves or have bends.
    pub(super) links: Lists<Edge>,
    /// Over the bends, the products of their operands' entries.
    pub(super) pairs: usize,
    /// How many of those entries are by leaves and cuts.
    pub(super) long_entries: usize,
    /// Whether a bend joins two variables by itself.
    pub(super) has_joints: bool,
    /// The derivative by each vertex of the outputs' sum with these weights.
    pub(super) adjoints: Vec<f64>,
    weights: Vec<f64>,
    reached: Vec<Edge>,
}

impl Outer {
    pub(super) fn vectors<'a>(&'a self, swept: &'a Swept) -> Vectors<'a> {
        Vectors { copies: &self.copies, swept }
    }

    pub(in crate::autodiff) fn has_bends(&self) -> bool {
        !self.graph.bends.items().is_empty()
    }

    /// Calls `work` with the gradients of a bend's operands, by variables, leaves and cuts.
    #[inline(always)]
    pub(super) fn with_operands<R>(&self, bend: &Bend, work: impl FnOnce([&[Edge]; 2]) -> R) -> R {
        let units = bend.operands.map(|index| [Edge { index, slope: 1.0 }]);
        let gradient = |side: usize| {
            self.gradients.short(&self.graph, bend.operands[side]).unwrap_or(&units[side])
        };
        work([gradient(0), gradient(1)])
    }

    /// The gradient of the variable, the leaf or the cut that `unit` names, if it is known.
    pub(super) fn gradient<'a>(
        &'a self,
        vectors: Vectors<'a>,
        unit: &'a Edge,
    ) -> Option<Gradient<'a>> {
        let Some(vertex) = (unit.index as usize).checked_sub(self.graph.n) else {
            return Some(Gradient::Sparse(std::slice::from_ref(unit)));
        };
        match self.graph.leaf(vertex) {
            Some(leaf) => Some(Gradient::Dense(vectors.of(leaf))),
            None => self.is_flat.then(|| Gradient::Sparse(self.gradients.of(vertex))),
        }
    }

    /// Splits a gradient into its entries by leaves and cuts, and those by variables.
    #[inline(always)]
    pub(super) fn split<'g>(&self, gradient: &'g [Edge]) -> (&'g [Edge], &'g [Edge]) {
        let is_long = |edge: &&Edge| edge.index as usize >= self.graph.n;
        gradient.split_at(gradient.iter().take_while(is_long).count())
    }

    /// Copies the gradients of the reductions that an operand may depend on.
    pub(in crate::autodiff) fn copy_leaves(&mut self, ledger: &mut Ledger) -> Result<()> {
        self.copies.iter_mut().for_each(Vec::clear);
        if ledger.recorded == 0 || !self.has_bends() {
            return Ok(());
        }
        let Self { graph, gradients, copies, .. } = self;
        let copies = room(copies, ledger.recorded)?;
        let operands = graph.bends.items().iter().flat_map(|bend| bend.operands);
        for index in operands.chain(gradients.edges().iter().map(|edge| edge.index)) {
            let leaf = (index as usize).checked_sub(graph.n).and_then(|vertex| graph.leaf(vertex));
            if let Some(Leaf { reduction, scalar: None }) = leaf
                && copies[reduction as usize].is_empty()
            {
                let gradient = ledger.claim_gradient(reduction as usize);
                room(&mut copies[reduction as usize], graph.n)?.copy_from_slice(gradient);
            }
        }
        Ok(())
    }

    /// Finds all else that does not depend on the weights.
    pub(super) fn complete(&mut self, swept: &Swept, queue: &mut Queue) -> Result<()> {
        self.weights.clear();
        room(&mut self.adjoints, self.graph.edges.count())?;
        self.count_pairs();
        let vectors = Vectors { copies: &self.copies, swept };
        let allowance = EFFORT * (self.graph.size() + self.graph.n) + FREE_FOR_CUTS;
        self.is_flat = self.long_entries == 0
            || self.gradients.flatten(&self.graph, &|leaf| vectors.of(leaf), allowance, queue)?;
        self.link(queue)
    }

    fn count_pairs(&mut self) {
        let (mut pairs, mut long_entries, mut has_joints) = (0, 0, false);
        for bend in self.graph.bends.items() {
            self.with_operands(bend, |[a, b]| {
                pairs += a.len() * b.len();
                let ((long_a, a), (long_b, b)) = (self.split(a), self.split(b));
                long_entries += long_a.len() + long_b.len();
                has_joints |= match (a, b) {
                    ([], _) | (_, []) => false,
                    ([a], [b]) => a.index != b.index,
                    _ => true,
                };
            });
        }
        (self.pairs, self.long_entries, self.has_joints) = (pairs, long_entries, has_joints);
    }

    fn link(&mut self, queue: &mut Queue) -> Result<()> {
        let Self { graph, links, reached, .. } = self;
        links.clear();
        queue.prepare(graph.edges.count())?;
        let (mut work, allowance) = (0, EFFORT * graph.size() + FREE_FOR_OUTPUTS);
        for output in graph.outputs() {
            reached.clear();
            let mut next = Some(Edge { index: output as u32, slope: 1.0 });
            while let Some(link) = next {
                let vertex = link.index as usize;
                let (edges, bends) = (graph.edges.get(vertex), graph.bends.get(vertex));
                for edge in edges.iter().filter(|edge| edge.index as usize >= graph.n) {
                    queue.add(edge.index - graph.n as u32, absorbing(edge.slope, link.slope));
                }
                if !bends.is_empty() || graph.leaf(vertex).is_some() {
                    push(reached, link)?;
                }
                work += 1 + edges.len() + bends.len();
                next = queue.pop();
            }
            links.push(reached.iter().copied())?;
            if work > allowance {
                break;
            }
        }
        Ok(())
    }

    /// Sets the adjoints for these weights, of which the first `skipped` count as 0.
    pub(super) fn weigh(&mut self, weights: &[f64], skipped: usize) -> Result<()> {
        if skipped == 0 && self.weights == weights {
            return Ok(());
        }
        let own = room(&mut self.weights, weights.len())?;
        own.copy_from_slice(weights);
        own[..skipped].fill(0.0);
        let graph = &self.graph;
        let adjoints = cleared(&mut self.adjoints, graph.edges.count())?;
        adjoints[graph.outputs()].copy_from_slice(own);
        for vertex in (0..adjoints.len()).rev().filter(|_| !graph.leaves.is_empty()) {
            let adjoint = adjoints[vertex];
            for edge in graph.edges.get(vertex) {
                if let Some(other) = (edge.index as usize).checked_sub(graph.n) {
                    adjoints[other] += absorbing(edge.slope, adjoint);
                }
            }
        }
        Ok(())
    }

    /// The adjoints, as the links of the weighted sum.
    pub(super) fn weighted_links(&self) -> impl Iterator<Item = Edge> + Clone {
        let adjoints = self.adjoints[..self.graph.edges.count()].iter().enumerate();
        adjoints.map(|(vertex, &slope)| Edge { index: vertex as u32, slope })
    }

    /// The bends of a linked vertex, times the link's slope.
    #[inline(always)]
    pub(super) fn bends_of(&self, link: Edge) -> impl Iterator<Item = Bend> {
        let bends = self.graph.bends.get(link.index as usize).iter();
        bends.map(move |&bend| Bend { half: absorbing(bend.half, link.slope), ..bend })
    }

    /// The position of the reduction that a link leads to.
    #[inline(always)]
    pub(super) fn reduction_of(&self, link: Edge) -> Option<usize> {
        let leaf = self.graph.leaf(link.index as usize).filter(|leaf| leaf.scalar.is_none());
        leaf.map(|leaf| leaf.reduction as usize)
    }

    /// Whether only a few functions of reductions reach off the diagonal.
    pub(super) fn is_boundable(&self) -> bool {
        let has_cuts = self.long_entries > 0 && self.gradients.cuts > 0;
        let is_linked = self.links.count() == self.graph.outputs().len();
        is_linked && !self.has_joints && !has_cuts && self.long_entries <= MAX_NORMS
    }

    /// A bound on a link's part off the diagonal, since ‖abᵀ + baᵀ‖ ≤ 2‖a‖‖b‖ entry by entry.
    pub(super) fn coupling(&self, link: Edge, vectors: Vectors, metric: &[f64]) -> f64 {
        let length = |edge: &Edge| {
            let vertex = (edge.index as usize).checked_sub(self.graph.n);
            let square = match vertex.and_then(|vertex| self.graph.leaf(vertex)) {
                None => 1.0 / metric[edge.index as usize],
                Some(leaf) => vectorized(
                    #[inline(always)]
                    || {
                        sums([vectors.of(leaf), metric], |[slope, scale]| [slope * slope / scale])
                            [0]
                    },
                ),
            };
            absorbing(edge.slope.abs(), square.sqrt())
        };
        let lengths = |gradient: &[Edge]| {
            <[_; 2]>::from(self.split(gradient)).map(|part| part.iter().map(length).sum::<f64>())
        };
        let size = |bend: Bend| {
            self.with_operands(&bend, |[a, b]| {
                let [long_a, short_a] = lengths(a);
                let is_square = bend.operands[0] == bend.operands[1];
                let [long_b, short_b] = if is_square { [long_a, short_a] } else { lengths(b) };
                absorbing(2.0 * bend.half.abs(), long_a * (long_b + short_b) + short_a * long_b)
            })
        };
        if self.long_entries == 0 { 0.0 } else { self.bends_of(link).map(size).sum() }
    }
}
