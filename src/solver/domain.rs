//! Linearizes the iterate, and keeps it where the functions and their slopes are finite.

use super::edges::just_inside;
use super::goal::Goal;
use super::iterate::Iterate;
use super::linearization::Linearization;
use super::metric::usable;
use crate::error::Result;
use crate::memory::copy_of;

impl Iterate<'_> {
    /// Linearizes at x, with the second derivatives if `expands`. Returns whether all is finite.
    ///
    /// A variable on a bound where a value is not finite is first moved inside. Where only its
    /// slopes are not and the objectives rise inward, as for √x at 0, it stays and takes the slopes
    /// from just inside.
    pub(super) fn linearize(&mut self, expands: bool) -> Result<bool> {
        self.cusps.clear();
        if self.linearize_at_point(expands)? {
            return Ok(true);
        }
        let singular: Vec<usize> =
            (0..self.point.x.len()).filter(|&j| self.is_on_edge(&self.here, j)).collect();
        if singular.is_empty() {
            Ok(false)
        } else if self.here.values.iter().all(|value| value.is_finite()) {
            self.cusps = singular;
            self.borrow_slopes(expands)
        } else {
            self.step_inside(&self.with_extents(singular), expands)
        }
    }

    fn borrow_slopes(&mut self, expands: bool) -> Result<bool> {
        self.spare.move_to(&self.point.x)?;
        for &j in &self.cusps {
            self.spare.center[j] =
                just_inside(self.point.x[j], self.anatomy.bounds(j), self.extent(j));
        }
        self.oracle.linearize(&mut self.spare, None)?;
        let falls_inward = |&j: &usize| {
            let way = self.spare.center[j] - self.point.x[j];
            let falls = |i: usize| self.spare.gradient(i)[j] * way < 0.0;
            let counts = |i: &usize| self.goal.weights().is_none_or(|weights| weights[*i] > 0.0);
            let mut objectives = (0..self.num_objectives()).filter(counts);
            // A descent ends on the bound if any objective rises from it.
            let may_move = !matches!(self.goal, Goal::Descent)
                || objectives.clone().all(|i| self.spare.gradient(i)[j] * way <= 0.0);
            may_move && objectives.any(|i| falls(i) && !self.here.gradient(i)[j].is_finite())
        };
        let edges = self.with_extents(self.cusps.iter().copied().filter(falls_inward));
        if !edges.is_empty() {
            return self.step_inside(&edges, expands);
        }
        self.point.smooth.copy_from_slice(&self.here.values);
        self.here.take_slopes(&self.spare, &self.cusps)
    }

    fn linearize_at_point(&mut self, expands: bool) -> Result<bool> {
        let Self { oracle, anatomy, point, here, metric, edges, kinks, weights, .. } = self;
        here.center.copy_from_slice(&point.x);
        let lengths = |j: usize| metric.length((anatomy, edges), j, point.x[j]);
        let mut has_kinks = kinks.are_minded;
        if has_kinks {
            oracle.cut(&point.x, &mut kinks.form)?;
            kinks.build(&metric.extents(&point.x)?)?;
            if weights.shares.len() != kinks.len() {
                weights.shares.clear();
            }
            oracle.evaluator.mix(&kinks.mixtures(&weights.shares)?);
            let outcome = oracle.linearize(here, Some(&lengths));
            oracle.evaluator.mix(&[]);
            has_kinks = outcome.and_then(|_| here.take_active_slopes(kinks))?;
        }
        // A cusp, as that of √|x|, has no piecewise linear model.
        let is_finite = has_kinks || {
            kinks.clear();
            oracle.linearize(here, expands.then_some(&lengths))?
        };
        if is_finite {
            point.smooth.copy_from_slice(&here.values);
        }
        Ok(is_finite)
    }

    /// Whether a variable is on a bound, and may be what keeps a linearization from being finite.
    pub(super) fn is_on_edge(&self, at: &Linearization, variable: usize) -> bool {
        let is_singular = || at.column(variable).any(|(_, slope)| !slope.is_finite());
        self.anatomy.bounds(variable).contains(&at.center[variable])
            && (is_singular() || at.gradient_norms.iter().all(|norm| norm.is_finite()))
    }

    pub(super) fn extent(&self, variable: usize) -> f64 {
        let natural = self.metric.steps.get(variable).map(|step| (self.metric.stake * step).sqrt());
        let known = self.metric.extent(&self.anatomy, variable).or(natural.and_then(usable));
        // With nothing known of it, a length that is too short costs only a few steps.
        known.unwrap_or_else(|| {
            self.point.x.iter().filter_map(|x| usable(x.abs())).fold(1.0, f64::min)
        })
    }

    pub(super) fn with_extents(
        &self,
        variables: impl IntoIterator<Item = usize>,
    ) -> Vec<(usize, f64)> {
        variables.into_iter().map(|j| (j, self.extent(j))).collect()
    }

    /// Moves variables of these lengths off their bounds for good, and linearizes there. If that is
    /// not finite either, x stays where it was.
    pub(super) fn step_inside(
        &mut self,
        variables: &[(usize, f64)],
        expands: bool,
    ) -> Result<bool> {
        let before = copy_of(&self.point.x)?;
        for &(j, length) in variables {
            self.edges.mark(j, self.point.x.len(), length)?;
            self.point.x[j] = just_inside(self.point.x[j], self.anatomy.bounds(j), length);
        }
        let is_finite = self.point.x != before && self.linearize(expands)?;
        if is_finite {
            self.add_up_penalties();
        } else {
            self.point.x = before;
        }
        Ok(is_finite)
    }

    /// Moves a start that has no values on its bounds well inside them, as Ipopt does (Wächter and Biegler,
    /// 2006). Next to a pole each step would only double the distance, and the sizes there are vast.
    pub(super) fn push_off_edges(&mut self) -> Result<()> {
        if !self.edges.are_known() || self.is_coupled() || self.anatomy.rows().count() > 0 {
            return Ok(());
        }
        let (before, mut on_bounds) = (copy_of(&self.point.x)?, copy_of(&self.point.x)?);
        let mut pushed = copy_of(&before)?;
        for j in (0..before.len()).filter(|&j| self.edges.keeps_off(j)) {
            [on_bounds[j], pushed[j]] = self.edges.push(j, before[j], self.anatomy.bounds(j));
        }
        if !self.oracle.values(&on_bounds, &mut self.spare.values)? {
            self.point.x = pushed;
            if !self.linearize(true)? {
                self.point.x = before;
                self.linearize(true)?;
            }
        }
        Ok(())
    }

    /// Keeps the variables that a step put on a bound off it from now on, where that is why the
    /// functions are not finite at its end z. Returns whether there are any.
    pub(super) fn keeps_off_edges(&mut self, z: &[f64]) -> Result<bool> {
        let has_landed =
            |own: &Self, j: usize| z[j] != own.point.x[j] && own.anatomy.bounds(j).contains(&z[j]);
        if !(0..z.len()).any(|j| has_landed(self, j)) {
            return Ok(false);
        }
        self.spare.move_to(z)?;
        self.oracle.linearize(&mut self.spare, None)?;
        let edges = self.with_extents((0..z.len()).filter(|&j| {
            has_landed(self, j) && !self.edges.keeps_off(j) && self.is_on_edge(&self.spare, j)
        }));
        edges.iter().try_for_each(|&(j, length)| self.edges.mark(j, z.len(), length))?;
        Ok(!edges.is_empty())
    }

    /// Goes back from an x without derivatives, part of the way to the point `before` it. Returns
    /// whether it found derivatives there.
    pub(super) fn retreat(&mut self, before: &[f64]) -> Result<bool> {
        /// The shares of the way that are given up, one after another.
        const SHARES: [f64; 4] = [0.01, 0.1, 0.5, 1.0];
        self.subgradient.clear();
        for share in SHARES {
            for (x, before) in self.point.x.iter_mut().zip(before) {
                *x = before + (1.0 - share) * (*x - before);
            }
            if self.linearize(true)? {
                self.add_up_penalties();
                return Ok(true);
            }
        }
        Ok(false)
    }
}
