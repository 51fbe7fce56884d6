//! The way to one end of a front: least in one objective, and efficient among such points.
//!
//! Minimising F_i alone may end where the others could still fall, or may never end. So they keep
//! a weight δ, which shrinks from rung to rung. For convex objectives, their sum G at the true end
//! is no less than at any rung, and no more than at any minimiser of F_i. So once a minimiser has
//! the G of the last rung, it is the end. If G never settles, F_i has no minimum.

use super::efficiency::make_efficient;
use super::guess::onward;
use super::log::Stake;
use super::solves::{Aim, Effort, Outcome, Worker};
use crate::error::Result;
use crate::front::Failure;
use crate::solver::{Solution, Status};

/// What δ is multiplied by while the rungs are far apart. They then outline the front.
pub(super) const SHORT_STEP: f64 = 0.1;
/// The same once they are close, or once `OUTLINE` of them have not come close.
const LONG_STEP: f64 = 1e-2;
const OUTLINE: usize = 5;
/// The first δ from a base that is next to the end. One long step then brings G within `SAME`.
pub(super) const NEAR_END: f64 = 1e-5;
/// Rungs are close if G differs by this share of its travel, and the same at `SAME`.
const CLOSE: f64 = 1e-2;
const SAME: f64 = 1e-6;
/// Below this δ, the others' gradients are lost in the rounding of F_i's.
const LEAST_WEIGHT: f64 = 1e-18;
/// How often a step that fails is tried again at half its length in ln δ.
const RETRIES: usize = 3;
/// G has not settled if its move per decade of δ keeps this share of the one before.
const STEADY: f64 = 0.7;
/// A steady pace down to this δ means that there is no minimum, even if the next rung fails.
const CONVINCING: f64 = 1e-8;
/// A rung that gains so many units at once may be a flight that rounding has stopped.
const VAST: f64 = 1e6;
/// An open end is cut where this share of the objective's gain is left.
const REMAINDER: f64 = 1e-2;
/// A runaway costs nothing if the objectives rise by less than this share of what they fall.
const FREE: f64 = 1e-9;

pub(super) enum End {
    /// The end comes first, and then the rungs that led to it.
    Closed(Vec<Solution>),
    /// The objective has no minimum. These are the rungs as far as the cut.
    Open(Vec<Solution>),
    /// A solve failed beyond these rungs.
    Lost(Vec<Solution>),
    /// Some objectives fall for ever at no cost to the others, so no point is optimal.
    Nowhere,
}

impl End {
    pub fn points(&self) -> &[Solution] {
        match self {
            Self::Closed(points) | Self::Open(points) | Self::Lost(points) => points,
            Self::Nowhere => &[],
        }
    }
}

struct Rung {
    weight: f64,
    solution: Solution,
    /// By how much G moved on the way here.
    rise: f64,
}

struct Ladder<'a> {
    base: &'a Solution,
    units: &'a [f64],
    objective: usize,
    rungs: Vec<Rung>,
}

