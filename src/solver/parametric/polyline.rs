//! A path of solutions that is straight between its corners.

use crate::error::Result;
use crate::kernels::dot;
use crate::memory::zeros;

/// So many find a position to its last bit.
const HALVINGS: usize = 80;

/// A solution of the model. Its pairs are for Q and for L, where L is piecewise linear and Q may be too.
#[derive(Clone)]
pub(super) struct Corner {
    /// The variables but for the slacks.
    pub(super) x: Vec<f64>,
    /// (1, t), or (0, 1) at the end where L is least.
    pub(super) weights: [f64; 2],
    /// Some rows' multipliers for those weights. The others have theirs from so many of the path's changes.
    pub(super) rows: Vec<(usize, f64)>,
    pub(super) changes: usize,
    /// How far the objectives are above their values at the first corner.
    pub(super) rises: [f64; 2],
}

/// The corners in the order in which L rises and Q falls. A position on it is the number of a
/// corner, plus a share of the way to the next.
#[derive(Default)]
pub(crate) struct Polyline {
    pub(super) corners: Vec<Corner>,
    /// The numbers of Q and of L among the objectives.
    pub(super) objectives: [usize; 2],
    /// Rows in the order in which they are given a multiplier for each unit of the two weights.
    pub(super) changes: Vec<(usize, [f64; 2])>,
}

impl Polyline {
    /// The position of the last corner.
    pub(crate) fn end(&self) -> f64 {
        (self.corners.len() - 1) as f64
    }

    /// Writes the multipliers of the model's rows at a position. Returns x and the weights there, in the
    /// objectives' own order.
    pub(super) fn at(
        &self,
        position: f64,
        multipliers: &mut [f64],
    ) -> Result<(Vec<f64>, [f64; 2])> {
        let ([from, to], share) = self.piece(position);
        // What the two corners agree on stays exact, and so does the last corner.
        let blend = |(from, to): (&f64, &f64)| match share {
            1.0 => *to,
            _ => from + share * (to - from),
        };
        let count = multipliers.len();
        let [first, second] = [self.multipliers(from, count)?, self.multipliers(to, count)?];
        multipliers
            .iter_mut()
            .zip(first.iter().zip(&second))
            .for_each(|(to, own)| *to = blend(own));
        let weights = self.objectives.map(|i| blend((&from.weights[i], &to.weights[i])));
        Ok((from.x.iter().zip(&to.x).map(blend).collect(), weights))
    }

    fn multipliers(&self, corner: &Corner, count: usize) -> Result<Vec<f64>> {
        let mut multipliers = zeros(count)?;
        let changes =
            self.changes[..corner.changes].iter().map(|(k, own)| (*k, dot(own, &corner.weights)));
        changes.chain(corner.rows.iter().copied()).for_each(|(k, own)| multipliers[k] = own);
        Ok(multipliers)
    }

    /// The first and the last position at which no objective has risen by more than its room. It is `None`
    /// if there are none, or if the path stops short of both a ceiling and the end of the front.
    pub(super) fn span_within(&self, rooms: [f64; 2]) -> Option<[f64; 2]> {
        let limit = |inside: f64, outside: f64, own: usize| {
            let is_within = |position: f64| {
                self.rises(position)[self.objectives[own]] <= rooms[self.objectives[own]]
            };
            if is_within(outside) {
                return (self.corners[outside as usize].weights[own] == 0.0).then_some(outside);
            }
            let halve = |[inside, outside]: [f64; 2], _| match inside.midpoint(outside) {
                middle if is_within(middle) => [middle, outside],
                middle => [inside, middle],
            };
            is_within(inside).then(|| (0..HALVINGS).fold([inside, outside], halve)[0])
        };
        let (first, last) = (limit(self.end(), 0.0, 0)?, limit(0.0, self.end(), 1)?);
        (first < last).then_some([first, last])
    }

    /// How far each objective is above its value at position 0, in the objectives' own order.
    pub(crate) fn rises(&self, position: f64) -> [f64; 2] {
        let ([from, to], share) = self.piece(position);
        let rises = from.rises_towards(to.weights[1], to.rises[1], share);
        self.objectives.map(|i| rises[i])
    }

    /// Where a sum of the objectives with these weights is least.
    pub(crate) fn position_of(&self, weights: [f64; 2]) -> f64 {
        let t = weights[self.objectives[1]] / weights[self.objectives[0]];
        match self.corners[1..].partition_point(|corner| corner.weights[1] > t) {
            0 => 1.0,
            last if last + 1 == self.corners.len() => self.end(),
            last => {
                let [from, to] = [last, last + 1].map(|k| self.corners[k].weights[1]);
                last as f64 + (from - t) / (from - to)
            }
        }
    }

    fn piece(&self, position: f64) -> ([&Corner; 2], f64) {
        let first = (position as usize).min(self.corners.len() - 2);
        ([&self.corners[first], &self.corners[first + 1]], position - first as f64)
    }
}

impl Corner {
    /// The rises a share of the way to the next corner, from its t and its rise in L. Along the path
    /// dQ = −t·dL, and both t and L are linear.
    pub(super) fn rises_towards(&self, t: f64, linear: f64, share: f64) -> [f64; 2] {
        let change = share * (linear - self.rises[1]);
        let mean = self.weights[1] + 0.5 * share * (t - self.weights[1]);
        [self.rises[0] - mean * change, self.rises[1] + change]
    }
}
