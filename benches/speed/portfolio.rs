//! A frontier of 100 portfolios, beside the interior-point solver Clarabel with one solve a point.
//!
//! Clarabel is set up once, and is told the returns of our points. Set `PARETOPROX_OR_LIBRARY` to
//! a folder that holds OR-Library's `port5.txt` to add that market.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettingsBuilder, DefaultSolver, IPSolver, SupportedConeT};
use paretoprox::Solver;

use crate::Outcome;
use crate::market::Market;
use crate::timing::{header, ratio, seconds, show};

/// The least risk at each mean return.
fn least_risks(market: &Market, returns: &[f64]) -> Outcome<Vec<f64>> {
    let n = market.means.len();
    // Its tolerances are partly absolute, so it gets data of order 1.
    let risk_unit = market.covariance.norm_max() / 100.0;
    let return_unit = market.means.iter().fold(0.0, |top: f64, mean| top.max(mean.abs()));
    let entry = |i, j| if j >= i { 2.0 * market.covariance[(i, j)] / risk_unit } else { 0.0 };
    let cost: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect();
    let mut rows = vec![market.means.iter().map(|mean| mean / return_unit).collect(), vec![1.0; n]];
    rows.extend(
        (0..n).map(|i| (0..n).map(|j| if i == j { -1.0 } else { 0.0 }).collect::<Vec<_>>()),
    );
    let mut bounds = [vec![0.0, 1.0], vec![0.0; n]].concat();
    let cones = [SupportedConeT::ZeroConeT(2), SupportedConeT::NonnegativeConeT(n)];
    let settings =
        DefaultSettingsBuilder::default().verbose(false).presolve_enable(false).build()?;
    let (cost, rows) = (CscMatrix::from(&cost), CscMatrix::from(&rows));
    let mut solver = DefaultSolver::new(&cost, &vec![0.0; n], &rows, &bounds, &cones, settings)?;
    let solve = |mean: &f64| {
        bounds[0] = mean / return_unit;
        solver.update_b(&bounds)?;
        solver.solve();
        Ok(solver.solution.obj_val * risk_unit)
    };
    returns.iter().map(solve).collect()
}

/// OR-Library's market of 225 assets, if its folder is named.
pub fn port5() -> Outcome<Option<Market>> {
    let Some(folder) = std::env::var_os("PARETOPROX_OR_LIBRARY") else { return Ok(None) };
    Ok(Some(Market::parse(std::fs::read(std::path::Path::new(&folder).join("port5.txt"))?)?))
}

pub fn beside_clarabel() -> Outcome {
    let mut markets = vec![("generated", Market::generate(225, 1))];
    markets.extend(port5()?.map(|market| ("port5", market)));
    header(&["Market", "Clarabel", "Ours", "Ratio", "Largest relative difference in risk"]);
    for (name, market) in markets {
        let (problem, n) = (market.problem(), market.means.len());
        let trace = || Solver::default().front(&problem, &vec![1.0 / n as f64; n], 100);
        let (front, our_time) = (trace()?, seconds(trace));
        let returns: Vec<f64> = front.values().iter().map(|values| -values[1]).collect();
        let risks = least_risks(&market, &returns)?;
        let their_time = seconds(|| least_risks(&market, &returns));
        let pairs = front.solutions().iter().zip(risks);
        let difference =
            pairs.map(|(ours, risk)| (ours.values[0] / risk - 1.0).abs()).fold(0.0, f64::max);
        let ratio = ratio(our_time, their_time);
        println!(
            "| {name} | {} | {} | {ratio} | {difference:.0e} |",
            show(their_time),
            show(our_time)
        );
    }
    Ok(())
}
