//! A path of solutions that is straight between its corners.

/// A solution of the model. Its pairs are for Q and for L.
#[derive(Clone)]
pub(crate) struct Corner {
    pub(crate) x: Vec<f64>,
    /// (1, t), or (0, 1) at the end where L is least.
    pub(super) weights: [f64; 2],
    /// The multipliers of the linear rows, for those weights.
    pub(super) rows: Vec<f64>,
    /// How far the objectives are above their values at that end.
    pub(super) rises: [f64; 2],
}

/// The corners from the end where L is least to that where Q is. A position on it is the number of a
/// corner, plus a share of the way to the next.
pub(crate) struct Polyline {
    pub(super) corners: Vec<Corner>,
    /// The numbers of Q and of L among the objectives.
    pub(super) objectives: [usize; 2],
}

impl Polyline {
    /// The position of the last corner.
    pub(crate) fn end(&self) -> f64 {
        (self.corners.len() - 1) as f64
    }

    pub(super) fn at(&self, position: f64) -> Corner {
        let ([from, to], share) = self.piece(position);
        // What the two corners agree on stays exact, and so does the last corner.
        let blend = |(from, to): (&f64, &f64)| match share {
            1.0 => *to,
            _ => from + share * (to - from),
        };
        Corner {
            x: from.x.iter().zip(&to.x).map(blend).collect(),
            weights: [0, 1].map(|i| blend((&from.weights[i], &to.weights[i]))),
            rows: from.rows.iter().zip(&to.rows).map(blend).collect(),
            rises: from.rises_towards(to.weights[1], to.rises[1], share),
        }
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
