//! A model with many rows, handed to the interior-point method.

use faer::Mat;

use super::face::{Face, Side};
use super::model::{Hessian, Kink, Model, Normal, Row};
use super::operator::{Budget, MAX_DENSE, dense_work, product_work};
use crate::error::Result;
use crate::interior::{self, Answer, Segment, SparseProgram};
use crate::memory::{check_room, filled, zeros};

/// With fewer rows than this, pivoting is always the cheaper.
const MANY_ROWS: usize = 48;
/// The method takes about this many steps, and each as long as this many passes over the rows.
const STEPS: f64 = 20.0;
const PASSES: f64 = 10.0;
/// A product this far from the sparse matrix's, in the metric, shows that it lacks something.
const MISMATCH: f64 = 1e-7;
/// An answer with this relative error is still a good step, though it certifies nothing.
const USEFUL: f64 = 1e-9;
/// A multiplier that says only that its row binds.
const TOKEN: f64 = 1e-150;

/// How the method ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Arrival {
    Exact,
    Near,
    Lost,
    OutOfTime,
}

/// About the multiply-adds that the method would take, if the model has rows enough for it.
pub(super) fn work(model: &Model, hessian: &dyn Hessian) -> Option<f64> {
    let (n, rows) = (model.origin.len(), model.rows.len());
    let entries = (model.normals.size() + model.gradients.len() + 10 * (n + rows)) as f64;
    let of_hessian = || product_work(hessian, n).min(dense_work(hessian, n));
    (rows >= MANY_ROWS).then(|| STEPS * PASSES * (entries + of_hessian()))
}

/// Leaves the solution in `face`, unless it is lost or out of time.
pub(super) fn solve(
    model: &Model,
    hessian: &mut dyn Hessian,
    budget: Budget,
    face: &mut Face,
) -> Result<Arrival> {
    let layout = Layout::new(model)?;
    let mut program = SparseProgram::default();
    layout.add_variables(&mut program, lower_triangle(model, hessian)?)?;
    layout.add_rows(&mut program)?;
    let Some(Answer { point, error, .. }) =
        program.solve(Some(layout.guess()?), budget.deadline)?
    else {
        return Ok(Arrival::OutOfTime);
    };
    if error > USEFUL {
        return Ok(Arrival::Lost);
    }
    layout.read(&point, face);
    Ok(if error == 0.0 { Arrival::Exact } else { Arrival::Near })
}

/// The rows of H + damping·D up to the diagonal: its sparse part, and a dense block on the
/// variables where that is not all. If they are too many for a block, the sparse part must do.
fn lower_triangle(model: &Model, hessian: &mut dyn Hessian) -> Result<Vec<Vec<(usize, f64)>>> {
    let (n, scales) = (model.origin.len(), &model.scales);
    let mut rows = filled(Vec::new(), n)?;
    // No sum of a few entries of this vector, with simple factors, is 0.
    let probe: Vec<f64> = (0..n).map(|j| scales[j] * (1.5 + ((j * j) as f64).sin())).collect();
    let mut missing = zeros(n)?;
    hessian.add_product(&probe, &mut missing)?;
    hessian.add_sparse(&mut |i, j, entry| {
        if entry != 0.0 && entry.is_finite() {
            rows[i.max(j)].push((i.min(j), entry));
            missing[i] -= entry * probe[j];
            missing[j] -= if i == j { 0.0 } else { entry * probe[i] };
        }
    })?;
    let dense: Vec<usize> = (0..n).filter(|&j| (missing[j] * scales[j]).abs() > MISMATCH).collect();
    if (1..=MAX_DENSE).contains(&dense.len()) {
        check_room(3 * dense.len().pow(2))?;
        let mut block = Mat::zeros(dense.len(), dense.len());
        hessian.add_block(&dense, block.as_mut())?;
        for (a, &i) in dense.iter().enumerate() {
            rows[i].retain(|(j, _)| dense.binary_search(j).is_err());
            rows[i].extend(
                (0..=a).map(|b| (dense[b], block[(a, b)])).filter(|(_, entry)| entry.is_finite()),
            );
        }
    }
    rows.iter_mut()
        .enumerate()
        .for_each(|(j, row)| row.push((j, model.damping / scales[j] / scales[j])));
    Ok(rows)
}

