//! The data of a program, and its change to units in which the rows' entries are alike.

use std::ops::Range;

use crate::error::Result;
use crate::kernels::vectorized;
use crate::sparse::SparseRows;

/// Between its ends, which may be infinite or equal, a cost has the slope `slope + curvature·v`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment {
    pub(crate) ends: [f64; 2],
    pub(crate) slope: f64,
    pub(crate) curvature: f64,
}

impl Segment {
    pub(crate) fn linear(ends: [f64; 2], slope: f64) -> Self {
        Self { ends, slope, curvature: 0.0 }
    }

    /// The segments of a row that is charged `range[0]` for each unit of its gap below `level`, and
    /// `range[1]` above. An infinite charge forbids that side.
    pub(crate) fn around(level: f64, range: [f64; 2]) -> impl Iterator<Item = Self> {
        let below = Self::linear([f64::NEG_INFINITY, level], range[0]);
        let above = Self::linear([level, f64::INFINITY], range[1]);
        let is_equation = range.iter().all(|charge| charge.is_infinite());
        let sides = [below, above].into_iter().filter(|segment| segment.slope.is_finite());
        sides.chain(is_equation.then(|| Self::linear([level; 2], 0.0)))
    }

    #[inline(always)]
    pub(super) fn slope_at(&self, v: f64) -> f64 {
        self.slope + self.curvature * v
    }
}

/// Add all the variables, and then the rows. Segments ascend, and each begins where the last ended.
#[derive(Clone, Debug, Default)]
pub(crate) struct SparseProgram {
    pub(super) variables: usize,
    /// K below its diagonal, and H's diagonal.
    pub(super) lower: SparseRows,
    pub(super) diagonal: Vec<f64>,
    pub(super) segments: Vec<Segment>,
    pub(super) spans: Vec<Range<usize>>,
    /// For each node, a size beside its own value whose rounding error is to be allowed for.
    pub(super) offsets: Vec<f64>,
    units: Vec<f64>,
}

impl SparseProgram {
    /// `unit` is a guess at the variable's scale, and `hessian` its row of H up to the diagonal.
    pub(crate) fn add_variable(
        &mut self,
        [unit, offset]: [f64; 2],
        hessian: impl IntoIterator<Item = (usize, f64)>,
        segments: impl IntoIterator<Item = Segment>,
    ) -> Result<()> {
        let (own, mut diagonal) = (self.variables, 0.0);
        let earlier = hessian.into_iter().filter(|&(j, entry)| {
            diagonal += if j == own { entry } else { 0.0 };
            j != own
        });
        self.add_row(offset, earlier, segments)?;
        self.diagonal.push(diagonal);
        self.units.push(unit);
        self.variables += 1;
        Ok(())
    }

    /// A row's segments have no curvature, and some end of them is finite.
    pub(crate) fn add_row(
        &mut self,
        offset: f64,
        entries: impl IntoIterator<Item = (usize, f64)>,
        segments: impl IntoIterator<Item = Segment>,
    ) -> Result<()> {
        let start = self.segments.len();
        self.segments.extend(segments);
        self.spans.push(start..self.segments.len());
        self.offsets.push(offset);
        self.lower.push(entries)
    }

    pub(super) fn nodes(&self) -> usize {
        self.spans.len()
    }

    #[inline(always)]
    pub(super) fn segments_of(&self, node: usize) -> &[Segment] {
        &self.segments[self.spans[node].clone()]
    }

    /// The nearest value that the node may take.
    pub(super) fn clamp(&self, node: usize, value: f64) -> f64 {
        let segments = self.segments_of(node);
        value.max(segments[0].ends[0]).min(segments[segments.len() - 1].ends[1])
    }

    /// Changes to balanced units, and returns those of a point's entries.
    pub(super) fn balance(&mut self) -> Result<Vec<f64>> {
        let (n, mut units) = (self.variables, std::mem::take(&mut self.units));
        let sizes = self.lower.balance(n..self.nodes(), &mut units)?;
        units.extend(sizes.iter().map(|size| 1.0 / size));
        for (node, &unit) in units.iter().enumerate() {
            self.lower.scale_row(node, |j| unit * units[j]);
            let value_unit = if node < n { unit } else { sizes[node - n] };
            self.offsets[node] /= value_unit;
            for segment in &mut self.segments[self.spans[node].clone()] {
                segment.ends = segment.ends.map(|end| end / value_unit);
                segment.slope *= value_unit;
                segment.curvature *= value_unit * value_unit;
            }
        }
        self.diagonal.iter_mut().zip(&units).for_each(|(entry, unit)| *entry *= unit * unit);
        Ok(units)
    }

    /// product ← K·point.
    pub(super) fn multiply(&self, point: &[f64], product: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for (node, &factor) in point.iter().enumerate() {
                    let own = self.diagonal.get(node).map_or(0.0, |entry| entry * factor);
                    product[node] = own + self.lower.sums(node, point, |a, w| [a * w])[0];
                    if factor != 0.0 {
                        self.lower.add_row(node, factor, product);
                    }
                }
            },
        );
    }

    /// The sizes of the terms that make up K·point.
    pub(super) fn measure_terms(&self, point: &[f64], sizes: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for (node, &factor) in point.iter().enumerate() {
                    let own = self.diagonal.get(node).map_or(0.0, |entry| (entry * factor).abs());
                    sizes[node] = own + self.lower.sums(node, point, |a, w| [(a * w).abs()])[0];
                    if factor != 0.0 {
                        self.lower
                            .entries_of(node)
                            .for_each(|(j, a)| sizes[j] += (a * factor).abs());
                    }
                }
            },
        );
    }

    /// A node's value, and the slope that its cost must have, from a point and its product with K.
    #[inline(always)]
    pub(super) fn value_and_force(&self, node: usize, point: &[f64], product: &[f64]) -> [f64; 2] {
        if node < self.variables {
            [point[node], -product[node]]
        } else {
            [product[node], point[node]]
        }
    }
}
