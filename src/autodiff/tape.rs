//! The record of one evaluation: a node wherever two numbers with different inputs met.

use super::kinks::{Contact, Log};
use crate::error::{Error, Result};
use crate::memory::reserve;

/// Indices from here on mark the node of a reduction, so variables and nodes stay below.
const LEAF: u32 = 1 << 31;

/// Stamps stay below this, which leaves an input one bit for `BENT`.
pub(super) const STAMP_LIMIT: u32 = 1 << 31;
const BENT: u64 = (STAMP_LIMIT as u64) << 32;

/// The input that a number varies with: the stamp of a recording, and an index in it. The n
/// variables have the first indices, and the nodes follow.
///
/// It also says whether the number is bent: not linear in the input by its formula. A second
/// derivative that is 0 only at this point then keeps its place in the Hessian's pattern.
#[derive(Clone, Copy)]
pub struct Input(u64);

impl PartialEq for Input {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        (self.0 ^ other.0) & !BENT == 0
    }
}

impl Input {
    /// That of a constant.
    pub(super) const NONE: Self = Self(0);

    #[inline(always)]
    pub(super) const fn new(stamp: u32, index: u32) -> Self {
        Self((stamp as u64) << 32 | index as u64)
    }

    #[inline(always)]
    pub(super) fn stamp(self) -> u32 {
        (self.0 >> 32) as u32 % STAMP_LIMIT
    }

    #[inline(always)]
    pub(super) fn bent_if(self, is_bent: bool) -> Self {
        if is_bent { Self(self.0 | BENT) } else { self }
    }

    /// A second derivative by this input, unless that is 0 at every point.
    #[inline(always)]
    pub(super) fn bend(self, bend: f64) -> Option<f64> {
        (self.0 & BENT != 0).then_some(bend)
    }

    #[inline(always)]
    pub(super) fn index(self) -> u32 {
        self.0 as u32
    }

    /// The input of a function of both, unless that has two.
    #[inline(always)]
    pub(super) fn common(self, other: Self) -> Option<Self> {
        (self == other || self == Self::NONE || other == Self::NONE)
            .then_some(Self(self.0 | other.0))
    }
}

/// A node whose gradient is a whole vector, from the sweep of a reduction.
#[derive(Clone, Copy)]
pub(super) struct Leaf {
    /// The reduction's position among the reductions.
    pub(super) reduction: u32,
    /// If any, this is not the reduction but its derivative by that one of its scalars.
    pub(super) scalar: Option<u32>,
}

/// A function of two earlier inputs, or a leaf.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) parents: [u32; 2],
    pub(super) slopes: [f64; 2],
}

impl Leaf {
    /// What its node has in place of parents.
    #[inline]
    pub(super) fn parents(self) -> [u32; 2] {
        [LEAF + self.scalar.map_or(0, |scalar| scalar + 1), self.reduction]
    }
}

impl Node {
    #[inline(always)]
    pub(super) fn leaf(&self) -> Option<Leaf> {
        let part = self.parents[0].checked_sub(LEAF)?;
        Some(Leaf { reduction: self.parents[1], scalar: part.checked_sub(1) })
    }
}

/// The second derivatives of a node that is not linear.
#[derive(Clone, Copy)]
pub(super) struct Curve {
    pub(super) index: u32,
    /// Whether the operation has each of them, even if that is 0 at this point.
    pub(super) has: [bool; 3],
    /// Twice by the first parent, twice by the second, and by both.
    pub(super) bends: [f64; 3],
}

/// A result of the function, with its derivatives by its one input.
#[derive(Clone, Copy, Default)]
pub(super) struct Output {
    pub(super) index: Option<u32>,
    pub(super) slope: f64,
    pub(super) bend: Option<f64>,
}

#[derive(Default)]
pub(super) struct Tape {
    pub(super) stamp: u32,
    /// The number of variables, with the switches that are cut.
    pub(super) n: u32,
    pub(super) nodes: Vec<Node>,
    /// In the nodes' order. They are recorded only if `has_curves`.
    pub(super) curves: Vec<Curve>,
    pub(super) has_curves: bool,
    pub(super) contact: Contact,
    /// It is made once kinks are minded.
    pub(super) log: Option<Box<Log>>,
    /// The bytes that the system refused.
    refused: usize,
    /// So many nodes from the first on are known to have no slope that is NaN.
    sound: usize,
}

impl Tape {
    pub(super) const EMPTY: Self = Self {
        stamp: 0,
        n: 0,
        nodes: Vec::new(),
        curves: Vec::new(),
        has_curves: false,
        contact: Contact::None,
        log: None,
        refused: 0,
        sound: 0,
    };

    #[inline]
    pub(super) fn restart(&mut self, stamp: u32, n: usize, has_curves: bool) {
        let n = n + self.log.as_mut().map_or(0, |log| log.restart(n));
        (self.stamp, self.n, self.has_curves) = (stamp, n as u32, has_curves);
        (self.refused, self.sound, self.contact) = (0, 0, Contact::None);
        self.nodes.clear();
        self.curves.clear();
    }

    /// An operation cannot report a refusal of memory, so the tape keeps it until the end.
    #[inline]
    pub(super) fn outcome(&self) -> Result<()> {
        if self.refused == 0 { Ok(()) } else { Err(Error::OutOfMemory { bytes: self.refused }) }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, node: Node) -> Input {
        let index = self.n + self.nodes.len() as u32;
        append(&mut self.nodes, node, &mut self.refused);
        Input::new(self.stamp, index)
    }

    #[inline(always)]
    pub(super) fn push_curve(&mut self, index: u32, bends: [Option<f64>; 3]) {
        if self.has_curves {
            let (has, bends) = (bends.map(|b| b.is_some()), bends.map(|b| b.unwrap_or(0.0)));
            append(&mut self.curves, Curve { index, has, bends }, &mut self.refused);
        }
    }

    /// Whether a slope is NaN in this node or in an earlier one.
    pub(super) fn has_pole_up_to(&mut self, index: u32) -> bool {
        let is_sound = |node: &&Node| !node.slopes.iter().any(|slope| slope.is_nan());
        self.sound += self.nodes[self.sound..].iter().take_while(is_sound).count();
        self.n as usize + self.sound <= index as usize
    }
}

#[inline(always)]
fn append<T>(items: &mut Vec<T>, item: T, refused: &mut usize) {
    if items.len() < items.capacity() {
        items.push(item);
    } else {
        grow(items, item, refused);
    }
}

#[cold]
#[inline(never)]
fn grow<T>(items: &mut Vec<T>, item: T, refused: &mut usize) {
    /// Enough for a small problem in one allocation.
    const FEWEST: usize = 32;
    let len = FEWEST.max(2 * items.len());
    if *refused == 0 && len < LEAF as usize && reserve(items, len).is_ok() {
        items.push(item);
    } else {
        *refused = len.saturating_mul(size_of::<T>());
    }
}
