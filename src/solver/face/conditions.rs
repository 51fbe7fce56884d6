//! The rows of a face step: what must hold, and what is to fall.

use crate::error::Result;
use crate::kernels::{sums, vectorized};
use crate::program::{Model, Normal, Row};
use crate::solver::curvature::Curvatures;
use crate::solver::goal::Goal;
use crate::solver::metric::usable;
use crate::solver::rounding::{SLOPE_NOISE, Scales, VALUE_NOISE, has_risen};
use crate::solver::site::Site;

/// Constraints contradict one another if they cannot hold to this share of their terms, which is
/// well above the rounding of any formula.
pub(in crate::solver) const CONTRADICTION: f64 = 1e-11;
/// A broken row's multiplier may be this many times what a step as long as x would need. One that
/// needs more is taken to contradict the others.
const LARGEST_MULTIPLIER: f64 = 1e6;
/// The gaps, over their terms, that further steps are not asked to close.
const TIGHT: f64 = 1e-12;
const TIGHT_LINEAR: f64 = 1e-14;
/// Whatever the tolerance, a linear constraint must hold as `Problem::values` asks of a set.
const HELD_LINEAR: f64 = 5e-14;

/// What a row is there for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Inequality,
    Equation,
    /// The greatest of these, each over its lift, is to fall.
    Level,
    /// The same, but from wherever they are, so that they need not end up equal.
    Descent,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Condition {
    pub(super) normal: Normal,
    pub(super) role: Role,
    /// Its value at x, or 0 if rounding explains that.
    pub(super) value: f64,
    pub(super) lift: f64,
    /// The size of its terms, and the length of its normal in the metric.
    pub(super) size: f64,
    pub(super) slope: f64,
    pub(super) noise: f64,
    /// What a unit of violation costs in the merit function.
    pub(super) price: f64,
    /// Its last multiplier.
    pub(super) guess: f64,
}

impl Condition {
    fn new(normal: Normal, role: Role) -> Self {
        Self {
            normal,
            role,
            value: 0.0,
            lift: 0.0,
            size: 0.0,
            slope: 0.0,
            noise: 0.0,
            price: 0.0,
            guess: 0.0,
        }
    }

    pub(super) fn violation(&self, value: f64) -> f64 {
        match self.role {
            Role::Equation => value.abs(),
            Role::Inequality => value.max(0.0),
            Role::Level | Role::Descent => 0.0,
        }
    }

    pub(super) fn is_broken(&self) -> bool {
        self.violation(self.value) > 0.0
    }

    fn holds(&self, site: &Site, tolerance: f64) -> bool {
        let allowed =
            if matches!(self.normal, Normal::Sparse(..)) { 2.0 * HELD_LINEAR } else { tolerance };
        self.relative(self.violation(self.value), site) <= allowed
    }

    fn set(&mut self, value: f64, [size, slope]: [f64; 2], noise: f64) {
        self.noise = VALUE_NOISE * size + noise;
        (self.value, self.size, self.slope) =
            (if value.abs() <= self.noise { 0.0 } else { value }, size, slope);
    }

    /// A gap over the size of the terms. A function's own rounding is not known, and may be that
    /// of any variable.
    fn relative(&self, gap: f64, site: &Site) -> f64 {
        let norm = site.here.center_norm;
        // A prox places x only to its own accuracy, and what it leaves of the origin is all noise.
        let blur = match site.is_coupled() {
            true if norm < SLOPE_NOISE * site.metric.reach => norm,
            true => SLOPE_NOISE.max(site.oracle.evaluator.prox.accuracy()) * norm,
            false => SLOPE_NOISE * norm,
        };
        let hidden = match self.normal {
            Normal::Sparse(..) => 0.0,
            Normal::Function(..) => blur * (self.slope + self.lift * norm),
        };
        if gap > hidden { ((gap - hidden) / self.size).min(1.0) } else { 0.0 }
    }
}

/// How far the rows are from holding as a certificate needs them to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gaps {
    pub(super) widest: f64,
    pub(super) are_tight: bool,
}

