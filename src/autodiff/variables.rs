//! The argument of an objective, with its two faces: the reductions and the slice.

use std::array::from_fn;
use std::cell::{Cell, OnceCell, RefCell};
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use super::books::{Books, Sweep, Task};
use super::dual::Term;
use super::matrix::{LinearMap, Matrix};
use super::reductions::{self, sum_terms};
use super::scalar::Scalar;
use super::stencils::Stencil;
use super::tape::Input;
use super::taylor::{Partials, mixed_term};
use super::unrolling::{AnyTerm, Arguments, Reduction};
use crate::error::Error;

/// The point x at which the objectives are evaluated.
///
/// The **reductions** are [`at`](Self::at), [`sum`](Self::sum) and the other methods here. Each is
/// differentiated in one sweep, at about the cost of a gradient written by hand. The point also
/// derefs to the **slice** `[S]`, for any other code, whose derivatives cost in proportion to
/// its own work. The two mix freely.
///
/// A reduction given an index or a matrix of the wrong size makes the call that evaluates the
/// objectives return an error.
///
/// ```
/// use paretoprox::{Scalar, Variables};
///
/// fn objective<S: Scalar>(x: &Variables<S>) -> S {
///     let mean = x.sum(|_, v| v) / x.len() as f64;
///     let roughness: S = x.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
///     mean.exp() + roughness
/// }
/// ```
pub struct Variables<'a, S> {
    point: &'a [f64],
    pub(super) books: RefCell<Books<'a>>,
    slice: OnceCell<Vec<S>>,
    /// Memory for the slice, until it is built.
    pub(super) spare: Cell<Vec<S>>,
    pub(super) reads_slice: Cell<bool>,
    /// That of the recording, if there is one.
    stamp: Option<u32>,
    minds_kinks: bool,
}

