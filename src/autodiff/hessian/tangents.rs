//! Products with the outer term, `L` at a time: a sweep forward over the graph, and one back.
#![allow(clippy::needless_range_loop, reason = "constant index loops unroll into vector code")]

use super::outer::{Outer, Vectors};
use crate::autodiff::graph::Bend;
use crate::kernels::{absorbing, add_absorbing, sums, vectorized};

#[inline(always)]
fn add_lanes<const L: usize>(to: &mut [f64; L], factor: f64, lanes: [f64; L]) {
    if factor.is_finite() && factor != 0.0 {
        (0..L).for_each(|k| to[k] += factor * lanes[k]);
    } else {
        (0..L).for_each(|k| to[k] += absorbing(factor, lanes[k]));
    }
}

/// Both slices have an entry for each of the graph's indices. The vectors come in the first n
/// `tangents`, and their products are added to the first n `products`, whose others must be 0.
pub(super) fn multiply<const L: usize>(
    outer: &Outer,
    vectors: Vectors,
    tangents: &mut [[f64; L]],
    products: &mut [[f64; L]],
) {
    vectorized(
        #[inline(always)]
        || {
            push_forward(outer, vectors, tangents);
            pull_back(outer, vectors, tangents, products);
        },
    );
}

#[inline(always)]
fn push_forward<const L: usize>(outer: &Outer, vectors: Vectors, tangents: &mut [[f64; L]]) {
    let graph = &outer.graph;
    for (vertex, &leaf) in graph.leaves.iter().enumerate() {
        let mut sum = [0.0; L];
        match leaf.map(|leaf| vectors.of(leaf)) {
            Some(gradient) if L == 1 => {
                [sum[0]] = sums([gradient, tangents.as_flattened()], |[g, v]| [absorbing(g, v)]);
            }
            Some(gradient) => {
                for (&slope, &lanes) in gradient.iter().zip(&*tangents) {
                    add_lanes(&mut sum, slope, lanes);
                }
            }
            None => {
                for edge in graph.edges.get(vertex) {
                    add_lanes(&mut sum, edge.slope, tangents[edge.index as usize]);
                }
            }
        }
        tangents[graph.n + vertex] = sum;
    }
}

#[inline(always)]
fn pull_back<const L: usize>(
    outer: &Outer,
    vectors: Vectors,
    tangents: &[[f64; L]],
    products: &mut [[f64; L]],
) {
    let graph = &outer.graph;
    for vertex in (0..graph.edges.count()).rev() {
        for &Bend { operands: [a, b], half } in graph.bends.get(vertex) {
            let factor = absorbing(half, outer.adjoints[vertex]);
            add_lanes(&mut products[a as usize], factor, tangents[b as usize]);
            add_lanes(&mut products[b as usize], factor, tangents[a as usize]);
        }
        let pull = products[graph.n + vertex];
        match graph.leaf(vertex).map(|leaf| vectors.of(leaf)) {
            _ if pull == [0.0; L] => {}
            Some(gradient) if L == 1 => {
                add_absorbing(products.as_flattened_mut(), pull[0], gradient)
            }
            Some(gradient) => {
                for (to, &slope) in products.iter_mut().zip(gradient) {
                    add_lanes(to, slope, pull);
                }
            }
            None => {
                for edge in graph.edges.get(vertex) {
                    add_lanes(&mut products[edge.index as usize], edge.slope, pull);
                }
            }
        }
    }
}
