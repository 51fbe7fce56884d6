//! The subproblem (15) of one step, solved to rounding error through its dual (29).
//!
//! With objective i divided by its curvature L_i, and offsets c, the subproblem is
//!
//! ```text
//! minimise over z:  max_i h_i(z) + ½‖z − y‖²,   h_i(z) = (∇f_i(y)ᵀ(z − y) + g_i(z) + c_i) / L_i.
//! ```
//!
//! For weights μ on the simplex, z(μ) is the prox of Σ (μ_i/L_i) g_i at y − Σ (μ_i/L_i) ∇f_i(y).
//! The dual ω(μ) is concave, and its gradient is the vector of heights h(z(μ)) (Theorem 6.1).
//! Newton's method maximises it, from the weights of the last call.
//!
//! In a diagonal metric D every length is ‖·‖_D, and the step follows D⁻¹∇f_i.

mod hessian;
mod quadratic;
mod trial;

use hessian::Hessian;
use quadratic::SimplexProgram;
pub(crate) use trial::{Model, NOISE_MARGIN, Trial};

use crate::error::Result;
use crate::memory::zeros;
use crate::penalty::Prox;

/// Newton's method takes two or three steps as a rule. These limits only rule out a hang.
const MAX_NEWTON_STEPS_PER_OBJECTIVE: usize = 30;
const MAX_LINE_STEPS: usize = 60;
const MAX_SETBACKS: usize = 4;

pub(crate) struct Subproblem {
    pub(crate) trial: Trial,
    hessian: Hessian,
    program: SimplexProgram,
    /// Whether g = 0, so that the dual is exactly quadratic.
    is_quadratic: bool,
    /// The weights and the heights where the current Newton step began.
    base: Vec<f64>,
    base_heights: Vec<f64>,
    direction: Vec<f64>,
    /// Curvature added in place of the kinks that the Hessian does not see, once a step overshoots.
    damping: f64,
}

/// The dual's value and slope at a distance along the Newton direction.
#[derive(Clone, Copy)]
struct LinePoint {
    distance: f64,
    value: f64,
    slope: f64,
}

impl Subproblem {
    pub(crate) fn new(m: usize, n: usize, is_quadratic: bool, prox: &Prox) -> Result<Self> {
        Ok(Self {
            trial: Trial::new(m, n, is_quadratic, prox)?,
            hessian: Hessian::new(m)?,
            program: SimplexProgram::new(m)?,
            is_quadratic,
            base: zeros(m)?,
            base_heights: zeros(m)?,
            direction: zeros(m)?,
            damping: 0.0,
        })
    }

    /// Starts afresh, from weights that belong to the unscaled objectives.
    pub(crate) fn reset(&mut self, weights: impl Iterator<Item = f64>) {
        self.trial.reset(weights);
        self.hessian.forget();
    }

    /// Takes the step that the current weights give, with no search for better ones.
    pub(crate) fn solve_at_fixed_weights(&mut self, model: &Model, prox: &mut Prox) -> bool {
        self.trial.rescale(model.curvatures);
        self.trial.evaluate(model, prox)
    }

    /// Leaves the solution in `self.trial`. Returns false if the numbers overflow.
    pub(crate) fn solve(&mut self, model: &Model, prox: &mut Prox) -> bool {
        self.trial.rescale(model.curvatures);
        if self.is_quadratic && self.base.len() > 1 {
            self.solve_from_gram_matrix(model);
        }
        if !self.trial.evaluate(model, prox) {
            return false;
        }
        self.damping = 0.0;
        let mut setbacks = 0;
        for newton_step in 0..MAX_NEWTON_STEPS_PER_OBJECTIVE * self.base.len() {
            // The bound on rounding errors is loose, so it may not excuse the first step.
            if self.trial.is_optimal(model, self.is_quadratic || newton_step > 0) {
                break;
            }
            if !self.is_quadratic {
                self.hessian.update(model, prox, &mut self.trial);
            }
            self.base.copy_from_slice(&self.trial.weights);
            self.base_heights.copy_from_slice(&self.trial.heights);
            let was_damped = self.damping > 0.0;
            let has_risen = self.choose_direction(model) && self.search_line(model, prox);
            if !self.trial.is_finite {
                return false;
            }
            if !has_risen && (was_damped || !self.hessian.distrust()) {
                // Rounding can send an undamped step far along a flat direction, and damping can
                // leave a step too short to tell. So each gets its turn.
                setbacks += 1;
                if setbacks > MAX_SETBACKS || self.base.len() <= 2 {
                    break;
                }
                self.damping = if was_damped { 0.0 } else { 1e-4 };
            }
        }
        self.hessian.succeed();
        true
    }