/// The program's variables are d, the overshoots, and the level. Its rows are the model's, and one
/// for each overshoot.
///
/// A kink in a function that has a row cannot be part of its variable's cost. It gets an
/// *overshoot*: the change of max(0, x_j + d_j − position), which is at least each of the two.
struct Layout<'m> {
    model: &'m Model,
    is_in_row: Vec<bool>,
    overshoots: Vec<(usize, &'m Kink)>,
    has_level: bool,
    /// The functions' slopes in d, with those of the overshooting kinks on their left.
    slopes: Vec<f64>,
}

impl<'m> Layout<'m> {
    fn new(model: &'m Model) -> Result<Self> {
        let (n, mut is_in_row) = (model.origin.len(), filled(false, model.costs.len())?);
        for row in &model.rows {
            if let Normal::Function(k, _) = row.normal {
                is_in_row[k] = true;
            }
        }
        let (has_level, slopes) =
            (model.rows.iter().any(|row| row.lift > 0.0), model.gradients.clone());
        let mut layout = Self { model, is_in_row, overshoots: Vec::new(), has_level, slopes };
        for (j, kink) in (0..n).flat_map(|j| model.kinks.get(j).iter().map(move |kink| (j, kink))) {
            let [lower, upper] = model.bounds[j];
            if !(lower < kink.position && kink.position < upper) {
                let slope = kink.slopes[usize::from(kink.position <= lower)];
                kink.functions.clone().for_each(|k| layout.slopes[k * n + j] += slope);
            } else if layout.is_in_row[kink.functions.clone()].contains(&true) {
                kink.functions.clone().for_each(|k| layout.slopes[k * n + j] += kink.slopes[0]);
                layout.overshoots.push((j, kink));
            }
        }
        Ok(layout)
    }

    fn variables(&self) -> usize {
        self.model.origin.len() + self.overshoots.len() + usize::from(self.has_level)
    }

    fn cost_of(&self, kink: &Kink) -> f64 {
        self.model.costs[kink.functions.clone()].iter().sum()
    }

    fn add_variables(
        &self,
        program: &mut SparseProgram,
        hessian: Vec<Vec<(usize, f64)>>,
    ) -> Result<()> {
        let (model, n, mut knots) = (self.model, self.model.origin.len(), Vec::new());
        for (j, row) in hessian.into_iter().enumerate() {
            let (x, [lower, upper]) = (model.origin[j], model.bounds[j]);
            let own = model.kinks.get(j).iter().filter(|kink| {
                lower < kink.position
                    && kink.position < upper
                    && !self.is_in_row[kink.functions.clone()].contains(&true)
            });
            knots.clear();
            knots.extend(
                [lower]
                    .into_iter()
                    .chain(own.clone().map(|kink| kink.position))
                    .map(|knot| knot - x),
            );
            knots.sort_unstable_by(f64::total_cmp);
            knots.push(upper - x);
            knots.dedup();
            knots.resize(knots.len().max(2), upper - x);
            let smooth: f64 =
                model.costs.iter().enumerate().map(|(k, cost)| cost * self.slopes[k * n + j]).sum();
            let segments = knots.windows(2).map(|ends| {
                let slope = |kink: &Kink| {
                    self.cost_of(kink) * kink.slopes[usize::from(kink.position - x <= ends[0])]
                };
                Segment::linear([ends[0], ends[1]], smooth + own.clone().map(slope).sum::<f64>())
            });
            program.add_variable([model.scales[j], x.abs()], row, segments)?;
        }
        for &(j, kink) in &self.overshoots {
            let ends = [(kink.position - model.origin[j]).min(0.0), f64::INFINITY];
            let segment =
                Segment::linear(ends, self.cost_of(kink) * (kink.slopes[1] - kink.slopes[0]));
            program.add_variable([model.scales[j], model.origin[j].abs()], [], [segment])?;
        }
        if self.has_level {
            program.add_variable(
                [1.0, 0.0],
                [],
                [Segment::linear([f64::NEG_INFINITY, f64::INFINITY], 1.0)],
            )?;
        }
        Ok(())
    }

