//! A wrapper that gives any scalar the traits that other crates are generic over.

#[cfg(feature = "num-dual")]
mod dual_num;
mod float;

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign};
use std::ops::{Neg, Rem, RemAssign, Sub, SubAssign};

use super::scalar::Scalar;

/// A [`Scalar`] as a `num_traits::Float`, for code that knows nothing of this crate.
///
/// It also implements `FloatConst`, `Signed`, `NumAssign` and `FromPrimitive`, and with the feature
/// `num-dual`, `DualNum`. Wrap the arguments, and take `.0` of the result. Derivatives, sparsity and
/// kinks are those of the scalar inside.
///
/// A conversion through a primitive, as by `to_f64` or by `T::from(v)` of another `T`, drops the
/// derivative.
///
/// ```
/// use num_traits::Float;
/// use paretoprox::{Problem, Real};
///
/// fn drag<T: Float>(speed: T, area: T) -> T {
///     T::from(0.6).unwrap() * area * speed.powi(2)
/// }
///
/// let problem = Problem::from_fn(2, 1, |x, f| f[0] = drag(Real(x[0]), Real(x[1])).0);
/// approx::assert_relative_eq!(problem.jacobian(&[10.0, 2.0])?[(0, 0)], 24.0);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Real<S>(pub S);

/// One operator, with a `Real`, a reference to one or an `f64` on the right.
macro_rules! operators {
    ($($op:ident::$method:ident, $assign:ident::$assign_method:ident;)*) => {$(
        operators!(@right Real<S>, |right| right.0, $op::$method, $assign::$assign_method);
        operators!(@right &Real<S>, |right| right.0, $op::$method, $assign::$assign_method);
        operators!(@right f64, |right| right, $op::$method, $assign::$assign_method);
    )*};
    (@right $kind:ty, |$right:ident| $inner:expr,
     $op:ident::$method:ident, $assign:ident::$assign_method:ident) => {
        impl<S: Scalar> $op<$kind> for Real<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $right: $kind) -> Self {
                Self(self.0.$method($inner))
            }
        }

        impl<S: Scalar> $assign<$kind> for Real<S> {
            #[inline(always)]
            fn $assign_method(&mut self, $right: $kind) {
                self.0.$assign_method($inner);
            }
        }
    };
}

operators! {
    Add::add, AddAssign::add_assign;
    Sub::sub, SubAssign::sub_assign;
    Mul::mul, MulAssign::mul_assign;
    Div::div, DivAssign::div_assign;
    Rem::rem, RemAssign::rem_assign;
}

macro_rules! folds {
    ($($fold:ident::$method:ident),*) => {$(
        impl<S: Scalar> $fold for Real<S> {
            fn $method<I: Iterator<Item = Self>>(items: I) -> Self {
                Self(items.map(|item| item.0).$method())
            }
        }

        impl<'a, S: Scalar> $fold<&'a Self> for Real<S> {
            fn $method<I: Iterator<Item = &'a Self>>(items: I) -> Self {
                items.copied().$method()
            }
        }
    )*};
}

folds!(Sum::sum, Product::product);

impl<S: Scalar> Neg for Real<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<S: Scalar> From<f64> for Real<S> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self(S::from(value))
    }
}

impl<S: Scalar> PartialEq<f64> for Real<S> {
    #[inline(always)]
    fn eq(&self, other: &f64) -> bool {
        self.0 == *other
    }
}

impl<S: Scalar> PartialOrd<f64> for Real<S> {
    #[inline(always)]
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.0.partial_cmp(other)
    }
}

impl<S: Scalar> fmt::Display for Real<S> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.0, formatter)
    }
}
