//! Parameters laid out for vectorised loops.

use crate::error::Result;
use crate::kernels::TILE;
use crate::memory;
use crate::penalty::{Block, Numbers};

/// A number for each coordinate, read a tile at a time.
///
/// A constant fills one tile, which every read shares, so that one loop serves both kinds.
pub(in crate::penalty::sum) struct Column {
    entries: Vec<f64>,
    constant: Option<f64>,
}

impl Column {
    pub fn new(numbers: &Numbers, len: usize) -> Result<Self> {
        let entries = match numbers.same() {
            Some(number) => memory::filled(number, len.min(TILE))?,
            None => memory::copy_of(numbers.given())?,
        };
        Ok(Self { entries, constant: numbers.same() })
    }

    pub fn varying(entries: Vec<f64>) -> Self {
        Self { entries, constant: None }
    }

    #[inline(always)]
    pub fn constant(&self) -> Option<f64> {
        self.constant
    }

    /// The entries from `start` on. `len` is at most `TILE`.
    #[inline(always)]
    pub fn tile(&self, start: usize, len: usize) -> &[f64] {
        &self.entries[if self.constant.is_some() { 0 } else { start }..][..len]
    }

    #[inline(always)]
    pub fn at(&self, j: usize) -> f64 {
        self.constant.unwrap_or_else(|| self.entries[j])
    }

    pub fn all_on(&self, block: &Block, holds: impl Fn(f64) -> bool) -> bool {
        self.constant.map_or_else(|| block.iter().all(|j| holds(self.entries[j])), &holds)
    }

    pub fn is_uniform_on(&self, block: &Block) -> bool {
        self.all_on(block, |entry| entry == self.at(block.at(0)))
    }
}

/// One instruction, unlike `f64::max`. A NaN in `a` is kept.
#[inline(always)]
pub(in crate::penalty::sum) fn at_least(a: f64, floor: f64) -> f64 {
    if floor > a { floor } else { a }
}

/// One instruction, unlike `f64::min`. A NaN in `a` is kept.
#[inline(always)]
pub(in crate::penalty::sum) fn at_most(a: f64, ceiling: f64) -> f64 {
    if ceiling < a { ceiling } else { a }
}

#[inline(always)]
pub(in crate::penalty::sum) fn clamp(a: f64, floor: f64, ceiling: f64) -> f64 {
    at_most(at_least(a, floor), ceiling)
}

#[inline(always)]
pub(in crate::penalty::sum) fn one_if(holds: bool) -> f64 {
    if holds { 1.0 } else { 0.0 }
}
