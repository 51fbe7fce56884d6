//! The distance from a place to the nearest of many points.

use super::selection::square_distance;

/// Points in ascending order of their first coordinate, so that a search can stop early.
pub(super) struct Cloud<'a>(Vec<(f64, &'a [f64])>);

impl<'a> Cloud<'a> {
    pub(super) fn of(points: impl Iterator<Item = &'a Vec<f64>>) -> Self {
        let mut points: Vec<_> = points.map(|point| (point[0], &point[..])).collect();
        points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Self(points)
    }

    /// The square distance to the nearest point, or `most` if that is less.
    pub(super) fn room_at(&self, place: &[f64], most: f64) -> f64 {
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
