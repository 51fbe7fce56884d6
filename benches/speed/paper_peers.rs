//! The paper's problems beside zfista, the authors' code, and beside pymoo's NSGA-II.

use paretoprox::indicators::hypervolume;
use paretoprox::{Method, Solver};
use serde::Deserialize;
use serde_json::json;

use crate::python::Script;
use crate::timing::{header, ratio, seconds, show};
use crate::{Outcome, entry};

const PEERS: Script = Script(include_str!("paper_peers.py"));

#[derive(Deserialize)]
struct PeerRun {
    seconds: f64,
    iterations: usize,
    x: Vec<f64>,
}

/// Algorithm 2 from the same starts, at the same tolerance. u₀ shows how accurate the ends are.
pub fn beside_zfista() -> Outcome {
    header(&[
        "Problem",
        "Starts",
        "zfista",
        "Ours",
        "Ratio",
        "Iterations",
        "Ratio for each",
        "Mean u₀",
    ]);
    for (name, n, count) in
        [("JOS1", 50, 20), ("JOS1-L1", 50, 20), ("FDS", 10, 10), ("FDS-nonnegative", 10, 10)]
    {
        let entry = entry(name, n)?;
        let (problem, starts) = (entry.problem(), entry.starts(count, 1)?);
        let theirs: Vec<PeerRun> = PEERS.call("zfista", json!({"name": name, "starts": starts}))?;
        let solver = Solver::new(Method::Accelerated).tolerance(1e-5);
        let solve =
            || starts.iter().map(|x0| solver.solve(&problem, x0)).collect::<Result<Vec<_>, _>>();
        let (ours, our_time) = (solve()?, seconds(solve) / count as f64);

        let mean = |of: &dyn Fn(usize) -> f64| (0..count).map(of).sum::<f64>() / count as f64;
        let merit = |x: &[f64]| Solver::default().merit(&problem, x).unwrap_or(f64::NAN);
        let their_time = mean(&|k| theirs[k].seconds);
        let steps = [mean(&|k| theirs[k].iterations as f64), mean(&|k| ours[k].iterations as f64)];
        let merits = [mean(&|k| merit(&theirs[k].x)), mean(&|k| merit(&ours[k].x))];
        println!(
            "| {name}, n = {n} | {count} | {} | {} | {} | {:.0} / {:.0} | {} | {:.0e} / {:.0e} |",
            show(their_time),
            show(our_time),
            ratio(our_time, their_time),
            steps[0],
            steps[1],
            ratio(our_time / steps[1], their_time / steps[0]),
            merits[0],
            merits[1],
        );
    }
    Ok(())
}

#[derive(Deserialize)]
struct PeerFront {
    seconds: f64,
    values: Vec<Vec<f64>>,
}

/// 100 points on JOS1. NSGA-II gets a vectorised objective and 1,000 generations.
pub fn beside_nsga2() -> Outcome {
    let request = json!({"n": 50, "points": 100, "generations": 1000});
    let theirs: PeerFront = PEERS.call("nsga2", request)?;
    let entry = entry("JOS1", 50)?;
    let (problem, starts) = (entry.problem(), entry.starts(1, 1)?);
    let trace = || Solver::default().front(&problem, &starts[0], 100);
    let (ours, our_time) = (trace()?, seconds(trace));
    header(&["NSGA-II", "Its hypervolume", "Ours", "Our hypervolume", "Ratio"]);
    println!(
        "| {} | {:.3} | {} | {:.3} | {} |",
        show(theirs.seconds),
        hypervolume(&theirs.values, &[4.0; 2])?,
        show(our_time),
        hypervolume(&ours.values(), &[4.0; 2])?,
        ratio(our_time, theirs.seconds),
    );
    Ok(())
}
