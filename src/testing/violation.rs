//! What a check reports.

use crate::error::Error;

/// Why a check failed, and at which point. Its message shows a point's first 12 coordinates.
///
/// An `objective` is numbered from 0, and its `name` is the one from
/// [`Problem::named`](crate::Problem::named).
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Violation {
    /// A smooth part lies above one of its chords.
    #[error(
        "objective {objective} ({name}) is not convex: at {} it is {excess:e} above a chord",
        brief(.point)
    )]
    #[non_exhaustive]
    NotConvex { objective: usize, name: String, point: Vec<f64>, excess: f64 },

    /// An entry of the Jacobian does not fit the values.
    #[error(
        "the derivative of objective {objective} ({name}) with respect to variable {variable} at \
         {} is given as {found:?}, but differences give {expected:?}",
        brief(.point)
    )]
    #[non_exhaustive]
    WrongDerivative {
        objective: usize,
        name: String,
        variable: usize,
        point: Vec<f64>,
        found: f64,
        expected: f64,
    },

    /// A derivative of a smooth constraint does not fit its values.
    #[error(
        "the derivative of constraint {constraint} with respect to variable {variable} at {} is \
         given as {found:?}, but differences give {expected:?}",
        brief(.point)
    )]
    #[non_exhaustive]
    WrongConstraintDerivative {
        constraint: usize,
        variable: usize,
        point: Vec<f64>,
        found: f64,
        expected: f64,
    },

    /// An operator's prox does not fit its value, or the value is not convex.
    #[error(
        "the prox at {} with step {step:?} is given as {}, but the value at {} rules that out",
        brief(.point), brief(.found), brief(.witness)
    )]
    #[non_exhaustive]
    WrongProx { point: Vec<f64>, step: f64, found: Vec<f64>, witness: Vec<f64> },

    /// A supposed solution is outside a constraint, or outside a set of one objective.
    #[error("objective {objective} ({name}) is infinite at {}, which is infeasible", brief(.point))]
    #[non_exhaustive]
    Infeasible { objective: usize, name: String, point: Vec<f64> },

    /// A supposed solution breaks a smooth constraint.
    #[error("constraint {constraint} is {value:e} at {}, which is infeasible", brief(.point))]
    #[non_exhaustive]
    BrokenConstraint { constraint: usize, point: Vec<f64>, value: f64 },

    /// A supposed solution is worse than the limit on an objective.
    #[error("objective {objective} ({name}) is {excess:e} beyond its limit at {}", brief(.point))]
    #[non_exhaustive]
    BeyondLimit { objective: usize, name: String, point: Vec<f64>, excess: f64 },

    /// A supposed solution is not a critical point of its weighted sum of the objectives.
    #[error(
        "{weighted_sum} is not critical at {}: a step moves variable {variable} by {residual:e}",
        brief(.point)
    )]
    #[non_exhaustive]
    NotCritical { weighted_sum: String, point: Vec<f64>, variable: usize, residual: f64 },

    /// The check could not be made.
    #[error("could not check at {}: {error}", brief(.point))]
    #[non_exhaustive]
    Invalid { point: Vec<f64>, error: Error },
}

/// Gives an error the point at which it arose.
pub(super) fn at(point: &[f64]) -> impl Fn(Error) -> Violation + Copy {
    move |error| Violation::Invalid { point: point.to_vec(), error }
}

fn brief(point: &[f64]) -> String {
    const SHOWN: usize = 12;
    let mut entries: Vec<String> = point.iter().take(SHOWN).map(|v| format!("{v:?}")).collect();
    if point.len() > SHOWN {
        entries.push(format!("and {} more", point.len() - SHOWN));
    }
    format!("[{}]", entries.join(", "))
}
