//! The default method on the catalogue.

use std::collections::HashMap;
use std::sync::LazyLock;

use paretoprox::catalog::{self, Entry};
use paretoprox::{Problem, Solution, Solver, Status, random_starts};

use super::common::distance;
use super::{SEED, check_each, require};

const STARTS: usize = 250;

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

/// The first of the ends that another, or the known front, beats in every objective.
fn first_beaten(entry: &Entry, ends: &[Solution]) -> Option<usize> {
    let known = entry.known_front(2000).unwrap_or_default();
    let rivals = || ends.iter().map(|end| &end.values).chain(&known);
    ends.iter().position(|end| rivals().any(|rival| beats(rival, &end.values, 1e-7)))
}

/// From far out in a wide box, descent meets only the outer ends of the local fronts.
fn solutions_from_the_middle(entry: &Entry) -> Vec<Solution> {
    let (lower, upper) = entry.start_box();
    let inward =
        |a: &[f64], b: &[f64]| Vec::from_iter(a.iter().zip(b).map(|(a, b)| a + 0.48 * (b - a)));
    let starts = random_starts(&inward(&lower, &upper), &inward(&upper, &lower), STARTS, SEED);
    Solver::default().solve_many(&entry.problem(), &starts.unwrap()).into_iter().flatten().collect()
}

#[test]
fn solutions_stop_short_of_the_front_only_on_multimodal_problems() {
    check_each(&smooth(), |entry| match first_beaten(entry, solutions(entry)) {
        Some(start) => require(entry.is_multimodal(), || {
            format!("start {start} ends at the dominated {:?}", solutions(entry)[start].values)
        }),
        None => require(
            !entry.is_multimodal()
                || first_beaten(entry, &solutions_from_the_middle(entry)).is_some(),
            || "no solve ends on a local front".into(),
        ),
    });
}

/// The gradient of each smooth constraint times its multiplier, by central differences.
fn constraint_forces(
    problem: &Problem,
    Solution { x, multipliers, .. }: &Solution,
) -> Vec<Vec<f64>> {
    let slope = |k: usize, j: usize| {
        let step = 1e-6 * (x[j].abs() + 1e-3);
        let [ahead, behind] = [step, -step].map(|step| {
            let mut moved = x.clone();
            moved[j] += step;
            problem.constraint_values(&moved).unwrap()[k]
        });
        (ahead - behind) / (2.0 * step)
    };
    let force = |(k, multiplier)| (0..x.len()).map(|j| multiplier * slope(k, j)).collect();
    multipliers.iter().enumerate().map(force).collect()
}

/// The length of a unit proximal gradient step on Σ λ_i F_i + Σ μ_k c_k, plus Σ |μ_k c_k|, relative
/// to 1 + the lengths of the gradient's terms.
fn stationarity(problem: &Problem, solution: &Solution) -> Option<f64> {
    let Solution { x, weights, multipliers, .. } = solution;
    let jacobian = problem.jacobian(x).ok()?;
    let mut forces = constraint_forces(problem, solution);
    for (weight, row) in weights.iter().zip(jacobian.row_iter()) {
        forces.push(row.iter().map(|slope| weight * slope).collect());
    }
    let moved = |j: usize| x[j] - forces.iter().map(|force| force[j]).sum::<f64>();
    let next = problem.prox(weights, &Vec::from_iter((0..x.len()).map(moved))).unwrap();
    let constraints = problem.constraint_values(x).unwrap();
    let slack: f64 = multipliers.iter().zip(constraints).map(|(mu, c)| (mu * c).abs()).sum();
    let size: f64 = forces.iter().map(|force| distance(force, &vec![0.0; x.len()])).sum();
    Some((distance(x, &next) + slack) / (1.0 + size))
}

#[test]
fn the_large_problems_converge() {
    check_each(&catalog::large(), |entry| {
        let problem = entry.problem();
        let end = Solver::default().solve(&problem, &entry.starts(1, SEED).unwrap()[0]).unwrap();
        let (status, residual) = (end.status, stationarity(&problem, &end).unwrap());
        require(status == Status::Converged && residual <= 1e-6, || {
            format!("{status:?}, {residual:e}")
        })
    });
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
