//! A point of a program with its working set, which both ways of solving it change.

use std::time::Instant;

use super::barrier::Path;
use super::program::Program;
use crate::error::Result;
use crate::kernels::{largest, vectorized};
use crate::kkt::{Accuracy, Kkt, Products, Refusal, System};
use crate::memory::{push, reserve};

/// The rounding error of a slope or of a row's value, over the size of its terms.
pub(super) const NOISE: f64 = 16.0 * f64::EPSILON;
/// So many variables may be released at once, or as many as are free. The free ones then at most
/// double, and a solution with few of them never needs a large factor.
const RELEASES: usize = 32;

/// The true Hessian, if the program holds only a part of it.
pub(crate) type Rest<'r, 'p> = Option<&'r mut Products<'p>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outcome {
    Solved,
    /// No step meets the rows whose multipliers are unbounded.
    Inconsistent,
    Refused(Refusal),
}

/// A program, and the memory to solve it in.
///
/// The long vectors have an entry for each variable, and then one for each row.
#[derive(Default)]
pub(crate) struct Qp {
    pub(crate) program: Program,
    pub(super) kkt: Kkt,
    /// The step, and the multipliers.
    pub(super) point: Vec<f64>,
    /// The step's rounding error, from its own size and that of the system that gave it.
    pub(super) noise: f64,
    /// Whether the point is a solution for the present rows.
    pub(super) is_solved: bool,
    /// The last point that is trusted.
    pub(super) center: Vec<f64>,
    /// Whether a variable is free, or a multiplier inside its range.
    pub(super) members: Vec<bool>,
    /// The slopes of the Lagrangian, and the rows' values.
    pub(super) residuals: Vec<f64>,
    /// The sizes of their terms.
    pub(super) sizes: Vec<f64>,
    pub(super) diagonal: Vec<f64>,
    pub(super) right: Vec<f64>,
    pub(super) direction: Vec<f64>,
    /// For each variable, the first kink beyond the piece whose slopes the rows now hold.
    pieces: Vec<usize>,
    candidates: Vec<Release>,
    pub(super) path: Path,
}

#[derive(Clone, Copy)]
struct Release {
    variable: usize,
    /// The slope on the side that descends, which is the right if it is negative.
    slope: f64,
}

impl Qp {
    /// Makes room for a dense program of this size.
    pub(crate) fn reserve(&mut self, variables: usize, rows: usize, kinks: usize) -> Result<()> {
        self.program.reserve(variables, rows, kinks)?;
        self.reserve_vectors(variables, rows)
    }

    fn reserve_vectors(&mut self, variables: usize, rows: usize) -> Result<()> {
        let order = variables + rows;
        self.vectors().into_iter().try_for_each(|vector| reserve(vector, order))?;
        reserve(&mut self.members, order)?;
        reserve(&mut self.pieces, variables)?;
        reserve(&mut self.candidates, variables)?;
        self.kkt.reserve(order)
    }

    fn vectors(&mut self) -> [&mut Vec<f64>; 7] {
        let Self { point, center, residuals, sizes, diagonal, right, direction, .. } = self;
        [point, center, residuals, sizes, diagonal, right, direction]
    }

    /// To be called when the rows are new. With `is_alike`, H and those that can bind and are not
    /// volatile are as they were, up to rounding, and their factor is kept for as long as it serves.
    pub(crate) fn renew(&mut self, is_alike: bool, deadline: Option<Instant>) -> Result<()> {
        let (n, rows) = (self.num_variables(), self.program.rows.len());
        self.reserve_vectors(n, rows)?;
        self.vectors().into_iter().for_each(|vector| vector.resize(n + rows, 0.0));
        self.members.resize(n + rows, false);
        self.pieces.clear();
        let (kinks, mut piece) = (&self.program.kinks, 0);
        self.pieces.extend((0..n).map(|j| {
            let is_behind = |at: usize| (kinks[at].variable, kinks[at].place) < (j, 0.0);
            while piece < kinks.len() && is_behind(piece) {
                piece += 1;
            }
            piece
        }));
        (self.kkt.deadline, self.is_solved) = (deadline, false);
        if is_alike {
            self.kkt.doubt(self.program.volatile)
        } else {
            self.kkt.forget()
        }
        Ok(())
    }

