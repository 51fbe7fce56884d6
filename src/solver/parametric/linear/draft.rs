//! The functions at an iterate, as the rows of a linear program in the problem's own units.
//!
//! Its unknowns are the variables, and then the rises of the kinks. One that only pays for breaking a
//! single row is left out, and makes a hinge of that row. So a sum of many absolute values has many rows
//! and few columns.

use crate::autodiff::Shape;
use crate::error::Result;
use crate::memory::{filled, push};
use crate::solver::iterate::Iterate;
use crate::solver::kinks::{Expansion, Flows, Kinks, UPPER};
use crate::solver::parametric::meaning::Meaning;
use crate::solver::parametric::slacks::Slacks;
use crate::sparse::SparseRows;

/// The objectives have the first rows.
pub(super) const OBJECTIVES: usize = 2;

/// What a row says of r = aᵀz + offset.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// Each objective has so many times max(0, r).
    Hinge([f64; 2]),
    Inequality,
    Equation,
}

#[derive(Default)]
pub(super) struct Draft {
    /// Kink k has the column n + k.
    pub(super) matrix: SparseRows,
    /// Each row's offset, and what it is.
    pub(super) rows: Vec<(f64, Kind, Meaning)>,
    /// The number of rows before those of bounds, which have one entry and say nothing of units.
    pub(super) num_general: usize,
    /// The columns that are left in, in ascending order.
    pub(super) columns: Vec<usize>,
    /// Each bound and each kink of a penalty, with the place of its variable among those columns.
    pub(super) places: Vec<(usize, f64)>,
}

impl Draft {
    /// It is `None` unless the functions rise with all their kinks. It keeps the `slacks` that it leaves out.
    pub(super) fn new(iterate: &Iterate, slacks: &mut Slacks) -> Result<Option<Self>> {
        let Some(flows) = convex_flows(iterate)? else { return Ok(None) };
        let mut draft = Self::default();
        draft.add_functions(iterate)?;
        let rows = iterate.anatomy.rows();
        for k in 0..rows.count() {
            draft.add(
                rows.entries_of(k),
                -rows.level(k),
                kind(rows.is_equation(k)),
                Meaning::Linear(k),
            )?;
        }
        draft.add_pieces(&iterate.kinks, &flows, &iterate.point.x)?;
        draft.num_general = draft.rows.len();
        draft.make_hinges(iterate, slacks)?;
        draft.add_bounds(iterate)?;
        Ok(Some(draft))
    }

    fn add(
        &mut self,
        entries: impl IntoIterator<Item = (usize, f64)>,
        offset: f64,
        kind: Kind,
        meaning: Meaning,
    ) -> Result<()> {
        self.matrix.push(entries)?;
        push(&mut self.rows, (offset, kind, meaning))
    }

    /// An objective's row has its penalties' slopes too, from the left of their kinks.
    fn add_functions(&mut self, iterate: &Iterate) -> Result<()> {
        let Iterate { here, kinks, point, anatomy, .. } = iterate;
        let mut expansion = Expansion::default();
        for (function, &value) in point.smooth.iter().enumerate() {
            let mut entries = Vec::new();
            match kinks.form.functions.binary_search_by_key(&function, |own| own.0) {
                Ok(at) => {
                    entries.extend(expansion.row(kinks, [(kinks.form.functions[at].1, UPPER)])?)
                }
                Err(_) => here.for_each_slope(function, |j, slope| entries.push((j, slope))),
            }
            for j in (0..point.x.len()).take_while(|_| function < OBJECTIVES) {
                let terms = anatomy
                    .terms_at(j, f64::MIN)
                    .filter(|term| term.objectives.contains(&function));
                entries.extend(terms.map(|term| (j, term.left)));
            }
            let (offset, kind) =
                (value - product(&entries, &point.x), kind(is_equation(iterate, function)));
            self.add(entries, offset, kind, Meaning::Function(function))?;
        }
        Ok(())
    }

    /// A row for each piece that is not active, which says that its kink's rise covers it.
    fn add_pieces(&mut self, kinks: &Kinks, flows: &Flows, x: &[f64]) -> Result<()> {
        let mut expansion = Expansion::default();
        for (at, piece) in kinks.others() {
            if flows.is_convex(piece.kink) && kinks.extent(piece).is_finite() {
                let lead = expansion.lead(kinks, piece)?;
                let entries = lead.iter().copied().chain([(x.len() + piece.kink, -1.0)]);
                self.add(
                    entries,
                    -piece.gap - product(lead, x),
                    Kind::Inequality,
                    Meaning::Piece(at),
                )?;
            }
        }
        Ok(())
    }