pub(super) fn climb(
    worker: &mut Worker,
    base: &Solution,
    units: &[f64],
    objective: usize,
    first_weight: f64,
) -> Result<End> {
    let mut ladder = Ladder { base, units, objective, rungs: Vec::new() };
    let (mut weight, mut retries) = (first_weight, 0);
    // Whether the objective has been minimised by itself, and whether that failed for want of a minimum.
    let (mut has_asked, mut has_run_away, mut failure) = (false, false, None);
    // Far out, rounding hides the slopes and the rungs would seem to settle, so this asks at the base.
    let runs_away = |worker: &mut Worker| {
        let outcome = worker.solve_from(&Aim::Alone(objective), base, Effort::Brief);
        outcome.map(|outcome| matches!(outcome, Outcome::Runaway(_)))
    };
    while weight >= LEAST_WEIGHT {
        let outcome = ladder.solve(worker, weight)?;
        failure = worker.failure(&outcome);
        match outcome {
            Outcome::Optimal(far) if ladder.fall_to(&far) > VAST && runs_away(worker)? => {
                return ladder.cut(worker);
            }
            Outcome::Optimal(solution) => ladder.push(weight, solution),
            Outcome::Runaway(end) if ladder.is_free(&end) => {
                worker.record(failure, Stake::Whole);
                return Ok(End::Nowhere);
            }
            Outcome::Runaway(_) => match ladder.solve(worker, 0.0)? {
                Outcome::Runaway(_) => return ladder.cut(worker),
                // The others run away even among this one's minimisers, so no weights lead to an efficient end.
                _ if weight <= CONVINCING => {
                    worker.record(failure, Stake::Whole);
                    return Ok(End::Lost(ladder.into_solutions()));
                }
                // It is the others that run away, so they must weigh less.
                _ => {
                    weight *= LONG_STEP;
                    continue;
                }
            },
            Outcome::Late => return Ok(End::Lost(ladder.into_solutions())),
            _ if retries < RETRIES && !ladder.is_close() => {
                retries += 1;
                weight = (weight * ladder.rungs.last().map_or(1.0, |rung| rung.weight)).sqrt();
                continue;
            }
            _ => break,
        }
        if !has_asked && ladder.is_diverging() {
            if runs_away(worker)? {
                return ladder.cut(worker);
            }
            has_asked = true;
        }
        if ladder.has_settled() && !has_run_away {
            match ladder.solve(worker, 0.0)? {
                Outcome::Optimal(end) if ladder.rise_to(&end) <= SAME * ladder.travel() => {
                    return Ok(ladder.close(end));
                }
                // It has slid along the minimisers, of which the last rung is the efficient one.
                Outcome::Optimal(end) if ladder.fall_to(&end) <= SAME * SAME => {
                    let end = ladder.last().clone();
                    return Ok(ladder.close(end));
                }
                outcome => {
                    (has_asked, has_run_away) = (true, matches!(outcome, Outcome::Runaway(_)))
                }
            }
        }
        let is_outlining = ladder.rungs.len() < OUTLINE && !ladder.is_close();
        weight *= if is_outlining || retries > 0 { SHORT_STEP } else { LONG_STEP };
    }
    ladder.conclude(worker, failure)
}

