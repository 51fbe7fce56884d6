//! Random convex problems with a known Lipschitz constant.

use std::ops::RangeInclusive;

use faer::Mat;
use proptest::collection::vec;
use proptest::option;
use proptest::strategy::Strategy;

use super::numbers::{Checked, Number, points};
use super::penalties::{Recipe, penalty_recipes, set_recipes};
use crate::error::{Error, Result, check_limit};
use crate::penalty::Penalty;
use crate::{Objectives, Problem, Scalar, Variables};

pub(super) const MAX_SIZE: usize = 100;

/// A convex problem from [`convex_problems`].
///
/// Each smooth part is f_i(x) = Σ_r h(a_rᵀx − b_r), where h(d) is ½d², √(1 + d²) or ln(2 cosh d).
/// It often has fewer rows than variables, and is then not strongly convex. Every objective is
/// bounded below. As [`Objectives`], this type is the smooth parts alone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConvexProblem {
    fits: Vec<Fit>,
    /// The g_i, each after the number of its objective. Some objectives have none.
    pub penalties: Vec<(usize, Penalty<'static>)>,
    /// The set that x must lie in, if any.
    pub constraint: Option<Penalty<'static>>,
    /// A point of that set.
    pub start: Vec<f64>,
    /// L = max_i ‖A_i‖₂², a Lipschitz constant of every ∇f_i. It is 1 if every f_i is constant.
    pub lipschitz: f64,
}

/// Convex problems whose numbers of variables and of objectives lie in these ranges.
///
/// They shrink to fewer objectives, variables, rows and penalties, and to round numbers. A range
/// that is empty, or not within `1..=100`, aborts the test run, with the reason.
///
/// ```
/// use paretoprox::testing::convex_problems;
/// use paretoprox::{Method, Solver, Step};
/// use proptest::{prelude::*, test_runner::RngSeed};
///
/// // A step of length 1/L raises no objective.
/// let seeded = ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(50) };
/// proptest!(seeded, |(case in convex_problems(1..=4, 2..=3))| {
///     let solver = Solver::new(Method::ProximalGradient).step(Step::Fixed(case.lipschitz));
///     let before = case.problem().values(&case.start)?;
///     let after = solver.max_iterations(1).solve(&case.problem(), &case.start)?.values;
///     assert!(after.iter().zip(before).all(|(after, before)| *after <= before + 1e-8));
/// });
/// ```
pub fn convex_problems(
    variables: RangeInclusive<usize>,
    objectives: RangeInclusive<usize>,
) -> impl Strategy<Value = ConvexProblem> + Clone {
    let valid = check_range("the number of variables", &variables);
    Checked(valid.and(check_range("the number of objectives", &objectives)).map(|()| {
        // Everything is drawn at full width and then cut, so that a smaller n is the same problem.
        let width = *variables.end();
        let rows = vec((points(width, 2.0), Number { radius: 4.0 }), 1..=width + 1);
        let objective = (option::weighted(0.7, penalty_recipes(width)), 0..LOSSES.len(), rows);
        let set = option::of(set_recipes(width));
        (variables, set, vec(objective, objectives), points(width, 4.0)).prop_map(assemble)
    }))
}

fn check_range(what: &'static str, range: &RangeInclusive<usize>) -> Result<()> {
    if range.is_empty() || *range.start() == 0 {
        let reason = format!("{what} needs a nonempty range from 1 up, and not {range:?}");
        return Err(Error::Unsupported { reason });
    }
    check_limit(what, *range.end(), MAX_SIZE)
}

type DrawnObjective = (Option<Recipe>, usize, Vec<(Vec<f64>, f64)>);

fn assemble(drawn: (usize, Option<Recipe>, Vec<DrawnObjective>, Vec<f64>)) -> ConvexProblem {
    let (n, set, objectives, mut start) = drawn;
    let (mut fits, mut penalties) = (Vec::new(), Vec::new());
    for (i, (recipe, loss, rows)) in objectives.into_iter().enumerate() {
        let matrix = Mat::from_fn(rows.len(), n, |r, j| rows[r].0[j]);
        let targets = rows.iter().map(|row| row.1).collect();
        fits.push(Fit { loss: LOSSES[loss], matrix, targets });
        penalties.extend(recipe.map(|recipe| (i, recipe.penalty(n))));
    }
    let constraint = set.map(|recipe| recipe.set(n));
    start.truncate(n);
    // Should the projection fail, so does the property that uses the set, and it tells why.
    let start = constraint.as_ref().and_then(|set| set.prox(1.0, &start).ok()).unwrap_or(start);
    let largest = fits.iter().map(Fit::lipschitz).fold(0.0, f64::max);
    let lipschitz = if largest > 0.0 { largest } else { 1.0 };
    ConvexProblem { fits, penalties, constraint, start, lipschitz }
}

impl ConvexProblem {
    /// The whole problem: the smooth parts, the penalties and the constraint.
    pub fn problem(&self) -> Problem<'static> {
        self.with_penalties(Problem::new(self.clone()))
    }

    pub(super) fn with_penalties(&self, mut problem: Problem<'static>) -> Problem<'static> {
        for (objective, penalty) in &self.penalties {
            problem = problem.penalize(*objective, penalty.clone());
        }
        self.constraint.iter().cloned().fold(problem, Problem::subject_to)
    }
}

impl Objectives for ConvexProblem {
    fn num_variables(&self) -> usize {
        self.fits[0].matrix.ncols()
    }

    fn num_objectives(&self) -> usize {
        self.fits.len()
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        for (value, Fit { loss, matrix, targets }) in f.iter_mut().zip(&self.fits) {
            *value = x.sum_rows(matrix, |r, product| loss.of(product - targets[r]));
        }
    }
}

/// Σ_r loss(a_rᵀx − b_r).
#[derive(Clone, Debug)]
struct Fit {
    loss: Loss,
    matrix: Mat<f64>,
    targets: Vec<f64>,
}

impl Fit {
    fn lipschitz(&self) -> f64 {
        match self.matrix.singular_values() {
            Ok(values) => values.into_iter().fold(0.0, f64::max).powi(2),
            // The Frobenius norm is never smaller.
            Err(_) => self.matrix.squared_norm_l2(),
        }
    }
}

/// Convex functions whose largest second derivative is 1.
#[derive(Clone, Copy, Debug)]
enum Loss {
    Square,
    Hyperbola,
    LogCosh,
}

const LOSSES: [Loss; 3] = [Loss::Square, Loss::Hyperbola, Loss::LogCosh];

impl Loss {
    fn of<S: Scalar>(self, d: S) -> S {
        match self {
            Self::Square => 0.5 * d * d,
            Self::Hyperbola => (1.0 + d * d).sqrt(),
            Self::LogCosh => (2.0 * d).softplus() - d,
        }
    }
}
