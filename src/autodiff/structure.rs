//! What the solver tells the second derivatives, and what they tell it of their cost.

use std::ops::AddAssign;

use faer::MatMut;

use crate::error::{Result, check_limit};
use crate::sparse::Visit;

/// The most entries that a Jacobian may store. They take 3 to 5 GB.
pub(crate) const MAX_JACOBIAN_ENTRIES: usize = 400_000_000;

#[inline]
pub(super) fn check_nonzeros(count: usize) -> Result<()> {
    check_limit("the number of nonzeros in the constraints' Jacobian", count, MAX_JACOBIAN_ENTRIES)
}

/// The point of the last expansion, with the Jacobian and the lengths that it had.
#[derive(Clone, Copy)]
pub(crate) struct At<'a> {
    pub(crate) x: &'a [f64],
    pub(crate) jacobian: &'a [f64],
    /// A variable's typical length, with a sign such that a small part of it stays in the bounds.
    pub(crate) lengths: &'a dyn Fn(usize) -> f64,
}

/// What is asked of H = Σ w_i·H_i, and where it is to be added.
pub(crate) enum Request<'a> {
    /// out_j += Σ_i |w_i|·|H_i,jj|.
    Diagonal { out: &'a mut [f64] },
    /// out += Hv.
    Product { v: &'a [f64], out: &'a mut [f64] },
    /// The lower triangle on the ascending `indices`.
    Block { indices: &'a [usize], out: MatMut<'a, f64> },
    /// The diagonal, and the entries under it of the parts that are sparse, by row and column.
    /// Entries at one place add up.
    Sparse { entry: Visit<'a> },
}

/// The costs of using a Hessian, in rough multiply-adds at the speed of a stream from memory.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Structure {
    pub(crate) product_cost: f64,
    /// For each entry of a block's lower triangle.
    pub(crate) block_cost: f64,
    /// For each index of a block.
    pub(crate) block_column_cost: f64,
    /// The most entries off the diagonal that a sparse request gets.
    pub(crate) sparse_entries: usize,
}

impl AddAssign for Structure {
    fn add_assign(&mut self, other: Self) {
        self.product_cost += other.product_cost;
        self.block_cost += other.block_cost;
        self.block_column_cost += other.block_column_cost;
        self.sparse_entries += other.sparse_entries;
    }
}

/// A number between 0 and 1 that looks random, and is the same in every run (the SplitMix64 mixer).
pub(super) fn random_fraction(probe: usize, index: usize) -> f64 {
    let mut bits = (((probe as u64) << 40) + index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits >> 11) as f64 / (1u64 << 53) as f64
}

/// An entry of a vector of random signs.
pub(super) fn sign(probe: usize, index: usize) -> f64 {
    if random_fraction(probe, index) < 0.5 { 1.0 } else { -1.0 }
}
