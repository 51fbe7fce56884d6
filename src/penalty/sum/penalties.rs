//! The penalties as they were given, with their plan once it is made.

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::plan::Plan;
use super::prox::Prox;
use super::{Entry, Owner};
use crate::error::{Error, Result};
use crate::penalty::{Penalty, Rule, WeightedSum};

/// All the penalties and constraints of a problem.
#[derive(Clone, Default)]
pub(crate) struct Penalties<'a> {
    pub(super) entries: Vec<Entry<'a>>,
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