    fn add_rows(&self, program: &mut SparseProgram) -> Result<()> {
        let (model, n) = (self.model, self.model.origin.len());
        for &Row { normal, value, lift, range, noise, .. } in &model.rows {
            // Rows that meet at the origin may contradict one another by the noise of each.
            let (offset, segments) =
                (4.0 * noise / interior::ROUNDING, Segment::around(-value, range));
            let level = [(self.variables() - 1, -lift)];
            match normal {
                Normal::Sparse(k, sign) => {
                    let entries = model.normals.get(k).iter().map(|&(j, a)| (j as usize, sign * a));
                    program.add_row(offset, entries.chain(level), segments)?;
                }
                Normal::Function(k, sign) => {
                    let jump = |(_, kink): &(usize, &Kink)| {
                        if kink.functions.contains(&k) {
                            kink.slopes[1] - kink.slopes[0]
                        } else {
                            0.0
                        }
                    };
                    let slopes = self.slopes[k * n..][..n]
                        .iter()
                        .copied()
                        .chain(self.overshoots.iter().map(jump));
                    program.add_row(
                        offset,
                        slopes.map(|slope| sign * slope).enumerate().chain(level),
                        segments,
                    )?;
                }
            }
        }
        for (overshoot, &(j, kink)) in (n..).zip(&self.overshoots) {
            let segments =
                Segment::around((kink.position - model.origin[j]).max(0.0), [0.0, f64::INFINITY]);
            program.add_row(0.0, [(j, 1.0), (overshoot, -1.0)], segments)?;
        }
        Ok(())
    }

    /// No step, and the rows that bound last time or are broken now.
    fn guess(&self) -> Result<Vec<f64>> {
        let mut point = zeros(self.variables())?;
        point.extend(self.model.rows.iter().map(|row| match row.guess.abs() {
            0.0 if row.value <= row.noise && row.range[0] == 0.0 => 0.0,
            size => {
                size.max(TOKEN).copysign(row.guess).clamp(0.5 * row.range[0], 0.5 * row.range[1])
            }
        }));
        let is_reached = |&(j, kink): &(usize, &Kink)| self.model.origin[j] >= kink.position;
        point.extend(
            self.overshoots.iter().map(|overshoot| TOKEN * f64::from(is_reached(overshoot))),
        );
        Ok(point)
    }

    fn read(&self, point: &[f64], face: &mut Face) {
        let (model, n) = (self.model, self.model.origin.len());
        let (variables, multipliers) = point.split_at(self.variables());
        for (j, &step) in variables[..n].iter().enumerate() {
            let x = model.origin[j];
            (face.step[j], face.spans[j]) = (step, model.span(j, x + step, true));
            let mut knots = model.bounds[j]
                .into_iter()
                .chain(model.kinks.get(j).iter().map(|kink| kink.position));
            knots.find(|knot| knot - x == step).inspect(|&knot| face.fix(model, j, knot));
        }
        let links = variables[n..].iter().zip(&multipliers[model.rows.len()..]);
        for (&(j, kink), (&overshoot, &multiplier)) in self.overshoots.iter().zip(links) {
            if multiplier != 0.0 && overshoot == (kink.position - model.origin[j]).min(0.0) {
                face.fix(model, j, kink.position);
            }
        }
        face.measure(model);
        face.working.clear();
        for (r, (row, &multiplier)) in model.rows.iter().zip(multipliers).enumerate() {
            face.multipliers[r] = multiplier.clamp(row.range[0], row.range[1]);
            face.sides[r] = match multiplier {
                _ if multiplier <= row.range[0] => Side::Below,
                _ if multiplier >= row.range[1] => Side::Above,
                _ => Side::Working,
            };
            face.working.extend((face.sides[r] == Side::Working).then_some(r));
        }
        let height = |r: &usize| face.activities[*r].value / model.rows[*r].lift;
        let lifted = (0..model.rows.len()).filter(|&r| model.rows[r].lift > 0.0);
        face.pivot = lifted.max_by(|a, b| height(a).total_cmp(&height(b)));
    }
}
