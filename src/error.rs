//! The crate's one error type, and the checks that produce its commonest variants.

/// `Result` with [`Error`] as its default error.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What is wrong with an input. Objectives, variables and rows are numbered from 0.
///
/// A run that starts and then stops short is no error: it returns its point, with a status.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Error {
    /// The problem has nothing to minimise.
    #[error("the problem has no objectives")]
    NoObjectives,

    /// The problem has nothing to choose.
    #[error("the problem has no variables")]
    NoVariables,

    /// A vector or a matrix has the wrong size.
    #[error("{what} has length {found}, but {expected} is needed")]
    WrongLength { what: &'static str, expected: usize, found: usize },

    /// An index points past the end.
    #[error("{what} index {index} is out of range: there are {len}, numbered from 0")]
    IndexOutOfRange { what: &'static str, index: usize, len: usize },

    /// An entry of a vector or a matrix is NaN or infinite.
    #[error("entry {index} of {what} is {value}, but must be finite")]
    NotFinite { what: &'static str, index: usize, value: f64 },

    /// A weight, a radius, a tolerance or another number is outside its range.
    #[error("{what} is {value:?}, but must be {requirement}")]
    InvalidParameter { what: &'static str, value: f64, requirement: &'static str },

    /// A variable's bounds leave it no value.
    #[error("the bounds of variable {variable} cross: lower {lower:?}, upper {upper:?}")]
    CrossedBounds { variable: usize, lower: f64, upper: f64 },

    /// A quadratic penalty curves downwards in some direction.
    #[error("the quadratic is not convex: its matrix has the eigenvalue {eigenvalue:?}")]
    NotConvex { eigenvalue: f64 },

    /// No point satisfies all the named constraints.
    #[error("infeasible: found no point in common to the constraints {}", .constraints.join(", "))]
    Infeasible { constraints: Vec<String> },

    /// An objective has no finite value at the given point.
    #[error("objective {objective} is {value} at the given point, but must be finite")]
    NonFiniteValue { objective: usize, value: f64 },

    /// An objective has no finite derivative at the given point.
    #[error(
        "the derivative of objective {objective} with respect to variable {variable} is {value} \
         at the given point, but must be finite"
    )]
    NonFiniteDerivative { objective: usize, variable: usize, value: f64 },

    /// A point of a set has a coordinate that is NaN or infinite.
    #[error("row {row} of {what} has {value} in column {column}, but must be finite")]
    NonFinitePoint { what: &'static str, row: usize, column: usize, value: f64 },

    /// A point of a set has the wrong number of coordinates.
    #[error("row {row} of {what} has length {found}, but {expected} is needed")]
    RaggedPoints { what: &'static str, row: usize, expected: usize, found: usize },

    /// The inputs do not go together, or the request has no answer for them.
    #[error("{reason}")]
    Unsupported { reason: String },

    /// A computation that has no partial result did not reach its accuracy.
    #[error("{what} did not converge: {reason}")]
    NotConverged { what: &'static str, reason: String },

    /// A size is past a stated limit.
    #[error("{what} is {size}, which is past the limit of {limit}")]
    TooLarge { what: &'static str, size: usize, limit: usize },

    /// The system refused the memory.
    #[error("could not allocate {bytes} bytes")]
    OutOfMemory { bytes: usize },

    /// Stored data is cut short, damaged, or of another kind.
    #[error("not a readable front: {reason}")]
    Format { reason: String },

    /// Reading or writing failed.
    #[error("{message}")]
    Io { kind: std::io::ErrorKind, message: String },

    /// A smooth constraint has no finite value at the given point.
    #[error("constraint {constraint} is {value} at the given point, but must be finite")]
    NonFiniteConstraint { constraint: usize, value: f64 },

    /// A smooth constraint has no finite derivative at the given point.
    #[error(
        "the derivative of constraint {constraint} with respect to variable {variable} is {value} \
         at the given point, but must be finite"
    )]
    NonFiniteConstraintDerivative { constraint: usize, variable: usize, value: f64 },

    /// The function that computes some smooth constraints is at fault.
    #[error("in the function of constraint {}{}: {cause}", .numbers.start, more(.numbers))]
    InConstraints { numbers: std::ops::Range<usize>, cause: Box<Error> },
}

fn more(numbers: &std::ops::Range<usize>) -> String {
    if numbers.len() > 1 { format!(" to {}", numbers.end - 1) } else { String::new() }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Io { kind: error.kind(), message: error.to_string() }
    }
}

pub(crate) fn check_length(what: &'static str, found: usize, expected: usize) -> Result<()> {
    if found == expected { Ok(()) } else { Err(Error::WrongLength { what, expected, found }) }
}

pub(crate) fn check_index(what: &'static str, index: usize, len: usize) -> Result<()> {
    if index < len { Ok(()) } else { Err(Error::IndexOutOfRange { what, index, len }) }
}

pub(crate) fn check_limit(what: &'static str, size: usize, limit: usize) -> Result<()> {
    if size <= limit { Ok(()) } else { Err(Error::TooLarge { what, size, limit }) }
}

pub(crate) fn check_finite(what: &'static str, entries: &[f64]) -> Result<()> {
    match entries.iter().position(|entry| !entry.is_finite()) {
        Some(index) => Err(Error::NotFinite { what, index, value: entries[index] }),
        None => Ok(()),
    }
}

/// Checks that `value` is finite and that `holds`, which `requirement` puts in words.
pub(crate) fn check_parameter(
    what: &'static str,
    value: f64,
    holds: bool,
    requirement: &'static str,
) -> Result<()> {
    if value.is_finite() && holds {
        Ok(())
    } else {
        Err(Error::InvalidParameter { what, value, requirement })
    }
}

pub(crate) fn check_positive(what: &'static str, value: f64) -> Result<()> {
    check_parameter(what, value, value > 0.0, "positive and finite")
}

pub(crate) fn check_nonnegative(what: &'static str, value: f64) -> Result<()> {
    check_parameter(what, value, value >= 0.0, "finite and not negative")
}
