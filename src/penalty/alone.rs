//! The value and the prox of one penalty by itself, which is a sum of one.

use super::operators::*;
use super::{Block, Owner, Penalties, Penalty};
use crate::error::{Error, Result, check_finite, check_nonnegative};
use crate::memory;

impl Penalty<'_> {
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

    fn alone(&self) -> Penalties<'_> {
        let mut penalties = Penalties::default();
        penalties.add(Owner::Objective(0), self.clone());
        penalties
    }
}

fn failure(what: &'static str) -> Error {
    Error::NotConverged { what, reason: "the result is inaccurate or not a finite number".into() }
}

macro_rules! built_in {
    ($($operator:ident),*) => {$(
        impl $operator {
            /// Applies it to a range or a list of the variables: see [`Penalty::on`].
            pub fn on(self, block: impl Into<Block>) -> Penalty<'static> {
                Penalty::from(self).on(block)
            }

            /// Its value at `x`: see [`Penalty::value`].
            pub fn value(&self, x: &[f64]) -> Result<f64> {
                Penalty::from(self.clone()).value(x)
            }

            /// Its prox at `x`: see [`Penalty::prox`].
            pub fn prox(&self, step: f64, x: &[f64]) -> Result<Vec<f64>> {
                Penalty::from(self.clone()).prox(step, x)
            }
        }

        impl From<$operator> for Penalty<'_> {
            fn from(operator: $operator) -> Self {
                Self::built_in(stringify!($operator), operator)
            }
        }
    )*};
}

built_in!(L1, L2, ElasticNet, LInf, GroupL2, TotalVariation, Huber, Hinge, NuclearNorm, Quadratic);
built_in!(Bounds, Simplex, Ball, L1Ball, HalfSpace, AffineSet, Polyhedron);
built_in!(SecondOrderCone, PsdCone);
