//! Evaluating a problem's functions: the m objectives, and then the smooth constraints.
//!
//! Within the crate a maximised objective is negated, so that every one is minimised.

use std::fmt;
use std::ops::Range;
use std::time::Instant;

use faer::MatMut;

use super::definition::Problem;
use crate::autodiff::{
    AbsNormal, At, Contact, Request, Shares, Smooth, SparseJacobian, Structure, Workspace,
};
use crate::error::{Error, Result, check_finite, check_length};
use crate::memory::{room, zeros};
use crate::penalty::Prox;
use crate::sparse::SparseRows;

/// Evaluates a problem's smooth parts again and again, with no allocation after the first time.
pub struct Evaluator<'p> {
    pub(crate) problem: &'p Problem<'p>,
    pub(crate) prox: Prox<'p>,
    /// The Jacobians that were taken for their differences.
    pub(crate) extra_jacobians: usize,
    workspace: Workspace,
    /// One for each group of constraints.
    workspaces: Vec<Workspace>,
    numbers: Vec<f64>,
    /// If an objective is maximised, the objectives' Jacobian in the user's sign.
    own_jacobian: Vec<f64>,
}

impl<'p> Evaluator<'p> {
    pub(super) fn new(problem: &'p Problem<'p>, prox: Prox<'p>) -> Result<Self> {
        Ok(Self {
            problem,
            prox,
            extra_jacobians: 0,
            workspace: Workspace::default(),
            workspaces: problem.constraints.iter().map(|_| Workspace::default()).collect(),
            numbers: zeros(problem.num_objectives)?,
            own_jacobian: Vec::new(),
        })
    }

    /// Writes f(x) to `values`, and its Jacobian to `jacobian`, one row of n after another.
    pub fn linearize(&mut self, x: &[f64], values: &mut [f64], jacobian: &mut [f64]) -> Result<()> {
        let (m, n) = (self.problem.num_objectives, self.problem.num_variables);
        check_length("the point", x.len(), n)?;
        check_length("the buffer for the values", values.len(), m)?;
        check_length("the buffer for the Jacobian", jacobian.len(), m * n)?;
        self.problem.smooth.differentiate(
            x,
            None,
            values,
            jacobian,
            &mut self.numbers,
            &mut self.workspace,
        )?;
        if values.iter().chain(&self.numbers).all(|number| number.is_finite()) {
            return Ok(());
        }
        check_finite("the point", x)?;
        self.problem.check_linearization(values, jacobian, &SparseRows::default())
    }

    /// Does `work` on each group of constraints among the first `functions`, with their numbers.
    #[inline]
    fn for_constraints(
        &mut self,
        functions: usize,
        mut work: impl FnMut(&dyn SparseJacobian, Range<usize>, &mut Workspace) -> Result<()>,
    ) -> Result<()> {
        let m = self.problem.num_objectives;
        let groups = self.problem.constraints.iter().zip(&mut self.workspaces);
        for (group, workspace) in groups.filter(|_| functions > m) {
            let numbers = m + group.numbers.start..m + group.numbers.end;
            let blame = |cause| Error::InConstraints {
                numbers: group.numbers.clone(),
                cause: Box::new(cause),
            };
            work(&*group.smooth, numbers, workspace).map_err(|cause| match cause {
                Error::OutOfMemory { .. } | Error::TooLarge { .. } => cause,
                _ => blame(cause),
            })?;
        }
        Ok(())
    }

    /// The objectives' smooth parts, and the constraints if `values` has room for them.
    #[inline]
    pub(crate) fn values_unchecked(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        self.problem.smooth.values(x, &mut values[..self.numbers.len()], &mut self.workspace)?;
        self.problem.show(values);
        self.for_constraints(values.len(), |smooth, own, workspace| {
            smooth.values(x, &mut values[own], workspace)
        })
    }

    /// The same with the objectives' Jacobian, the constraints' `rows`, and their lengths. Given
    /// the variables' `lengths`, it also records the second derivatives.
    #[inline]
    pub(crate) fn differentiate(
        &mut self,
        x: &[f64],
        lengths: Option<&dyn Fn(usize) -> f64>,
        values: &mut [f64],
        jacobian: &mut [f64],
        rows: &mut SparseRows,
        norms: &mut [f64],
    ) -> Result<()> {
        let (m, n, functions) = (self.numbers.len(), x.len(), values.len());
        let (smooth, workspace) = (&self.problem.smooth, &mut self.workspace);
        let (own_values, own_norms) = (&mut values[..m], &mut norms[..m]);
        smooth.differentiate(x, lengths, own_values, jacobian, own_norms, workspace)?;
        rows.clear();
        self.for_constraints(functions, |smooth, own, workspace| {
            let (values, norms) = (&mut values[own.clone()], &mut norms[own]);
            smooth.append_rows(x, lengths, values, rows, norms, workspace)
        })?;
        if lengths.is_some() {
            let workspaces = self.workspaces.iter_mut().chain([&mut self.workspace]);
            self.extra_jacobians += workspaces.map(Workspace::take_extra_jacobians).sum::<usize>();
            if !self.problem.maximized.is_empty() {
                room(&mut self.own_jacobian, m * n)?.copy_from_slice(&jacobian[..m * n]);
            }
        }
        for &i in &self.problem.maximized {
            values[i] = -values[i];
            jacobian[i * n..][..n].iter_mut().for_each(|slope| *slope = -*slope);
        }
        Ok(())
    }

