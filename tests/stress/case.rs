//! Seeded problems, drawn in natural units and posed to the solver in any others.
//!
//! In natural units the variables u, the gradients and the largest curvatures are of order 1.

use std::fmt;

use paretoprox::{Method, Problem};
use rand::{RngExt, SeedableRng};

use crate::common::dot;
use crate::constraint::Constraint;
use crate::draw::{Random, centered, flattening, pick, power_of_ten, vector};
use crate::nonsmooth::{COUPLED, Charge, SEPARABLE, Set, Shape, largest_size};
use crate::part::{Loss, Part, Posed, Style};
use crate::shortest::{norm, scaled};

/// The solver sees x_j = `lengths[j]`·u_j, `factors[i]`·(F_i + `constants[i]`), and each smooth
/// constraint times its entry of `strengths`.
#[derive(Clone, Debug)]
pub struct Units {
    pub lengths: Vec<f64>,
    pub factors: Vec<f64>,
    pub constants: Vec<f64>,
    pub strengths: Vec<f64>,
}

impl Units {
    fn natural(n: usize, m: usize, constraints: usize) -> Self {
        let [lengths, factors, strengths] = [n, m, constraints].map(|len| vec![1.0; len]);
        Self { lengths, factors, constants: vec![0.0; m], strengths }
    }

    /// Each kind of change is made in some of the draws. The first `shared` lengths are equal.
    fn random(mut units: Self, shared: usize, random: &mut Random) -> Self {
        units.strengths.fill_with(|| power_of_ten(-9.0, 9.0, random));
        if random.random_bool(0.75) {
            units.lengths = lengths(units.lengths.len(), shared, random);
        }
        if random.random_bool(0.6) {
            units.factors.fill_with(|| power_of_ten(-9.0, 9.0, random));
        }
        if random.random_bool(0.3) {
            let constant = || centered(random).signum() * power_of_ten(0.0, 12.0, random);
            units.constants.fill_with(constant);
        }
        units
    }
}

pub fn lengths(n: usize, shared: usize, random: &mut Random) -> Vec<f64> {
    let drawn: Vec<f64> = (0..n).map(|_| power_of_ten(-9.0, 9.0, random)).collect();
    (0..n).map(|j| drawn[if j < shared { 0 } else { j }]).collect()
}

/// A problem with its start.
pub struct Case {
    pub method: Method,
    pub style: Style,
    pub parts: Vec<Part>,
    /// The smooth parts' condition number, about. It is 1 unless they were flattened.
    pub condition: f64,
    pub charges: Vec<Charge>,
    pub sets: Vec<Set>,
    pub constraints: Vec<Constraint>,
    pub start: Vec<f64>,
    /// How many variables, from the first on, must share a unit.
    pub shared: usize,
    pub units: Units,
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let method = match seed % 20 {
            18 => Method::ProximalGradient,
            19 => Method::Accelerated,
            _ => Method::Adaptive,
        };
        // The paper's methods promise nothing about units or conditioning.
        let is_default = method == Method::Adaptive;
        let most = pick(&[3, 3, 3, 3, 3, 10, 10, 10, 10, 30], random);
        let m = random.random_range(1..=most);
        let most = pick(&[4, 12, 40], random);
        let n = random.random_range(1..=most);
        let block = if random.random_bool(0.5) { n } else { random.random_range(1..=n) };

        let is_stiff = is_default && n > 1 && random.random_bool(0.3);
        let condition = if is_stiff { power_of_ten(2.0, 10.0, random) } else { 1.0 };
        let parts =
            if is_stiff { stiff_parts(n, m, condition, random) } else { parts(n, m, random) };
        let charges = charges(n, m, block, condition, random);
        let (mut sets, inside) = set_with_point(n, block, random);
        if random.random_bool(0.25) {
            sets.extend(linear_constraints(&inside, random));
        }
        let mut start = vector(n, pick(&[0.0, 1.0, 1.0, 3.0, 3.0, 10.0], random), random);
        let constraints = match is_default && seed % 4 == 1 {
            true => Constraint::several(
                &inside,
                n - sets.iter().map(Set::equations).sum::<usize>(),
                random,
            ),
            false => vec![],
        };
        if sets.len() + constraints.len() > 0 && random.random_bool(0.4) {
            start = inside;
        }

