//! Traced fronts against the catalogue's exact ones, with each objective scaled to its range.

use crate::{greedy_hole, largest_hole};
use paretoprox::catalog::{self, Entry};
use paretoprox::indicators::nondominated;
use paretoprox::{Front, Solver};

const POINTS: usize = 100;

fn trace(entry: &Entry) -> Front {
    let (solver, problem) = (Solver::default(), entry.problem());
    let starts = entry.starts(200, 1).unwrap();
    match entry.is_convex() {
        true => solver.front(&problem, &starts[0], POINTS).unwrap(),
        false => solver.front_from_many(&problem, &starts, POINTS).unwrap(),
    }
}

fn compare(front: &Front, known: &[Vec<f64>]) -> Result<(), String> {
    let range = |i: usize| {
        let column = || known.iter().map(|point| point[i]);
        let range = column().fold(f64::MIN, f64::max) - column().fold(f64::MAX, f64::min);
        if range > 1e-9 { range } else { 1.0 }
    };
    let ranges: Vec<f64> = (0..known[0].len()).map(range).collect();
    let scaled = |point: &[f64]| point.iter().zip(&ranges).map(|(v, r)| v / r).collect::<Vec<_>>();
    let found: Vec<_> = front.values().into_iter().map(scaled).collect();
    let known: Vec<_> = known.iter().map(|point| scaled(point)).collect();

    // A point above the front is beaten by a known one. One beside it is far from them all.
    let lead = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| b - a).fold(f64::MAX, f64::min);
    let leads = known.iter().flat_map(|exact| found.iter().map(|point| lead(exact, point)));
    let excess = leads.fold(0.0, f64::max);
    let (hole, stray) = (largest_hole(&known, &found), largest_hole(&found, &known));
    let even = greedy_hole(&known, POINTS).max(1e-7);
    let is_good = found.len() == POINTS.min(known.len())
        && excess <= 1e-7
        && hole <= 1.5 * even
        && stray <= even;
    let (count, hole, stray) = (found.len(), hole / even, stray / even);
    let report = format!("{count} points, excess {excess:.0e}, hole {hole:.2}, stray {stray:.2}");
    println!("    {report}");
    if is_good { Ok(()) } else { Err(report) }
}

fn check(entry: &Entry) -> Result<(), String> {
    let front = trace(entry);
    if let Some(failure) = front.failures().first() {
        return Err(format!("{} solves fail, first: {}", front.failures().len(), failure.message));
    }
    if nondominated(&front.values()).unwrap().len() < front.values().len() {
        return Err("a point is dominated".into());
    }
    match entry.known_front(5000) {
        Some(known) if !entry.is_multimodal() => compare(&front, &known),
        _ if front.solutions().is_empty() => Err("no points".into()),
        _ => Ok(()),
    }
}

#[test]
fn every_front_is_traced_without_a_failure_and_matches_what_is_known() {
    let fault = |entry: &Entry| Some(format!("{}: {}", entry.name(), check(entry).err()?));
    let faults: Vec<String> = catalog::all().iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
