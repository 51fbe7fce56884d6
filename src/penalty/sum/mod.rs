//! The prox of Σ weights_i · g_i under all the constraints: planned once, applied many times.

mod anatomy;
mod bracket;
mod coupled;
mod given_rows;
mod linear;
mod plan;
mod prox;
mod separable;
mod supplied;

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

pub(crate) use anatomy::Anatomy;
pub(crate) use given_rows::PlannedRow;
use plan::Plan;
pub(crate) use prox::Prox;

use super::{Penalty, Rule, WeightedSum};
use crate::error::{Error, Result};

/// The relative distance from a set that counts as rounding.
const ROUNDING: f64 = 1e-13;

/// The relative error that an inner iteration promises.
const ACCURACY: f64 = 1e-12;

/// Stands in for a weight of zero in a user's prox, which must still enforce its domain.
const TINY_STEP: f64 = 1e-150;

/// Whose penalty it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Owner {
    Objective(usize),
    All,
    Constraint,
}

impl Owner {
    /// The owner's entries among `m`, one for each objective.
    #[inline(always)]
    fn objectives(self, m: usize) -> std::ops::Range<usize> {
        match self {
            Self::Objective(i) => i..i + 1,
            Self::All | Self::Constraint => 0..m,
        }
    }

    #[inline(always)]
    fn add(self, value: f64, g: &mut [f64]) {
        self.objectives(g.len()).for_each(|i| g[i] += value);
    }

    /// Marks the owner's objectives as outside their domain.
    fn exclude(self, g: &mut [f64]) {
        self.objectives(g.len()).for_each(|i| g[i] = f64::INFINITY);
    }
}

/// The objectives' weights, times a common factor, and the metric ½Σ (z_j − v_j)²/steps_j.
#[derive(Clone, Copy)]
struct Weights<'w> {
    each: &'w [f64],
    total: f64,
    factor: f64,
    /// One for each variable of the component at hand. `None` is the Euclidean metric.
    steps: Option<&'w [f64]>,
}

impl<'w> Weights<'w> {
    /// Leaves only the sets.
    const ZERO: Self = Self { each: &[], total: 0.0, factor: 0.0, steps: None };

    #[inline(always)]
    fn new(each: &'w [f64], steps: Option<&'w [f64]>) -> Self {
        Self { each, total: each.iter().sum(), factor: 1.0, steps }
    }

    /// Runs `work` on z, where `scaled` holds z in the units that make the metric Euclidean.
    fn unscaled<R>(self, scaled: &mut [f64], work: impl FnOnce(&mut [f64]) -> R) -> R {
        scaled.iter_mut().zip(self.steps.unwrap_or(&[])).for_each(|(z, step)| *z *= step.sqrt());
        let result = work(scaled);
        self.scale(scaled);
        result
    }

    fn scale(self, z: &mut [f64]) {
        z.iter_mut().zip(self.steps.unwrap_or(&[])).for_each(|(z, step)| *z /= step.sqrt());
    }

    /// Leaves only the sets, in the same metric.
    fn only_sets(self) -> Self {
        Self { steps: self.steps, ..Self::ZERO }
    }

    #[inline(always)]
    fn steps_on(self, start: usize, len: usize) -> Option<&'w [f64]> {
        self.steps.map(|steps| &steps[start..][..len])
    }

    #[inline(always)]
    fn step(self, j: usize) -> f64 {
        self.steps.map_or(1.0, |steps| steps[j])
    }

    fn times(self, factor: f64) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    #[inline(always)]
    fn of(self, owner: Owner) -> f64 {
        match owner {
            Owner::Objective(i) => self.each.get(i).map_or(0.0, |weight| weight * self.factor),
            Owner::All => self.total * self.factor,
            Owner::Constraint => 0.0,
        }
    }
}

type Entry<'a> = (Owner, Penalty<'a>);

/// All the penalties and constraints of a problem.
#[derive(Clone, Default)]
pub(crate) struct Penalties<'a> {
    entries: Vec<Entry<'a>>,
    supplied: Option<Arc<dyn WeightedSum + 'a>>,
    /// It names a user's operators by index, which keeps this type covariant in `'a`.
    plan: OnceLock<([usize; 2], Result<Arc<Plan>>)>,
}

impl<'a> Penalties<'a> {
    pub(crate) fn add(&mut self, owner: Owner, penalty: Penalty<'a>) {
        self.entries.push((owner, penalty));
        self.plan.take();
    }

    pub(crate) fn set_weighted_sum(&mut self, sum: Arc<dyn WeightedSum + 'a>) {
        self.supplied = Some(sum);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.supplied.is_none()
    }

    /// The rule of each independent block, in the order of their first variables.
    pub(crate) fn rules(&self, n: usize, m: usize) -> Result<Vec<Rule>> {
        let plan = self.plan(n, m, None)?;
        let planned = plan.components.iter().map(|component| component.rule());
        Ok(planned.chain(self.supplied.as_ref().map(|_| Rule::Supplied)).collect())
    }

    /// A workspace for `n` variables and `m` objectives.
    pub(crate) fn prox(&self, n: usize, m: usize) -> Result<Prox<'_>> {
        self.prox_until(n, m, None)
    }

    /// The same with a deadline. If planning meets it, the workspace gives values but no prox.
    pub(crate) fn prox_until(
        &self,
        n: usize,
        m: usize,
        deadline: Option<Instant>,
    ) -> Result<Prox<'_>> {
        let plan = self.plan(n, m, deadline)?;
        let mut prox = Prox::new(plan, &self.entries, self.supplied.as_deref(), n, m)?;
        prox.set_deadline(deadline);
        Ok(prox)
    }

    fn plan(&self, n: usize, m: usize, deadline: Option<Instant>) -> Result<Arc<Plan>> {
        if self.supplied.is_some() && !self.entries.is_empty() {
            let reason = "a WeightedSum stands for all penalties and constraints, so it cannot \
                          be mixed with others: implement Operator for that";
            return Err(Error::Unsupported { reason: reason.into() });
        }
        if let Some((_, plan)) = self.plan.get().filter(|(sizes, _)| *sizes == [n, m]) {
            return plan.clone();
        }
        // Planning calls users' operators, which may wait for a thread pool, so it holds no lock.
        let plan = Plan::new(&self.entries, n, m, deadline).map(Arc::new);
        if plan.as_ref().ok().is_none_or(|plan| plan.is_ready) {
            self.plan.get_or_init(|| ([n, m], plan.clone()));
        }
        plan
    }
}

impl fmt::Debug for Penalties<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let supplied = self.supplied.as_ref().map(|_| "WeightedSum");
        formatter.debug_list().entries(&self.entries).entries(supplied).finish()
    }
}

/// The length of a vector in the metric of these steps, at any scale.
pub(crate) fn norm_in(steps: &[f64], entries: impl Iterator<Item = f64> + Clone) -> f64 {
    let scaled = entries.zip(steps).map(|(entry, step)| entry.abs() / step.sqrt());
    let largest = scaled.clone().fold(f64::MIN_POSITIVE, f64::max);
    largest * scaled.map(|entry| (entry / largest).powi(2)).sum::<f64>().sqrt()
}