impl Ladder<'_> {
    fn last(&self) -> &Solution {
        self.rungs.last().map_or(self.base, |rung| &rung.solution)
    }

    /// The solve with δ = `weight`, from the line through the last two rungs.
    fn solve(&self, worker: &mut Worker, weight: f64) -> Result<Outcome> {
        let unit = self.units[self.objective];
        let of = |i: usize| {
            if i == self.objective { 1.0 } else { weight * (unit / self.units[i]).min(1e100) }
        };
        let weights: Vec<f64> = (0..self.units.len()).map(of).collect();
        let [.., before, last] = &self.rungs[..] else {
            return worker.solve_from(&Aim::Sum(&weights), self.last(), Effort::Full);
        };
        let share = (last.weight - weight) / (before.weight - last.weight);
        let guess =
            onward(&before.solution.x, &last.solution.x, share.min(1.0), worker.terms.has_kinks)?;
        worker.solve(&Aim::Sum(&weights), guess, &last.solution, Effort::Full)
    }

    /// Each objective's change from the last rung, in its unit.
    fn changes<'s>(&'s self, to: &'s Solution) -> impl Iterator<Item = f64> + 's {
        (0..self.units.len()).map(|i| (to.values[i] - self.last().values[i]) / self.units[i])
    }

    fn rise_to(&self, to: &Solution) -> f64 {
        self.changes(to)
            .enumerate()
            .filter(|&(i, _)| i != self.objective)
            .map(|(_, change)| change)
            .sum()
    }

    fn fall_to(&self, to: &Solution) -> f64 {
        -self.changes(to).nth(self.objective).unwrap_or(0.0)
    }

    fn push(&mut self, weight: f64, solution: Solution) {
        self.rungs.push(Rung { weight, rise: self.rise_to(&solution).abs(), solution });
    }

    /// How far G has moved from the first rung, and at least one unit. The base may be anywhere.
    fn travel(&self) -> f64 {
        self.rungs.iter().skip(1).map(|rung| rung.rise).sum::<f64>().max(1.0)
    }

    fn is_close(&self) -> bool {
        self.rungs.last().is_some_and(|rung| rung.rise <= CLOSE * self.travel())
    }

    /// Whether G has next to no way left, if it is linear in δ as it is near a smooth minimum.
    fn has_settled(&self) -> bool {
        let (rise, step) = match &self.rungs[..] {
            [] => return false,
            [only] => (only.rise, 1.0),
            [.., before, last] => (last.rise, last.weight / before.weight),
        };
        rise * step <= 0.5 * SAME * self.travel()
    }

    fn keeps_moving(&self) -> bool {
        let [.., first, second, third] = &self.rungs[..] else { return false };
        let pace = |from: &Rung, to: &Rung| to.rise / (from.weight / to.weight).ln();
        third.rise > SAME * self.travel() && pace(second, third) >= STEADY * pace(first, second)
    }

    /// Whether the objective gains more on each rung than on the one before.
    fn is_diverging(&self) -> bool {
        let [.., first, second, third] = &self.rungs[..] else { return false };
        let value = |rung: &Rung| rung.solution.values[self.objective];
        self.keeps_moving()
            && value(second) - value(third)
                > (value(first) - value(second)).max(self.units[self.objective])
    }

    fn is_free(&self, runaway: &Solution) -> bool {
        let [rise, fall] =
            [1.0, -1.0].map(|sign| self.changes(runaway).map(|c| (sign * c).max(0.0)).sum::<f64>());
        rise < FREE * fall
    }

    /// The verdict when the rungs can go no further.
    fn conclude(self, worker: &mut Worker, failure: Option<Failure>) -> Result<End> {
        let is_deep = self.rungs.last().is_some_and(|rung| rung.weight <= CONVINCING);
        let outcome = self.solve(worker, 0.0)?;
        // If a minimum lies well below the last rung and within reach, or in a box, only the units were wrong.
        let is_enclosed = matches!(outcome, Outcome::Optimal(_)) && worker.run.was_enclosed();
        let is_early = is_enclosed
            || matches!(&outcome, Outcome::Optimal(end)
            if self.fall_to(end) > CLOSE && self.rise_to(end) < VAST * self.travel());
        if is_deep && self.keeps_moving() && !is_early {
            return self.cut(worker);
        }
        let failure = failure.or(worker.failure(&outcome));
        let is_beaten = matches!(&outcome, Outcome::Optimal(end) | Outcome::Stalled(end) | Outcome::Short(end) if self.fall_to(end) > SAME);
        match outcome {
            Outcome::Runaway(_) => self.cut(worker),
            // The minimiser may be on the edge of the domain, where nothing can be evaluated.
            _ if self.has_settled() && !is_beaten => {
                let end = self.last().clone();
                Ok(self.close(end))
            }
            Outcome::Optimal(end)
                if is_enclosed && is_deep || self.rise_to(&end) <= CLOSE * self.travel() =>
            {
                Ok(self.close(end))
            }
            outcome => {
                worker.record(failure, Stake::End(self.objective));
                // A minimiser that no rung leads to may be weak, so it is sought again in another way.
                let end = worker.point(outcome).filter(|end| end.status != Status::Converged);
                Ok(End::Lost(self.into_solutions().into_iter().chain(end).collect()))
            }
        }
    }

    /// The rungs next to the end are left out, or rounding could let one of them displace it.
    fn close(mut self, end: Solution) -> End {
        let least = CLOSE * CLOSE * self.travel();
        while !self.rungs.is_empty() && self.rise_to(&end) <= least {
            self.rungs.pop();
        }
        End::Closed([end].into_iter().chain(self.into_solutions()).collect())
    }

    /// Cuts an open end where the objective has gained nearly all that it can. If its gain has no
    /// bound, the cut is at the second rung that moved: later ones give up ever more for it.
    fn cut(mut self, worker: &mut Worker) -> Result<End> {
        let (i, lowest) = (self.objective, self.last().values[self.objective]);
        let gain = self.base.values[i] - lowest;
        let is_spent = |rung: &Rung| rung.solution.values[i] - lowest <= REMAINDER * gain;
        let moved: Vec<usize> =
            (0..self.rungs.len()).filter(|&k| self.rungs[k].rise > CLOSE).collect();
        let spent = self.rungs.iter().position(is_spent).filter(|&k| k + 1 < self.rungs.len());
        if let Some(&early) = moved.get(1).or(moved.first()) {
            self.rungs.truncate(1 + spent.map_or(early, |spent| spent.max(early)));
            return Ok(End::Open(self.into_solutions()));
        }
        // The front runs straight on, so that no weights pick a point of it.
        let mut reference = self.last().values.clone();
        reference[i] -= self.units[i] / SHORT_STEP;
        let aim = Aim::Towards { reference: &reference, scales: self.units };
        let farther = worker.solve_from(&aim, self.last(), Effort::Brief)?.optimal();
        let farther = farther.map(|point| make_efficient(worker, point, self.units)).transpose()?;
        Ok(End::Open(self.into_solutions().into_iter().chain(farther).collect()))
    }

    fn into_solutions(self) -> Vec<Solution> {
        self.rungs.into_iter().map(|rung| rung.solution).collect()
    }
}