impl<S: Scalar> Variables<'_, S> {
    /// The number n of variables. This does not build the slice.
    #[inline]
    #[allow(clippy::len_without_is_empty, reason = "a problem has at least one variable")]
    pub fn len(&self) -> usize {
        self.point.len()
    }

    /// x_j. Unlike `x[j]`, this does not build the slice.
    #[inline]
    pub fn at(&self, j: usize) -> S {
        match self.point.get(j) {
            Some(&value) => self.variable(j, value),
            None => self.past_the_end(j),
        }
    }

    /// Σ_j `term(j, x_j)`.
    #[inline]
    pub fn sum(&self, term: impl Fn(usize, Term) -> Term) -> S {
        if self.minds_kinks() {
            return self.kinked_stencil::<1, 0>(self.len(), [], &|j, own| term(j, own[0]));
        }
        self.reduce_in_line(
            #[inline(always)]
            |_, target| reductions::sum::<S>(self.point, &term, target),
        )
    }

    /// Σ_j `term(j, [x_j, x_{j+1}, …])`, over every run of neighbours as long as the pattern.
    ///
    /// ```
    /// use paretoprox::{Scalar, Variables};
    ///
    /// fn rosenbrock<S: Scalar>(x: &Variables<S>) -> S {
    ///     x.sum_windows(|_, [a, b]| 100.0 * (b - a * a).powi(2) + (1.0 - a).powi(2))
    /// }
    /// ```
    #[inline]
    pub fn sum_windows<const W: usize>(&self, term: impl Fn(usize, [Term; W]) -> Term) -> S {
        const { assert!(W > 0, "a window needs at least one variable") };
        let count = (self.len() + 1).saturating_sub(W);
        self.sum_stencil(count, [], |j, window, []| term(j, window))
    }

    /// Σ_t `term(t, the variables that tuples[t] names)`, as over a graph's edges or a mesh's cells.
    ///
    /// ```
    /// use paretoprox::{Scalar, Variables};
    ///
    /// fn springs<S: Scalar>(x: &Variables<S>, edges: &[[usize; 2]], stiffness: &[f64]) -> S {
    ///     x.sum_tuples(edges, |t, [a, b]| stiffness[t] * (a - b).powi(2))
    /// }
    /// ```
    #[inline]
    pub fn sum_tuples<const W: usize>(
        &self,
        tuples: &[[usize; W]],
        term: impl Fn(usize, [Term; W]) -> Term,
    ) -> S {
        if self.minds_kinks() {
            return self.kinked_tuples(tuples, &|t, own| term(t, from_fn(|a| own[a])));
        }
        self.sweep_tuples(tuples, term)
    }

    /// Σ_j `term(j, x_j, scalars)`, where the scalars may themselves depend on x.
    ///
    /// ```
    /// use paretoprox::{Scalar, Variables};
    ///
    /// fn scatter<S: Scalar>(x: &Variables<S>) -> S {
    ///     let mean = x.sum(|_, v| v) / x.len() as f64;
    ///     x.sum_with([mean], |_, v, [mean]| (v - mean).powi(2))
    /// }
    /// ```
    #[inline]
    pub fn sum_with<const K: usize>(
        &self,
        scalars: [S; K],
        term: impl Fn(usize, Term, [Term; K]) -> Term,
    ) -> S {
        self.sum_stencil(self.len(), scalars, |j, [variable], scalars| term(j, variable, scalars))
    }

    /// Σ_t `term(t, scalars)` for t below `count`, as over the data of a curve fit.
    ///
    /// ```
    /// use paretoprox::{Scalar, Variables};
    ///
    /// fn misfit<S: Scalar>(x: &Variables<S>, times: &[f64], levels: &[f64]) -> S {
    ///     x.sum_over(times.len(), [x[0], x[1]], |t, [height, rate]| {
    ///         (height * (-rate * times[t]).exp() - levels[t]).powi(2)
    ///     })
    /// }
    /// ```
    #[inline]
    pub fn sum_over<const K: usize>(
        &self,
        count: usize,
        scalars: [S; K],
        term: impl Fn(usize, [Term; K]) -> Term,
    ) -> S {
        self.sum_stencil(count, scalars, |t, [], scalars| term(t, scalars))
    }

    /// Σ_j `coefficients[j]` · x_j.
    #[inline]
    pub fn dot(&self, coefficients: &[f64]) -> S {
        self.reduce(None, &|_, target| reductions::dot(self.point, coefficients, target))
    }

    /// Σ_r `term(r, (Ax)_r)`, over the rows of the matrix A.
    ///
    /// ```
    /// use paretoprox::{Scalar, Variables, faer::Mat};
    ///
    /// fn logistic_loss<S: Scalar>(x: &Variables<S>, features: &Mat<f64>, labels: &[f64]) -> S {
    ///     x.sum_rows(features, |r, score| (-labels[r] * score).softplus())
    /// }
    /// ```
    #[inline]
    pub fn sum_rows(&self, matrix: impl Matrix, term: impl Fn(usize, Term) -> Term) -> S {
        if self.minds_kinks() {
            return self.kinked_rows(&matrix, &|r, own| term(r, own[0]));
        }
        self.sweep_rows(&matrix, term)
    }

    /// xᵀQx, for any square matrix Q.
    #[inline]
    pub fn quadratic_form(&self, matrix: impl Matrix) -> S {
        self.reduce(Some(&matrix), &|scratch, target| {
            reductions::quadratic_form(self.point, &matrix, scratch, target)
        })
    }
}

impl<'a, S: Scalar> Variables<'a, S> {
    #[inline]
    pub(super) fn new(point: &'a [f64], books: Books<'a>) -> Self {
        Self {
            point,
            stamp: if let Task::Record { stamp, .. } = books.task { Some(stamp) } else { None },
            minds_kinks: matches!(books.task, Task::Record { minds_kinks: true, .. }),
            books: RefCell::new(books),
            slice: OnceCell::new(),
            spare: Cell::default(),
            reads_slice: Cell::new(false),
        }
    }

