//! The user's names for the parts of a problem.

use std::sync::Arc;

use super::definition::{Labels, Problem};
use crate::error::{Result, check_length};
use crate::penalty::{LinearRows, PlannedRow};

impl Problem<'_> {
    /// Names the objectives, for summaries, plots and files. They are `F0`, `F1`, … otherwise.
    #[must_use]
    pub fn named(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Arc::make_mut(&mut self.labels).objectives = Some(listed(names));
        self
    }

    /// Names the variables, for summaries and files.
    ///
    /// ```
    /// use paretoprox::penalty::{Bounds, HalfSpace};
    ///
    /// let problem = paretoprox::Problem::from_fn(2, 1, |x, f| f[0] = 3.0 * x[0] + 2.0 * x[1])
    ///     .maximize(0)
    ///     .subject_to(Bounds::new(0.0, 4.0))
    ///     .subject_to(HalfSpace::new(1.0, 5.0))
    ///     .named_variables(["wheat", "oats"])
    ///     .named_rows(["land"]);
    /// let summary = paretoprox::Solver::default().solve(&problem, &[0.0; 2])?.to_string();
    /// assert!(summary.contains("land") && summary.contains("wheat, upper bound"));
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    #[must_use]
    pub fn named_variables(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Arc::make_mut(&mut self.labels).variables = listed(names);
        self
    }

    /// Names all the smooth constraints, in the order added, for summaries and files.
    #[must_use]
    pub fn named_constraints(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Arc::make_mut(&mut self.labels).constraints = listed(names);
        self
    }

    /// Names all the linear rows, in the order of
    /// [`Solution::row_multipliers`](crate::Solution::row_multipliers), for summaries and files.
    #[must_use]
    pub fn named_rows(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Arc::make_mut(&mut self.labels).rows = listed(names);
        self
    }

    pub(crate) fn names(&self) -> Vec<String> {
        let numbered = || (0..self.num_objectives).map(|i| format!("F{i}")).collect();
        self.labels.objectives.clone().unwrap_or_else(numbered)
    }

    /// Each linear row's place among the `planned` ones.
    pub(crate) fn find_rows(&self, planned: &LinearRows) -> Result<Vec<Option<PlannedRow>>> {
        self.penalties.find_rows(self.num_variables, planned)
    }

    /// The penalties must have been planned, which checks their rows.
    pub(super) fn check_labels(&self) -> Result<()> {
        let Labels { variables, constraints, rows, .. } = &*self.labels;
        let num_rows =
            if rows.is_empty() { 0 } else { self.penalties.num_rows(self.num_variables)? };
        let lists = [
            ("the list of the variables' names", variables, self.num_variables),
            ("the list of the constraints' names", constraints, self.num_constraints()),
            ("the list of the rows' names", rows, num_rows),
        ];
        let mut given = lists.into_iter().filter(|(_, names, _)| !names.is_empty());
        given.try_for_each(|(what, names, count)| check_length(what, names.len(), count))
    }
}

fn listed(names: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    names.into_iter().map(Into::into).collect()
}
