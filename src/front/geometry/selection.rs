//! Choosing an evenly spread subset of points.

use super::cloud::square_distance;

/// The ascending indices of `count` points that leave no large hole among the rest. The lowest
/// point in each coordinate comes first, and then always the point farthest from those chosen.
pub(in crate::front) fn even_subset(points: &[Vec<f64>], count: usize) -> Vec<usize> {
    let m = points.first().map_or(0, Vec::len);
    let lowest =
        |i: usize| (0..points.len()).min_by(|&a, &b| points[a][i].total_cmp(&points[b][i]));
    let mut extremes = (0..m).filter_map(lowest);
    let mut room = vec![f64::INFINITY; points.len()];
    let mut chosen = Vec::new();
    while chosen.len() < count.min(points.len()) {
        let farthest = || (0..points.len()).max_by(|&a, &b| room[a].total_cmp(&room[b]));
        let Some(next) = extremes.find(|&index| room[index] > 0.0).or_else(farthest) else { break };
        chosen.push(next);
        for (room, point) in room.iter_mut().zip(points) {
            *room = room.min(square_distance(point, &points[next]));
        }
        room[next] = -1.0;
    }
    chosen.sort_unstable();
    chosen
}
