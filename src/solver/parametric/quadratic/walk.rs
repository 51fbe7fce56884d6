//! The parametric active-set method (Best, 1996), which follows the minimiser of Q + t·L as t falls from
//! ∞ to 0. For a portfolio it is the critical line algorithm, and for the lasso it is LARS.
//!
//! On one working set the free variables, and the slopes of the held ones, are linear in t. A ratio test
//! finds where the first of them leaves its range, and one sweep changes the set there.

use std::time::Instant;

use super::model::Model;
use super::tableau::Tableau;
use crate::deadline::has_passed;
use crate::error::Result;
use crate::solver::parametric::polyline::{Corner, Polyline};
use crate::solver::rounding::SLOPE_NOISE;

/// A pivot under this share of its first size has lost too many digits to divide by.
const SINGULAR: f64 = 1e-10;
/// A curvature is negative beyond the sweeps' errors at this share of a variable's own.
const CONCAVE: f64 = 1e-7;
/// The errors that the sweeps leave in each vector, as shares of its largest entry. The first keeps an
/// end from being cut short, and the second keeps a tie in L from looking like a slope.
const NOISE: [f64; 2] = [1e-13, 1e-11];
/// A path with more corners than this for each unknown is taken to be going round in a circle.
const CORNERS_EACH: usize = 8;

#[derive(Clone, Copy)]
struct Variable {
    /// Where it is held. A free variable's move is counted from here.
    place: f64,
    /// The bounds or kinks next to it. A held variable that cannot move has its place for both.
    ends: [f64; 2],
    /// The slopes of the penalties of Q and of L, on its left and on its right.
    sides: [[f64; 2]; 2],
    /// The root of its curvature, which frees the thresholds of its unit.
    root: f64,
}

/// Variable `variable` reaches its end on this side, or is released to this side.
struct Event {
    t: f64,
    variable: usize,
    side: usize,
}

struct Walk {
    model: Model,
    num_variables: usize,
    tableau: Tableau,
    variables: Vec<Variable>,
    noise: [f64; 2],
}

/// The path from a minimiser of L. It is `None` where Q is not convex, or L has no minimum. It passes by
/// a piece on which t would stand still, and the points beyond that fail their test.
pub(in crate::solver::parametric) fn follow(
    model: Model,
    tableau: Tableau,
    deadline: Option<Instant>,
) -> Result<Option<Polyline>> {
    let mut walk = Walk::new(model, tableau);
    let Some(corners) = walk.corners(deadline) else { return Ok(None) };
    let polyline = Polyline { corners, objectives: walk.model.objectives, changes: Vec::new() };
    Ok(walk.is_convex()?.then_some(polyline))
}

impl Walk {
    /// Frees the variables that are on no bound or kink, and as many more as the rows need.
    fn new(model: Model, tableau: Tableau) -> Self {
        let (num_variables, count) = (model.num_variables(), model.start.len());
        let mut walk = Self { model, num_variables, tableau, variables: vec![], noise: [0.0; 2] };
        walk.variables = (0..count).map(|j| walk.held(j, walk.model.start[j])).collect();
        for (j, Variable { place, sides, root, .. }) in walk.variables.iter().enumerate() {
            for (i, noise) in walk.noise.iter_mut().enumerate().filter(|_| *root > 0.0) {
                let penalty = sides[0][i].abs().max(sides[1][i].abs());
                let size = (walk.tableau.vectors[i][j].abs() + penalty) / root;
                *noise = noise.max(NOISE[i] * (size + f64::from(i == 0) * place.abs() * root));
            }
        }
        for j in 0..count {
            let Variable { place, ends, sides, .. } = walk.variables[j];
            if !ends.contains(&place) && sides[0] == sides[1] && walk.can_sweep(j) {
                walk.release(j, None);
            }
        }
        (count..walk.tableau.diagonal.len()).for_each(|at| walk.add_row(at));
        walk
    }

    fn corners(&mut self, deadline: Option<Instant>) -> Option<Vec<Corner>> {
        let (mut corners, mut t) = (Vec::<Corner>::new(), f64::INFINITY);
        for _ in
            (0..CORNERS_EACH * self.tableau.diagonal.len()).take_while(|_| !has_passed(deadline))
        {
            let blocked = if corners.is_empty() { self.advance() } else { None };
            let event = blocked.or_else(|| self.next_event(t));
            t = event.as_ref().map_or(0.0, |event| event.t);
            // Events at t = ∞ only mend the start, which may be a weak minimiser.
            if t < f64::INFINITY {
                if corners.is_empty() {
                    corners.push(self.first_corner()?);
                }
                corners.push(self.corner(t, corners.last()?));
            }
            match event {
                Some(event) if self.can_sweep(event.variable) => self.pivot(&event),
                Some(_) => break,
                None => return Some(corners),
            }
        }
        None
    }

