//! The whole Pareto front: the result here, and the work that finds it in `tracing`.

mod choose;
mod compare;
mod display;
mod geometry;
mod merge;
#[cfg(feature = "plot")]
mod picture;
mod starts;
#[cfg(any(feature = "csv", feature = "serde"))]
mod storage;
mod tracing;

pub use starts::random_starts;

use std::cmp::Ordering;
use std::sync::Arc;
use std::{slice, vec};

use crate::problem::Labels;
use crate::solver::{Caption, Solution, Status};

/// Solutions that do not dominate one another, from [`Solver::front`](crate::Solver::front).
///
/// It prints as a summary, with any trouble first.
///
/// ```
/// use paretoprox::{Solver, catalog, indicators};
///
/// let problem = catalog::find("JOS1").unwrap().problem();
/// let front = Solver::default().front(&problem, &[3.0; 50], 100)?;
/// assert!(indicators::hypervolume(&front.values(), &[4.0, 4.0])? > 13.27);
/// assert!(front.is_complete() && front.error_bound().unwrap() < 1e-3);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Front {
    names: Vec<String>,
    /// The names of all but the objectives.
    labels: Labels,
    maximized: Vec<usize>,
    solutions: Vec<Solution>,
    open_ends: Vec<usize>,
    failures: Vec<Failure>,
    error_bound: Option<f64>,
    timed_out: bool,
}

/// A solve for a front that did not converge.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Failure {
    /// Where it started.
    #[cfg_attr(feature = "serde", serde(with = "crate::number::list"))]
    pub start: Vec<f64>,
    /// How it ended, or `None` if it ended in an error.
    pub status: Option<Status>,
    /// The status or the error, in words.
    pub message: String,
    /// Where it ended. This is empty if it ended in an error.
    #[cfg_attr(feature = "serde", serde(default, with = "crate::number::list"))]
    pub end: Vec<f64>,
    /// The objectives' values where it ended, or nothing after an error.
    #[cfg_attr(feature = "serde", serde(default, with = "crate::number::list"))]
    pub values: Vec<f64>,
    /// Whether other solves made up for it, so that it cost the front nothing.
    #[cfg_attr(feature = "serde", serde(default))]
    pub is_harmless: bool,
}

impl Failure {
    /// A failure of the whole, and of no one solve.
    fn of_front(message: impl Into<String>) -> Self {
        let (start, end, values) = Default::default();
        Self { start, status: None, message: message.into(), end, values, is_harmless: false }
    }
}

impl Front {
    /// The points, in ascending order of the first objective, then of the second, and so on.
    pub fn solutions(&self) -> &[Solution] {
        &self.solutions
    }

    /// The points, to keep.
    pub fn into_solutions(self) -> Vec<Solution> {
        self.solutions
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.solutions.len()
    }

    /// Whether there is no point.
    pub fn is_empty(&self) -> bool {
        self.solutions.is_empty()
    }

    /// The points, in the order of [`solutions`](Self::solutions).
    pub fn iter(&self) -> slice::Iter<'_, Solution> {
        self.solutions.iter()
    }

    /// The objectives' values at each point.
    pub fn values(&self) -> Vec<&[f64]> {
        self.solutions.iter().map(|solution| &solution.values[..]).collect()
    }

    /// The values with each maximised objective negated, as the [indicators](crate::indicators)
    /// take them. Negate the same entries of a reference point.
    pub fn minimized_values(&self) -> Vec<Vec<f64>> {
        self.iter().map(|solution| self.minimized(&solution.values)).collect()
    }

    /// The objectives that are to be high, in ascending order.
    pub fn maximized(&self) -> &[usize] {
        &self.maximized
    }

    /// The objectives' names.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The variables' names, or nothing if none were [given](crate::Problem::named_variables).
    pub fn variable_names(&self) -> &[String] {
        &self.labels.variables
    }

    /// The smooth constraints' names, or nothing if none were [given](crate::Problem::named_constraints).
    pub fn constraint_names(&self) -> &[String] {
        &self.labels.constraints
    }

    /// The linear rows' names, or nothing if none were [given](crate::Problem::named_rows).
    pub fn row_names(&self) -> &[String] {
        &self.labels.rows
    }

    /// The objectives that have no best value. Towards each, the front goes on beyond its last point.
    pub fn open_ends(&self) -> &[usize] {
        &self.open_ends
    }

    /// The one thing to check. It is false if the time ran out, or if a failure may have cost the
    /// front an end or a part, or if a point has not converged. An [open end](Self::open_ends) is
    /// no failure.
    pub fn is_complete(&self) -> bool {
        !self.timed_out
            && self.failures.iter().all(|failure| failure.is_harmless)
            && self.iter().all(|solution| solution.status == Status::Converged)
    }

    /// The solves that failed. Those that may have cost the front something come first.
    pub fn failures(&self) -> &[Failure] {
        &self.failures
    }

    /// Whether the time limit cut the work short, so that the front may be sparse or uneven.
    pub fn timed_out(&self) -> bool {
        self.timed_out
    }

    /// For up to six convex objectives, how far a point of the true front can be from being matched
    /// or dominated by a mixture of these points. For two, that is its distance from the chords.
    ///
    /// The distance is Euclidean, with each objective scaled so that its range over the points is 1.
    /// This is `None` for more objectives, if an end is missing, and where an objective or a
    /// constraint has shown that the problem is not convex.
    pub fn error_bound(&self) -> Option<f64> {
        self.error_bound
    }

    /// One number for each objective, with those of the maximised ones negated.
    fn minimized(&self, numbers: &[f64]) -> Vec<f64> {
        let mut numbers = numbers.to_vec();
        self.maximized.iter().for_each(|&i| numbers[i] = -numbers[i]);
        numbers
    }

    /// The front with its maximised objectives negated, and in order again.
    fn flipped(mut self) -> Self {
        let points = self.solutions.iter_mut().map(|solution| &mut solution.values);
        let ends = self.failures.iter_mut().map(|failure| &mut failure.values);
        for values in points.chain(ends).filter(|values| !values.is_empty()) {
            self.maximized.iter().for_each(|&i| values[i] = -values[i]);
        }
        self.in_order()
    }

    /// Sorts the lists, and gives the points the names for their summaries.
    fn in_order(mut self) -> Self {
        let labels =
            Arc::new(Labels { objectives: Some(self.names.clone()), ..self.labels.clone() });
        self.solutions.iter_mut().for_each(|point| point.caption = Caption(labels.clone()));
        self.solutions.sort_by(by_values);
        for objectives in [&mut self.maximized, &mut self.open_ends] {
            objectives.sort_unstable();
            objectives.dedup();
        }
        self.failures.sort_by_key(|failure| failure.is_harmless);
        self
    }
}

impl IntoIterator for Front {
    type Item = Solution;
    type IntoIter = vec::IntoIter<Solution>;

    fn into_iter(self) -> Self::IntoIter {
        self.solutions.into_iter()
    }
}

impl<'a> IntoIterator for &'a Front {
    type Item = &'a Solution;
    type IntoIter = slice::Iter<'a, Solution>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

fn by_values(a: &Solution, b: &Solution) -> Ordering {
    a.values.partial_cmp(&b.values).unwrap_or(Ordering::Equal)
}

/// The items at `indices`, which must ascend.
fn take<T>(items: Vec<T>, indices: &[usize]) -> Vec<T> {
    let chosen =
        items.into_iter().enumerate().filter(|(index, _)| indices.binary_search(index).is_ok());
    chosen.map(|(_, item)| item).collect()
}
