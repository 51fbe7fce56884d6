//! Searching many points: a k-d tree.

use std::collections::BinaryHeap;

const MAX_NEIGHBOURS: usize = 10;
/// Neighbours are chosen among so many of the nearest points, and so many from all over, which lead
/// across gaps.
const NEAREST: usize = 48;
const SAMPLE: usize = 400;
/// A box with no more points is not halved.
const LEAF: usize = 16;

pub(in crate::front) fn square_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// The square distance from a place to a box.
fn square_gap(place: &[f64], low: &[f64], high: &[f64]) -> f64 {
    (0..place.len()).map(|i| (low[i] - place[i]).max(place[i] - high[i]).max(0.0).powi(2)).sum()
}

pub(in crate::front) struct Cloud<P> {
    /// With their indices. Those of each box lie together.
    points: Vec<(usize, P)>,
    /// The low and the high corner of each box. Box k is halved into 2k + 1 and 2k + 2.
    boxes: Vec<[Vec<f64>; 2]>,
}

impl<P: AsRef<[f64]>> Cloud<P> {
    /// A tree as deep as pays for about so many searches.
    pub fn of(points: impl Iterator<Item = P>, searches: usize) -> Self {
        let points: Vec<_> = points.enumerate().collect();
        let leaves = points.len().div_ceil(LEAF).min(searches).next_power_of_two();
        let mut cloud = Self { boxes: vec![Default::default(); 2 * leaves - 1], points };
        if leaves > 1 {
            build(&mut cloud.points, &mut cloud.boxes, 0);
        }
        cloud
    }

    /// Visits points by index, but for those in boxes whose `floor` is not under the bound. The visitor
    /// may lower the bound, and its last value is returned.
    pub fn search(
        &self,
        mut bound: f64,
        floor: impl Fn(&[f64], &[f64]) -> f64,
        mut visit: impl FnMut(usize, &[f64], &mut f64),
    ) -> f64 {
        let mut pending = vec![(f64::NEG_INFINITY, 0, &self.points[..])];
        while let Some((least, node, points)) = pending.pop() {
            if least >= bound {
                continue;
            } else if 2 * node + 1 >= self.boxes.len() {
                points.iter().for_each(|(index, point)| visit(*index, point.as_ref(), &mut bound));
                continue;
            }
            let (low, high) = points.split_at(points.len() / 2);
            let half = |node: usize, points| {
                (floor(&self.boxes[node][0], &self.boxes[node][1]), node, points)
            };
            let (first, second) = (half(2 * node + 1, low), half(2 * node + 2, high));
            pending.extend(if first.0 < second.0 { [second, first] } else { [first, second] });
        }
        bound
    }

    /// Visits the points, with their square distances, that may be within a square distance of a place.
    pub fn around(
        &self,
        place: &[f64],
        square: f64,
        mut visit: impl FnMut(usize, f64, &mut f64),
    ) -> f64 {
        let floor = |low: &[f64], high: &[f64]| square_gap(place, low, high);
        self.search(square, floor, |index, point, bound| {
            visit(index, square_distance(point, place), bound)
        })
    }

    /// The square distance to the nearest point, or `most` if that is less.
    pub fn room_at(&self, place: &[f64], most: f64) -> f64 {
        self.around(place, most, |_, square, room| *room = room.min(square))
    }
}

fn build(points: &mut [(usize, impl AsRef<[f64]>)], boxes: &mut [[Vec<f64>; 2]], node: usize) {
    let [mut low, mut high] = [0; 2].map(|_| points[0].1.as_ref().to_vec());
    for point in points.iter().map(|(_, point)| point.as_ref()) {
        (0..point.len())
            .for_each(|i| (low[i], high[i]) = (low[i].min(point[i]), high[i].max(point[i])));
    }
    if 2 * node + 1 < boxes.len() {
        // Each side counts as a share of the whole cloud's, so that units do not matter.
        let side = |i: usize| match &boxes[0] {
            [least, most] if node > 0 => {
                (high[i] - low[i]) / (most[i] - least[i]).max(f64::MIN_POSITIVE)
            }
            _ => high[i] - low[i],
        };
        let longest = (0..low.len()).max_by(|&a, &b| side(a).total_cmp(&side(b))).unwrap_or(0);
        let middle = points.len() / 2;
        points.select_nth_unstable_by(middle, |a, b| {
            a.1.as_ref()[longest].total_cmp(&b.1.as_ref()[longest])
        });
        boxes[node] = [low, high];
        build(&mut points[..middle], boxes, 2 * node + 1);
        build(&mut points[middle..], boxes, 2 * node + 2);
    } else {
        boxes[node] = [low, high];
    }
}

/// The nearest point in each direction from one point, with its square distance.
pub(in crate::front) fn neighbours(
    points: &[Vec<f64>],
    cloud: &Cloud<&[f64]>,
    index: usize,
) -> Vec<(f64, usize)> {
    let mut nearest = BinaryHeap::new();
    cloud.around(&points[index], f64::INFINITY, |other, square, bound| {
        if square < *bound {
            nearest.push((square.to_bits(), other));
        }
        if nearest.len() > NEAREST {
            *bound = nearest.pop().map_or(*bound, |farthest| f64::from_bits(farthest.0));
        }
    });
    let sample = (0..points.len()).step_by(points.len().div_ceil(SAMPLE));
    let square = |other: usize| (square_distance(&points[index], &points[other]), other);
    let mut others: Vec<(f64, usize)> = sample
        .chain(nearest.into_iter().map(|near| near.1))
        .map(square)
        .filter(|(s, _)| *s > 0.0)
        .collect();
    let mut chosen = Vec::new();
    while chosen.len() < MAX_NEIGHBOURS {
        let Some(&(near, nearest)) = others.iter().min_by(|a, b| a.0.total_cmp(&b.0)) else {
            break;
        };
        chosen.push((near, nearest));
        // What lies within 45° of it is hidden behind it.
        others.retain(|&(far, other)| {
            let across = square_distance(&points[nearest], &points[other]);
            near + far - across < (2.0 * near * far).sqrt()
        });
    }
    chosen
}
