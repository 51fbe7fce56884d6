//! Sorting points, and ranking their coordinates.

use std::cmp::Ordering;

/// A whole number that sorts as this finite one does, with −0 equal to 0.
fn sort_key(value: f64) -> i64 {
    let bits = (value + 0.0).to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

pub(super) fn lexicographic(a: &[f64], b: &[f64]) -> Ordering {
    a.partial_cmp(b).unwrap_or(Ordering::Equal)
}

/// Sorts the indices by one coordinate of their rows, and then by themselves, beside their keys.
fn sort_by(entries: &mut [(i64, usize)], rows: &[&[f64]], coordinate: usize) {
    entries.iter_mut().for_each(|(key, index)| *key = sort_key(rows[*index][coordinate]));
    // One wide comparison has no branch, where that of a pair has.
    entries.sort_unstable_by_key(|&(key, index)| i128::from(key) << 64 | index as i128);
}

/// The indices of the rows in lexicographic order, in which each follows all that dominate it.
/// Equal rows keep their order.
pub(super) fn lexicographic_order(rows: &[&[f64]]) -> Vec<usize> {
    let mut entries: Vec<_> = (0..rows.len()).map(|index| (0, index)).collect();
    let mut ties = vec![(&mut entries[..], 0)];
    while let Some((tied, coordinate)) = ties.pop() {
        if rows.first().is_some_and(|row| coordinate < row.len()) {
            sort_by(tied, rows, coordinate);
            let runs = tied.chunk_by_mut(|a, b| a.0 == b.0).filter(|run| run.len() > 1);
            ties.extend(runs.map(|run| (run, coordinate + 1)));
        }
    }
    entries.into_iter().map(|(_, index)| index).collect()
}

/// Each row's place, from 0, in the order of one coordinate.
///
/// Of equal values the earlier ranks lower. That removes every tie, and among rows in lexicographic
/// order it leaves a row below all that it dominates or repeats.
pub(super) fn ranks(rows: &[&[f64]], coordinate: usize) -> Vec<i32> {
    let mut entries: Vec<_> = (0..rows.len()).map(|index| (0, index)).collect();
    sort_by(&mut entries, rows, coordinate);
    let mut ranks = vec![0; rows.len()];
    for (rank, (_, index)) in (0..).zip(entries) {
        ranks[index] = rank;
    }
    ranks
}
