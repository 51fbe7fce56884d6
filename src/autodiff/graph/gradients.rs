//! The vertices' sparse gradients, in forward order.
//!
//! A vertex whose gradient is long is a *cut*: later ones take their derivatives by it, as by a
//! variable or a leaf. So a sum that every term depends on is written out once.

use std::iter::from_fn;

use super::condense::Graph;
use super::lists::{Edge, Lists};
use super::queue::Queue;
use crate::autodiff::tape::Leaf;
use crate::error::Result;
use crate::kernels::moved;

/// The longest gradient that is no cut. It holds a step of a control problem with a dozen states,
/// or a cubic finite element, and its outer product has about 500 entries.
const SHORT: usize = 32;

/// The gradient of each leaf.
pub(in crate::autodiff) type Leaves<'l> = &'l dyn Fn(Leaf) -> &'l [f64];

/// Each list has its indices in descending order, so those of cuts and leaves come first.
#[derive(Default)]
pub(in crate::autodiff) struct Gradients {
    /// By variables, leaves and cuts, for each vertex but the outputs.
    lists: Lists<Edge>,
    /// By the variables alone, for the cuts among the first vertices.
    flat: Lists<Edge>,
    /// The work that those have taken.
    spent: usize,
    pub(in crate::autodiff) cuts: usize,
}

impl Gradients {
    pub(in crate::autodiff) fn find(&mut self, graph: &Graph, queue: &mut Queue) -> Result<()> {
        self.lists.clear();
        self.flat.clear();
        (self.spent, self.cuts) = (0, 0);
        queue.prepare(graph.len())?;
        for vertex in 0..graph.leaves.len() {
            for edge in graph.edges.get(vertex) {
                match self.short(graph, edge.index) {
                    Some(gradient) => queue.add_all(edge.slope, gradient),
                    None => queue.add(edge.index, edge.slope),
                }
            }
            self.lists.push(from_fn(|| queue.pop()))?;
            self.cuts += usize::from(self.lists.get(vertex).len() > SHORT);
        }
        Ok(())
    }

    /// The gradient of what is no variable, leaf or cut.
    #[inline(always)]
    pub(in crate::autodiff) fn short(&self, graph: &Graph, index: u32) -> Option<&[Edge]> {
        let list = self.lists.get((index as usize).checked_sub(graph.n)?);
        // Only a leaf has no edges.
        (1..=SHORT).contains(&list.len()).then_some(list)
    }

    /// The gradient of a vertex that is no leaf, by the variables alone if that is known.
    #[inline(always)]
    pub(in crate::autodiff) fn of(&self, vertex: usize) -> &[Edge] {
        let list = self.lists.get(vertex);
        if list.len() > SHORT && vertex < self.flat.count() { self.flat.get(vertex) } else { list }
    }

    /// The derivatives of all the vertices.
    pub(in crate::autodiff) fn edges(&self) -> &[Edge] {
        self.lists.items()
    }

    /// Finds the cuts' gradients by the variables alone, in order, until that has taken `allowance`
    /// in all. Returns whether all are known. They may take the square of the code's work.
    pub(in crate::autodiff) fn flatten(
        &mut self,
        graph: &Graph,
        leaves: Leaves,
        allowance: usize,
        queue: &mut Queue,
    ) -> Result<bool> {
        for vertex in (self.flat.count()..self.lists.count()).take_while(|_| self.cuts > 0) {
            let list = self.lists.get(vertex);
            if list.len() > SHORT && self.spent > allowance {
                return Ok(false);
            }
            for &Edge { index, slope } in list.iter().filter(|_| list.len() > SHORT) {
                let Some(other) = (index as usize).checked_sub(graph.n) else {
                    queue.add(index, slope);
                    continue;
                };
                self.spent += match graph.leaf(other) {
                    None => {
                        queue.add_all(slope, self.flat.get(other));
                        self.flat.get(other).len()
                    }
                    Some(_) if slope == 0.0 => 0,
                    Some(leaf) => {
                        let entries = (0..).zip(leaves(leaf)).filter(|&(_, &entry)| entry != 0.0);
                        entries.for_each(|(j, &entry)| queue.add(j, moved(entry, slope)));
                        graph.n
                    }
                };
            }
            self.flat.push(from_fn(|| queue.pop()))?;
        }
        Ok(true)
    }
}
