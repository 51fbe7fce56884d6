//! Several linear constraints on a component, and the test of whether a point meets them.

use std::sync::Arc;

use crate::error::Result;
use crate::forest::Forest;
use crate::kernels::{power_of_two_below, vectorized};
use crate::memory;
use crate::penalty::operators::Flat;
use crate::penalty::sum::separable::Separable;
use crate::penalty::{Block, LinearRows};
use crate::sparse::typical;

/// How much the size of the other variables counts, beside a row's own terms.
const STRAY: f64 = 0.05;

/// However large the other variables are, a row with a level is held to this share of its terms.
const LOOSEST: f64 = 1e-8;

pub(in crate::penalty::sum) struct Region {
    pub rows: LinearRows,
    /// Units of the variables in which the rows' entries are alike, and each row's sum in them.
    pub units: Vec<f64>,
    widths: Vec<f64>,
    clusters: Vec<Cluster>,
    /// The factors of the rows, if they are one affine set and no term acts on its variables.
    pub flat: Option<(Arc<Flat>, Block)>,
}

/// Variables that the rows connect, and those rows. The units of two clusters are unrelated.
struct Cluster {
    variables: Vec<usize>,
    rows: Vec<usize>,
}

impl Region {
    pub fn new(
        rows: LinearRows,
        (bounds, len): (&Separable, usize),
        flat: Option<(Arc<Flat>, Block)>,
    ) -> Result<Self> {
        let mut units = memory::filled(1.0, len)?;
        let mut widths = rows.matrix.balance(0..rows.count(), &mut units)?;
        let mut forest = Forest::new(len)?;
        (0..rows.count()).for_each(|k| forest.join(rows.entries_of(k).map(|(j, _)| j)));
        let (sets, numbers) = forest.into_sets();
        let mut clusters =
            Vec::from_iter(sets.into_iter().map(|variables| Cluster { variables, rows: vec![] }));
        (0..rows.count()).for_each(|k| clusters[numbers[rows.row(k).0[0] as usize]].rows.push(k));
        clusters.retain(|cluster| !cluster.rows.is_empty());
        for Cluster { variables, rows: own } in &clusters {
            let levels = typical(own.iter().map(|&k| rows.level(k) / widths[k]));
            let ends = variables
                .iter()
                .flat_map(|&j| [&bounds.lower, &bounds.upper].map(|side| side.at(j) / units[j]));
            let factor = levels.or_else(|| typical(ends)).map_or(1.0, power_of_two_below);
            // The squares of the units serve as a metric.
            variables.iter().for_each(|&j| units[j] = (units[j] * factor).clamp(1e-120, 1e120));
        }
        for (k, width) in widths.iter_mut().enumerate() {
            [*width] = rows.matrix.sums(k, &units, |a, unit| [a.abs() * unit]);
        }
        Ok(Self { rows, units, widths, clusters, flat })
    }

    /// Shows each row's excess at `x`, and what is allowed: `share` of the row's own terms.
    ///
    /// Variables that should be 0 carry the rounding of the others, which is allowed for too.
    #[inline]
    pub fn measure(&self, x: &[f64], share: f64, mut show: impl FnMut(usize, [f64; 2])) {
        vectorized(
            #[inline(always)]
            || {
                for Cluster { variables, rows } in &self.clusters {
                    let largest = variables
                        .iter()
                        .fold(0.0, |most: f64, &j| most.max(x[j].abs() / self.units[j]));
                    for &k in rows {
                        let [excess, size] = self.rows.excess(k, x);
                        let stray = STRAY * share * self.widths[k] * largest;
                        let stray = if self.rows.level(k) == 0.0 {
                            stray
                        } else {
                            stray.min(LOOSEST * size)
                        };
                        // Terms that overflow say nothing.
                        let excess = if (size + stray).is_finite() { excess } else { f64::NAN };
                        show(k, [excess, share * size + stray + f64::MIN_POSITIVE]);
                    }
                }
            },
        );
    }

    /// Shows each row that `x` breaks.
    pub fn find_broken(&self, x: &[f64], share: f64, mut show: impl FnMut(usize)) {
        self.measure(x, share, |k, [excess, allowed]| {
            let holds = excess <= allowed && (-excess <= allowed || !self.rows.is_equation(k));
            if !holds {
                show(k);
            }
        });
    }

    pub fn contains(&self, x: &[f64], share: f64) -> bool {
        let mut is_inside = true;
        self.find_broken(x, share, |_| is_inside = false);
        is_inside
    }
}
