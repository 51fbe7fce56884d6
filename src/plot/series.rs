//! Series of points, and the styles and legend entries that their labels give them.

use std::collections::HashMap;

use super::style::Style;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mark {
    Points,
    Line,
    DashedLine,
}

#[derive(Clone, Debug)]
pub(super) struct Series {
    pub label: String,
    pub mark: Mark,
    pub rows: Vec<Vec<f64>>,
}

/// A series that is ready to draw.
pub(super) struct Layer<'a> {
    pub mark: Mark,
    pub rows: &'a [Vec<f64>],
    pub is_on_top: bool,
    pub style: Style,
}

/// One label, and the distinct marks drawn under it.
pub(super) struct Entry<'a> {
    pub label: &'a str,
    pub marks: Vec<Mark>,
    pub style: Style,
}

/// The layers in drawing order, with lines below markers and the subject above the rest, and the
/// labels in order of first use.
pub(super) fn arrange<'a>(
    all: &'a [Series],
    subject: Option<&str>,
) -> (Vec<Layer<'a>>, Vec<Entry<'a>>) {
    let (mut layers, mut entries) = (Vec::new(), Vec::new());
    let mut indices = HashMap::new();
    for Series { label, mark, rows } in all {
        let index = *indices.entry(label).or_insert_with(|| {
            entries.push(Entry { label, marks: Vec::new(), style: Style { index: entries.len() } });
            entries.len() - 1
        });
        let entry = &mut entries[index];
        if !entry.marks.contains(mark) {
            entry.marks.push(*mark);
        }
        layers.push(Layer {
            mark: *mark,
            rows,
            is_on_top: subject == Some(label),
            style: entry.style,
        });
    }
    layers.sort_by_key(|layer| (layer.is_on_top, layer.mark == Mark::Points));
    (layers, entries)
}