    /// With g = 0 the heights are c/L − Gμ, so the optimal weights need no trial point.
    fn solve_from_gram_matrix(&mut self, model: &Model) {
        self.hessian.set_to_gram_matrix(model, &self.trial.scales);
        let Trial { weights, scales, .. } = &mut self.trial;
        for (i, height) in self.base_heights.iter_mut().enumerate() {
            let pull: f64 = self.hessian.row(i).iter().zip(&*weights).map(|(g, w)| g * w).sum();
            *height = scales[i] * model.offsets[i] - pull;
        }
        self.program.maximize(&self.hessian, &self.base_heights, weights, &mut self.direction);
        if self.direction.iter().all(|change| change.is_finite()) {
            self.base.copy_from_slice(weights);
            self.trial.move_weights(&self.base, 1.0, &self.direction);
        }
    }

    /// Returns whether the dual rises along the Newton direction.
    fn choose_direction(&mut self, model: &Model) -> bool {
        let mut maximize = |hessian: &Hessian| {
            self.program.maximize(hessian, &self.base_heights, &self.base, &mut self.direction);
        };
        if self.damping > 0.0 {
            let extra = |i| self.damping * self.trial.steepness(model, i).powi(2);
            self.hessian.with_damping(extra, maximize);
        } else {
            maximize(&self.hessian);
        }
        let slope = self.trial.slope_along(&self.direction);
        slope > 0.0 && slope.is_finite()
    }

    /// Takes the Newton step, or a part of it if that overshoots. Returns whether the dual rose
    /// by more than rounding explains.
    fn search_line(&mut self, model: &Model, prox: &mut Prox) -> bool {
        let start = self.line_point(0.0);
        let noise = self.trial.noise_along(model, &self.direction);
        let (mut rising, mut falling) = (start, start);
        let mut distance = 1.0;
        for line_step in 0..MAX_LINE_STEPS {
            self.trial.move_weights(&self.base, distance, &self.direction);
            if !self.trial.evaluate(model, prox) {
                return false;
            }
            let point = self.line_point(distance);
            let is_flatter = point.slope.abs() <= 0.5 * start.slope;
            let is_enough = if point.slope >= -noise {
                line_step == 0 || is_flatter || point.slope <= noise
            } else {
                is_flatter && point.value > start.value
            };
            if is_enough || self.trial.is_optimal(model, true) {
                break;
            }
            *(if point.slope > 0.0 { &mut rising } else { &mut falling }) = point;
            distance = between(rising, falling, line_step);
            if distance <= rising.distance || distance >= falling.distance {
                break;
            }
        }
        self.adjust_damping(model, start.slope, distance);
        self.hessian.learn(&self.base, &self.base_heights, &self.trial);
        start.slope > noise && self.trial.weights != self.base
    }

    /// Levenberg and Marquardt's rule. Two objectives need none: their dual is the line itself.
    fn adjust_damping(&mut self, model: &Model, slope: f64, distance: f64) {
        if distance > 0.5 || self.is_quadratic || self.base.len() <= 2 {
            self.damping *= 0.1;
            return;
        }
        let moves = self.direction.iter().enumerate();
        let square: f64 = moves.map(|(i, d)| (d * self.trial.steepness(model, i)).powi(2)).sum();
        let missed_bend = slope * (1.0 / distance - 1.0) / square;
        self.damping = (self.damping + missed_bend).min(1.0);
    }

    fn line_point(&self, distance: f64) -> LinePoint {
        let slope = self.trial.slope_along(&self.direction);
        LinePoint { distance, value: self.trial.dual_value(), slope }
    }
}

/// The next guess at the maximum. The secant is exact where the dual is quadratic, the crossing
/// of the tangents is exact where it has a kink, and halving is safe.
fn between(rising: LinePoint, falling: LinePoint, line_step: usize) -> f64 {
    let width = falling.distance - rising.distance;
    let bend = rising.slope - falling.slope;
    let fraction = match line_step % 3 {
        0 => rising.slope / bend,
        1 => ((falling.value - rising.value) / width - falling.slope) / bend,
        _ => 0.5,
    };
    let guess = rising.distance + width * fraction;
    let is_inside = rising.distance < guess && guess < falling.distance;
    if is_inside { guess } else { rising.distance + 0.5 * width }
}

#[cfg(test)]
mod tests;
