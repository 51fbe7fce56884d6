//! The nondominated points found so far, and the scale on which gaps between them are measured.

use crate::front::by_values;
use crate::front::geometry::{Cloud, Scale};
use crate::solver::Solution;

/// The rounding error of a value, relative to its size: a few operations' worth.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// An objective is flat unless its range is this many times its error.
const LEAST_RANGE: f64 = 10.0;
/// A sighting must lead by this share of a span to displace a point. With less, it is that point.
const CLEAR_LEAD: f64 = 1e-6;

pub(super) struct Entry {
    pub solution: Solution,
    /// The order of arrival, which names the entry while others come and go.
    pub id: usize,
}

/// What is known of each objective's size before there is a front.
#[derive(Clone, Default)]
pub(super) struct Units {
    /// A positive change that is as large for each objective as for the others.
    pub changes: Vec<f64>,
    /// By how much two solves of one point may differ in it.
    pub resolutions: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Archive {
    /// For two objectives, in ascending order of the first. Otherwise in that of the ids.
    pub entries: Vec<Entry>,
    pub units: Units,
    /// The nondominated values among the feasible points that are no solutions.
    rivals: Vec<Vec<f64>>,
    /// The id of the next point to be offered.
    pub arrivals: usize,
}

impl Archive {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn solution(&self, index: usize) -> &Solution {
        &self.entries[index].solution
    }

    pub fn solutions(&self) -> impl Iterator<Item = &Solution> + Clone {
        self.entries.iter().map(|entry| &entry.solution)
    }

    /// The error of objective `i` near this value. One near 0 is left of terms as large as its unit.
    pub fn error(&self, i: usize, value: f64) -> f64 {
        ROUNDING * (value.abs() + self.units.changes[i]) + self.units.resolutions[i]
    }

    /// Whether `a` is at least as good as `b` in every objective, up to their errors.
    pub fn covers(&self, a: &[f64], b: &[f64]) -> bool {
        (0..a.len()).all(|i| a[i] <= b[i] + self.error(i, b[i]))
    }

    /// Adds the solutions that are news, and drops what they or the sightings dominate.
    pub fn extend(
        &mut self,
        solutions: impl IntoIterator<Item = Solution>,
        sightings: &[Vec<f64>],
    ) {
        let first = self.arrivals;
        let arrivals =
            solutions.into_iter().zip(first..).map(|(solution, id)| Entry { solution, id });
        let mut arrivals: Vec<Entry> = arrivals.collect();
        self.arrivals += arrivals.len();
        let mut entries = std::mem::take(&mut self.entries);
        if self.units.changes.len() == 2 {
            arrivals.append(&mut entries);
            arrivals.sort_by(|a, b| by_values(&a.solution, &b.solution));
            arrivals.into_iter().for_each(|entry| self.push_on_curve(&mut entries, entry));
        } else {
            let known = entries.len();
            entries.append(&mut arrivals);
            let mut stays = self.survivors(&entries, known).into_iter();
            entries.retain(|_| stays.next() == Some(true));
        }
        self.entries = entries;
        self.heed(sightings);
    }

    /// Which entries of a surface are left, when those from `known` on arrive one after another.
    fn survivors(&self, entries: &[Entry], known: usize) -> Vec<bool> {
        let values = entries.iter().map(|entry| &entry.solution.values[..]);
        let cloud = Cloud::of(values.clone(), entries.len() - known);
        let mut stays: Vec<bool> = (0..entries.len()).map(|index| index < known).collect();
        for (index, new) in values.enumerate().skip(known) {
            let mut is_news = true;
            cloud.search(
                1.0,
                |low, _| f64::from(!self.covers(low, new)),
                |other, old, _| {
                    is_news &= !(stays[other] && self.covers(old, new));
                },
            );
            if is_news {
                cloud.search(
                    1.0,
                    |_, high| f64::from(!self.covers(new, high)),
                    |other, old, _| {
                        stays[other] = stays[other] && !self.covers(new, old);
                    },
                );
            }
            stays[index] = is_news;
        }
        stays
    }

    /// On a curve, only neighbours can dominate one another. Of two equals the earlier stays.
    fn push_on_curve(&self, entries: &mut Vec<Entry>, entry: Entry) {
        while let Some(last) = entries.last() {
            let (old, new) = (&last.solution.values, &entry.solution.values);
            match (self.covers(old, new), self.covers(new, old)) {
                (true, true) if last.id < entry.id => return,
                (true, false) => return,
                (_, true) => entries.pop(),
                (false, false) => break,
            };
        }
        entries.push(entry);
    }

    fn heed(&mut self, sightings: &[Vec<f64>]) {
        let is_below = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| a <= b);
        for values in sightings {
            if !self.rivals.iter().any(|rival| is_below(rival, values)) {
                self.rivals.retain(|rival| !is_below(values, rival));
                self.rivals.push(values.clone());
            }
        }
        if !self.rivals.is_empty() {
            let (spans, rivals) = (self.spans(), &self.rivals);
            self.entries.retain(|Entry { solution: Solution { values, .. }, .. }| {
                let leads = |rival: &[f64]| {
                    (0..spans.len()).any(|i| values[i] - rival[i] > CLEAR_LEAD * spans[i])
                };
                !rivals.iter().any(|rival| is_below(rival, values) && leads(rival))
            });
        }
    }

    /// The entries' scale. An objective whose range is within its error is flat.
    pub fn scale(&self) -> Scale {
        let mut scale = Scale::of(self.solutions());
        for (i, factor) in scale.factors.iter_mut().enumerate() {
            // Two points of a curve differ in both objectives, or one would cover the other.
            if self.units.changes.len() > 2
                && LEAST_RANGE * self.error(i, scale.lowest[i]) * *factor > 1.0
            {
                *factor = 0.0;
            }
        }
        scale
    }

    /// Each objective's range, or its unit if it is flat.
    pub fn spans(&self) -> Vec<f64> {
        let mut spans = self.units.changes.clone();
        let scale = self.scale();
        scale.varying().into_iter().for_each(|i| spans[i] = scale.factors[i].recip());
        spans
    }

    /// The largest error of an objective, as a share of its range.
    pub fn relative_resolution(&self) -> f64 {
        let Scale { lowest, factors } = self.scale();
        (0..factors.len()).map(|i| self.error(i, lowest[i]) * factors[i]).fold(0.0, f64::max)
    }
}
