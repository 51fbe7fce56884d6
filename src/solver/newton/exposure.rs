//! The pieces of kinks that are rows of the subproblem.
//!
//! Each says that its kink's rise covers it. The nearest are rows from the start, and the others
//! become so once a solution would cross them, so that the last solution is that of them all. This
//! is constraint generation, and for the cone of a `hypot` it is Kelley's cutting planes.

use crate::autodiff::{AbsNormal, Shape, Side};
use crate::error::Result;
use crate::kernels::norm;
use crate::memory::{cleared, push, room, zeros};
use crate::qp::{INEQUALITY, Program, Qp, TOKEN, Variable};
use crate::solver::iterate::Iterate;
use crate::solver::kinks::{Expansion, Flow, Flows, Kinks, Piece, UPPER};
use crate::solver::metric::usable;
use crate::solver::rounding::VALUE_NOISE;
use crate::solver::weights::Weights;
use crate::sparse::SparseRows;

/// A solution has at most one tie for each variable. The first rows are so many for each, and so many more.
const FIRST_ROWS: [usize; 2] = [3, 32];
/// The share by which the planes may miss a cone: off its apex, where the Hessian has its curvature,
/// and on it.
const CONE_ERRORS: [f64; 2] = [0.1, 1e-7];
/// Each round of planes halves their angles, so this many reach that.
const MAX_CONE_ROUNDS: usize = 40;
/// Once a step crosses a piece, those that it covers this share of the way to may get rows too.
const NEARLY: f64 = 0.3;
/// A round adds at most so many rows for each that there is.
const GROWTH: usize = 2;

#[derive(Clone, Copy)]
struct Row {
    piece: Piece,
    guess: f64,
    /// By how much it missed its piece over the last trial step.
    correction: f64,
}

/// The variable of a kink's rise.
#[derive(Clone, Copy)]
struct Column {
    index: usize,
    unit: f64,
}

#[derive(Default)]
pub(super) struct Exposure {
    /// They ascend by kink, and follow the program's other rows.
    rows: Vec<Row>,
    first_row: usize,
    is_exposed: Vec<bool>,
    rounds: usize,
    /// For each function, 1 if the goal may suffer as it rises, −1 if as it falls, and else 0.
    signs: Vec<f64>,
    convex: Flows,
    columns: Vec<Option<Column>>,
    /// The rows in the program's variables, and the kinked functions' entries for the rises.
    entries: SparseRows,
    rises: SparseRows,
    expansion: Expansion,
    step: Vec<f64>,
    changes: Vec<Flow>,
    trial: AbsNormal,
}

impl Exposure {
    /// Begins with the pieces that have multipliers, and the nearest.
    pub(super) fn choose(&mut self, iterate: &mut Iterate, scales: &[f64]) -> Result<()> {
        self.rows.clear();
        self.rounds = 0;
        if iterate.kinks.len() == 0 {
            return Ok(());
        }
        let signs = room(&mut self.signs, iterate.weights.all.len())?;
        signs.iter_mut().enumerate().for_each(|(function, to)| *to = sign(iterate, function));
        let Iterate { kinks, flows, weights, .. } = iterate;
        self.convex.find_convex(kinks, signs)?;
        flows.weigh(kinks, &weights.all, &weights.shares)?;
        cleared(&mut self.is_exposed, kinks.pieces.len())?;
        let (distances, mut candidates) = (kinks.distances(scales)?, Vec::new());
        for (at, piece) in self.hidden(kinks) {
            let guess = flows.multiplier(kinks, piece, &weights.shares);
            push(&mut candidates, (if guess > 0.0 { -1.0 } else { distances[at] }, at))?;
        }
        self.expose(kinks, candidates)?;
        for row in &mut self.rows {
            let least = if gap_of(kinks, &row.piece) == 0.0 { TOKEN } else { 0.0 };
            row.guess = flows.multiplier(kinks, &row.piece, &weights.shares).max(least);
        }
        Ok(())
    }

