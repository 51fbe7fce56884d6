//! How a switch in a reduction's term is seen. A term's scalar has no tape, so it asks its thread.

use std::cell::{Cell, RefCell};

use super::switch::{Contact, Shares, Switch, Treatment};

#[derive(Default)]
struct Probe {
    /// The term's switches so far.
    count: usize,
    /// With these they are mixed. Else they are cut, and the one with this number has a slope of 1.
    shares: Option<Vec<Shares>>,
    seed: Option<usize>,
    seen: Vec<Switch>,
}

thread_local! {
    static CONTACT: Cell<Contact> = const { Cell::new(Contact::None) };
    static IS_ON: Cell<bool> = const { Cell::new(false) };
    static PROBE: RefCell<Probe> = RefCell::default();
}

/// What the terms have met since the last call.
#[inline]
pub(in crate::autodiff) fn take_contact() -> Contact {
    CONTACT.replace(Contact::None)
}

/// Takes note of a switch. Returns whether it is to be shown to [`meet`].
#[inline(always)]
pub(in crate::autodiff) fn note(contact: Contact) -> bool {
    CONTACT.set(CONTACT.get().max(contact));
    IS_ON.get()
}

/// A cut says whether the derivative is taken by it.
pub(in crate::autodiff) fn meet(switch: Switch) -> Treatment<bool> {
    PROBE.with_borrow_mut(|probe| {
        let number = probe.count;
        probe.count += 1;
        if let Some(shares) = &probe.shares {
            return shares.get(number).copied().flatten().into();
        }
        probe.seen.push(switch);
        Treatment::Cut(probe.seed == Some(number))
    })
}

/// Keeps the probe on until it is dropped, which a panic in the user's code also does.
pub(in crate::autodiff) struct Session(());

impl Session {
    pub(in crate::autodiff) fn begin(shares: Option<Vec<Shares>>) -> Self {
        PROBE.set(Probe { shares, ..Probe::default() });
        IS_ON.set(true);
        Self(())
    }

    /// To be called ahead of a term, whose first switch has this number.
    pub(in crate::autodiff) fn enter(&self, first: usize, seed: Option<usize>) {
        PROBE.with_borrow_mut(|probe| (probe.count, probe.seed) = (first, seed));
    }

    /// Moves the switches that were cut to the end of a list.
    pub(in crate::autodiff) fn collect(&self, seen: &mut Vec<Switch>) {
        PROBE.with_borrow_mut(|probe| seen.append(&mut probe.seen));
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        IS_ON.set(false);
    }
}
