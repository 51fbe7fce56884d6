//! The one type that every penalty and set converts to.

use std::fmt;
use std::sync::Arc;

use super::operators::BuiltIn;
use super::{Block, Operator};
use crate::error::Result;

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
    /// With its type's name.
    BuiltIn(&'static str, Arc<dyn BuiltIn>),
    Custom(Arc<dyn Operator + 'a>),
}

impl Penalty<'_> {
    pub(super) fn built_in(name: &'static str, operator: impl BuiltIn + 'static) -> Self {
        Self { kind: Kind::BuiltIn(name, Arc::new(operator)), blocks: Vec::new() }
    }

    /// Applies it to a range or a list of the variables, which it sees as its whole vector.
    #[must_use]
    pub fn on(mut self, block: impl Into<Block>) -> Self {
        self.blocks.push(block.into());
        self
    }

    /// The variables that it acts on, out of `n`.
    pub(super) fn block(&self, n: usize) -> Result<Block> {
        self.blocks.iter().rev().try_fold(Block::from(0..n), |outer, inner| {
            inner.check(outer.len())?;
            outer.select(inner)
        })
    }
}

impl<'a, T: Operator + 'a> From<T> for Penalty<'a> {
    fn from(operator: T) -> Self {
        Self { kind: Kind::Custom(Arc::new(operator)), blocks: Vec::new() }
    }
}

impl fmt::Debug for Kind<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BuiltIn(_, operator) => operator.fmt(formatter),
            Self::Custom(_) => formatter.write_str("Operator"),
        }
    }
}
