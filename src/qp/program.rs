//! The data of a quadratic program.

use crate::error::Result;
use crate::kernels::norm;
use crate::memory::{push, reserve};
use crate::sparse::SparseRows;

/// The ranges of the multipliers of r = 0 and of r ≤ 0.
pub(crate) const EQUATION: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
pub(crate) const INEQUALITY: [f64; 2] = [0.0, f64::INFINITY];

/// A guess for a multiplier that only puts its row in the first working set.
pub(crate) const TOKEN: f64 = 1e-100;

/// From this many variables and rows on, the cost of a solve counts for more than its last digit.
const LARGE: usize = 200;

/// A program in a step d, whose variables are scaled so that H has entries of about 1:
///
/// ```text
/// minimise  ½dᵀHd + Σ_j (cost_j·d_j + ½·curvature_j·d_j²) + Σ_k max_y (y·r_k(d) − ½·compliance_k·y²)
/// ```
///
/// within bounds that d = 0 meets. Each y lies in the range of its row, and
/// r_k(d) = value_k + a_kᵀd, apart from the row's kinks.
#[derive(Default)]
pub(crate) struct Program {
    /// Both triangles, with a row for each variable.
    pub(crate) hessian: SparseRows,
    pub(crate) variables: Vec<Variable>,
    /// The range of the last variables and the first rows, numbered together, whose entries change
    /// from one program to the next while the others stay.
    pub(crate) volatile: [usize; 2],
    /// A slope that is too faint to release a variable, since the costs are not known so well.
    pub(crate) faint: f64,
    /// Whether multipliers that are not unique are to be near their guesses, and not the least.
    pub(crate) stays_near_guess: bool,
    /// Whether a large program may be solved to a few digits only, as in an inexact Newton method.
    pub(crate) may_be_inexact: bool,
    /// Each row is stored divided by its length.
    pub(super) matrix: SparseRows,
    pub(super) rows: Vec<Row>,
    /// They ascend by variable, and then by place.
    pub(super) kinks: Vec<Kink>,
}

#[derive(Clone, Copy)]
pub(crate) struct Variable {
    pub(crate) cost: f64,
    pub(crate) curvature: f64,
    pub(crate) bounds: [f64; 2],
    /// Whether it stays at 0 until its slope calls for a move, as it would on a bound.
    pub(crate) starts_held: bool,
}

impl Variable {
    pub(crate) fn new(cost: f64, curvature: f64, bounds: [f64; 2]) -> Self {
        Self { cost, curvature, bounds, starts_held: false }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Row {
    pub(super) length: f64,
    pub(super) value: f64,
    pub(super) range: [f64; 2],
    pub(super) compliance: f64,
    /// The multiplier that a solve starts from.
    pub(super) guess: f64,
}

/// A place where the slope of a row in one variable rises. The row's multiplier is never negative.
#[derive(Clone, Copy)]
pub(crate) struct Kink {
    pub(crate) variable: usize,
    pub(crate) place: f64,
    pub(crate) row: usize,
    pub(crate) jump: f64,
}

impl Program {
    /// Makes room for dense rows, with this many kinks.
    pub(crate) fn reserve(&mut self, variables: usize, rows: usize, kinks: usize) -> Result<()> {
        self.hessian.reserve(variables, variables * variables)?;
        self.matrix.reserve(rows, rows * variables)?;
        reserve(&mut self.variables, variables)?;
        reserve(&mut self.rows, rows)?;
        reserve(&mut self.kinks, kinks)
    }

    pub(super) fn is_large(&self) -> bool {
        self.variables.len() + self.rows.len() >= LARGE
    }

    /// Whether a factor of all of it is cheap, while many bounds may change. It must have no kinks.
    pub(super) fn is_large_and_sparse(&self) -> bool {
        /// The largest share of entries that are not 0.
        const SPARSE: f64 = 0.125;
        /// With so many rows for each variable, even dense ones are cheap to eliminate.
        const TALL: usize = 2;
        let order = self.variables.len() + self.rows.len();
        let entries = self.hessian.size() + 2 * self.matrix.size();
        self.is_large()
            && (entries as f64 <= SPARSE * (order as f64).powi(2)
                || self.rows.len() >= TALL * self.variables.len())
            && self.kinks.is_empty()
    }

    pub(crate) fn clear_rows(&mut self) {
        self.matrix.clear();
        self.rows.clear();
        self.kinks.clear();
    }

    /// Adds a row of value 0, whose multiplier lies in `range` and is guessed to be `guess`.
    ///
    /// The `entries` are its slopes just left of d = 0. Each variable in which it has a kink needs
    /// one, and `least_length` then stands for the slopes beyond.
    pub(crate) fn add_row(
        &mut self,
        entries: impl Iterator<Item = (usize, f64)>,
        least_length: f64,
        range: [f64; 2],
        guess: f64,
    ) -> Result<usize> {
        let k = self.rows.len();
        self.matrix.push_with_zeros(entries)?;
        let length = norm(self.matrix.row(k).1).max(least_length);
        let length = if length.is_normal() { length } else { 1.0 };
        self.matrix.map_row(k, |_, entry| entry * (1.0 / length));
        let (range, guess) = (range.map(|end| end * length), guess * length);
        push(&mut self.rows, Row { length, value: 0.0, range, compliance: 0.0, guess })?;
        Ok(k)
    }

    /// Adds one of a variable's kinks, after those of all earlier variables.
    pub(crate) fn add_kink(&mut self, kink: Kink) -> Result<()> {
        push(&mut self.kinks, Kink { jump: kink.jump / self.rows[kink.row].length, ..kink })?;
        let precedes = |other: &Kink| other.variable < kink.variable || other.place <= kink.place;
        let last = self.kinks.len() - 1;
        let first = self.kinks[..last].iter().rposition(precedes).map_or(0, |before| before + 1);
        self.kinks[first..].rotate_right(1);
        Ok(())
    }

    /// In a large program, gives each kink a variable and a row in its place, which interior points
    /// can deal with. The other rows and variables keep their numbers.
    pub(crate) fn lift_kinks(&mut self) -> Result<()> {
        if self.kinks.is_empty() || !self.is_large() {
            return Ok(());
        }
        let (first, mut kinks) = (self.variables.len(), std::mem::take(&mut self.kinks));
        kinks.sort_by_key(|kink| kink.row);
        let (rows, mut rises) =
            (std::mem::take(&mut self.matrix), (first..).zip(&kinks).peekable());
        for k in 0..rows.count() {
            let own = std::iter::from_fn(|| rises.next_if(|(_, kink)| kink.row == k));
            self.matrix
                .push_with_zeros(rows.entries_of(k).chain(own.map(|(j, kink)| (j, kink.jump))))?;
        }
        for (rise, &Kink { variable, place, .. }) in (first..).zip(&kinks) {
            push(&mut self.variables, Variable::new(0.0, 0.0, INEQUALITY))?;
            let entries = [(variable, if place < 0.0 { -1.0 } else { 1.0 }), (rise, -1.0)];
            let k = self.add_row(
                entries.into_iter(),
                0.0,
                INEQUALITY,
                if place == 0.0 { TOKEN } else { 0.0 },
            )?;
            self.set_value(k, -place.abs());
        }
        self.hessian.pad(self.variables.len())
    }

    pub(crate) fn set_value(&mut self, k: usize, value: f64) {
        self.rows[k].value = value / self.rows[k].length;
    }

    pub(crate) fn set_compliance(&mut self, k: usize, compliance: f64) {
        self.rows[k].compliance = compliance / self.rows[k].length / self.rows[k].length;
    }
}