    /// Makes `form` that of the functions which have kinks.
    pub(crate) fn cut(&mut self, x: &[f64], form: &mut AbsNormal) -> Result<()> {
        form.clear();
        self.problem.smooth.cut(x, 0..self.numbers.len(), form, &mut self.workspace)?;
        for (_, side) in form.functions.iter_mut().filter(|own| self.problem.is_maximized(own.0)) {
            (side.value, side.slope) = (-side.value, -side.slope);
        }
        self.for_constraints(usize::MAX, |smooth, own, workspace| {
            smooth.cut(x, own, form, workspace)
        })
    }

    /// See [`Workspace::mix`]. The next evaluation must be at the point of that form.
    pub(crate) fn mix(&mut self, shares: &[Shares]) {
        self.workspaces.iter_mut().chain([&mut self.workspace]).for_each(|own| own.mix(shares));
    }

    /// What the last expansion saw of kinks.
    pub(crate) fn contact(&self) -> Contact {
        self.workspaces.iter().map(Workspace::contact).fold(self.workspace.contact(), Contact::max)
    }

    /// Adds what is asked of the weighted Hessian of all the functions.
    fn add(&mut self, at: At, weights: &[f64], mut request: Request) -> Result<()> {
        let skips_idle = matches!(request, Request::Product { .. } | Request::Block { .. });
        let mut work = |smooth: &dyn Smooth, at: At, weights: &[f64], memory: &mut Workspace| {
            if skips_idle && weights.iter().all(|&weight| weight == 0.0) {
                return Ok(());
            }
            smooth.add(at, weights, &mut request, memory)
        };
        let m = self.numbers.len();
        self.numbers.copy_from_slice(&weights[..m]);
        self.problem.show(&mut self.numbers);
        let jacobian =
            if self.problem.maximized.is_empty() { at.jacobian } else { &self.own_jacobian };
        work(&*self.problem.smooth, At { jacobian, ..at }, &self.numbers, &mut self.workspace)?;
        self.extra_jacobians += self.workspace.take_extra_jacobians();
        self.for_constraints(weights.len(), |smooth, own, workspace| {
            work(smooth, At { jacobian: &[], ..at }, &weights[own], workspace)
        })
    }

    /// These are the kinds of [`Request`].
    pub(crate) fn add_diagonal(&mut self, at: At, weights: &[f64], out: &mut [f64]) -> Result<()> {
        self.add(at, weights, Request::Diagonal { out })
    }

    pub(crate) fn add_product(
        &mut self,
        at: At,
        weights: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.add(at, weights, Request::Product { v, out })
    }

    pub(crate) fn add_block(
        &mut self,
        at: At,
        weights: &[f64],
        indices: &[usize],
        out: MatMut<f64>,
    ) -> Result<()> {
        self.add(at, weights, Request::Block { indices, out })
    }

    /// Functions with no weight give zeros, which keep the pattern steady.
    pub(crate) fn add_sparse(
        &mut self,
        at: At,
        weights: &[f64],
        entry: &mut dyn FnMut(usize, usize, f64),
    ) -> Result<()> {
        self.add(at, weights, Request::Sparse { entry })
    }

    pub(crate) fn structure(&self) -> Structure {
        let mut structure = self.problem.smooth.structure(&self.workspace);
        for (group, workspace) in self.problem.constraints.iter().zip(&self.workspaces) {
            structure += group.smooth.structure(workspace);
        }
        structure
    }

    /// For the objectives alone.
    pub(crate) fn coupling(&self, weights: &[f64], metric: &[f64]) -> f64 {
        self.problem.smooth.coupling(&weights[..self.numbers.len()], metric, &self.workspace)
    }

    /// Adds g(x) to `values`, for a feasible x.
    pub(crate) fn add_penalties(&mut self, x: &[f64], values: &mut [f64]) {
        let len = self.prox.tile_len();
        for (index, tile) in x.chunks(len).enumerate() {
            self.prox.add_values(index * len, tile, values);
        }
    }

    /// Replaces z by its prox, in the metric 1/`steps` if there is one. Returns false if that is
    /// inexact.
    pub(crate) fn apply_prox(
        &mut self,
        weights: &[f64],
        steps: Option<&[f64]>,
        z: &mut [f64],
    ) -> bool {
        let len = self.prox.tile_len();
        let tiles = z.chunks_mut(len).enumerate();
        tiles.fold(true, |exact, (index, tile)| {
            self.prox.apply(weights, steps, index * len, tile) & exact
        })
    }

    /// From then on inner iterations and second derivatives are cut short, and are of no use.
    pub(crate) fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.prox.set_deadline(deadline);
        for workspace in self.workspaces.iter_mut().chain([&mut self.workspace]) {
            workspace.deadline = deadline;
        }
    }

    /// Forgets every warm start, so that results do not depend on earlier work.
    pub(crate) fn reset(&mut self) {
        self.workspaces.iter_mut().chain([&mut self.workspace]).for_each(Workspace::reset);
        self.prox.reset();
        self.extra_jacobians = 0;
    }
}

impl fmt::Debug for Evaluator<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Evaluator").field("problem", self.problem).finish_non_exhaustive()
    }
}
