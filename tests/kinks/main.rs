//! Objectives and constraints with `abs`, `max`, `min`, `clamp` and `hypot` in plain code.

#[path = "../common/mod.rs"]
mod common;
mod drawn;
mod fronts;
mod known;
mod large;

use paretoprox::{Problem, Solution, Solver, Status};

fn solve(problem: &Problem, start: &[f64]) -> Solution {
    Solver::default().max_iterations(500).solve(problem, start).unwrap()
}

/// Converged, to 1e-7 of the value or of 1.
#[track_caller]
fn assert_value(end: &Solution, expected: f64) {
    let is_near = (end.values[0] - expected).abs() <= 1e-7 * expected.abs().max(1.0);
    assert!(end.status == Status::Converged && is_near, "expected {expected}: {end}");
}

/// A number between −1 and 1 that looks random.
fn noise(index: usize) -> f64 {
    ((index as f64 + 1.0).sqrt() * 1e4).sin()
}
