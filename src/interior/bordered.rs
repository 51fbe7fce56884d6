//! LDLᵀ of a matrix whose graph is a forest once a few nodes, its border, are taken out.
//!
//! That covers dense rows, and scenarios that share a few variables. Leaves are eliminated with
//! no fill outside the border, so nearly all the work is one dense product.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::{
    LdltRegularization, cholesky_in_place, cholesky_in_place_scratch,
};
use faer::linalg::cholesky::ldlt::solve::solve_in_place;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

use crate::error::Result;
use crate::kernels::{add_scaled, map_into, vectorized};
use crate::memory::{filled, zeros};
use crate::sparse::SparseRows;

/// The diagonal entry of a node that must not move.
pub(super) const PINNED: f64 = 1e100;
/// Dense products beat sparse ones while they store at most this many numbers for each nonzero.
const MAX_PADDING: usize = 8;
/// The rows that enter one product.
const BATCH: usize = 256;

pub(super) struct Bordered {
    /// The forest's nodes, each before its parent, and then the border's.
    order: Vec<usize>,
    /// For each node of the forest, its parent's place in the order and their entry.
    parents: Vec<Option<(usize, f64)>>,
    /// Each node's entries in the border's columns: as given, and after the elimination.
    given: Vec<f64>,
    rows: Vec<f64>,
    inverse_pivots: Vec<f64>,
    signs: Vec<i8>,
    batches: [Vec<f64>; 2],
    vectors: [Vec<f64>; 2],
    stack: MemBuffer,
}

impl Bordered {
    /// `None` if the border is too wide. `signs` are those of the pivots.
    pub fn new(lower: &SparseRows, signs: &[i8]) -> Result<Option<Self>> {
        let nodes = lower.count();
        let widest = (MAX_PADDING * (lower.size() + nodes)) / nodes;
        let Some((order, forest)) = peel(lower, widest)? else { return Ok(None) };
        let (width, mut places) = (nodes - forest, filled(0, nodes)?);
        order.iter().enumerate().for_each(|(place, &node)| places[node] = place);
        let (mut given, mut parents) = (zeros(nodes * width)?, filled(None, forest)?);
        for node in 0..nodes {
            for (other, entry) in lower.entries_of(node) {
                let (a, b) = (places[node], places[other]);
                match (a.min(b), a.max(b)) {
                    (child, parent) if parent < forest => parents[child] = Some((parent, entry)),
                    (first, second) => given[first * width + second - forest] = entry,
                }
            }
        }
        Ok(Some(Self {
            signs: order.iter().map(|&node| signs[node]).collect(),
            rows: zeros(given.len())?,
            inverse_pivots: zeros(forest)?,
            batches: [zeros(BATCH.min(forest) * width)?, zeros(BATCH.min(forest) * width)?],
            vectors: [zeros(nodes)?, zeros(forest)?],
            stack: MemBuffer::new(cholesky_in_place_scratch::<f64>(
                width,
                Par::Seq,
                Default::default(),
            )),
            order,
            parents,
            given,
        }))
    }