pub(super) struct Conditions {
    /// The problem's own: the linear constraints, the smooth ones, and the ceilings.
    pub(super) own: Vec<Condition>,
    /// The rows of this step, which begin with those.
    pub(super) all: Vec<Condition>,
    /// It is known once the start has been measured.
    began_feasible: Option<bool>,
    /// Whether the start is off the linear constraints, and no step has reached them yet. The smooth
    /// ones wait till then, since only the objectives can lead the way there within their domain.
    pub(super) awaits_rows: bool,
}

impl Conditions {
    pub(super) fn new(rows: usize) -> Result<Self> {
        let (mut own, mut all) = (Vec::new(), Vec::new());
        crate::memory::reserve(&mut own, rows)?;
        crate::memory::reserve(&mut all, rows)?;
        Ok(Self { own, all, began_feasible: None, awaits_rows: false })
    }

    pub(super) fn begin(&mut self, site: &Site) {
        let (m, rows, problem) =
            (site.num_objectives(), site.anatomy.rows(), site.oracle.evaluator.problem);
        let role = |is_equation| if is_equation { Role::Equation } else { Role::Inequality };
        let linear = (0..rows.count()).map(|k| (Normal::Sparse(k, 1.0), role(rows.is_equation(k))));
        let smooth = (0..problem.num_constraints())
            .map(|k| (Normal::Function(m + k, 1.0), role(problem.is_equation(k))));
        let limited = (0..m).filter(|&i| site.ceiling(i) < f64::INFINITY);
        let ceilings = limited.map(|i| (Normal::Function(i, 1.0), Role::Inequality));
        self.own.clear();
        self.own.extend(
            linear.chain(smooth).chain(ceilings).map(|(normal, role)| Condition::new(normal, role)),
        );
        (self.began_feasible, self.awaits_rows) = (None, is_off_rows(site));
        // A linear constraint that a start lies on most likely binds.
        for (k, condition) in self.own.iter_mut().enumerate().take(rows.count()) {
            let [excess, size] = rows.excess(k, &site.point.x);
            condition.guess =
                if excess.abs() <= VALUE_NOISE * size { f64::MIN_POSITIVE } else { 0.0 };
        }
    }

    /// Evaluates the problem's own at x.
    pub(super) fn measure(&mut self, site: &Site, model: &Model) {
        let rows = site.anatomy.rows();
        let scales = Scales { x: &site.point.x, metric: &site.metric, norm: site.here.center_norm };
        for condition in &mut self.own {
            match condition.normal {
                Normal::Sparse(k, _) => {
                    let ([excess, size], mut square, mut past) =
                        (rows.excess(k, scales.x), 0.0, 0.0);
                    for (j, coefficient) in rows.entries_of(k) {
                        square += (coefficient * model.scales[j]).powi(2);
                        past += coefficient.abs() * (scales.extent(j) - scales.x[j].abs());
                    }
                    condition.set(excess, [0.5 * (size + past), square.sqrt()], 0.0);
                }
                Normal::Function(k, _) => {
                    let bound = bound(site, k);
                    let noise = VALUE_NOISE * bound.abs();
                    condition.set(site.point.value(k) - bound, sizes(site, model, k), noise);
                }
            }
        }
        self.began_feasible = self.began_feasible.or_else(|| Some(self.are_met(site, TIGHT)));
    }

    pub(super) fn began_feasible(&self) -> bool {
        self.began_feasible == Some(true)
    }

    /// Whether each of the problem's own holds, to the tolerance over the size of its terms.
    pub(super) fn are_met(&self, site: &Site, tolerance: f64) -> bool {
        self.own.iter().all(|own| own.holds(site, tolerance))
    }

