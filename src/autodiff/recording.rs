//! How an operation finds its tape.
//!
//! The tape is lent to the thread that evaluates. An operation on another thread does not find it,
//! and gives a stray number. If one reaches an output, the evaluation is made again with the tape
//! behind a lock, where every thread finds it.

use std::cell::{Cell, RefCell};
use std::mem::{ManuallyDrop, swap, take};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::tape::{Curve, Input, Leaf, Node, Tape};

/// A thread takes this many stamps at a time, so that threads seldom meet at the counter. No
/// recording has a multiple of it.
const STAMPS: u32 = 1 << 10;

const STRAY: Input = Input::new(STAMPS, 0);

thread_local! {
    // It is empty between recordings, and with no destructor it is quicker to reach.
    static OWN: RefCell<ManuallyDrop<Tape>> = const { RefCell::new(ManuallyDrop::new(Tape::EMPTY)) };
    static LAST_STAMP: Cell<u32> = const { Cell::new(STAMPS - 1) };
}

static SHARED: Mutex<Vec<Tape>> = Mutex::new(Vec::new());

fn shared() -> MutexGuard<'static, Vec<Tape>> {
    SHARED.lock().unwrap_or_else(PoisonError::into_inner)
}

#[inline]
fn new_stamp() -> u32 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let mut stamp = LAST_STAMP.get().wrapping_add(1);
    if stamp.is_multiple_of(STAMPS) {
        stamp = TAKEN.fetch_add(STAMPS, Ordering::Relaxed) + 1;
    }
    LAST_STAMP.set(stamp);
    stamp
}

/// Lends a tape until it is dropped. Recordings may nest, as when an objective solves a problem.
pub(super) struct Recording<'a> {
    /// Meanwhile this holds the thread's earlier tape.
    tape: &'a mut Tape,
    pub(super) stamp: u32,
    is_shared: bool,
}

impl<'a> Recording<'a> {
    #[inline]
    pub(super) fn begin(tape: &'a mut Tape, n: usize, has_curves: bool, is_shared: bool) -> Self {
        let stamp = new_stamp();
        if is_shared {
            tape.restart(stamp, n, has_curves);
            shared().push(take(tape));
        } else {
            OWN.with_borrow_mut(|own| {
                swap(tape, own);
                own.restart(stamp, n, has_curves);
            });
        }
        Self { tape, stamp, is_shared }
    }
}

impl Drop for Recording<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.is_shared {
            return OWN.with_borrow_mut(|own| swap(self.tape, own));
        }
        let mut tapes = shared();
        if let Some(place) = tapes.iter().position(|tape| tape.stamp == self.stamp) {
            *self.tape = tapes.swap_remove(place);
            self.tape.curves.sort_unstable_by_key(|curve| curve.index);
        }
    }
}

/// Does `work` on the tape of both stamps, if they have one that this thread can reach.
#[inline(always)]
fn with_tape<R>([a, b]: [u32; 2], work: impl FnOnce(&mut Tape) -> R + Copy) -> Option<R> {
    let done = OWN.with_borrow_mut(|own| (own.stamp == a && a == b).then(|| work(own)));
    done.or_else(|| with_shared_tape([a, b], work))
}

#[cold]
#[inline(never)]
fn with_shared_tape<R>([a, b]: [u32; 2], work: impl FnOnce(&mut Tape) -> R) -> Option<R> {
    if a != b || a == STRAY.stamp() {
        return None;
    }
    shared().iter_mut().find(|tape| tape.stamp == a).map(work)
}

/// Records a node with these slopes, and no second derivatives.
pub(super) fn join(a: Input, b: Input, by_a: f64, by_b: f64) -> Input {
    let (parents, slopes) = ([a.index(), b.index()], [by_a, by_b]);
    with_tape([a.stamp(), b.stamp()], move |tape| tape.push(Node { parents, slopes }))
        .unwrap_or(STRAY)
}

/// Gives a node that was just recorded its second derivatives.
pub(super) fn bend(node: Input, twice_by_a: f64, twice_by_b: f64, mixed: Option<f64>) {
    let curve = Curve {
        index: node.index(),
        is_mixed: mixed.is_some(),
        mixed: mixed.unwrap_or(0.0),
        bends: [twice_by_a, twice_by_b],
    };
    with_tape([node.stamp(); 2], move |tape| {
        if tape.has_curves {
            tape.push_curve(curve);
        }
    });
}

#[inline]
pub(super) fn leaf(stamp: u32, leaf: Leaf) -> Input {
    with_tape([stamp; 2], move |tape| tape.push(Node::of_leaf(leaf))).unwrap_or(STRAY)
}

/// Whether the input may have come through a pole.
#[cold]
pub(super) fn follows_pole(input: Input) -> bool {
    with_tape([input.stamp(); 2], move |tape| tape.has_pole_up_to(input.index())).unwrap_or(true)
}
