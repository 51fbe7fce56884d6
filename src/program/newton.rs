//! Newton's step to the least point of a face, and what is in its way.

use super::basis::Basis;
use super::face::{Face, Side, Sum};
use super::iterative::End;
use super::model::{Hessian, Model, Normal};
use super::operator::Operator;
use crate::error::Result;
use crate::kernels::{add_scaled, norm};
use crate::memory::{filled, reserve, room, zeros};

/// A rate this small beside its terms is rounding: the row depends on the working ones.
const IDLE_RATE: f64 = 1e-13;

/// What a step runs into.
#[derive(Clone, Copy, Debug)]
pub(super) enum Obstacle {
    Variable { index: usize, position: f64 },
    Row(usize),
}

pub(super) struct Newton {
    pub(super) operator: Operator,
    /// The work past which a face is not worth solving, since another method is cheaper.
    pub(super) most_work: f64,
    /// The step, in all the variables.
    pub(super) direction: Vec<f64>,
    /// The obstacles short of its end, each after the share of the step that reaches it.
    pub(super) obstacles: Vec<(f64, Obstacle)>,
    /// (H + damping·D)d.
    pub(super) pull: Vec<f64>,
    /// The fixed variables that may come free.
    pub(super) likely: Vec<bool>,
    /// For each working row, the multiplier that the rounding of the gradient amounts to.
    pub(super) noise: Vec<f64>,
    pub(super) weights: Vec<f64>,
    pub(super) forces: Vec<Sum>,
    free: Vec<usize>,
    /// The functions' scaled slopes on the free variables.
    slopes: Vec<f64>,
    basis: Basis,
    /// How the multipliers of the basis's rows change.
    shifts: Vec<f64>,
    rates: Vec<Sum>,
    vectors: [Vec<f64>; 4],
}

impl Newton {
    pub(super) fn new(n: usize, functions: usize, rows: usize) -> Result<Self> {
        let mut newton = Self {
            operator: Operator::new(n, rows)?,
            most_work: f64::INFINITY,
            direction: zeros(n)?,
            obstacles: Vec::new(),
            pull: zeros(n)?,
            likely: filled(false, n)?,
            noise: zeros(rows)?,
            weights: zeros(functions)?,
            forces: filled(Sum::default(), n)?,
            free: Vec::new(),
            slopes: zeros(functions.saturating_mul(n))?,
            basis: Basis::default(),
            shifts: zeros(rows.min(n))?,
            rates: filled(Sum::default(), functions)?,
            vectors: [zeros(n)?, zeros(n)?, zeros(n)?, zeros(n)?],
        };
        reserve(&mut newton.free, n)?;
        if n <= super::SMALL {
            reserve(&mut newton.obstacles, n + rows)?;
            newton.basis.clear(n, rows)?;
        }
        Ok(newton)
    }

    /// Whether a working row got no say in the step, since it depends on the others.
    pub(super) fn has_ignored(&self, face: &Face, row: usize) -> bool {
        face.pivot != Some(row) && !self.basis.rows.contains(&row)
    }

