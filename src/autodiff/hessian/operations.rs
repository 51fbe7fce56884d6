//! Products, blocks and sparse parts of the weighted Hessian at the recorded point.

use faer::MatMut;

use super::outer::Cell;
use super::pairs::{Read, Replayer, joint_pairs, neighbours};
use super::record::Record;
use crate::autodiff::bends::{Entry, Kind};
use crate::error::Result;
use crate::kernels::{absorbing, add_absorbing, vectorized};
use crate::memory::{cleared, push};

/// The most joints that are kept of a wide band, over all outputs. They take 100 MB.
const MAX_JOINTS: usize = 1 << 22;

pub(in crate::autodiff) struct Hessian<'a> {
    pub(in crate::autodiff) replayer: Replayer<'a>,
    pub(in crate::autodiff) record: &'a mut Record,
    pub(in crate::autodiff) weights: &'a [f64],
}

impl Hessian<'_> {
    pub(in crate::autodiff) fn add_product(mut self, v: &[f64], out: &mut [f64]) -> Result<()> {
        if self.record.weigh(self.weights)? {
            let x = self.replayer.x;
            let Record { inputs, bends, surveys, factors, room, .. } = &mut *self.record;
            self.replayer.visit(inputs, &mut |at, matrix| {
                surveys[at].part(matrix, &bends[at], x, factors[at], room)?.add_product(v, out)
            })?;
        }
        for (factor, bends) in self.record.weighted().filter(|(_, b)| b.kind == Kind::Local) {
            vectorized(
                #[inline(always)]
                || {
                    for ((to, &bend), &v) in out.iter_mut().zip(&bends.diagonal).zip(v) {
                        *to += absorbing(factor, absorbing(bend, v));
                    }
                },
            );
            for &Entry { row, column, value } in &bends.entries {
                add_mirrored(row as usize, column as usize, absorbing(factor, value), v, out);
            }
        }
        if self.record.outer.is_narrow() {
            self.find_joints()?;
        }
        let Record { inputs, bends, outer, room, .. } = &mut *self.record;
        let view = outer.view(inputs, bends);
        view.add_product(self.weights, outer.has_joints, v, out, &mut room.packed)?;
        if outer.has_joints {
            view.for_each_joint(self.weights, |j, k, value| add_mirrored(j, k, value, v, out));
            return Ok(());
        }
        let Record { inputs, reads, room, .. } = self.record;
        let (direction, product) =
            cleared(&mut room.packed, 2 * inputs.len())?.split_at_mut(inputs.len());
        reads.iter().for_each(|read| direction[read.input as usize] = v[read.variable as usize]);
        self.replayer.multiply(inputs, self.weights, direction, product)?;
        reads.iter().for_each(|read| out[read.variable as usize] += product[read.input as usize]);
        Ok(())
    }

    pub(in crate::autodiff) fn add_block(
        mut self,
        indices: &[usize],
        mut out: MatMut<f64>,
    ) -> Result<()> {
        if indices.is_empty() {
            return Ok(());
        }
        if self.record.weigh(self.weights)? {
            let x = self.replayer.x;
            let Record { inputs, bends, surveys, factors, room, .. } = &mut *self.record;
            self.replayer.visit(inputs, &mut |at, matrix| {
                surveys[at]
                    .part(matrix, &bends[at], x, factors[at], room)?
                    .add_block(indices, out.as_mut())
            })?;
        }
        let Record { inputs, bends, outer, room, .. } = &mut *self.record;
        outer.view(inputs, bends).add_block(
            self.weights,
            indices,
            out.as_mut(),
            &mut room.packed,
        )?;
        for (factor, bends) in self.record.weighted().filter(|(_, b)| b.kind == Kind::Local) {
            for (p, &j) in indices.iter().enumerate() {
                out[(p, p)] += absorbing(factor, bends.diagonal[j]);
            }
            for &Entry { row, column, value } in &bends.entries {
                add_within(
                    indices,
                    &mut out,
                    row as usize,
                    column as usize,
                    absorbing(factor, value),
                );
            }
        }
        self.add_joints(indices, out)
    }

    pub(in crate::autodiff) fn add_sparse(
        mut self,
        entry: &mut dyn FnMut(usize, usize, f64),
    ) -> Result<()> {
        let has_matrices = self.record.weigh(self.weights)?;
        let Record { inputs, bends, surveys, factors, room, .. } = &mut *self.record;
        if has_matrices && surveys.iter().any(|survey| survey.structure.sparse_entries > 0) {
            self.replayer.visit(inputs, &mut |at, matrix| match factors[at] {
                0.0 => Ok(()),
                _ => surveys[at].list_entries(matrix, &mut bends[at], room),
            })?;
        }
        let mut buffer = std::mem::take(&mut self.record.diagonal);
        let diagonal = cleared(&mut buffer, self.record.n)?;
        for (factor, bends) in self.record.weighted() {
            add_absorbing(diagonal, factor, &bends.diagonal);
            for &Entry { row, column, value } in &bends.entries {
                entry(row as usize, column as usize, absorbing(factor, value));
            }
        }
        if self.record.outer.is_narrow() {
            self.find_joints()?;
        }
        let Record { inputs, bends, outer, .. } = &*self.record;
        let view = outer.view(inputs, bends);
        for (output, &weight) in self.weights.iter().enumerate() {
            view.add_diagonal(outer.cells_of(output), weight, diagonal);
        }
        diagonal.iter().enumerate().for_each(|(j, &value)| entry(j, j, value));
        if outer.is_narrow() {
            view.for_each_joint(self.weights, entry);
        }
        self.record.diagonal = buffer;
        Ok(())
    }

    /// Finds every derivative of the outer function by two variables, unless that has been done.
    fn find_joints(&mut self) -> Result<()> {
        let Record { inputs, outer, reads, .. } = &mut *self.record;
        if !outer.has_joints {
            outer.joints.clear();
            let mut pairs = joint_pairs(reads, outer.band);
            self.replayer.differentiate(inputs, &mut pairs, &mut |c| push(&mut outer.joints, c))?;
            outer.has_joints = true;
        }
        Ok(())
    }

    /// Adds the joints on `indices`. If they are most of the joints, all are found and kept.
    fn add_joints(&mut self, indices: &[usize], mut out: MatMut<f64>) -> Result<()> {
        let Record { inputs, outer, reads, chosen, .. } = &mut *self.record;
        if !outer.has_joints && !outer.is_narrow() {
            chosen.clear();
            let is_chosen = |read: &&Read| indices.binary_search(&(read.variable as usize)).is_ok();
            reads.iter().filter(is_chosen).try_for_each(|&read| push(chosen, read))?;
            let count: usize = neighbours(chosen, outer.band).map(|(_, others)| others.len()).sum();
            if 2 * count < outer.joint_pairs || outer.joint_pairs * self.weights.len() > MAX_JOINTS
            {
                let variable = |input| {
                    chosen[chosen.partition_point(|read| read.input < input)].variable as usize
                };
                let mut add = |Cell { output, inputs: [a, b], value }| {
                    let value = absorbing(self.weights[output as usize], value);
                    add_within(indices, &mut out, variable(a), variable(b), value);
                    Ok(())
                };
                return self.replayer.differentiate(
                    inputs,
                    &mut joint_pairs(chosen, outer.band),
                    &mut add,
                );
            }
        }
        self.find_joints()?;
        let view = self.record.outer.view(&self.record.inputs, &self.record.bends);
        view.for_each_joint(self.weights, |j, k, value| add_within(indices, &mut out, j, k, value));
        Ok(())
    }
}

/// Adds the product with v of an entry off the diagonal and of its mirror image.
#[inline]
fn add_mirrored(j: usize, k: usize, value: f64, v: &[f64], out: &mut [f64]) {
    out[j] += absorbing(value, v[k]);
    out[k] += absorbing(value, v[j]);
}

/// Adds an entry to the lower triangle of a block, if both of its variables are in the block.
fn add_within(indices: &[usize], out: &mut MatMut<f64>, j: usize, k: usize, value: f64) {
    if let Ok(p) = indices.binary_search(&j)
        && let Ok(q) = indices.binary_search(&k)
    {
        out[(p.max(q), p.min(q))] += value;
    }
}
