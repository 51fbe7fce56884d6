//! The 3-D view: an orthographic picture of the unit cube, with its three far walls.
//!
//! The eye looks towards the corner where every axis is least. A front of minimised objectives
//! stretches across that corner, so it is seen face on.

use super::axis::{Axis, Room};
use super::canvas::{Anchor, Canvas, MARGIN, Pixel};
use super::series::{Layer, Mark};
use super::style::{INK, marker_scale};

pub(super) const ROOM: Room = Room::Stacked(6);

/// What a whole axis spans on the page, for an eye 40° round from axis 0 and 25° above the floor.
const EDGES: [Pixel; 3] = [[-174.0, 87.0], [207.0, 73.0], [0.0, -225.0]];
const TOWARDS_EYE: [f64; 3] = [0.69, 0.58, 0.46];

/// For each axis: the start of the edge that carries its ticks, and the way that they point.
const LABELLED_EDGES: [(Point, Pixel); 3] = [
    ([0.0, 1.0, 0.0], [0.94, 0.33]),
    ([1.0, 0.0, 0.0], [-0.89, 0.45]),
    ([1.0, 0.0, 0.0], [-1.0, 0.0]),
];

/// Stems down to the floor show depth, but more than this many hide the data.
const MOST_STEMS: usize = 40;

type Point = [f64; 3];

/// The least width of page that holds the cube, centred, and the labels at its sides.
pub(super) fn width(x: &Axis, z: &Axis) -> f64 {
    let side = x.widest_tick().max(z.widest_tick() + z.caption(-EDGES[2][1]).height()) + 14.0;
    EDGES[1][0] - EDGES[0][0] + 2.0 * (side + MARGIN)
}

pub(super) fn draw(canvas: &mut Canvas, axes: [&Axis; 3], layers: &[Layer]) {
    let across = (canvas.width - EDGES[0][0] - EDGES[1][0]) / 2.0;
    let view = View { origin: [across, canvas.cursor + 6.0 - EDGES[2][1]] };
    draw_walls(canvas, &view, axes);
    canvas.cursor = view.at([1.0, 1.0, 0.0])[1] + 20.0;
    for (index, axis) in axes.into_iter().enumerate() {
        draw_axis(canvas, &view, index, axis);
    }

    let place = |row: &Vec<f64>| {
        Some([axes[0].position(row[0])?, axes[1].position(row[1])?, axes[2].position(row[2])?])
    };
    let mut markers = Vec::new();
    for layer in layers {
        let points = layer.rows.iter().map(place);
        if layer.mark == Mark::Points {
            markers.extend(points.flatten().map(|point| (point, layer)));
        } else {
            let pixels: Vec<_> = points.map(|point| point.map(|point| view.at(point))).collect();
            canvas.curve(&pixels, layer.mark, layer.style, 1.0);
        }
    }
    if markers.len() <= MOST_STEMS {
        for &([x, y, z], _) in &markers {
            canvas.rule(&[view.at([x, y, 0.0]), view.at([x, y, z])], "#a0a0a0");
        }
    }
    markers.sort_by(|(a, first), (b, second)| {
        first.is_on_top.cmp(&second.is_on_top).then(nearness(*a).total_cmp(&nearness(*b)))
    });
    for (point, layer) in markers {
        // Nearer markers are larger, as a cue to depth.
        let scale = marker_scale(layer.rows.len()) * (0.65 + 0.5 * nearness(point));
        canvas.marker(view.at(point), layer.style, scale);
    }
}

fn draw_walls(canvas: &mut Canvas, view: &View, axes: [&Axis; 3]) {
    // A point by its coordinates along axis `first` and the two that follow it.
    let at = |first: usize, mut point: Point| {
        point.rotate_right(first);
        view.at(point)
    };
    for (first, shade) in ["#f1f1f1", "#fafafa", "#f6f6f6"].into_iter().enumerate() {
        let wall = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
        canvas.panel(&wall.map(|corner| at(first, corner)), shade, 1.0);
    }
    for (first, axis) in axes.into_iter().enumerate() {
        let mut band = |along: f64, colour: &str| {
            let corners = [[along, 1.0, 0.0], [along, 0.0, 0.0], [along, 0.0, 1.0]];
            canvas.rule(&corners.map(|corner| at(first, corner)), colour);
        };
        axis.ticks().for_each(|(position, _)| band(position, "#dadada"));
        band(0.0, "#b8b8b8");
        band(1.0, "#b8b8b8");
    }
}

fn draw_axis(canvas: &mut Canvas, view: &View, index: usize, axis: &Axis) {
    let (start, outward) = LABELLED_EDGES[index];
    let along = |position: f64| moved(view.at(start), EDGES[index], position);
    let anchor = if outward[0] > 0.0 { Anchor::Start } else { Anchor::End };
    canvas.rule(&[along(0.0), along(1.0)], INK);
    for (position, tick) in axis.ticks() {
        let foot = along(position);
        canvas.rule(&[foot, moved(foot, outward, 5.0)], INK);
        let drop = if index == 2 { 0.0 } else { 4.0 };
        canvas.tick_label(moved(moved(foot, outward, 8.0), [0.0, 1.0], drop), anchor, tick);
    }

    // The name runs parallel to the edge, just clear of the widest label.
    let [across, down] = EDGES[index];
    let angle = if index == 2 { -std::f64::consts::FRAC_PI_2 } else { (down / across).atan() };
    let (sine, cosine) = (angle.sin().abs(), angle.cos());
    let normal = [sine.copysign(outward[0]), cosine];
    let name = axis.caption(across.hypot(down));
    let clearance = (axis.widest_tick() + 14.0) * sine + 18.0 * cosine + name.height() / 2.0;
    let centre = moved(along(0.5), normal, clearance);
    canvas.caption(centre, angle.to_degrees(), &name);
    let lowest = centre[1] + (name.width() * sine + name.height() * cosine) / 2.0;
    canvas.cursor = canvas.cursor.max(lowest);
}

struct View {
    origin: Pixel,
}

impl View {
    fn at(&self, point: Point) -> Pixel {
        (0..3).fold(self.origin, |pixel, axis| moved(pixel, EDGES[axis], point[axis]))
    }
}

fn moved([x, y]: Pixel, direction: Pixel, distance: f64) -> Pixel {
    [x + distance * direction[0], y + distance * direction[1]]
}

fn nearness(point: Point) -> f64 {
    point.iter().zip(TOWARDS_EYE).map(|(coordinate, weight)| coordinate * weight).sum()
}
