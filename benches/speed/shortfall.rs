//! A front of 20 points of conditional value at risk, beside Clarabel with one solve a point.
//!
//! Our time includes writing the problem, with one half-space for each scenario. Clarabel is set up
//! once, and is told the mean losses of our points.

#[path = "../../tests/common/shortfall.rs"]
mod scenarios;

use paretoprox::Solver;
use scenarios::Scenarios;

use crate::Outcome;
use crate::timing::{header, ratio, seconds, show};

pub fn beside_clarabel() -> Outcome {
    header(&["Assets", "Scenarios", "Clarabel", "Ours", "Ratio", "Largest relative difference"]);
    for count in [300, 1_000, 10_000] {
        let scenarios = Scenarios::generate(20, count, 1);
        let trace = || Solver::default().front(&scenarios.problem(), &scenarios.start(), 20);
        let (front, ours) = (trace()?, seconds(trace));
        let values = front.values();
        if values.len() < 20 {
            return Err(format!("the front has only {} points", values.len()).into());
        }
        let means: Vec<f64> = values.iter().map(|values| values[1]).collect();
        let theirs = seconds(|| scenarios.least_shortfalls(&means));
        let pairs = values.iter().zip(scenarios.least_shortfalls(&means));
        let difference =
            pairs.map(|(ours, least)| (ours[0] / least - 1.0).abs()).fold(0.0, f64::max);
        let (assets, ratio) = (scenarios.assets, ratio(ours, theirs));
        println!(
            "| {assets} | {count} | {} | {} | {ratio} | {difference:.0e} |",
            show(theirs),
            show(ours)
        );
    }
    Ok(())
}
