//! The argument of an objective, with its two faces: the reductions and the slice.

use std::cell::{Cell, OnceCell, RefCell};
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, Range};

use super::books::{Books, NO_INPUT, Sweep, Task};
use super::dual::Term;
use super::matrix::{LinearMap, Matrix};
use super::reductions::{self, sum_terms};
use super::scalar::Scalar;
use super::seeds::Seeds;
use super::stencils::{Partials, Stencil};
use crate::error::check_index;

/// The point x at which the objectives are evaluated.
///
/// The **reductions** are [`at`](Self::at), [`sum`](Self::sum) and the other methods here. Each is
/// differentiated in one sweep, at about the cost of a gradient written by hand. The point also
/// derefs to the **slice** `[S]`, for any other code; then a Jacobian takes n/8 calls of the
/// objectives. The two mix freely.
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
    pub(super) slice: OnceCell<Vec<S>>,
    /// Memory for the slice, until it is built.
    pub(super) spare: Cell<Vec<S>>,
    slice_start: Cell<Option<usize>>,
    pub(super) inputs: Cell<usize>,
    seeds: Seeds<'a>,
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
            Some(&value) if S::ORDER == 0 => S::from(value),
            _ => self.variable(j),
        }
    }

    /// Σ_j `term(j, x_j)`.
    #[inline]
    pub fn sum(&self, term: impl Fn(usize, Term) -> Term) -> S {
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
        let term = |t, variables, []: [Term; 0]| term(t, variables);
        self.reduce(None, &|_, target| self.stencil([], &term).over_tuples(tuples, target))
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
        self.reduce(Some(&matrix), &|scratch, target| {
            let terms = |rows: &[f64], slopes: &mut [f64], factor, bends: &mut [f64]| {
                sum_terms::<S, _>(rows, &term, slopes, factor, bends)
            };
            reductions::sum_rows(self.point, &matrix, &terms, scratch, target)
        })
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
    pub(super) fn new(point: &'a [f64], books: Books<'a>, seeds: Seeds<'a>) -> Self {
        let (inputs, slice_start) = match books.task {
            Task::Replay { .. } => {
                let slice = &books.inputs.slice;
                (books.inputs.len(), (!slice.is_empty()).then_some(slice.start))
            }
            _ => (0, None),
        };
        Self {
            point,
            books: RefCell::new(books),
            slice: OnceCell::new(),
            spare: Cell::default(),
            slice_start: Cell::new(slice_start),
            inputs: Cell::new(inputs),
            seeds,
        }
    }

    /// The inputs that stand for the entries of the slice, if it was touched.
    #[inline]
    pub(super) fn slice_inputs(&self) -> Range<usize> {
        self.slice_start.get().map_or(0..0, |start| start..start + self.len())
    }

    /// Prepares another pass, which replays the first with other seeds.
    pub(super) fn reseed(&mut self, seeds: Seeds<'a>) {
        let (passed, start) =
            (std::mem::replace(&mut self.seeds, seeds), self.slice_inputs().start);
        self.books.get_mut().rewind();
        if let Some(slice) = self.slice.get_mut() {
            let mut renew = |input: usize| {
                if let Some(entry) = slice.get_mut(input.wrapping_sub(start)) {
                    *entry = S::seeded(entry.value(), input, &seeds);
                }
            };
            passed.for_each_input(&mut renew);
            seeds.for_each_input(renew);
        }
    }

    /// Hands back the slice's memory.
    #[inline]
    pub(super) fn take_slice(&mut self) -> Vec<S> {
        self.slice.take().unwrap_or_else(|| self.spare.take())
    }

    #[inline(always)]
    fn seed(&self, value: f64, input: usize) -> S {
        S::seeded(value, input, &self.seeds)
    }

    #[inline]
    fn new_inputs(&self, count: usize) -> usize {
        self.inputs.replace(self.inputs.get() + count)
    }

    fn variable(&self, j: usize) -> S {
        // Inside a reduction's closure the books are in use, and only the value can get out.
        let Ok(mut books) = self.books.try_borrow_mut() else {
            return S::from(self.point.get(j).copied().unwrap_or(f64::NAN));
        };
        let seeded = check_index("the variable", j, self.len()).and_then(|()| {
            let input = match books.inputs.variable_input(j) {
                _ if matches!(books.task, Task::Values) => NO_INPUT,
                Some(input) => input,
                None if self.slice.get().is_some() => return Ok(self[j]),
                None => {
                    books.inputs.record_variable(j, self.len(), self.inputs.get())?;
                    self.new_inputs(1)
                }
            };
            Ok(self.seed(self.point[j], input))
        });
        seeded.unwrap_or_else(|error| S::from(books.fail(error)))
    }

    /// Inlined, so that the dual number is built in place and never copied.
    #[inline(always)]
    fn reduce(&self, matrix: Option<&dyn LinearMap>, sweep: &dyn Sweep) -> S {
        let (value, input) = Books::reduce(&self.books, &self.inputs, self.len(), matrix, sweep);
        self.seed(value, input)
    }

    /// [`reduce`](Self::reduce) with no call between, for a sweep that may take only nanoseconds.
    #[inline(always)]
    fn reduce_in_line(&self, sweep: impl Sweep + Copy) -> S {
        let (value, input) = match self.books.try_borrow_mut() {
            Ok(mut books) if S::ORDER == 0 => books.evaluate(sweep),
            Ok(mut books) if S::ORDER == 1 && matches!(books.task, Task::Record { .. }) => {
                books.record(&self.inputs, self.len(), sweep)
            }
            books => {
                drop(books);
                return self.reduce(None, &{ sweep });
            }
        };
        self.seed(value, input)
    }

    #[inline(always)]
    fn stencil<'s, F, const W: usize, const K: usize>(
        &'s self,
        scalars: [S; K],
        term: &'s F,
    ) -> Stencil<'s, S, F, W, K> {
        Stencil { x: self.point, scalars: scalars.map(S::value), term, order: PhantomData }
    }

    /// A sum over windows. It is a reduction at fixed scalars, plus its Taylor terms in them.
    #[inline(always)]
    fn sum_stencil<const W: usize, const K: usize>(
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
        if S::ORDER == 0 || K == 0 {
            total
        } else {
            self.chain(total, scalars, partials.get(), W > 0)
        }
    }

    fn chain<const K: usize>(
        &self,
        mut total: S,
        scalars: [S; K],
        Partials { mut slopes, mut bends }: Partials<K>,
        has_variables: bool,
    ) -> S {
        let Ok(mut books) = self.books.try_borrow_mut() else { return total };
        books.keep_partials(&mut slopes);
        books.keep_partials(bends.as_flattened_mut());
        for (a, &scalar) in scalars.iter().enumerate() {
            total += scalar.chained(-0.0, || slopes[a], |_| bends[a][a]);
            for (&other, &bend) in scalars[..a].iter().zip(&bends[a]) {
                total = total.crossed(scalar, other, || bend);
            }
            if S::ORDER == 2 && has_variables {
                let mixed = self.seed(0.0, books.mixed_input(a, &self.inputs));
                total = total.crossed(scalar, mixed, || 1.0);
            }
        }
        total
    }

    #[cold]
    fn build_slice(&self) -> Vec<S> {
        let start = self.slice_start.get().unwrap_or_else(|| self.new_inputs(self.len()));
        self.slice_start.set(Some(start));
        let mut slice = self.spare.take();
        slice.clear();
        slice.extend((start..).zip(self.point).map(|(input, &value)| self.seed(value, input)));
        slice
    }
}

impl<S: Scalar> Deref for Variables<'_, S> {
    type Target = [S];

    #[inline]
    fn deref(&self) -> &[S] {
        match S::borrowed(self.point) {
            Some(point) => {
                self.slice_start.set(Some(0));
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
