//! What an exact volume may cost.

use crate::error::{Result, check_limit};

/// Refuses at once a set that is too large even when it is of the usual kind.
pub(super) fn point_limit(objectives: usize) -> usize {
    match objectives {
        0..=3 => usize::MAX,
        4 => 1_000_000,
        5 => 100_000,
        6 => 20_000,
        7 => 4_000,
        8 => 1_000,
        9 => 400,
        10 => 200,
        11..=12 => 80,
        13..=15 => 40,
        16..=20 => 28,
        21..=100 => 22,
        101..=1000 => 18,
        _ => 12,
    }
}

pub(super) const POINTS: &str = "too many points for an exact hypervolume, so use \
    `hypervolume_estimate`: the count so far of those that add volume";
const STEPS: &str = "the set is too hard for an exact hypervolume, so use \
    `hypervolume_estimate`: the count of steps";
const BYTES: &str = "the set is too hard for an exact hypervolume, so use \
    `hypervolume_estimate`: the count of bytes";

/// About five seconds of work. A step is a look at one block of peaks.
const MOST_STEPS: usize = 1_000_000_000;
/// What one box was measured to cost.
const STEPS_PER_BOX: usize = 20;
const MOST_BYTES: usize = 1 << 29;

/// Stops the sets that are within the limit on points, but have far more boxes than is usual.
#[derive(Default)]
pub(super) struct Budget {
    steps: usize,
}

impl Budget {
    pub(super) fn spend(&mut self, boxes: usize, blocks: usize, bytes: usize) -> Result<()> {
        self.steps += boxes * STEPS_PER_BOX + blocks;
        check_limit(STEPS, self.steps, MOST_STEPS)?;
        check_limit(BYTES, bytes, MOST_BYTES)
    }
}
