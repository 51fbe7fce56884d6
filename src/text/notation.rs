//! Numbers with a decimal point or a decimal comma.

const SIGNS: [char; 3] = ['-', '+', '−'];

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
            let last_mark = cell.chars().rfind(|&c| c == '.' || c == ',');
            let shows =
                |mark| last_mark == Some(mark) && !may_be_grouped(cell) && Self::is_number(cell);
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

    /// Whether the cell is a number, or starts as one does.
    pub(crate) fn is_like_a_number(cell: &str) -> bool {
        let digits = cell.trim_start_matches(SIGNS).trim_start_matches(['.', '(']);
        digits.starts_with(char::is_numeric) || Self::is_number(cell)
    }
}

/// Also takes the typeset minus, Fortran's exponent, and thousands that are plainly such.
fn with_either_mark(cell: &str) -> Option<f64> {
    let plain = |character| match character {
        ',' => '.',
        '−' => '-',
        'D' => 'e',
        other => other,
    };
    let parse = |text: &str| text.chars().map(plain).collect::<String>().parse().ok();
    cell.parse().ok().or_else(|| parse(cell)).or_else(|| parse(&ungrouped(cell)?))
}

/// 1,234.5, 1.234,5 or 1 234,5 without its marks for thousands.
fn ungrouped(cell: &str) -> Option<String> {
    let (whole, fraction) = cell.split_at(cell.rfind([',', '.'])?);
    let mark = whole.chars().find(|c| ",.' \u{a0}\u{202f}".contains(*c))?;
    let mut groups = whole.trim_start_matches(SIGNS).split(mark);
    let is_grouped = is_first_group(groups.next()?) && groups.all(is_group);
    (is_grouped && !fraction.starts_with(mark)).then(|| whole.replace(mark, "") + fraction)
}

/// Whether the cell is like 1,234 or 1.234, which is a whole number in half of the world.
fn may_be_grouped(cell: &str) -> bool {
    let parts = cell.trim_start_matches(SIGNS).split_once([',', '.']);
    parts.is_some_and(|(head, tail)| is_group(tail) && is_first_group(head))
}

fn is_first_group(digits: &str) -> bool {
    digits.starts_with(|first| ('1'..='9').contains(&first)) && is_group(&format!("{digits:0>3}"))
}

fn is_group(digits: &str) -> bool {
    digits.len() == 3 && digits.bytes().all(|byte| byte.is_ascii_digit())
}