    /// A pivot of the wrong sign, which only rounding makes, is replaced by one of size `spare`.
    pub fn factor(&mut self, diagonal: &[f64], spare: f64) -> bool {
        let (forest, width) = (self.parents.len(), self.order.len() - self.parents.len());
        self.rows.copy_from_slice(&self.given);
        let (rows, corner) = self.rows.split_at_mut(forest * width);
        let mut corner = MatMut::from_column_major_slice_mut(corner, width, width);
        (0..width).for_each(|k| corner[(k, k)] = diagonal[self.order[forest + k]]);
        let (pivots, [plain, scaled]) = (&mut self.inverse_pivots, &mut self.batches);
        pivots.iter_mut().zip(&self.order).for_each(|(pivot, &node)| *pivot = diagonal[node]);
        let mut next = 0;
        while next < forest {
            let mut count = 0;
            vectorized(
                #[inline(always)]
                || {
                    while next < forest && count < BATCH {
                        let (pivot, sign) = (pivots[next], f64::from(self.signs[next]));
                        let pivot = if sign * pivot > 0.0 { pivot } else { sign * spare };
                        let inverse = if pivot.abs() < PINNED { 1.0 / pivot } else { 0.0 };
                        pivots[next] = inverse;
                        let (row, later) = rows[next * width..].split_at_mut(width);
                        if inverse != 0.0 {
                            if let Some((parent, entry)) = self.parents[next] {
                                pivots[parent] -= entry * inverse * entry;
                                add_scaled(
                                    &mut later[(parent - next - 1) * width..],
                                    -entry * inverse,
                                    row,
                                );
                            }
                            if row.iter().any(|&entry| entry != 0.0) {
                                plain[count * width..][..width].copy_from_slice(row);
                                map_into(&mut scaled[count * width..][..width], [row], |[a]| {
                                    a * inverse
                                });
                                count += 1;
                            }
                        }
                        next += 1;
                    }
                },
            );
            let [left, right] = [&*plain, &*scaled].map(|batch| {
                MatRef::from_column_major_slice(&batch[..count * width], width, count)
            });
            let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
            triangular::matmul(
                &mut corner,
                lower,
                Accum::Add,
                left,
                full,
                right.transpose(),
                full,
                -1.0,
                Par::Seq,
            );
        }
        let (repair, stack) =
            (repair(&self.signs[forest..], spare), MemStack::new(&mut self.stack));
        cholesky_in_place(corner, repair, Par::Seq, stack, Default::default()).is_ok()
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        let (forest, width) = (self.parents.len(), self.order.len() - self.parents.len());
        let [ordered, divided] = &mut self.vectors;
        ordered.iter_mut().zip(&self.order).for_each(|(to, &node)| *to = vector[node]);
        let (inner, border) = ordered.split_at_mut(forest);
        for (place, parent) in self.parents.iter().enumerate() {
            divided[place] = inner[place] * self.inverse_pivots[place];
            parent.inspect(|&(parent, entry)| inner[parent] -= entry * divided[place]);
        }
        let (rows, corner) = self.rows.split_at(forest * width);
        let rows = MatRef::from_row_major_slice(rows, forest, width);
        let corner = MatRef::from_column_major_slice(corner, width, width);
        let mut border = MatMut::from_column_major_slice_mut(border, width, 1);
        let divided = MatRef::from_column_major_slice(divided, forest, 1);
        matmul(&mut border, Accum::Add, rows.transpose(), divided, -1.0, Par::Seq);
        solve_in_place(
            corner,
            corner.diagonal(),
            border.as_mut(),
            Par::Seq,
            MemStack::new(&mut self.stack),
        );
        let column = MatMut::from_column_major_slice_mut(inner, forest, 1);
        matmul(column, Accum::Add, rows, &border, -1.0, Par::Seq);
        for (place, parent) in self.parents.iter().enumerate().rev() {
            let known = parent.map_or(0.0, |(parent, entry)| entry * inner[parent]);
            inner[place] = (inner[place] - known) * self.inverse_pivots[place];
        }
        self.order.iter().zip(&*ordered).for_each(|(&node, &entry)| vector[node] = entry);
    }
}

pub(super) fn repair(signs: &[i8], spare: f64) -> LdltRegularization<'_, f64> {
    LdltRegularization {
        dynamic_regularization_signs: Some(signs),
        dynamic_regularization_delta: spare,
        dynamic_regularization_epsilon: f64::MIN_POSITIVE,
    }
}

/// Takes off leaves, and when there is none moves a node of high degree to the border.
///
/// Returns the order and the size of the forest, unless the border gets wider than `widest`.
fn peel(lower: &SparseRows, widest: usize) -> Result<Option<(Vec<usize>, usize)>> {
    let nodes = lower.count();
    // The later neighbours of node j are `later[starts[j]..starts[j + 1]]`, once they are filled in.
    let mut starts = filled(0, nodes + 2)?;
    (0..nodes).flat_map(|node| lower.row(node).0).for_each(|&j| starts[j as usize + 2] += 1);
    let mut degrees: Vec<usize> =
        (0..nodes).map(|j| starts[j + 2] + lower.row(j).0.len()).collect();
    (2..starts.len()).for_each(|j| starts[j] += starts[j - 1]);
    let mut later = filled(0_u32, lower.size())?;
    for node in 0..nodes {
        for &j in lower.row(node).0 {
            later[starts[j as usize + 1]] = node as u32;
            starts[j as usize + 1] += 1;
        }
    }
    let mut hubs: Vec<usize> = (0..nodes).collect();
    hubs.sort_by_key(|&node| degrees[node]);
    let mut leaves: Vec<usize> = (0..nodes).filter(|&node| degrees[node] <= 1).collect();
    let (mut order, mut border, mut is_taken) = (vec![], vec![], filled(false, nodes)?);
    loop {
        let is_leaf = !leaves.is_empty();
        let Some(node) = leaves.pop().or_else(|| hubs.pop()) else { break };
        if std::mem::replace(&mut is_taken[node], true) {
            continue;
        }
        if is_leaf { &mut order } else { &mut border }.push(node);
        if border.len() > widest {
            return Ok(None);
        }
        for &other in lower.row(node).0.iter().chain(&later[starts[node]..starts[node + 1]]) {
            degrees[other as usize] -= 1;
            if degrees[other as usize] == 1 {
                leaves.push(other as usize);
            }
        }
    }
    let forest = order.len();
    order.extend(border.iter().rev());
    Ok(Some((order, forest)))
}