    /// The rows that pursue the goal. The model's further normals are the equations of a manifold.
    pub(super) fn pursue(&mut self, site: &Site, model: &Model, curvatures: &Curvatures) {
        let weights = &site.weights;
        self.start_rows(site, model);
        for row in &mut self.all {
            if let Normal::Function(k, _) = row.normal {
                row.guess = weights.all[k] - weights.goal.get(k).unwrap_or(&0.0);
                if self.awaits_rows {
                    *row = Condition::new(nothing(model), Role::Inequality);
                }
            }
        }

        match &site.goal {
            Goal::Towards { reference, scales } => {
                self.push_levels(site, model, |i| reference[i], scales.iter().copied())
            }
            // Meeting a constraint that a step has broken may have cost an objective its gain.
            Goal::Descent if self.began_feasible() && site.is_constrained() && has_risen(site) => {
                // One whose values are coarse must give way by their rounding, or it pins the rest.
                let most = |i: usize| {
                    site.start_values[i] + 2.0 * VALUE_NOISE * site.start_values[i].abs()
                };
                self.push_levels(site, model, most, curvatures.estimates());
            }
            Goal::Descent => {
                self.all.extend(curvatures.estimates().enumerate().map(|(i, lift)| {
                    let (guess, slope) = (weights.goal[i], site.here.gradient_norms[i]);
                    Condition {
                        lift,
                        guess,
                        slope,
                        ..Condition::new(Normal::Function(i, 1.0), Role::Descent)
                    }
                }))
            }
            Goal::WeightedSum(_) | Goal::Within { .. } => {}
        }
    }

    /// The rows of max_i (F_i − reference_i)/scales_i, measured from its present value.
    fn push_levels(
        &mut self,
        site: &Site,
        model: &Model,
        reference: impl Fn(usize) -> f64,
        scales: impl Iterator<Item = f64> + Clone,
    ) {
        let height = |i: usize, scale: f64| (site.point.value(i) - reference(i)) / scale;
        let noise = |i: usize| VALUE_NOISE * (site.point.value(i).abs() + reference(i).abs());
        let heights =
            scales.clone().enumerate().map(|(i, scale)| [height(i, scale), noise(i) / scale]);
        let [top, top_noise] =
            heights.fold([f64::MIN, 0.0], |top, next| if next[0] > top[0] { next } else { top });
        for (i, lift) in scales.enumerate() {
            let guess = site.weights.goal[i];
            let mut row =
                Condition { lift, guess, ..Condition::new(Normal::Function(i, 1.0), Role::Level) };
            row.set(
                (height(i, lift) - top) * lift,
                sizes(site, model, i),
                noise(i) + lift * top_noise,
            );
            self.all.push(row);
        }
    }

    /// The rows that lower the largest violation, each in its unit, but not below 0. The linear
    /// constraints come first, and one that holds goes on holding.
    pub(super) fn restore(&mut self, site: &Site, model: &Model, units: &[f64], weights: &[f64]) {
        self.start_rows(site, model);
        let (nothing, is_off_rows) = (nothing(model), is_off_rows(site));
        for (r, &lift) in units.iter().enumerate() {
            let row = self.all[r];
            let (mirrored, guess) = match row.normal {
                Normal::Sparse(..) if !is_off_rows || !row.is_broken() => continue,
                Normal::Function(..) if is_off_rows => {
                    self.all[r] = Condition::new(nothing, Role::Inequality);
                    continue;
                }
                Normal::Sparse(k, _) => (Normal::Sparse(k, -1.0), row.guess),
                Normal::Function(k, _) => (Normal::Function(k, -1.0), weights[k]),
            };
            self.all[r] = Condition { role: Role::Level, lift, guess: guess.max(0.0), ..row };
            if row.role == Role::Equation {
                let (value, guess) = (-row.value, (-guess).max(0.0));
                self.all.push(Condition { normal: mirrored, value, guess, ..self.all[r] });
            }
        }
        let floor = Condition::new(nothing, Role::Level);
        self.all.push(Condition { lift: 1.0, size: 1.0, ..floor });
    }

    fn start_rows(&mut self, site: &Site, model: &Model) {
        self.all.clone_from(&self.own);
        let manifold = site.anatomy.rows().count()..model.normals.len();
        self.all.extend(manifold.map(|k| Condition::new(Normal::Sparse(k, 1.0), Role::Equation)));
    }

