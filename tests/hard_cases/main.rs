//! Small awkward problems whose answers are known in closed form.

#[path = "../common/mod.rs"]
mod common;
mod constraints;
mod degenerate;
mod edges;
mod many_rows;
mod neighbours;
#[path = "../common/plain.rs"]
mod plain;
mod plain_code;
#[path = "../../examples/rocket/model.rs"]
mod rocket;
#[path = "../common/shortfall.rs"]
mod shortfall;
mod units;
mod verdicts;

use paretoprox::{Solution, Status};

/// Converged, with each variable within `accuracy` of its own size.
#[track_caller]
fn assert_at(solution: &Solution, expected: &[f64], accuracy: f64) {
    let is_near = |(x, expected): (&f64, &f64)| (x - expected).abs() <= accuracy * expected.abs();
    let is_right =
        solution.status == Status::Converged && solution.x.iter().zip(expected).all(is_near);
    assert!(is_right, "expected {expected:?}: {solution:?}");
}
