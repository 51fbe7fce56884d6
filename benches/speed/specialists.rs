//! Beside the tool that a specialist would pick for each job.
//!
//! Python times the peer, and measures our error by the peer's answer. The market port5 needs
//! `PARETOPROX_OR_LIBRARY`.

use paretoprox::faer::Mat;
use paretoprox::indicators::{hypervolume, nondominated};
use paretoprox::penalty::L1;
use paretoprox::{Problem, Solver};
use serde_json::{Value, json};

use crate::Outcome;
use crate::portfolio::port5;
use crate::python::Script;
use crate::recipes::{Fits, Loss, Random};
use crate::timing::{header, ratio, seconds, show};

const PEERS: Script = Script(include_str!("specialists.py"));
const POINTS: usize = 100;

pub fn table(peer: &str) {
    header(&["Case", peer, "Ours", "Ratio", "Our error"]);
}

pub fn compare(case: &str, our_time: f64, function: &str, arguments: Value) -> Outcome {
    let (their_time, error): (f64, f64) = PEERS.call(function, arguments)?;
    let (times, ratio) =
        ([their_time, our_time].map(show).join(" | "), ratio(our_time, their_time));
    println!("| {case} | {times} | {ratio} | {error:.0e} |");
    Ok(())
}

pub fn columns(matrix: &Mat<f64>) -> Vec<&[f64]> {
    (0..matrix.ncols()).map(|j| matrix.col_as_slice(j)).collect()
}

/// The points of a whole front, and the time that it takes.
fn trace(problem: &Problem, start: f64) -> Outcome<(Vec<Vec<f64>>, f64)> {
    let start = vec![start; problem.num_variables()];
    let trace = || Solver::default().front(problem, &start, POINTS);
    let points: Vec<_> = trace()?.into_iter().map(|solution| solution.x).collect();
    if points.len() < POINTS {
        return Err(format!("the front has only {} points", points.len()).into());
    }
    Ok((points, seconds(trace)))
}

pub fn frontiers() -> Outcome {
    let mut markets: Vec<_> = port5()?.map(|market| ("port5", market)).into_iter().collect();
    markets.push(("1,000 assets, few held", Random::seeded()?.market(true)));
    markets.push(("1,000 assets, nearly all held", Random::seeded()?.market(false)));
    table("cvxcla");
    for (name, market) in markets {
        let (ours, our_time) = trace(&market.problem(), 1.0 / market.means.len() as f64)?;
        let covariance = columns(&market.covariance);
        let arguments = json!({"means": market.means, "covariance": covariance, "ours": ours});
        compare(name, our_time, "critical_line", arguments)?;
    }
    Ok(())
}

pub fn lassos() -> Outcome {
    table("LARS");
    for (rows, width) in [(2000, 200), (500, 2000)] {
        let fits = [Random::seeded()?.regression(rows, width)];
        let problem = Problem::new(Fits { fits: &fits, count: 2 }).penalize(1, L1::new(1.0));
        let (ours, our_time) = trace(&problem, 0.0)?;
        let arguments =
            json!({"columns": columns(&fits[0].matrix), "targets": fits[0].targets, "ours": ours});
        compare(&format!("{rows} × {width}"), our_time, "lars", arguments)?;
    }
    Ok(())
}

/// One point at a condition number of 1e8. Newton's method is told the weights that we end with.
pub fn stiff_points() -> Outcome {
    table("Newton's method");
    for (loss, m, n) in [(Loss::Quadratic, 3, 300), (Loss::Logistic, 2, 100)] {
        let fits = Random::seeded()?.stiff(loss, m, n);
        let (problem, start) = (Problem::new(Fits { fits: &fits, count: m }), vec![0.0; n]);
        let solve = || Solver::default().solve(&problem, &start);
        let (end, our_time) = (solve()?, seconds(solve));
        let fits: Vec<_> = fits.iter().map(|fit| (columns(&fit.matrix), &fit.targets)).collect();
        let is_quadratic = loss == Loss::Quadratic;
        let arguments = json!({"is_quadratic": is_quadratic, "fits": fits, "weights": end.weights, "ours": end.x});
        compare(&format!("{loss:?}, m = {m}, n = {n}"), our_time, "newton", arguments)?;
    }
    Ok(())
}

pub fn hypervolumes() -> Outcome {
    table("moocore");
    for (m, count) in [(3, 100_000), (4, 10_000), (5, 5000), (6, 1000)] {
        let (points, reference) = (Random::seeded()?.sphere(m, count, 1.0), vec![1.1; m]);
        let measure = || hypervolume(&points, &reference);
        let arguments = json!({"points": points, "reference": reference, "ours": measure()?});
        compare(&format!("{count} points, m = {m}"), seconds(measure), "hypervolume", arguments)?;
    }
    Ok(())
}

pub fn filters() -> Outcome {
    table("moocore");
    for m in [4, 8] {
        let points = Random::seeded()?.sphere(m, 50_000, 1.2);
        let filter = || nondominated(&points);
        let arguments = json!({"points": points, "ours": filter()?.len()});
        compare(&format!("50000 points, m = {m}"), seconds(filter), "nondominated", arguments)?;
    }
    Ok(())
}
