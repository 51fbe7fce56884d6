//! Constraints whose values and sparse Jacobian the user computes.

use std::cell::RefCell;
use std::sync::OnceLock;

use super::pattern::{Layout, PatternMemory};
use super::products::GATHER_COST;
use super::smooth::{Lengths, Smooth, SparseJacobian, Workspace};
use super::structure::{At, Request, Structure};
use crate::error::Result;
use crate::kernels::{absorbing, norm};
use crate::memory::room;
use crate::sparse::SparseRows;

type Writer<'a> = Box<dyn Fn(&[f64], &mut [f64]) + Sync + 'a>;

pub(crate) struct ByPattern<'a> {
    /// The numbers of constraints and of variables.
    sizes: (usize, usize),
    pattern: Vec<(usize, usize)>,
    values: Writer<'a>,
    jacobian: Writer<'a>,
    /// It is made at the first use, by when the problem's sizes have been checked.
    layout: OnceLock<Result<Layout>>,
}

impl<'a> ByPattern<'a> {
    pub(crate) fn new(
        sizes: (usize, usize),
        pattern: Vec<(usize, usize)>,
        values: Writer<'a>,
        jacobian: Writer<'a>,
    ) -> Self {
        Self { sizes, pattern, values, jacobian, layout: OnceLock::new() }
    }

    fn layout(&self) -> Result<&Layout> {
        let make = || Layout::new(&self.pattern, self.sizes.0, self.sizes.1);
        self.layout.get_or_init(make).as_ref().map_err(Clone::clone)
    }

    /// The Jacobian as a function that puts the user's entries in these `places`.
    fn placing(&self, places: &[usize], given: &mut [f64]) -> impl Fn(&[f64], &mut [f64]) {
        let given = RefCell::new(given);
        move |x, out| {
            let mut given = given.borrow_mut();
            given.fill(0.0);
            (self.jacobian)(x, &mut given);
            scatter(&given, places, out);
        }
    }

    /// Finds the Hessians at the point whose Jacobian was just taken.
    fn expand(&self, at: At, values: &[f64], workspace: &mut Workspace) -> Result<()> {
        let (layout, n, deadline) = (self.layout()?, at.x.len(), workspace.deadline);
        let PatternMemory { given, entries, hessians, dense, .. } = &mut workspace.pattern;
        scatter(given, &layout.dense_places, room(dense, layout.long_rows.len() * n)?);
        if !values.iter().all(|value| value.is_finite()) {
            hessians.skip(layout)?;
            return workspace.differences.skip(n, dense.len());
        }
        let at = At { jacobian: entries, ..at };
        hessians.expand(layout, &self.placing(&layout.places, given), at, deadline)?;
        if dense.is_empty() {
            return Ok(());
        }
        let (jacobian, at) =
            (self.placing(&layout.dense_places, given), At { jacobian: dense, ..at });
        workspace.differences.expand(&jacobian, at, deadline)
    }
}

/// Entries with one place add up, and those with a place past the end are left out.
fn scatter(entries: &[f64], places: &[usize], out: &mut [f64]) {
    out.fill(0.0);
    for (&entry, &place) in entries.iter().zip(places) {
        if let Some(to) = out.get_mut(place) {
            *to += entry;
        }
    }
}

/// Adds an entry with j ≥ k of one output's weighted Hessian.
fn add_entry(request: &mut Request, j: usize, k: usize, value: f64) {
    match request {
        Request::Diagonal { out } => out[j] += if j == k { value.abs() } else { 0.0 },
        Request::Product { v, out } => {
            out[j] += absorbing(value, v[k]);
            out[k] += if j == k { 0.0 } else { absorbing(value, v[j]) };
        }
        Request::Block { indices, out } => {
            if let (Ok(p), Ok(q)) = (indices.binary_search(&j), indices.binary_search(&k)) {
                out[(p, q)] += value;
            }
        }
        Request::Sparse { entry } => entry(j, k, value),
    }
}

impl SparseJacobian for ByPattern<'_> {
    fn append_rows(
        &self,
        x: &[f64],
        lengths: Option<Lengths>,
        values: &mut [f64],
        rows: &mut SparseRows,
        norms: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        self.values(x, values, workspace)?;
        let (layout, PatternMemory { given, entries, .. }) =
            (self.layout()?, &mut workspace.pattern);
        let entries = room(entries, layout.pattern.size())?;
        self.placing(&layout.places, room(given, self.pattern.len())?)(x, entries);
        for (k, length) in norms.iter_mut().enumerate() {
            let entries = &entries[layout.pattern.places_of(k)];
            let columns = layout.pattern.entries_of(k).map(|(j, _)| j);
            rows.push_with_zeros(columns.zip(entries.iter().copied()))?;
            *length = norm(entries);
        }
        let Some(lengths) = lengths else { return Ok(()) };
        self.expand(At { x, jacobian: &[], lengths }, values, workspace)
    }
}

impl Smooth for ByPattern<'_> {
    fn values(&self, x: &[f64], values: &mut [f64], _: &mut Workspace) -> Result<()> {
        self.layout()?;
        values.fill(0.0);
        (self.values)(x, values);
        Ok(())
    }

    fn add(&self, at: At, weights: &[f64], to: &mut Request, memory: &mut Workspace) -> Result<()> {
        let layout = self.layout()?;
        let PatternMemory { given, hessians, dense, dense_weights, .. } = &mut memory.pattern;
        hessians.for_each_entry(layout, weights, |j, k, value| add_entry(to, j, k, value));
        if layout.long_rows.is_empty() {
            return Ok(());
        }
        let own = room(dense_weights, layout.long_rows.len())?;
        own.iter_mut().zip(&layout.long_rows).for_each(|(own, &k)| *own = weights[k]);
        let jacobian = self.placing(&layout.dense_places, given);
        memory.differences.add(&jacobian, At { jacobian: dense, ..at }, own, to, memory.deadline)
    }

    fn structure(&self, workspace: &Workspace) -> Structure {
        let Ok(layout) = self.layout() else { return Structure::default() };
        let product_cost = (GATHER_COST * layout.hessian_entries) as f64;
        let mut structure = Structure {
            product_cost,
            block_cost: 0.0,
            block_column_cost: product_cost / self.sizes.1 as f64,
            sparse_entries: layout.hessian_entries / 2,
        };
        if !workspace.pattern.dense.is_empty() {
            structure += workspace.differences.structure();
        }
        structure
    }
}
