//! A random convex problem, in natural units and in those that the library is given.

use paretoprox::faer::Mat;
use paretoprox::penalty::{AffineSet, Bounds, HalfSpace, L1};
use paretoprox::{Number, Problem};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

use crate::common::dot;

/// ½‖Ax − b‖² + slope·x + sparsity·‖x‖₁ + constant.
#[derive(Clone, Debug)]
pub struct Function {
    /// The rows of A, each with its b.
    pub squares: Vec<(Vec<f64>, f64)>,
    pub slope: Vec<f64>,
    pub sparsity: f64,
    pub constant: f64,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub objectives: Vec<Function>,
    /// Each is at most 0, and is negative at the origin.
    pub constraints: Vec<Function>,
    /// Normals, levels, and whether each is an equation. The origin meets them all.
    pub rows: Vec<(Vec<f64>, f64, bool)>,
    pub bounds: Vec<[f64; 2]>,
    /// The library's x and F are these times the natural ones.
    pub lengths: Vec<f64>,
    pub units: Vec<f64>,
    pub start: Vec<f64>,
    pub accuracy: Option<f64>,
}

struct Dice {
    random: Random,
    /// Whole numbers make ties, parallel rows and degenerate corners likely.
    is_whole: bool,
}

impl Dice {
    fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    fn maybe<T>(&mut self, probability: f64, draw: impl Fn(&mut Self) -> T) -> Option<T> {
        self.chance(probability).then(|| draw(self))
    }

    fn number(&mut self) -> f64 {
        let number: f64 = self.random.random_range(-2.0..2.0);
        if self.is_whole { number.round() } else { number }
    }

    fn vector(&mut self, n: usize) -> Vec<f64> {
        (0..n).map(|_| self.number()).collect()
    }

    fn squares(&mut self, n: usize) -> Vec<(Vec<f64>, f64)> {
        (0..self.random.random_range(0..=n + 1)).map(|_| (self.vector(n), self.number())).collect()
    }

    fn sizes(&mut self, count: usize, decades: f64) -> Vec<f64> {
        let decades = if self.chance(0.4) { decades } else { 0.0 };
        (0..count).map(|_| 10f64.powf(decades * self.random.random_range(-1.0..1.0))).collect()
    }
}

impl Function {
    pub fn value(&self, x: &[f64]) -> f64 {
        let squares: f64 = self.squares.iter().map(|(row, b)| (dot(row, x) - b).powi(2)).sum();
        let norm: f64 = x.iter().map(|x| x.abs()).sum();
        0.5 * squares + dot(&self.slope, x) + self.sparsity * norm + self.constant
    }

    fn smooth_part(&self, x: &[Number]) -> Number {
        let along = |row: &[f64]| x.iter().zip(row).map(|(&x, &a)| x * a).sum::<Number>();
        let squares: Number = self.squares.iter().map(|(row, b)| (along(row) - *b).powi(2)).sum();
        0.5 * squares + along(&self.slope) + self.constant
    }
}

