//! The paper's step with its momentum, in the pieces from which each method puts its loop together.

use std::mem::swap;

use super::iterate::Iterate;
use super::momentum::{Lead, Momentum, has_turned};
use super::options::Options;
use super::progress::Stride;
use super::search::{Manner, Search};
use crate::error::Result;

pub(super) struct Gradient {
    pub(super) search: Search,
    pub(super) momentum: Momentum,
    /// Whether y is beyond x.
    pub(super) is_ahead: bool,
    /// The steps in a row whose prox has missed its accuracy.
    pub(super) inexact_steps: usize,
    restarts: bool,
}

impl Gradient {
    pub(super) fn new(iterate: &Iterate, options: Options) -> Result<Self> {
        Ok(Self {
            search: Search::new(iterate, options)?,
            momentum: Momentum::new(&options),
            is_ahead: false,
            inexact_steps: 0,
            restarts: options.restart,
        })
    }

    /// Takes up the iterate's weights, at the start or after steps of another kind.
    pub(super) fn resume(&mut self, iterate: &Iterate) {
        self.search.resume(iterate);
        self.come_to_rest();
        self.inexact_steps = 0;
    }

    pub(super) fn come_to_rest(&mut self) {
        self.is_ahead = false;
        self.momentum.reset();
        self.search.forget_secants();
    }

    /// Linearizes at y, or at x if y is outside the domain, there with the second derivatives if
    /// `expands`. Returns whether that is finite.
    #[inline]
    pub(super) fn linearize(&mut self, iterate: &mut Iterate, expands: bool) -> Result<bool> {
        if self.is_ahead && !iterate.oracle.linearize(&mut iterate.here, None)? {
            self.come_to_rest();
        }
        let is_finite = self.is_ahead || iterate.linearize(expands)?;
        if is_finite && !expands && self.search.curvatures.is_adaptive() {
            iterate.here.measure_in(&iterate.metric.steps);
        }
        Ok(is_finite)
    }

    /// Finds z = p(x, y), and returns whether there is one. If need be, y gives up its lead.
    #[inline]
    pub(super) fn find(&mut self, iterate: &mut Iterate, at_rest: Manner) -> Result<bool> {
        let manner = if self.is_ahead { Manner::Ahead } else { at_rest };
        let mut is_found = self.search.find(iterate, manner)?;
        if !is_found && self.is_ahead {
            self.come_to_rest();
            is_found = self.linearize(iterate, false)? && self.search.find(iterate, at_rest)?;
        }
        self.inexact_steps =
            if self.search.trial().is_accurate { 0 } else { self.inexact_steps + 1 };
        Ok(is_found)
    }

    /// Advances the momentum. It restarts when the step turns against it (O'Donoghue and Candès, 2015).
    #[inline]
    pub(super) fn next_lead(&mut self, iterate: &Iterate) -> Lead {
        let points = [&iterate.here.center[..], &self.search.trial().point, &iterate.point.x];
        let steps = self.search.curvatures.is_adaptive().then_some(&iterate.metric.steps[..]);
        if self.restarts && has_turned(points, steps) {
            self.momentum.restart()
        } else {
            self.momentum.next()
        }
    }

    /// y = z + γ(z − x), and x = z. With `keeps_jacobian`, the last one is kept for its secant.
    /// Otherwise one is enough, and stays in the cache.
    #[inline]
    pub(super) fn accept(
        &mut self,
        iterate: &mut Iterate,
        lead: Lead,
        keeps_jacobian: bool,
    ) -> Result<Stride> {
        self.is_ahead = lead.along_path > 0.0;
        if keeps_jacobian {
            iterate.spare.move_to(&iterate.here.center)?;
            swap(&mut iterate.here, &mut iterate.spare);
        } else {
            self.search.forget_secants();
        }
        lead.extrapolate(&mut iterate.here.center, &self.search.trial().point, &iterate.point.x);
        Ok(self.search.accept(iterate))
    }
}
