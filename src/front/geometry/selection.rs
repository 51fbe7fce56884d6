//! Choosing an evenly spread subset of points.

use std::collections::BinaryHeap;

use super::cloud::Cloud;

/// The ascending indices of `count` points that leave no large hole among the rest. The lowest
/// point in each coordinate comes first, and then always the point farthest from those chosen.
pub(in crate::front) fn even_subset(points: &[Vec<f64>], count: usize) -> Vec<usize> {
    let m = points.first().map_or(0, Vec::len);
    let lowest =
        |i: usize| (0..points.len()).min_by(|&a, &b| points[a][i].total_cmp(&points[b][i]));
    let mut extremes = (0..m).filter_map(lowest);
    let mut room = vec![f64::INFINITY; points.len()];
    let cloud = Cloud::of(points.iter().map(|point| &point[..]), count);
    // Rooms only shrink, so an entry that is out of date is put back with its new one.
    let mut roomiest: BinaryHeap<_> =
        (0..points.len()).map(|index| (f64::INFINITY.to_bits(), index)).collect();
    let mut chosen = Vec::new();
    while chosen.len() < count.min(points.len()) {
        let (next, reach) = match extremes.find(|&index| room[index] > 0.0) {
            Some(extreme) => (extreme, f64::INFINITY),
            None => {
                let Some((bits, index)) = roomiest.pop() else { break };
                if bits != room[index].to_bits() {
                    roomiest.extend((room[index] >= 0.0).then_some((room[index].to_bits(), index)));
                    continue;
                }
                (index, room[index])
            }
        };
        chosen.push(next);
        cloud
            .around(&points[next], reach, |index, square, _| room[index] = room[index].min(square));
        room[next] = -1.0;
    }
    chosen.sort_unstable();
    chosen
}
