//! Disjoint sets of numbered nodes (union-find).

use crate::error::Result;
use crate::memory::filled;

/// Each node's parent, which comes before it unless it is the first of its set.
pub(crate) struct Forest(Vec<usize>);

impl Forest {
    /// Each of `len` nodes is a set by itself.
    pub(crate) fn new(len: usize) -> Result<Self> {
        let mut parents = filled(0, len)?;
        parents.iter_mut().enumerate().for_each(|(node, parent)| *parent = node);
        Ok(Self(parents))
    }

    /// Makes one set of those that hold these nodes.
    pub(crate) fn join(&mut self, nodes: impl Iterator<Item = usize>) {
        let mut joined = None;
        for node in nodes {
            let other = self.root(node);
            let first = *joined.get_or_insert(other);
            self.0[first.max(other)] = first.min(other);
            joined = Some(first.min(other));
        }
    }

    fn root(&mut self, mut node: usize) -> usize {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }

    /// The sets, in the order of their first nodes, and the number of each node's set among them.
    pub(crate) fn into_sets(self) -> (Vec<Vec<usize>>, Vec<usize>) {
        let (mut sets, mut numbers) = (Vec::new(), self.0);
        for node in 0..numbers.len() {
            if numbers[node] == node {
                numbers[node] = sets.len();
                sets.push(vec![node]);
            } else {
                // Its parent has its number by now.
                numbers[node] = numbers[numbers[node]];
                sets[numbers[node]].push(node);
            }
        }
        (sets, numbers)
    }
}
