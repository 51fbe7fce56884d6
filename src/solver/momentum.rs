//! The momentum sequence t_{k+1} = √(t_k² − a·t_k + b) + ½ (arXiv:2205.05262).

use super::options::{Method, Options};
use crate::kernels::{map_into, sums, vectorized};

pub(super) struct Momentum {
    t: f64,
    factors: (f64, f64),
    method: Method,
}

/// How far y leads z: y ← z + `along_path`·(z − x) + `along_step`·(z − y).
#[derive(Clone, Copy, Default)]
pub(super) struct Lead {
    /// γ.
    pub(super) along_path: f64,
    along_step: f64,
}

impl Lead {
    /// Writes the next y. With no lead it is left as it is, since x is then used.
    #[inline]
    pub(super) fn extrapolate(self, y: &mut [f64], z: &[f64], x: &[f64]) {
        let Self { along_path, along_step } = self;
        vectorized(
            #[inline(always)]
            || match along_step {
                _ if along_path == 0.0 => {}
                0.0 => map_into(y, [z, x], |[z, x]| z + along_path * (z - x)),
                _ => y.iter_mut().zip(z).zip(x).for_each(|((y, z), x)| {
                    *y = z + (along_path * (z - x) + along_step * (z - *y));
                }),
            },
        );
    }
}

/// Whether ⟨y − z, z − x⟩ > 0, in the metric 1/`steps` if there is one.
pub(super) fn has_turned([y, z, x]: [&[f64]; 3], steps: Option<&[f64]>) -> bool {
    let [product] = vectorized(
        #[inline(always)]
        || match steps {
            Some(steps) => sums([y, z, x, steps], |[y, z, x, step]| [(y - z) * (z - x) / step]),
            None => sums([y, z, x], |[y, z, x]| [(y - z) * (z - x)]),
        },
    );
    product > 0.0
}

impl Momentum {
    pub(super) fn new(options: &Options) -> Self {
        Self { t: 1.0, factors: options.momentum, method: options.method }
    }

    pub(super) fn reset(&mut self) {
        self.t = 1.0;
    }

    /// Advances t, with γ_k = (t_k − 1)/t_{k+1}.
    #[inline]
    pub(super) fn next(&mut self) -> Lead {
        let (t, (a, b)) = (self.t, self.factors);
        self.t = (t * t - a * t + b).sqrt() + 0.5;
        let along_path = (t - 1.0) / self.t;
        match self.method {
            Method::ProximalGradient => Lead::default(),
            Method::Accelerated => Lead { along_path, along_step: 0.0 },
            // Overshooting the step speeds up a slow run and slows down a quick one, so it sets
            // in only as γ nears 1.
            Method::Adaptive => Lead { along_path, along_step: 0.9 * along_path.powi(8) },
        }
    }

    /// Comes to rest. The adaptive method keeps half of t, which reflects the conditioning.
    pub(super) fn restart(&mut self) -> Lead {
        self.t = if self.method == Method::Adaptive { f64::max(1.0, 0.5 * self.t) } else { 1.0 };
        self.next();
        Lead::default()
    }
}
