//! What the solver is told of kinks.

use crate::sparse::SparseRows;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// The larger side.
    Max,
    /// The length of the two sides.
    Hypot,
    /// The first side, a constant, where the function is least over all values that it could have
    /// instead. The second is a number of its kind, which gives it a scale.
    Free,
    /// The first side, which is a row of a matrix.
    Linear,
}

/// What an evaluation has seen of kinks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Contact {
    #[default]
    None,
    /// There are some, and the derivatives hold near the point.
    Distant,
    /// The point may be on one.
    Sharp,
}

impl Contact {
    #[inline(always)]
    pub(in crate::autodiff) fn of(shape: Shape, [a, b]: [f64; 2]) -> Self {
        if a == b || shape == Shape::Hypot { Self::Sharp } else { Self::Distant }
    }
}

/// A smooth number, whose gradient is `slope` times that of its source, if it has one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Side {
    pub(crate) value: f64,
    pub(crate) slope: f64,
    /// An index of the tape, and later a row of the form.
    pub(crate) source: Option<u32>,
}

impl Side {
    pub(in crate::autodiff) const ZERO: Self = Self { value: 0.0, slope: 0.0, source: None };
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Switch {
    pub(crate) shape: Shape,
    pub(crate) value: f64,
    pub(crate) sides: [Side; 2],
}

/// The derivatives of a switch by its sides, unless they are its own.
pub(crate) type Shares = Option<[f64; 2]>;

/// What a pass makes of a switch.
pub(in crate::autodiff) enum Treatment<Variable> {
    Natural,
    Cut(Variable),
    Mixed([f64; 2]),
}

impl<Variable> From<Shares> for Treatment<Variable> {
    fn from(shares: Shares) -> Self {
        shares.map_or(Self::Natural, Self::Mixed)
    }
}

/// Some functions at a point, with each switch as a variable.
#[derive(Default)]
pub(crate) struct AbsNormal {
    /// Each depends on earlier ones only.
    pub(crate) switches: Vec<Switch>,
    /// The functions that may depend on them, by their ascending numbers.
    pub(crate) functions: Vec<(usize, Side)>,
    /// Gradients by the n variables, and then by the switches.
    pub(crate) rows: SparseRows,
}

impl AbsNormal {
    pub(crate) fn clear(&mut self) {
        self.switches.clear();
        self.functions.clear();
        self.rows.clear();
    }
}