    /// Finds the step and its obstacles. It may choose another pivot.
    pub(super) fn aim(
        &mut self,
        model: &Model,
        face: &mut Face,
        hessian: &mut dyn Hessian,
    ) -> Result<End> {
        self.gather(model, face);
        let (free, working) = (self.free.len() as f64, face.working.len() as f64);
        if free * (4.0 * working * working.min(free) + free) > self.most_work {
            self.operator.budget.work = -1.0;
            return Ok(End::Indefinite);
        }
        self.choose_pivot(model, face);
        self.operator.prepare((model, face), hessian, &self.free, &self.likely)?;
        self.operator.pull((model, &face.step), hessian, &mut self.pull, false)?;
        let size = self.find_gradient(model, face);
        self.find_basis(model, face, size)?;

        let (len, on_face) = (self.free.len(), (model, &self.free[..]));
        let [gradient, across, along, product] = self.vectors.each_mut().map(|v| &mut v[..len]);
        let shifts = room(&mut self.shifts, self.basis.rank())?;
        shifts.iter_mut().zip(&self.basis.rows).for_each(|(to, &r)| *to = -face.gap(model, r));
        let has_gaps = shifts.iter().any(|&gap| gap != 0.0);
        self.basis.reach(shifts, across);
        let mut end = End::Solved;
        if self.basis.rank() < len {
            product.fill(0.0);
            if has_gaps {
                self.operator.multiply(on_face, hessian, across, product)?;
            }
            crate::kernels::map_into(along, [gradient, product], |[g, p]| -(g + p));
            // Most of the gradient may lie across the face, and one projection leaves its rounding.
            (0..2).for_each(|_| self.basis.project(along));
            end = self.operator.solve(on_face, hessian, &self.basis, along)?;
            self.basis.project(along);
            add_scaled(across, 1.0, along);
        }
        if !norm(across).is_finite() || end == End::Indefinite {
            return Ok(End::Indefinite);
        }
        if self.basis.rank() > 0 {
            self.operator.multiply(on_face, hessian, across, product)?;
            add_scaled(gradient, 1.0, product);
            self.basis.resolve(gradient, shifts);
        }
        self.direction.fill(0.0);
        self.free.iter().zip(&*across).for_each(|(&j, u)| self.direction[j] = u * model.scales[j]);
        for (rate, slopes) in self.rates.iter_mut().zip(self.slopes.chunks(model.origin.len())) {
            let [value, size] =
                crate::kernels::sums([across, slopes], |[u, g]| [u * g, (u * g).abs()]);
            *rate = Sum { value, size };
        }
        let passes = face.changes.len() * model.origin.len() + model.normals.size();
        self.operator.work += (4 * passes + 4 * len * self.basis.rank().pow(2)) as f64;
        self.find_obstacles(model, face);
        Ok(end)
    }

    /// Moves the multipliers to where they are at the end of the step.
    pub(super) fn shift_multipliers(&self, model: &Model, face: &mut Face) {
        self.basis.rows.iter().zip(&self.shifts).for_each(|(&r, by)| face.multipliers[r] -= by);
        balance(model, face);
    }

    fn gather(&mut self, model: &Model, face: &Face) {
        let n = model.origin.len();
        self.free.clear();
        self.free.extend((0..n).filter(|&j| face.is_free(j)));
        for (slopes, gradient) in self.slopes.chunks_mut(n).zip(model.gradients.chunks(n)) {
            slopes
                .iter_mut()
                .zip(&self.free)
                .for_each(|(to, &j)| *to = gradient[j] * model.scales[j]);
        }
        if model.kinks.size() > 0 {
            for (a, &j) in self.free.iter().enumerate() {
                for kink in model.kinks.get(j) {
                    let slope = kink.slopes[usize::from(kink.position <= face.spans[j][0])];
                    kink.functions
                        .clone()
                        .for_each(|k| self.slopes[k * n + a] += slope * model.scales[j]);
                }
            }
        }
    }

    /// Writes `factor` times a row's scaled normal on the free variables, and returns its length.
    fn write_normal(&mut self, model: &Model, r: usize, factor: f64, vector: usize) -> f64 {
        let normal = &mut self.vectors[vector][..self.free.len()];
        match model.rows[r].normal {
            Normal::Function(k, sign) => {
                let slopes = &self.slopes[k * model.origin.len()..];
                crate::kernels::map_into(normal, [slopes], |[slope]| sign * factor * slope);
            }
            Normal::Sparse(k, sign) => {
                normal.fill(0.0);
                let mut place = 0;
                for &(j, coefficient) in model.normals.get(k) {
                    let j = j as usize;
                    if self.free.get(place).is_some_and(|&next| next < j) {
                        place += self.free[place..].partition_point(|&other| other < j);
                    }
                    if self.free.get(place) == Some(&j) {
                        normal[place] = sign * factor * coefficient * model.scales[j];
                        place += 1;
                    }
                }
            }
        }
        norm(normal)
    }