    /// A row that no variable can serve depends on the others, and is left out.
    fn add_row(&mut self, at: usize) {
        if self.tableau.diagonal[at] > -SINGULAR {
            let column = self.tableau.column(at);
            let held = (0..self.variables.len()).filter(|&j| {
                let [lower, upper] = self.variables[j].ends;
                !self.tableau.is_member[j] && lower < upper && self.can_sweep(j)
            });
            let gain = |&j: &usize| column[j] * column[j] / self.tableau.diagonal[j];
            let best = held.max_by(|a, b| gain(a).total_cmp(&gain(b)));
            let Some(j) = best.filter(|j| gain(j) > SINGULAR) else { return };
            let Variable { place, ends, .. } = self.variables[j];
            self.release(j, Some(usize::from(place < ends[1])));
        }
        self.tableau.sweep(at);
    }

    fn held(&self, j: usize, place: f64) -> Variable {
        let root = self.variables.get(j).map_or(self.tableau.diagonal[j].sqrt(), |own| own.root);
        if j >= self.num_variables {
            return Variable { place, ends: [0.0, f64::INFINITY], sides: [[0.0; 2]; 2], root };
        }
        let Model { anatomy, objectives, .. } = &self.model;
        let (mut ends, mut sides) = (anatomy.bounds(j), [[0.0; 2]; 2]);
        for term in anatomy.terms_at(j, place).filter(|term| term.curvature == 0.0) {
            for i in (0..2).filter(|&i| term.objectives.contains(&objectives[i])) {
                sides[0][i] += term.left;
                sides[1][i] += term.right;
            }
            match term.kink {
                Some(kink) if kink.place < place => ends[0] = ends[0].max(kink.place),
                Some(kink) if kink.place > place => ends[1] = ends[1].min(kink.place),
                _ => {}
            }
        }
        Variable { place, ends, sides, root }
    }

    /// The pivot of variable j, free of its unit. It is positive if Q is strictly convex on the next face.
    #[inline(always)]
    fn pivot_share(&self, j: usize) -> f64 {
        let (pivot, curvature) = (self.tableau.diagonal[j], self.variables[j].root.powi(2));
        if self.tableau.is_member[j] { -pivot * curvature } else { pivot / curvature }
    }

    #[inline(always)]
    fn can_sweep(&self, j: usize) -> bool {
        self.pivot_share(j) > SINGULAR
    }

    /// Whether Q is convex along the rows. It is so on the working set, which leaves the held variables.
    fn is_convex(&mut self) -> Result<bool> {
        let can_move = |&(j, own): &(usize, &Variable)| {
            !self.tableau.is_member[j] && own.ends[0] < own.ends[1]
        };
        let margin = |own: &Variable| (CONCAVE * own.root * own.root).max(f64::MIN_POSITIVE);
        let held =
            self.variables.iter().enumerate().filter(can_move).map(|(j, own)| (j, margin(own)));
        self.tableau.is_definite(&Vec::from_iter(held))
    }

