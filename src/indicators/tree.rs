//! A k-d tree of points, searched for those below a bound.

use std::ops::ControlFlow;

use super::dominance::precedes;
use super::input::Rows;

/// The most points in a leaf.
const LEAF: usize = 8;

pub(super) struct Tree<'a> {
    /// Each subtree's points lie together.
    rows: Rows<'a>,
    /// Node k has the children 2k + 1 and 2k + 2.
    nodes: Vec<Node>,
}

#[derive(Clone, Default)]
struct Node {
    /// The least of each coordinate over its points.
    floor: Vec<f64>,
    /// The coordinate and the value at which its points are halved.
    cut: (usize, f64),
}

impl<'a> Tree<'a> {
    pub(super) fn new(mut rows: Rows<'a>) -> Self {
        let mut nodes = vec![Node::default(); 2 * rows.len().div_ceil(LEAF).next_power_of_two()];
        if !rows.is_empty() {
            build(&mut rows, &mut nodes, 0);
        }
        Self { rows, nodes }
    }

    /// Visits the points that are below `bound` in every coordinate, starting around `near`. The
    /// visitor may lower the bound.
    pub(super) fn visit_below(
        &self,
        bound: &mut [f64],
        near: &[f64],
        visit: &mut Visitor<'a, '_>,
    ) -> ControlFlow<()> {
        self.descend(0, &self.rows, bound, near, visit)
    }

    fn descend(
        &self,
        index: usize,
        rows: &[&'a [f64]],
        bound: &mut [f64],
        near: &[f64],
        visit: &mut Visitor<'a, '_>,
    ) -> ControlFlow<()> {
        let Node { floor, cut } = &self.nodes[index];
        if !precedes(floor, bound) {
            return ControlFlow::Continue(());
        }
        if rows.len() <= LEAF {
            return rows.iter().try_for_each(|row| match precedes(row, bound) {
                true => visit(row, bound),
                false => ControlFlow::Continue(()),
            });
        }
        let (low, high) = rows.split_at(rows.len() / 2);
        let mut halves = [(2 * index + 1, low), (2 * index + 2, high)];
        if near[cut.0] >= cut.1 {
            halves.reverse();
        }
        halves.iter().try_for_each(|&(child, rows)| self.descend(child, rows, bound, near, visit))
    }
}

type Visitor<'a, 'v> = dyn FnMut(&'a [f64], &mut [f64]) -> ControlFlow<()> + 'v;

fn build(rows: &mut [&[f64]], nodes: &mut [Node], index: usize) {
    let (mut floor, mut ceiling) = (rows[0].to_vec(), rows[0].to_vec());
    for row in &*rows {
        for ((low, high), &value) in floor.iter_mut().zip(&mut ceiling).zip(*row) {
            (*low, *high) = (low.min(value), high.max(value));
        }
    }
    if rows.len() > LEAF {
        let side = |j: &usize| ceiling[*j] - floor[*j];
        let longest = (0..floor.len()).max_by(|a, b| side(a).total_cmp(&side(b))).unwrap_or(0);
        let middle = rows.len() / 2;
        rows.select_nth_unstable_by(middle, |a, b| a[longest].total_cmp(&b[longest]));
        nodes[index].cut = (longest, rows[middle][longest]);
        build(&mut rows[..middle], nodes, 2 * index + 1);
        build(&mut rows[middle..], nodes, 2 * index + 2);
    }
    nodes[index].floor = floor;
}
