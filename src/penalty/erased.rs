//! The one type that every penalty and set converts to.

use std::fmt;
use std::sync::Arc;

use super::operators::BuiltIn;
use super::{Block, Operator, Owner, Penalties};
use crate::error::{Error, Result, check_finite, check_nonnegative};
use crate::memory;

/// Any penalty or set, built in or your own [`Operator`], on all the variables or on a block.
///
/// ```
/// use paretoprox::penalty::{Bounds, L1, Penalty};
///
/// let mixed: [Penalty; 2] = [L1::new(1.0).on(0..2), Bounds::new(0.0, 1.0).into()];
/// assert_eq!(mixed[0].prox(0.5, &[2.0, 0.3, 2.0])?, [1.5, 0.0, 2.0]);
/// assert_eq!(mixed[1].value(&[2.0])?, f64::INFINITY);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Penalty<'a> {
    pub(super) kind: Kind<'a>,
    /// Innermost first: each block numbers the variables of the next.
    blocks: Vec<Block>,
}

#[derive(Clone)]
pub(super) enum Kind<'a> {
    BuiltIn(Arc<dyn BuiltIn>),
    Custom(Arc<dyn Operator + 'a>),
}

impl Penalty<'_> {
    pub(super) fn built_in(operator: impl BuiltIn + 'static) -> Self {
        Self { kind: Kind::BuiltIn(Arc::new(operator)), blocks: Vec::new() }
    }

    /// Applies it to a range or a list of the variables, which it sees as its whole vector.
    #[must_use]
    pub fn on(mut self, block: impl Into<Block>) -> Self {
        self.blocks.push(block.into());
        self
    }

    /// g(x). A set has the value 0 within rounding of it, and is infinite elsewhere.
    ///
    /// # Errors
    /// If a parameter is out of range or does not fit the length of `x`, or `x` is not finite.
    pub fn value(&self, x: &[f64]) -> Result<f64> {
        check_finite("the point", x)?;
        let alone = self.alone();
        let (mut prox, mut value) = (alone.prox(x.len(), 1)?, [0.0]);
        prox.add_values(0, x, &mut value);
        prox.add_indicators(x, &mut value);
        if value[0].is_nan() {
            return Err(failure("the penalty's value"));
        }
        Ok(value[0])
    }

    /// The z that minimises `step` · g(z) + ½‖z − x‖². A set projects, whatever the step.
    ///
    /// # Errors
    /// As for [`value`](Self::value), and if `step` is negative or the result is not accurate.
    pub fn prox(&self, step: f64, x: &[f64]) -> Result<Vec<f64>> {
        check_nonnegative("the step", step)?;
        check_finite("the point", x)?;
        let mut z = memory::copy_of(x)?;
        let accurate = self.alone().prox(x.len(), 1)?.apply(&[step], None, 0, &mut z);
        if accurate && z.iter().all(|z| z.is_finite()) { Ok(z) } else { Err(failure("the prox")) }
    }

    /// The variables that it acts on, out of `n`.
    pub(super) fn block(&self, n: usize) -> Result<Block> {
        self.blocks.iter().rev().try_fold(Block::from(0..n), |outer, inner| {
            inner.check(outer.len())?;
            outer.select(inner)
        })
    }

    fn alone(&self) -> Penalties<'_> {
        let mut penalties = Penalties::default();
        penalties.add(Owner::Objective(0), self.clone());
        penalties
    }
}

fn failure(what: &'static str) -> Error {
    Error::NotConverged { what, reason: "the result is inaccurate or not a finite number".into() }
}

impl<'a, T: Operator + 'a> From<T> for Penalty<'a> {
    fn from(operator: T) -> Self {
        Self { kind: Kind::Custom(Arc::new(operator)), blocks: Vec::new() }
    }
}

impl fmt::Debug for Kind<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BuiltIn(operator) => operator.fmt(formatter),
            Self::Custom(_) => formatter.write_str("Operator"),
        }
    }
}
