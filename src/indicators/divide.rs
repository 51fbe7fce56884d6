//! The nondominated filter in four or more objectives: the divide and conquer of Kung, Luccio and
//! Preparata.

use super::block::{LANES, Lanes, above};
use super::order::ranks;
use crate::kernels::vectorized;

/// With no more points than this on one side, comparing all pairs was measured to beat dividing.
const FEW: usize = 4 * LANES;

/// For each of the rows, which are in lexicographic order, whether an earlier one covers it.
pub(super) fn covered(rows: &[&[f64]], width: usize) -> Vec<bool> {
    let count = rows.len() as i32;
    let merits = |j| ranks(rows, j).into_iter().map(|rank| count - rank).collect();
    let merits: Vec<Vec<i32>> = (1..width).map(merits).collect();
    let mut sieve =
        Sieve { is_covered: vec![false; rows.len()], blocks: Vec::new(), point: Vec::new() };
    sieve.filter(&mut Vec::from_iter(0..rows.len()), &merits);
    sieve.is_covered
}

/// For each objective still to be compared, the rows' ranks counted from the worst as 1.
type Merits<'a> = &'a [Vec<i32>];

struct Sieve {
    is_covered: Vec<bool>,
    blocks: Vec<Lanes>,
    point: Vec<i32>,
}

impl Sieve {
    /// Moves the rows that survive to the front, and counts them.
    fn filter(&mut self, rows: &mut [usize], merits: Merits) -> usize {
        if rows.len() < 2 {
            return rows.len();
        }
        let (early, late) = rows.split_at_mut(rows.len() / 2);
        let (kept_early, kept_late) = (self.filter(early, merits), self.filter(late, merits));
        self.screen(&mut early[..kept_early], &mut late[..kept_late], merits);
        partition(rows, |row| !self.is_covered[row])
    }

    /// Marks the `rows` that one of the `rivals` beats in all of `merits`.
    fn screen(&mut self, mut rivals: &mut [usize], mut rows: &mut [usize], mut merits: Merits) {
        while rivals.len().min(rows.len()) > FEW {
            let [merit, others @ ..] = merits else { break };
            if let [other] = others {
                return self.sweep(rivals, rows, merit, other);
            }
            let larger = if rivals.len() > rows.len() { &mut *rivals } else { &mut *rows };
            let middle = larger.len() / 2;
            let median = merit[*larger.select_nth_unstable_by_key(middle, |&row| merit[row]).1];
            let is_high = |row: usize| merit[row] >= median;
            let (rival_count, row_count) = (partition(rivals, is_high), partition(rows, is_high));
            let (high_rivals, low_rivals) = rivals.split_at_mut(rival_count);
            let (high_rows, low_rows) = rows.split_at_mut(row_count);
            self.screen(high_rivals, high_rows, merits);
            self.screen(low_rivals, low_rows, merits);
            // Between the halves this objective is settled.
            let open = partition(low_rows, |row| !self.is_covered[row]);
            (rivals, rows, merits) = (high_rivals, &mut low_rows[..open], others);
        }
        self.compare_all(rivals, rows, merits);
    }

    fn sweep(&mut self, rivals: &mut [usize], rows: &mut [usize], first: &[i32], second: &[i32]) {
        for side in [&mut *rivals, &mut *rows] {
            side.sort_unstable_by_key(|&row| -first[row]);
        }
        let (mut rivals, mut best) = (rivals.iter().peekable(), 0);
        for &mut row in rows {
            while let Some(&rival) = rivals.next_if(|&&rival| first[rival] > first[row]) {
                best = best.max(second[rival]);
            }
            self.is_covered[row] |= best > second[row];
        }
    }

    fn compare_all(&mut self, rivals: &[usize], rows: &[usize], merits: Merits) {
        if rivals.is_empty() || rows.is_empty() {
            return;
        }
        let Self { is_covered, blocks, point } = self;
        blocks.clear();
        blocks.resize(rivals.len().div_ceil(LANES) * merits.len(), [0; LANES]);
        for (block, rivals) in blocks.chunks_exact_mut(merits.len()).zip(rivals.chunks(LANES)) {
            for (lanes, merit) in block.iter_mut().zip(merits) {
                lanes.iter_mut().zip(rivals).for_each(|(lane, &rival)| *lane = merit[rival]);
            }
        }
        point.resize(merits.len(), 0);
        vectorized(
            #[inline(always)]
            || {
                for &row in rows {
                    point.iter_mut().zip(merits).for_each(|(entry, merit)| *entry = merit[row]);
                    for block in blocks.chunks_exact(merits.len()) {
                        if above(block, point) != 0 {
                            is_covered[row] = true;
                            break;
                        }
                    }
                }
            },
        );
    }
}

/// Moves the rows that are wanted to the front, without a branch, and counts them.
fn partition(rows: &mut [usize], is_wanted: impl Fn(usize) -> bool) -> usize {
    let mut count = 0;
    for index in 0..rows.len() {
        let step = usize::from(is_wanted(rows[index]));
        rows.swap(count, index);
        count += step;
    }
    count
}