    /// A step of the primal active-set method at t = ∞: the free variables go down L, or else to where Q is
    /// least. Returns the end that stops them, if one does.
    fn advance(&mut self) -> Option<Event> {
        let Tableau { vectors, is_member, .. } = &mut self.tableau;
        let free = Vec::from_iter((0..self.variables.len()).filter(|&j| is_member[j]));
        let moves =
            |i: usize, j: usize| vectors[i][j].abs() * self.variables[j].root > self.noise[i];
        let is_ray = free.iter().any(|&j| moves(1, j));
        let (i, whole) = if is_ray { (1, f64::INFINITY) } else { (0, 1.0) };
        let stops = free.iter().filter(|&&j| moves(i, j)).map(|&j| {
            let (Variable { place, ends, .. }, side) =
                (self.variables[j], usize::from(vectors[i][j] < 0.0));
            ((place - ends[side]) / vectors[i][j], Event { t: f64::INFINITY, variable: j, side })
        });
        let stop = stops.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|(length, _)| *length < whole);
        let length = stop.as_ref().map_or(f64::from(!is_ray), |(length, _)| length.max(0.0));
        for j in free {
            let step = -length * vectors[i][j];
            self.variables[j].place += step;
            vectors[0][j] += step;
        }
        stop.map(|(_, event)| event)
    }

    /// The first event below `now`. Of those that are due at once, a free variable's comes first, and then
    /// the steepest, as in the simplex method.
    fn next_event(&self, now: f64) -> Option<Event> {
        let Tableau { vectors: [constants, rates], is_member, .. } = &self.tableau;
        let (mut next, mut best) = (None, (0.0, false, 0.0));
        for (j, &Variable { place, ends, sides, root }) in self.variables.iter().enumerate() {
            for (side, sign) in [(0, -1.0), (1, 1.0)] {
                // The condition is that constant + t·rate is not negative. Both are in units of `size`.
                let ([constant, rate], size) = match is_member[j] {
                    true => ([ends[side] - place + constants[j], rates[j]], root.recip()),
                    false if ends[side] == place => continue,
                    false => ([constants[j] + sides[side][0], rates[j] + sides[side][1]], root),
                };
                let [constant, rate] = [sign * constant, sign * rate];
                let [least, flat] = self.noise.map(|noise| noise * size);
                let t = match constant < -least {
                    true if rate > flat => (-constant / rate).min(now),
                    true => now,
                    false if rate < -flat && now == f64::INFINITY && !is_member[j] => now,
                    false => continue,
                };
                let rank = (t, is_member[j], if t == now { -rate / size } else { 0.0 });
                if rank > best && (is_member[j] || self.can_sweep(j)) {
                    (next, best) = (Some(Event { t, variable: j, side }), rank);
                }
            }
        }
        next
    }

    fn pivot(&mut self, &Event { variable: j, side, .. }: &Event) {
        if !self.tableau.is_member[j] {
            return self.release(j, Some(side));
        }
        let Variable { place, ends, sides, .. } = self.variables[j];
        self.tableau.vectors[0][j] += ends[side] - place;
        self.tableau.sweep(j);
        (0..2).for_each(|i| self.tableau.vectors[i][j] -= sides[0][i]);
        self.variables[j] = self.held(j, ends[side]);
    }

    /// Frees a variable on one side of its place, or on both. It takes that piece's slopes with it.
    fn release(&mut self, j: usize, side: Option<usize>) {
        let Variable { place, ends, sides, .. } = &mut self.variables[j];
        if let Some(side) = side.filter(|_| sides[0] != sides[1]) {
            (ends[1 - side], *sides) = (*place, [sides[side]; 2]);
        }
        (0..2).for_each(|i| self.tableau.vectors[i][j] += sides[0][i]);
        self.tableau.sweep(j);
    }

    /// The limit of large t, unless the free variables have none.
    fn first_corner(&self) -> Option<Corner> {
        let Tableau { vectors: [_, rates], is_member, .. } = &self.tableau;
        let is_still = |(j, own): (usize, &Variable)| {
            !is_member[j] || rates[j].abs() * own.root <= self.noise[1]
        };
        let (weights, x) = ([0.0, 1.0], self.x_at(0.0));
        let corner =
            Corner { x, weights, rows: self.multipliers(weights), changes: 0, rises: [0.0; 2] };
        self.variables.iter().enumerate().all(is_still).then_some(corner)
    }

    fn corner(&self, t: f64, last: &Corner) -> Corner {
        let x = if last.weights[0] == 0.0 { last.x.clone() } else { self.x_at(t) };
        let free = (0..x.len()).filter(|&j| self.tableau.is_member[j]);
        let cost = |j: usize| self.model.costs[j] + self.variables[j].sides[0][1];
        let change: f64 = free.map(|j| cost(j) * (x[j] - last.x[j])).sum();
        let rises = last.rises_towards(t, last.rises[1] + change, 1.0);
        Corner { x, weights: [1.0, t], rows: self.multipliers([1.0, t]), changes: 0, rises }
    }

    /// A variable that is at an end but for rounding is put there.
    fn x_at(&self, t: f64) -> Vec<f64> {
        let Tableau { vectors: [constants, rates], is_member, .. } = &self.tableau;
        let at = |(j, &Variable { place, ends, root, .. }): (usize, &Variable)| {
            if !is_member[j] {
                return place;
            }
            let x = place - constants[j] - t * rates[j];
            let noise = SLOPE_NOISE * t * rates[j].abs() + self.noise[0] / root;
            match ends {
                [lower, _] if x <= lower + noise => lower,
                [_, upper] if x >= upper - noise => upper,
                _ => x,
            }
        };
        self.variables[..self.num_variables].iter().enumerate().map(at).collect()
    }

    fn multipliers(&self, weights: [f64; 2]) -> Vec<(usize, f64)> {
        let Tableau { vectors: [constants, rates], is_member, .. } = &self.tableau;
        let of_row = |(at, &(slack, factor)): (usize, &(Option<usize>, f64))| {
            let sum = weights[0] * constants[at] + weights[1] * rates[at];
            let is_noise = sum.abs() <= weights[0] * self.noise[0] + weights[1] * self.noise[1];
            let multiplier = -factor * sum;
            match slack {
                _ if !is_member[at] || is_noise => 0.0,
                Some(slack) if is_member[slack] || multiplier < 0.0 => 0.0,
                _ => multiplier,
            }
        };
        (self.variables.len()..).zip(&self.model.rows).map(of_row).enumerate().collect()
    }
}
