//! The diagonal of the Hessian of one output, or of a weighted sum.

use std::cmp::Ordering;

use super::assembly::Assembly;
use super::outer::{Gradient, Outer, Vectors};
use crate::autodiff::bends::Kind;
use crate::autodiff::graph::{Bend, Edge, Queue};
use crate::error::Result;
use crate::kernels::{absorbing, add_absorbing, vectorized};
use crate::memory::cleared;

/// A vector that stays sparse until a whole one is added.
#[derive(Default)]
pub(super) struct Sum {
    n: usize,
    pub(super) sparse: Queue,
    dense: Vec<f64>,
    pub(super) is_dense: bool,
}

impl Sum {
    fn dense(&mut self) -> Result<&mut [f64]> {
        if std::mem::replace(&mut self.is_dense, true) {
            Ok(&mut self.dense)
        } else {
            cleared(&mut self.dense, self.n)
        }
    }

    /// All of its entries.
    pub(super) fn whole(&mut self) -> Result<&[f64]> {
        self.dense()?;
        while let Some(Edge { index, slope }) = self.sparse.pop() {
            self.dense[index as usize] += slope;
        }
        Ok(&self.dense)
    }

    /// Adds `factor` times the product of two gradients, entry by entry.
    fn add_product(&mut self, factor: f64, a: Gradient, b: Gradient) -> Result<()> {
        match (a, b) {
            (Gradient::Sparse(a), Gradient::Sparse(b)) => self.add_sparse_product(factor, a, b),
            (Gradient::Sparse(a), Gradient::Dense(b))
            | (Gradient::Dense(b), Gradient::Sparse(a)) => {
                for &Edge { index, slope } in a {
                    self.sparse.add(index, absorbing(absorbing(factor, slope), b[index as usize]));
                }
            }
            (Gradient::Dense(a), Gradient::Dense(b)) => {
                let entries = self.dense()?.iter_mut().zip(a).zip(b);
                vectorized(
                    #[inline(always)]
                    || entries.for_each(|((to, &a), &b)| *to += absorbing(absorbing(factor, a), b)),
                );
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn add_sparse_product(&mut self, factor: f64, mut a: &[Edge], mut b: &[Edge]) {
        if let [only] = b {
            a = &a[a.partition_point(|edge| edge.index > only.index)..];
        }
        while let (Some(p), Some(q)) = (a.first(), b.first()) {
            match p.index.cmp(&q.index) {
                Ordering::Greater => a = &a[1..],
                Ordering::Less => b = &b[1..],
                Ordering::Equal => {
                    self.sparse.add(p.index, absorbing(absorbing(factor, p.slope), q.slope));
                    (a, b) = (&a[1..], &b[1..]);
                }
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Diagonal {
    pub(super) sum: Sum,
    pub(super) assembly: Assembly,
}

impl Diagonal {
    /// Leaves in `sum` the diagonal of the function that has these `links`.
    pub(super) fn find(
        &mut self,
        outer: &Outer,
        vectors: Vectors,
        links: impl Iterator<Item = Edge> + Clone,
    ) -> Result<()> {
        let graph = &outer.graph;
        (self.sum.n, self.sum.is_dense) = (graph.n, false);
        self.sum.sparse.prepare(if outer.has_bends() { graph.n } else { 0 })?;
        for link in links.clone() {
            if let Some(bends) = outer.reduction_of(link).map(|at| &vectors.swept.bends[at])
                && bends.kind != Kind::Linear
                && link.slope != 0.0
            {
                add_absorbing(self.sum.dense()?, link.slope, &bends.diagonal);
            }
            for bend in outer.bends_of(link) {
                outer.with_operands(&bend, |[a, b]| {
                    self.sum.add_sparse_product(2.0 * bend.half, outer.split(a).1, outer.split(b).1)
                });
            }
        }
        self.assembly.find_long_bends(outer, links)?;
        self.add_long_bends(outer, vectors)
    }

    fn add_long_bends(&mut self, outer: &Outer, vectors: Vectors) -> Result<()> {
        let Self { sum, assembly: Assembly { long_bends, queue, .. } } = self;
        for &Bend { operands, half } in long_bends.iter().filter(|bend| bend.half != 0.0) {
            let units = operands.map(|index| Edge { index, slope: 1.0 });
            match units.each_ref().map(|unit| outer.gradient(vectors, unit)) {
                [Some(a), Some(b)] => sum.add_product(2.0 * half, a, b)?,
                _ if operands[0] == operands[1] => queue.add(operands[0], 2.0 * half),
                _ => {}
            }
        }
        // Without the cuts' gradients, only the squares are carried back (Becker and Le Cun, 1988).
        while let Some(Edge { index, slope: bend }) = queue.pop() {
            let unit = Edge { index, slope: 1.0 };
            if let Some(gradient) = outer.gradient(vectors, &unit) {
                sum.add_product(bend, gradient, gradient)?;
                continue;
            }
            for edge in outer.gradients.of(index as usize - outer.graph.n) {
                queue.add(edge.index, absorbing(edge.slope * edge.slope, bend));
            }
        }
        Ok(())
    }
}