    fn make_hinges(
        &mut self,
        Iterate { kinks, point, .. }: &Iterate,
        slacks: &mut Slacks,
    ) -> Result<()> {
        let (n, matrix) = (point.x.len(), &self.matrix);
        let mut uses = filled(0_usize, n + kinks.len())?;
        let entries = (OBJECTIVES..matrix.count()).flat_map(|k| matrix.entries_of(k));
        entries.for_each(|(j, _)| uses[j] += 1);
        let mut is_kept = Vec::from_iter((0..uses.len()).map(|j| j < n || uses[j] > 0));
        // What the objectives pay for a column, if it can be left out.
        let mut leave_out = |j: usize| {
            let costs = [0, 1].map(|i| matrix.entry(i, j));
            is_kept[j] = uses[j] > 1 || costs.iter().any(|&cost| cost < 0.0);
            (!is_kept[j]).then_some(costs)
        };
        for (_, kind, meaning) in &mut self.rows {
            if let Meaning::Piece(at) = *meaning
                && let kink = kinks.pieces[at].kink
                && let Some(costs) = leave_out(n + kink)
            {
                (*kind, *meaning) =
                    (Kind::Hinge(costs), Meaning::Hinge([kinks.active_number(kink), at], costs));
            }
        }
        slacks.0.retain(|slack| {
            let Some(costs) = leave_out(slack.variable) else { return false };
            let (offset, kind, _) = &mut self.rows[point.smooth.len() + slack.row];
            *offset -= slack.relief * slack.floor;
            *kind = Kind::Hinge(costs.map(|cost| cost / slack.relief));
            true
        });
        self.columns = (0..is_kept.len()).filter(|&j| is_kept[j]).collect();
        Ok(())
    }

    /// The variables' bounds, their penalties' kinks, and the floors of the rises.
    fn add_bounds(&mut self, Iterate { anatomy, point, kinks, .. }: &Iterate) -> Result<()> {
        for (at, j) in self.columns.clone().into_iter().enumerate() {
            if let Some(kink) = j.checked_sub(point.x.len()) {
                if kinks.shape(kink) == Shape::Max {
                    self.add(
                        [(j, -1.0)],
                        0.0,
                        Kind::Inequality,
                        Meaning::Piece(kinks.active_number(kink)),
                    )?;
                }
                continue;
            }
            let bounds =
                anatomy.bounds(j).into_iter().zip([-1.0, 1.0]).map(|own| (own, Kind::Inequality));
            let hinges = anatomy.terms_at(j, 0.0).filter_map(|term| {
                let kink = term.kink?;
                let costs = [0, 1].map(|i| f64::from(term.objectives.contains(&i)) * kink.jump);
                Some(((kink.place, 1.0), Kind::Hinge(costs)))
            });
            for ((place, sign), kind) in
                bounds.chain(hinges).filter(|((place, _), _)| place.is_finite())
            {
                self.add([(j, sign)], -sign * place, kind, Meaning::Nothing)?;
                push(&mut self.places, (at, place))?;
            }
        }
        Ok(())
    }
}

fn kind(is_equation: bool) -> Kind {
    if is_equation { Kind::Equation } else { Kind::Inequality }
}

fn is_equation(iterate: &Iterate, function: usize) -> bool {
    function
        .checked_sub(OBJECTIVES)
        .is_some_and(|k| iterate.oracle.evaluator.problem.is_equation(k))
}

/// A row's product with x, where the rises are 0.
fn product(entries: &[(usize, f64)], x: &[f64]) -> f64 {
    entries.iter().map(|&(j, entry)| x.get(j).map_or(0.0, |x| entry * x)).sum()
}

/// Which kinks the functions rise with, unless some function falls with one. An equation has both signs.
fn convex_flows(iterate: &Iterate) -> Result<Option<Flows>> {
    let mut flows = Flows::default();
    for sign in [-1.0, 1.0] {
        let functions = 0..iterate.point.smooth.len();
        let signs = functions.map(|k| if is_equation(iterate, k) { sign } else { 1.0 });
        flows.find_convex(&iterate.kinks, &Vec::from_iter(signs))?;
        if !flows.are_polyhedral(&iterate.kinks) {
            return Ok(None);
        }
    }
    Ok(Some(flows))
}
