//! The default method on the catalogue.

use std::collections::HashMap;
use std::sync::LazyLock;

use paretoprox::catalog::{self, Entry};
use paretoprox::{Problem, Solution, Solver, Status};

use super::common::distance;
use super::{SEED, check_each, require};

const STARTS: usize = 1000;

fn smooth() -> Vec<Entry> {
    [catalog::all(), catalog::constrained()].concat()
}

/// Where the default method ends from each start. Several tests share the work.
fn solutions(entry: &Entry) -> &'static [Solution] {
    static ENDS: LazyLock<HashMap<&str, Vec<Solution>>> = LazyLock::new(|| {
        let solve = |entry: &Entry| {
            let starts = entry.starts(STARTS, SEED).unwrap();
            let results = Solver::default().solve_many(&entry.problem(), &starts);
            let named = |error| panic!("{}: {error}", entry.name());
            results.into_iter().map(|result| result.unwrap_or_else(named)).collect()
        };
        smooth().iter().map(|entry| (entry.name(), solve(entry))).collect()
    });
    &ENDS[entry.name()]
}

/// Whether `a` is below `b` in every objective, by this margin relative to 1 + |b|.
fn beats(a: &[f64], b: &[f64], margin: f64) -> bool {
    a.iter().zip(b).all(|(a, b)| *a < b - margin * (1.0 + b.abs()))
}

/// A sample that left out part of its front would leave the solutions there far from all of it.
#[test]
fn solutions_neither_beat_a_known_front_nor_reach_past_it() {
    check_each(&smooth(), |entry| {
        let Some(front) = entry.known_front(2000) else { return Ok(()) };
        let spacing = if entry.problem().num_objectives() == 2 { 0.01 } else { 0.1 };
        solutions(entry).iter().try_for_each(|Solution { values, .. }| {
            let beaten = front.iter().find(|point| beats(values, point, 1e-12));
            require(beaten.is_none(), || format!("{values:?} beats {beaten:?}"))?;
            let is_covered = front.iter().any(|point| beats(point, values, -spacing));
            require(is_covered, || format!("{values:?} is beyond the front"))
        })
    });
}

#[test]
fn solutions_stop_short_of_the_front_only_on_multimodal_problems() {
    check_each(&smooth(), |entry| {
        let ends: Vec<Vec<f64>> = solutions(entry).iter().map(|end| end.values.clone()).collect();
        let rivals = [ends.clone(), entry.known_front(2000).unwrap_or_default()].concat();
        let short = ends.iter().position(|end| rivals.iter().any(|rival| beats(rival, end, 1e-7)));
        require(short.is_some() == entry.is_multimodal(), || match short {
            Some(start) => format!("start {start} ends at the dominated {:?}", ends[start]),
            None => "no solve ends on a local front".into(),
        })
    });
}

/// The length of a unit proximal gradient step on Σ λ_i F_i, relative to 1 + Σ λ_i ‖∇f_i‖.
fn stationarity(problem: &Problem, Solution { x, weights, .. }: &Solution) -> Option<f64> {
    let jacobian = problem.jacobian(x).ok()?;
    let rows = || weights.iter().zip(jacobian.row_iter());
    let moved = |j: usize| x[j] - rows().map(|(weight, row)| weight * row[j]).sum::<f64>();
    let next = problem.prox(weights, &Vec::from_iter((0..x.len()).map(moved))).unwrap();
    let size: f64 = rows().map(|(weight, row)| weight * row.norm_l2()).sum();
    Some(distance(x, &next) / (1.0 + size))
}

#[test]
fn the_default_method_converges_to_critical_points() {
    check_each(&smooth(), |entry| {
        let problem = entry.problem();
        let failure = |(start, solution): (usize, &Solution)| {
            let Solution { status, iterations, values, .. } = solution;
            // A known front may lie where there is no derivative, as ZDT's do where f₀ = 0.
            let is_on_front = |front: Vec<Vec<f64>>| !front.iter().any(|p| beats(p, values, 1e-12));
            let residual = stationarity(&problem, solution).unwrap_or_else(|| {
                if entry.known_front(200).is_some_and(is_on_front) { 0.0 } else { f64::INFINITY }
            });
            (*status != Status::Converged || residual > 1e-6).then(|| {
                format!("start {start}, {status:?} after {iterations}, residual {residual:.1e}")
            })
        };
        let failures: Vec<_> = solutions(entry).iter().enumerate().filter_map(failure).collect();
        require(failures.is_empty(), || format!("{} fail, first {}", failures.len(), failures[0]))
    });
}
