//! Constraints whose values and sparse Jacobian the user computes.

use std::cell::RefCell;
use std::sync::OnceLock;

use faer::MatMut;

use super::differences::Differences;
use super::pattern::{Layout, PatternMemory};
use super::products::GATHER_COST;
use super::smooth::{Lengths, Smooth, SparseJacobian, Workspace};
use super::stepper::Jacobian;
use super::structure::{At, Structure};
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

    /// Does `work` on the differences of the long rows, if there are any, with their weights.
    fn for_long_rows(
        &self,
        (at, weights): (At, &[f64]),
        workspace: &mut Workspace,
        work: impl FnOnce(&mut Differences, Jacobian, At, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let Layout { long_rows, dense_places, .. } = self.layout()?;
        if long_rows.is_empty() {
            return Ok(());
        }
        let PatternMemory { given, dense, dense_weights, .. } = &mut workspace.pattern;
        let own = room(dense_weights, long_rows.len())?;
        own.iter_mut().zip(long_rows).for_each(|(to, &k)| *to = weights[k]);
        let jacobian = self.placing(dense_places, given);
        work(&mut workspace.differences, &jacobian, At { jacobian: dense, ..at }, own)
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
        let entries = room(entries, layout.entries.len())?;
        self.placing(&layout.places, room(given, self.pattern.len())?)(x, entries);
        for (row, length) in layout.rows.iter().zip(norms) {
            let (places, entries) = (&layout.entries[row.clone()], &entries[row.clone()]);
            rows.push_with_zeros(places.iter().zip(entries).map(|(&(_, j), &entry)| (j, entry)))?;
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

    fn add_diagonal(
        &self,
        at: At,
        weights: &[f64],
        out: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        workspace.pattern.hessians.for_each_entry(self.layout()?, weights, |j, k, entry| {
            out[j] += if j == k { entry.abs() } else { 0.0 };
        });
        self.for_long_rows((at, weights), workspace, |differences, _, _, weights| {
            differences.add_diagonal(weights, out);
            Ok(())
        })
    }

    fn add_product(
        &self,
        at: At,
        weights: &[f64],
        v: &[f64],
        out: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<()> {
        workspace.pattern.hessians.for_each_entry(self.layout()?, weights, |j, k, entry| {
            out[j] += absorbing(entry, v[k]);
            out[k] += if j == k { 0.0 } else { absorbing(entry, v[j]) };
        });
        self.for_long_rows((at, weights), workspace, |differences, jacobian, at, weights| {
            differences.add_product(jacobian, at, weights, v, out)
        })
    }

    fn add_block(
        &self,
        at: At,
        weights: &[f64],
        indices: &[usize],
        mut out: MatMut<f64>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        workspace.pattern.hessians.for_each_entry(self.layout()?, weights, |j, k, entry| {
            if let (Ok(p), Ok(q)) = (indices.binary_search(&j), indices.binary_search(&k)) {
                out[(p, q)] += entry;
            }
        });
        let deadline = workspace.deadline;
        self.for_long_rows((at, weights), workspace, |differences, jacobian, at, weights| {
            differences.add_block(jacobian, at, weights, indices, out, deadline)
        })
    }

    fn add_sparse(
        &self,
        at: At,
        weights: &[f64],
        entry: &mut dyn FnMut(usize, usize, f64),
        workspace: &mut Workspace,
    ) -> Result<()> {
        workspace.pattern.hessians.for_each_entry(self.layout()?, weights, &mut *entry);
        self.for_long_rows((at, weights), workspace, |differences, _, at, weights| {
            (0..at.x.len()).for_each(|j| entry(j, j, differences.diagonal(weights, j)));
            Ok(())
        })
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

    fn coupling(&self, _: &[f64], _: &[f64], _: &Workspace) -> f64 {
        f64::INFINITY
    }
}