    /// Hands back the slice's memory.
    #[inline]
    pub(super) fn take_slice(&mut self) -> Vec<S> {
        self.slice.take().unwrap_or_else(|| self.spare.take())
    }

    #[inline(always)]
    fn variable(&self, j: usize, value: f64) -> S {
        S::seeded(value, self.stamp.map_or(Input::NONE, |stamp| Input::new(stamp, j as u32)))
    }

    #[cold]
    fn past_the_end(&self, index: usize) -> S {
        // Inside a reduction's closure the books are in use, and only the NaN can get out.
        if let Ok(mut books) = self.books.try_borrow_mut() {
            books.fail(Error::IndexOutOfRange { what: "the variable", index, len: self.len() });
        }
        S::from(f64::NAN)
    }

    /// Inlined, so that the dual number is built in place and never copied.
    #[inline(always)]
    fn reduce(&self, matrix: Option<&dyn LinearMap>, sweep: &dyn Sweep) -> S {
        let (value, input) = Books::reduce(&self.books, self.len(), matrix, sweep);
        S::seeded(value, input)
    }

    /// [`reduce`](Self::reduce) with no call between, for a sweep that may take only nanoseconds.
    #[inline(always)]
    fn reduce_in_line(&self, sweep: impl Sweep + Copy) -> S {
        let (value, input) = match (self.books.try_borrow_mut(), self.stamp) {
            (Ok(mut books), _) if S::ORDER == 0 => books.evaluate(sweep),
            (Ok(mut books), Some(stamp)) if S::ORDER == 1 => books.record(stamp, self.len(), sweep),
            (books, _) => {
                drop(books);
                return self.reduce(None, &{ sweep });
            }
        };
        S::seeded(value, input)
    }

    #[inline(always)]
    fn stencil<'s, F, const W: usize, const K: usize>(
        &'s self,
        scalars: [S; K],
        term: &'s F,
    ) -> Stencil<'s, S, F, W, K> {
        Stencil { x: self.point, scalars: scalars.map(S::value), term, order: PhantomData }
    }

    #[inline(always)]
    fn sweep_tuples<const W: usize>(
        &self,
        tuples: &[[usize; W]],
        term: impl Fn(usize, [Term; W]) -> Term,
    ) -> S {
        let term = |t, variables, []: [Term; 0]| term(t, variables);
        self.reduce(None, &|_, target| self.stencil([], &term).over_tuples(tuples, target))
    }

    #[inline(always)]
    fn sweep_rows(&self, matrix: &dyn LinearMap, term: impl Fn(usize, Term) -> Term) -> S {
        self.reduce(Some(matrix), &|scratch, target| {
            let terms = |rows: &[f64], slopes: &mut [f64], factor, bends: &mut [f64]| {
                sum_terms::<S, _>(rows, &term, slopes, factor, bends)
            };
            reductions::sum_rows(self.point, matrix, &terms, scratch, target)
        })
    }

    #[inline(always)]
    fn sum_stencil<const W: usize, const K: usize>(
        &self,
        count: usize,
        scalars: [S; K],
        term: impl Fn(usize, [Term; W], [Term; K]) -> Term,
    ) -> S {
        if self.minds_kinks() {
            let term = |t, own: &[Term]| term(t, from_fn(|a| own[a]), from_fn(|k| own[W + k]));
            return self.kinked_stencil::<W, K>(count, scalars, &term);
        }
        self.sweep_stencil(count, scalars, term)
    }

    /// A sum over windows. It is a reduction at fixed scalars, plus its Taylor terms in them.
    #[inline(always)]
    fn sweep_stencil<const W: usize, const K: usize>(
        &self,
        count: usize,
        scalars: [S; K],
        term: impl Fn(usize, [Term; W], [Term; K]) -> Term,
    ) -> S {
        let partials = Cell::new(Partials::ZERO);
        let total = self.reduce(None, &|_, target| {
            let (value, found) = self.stencil(scalars, &term).over_windows(count, target)?;
            partials.set(found);
            Ok(value)
        });
        if K == 0 || total.is_constant() {
            return total;
        }
        let mut total = partials.get().chain(total, scalars);
        for (a, &scalar) in scalars.iter().enumerate().filter(|_| S::ORDER == 2 && W > 0) {
            total += mixed_term(scalar, S::seeded(0.0, self.books.borrow().mixed_input(a)), 1.0);
        }
        total
    }

    #[inline(never)]
    fn build_slice(&self) -> Vec<S> {
        let mut slice = self.spare.take();
        slice.clear();
        slice.extend(self.point.iter().enumerate().map(|(j, &value)| self.variable(j, value)));
        slice
    }
}

