//! The vertices of the positive orthant, as half-spaces cut it down.
//!
//! Each cut is loosened by a tiny amount of its own, so that just d facets meet in every vertex,
//! however degenerate the front. The polytope is then a graph, and a cut is a local change to it.

use std::collections::BTreeMap;

pub(in crate::front) const MAX_DIMENSION: usize = 6;
/// A cut is loosened by one to two times this: far above rounding, and far below any bound.
const LOOSENING: f64 = 1e-10;

/// A point, padded with zeros.
pub(super) type Point = [f64; MAX_DIMENSION];
type Indices = [usize; MAX_DIMENSION];

/// The point `direction`/`weight`. A weight of 0 makes it a ray.
#[derive(Clone, Copy)]
struct Vertex {
    direction: Point,
    weight: f64,
    facets: Indices,
    /// Neighbour k is along the edge that leaves facet k.
    neighbours: Indices,
    is_cut: bool,
}

pub(super) struct Polytope {
    dimension: usize,
    vertices: Vec<Vertex>,
    num_facets: usize,
}

pub(super) fn dot(a: &Point, b: &Point) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Polytope {
    /// The orthant is a simplex of its rays and the origin, which is vertex `dimension`.
    pub fn orthant(dimension: usize) -> Self {
        let vertex = |own: usize| {
            let others = std::array::from_fn(|k| if k < own { k } else { k + 1 });
            Vertex {
                direction: std::array::from_fn(|i| f64::from(i == own && own < dimension)),
                weight: f64::from(own == dimension),
                facets: others,
                neighbours: others,
                is_cut: false,
            }
        };
        Self {
            dimension,
            vertices: (0..=dimension).map(vertex).collect(),
            num_facets: dimension + 1,
        }
    }

    /// How many vertices it has ever had.
    pub fn size(&self) -> usize {
        self.vertices.len()
    }

    /// A vertex, unless it is a ray or has been cut off.
    pub fn point(&self, index: usize) -> Option<Point> {
        let Vertex { direction, weight, is_cut, .. } = self.vertices[index];
        (weight > 0.0 && !is_cut).then(|| direction.map(|entry| entry / weight))
    }

    /// Keeps the part where `normal`·y ≥ `level`, for a normal that is not negative. The new
    /// vertices get the next indices. Returns false, and changes nothing, if that would not cut
    /// off the vertex `outside`.
    pub fn cut(&mut self, normal: &Point, level: f64, outside: usize) -> bool {
        // Multiples of the golden ratio never come close to repeating.
        let level = level - LOOSENING * (1.0 + (self.num_facets as f64 * 0.618_033_988_75).fract());
        let height = |vertex: &Vertex| dot(normal, &vertex.direction) - level * vertex.weight;
        if height(&self.vertices[outside]) >= 0.0 {
            return false;
        }
        let (mut lost, mut fresh) = (vec![outside], Vec::new());
        self.vertices[outside].is_cut = true;
        let mut visited = 0;
        while let Some(&index) = lost.get(visited) {
            visited += 1;
            let below = self.vertices[index];
            for (slot, &next) in below.neighbours[..self.dimension].iter().enumerate() {
                let above = &mut self.vertices[next];
                if height(above) >= 0.0 {
                    let mut vertex = below.towards(above, -height(&below), height(above));
                    (vertex.facets[slot], vertex.neighbours[slot]) = (self.num_facets, next);
                    fresh.push((vertex, slot, index));
                } else if !above.is_cut {
                    above.is_cut = true;
                    lost.push(next);
                }
            }
        }
        if !self.link(&mut fresh) {
            lost.into_iter().for_each(|index| self.vertices[index].is_cut = false);
            return false;
        }
        for (vertex, slot, replaced) in fresh {
            let index = self.vertices.len();
            let links = &mut self.vertices[vertex.neighbours[slot]].neighbours[..self.dimension];
            links.iter_mut().filter(|link| **link == replaced).for_each(|link| *link = index);
            self.vertices.push(vertex);
        }
        self.num_facets += 1;
        true
    }

    /// Joins the new vertices that share all facets but one. Returns false if rounding has left
    /// one of them without a partner.
    fn link(&self, fresh: &mut [(Vertex, usize, usize)]) -> bool {
        let mut waiting: BTreeMap<Indices, (usize, usize)> = BTreeMap::new();
        for own in 0..fresh.len() {
            let (Vertex { facets, .. }, on_cut, _) = fresh[own];
            for slot in (0..self.dimension).filter(|&slot| slot != on_cut) {
                let is_shared = |k: usize| k < self.dimension && k != slot;
                let mut edge =
                    std::array::from_fn(|k| if is_shared(k) { facets[k] } else { usize::MAX });
                Indices::as_mut_slice(&mut edge).sort_unstable();
                match waiting.remove(&edge) {
                    Some((other, other_slot)) => {
                        fresh[own].0.neighbours[slot] = self.size() + other;
                        fresh[other].0.neighbours[other_slot] = self.size() + own;
                    }
                    None => drop(waiting.insert(edge, (own, slot))),
                }
            }
        }
        waiting.is_empty()
    }
}

impl Vertex {
    /// Where the edge to `other` crosses a plane that is `depth` above this and `height` below that.
    fn towards(&self, other: &Self, depth: f64, height: f64) -> Self {
        let mix = |own: f64, others: f64| (height * own + depth * others) / (height + depth);
        Self {
            direction: std::array::from_fn(|i| mix(self.direction[i], other.direction[i])),
            weight: mix(self.weight, other.weight),
            is_cut: false,
            ..*self
        }
    }
}
