//! A linear program with two costs, scaled and perturbed for the simplex method.

use super::draft::{Draft, Kind, OBJECTIVES};
use crate::error::Result;
use crate::kernels::{norm, scatter, vectorized};
use crate::memory::{filled, push};
use crate::solver::iterate::Iterate;
use crate::solver::parametric::meaning::Meaning;
use crate::solver::parametric::slacks::Slacks;
use crate::sparse::{SparseRows, typical};

/// A pivot costs the square of the number of unknowns. Beyond so many, sparse factors are cheaper.
pub(in crate::solver::parametric) const MAX_ORDER: usize = 400;
/// Each row is moved by about this share of its terms, so that no vertex is degenerate (Charnes, 1952).
const PERTURBATION: f64 = 1e-11;

#[derive(Clone, Copy)]
pub(super) struct Row {
    pub(super) kind: Kind,
    pub(super) offset: f64,
    /// The offset with its perturbation, which leaves the start feasible.
    pub(super) moved: f64,
    /// What it has been divided by, to have a length of 1.
    pub(super) length: f64,
}

#[derive(Default)]
pub(in crate::solver::parametric) struct Program {
    /// The last rows pin each unknown to its start, at no cost. They are the first basis.
    pub(super) matrix: SparseRows,
    pub(super) rows: Vec<Row>,
    pub(in crate::solver::parametric) meanings: Vec<Meaning>,
    pub(super) costs: [Vec<f64>; 2],
    /// Powers of two, of which the unknowns z are multiples.
    pub(super) units: Vec<f64>,
    pub(super) start: Vec<f64>,
    /// So many of the unknowns are variables. See the draft for their `places`.
    pub(super) num_variables: usize,
    pub(super) places: Vec<(usize, f64)>,
    /// The least perturbation.
    pub(super) nudge: f64,
}

impl Program {
    /// That of a [`Draft`], if its unknowns are few enough.
    pub(in crate::solver::parametric) fn new(
        iterate: &Iterate,
        slacks: &mut Slacks,
    ) -> Result<Option<Self>> {
        let draft =
            Draft::new(iterate, slacks)?.filter(|own| (1..=MAX_ORDER).contains(&own.columns.len()));
        let Some(Draft { matrix: all, rows, num_general, columns, places }) = draft else {
            return Ok(None);
        };
        let (x, mut matrix) = (&iterate.point.x, SparseRows::default());
        let mut numbers = filled(None, x.len() + iterate.kinks.len())?;
        columns.iter().enumerate().for_each(|(at, &j)| numbers[j] = Some(at));
        let placed = |(j, entry): (usize, f64)| numbers[j].map(|at| (at, entry));
        matrix.reserve(rows.len(), all.size())?;
        (0..rows.len()).try_for_each(|k| matrix.push(all.entries_of(k).filter_map(placed)))?;
        let mut units = filled(1.0, columns.len())?;
        matrix.balance(0..num_general, &mut units)?;

        let mut program = Self {
            costs: [0, 1]
                .map(|i| (0..units.len()).map(|j| matrix.entry(i, j) * units[j]).collect()),
            start: columns
                .iter()
                .zip(&units)
                .map(|(&j, unit)| x.get(j).unwrap_or(&0.0) / unit)
                .collect(),
            num_variables: columns.partition_point(|&j| j < x.len()),
            places,
            units,
            ..Self::default()
        };
        for (k, &(offset, kind, meaning)) in rows.iter().enumerate().skip(OBJECTIVES) {
            program.add(matrix.entries_of(k), offset, kind)?;
            push(&mut program.meanings, meaning)?;
        }
        for j in 0..columns.len() {
            program.add([(j, 1.0)], -program.start[j] * program.units[j], Kind::Hinge([0.0; 2]))?;
            push(&mut program.meanings, Meaning::Nothing)?;
        }
        program.perturb();
        Ok(Some(program))
    }

    /// The number of rows that are not pins.
    pub(super) fn num_rows(&self) -> usize {
        self.rows.len() - self.start.len()
    }

    /// Writes aᵀv for each of these rows.
    pub(super) fn products(&self, rows: impl Iterator<Item = usize>, v: &[f64], out: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for (k, to) in rows.zip(out) {
                    [*to] = self.matrix.sums(k, v, |a, v| [a * v]);
                }
            },
        );
    }

    /// Adds a row in z, from one in the problem's units.
    fn add(
        &mut self,
        entries: impl IntoIterator<Item = (usize, f64)>,
        offset: f64,
        kind: Kind,
    ) -> Result<()> {
        let k = self.rows.len();
        self.matrix.push(entries.into_iter().map(|(j, entry)| (j, entry * self.units[j])))?;
        let length = Some(norm(self.matrix.row(k).1)).filter(|own| own.is_normal()).unwrap_or(1.0);
        self.matrix.map_row(k, |_, entry| entry / length);
        let kind = match kind {
            Kind::Hinge(costs) => Kind::Hinge(costs.map(|cost| cost * length)),
            other => other,
        };
        let offset = offset / length;
        push(&mut self.rows, Row { kind, offset, moved: offset, length })
    }

    fn perturb(&mut self) {
        let count = self.num_rows();
        self.nudge = PERTURBATION * typical(self.rows.iter().map(|row| row.offset)).unwrap_or(1.0);
        for (k, row) in self.rows[..count].iter_mut().enumerate() {
            if row.kind != Kind::Equation {
                row.moved -= scatter(k).abs() * (self.nudge + PERTURBATION * row.offset.abs());
            }
        }
    }
}
