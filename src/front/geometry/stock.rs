//! A growing list of points, of which the least by a rising function is found without trying all.

use super::cloud::Cloud;

/// The tree is made anew once so many points have come since, or one for so many in it.
const LOOSE: usize = 128;
const POINTS_PER_LOOSE: usize = 16;

pub(super) struct Stock<const D: usize> {
    pub points: Vec<[f64; D]>,
    /// It holds the first `sorted` of them.
    cloud: Cloud<[f64; D]>,
    sorted: usize,
}

impl<const D: usize> Stock<D> {
    pub fn new() -> Self {
        Self { points: Vec::new(), cloud: Cloud::of(std::iter::empty(), 1), sorted: 0 }
    }

    pub fn push(&mut self, point: [f64; D]) {
        self.points.push(point);
        if self.points.len() - self.sorted > LOOSE.max(self.sorted / POINTS_PER_LOOSE) {
            self.cloud = Cloud::of(self.points.iter().copied(), usize::MAX);
            self.sorted = self.points.len();
        }
    }

    /// The index and the height of the lowest. The `height` must not fall as any coordinate rises.
    pub fn least(&self, height: impl Fn(&[f64]) -> f64) -> Option<(usize, f64)> {
        let (mut lowest, mut bound) = (None, f64::INFINITY);
        let mut visit = |index: usize, point: &[f64], bound: &mut f64| {
            let own = height(point);
            if own < *bound {
                (lowest, *bound) = (Some((index, own)), own);
            }
        };
        (self.sorted..self.points.len()).for_each(|k| visit(k, &self.points[k], &mut bound));
        self.cloud.search(bound, |low, _| height(low), visit);
        lowest
    }
}