    #[inline]
    pub(super) fn num_variables(&self) -> usize {
        self.program.variables.len()
    }

    /// The nearest kinks or bounds on either side of the variable's present piece.
    #[inline]
    pub(super) fn piece(&self, j: usize) -> [f64; 2] {
        let (next, [lower, upper]) = (self.pieces[j], self.program.variables[j].bounds);
        let place = |at: usize| self.kink_place(j, at);
        [place(next.wrapping_sub(1)).unwrap_or(lower), place(next).unwrap_or(upper)]
    }

    #[inline]
    fn kink_place(&self, j: usize, at: usize) -> Option<f64> {
        self.program.kinks.get(at).filter(|kink| kink.variable == j).map(|kink| kink.place)
    }

    /// Moves a variable's piece to the right while `passes` holds of the next kink, or to the left.
    fn cross(&mut self, j: usize, is_rightward: bool, passes: impl Fn(f64) -> bool) {
        loop {
            let at = self.pieces[j].wrapping_sub(usize::from(!is_rightward));
            if !self.kink_place(j, at).is_some_and(&passes) {
                return;
            }
            self.pieces[j] = at + usize::from(is_rightward);
            let kink = self.program.kinks[at];
            if let Some(entry) = self.program.matrix.entry_mut(kink.row, j) {
                *entry += if is_rightward { kink.jump } else { -kink.jump };
            }
            let [least, most] = self.program.rows[kink.row].range;
            match self.program.volatile {
                _ if least == most => {}
                volatile @ [first, end]
                    if (first..end).contains(&(self.num_variables() + kink.row)) =>
                {
                    self.kkt.doubt(volatile)
                }
                _ => self.kkt.forget(),
            }
        }
    }

    /// Goes to the center, and takes the working set that it lies on.
    pub(super) fn return_to_center(&mut self) {
        let n = self.num_variables();
        self.point.copy_from_slice(&self.center);
        for j in 0..n {
            let step = self.point[j];
            self.cross(j, true, |place| place < step);
            self.cross(j, false, |place| place > step);
            let is_resting = step == 0.0 && self.program.variables[j].starts_held;
            self.members[j] = !is_resting && !self.piece(j).contains(&step);
        }
        for (k, row) in self.program.rows.iter().enumerate() {
            self.members[n + k] = !row.range.contains(&self.point[n + k]);
        }
    }

    /// Finds the rows' values at the point, less what their compliance gives.
    pub(super) fn evaluate_rows(&mut self) {
        let (n, program) = (self.num_variables(), &self.program);
        let (step, multipliers) = self.point.split_at(n);
        let (values, sizes) = (&mut self.residuals[n..], &mut self.sizes[n..]);
        vectorized(
            #[inline(always)]
            || {
                for (k, row) in program.rows.iter().enumerate() {
                    let [change, size] =
                        program.matrix.sums(k, step, |a, d| [a * d, (a * d).abs()]);
                    values[k] = row.value + change - row.compliance * multipliers[k];
                    sizes[k] = row.value.abs() + size;
                }
            },
        );
        for (at, kink) in program.kinks.iter().enumerate() {
            if (at < self.pieces[kink.variable]) != (kink.place < 0.0) {
                values[kink.row] -= kink.jump * kink.place.abs();
            }
        }
    }