    /// The greatest of the rows with a lift, each over it, for these values.
    pub(super) fn level(&self, value: impl Fn(usize) -> f64) -> f64 {
        let lifted = self.all.iter().enumerate().filter(|(_, row)| row.lift > 0.0);
        lifted.map(|(r, row)| value(r) / row.lift).reduce(f64::max).unwrap_or(0.0)
    }

    /// Writes the model's rows, each with its value raised by `shift`. Only one that is broken at
    /// the origin is a penalty, so the program is always feasible.
    pub(super) fn write(&self, site: &Site, model: &mut Model, shift: impl Fn(usize) -> f64) {
        let length = site.size() + site.metric.stake.sqrt();
        model.rows.clear();
        model.rows.extend(self.all.iter().enumerate().map(|(r, row)| {
            let (value, Condition { normal, lift, noise, guess, .. }) =
                (row.value + shift(r), *row);
            let most = match row.violation(value) > noise {
                true => {
                    (LARGEST_MULTIPLIER * length / (row.slope + value.abs() / length)).min(f64::MAX)
                }
                false => f64::INFINITY,
            };
            let range = [if row.role == Role::Equation { -most } else { 0.0 }, most];
            Row { normal, value, lift, range, noise, guess }
        }));
    }

    /// Rows that contradict one another by less than the tolerance are taken to hold as they are.
    /// Returns false if some row that `is_charged` is broken by more.
    pub(super) fn excuse(
        &mut self,
        site: &Site,
        is_charged: impl Fn(usize) -> bool,
        tolerance: f64,
    ) -> bool {
        let are_slight = self
            .all
            .iter()
            .enumerate()
            .all(|(r, row)| !is_charged(r) || row.holds(site, tolerance));
        for (_, row) in
            self.all.iter_mut().enumerate().filter(|(r, _)| are_slight && is_charged(*r))
        {
            row.value = 0.0;
        }
        are_slight
    }

    /// A row must hold, and bind if it has a multiplier.
    pub(super) fn gaps(&self, site: &Site, multiplier: impl Fn(usize) -> f64) -> Gaps {
        let level = self.level(|r| self.all[r].value);
        let mut gaps = Gaps { widest: 0.0, are_tight: true };
        for (r, row) in self.all.iter().enumerate().filter(|(_, row)| row.role != Role::Descent) {
            let gap = row.value - row.lift * level;
            let gap = if multiplier(r) != 0.0 { gap.abs() } else { row.violation(gap) };
            let gap = row.relative(gap - if row.lift > 0.0 { row.noise } else { 0.0 }, site);
            gaps.widest = gaps.widest.max(gap);
            let is_linear = matches!(row.normal, Normal::Sparse(..));
            gaps.are_tight &= r >= self.own.len() && !is_linear
                || gap <= if is_linear { TIGHT_LINEAR } else { TIGHT };
        }
        gaps
    }

    /// Powell's rule: each price is above its multiplier, and falls towards it by halves.
    pub(super) fn set_prices(&mut self, multipliers: &[f64]) {
        for (row, multiplier) in self.all.iter_mut().zip(multipliers) {
            let least = 2.0 * multiplier.abs();
            row.price = least.max(least.midpoint(row.price));
        }
    }

    /// Raises the prices of the broken rows, so that to mend them gains this much more. A row can
    /// be broken and have no multiplier, and a step towards it would then seem to gain nothing.
    pub(super) fn add_to_prices(&mut self, gain: f64) {
        let count = self.all.iter().filter(|row| row.is_broken()).count() as f64;
        for row in self.all.iter_mut().filter(|row| row.is_broken()) {
            row.price += gain / (count * row.violation(row.value));
        }
    }

    /// What the broken rows cost at x.
    pub(super) fn charge(&self) -> f64 {
        self.all.iter().map(|row| row.price * row.violation(row.value)).sum()
    }