    /// The flattest row balances the others, so that each keeps its own precision.
    fn choose_pivot(&mut self, model: &Model, face: &mut Face) {
        let mut best = (f64::INFINITY, 0.0);
        for &r in face.working.iter().filter(|&&r| model.rows[r].lift > 0.0) {
            let lift = model.rows[r].lift;
            let merit = (self.write_normal(model, r, 1.0 / lift, 1), -face.multipliers[r] * lift);
            if merit < best {
                (best, face.pivot) = (merit, Some(r));
            }
        }
        balance(model, face);
    }

    /// Leaves the Lagrangian's scaled gradient in the first vector. Returns the size of its terms.
    fn find_gradient(&mut self, model: &Model, face: &Face) -> f64 {
        face.weigh(model, &mut self.weights);
        face.sparse_forces(model, &mut self.forces);
        let gradient = &mut self.vectors[0][..self.free.len()];
        for (to, &j) in gradient.iter_mut().zip(&self.free) {
            *to = (self.pull[j] + self.forces[j].value) * model.scales[j];
        }
        let mut size = norm(gradient);
        let terms = self.weights.iter().zip(self.slopes.chunks(model.origin.len()));
        for (&weight, slopes) in terms.filter(|(weight, _)| **weight != 0.0) {
            add_scaled(gradient, weight, slopes);
            size += weight.abs() * norm(&slopes[..gradient.len()]);
        }
        size
    }

    /// The level is eliminated by the pivot, which leaves the other rows' differences from it.
    fn find_basis(&mut self, model: &Model, face: &Face, gradient_size: f64) -> Result<()> {
        let len = self.free.len();
        self.basis.clear(len, face.working.len())?;
        self.noise.resize(model.rows.len(), 0.0);
        let pivot_size =
            face.pivot.map_or(0.0, |r| self.write_normal(model, r, 1.0 / model.rows[r].lift, 2));
        for &r in &face.working {
            let lift = model.rows[r].lift;
            if face.pivot == Some(r) {
                self.noise[r] = f64::EPSILON / lift;
                continue;
            }
            let size = self.write_normal(model, r, 1.0, 1) + lift * pivot_size;
            let [_, normal, pivot, _] = &mut self.vectors;
            if lift > 0.0 {
                add_scaled(&mut normal[..len], -lift, pivot);
            }
            self.basis.push(r, &mut normal[..len], size);
            self.noise[r] = if size > 0.0 { f64::EPSILON * gradient_size / size } else { 0.0 };
        }
        Ok(())
    }

    fn find_obstacles(&mut self, model: &Model, face: &Face) {
        self.obstacles.clear();
        for &index in &self.free {
            let rate = self.direction[index];
            let position = face.spans[index][usize::from(rate > 0.0)];
            let share = ((position - model.origin[index]) - face.step[index]) / rate;
            if rate != 0.0 && share < 1.0 {
                self.obstacles.push((share.max(0.0), Obstacle::Variable { index, position }));
            }
        }
        let rate_of =
            |r: usize| Sum::along(model, model.rows[r].normal, &self.rates, &self.direction);
        let (rise, rise_size) = face.pivot.map_or((0.0, 0.0), |r| {
            let (Sum { value, size }, lift) = (rate_of(r), model.rows[r].lift);
            (value / lift, size / lift)
        });
        for (r, row) in model.rows.iter().enumerate() {
            let towards = match face.sides[r] {
                Side::Working => continue,
                Side::Below => 1.0,
                Side::Above => -1.0,
            };
            let Sum { value, size } = rate_of(r);
            let rate = towards * (value - row.lift * rise);
            let distance = (-towards * face.gap(model, r)).max(0.0);
            if rate > IDLE_RATE * (size + row.lift * rise_size) && distance < rate {
                self.obstacles.push((distance / rate, Obstacle::Row(r)));
            }
        }
    }
}

/// Sets the pivot's multiplier so that Σ multiplier·lift = 1, the optimality condition for t.
fn balance(model: &Model, face: &mut Face) {
    if let Some(pivot) = face.pivot {
        let others = face.working.iter().filter(|&&r| r != pivot);
        let taken: f64 = others.map(|&r| face.multipliers[r] * model.rows[r].lift).sum();
        face.multipliers[pivot] = (1.0 - taken) / model.rows[pivot].lift;
    }
}
