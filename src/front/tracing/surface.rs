//! Spreading points over a front of three or more objectives, convex or not.
//!
//! Each point suggests places: halfway to each neighbour, a stride beyond itself, which finds the
//! rim, and a long stride down each objective, which leaves the hull of what is known. The place
//! farthest from all that is known is solved next.

use std::collections::{BinaryHeap, HashSet};

use super::archive::Archive;
use super::efficiency::make_efficient;
use super::guess::{blend, crossed, onward};
use super::log::Stake;
use super::solves::{Aim, Effort, Worker};
use super::tracer::Tracer;
use crate::error::Result;
use crate::front::Failure;
use crate::front::geometry::{Cloud, Scale, neighbours, square_distance};
use crate::solver::Solution;

/// How many places are solved between two looks at what is known: so many, or one for so many points.
const BATCH: usize = 16;
const POINTS_PER_PLACE: usize = 32;
/// How far beyond a point to look, as a share of the way to its neighbour.
const STRIDE: f64 = 0.7;
/// How far down an objective to look, as a share of its range.
const LONG_STRIDE: f64 = 0.25;
/// A start at one side of a place is this share of the way across, since the side may be stationary.
const ASIDE: f64 = 0.01;
/// A place with under this share of its first room is left to the points that have come near it.
const OVERTAKEN: f64 = 0.4;
/// Places nearer than this to a known point are that point.
const LEAST_ROOM: f64 = 1e-9;
/// A solve has filled a place if it leaves at most this share of its room.
const FILLED: f64 = 0.8;
/// A point that misses its place is kept if it has this share of that room where it landed.
const WORTH_KEEPING: f64 = 0.4;
/// The most places tried in vain, for each that is to be filled.
const MISSES: usize = 2;
/// A surface that still looks convex after so many places is not asked again.
const TELLING: usize = 300;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Way {
    /// Down this objective.
    Down(usize),
    /// Away from the entry with this id, or halfway to it.
    Beyond(usize),
    Between(usize),
}

/// A place to try. The derived order puts the roomiest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Suggestion {
    /// The bits of an upper bound on its square distance from all that is known.
    room: u64,
    from: usize,
    way: Way,
}

struct Job {
    suggestion: Suggestion,
    aim: Vec<f64>,
}

impl Job {
    fn room(&self) -> f64 {
        f64::from_bits(self.suggestion.room).sqrt()
    }
}

#[derive(Default)]
struct Prospects {
    suggestions: BinaryHeap<Suggestion>,
    /// The values of places that were tried in vain.
    barren: Vec<Vec<f64>>,
    /// The ids of the points at which such tries ended. They are on a rim, so they look no further.
    rim: HashSet<usize>,
    /// The entries below this id have made their suggestions.
    consulted: usize,
}

/// The archive as it is between two batches.
struct Survey<'a> {
    archive: &'a Archive,
    open_ends: &'a [usize],
    /// If so, a solve that converges would end at the same values from any start.
    looks_convex: bool,
    scale: Scale,
    spans: Vec<f64>,
    /// The entries' scaled values, in their order.
    points: &'a [Vec<f64>],
    cloud: Cloud<&'a [f64]>,
}

/// Fills `wanted` places, or as many as there is room for.
pub(super) fn spread(tracer: &mut Tracer, wanted: usize) -> Result<()> {
    let (mut prospects, mut filled, mut looks_convex) = (Prospects::default(), 0, true);
    while filled < wanted && prospects.barren.len() < 100 + MISSES * wanted && tracer.carry_on() {
        let (archive, scale) = (&tracer.archive, tracer.archive.scale());
        looks_convex = looks_convex && (filled > TELLING || tracer.looks_convex());
        let points: Vec<Vec<f64>> =
            archive.solutions().map(|point| scale.apply(&point.values).collect()).collect();
        let (points, cloud) = (&points[..], cloud_of(&points));
        let survey = Survey {
            archive,
            open_ends: &tracer.open_ends,
            looks_convex,
            scale,
            spans: archive.spans(),
            points,
            cloud,
        };
        prospects.consult(&survey);
        let batch = prospects.next_batch(&survey);
        if batch.is_empty() {
            break;
        }

        let found = tracer.crew.map(&batch, |worker, job| survey.solve(worker, job))?;
        let mut id = archive.arrivals;
        for (job, point) in batch.into_iter().zip(&found) {
            if point.as_ref().is_some_and(|point| survey.fills(point, &job)) {
                filled += 1;
            } else {
                prospects.barren.push(job.aim);
                prospects.rim.extend(point.as_ref().map(|_| id));
            }
            id += usize::from(point.is_some());
        }
        tracer.admit(found.into_iter().flatten());
    }
    Ok(())
}