/// The reductions in a pass that minds kinks. Their terms are called through a pointer, so that
/// this code is compiled once and not for each of them.
impl<S: Scalar> Variables<'_, S> {
    #[inline(always)]
    fn minds_kinks(&self) -> bool {
        S::ORDER == 2 && self.minds_kinks
    }

    #[cold]
    fn kinked_stencil<const W: usize, const K: usize>(
        &self,
        count: usize,
        scalars: [S; K],
        term: AnyTerm,
    ) -> S {
        let list =
            |t: usize, to: &mut Vec<S>| to.extend((t..t + W).map(|j| self.at(j)).chain(scalars));
        self.kinked(term, Arguments::Listed { count, list: &list }, &|term| {
            self.sweep_stencil(count, scalars, |t, window: [Term; W], own| match (W, K) {
                (_, 0) => term(t, &window),
                (0, _) => term(t, &own),
                _ => term(t, &[&window[..], &own[..]].concat()),
            })
        })
    }

    #[cold]
    fn kinked_tuples<const W: usize>(&self, tuples: &[[usize; W]], term: AnyTerm) -> S {
        let list = |t: usize, to: &mut Vec<S>| to.extend(tuples[t].map(|j| self.at(j)));
        let arguments = Arguments::Listed { count: tuples.len(), list: &list };
        self.kinked(term, arguments, &|term| self.sweep_tuples(tuples, |t, own| term(t, &own)))
    }

    #[cold]
    fn kinked_rows(&self, matrix: &dyn LinearMap, term: AnyTerm) -> S {
        let arguments = Arguments::Rows { matrix, x: self.point };
        self.kinked(term, arguments, &|term| self.sweep_rows(matrix, |r, own| term(r, &[own])))
    }

    fn kinked(&self, term: AnyTerm, arguments: Arguments<S>, sweep: &dyn Fn(AnyTerm) -> S) -> S {
        // Inside another reduction's closure the books are in use, and this is a constant.
        let position = self.books.try_borrow().map(|books| books.next_position());
        let (Ok(position), Some(stamp)) = (position, self.stamp) else { return sweep(term) };
        let reduction = Reduction { stamp, position };
        let (total, has_cuts) = reduction.sweep(term, sweep);
        if !has_cuts {
            return total;
        }
        let mut books = self.books.borrow_mut();
        reduction
            .unroll(total, term, arguments)
            .unwrap_or_else(|error| S::from(books.fail(error).0))
    }
}

impl<S: Scalar> Deref for Variables<'_, S> {
    type Target = [S];

    #[inline]
    fn deref(&self) -> &[S] {
        match S::borrowed(self.point) {
            Some(point) => {
                self.reads_slice.set(true);
                point
            }
            None => self.slice.get_or_init(|| self.build_slice()),
        }
    }
}

impl<'v, S: Scalar> IntoIterator for &'v Variables<'_, S> {
    type Item = &'v S;
    type IntoIter = std::slice::Iter<'v, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<S> fmt::Debug for Variables<'_, S> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.point.fmt(formatter)
    }
}
