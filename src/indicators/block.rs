//! Comparing one point with many at once, by the ranks of their coordinates.

pub(super) const LANES: usize = 32;

/// One coordinate of [`LANES`] points. A block is a slice of these, with 0 in its unused lanes.
pub(super) type Lanes = [i32; LANES];

/// A bit for each point of the block that is above `point` in every coordinate.
#[inline(always)]
pub(super) fn above(block: &[Lanes], point: &[i32]) -> u32 {
    let mut signs = [-1; LANES];
    for (lanes, &rank) in block.iter().zip(point) {
        // With AVX-512 the compiler would vectorise across the coordinates instead, by slow gathers.
        let rank = std::hint::black_box(rank);
        for (sign, lane) in signs.iter_mut().zip(lanes) {
            *sign &= rank.wrapping_sub(*lane);
        }
    }
    let mut bits = 0;
    for (lane, sign) in signs.into_iter().enumerate() {
        bits |= u32::from(sign < 0) << lane;
    }
    bits
}

/// The places of the bits that are set, from the highest.
#[inline(always)]
pub(super) fn lanes_in(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = bits.checked_ilog2()?;
        bits ^= 1 << lane;
        Some(lane as usize)
    })
}