fn cloud_of(points: &[Vec<f64>]) -> Cloud<&[f64]> {
    Cloud::of(points.iter().map(|point| &point[..]), usize::MAX)
}

impl Prospects {
    fn consult(&mut self, survey: &Survey) {
        let entries = &survey.archive.entries;
        for index in entries.partition_point(|entry| entry.id < self.consulted)..entries.len() {
            let own = entries[index].id;
            for (square, neighbour) in neighbours(survey.points, &survey.cloud, index) {
                let (other, room) = (entries[neighbour].id, (0.25 * square).to_bits());
                let ways = [
                    (own, Way::Between(other)),
                    (own, Way::Beyond(other)),
                    (other, Way::Beyond(own)),
                ];
                self.suggestions.extend(ways.map(|(from, way)| Suggestion { room, from, way }));
            }
            let room = LONG_STRIDE.powi(2).to_bits();
            let ways = survey.scale.varying().into_iter().map(Way::Down);
            self.suggestions.extend(ways.map(|way| Suggestion { room, from: own, way }));
            self.consulted = own + 1;
        }
    }

    /// The roomiest suggestions that keep clear of one another.
    fn next_batch(&mut self, survey: &Survey) -> Vec<Job> {
        let scaled = |values: &Vec<f64>| survey.scale.apply(values).collect::<Vec<f64>>();
        let barren: Vec<Vec<f64>> = self.barren.iter().map(scaled).collect();
        let barren = cloud_of(&barren);
        let (mut batch, mut places) = (Vec::<Job>::new(), Vec::<Vec<f64>>::new());
        while batch.len() < BATCH.max(survey.points.len() / POINTS_PER_PLACE) {
            let least = batch
                .first()
                .map_or(LEAST_ROOM.powi(2), |best| 0.5 * f64::from_bits(best.suggestion.room));
            let Some(&(mut next)) =
                self.suggestions.peek().filter(|next| f64::from_bits(next.room) >= least)
            else {
                break;
            };
            self.suggestions.pop();
            let is_futile = self.rim.contains(&next.from) && !matches!(next.way, Way::Between(_));
            let Some(aim) = survey.aim(&next).filter(|_| !is_futile) else { continue };
            let place = scaled(&aim);
            let room =
                barren.room_at(&place, survey.cloud.room_at(&place, f64::from_bits(next.room)));
            let room =
                places.iter().map(|other| square_distance(other, &place)).fold(room, f64::min);
            // A long stride only scouts, and where the front is thin finer ones would all be in vain.
            // What room is left at the end of a long chord is its sag, and no hole.
            let least = match next.way {
                Way::Down(_) => STRIDE * LONG_STRIDE,
                _ => {
                    OVERTAKEN
                        * survey
                            .solution(next.from)
                            .map_or(0.0, |from| survey.scale.distance(&from.values, &aim))
                }
            };
            if room < least * least {
                continue;
            }
            if room.to_bits() >= next.room {
                batch.push(Job { suggestion: next, aim });
                places.push(place);
            } else {
                next.room = room.to_bits();
                self.suggestions.push(next);
            }
        }
        batch
    }
}

