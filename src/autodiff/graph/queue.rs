//! A sparse vector that gives up its entries from the highest index down.

use std::collections::BinaryHeap;

use super::lists::Edge;
use crate::error::{Error, Result};
use crate::kernels::moved;
use crate::memory::room;

const WORD: u32 = u64::BITS;

/// A vertex comes after all that it depends on, so this is the order of a sweep back, and such a
/// sweep costs only what it reaches. An entry that adds up to 0 keeps its place.
#[derive(Default)]
pub(in crate::autodiff) struct Queue {
    values: Vec<f64>,
    /// A bit for each index that has an entry. The highest has the lowest bit, which is quickest found.
    words: Vec<u64>,
    /// The words that are not 0.
    occupied: BinaryHeap<u32>,
}

impl Queue {
    /// Empties it, and makes room for the indices below `len`.
    pub(in crate::autodiff) fn prepare(&mut self, len: usize) -> Result<()> {
        while self.pop().is_some() {}
        room(&mut self.values, len)?;
        let words = room(&mut self.words, len.div_ceil(WORD as usize))?.len();
        let bytes = words * size_of::<u32>();
        self.occupied.try_reserve_exact(words).map_err(|_| Error::OutOfMemory { bytes })
    }

    #[inline(always)]
    pub(in crate::autodiff) fn add(&mut self, index: u32, value: f64) {
        self.values[index as usize] += value;
        let word = &mut self.words[(index / WORD) as usize];
        if *word == 0 {
            self.occupied.push(index / WORD);
        }
        *word |= 1 << (!index % WORD);
    }

    /// Adds `factor` times a gradient.
    #[inline(always)]
    pub(in crate::autodiff) fn add_all(&mut self, factor: f64, gradient: &[Edge]) {
        gradient.iter().for_each(|edge| self.add(edge.index, moved(edge.slope, factor)));
    }

    #[inline(always)]
    pub(in crate::autodiff) fn pop(&mut self) -> Option<Edge> {
        let top = *self.occupied.peek()?;
        let word = &mut self.words[top as usize];
        let bit = !word.trailing_zeros() % WORD;
        *word &= *word - 1;
        if *word == 0 {
            self.occupied.pop();
        }
        let index = top * WORD + bit;
        Some(Edge { index, slope: std::mem::take(&mut self.values[index as usize]) })
    }
}
