//! Numbers with a decimal point or a decimal comma.

/// Which decimal marks a file is seen to use.
#[derive(Clone, Copy, Default)]
pub(crate) struct Notation {
    has_points: bool,
    has_commas: bool,
}

impl Notation {
    pub(crate) fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let mut notation = Self::default();
        for cell in cells.map(str::trim) {
            let shows =
                |mark| cell.contains(mark) && !may_be_grouped(cell) && Self::is_number(cell);
            notation.has_points = notation.has_points || shows('.');
            notation.has_commas = notation.has_commas || shows(',');
        }
        notation
    }

    /// The number in a cell, or else what is needed in its place.
    pub(crate) fn parse(self, cell: &str) -> Result<f64, &'static str> {
        let is_decimal = match cell.contains(',') {
            true => self.has_commas && !self.has_points,
            false => !self.has_commas,
        };
        if !is_decimal && may_be_grouped(cell) {
            return Err("a number whose mark cannot be one for thousands");
        }
        with_either_mark(cell).ok_or("a number such as -2.5e-3")
    }

    /// Whether the cell is a number in some notation.
    pub(crate) fn is_number(cell: &str) -> bool {
        with_either_mark(cell).is_some()
    }
}

/// Also takes the typeset minus, and Fortran's exponent.
fn with_either_mark(cell: &str) -> Option<f64> {
    let plain = |character| match character {
        ',' => '.',
        '−' => '-',
        'D' => 'e',
        other => other,
    };
    cell.parse().or_else(|_| cell.chars().map(plain).collect::<String>().parse()).ok()
}

/// Whether the cell is like 1,234 or 1.234, which is a whole number in half of the world.
fn may_be_grouped(cell: &str) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['-', '+', '−']).split_once([',', '.']).is_some_and(|(head, tail)| {
        let leads = (1..=3).contains(&head.len()) && !head.starts_with('0');
        leads && tail.len() == 3 && digits(head) && digits(tail)
    })
}
