//! Which inputs of the outer function each lane of a pass differentiates by.

/// The lanes of one pass over the objectives.
pub(super) const WIDTH: usize = 8;

pub type Lanes = [f64; WIDTH];

/// Lane k has two directions a and b, and finds the derivative along a, and aᵀHb.
#[derive(Clone, Copy)]
pub enum Seeds<'a> {
    /// No lane is in use.
    None,
    /// Both directions are input `first` + k.
    Run { first: usize },
    /// The first direction is input `first` + k, and the second has an entry for each input.
    Along { first: usize, direction: &'a [f64] },
    /// The directions are two inputs.
    Pairs([[u32; 2]; WIDTH]),
}

impl Seeds<'_> {
    /// The lanes of an input that is in the run.
    #[inline(always)]
    pub(super) fn unit(&self, input: usize) -> Option<&'static Lanes> {
        static UNITS: [Lanes; WIDTH] = {
            let (mut units, mut lane) = ([[0.0; WIDTH]; WIDTH], 0);
            while lane < WIDTH {
                units[lane][lane] = 1.0;
                lane += 1;
            }
            units
        };
        match *self {
            Self::Run { first } | Self::Along { first, .. } => UNITS.get(input.wrapping_sub(first)),
            Self::None | Self::Pairs(_) => None,
        }
    }

    /// An input's entries in the first and the second directions, unless all are zero.
    #[inline]
    pub(super) fn directions(&self, input: usize) -> Option<[Lanes; 2]> {
        match self {
            Self::None => None,
            Self::Run { .. } => self.unit(input).map(|&unit| [unit; 2]),
            Self::Along { direction, .. } => {
                let (unit, entry) = (self.unit(input), *direction.get(input).unwrap_or(&0.0));
                (unit.is_some() || entry != 0.0)
                    .then(|| [unit.copied().unwrap_or_default(), [entry; WIDTH]])
            }
            Self::Pairs(pairs) => {
                let is_it = |other: u32| other as usize == input;
                (pairs.as_flattened().iter().fold(false, |found, &other| found | is_it(other)))
                    .then(|| [0, 1].map(|side| pairs.map(|pair| f64::from(is_it(pair[side])))))
            }
        }
    }

    /// Visits the inputs whose tangents belong to this pass alone.
    #[inline]
    pub(super) fn for_each_input(&self, mut visit: impl FnMut(usize)) {
        match *self {
            Self::None => {}
            Self::Run { first } | Self::Along { first, .. } => {
                (first..first + WIDTH).for_each(visit)
            }
            Self::Pairs(pairs) => {
                // Neighbouring pairs mostly share their first input.
                for run in pairs.chunk_by(|a, b| a[0] == b[0]) {
                    visit(run[0][0] as usize);
                    run.iter().for_each(|pair| visit(pair[1] as usize));
                }
            }
        }
    }
}
