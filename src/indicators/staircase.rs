//! The nondominated points of a plane, kept up to date as points arrive.

use super::order::ranks;

/// For each row in turn, the area below the origin that its last two coordinates newly dominate,
/// or `None` if an earlier row's dominate or equal them. It costs O(N log N).
pub(super) fn new_areas(rows: &[&[f64]]) -> impl Iterator<Item = Option<f64>> + use<> {
    let places = ranks(rows, 1);
    let mut points = vec![(0.0, 0.0); rows.len()];
    for (&place, row) in places.iter().zip(rows) {
        points[place as usize] = (row[1], row[2]);
    }
    // The places of the points that are steps. Along them, y falls as x rises.
    let mut steps = Places::new(rows.len());
    places.into_iter().map(move |place| {
        let place = place as usize;
        let (mut left, y) = points[place];
        let mut top = match steps.before(place).map(|step| points[step].1) {
            Some(height) if height <= y => return None,
            height => height.unwrap_or(0.0),
        };
        let mut gain = 0.0;
        let right = loop {
            let Some(step) = steps.after(place) else { break 0.0 };
            let (edge, height) = points[step];
            if height < y {
                break edge;
            }
            gain += (edge - left) * (top - y);
            (left, top) = (edge, height);
            steps.remove(step);
        };
        steps.insert(place);
        Some(gain + (right - left) * (top - y))
    })
}

/// A set of whole numbers, as bits. Each level has a bit for each word below that is not empty.
struct Places {
    levels: Vec<Vec<u64>>,
}

impl Places {
    fn new(count: usize) -> Self {
        let sizes =
            std::iter::successors(Some(count), |&bits| (bits > 64).then(|| bits.div_ceil(64)));
        Self { levels: sizes.map(|bits| vec![0; bits.div_ceil(64)]).collect() }
    }

    fn insert(&mut self, mut place: usize) {
        for level in &mut self.levels {
            level[place / 64] |= 1 << (place % 64);
            place /= 64;
        }
    }

    fn remove(&mut self, mut place: usize) {
        for level in &mut self.levels {
            level[place / 64] &= !(1 << (place % 64));
            place /= 64;
            if level[place] != 0 {
                break;
            }
        }
    }

    fn before(&self, place: usize) -> Option<usize> {
        self.nearest(place, |bit| (1 << bit) - 1, u64::ilog2)
    }

    fn after(&self, place: usize) -> Option<usize> {
        self.nearest(place, |bit| !1 << bit, u64::trailing_zeros)
    }

    /// Climbs to a word with a bit on the wanted `side`, and descends by the `closest` bits.
    fn nearest(
        &self,
        mut place: usize,
        side: impl Fn(usize) -> u64,
        closest: impl Fn(u64) -> u32,
    ) -> Option<usize> {
        for (height, level) in self.levels.iter().enumerate() {
            let bits = level[place / 64] & side(place % 64);
            place /= 64;
            if bits != 0 {
                let down = |word: usize, bits: u64| 64 * word + closest(bits) as usize;
                let below = self.levels[..height].iter().rev();
                return Some(below.fold(down(place, bits), |word, level| down(word, level[word])));
            }
        }
        None
    }
}
