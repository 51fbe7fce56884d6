//! The nearest of many points.

const MAX_NEIGHBOURS: usize = 10;

pub(in crate::front) fn square_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// Points in ascending order of their first coordinate, so that a search can stop early.
pub(in crate::front) struct Cloud<'a>(Vec<(f64, &'a [f64])>);

impl<'a> Cloud<'a> {
    pub fn of(points: impl Iterator<Item = &'a Vec<f64>>) -> Self {
        let mut points: Vec<_> = points.map(|point| (point[0], &point[..])).collect();
        points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Self(points)
    }

    /// The square distance to the nearest point, or `most` if that is less.
    pub fn room_at(&self, place: &[f64], most: f64) -> f64 {
        let (below, above) = self.0.split_at(self.0.partition_point(|point| point.0 < place[0]));
        narrow(narrow(most, place, above.iter()), place, below.iter().rev())
    }
}

fn narrow<'a>(
    mut room: f64,
    place: &[f64],
    outwards: impl Iterator<Item = &'a (f64, &'a [f64])>,
) -> f64 {
    for &(first, point) in outwards {
        if (first - place[0]) * (first - place[0]) >= room {
            break;
        }
        room = room.min(square_distance(point, place));
    }
    room
}

/// The nearest point in each direction from one point, with its square distance.
pub(in crate::front) fn neighbours(points: &[Vec<f64>], index: usize) -> Vec<(f64, usize)> {
    let square = |other: usize| (square_distance(&points[index], &points[other]), other);
    let mut others: Vec<(f64, usize)> =
        (0..points.len()).map(square).filter(|(s, _)| *s > 0.0).collect();
    let mut chosen = Vec::new();
    while chosen.len() < MAX_NEIGHBOURS {
        let Some(&(near, nearest)) = others.iter().min_by(|a, b| a.0.total_cmp(&b.0)) else {
            break;
        };
        chosen.push((near, nearest));
        // What lies within 45° of it is hidden behind it.
        others.retain(|&(far, other)| {
            let across = square_distance(&points[nearest], &points[other]);
            near + far - across < (2.0 * near * far).sqrt()
        });
    }
    chosen
}