        let couples =
            |set: &Set| matches!(set, Set::Simplex { .. } | Set::Ball { .. } | Set::L1Ball { .. });
        let is_coupled = sets.iter().any(couples)
            || charges.iter().any(|charge| COUPLED.contains(&charge.shape));
        let shared = match (is_default, is_coupled) {
            (false, _) => n,
            (true, true) => block,
            (true, false) => 0,
        };
        let units = Units::random(Units::natural(n, m, constraints.len()), shared, random);
        let style = pick(
            &[[Style::Reductions; 2], [Style::Reductions; 2], [Style::Slice, Style::ByHand]]
                .concat(),
            random,
        );
        Self { method, style, parts, condition, charges, sets, constraints, start, shared, units }
    }

    pub fn natural_units(&self) -> Units {
        Units::natural(self.start.len(), self.parts.len(), self.constraints.len())
    }

    /// True if an objective has bounded level sets, or if each is a convex polynomial, piece by
    /// piece, with a lower bound, and no constraint is smooth. Other cases may or may not have a minimum.
    pub fn has_minimum(&self) -> bool {
        let n = self.start.len();
        let is_compact = |set: &Set| match *set {
            Set::Bounds { upper, .. } => upper.is_finite(),
            Set::Simplex { block, .. } | Set::Ball { block, .. } | Set::L1Ball { block, .. } => {
                block == n
            }
            _ => false,
        };
        let can_recede = |loss| matches!(loss, Loss::LogSumExp | Loss::Softplus | Loss::Linear);
        let confines = |charge: &Charge| match charge.shape {
            Shape::ElasticNet => true,
            Shape::Hinge | Shape::TotalVariation => false,
            shape if COUPLED.contains(&shape) && charge.block < n => false,
            _ => !matches!(self.parts[charge.objective].loss, Loss::LogSumExp | Loss::Linear),
        };
        self.sets.iter().any(is_compact)
            || self.charges.iter().any(confines)
            || self.parts.iter().any(|part| part.loss.has_full_rank())
            || self.constraints.is_empty() && self.parts.iter().all(|part| !can_recede(part.loss))
    }

    /// Whether flat directions meet an operator that couples variables. The second-order step does
    /// not follow every such operator, so a run may fail, if it says so.
    pub fn is_stiff_and_coupled(&self) -> bool {
        self.condition > 1.0 && self.shared > 0
    }

    pub fn start(&self, units: &Units) -> Vec<f64> {
        self.start.iter().zip(&units.lengths).map(|(u, length)| u * length).collect()
    }

    pub fn problem(&self, units: &Units) -> Problem<'static> {
        let Units { lengths, factors, constants, strengths } = units.clone();
        let parts = self.parts.iter().map(|part| part.in_lengths(&lengths)).collect();
        let mut problem = Posed { parts, factors, constants, style: self.style }.problem();
        for charge in &self.charges {
            let i = charge.objective;
            problem = problem.penalize(i, charge.posed(&lengths, units.factors[i]));
        }
        for (constraint, strength) in self.constraints.iter().zip(strengths) {
            problem = constraint.add_to(problem, &lengths, strength, self.style);
        }
        self.sets.iter().map(|set| set.posed(&lengths)).fold(problem, Problem::subject_to)
    }
}

fn parts(n: usize, m: usize, random: &mut Random) -> Vec<Part> {
    use Loss::*;
    let all = [Quadratic, LeastSquares, LogSumExp, Softplus, Huber, Quartic, Linear];
    let losses = if random.random_bool(0.3) { &[pick(&all, random)][..] } else { &all };
    (0..m).map(|_| Part::random(pick(losses, random), n, random)).collect()
}

/// In most draws all are flat along the same axes, so that every weighted sum of them is too.
fn stiff_parts(n: usize, m: usize, condition: f64, random: &mut Random) -> Vec<Part> {
    let common = random.random_bool(0.7).then(|| flattening(n, condition, random));
    let misfit = pick(&[0.0, condition.sqrt().recip(), 1.0], random);
    let mut part = || {
        let loss = pick(&[Loss::Quadratic, Loss::Quadratic, Loss::Hyperbola], random);
        let axes = common.clone().unwrap_or_else(|| flattening(n, condition, random));
        Part::random(loss, n, random).flattened(&axes, &vector(n, 1.0, random), misfit)
    };
    (0..m).map(|_| part()).collect()
}

