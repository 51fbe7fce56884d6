//! One sweep back over the tape, which eliminates each node that serves a single vertex.

use std::ops::Range;

use super::lists::{Edge, Lists};
use crate::autodiff::tape::{Curve, Leaf, Output, Tape};
use crate::error::Result;
use crate::kernels::{absorbing, moved};
use crate::memory::{cleared, push, reserve};

/// A term of a vertex's Hessian: `half` · (∇a ∇bᵀ + ∇b ∇aᵀ), for its operands a and b.
#[derive(Clone, Copy, Default)]
pub(in crate::autodiff) struct Bend {
    pub(in crate::autodiff) operands: [u32; 2],
    pub(in crate::autodiff) half: f64,
}

/// What is left of a tape. Its vertices are the leaves, the nodes that several vertices depend on,
/// the operands of second derivatives, and last the outputs. Vertex k has the index n + k.
#[derive(Default)]
pub(in crate::autodiff) struct Graph {
    pub(in crate::autodiff) n: usize,
    /// Each vertex's derivatives by variables and earlier vertices. Those by one index add up.
    pub(in crate::autodiff) edges: Lists<Edge>,
    pub(in crate::autodiff) bends: Lists<Bend>,
    /// For each vertex but the outputs.
    pub(in crate::autodiff) leaves: Vec<Option<Leaf>>,
}

impl Graph {
    pub(in crate::autodiff) fn outputs(&self) -> Range<usize> {
        self.leaves.len()..self.edges.count()
    }

    /// The number of indices.
    pub(in crate::autodiff) fn len(&self) -> usize {
        self.n + self.edges.count()
    }

    /// The measure of work that takes time in proportion to the user's code.
    pub(in crate::autodiff) fn size(&self) -> usize {
        self.edges.count() + self.edges.items().len() + self.bends.items().len()
    }

    #[inline(always)]
    pub(in crate::autodiff) fn leaf(&self, vertex: usize) -> Option<Leaf> {
        self.leaves.get(vertex).copied().flatten()
    }
}

/// What the sweep knows of a node. Vertices are ranked as it finds them, from the last.
#[derive(Clone, Copy, Default)]
enum Mark {
    #[default]
    Unused,
    /// So far only this vertex depends on it, with this derivative.
    Serves(u32, f64),
    /// It is a vertex. The rank is known once the sweep has passed it.
    Vertex(u32),
}

#[derive(Default)]
pub(in crate::autodiff) struct Condenser {
    n: u32,
    marks: Vec<Mark>,
    /// With the ranks of their vertices, and the tape's indices.
    edges: Vec<(u32, Edge)>,
    bends: Vec<(u32, Bend)>,
}

impl Condenser {
    pub(in crate::autodiff) fn condense(
        &mut self,
        tape: &Tape,
        outputs: &[Output],
        graph: &mut Graph,
    ) -> Result<()> {
        self.begin(tape, outputs.len())?;
        graph.leaves.clear();
        for (rank, &Output { index, slope, bend }) in (0..).zip(outputs.iter().rev()) {
            let Some(index) = index else { continue };
            if let Some(bend) = bend.filter(|_| tape.has_curves) {
                self.bend(rank, [index; 2], 0.5 * bend);
            }
            self.reach(rank, index, slope);
        }
        let mut curves = tape.curves.iter().rev().peekable();
        for (place, node) in tape.nodes.iter().enumerate().rev() {
            let index = tape.n + place as u32;
            let curve = curves.next_if(|curve| curve.index == index);
            let (rank, adjoint) = match self.marks[place] {
                Mark::Unused => continue,
                Mark::Serves(rank, adjoint) if node.leaf().is_none() => (rank, adjoint),
                _ => {
                    let rank = (outputs.len() + graph.leaves.len()) as u32;
                    self.keep(index);
                    self.marks[place] = Mark::Vertex(rank);
                    push(&mut graph.leaves, node.leaf())?;
                    if node.leaf().is_some() {
                        continue;
                    }
                    (rank, 1.0)
                }
            };
            if let Some(curve) = curve {
                self.curve(rank, node.parents, curve, adjoint);
            }
            self.reach(rank, node.parents[0], moved(node.slopes[0], adjoint));
            self.reach(rank, node.parents[1], moved(node.slopes[1], adjoint));
        }
        graph.leaves.reverse();
        self.number(outputs.len() + graph.leaves.len(), graph)
    }

    /// Makes all the room that the sweep can need.
    fn begin(&mut self, tape: &Tape, outputs: usize) -> Result<()> {
        self.n = tape.n;
        cleared(&mut self.marks, tape.nodes.len())?;
        self.edges.clear();
        self.bends.clear();
        reserve(&mut self.edges, 2 * tape.nodes.len() + outputs)?;
        reserve(&mut self.bends, if tape.has_curves { 3 * tape.curves.len() + outputs } else { 0 })
    }

    /// Adds to a vertex's derivative by a variable or a node.
    #[inline(always)]
    fn reach(&mut self, rank: u32, index: u32, slope: f64) {
        if let Some(place) = index.checked_sub(self.n) {
            match &mut self.marks[place as usize] {
                mark @ Mark::Unused => return *mark = Mark::Serves(rank, slope),
                Mark::Serves(served, sum) if *served == rank => return *sum += slope,
                _ => self.keep(index),
            }
        }
        self.edges.push((rank, Edge { index, slope }));
    }

    /// Makes a node a vertex.
    #[inline(always)]
    fn keep(&mut self, index: u32) {
        if let Some(place) = index.checked_sub(self.n)
            && let Mark::Serves(rank, slope) =
                std::mem::replace(&mut self.marks[place as usize], Mark::Vertex(0))
        {
            self.edges.push((rank, Edge { index, slope }));
        }
    }

    #[inline(always)]
    fn curve(&mut self, rank: u32, parents: [u32; 2], curve: &Curve, adjoint: f64) {
        for (side, parent) in parents.into_iter().enumerate() {
            if curve.has[side] {
                self.bend(rank, [parent; 2], absorbing(0.5 * curve.bends[side], adjoint));
            }
        }
        if curve.has[2] {
            self.bend(rank, parents, absorbing(curve.bends[2], adjoint));
        }
    }

    #[inline(always)]
    fn bend(&mut self, rank: u32, operands: [u32; 2], half: f64) {
        self.keep(operands[0]);
        self.keep(operands[1]);
        self.bends.push((rank, Bend { operands, half }));
    }

    /// Sorts what was found by vertex, and gives it the graph's indices.
    fn number(&self, count: usize, graph: &mut Graph) -> Result<()> {
        let last = self.n + count as u32 - 1;
        let rename = |index: u32| match self.marks.get(index.wrapping_sub(self.n) as usize) {
            Some(&Mark::Vertex(rank)) => last - rank,
            _ => index,
        };
        graph.n = self.n as usize;
        graph
            .edges
            .gather(count, &self.edges, |edge| Edge { index: rename(edge.index), ..edge })?;
        graph
            .bends
            .gather(count, &self.bends, |bend| Bend { operands: bend.operands.map(rename), ..bend })
    }
}