    /// Keeps the prices and the multipliers for the next step, in weights `factor` times as large.
    pub(super) fn remember(&mut self, multipliers: &[f64], factor: f64) {
        for ((own, row), multiplier) in self.own.iter_mut().zip(&self.all).zip(multipliers) {
            (own.price, own.guess) = (factor * row.price, factor * multiplier);
        }
    }

    /// The unit in which each of the problem's own is violated: its change over a move as long as
    /// x. A slope that all but vanishes gives none.
    pub(super) fn units(&self, site: &Site) -> impl Iterator<Item = f64> {
        let length = site.size() + site.metric.stake.sqrt();
        let unit =
            move |own: &Condition| (own.slope * length).max(own.value.abs() / LARGEST_MULTIPLIER);
        self.own.iter().map(move |own| usable(unit(own)).unwrap_or(1.0))
    }
}

/// The normal past the model's last, which has no entries.
fn nothing(model: &Model) -> Normal {
    Normal::Sparse(model.normals.len(), 1.0)
}

/// The most that a function may be.
fn bound(site: &Site, function: usize) -> f64 {
    if function < site.num_objectives() { site.ceiling(function) } else { 0.0 }
}

/// Whether x meets the constraints and the ceilings, the smooth ones with no tolerance.
pub(in crate::solver) fn is_feasible(site: &Site) -> bool {
    let (m, problem) = (site.num_objectives(), site.oracle.evaluator.problem);
    let holds = |k: usize| match site.point.value(k) - bound(site, k) {
        excess if k >= m && problem.is_equation(k - m) => excess == 0.0,
        excess => excess <= 0.0,
    };
    (0..site.point.smooth.len()).all(holds) && !is_off_rows(site)
}

/// Whether x breaks a linear constraint by more than rounding, as a start may.
pub(super) fn is_off_rows(site: &Site) -> bool {
    let rows = site.anatomy.rows();
    (0..rows.count()).any(|k| {
        let [excess, size] = rows.excess(k, &site.point.x);
        (if rows.is_equation(k) { excess.abs() } else { excess }) > HELD_LINEAR * size
    })
}

/// The size of a function's terms, and the length of its gradient in the metric.
fn sizes(site: &Site, model: &Model, function: usize) -> [f64; 2] {
    let inputs =
        [model.gradient(function), &site.point.x, &site.metric.largest, &site.metric.steps];
    let [size, square] = vectorized(
        #[inline(always)]
        || {
            sums(inputs, |[g, x, largest, step]| {
                [g.abs() * Scales::remembered(x, largest), g * step * g]
            })
        },
    );
    let penalty = site.point.penalties.get(function).map_or(0.0, |penalty| penalty.abs());
    [size + penalty, square.sqrt() + usable(penalty / site.size()).unwrap_or(0.0)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::penalty::AffineSet;
    use crate::problem::Problem;
    use crate::solver::tests::site_at;

    #[test]
    fn a_broken_linear_equation_is_restored_from_both_sides() {
        let line = AffineSet::new(faer::Mat::from_fn(1, 2, |_, _| 1.0), vec![1.0]);
        let problem = Problem::from_fn(2, 1, |x, f| f[0] = x[0]).subject_to(line);
        let (mut site, mut model) = (site_at(&problem, &[0.5, 0.5]), Model::new(2, 1).unwrap());
        model.normals.push([(0, 1.0), (1, 1.0)]);
        site.point.x[0] = -1.5;
        let mut conditions = Conditions::new(3).unwrap();
        conditions.begin(&site);
        conditions.measure(&site, &model);
        conditions.restore(&site, &model, &[1.0], &[0.0]);
        // Each side's value has the sign of its normal times the excess.
        let [first, second, _floor] = conditions.all[..] else { panic!("{:?}", conditions.all) };
        assert!(matches!(first.normal, Normal::Sparse(0, 1.0)) && first.value < 0.0);
        assert!(matches!(second.normal, Normal::Sparse(0, -1.0)) && second.value == -first.value);
    }
}