fn charges(n: usize, m: usize, block: usize, condition: f64, random: &mut Random) -> Vec<Charge> {
    let shapes = match random.random_range(0..20) {
        0..8 => return vec![],
        8..16 => SEPARABLE.to_vec(),
        16..19 => vec![Shape::L1, pick(&COUPLED, random)],
        _ => [SEPARABLE, COUPLED].concat(),
    };
    // A heavy penalty would hide the flat directions.
    let size = condition.powf(-random.random_range(0.0..1.0));
    let charge = |objective| {
        let (shape, weight) = (pick(&shapes, random), size * power_of_ten(-2.0, 0.0, random));
        let center = vector(n, 1.0, random);
        random.random_bool(0.7).then_some(Charge { objective, shape, weight, center, block })
    };
    (0..m).filter_map(charge).collect()
}

/// One set or none, and a point well inside it.
fn set_with_point(n: usize, block: usize, random: &mut Random) -> (Vec<Set>, Vec<f64>) {
    let size = power_of_ten(-0.5, 0.5, random);
    let point: Vec<f64> = (0..n).map(|_| random.random_range(0.1..0.9)).collect();
    let sum: f64 = point[..block].iter().sum();
    let (set, factor) = match random.random_range(0..15) {
        0 | 1 => (Set::Bounds { lower: -size / 2.0, upper: size }, size),
        2 => (Set::Bounds { lower: 0.0, upper: f64::INFINITY }, 1.0),
        3 => (Set::Simplex { total: size, block }, size / sum),
        4 => (Set::Ball { radius: size, block }, 0.5 * size / norm(&point[..block])),
        5 => (Set::L1Ball { radius: size, block }, 0.5 * size / sum),
        _ => return (vec![], point),
    };
    (vec![set], scaled(&point, factor))
}

/// Half-spaces and equations that hold at `inside`. In some draws half their entries are 0.
fn linear_constraints(inside: &[f64], random: &mut Random) -> Vec<Set> {
    let n = inside.len();
    let density = pick(&[1.0, 1.0, 0.5], random);
    let normal = |random: &mut Random| {
        let mut normal = vector(n, 1.0, random);
        let kept = random.random_range(0..n);
        (0..n).filter(|&j| j != kept && !random.random_bool(density)).for_each(|j| normal[j] = 0.0);
        scaled(&normal, norm(&normal).recip())
    };
    let most = pick(&[1, 4, 2 * n], random);
    let mut sets = Vec::new();
    for _ in 0..random.random_range(1..=most) {
        let normal = normal(random);
        let level = dot(&normal, inside) + power_of_ten(-2.0, 0.0, random);
        sets.push(Set::HalfSpace { normal, level });
    }
    if n > 2 && random.random_bool(0.4) {
        let normals: Vec<_> = (0..random.random_range(1..=n / 2)).map(|_| normal(random)).collect();
        let levels = normals.iter().map(|normal| dot(normal, inside)).collect();
        sets.push(Set::Affine { normals, levels });
    }
    sets
}

impl fmt::Display for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { style, condition, shared, units, .. } = self;
        let losses = tally(self.parts.iter().map(|part| format!("{:?}", part.loss)));
        let charges = tally(self.charges.iter().map(|charge| format!("{:?}", charge.shape)));
        let smooth = self.constraints.iter().map(|c| format!("{:?} {:?}", c.part.loss, c.sense));
        let sets = tally(self.sets.iter().map(Set::name).chain(smooth));
        let span = |numbers: &[f64]| {
            let least = numbers.iter().copied().fold(f64::MAX, f64::min);
            format!("{least:.0e}..{:.0e}", largest_size(numbers))
        };
        let (n, m) = (self.start.len(), self.parts.len());
        write!(formatter, "n = {n}, m = {m}, {style:?}, condition {condition:.0e}, ")?;
        write!(formatter, "[{losses}], [{charges}], [{sets}], ")?;
        write!(formatter, "lengths {} ({shared} alike), ", span(&units.lengths))?;
        write!(formatter, "factors {}, ", span(&units.factors))?;
        write!(formatter, "constants to {:.0e}", largest_size(&units.constants))
    }
}

/// Like "2 L1, 1 Hinge".
fn tally(names: impl Iterator<Item = String>) -> String {
    let mut names: Vec<String> = names.collect();
    names.sort();
    let counts = names.chunk_by(|a, b| a == b).map(|run| format!("{} {}", run.len(), run[0]));
    counts.collect::<Vec<_>>().join(", ")
}
