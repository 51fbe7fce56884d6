//! Smooth constraints that hold at a known point.

use paretoprox::Problem;
use rand::RngExt;

use crate::draw::{Random, pick, power_of_ten};
use crate::part::{Loss, Part, Posed, Style};

/// How a convex function is held to a level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sense {
    AtMost,
    AtLeast,
    Equal,
}

#[derive(Clone)]
pub struct Constraint {
    pub part: Part,
    pub sense: Sense,
    level: f64,
}

impl Constraint {
    /// A few, of which at most `freedom` − 1 are equations. Some are given twice.
    pub fn several(inside: &[f64], mut freedom: usize, random: &mut Random) -> Vec<Self> {
        let senses = match random.random_bool(0.5) {
            true => &[Sense::AtMost][..],
            false => &[Sense::AtMost, Sense::AtLeast, Sense::Equal],
        };
        let (mut constraints, most) = (Vec::new(), pick(&[1, 3, 8], random));
        for _ in 0..random.random_range(1..=most) {
            let losses = [Loss::Quadratic, Loss::Hyperbola, Loss::LogSumExp, Loss::Linear];
            let part = Part::random(pick(&losses, random), inside.len(), random);
            let slack = power_of_ten(-2.0, 0.0, random);
            let (sense, slack) = match pick(senses, random) {
                Sense::Equal if freedom > 1 => (Sense::Equal, 0.0),
                Sense::AtLeast => (Sense::AtLeast, -slack),
                _ => (Sense::AtMost, slack),
            };
            freedom -= usize::from(sense == Sense::Equal);
            let constraint = Self { level: part.value(inside) + slack, part, sense };
            constraints.extend(vec![constraint; if random.random_bool(0.1) { 2 } else { 1 }]);
        }
        constraints
    }

    pub fn is_convex(&self) -> bool {
        self.sense == Sense::AtMost || self.part.loss == Loss::Linear
    }

    /// The solver's c is a positive factor times this sign times (part − level).
    pub fn sign(&self) -> f64 {
        if self.sense == Sense::AtLeast { -1.0 } else { 1.0 }
    }

    /// About how far u is beyond the level. It is negative inside an inequality.
    pub fn excess(&self, u: &[f64]) -> f64 {
        let value = self.sign() * (self.part.value(u) - self.level);
        let value = if self.sense == Sense::Equal { value.abs() } else { value };
        value / self.part.gradient(u).norm_l2().max(1.0)
    }

    pub fn add_to(
        &self,
        problem: Problem<'static>,
        lengths: &[f64],
        factor: f64,
        style: Style,
    ) -> Problem<'static> {
        let (factors, constants) = (vec![self.sign() * factor], vec![-self.level]);
        let posed = Posed { parts: vec![self.part.in_lengths(lengths)], factors, constants, style };
        if self.sense == Sense::Equal {
            problem.equations(posed)
        } else {
            problem.inequalities(posed)
        }
    }
}
