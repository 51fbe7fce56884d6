//! Standard test problems, each with its source, its start box and, where known, its exact front.
//!
//! ```
//! use paretoprox::{Solver, catalog};
//!
//! let entry = catalog::find("JOS1").expect("a name in the catalogue").with_variables(1000)?;
//! let start = &entry.starts(1, 0)?[0];
//! let values = Solver::default().solve(&entry.problem(), start)?.values;
//! assert!((values[0].sqrt() + values[1].sqrt() - 2.0).abs() < 1e-6);
//! # Ok::<(), paretoprox::Error>(())
//! ```

/// Turns m and the body of a closure for `Problem::from_fn` into a function from n to the `Problem`.
macro_rules! objectives {
    ($count:expr, |$x:ident, $f:ident| $body:expr) => {
        |n| crate::catalog::problem_of(n, $count, |$x, $f| $body)
    };
}

mod ansary_panda;
mod constrained;
mod dtlz;
mod engineering;
mod entry;
mod huband;
mod large;
mod lovison;
mod luksan_vlcek;
mod mgh;
mod mmr;
mod mop;
mod paper;
mod pareto_set;
mod rugged;
mod toint;
mod various;
mod zdt;

pub use entry::Entry;

use crate::{Number, Problem, Term, Variables};

/// Every problem that all three methods take, at its usual size, family by family. The first four
/// are (31) to (34) of arXiv:2202.10994.
///
/// [`constrained()`], [`kinked()`], [`nonsmooth()`] and [`large()`] list the others.
///
/// ```
/// let convex = paretoprox::catalog::all().into_iter().filter(|entry| entry.is_convex());
/// assert!(convex.count() > 20);
/// ```
pub fn all() -> Vec<Entry> {
    let families = [
        paper::entries(),
        toint::entries(),
        ansary_panda::entries(),
        huband::entries(),
        rugged::entries(),
        lovison::entries(),
        mgh::entries(),
        mmr::entries(),
        mop::entries(),
        various::entries(),
        zdt::entries(),
        dtlz::entries(),
        engineering::entries(),
    ];
    families.concat()
}

/// The problems with smooth constraints, which only the default method takes.
pub fn constrained() -> Vec<Entry> {
    constrained::entries()
}

/// Problems of one objective whose optima lie on kinks, which only the default method solves. The
/// [known front](Entry::known_front) of each is its published minimum.
pub fn kinked() -> Vec<Entry> {
    luksan_vlcek::entries()
}

/// Problems of several objectives whose optima lie on kinks or cusps. On a cusp a run may stall.
pub fn nonsmooth() -> Vec<Entry> {
    vec![rugged::kursawe(), dtlz::dtlz6(), engineering::re41()]
}

/// The problems of a thousand variables or more.
pub fn large() -> Vec<Entry> {
    large::entries()
}

/// The problem of this name in any of the lists, in upper or lower case.
///
/// ```
/// use paretoprox::catalog::find;
///
/// assert_eq!(find("lov1").map(|entry| entry.name()), Some("Lov1"));
/// assert!(find("Lov0").is_none());
/// ```
pub fn find(name: &str) -> Option<Entry> {
    [all, constrained, kinked, nonsmooth, large]
        .iter()
        .flat_map(|list| list())
        .find(|entry| entry.name().eq_ignore_ascii_case(name))
}

/// As plain functions on one scalar, the formulas share one type and are compiled once. Generic
/// ones would each be compiled three times, in the first build of every user.
type Formula = fn(&Variables<Number>, &mut [Number]);

fn problem_of(variables: usize, objectives: usize, formula: Formula) -> Problem<'static> {
    Problem::from_fn(variables, objectives, formula)
}

// Each call of `Variables::sum` compiles vector loops of its own, so the problems share these.

/// Σ x_j over j ≥ `first`.
fn sum_from(x: &Variables<Number>, first: usize) -> Number {
    x.sum(|j, v| if j < first { Term::from(0.0) } else { v })
}

/// Σ (x_j − center)² over j ≥ `first`.
fn squares_from(x: &Variables<Number>, first: usize, center: f64) -> Number {
    x.sum(|j, v| if j < first { Term::from(0.0) } else { (v - center).powi(2) })
}

/// Σ `term(j, x_j)` over j ≥ `first`, at the cost of a call for each term.
fn terms_from(x: &Variables<Number>, first: usize, term: &dyn Fn(usize, Term) -> Term) -> Number {
    x.sum(|j, v| if j < first { Term::from(0.0) } else { term(j, v) })
}

/// ‖x − center‖², over the first variables.
fn distance_squared(x: &[Number], center: &[f64]) -> Number {
    x.iter().zip(center).map(|(&v, center)| (v - center).powi(2)).sum()
}