    /// The pieces that matter and have no row.
    fn hidden<'k>(&self, kinks: &'k Kinks) -> impl Iterator<Item = (usize, &'k Piece)> {
        kinks.others().filter(|&(at, piece)| {
            !self.is_exposed[at]
                && self.convex.is_convex(piece.kink)
                && kinks.extent(piece).is_finite()
        })
    }

    /// Gives rows to the pieces with the least keys.
    fn expose(&mut self, kinks: &Kinks, mut candidates: Vec<(f64, usize)>) -> Result<()> {
        let most =
            (GROWTH * self.rows.len()).max(FIRST_ROWS[0] * kinks.num_variables() + FIRST_ROWS[1]);
        if candidates.len() > most {
            candidates.select_nth_unstable_by(most, |a, b| a.0.total_cmp(&b.0));
            candidates.truncate(most);
        }
        for (_, at) in candidates {
            self.is_exposed[at] = true;
            push(&mut self.rows, Row { piece: kinks.pieces[at], guess: 0.0, correction: 0.0 })?;
        }
        self.rows.sort_by_key(|row| row.piece.kink);
        Ok(())
    }

    /// Adds a variable for each rise, in the unit that makes it as long as the step.
    pub(super) fn add_variables(
        &mut self,
        Iterate { kinks, flows, .. }: &Iterate,
        scales: &[f64],
        steepest: f64,
        curvature: f64,
        program: &mut Program,
    ) -> Result<()> {
        self.entries.clear();
        self.rises.clear();
        cleared(&mut self.columns, kinks.len())?;
        let (mut rows, mut scaled) = (self.rows.iter().peekable(), Vec::new());
        for kink in 0..kinks.len() {
            let (first, mut length) = (self.entries.count(), 0.0_f64);
            if kinks.active(kink).is_none() {
                continue;
            }
            let index = program.variables.len();
            while let Some(Row { piece, .. }) = rows.next_if(|row| row.piece.kink == kink) {
                scaled.clear();
                scaled.extend(placed(self.expansion.lead(kinks, piece)?, scales, &self.columns));
                self.entries.push_with_zeros(scaled.iter().copied().chain([(index, 0.0)]))?;
                length = length.max(norm(self.entries.row(self.entries.count() - 1).1));
            }
            let (unit, least) = match kinks.shape(kink) {
                Shape::Free => {
                    let own =
                        self.expansion.row(kinks, [(kinks.form.switches[kink].sides[1], UPPER)])?;
                    let entries = placed(own, scales, &self.columns);
                    (entries.fold(0.0, |sum, (_, entry)| entry.hypot(sum)), f64::NEG_INFINITY)
                }
                _ if self.entries.count() > first => (length, 0.0),
                _ => continue,
            };
            let unit = usable(unit).unwrap_or(1.0).min(steepest / flows.price(kink));
            (first..self.entries.count()).for_each(|k| {
                self.entries.map_row(k, |j, own| if j == index { -unit } else { own })
            });
            self.columns[kink] = Some(Column { index, unit });
            push(&mut program.variables, Variable::new(0.0, curvature, [least, f64::INFINITY]))?;
        }
        for &(function, side) in &kinks.form.functions {
            let flow = Some(self.view(function)).filter(|flow| *flow != [0.0; 2]);
            let row = self.expansion.row(kinks, flow.map(|flow| (side, flow)))?;
            let rises = &row[row.partition_point(|&(j, _)| j < scales.len())..];
            self.rises.push(placed(rises, scales, &self.columns))?;
        }
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Whether a function is seen from above or from below.
    fn view(&self, function: usize) -> Flow {
        [f64::from(self.signs[function] > 0.0), f64::from(self.signs[function] < 0.0)]
    }

    /// The entries of a function's row for the rises.
    pub(super) fn rises(
        &self,
        kinks: &Kinks,
        function: usize,
    ) -> impl Iterator<Item = (usize, f64)> {
        let place = kinks.form.functions.binary_search_by_key(&function, |own| own.0).ok();
        place.into_iter().flat_map(|k| self.rises.entries_of(k))
    }

    pub(super) fn add_rows(&mut self, program: &mut Program) -> Result<()> {
        for (k, row) in self.rows.iter().enumerate() {
            self.first_row =
                program.add_row(self.entries.entries_of(k), 0.0, INEQUALITY, row.guess)? - k;
        }
        Ok(())
    }

    pub(super) fn set_values(&self, kinks: &Kinks, is_corrected: bool, program: &mut Program) {
        for (k, row) in (self.first_row..).zip(&self.rows) {
            let correction = if is_corrected { row.correction } else { 0.0 };
            program.set_value(k, correction - gap_of(kinks, &row.piece));
        }
    }

    /// Finds the kinks' changes over the program's solution.
    fn follow(&mut self, kinks: &Kinks, scales: &[f64], qp: &Qp) -> Result<()> {
        self.step.clear();
        self.step.extend(qp.step().iter().zip(scales).map(|(step, scale)| step * scale));
        let rise =
            |kink: usize| self.columns[kink].map_or(0.0, |own| own.unit * qp.step()[own.index]);
        kinks.follow(&self.step, rise, &mut self.changes)
    }

    /// Exposes the first pieces that the program's solution crosses. Returns whether there are any.
    pub(super) fn widen(&mut self, kinks: &Kinks, scales: &[f64], qp: &Qp) -> Result<bool> {
        if kinks.len() == 0 {
            return Ok(false);
        }
        self.follow(kinks, scales, qp)?;
        let (before, mut approached, mut is_crossed) = (self.rows.len(), Vec::new(), false);
        let change = |sides: &mut dyn Iterator<Item = Side>| {
            kinks.change(sides, &self.step, &self.changes)[0]
        };
        for (at, piece) in self.hidden(kinks) {
            let gain = change(&mut kinks.parts(piece)) - self.changes[piece.kink][0];
            is_crossed |= gain > piece.gap + VALUE_NOISE * kinks.extent(piece);
            if gain > NEARLY * piece.gap {
                push(&mut approached, (piece.gap / gain, at))?;
            }
        }
        self.rounds += 1;
        for (kink, own) in
            kinks.form.switches.iter().enumerate().filter(|_| self.rounds < MAX_CONE_ROUNDS)
        {
            if own.shape == Shape::Hypot && self.convex.is_convex(kink) {
                let [a, b] = own.sides.map(|side| side.value + change(&mut std::iter::once(side)));
                let (piece, error) =
                    (kinks.tangent(kink, [a, b]), CONE_ERRORS[usize::from(kinks.is_at_apex(kink))]);
                let noise = VALUE_NOISE * kinks.extent(&piece)
                    + self.columns[kink].map_or(0.0, |own| own.unit * qp.noise());
                if (1.0 - error) * a.hypot(b) > own.value + self.changes[kink][0] + noise {
                    push(&mut self.rows, Row { piece, guess: 0.0, correction: 0.0 })?;
                }
            }
        }
        approached.retain(|_| is_crossed);
        self.expose(kinks, approached)?;
        Ok(self.rows.len() > before)
    }

    /// Turns the rows' multipliers into shares, for the weights that the same solution gave.
    pub(super) fn read_shares(
        &self,
        iterate: &mut Iterate,
        qp: &Qp,
        weights: &mut Weights,
    ) -> Result<()> {
        let mut binding = Vec::new();
        for (k, row) in (self.first_row..).zip(&self.rows).filter(|(k, _)| qp.multiplier(*k) > 0.0)
        {
            push(&mut binding, (row.piece, qp.multiplier(k)))?;
        }
        iterate.flows.find_shares(&iterate.kinks, &weights.all, &binding, &mut weights.shares)
    }

    /// Prepares a second-order correction from the trial point z, which the program's solution gave.
    /// Returns what each function's correction has too much: the part that is due to the rises.
    pub(super) fn correct(
        &mut self,
        iterate: &mut Iterate,
        scales: &[f64],
        qp: &Qp,
        z: &[f64],
    ) -> Result<Vec<f64>> {
        let Iterate { kinks, oracle, weights, .. } = iterate;
        let mut excesses = zeros(weights.all.len())?;
        oracle.cut(z, &mut self.trial)?;
        if self.trial.switches.len() != kinks.len() {
            return Ok(excesses);
        }
        let depths = kinks.depths(&self.trial.switches)?;
        self.follow(kinks, scales, qp)?;
        let foreseen = self.changes.clone();
        let gap = |piece: &Piece| kinks.gap(piece, &self.trial.switches, &depths);
        let rise = |kink: usize| match (self.columns[kink], kinks.active(kink)) {
            (Some(own), _) if kinks.shape(kink) == Shape::Free => own.unit * qp.step()[own.index],
            (Some(_), Some(active)) => gap(active),
            _ => 0.0,
        };
        kinks.follow(&self.step, rise, &mut self.changes)?;
        for Row { piece, correction, .. } in &mut self.rows {
            let gain = kinks.change(kinks.parts(piece), &self.step, &self.changes)[0]
                - self.changes[piece.kink][0];
            *correction = (piece.gap - gain) - gap(piece);
        }
        for &(function, side) in &kinks.form.functions {
            let [now, then] =
                [&self.changes, &foreseen].map(|own| kinks.change([side], &self.step, own));
            let [above, below] = self.view(function);
            excesses[function] = above * (now[0] - then[0]) + below * (now[1] - then[1]);
        }
        Ok(excesses)
    }
}