impl Survey<'_> {
    /// The solution with this id, unless it has been dominated since.
    fn solution(&self, id: usize) -> Option<&Solution> {
        let index = self.archive.entries.binary_search_by_key(&id, |entry| entry.id).ok()?;
        Some(self.archive.solution(index))
    }

    /// The values at which a suggestion aims.
    fn aim(&self, suggestion: &Suggestion) -> Option<Vec<f64>> {
        let from = self.solution(suggestion.from)?;
        let aim = match suggestion.way {
            Way::Between(to) => blend(&from.values, &self.solution(to)?.values, 0.5).ok()?,
            Way::Beyond(to) => blend(&from.values, &self.solution(to)?.values, -STRIDE).ok()?,
            Way::Down(objective) => {
                // All rise alike, by as much as keeps the aim on the tangent.
                let share = |i: usize| from.weights[i] * self.spans[i];
                let rise = share(objective) / (0..self.spans.len()).map(share).sum::<f64>();
                let change =
                    |i: usize| LONG_STRIDE * (rise - f64::from(i == objective)) * self.spans[i];
                (0..self.spans.len()).map(|i| from.values[i] + change(i)).collect()
            }
        };
        // No objective gets below its end, and towards an open one the front is cut there.
        Some(aim.iter().zip(&self.scale.lowest).map(|(aim, lowest)| aim.max(*lowest)).collect())
    }

    fn fills(&self, point: &Solution, job: &Job) -> bool {
        self.scale.distance(&point.values, &job.aim) <= FILLED * job.room()
    }

    fn solve(&self, worker: &mut Worker, job: &Job) -> Result<Option<Solution>> {
        let Suggestion { from, way, .. } = job.suggestion;
        let Some(from) = self.solution(from) else { return Ok(None) };
        let to = match way {
            Way::Between(id) | Way::Beyond(id) => self.solution(id).unwrap_or(from),
            Way::Down(_) => from,
        };
        let is_between = matches!(way, Way::Between(_));
        let guess = match is_between {
            true => blend(&from.x, &to.x, 0.5)?,
            false => onward(&to.x, &from.x, STRIDE, worker.terms.has_kinks)?,
        };
        let in_play =
            |(aim, &factor): (&f64, &f64)| if factor > 0.0 { *aim } else { f64::INFINITY };
        let reference: Vec<f64> = job.aim.iter().zip(&self.scale.factors).map(in_play).collect();
        let aim = Aim::Towards { reference: &reference, scales: &self.spans };
        let outcome = worker.solve(&aim, guess, from, Effort::Brief)?;
        // What lies past the cut of an open end is not wanted, so failing there costs nothing.
        let is_wanted =
            |failure: &Failure| failure.values.is_empty() || self.is_before_cuts(&failure.values);
        let failure = worker.failure(&outcome).filter(|failure| is_between && is_wanted(failure));
        let mut found = worker.point(outcome);
        // Halfway in x may be on another branch, or where an objective is flat. The sides come next,
        // and then two corners between them, since each side may have a variable that the other lacks.
        let picks: [fn(f64, f64) -> f64; 4] =
            [|a, b| a + ASIDE * (b - a), |a, b| b + ASIDE * (a - b), f64::max, f64::min];
        let may_differ = is_between && !(self.looks_convex && found.is_some());
        for (pick, near) in picks.into_iter().zip([from, to, from, to]).filter(|_| may_differ) {
            if !found.as_ref().is_some_and(|point| self.fills(point, job)) {
                let outcome =
                    worker.solve(&aim, crossed(&from.x, &to.x, pick)?, near, Effort::Brief)?;
                let miss = |point: &Solution| self.scale.distance(&point.values, &job.aim);
                found = found
                    .into_iter()
                    .chain(worker.point(outcome))
                    .min_by(|a, b| miss(a).total_cmp(&miss(b)));
            }
        }
        let Some(point) = found else {
            worker.record(failure, Stake::Place(job.aim.clone()));
            return Ok(None);
        };
        let (place, least) =
            (Vec::from_iter(self.scale.apply(&point.values)), (WORTH_KEEPING * job.room()).powi(2));
        if !self.fills(&point, job) && self.cloud.room_at(&place, least) < least {
            return Ok(None);
        }
        let point = make_efficient(worker, point, &self.spans)?;
        Ok(Some(point).filter(|point| self.is_before_cuts(&point.values)))
    }

    fn is_before_cuts(&self, values: &[f64]) -> bool {
        self.open_ends.iter().all(|&i| values[i] >= self.scale.lowest[i])
    }
}
