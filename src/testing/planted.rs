//! Random convex problems with smooth constraints and a known optimum.

use std::ops::RangeInclusive;

use proptest::collection::vec;
use proptest::strategy::Strategy;

use super::numbers::{Number, points, weights};
use super::problems::{ConvexProblem, MAX_SIZE, convex_problems};
use super::scales::combined;
use super::solution::zeroed;
use crate::kernels::{dot, norm};
use crate::{Constraints, Objectives, Problem, Scalar, Variables};

const MAX_CONSTRAINTS: usize = 4;
/// A shorter vector is too near 0 to give a direction.
const SHORTEST: f64 = 0.01;
/// What an iterative prox leaves of a zero.
const PROX_ERROR: f64 = 1e-14;

/// A problem from [`constrained_problems`].
///
/// Its objectives are those of a [`ConvexProblem`], each plus the same strongly convex quadratic.
/// Its inequalities are balls and half-spaces, and its equations are linear.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConstrainedProblem {
    base: ConvexProblem,
    /// The quadratic that every objective gains.
    tilt: Bowl,
    constraints: Vec<(Role, Bowl)>,
    /// The only minimiser of Σ `weights[i]`·F_i within the constraints.
    pub optimum: Vec<f64>,
    /// They sum to 1, and some are often 0.
    pub weights: Vec<f64>,
    /// Multipliers that make the optimum critical. There may be others that do.
    pub multipliers: Vec<f64>,
    /// A point that often breaks the constraints.
    pub start: Vec<f64>,
}

/// What a constraint is at the optimum.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Role {
    Binding,
    Slack,
    Equation,
}

const ROLES: [Role; 4] = [Role::Binding, Role::Binding, Role::Slack, Role::Equation];

/// `value` + `slope`ᵀ(x − `center`) + ½·`bend`·‖x − `center`‖².
#[derive(Clone, Debug)]
struct Bowl {
    center: Vec<f64>,
    value: f64,
    slope: Vec<f64>,
    bend: f64,
}

/// Convex problems with up to four smooth constraints beside their penalties and set, and with a
/// planted optimum. The ranges are as for [`convex_problems`].
///
/// ```
/// use paretoprox::testing::{check_solution, constrained_problems};
/// use proptest::{prelude::*, test_runner::RngSeed};
///
/// let seeded = ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(50) };
/// proptest!(seeded, |(case in constrained_problems(1..=4, 1..=3))| {
///     check_solution(&case.problem(), &case.optimum, &case.weights, 1e-6)?;
/// });
/// ```
pub fn constrained_problems(
    variables: RangeInclusive<usize>,
    objectives: RangeInclusive<usize>,
) -> impl Strategy<Value = ConstrainedProblem> + Clone {
    let [n, m] = [&variables, &objectives].map(|range| MAX_SIZE.min(*range.end()));
    let size = Number { radius: 2.0 };
    let constraints = vec((0..ROLES.len(), points(n, 2.0), size, size), 1..=MAX_CONSTRAINTS);
    let parts = (
        convex_problems(variables, objectives),
        weights(m),
        points(n, 4.0),
        points(n, 4.0),
        constraints,
    );
    parts.prop_filter_map("no optimum could be planted", |(base, weights, probe, start, drawn)| {
        plant(base, weights, &probe, start, drawn)
    })
}

/// A constraint's role, normal and bend, and its multiplier or its slack.
type Drawn = (usize, Vec<f64>, f64, f64);

fn plant(
    base: ConvexProblem,
    mut weights: Vec<f64>,
    probe: &[f64],
    mut start: Vec<f64>,
    drawn: Vec<Drawn>,
) -> Option<ConstrainedProblem> {
    let (n, problem) = (base.start.len(), base.problem());
    start.truncate(n);
    let cut: f64 = weights.drain(base.num_objectives()..).sum();
    weights[0] += cut;
    // The probe less its prox is a subgradient of the penalties there. The tilt cancels that, the
    // objectives' gradient and the constraints'.
    let optimum = zeroed(&problem.prox(&weights, &probe[..n]).ok()?, PROX_ERROR);
    let jacobian = problem.jacobian(&optimum).ok()?;
    let mut slope: Vec<f64> =
        (0..n).map(|j| optimum[j] - probe[j] - combined(&jacobian, &weights, j)).collect();
    let (mut constraints, mut multipliers) = (Vec::new(), Vec::new());
    for (role, normal, bend, size) in drawn {
        let (role, center) = (ROLES[role], optimum.clone());
        let (value, bend, multiplier) = match role {
            Role::Binding => (0.0, bend.abs(), size.abs()),
            Role::Slack => (-size.abs(), bend.abs(), 0.0),
            Role::Equation => (0.0, 0.0, size),
        };
        let bowl =
            Bowl { center, value, slope: normal[..n].to_vec(), bend }.admitting(&base.start, role);
        if norm(&bowl.slope) >= SHORTEST {
            slope
                .iter_mut()
                .zip(&bowl.slope)
                .for_each(|(slope, entry)| *slope -= multiplier * entry);
            constraints.push((role, bowl));
            multipliers.push(multiplier);
        }
    }
    let tilt = Bowl { center: optimum.clone(), value: 0.0, slope, bend: 1.0 };
    Some(ConstrainedProblem { base, tilt, constraints, optimum, weights, multipliers, start })
}

impl Bowl {
    /// Turned so that `point` meets it, strictly if it is an inequality. Curved constraints that
    /// shared only the optimum would leave other goals with no multipliers.
    fn admitting(mut self, point: &[f64], role: Role) -> Self {
        let offset: Vec<f64> = point.iter().zip(&self.center).map(|(p, c)| p - c).collect();
        let length = norm(&offset);
        if length < SHORTEST {
            return Self { bend: 0.0, ..self };
        }
        let rise = dot(&self.slope, &offset) / length + 0.5 * self.bend * length;
        let excess = if role == Role::Equation { rise } else { (rise + 0.5).max(0.0) };
        self.slope.iter_mut().zip(offset).for_each(|(slope, d)| *slope -= excess * d / length);
        self
    }

    fn at<S: Scalar>(&self, x: &Variables<S>) -> S {
        x.sum(|j, v| {
            (v - self.center[j]) * (self.slope[j] + 0.5 * self.bend * (v - self.center[j]))
        }) + self.value
    }
}

impl Constraints for Bowl {
    fn num_constraints(&self) -> usize {
        1
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, c: &mut [S]) {
        c[0] = self.at(x);
    }
}

impl ConstrainedProblem {
    /// The whole problem: the smooth parts, the penalties, the set and the smooth constraints.
    pub fn problem(&self) -> Problem<'static> {
        let problem =
            self.base.with_penalties(Problem::new(Tilted(self.base.clone(), self.tilt.clone())));
        self.constraints.iter().cloned().fold(problem, |problem, (role, bowl)| match role {
            Role::Equation => problem.equations(bowl),
            _ => problem.inequalities(bowl),
        })
    }
}

struct Tilted(ConvexProblem, Bowl);

impl Objectives for Tilted {
    fn num_variables(&self) -> usize {
        self.0.num_variables()
    }

    fn num_objectives(&self) -> usize {
        self.0.num_objectives()
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        self.0.eval(x, f);
        let tilt = self.1.at(x);
        f.iter_mut().for_each(|value| *value += tilt);
    }
}
