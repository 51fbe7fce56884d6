//! A test problem together with what is known about it.

use std::fmt;

use super::pareto_set::ParetoSet;
use crate::penalty::Bounds;
use crate::{Error, Problem, Result, random_starts};

// `start_box` and `known_front` cannot report a refused allocation, so their sizes are limited.
const MAX_VARIABLES: usize = 10_000_000;
const MAX_FRONT_POINTS: usize = 1_000_000;

/// What a descent method can expect of a problem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Landscape {
    Convex,
    /// Not convex, but with no local front besides the global one.
    Nonconvex,
    Multimodal,
}

/// A problem of the catalogue, from a list such as [`all`](super::all), or from [`find`](super::find).
///
/// ```
/// let entry = paretoprox::catalog::find("BK1").expect("a name in the catalogue");
/// assert_eq!(entry.problem().values(&[1.0, 2.0])?, [5.0, 25.0]);
/// assert_eq!(entry.start_box(), (vec![-5.0; 2], vec![10.0; 2]));
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone)]
pub struct Entry {
    name: &'static str,
    source: &'static str,
    landscape: Landscape,
    build: fn(usize) -> Problem<'static>,
    variables: usize,
    usual_variables: usize,
    /// The least n, if the problem scales.
    least_variables: Option<usize>,
    /// The sides of the start box. The last stands for all further variables.
    sides: &'static [(f64, f64)],
    /// Whether the start box is also a constraint.
    confined: bool,
    /// Given at the usual n, since no known front depends on n.
    pareto_set: Option<ParetoSet>,
    /// The published minimum of a single objective.
    least: Option<f64>,
}

impl Entry {
    /// The name that the literature uses, such as `"ZDT1"`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Who posed the problem, and where its formula was taken from.
    pub fn source(&self) -> &'static str {
        self.source
    }

    /// The problem itself, with its penalties and constraints.
    pub fn problem(&self) -> Problem<'static> {
        let problem = (self.build)(self.variables);
        match self.sides {
            _ if !self.confined => problem,
            &[(lower, upper)] => problem.subject_to(Bounds::new(lower, upper)),
            _ => {
                let (lower, upper) = self.start_box();
                problem.subject_to(Bounds::new(lower, upper))
            }
        }
    }

    /// The lower and upper corners of the box that starts are drawn from. All of it is feasible,
    /// but for the smooth constraints of a [`constrained`](super::constrained()) problem.
    pub fn start_box(&self) -> (Vec<f64>, Vec<f64>) {
        padded(self.sides, self.variables).unzip()
    }

    /// `count` points drawn uniformly from the start box. The same seed gives the same points.
    ///
    /// # Errors
    ///
    /// Those of [`random_starts`], if the points do not fit in memory.
    pub fn starts(&self, count: usize, seed: u64) -> Result<Vec<Vec<f64>>> {
        let (lower, upper) = self.start_box();
        random_starts(&lower, &upper, count, seed)
    }

    /// Whether the feasible set is convex, and every objective is convex on it.
    pub fn is_convex(&self) -> bool {
        self.landscape == Landscape::Convex
    }

    /// Whether there are local fronts besides the global one, at which a local method stops.
    pub fn is_multimodal(&self) -> bool {
        self.landscape == Landscape::Multimodal
    }

    /// Values of F spread roughly evenly over the exact front, or `None` if that is not known.
    ///
    /// A curve gets `points` of them, and a surface the largest lattice that has no more. A front
    /// that is a single point gets one. A request for more than a million counts as a million.
    ///
    /// ```
    /// let entry = paretoprox::catalog::find("DTLZ2").expect("a name in the catalogue");
    /// for values in entry.known_front(500).expect("an octant of the unit sphere") {
    ///     assert!((values.iter().map(|v| v * v).sum::<f64>() - 1.0).abs() < 1e-14);
    /// }
    /// ```
    pub fn known_front(&self, points: usize) -> Option<Vec<Vec<f64>>> {
        if let Some(least) = self.least {
            return Some(vec![vec![least]; points.min(1)]);
        }
        let problem = Self { variables: self.usual_variables, ..*self }.problem();
        let values = |x: &[f64]| problem.values(&Vec::from_iter(padded(x, self.usual_variables)));
        self.pareto_set?.sample(points.min(MAX_FRONT_POINTS), &values).ok()
    }

    /// The same problem in n variables.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the problem does not scale or needs more variables than n, and
    /// [`Error::TooLarge`] if n is above 10⁷.
    pub fn with_variables(&self, n: usize) -> Result<Entry> {
        let Self { name, variables, .. } = self;
        let reason = match self.least_variables {
            None => format!("{name} does not scale: it is defined only for n = {variables}"),
            Some(least) if n < least => format!("{name} needs n ≥ {least}, but n is {n}"),
            Some(_) if n <= MAX_VARIABLES => return Ok(Self { variables: n, ..*self }),
            Some(_) => {
                let what = "the number of variables of a catalogue problem";
                return Err(Error::TooLarge { what, size: n, limit: MAX_VARIABLES });
            }
        };
        Err(Error::Unsupported { reason })
    }
}

impl Entry {
    /// An unconstrained problem of fixed size, with starts in [−1, 1]ⁿ.
    pub(super) fn new(
        name: &'static str,
        source: &'static str,
        landscape: Landscape,
        variables: usize,
        build: fn(usize) -> Problem<'static>,
    ) -> Self {
        Self {
            name,
            source,
            landscape,
            build,
            variables,
            usual_variables: variables,
            least_variables: None,
            sides: &[(-1.0, 1.0)],
            confined: false,
            pareto_set: None,
            least: None,
        }
    }

    /// The same problem, which another source knows by another name.
    pub(super) fn renamed(self, name: &'static str, source: &'static str) -> Self {
        Self { name, source, ..self }
    }

    pub(super) fn starting_in(self, sides: &'static [(f64, f64)]) -> Self {
        Self { sides, ..self }
    }

    pub(super) fn confined_to(self, sides: &'static [(f64, f64)]) -> Self {
        Self { sides, confined: true, ..self }
    }

    pub(super) fn scaling_from(self, least_variables: usize) -> Self {
        Self { least_variables: Some(least_variables), ..self }
    }

    pub(super) fn least_at(self, value: f64) -> Self {
        Self { least: Some(value), ..self }
    }

    pub(super) fn optimal_on(self, pareto_set: ParetoSet) -> Self {
        Self { pareto_set: Some(pareto_set), ..self }
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Entry")
            .field("name", &self.name)
            .field("variables", &self.variables)
            .field("landscape", &self.landscape)
            .finish_non_exhaustive()
    }
}

/// The first `len` items, with the last one repeated as often as that takes.
fn padded<T: Copy>(items: &[T], len: usize) -> impl Iterator<Item = T> {
    items.iter().chain(items.last().into_iter().cycle()).copied().take(len)
}