impl Case {
    pub fn draw(seed: u64) -> Self {
        let dice =
            &mut Dice { random: Random::seed_from_u64(seed), is_whole: seed.is_multiple_of(3) };
        let (n, m) =
            (dice.random.random_range(1..=5), [2, 2, 3, 4][dice.random.random_range(0..4)]);
        let objective = |dice: &mut Dice| {
            let squares = dice.squares(n);
            let slope =
                if squares.is_empty() || dice.chance(0.3) { dice.vector(n) } else { vec![0.0; n] };
            let sparsity = if dice.chance(0.25) { dice.number().abs() } else { 0.0 };
            Function { squares, slope, sparsity, constant: 0.0 }
        };
        let objectives = (0..m).map(|_| objective(dice)).collect();
        let constraint = |dice: &mut Dice| {
            let mut function = Function { sparsity: 0.0, ..objective(dice) };
            function.constant = -function.value(&vec![0.0; n]) - 0.5 - dice.number().abs();
            function
        };
        let constraints = (0..2).filter_map(|_| dice.maybe(0.2, constraint)).collect();
        let row = |dice: &mut Dice, is_equation| {
            (dice.vector(n), if is_equation { 0.0 } else { 0.5 + dice.number().abs() }, is_equation)
        };
        let rows = [true, false, false]
            .into_iter()
            .filter_map(|is_equation| dice.maybe(0.15, |dice| row(dice, is_equation)))
            .collect();
        let boxed = [0.0, 0.5, 1.0][dice.random.random_range(0..3)];
        let side = |dice: &mut Dice| {
            if dice.chance(boxed) { 0.5 + dice.number().abs() } else { f64::INFINITY }
        };
        let bounds = (0..n).map(|_| [-side(dice), side(dice)]).collect();
        let (lengths, units) = (dice.sizes(n, 4.0), dice.sizes(m, 6.0));
        let distance = [0.0, 1.0, 1.0, 1e3, 1e6][dice.random.random_range(0..5)];
        let start = lengths.iter().map(|length| distance * length * dice.number()).collect();
        let accuracy = dice.chance(0.3).then_some([0.01, 0.05, 0.1][m - 2]);
        Self { objectives, constraints, rows, bounds, lengths, units, start, accuracy }
    }

    /// The case with the targets of its objectives' squares moved.
    pub fn tilted(&self) -> Self {
        let mut case = self.clone();
        let squares = case.objectives.iter_mut().flat_map(|objective| &mut objective.squares);
        squares.enumerate().for_each(|(k, (_, b))| *b += 0.1 * (k as f64).cos());
        case
    }

    pub fn problem(&self) -> Problem<'_> {
        let n = self.lengths.len();
        let natural = |x: &[Number]| {
            Vec::from_iter(x.iter().zip(&self.lengths).map(|(&x, &length)| x / length))
        };
        let per_length = |row: &[f64]| {
            Vec::from_iter(row.iter().zip(&self.lengths).map(|(a, length)| a / length))
        };
        let mut problem = Problem::from_fn(n, self.units.len(), move |x, f| {
            let x = natural(x);
            (0..f.len()).for_each(|i| f[i] = self.units[i] * self.objectives[i].smooth_part(&x));
        })
        .inequalities_fn(self.constraints.len(), move |x, c| {
            let x = natural(x);
            (0..c.len()).for_each(|k| c[k] = self.constraints[k].smooth_part(&x));
        });
        for (i, objective) in
            self.objectives.iter().enumerate().filter(|pair| pair.1.sparsity > 0.0)
        {
            problem = problem
                .penalize(i, L1::new(per_length(&vec![objective.sparsity * self.units[i]; n])));
        }
        for (normal, level, is_equation) in &self.rows {
            let normal = per_length(normal);
            problem = match is_equation {
                true => {
                    problem.subject_to(AffineSet::new(Mat::from_fn(1, n, |_, j| normal[j]), *level))
                }
                false => problem.subject_to(HalfSpace::new(normal, *level)),
            };
        }
        let side = |k: usize| Vec::from_iter((0..n).map(|j| self.bounds[j][k] * self.lengths[j]));
        problem.subject_to(Bounds::new(side(0), side(1)))
    }

    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        self.objectives.iter().map(|objective| objective.value(x)).collect()
    }

    /// The most by which a natural x breaks a constraint of any kind.
    pub fn violation(&self, x: &[f64]) -> f64 {
        let smooth = self.constraints.iter().map(|constraint| constraint.value(x));
        let rows = self.rows.iter().map(|(normal, level, is_equation)| {
            let excess = dot(normal, x) - level;
            if *is_equation { excess.abs() } else { excess }
        });
        let bounds =
            self.bounds.iter().zip(x).map(|([lower, upper], x)| (lower - x).max(x - upper));
        smooth.chain(rows).chain(bounds).fold(0.0, f64::max)
    }
}
