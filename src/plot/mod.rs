//! SVG plots of plain data, drawn with no system library or font.
//!
//! ```
//! use paretoprox::plot::Plot;
//!
//! let front = [[0.0, 4.0], [1.0, 1.0], [4.0, 0.0]];
//! let svg = Plot::new(["cost", "risk"])
//!     .title("The trade-off")
//!     .line("front", &front)
//!     .points("front", &front)
//!     .points("start", &[[3.0, 3.0]])
//!     .to_svg()?;
//! assert!(svg.starts_with("<svg"));
//! # Ok::<(), paretoprox::Error>(())
//! ```

mod axis;
mod canvas;
mod legend;
mod parallel;
mod plane;
mod series;
mod space;
mod style;
mod text;
mod ticks;

use std::path::Path;

use crate::error::{Error, Result, check_index};
use crate::indicators::input::checked_rows;
use axis::Axis;
use canvas::Canvas;
use series::{Mark, Series};

/// A figure: named axes, and any number of series of points.
///
/// | Axes | Figure |
/// |---|---|
/// | 1 | a strip, with a row for each label |
/// | 2 | a plane, with axis 0 across |
/// | 3 | a 3-D view with axis 2 upright, looking towards the corner where all three are least |
/// | more | parallel coordinates, in which each point is a line across the axes |
///
/// Series with the same label share a colour, a marker and a legend entry, and an empty label has
/// no entry. Eight labels get distinct markers and colour-blind-safe colours; further ones get new
/// pairs of the same. The legend stands below the data.
///
/// Each axis fits its data. Where its values differ only in late digits, as from 10⁸ to 10⁸ + 1,
/// the ticks show the differences and the name shows what was subtracted.
///
/// Names, labels and the title are plain text, never markup. Long ones wrap, and are cut after
/// three lines. The builders cannot fail: [`to_svg`](Self::to_svg) and [`save`](Self::save) report
/// what is wrong.
#[derive(Clone, Debug)]
#[must_use = "a plot does nothing until `to_svg` or `save` is called"]
pub struct Plot {
    axis_names: Vec<String>,
    log_axes: Vec<usize>,
    title: String,
    series: Vec<Series>,
    /// The label of what the plot is about. That lies on top, and needs no legend by itself.
    subject: Option<&'static str>,
}

impl Plot {
    /// An empty plot with one axis per name. Every point needs one coordinate per axis.
    pub fn new(axis_names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let axis_names = axis_names.into_iter().map(Into::into).collect();
        Self {
            axis_names,
            log_axes: Vec::new(),
            title: String::new(),
            series: Vec::new(),
            subject: None,
        }
    }

    /// Sets the heading above the figure. There is none by default.
    pub fn title(mut self, text: impl Into<String>) -> Self {
        self.title = text.into();
        self
    }

    /// Adds a marker at each point.
    pub fn points(self, label: impl Into<String>, points: &[impl AsRef<[f64]>]) -> Self {
        self.with(Mark::Points, label.into(), points)
    }

    /// Adds a line through the points, in the order given.
    pub fn line(self, label: impl Into<String>, points: &[impl AsRef<[f64]>]) -> Self {
        self.with(Mark::Line, label.into(), points)
    }

    /// Adds a dashed line through the points, in the order given.
    pub fn dashed_line(self, label: impl Into<String>, points: &[impl AsRef<[f64]>]) -> Self {
        self.with(Mark::DashedLine, label.into(), points)
    }

    /// Makes an axis, numbered from 0, logarithmic. Values ≤ 0 on it are left out, and a line
    /// breaks where they were.
    ///
    /// ```
    /// # use paretoprox::plot::Plot;
    /// let errors = [[0.0, 1.0], [1.0, 1e-3], [2.0, 1e-9], [3.0, 0.0]];
    /// let svg = Plot::new(["iteration", "error"]).line("", &errors).log_axis(1).to_svg()?;
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn log_axis(mut self, index: usize) -> Self {
        self.log_axes.push(index);
        self
    }

    /// Draws the plot as a standalone SVG document.
    ///
    /// # Errors
    ///
    /// [`Error::NonFinitePoint`] or [`Error::RaggedPoints`] for a bad point, with its row in its
    /// own series; [`Error::IndexOutOfRange`] for a logarithmic axis that does not exist;
    /// [`Error::Unsupported`] for a plot with no axes.
    pub fn to_svg(&self) -> Result<String> {
        self.check()?;
        let axes = self.axes();
        let (layers, mut entries) = series::arrange(&self.series, self.subject);
        let width = match &axes[..] {
            [_] | [_, _] => 0.0,
            [x, _, z] => space::width(x, z),
            _ => parallel::width(axes.len()),
        };
        let mut canvas = Canvas::new(width, &self.title);
        match &axes[..] {
            [x] => plane::draw_strip(&mut canvas, x, &layers),
            [x, y] => plane::draw(&mut canvas, x, y, &layers),
            [x, y, z] => space::draw(&mut canvas, [x, y, z], &layers),
            _ => parallel::draw(&mut canvas, &axes, &layers, &mut entries),
        }
        if !matches!(&entries[..], [only] if Some(only.label) == self.subject) {
            legend::draw(&mut canvas, &entries);
        }
        Ok(canvas.finish())
    }

    /// Writes the plot to `path` as SVG, whatever its extension, and replaces any file there.
    ///
    /// # Errors
    ///
    /// Those of [`to_svg`](Self::to_svg), in which case nothing is written, and [`Error::Io`],
    /// which names the path.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        std::fs::write(path, self.to_svg()?).map_err(|error| Error::Io {
            kind: error.kind(),
            message: format!("could not write {}: {error}", path.display()),
        })
    }

    pub(crate) fn about(mut self, label: &'static str) -> Self {
        self.subject = Some(label);
        self
    }

    fn with(mut self, mark: Mark, label: String, points: &[impl AsRef<[f64]>]) -> Self {
        let rows = points.iter().map(|point| point.as_ref().to_vec()).collect();
        self.series.push(Series { label, mark, rows });
        self
    }

    fn check(&self) -> Result<()> {
        let width = self.axis_names.len();
        if width == 0 {
            return Err(Error::Unsupported { reason: "a plot needs at least one axis".into() });
        }
        for &index in &self.log_axes {
            check_index("logarithmic axis", index, width)?;
        }
        for series in &self.series {
            checked_rows("a plotted series", &series.rows, width)?;
        }
        Ok(())
    }

    fn axes(&self) -> Vec<Axis<'_>> {
        let width = self.axis_names.len();
        let mut rows: Vec<&Vec<f64>> = self.series.iter().flat_map(|series| &series.rows).collect();
        // Parallel coordinates still show the rest of a point that one axis leaves out.
        if width <= 3 {
            rows.retain(|row| self.log_axes.iter().all(|&index| row[index] > 0.0));
        }
        let axis = |index: usize| {
            let values = rows.iter().map(|row| row[index]);
            let room = match (width, index) {
                (1 | 2, 0) => plane::ROOM_ACROSS,
                (3, _) => space::ROOM,
                _ => plane::ROOM_UPRIGHT,
            };
            Axis::fit(&self.axis_names[index], values, self.log_axes.contains(&index), room)
        };
        (0..width).map(axis).collect()
    }
}
