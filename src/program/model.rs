//! The data of a piecewise quadratic program.

use std::ops::Range;

use faer::MatMut;

use crate::autodiff::Structure;
use crate::error::Result;
use crate::memory::{filled, zeros};

/// With x the origin, φ_k(d) the change of function k, and D the metric, the program is
///
/// ```text
/// minimise over d and t:  Σ_k costs_k φ_k(d) + t + ½ dᵀ(H + damping·D)d + the rows' charges,
/// ```
///
/// with x + d within the bounds. Each φ_k is linear but for kinks in single variables. The level t
/// is there only if some row has a lift.
pub(crate) struct Model {
    pub(crate) origin: Vec<f64>,
    pub(crate) bounds: Vec<[f64; 2]>,
    /// 1/√D_j: the unit in which variable j enters the linear algebra.
    pub(crate) scales: Vec<f64>,
    pub(crate) damping: f64,
    /// The functions' slopes without their kinks, one row of n after another.
    pub(crate) gradients: Vec<f64>,
    pub(crate) costs: Vec<f64>,
    /// The kinks of each variable.
    pub(crate) kinks: Lists<Kink>,
    pub(crate) rows: Vec<Row>,
    /// The sparse normals, as variables and their coefficients.
    pub(crate) normals: Lists<(u32, f64)>,
}

/// A convex term of some functions, with one slope up to a position and another beyond.
#[derive(Clone, Debug)]
pub(crate) struct Kink {
    pub(crate) position: f64,
    pub(crate) functions: Range<usize>,
    pub(crate) slopes: [f64; 2],
}

/// A row's gap is `value` + its change − `lift`·t. It is charged the end of `range` that has the
/// gap's sign, times the gap. So an infinite end makes a constraint, and a finite one a penalty.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub(crate) normal: Normal,
    pub(crate) value: f64,
    pub(crate) lift: f64,
    pub(crate) range: [f64; 2],
    /// The gap that rounding explains.
    pub(crate) noise: f64,
    /// A guess at its multiplier.
    pub(crate) guess: f64,
}

/// What changes a row.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Normal {
    /// A function, times 1 or −1. One with kinks must keep its sign.
    Function(usize, f64),
    /// One of the sparse normals, times 1 or −1.
    Sparse(usize, f64),
}

/// The matrix H, which need not be definite.
pub(crate) trait Hessian {
    fn structure(&self) -> Structure;

    /// product += Hv.
    fn add_product(&mut self, v: &[f64], product: &mut [f64]) -> Result<()>;

    /// Adds at least the lower triangle of the block on these variables, which ascend.
    fn add_block(&mut self, variables: &[usize], block: MatMut<f64>) -> Result<()>;

    /// Gives the lower triangle of a sparse matrix that is close to H.
    fn add_sparse(&mut self, entry: &mut dyn FnMut(usize, usize, f64)) -> Result<()>;

    /// Whether the rounding of the origin explains this slope along a variable.
    fn is_noise(&mut self, variable: usize, slope: f64) -> Result<bool>;
}

impl Model {
    /// With no bounds, kinks or rows.
    pub(crate) fn new(n: usize, functions: usize) -> Result<Self> {
        Ok(Self {
            origin: zeros(n)?,
            bounds: filled([f64::NEG_INFINITY, f64::INFINITY], n)?,
            scales: filled(1.0, n)?,
            damping: 0.0,
            gradients: zeros(n.saturating_mul(functions))?,
            costs: zeros(functions)?,
            kinks: Lists::default(),
            rows: Vec::new(),
            normals: Lists::default(),
        })
    }

    pub(crate) fn gradient(&self, function: usize) -> &[f64] {
        &self.gradients[function * self.origin.len()..][..self.origin.len()]
    }

    /// The stretch without a kink that begins at `position` and runs up, or else down.
    pub(super) fn span(&self, variable: usize, position: f64, upwards: bool) -> [f64; 2] {
        let [mut low, mut high] = self.bounds[variable];
        for kink in self.kinks.get(variable) {
            if kink.position > position || (kink.position == position && !upwards) {
                high = high.min(kink.position);
            } else {
                low = low.max(kink.position);
            }
        }
        [low, high]
    }
}

impl Kink {
    /// The term's change over a step from `from`, with no cancellation for a short one.
    pub(super) fn change(&self, from: f64, step: f64) -> f64 {
        let (before, after) = (from - self.position, (from - self.position) + step);
        let slope = |offset: f64| self.slopes[usize::from(offset > 0.0)];
        if (before > 0.0) == (after > 0.0) {
            slope(before) * step
        } else {
            slope(after) * after - slope(before) * before
        }
    }
}

/// Lists of any lengths, in one allocation. Those past the last are empty.
pub(crate) struct Lists<T> {
    ends: Vec<usize>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { ends: Vec::new(), items: Vec::new() }
    }
}

impl<T> Lists<T> {
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    /// The number of items in all the lists.
    pub(crate) fn size(&self) -> usize {
        self.items.len()
    }

    pub(crate) fn reserve(&mut self, lists: usize, items: usize) -> Result<()> {
        crate::memory::reserve(&mut self.ends, lists)?;
        crate::memory::reserve(&mut self.items, items)
    }

    pub(crate) fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.ends.push(self.items.len());
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.ends.truncate(len);
        self.items.truncate(self.ends.last().copied().unwrap_or(0));
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[T] {
        let Some(&end) = self.ends.get(index) else { return &[] };
        &self.items[index.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }
}
