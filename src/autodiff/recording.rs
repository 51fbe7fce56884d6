//! How an operation finds its tape.
//!
//! The tape is lent to the thread that evaluates. An operation on another thread does not find it,
//! and gives a stray number. If one reaches an output, the evaluation is made again with the tape
//! behind a lock, where every thread finds it.

use std::cell::{Cell, RefCell};
use std::mem::{ManuallyDrop, swap, take};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::kinks::{Contact, Log, Switch, Treatment};
use super::tape::{Input, Leaf, Node, STAMP_LIMIT, Tape};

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

/// Unlike `with`, `try_with` is inlined. It cannot fail, since the tape is never destroyed.
#[inline(always)]
fn with_own<R: Default>(work: impl FnOnce(&mut Tape) -> R) -> R {
    OWN.try_with(
        #[inline(always)]
        |own| work(&mut own.borrow_mut()),
    )
    .unwrap_or_default()
}

fn shared() -> MutexGuard<'static, Vec<Tape>> {
    SHARED.lock().unwrap_or_else(PoisonError::into_inner)
}

#[inline]
fn new_stamp() -> u32 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let mut stamp = LAST_STAMP.get().wrapping_add(1);
    if stamp.is_multiple_of(STAMPS) {
        stamp = TAKEN.fetch_add(STAMPS, Ordering::Relaxed) % STAMP_LIMIT + 1;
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
    #[inline(always)]
    pub(super) fn begin(tape: &'a mut Tape, n: usize, has_curves: bool, is_shared: bool) -> Self {
        let stamp = new_stamp();
        if is_shared {
            tape.restart(stamp, n, has_curves);
            shared().push(take(tape));
        } else {
            with_own(
                #[inline(always)]
                |own| {
                    swap(tape, own);
                    own.restart(stamp, n, has_curves);
                },
            );
        }
        Self { tape, stamp, is_shared }
    }
}

impl Drop for Recording<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if !self.is_shared {
            return with_own(
                #[inline(always)]
                |own| swap(self.tape, own),
            );
        }
        take_back(self.stamp, self.tape);
    }
}

#[cold]
fn take_back(stamp: u32, tape: &mut Tape) {
    let mut tapes = shared();
    if let Some(place) = tapes.iter().position(|tape| tape.stamp == stamp) {
        *tape = tapes.swap_remove(place);
    }
    drop(tapes);
    tape.curves.sort_unstable_by_key(|curve| curve.index);
}

/// Does `work` on the tape with this stamp, if this thread can reach it.
fn with_tape<R>(stamp: u32, work: impl FnOnce(&mut Tape) -> R) -> Option<R> {
    with_own(|own| match stamp {
        _ if stamp == own.stamp => Some(work(own)),
        _ if stamp == STRAY.stamp() => None,
        _ => shared().iter_mut().find(|tape| tape.stamp == stamp).map(work),
    })
}

// The quick paths pass only single numbers to the slow ones, so that all stay in registers.

/// Records a node with these slopes, and no second derivatives.
pub(super) fn join(a: Input, b: Input, by_a: f64, by_b: f64) -> Input {
    let pushed = with_own(
        #[inline(always)]
        |own| {
            let has_room = own.nodes.len() < own.nodes.capacity();
            let is_ready = has_room && own.stamp == a.stamp() && own.stamp == b.stamp();
            is_ready
                .then(|| own.push(Node { parents: [a.index(), b.index()], slopes: [by_a, by_b] }))
        },
    );
    pushed.unwrap_or_else(|| join_slowly(a, b, by_a, by_b))
}

#[cold]
#[inline(never)]
fn join_slowly(a: Input, b: Input, by_a: f64, by_b: f64) -> Input {
    let node = Node { parents: [a.index(), b.index()], slopes: [by_a, by_b] };
    let stamp = if a.stamp() == b.stamp() { a.stamp() } else { STRAY.stamp() };
    with_tape(stamp, |tape| tape.push(node)).unwrap_or(STRAY)
}

#[inline]
pub(super) fn leaf(stamp: u32, leaf: Leaf) -> Input {
    let [a, b] = leaf.parents().map(|index| Input::new(stamp, index));
    join(a, b, 0.0, 0.0)
}

/// Gives a node that was just recorded its second derivatives.
pub(super) fn bend(node: Input, by_a: Option<f64>, by_b: Option<f64>, mixed: Option<f64>) {
    let is_done = with_own(
        #[inline(always)]
        |own| {
            let has_room = !own.has_curves || own.curves.len() < own.curves.capacity();
            let is_ready = has_room && own.stamp == node.stamp();
            is_ready.then(|| own.push_curve(node.index(), [by_a, by_b, mixed]))
        },
    );
    is_done.unwrap_or_else(|| bend_slowly(node, by_a, by_b, mixed));
}

#[cold]
#[inline(never)]
fn bend_slowly(node: Input, by_a: Option<f64>, by_b: Option<f64>, mixed: Option<f64>) {
    with_tape(node.stamp(), |tape| tape.push_curve(node.index(), [by_a, by_b, mixed]));
}

/// Whether the input may have come through a pole.
#[cold]
pub(super) fn follows_pole(input: Input) -> bool {
    with_tape(input.stamp(), |tape| tape.has_pole_up_to(input.index())).unwrap_or(true)
}

/// Shows the tape a switch whose sides have these inputs, of which one may be a constant's.
pub(super) fn switch(inputs: [Input; 2], switch: Switch) -> Treatment<Input> {
    let stamp = match inputs.map(|input| (input != Input::NONE).then_some(input.stamp())) {
        [Some(a), Some(b)] if a != b => STRAY.stamp(),
        [a, b] => a.or(b).unwrap_or(STRAY.stamp()),
    };
    let treatment = with_tape(stamp, |tape| {
        tape.contact =
            tape.contact.max(Contact::of(switch.shape, switch.sides.map(|own| own.value)));
        tape.log.as_mut().map_or(Treatment::Natural, |log| log.meet(switch))
    });
    match treatment {
        Some(Treatment::Natural) => Treatment::Natural,
        Some(Treatment::Mixed(shares)) => Treatment::Mixed(shares),
        Some(Treatment::Cut(index)) => Treatment::Cut(Input::new(stamp, index)),
        None => Treatment::Cut(STRAY),
    }
}

pub(super) fn with_log<R>(stamp: u32, work: impl FnOnce(&mut Log) -> R) -> Option<R> {
    with_tape(stamp, |tape| tape.log.as_deref_mut().map(work)).flatten()
}
