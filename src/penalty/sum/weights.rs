//! The weight that each penalty has in the sum, and the metric of its prox.

/// Whose penalty it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Owner {
    Objective(usize),
    All,
    Constraint,
}

impl Owner {
    /// The owner's entries among `m`, one for each objective.
    #[inline(always)]
    pub(super) fn objectives(self, m: usize) -> std::ops::Range<usize> {
        match self {
            Self::Objective(i) => i..i + 1,
            Self::All | Self::Constraint => 0..m,
        }
    }

    #[inline(always)]
    pub(super) fn add(self, value: f64, g: &mut [f64]) {
        self.objectives(g.len()).for_each(|i| g[i] += value);
    }

    /// Marks the owner's objectives as outside their domain.
    pub(super) fn exclude(self, g: &mut [f64]) {
        self.objectives(g.len()).for_each(|i| g[i] = f64::INFINITY);
    }
}

/// The objectives' weights, times a common factor, and the metric ½Σ (z_j − v_j)²/steps_j.
#[derive(Clone, Copy)]
pub(super) struct Weights<'w> {
    pub each: &'w [f64],
    pub total: f64,
    pub factor: f64,
    /// One for each variable of the component at hand. `None` is the Euclidean metric.
    pub steps: Option<&'w [f64]>,
}

impl<'w> Weights<'w> {
    /// Leaves only the sets.
    pub const ZERO: Self = Self { each: &[], total: 0.0, factor: 0.0, steps: None };

    #[inline(always)]
    pub fn new(each: &'w [f64], steps: Option<&'w [f64]>) -> Self {
        Self { each, total: each.iter().sum(), factor: 1.0, steps }
    }

    /// Runs `work` on z, where `scaled` holds z in the units that make the metric Euclidean.
    pub fn unscaled<R>(self, scaled: &mut [f64], work: impl FnOnce(&mut [f64]) -> R) -> R {
        scaled.iter_mut().zip(self.steps.unwrap_or(&[])).for_each(|(z, step)| *z *= step.sqrt());
        let result = work(scaled);
        self.scale(scaled);
        result
    }

    pub fn scale(self, z: &mut [f64]) {
        z.iter_mut().zip(self.steps.unwrap_or(&[])).for_each(|(z, step)| *z /= step.sqrt());
    }

    /// Leaves only the sets, in the same metric.
    pub fn only_sets(self) -> Self {
        Self { steps: self.steps, ..Self::ZERO }
    }

    #[inline(always)]
    pub fn steps_on(self, start: usize, len: usize) -> Option<&'w [f64]> {
        self.steps.map(|steps| &steps[start..][..len])
    }

    #[inline(always)]
    pub fn step(self, j: usize) -> f64 {
        self.steps.map_or(1.0, |steps| steps[j])
    }

    pub fn times(self, factor: f64) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    #[inline(always)]
    pub fn of(self, owner: Owner) -> f64 {
        match owner {
            Owner::Objective(i) => self.each.get(i).map_or(0.0, |weight| weight * self.factor),
            Owner::All => self.total * self.factor,
            Owner::Constraint => 0.0,
        }
    }
}

/// The length of a vector in the metric of these steps, at any scale.
pub(crate) fn norm_in(steps: &[f64], entries: impl Iterator<Item = f64> + Clone) -> f64 {
    let scaled = entries.zip(steps).map(|(entry, step)| entry.abs() / step.sqrt());
    let largest = scaled.clone().fold(f64::MIN_POSITIVE, f64::max);
    largest * scaled.map(|entry| (entry / largest).powi(2)).sum::<f64>().sqrt()
}
