//! A convex front between two polytopes: above its tangents, and below the hull of its points.
//!
//! The distance to the hull is convex, so over the outer polytope it is greatest at a vertex. That
//! distance bounds how far any feasible point is from being dominated by a mixture of the points.

use std::collections::BinaryHeap;

use super::hull::nearest;
use super::polytope::{MAX_DIMENSION, Point, Polytope, dot};
use super::scale::Scale;
use super::stock::Stock;
use super::tangent::Tangent;

/// A known tangent is worth a cut if it takes this share off a gap. Otherwise a solve does better.
const USEFUL_CUT: f64 = 0.3;

/// A vertex of the outer polytope, and its distance from the hull.
pub(in crate::front) struct Gap {
    pub width: f64,
    /// The vertex, in the objectives' own units. It is infinite in a flat objective.
    pub values: Vec<f64>,
    /// The nearest mixture: the points' indices, with their shares.
    pub mixture: Vec<(usize, f64)>,
    vertex: usize,
}

pub(in crate::front) struct Sandwich {
    pub scale: Scale,
    /// The objectives that are not flat, which are the polytopes' coordinates.
    axes: Vec<usize>,
    outer: Polytope,
    inner: Stock<MAX_DIMENSION>,
    /// Tangents as normals of length 1, each with its level negated. Most never become facets.
    planes: Stock<{ MAX_DIMENSION + 1 }>,
    /// The vertices, each with the bits of an upper bound on its distance. Points only lower those.
    gaps: BinaryHeap<(u64, usize)>,
    /// The widest gap that nothing could narrow.
    stubborn: f64,
}

impl Sandwich {
    /// The orthant above the scale's lowest values, which must be the ends, and the points' hull.
    pub fn new<'a>(scale: Scale, points: impl Iterator<Item = &'a [f64]>) -> Self {
        let axes = scale.varying();
        let (outer, origin) = (Polytope::orthant(axes.len()), axes.len());
        let gaps = BinaryHeap::from([(f64::INFINITY.to_bits(), origin)]);
        let mut sandwich = Self {
            scale,
            axes,
            outer,
            inner: Stock::new(),
            planes: Stock::new(),
            gaps,
            stubborn: 0.0,
        };
        points.for_each(|values| sandwich.add_point(values));
        sandwich
    }

    fn place(&self, values: &[f64]) -> Point {
        let Scale { lowest, factors } = &self.scale;
        std::array::from_fn(|k| {
            self.axes.get(k).map_or(0.0, |&i| (values[i] - lowest[i]) * factors[i])
        })
    }

    pub fn add_point(&mut self, values: &[f64]) {
        self.inner.push(self.place(values));
    }

    /// One that leans on a flat objective says nothing about the others alone, and is left out.
    pub fn add_tangent(&mut self, Tangent { values, weights, .. }: &Tangent) {
        let factors = &self.scale.factors;
        if weights.iter().zip(factors).all(|(&weight, &factor)| weight <= 0.0 || factor > 0.0) {
            let entry =
                |k: usize| self.axes.get(k).map_or(0.0, |&i| weights[i].max(0.0) / factors[i]);
            let normal: Point = std::array::from_fn(entry);
            let length = crate::kernels::norm(&normal);
            let normal = normal.map(|entry| entry / length);
            let level = dot(&normal, &self.place(values));
            self.planes.push(std::array::from_fn(|k| normal.get(k).map_or(-level, |&entry| entry)));
        }
    }

    /// How far some values are from the hull.
    pub fn distance(&self, values: &[f64]) -> f64 {
        nearest(&self.inner, &self.place(values)).distance
    }

    /// A measure of the work done so far.
    pub fn size(&self) -> usize {
        self.outer.size()
    }

    /// The error bound. It is as low as it can be right after [`widest`](Self::widest).
    pub fn bound(&self) -> f64 {
        self.gaps.peek().map_or(0.0, |gap| f64::from_bits(gap.0)).max(self.stubborn)
    }

    /// The widest gap, if it is wider than `enough`.
    pub fn widest(&mut self, enough: f64) -> Option<Gap> {
        loop {
            let &(bits, vertex) = self.gaps.peek()?;
            let Some(place) = self.outer.point(vertex) else {
                self.gaps.pop();
                continue;
            };
            if f64::from_bits(bits) <= enough {
                return None;
            }
            let near = nearest(&self.inner, &place);
            self.gaps.pop();
            self.gaps.push((near.distance.to_bits(), vertex));
            if near.distance > enough && self.gaps.peek().is_some_and(|top| top.1 == vertex) {
                let mut values = vec![f64::INFINITY; self.scale.factors.len()];
                for (&i, entry) in self.axes.iter().zip(place) {
                    values[i] = self.scale.lowest[i] + entry / self.scale.factors[i];
                }
                return Some(Gap { width: near.distance, values, mixture: near.mixture, vertex });
            }
        }
    }

    /// Cuts off a gap's vertex with a known tangent, if one goes deep enough.
    pub fn cut_deeply(&mut self, gap: &Gap) -> bool {
        self.cut(gap, USEFUL_CUT * gap.width)
    }

    /// Takes stock after a solve at a gap, which is given up if nothing has come of that.
    pub fn close(&mut self, gap: &Gap) {
        // Either the vertex is well under the new tangent, or the new point is near the vertex.
        let least_progress = USEFUL_CUT * USEFUL_CUT * gap.width;
        if !self.cut(gap, least_progress) && self.distance(&gap.values) > gap.width - least_progress
        {
            self.stubborn = self.stubborn.max(gap.width);
            self.gaps.retain(|&(_, vertex)| vertex != gap.vertex);
        }
    }

    fn cut(&mut self, gap: &Gap, least_depth: f64) -> bool {
        let Some(place) = self.outer.point(gap.vertex) else { return true };
        let height = |plane: &[f64]| {
            (0..MAX_DIMENSION).map(|k| plane[k] * place[k]).sum::<f64>() + plane[MAX_DIMENSION]
        };
        let Some((deepest, height)) = self.planes.least(height) else { return false };
        let [normal @ .., negated] = self.planes.points[deepest];
        let before = self.outer.size();
        let is_cut = -height > least_depth && self.outer.cut(&normal, -negated, gap.vertex);
        // They lie in the polytope as it was, where no gap was wider.
        self.gaps.extend((before..self.outer.size()).map(|vertex| (gap.width.to_bits(), vertex)));
        is_cut
    }
}