    /// Finds the slopes of the Lagrangian at the point.
    pub(super) fn evaluate_slopes(&mut self, rest: &mut Rest) -> Result<()> {
        let (n, program) = (self.num_variables(), &self.program);
        let (step, multipliers) = self.point.split_at(n);
        let (slopes, sizes) = (&mut self.residuals[..n], &mut self.sizes[..n]);
        multiply(program, rest, step, slopes)?;
        for (j, variable) in program.variables.iter().enumerate() {
            sizes[j] = slopes[j].abs() + variable.cost.abs();
            slopes[j] += variable.cost;
        }
        for (k, &multiplier) in multipliers.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            for (j, entry) in program.matrix.entries_of(k) {
                slopes[j] += multiplier * entry;
                sizes[j] += (multiplier * entry).abs();
            }
        }
        Ok(())
    }

    /// The slopes on the left and on the right of a variable, or infinite ones beyond its bounds.
    #[inline]
    pub(super) fn sides(&self, j: usize) -> [f64; 2] {
        let (n, step, next) = (self.num_variables(), self.point[j], self.pieces[j]);
        let is_here = |at: &usize| self.kink_place(j, *at) == Some(step);
        let jump = |at: usize| {
            let kink = &self.program.kinks[at];
            kink.jump * self.point[n + kink.row].max(0.0)
        };
        let [behind, ahead]: [f64; 2] = match self.program.kinks.is_empty() {
            true => [0.0; 2],
            false => [
                (0..next).rev().take_while(is_here).map(jump).sum(),
                (next..).take_while(is_here).map(jump).sum(),
            ],
        };
        let [lower, upper] = self.program.variables[j].bounds;
        [
            if step > lower { self.residuals[j] - behind } else { f64::NEG_INFINITY },
            if step < upper { self.residuals[j] + ahead } else { f64::INFINITY },
        ]
    }

    /// Notes the held variables that have a side which descends, and returns their number.
    pub(super) fn price(&mut self) -> Result<usize> {
        self.candidates.clear();
        for variable in (0..self.num_variables()).filter(|&j| !self.members[j]) {
            let ([left, right], noise) =
                (self.sides(variable), NOISE * self.sizes[variable] + self.program.faint);
            if left > noise || right < -noise {
                let slope = if left > noise { left } else { right };
                push(&mut self.candidates, Release { variable, slope })?;
            }
        }
        Ok(self.candidates.len())
    }

    /// How many variables may be released at once.
    pub(super) fn most_releases(&self) -> usize {
        RELEASES.max(self.members.iter().filter(|&&is_member| is_member).count())
    }

    /// Frees the steepest of those that were priced, up to this many.
    pub(super) fn release(&mut self, most: usize) {
        if self.candidates.len() > most {
            let steeper = |a: &Release, b: &Release| b.slope.abs().total_cmp(&a.slope.abs());
            self.candidates.select_nth_unstable_by(most, steeper);
            self.candidates.truncate(most);
        }
        while let Some(Release { variable, slope }) = self.candidates.pop() {
            let step = self.point[variable];
            self.cross(variable, slope < 0.0, |place| place == step);
            (self.members[variable], self.residuals[variable]) = (true, slope);
        }
    }

    /// Solves the members' KKT system for `right`, with proximal terms of this weight on the
    /// variables and on the multipliers.
    pub(super) fn find_direction(
        &mut self,
        weights: [f64; 2],
        rest: &mut Rest,
    ) -> Result<Option<Refusal>> {
        self.set_diagonal(weights);
        self.solve_members(Accuracy::Full, rest)
    }

    pub(super) fn set_diagonal(&mut self, [primal, dual]: [f64; 2]) {
        let Program { variables, rows, .. } = &self.program;
        let own = variables.iter().map(|variable| variable.curvature + primal);
        let all = own.chain(rows.iter().map(|row| -(row.compliance + dual)));
        self.diagonal.iter_mut().zip(all).for_each(|(to, entry)| *to = entry);
    }

    pub(super) fn solve_members(
        &mut self,
        accuracy: Accuracy,
        rest: &mut Rest,
    ) -> Result<Option<Refusal>> {
        let Program { hessian, matrix, volatile, .. } = &self.program;
        let others = self.right.iter_mut().zip(&self.members).filter(|pair| !pair.1);
        others.for_each(|(entry, _)| *entry = 0.0);
        let system = System {
            hessian,
            rows: matrix,
            diagonal: &self.diagonal,
            members: &self.members,
            volatile: *volatile,
            accuracy,
        };
        self.kkt.solve(&system, rest.as_deref_mut(), &self.right, &mut self.direction)
    }

    /// The largest entry of the step.
    pub(super) fn length(&self) -> f64 {
        largest(&self.point[..self.num_variables()])
    }
}

/// Writes (H + diag(curvature))·v.
pub(super) fn multiply(
    program: &Program,
    rest: &mut Rest,
    v: &[f64],
    product: &mut [f64],
) -> Result<()> {
    for ((to, variable), v) in product.iter_mut().zip(&program.variables).zip(v) {
        *to = variable.curvature * v;
    }
    match rest {
        Some(products) if v.iter().any(|&entry| entry != 0.0) => (products.add)(v, product)?,
        _ => program.hessian.add_combination(v, product),
    }
    Ok(())
}
