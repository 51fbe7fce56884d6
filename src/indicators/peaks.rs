//! A changing set of points, searched for those above a given one.

use super::block::{LANES, Lanes, above, lanes_in};

/// Points of positive ranks, in blocks of neighbours. A search skips each block whose ceiling, the
/// greatest of each coordinate, is not high enough.
pub(super) struct Peaks {
    width: usize,
    blocks: Vec<Lanes>,
    lengths: Vec<usize>,
    /// The blocks' ceilings, themselves in blocks.
    ceilings: Vec<Lanes>,
    vacant: Vec<usize>,
    /// The blocks that a search has to open.
    candidates: Vec<usize>,
    peak: Vec<i32>,
    successors: Vec<i32>,
}

impl Peaks {
    pub(super) fn new(first: &[i32]) -> Self {
        let mut peaks = Self {
            width: first.len(),
            blocks: Vec::new(),
            lengths: Vec::new(),
            ceilings: Vec::new(),
            vacant: Vec::new(),
            candidates: Vec::new(),
            peak: first.to_vec(),
            successors: first.to_vec(),
        };
        let block = peaks.vacant_block();
        peaks.settle(block);
        peaks
    }

    /// Takes out each peak above `point`, for the lower ones that `replace` appends to its list.
    /// Returns the number of blocks looked at.
    #[inline(always)]
    pub(super) fn replace_above(
        &mut self,
        point: &[i32],
        mut replace: impl FnMut(&[i32], &mut Vec<i32>),
    ) -> usize {
        let width = self.width;
        for (group, ceilings) in self.ceilings.chunks_exact(width).enumerate() {
            for lane in lanes_in(above(ceilings, point)) {
                self.candidates.push(group * LANES + lane);
            }
        }
        let looked_at = self.ceilings.len() / width + self.candidates.len();
        while let Some(index) = self.candidates.pop() {
            let block = &mut self.blocks[index * width..][..width];
            let found = above(block, point);
            for lane in lanes_in(found) {
                self.lengths[index] -= 1;
                let last = self.lengths[index];
                for (rank, lanes) in self.peak.iter_mut().zip(&mut *block) {
                    *rank = lanes[lane];
                    lanes[lane] = lanes[last];
                    lanes[last] = 0;
                }
                replace(&self.peak, &mut self.successors);
            }
            if found != 0 {
                self.settle(index);
            }
        }
        looked_at
    }

    /// Puts the successors into a block, and into new ones as it fills up.
    #[inline(always)]
    fn settle(&mut self, mut index: usize) {
        let width = self.width;
        for start in (0..self.successors.len()).step_by(width) {
            if self.lengths[index] == LANES {
                index = self.split(index);
            }
            let block = &mut self.blocks[index * width..][..width];
            for (lanes, &rank) in block.iter_mut().zip(&self.successors[start..]) {
                lanes[self.lengths[index]] = rank;
            }
            self.lengths[index] += 1;
        }
        self.successors.clear();
        self.fit_ceiling(index);
        if self.lengths[index] == 0 {
            self.vacant.push(index);
        }
    }

    /// Halves a full block across its longest side. Returns the new half, whose ceiling is not set.
    #[inline(always)]
    fn split(&mut self, index: usize) -> usize {
        let (width, other) = (self.width, self.vacant_block());
        let (mut longest, mut side) = (-1, [0; LANES]);
        for lanes in &self.blocks[index * width..][..width] {
            let length = greatest(lanes) - lanes.iter().fold(i32::MAX, |low, &rank| low.min(rank));
            if length > longest {
                (longest, side) = (length, *lanes);
            }
        }
        // Counting the lanes that sort earlier takes no branch, as a sort would.
        let mut places = [0_i32; LANES];
        for (rival, &rank) in (0..).zip(&side) {
            for ((lane, place), &own) in (0..).zip(&mut places).zip(&side) {
                *place += i32::from(rank - i32::from(rival < lane) < own);
            }
        }
        for coordinate in 0..width {
            let mut sorted = [0; LANES];
            for (&place, &rank) in places.iter().zip(&self.blocks[index * width + coordinate]) {
                sorted[place as usize] = rank;
            }
            let (low, high) = sorted.split_at(LANES / 2);
            for (block, half) in [(index, low), (other, high)] {
                let lanes = &mut self.blocks[block * width + coordinate];
                *lanes = [0; LANES];
                lanes[..LANES / 2].copy_from_slice(half);
            }
        }
        (self.lengths[index], self.lengths[other]) = (LANES / 2, LANES / 2);
        self.fit_ceiling(index);
        other
    }

    #[inline(always)]
    fn fit_ceiling(&mut self, index: usize) {
        let width = self.width;
        let ceilings = &mut self.ceilings[index / LANES * width..][..width];
        for (ceiling, lanes) in ceilings.iter_mut().zip(&self.blocks[index * width..]) {
            ceiling[index % LANES] = greatest(lanes);
        }
    }

    fn vacant_block(&mut self) -> usize {
        self.vacant.pop().unwrap_or_else(|| {
            self.lengths.push(0);
            let count = self.lengths.len();
            self.blocks.resize(count * self.width, [0; LANES]);
            self.ceilings.resize(count.div_ceil(LANES) * self.width, [0; LANES]);
            count - 1
        })
    }

    /// The memory that the blocks take.
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.blocks[..])
    }
}

#[inline(always)]
fn greatest(lanes: &Lanes) -> i32 {
    lanes.iter().fold(0, |high, &rank| high.max(rank))
}
