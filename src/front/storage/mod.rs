//! Fronts in files. `docs/formats.md` describes the formats, which every later release must read.

#[cfg(feature = "serde")]
mod document;
#[cfg(feature = "csv")]
mod table;

use super::{Failure, Front};
use crate::solver::Solution;
use crate::text::Checked;

const FORMAT: &str = "paretoprox front";
const VERSION: u64 = 3;

fn check_version(version: u64) -> Checked<()> {
    match version {
        1..=VERSION => Ok(()),
        0 => Err("there is no format version 0".into()),
        _ => Err(format!(
            "it has format version {version}, and this release reads up to version {VERSION}: \
             update paretoprox"
        )),
    }
}

/// Checks what the methods of a front rely on.
fn validated(front: Front) -> Checked<Front> {
    let m = front.names.len();
    if m == 0 {
        return Err("it names no objectives".into());
    }
    for (index, solution) in front.solutions.iter().enumerate() {
        check_solution(solution, front.solutions[0].x.len(), m)
            .map_err(|reason| format!("point {index} {reason}"))?;
    }
    let named = front.labels.variables.len();
    if let Some(Solution { x, .. }) =
        front.solutions.first().filter(|first| ![0, first.x.len()].contains(&named))
    {
        return Err(format!("it names {named} variables, but its points have {}", x.len()));
    }
    for (index, Failure { values, .. }) in front.failures.iter().enumerate() {
        if ![0, m].contains(&values.len()) {
            return Err(format!("failure {index} has {} values, but {m} are needed", values.len()));
        }
    }
    for (role, objectives) in [("an open end", &front.open_ends), ("maximised", &front.maximized)] {
        if let Some(i) = objectives.iter().find(|&&i| i >= m) {
            return Err(format!("objective {i} is {role}, but there are {m}, numbered from 0"));
        }
    }
    if let Some(bound) = front.error_bound.filter(|&bound| bound < 0.0) {
        return Err(format!("the error bound is {bound}, but must not be negative"));
    }
    Ok(front.in_order())
}

fn check_solution(solution: &Solution, n: usize, m: usize) -> Checked<()> {
    if n == 0 {
        return Err("has no variables".into());
    }
    let Solution { x, values, weights, curvatures, bound_multipliers, .. } = solution;
    let point = [("x", x, n), ("values", values, m)];
    let diagnostics = [("weights", weights, m), ("curvatures", curvatures, m)];
    let bounds =
        Some(("bound_multipliers", bound_multipliers, n)).filter(|list| !list.1.is_empty());
    for (name, list, len) in point.into_iter().chain(diagnostics).chain(bounds) {
        if list.len() != len {
            return Err(format!("has {name} of length {}, but {len} is needed", list.len()));
        }
    }
    for (name, list, _) in point {
        if let Some(number) = list.iter().find(|number| !number.is_finite()) {
            return Err(format!("has {number} in its {name}, which must be finite"));
        }
    }
    Ok(())
}