/// An equation counts as the inequality that its multiplier makes it.
fn sign(iterate: &Iterate, function: usize) -> f64 {
    match (function.checked_sub(iterate.num_objectives()), iterate.weights.all[function]) {
        (None, _) => {
            let has_weight = iterate.goal.weights().is_none_or(|weights| weights[function] > 0.0);
            f64::from(has_weight || iterate.ceiling(function).is_finite())
        }
        (Some(k), _) if !iterate.oracle.evaluator.problem.is_equation(k) => 1.0,
        (_, 0.0) => 0.0,
        (_, multiplier) => multiplier.signum(),
    }
}

fn gap_of(kinks: &Kinks, piece: &Piece) -> f64 {
    if piece.gap > VALUE_NOISE * kinks.extent(piece) { piece.gap } else { 0.0 }
}

/// A row of the model in the program's variables. A kink that has no rise there is left out.
fn placed(
    row: &[(usize, f64)],
    scales: &[f64],
    columns: &[Option<Column>],
) -> impl Iterator<Item = (usize, f64)> {
    row.iter().filter_map(|&(j, entry)| match j.checked_sub(scales.len()) {
        None => Some((j, entry * scales[j])),
        Some(kink) => columns[kink].map(|own| (own.index, entry * own.unit)),
    })
}
